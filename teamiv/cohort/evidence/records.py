"""The evidence that travels with a sample."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.projection import Codes, Matrix

NO_CALL = -1
_LEAST_MAF = 0.02
_LEAST_CALL_RATE = 0.9


@dataclass(frozen=True)
class Background:
    """Variants from across the genome that are no instruments. They show ancestry."""

    calls: NDArray[np.int8]
    """Variants by people: whole copies, or `NO_CALL`."""
    chromosomes: list[str]
    positions: list[int]

    def among(self, people: Codes) -> Self:
        """Those that are common and well called in these people."""
        calls = self.calls.take(people, axis=1)
        gaps = np.count_nonzero(calls == NO_CALL, axis=1)
        called = np.maximum(len(people) - gaps, 1)
        frequency = (calls.sum(axis=1) - NO_CALL * gaps) / (2 * called)
        is_common = np.minimum(frequency, 1 - frequency) >= _LEAST_MAF
        kept = np.flatnonzero(is_common & (called >= _LEAST_CALL_RATE * len(people))).tolist()
        places = [self.chromosomes[j] for j in kept], [self.positions[j] for j in kept]
        return type(self)(calls[kept], *places)


@dataclass(frozen=True)
class Departure:
    """One step that left people out, or one stratum against the rest, in sums over the people."""

    step: str
    key: str
    """The config key that causes it, if one does."""
    column: str
    """The column on which it filters or stratifies, if any."""
    leaving: int
    at_risk: int
    """Those who reached the step."""
    products: Matrix
    """Each instrument's dosage times leaving, given the covariates, over leaving's length."""
    inflation: float
    """How much more such products vary than among unrelated people of one ancestry."""
    role: str = ""
    """If the column is the exposure, the outcome or the time, and is cut off: which."""

    def of_instruments(self, places: Codes) -> Self:
        return replace(self, products=self.products[places])


@dataclass(frozen=True)
class Trait:
    """A variable for balance or a negative control, in the analysed people; NaN where missing."""

    values: Matrix
    levels: list[str] | None = None
    """Of categories, whose positions are the values."""
    outcome_type: str = "continuous"
    time: Matrix | None = None
    entry: Matrix | None = None
    fault: str = ""
    """Why it cannot be used, if it cannot."""


@dataclass(frozen=True)
class Evidence:
    departures: list[Departure] = field(default_factory=list)
    is_part: bool = False
    """Whether this is one of many outcomes or a stratum, with only the steps that are its own."""
    gwas_z: Matrix | None = None
    """The size of each instrument's z-score in the GWAS, by exposures; NaN where unknown."""
    gwas_n: Matrix | None = None
    background: Background | None = None
    balance: dict[str, Trait] = field(default_factory=dict)
    negative_controls: dict[str, Trait] = field(default_factory=dict)

    def of_instruments(self, places: Codes) -> Self:
        """Before it is completed, only its departures have a value for each."""
        return replace(self, departures=[each.of_instruments(places) for each in self.departures])
