"""The shortcuts for many instruments give what a fit of each subset gives."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

import teamiv
from teamiv.estimators.classical.diagnostics import GivenValid, ratio_estimates
from teamiv.estimators.classical.many_teams import linear_estimates
from teamiv.estimators.classical.wald_tests import linear_hansen
from teamiv.estimators.comparators import ciiv
from teamiv.estimators.data import prepare
from teamiv.estimators.numerics.subsets import Nearby, solve_less_one, solve_singles
from tests.estimators.samples import sample


def test_each_solver_solves_its_subsets():
    rng = np.random.default_rng(0)
    matrix, rhs = np.cov(rng.normal(size=(60, 90))), rng.normal(size=(60, 2))
    alone, some = np.eye(60, dtype=bool), rng.random(60) < 0.7
    wandering = np.cumsum(rng.random((80, 60)) < 0.03, axis=0) % 2 == 0
    for subsets, solve in [
        (alone, solve_singles),
        (some & ~alone, solve_less_one),
        (alone[3] & ~alone, solve_less_one),
        (wandering, lambda matrix, rhs, subsets: Nearby(matrix, rhs)(subsets)),
    ]:
        for subset, found in zip(subsets, solve(matrix, rhs, subsets), strict=True):
            expected = np.linalg.solve(matrix[np.ix_(subset, subset)], rhs[subset])
            np.testing.assert_allclose(found[subset], expected, atol=1e-9)
            assert not found[~subset].any()


def plain_ciiv(data, robust):
    """Narrow until every largest group has broken, and test each group in full."""
    ratio, se = ratio_estimates(data)
    parting = np.abs(ratio[:, None] - ratio) / (se[:, None] + se)
    groups = np.ones((1, data.L), bool)
    while (size := groups[0].sum()) > 1:
        fits = (
            [GivenValid(data, g).hansen_j().statistic for g in groups]
            if robust
            else linear_estimates(data, groups)[2]
        )
        if min(fits) <= chi2.isf(0.1 / math.log(data.n), size - 1):
            return groups[np.argmin(fits)]
        width = min(parting[np.ix_(g, g)].max() for g in groups) * (1 - 1e-12)
        lower, upper = ratio - width * se, ratio + width * se
        groups = (lower <= lower[:, None]) & (lower[:, None] < upper)
        groups = groups[groups.sum(axis=1) == groups.sum(axis=1).max()]
    return None


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_ciiv_with_many_instruments(seed, robust):
    s = sample(seed, n=1500, L=120, invalid=85, direct=1.5)
    expected = plain_ciiv(prepare(*s.args, robust=robust), robust)
    assert list(teamiv.ciiv(*s.args, robust=robust).valid) == list(expected)
    assert 1 < expected.sum() < 110


def test_robust_ciiv_needs_few_sandwiches_where_sargans_bound_is_loose(monkeypatch):
    """With an instrument to every four clusters, J is far above the bound from Sargan's weights."""
    s, made = sample(0, n=1000, L=120, invalid=60, direct=0.3), []
    data = prepare(*s.args, clusters=np.arange(1000) // 2)
    expected = plain_ciiv(data, robust=True)
    monkeypatch.setattr(ciiv, "linear_hansen", lambda *a: made.append(1) or linear_hansen(*a))
    assert list(ciiv.fit_ciiv(data).valid) == list(expected)
    assert 1 < len(made) < 10
