"""Joining files by ID."""

import numpy as np
import pytest

from tests.cohort.builder import assert_same, write_bed, write_rows

IDS = [f"PER{i:04}" for i in range(80)]
FAMILIES = [f"FAM{i // 2:04}" for i in range(80)]


@pytest.mark.parametrize(
    ("genotyped", "columns"),
    [
        ((FAMILIES, IDS), {"FID": FAMILIES, "IID": IDS}),
        ((FAMILIES, IDS), {"IID": IDS}),
        ((FAMILIES, IDS), {"Subject ID": IDS}),
        ((FAMILIES, IDS), {"FID": IDS, "IID": IDS}),
        ((["0"] * 80, IDS), {"FID": FAMILIES, "IID": IDS}),
        ((["0"] * 80, IDS), {"eid": IDS}),
        ((IDS, ["1"] * 80), {"id": IDS}),
        ((IDS, ["1"] * 80), {"FID": IDS, "IID": IDS}),
        ((IDS, [f"{i:03}" for i in range(80)]), {"id": IDS}),
    ],
)
def test_forms_of_id_in_any_row_order(cohort, clean, genotyped, columns):
    order = cohort.rng.permutation(80)
    cohort.people = [(genotyped[0][i], genotyped[1][i]) for i in order]
    cohort.calls = cohort.calls[:, order]
    table = cohort.table.drop(columns=["FID", "IID"]).assign(**columns)
    cohort.table = table.sample(frac=1, random_state=1)
    assert_same(cohort.run().sample, clean)


def test_ids_that_are_unique_only_as_pairs(cohort):
    cohort.people = [(family, str(i % 2)) for i, family in enumerate(FAMILIES)]
    cohort.table["IID"] = [iid for _, iid in cohort.people]
    assert cohort.run().record["n"] == 80
    cohort.table = cohort.table.drop(columns="FID").assign(IID=IDS)
    assert "needs both FID and IID" in cohort.refusal()


def test_ids_are_text(cohort, bed_library):
    names = ["7", "007", "7.0", "NA", "nan", "#1", "Zoë", *IDS[7:]]
    cohort.people = [(name, name) for name in names]
    cohort.table = cohort.table.assign(FID=names, IID=names)
    sample = cohort.run(covariates=[], genotype_reader=bed_library).sample
    order = np.argsort(names)
    np.testing.assert_array_equal(sample.dosages, cohort.calls.T[order])
    exposure = cohort.table.ldl.to_numpy(float)
    np.testing.assert_allclose(sample.d, exposure[order] - exposure.mean())


def test_id_column(cohort, clean):
    cohort.table = cohort.table.drop(columns="FID").rename(columns={"IID": "sidno"})
    assert "name it with `id_column`" in cohort.refusal()
    assert "did you mean 'sidno'" in cohort.refusal(id_column="sidn")
    assert_same(cohort.run(id_column="SIDNO").sample, clean)


def test_two_possible_id_columns(cohort):
    cohort.table = cohort.table.rename(columns={"FID": "SUBJECT_ID", "IID": "SAMPLE_ID"})
    assert "could be SUBJECT_ID or SAMPLE_ID" in cohort.refusal()


def test_no_overlap_describes_both_sides(cohort):
    cohort.table = cohort.table.drop(columns="FID").assign(IID=range(100, 180))
    message = cohort.refusal()
    assert "[3 digits]" in message
    assert "[3 letters + 4 digits]" in message
    cohort.people = [("0", f"00{i}") for i in range(100, 180)]
    assert "leading zeros" in cohort.refusal()


def test_ids_that_match_both_plink_columns_are_refused(cohort):
    cohort.people = [(str(i + 70), str(i)) for i in range(80)]
    cohort.table = cohort.table.drop(columns="FID").assign(IID=range(70, 150))
    assert "some IIDs but more FIDs" in cohort.refusal()


def test_everyone_is_accounted_for(cohort):
    cohort.table.loc[:4, "IID"] += "x"
    result = cohort.run()
    assert result.flow["Not genotyped"] == result.flow["Not in the phenotype files"] == 5
    assert result.record["sample_flow"].remaining.iloc[[0, -1]].tolist() == [85, 75]


@pytest.mark.parametrize(
    "rows",
    [
        lambda people: people,
        lambda people: [(iid,) for _, iid in people] * 2,
        lambda people: [("#FID", "IID"), *people],
        lambda people: [("eid",), *((iid,) for _, iid in people)],
        lambda people: [(*ids, 0, 0, 1, -9) for ids in people],
    ],
)
def test_keep_and_remove(cohort, rows):
    result = cohort.run(
        keep=write_rows(cohort.path("keep"), rows(cohort.people[:60]), " "),
        remove=write_rows(cohort.path("remove"), rows(cohort.people[:1]), " "),
    )
    assert (result.flow["Not on the keep list"], result.flow["On the remove list"]) == (20, 1)
    np.testing.assert_array_equal(result.sample.dosages, cohort.calls.T[1:60])


def test_lists_that_match_nobody(cohort):
    strangers = write_rows(cohort.path("list"), [["x1"], ["x2"]])
    assert "shares no IDs" in cohort.refusal(keep=strangers)
    assert "shares no IDs" in cohort.refusal(remove=strangers)
    withdrawn = write_rows(cohort.path("list"), [["PER9998"], ["PER9999"]])
    assert "2 people whom the genotypes lack" in cohort.run(remove=withdrawn).notes


def test_no_line_of_a_headerless_list_passes_for_a_title(cohort):
    mixed = write_rows(cohort.path("list"), [IDS[:1], *cohort.people[1:9]])
    assert "line 1: a ragged row" in cohort.refusal(remove=mixed)


def test_ids_that_a_spreadsheet_changed_are_pointed_out(cohort):
    cohort.people = [("0", f"{i:03}") for i in range(95, 175)]
    cohort.table = cohort.table.drop(columns="FID").assign(IID=range(95, 175))
    [warning] = cohort.run().warnings
    assert "5 people would match the genotypes but for leading zeros" in warning


@pytest.mark.parametrize("header", [[("SUBJECT_ID", "SAMPLE_ID")], []])
def test_id_map_with_one_file_by_subject_and_one_by_sample(cohort, clean, header):
    subjects = cohort.rng.permutation(80)
    by_subject = cohort.table[["ldl", "imt"]].assign(SUBJECT_ID=subjects)
    result = cohort.run(
        phenotypes=[
            cohort.save("subjects.tsv", by_subject),
            cohort.save("samples.tsv", cohort.table.drop(columns=["ldl", "imt"])),
        ],
        id_map=write_rows(cohort.path("map"), [*header, *zip(subjects, IDS, strict=True)]),
    )
    assert_same(result.sample, clean)


def test_a_subject_with_two_samples(cohort):
    pairs = [("SUBJECT_ID", "SAMPLE_ID"), *((max(i, 1), iid) for i, iid in enumerate(IDS))]
    cohort.table = cohort.table.drop(columns=["FID", "IID"]).assign(SUBJECT_ID=range(80))
    id_map = write_rows(cohort.path("map"), pairs)
    assert "1 subject more than one genotyped sample" in cohort.refusal(id_map=id_map)
    spare = write_rows(cohort.path("spare"), [IDS[:1]])
    assert cohort.run(id_map=id_map, remove=spare).record["n"] == 79


@pytest.mark.parametrize("column", ["age", "site"])
def test_a_column_in_two_files(cohort, clean, column):
    copy = cohort.table[["IID", column]].copy()
    files = [cohort.save("a.tsv", cohort.table), cohort.save("b.tsv", copy[::-1])]
    assert_same(cohort.run(phenotypes=files).sample, clean)
    copy.loc[3, column] *= 2
    cohort.save("b.tsv", copy)
    assert f"both hold {column!r}, with different values for 1 person" in cohort.refusal(
        phenotypes=files
    )


def test_filesets_with_different_people(cohort):
    first = write_bed(cohort.path("a"), cohort.people[2:], cohort.sites[:3], cohort.calls[:3, 2:])
    second = write_bed(
        cohort.path("b"), cohort.people[-2::-1], cohort.sites[3:], cohort.calls[3:, -2::-1]
    )
    result = cohort.run(genotypes=[first, second])
    assert result.flow["Not in every genotype file"] == 3
    np.testing.assert_array_equal(result.sample.dosages, cohort.calls.T[2:-1])
