"""The rivals against MendelianRandomization 0.10.0, RobustIV 0.2.5 and WIT, on simulated data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import teamiv
from teamiv.estimators.comparators.marginal import Marginal
from teamiv.estimators.comparators.searching import fit_searching_sampling
from teamiv.estimators.comparators.voting import Voters
from teamiv.estimators.data import prepare

FOLDER = Path(__file__).parents[1] / "data/reference/models"


@pytest.fixture(scope="module", params=["all", "given_valid"])
def case(request):
    """The arguments, and R's answers."""
    table = pd.read_csv(FOLDER / "rivals.csv")
    answers = json.loads((FOLDER / "rivals.json").read_text())[request.param]
    instruments = answers["marginal"]["instruments"]
    covariates = table.drop(columns=["y", "d", *instruments])
    return (table.y, table.d, table[instruments], covariates), answers


def chosen(mask):
    return list(mask.index[mask])


def test_marginal_slopes(case):
    args, R = case
    data = prepare(*args)
    ours = Marginal.of(data.summary, 1)
    bx, sx, by, sy = (
        np.array(R["marginal"][key])[ours.columns] for key in ("beta_d", "se_d", "beta_y", "se_y")
    )
    sd_d, sd_y = data.scale[-3:-1]
    assert np.array([ours.bx, ours.sx]) * sd_d == pytest.approx(np.array([abs(bx), sx]))
    assert np.array([ours.by, ours.sy]) * sd_y == pytest.approx(np.array([by * np.sign(bx), sy]))


def test_ivw(case):
    args, R = case
    fit, theirs = teamiv.ivw(*args), R["ivw_random"]
    assert {key: getattr(fit, key) for key in theirs} == pytest.approx(theirs, rel=1e-9)
    assert fit.se_fixed == pytest.approx(R["ivw_fixed"]["se"], rel=1e-9)
    assert fit.q_p == pytest.approx(stats.chi2.sf(theirs["q"], args[2].shape[1] - 1), 1e-6, 0)
    normal = stats.norm(theirs["beta"], theirs["se"])
    assert fit.p_value == pytest.approx(2 * normal.cdf(0), abs=0, rel=1e-6)
    assert fit.conf_set.intervals == [pytest.approx(normal.interval(0.95))]


def test_egger(case):
    args, R = case
    fit, theirs = teamiv.egger(*args), R["egger"]
    assert {key: getattr(fit, key) for key in theirs} == pytest.approx(theirs, rel=1e-9)
    z = theirs["intercept"] / theirs["intercept_se"]
    assert fit.intercept_p == pytest.approx(2 * stats.norm.sf(abs(z)))


def test_weighted_median(case):
    args, R = case
    fit = teamiv.weighted_median(*args)
    assert fit.beta == pytest.approx(R["weighted_median"]["beta"], rel=1e-9)
    # An SD of 10,000 draws errs by 0.7%, on each side: three SEs of the difference.
    assert fit.se == pytest.approx(R["weighted_median"]["se_bootstrap"], rel=0.03)


def test_weighted_mode(case):
    args, R = case
    fit = teamiv.weighted_mode(*args)
    r = np.divide(R["marginal"]["beta_y"], R["marginal"]["beta_d"])
    h = 0.9 * min(r.std(ddof=1), stats.median_abs_deviation(r, scale="normal")) * len(r) ** -0.2
    assert fit.beta == pytest.approx(R["weighted_mode"]["beta"], abs=(np.ptp(r) + 6 * h) / 511)
    # A MAD of 10,000 draws errs by 1.2%.
    assert fit.se == pytest.approx(R["weighted_mode"]["se_bootstrap"], rel=0.05)


def test_wit(case):
    args, R = case
    fit = teamiv.wit(*args)
    assert chosen(fit.valid) == R["wit"]["valid"]
    assert fit.beta == pytest.approx(R["wit"]["beta"], rel=1e-9)
    # R charges no degrees of freedom for the covariates, of which there are up to 8 in 2,000 rows.
    assert fit.se == pytest.approx(R["wit"]["se"], rel=8 / 2000 / 2)


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("max_clique", {}),
        ("majority_plurality", {"voting": "majority_plurality"}),
        ("max_clique_homoskedastic", {"robust": False}),
    ],
)
def test_tsht(case, key, options):
    args, R = case
    fit, theirs = teamiv.tsht(*args, **options), R["tsht"][key]
    (only,) = theirs["fits"]
    assert (chosen(fit.relevant), chosen(fit.valid)) == (theirs["relevant"], only["valid"])
    assert (fit.majority, fit.tied_betas) == (theirs["majority"], ())
    assert (fit.beta, fit.se) == pytest.approx((only["beta"], only["se"]), rel=1e-9)
    assert fit.conf_set.intervals == [pytest.approx(only["ci"], rel=1e-9)]
    voters = Voters.relevant(prepare(*args), options.get("robust", True))
    assert (voters.votes() == np.array(theirs["votes"])[voters.columns][:, voters.columns]).all()


@pytest.mark.parametrize(
    ("key", "robust"), [("searching", True), ("searching_homoskedastic", False)]
)
def test_searching(case, key, robust):
    args, R = case
    fit = teamiv.searching_sampling(*args, robust=robust)
    assert (chosen(fit.initial), fit.majority) == (R[key]["initial_set"], R[key]["majority"])
    assert fit.searching_set.intervals == [pytest.approx(R[key]["ci"], rel=1e-9)]


def test_sampling(case):
    args, R = case
    data, theirs = prepare(*args), R["sampling"]
    fits = [fit_searching_sampling(data, seed) for seed in range(40)]
    assert sum(fit.conf_set == fit.searching_set for fit in fits) == theirs["fallbacks"]
    ends = np.array([fit.conf_set.intervals[0] for fit in fits])
    error = np.sqrt(np.square(theirs["ci_sd"]) / theirs["seeds"] + ends.var(axis=0) / len(ends))
    assert (abs(ends.mean(axis=0) - theirs["ci_mean"]) < 3 * error).all()
    assert ends.std(axis=0) == pytest.approx(theirs["ci_sd"], abs=0.015)
