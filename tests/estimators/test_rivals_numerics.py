"""The rivals' inner steps against slow, plain versions."""

import numpy as np
import pytest
from scipy import optimize, stats

import teamiv
from teamiv.estimators.comparators import centres
from teamiv.estimators.comparators.cliques import largest_cliques
from teamiv.estimators.comparators.many_instruments import modified_cragg_donald
from teamiv.estimators.comparators.searching import _Search
from teamiv.estimators.comparators.voting import Voters
from teamiv.estimators.data import prepare
from tests.estimators.samples import beyond, sample


@pytest.mark.parametrize("L", [3, 4, 15, 120])
def test_medians_interpolate(L):
    rng = np.random.default_rng(L)
    ratios, weights = rng.standard_cauchy((50, L)), rng.exponential(size=L) ** 3
    for row, found in zip(ratios, centres.medians(ratios, weights), strict=True):
        w = weights[np.argsort(row)]
        assert found == pytest.approx(np.interp(0.5, (w.cumsum() - w / 2) / w.sum(), np.sort(row)))


@pytest.mark.parametrize("L", [3, 4, 15, 120])
def test_modes_are_the_highest_points_even_beside_a_wild_ratio(L):
    rng = np.random.default_rng(L)
    ratios, weights = rng.standard_cauchy((40, L)), rng.exponential(size=L)
    ratios[::2, 0], weights[0] = -1e9, 1e-3
    for row, found in zip(ratios, centres.modes(ratios, weights), strict=True):
        h = 0.9 * min(row.std(ddof=1), stats.median_abs_deviation(row, scale="normal")) * L**-0.2
        points = np.append(
            row[:, None] + h * np.linspace(-1, 1, 41), found + h * np.r_[-1e-4, 1e-4, 0]
        )
        density = np.exp(-np.square((points[:, None] - row) / h) / 2) @ weights
        assert density[-1] > density[-3:-1].max()
        assert density[-1] > 0.999 * density.max()


def test_wit_se_is_the_curvature_of_the_random_effects_likelihood():
    """With many weak instruments, where it is far from LIML's usual SE."""
    y, d, Z, C = sample(3, n=300, L=40, invalid=0, strength=0.1).args
    fit = teamiv.wit(y, d, Z, C)
    controls = np.column_stack([C, Z[:, ~fit.valid]])
    both = beyond(np.column_stack([d, y]), controls)
    basis = np.linalg.qr(beyond(Z[:, fit.valid], controls))[0]
    k, rest = basis.shape[1], len(y) - 1 - controls.shape[1] - basis.shape[1]
    explained = both.T @ basis @ basis.T @ both

    def loss(others, beta):
        """The instruments' k directions have the errors' covariance, plus a signal along (1, β)."""
        root = np.array([[others[0], 0], [others[1], others[2]]])
        noise = root @ root.T
        signal = noise + others[3] ** 2 * np.outer([1, beta], [1, beta])
        parts = [(rest, noise, both.T @ both - explained), (k, signal, explained)]
        return (
            sum(m * np.linalg.slogdet(V)[1] + np.trace(np.linalg.solve(V, W)) for m, V, W in parts)
            / 2
        )

    step = fit.se / 20
    left, centre, right = (
        optimize.minimize(loss, np.ones(4), (fit.beta + shift,)).fun for shift in (-step, 0, step)
    )
    assert min(left, right) > centre
    assert fit.se == pytest.approx(step / np.sqrt(left + right - 2 * centre), rel=1e-3)
    assert fit.se > 1.15 * teamiv.liml(y, d, Z, C, valid=fit.valid).se


def test_modified_cragg_donald_keeps_its_level_with_half_as_many_instruments_as_rows():
    p_values = []
    for seed in range(400):
        data = prepare(*sample(seed, n=120, L=60, invalid=0).args)
        explained = data.least_squares.explained(data.everyone[None])[0]
        p_values.append(modified_cragg_donald(data, explained, data.L))
    assert np.mean(np.less(p_values, 0.1)) == pytest.approx(0.1, abs=0.045)  # three SEs


def random_graph(rng, size, density):
    upper = np.triu(rng.random((size, size)) < density, 1)
    return upper | upper.T | np.eye(size, dtype=bool)


@pytest.mark.parametrize("density", [0, 0.2, 0.5, 0.8, 0.95, 1])
def test_cliques_against_every_subset(density):
    rng = np.random.default_rng(0)
    for size in [1, 2, *[11] * 25]:
        graph = random_graph(rng, size, density)
        subsets = np.arange(2**size)[:, None] >> np.arange(size) & 1
        sizes = subsets.sum(axis=1) * (((subsets @ ~graph) * subsets).sum(axis=1) == 0)
        largest = {tuple(np.flatnonzero(row)) for row in subsets[sizes == sizes.max()]}
        for most in (1, 3, 1000):
            members, proven = largest_cliques(graph, most)
            found = set(map(tuple, members))
            assert proven and found <= largest
            assert len(found) == len(members) == min(most, len(largest))


def test_a_hard_graph_stops_the_clique_search_with_a_clique():
    graph = random_graph(np.random.default_rng(0), 300, 0.9)
    members, proven = largest_cliques(graph, 5)
    assert not proven
    assert all(graph[np.ix_(clique, clique)].all() and len(clique) > 30 for clique in members)


@pytest.mark.parametrize("seed", range(12))
def test_searching_against_a_walk_along_the_grid(seed):
    """Some instruments are weak enough to fit every large effect; the grid has several pieces."""
    y, d, Z, C = sample(seed, n=400, L=30, invalid=12, strength=0.3, direct=1.5).args
    data = prepare(y, d, Z, C)
    voters = Voters.relevant(data, sandwich=True)
    search, form = _Search.of(data, voters), voters.form
    pieces = zip(search.starts, np.diff(search.before), strict=True)
    grid = np.concatenate([start + search.step * np.arange(count) for start, count in pieces])
    misfits = np.array([form.misfit(b) ** 2 / form.misfit_covariance(b).diagonal() for b in grid])
    for cut in (0.3, 2, 4):
        counts = (misfits < cut**2).sum(axis=1)
        runs = search.runs(voters.gamma[None], form.Gamma[None], cut)
        assert (np.repeat(runs[0][0], np.diff(runs[1][0]).astype(int)) == counts).all()
        best = grid[counts == counts.max()]
        assert search.span(runs, counts.max() - 1).intervals == [pytest.approx(best[[0, -1]])]
