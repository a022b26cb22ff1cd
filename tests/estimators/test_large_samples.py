"""What spares a large sample its memory and its passes gives what the plain arithmetic gives."""

import numpy as np
import pytest

import teamiv
from teamiv.estimators.classical import wald_tests
from teamiv.estimators.classical.diagnostics import GivenValid
from teamiv.estimators.classical.many_teams import (
    direct_effects,
    linear_estimates,
    residual_weights,
)
from teamiv.estimators.classical.refinement import inverse_form
from teamiv.estimators.comparators import ciiv
from teamiv.estimators.data import prepare
from teamiv.estimators.models.variance import score_sandwich
from teamiv.estimators.numerics.dosages import ResidualDosages
from teamiv.estimators.numerics.subsets import Nearby
from tests.estimators.samples import beyond, sample
from tests.estimators.test_subsets import plain_ciiv


@pytest.mark.parametrize("covariates", [0, 3])
def test_residual_dosages_act_as_their_matrix(covariates):
    rng, n, L = np.random.default_rng(0), 40_001, 11
    calls = rng.uniform(0, 2, (L, n)).astype(np.float32)
    calls[rng.random((L, n)) < 0.05] = np.nan
    C = rng.normal(size=(n, covariates)) + np.nan_to_num(calls[:covariates].T)
    wide = calls.T.astype(float)
    expected = beyond(np.where(np.isnan(wide), np.nanmean(wide, axis=0), wide), C)
    basis = np.linalg.qr(C - C.mean(axis=0))[0]
    weights, values, some = rng.normal(size=(L, 3)), rng.normal(size=(2, n)), rng.permutation(n)

    def uses(Z):
        rows = [Z[:], Z[5:900:7], Z[n - 3 : n + 9], Z[some[:300]], Z[:, 1], Z[some[:300], 2]]
        return [*rows, Z @ weights, Z @ weights[:, 0], values @ Z, values[0] @ Z]

    one, two = (uses(ResidualDosages(calls, basis, threads)) for threads in (1, 2))
    for found, on_two_threads, wanted in zip(one, two, uses(expected), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-10, atol=1e-10)
        np.testing.assert_array_equal(found, on_two_threads)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_blocks_of_a_sandwich_whatever_the_residuals_sizes(clustered):
    rng, n = np.random.default_rng(1), 9000
    X, residuals = rng.normal(size=(n, 4)), rng.normal(size=(n, 4)) * [1, 1e-9, 1e5, 0]
    clusters = rng.permutation(n) // 3 if clustered else None
    scores = np.zeros((n // 3 if clustered else n, 4, 4))
    np.add.at(scores, clusters if clustered else np.arange(n), residuals[:, :, None] * X[:, None])
    expected = np.einsum("iaj,ibk->abjk", scores, scores) * (3000 / 2999 if clustered else 1)
    found = score_sandwich(X.__getitem__, residuals, clusters)
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    np.testing.assert_array_equal(found, score_sandwich(X.__getitem__, residuals, clusters, 2))


def uneven(clustered, n=12_000, L=160):
    """With skewed errors whose variance goes with the instruments."""
    s, rng = (
        sample(3, n=n, L=L, invalid=L // 2, strength=0.1, direct=0.08),
        np.random.default_rng(0),
    )
    y = s.y + (rng.exponential(size=n) - 1) * s.Z[:, :3].sum(axis=1) ** 1.5 / 2
    return s._replace(y=y), np.arange(n) // 2 if clustered else None


def plain_hansen(s, valid, clusters):
    """Two-step GMM's J, from the columns themselves."""
    y, d, Z = (beyond(v, s.C, s.Z[:, ~valid]) for v in (s.y, s.d, s.Z[:, valid]))
    fitted = Z @ np.linalg.lstsq(Z, d, rcond=None)[0]
    scores = Z * (y - d * (fitted @ y) / (fitted @ d))[:, None]
    if clusters is not None:
        scores = (scores[::2] + scores[1::2]) * np.sqrt(len(y) / (len(y) - 2))
    weight, of_d, of_y = np.linalg.inv(scores.T @ scores), d @ Z, y @ Z
    left = of_y - of_d * (of_d @ weight @ of_y) / (of_d @ weight @ of_d)
    return left @ weight @ left * (len(y) - s.C.shape[1]) / len(y)


@pytest.mark.parametrize("clustered", [False, True])
def test_hansens_j_without_its_own_sandwich(clustered, monkeypatch):
    s, clusters = uneven(clustered)
    data = prepare(*s.args, clusters=clusters)
    monkeypatch.delattr(wald_tests, "slope_sandwich")
    for valid in (s.valid, data.everyone, np.arange(data.L) < 3):
        found = GivenValid(data, valid).hansen_j().statistic
        assert found == pytest.approx(plain_hansen(s, valid, clusters), rel=1e-9)


def test_hansens_j_forms_its_sandwich_where_refining_fails(monkeypatch):
    s, _ = uneven(False)
    monkeypatch.setattr(wald_tests, "inverse_form", lambda *_: None)
    found = teamiv.diagnostics(*s.args, valid=s.valid).hansen_j.statistic
    assert found == pytest.approx(plain_hansen(s, s.valid, None), rel=1e-9)


def test_refining_gives_up_on_a_matrix_that_is_far_or_singular():
    b, spread = np.ones((200, 1)), np.geomspace(1e-6, 1, 200)[:, None]
    assert inverse_form(lambda x: spread * x, np.eye(200), b) is None
    assert inverse_form(lambda x: x, np.ones((200, 200)), b) is None


@pytest.mark.parametrize("clustered", [False, True])
def test_the_bound_from_cores_is_below_j_and_of_use(clustered):
    s, clusters = uneven(clustered, L=60)
    data = prepare(*s.args, clusters=clusters)
    form, groups = data.least_squares, np.arange(60) >= np.arange(60)[:, None]
    groups = np.vstack([groups[:47], groups[59], ~groups[30], groups[30]])  # cores of one and none
    loadings = form.loadings(groups)
    beta = linear_estimates(data, groups, loadings)[0]
    residuals = residual_weights(direct_effects(data, groups, loadings, beta), beta)
    solve = Nearby(form.inverse, form.slopes)
    floor = ciiv._floor_from_cores(data, groups, np.arange(50), solve, residuals)
    exact = np.array([plain_hansen(s, group, clusters) for group in groups])
    assert not (floor > exact + 1e-9).any()
    assert (floor[:32] > 0.1 * exact[:32]).all()


def test_robust_ciiv_in_a_large_sample():
    s, _ = uneven(False, n=6000)
    expected = plain_ciiv(prepare(*s.args, robust=True), robust=True)
    assert list(teamiv.ciiv(*s.args, robust=True).valid) == list(expected)
    assert 1 < expected.sum() < len(expected)
