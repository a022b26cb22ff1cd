"""Least squares on subsets of the columns of a Gram matrix."""

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.jit import inlined, kernel

DEPENDENT = 1e-10
"""A column is dependent when those before it leave less than this share of its sum of squares."""


def solve_subsets(gram: Floats, rhs: Floats, subsets: Mask) -> Floats:
    """Solve gram[S, S] x = rhs[S] for each row S of `subsets`, with x = 0 outside S.

    Shapes: (..., m, m), (..., m, r) and (s, m) give (..., s, m, r). A dependent column gets the
    coefficient 0, so that the fit is the projection on the span of the columns.
    """
    m, r = rhs.shape[-2:]
    solution = _solve(
        np.ascontiguousarray(gram).reshape(-1, m, m),
        np.ascontiguousarray(rhs).reshape(-1, m, r),
        np.ascontiguousarray(subsets),
    )
    return solution.reshape(*gram.shape[:-2], len(subsets), m, r)


@inlined
def dot(a: Floats, b: Floats) -> float:
    """Over the length of `a`; `b` may be longer."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def quadratic_form(gram: Floats, x: Floats) -> float:
    """xᵀ gram x."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] * dot(x, gram[i])
    return total


@kernel("f8[:, :, ::1], f8[:, :, ::1], b1[:, ::1]")
def _solve(gram: Floats, rhs: Floats, subsets: Mask) -> Floats:
    count, m, r = rhs.shape
    out = np.zeros((count, len(subsets), m, r))
    factor = np.empty((m, m))
    kept = np.empty(m, np.int64)
    x = np.empty(m)
    for g in range(count):
        for s in range(len(subsets)):
            rank = 0
            for j in range(m):  # Cholesky, a row at a time, with 1/pivot on the diagonal
                if not subsets[s, j]:
                    continue
                rest = gram[g, j, j]
                for a in range(rank):
                    value = gram[g, j, kept[a]]
                    for b in range(a):
                        value -= factor[rank, b] * factor[a, b]
                    factor[rank, a] = value * factor[a, a]
                    rest -= factor[rank, a] * factor[rank, a]
                if rest > DEPENDENT * abs(gram[g, j, j]):
                    factor[rank, rank] = 1 / np.sqrt(rest)
                    kept[rank] = j
                    rank += 1
            for c in range(r):
                for a in range(rank):
                    value = rhs[g, kept[a], c]
                    for b in range(a):
                        value -= factor[a, b] * x[b]
                    x[a] = value * factor[a, a]
                for a in range(rank - 1, -1, -1):
                    value = x[a] * factor[a, a]
                    out[g, s, kept[a], c] = value
                    for b in range(a):
                        x[b] -= factor[a, b] * value
    return out


def multiple_of_inverse(matrix: Floats, other: Floats) -> float | None:
    """The number c for which `matrix` is c times the inverse of `other`, if there is one."""
    probe = np.cos(np.arange(len(other)) ** 2)  # any that follows no pattern of the data
    image = matrix @ (other @ probe)
    multiple = float(image @ probe / (probe @ probe))
    return multiple if np.abs(image - multiple * probe).max() <= 1e-8 * abs(multiple) else None
