"""All that the mixture and the summary-data methods need, with nothing about one person."""

import math
from dataclasses import dataclass, field

import numpy as np

from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.scales import Scales
from teamiv.findings import Finding

_AS_GIVEN = 10**6
LINKAGE_Z = 4.5
"""Two instruments are taken as linked if their correlation is this many SEs from zero."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary(Scales):
    """A plain value, which can be stored and fitted without the rows that it came from."""

    used: Ints
    """The places among `names` of the instruments whose effect on the outcome is finite."""
    form: ReducedForm
    """Of the instruments that are used, as is their correlation."""
    correlation: Floats
    clusters: float = math.inf
    """How many the covariance rests on; infinite if the people are independent."""
    marginal_df: int | None = None
    """Of a regression on one instrument alone, where plain least squares gives its SE."""
    findings: list[Finding] = field(default_factory=list)
    """What holds of every estimate that is made from it."""
    outcome_type: str = "continuous"
    inflation: float = 1.0
    """A logistic or Cox fit of p columns to n people overstates its slopes by about n/(n − p).
    That is small beside one cohort's error, but does not shrink when many small ones are pooled."""
    two_samples: bool = False
    """Whether the exposure and the outcome are of different people, whose number is not known."""

    @property
    def correlated_in(self) -> int:
        """How many people the correlation is of. For two samples it is taken as exact."""
        return _AS_GIVEN if self.two_samples else self.n

    def for_all(self, values: Floats) -> Floats:
        """From a row for each instrument that is used: a row for each of all, NaN for the rest."""
        rows = np.full((self.L, *values.shape[1:]), np.nan)
        rows[self.used] = values
        return rows
