"""Clocks and tables for the benchmarks."""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

SHARED = Path(os.environ.get("TEAMIV_SHARED", Path(__file__).resolve().parents[2] / "shared"))
"""Holds the real data that may not be redistributed."""


def seconds(
    work: Callable[[], object], repeats: int, clock: Callable[[], float] = time.process_time
) -> float:
    """The median of several runs, by default in processor time."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


def in_turn(
    first: Callable[[], float], second: Callable[[], float], rounds: int
) -> tuple[float, ...]:
    """The medians of two timers and of their ratio. They take turns, as speeds drift."""
    pairs = [(first(), second()) for _ in range(rounds)]
    return tuple(map(statistics.median, zip(*((a, b, a / b) for a, b in pairs), strict=True)))


def show(title: str, table: pd.DataFrame) -> None:
    text = table.to_string(index=False, float_format=lambda value: f"{value:.4g}", na_rep="–")
    print(f"\n## {title}\n\n{text}", flush=True)
