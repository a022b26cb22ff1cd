"""People whose outcome is predicted perfectly void no fit, as they do not in R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import teamiv

N = 3000


def cohort(kind):
    """The first 12 people are in a clinic with no case, and the next 4 carry rs0 and are well."""
    rng = np.random.default_rng(3)
    Z = pd.DataFrame(rng.binomial(2, 0.3, (N, 8)), columns=[f"rs{j}" for j in range(8)])
    Z["rs0"] = np.isin(np.arange(N), range(12, 16)) * 1
    age, confounder = rng.normal(size=(2, N))
    d = 0.4 * Z.sum(axis=1) + confounder
    wait = rng.exponential(20 * np.exp(-0.4 * d - 0.3 * confounder))
    y = (wait < 3) & (np.arange(N) >= 16)
    C = pd.DataFrame({"age": age, "clinic": (np.arange(N) < 12) * 1})
    design = {"time": np.minimum(wait, 3)} if kind == "survival" else {}
    return y * 1.0, d, Z, C, design | {"outcome_type": kind}


def second_stage(y, d, Z, C, design, controls, rows):
    """The exposure's coefficient, with a first stage on everyone."""
    residual = sm.OLS(d, sm.add_constant(Z.join(C))).fit().resid
    X = np.column_stack([d, residual, controls])[rows]
    if "time" in design:
        return sm.PHReg(design["time"][rows], X, status=y[rows], ties="efron").fit().params[0]
    return sm.Logit(y[rows], sm.add_constant(X, prepend=False)).fit(disp=0, tol=1e-12).params[0]


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_a_clinic_with_no_case_is_left_out_of_the_outcome_model_and_named(kind):
    y, d, Z, C, design = cohort(kind)
    Z = Z.drop(columns="rs0")
    fit = teamiv.tsri(y, d, Z, C, **design)
    expected = second_stage(y, d, Z, C, design, C.age, np.arange(N) >= 12)
    assert fit.beta == pytest.approx(expected, rel=1e-6)
    assert fit.se == pytest.approx(teamiv.tsri(y, d, Z, C.age, **design).se, rel=0.02)
    for method in (teamiv.tsri, teamiv.team_mixture, teamiv.ivw, teamiv.tsht):
        fit = method(y, d, Z, C, **design)
        assert fit.status == "ok"
        assert "The covariate clinic decides" in fit.note


@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_a_covariate_that_rules_out_many_people_is_a_warning(kind):
    y, d, Z, C, design = cohort(kind)
    for ruled_out, warned in ((np.arange(N) < 12, False), (np.arange(N) % 2 == 0, True)):
        fit = teamiv.tsri(y * ~ruled_out, d, Z.iloc[:, 1:], C.assign(clinic=ruled_out), **design)
        (finding,) = (f for f in fit.findings if f.code == "separating_covariates")
        assert finding.is_warning == warned


@pytest.mark.parametrize("clusters", [None, np.arange(N) // 2], ids=["unrelated", "pairs"])
@pytest.mark.parametrize("kind", ["binary", "survival"])
def test_a_variant_whose_carriers_are_all_well_is_left_out_and_named(kind, clusters):
    y, d, Z, C, design = cohort(kind)
    controlled = teamiv.tsri(y, d, Z, C, valid=Z.columns != "rs0", **design)
    expected = second_stage(y, d, Z, C, design, C.age, np.arange(N) >= 16)
    assert controlled.beta == pytest.approx(expected, rel=1e-6)
    assert np.isnan(controlled.alpha.rs0)
    design["clusters"] = clusters
    for method in (teamiv.team_mixture, teamiv.ivw, teamiv.egger, teamiv.tsht):
        fit = method(y, d, Z, C, **design)
        without = method(y, d, Z.drop(columns="rs0"), C.join(Z.rs0), **design)
        assert fit.beta == pytest.approx(without.beta, abs=0.2 * without.se)
        assert "rs0" in fit.note
        assert not fit.valid.rs0
    tests = teamiv.diagnostics(y, d, Z, C, **design)
    assert tests.hansen_j.df1 == 6
    assert tests.variants.beta_outcome.isna().tolist() == [True] + [False] * 7


def test_a_covariate_that_decides_everyones_outcome_is_named():
    y, d, Z, C, design = cohort("binary")
    fit = teamiv.tsri(y, d, Z, C.assign(glucose=y + np.linspace(0, 0.5, N)), **design)
    assert fit.status == "separated"
    assert "'glucose'" in fit.note


def test_someone_with_no_follow_up_time_is_in_no_risk_set():
    y, d, Z, C, design = cohort("survival")
    Z, C, entry, case = Z.drop(columns="rs0"), C[["age"]], np.zeros(N), np.flatnonzero(y)[0]
    entry[case] = design["time"][case]
    fit = teamiv.tsri(y, d, Z, C, entry=entry, **design)
    expected = second_stage(y, d, Z, C, design, C.age, np.arange(N) != case)
    assert fit.beta == pytest.approx(expected, rel=1e-6)
    assert "entry equals their exit" in fit.note
