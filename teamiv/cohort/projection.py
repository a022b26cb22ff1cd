"""Partial the intercept, the covariates and family effects out of columns and of dosages.

`basis` has orthonormal, centred columns. With `families`, a code from 0 for each person, it must
also sum to zero within each family, so that the two can be taken out one after the other.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Codes = NDArray[np.int64]

_PEOPLE_AT_ONCE = 4_096
_VARIANTS_AT_ONCE = 16
_PIVOTS_AT_ONCE = 64
# Looser than for covariates: the estimators work on cross-products, which square the condition.
_COLLINEAR = 1e-4
MARGIN = 1e-3
"""In r²: far above any rounding, by which two ways of summing could decide differently."""

CONSTANT, COVARIATES, EARLIER = "constant", "covariates", "earlier"


def centred(values: Matrix, families: Codes | None = None) -> Matrix:
    """A copy without the mean of each column, or without its mean in each family."""
    result = values - values.mean(axis=0)
    if families is not None:
        sizes = np.maximum(np.bincount(families), 1)
        for column in result.T if result.ndim == 2 else [result]:
            column -= (np.bincount(families, column) / sizes)[families]
    return result


def residual(values: Matrix, basis: Matrix, families: Codes | None = None) -> Matrix:
    result = centred(values, families)
    result -= basis @ (basis.T @ result)
    return result


def filled(calls: NDArray[np.float32]) -> Matrix:
    """One variant's dosages, with its mean where a call is missing."""
    values = calls.astype(np.float64)
    if (gaps := np.isnan(values)).any():
        values[gaps] = 0
        values[gaps] = values.sum() / max(1, len(values) - gaps.sum())
    return values


def mean_call(calls: NDArray[np.float32]) -> float:
    """Of one variant's calls that are not missing; 0 if all are."""
    values, gaps = calls.copy(), np.flatnonzero(np.isnan(calls))
    values[gaps] = 0
    return float(values.sum(dtype=float)) / max(1, len(values) - len(gaps))


def centred_blocks(
    calls: NDArray[np.float32], variants: Codes | slice = slice(None)
) -> Iterator[tuple[slice, NDArray[np.float32]]]:
    """These variants' dosages less their means, in single precision, for some people at a time."""
    means = np.array([mean_call(calls[j]) for j in np.arange(len(calls))[variants]], np.float32)
    for start in range(0, calls.shape[1], _PEOPLE_AT_ONCE // 2):
        people = slice(start, start + _PEOPLE_AT_ONCE // 2)
        block = calls[variants, people] - means[:, None]
        block.put(np.flatnonzero(np.isnan(block)), 0)
        yield people, block


def rough_products(calls: NDArray[np.float32]) -> Matrix:
    """Of the centred dosages, to six digits or so: enough to judge with a `MARGIN`."""
    gram = np.zeros((len(calls), len(calls)))
    for _, block in centred_blocks(calls):
        gram += block @ block.T
    return gram


def plainly_independent(gram: Matrix, calls: NDArray[np.float32], basis: Matrix) -> bool:
    """Whether each variant is far from `redundant`, given the centred dosages' cross-products."""
    loadings = np.zeros((len(calls), basis.shape[1]))
    for people, block in centred_blocks(calls) if basis.size else ():
        loadings += block @ basis[people].astype(np.float32)
    # A constant has no variance to take a share of, so the floor has an absolute part too.
    floor = np.diag(MARGIN * gram.diagonal() + MARGIN)
    try:
        np.linalg.cholesky(gram - loadings @ loadings.T - floor)
    except np.linalg.LinAlgError:
        return False
    return True


def residual_dosages(
    calls: NDArray[np.float32], basis: Matrix, families: Codes | None = None
) -> Matrix:
    """People by variants, made in pieces so that no second matrix of that size is held."""
    Z = np.empty(calls.shape[::-1])
    for start in range(0, len(calls), _VARIANTS_AT_ONCE):
        some = slice(start, start + _VARIANTS_AT_ONCE)
        Z[:, some] = np.array([centred(filled(values), families) for values in calls[some]]).T
    loadings = basis.T @ Z
    for start in range(0, len(Z), _PEOPLE_AT_ONCE):
        some = slice(start, start + _PEOPLE_AT_ONCE)
        Z[some] -= basis[some] @ loadings
    return Z


def redundant(
    calls: NDArray[np.float32], basis: Matrix, families: Codes | None, order: Iterable[int]
) -> dict[int, str]:
    """The variants that add nothing, taken in `order`, each with what explains it."""
    causes = {
        i: CONSTANT
        for i, values in enumerate(calls)
        if not values.size or not np.fmax.reduce(values) > np.fmin.reduce(values)
    }
    if len(causes) == len(calls):
        return causes
    gram, squares = _cross_products(calls, basis, families)
    floor = _COLLINEAR**2 * squares
    # A Cholesky factor, built row by row: a pivot is the squared length that is new.
    factor, rank = np.empty_like(gram), 0
    varying = [i for i in order if i not in causes]
    for start in range(0, len(varying), _PIVOTS_AT_ONCE):
        block, first = varying[start : start + _PIVOTS_AT_ONCE], rank
        for i, row in zip(block, gram[block] - factor[:rank, block].T @ factor[:rank], strict=True):
            row -= factor[first:rank, i] @ factor[first:rank]
            if row[i] > floor[i]:
                factor[rank] = row / np.sqrt(row[i])
                rank += 1
            else:
                causes[i] = EARLIER if gram[i, i] > floor[i] else COVARIATES
    return causes


def _cross_products(
    calls: NDArray[np.float32], basis: Matrix, families: Codes | None
) -> tuple[Matrix, Matrix]:
    """ZᵀZ of the residual dosages, and its diagonal before anything but the mean is taken out."""
    L, n = calls.shape
    means = np.array([mean_call(values) for values in calls])[:, None]
    gram, between = np.zeros((L, L)), np.zeros((L, L))
    loadings = np.zeros((L, basis.shape[1]))
    order = None if families is None else np.argsort(families, kind="stable")
    sizes = None if families is None else np.bincount(families)
    unfinished = np.zeros(L)  # the sums so far of a family that runs on into the next block
    for start in range(0, n, _PEOPLE_AT_ONCE):
        stop = start + _PEOPLE_AT_ONCE
        rows = slice(start, stop) if order is None else order[start:stop]
        block = calls[:, rows] - means
        block[np.isnan(block)] = 0
        gram += block @ block.T
        loadings += block @ basis[rows]
        if families is not None and order is not None and sizes is not None:
            codes, firsts = np.unique(families[rows], return_index=True)
            sums = np.add.reduceat(block, firsts, axis=1)
            sums[:, 0] += unfinished
            runs_on = stop < n and families[order[stop]] == codes[-1]
            unfinished = sums[:, -1] * runs_on
            sums[:, -1] -= unfinished
            sums /= np.sqrt(sizes[codes])
            between += sums @ sums.T
    return gram - between - loadings @ loadings.T, gram.diagonal()
