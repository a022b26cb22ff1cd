"""CIIV (Windmeijer, Liang, Hartwig and Bowden 2021): the largest group whose intervals overlap."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import chdtri

from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.diagnostics import hansen_j
from teamiv.estimators.kclass import (
    direct_effects,
    k_class,
    linear_estimates,
    residual_weights,
    robust_se,
    robust_team_se,
)
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.result import GIVEN_SELECTION, Result, no_estimate
from teamiv.estimators.subsets import Nearby, solve_singles
from teamiv.estimators.wald_tests import hansen_factor

_STEPS_PER_PASS = 64


def ciiv(
    y: Any, d: Any, Z: Any, covariates: Any = None, *, robust: bool = False, absorbed: int = 0
) -> Result:
    """Narrow the ratio estimates' intervals until the largest overlapping group passes its test.

    The test is Sargan's, or Hansen's with HC0 errors if `robust`, at the level 0.1 / ln n. It
    relies on the valid instruments being the largest group that agrees.
    """
    return fit_ciiv(prepare(y, d, Z, covariates, absorbed=absorbed), robust)


def fit_ciiv(data: IVData, robust: bool = False) -> Result:
    data.require_instruments(2, "CIIV")
    robust = robust or data.setting.sandwich
    valid = _select(data, robust)
    fields = no_estimate(data, "no_group") if valid is None else k_class(data, valid, robust=robust)
    return Result(method="CIIV, robust" if robust else "CIIV", note=GIVEN_SELECTION, **fields)


def _select(data: IVData, robust: bool) -> Mask | None:
    if robust:
        data.setting.require_clusters(data.L)
    form = data.least_squares
    solve, steps = Nearby(form.inverse, form.slopes), _narrowing(data, robust)
    # A pass over the rows serves many groups for little more than it serves one.
    while batch := list(islice(steps, _STEPS_PER_PASS if robust else 1)):
        groups = np.concatenate(batch)
        loadings = solve(groups)
        beta, _, statistics = linear_estimates(data, groups, loadings)
        if robust:
            statistics = _hansen_floor(data, groups, loadings, beta)
        for step in batch:
            here, statistics = statistics[: len(step)], statistics[len(step) :]
            limit = chdtri(step[0].sum() - 1, 0.1 / math.log(data.n))
            for g in np.flatnonzero(here <= limit) if robust else ():
                here[g] = hansen_j(data, step[g])
            best = np.where(np.isnan(here), np.inf, here).argmin()
            if here[best] <= limit:
                return step[best]
    return None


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


def _hansen_floor(data: IVData, groups: Mask, loadings: Floats, beta: Floats) -> Floats:
    """A bound below each group's J, which spares most of them a sandwich of their own.

    J ≥ (aᵀΓ̂)² / Var(aᵀΓ̂) for any a with aᵀγ̂ = 0, and Sargan's weights are nearly the best such a.
    """
    form = data.least_squares
    weights = loadings[..., 1] - beta[:, None] * loadings[..., 0]
    misfit = (weights * (form.slopes[:, 1] - beta[:, None] * form.slopes[:, 0])).sum(axis=1)
    residuals = residual_weights(direct_effects(data, groups, loadings, beta), beta)
    se = robust_se(data, np.pad(weights @ form.inverse, [(0, 0), (0, 2)]), residuals)
    return hansen_factor(data.stages) * np.square(misfit / np.where(se > 0, se, np.inf))


@kernel("f8[::1], f8[:, ::1], f8")
def _largest_groups(lower: Floats, parting: Floats, width: float) -> tuple[Mask, float]:
    """The largest groups of two or more that overlap just below `width`, and where one breaks.

    Intervals that all overlap share the rightmost of their lower ends, so each such end names
    one candidate.
    """
    L = len(lower)
    groups = np.zeros((L, L), np.bool_)
    found, largest = 0, 2
    for j in range(L):
        size = 0
        for k in range(L):
            size += (k == j) | ((lower[k] <= lower[j]) & (parting[j, k] < width))
        if size > largest:
            found, largest = 0, size
        if size == largest:
            for k in range(L):
                groups[found, k] = (k == j) | ((lower[k] <= lower[j]) & (parting[j, k] < width))
            found += 1
    # Non-negative doubles are ordered as their bits are, and a maximum of integers vectorizes.
    bits, breaks = parting.view(np.int64), np.zeros(found, np.int64)
    for g in range(found):
        for j in range(L):
            if groups[g, j]:
                widest = breaks[g]
                for k in range(j):
                    widest = max(widest, bits[j, k] * (groups[g, k] & (parting[j, k] < width)))
                breaks[g] = widest
    first_break = width
    for value in breaks.view(np.float64):
        first_break = min(first_break, value)
    return groups[:found], first_break
