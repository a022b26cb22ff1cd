"""What a cohort shares with a consortium, as plain values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.io.gwas.records import IndexVariant

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class SharedEffects:
    """The reduced form in the cohort's own units, per counted allele, for k exposures."""

    variants: list[IndexVariant]
    """With their alleles, and their frequencies in the cohort."""
    dosage_sd: Matrix
    residual_sd: Matrix
    """Of each exposure and of the outcome. Both kinds of SD are given the covariates."""
    effects: Matrix
    """Variants by the exposures and then the outcome, each given the other variants."""
    confounding: Matrix
    """β₀: the slopes of the outcome's residual on the exposures'."""
    se: Matrix
    """Of the effects on the exposures, and of that on the outcome less β₀ times those."""
    correlation: Matrix
    """Of the dosages."""
    errors: dict[str, Any]
    """The correlations between two columns of those errors, under a key such as "0,1": a matrix,
    or a number that multiplies the correlation which the dosages' implies."""
    inflation: float
    """By which a logistic or Cox fit of this size overstates the effects on the outcome."""
    gwas: Matrix
    """Three tables of variants by exposures: the GWAS's effects, their SEs and the sizes of z."""


@dataclass(frozen=True)
class CohortSummary:
    effects: SharedEffects | None
    """None if the analysis has nothing that can be pooled."""
    about: dict[str, Any] = field(default_factory=dict)
    """The sample, the traits and the checks, as the file states them."""
    lack: str = ""
    """Why there are no effects, if there are none."""


def implied_correlation(correlation: Matrix) -> Matrix:
    """That of least-squares slopes on dosages with this correlation."""
    inverse = np.linalg.inv(correlation)
    return inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
