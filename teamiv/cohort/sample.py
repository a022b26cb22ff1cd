"""The analysis sample as the estimators and studies receive it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.projection import (
    Codes,
    Matrix,
    centred,
    filled,
    redundant,
    residual,
    residual_dosages,
)

_VANISHED = 1e-7  # of the length 1 that each covariate column has in the whole sample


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

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Sample":
        """The sample of some people, such as a stratum, given as positions or as a mask.

        Covariate columns and instruments that add nothing among them are dropped, and with
        `within_family` so are those left alone in a cluster. Nobody and nothing may remain.
        """
        at = np.arange(len(self.outcome))[rows]
        clusters = None
        if self.clusters is not None:
            if self.within_family:
                at = at[np.bincount(self.clusters[at])[self.clusters[at]] > 1]
            clusters = renumbered(self.clusters[at])
        families = clusters if self.within_family else None
        basis = _rebased(self.covariates[at], families)
        calls = self.calls.take(at, axis=1)
        spare = sorted(redundant(calls, basis, families, range(len(calls))))
        return replace(
            self,
            outcome=self.outcome[at],
            exposures=self.exposures[at],
            calls=np.delete(calls, spare, axis=0) if spare else calls,
            variants=np.delete(self.variants, spare),
            covariates=basis,
            clusters=clusters,
            time=None if self.time is None else self.time[at],
            entry=None if self.entry is None else self.entry[at],
            strata=None if self.strata is None else self.strata[at],
        )

    def residualized(self) -> "Residualized":
        """What a linear model needs."""
        families = self.clusters if self.within_family else None
        first = self.exposures[:, 0]
        d = self.exposures if self.exposures.shape[1] > 1 else first
        return Residualized(
            y=residual(self.outcome, self.covariates, families),
            d=residual(d, self.covariates, families),
            Z=residual_dosages(self.calls, self.covariates, families),
            variants=self.variants,
            calls=self.calls,
            basis=self.covariates,
            exposure_sd=float(first.std(ddof=1)),
            clusters=self.clusters,
            within_family=self.within_family,
        )


@dataclass(frozen=True)
class Residualized:
    """Complete cases, with the intercept, covariates and any family effects out of y, d and Z."""

    y: NDArray[np.float64]
    d: NDArray[np.float64]
    """A number for each person, or people by exposures where there are several."""
    Z: NDArray[np.float64]
    """People by instruments, in the order of the index file."""
    variants: NDArray[np.str_]
    calls: NDArray[np.float32]
    """As in `Sample`."""
    basis: NDArray[np.float64]
    """`Sample.covariates`."""
    exposure_sd: float
    """The first exposure's SD before residualizing."""
    clusters: Codes | None = None
    within_family: bool = False

    @cached_property
    def dosages(self) -> NDArray[np.float32]:
        """Z before residualizing, with missing calls filled."""
        dosages = np.empty(self.calls.shape[::-1], np.float32)
        for out, values in zip(dosages.T, self.calls, strict=True):
            out[:] = filled(values)
        return dosages

    @property
    def absorbed(self) -> int:
        """The covariate columns and family effects partialled out, besides the intercept."""
        return absorbed(self.basis, self._families)

    def residualize(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Partial the same out of further columns."""
        return residual(values, self.basis, self._families)

    @property
    def _families(self) -> Codes | None:
        return self.clusters if self.within_family else None


def absorbed(basis: Matrix, families: Codes | None) -> int:
    return basis.shape[1] + (0 if families is None else int(families.max(initial=0)))


def renumbered(clusters: Codes) -> Codes:
    """Codes from 0, in the order in which the clusters first appear."""
    _, firsts, codes = np.unique(clusters, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def _rebased(part: Matrix, families: Codes | None) -> Matrix:
    """A basis for some rows of a basis."""
    if not part.size:
        return np.empty((len(part), 0))
    vectors, lengths, _ = np.linalg.svd(centred(part, families), full_matrices=False)
    return vectors[:, lengths > _VANISHED]
