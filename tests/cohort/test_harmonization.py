"""Which allele is counted, and why a variant is dropped. Each test changes the first variant."""

import numpy as np
import pandas as pd
import pytest

from teamiv.cohort import projection, stages
from teamiv.cohort.variants import pruning
from teamiv.cohort.variants.matching import Match
from teamiv.io.gwas.records import IndexVariant
from tests.cohort.builder import Cohort, write_raw, write_rows

NAN = float("nan")


def arrange(cohort, letters, written, eaf=NAN, frequency=0.2):
    cohort.sites[0][3:] = letters.split("/")
    carriers = round(2 * frequency * len(cohort.people))
    cohort.calls[0] = cohort.rng.permutation(np.arange(len(cohort.people)) < carriers)
    cohort.index.loc[0, ["effect_allele", "other_allele", "eaf"]] = [*written.split("/"), eaf]


def add_site(cohort, name, letters):
    """Another variant at the first one's position."""
    cohort.sites.append([1, name, 1000, *letters.split("/")])
    cohort.calls = np.vstack([cohort.calls, cohort.rng.binomial(2, 0.4, len(cohort.people))])


@pytest.mark.parametrize(
    ("letters", "frequency", "written", "eaf", "counted", "flags"),
    [
        ("A/G", 0.2, "A/G", 0.2, "A", ""),
        ("A/G", 0.2, "G/A", 0.8, "G", ""),
        ("A/G", 0.2, "a/g", 0.2, "A", ""),
        ("A/G", 0.2, "T/C", 0.2, "A", "other_strand"),
        ("A/G", 0.2, "C/T", 0.8, "G", "other_strand"),
        ("A/G", 0.2, "A/G", 0.7, "A", "frequency_differs"),
        ("A/G", 0.2, "C/NR", NAN, "G", "other_allele_unchecked,other_strand"),
        ("A/T", 0.2, "A/T", 0.2, "A", "strand_from_frequency"),
        ("A/T", 0.2, "A/T", 0.8, "T", "strand_from_frequency,other_strand"),
        ("C/G", 0.2, "G/C", 0.2, "C", "strand_from_frequency,other_strand"),
        ("A/T", 0.2, "A/?", 0.8, "T", "other_allele_unchecked,strand_from_frequency,other_strand"),
        ("A/T", 0.45, "A/T", 0.6, "A", "strand_unresolved"),
        ("A/T", 0.4, "A/T", 0.55, "A", "strand_unresolved"),
        ("A/T", 0.2, "T/A", NAN, "T", "strand_unresolved"),
        ("T/TG", 0.2, "TG/T", NAN, "TG", ""),
        ("T/TG", 0.2, "D/I", NAN, "T", "indel_by_length"),
        ("G/A", 0.2, "?/?", NAN, "G", "alleles_unchecked"),
    ],
)
def test_counted_allele(cohort, letters, frequency, written, eaf, counted, flags):
    arrange(cohort, letters, written, eaf, frequency)
    result = cohort.run()
    row = result.row(0)
    expected = cohort.calls[0] if counted == letters.split("/")[0] else 2 - cohort.calls[0]
    assert (row.status, row.counted_allele, row["flags"], row.beta) == ("kept", counted, flags, 0.1)
    assert row.frequency == pytest.approx(expected.mean() / 2)
    np.testing.assert_array_equal(result.sample.dosages[:, 0], expected)


@pytest.mark.parametrize(
    ("letters", "frequency", "written", "reason"),
    [
        ("A/G", 0.2, "A/C", "allele_mismatch"),
        ("A/G", 0.2, "A/T", "allele_mismatch"),
        ("A/G", 0.2, "A/A", "allele_mismatch"),
        ("A/AC", 0.2, "TG/T", "allele_mismatch"),
        ("A/AC", 0.2, "T/?", "allele_mismatch"),
        ("0/G", 0, "A/G", "monomorphic"),
        ("-9/G", 0, "A/G", "monomorphic"),
        ("A/G", 0, "A/G", "monomorphic"),
        ("A/G", 0.5, "A/G", "monomorphic"),
    ],
)
def test_dropped_for_its_alleles(cohort, letters, frequency, written, reason):
    arrange(cohort, letters, written, frequency=frequency)
    result = cohort.run()
    assert (result.row(0).status, result.row(0).reason) == ("dropped", reason)
    assert result.sample.variants.tolist() == ["rs2", "rs3", "rs4", "rs5", "rs6"]


def test_only_unresolved_palindromes_are_dropped_on_request(cohort):
    arrange(cohort, "A/T", "A/T")
    assert cohort.run(palindromic="drop").row(0).reason == "strand_unresolved"
    arrange(cohort, "A/T", "A/T", 0.2)
    assert cohort.run(palindromic="drop").row(0).status == "kept"


def test_maf_is_not_taken_for_the_effect_allele_frequency(cohort):
    arrange(cohort, "A/T", "T/A", 0.2)
    cohort.index = cohort.index.rename(columns={"eaf": "MAF"})
    assert cohort.run().row(0).counted_allele == "T"


def test_one_id_on_two_rows(cohort):
    arrange(cohort, "A/T", "G/A")
    add_site(cohort, "rs1", "A/G")
    np.testing.assert_array_equal(cohort.run().sample.dosages[:, 0], 2 - cohort.calls[-1])


def test_two_instruments_with_one_id_get_distinct_names(cohort):
    add_site(cohort, "rs1", "A/C")
    cohort.index.loc[6] = ["rs1", 1, 1000, "C", "A", 0.6, 0.1, 1e-9]
    assert cohort.run().sample.variants[[0, -1]].tolist() == ["rs1:A:G", "rs1:C:A"]


def test_mirrored_indels_are_ambiguous_unless_the_id_decides(cohort):
    arrange(cohort, "T/TG", "TG/T")
    add_site(cohort, "rs99", "TG/T")
    np.testing.assert_array_equal(cohort.run().sample.dosages[:, 0], 2 - cohort.calls[0])
    cohort.index.loc[0, "rsid"] = "."
    assert cohort.run().row(0).reason == "ambiguous_match"


def test_the_second_mention_is_a_duplicate(cohort, clean):
    cohort.index.loc[6] = [".", "chr1", 1000, "C", "T", 0.7, -0.1, 1e-30]
    result = cohort.run()
    assert result.row(6).reason == "duplicate"
    np.testing.assert_array_equal(result.sample.dosages, clean.dosages)


def test_an_unrelated_repeated_id_does_no_harm(cohort):
    cohort.sites += [[3, "rs77", 5, "A", "G"]] * 2
    cohort.calls = np.vstack([cohort.calls, cohort.calls[:2]])
    assert cohort.run().record["n_instruments"] == 6


@pytest.mark.parametrize(("ours", "theirs"), [("1", "chr1"), ("chr1", "1"), ("23", "X")])
def test_match_by_position(cohort, ours, theirs):
    cohort.sites[0][:2] = ours, "."
    cohort.index.loc[0, "chr"] = theirs
    row = cohort.run().row(0)
    assert row.status == "kept"
    assert "matched_by_position" in row["flags"]


def test_a_position_as_r_writes_it(cohort):
    cohort.sites[0][1:3] = ".", "1e+03"
    assert cohort.run().row(0).status == "kept"


def test_a_dot_is_no_id(cohort):
    cohort.sites[0][1] = "."
    cohort.index.loc[0, ["rsid", "pos"]] = ".", 7
    assert cohort.run().row(0).reason == "not_found"


def test_position_inside_an_id(cohort):
    cohort.index.loc[0, "rsid"] = "chr1:1000:G:A"
    cohort.index = cohort.index.drop(columns=["chr", "pos"])
    assert cohort.run().row(0).cohort_variant == "rs1"


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(("rs1", "rs77,rs1"), ("rs1", "rs1; rs77"), ("rs77;rs1", "rs1"), ("rs1:1000:G:A", "RS1")),
        *(("GSA-rs1", "rs1"), ("rs1", "rs1_G_A"), ("rs77;rs1", "rs1,rs78")),
    ],
)
def test_an_rsid_inside_an_id(cohort, ours, theirs):
    cohort.sites[0][1], cohort.index.loc[0, "rsid"] = ours, theirs
    cohort.index = cohort.index.drop(columns=["chr", "pos"])
    row = cohort.run().row(0)
    assert (row.status, row.cohort_variant) == ("kept", ours)


def test_the_very_id_wins_over_one_that_holds_it(cohort):
    add_site(cohort, "GSA-rs1", "A/G")
    np.testing.assert_array_equal(cohort.run().sample.dosages[:, 0], cohort.calls[0])


def test_alleles_inside_an_id_pick_the_row_or_refuse_it(cohort):
    add_site(cohort, "rs99", "C/G")
    cohort.index = pd.DataFrame({"SNP": [f"{c}:{at}:{b}:{a}" for c, _, at, a, b in cohort.sites]})
    cohort.index = cohort.index[1:].replace("2:2000:T:C", "2:2000:T:G")
    result = cohort.run()
    assert result.row(0).reason == "allele_mismatch"
    np.testing.assert_array_equal(result.sample.dosages.T, cohort.calls[2:])


def test_a_raw_files_ids_may_name_the_other_allele(cohort):
    cohort.sites[0][1] = "1:1000:C:A"
    raw = write_raw(cohort.path("export"), cohort.people, cohort.sites, cohort.calls)
    assert cohort.run(genotypes=raw).row(0).reason == "allele_mismatch"


def with_absent_variants(cohort, count):
    rows = [[".", 9, at, "A", "G", 0.3, 0.1, 1e-9] for at in range(1, count + 1)]
    cohort.index = pd.DataFrame([*cohort.index.values, *rows], columns=cohort.index.columns)


@pytest.mark.parametrize("ids", ["none", "positions"])
def test_positions_that_match_by_chance_are_refused(cohort, ids):
    for j, site in enumerate(cohort.sites):
        site[1] = cohort.index.loc[j, "rsid"] = "." if ids == "none" else f"{site[0]}:{site[2]}"
    with_absent_variants(cohort, 100)
    result = cohort.run()
    assert result.record["n_instruments"] == 6
    assert "Warning: 100 of 106 index variants were not found" in result.notes
    assert "`chain`" in result.notes
    assert "`proxies`" in result.notes
    cohort.index.loc[:1, ["effect_allele", "other_allele"]] = "A", "T"
    assert "6 of its 106 positions, and 2 of those have other alleles" in cohort.refusal()


def test_shared_ids_show_the_build_to_be_the_same(cohort):
    with_absent_variants(cohort, 100)
    cohort.index.loc[:1, ["effect_allele", "other_allele"]] = "A", "T"
    assert cohort.run().record["n_instruments"] == 4


def test_a_few_bare_positions_of_many_are_refused(cohort):
    with_absent_variants(cohort, 200)
    cohort.index = cohort.index[["chr", "pos"]]
    assert "set `chain`" in cohort.refusal()


def test_another_build_turns_off_matching_by_position(cohort):
    cohort.sites[0][1] = "."
    cohort.index.loc[1:, "pos"] += 12345
    result = cohort.run()
    assert result.record["harmonization"].reason.tolist() == ["not_found", *[""] * 5]
    assert "genome builds" in result.notes


def test_p_values(cohort):
    cohort.index["p"] = ["6e-8", "5e-8", "2E-475", "NA", "<1e-9", "2 x 10-9"]
    table = cohort.run().record["harmonization"]
    assert table.reason.tolist() == ["above_p_threshold", "", "", "no_p_value", "", ""]
    assert table.log10p[2] == pytest.approx(475 - np.log10(2))


def test_call_rate(cohort):
    cohort.calls[0, :9] = cohort.calls[1, :8] = np.nan
    table = cohort.run().record["harmonization"]
    assert table.reason[:2].tolist() == ["low_call_rate", ""]
    assert table.detail[0] == "called in 85% to 90% of the people"


def test_pruning_keeps_the_smaller_p_even_beyond_the_range_of_floats(cohort):
    cohort.calls[0, 2:] = 2 - cohort.calls[1, 2:]
    cohort.index.loc[:1, "p"] = ["1e-400", "1e-500"]
    row = cohort.run().row(0)
    assert row.reason == "correlated"
    assert row.detail == f"r² = {np.corrcoef(cohort.calls[:2])[0, 1] ** 2:.3f} with rs2"


def test_pruning_in_blocks_decides_as_one_variant_at_a_time(monkeypatch):
    monkeypatch.setattr(pruning, "_VARIANTS_AT_ONCE", 7)
    monkeypatch.setattr(projection, "_PEOPLE_AT_ONCE", 2 * 64)
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, 0.3, (60, 300)).astype(np.float32)
    for j in range(1, 60):
        calls[j] = np.where(rng.random(300) < 0.85, calls[j - 1], calls[j])
    calls[rng.random(calls.shape) < 0.03] = NAN
    strengths = rng.permutation(60)
    matches = [Match(IndexVariant(j, f"rs{j}", log10p=strengths[j])) for j in range(60)]
    pruning.prune(matches, calls, 0.4)
    r2 = np.corrcoef(np.where(np.isnan(calls), np.nanmean(calls, 1, keepdims=True), calls)) ** 2
    leaders = []
    for j in np.argsort(-strengths):
        closest = max(leaders, key=r2[j].__getitem__, default=None)
        if leaders and r2[j, closest] > 0.4:
            assert matches[j].detail == f"r² = {r2[j, closest]:.3f} with rs{closest}"
        else:
            assert not matches[j].reason
            leaders.append(j)
    assert 10 < len(leaders) < 40


def test_a_bare_list_counts_the_minor_allele(cohort, clean):
    cohort.sites[0][3:] = "G", "A"
    cohort.calls[0] = 2 - cohort.calls[0]
    result = cohort.run(
        index_variants=write_rows(cohort.path("ids"), cohort.index[["rsid"]].values)
    )
    np.testing.assert_array_equal(result.sample.dosages, clean.dosages)
    assert "alleles were not checked" in result.notes


@pytest.mark.parametrize(
    ("written", "counted"), [("A/G", "A"), ("G/A", "G"), ("T/C", "A"), ("C/T", "G"), ("G/?", "G")]
)
def test_raw_files_name_one_allele(cohort, written, counted):
    arrange(cohort, "A/G", written)
    raw = write_raw(cohort.path("export"), cohort.people, cohort.sites, cohort.calls)
    result = cohort.run(genotypes=raw)
    assert result.row(0).counted_allele == counted
    expected = cohort.calls[0] if counted == "A" else 2 - cohort.calls[0]
    np.testing.assert_array_equal(result.sample.dosages[:, 0], expected)


def test_too_few_instruments_counts_the_reasons(cohort):
    cohort.index.loc[:4, "p"] = 0.5
    cohort.index.loc[5, ["rsid", "pos"]] = "rs0", 1
    message = cohort.refusal()
    assert "above_p_threshold: 5, not_found: 1" in message
    assert "raise `p_threshold`" in message


def test_too_many_instruments(tmp_path):
    cohort = Cohort(tmp_path, n=100, variants=2001)
    assert "limit of 2,000 instruments" in cohort.refusal()
    cohort.index = pd.DataFrame(cohort.index[:2000])
    settings = cohort.settings()
    read = stages.read_phenotypes(settings), stages.read_genotypes(settings)
    assert stages.harmonize(settings, *read).result.calls.shape == (2000, 100)
