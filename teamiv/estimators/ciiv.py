"""CIIV (Windmeijer, Liang, Hartwig and Bowden 2021): the largest group whose intervals overlap."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtri

from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.diagnostics import hansen_j, ratio_estimates
from teamiv.estimators.kclass import k_class, linear_estimates
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.result import GIVEN_SELECTION, Result, no_estimate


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
    ratio, se = ratio_estimates(data, robust)
    # Two intervals of ± ψ SE overlap while ψ is above this.
    parting = np.abs(ratio[:, None] - ratio) / (se[:, None] + se)
    groups, width = np.ones((1, data.L), bool), float(np.nan_to_num(parting).max())
    while len(groups):
        if robust:
            statistics = np.array([hansen_j(data, group) for group in groups])
        else:
            statistics = linear_estimates(data, groups)[2]
        best = np.where(np.isnan(statistics), np.inf, statistics).argmin()
        if statistics[best] <= chdtri(groups[best].sum() - 1, 0.1 / math.log(data.n)):
            return groups[best]
        groups, width = _largest_groups(ratio - width * se, parting, width)
    return None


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
            groups[found, k] = k == j or (lower[k] <= lower[j] and parting[j, k] < width)
            size += groups[found, k]
        if size > largest:
            for k in range(L):
                groups[0, k] = groups[found, k]
            found, largest = 1, size
        elif size == largest:
            found += 1
    first_break = width
    for g in range(found):
        breaks = 0.0
        for j in range(L):
            for k in range(j):
                if groups[g, j] and groups[g, k] and breaks < parting[j, k] < width:
                    breaks = parting[j, k]
        first_break = min(first_break, breaks)
    return groups[:found], first_break
