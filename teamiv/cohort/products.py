"""The dosages' cross-products in any part of a sample, by downdating those of the whole."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.projection import Matrix

_PEOPLE_AT_ONCE = 4_096


class _Sums(NamedTuple):
    """With A = [the calls, 0 where missing; 1] and M = [1 where missing], variants by people."""

    calls: Matrix
    """AAᵀ"""
    mixed: Matrix
    """MAᵀ"""
    gaps: Matrix
    """MMᵀ"""


class SharedProducts:
    def __init__(self, calls: NDArray[np.float32], people: Rows) -> None:
        """`calls` is variants by genotyped people, of whom `people` are the whole sample."""
        self._calls, self._people = calls, people
        self._whole = self._sums(people)

    def among(self, staying: NDArray[np.bool_]) -> Matrix:
        """Of the centred dosages, with a missing call at the mean of those who stay."""
        if staying.sum() < len(staying) / 2:
            sums = self._sums(self._people[staying])
        else:
            leaving = self._sums(self._people[~staying])
            sums = _Sums(*(whole - part for whole, part in zip(self._whole, leaving, strict=True)))
        n, totals, missing = sums.calls[-1, -1], sums.calls[-1, :-1], sums.mixed[:, -1]
        means = totals / np.maximum(n - missing, 1)
        # The filled dosages are A + diag(means) M, and their means are `means` again.
        mixed = means[:, None] * sums.mixed[:, :-1]
        return sums.calls[:-1, :-1] + mixed + mixed.T + np.outer(means, means) * (sums.gaps - n)

    def _sums(self, people: Rows) -> _Sums:
        L = len(self._calls)
        calls, mixed, gaps = np.zeros((L + 1, L + 1)), np.zeros((L, L + 1)), np.zeros((L, L))
        people = np.sort(people)
        for start in range(0, len(people), _PEOPLE_AT_ONCE):
            some = people[start : start + _PEOPLE_AT_ONCE]
            block = np.ones((L + 1, len(some)))
            block[:L] = self._calls.take(some, axis=1)
            if (absent := np.isnan(block[:L])).any():
                block[:L][absent] = 0
                marks = sparse.csr_array(absent).astype(float)
                mixed += marks @ block.T
                gaps += (marks @ marks.T).toarray()
            calls += block @ block.T
        return _Sums(calls, mixed, gaps)
