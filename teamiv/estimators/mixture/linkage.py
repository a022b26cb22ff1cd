"""Blocks of linked instruments. Errors correlate within a block, and not between blocks."""

import numpy as np

from teamiv.estimators.data.summary import LINKAGE_Z
from teamiv.estimators.numerics.arrays import Floats, Ints

LARGEST = 32
"""A block costs the cube of its size, so a longer run of linkage is cut at its weakest links."""

_LEAST_CORRELATION = 0.1
_CLUSTERS_EACH = 5  # for each member, or a block's sandwich covariance is mostly noise


def blocks(correlation: Floats, n: int, clusters: float) -> list[Ints]:
    """One array for each size of block, with a row of instruments for each block of that size."""
    size, largest = np.abs(correlation), min(LARGEST, clusters / _CLUSTERS_EACH)
    first, second = np.nonzero(np.triu(size > max(_LEAST_CORRELATION, LINKAGE_Z / np.sqrt(n)), 1))
    strongest = np.argsort(-size[first, second].astype(np.float32), kind="stable")
    strongest = strongest[: LARGEST * len(size)]
    block = [[j] for j in range(len(size))]
    for a, b in zip(first[strongest].tolist(), second[strongest].tolist(), strict=True):
        if block[a] is not block[b] and len(block[a]) + len(block[b]) <= largest:
            joined = sorted(block[a] + block[b])
            for j in joined:
                block[j] = joined
    distinct = [members for j, members in enumerate(block) if members[0] == j]
    sizes = sorted({len(members) for members in distinct})
    return [np.array([members for members in distinct if len(members) == m]) for m in sizes]


def within(covariance: Floats, rows: Ints) -> Floats:
    """Each block's part of a covariance of p by p parts, as one matrix of side p × its size."""
    (count, m), p = rows.shape, len(covariance)
    parts = covariance[:, :, rows[:, :, None], rows[:, None, :]]
    return parts.transpose(2, 0, 3, 1, 4).reshape(count, p * m, p * m)
