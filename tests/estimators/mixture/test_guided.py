"""The guided mixture: what it makes of a GWAS's effects."""

import numpy as np
import pytest
from scipy import optimize, stats

import teamiv
from teamiv.estimators.data import prepare
from teamiv.estimators.data.weights import read_weights
from teamiv.estimators.mixture import strength
from teamiv.estimators.mixture.guidance import Guide, guide_from, predicted


def cohort(seed, L=60, n=1500, f=2.0, linkage=0.0, direct=0.0):
    """y, d, Z, and the true joint and marginal effects. A tenth have the `direct` effect."""
    rng, places = np.random.default_rng(seed), np.arange(L)
    correlation = linkage ** abs(places[:, None] - places) * (places[:, None] // 3 == places // 3)
    Z = rng.normal(size=(n, L)) @ np.linalg.cholesky(correlation).T
    gamma, (v, e) = rng.uniform(0.3, 1.6, L) * np.sqrt(f / n), rng.normal(size=(2, n))
    d = Z @ gamma + v
    y = 0.3 * d + Z @ (direct * (places % 10 == 0)) / np.sqrt(n) + 0.7 * (v + e)
    return y, d, Z, gamma, correlation @ gamma


def test_it_has_the_scores_precision_and_resists_what_ruins_the_score():
    errors = []
    for seed in range(8):
        y, d, Z, gamma, _ = cohort(seed, direct=7)
        guided, unguided = (teamiv.team_mixture(y, d, Z, weights=w) for w in (gamma, None))
        valid = np.arange(60) % 10 > 0
        oracle = teamiv.allele_score(y, d, Z[:, valid], Z[:, ~valid], weights=gamma[valid])
        score = teamiv.allele_score(y, d, Z, weights=gamma)
        errors.append(
            [abs(fit.beta - oracle.beta) / oracle.se for fit in (guided, unguided, score)]
        )
    guided, unguided, score = np.mean(errors, axis=0)
    assert guided < 1 < 3 < score
    assert guided < unguided


def test_the_unit_and_sign_of_the_weights_and_the_coding_change_nothing():
    y, d, Z, gamma, _ = cohort(1)
    signs, se = np.where(np.arange(60) % 3, 1, -1), np.full(60, 0.005)
    fit = teamiv.team_mixture(y, d, Z, weights=gamma, weights_se=se)
    other = teamiv.team_mixture(y, d, Z * signs, weights=-40 * gamma * signs, weights_se=40 * se)
    assert fit.method == "Guided TEAM mixture (teamiv extension)"
    assert other.beta == pytest.approx(fit.beta, abs=0.1 * fit.se)


@pytest.mark.parametrize("joint", [True, False], ids=["joint", "marginal"])
def test_under_linkage_it_finds_the_joint_effects_from_either_kind_of_weight(joint):
    y, d, Z, gamma, marginal = cohort(2, n=6000, f=8, linkage=0.7)
    weights = read_weights(gamma if joint else marginal, None, d, Z)
    guide = guide_from(weights, prepare(y, d, Z).summary)
    assert np.corrcoef(marginal, gamma)[0, 1] < 0.8
    assert np.corrcoef(guide.effects[:, 0], gamma)[0, 1] > 0.97


def test_the_prior_is_the_one_of_greatest_likelihood():
    rng, L = np.random.default_rng(3), 200
    b, groups = rng.exponential(2, L), [np.arange(L).reshape(-1, 2)]
    noise = np.array([[1, -0.6], [-0.6, 1]])
    gamma = 1.5 * b + rng.normal(0, np.sqrt(0.5 + 0.1 * b**2))
    gamma += rng.multivariate_normal([0, 0], noise, L // 2).ravel()
    guide = Guide(b[:, None], np.full((L, 1), 1e-12))
    mean, variance = predicted(gamma, groups, [np.tile(noise, (L // 2, 1, 1))], guide)

    def loss(x):
        covariance = np.kron(np.eye(L // 2), noise) + np.diag(x[1] ** 2 + x[2] ** 2 * b**2)
        errors = gamma - x[0] * b
        return np.linalg.slogdet(covariance)[1] + errors @ np.linalg.solve(covariance, errors)

    kappa, omega, tau = optimize.minimize(loss, [1, 1, 0.5]).x
    np.testing.assert_allclose(mean, kappa * b, rtol=1e-3)
    np.testing.assert_allclose(variance, omega**2 + tau**2 * b**2, rtol=1e-2)


def test_useless_and_missing_weights_leave_the_unguided_prior():
    rng, L = np.random.default_rng(4), 200
    gamma = 3 * rng.choice([-1, 1], L) + stats.norm.ppf(rng.random(L))
    data = gamma, [np.arange(L)[:, None]], [np.ones((L, 1, 1))]

    def shrunk(weights):
        guide = None if weights is None else Guide(weights[:, None], np.zeros((L, 1)))
        mean, variance = map(np.ravel, strength.for_one(*data, guide))
        return (gamma + mean / variance) / (1 + 1 / variance)

    assert np.abs(shrunk(rng.normal(size=L)) - shrunk(None)).mean() < 0.03
    partly = shrunk(np.where(np.arange(L) < 50, np.nan, np.sign(gamma)))
    np.testing.assert_allclose(partly[:50], shrunk(None)[:50])


def test_two_exposures_are_guided_by_a_column_each():
    rng, n, L = np.random.default_rng(5), 2000, 60
    Z, v = rng.normal(size=(n, L)), rng.normal(size=(n, 2))
    gamma = rng.uniform(0.02, 0.05, (L, 1)) * np.eye(2)[np.arange(L) % 2]
    D = Z @ gamma + v
    y = D @ [0.3, -0.2] + v @ [0.6, 0.6] + 0.5 * rng.normal(size=n)
    weights = np.where(gamma > 0, gamma, np.nan)
    scores = teamiv.allele_score(y, D, Z, weights=weights)
    for guided, score in zip(teamiv.team_mixture(y, D, Z, weights=weights), scores, strict=True):
        assert guided.beta == pytest.approx(score.beta, abs=0.6 * score.se)


def test_ses_without_weights_are_refused():
    with pytest.raises(ValueError, match="weights_se needs weights"):
        teamiv.team_mixture(*cohort(0)[:3], weights_se=np.ones(60))
