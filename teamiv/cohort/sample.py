"""The analysis sample as the estimators and studies receive it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.evidence.records import Evidence
from teamiv.cohort.projection import Codes, Matrix, filled, residual, residual_dosages
from teamiv.io.gwas.records import IndexVariant


@dataclass(frozen=True)
class Instrument:
    """A variant as the cohort's files have it, with the allele that is counted."""

    id: str
    chromosome: str
    position: int
    effect_allele: str
    other_allele: str
    is_strand_known: bool
    """Whether that allele is surely the index file's effect allele."""
    index_row: IndexVariant
    proxied_frequency: float | None = None
    """For a proxy: the frequency of the index variant's effect allele."""


@dataclass(frozen=True)
class Sample:
    """The complete cases in their reporting units, sorted by ID, with nothing partialled out."""

    outcome: Matrix
    """A number for each person; for a binary or survival outcome, 1 for an event and else 0."""
    exposures: Matrix
    """People by exposures."""
    calls: NDArray[np.float32]
    """Instruments by people, in the order of the index file; NaN where a call is missing."""
    variants: NDArray[np.str_]
    covariates: Matrix
    """Orthonormal columns that span the centred, coded covariates; there may be none.

    With `within_family`, they are centred within each cluster.
    """
    covariate_names: list[str]
    """The term of each coded column."""
    covariate_loadings: Matrix
    """`covariates` as weights on those columns."""
    exposure_names: list[str]
    people: Codes
    """Their places among the genotyped."""
    weights: Matrix | None = None
    """The GWAS's effects and their SEs, each instruments by exposures; NaN where unknown."""
    min_cell: int = 0
    outcome_type: str = "continuous"
    clusters: Codes | None = None
    """Each person's cluster, numbered from 0 with no gaps."""
    time: Matrix | None = None
    """For survival, the time of the event or of censoring."""
    entry: Matrix | None = None
    within_family: bool = False
    """Whether each cluster has a fixed effect. Nobody is then alone in a cluster."""
    strata: Codes | None = None
    """Each person's position in `strata_levels`; -1 for someone whose value is missing."""
    strata_levels: list[str] = field(default_factory=list)
    """The values that the files hold or the config declares. Some may have nobody."""
    instruments: list[Instrument] = field(default_factory=list)
    """What each of `variants` is; none for a ready-made score."""
    evidence: Evidence = field(default_factory=Evidence)

    def residualized(self) -> "Residualized":
        """What a linear model needs."""
        return Residualized(self)


class Residualized:
    """A sample with the intercept, the covariates and any family effects out of y, d and Z."""

    def __init__(self, raw: Sample) -> None:
        self.variants, self.basis, self._calls = raw.variants, raw.covariates, raw.calls
        self.families = raw.clusters if raw.within_family else None
        self.absorbed = absorbed(self.basis, self.families)
        """The covariate columns and family effects partialled out, besides the intercept."""
        first = raw.exposures[:, 0]
        self.exposure_sd = float(first.std(ddof=1))
        """The first exposure's, before residualizing."""
        self.y = self.residualize(raw.outcome)
        self.d = self.residualize(raw.exposures if raw.exposures.shape[1] > 1 else first)
        """A number for each person, or people by exposures where there are several."""

    @cached_property
    def Z(self) -> Matrix:
        """People by instruments, in the order of the index file."""
        return residual_dosages(self._calls, self.basis, self.families)

    @cached_property
    def dosages(self) -> NDArray[np.float32]:
        """Z before residualizing, with missing calls filled."""
        dosages = np.empty(self._calls.shape[::-1], np.float32)
        for out, values in zip(dosages.T, self._calls, strict=True):
            out[:] = filled(values)
        return dosages

    def residualize(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return residual(values, self.basis, self.families)


def absorbed(basis: Matrix, families: Codes | None) -> int:
    return basis.shape[1] + (0 if families is None else int(families.max(initial=0)))


def few_differ(values: Matrix, least: int) -> bool:
    """Whether fewer than `least` people, but some, lack the commonest value."""
    return 0 < len(values) - np.unique(values, return_counts=True)[1].max() < least


def renumbered(clusters: Codes) -> Codes:
    """Codes from 0, in the order in which the clusters first appear."""
    _, firsts, codes = np.unique(clusters, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]
