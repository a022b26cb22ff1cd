"""Clusters, family effects and kinship tables."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from teamiv.cohort import projection
from teamiv.cohort.people.unrelated import SEARCHED_IN_FULL, spare_relatives
from tests.cohort.builder import Cohort, assert_same, beyond, plink, write_rows

STEP = "Related to someone kept (kinship above 0.0884)"


def test_families_in_the_fam_are_pointed_out(cohort):
    (warning,) = cohort.run().warnings
    assert "80 people of the sample share a family ID" in warning
    assert not cohort.run(cluster="FID").warnings
    assert not cohort.unrelated().run().warnings


def test_clusters_are_text_numbered_in_the_order_of_the_ids(cohort):
    cohort.table["cage"] = ["7", "007", "19F", "NA"] * 20
    cohort.table = cohort.table[::-1]
    result = cohort.run(cluster="cage")
    assert result.raw.clusters.tolist() == [0, 1, 2] * 20
    assert (result.flow["Missing cluster cage"], result.record["n_clusters"]) == (20, 3)
    cohort.table["cage"] = 1
    assert "Warning: Everyone is in one cluster" in cohort.run(cluster="cage").notes


def test_where_fid_comes_from(cohort):
    pairs = np.arange(80) // 2
    np.testing.assert_array_equal(cohort.run(cluster="FID").raw.clusters, pairs)
    families = cohort.people
    cohort.people = [("0", iid) for _, iid in families]
    np.testing.assert_array_equal(cohort.run(cluster="fid").raw.clusters, pairs)
    cohort.people[:20] = families[:20]
    cohort.table = cohort.table.drop(columns="FID")
    assert cohort.run(cluster="FID").record["n_clusters"] == 10 + 60


@pytest.mark.parametrize("block", [7, 4096])
def test_within_family_is_a_dummy_for_each(tmp_path, monkeypatch, block):
    monkeypatch.setattr(projection, "_PEOPLE_AT_ONCE", block)
    cohort = Cohort(tmp_path, n=200)
    family = np.minimum(cohort.rng.integers(0, 90, 200), 75)
    cohort.calls[2] = family % 3
    cohort.calls[5] = np.where(family % 2, cohort.calls[4].clip(max=1) + 1, cohort.calls[4])
    cohort.calls[4] = cohort.calls[5] - family % 2
    t = cohort.table = cohort.table.assign(family=family, income=family**0.5)
    result = cohort.run(
        cluster="family", within_family=True, covariates=["income", "age"], max_r2=1
    )
    shared = t.family.duplicated(keep=False).to_numpy()
    assert result.flow["Alone in their cluster (family)"] == (~shared).sum() > 0
    assert result.record["harmonization"].reason.tolist() == ["", "", "collinear"] * 2
    assert result.record["covariates"] == ["age"]
    raw = np.column_stack([t.imt, t.ldl, cohort.calls[[0, 1, 3, 4]].T]).astype(float)[shared]
    dummies = pd.get_dummies(t.family[shared])
    expected, sample = beyond(raw, dummies, t.age[shared]), result.sample
    np.testing.assert_allclose(np.column_stack([sample.y, sample.d, sample.Z]), expected, atol=1e-9)
    np.testing.assert_allclose(sample.residualize(raw), expected, atol=1e-9)
    assert sample.absorbed == result.record["absorbed"] == dummies.shape[1]


FORMATS = {
    "king": ("FID1 ID1 FID2 ID2 N_SNP Kinship", lambda a, b, k: (*a, *b, 9, k)),
    "plink2": ("#FID1 IID1 FID2 IID2 NSNP KINSHIP", lambda a, b, k: (*a, *b, 9, k)),
    "plink2_no_fid": ("#IID1 IID2 KINSHIP", lambda a, b, k: (a[1], b[1], k)),
    "genome": (" FID1 IID1 FID2 IID2 RT PI_HAT PHE", lambda a, b, k: (*a, *b, "UN", 2 * k, -1)),
    "ukb": ("ID1 ID2 HetHet IBS0 Kinship", lambda a, b, k: (a[1], b[1], 0.1, 0, k)),
}


def kinship_file(cohort, pairs, form="ukb"):
    header, row = FORMATS[form]
    people = [*cohort.people, ("-1", "-1")]
    rows = [row(people[a], people[b], kinship) for a, b, kinship in pairs]
    return write_rows(cohort.path("pairs"), [[header], *rows], " ")


@pytest.mark.parametrize("form", FORMATS)
def test_relatives_are_pruned_last(cohort, form):
    cohort.unrelated().table.loc[10, "imt"] = None
    cohort.calls[0, 20] = np.nan
    close = [(1, 0), (1, 2), (10, 11), (20, 21), (31, 30), (30, 31), (40, 80)]
    pairs = [*((a, b, 0.25) for a, b in close), (50, 51, 0.0884), (60, 61, -0.1)]
    result = cohort.run(kinship=kinship_file(cohort, pairs, form), missing_genotypes="drop")
    assert list(result.flow.items())[-1] == (STEP, 2)
    assert result.record["inputs"].role.iloc[-1] == "kinship"
    assert not result.warnings
    cohort.table = cohort.table.drop(index=[1, 10, 20, 31])
    assert_same(result.sample, cohort.run().sample)


def test_kings_two_files(cohort):
    rows = [("FID", "ID1", "ID2", "Phi", "Kinship"), ("FAM0000", "PER0000", "PER0001", 0, 0.25)]
    assert cohort.run(kinship=write_rows(cohort.path("king.kin"), rows)).flow[STEP] == 1
    assert "between families" in cohort.run(kinship=kinship_file(cohort, [], "king")).notes


@pytest.mark.parametrize(
    ("program", "command", "name"),
    [("plink2", "--make-king-table", "out.kin0"), ("plink1.9", "--genome", "out.genome")],
)
def test_tables_that_plink_writes(tmp_path, program, command, name):
    cohort = Cohort(tmp_path, n=40, variants=3000)
    cohort.sites.sort()
    cohort.calls[:, 5] = cohort.calls[:, 30]
    cohort.index = cohort.index[:6]
    prefix = cohort.settings().genotypes[0]
    plink("--bfile", prefix, command, "--out", cohort.path("out"), program=program)
    result = cohort.run(kinship=str(cohort.path(name)))
    np.testing.assert_array_equal(result.raw.outcome, cohort.table.imt.drop(30))


def test_kinship_tables_that_are_refused(cohort):
    assert "line 2: Kinship is '25'" in cohort.refusal(kinship=kinship_file(cohort, [(0, 1, 25)]))
    for rows, cause in (
        ([("ID1", "ID2", "Kinship"), (1, 2, 0.25)], "shares no IDs"),
        ([("ID1", "ID2"), ("PER0000", "PER0001")], "no column Kinship"),
        ([(0.5, 0.1), (0.1, 0.5)], "a row for each pair"),
    ):
        assert cause in cohort.refusal(kinship=write_rows(cohort.path("pairs"), rows))


def test_a_within_family_analysis_keeps_the_relatives(cohort):
    kinship = kinship_file(cohort, [(0, 1, 0.25)])
    result = cohort.run(kinship=kinship, cluster="FID", within_family=True)
    assert result.record["n"] == 80
    assert "`kinship` was not applied" in result.notes


@pytest.mark.parametrize("seed", range(12))
def test_the_unrelated_set_is_a_largest_one(seed):
    rng = np.random.default_rng(seed)
    n = SEARCHED_IN_FULL if seed < 10 else 300
    pairs = np.array(list(combinations(range(n), 2)))
    pairs = pairs[rng.random(len(pairs)) < rng.uniform(2, 7) / n]
    spare = spare_relatives(pairs)
    assert spare == spare_relatives(rng.permutation(pairs)[:, ::-1])
    gone = np.isin(pairs, spare)
    assert gone.any(axis=1).all()
    assert set(pairs[gone & ~gone[:, ::-1]]) == set(spare)  # nobody could be let back in
    if n == SEARCHED_IN_FULL:
        covered = optimize.LinearConstraint(np.eye(n)[pairs].sum(axis=1), lb=1)
        fewest = optimize.milp(np.ones(n), constraints=covered, integrality=np.ones(n))
        assert len(spare) == round(fewest.fun)


def test_a_table_cut_off_above_the_threshold(cohort):
    kinship = kinship_file(cohort, [(0, 1, 0.25), (2, 3, 0.09)])
    assert "higher cut-off" in cohort.run(kinship=kinship, max_kinship=0.0442).notes
    assert "higher cut-off" not in cohort.run(kinship=kinship).notes


def test_pairs_that_cannot_be_used_are_never_passed_over(cohort):
    assert "missing on every row" in cohort.refusal(kinship=kinship_file(cohort, [(0, 1, "NA")]))
    rows = [("FID1", "IID1", "FID2", "IID2", "KINSHIP"), (*cohort.people[0], "F9", "PER0005", 0.25)]
    [warning] = cohort.run(kinship=write_rows(cohort.path("pairs"), rows)).warnings
    assert "under different FIDs" in warning


@pytest.mark.parametrize("filler", [0, -1, 9999, "none", "Unknown"])
def test_a_label_for_no_family_is_pointed_out(cohort, filler):
    cohort.table["family"] = [filler] * 30 + [f"f{i // 2}" for i in range(50)]
    [warning] = cohort.run(cluster="family", within_family=True).warnings
    assert f"family is {filler} for 30 people, who form one cluster" in warning


def test_kings_kin_needs_its_kin0(cohort):
    rows = [("FID", "ID1", "ID2", "N_SNP", "Kinship")]
    rows += [(f"FAM000{i}", f"PER000{2 * i}", f"PER000{2 * i + 1}", 9, 0.25) for i in (0, 1)]
    within = write_rows(cohort.path("king.kin"), rows)
    [warning] = cohort.run(kinship=within).warnings
    assert "king.kin is KING's list of pairs within families" in warning
    between = kinship_file(cohort, [(10, 20, 0.25), (30, 40, 0.05)], "king")
    result = cohort.run(kinship=[within, between])
    assert not result.warnings
    assert result.record["inputs"].role.tolist()[-2:] == ["kinship"] * 2
    np.testing.assert_array_equal(result.raw.outcome, cohort.table.imt.drop([1, 3, 20]))
    cohort.path("none.kin0").touch()
    assert not cohort.run(kinship=[within, str(cohort.path("none.kin0"))]).warnings


def test_kings_kin_is_whole_if_everyone_has_one_fid(cohort):
    cohort.people = [("0", iid) for _, iid in cohort.people]
    rows = [("FID", "ID1", "ID2", "N_SNP", "Kinship"), (0, "PER0000", "PER0009", 9, 0.25)]
    result = cohort.run(kinship=write_rows(cohort.path("king.kin"), rows))
    assert (result.flow[STEP], result.warnings) == (1, [])
