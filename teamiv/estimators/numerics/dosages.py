"""A large matrix of residual dosages that is never held, but worked out from the calls."""

import numpy as np
from numpy.typing import NDArray

from teamiv.estimators.numerics.arrays import Floats, Ints, Selection
from teamiv.estimators.numerics.jit import inlined, kernel, spliced
from teamiv.estimators.numerics.threads import parallel_map, parallel_sum

Calls = NDArray[np.float32]

_PEOPLE_IN_A_TASK = 16_384
_RUN = 4096  # people whose numbers stay in the cache while each variant visits them
_TILE = 256  # the same for whole rows
_CALLS = "Array(f4, 2, 'C', True)"


class ResidualDosages:
    """Z = (I − BBᵀ)G, people by variants, for centred dosages G and orthonormal covariates B.

    A missing call stands at its variant's mean. As an array does, it gives `Z[rows]`,
    `Z[rows, j]`, `Z @ weights` and `values @ Z`, in double precision.
    """

    ndim = 2
    __array_ufunc__ = None  # so that numpy leaves `values @ Z` to this class

    def __init__(self, calls: Calls, basis: Floats, threads: int = 1) -> None:
        """`calls` is variants by people, with NaN where one is missing."""
        self._calls, self._basis = np.ascontiguousarray(calls, np.float32), basis
        self._means, self._threads = _means(self._calls), threads
        self.shape = calls.shape[::-1]
        self._loadings = parallel_sum(self._loadings_among, self._tasks(), threads)
        """BᵀG"""

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Selection | tuple[Selection, int]) -> Floats:
        if isinstance(rows, tuple):
            rows, j = rows
            dosages = self._calls[j, rows].astype(float) - self._means[j]
            return (
                np.where(np.isnan(dosages), 0, dosages) - self._basis[rows] @ self._loadings[:, j]
            )
        people = np.arange(*rows.indices(len(self))) if isinstance(rows, slice) else rows
        block = self._basis[rows] @ self._loadings
        _take_from_dosages(self._calls, self._means, people, block)
        return block

    def __matmul__(self, weights: Floats) -> Floats:
        """For a few columns of weights."""
        columns = np.atleast_2d(weights.T)
        padded = np.ascontiguousarray(np.pad(columns, [(0, 0), (0, 3)]), float)

        def among(rows: slice) -> Floats:
            return _weighted_sums(self._calls, self._means, rows.start, rows.stop, padded)

        sums = np.hstack(list(parallel_map(among, self._tasks(), self._threads)))
        sums -= (columns @ self._loadings.T) @ self._basis.T
        return sums.T if weights.ndim == 2 else sums[0]

    def __rmatmul__(self, values: Floats) -> Floats:
        """For a few rows of values."""
        each = np.ascontiguousarray(np.atleast_2d(values), float)

        def among(rows: slice) -> Floats:
            return _products(self._calls, self._means, rows.start, rows.stop, each)

        total = parallel_sum(among, self._tasks(), self._threads)[:, :-3]
        total -= (each @ self._basis) @ self._loadings
        return total if values.ndim == 2 else total[0]

    def _tasks(self) -> list[slice]:
        starts = range(0, len(self), _PEOPLE_IN_A_TASK)
        return [slice(start, min(start + _PEOPLE_IN_A_TASK, len(self))) for start in starts]

    def _loadings_among(self, rows: slice) -> Floats:
        loadings = np.zeros((self.shape[1], self._basis.shape[1]))
        for start in range(rows.start, rows.stop, _TILE):
            stop = min(start + _TILE, rows.stop)
            loadings += _dosages(self._calls, self._means, start, stop) @ self._basis[start:stop]
        return loadings.T


Instruments = Floats | ResidualDosages
"""People by instruments."""


@inlined
def _centred(call: float, mean: float) -> float:
    return 0.0 if np.isnan(call) else call - mean


@kernel(_CALLS)
def _means(calls: Calls) -> Floats:
    means = np.empty(len(calls))
    for j in range(len(calls)):
        total, count = 0.0, 0
        for i in range(calls.shape[1]):
            total += _centred(calls[j, i], 0.0)
            count += not np.isnan(calls[j, i])
        means[j] = total / max(count, 1)
    return means


@kernel(f"{_CALLS}, f8[::1], i8, i8")
def _dosages(calls: Calls, means: Floats, start: int, stop: int) -> Floats:
    """Gᵀ, for the people from `start` to `stop`."""
    block = np.empty((len(calls), stop - start))
    for j in range(len(calls)):
        run, mean = calls[j, start:stop], means[j]
        for i in range(len(run)):
            block[j, i] = _centred(run[i], mean)
    return block


@kernel(f"{_CALLS}, f8[::1], i8[:], f8[:, ::1]")
def _take_from_dosages(calls: Calls, means: Floats, people: Ints, block: Floats) -> None:
    """Replace `block` by these people's rows of G less it."""
    for start in range(0, len(people), _TILE):
        some, rows = people[start : start + _TILE], block[start : start + _TILE]
        for first in range(0, len(calls), 8):  # a line of the cache in each row
            for i in range(len(some)):
                person = np.uint64(some[i])
                for j in range(np.uint64(first), np.uint64(min(first + 8, len(calls)))):
                    rows[i, j] = _centred(calls[j, person], means[j]) - rows[i, j]


@spliced
def _run(calls: Calls, means: Floats, j: int, first: int, last: int) -> tuple[Calls, float]:
    """Some of a variant's calls, and its mean. The last variant stands in for any beyond it."""
    j = min(j, len(calls) - 1)
    return calls[j, first:last], means[j]


@inlined
def _at(run: tuple[Calls, float], i: int) -> float:
    return _centred(run[0][i], run[1])


# These two take four variants at a time, which is twice as fast as one. So that there are whole
# fours, the weights end in three zeros, and the products in three numbers that mean nothing.


@kernel(f"{_CALLS}, f8[::1], i8, i8, Array(f8, 2, 'C', True)")
def _weighted_sums(calls: Calls, means: Floats, start: int, stop: int, weights: Floats) -> Floats:
    """`weights` times Gᵀ, for the people from `start` to `stop`."""
    sums = np.zeros((len(weights), stop - start))
    for first in range(start, stop, _RUN):
        last = min(first + _RUN, stop)
        for j in range(0, len(calls), 4):
            a, b = _run(calls, means, j, first, last), _run(calls, means, j + 1, first, last)
            c, d = _run(calls, means, j + 2, first, last), _run(calls, means, j + 3, first, last)
            for k in range(len(weights)):
                out, w = sums[k, first - start : last - start], weights[k]
                of_a, of_b, of_c, of_d = w[j], w[j + 1], w[j + 2], w[j + 3]
                for i in range(len(out)):
                    out[i] += (
                        of_a * _at(a, i) + of_b * _at(b, i) + of_c * _at(c, i) + of_d * _at(d, i)
                    )
    return sums


@kernel(f"{_CALLS}, f8[::1], i8, i8, Array(f8, 2, 'C', True)")
def _products(calls: Calls, means: Floats, start: int, stop: int, values: Floats) -> Floats:
    """`values` times G, for the people from `start` to `stop`."""
    products = np.zeros((len(values), len(calls) + 3))
    for first in range(start, stop, _RUN):
        last = min(first + _RUN, stop)
        for j in range(0, len(calls), 4):
            a, b = _run(calls, means, j, first, last), _run(calls, means, j + 1, first, last)
            c, d = _run(calls, means, j + 2, first, last), _run(calls, means, j + 3, first, last)
            for k in range(len(values)):
                own = values[k, first:last]
                of_a = of_b = of_c = of_d = 0.0
                for i in range(len(own)):
                    of_a, of_b = of_a + own[i] * _at(a, i), of_b + own[i] * _at(b, i)
                    of_c, of_d = of_c + own[i] * _at(c, i), of_d + own[i] * _at(d, i)
                for place, total in enumerate((of_a, of_b, of_c, of_d)):
                    products[k, j + place] += total
    return products
