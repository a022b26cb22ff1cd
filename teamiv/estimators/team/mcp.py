"""Cross-validated MCP paths for a group of regressions, one in each lane."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.jit import inlined, kernel
from teamiv.estimators.numerics.lanes import (
    WIDTH,
    entry,
    less_products,
    load,
    magnitude,
    spread,
    square_root,
    store,
    where,
)
from teamiv.estimators.team.descent import MAX_SWEEPS, STEPS, descend

TOLERANCE = 1e-4  # in SDs of y
CONSTANT = 1e-10  # a share of the column's variance in the full data


class Regressions(NamedTuple):
    """Each lane regresses y on some of the columns [x₁, …, xₘ, y, 1], and on a free column.

    m is even. The last axis of each array is the lane.
    """

    grams: Floats
    """The columns' cross-products in each fold; the last axis is 1 long if the lanes share them."""
    inside: Floats
    """1 for each x that the lane uses, else 0."""
    free: Floats
    """The free column, as weights on the x."""


class Paths(NamedTuple):
    """The last axis of each array is the lane."""

    top: Floats
    """The largest penalty."""
    errors: Floats
    """The mean held-out squared residual at each of the STEPS penalties."""
    coefficients: Floats
    """Penalties by x: the full-data fits per SD of each x, as far as the least error and then 0."""
    best_residuals: Floats
    """Folds by columns: the weights that give the held-out residuals of least error."""


class _Training(NamedTuple):
    """A training set, standardized. Vectors are in the order x₁, …, xₘ, the free column, y."""

    mean: Floats
    unit: Floats
    """1/SD, or 0 for a constant column."""
    corr: Floats
    with_free: Floats
    with_y: Floats
    tolerance: Floats
    top: Floats
    """Just above the penalty at which the first x enters, given the free column."""


def cross_validate(regressions: Regressions, whole_path: bool = False) -> Paths:
    """`whole_path` continues the full-data fits beyond the penalty of least error."""
    grams, inside, free = regressions
    m, total = len(inside), grams.sum(axis=0)
    full = _Training(*_standardize(total, np.zeros_like(total), inside, free))
    in_use = inside.any(axis=0)

    def fit(data: _Training, steps: Any, path: Floats) -> None:
        arrays = data.corr, data.with_free, data.with_y, inside, full.top, data.tolerance
        if not descend(*arrays, steps, path):
            warnings.warn(
                f"an MCP fit did not converge in {MAX_SWEEPS} sweeps; prune correlated instruments",
                RuntimeWarning,
                stacklevel=2,
            )

    paths, errors = np.zeros((len(grams) + 1, STEPS, m + 2, WIDTH)), np.zeros((STEPS, WIDTH))
    every_step = STEPS * in_use
    for fold, path in zip(grams, paths, strict=False):
        training = _Training(*_standardize(total, fold, inside, free))
        fit(training, every_step, path)
        _add_errors(fold, free, training.mean, training.unit, path, errors)
    best = errors.argmin(axis=0)
    fit(full, every_step if whole_path else (best + 1) * in_use, paths[-1])
    residuals = paths[:-1, best, :, np.arange(WIDTH)].transpose(1, 2, 0)
    return Paths(full.top, errors / total[-1, -1, 0], paths[-1, :, :m], residuals)


@inlined
def _inverse_sd(variance: Any, full_square: Any) -> Any:
    varies = variance > spread(CONSTANT) * full_square
    return where(varies, spread(1.0) / square_root(variance), spread(0.0))


@kernel("f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1]")
def _standardize(total: Floats, fold: Floats, inside: Floats, free: Floats) -> tuple[Floats, ...]:
    """The fields of `_Training`, for the rows outside this fold."""
    m, zero = len(inside), spread(0.0)
    y, one = m, m + 1
    mean, unit = np.empty((m + 2, WIDTH)), np.empty((m + 1, WIDTH))
    with_free, with_y = np.empty((m + 1, WIDTH)), np.empty((m + 1, WIDTH))
    corr, tolerance, top = np.empty((m, m, total.shape[2])), np.empty(WIDTH), np.empty(WIDTH)
    n = entry(total, one, one)
    share = spread(1.0) / (n - entry(fold, one, one))

    def moment(i: int, j: int) -> Any:
        return (entry(total, i, j) - entry(fold, i, j)) * share

    mean_y = moment(one, y)
    for j in range(m):
        centre = moment(one, j)
        store(mean, j, centre)
        store(unit, j, _inverse_sd(moment(j, j) - centre * centre, entry(total, j, j) / n))

    free_mean = free_variance = free_square = free_y = zero
    for i in range(m):
        on_free = full_on_free = zero
        for j in range(m):
            covariance = moment(i, j) - load(mean, i) * load(mean, j)
            on_free = on_free + covariance * load(free, j)
            full_on_free = full_on_free + entry(total, i, j) * load(free, j)
            correlation = covariance * load(unit, i) * load(unit, j)
            if corr.shape[2] == 1:
                store(top, 0, correlation)
                corr[i, j, 0] = top[0]
            else:
                store(corr, i * m + j, correlation)
        on_y, weight = moment(i, y) - load(mean, i) * mean_y, load(free, i)
        store(with_free, i, on_free * load(unit, i))
        store(with_y, i, on_y * load(unit, i))  # y keeps its scale: one grid serves every fold
        free_mean = free_mean + weight * load(mean, i)
        free_variance = free_variance + weight * on_free
        free_square = free_square + weight * full_on_free
        free_y = free_y + weight * on_y

    free_unit = _inverse_sd(free_variance, free_square / n)
    store(mean, m, free_mean)
    store(mean, m + 1, mean_y)
    store(unit, m, free_unit)
    store(with_free, m, free_unit > zero)
    store(with_y, m, free_y * free_unit)
    largest = zero
    for j in range(m):
        store(with_free, j, load(with_free, j) * free_unit)
        beyond_free = load(with_y, j) - load(with_free, j) * load(with_y, m)
        largest = max(largest, magnitude(beyond_free) * load(inside, j))
    store(top, 0, largest * spread(1.000001))
    sd_y = square_root(max(moment(y, y) - mean_y * mean_y, zero))
    store(tolerance, 0, max(spread(TOLERANCE) * sd_y, spread(1e-12)))
    return mean, unit, corr, with_free, with_y, tolerance, top


@kernel("f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1]")
def _add_errors(
    fold: Floats, free: Floats, mean: Floats, unit: Floats, path: Floats, errors: Floats
) -> None:
    """Turn each fit of `path` into the weights r of its residual, and add rᵀ fold r to `errors`."""
    m, zero = len(free), spread(0.0)
    columns = np.arange(m + 2)
    for step in range(STEPS):
        weights = path[step]
        on_free, intercept = load(weights, m) * load(unit, m), load(mean, m + 1)
        for j in range(m):
            slope = load(weights, j) * load(unit, j) + on_free * load(free, j)
            intercept = intercept - slope * load(mean, j)
            store(weights, j, zero - slope)
        store(weights, m, spread(1.0))
        store(weights, m + 1, zero - intercept)
        total = zero
        for j in range(0, m + 2, 2):
            first, second = load(weights, j), load(weights, j + 1)
            a, b = less_products(zero, zero, fold, j, columns, weights, 0, j)
            b = b - entry(fold, j + 1, j) * first
            total = total + first * (first * entry(fold, j, j) - a - a)
            total = total + second * (second * entry(fold, j + 1, j + 1) - b - b)
        store(errors, step, load(errors, step) + total)
