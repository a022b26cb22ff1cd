"""Passes over the rows, in pieces that fit the processor's cache and with no copy of the data."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel

_T = TypeVar("_T")
_R = TypeVar("_R")

_PIECE = 4096
_VECTOR = "Array(f8, 1, 'A', True)"


def parallel_map(function: Callable[[_T], _R], items: Sequence[_T], threads: int) -> Iterable[_R]:
    """Results in the order of the items, so that their sum does not depend on the threads."""
    if threads == 1 or len(items) == 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(function, items)


class Matrix(Protocol):
    """An array, or something that works out the rows that are asked for."""

    def __getitem__(self, rows: Any, /) -> Any: ...


@dataclass(frozen=True)
class Rows:
    """The matrix [Z, d, y, 1] less `shift`, a rough centre that keeps the sums accurate."""

    y: Floats
    d: Floats
    Z: Matrix
    shift: Floats
    fold: Ints
    folds: int
    threads: int = 1

    def total(self, summand: Callable[[list[Floats]], Floats], size: int = _PIECE) -> Floats:
        """Add up `summand`, which returns a new array, over the pieces of `size` rows.

        Each piece is handed over as one C-ordered block of rows per fold.
        """

        def visit(start: int) -> Floats:
            rows = slice(start, start + size)
            Z = np.asarray(self.Z[rows], float)
            piece, ends = np.empty((len(Z), Z.shape[1] + 3)), np.zeros(self.folds + 1, np.uint64)
            _sort_by_fold(self.y[rows], self.d[rows], Z, self.shift, self.fold[rows], piece, ends)
            return summand([piece[a:b] for a, b in pairwise([0, *ends[:-1].tolist()])])

        parts = iter(parallel_map(visit, range(0, len(self.y), size), self.threads))
        total = next(parts)
        for part in parts:
            total += part
        return total

    def grams(self) -> Floats:
        """The cross-products within each fold."""
        p = len(self.shift) + 1

        def summand(blocks: list[Floats]) -> Floats:
            grams = np.empty((self.folds, p, p))
            for block, gram in zip(blocks, grams, strict=True):
                np.matmul(block.T, block, out=gram)
            return grams

        # A wide block must also be long, or storing its cross-products costs much of the time.
        return self.total(summand, _PIECE * min(self.folds, 1 + p // 256, 4))


@kernel(f"{_VECTOR}, {_VECTOR}, Array(f8, 2, 'A', True), f8[::1], i8[::1], f8[:, ::1], u8[::1]")
def _sort_by_fold(
    y: Floats, d: Floats, Z: Floats, shift: Floats, fold: Ints, piece: Floats, place: Any
) -> None:
    """Fill `piece`. `place` starts as zeros, and ends as the row at which each fold stops."""
    (n, L), one = Z.shape, np.uint64(1)
    for k in fold:
        place[np.uint64(k) + one] += one
    for k in range(1, len(place)):
        place[k] += place[k - 1]
    target = np.empty(n, np.uint64)
    for i in range(n):
        row = target[i] = place[np.uint64(fold[i])]
        place[np.uint64(fold[i])] += one
        piece[row, L], piece[row, L + 1], piece[row, L + 2] = (
            d[i] - shift[L],
            y[i] - shift[L + 1],
            1.0,
        )
    tile = L if Z.strides[1] <= Z.strides[0] else 16  # columns far apart are read a few at a time
    for first in range(0, L, tile):
        for i in range(n):
            for j in range(np.uint64(first), np.uint64(min(first + tile, L))):
                piece[target[i], j] = Z[i, j] - shift[j]
