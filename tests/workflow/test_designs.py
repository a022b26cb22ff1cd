"""Diseases, event times, families, strata and several exposures, from files to tables."""

import json

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy.stats import norm

from tests.workflow.support import (
    ROOT,
    browse,
    compile_latex,
    quickly,
    table,
    write_config,
    write_genotypes,
)

REFERENCE = ROOT / "tests/data/reference/models"
SOURCES = ("binary", "survival", "families", "two_exposures")
FEW = {"replications": 2, "methods": ["team_mixture", "team_iv", "oracle"]}
BINARY = {"outcome_type": "binary", "where": {"source": "binary"}}
SURVIVAL = {"outcome": "event", "outcome_type": "survival", "time": "time"}
SURVIVAL["where"] = {"source": "survival"}
FAMILIES = {"cluster": "family", "where": {"source": "families"}}
TWO = {"methods": ["ols", "tsls"]}
ANALYSES = {
    "binary": BINARY | {"outcome": "disease", "stress_test": FEW, "semi_synthetic": FEW},
    "survival": SURVIVAL | TWO,
    "delayed": SURVIVAL | {"entry": "entry", "semi_synthetic": FEW},
    "families": FAMILIES | {"strata": "c_sex", "covariates": ["c_age", "c_sex"]},
    "within": FAMILIES | TWO | {"within_family": True},
    "joint": {"exposure": ["d1", "d2"], "where": {"source": "two_exposures"}},
}


def answers(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def close(found, expected):
    np.testing.assert_allclose(np.asarray(found, float), expected, rtol=1e-6)


def write_study(folder, analyses, **keys):
    """R's simulated data sets as one cohort, from which `where` picks each."""
    parts = {name: pd.read_csv(REFERENCE / f"{name}.csv").assign(source=name) for name in SOURCES}
    parts["binary"] = parts["binary"].rename(columns={"y": "disease"})
    people = pd.concat(parts.values(), ignore_index=True)
    Z = people.filter(regex="^z")
    people = people.drop(columns=Z.columns).assign(
        IID=write_genotypes(folder, Z.to_numpy(float), list(Z))
    )
    people = people.assign(never=0, late=people.time + 1, town="one", split=people.d > 0)
    people.to_csv(folder / "people.csv", index=False)
    common = {"exposure": "d", "outcome": "y", "covariates": ["c_age", "c_sex"]}
    common |= {"index_variants": "variants.tsv", "max_r2": 1}
    analyses = {name: common | own for name, own in analyses.items()}
    files = {"genotypes": "cohort", "phenotypes": "people.csv", "studies": False, "synthetic": True}
    write_config(folder, files | {"analyses": analyses} | keys)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designs")
    invalid = [f"z{j + 1}" for j, valid in enumerate(answers("binary")["valid"]) if not valid]
    write_study(folder, ANALYSES | {"binary": ANALYSES["binary"] | {"true_invalid": invalid}})
    quickly(folder)
    return folder / "results"


def estimates(results, name):
    return table(results / name / "tables/estimates.tsv").set_index("method")


@pytest.mark.parametrize(
    ("name", "source", "two_stage", "plain", "scale"),
    [
        ("binary", "binary", "tsri", "logistic", "log_odds_ratio"),
        ("survival", "survival", "tsri", "cox", "log_hazard_ratio"),
        ("delayed", "survival", "tsri_delayed_entry", "cox_delayed_entry", "log_hazard_ratio"),
    ],
)
def test_ratios_equal_rs(results, name, source, two_stage, plain, scale):
    found, r = estimates(results, name), answers(source)["all"]
    close(found.loc["tsri", ["beta", "se"]], [r[two_stage]["beta"], r[two_stage]["se_stacked"]])
    close(found.loc["observational", ["beta", "se"]], [r[plain]["beta"], r[plain]["se"]])
    close(found[["ratio", "ratio_lower"]], np.exp(found[["beta", "ci_lower"]]))
    events = pd.read_csv(REFERENCE / f"{source}.csv")["y" if name == "binary" else "event"].sum()
    assert (set(found.scale), set(found.events)) == ({scale}, {events})
    assert not {"ols", "tsls"} & set(found.index)


def test_the_oracle_equals_rs_fit_given_the_valid_set(results):
    r = answers("binary")["given_valid"]["tsri"]
    close(estimates(results, "binary").loc["oracle", ["beta", "se"]], [r["beta"], r["se_stacked"]])


@pytest.mark.parametrize(("name", "key"), [("families", "tsls"), ("within", "within_family")])
def test_clustered_errors_equal_rs(results, name, key):
    r = answers("families")["all"][key]
    found = estimates(results, name).loc["tsls", ["beta", "se", "n"]]
    close(found, [r["beta"], r["se_cluster"]["hc0_cadjust"], r["n"]])
    first_stage = table(results / name / "tables/first_stage.tsv")
    close(first_stage.f, r["first_stage_f_cluster"]["hc0_cadjust"])


def test_two_exposures_equal_rs(results):
    r, found = answers("two_exposures")["all"], estimates(results, "joint")
    close(found.loc["tsls", ["beta", "se"]].T, [r["beta"], r["se"]])
    close(table(results / "joint/tables/first_stage.tsv").conditional_f, r["conditional_f"])
    assert found.loc["team_mixture", ["exposure", "status"]].values.tolist() == [
        ["d1", "ok"],
        ["d2", "ok"],
    ]
    assert set(found.status.team_iv) == {"unsupported_exposures"}


def test_strata_equal_their_own_fits(results):
    found = table(results / "families/tables/strata.tsv").query("method == 'tsls'")
    for row, (level, own) in zip(
        found.itertuples(), pd.read_csv(REFERENCE / "families.csv").groupby("c_sex"), strict=True
    ):
        model = IV2SLS(own.y, own[["c_age"]].assign(one=1), own.d, own.filter(regex="^z"))
        fit, m = model.fit(cov_type="clustered", clusters=own.family), own.family.nunique()
        se = fit.std_errors["d"] * np.sqrt(m / (m - 1))
        close([row.level, row.n, row.beta, row.se], [level, len(own), fit.params["d"], se])
    close(found.p_difference, 2 * norm.sf(abs(np.ptp(found.beta)) / np.hypot(*found.se)))


def test_the_studies_run_on_those_outcomes(results):
    for name in (
        "binary/tables/stress_test",
        "binary/tables/semi_synthetic",
        "delayed/tables/semi_synthetic",
    ):
        found = table(results / f"{name}.tsv").set_index("method")
        assert not found.failures[["team_mixture", "oracle"]].any()


def test_the_report_and_the_typeset_tables(results, tmp_path):
    text, _ = browse(results / "report.html")
    for phrase in (
        *("multiplies the odds of disease", "multiplies the hazard of event", "Efron"),
        *("The event is disease = 1", "other exposures held fixed", "fixed effect of its own"),
        "assumed to be unrelated",
    ):
        assert phrase in text
    assert " nan" not in text.lower()
    assert "`" not in text
    _, log = compile_latex(sorted(results.rglob("*.tex")), tmp_path)
    assert "Overfull" not in log


def test_what_cannot_be_fitted_is_explained_and_the_rest_finish(tmp_path):
    binary, survival = BINARY | TWO | {"outcome": "disease"}, SURVIVAL | TWO
    analyses = {
        "separated": binary | {"outcome": "split"},
        "no_events": binary | {"outcome": "never"},
        "late_entry": survival | {"entry": "late"},
        "one_cluster": FAMILIES | TWO | {"cluster": "town"},
        "empty_stratum": binary | {"strata": "c_sex"},
    }
    sexes = {"levels": {0: "Female", 1: "Male", 2: "Other"}}
    write_study(tmp_path, analyses, variables={"never": {"event": 1}, "c_sex": sexes})
    quickly(tmp_path)
    found = table(tmp_path / "results/estimates.tsv").groupby("analysis").last()
    page = (tmp_path / "results/report.html").read_text("utf-8")
    for name, words in {
        "separated": "is separated by",
        "no_events": "No one has the event",
        "late_entry": "never at risk",
        "one_cluster": "cluster",
    }.items():
        assert found.status[name] != "ok"
        assert words in found.note[name]
        assert words in page
    close(found.beta.empty_stratum, answers("binary")["all"]["tsri"]["beta"])
    strata = table(tmp_path / "results/empty_stratum/tables/strata.tsv").groupby("level").last()
    assert strata.status.to_dict() == {0: "ok", 1: "ok", 2: "empty_stratum"}
    assert "Nobody in the sample has this level" in page
