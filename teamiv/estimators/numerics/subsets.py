"""Solve matrix[S, S] x = rhs[S] for many related subsets S, without a factorization for each.

Like `solve_subsets`, each gives subsets by rows by columns of `rhs`, with zeros outside S.
"""

from collections.abc import Callable

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets

Solver = Callable[[Floats, Floats, Mask], Floats]

_SMALL = 48  # up to this size a factorization costs less than Python's overhead


def solve_singles(matrix: Floats, rhs: Floats, subsets: Mask) -> Floats:
    """For subsets of one member."""
    return subsets[..., None] * (rhs / matrix.diagonal()[:, None])


def solve_less_one(matrix: Floats, rhs: Floats, subsets: Mask) -> Floats:
    """For subsets that each lack at most one member of their union: a rank-one downdate."""
    union = subsets.any(axis=0)
    inverse = np.zeros_like(matrix)
    inverse[np.ix_(union, union)] = np.linalg.inv(matrix[np.ix_(union, union)])
    whole = inverse @ rhs
    solutions = np.tile(whole, (len(subsets), 1, 1))
    which, lacking = np.nonzero(union & ~subsets)
    pivots = inverse[lacking, lacking, None]
    solutions[which] -= (inverse[lacking] / pivots)[..., None] * whole[lacking, None]
    return solutions * subsets[..., None]


class Nearby:
    """For a run of subsets, most of which differ little from those before them.

    The matrix is kept swept on one subset. Another that differs from it in k members then costs a
    system of size k. It is swept anew once those systems have cost as much as that does.
    """

    def __init__(self, matrix: Floats, rhs: Floats) -> None:
        self._matrix, self._rhs = matrix, rhs
        self._base, self._swept, self._solved = np.zeros(len(matrix), bool), matrix, rhs
        self._spent = 0

    def __call__(self, subsets: Mask) -> Floats:
        if len(self._matrix) <= _SMALL:
            return solve_subsets(self._matrix, self._rhs, subsets)
        return np.array([self._solve(subset) for subset in subsets])

    def _solve(self, subset: Mask) -> Floats:
        self._spent += int(np.count_nonzero(subset ^ self._base)) ** 3
        if self._spent > len(subset) ** 3 // 2:
            self._sweep(subset)
        changed = np.flatnonzero(subset ^ self._base)
        rows = self._swept[changed]
        shift = np.linalg.solve(rows[:, changed], self._solved[changed])
        solution = self._solved - rows.T @ shift
        solution[changed] = shift
        return solution * subset[:, None]

    def _sweep(self, subset: Mask) -> None:
        """With K the subset's inverse, [[A, B], [Bᵀ, C]] becomes [[−K, KB], [BᵀK, C − BᵀKB]]."""
        inside = np.flatnonzero(subset)
        rows = self._matrix[inside]
        rows[:, inside] = -np.eye(len(inside))
        solved = np.linalg.solve(self._matrix[np.ix_(inside, inside)], rows)
        self._swept = self._matrix * np.outer(~subset, ~subset) - rows.T @ solved
        self._solved = self._rhs * ~subset[:, None] - solved.T @ self._rhs[inside]
        self._base, self._spent = subset.copy(), 0
