"""The analysis sample and its summaries, against plain least squares and pandas."""

import json

import numpy as np
import pandas as pd
import pytest

from teamiv.config import Coding
from tests.cohort.builder import Cohort, assert_same


def test_residuals_equal_least_squares(cohort):
    cohort.calls[0, 10:14] = np.nan
    cohort.table.loc[0, "ldl"] = cohort.table.loc[1, "imt"] = cohort.table.loc[2, "site"] = "NA"
    result = cohort.run(coding={"imt": Coding(scale=1000)})
    table, sample = cohort.table[3:], result.sample
    calls = pd.DataFrame(cohort.calls.T[3:])
    raw = np.column_stack([table.imt * 1000, table.ldl, calls.fillna(calls.mean())]).astype(float)
    design = np.column_stack([table.age, pd.get_dummies(table.site)]).astype(float)
    expected = raw - design @ np.linalg.lstsq(design, raw, rcond=None)[0]
    np.testing.assert_allclose(np.column_stack([sample.y, sample.d, sample.Z]), expected, atol=1e-9)
    np.testing.assert_allclose(sample.residualize(raw), expected, atol=1e-9)
    assert sample.absorbed == 3
    assert [result.record["outcome_sd"], sample.exposure_sd] == pytest.approx(
        raw[:, :2].std(axis=0, ddof=1)
    )
    assert {step: n for step, n in result.flow.items() if n} == {
        "Missing exposure ldl": 1,
        "Missing outcome imt": 1,
        "Missing covariate site": 1,
    }


def test_no_covariates(cohort):
    sample = cohort.run(covariates=[]).sample
    assert sample.absorbed == 0
    np.testing.assert_allclose(sample.Z, cohort.calls.T - cohort.calls.mean(axis=1))


def test_dropping_people_with_missing_calls(cohort):
    cohort.calls[0, :3] = cohort.calls[1, 2:5] = np.nan
    result = cohort.run(missing_genotypes="drop")
    assert result.flow["Missing a genotype call"] == 5
    np.testing.assert_array_equal(result.sample.dosages, cohort.calls.T[5:])


def test_constant_and_collinear_covariates_are_dropped_with_a_note(cohort, clean):
    cohort.table["born"] = 1e9 - cohort.table.age
    cohort.table["wave"] = 0.1
    cohort.table["north"] = cohort.table.site == "Oslo"
    result = cohort.run(covariates=["wave", "age", "born", "north", "site"])
    assert_same(result.sample, clean)
    assert result.record["covariates"] == ["age", "north", "site"]
    for words in ("wave is constant", "born is collinear", "site lost 1 collinear column"):
        assert words in result.notes


def test_collinear_instruments_are_dropped(cohort):
    cohort.calls[:2] = cohort.calls[:2].clip(max=1)
    cohort.calls[2] = cohort.calls[0] + cohort.calls[1]
    cohort.table["apoe"] = cohort.calls[4]
    result = cohort.run(covariates=["apoe"])
    assert result.record["harmonization"].reason.tolist()[2:5] == ["collinear", "", "collinear"]
    assert result.sample.variants.tolist() == ["rs1", "rs2", "rs4", "rs6"]
    np.testing.assert_allclose(result.sample.residualize(cohort.calls[5]), result.sample.Z[:, 3])


@pytest.mark.parametrize(
    ("column", "values", "cause"),
    [
        ("ldl", lambda t: 0.1, "exposure 'ldl' is constant"),
        ("imt", lambda t: t.age / 3, "outcome 'imt' is fully explained"),
        ("imt", lambda t: t.ldl * 2 + t.age, "exact function of the exposure"),
        ("imt", lambda t: "NA", "missing outcome imt: 80"),
        ("imt", lambda t: t.site, "must be numbers or yes/no"),
        ("ldl", lambda t: t.ldl.where(t.index < 11), "too few people"),
    ],
)
def test_nothing_to_estimate(cohort, column, values, cause):
    cohort.table[column] = values(cohort.table)
    assert cause in cohort.refusal()


@pytest.mark.parametrize("codes", [(0, 1), (1, 2), (2, 10), ("control", "case"), ("No", "Yes")])
def test_a_two_valued_outcome_gives_a_risk_difference(cohort, codes):
    event = (cohort.table.imt > 1.5).to_numpy(bool)
    cohort.table["imt"] = np.where(event, codes[1], codes[0])
    result = cohort.run(covariates=[])
    np.testing.assert_allclose(result.sample.y, event - event.mean())
    assert result.record["binary_outcome"]
    assert f"1 for {codes[1]} and 0 for {codes[0]}; effects are risk differences" in result.notes


def test_snp_summary_counts_calls_before_imputation(cohort):
    cohort.calls[0] = [2] * 40 + [1] * 30 + [0] * 6 + [np.nan] * 4
    row = cohort.run().record["snp_summary"].iloc[0]
    maf = 42 / 152
    assert row.tolist()[1:8] == ["A", "G", 76, 4, 40, 30, 6]
    assert row.tolist()[8:] == pytest.approx(
        [40 / 76, 30 / 76, 6 / 76, maf, (maf * (1 - maf) / 152) ** 0.5]
    )


def test_sample_characteristics(cohort):
    cohort.table["race"] = ["1", "1.0", "10", "2"] * 19 + ["NA"] * 4
    result = cohort.run(describe=["race"], coding={"race": Coding(categorical=True)})
    table = result.record["sample_characteristics"].set_index("variable")
    assert table.loc["race", ["level", "n", "share", "missing"]].values.tolist() == [
        ["1", 38, 0.5, 4],
        ["2", 19, 0.25, 4],
        ["10", 19, 0.25, 4],
    ]
    age = cohort.table.age.astype(float)
    assert table.loc["age", ["mean", "sd"]].tolist() == pytest.approx([age.mean(), age.std()])
    assert result.record["n"] == 80


def test_no_id_leaves_the_private_folder(cohort, caplog):
    cohort.table["twin"] = cohort.table.IID
    cohort.table["mother"] = ["PER0001", "PER0002"] * 40
    cohort.table["household"] = cohort.table.FID
    record = cohort.run(describe=["twin", "mother", "household"]).record
    notes = repr(record.pop("findings"))
    public = json.dumps(record, default=lambda table: table.to_dict()) + notes + caplog.text
    assert "levels of mother are not listed" in caplog.text
    assert "PER0" not in public
    assert "FAM0" not in public


@pytest.mark.parametrize("term", ["PC1..PC1001", "PC1..PC40:age1..age40", "PC1..PC999999999"])
def test_a_range_of_too_many_covariates_is_refused_as_such(cohort, term):
    assert "over the limit of 1,000" in cohort.refusal(covariates=[term])


def test_too_many_covariate_columns(tmp_path):
    cohort = Cohort(tmp_path, n=1100)
    cohort.table["site"] = [f"s{i}" for i in range(1100)]
    assert "over the limit of 1,000 ('site' gives 1,099)" in cohort.refusal()
