"""The design of a fit: what kind of outcome there is, and which rows may depend on each other."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from teamiv.estimators.models.logistic import Logistic
from teamiv.estimators.models.newton import Maximum, maximize
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.result import NoFit
from teamiv.findings import Finding, standing

if TYPE_CHECKING:
    from teamiv.estimators.models.cox import Cox

UNITS_PER_INSTRUMENT = 10
"""With fewer independent people or clusters, a sandwich's inverse is over a tenth too large."""


class Covariates(NamedTuple):
    basis: Floats
    """Orthonormal columns that span the centred covariates."""
    names: list[str]
    """The covariate to which each coded column belongs."""
    loadings: Floats
    """The basis as weights on those columns, each of unit length."""

    def behind(self, directions: Floats) -> list[str]:
        """The covariates that make up these columns of weights on the basis, largest first."""
        size = np.linalg.norm(self.loadings @ directions, axis=1)
        leading = [j for j in np.argsort(-size) if size[j] > 0.05 * size.max()]
        return list(dict.fromkeys(self.names[j] for j in leading))


@dataclass(frozen=True)
class Design:
    outcome_type: str = "continuous"
    model: "Logistic | Cox | None" = None
    """None for a continuous outcome."""
    robust: bool = False
    clusters: Ints | None = None
    """Each row's cluster, numbered from 0."""
    fixed_effects: int = 0
    """How many of the absorbed columns are the clusters' own."""
    left_out: tuple[Finding, ...] = ()
    """Of people whom the outcome model cannot use."""

    @property
    def sandwich(self) -> bool:
        """Whether variances must not rest on the model."""
        return self.robust or self.clusters is not None

    @cached_property
    def cluster_count(self) -> float:
        """Infinite without clusters, where it limits nothing."""
        return math.inf if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def findings(self) -> list[Finding]:
        """The kind of SE, if it is not the model's own, and who was left out."""
        if self.clusters is not None:
            return [standing("cluster_robust", clusters=self.cluster_count), *self.left_out]
        errors = [standing("heteroskedasticity_robust")] if self.robust else []
        return [*errors, *self.left_out]

    def df(self, residual: float) -> float:
        """For a t interval, given the residual degrees of freedom of a linear model."""
        return min(residual if self.model is None else math.inf, self.cluster_count - 1)

    @cached_property
    def effective_clusters(self) -> float:
        """The number of equal ones that they are worth, (Σn)² / Σn²."""
        if self.clusters is None:
            return math.inf
        return float(len(self.clusters) ** 2 / np.square(np.bincount(self.clusters)).sum())

    def has_few_clusters(self, instruments: int) -> bool:
        return self.effective_clusters < UNITS_PER_INSTRUMENT * instruments

    def require_clusters(self, instruments: int, effective: bool = False) -> None:
        """The sums of m clusters add up to zero, so their covariance has rank m − 1 at most."""
        if (self.effective_clusters if effective else self.cluster_count) <= instruments:
            raise NoFit(
                "too_few_clusters",
                f"The clusters are too few to estimate the covariance of {instruments} "
                "instruments' effects. Use smaller clusters or fewer instruments.",
            )

    def fit(self, columns: Floats) -> Maximum:
        """The logistic or Cox fit. The last columns are those of `nuisance`."""
        assert self.model is not None
        start = np.zeros(columns.shape[1])
        slopes = len(start) - (self.model.intercept is not None)
        if self.model.informative <= slopes:
            what = "events" if self.outcome_type == "survival" else "cases, or too few controls,"
            raise NoFit(
                "too_few_events",
                f"There are too few {what} for an outcome model with {slopes} columns. Use fewer "
                "instruments or covariates, or a larger sample.",
            )
        start[slopes:] = self.model.intercept or 0
        return maximize(self.model, columns, start)

    def nuisance(self, basis: Floats) -> Floats:
        """The covariates at unit variance, then the intercept if the outcome model has one."""
        ones = np.ones((len(basis), int(self.outcome_type == "binary")))
        return np.hstack([basis * math.sqrt(len(basis)), ones])
