"""The analysis sample as the estimators and studies receive it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

BLOCK = 20_000
"""People taken at a time, which avoids a second matrix of the instruments' size."""


def residual(values: NDArray[np.float64], basis: NDArray[np.float64]) -> NDArray[np.float64]:
    """What the intercept and the orthonormal, centred columns of `basis` leave of `values`."""
    centred = values - values.mean(axis=0)
    centred -= basis @ (basis.T @ centred)
    return centred


def filled(calls: NDArray[np.float32]) -> Matrix:
    """One variant's dosages, with its mean where a call is missing."""
    values = calls.astype(np.float64)
    return np.where(np.isnan(values), np.nanmean(values), values)


def residual_dosages(calls: NDArray[np.float32], basis: Matrix) -> Matrix:
    """People by variants: what the intercept and covariates leave of the filled dosages."""
    Z = np.empty(calls.shape[::-1])
    for i, values in enumerate(map(filled, calls)):
        Z[:, i] = values - values.mean()
    loadings = basis.T @ Z
    for start in range(0, len(Z), BLOCK):
        Z[start : start + BLOCK] -= basis[start : start + BLOCK] @ loadings
    return Z


@dataclass(frozen=True)
class Sample:
    """The complete cases in their reporting units, sorted by ID, with nothing partialled out."""

    outcome: Matrix
    """A number for each person; for a survival outcome, 1 for an event and 0 for censoring."""
    exposures: Matrix
    """People by exposures."""
    calls: NDArray[np.float32]
    """Instruments by people, in the order of the index file; NaN where a call is missing."""
    variants: NDArray[np.str_]
    covariates: Matrix
    """Orthonormal columns that span the centred, coded covariates; there may be none."""
    outcome_type: str = "continuous"
    clusters: NDArray[np.int64] | None = None
    """Each person's cluster, numbered from 0."""

    def residualized(self) -> "Residualized":
        """What a linear model of one exposure needs."""
        (exposure,) = self.exposures.T
        return Residualized(
            y=residual(self.outcome, self.covariates),
            d=residual(exposure, self.covariates),
            Z=residual_dosages(self.calls, self.covariates),
            variants=self.variants,
            calls=self.calls,
            basis=self.covariates,
            exposure_sd=float(exposure.std(ddof=1)),
        )


@dataclass(frozen=True)
class Residualized:
    """Complete cases, with the intercept and covariates partialled out of y, d and Z."""

    y: NDArray[np.float64]
    d: NDArray[np.float64]
    Z: NDArray[np.float64]
    """People by instruments, in the order of the index file."""
    variants: NDArray[np.str_]
    calls: NDArray[np.float32]
    """As in `Sample`."""
    basis: NDArray[np.float64]
    """Orthonormal columns that span the centred covariates; there may be none."""
    exposure_sd: float
    """The exposure's SD before residualizing."""

    @cached_property
    def dosages(self) -> NDArray[np.float32]:
        """Z before residualizing, with missing calls filled."""
        dosages = np.empty(self.calls.shape[::-1], np.float32)
        for out, values in zip(dosages.T, self.calls, strict=True):
            out[:] = filled(values)
        return dosages

    @property
    def absorbed(self) -> int:
        """The covariate columns partialled out, besides the intercept."""
        return self.basis.shape[1]

    def residualize(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Partial the intercept and covariates out of further columns."""
        return residual(values, self.basis)
