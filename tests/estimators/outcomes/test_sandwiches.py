"""Outcome models and sandwiches against other libraries, and against plain, slow versions."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVGMM

import teamiv
from teamiv.estimators.classical.diagnostics import diagnose
from teamiv.estimators.classical.two_stage import fit_liml, fit_observational, fit_two_stage
from teamiv.estimators.data import prepare
from teamiv.estimators.models import variance
from tests.estimators.outcomes.cohorts import TYPES, cohort
from tests.estimators.samples import beyond


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(variance, "_PIECE", 64)


def close(found, expected, rtol=1e-6):
    np.testing.assert_allclose(
        found, expected, rtol=rtol, atol=1e-3 * rtol * np.abs(expected).max()
    )


def with_controls(s, *columns):
    ones = np.ones((len(s.y), int(s.outcome["outcome_type"] != "survival")))
    return np.column_stack([*columns, s.C, ones])


def regress(s, X):
    """statsmodels' fit. It counts a person at risk at the time of entry, so that is delayed."""
    if s.outcome["outcome_type"] == "survival":
        model = sm.PHReg(s.outcome["time"], X, s.y, entry=s.outcome["entry"] + 0.5, ties="efron")
        return model.fit(tol=1e-12)
    if s.outcome["outcome_type"] == "binary":
        return sm.Logit(s.y, X).fit(disp=0, tol=1e-12)
    return sm.OLS(s.y, X).fit()


def scores(s, X, coefficients):
    """Each person's score, straight from the definitions."""
    predictor = X @ coefficients
    if s.outcome["outcome_type"] != "survival":
        mean = 1 / (1 + np.exp(-predictor)) if s.outcome["outcome_type"] == "binary" else predictor
        return X * (s.y - mean)[:, None]
    time, entry, total = s.outcome["time"], s.outcome["entry"], np.zeros_like(X)
    for t in np.unique(time[s.y == 1]):
        cases = (time == t) & (s.y == 1)
        for gone in np.arange(cases.sum()) / cases.sum():
            share = np.exp(predictor) * ((entry < t) & (t <= time)) * (1 - gone * cases)
            share /= share.sum()
            total += (X - share @ X) * (cases / cases.sum() - share)[:, None]
    return total


def clustered(influence, family):
    sums = np.array([influence[family == f].sum(axis=0) for f in np.unique(family)])
    return sums.T @ sums * len(sums) / (len(sums) - 1)


def stacked_influence(s, design):
    """Of the first stage and the fit on `design(v)`, by differentiating both stages' equations."""
    W, D = np.column_stack([s.Z, s.C, np.ones(len(s.y))]), s.d.reshape(len(s.y), -1)
    first = np.linalg.lstsq(W, D, rcond=None)[0]
    point = np.append(first.T, regress(s, design(D - W @ first)).params)

    def equations(point):
        v = D - W @ point[: first.size].reshape(-1, W.shape[1]).T
        return np.hstack(
            [*(W * e[:, None] for e in v.T), scores(s, design(v), point[first.size :])]
        )

    steps = 1e-6 * np.eye(len(point))
    slopes = [(equations(point - h) - equations(point + h)).sum(axis=0) / 2e-6 for h in steps]
    influence = equations(point) @ np.linalg.inv(slopes)
    return point[first.size :], influence[:, : first.size], influence[:, first.size :]


@pytest.mark.parametrize("outcome_type", TYPES)
def test_the_reduced_form_is_the_fit_on_instruments_residual_and_covariates(outcome_type):
    s = cohort(0, outcome_type)
    data, theirs = s.data(), regress(s, with_controls(s, s.Z, beyond(s.d, s.Z, s.C)))
    form, unit = data.reduced_form, data.alpha_unit
    close(form.Gamma * unit, theirs.params[:6])
    close(form.beta_0 * data.beta_unit, theirs.params[6])
    charged = (900 - 9) / (900 - 10) if outcome_type == "continuous" else 1  # v's degree of freedom
    close(charged * form.covariance[1, 1] * np.outer(unit, unit), theirs.cov_params()[:6, :6])


@pytest.mark.parametrize("outcome_type", TYPES)
@pytest.mark.parametrize("exposures", [1, 2])
def test_the_misfits_sandwich_is_that_of_both_stages(outcome_type, exposures):
    s = cohort(1, outcome_type, n=240, L=3, invalid=1, exposures=exposures)
    _, first, second = stacked_influence(s, lambda v: with_controls(s, s.Z, v))
    beta = np.array([1.5, -0.7])[:exposures]
    misfit = second[:, :3] - np.einsum(
        "e,iej->ij", beta, first.reshape(240, exposures, -1)[..., :3]
    )
    data_of = partial(prepare, *s.args, **s.outcome)
    for options, expected in [
        ({"robust": True}, misfit.T @ misfit),
        ({"clusters": s.family}, clustered(misfit, s.family)),
    ]:
        data = data_of(**options)
        units = data.beta_unit if exposures == 1 else data.beta_units
        found = data.reduced_form.misfit_covariance(beta / units)
        close(found * np.outer(data.alpha_unit, data.alpha_unit), expected, 1e-5)


@pytest.mark.parametrize("outcome_type", TYPES[1:])
def test_residual_inclusion_with_two_exposures_in_clusters(outcome_type):
    s = cohort(2, outcome_type, n=240, L=4, invalid=1, exposures=2)
    effects, _, second = stacked_influence(s, lambda v: with_controls(s, s.d, s.Z[:, :1], v))
    fit = teamiv.multivariable(*s.args, valid=s.valid, clusters=s.family, **s.outcome)
    close([*fit.beta, *fit.alpha], [*effects[:3], 0, 0, 0])
    close(fit.covariance, clustered(second[:, :2], s.family), 1e-5)


@pytest.mark.parametrize("outcome_type", TYPES)
@pytest.mark.parametrize("exposures", [1, 2])
def test_the_observational_fit(outcome_type, exposures):
    s = cohort(3, outcome_type, n=300, exposures=exposures)
    X = with_controls(s, s.d)
    theirs = regress(s, X)

    def ours(**options):
        fits = fit_observational(prepare(*s.args, **s.outcome, **options))
        return np.array([[fit.beta for fit in fits], [fit.se for fit in fits]])

    close(ours().ravel(), [*theirs.params[:exposures], *theirs.bse[:exposures]])
    influence = scores(s, X, theirs.params) @ theirs.normalized_cov_params[:, :exposures]
    close(ours(clusters=s.family)[1], np.sqrt(clustered(influence, s.family).diagonal()))


@pytest.mark.parametrize("exposures", [1, 2])
def test_clustered_2sls_and_hansens_j_against_linearmodels(exposures):
    s = cohort(4, "continuous", exposures=exposures)
    given = s.y, with_controls(s, s.Z[:, :2]), s.d, s.Z[:, 2:]
    m = len(set(s.family))
    theirs = IV2SLS(*given).fit(cov_type="clustered", clusters=s.family, debiased=False)
    j = IVGMM(*given, weight_type="clustered", clusters=s.family).fit().j_stat.stat
    fit = teamiv.multivariable(*s.args, valid=s.valid, clusters=s.family)
    close(fit.se, theirs.std_errors.iloc[-exposures:] * np.sqrt(m / (m - 1)))
    close(fit.hansen_j.statistic, j * (m - 1) / m * 898 / 900)
    assert np.isnan(fit.sargan.statistic)
    if exposures == 1:
        tests = teamiv.diagnostics(*s.args, valid=s.valid, clusters=s.family)
        close(tests.hansen_j.statistic, fit.hansen_j.statistic)
        close(fit.conditional_f, tests.first_stage.statistic)
        assert np.isnan(tests.sargan.statistic)


def test_the_clustered_conditional_f_is_a_hansen_j_of_one_exposure_on_the_other():
    s = cohort(4, "continuous", exposures=2)
    m, fit = len(set(s.family)), teamiv.multivariable(*s.args, clusters=s.family)
    delta = IV2SLS(s.d[:, 0], with_controls(s), s.d[:, 1], s.Z).fit().params.iloc[-1]
    W = with_controls(s, s.Z)
    mixed = sm.OLS(s.d @ [1, -delta], W).fit()
    spread = clustered(W @ mixed.normalized_cov_params[:, :6] * mixed.resid[:, None], s.family)
    first, second = np.linalg.lstsq(W, s.d, rcond=None)[0][:6].T
    close(fit.conditional_f[0], sm.GLS(first, second, sigma=spread).fit().ssr / 5)
    assert f"{m} clusters" in fit.note


def test_fixed_effects_of_the_clusters_are_not_charged_to_hansens_j():
    s = cohort(5, "continuous", n=300)
    dummies = (s.family[:, None] == np.unique(s.family)[1:]) + 0.0
    m = dummies.shape[1] + 1
    y, d, Z, C = (beyond(values, dummies) for values in s.args)
    j = IVGMM(y, C, d, Z, weight_type="clustered", clusters=s.family).fit().j_stat.stat
    ours = teamiv.diagnostics(y, d, Z, C, absorbed=m - 1, clusters=s.family).hansen_j
    close(ours.statistic, j * (m - 1) / m * (1 - 2 / (300 - (m - 1))))


def test_clustered_liml_and_wu_hausman():
    s = cohort(6, "continuous")
    data, controls = s.data(clusters=s.family), (s.Z[:, :2], s.C)
    fit, v = fit_liml(data, s.valid), beyond(s.d, s.Z, s.C)
    residual = beyond(s.y - fit.beta * s.d, *controls)
    kappa = residual @ residual / np.square(beyond(residual, s.Z, s.C)).sum()
    weights = beyond(s.d, *controls) - kappa * v
    close(fit.se**2, clustered((weights * residual / (weights @ s.d))[:, None], s.family))

    theirs = regress(s, X := with_controls(s, v, s.d, s.Z[:, :2]))
    influence = scores(s, X, theirs.params) @ theirs.normalized_cov_params[:, :1]
    expected = theirs.params[0] ** 2 / clustered(influence, s.family)
    close(diagnose(data, s.valid).wu_hausman.statistic, expected)


@pytest.mark.parametrize("outcome_type", TYPES)
def test_the_variants_table_is_on_the_outcomes_scale(outcome_type):
    s = cohort(7, outcome_type, n=3000)
    data = s.data(clusters=s.family)
    table, alone = diagnose(data, s.valid).variants, np.eye(6, dtype=bool)
    single = [fit_two_stage(data, team)[0] for team in alone]
    close(table[["ratio", "ratio_se"]], [[fit.beta, fit.se] for fit in single])
    close(table.beta_outcome / table.beta_exposure, table.ratio)
    null = np.sqrt(data.reduced_form.misfit_covariance(0).diagonal()) * data.alpha_unit
    close(table.se_outcome, null)
    without = np.array(
        [[f.beta, f.se] for f in (fit_two_stage(data, s.valid & ~j)[0] for j in alone)]
    )
    error = np.abs(table[["leave_one_out_beta", "leave_one_out_se"]] - without) / without[:, 1:]
    assert error.max().max() < (1e-9 if outcome_type == "continuous" else 0.02)  # in SEs


@pytest.mark.parametrize("outcome_type", TYPES)
def test_order_units_and_residualizing_change_nothing(outcome_type):
    s = cohort(8, outcome_type)
    rows = np.random.default_rng(0).permutation(900)
    outcome = {k: v if k == "outcome_type" else 365.25 * v[rows] for k, v in s.outcome.items()}
    moved = s.y[rows], beyond(100 * s.d, s.C)[rows], (2 - s.Z)[rows, ::-1], 1e4 + s.C[rows]
    labels = [f"family {f}" for f in s.family[rows]]
    one = teamiv.tsri(*s.args, valid=s.valid, clusters=s.family, **s.outcome)
    other = teamiv.tsri(*moved, valid=s.valid[::-1], clusters=labels, **outcome)
    close([100 * other.beta, 100 * other.se, *-other.alpha[::-1]], [one.beta, one.se, *one.alpha])

    data, order, signs = s.data(robust=True), np.array([3, 1, 0, 5, 4, 2]), np.resize([1.0, -1], 6)
    expected = data.reduced_form.misfit_covariance(1) * np.outer(signs, signs)
    close(data.arranged(order, signs).reduced_form.misfit_covariance(1), expected[order][:, order])
