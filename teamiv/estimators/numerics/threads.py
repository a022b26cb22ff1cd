"""Spread work over threads, with results that do not depend on how many there are."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from teamiv.estimators.numerics.arrays import Floats

_T = TypeVar("_T")
_R = TypeVar("_R")


def parallel_map(function: Callable[[_T], _R], items: Sequence[_T], threads: int) -> Iterable[_R]:
    """Results in the order of the items."""
    if threads == 1 or len(items) == 1:
        yield from map(function, items)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(function, items)


def parallel_sum(summand: Callable[[_T], Floats], items: Sequence[_T], threads: int) -> Floats:
    """Added in the order of the items. Each summand must be a new array."""
    parts = iter(parallel_map(summand, items, threads))
    total = next(parts)
    for part in parts:
        total += part
    return total
