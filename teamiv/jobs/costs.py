"""What a job needs, from the size of its input. The constants come from timed runs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from teamiv.cohort.limits import MOST_HELD_RESIDUALS
from teamiv.estimators.method import Size
from teamiv.estimators.registry import METHODS

_SLACK = 5
"""Declared time over forecast time: cluster nodes are often slower, and shared."""
_START_MINUTES = 5  # the first compilation
_SPARE = 1.5
_SPARE_MB = 500
JOB_SECONDS = 180
"""Work that can be split is cut into jobs of about this length."""


class Cost(NamedTuple):
    seconds: float
    """Of processor time."""
    megabytes: float
    """At the peak."""

    def runtime(self, attempt: int) -> int:
        """Minutes to ask for; each retry doubles them."""
        return math.ceil(_START_MINUTES + _SLACK * self.seconds / 60) * 2 ** (attempt - 1)

    def mem_mb(self, attempt: int) -> int:
        return math.ceil(_SPARE_MB + _SPARE * self.megabytes) * 2 ** (attempt - 1)

    def times(self, count: float) -> "Cost":
        """The same work done `count` times in turn."""
        return Cost(self.seconds * count, self.megabytes)

    def then(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.megabytes, other.megabytes))

    def as_job(self) -> "Cost":
        """With the time and memory of starting Python and importing the libraries."""
        return Cost(self.seconds + 1.0, self.megabytes + 250)


NOTHING = Cost(0, 0)


def reading_text(people: int, columns: int, file_bytes: int) -> Cost:
    return Cost(file_bytes / 60e6 + people * (columns + 3) * 6e-7, 4e-5 * people * (columns + 8))


def reading_records(rows: int) -> Cost:
    return Cost(2.5e-6 * rows, 1e-5 * rows + min(150, 1e-4 * rows))


def deriving(people: int, rows: int, series: int, sources: int) -> Cost:
    """From so many rows of records, series of up to 250 columns, and sources of diagnoses."""
    seconds = people * (5e-5 * series + 1e-6 * sources) + 5e-9 * rows * sources
    memory = 1e-5 * rows + people * (1.2e-3 * series + 3e-5 * sources + 4e-4 * bool(sources))
    return Cost(seconds, memory)


def forming(size: Size, pruning: bool) -> Cost:
    """A step toward the sample. It holds the calls once, and prunes in single precision."""
    n, L = size.people, size.instruments
    return Cost(n * (5e-6 + 1.8e-8 * L) + pruning * _product(size) / 3, n * (1e-3 + 4.5e-6 * L))


def handling_calls(size: Size, products: float) -> Cost:
    """A step that holds the calls about twice, and takes so many cross-products of them."""
    n, L = size.people, size.instruments
    return Cost(n * (4e-6 + 3e-8 * L) + products * _product(size), n * (6e-4 + 9e-6 * L))


def loading(size: Size) -> Cost:
    """Reading the sample, and partialling out its covariates."""
    n, L, covariates, folds = size
    cells = n * (L + covariates + 3)
    return Cost(1.5e-8 * cells, 13e-6 * cells + 4e-5 * folds * L**2)


def without_residuals(cost: Cost, size: Size) -> Cost:
    """For a fit that holds the calls of a large sample, and only some rows of their residuals."""
    n, L = size.people, size.instruments
    spared = 8e-6 * L * max(n - 70_000, 0) * (n * L > MOST_HELD_RESIDUALS)
    return Cost(cost.seconds, cost.megabytes - spared)


def fitting(size: Size, methods: Iterable[str], nonlinear: bool = False) -> Cost:
    """The cross-products, and each method once. A logistic or Cox fit takes several more."""
    _, L, covariates, folds = size
    specs = [METHODS[name] for name in methods]
    products = 1 + nonlinear * 4 * (1 + sum(spec.classifies for spec in specs))
    wide = size._replace(instruments=L + covariates * nonlinear)
    seconds = products * _product(wide) + sum(spec.seconds(size) for spec in specs)
    return Cost(seconds, loading(size).megabytes * (1 + 1.5 * nonlinear) + folds * L**2 * 2e-4)


def forming_one_of_many(size: Size) -> Cost:
    """One outcome's sample, once the people are linked and the cross-products are shared."""
    n, L = size.people, size.instruments
    return Cost(0.03 + n * (2e-6 + 3e-8 * L + 1e-7 * size.covariates), 0)


def tabulating(rows: int) -> Cost:
    """Of the estimates of many outcomes."""
    return Cost(4e-4 * rows, 5e-3 * rows)


def diagnosing(size: Size, sets: int) -> Cost:
    """The checks of the study, and the tests and robust SEs for so many valid sets."""
    n, L = size.people, size.instruments
    sandwich = 3e-9 * n * L if n >= 30 * L else _product(size)  # a large sample's is not formed
    return Cost(1.5e-8 * n * L + sets * (0.02 + sandwich + 1e-9 * L**3), 0)


def pseudo_snps(size: Size, added: int) -> Cost:
    n = size.people
    return Cost(added * n * (4e-8 + 1e-9 * (size.instruments + added + size.covariates)), 0)


def drawing(figures: int, instruments: int = 0) -> Cost:
    return Cost(0.5 + figures * (0.3 + 5e-4 * instruments), 100)


def gathering(rows: int) -> Cost:
    """Summarizing the simulation, which holds the rows of one design at a time."""
    return Cost(1e-4 * rows, 1e-3 * rows)


def threads_for(cost: Cost) -> int:
    """Two at most: SLURM leaves a job pending for ever if no node has as many as it asks for."""
    return 2 if cost.seconds > 5 else 1


def batch_size(replication: Cost) -> int:
    """As many replications as fill a job, from a short list of round numbers."""
    fits = JOB_SECONDS / replication.seconds
    return max(size for size in (1, 2, 5, 10, 25, 50, 100, 250) if size <= max(fits, 1))


def _product(size: Size) -> float:
    """One pass over the rows for their cross-products."""
    return 1e-3 + size.people * (5e-9 * size.instruments + 3e-11 * size.instruments**2)
