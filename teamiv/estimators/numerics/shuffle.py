"""numpy's shuffle, step for step, without the branch that takes most of its time."""

from typing import Any

import numpy as np
from numpy.random import Generator

from teamiv.estimators.numerics.arrays import Ints
from teamiv.estimators.numerics.jit import kernel

_SHORT = 20_000  # numpy shuffles fewer labels, and the last of many
_DRAWS = 16_384  # at a time; below _SHORT, so that none is drawn to spare


def shuffled_labels(n: int, count: int, rng: Generator) -> Ints:
    """`np.arange(n) % count` after `rng.shuffle`, which would leave `rng` in the same state."""
    quick = _SHORT < n <= 2**32 and count <= 256
    one_round = np.arange(count, dtype=np.uint8 if quick else np.int64)
    labels, last = one_round[None].repeat(-(-n // count), axis=0).ravel()[:n], n - 1
    while quick and last >= _SHORT:
        last = _swap(labels, last, rng.integers(0, 2**32, _DRAWS, np.uint32))
    rng.shuffle(labels[: last + 1])
    return labels.astype(np.int64, copy=False)


@kernel("u1[::1], i8, u4[::1]")
def _swap(values: Any, last: int, draws: Any) -> int:
    """Fisher–Yates from `last` down. A draw is cut to the bits of `last`, and void if above it."""
    mask = 2**32 - 1
    for draw in draws:
        while mask >> 1 >= last:
            mask >>= 1
        i, j = np.uint64(last), np.uint64(min(draw & mask, last))
        values[i], values[j] = values[j], values[i]
        last -= draw & mask <= last
    return last
