"""The SE of each window's least cross-validated error: the one step that revisits the rows."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.vectors import WIDTH, less_products, load, spread, store
from teamiv.estimators.team.mcp import Paths

_TILE = 128  # rows that stay in the cache while every group visits them; even


class Residuals(NamedTuple):
    """A group's held-out residuals, as weights on the few columns of the rows that it uses."""

    columns: Ints
    """The column of ones is the last."""
    weights: Floats
    """Folds by columns by lanes."""
    mean_square: Floats


def residuals_of_rows(data: IVData, paths: Paths) -> Residuals:
    """Those of least error, which `paths` gives as weights on [Z, d, y, 1]."""
    weights = paths.best_residuals
    on_rows = weights.reshape(-1, data.L + 3) @ data.standardizer.T
    return Residuals(*_in_lanes(on_rows.reshape(weights.shape)), paths.least)


def error_se(data: IVData, groups: list[Residuals]) -> Floats:
    """Groups by lanes: the SD of the n held-out squared residuals over √n, in one pass."""
    bounds = np.array([0, *accumulate(len(group.columns) for group in groups)])
    columns = np.concatenate([group.columns for group in groups])
    weights = np.concatenate([group.weights for group in groups], axis=1)

    def summand(piece: Floats, folds: Ints) -> Floats:
        sums = np.zeros((len(groups), WIDTH))
        _add_fourth_powers(piece[:, :, None], folds, bounds, columns, weights, sums)
        return sums

    mean_square = np.array([group.mean_square for group in groups])
    variance = (data.rows.total(summand) - data.n * mean_square**2) / (data.n - 1)
    return np.sqrt(np.maximum(variance, 0) / data.n)


@kernel("f8[:, :, ::1]")
def _in_lanes(weights: Floats) -> tuple[Ints, Floats]:
    count, folds, p = weights.shape
    columns, used = np.zeros(p, np.int64), 0
    for j in range(p):
        columns[used], found = j, j == p - 1
        for r in range(count):
            for k in range(folds):
                found |= weights[r, k, j] != 0
        used += found
    lanes = np.zeros((folds, used, WIDTH))
    for r in range(count):
        for k in range(folds):
            for c in range(used):
                lanes[k, c, r] = weights[r, k, columns[c]]
    return columns[:used], lanes


@kernel("f8[:, :, ::1], i8[::1], i8[::1], i8[::1], f8[:, :, ::1], f8[:, ::1]")
def _add_fourth_powers(
    piece: Floats, folds: Ints, bounds: Ints, columns: Ints, weights: Floats, sums: Floats
) -> None:
    zero = spread(0.0)
    for k in range(len(weights)):
        end, own = folds[k + 1], weights[k]
        for tile in range(folds[k], end, _TILE):
            for g in range(len(sums)):
                start, stop, total = bounds[g], bounds[g + 1] - 1, load(sums, g)
                base = zero - load(own, stop)
                for i in range(tile, min(tile + _TILE, end - 1), 2):
                    a, b = less_products(base, base, piece, i, columns, own, start, stop)
                    a, b = a * a, b * b
                    total = total + a * a + b * b
                store(sums, g, total)
        for g in range(len(sums) if (end - folds[k]) % 2 else 0):  # the odd row
            a = zero
            for c in range(bounds[g], bounds[g + 1]):
                a = a + spread(piece[end - 1, columns[c], 0]) * load(own, c)
            store(sums, g, load(sums, g) + a * a * a * a)
