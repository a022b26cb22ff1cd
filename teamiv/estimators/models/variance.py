"""Sandwich variances from each row's influence on an estimate, and the intervals they give."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats, Ints, Selection
from teamiv.estimators.numerics.threads import parallel_sum
from teamiv.estimators.result import LEVEL

Influence = Callable[[Selection], Floats]
"""Gives these rows' shares of the errors of some estimates, a column for each."""

_PIECE = 4096


def pieces(n: int) -> Iterator[slice]:
    """Runs of rows short enough that a copy of one costs no memory to speak of."""
    return (slice(start, start + _PIECE) for start in range(0, n, _PIECE))


def sandwich(influence: Influence, n: int, clusters: Ints | None, threads: int = 1) -> Floats:
    """Σ φφᵀ over the rows (HC0), or m/(m − 1) times that over the sums of m clusters."""
    return _over_units(lambda part: part.T @ part, influence, n, clusters, threads)


def sandwich_diagonal(
    influence: Influence, n: int, clusters: Ints | None, threads: int = 1
) -> Floats:
    return _over_units(lambda part: np.square(part).sum(axis=0), influence, n, clusters, threads)


def score_sandwich(
    columns: Influence, residuals: Floats, clusters: Ints | None, threads: int = 1
) -> Floats:
    """The sandwich of the columns times each of r residuals, as r by r blocks."""
    n, r = residuals.shape
    if clusters is not None:

        def scores(rows: Selection) -> Floats:
            block = columns(rows)
            return (residuals[rows, :, None] * block[:, None]).reshape(len(block), -1)

        joint = sandwich(scores, n, clusters, threads)
        return joint.reshape(r, len(joint) // r, r, -1).swapaxes(1, 2)

    # Without clusters each block is symmetric. Squares take half the work of products, and
    # 2uv = (u + v)² − u² − v², which is accurate where u and v are of one size.
    sizes, pairs = np.linalg.norm(residuals, axis=0), list(combinations(range(r), 2))
    units = (residuals / np.where(sizes > 0, sizes, 1)).T
    weights = [*units, *(units[a] + units[b] for a, b in pairs)]

    def squares(rows: slice) -> Floats:
        block = columns(rows)
        weighted, sums = np.empty_like(block), np.empty((len(weights), *[block.shape[1]] * 2))
        for weight, out in zip(weights, sums, strict=True):
            np.multiply(block, weight[rows, None], out=weighted)
            np.matmul(weighted.T, weighted, out=out)
        return sums

    sums = parallel_sum(squares, list(pieces(n)), threads)
    blocks = np.empty((r, *sums[:r].shape))
    blocks[range(r), range(r)] = sums[:r]
    for (a, b), of_both in zip(pairs, sums[r:], strict=True):
        blocks[a, b] = blocks[b, a] = (of_both - sums[a] - sums[b]) / 2
    return blocks * np.outer(sizes, sizes)[:, :, None, None]


def unit_totals(values: Floats, clusters: Ints | None) -> Floats:
    """For each row, its cluster's sums of these columns, times the sandwich's m/(m − 1)."""
    if clusters is None:
        return values
    sums = np.array([np.bincount(clusters, column) for column in values.T], float).T
    return len(sums) / (len(sums) - 1) * sums[clusters]


def wald(beta: float, se: float, df: float) -> tuple[ConfidenceSet, float]:
    """The t interval and the p-value of no effect; the normal ones if `df` is infinite."""
    upper, t = (1 + LEVEL) / 2, abs(beta) / se if se else (math.inf if beta else 0.0)
    quantile, tail = (
        (ndtri(upper), ndtr(-t)) if math.isinf(df) else (stdtrit(df, upper), stdtr(df, -t))
    )
    return ConfidenceSet([(beta - se * quantile, beta + se * quantile)]), 2 * tail


def _over_units(
    summand: Callable[[Floats], Floats],
    influence: Influence,
    n: int,
    clusters: Ints | None,
    threads: int,
) -> Floats:
    """Add up a function of the influence of each row or cluster, which it is given in pieces."""
    if clusters is None:
        return parallel_sum(lambda rows: summand(influence(rows)), list(pieces(n)), threads)
    order, sizes = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    starts = np.cumsum(sizes) - sizes
    factor = math.sqrt(len(sizes) / (len(sizes) - 1))

    def of_clusters(group: Ints) -> Floats:
        first = starts[group]
        rows = order[first[0] : first[-1] + sizes[group[-1]]]
        return summand(factor * np.add.reduceat(influence(rows), first - first[0], axis=0))

    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(starts // _PIECE)) + 1)
    return parallel_sum(of_clusters, groups, threads)
