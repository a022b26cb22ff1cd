"""The SE of each window's least cross-validated error: the one step that revisits the rows."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.lanes import WIDTH, less_products, load, spread, store
from teamiv.estimators.team.mcp import Paths

_TILE = 128  # rows that stay in the cache while every group visits them; even


class Residuals(NamedTuple):
    """A group's held-out residuals, as weights on the few columns of the rows that it uses."""

    columns: Ints
    weights: Floats
    """Folds by columns by lanes."""
    mean_square: Floats


def residuals_of_rows(data: IVData, paths: Paths) -> Residuals:
    """Those of least error, which `paths` gives as weights on [Z, d, y, 1]."""
    weights = paths.best_residuals
    on_rows = weights.reshape(-1, data.L + 3) @ data.standardizer.T
    return Residuals(*_in_lanes(on_rows.reshape(weights.shape), paths.errors))


def error_se(data: IVData, groups: list[Residuals]) -> Floats:
    """Groups by lanes: the SD of the n held-out squared residuals over √n, in one pass."""
    bounds = np.array([0, *accumulate(len(group.columns) for group in groups)])
    columns = np.concatenate([group.columns for group in groups])
    weights = np.concatenate([group.weights for group in groups], axis=1)

    def summand(blocks: list[Floats]) -> Floats:
        sums = np.zeros((len(groups), WIDTH))
        for block, fold_weights in zip(blocks, weights, strict=True):
            _add_fourth_powers(block[:, :, None], bounds, columns, fold_weights, sums)
        return sums

    mean_square = np.array([group.mean_square for group in groups])
    variance = (data.rows.total(summand) - data.n * mean_square**2) / (data.n - 1)
    return np.sqrt(np.maximum(variance, 0) / data.n)


@kernel("f8[:, :, ::1], f8[:, ::1]")
def _in_lanes(weights: Floats, errors: Floats) -> tuple[Ints, Floats, Floats]:
    count, folds, p = weights.shape
    columns, used = np.empty(p, np.int64), 0
    for j in range(p):
        columns[used], found = j, False
        for r in range(count):
            for k in range(folds):
                found |= weights[r, k, j] != 0
        used += found
    lanes, least = np.zeros((folds, used, WIDTH)), np.zeros(WIDTH)
    for r in range(count):
        least[r] = errors[r].min()
        for k in range(folds):
            for c in range(used):
                lanes[k, c, r] = weights[r, k, columns[c]]
    return columns[:used], lanes, least


@kernel("f8[:, :, ::1], i8[::1], i8[::1], f8[:, ::1], f8[:, ::1]")
def _add_fourth_powers(
    block: Floats, bounds: Ints, columns: Ints, weights: Floats, sums: Floats
) -> None:
    n, zero = len(block), spread(0.0)
    for tile in range(0, n, _TILE):
        for g in range(len(sums)):
            start, stop, total = bounds[g], bounds[g + 1], load(sums, g)
            for i in range(tile, min(tile + _TILE, n - 1), 2):
                a, b = less_products(zero, zero, block, i, columns, weights, start, stop)
                a, b = a * a, b * b
                total = total + a * a + b * b
            store(sums, g, total)
    if n % 2:
        for g in range(len(sums)):
            a = zero
            for c in range(bounds[g], bounds[g + 1]):
                a = a + spread(block[n - 1, columns[c], 0]) * load(weights, c)
            store(sums, g, load(sums, g) + a * a * a * a)
