"""Passes over the rows, in pieces that fit the processor's cache and with no copy of the data."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel

_T = TypeVar("_T")
_R = TypeVar("_R")

_PIECE = 4096
_ROW_VECTOR = "Array(f8, 1, 'A', True)"


def parallel_map(function: Callable[[_T], _R], items: Sequence[_T], threads: int) -> Iterable[_R]:
    """Results in the order of the items, so that their sum does not depend on the threads."""
    if threads == 1 or len(items) == 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(function, items)


@dataclass(frozen=True)
class Rows:
    """The matrix [Z, d, y, 1] less `shift`, a rough centre that keeps the sums accurate."""

    y: Floats
    d: Floats
    Z: Floats
    shift: Floats
    fold: Ints
    folds: int
    threads: int = 1

    def total(self, summand: Callable[[list[Floats]], Floats]) -> Floats:
        """Add up `summand` over the pieces, each handed over as one block of rows per fold."""

        def visit(start: int) -> Floats:
            rows = slice(start, start + _PIECE)
            piece, ends = _sort_by_fold(
                self.y[rows], self.d[rows], self.Z[rows], self.shift, self.fold[rows], self.folds
            )
            return summand([piece[a:b] for a, b in zip([0, *ends], ends, strict=False)])

        parts = iter(parallel_map(visit, range(0, len(self.y), _PIECE), self.threads))
        return sum(parts, start=next(parts))


@kernel(f"{_ROW_VECTOR}, {_ROW_VECTOR}, Array(f8, 2, 'A', True), f8[::1], i8[::1], i8")
def _sort_by_fold(
    y: Floats, d: Floats, Z: Floats, shift: Floats, fold: Ints, folds: int
) -> tuple[Floats, Ints]:
    n, L = Z.shape
    place = np.zeros(folds + 1, np.int64)
    for i in range(n):
        place[fold[i] + 1] += 1
    for k in range(folds):
        place[k + 1] += place[k]
    piece = np.empty((n, L + 3))
    for i in range(n):
        row = place[fold[i]]
        place[fold[i]] += 1
        for j in range(L):
            piece[row, j] = Z[i, j] - shift[j]
        piece[row, L] = d[i] - shift[L]
        piece[row, L + 1] = y[i] - shift[L + 1]
        piece[row, L + 2] = 1.0
    return piece, place[:folds]
