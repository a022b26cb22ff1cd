"""CIIV (Windmeijer, Liang, Hartwig and Bowden 2021): the largest group whose intervals overlap."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import chdtri

from teamiv.estimators.classical.many_teams import (
    direct_effects,
    linear_estimates,
    misfit_sd,
    residual_weights,
    robust_se,
    robust_team_se,
)
from teamiv.estimators.classical.two_stage import given_selection
from teamiv.estimators.classical.wald_tests import hansen_factor, linear_hansen
from teamiv.estimators.data import IVData, fit_arrays
from teamiv.estimators.models.variance import unit_totals
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.subsets import Nearby, solve_singles
from teamiv.estimators.result import Result, no_estimate

_STEPS_PER_PASS = 64
_STEPS_PER_CORE = 16
_RIDGE = 1e-3  # lets a singular sandwich serve as weights


def ciiv(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Result:
    """Narrow the ratio estimates' intervals until the largest overlapping group passes its test.

    The test is Sargan's, or Hansen's with HC0 errors if `robust`, at the level 0.1 / ln n. It
    relies on the valid instruments being the largest group that agrees.
    """
    return fit_arrays(locals(), fit_ciiv, "CIIV")


def fit_ciiv(data: IVData, robust: bool = False) -> Result:
    data.require_instruments(2, "CIIV")
    robust = robust or data.design.sandwich
    valid = _by_hansen(data) if robust else _by_sargan(data)
    method = "CIIV, robust" if robust else "CIIV"
    if valid is None:
        return Result(method=method, **no_estimate(data, "no_group"))
    return Result(method=method, **given_selection(data, valid, robust))


def _by_sargan(data: IVData) -> Mask | None:
    solve = Nearby(data.least_squares.inverse, data.least_squares.slopes)
    for groups in _narrowing(data, robust=False):
        statistics = linear_estimates(data, groups, solve(groups))[2]
        if (statistics <= _limit(data, groups)).any():
            return groups[np.nanargmin(statistics)]
    return None


def _by_hansen(data: IVData) -> Mask | None:
    """A group's J takes a sandwich of its own, so most groups are refuted by a bound below it."""
    data.design.require_clusters(data.L)
    form, steps = data.least_squares, _narrowing(data, robust=True)
    solve, weigh = Nearby(form.inverse, form.slopes), None
    # A pass over the rows serves many groups for little more than it serves one.
    while batch := list(islice(steps, _STEPS_PER_PASS)):
        groups = np.concatenate(batch)
        step = np.repeat(np.arange(len(batch)), [len(some) for some in batch])
        loadings, limit = solve(groups), _limit(data, groups)
        beta = linear_estimates(data, groups, loadings)[0]
        residuals = residual_weights(direct_effects(data, groups, loadings, beta), beta)
        refuted = _floor_from_cores(data, groups, step, solve, residuals) > limit
        refuted |= np.isnan(beta)
        while len(left := np.flatnonzero(~refuted)):
            shared = data.regressions.linear_sandwich()
            weigh = weigh or _weighing(data, shared.misfit_covariance(beta[left[0]]))
            weights, misfit = _contrasts(data, weigh(groups[left]))
            # The search is likely to end at the first group that passes by the shared sandwich.
            passes = _floor(data, misfit, _shared_sd(data, weights, beta[left])) <= limit[left]
            now = step[left] <= step[left[passes]].min(initial=len(batch))
            on_rows, left = np.pad(weights[now] @ form.inverse, [(0, 0), (0, 2)]), left[now]
            floor = _floor(data, misfit[now], robust_se(data, on_rows, residuals[left]))
            refuted[left] = ~(floor <= limit[left])
            if not len(left := left[~refuted[left]]):
                continue
            first, statistics = left[step[left] == step[left[0]]], []
            for place in first:
                statistic, variance = linear_hansen(data, groups[place], residuals[place])
                statistics.append(statistic)
            if min(statistics) <= limit[first[0]]:
                return groups[first[np.argmin(statistics)]]
            refuted[first], weigh = True, _weighing(data, variance)
    return None


def _weighing(data: IVData, variance: Floats) -> Nearby:
    """Later groups have nearly this sandwich, which makes their bounds nearly exact."""
    form = data.least_squares
    ridge = _RIDGE * variance.trace() / form.inverse.trace()
    return Nearby(variance + ridge * form.inverse if ridge > 0 else form.inverse, form.slopes)


def _limit(data: IVData, groups: Mask) -> Floats:
    return chdtri(groups.sum(axis=1) - 1, 0.1 / math.log(data.n))


def _narrowing(data: IVData, robust: bool) -> Iterator[Mask]:
    """The largest overlapping groups, smaller at each step. They use the linear model's ratios."""
    form, singles = data.least_squares, np.eye(data.L, dtype=bool)
    loadings = solve_singles(form.inverse, form.slopes, singles)
    ratio, se, _ = linear_estimates(data, singles, loadings)
    if robust:
        se = robust_team_se(data, singles, loadings, ratio)
    # Two intervals of ± ψ SE overlap while ψ is above this.
    parting = np.abs(ratio[:, None] - ratio) / (se[:, None] + se)
    groups, width = np.ones((1, data.L), bool), float(np.nan_to_num(parting).max())
    while len(groups):
        yield groups
        groups, width = _largest_groups(ratio - width * se, parting, width)


def _contrasts(data: IVData, loadings: Floats) -> tuple[Floats, Floats]:
    """a = A(Γ̂ − bγ̂) with aᵀγ̂ = 0, from the `loadings` A[γ̂, Γ̂]; and aᵀΓ̂."""
    form = data.least_squares
    strength, effect = (form.slopes[:, 0] @ loadings).T
    b = (effect / np.where(strength > 0, strength, np.nan))[:, None]
    weights = loadings[..., 1] - b * loadings[..., 0]
    return weights, (weights * (form.slopes[:, 1] - b * form.slopes[:, 0])).sum(axis=1)


def _floor(data: IVData, misfit: Floats, sd: Floats) -> Floats:
    """J ≥ (aᵀΓ̂)² / Var(aᵀΓ̂) for any a within the group that has aᵀγ̂ = 0.

    The bound is J itself if A, in `_contrasts`, inverts the group's sandwich.
    """
    return hansen_factor(data) * np.square(misfit / np.where(sd == 0, np.inf, sd))


def _shared_sd(data: IVData, weights: Floats, beta: Floats) -> Floats:
    """Of each aᵀ(Γ̂ − γ̂β), by the reduced form's sandwich and so with no pass over the rows."""
    shared = data.regressions.linear_sandwich()
    blocks = ((weights @ shared.covariance) * weights).sum(axis=-1)
    return misfit_sd(blocks, shared.beta_0[0] - beta)


def _floor_from_cores(
    data: IVData, groups: Mask, step: Ints, solve: Nearby, residuals: Floats
) -> Floats:
    """A looser bound at a small share of the cost, with one a for all groups of a run of steps.

    It lies within their core, the instruments that all of them hold. A group's residuals are the
    reduced form's plus Zδ. With t = Z(ZᵀZ)⁻¹a, the triangle inequality makes SD(aᵀΓ̂) at most
    that by the reduced form's sandwich, plus |Zδ| times the largest |t| of a person or cluster.
    """
    form, L, run = data.least_squares, data.L, step // _STEPS_PER_CORE
    cores = np.array([groups[run == number].all(axis=0) for number in range(run[-1] + 1)])
    weights, misfit = _contrasts(data, solve(cores))
    t = data.regressions.X.times(np.pad(form.inverse @ weights.T, [(0, 2), (0, 0)]))
    largest = unit_totals(np.square(t), data.clusters).max(axis=0)
    delta = residuals[:, :L] + residuals[:, L:] @ form.slopes.T
    squares = ((delta @ data.gram[:L, :L]) * delta).sum(axis=1)
    sd = _shared_sd(data, weights[run], -residuals[:, L]) + np.sqrt(largest[run] * squares)
    return _floor(data, misfit[run], sd)


@kernel("f8[::1], f8[:, ::1], f8")
def _largest_groups(lower: Floats, parting: Floats, width: float) -> tuple[Mask, float]:
    """The largest groups of two or more that overlap just below `width`, and where one breaks.

    Intervals that all overlap share the rightmost of their lower ends, so each such end names
    one candidate.
    """
    L = len(lower)
    groups = np.zeros((L, L), np.bool_)
    count, largest = 0, 2
    for j in range(L):
        size = 0
        for k in range(L):
            size += (k == j) | ((lower[k] <= lower[j]) & (parting[j, k] < width))
        if size > largest:
            count, largest = 0, size
        if size == largest:
            for k in range(L):
                groups[count, k] = (k == j) | ((lower[k] <= lower[j]) & (parting[j, k] < width))
            count += 1
    # Non-negative doubles are ordered as their bits are, and a maximum of integers vectorizes.
    bits, breaks = parting.view(np.int64), np.zeros(count, np.int64)
    for g in range(count):
        for j in range(L):
            if groups[g, j]:
                widest = breaks[g]
                for k in range(j):
                    widest = max(widest, bits[j, k] * (groups[g, k] & (parting[j, k] < width)))
                breaks[g] = widest
    first_break = width
    for value in breaks.view(np.float64):
        first_break = min(first_break, value)
    return groups[:count], first_break
