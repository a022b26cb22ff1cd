"""The rivals' inner steps against slow, plain versions."""

import numpy as np
import pytest
from scipy import optimize, stats

import teamiv
from teamiv.estimators.data import prepare
from teamiv.estimators.rivals import centres
from teamiv.estimators.rivals.many_instruments import modified_cragg_donald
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
