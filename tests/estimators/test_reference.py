"""Every stage that R recorded, on all four reference data sets."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import teamiv
from teamiv.estimators.data import D, Y, prepare
from teamiv.estimators.team import descent
from teamiv.estimators.team.error_se import error_se, residuals_of_rows
from teamiv.estimators.team.windows import marginal

FOLDER = Path(__file__).parents[1] / "data" / "reference"


@pytest.fixture(
    scope="module", params=["correlated", "genotypes", "majority_invalid", "minority_invalid"]
)
def case(request):
    table = pd.read_csv(FOLDER / f"{request.param}.csv")
    args = (table.y, table.d, table.filter(regex=r"^z\d"), table.filter(regex="^c_"))
    return SimpleNamespace(
        args=args,
        folds=table.fold,
        r=json.loads((FOLDER / f"{request.param}.json").read_text()),
        fit=teamiv.team_iv(*args, folds=table.fold),
    )


@pytest.fixture(params=["all", "selected"])
def given(request, case):
    """R's answers given a valid set, and that set as a mask."""
    r = case.r["tsls_all"] if request.param == "all" else case.r["team_iv"]["final"]
    return r, case.args[2].columns.isin(r["valid"])


def kept(fit):
    return list(fit.valid.index[fit.valid])


def test_orientation_and_order(case):
    assert list(case.fit.orientation) == case.r["team_iv"]["orientation"]
    assert [case.fit.names[j] for j in case.fit.order] == case.r["team_iv"]["order"]


def test_mcp_path_of_one_window(case):
    r = case.r["team_iv"]["window"]
    data = prepare(*case.args, folds=case.folds)
    data = data.arranged(case.fit.order, case.fit.orientation.to_numpy(float))
    paths = marginal(data, np.array([[2, 7]]))
    se = error_se(data, [residuals_of_rows(data, paths)])[0, 0]
    penalties = paths.top[0] * descent.RATIO ** np.arange(descent.STEPS)

    assert data.names[2:7] == r["instruments"]
    assert_allclose(penalties * data.scale[Y], r["lambda"], rtol=2e-6)
    assert_allclose(paths.errors[0] * data.scale[Y] ** 2, r["cv_error"], rtol=1e-6)
    assert_allclose(se * data.scale[Y] ** 2, r["cv_se"][np.argmin(r["cv_error"])], rtol=1e-6)
    used = slice(np.argmin(r["cv_error"]) + 1)
    alpha = paths.coefficients[0, used] * data.scale[Y] / data.scale[:D][2:7]
    assert_allclose(alpha, r["alpha"][used], atol=1e-4)


def test_teamness(case):
    assert case.fit.teamness_in_order.tolist() == case.r["team_iv"]["teamness_in_order"]


def test_teams_and_fold_losses(case):
    ours = {tuple(team.members): team.fold_mse for team in case.fit.teams}
    theirs = {tuple(team["members"]): team["fold_mse"] for team in case.r["team_iv"]["teams"]}
    assert ours.keys() == theirs.keys()
    for members, losses in theirs.items():
        assert_allclose(ours[members], losses, rtol=1e-8)


def test_final_estimate(case):
    r = case.r["team_iv"]["final"]
    assert kept(case.fit) == r["valid"]
    assert_allclose([case.fit.beta, case.fit.se], [r["beta"], r["se"]], rtol=1e-8)


def test_sisvive(case):
    r, fit = case.r["sisvive"], teamiv.sisvive(*case.args, folds=case.folds)
    assert_allclose(fit.knots, [*r["knots"], 0], rtol=1e-8)
    assert_allclose(fit.path_beta, r["path_beta"], rtol=1e-8)
    assert_allclose(fit.path_alpha, r["path_alpha"], atol=1e-8)
    assert_allclose([fit.penalty, fit.beta], [r["lambda"], r["beta"]], rtol=1e-8)
    assert_allclose(fit.alpha, r["alpha"], atol=1e-8)
    assert list(fit.valid) == [abs(alpha) <= 1e-8 for alpha in r["alpha"]]


@pytest.mark.parametrize("key", ["ciiv", "ciiv_robust"])
def test_ciiv(case, key):
    fit = teamiv.ciiv(*case.args, robust=key == "ciiv_robust")
    assert kept(fit) == case.r[key]["valid"]
    assert_allclose(fit.beta, case.r[key]["beta"], rtol=1e-8)


def test_tsls_and_liml(case, given):
    r, valid = given
    plain, robust = (teamiv.tsls(*case.args, valid=valid, robust=flag) for flag in (False, True))
    liml = teamiv.liml(*case.args, valid=valid)
    assert_allclose(
        [plain.beta, plain.se, robust.se, liml.beta, liml.se],
        [r[key] for key in ("beta", "se", "se_hc0", "liml_beta", "liml_se")],
        rtol=1e-8,
    )


def test_diagnostics(case, given):
    r, valid = given
    tests = teamiv.diagnostics(*case.args, valid=valid)
    n, covariates = case.args[3].shape
    sargan = r["sargan"] * (n - covariates) / n  # R counts every row
    assert_allclose(
        [tests.first_stage.statistic, *tests.sargan[:2], tests.wu_hausman.p_value],
        [r["first_stage_f"], sargan, chi2.sf(sargan, valid.sum() - 1), r["wu_hausman_p"]],
        rtol=1e-7,
    )


@pytest.mark.parametrize(("name", "tolerance"), [("anderson_rubin", 1e-8), ("clr", 1e-5)])
def test_weak_instrument_sets(case, given, name, tolerance):
    r, valid = given
    expected = [pair for pair in r[f"{name}_95"] if pair != [None, None]]
    intervals = getattr(teamiv, name)(*case.args, valid=valid).intervals
    assert len(intervals) == len(expected)
    assert_allclose(intervals, np.array(expected, float), rtol=tolerance)
