"""Estimates and diagnostics against linearmodels, ivmodels and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from ivmodels.tests import anderson_rubin_test, conditional_likelihood_ratio_test
from linearmodels.iv import IV2SLS, IVGMM, IVLIML
from numpy.testing import assert_allclose
from scipy.stats import chi2

import teamiv
from teamiv.estimators.classical.two_stage import fit_observational
from teamiv.estimators.data import prepare
from tests.estimators.samples import sample


@pytest.fixture(params=range(3))
def data(request):
    return sample(request.param, strength=(0.4, 0.15, 0.06)[request.param])


def model(kind, data, valid):
    exogenous = np.column_stack([np.ones(len(data.y)), data.C, data.Z[:, ~valid]])
    return kind(data.y, exogenous, data.d, data.Z[:, valid])


def plain_tsls(data, valid):
    return model(IV2SLS, data, valid).fit(cov_type="unadjusted", debiased=True)


def test_tsls_with_its_interval_and_direct_effects(data):
    ours, theirs = teamiv.tsls(*data.args, valid=data.valid), plain_tsls(data, data.valid)
    assert_allclose(ours.conf_set.intervals[0], theirs.conf_int().loc["endog"])
    assert_allclose(ours.alpha[~data.valid], theirs.params.iloc[3:-1])
    assert not ours.alpha[data.valid].any()


def test_liml(data):
    ours, theirs = teamiv.liml(*data.args, valid=data.valid), model(IVLIML, data, data.valid).fit()
    assert_allclose([*ours.alpha[~data.valid], ours.beta], theirs.params.iloc[3:], rtol=1e-6)


def test_ols(data):
    (ours,) = fit_observational(prepare(*data.args))
    theirs = sm.OLS(data.y, sm.add_constant(np.column_stack([data.C, data.d]))).fit()
    assert_allclose(ours.conf_set.intervals[0], theirs.conf_int()[-1])


def test_overidentification(data):
    ours = teamiv.diagnostics(*data.args, valid=data.valid)
    gmm = model(IVGMM, data, data.valid).fit(iter_limit=2)
    sargan = plain_tsls(data, data.valid).sargan
    for test, theirs in ((ours.sargan, sargan), (ours.hansen_j, gmm.j_stat)):
        statistic = theirs.stat * (1 - data.C.shape[1] / len(data.y))  # they count every row
        assert_allclose(test[:3], [statistic, chi2.sf(statistic, theirs.df), theirs.df], rtol=1e-6)


def test_true_nulls_are_rejected_at_the_stated_rate_with_many_covariates():
    """Counting all 500 rows, both tests rejected about 18% of the time."""
    rng, rejected, kept_all = np.random.default_rng(0), [], []
    C, Z = rng.normal(size=(500, 125)), rng.normal(size=(500, 10))
    basis = np.linalg.qr(sm.add_constant(C))[0]
    for _ in range(1000):
        confounder, noise = rng.normal(size=(2, 500))
        d = 0.3 * Z.sum(axis=1) + confounder
        y, d, z = (v - basis @ (basis.T @ v) for v in (d + 0.5 * confounder + noise, d, Z))
        tests = teamiv.diagnostics(y, d, z, absorbed=125)
        rejected.append([tests.sargan.p_value < 0.05, tests.hansen_j.p_value < 0.05])
        kept_all.append(teamiv.ciiv(y, d, z, absorbed=125).valid.all())
    assert_allclose(np.mean(rejected, axis=0), 0.05, atol=0.02)
    assert 1 - np.mean(kept_all) == pytest.approx(0.1 / np.log(500), abs=0.012)


def test_wu_hausman(data):
    """linearmodels projects on the excluded instruments alone, so the controls go out first."""
    controls = sm.add_constant(np.column_stack([data.C, data.Z[:, ~data.valid]]))
    y, d, Z = (sm.OLS(v, controls).fit().resid for v in (data.y, data.d, data.Z[:, data.valid]))
    theirs = IV2SLS(y, controls, d, Z).fit().wu_hausman()
    ours = teamiv.diagnostics(*data.args, valid=data.valid).wu_hausman
    assert_allclose(ours, [theirs.stat, theirs.pval, theirs.df, theirs.df_denom], rtol=1e-6)


def test_each_variants_row(data):
    rows = teamiv.diagnostics(*data.args, valid=data.valid).variants
    X = sm.add_constant(np.column_stack([data.C, data.Z]))
    first, reduced = sm.OLS(data.d, X).fit(), sm.OLS(data.y, X).fit()
    assert_allclose(rows.f, first.tvalues[3:] ** 2)
    for fit, role in ((first, "exposure"), (reduced, "outcome")):
        assert_allclose(rows[[f"beta_{role}", f"se_{role}"]].T, [fit.params[3:], fit.bse[3:]])
    for row, alone in zip(rows.itertuples(), np.eye(len(rows), dtype=bool), strict=True):
        fits = plain_tsls(data, alone), plain_tsls(data, data.valid & ~alone)
        assert_allclose(
            [row.ratio, row.ratio_se, row.leave_one_out_beta, row.leave_one_out_se],
            [value for fit in fits for value in (fit.params["endog"], fit.std_errors["endog"])],
            rtol=1e-5,
        )


def p_value(test, data, valid, beta, **options):
    controls = np.column_stack([data.C, data.Z[:, ~valid]])
    return test(data.Z[:, valid], data.d[:, None], data.y, np.array([beta]), C=controls, **options)[
        1
    ]


@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        (teamiv.anderson_rubin, anderson_rubin_test, {"critical_values": "f"}),
        (teamiv.clr, conditional_likelihood_ratio_test, {}),
    ],
)
def test_sets_hold_what_the_test_accepts(data, ours, theirs, options):
    found = ours(*data.args, valid=data.valid, level=0.9)
    for beta in (-1e4, -3, 0, 0.8, 1, 1.3, 2, 5, 1e4):
        assert (beta in found) == (p_value(theirs, data, data.valid, beta, **options) >= 0.1)
    for end in filter(np.isfinite, np.ravel(found.intervals)):
        assert p_value(theirs, data, data.valid, end, **options) == pytest.approx(0.1, abs=1e-4)


def test_pairs_union_is_the_union_over_pairs(data):
    expected, each = teamiv.ConfidenceSet(), np.eye(data.Z.shape[1], dtype=bool)
    for j, k in zip(*np.triu_indices(len(each), 1), strict=True):
        expected |= teamiv.anderson_rubin(*data.args, valid=each[j] | each[k])
    assert_allclose(teamiv.pairs_union(*data.args).intervals, expected.intervals)


@pytest.mark.parametrize("strength", [0.4, 0.03])
def test_sets_cover_at_their_level_however_weak(strength):
    draws = [sample(seed, n=200, L=5, invalid=3, strength=strength) for seed in range(400)]
    for find in (teamiv.anderson_rubin, teamiv.clr):
        assert 0.915 < np.mean([1 in find(*s.args, valid=s.valid) for s in draws]) < 0.985
    assert np.mean([1 in teamiv.pairs_union(*s.args) for s in draws]) > 0.915  # 0.95 less 3 SE
