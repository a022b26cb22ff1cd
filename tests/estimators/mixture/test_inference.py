"""The compiled model and its sampler against a plain version, and against its own prior."""

import numpy as np
import pytest
from scipy import stats

from teamiv.estimators.mixture import inference, sampler
from teamiv.estimators.mixture.model import Model
from tests.estimators.mixture import plain

GAMMA = np.array([3.0, 4.5, 5.0, 6.0, 7.5, 9.0])
DATA = {
    "agreeing": 0.3 * GAMMA + [0.4, -0.9, 1.1, 0.2, -0.5, 0.7],
    "one-sided": -0.2 * GAMMA + [8.4, -0.9, 7.1, 0.2, 9.5, 0.7],
    "rival pathways": GAMMA * [0.8, -0.5, 0.8, -0.5, -0.5, 0.8],
    "background": np.array([2.9, -2.2, 3.1, -1.5, 0.3, 4.0]),
}


def particles(count, gamma=GAMMA):
    x = np.ascontiguousarray(plain.draw(np.random.default_rng(0), count, gamma), np.float32)
    return x, plain.parameters(x.astype(float))


@pytest.mark.parametrize("gamma", [GAMMA, np.full(6, 12.0)], ids=["uneven", "even"])
@pytest.mark.parametrize("y", DATA.values(), ids=DATA)
def test_the_density_and_the_teams_are_the_plain_ones(y, gamma):
    x, p = particles(1024, gamma)
    model = Model(plain.problem(y, gamma))
    fit, teams = plain.likelihood(p, y, gamma)
    prior = stats.norm.logpdf([*x[:10], *p.direct * plain.rms(gamma) / 10.5]).sum(axis=0)
    prior += stats.t(5).logpdf(p.c * np.sqrt(5)) - plain.crowding(p, gamma)
    expected = np.array([prior, fit - plain.plurality(p, y, gamma)])
    assert np.ptp(model.log_density(x) - expected, axis=1).max() < 2e-3  # up to constants
    assert model.membership(x) == pytest.approx(teams.transpose(1, 0, 2), abs=1e-4)


def linked(y, x, p, r):
    """The filter's log-likelihood of four linked instruments, and the exact one."""
    gamma, correlation = GAMMA[:4], r ** np.abs(np.subtract.outer(range(4), range(4)))
    model = Model(plain.problem(y, gamma, correlation))
    filtered = model._run(model.teams(x))[0]
    exact = plain.linked_likelihood(p, y, gamma, correlation)
    return filtered - 2 * np.log(2 * np.pi), exact


def test_the_linked_likelihood_is_exact_where_the_teams_are_not_in_doubt():
    x, _ = particles(32)
    x[1:5], x[6], x[10] = -3, -3, np.linspace(0.2, 0.4, 32)  # only the valid team's core
    y = 0.3 * GAMMA[:4] + [0.4, 0.6, 0.1, -0.2]
    filtered, exact = linked(y, x, plain.parameters(x.astype(float)), 0.9)
    assert filtered == pytest.approx(exact, abs=0.02)  # the strays' part


@pytest.mark.parametrize("name", ["agreeing", "one-sided"])
def test_and_near_the_sum_over_all_assignments_elsewhere(name):
    (x, p), y = particles(512), DATA[name][:4]
    filtered, exact = linked(y, x, p, 0.7)
    weight = np.exp(exact - exact.max())
    ignoring = plain.likelihood(p, y, GAMMA[:4])[0]
    gap, gap_ignoring = (
        np.average(abs(own - exact), weights=weight) for own in (filtered, ignoring)
    )
    assert gap < min(0.1, gap_ignoring / 3)


@pytest.mark.parametrize("y", DATA.values(), ids=DATA)
def test_the_posterior_is_that_of_importance_sampling(y):
    rng = np.random.default_rng(1)
    x = plain.draw(rng, 600_000, GAMMA)
    fit = plain.likelihood(plain.parameters(x), y, GAMMA)[0]
    p = plain.parameters(x[:, fit > fit.max() - 12])  # the rest weigh nothing
    fit, teams = plain.likelihood(p, y, GAMMA)
    weight = np.exp(fit - plain.crowding(p, GAMMA) - plain.plurality(p, y, GAMMA))
    weight /= weight.sum()
    assert 1 / (weight @ weight) > 400
    beta = rng.normal(p.c, np.sqrt(plain.unseen_variance(p, y, GAMMA)))

    found = inference.infer(plain.problem(y, GAMMA), 0)
    effect, grid = found.effects[0], np.linspace(-1.5, 1.5, 61)
    assert found.converged
    assert effect.below(grid) == pytest.approx((beta < grid[:, None]) @ weight, abs=0.08)
    pieces = effect.highest_density(0.95).intervals
    assert sum(weight[(a < beta) & (beta < b)].sum() for a, b in pieces) == pytest.approx(
        0.95, abs=0.03
    )
    assert found.p_team[:, 0] == pytest.approx(teams[0] @ weight, abs=0.08)
    assert found.p_background == pytest.approx(weight[p.tau > 0].sum(), abs=0.08)


def test_the_truth_has_a_uniform_rank_on_draws_from_the_prior():
    """Keeping a draw with the chance that its charges leave makes it one from the whole model."""
    rng, gamma = np.random.default_rng(2), np.linspace(3, 12, 16)
    p = plain.parameters(x := plain.draw(rng, 3000, gamma))
    y = plain.outcomes(rng, p, gamma)
    kept = rng.exponential(size=3000) > plain.crowding(p, gamma) + plain.plurality(p, y, gamma)
    rows, ranks = [5, 10], []  # the background, and the slope
    for k in np.flatnonzero(kept)[:300]:
        run = sampler.run(Model(plain.problem(y[:, k], gamma)), rng, 1)
        ranks.append(np.mean(run.particles[rows] < x[rows, k, None], axis=1))
    assert len(ranks) == 300
    for own in np.transpose(ranks):
        assert stats.kstest(own, "uniform").pvalue > 0.01
        assert 0.92 <= np.mean(abs(own - 0.5) < 0.475) <= 0.98
