"""One variant under two spellings, or on two rows of the genotypes."""

import numpy as np
import pytest

from tests.cohort.builder import assert_same, write_bed
from tests.cohort.test_harmonization import add_site, arrange
from tests.io.test_bgen_and_vcf import write

# Each has the shorter allele first.
INDELS = ["T/TCA", "D/I", "D/R", "R/I", "-/CA", "-/AC"]


@pytest.mark.parametrize("ours", INDELS[:5])
@pytest.mark.parametrize("theirs", [*INDELS, "del/ins", "\N{EN DASH}/ca"])
def test_an_indel_in_any_two_spellings(cohort, ours, theirs):
    arrange(cohort, ours, "/".join(theirs.split("/")[::-1]))
    result = cohort.run()
    if {ours, theirs} == {"D/R", "R/I"}:
        assert result.row(0).reason == "allele_mismatch"
    else:
        assert result.row(0).counted_allele == ours.split("/")[1]
        np.testing.assert_array_equal(result.sample.dosages[:, 0], 2 - cohort.calls[0])


def test_the_base_beside_a_dash_is_the_longer_allele(cohort):
    arrange(cohort, "A/AA", "A/-")
    assert cohort.run().row(0).counted_allele == "AA"
    arrange(cohort, "A/-", "A/AA")
    assert cohort.run().row(0).counted_allele == "-"


@pytest.mark.parametrize(
    ("ours", "theirs"), [("-/G", "A/AT"), ("-/G", "A/G"), ("I/D", "A/G"), ("A/G", "D/R")]
)
def test_other_variants_are_not_taken_for_an_indel(cohort, ours, theirs):
    arrange(cohort, ours, theirs)
    assert cohort.run().row(0).reason == "allele_mismatch"


@pytest.mark.parametrize("name", ["rs1", "Affx-1"])
def test_a_dash_stands_one_base_after_the_anchor(cohort, name):
    arrange(cohort, "-/G", "A/AG")
    cohort.sites[0][1:3] = name, 1001
    result = cohort.run()
    np.testing.assert_array_equal(result.sample.dosages[:, 0], cohort.calls[0])
    assert "genome builds" not in result.notes


def test_a_second_file_with_a_dash_keeps_the_sign_of_its_effect(cohort):
    arrange(cohort, "T/TA", "T/TA")
    first = cohort.save("first.tsv", cohort.index)
    cohort.index.loc[0, ["effect_allele", "other_allele", "p"]] = "A", "-", 1e-9
    cohort.table["hdl"] = cohort.rng.normal(size=80)
    files = [first, cohort.save("second.tsv", cohort.index)]
    row = cohort.run(exposure=["ldl", "hdl"], index_variants=files).row(0)
    assert (row.counted_allele, row.weight_ldl, row.weight_hdl) == ("T", 0.1, -0.1)


@pytest.mark.parametrize("form", ["vcf", "tbi", "indexed zlib"])
def test_a_variant_listed_twice(cohort, clean, form):
    cohort.sites.insert(0, cohort.sites[0])
    cohort.calls = np.vstack([cohort.calls[0], cohort.calls])
    result = cohort.run(genotypes=str(write(cohort, form)))
    assert_same(result.sample, clean)
    assert result.row(0)["flags"] == "listed_twice"


@pytest.mark.parametrize("name", ["rs1", "."])
def test_the_better_called_of_two_probes_is_used(cohort, clean, name):
    add_site(cohort, name, "G/A")
    cohort.sites[0][1] = name
    cohort.calls[-1], cohort.calls[0, :5] = 2 - cohort.calls[0], np.nan
    assert_same(cohort.run().sample, clean)
    cohort.calls[-1] = cohort.rng.permutation(cohort.calls[-1])
    row = cohort.run().row(0)
    assert row.reason == "ambiguous_match"
    assert row.detail.endswith("their calls differ")


def test_a_variant_in_two_filesets(cohort, clean):
    again = write_bed(
        cohort.path("again"), cohort.people[::-1], cohort.sites[:1], cohort.calls[:1, ::-1]
    )
    assert_same(cohort.run(genotypes=[*cohort.settings().genotypes, again]).sample, clean)
