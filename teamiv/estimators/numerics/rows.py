"""Passes over the rows, in pieces that fit the processor's cache and with no copy of the data."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.dosages import Instruments
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.threads import parallel_sum
from teamiv.estimators.numerics.vectors import WIDTH, get, load, spread, store

_PIECE = 4096
_CELLS = 1 << 18  # narrow rows come in longer pieces
_TILE = 128  # narrow rows that stay in the fastest cache
_VECTOR = "Array(f8, 1, 'A', True)"


@dataclass(frozen=True)
class Rows:
    """The matrix [Z, d, y, 1] less `shift`, a rough centre that keeps the sums accurate.

    Of several exposures, all but the last stand at the end of Z.
    """

    y: Floats
    d: Floats
    Z: Instruments
    shift: Floats
    fold: Ints
    folds: int
    threads: int = 1

    def total(self, summand: Callable[[Floats, Ints], Floats], least: int = _PIECE) -> Floats:
        """Add up `summand(piece, bounds)`, a new array, over pieces of at least `least` rows.

        Fold k has the rows `piece[bounds[k] : bounds[k + 1]]`. They are padded to whole lanes,
        with numbers that mean nothing.
        """
        shift = np.zeros((len(self.shift) // WIDTH + 1) * WIDTH)
        shift[: len(self.shift)] = self.shift
        size = max(least, _CELLS // len(shift))

        def visit(start: int) -> Floats:
            rows = slice(start, start + size)
            Z = np.ascontiguousarray(self.Z[rows], float)
            piece, bounds = np.empty((len(Z), len(shift))), np.zeros(self.folds + 2, np.int64)
            _sort_by_fold(self.y[rows], self.d[rows], Z, shift, self.fold[rows], piece, bounds)
            return summand(piece, bounds[:-1])

        return parallel_sum(visit, range(0, len(self.y), size), self.threads)

    def grams(self) -> Floats:
        """The cross-products within each fold."""
        p = len(self.shift) + 1

        def narrow(piece: Floats, bounds: Ints) -> Floats:
            grams = np.zeros((self.folds, WIDTH, WIDTH))
            _add_narrow_grams(piece, bounds, p, grams)
            return grams

        def wide(piece: Floats, bounds: Ints) -> Floats:
            grams = np.empty((self.folds, p, p))
            for (start, stop), gram in zip(pairwise(bounds.tolist()), grams, strict=True):
                np.matmul(piece[start:stop, :p].T, piece[start:stop, :p], out=gram)
            return grams

        if p <= WIDTH:
            return self.total(narrow)[:, :p, :p]
        # A wide block must also be long, or storing its cross-products costs much of the time.
        return self.total(wide, _PIECE * min(self.folds, 1 + p // 256, 4))


@kernel(f"{_VECTOR}, {_VECTOR}, Array(f8, 2, 'C', True), f8[::1], i8[::1], f8[:, ::1], i8[::1]")
def _sort_by_fold(
    y: Floats, d: Floats, Z: Floats, shift: Floats, fold: Ints, piece: Floats, bounds: Ints
) -> None:
    """Fill `piece`, and `bounds`, which starts as zeros and has a place to spare."""
    (n, L), width = Z.shape, len(shift)
    for i in range(n):
        bounds[np.uint64(fold[i] + 2)] += 1
    for k in range(1, len(bounds)):
        bounds[k] += bounds[k - 1]
    shift_d, shift_y, at = shift[L], shift[L + 1], np.uint64
    for i in range(n):
        row = bounds[at(fold[i] + 1)]
        bounds[at(fold[i] + 1)] = row + 1
        if i * L + width <= n * L:  # whole lanes run on into the next rows of Z
            for c in range(width // WIDTH):
                store(
                    piece,
                    row * (width // WIDTH) + c,
                    get(Z, i, c * WIDTH) - load(shift, c),
                )
        else:
            for j in range(width):
                piece[row, j] = Z[i, j] - shift[j] if j < L else 0.0
        piece[at(row), at(L)] = d[i] - shift_d
        piece[at(row), at(L + 1)] = y[i] - shift_y
        piece[at(row), at(L + 2)] = 1.0


@kernel("f8[:, ::1], i8[::1], i8, f8[:, :, ::1]")
def _add_narrow_grams(piece: Floats, bounds: Ints, p: int, grams: Floats) -> None:
    """For rows that fit in the lanes, on which BLAS is slow."""
    for k in range(len(grams)):
        for tile in range(bounds[k], bounds[k + 1], _TILE):
            for j in range(0, p - 1, 2):
                a, b = load(grams, k * WIDTH + j), load(grams, k * WIDTH + j + 1)
                for i in range(tile, min(tile + _TILE, bounds[k + 1])):
                    row, at = load(piece, i), np.uint64
                    a = a + row * spread(piece[at(i), at(j)])
                    b = b + row * spread(piece[at(i), at(j + 1)])
                store(grams, k * WIDTH + j, a)
                store(grams, k * WIDTH + j + 1, b)
        for j in range(p):  # the column of ones needs no products
            grams[k, p - 1, j] = grams[k, j, p - 1] if j < p - 1 else bounds[k + 1] - bounds[k]
