"""Covariate terms, transforms, events and follow-up times, against plain arithmetic."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from teamiv.config import Coding, Variable
from teamiv.config.people import Columns
from teamiv.config.terms import expand
from tests.cohort.builder import beyond


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("PC1..PC3", ["PC1", "PC2", "PC3"]),
        ("PC09..11", ["PC09", "PC10", "PC11"]),
        ("f.22009.0.9..f.22009.0.10", ["f.22009.0.9", "f.22009.0.10"]),
        ("PC1_AVG..PC2_AVG", ["PC1_AVG", "PC2_AVG"]),
        ("age ^ 2 : sex", ["age^2:sex"]),
        ("PC1..PC2:sex", ["PC1:sex", "PC2:sex"]),
        *((text, [text]) for text in ("PC3..PC1", "PC1..PC99999", "age:", "exit()", "a^0.5")),
    ],
)
def test_terms_are_spelled_out(text, names):
    assert [term.name for term in expand(text)] == names


def test_terms_span_the_columns_of_a_formula(cohort):
    t = cohort.table
    t[["PC1", "PC2", "PC3"]] = cohort.rng.normal(size=(80, 3))
    t["sex"] = cohort.rng.choice(["F", "M"], 80)
    result = cohort.run(covariates=["age:site", "age", "age^2", "site", "sex:site", "PC1..PC3"])
    sites = pd.get_dummies(t.site).to_numpy(float)
    products = [sites * column.to_numpy(float)[:, None] for column in (t.age, t.sex == "M")]
    expected = beyond(t.ldl, t.age**2, sites, *products, t.PC1, t.PC2, t.PC3)
    np.testing.assert_allclose(result.sample.d, expected, atol=1e-9)
    assert result.sample.absorbed == 12
    used = ["age:site", "age", "age^2", "site", "sex:site", "PC1", "PC2", "PC3"]
    assert result.record["covariates"] == used
    assert set(result.record["sample_characteristics"].variable) < set(t.columns)
    assert "collinear" not in result.notes


def test_a_column_with_a_terms_name_wins(cohort):
    cohort.table["age^2"] = cohort.rng.normal(size=80)
    cohort.table["ldl:hdl"] = cohort.rng.normal(size=80)
    cohort.table["age"] = "damaged"
    sample = cohort.run(covariates=["age^2", "ldl:hdl"]).sample
    expected = beyond(cohort.table.imt, cohort.table["age^2"], cohort.table["ldl:hdl"])
    np.testing.assert_allclose(sample.y, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("term", "cause"),
    [("LDL^2", "computed from LDL"), ("site^2", "power of categories"), ("age:sx", "column 'sx'")],
)
def test_terms_that_are_refused(cohort, term, cause):
    assert cause in cohort.refusal(covariates=[term])


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        ("log", np.log),
        ("standardize", lambda x: stats.zscore(x, ddof=1)),
        ("inverse_normal", lambda x: stats.norm.ppf((stats.rankdata(x) - 0.375) / (len(x) + 0.25))),
    ],
)
def test_transforms_use_the_analysed_people(cohort, transform, function):
    cohort.table["ldl"] = np.exp(cohort.table.ldl.astype(float)).round(1) + 0.1
    cohort.table.loc[:9, ["ldl", "imt"]] = [0, "NA"]
    coding = {"ldl": Coding(transform=transform, scale=10), "age": Coding(transform=transform)}
    result = cohort.run(coding=coding, covariates=["age^2"])
    ldl, age = (cohort.table[name][10:].to_numpy(float) for name in ("ldl", "age"))
    np.testing.assert_allclose(result.raw.exposures[:, 0], function(10 * ldl), atol=1e-12)
    expected = beyond(function(10 * ldl), function(age) ** 2)
    np.testing.assert_allclose(result.sample.d, expected, atol=1e-9)
    assert result.record["sample_characteristics"]["mean"][0] == pytest.approx(10 * ldl.mean())


def test_a_log_counts_the_values_that_have_none(cohort):
    cohort.table.loc[:2, "age"] = [0, -1.5, 0]
    assert "no log for 3 people" in cohort.refusal(coding={"age": Coding(transform="log")})
    assert "no `transform`" in cohort.refusal(coding={"site": Coding(transform="log")})


def test_several_exposures(cohort):
    t = cohort.table
    t["hdl"], t["smokes"] = cohort.rng.normal(size=80), cohort.rng.choice(["yes", "no"], 80)
    t.loc[0, "hdl"] = None
    result = cohort.run(exposure=["ldl", "hdl", "smokes"], covariates=["age"])
    raw = np.column_stack([t.ldl, t.hdl, t.smokes == "yes"]).astype(float)[1:]
    np.testing.assert_allclose(result.sample.d, beyond(raw, t.age[1:]), atol=1e-9)
    assert result.record["exposure_sds"] == pytest.approx(raw.std(axis=0, ddof=1))
    assert result.record["exposure_event_levels"] == [None, None, "yes"]
    assert result.flow["Missing exposure hdl"] == 1
    t["hdl"] = t.ldl * 3 - t.age
    assert "exposure 'hdl' is an exact function" in cohort.refusal(exposure=["ldl", "hdl"])


@pytest.mark.parametrize("role", ["exposure", "outcome"])
@pytest.mark.parametrize(
    ("has", "lacks", "entry"),
    [
        (1, 2, {"event": 1}),
        (1, 2, {"event": "1.0", "categorical": True}),
        (1, 2, {"event": "Yes", "levels": {1: "Yes", 2: "No"}}),
        ("T2D", "free", {"event": "t2d"}),
        ("TRUE", "FALSE", {"event": True}),
        ("No", "Yes", {"event": "No"}),
        ("dead", "alive", {}),
        (2, 1, {"levels": {1: "Control", 2: "Case"}}),
    ],
)
def test_the_event(cohort, role, has, lacks, entry):
    truth = cohort.rng.random(80) < 0.3
    cohort.table["chd"] = np.where(truth, has, lacks)
    result = cohort.unrelated().run(**{role: "chd"}, coding={"chd": Variable(**entry).coding})
    if role == "outcome":
        values, level = result.raw.outcome, result.record["event_level"]
        assert result.record["events"] == truth.sum()
    else:
        values, (level,) = result.raw.exposures[:, 0], result.record["exposure_event_levels"]
    np.testing.assert_array_equal(values, truth)
    assert level == str(has)
    assert not result.warnings


@pytest.mark.parametrize(
    "names", [("Yes", "No"), ("Case", "Control"), ("Diabetes", "No diabetes"), ("Died", "Other")]
)
def test_level_names_that_contradict_the_coding(cohort, names):
    cohort.table["imt"] = [1, 2] * 40
    coding = {"imt": Variable(levels=dict(zip("12", names, strict=True))).coding}
    (warning,) = cohort.unrelated().run(coding=coding).warnings
    assert "`variables: {imt: {event: 1}}`" in warning


def test_only_an_absent_outcome_type_is_asked_for(cohort):
    cohort.table["imt"] = [1, 0] * 40
    assert "`outcome_type: binary`" in cohort.run().notes
    assert "outcome_type" not in cohort.run(outcome_type="continuous").notes
    result = cohort.run(outcome_type="binary", coding={"imt": Coding(scale=100)})
    assert (result.raw.outcome_type, result.raw.outcome.max()) == ("binary", 1)


def test_events_that_cannot_be_told(cohort):
    cohort.table["imt"] = ["A", "B"] * 40
    assert "name it with `variables: {imt: {event: ...}}`" in cohort.refusal()
    assert "name one of them" in cohort.refusal(coding={"imt": Coding(event="C")})
    cohort.table["imt"] = [0, 1, 2, 1] * 20
    assert "must have two values" in cohort.refusal(outcome_type="binary")
    assert cohort.run(outcome_type="binary", where={"imt": [1, 2]}).record["events"] == 20


@pytest.mark.parametrize("codes", [(0, 0), (1, 2), ("no", "no")])
def test_no_events_is_a_warning(cohort, codes):
    cohort.table["imt"] = [codes[0]] * 79 + [codes[1]]
    cohort.table.loc[79, "ldl"] = None
    result = cohort.run(outcome_type="binary")
    assert result.record["events"] == 0
    assert "Warning: There are no events" in result.notes


def test_follow_up(cohort):
    t = cohort.table
    t["imt"], t["days"] = 1, 365.25 * (t.age + 3)
    t.loc[:2, "days"] = [None, 1, 0]
    coding = {"days": Coding(scale=1 / 365.25), "age": Coding(transform="standardize")}
    result = cohort.run(outcome_type="survival", time="days", entry="age", coding=coding)
    np.testing.assert_allclose(result.raw.time - result.raw.entry, 3)
    assert (result.flow["Missing time days"], result.record["events"]) == (1, 77)
    assert result.flow["No follow-up time"] == 2
    assert "(days) is before the entry (age) for 2 people" in result.notes
    assert "categories or dates" in cohort.refusal(
        outcome_type="survival", time="site", covariates=[]
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"outcome_type": "survival"}, "needs `time`"),
        ({"entry": "age"}, "need `outcome_type: survival`"),
        ({"outcome_type": "survival", "time": "t", "entry": "t"}, "`entry` names t"),
        ({"within_family": "true"}, "needs `cluster`"),
        ({"within_family": "true", "cluster": "f", "outcome_type": "binary"}, "linear model"),
        ({"exposure": []}, "a list of names"),
        ({"where": {"age": {"min": "70", "max": "40"}}}, "leaves nobody"),
        ({"where": {"age": None}}, "give a value"),
    ],
)
def test_keys_that_do_not_go_together(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Columns(**{"exposure": "x", "outcome": "y"} | keys)


def test_the_columns_of_an_analysis():
    columns = Columns(exposure=["x"], outcome="y", covariates=["a:P1..P2"], where={"w": "1"})
    assert (columns.exposure, columns.exposures) == ("x", ["x"])
    assert columns.columns == ["P1", "P2", "a", "a:P1..P2", "w", "x", "y"]
