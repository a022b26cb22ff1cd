"""What a job needs, from the size of its input. The constants are upper bounds on timed runs."""

import math
from typing import NamedTuple

_SLACK = 5
"""Declared time over measured time: cluster nodes are often slower, and shared."""
_START_MINUTES = 5  # imports and the first compilation
_START_MB = 800
_BATCH_SECONDS = 180


class Size(NamedTuple):
    people: int
    instruments: int
    covariates: int = 0


class Cost(NamedTuple):
    seconds: float
    """On one thread."""
    megabytes: float

    def runtime(self, attempt: int) -> int:
        """Minutes to ask for; each retry doubles them."""
        return math.ceil(_START_MINUTES + _SLACK * self.seconds / 60) * 2 ** (attempt - 1)

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(_START_MB + self.megabytes) * 2 ** (attempt - 1)

    def times(self, count: float) -> "Cost":
        """The same work done `count` times in turn."""
        return Cost(self.seconds * count, self.megabytes)


SMALL = Cost(10, 400)


def reading(size: Size, file_bytes: int) -> Cost:
    """One of the steps from the files to the analysis sample."""
    cells = size.people * (size.instruments + size.covariates + 10)
    return Cost(file_bytes / 20e6 + cells / 2e6, 200 + 40e-6 * cells)


def fitting(size: Size, folds: int) -> Cost:
    """Every method once: the MCP paths grow almost as L⁵, and the passes over the rows as n L³."""
    n, L, covariates = size
    paths = 0.015 + (folds + 1) / 6 * (3e-6 * L**3 + 4e-10 * L**5)
    rows = n * (1e-7 * L + 5e-10 * L**2 + 1e-11 * L**3)
    return Cost(paths + rows, 48e-6 * n * (L + covariates + 3) + folds * L**2 * 2e-3)


def gathering(rows: int) -> Cost:
    """Summarizing the simulation, which holds the rows of one design at a time."""
    return Cost(10 + 1e-4 * rows, 1e-3 * rows)


def threads_for(cost: Cost) -> int:
    """Two at most: SLURM leaves a job pending for ever if no node has as many as it asks for."""
    return 2 if cost.seconds > 5 else 1


def batch_size(replication: Cost) -> int:
    """As many replications as take at most three minutes, from a short list of round numbers."""
    fits = _BATCH_SECONDS / replication.seconds
    return max(size for size in (1, 2, 5, 10, 25, 50, 100, 250) if size <= max(fits, 1))
