"""Sandwich variances from each row's influence on an estimate, and the intervals they give."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.result import LEVEL

Selection = slice | Ints
Influence = Callable[[Selection], Floats]
"""Gives these rows' shares of the errors of some estimates, a column for each."""

_PIECE = 4096


def pieces(n: int) -> Iterator[slice]:
    """Runs of rows short enough that a copy of one costs no memory to speak of."""
    return (slice(start, start + _PIECE) for start in range(0, n, _PIECE))


def sandwich(influence: Influence, n: int, clusters: Ints | None) -> Floats:
    """Σ φφᵀ over the rows (HC0), or m/(m − 1) times that over the sums of m clusters."""
    parts = (part.T @ part for part in _independent(influence, n, clusters))
    total = next(parts)
    for part in parts:
        total += part
    return total


def sandwich_diagonal(influence: Influence, n: int, clusters: Ints | None) -> Floats:
    return np.sum([np.square(p).sum(axis=0) for p in _independent(influence, n, clusters)], axis=0)


def wald(beta: float, se: float, df: float) -> tuple[ConfidenceSet, float]:
    """The t interval and the p-value of no effect; the normal ones if `df` is infinite."""
    upper, t = (1 + LEVEL) / 2, abs(beta) / se if se else (math.inf if beta else 0.0)
    quantile, tail = (
        (ndtri(upper), ndtr(-t)) if math.isinf(df) else (stdtrit(df, upper), stdtr(df, -t))
    )
    return ConfidenceSet([(beta - se * quantile, beta + se * quantile)]), 2 * tail


def _independent(influence: Influence, n: int, clusters: Ints | None) -> Iterator[Floats]:
    """The influence of each row or cluster, in pieces."""
    if clusters is None:
        yield from map(influence, pieces(n))
        return
    order, sizes = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    factor = math.sqrt(len(sizes) / (len(sizes) - 1))
    for group in np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(starts // _PIECE)) + 1):
        first = starts[group]
        rows = order[first[0] : first[-1] + sizes[group[-1]]]
        yield factor * np.add.reduceat(influence(rows), first - first[0], axis=0)
