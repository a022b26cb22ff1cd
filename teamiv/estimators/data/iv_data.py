"""The data as every estimator sees it: one small cross-product matrix for each fold."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from teamiv.estimators.data.summary import Summary
from teamiv.estimators.models.design import Covariates, Design
from teamiv.estimators.models.linear import LeastSquares
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.models.regressions import Regressions
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.numerics.rows import Rows
from teamiv.estimators.numerics.standardized import Standardized
from teamiv.estimators.result import NoFit
from teamiv.estimators.scales import Scales

D, Y, ONE = -3, -2, -1
"""Positions in X = [Z, d, y, 1]; with one exposure, the instruments are X[:, :D]."""


@dataclass(frozen=True, kw_only=True, eq=False)
class IVData(Scales):
    """X = [Z, d, y, 1], with Z, d and y free of the covariates, centred and of unit variance.

    d has a column for each of the k exposures.
    On a binary outcome y starts as the 0/1 values, and on a survival outcome as the martingale
    residuals of the covariates-only Cox model. The reduced form is on the outcome's own scale.
    """

    grams: Floats
    """XᵀX within each fold."""
    absorbed: int
    """The covariate columns and fixed effects that were partialled out."""
    rows: Rows
    standardizer: Floats
    """X is the rows times this matrix."""
    design: Design
    covariates: Covariates | None
    """Kept for a binary or survival outcome."""

    @property
    def outcome_type(self) -> str:
        return self.design.outcome_type

    @property
    def clusters(self) -> Ints | None:
        """Each row's cluster, numbered from 0."""
        return self.design.clusters

    @cached_property
    def gram(self) -> Floats:
        return self.grams.sum(axis=0)

    @cached_property
    def least_squares(self) -> LeastSquares:
        return LeastSquares.of(self.gram[:ONE, :ONE], self.free_rows - 1 - self.L, self.k)

    @cached_property
    def regressions(self) -> Regressions:
        X, unit = Standardized(self.rows, self.standardizer), float(self.scale[Y])
        return Regressions(X, self.names, self.least_squares, self.design, self.covariates, unit)

    @property
    def reduced_form(self) -> ReducedForm:
        """Its covariance is the sandwich with `robust` or clusters. It may raise NoFit."""
        return self.regressions.reduced_form(self.design.sandwich)

    @cached_property
    def summary(self) -> Summary:
        """It may raise NoFit."""
        form, used = self.reduced_form, np.flatnonzero(self.regressions.estimable)
        return Summary(
            n=self.n,
            names=self.names,
            exposures=self.exposures,
            scale=self.scale,
            index=self.index,
            used=used,
            form=form if len(used) == self.L else form.of_instruments(used),
            correlation=self.gram[np.ix_(used, used)] / self.n,
            clusters=self.design.cluster_count,
            marginal_df=self.free_rows - 2 if self.is_plain else None,
            findings=self.regressions.findings(),
            outcome_type=self.outcome_type,
            inflation=self.n / (self.least_squares.df - self.k) if self.design.model else 1.0,
        )

    @property
    def is_plain(self) -> bool:
        """Whether the outcome is continuous, with independent errors of one variance."""
        return self.outcome_type == "continuous" and not self.design.sandwich

    @property
    def free_rows(self) -> int:
        """The rows that the covariates leave, which stand for n in tests of overidentification."""
        return self.n - self.absorbed

    def arranged(self, order: Ints, signs: Floats) -> Self:
        """The instruments multiplied by their signs, then put in this order."""
        columns = np.concatenate([order, [D, Y, ONE]])
        flip = np.concatenate([signs[order], [1, 1, 1]])
        return replace(
            self,
            grams=self.grams.take(columns, 1).take(columns, 2) * (flip[:, None] * flip),
            scale=self.scale[columns],
            names=[self.names[j] for j in order.tolist()],
            standardizer=self.standardizer.take(columns, 1) * flip,
            index=None,
        )

    def combined(self, weights: Floats) -> Self:
        """With a score for each exposure in the instruments' place. `weights` are per allele."""
        L, k, rows = self.L, self.k, self.rows
        loadings = weights * self.scale[:L, None]
        moments = loadings.T @ self.gram[:L, :L] @ loadings / self.n
        sd = np.sqrt(moments.diagonal())
        if not sd.all() or np.linalg.eigvalsh(moments / np.outer(sd, sd))[0] < DEPENDENT:
            raise NoFit(
                "no_first_stage",
                "The weights do not give each exposure a score of its own. List index variants, "
                "with their effects, for every exposure.",
            )
        mix = np.zeros((L + k + 2, 2 * k + 2))
        mix[:L, :k], mix[L:, k:] = loadings / sd, np.eye(k + 2)
        scale = np.concatenate([sd, self.scale[L:]])
        standardizer = np.diag(1 / scale)
        standardizer[ONE] = self.standardizer[ONE] @ mix
        on_rows = mix[: L + k - 1, : 2 * k - 1].copy()  # Z ends in all exposures but the last
        on_rows[:L, :k] = weights
        shift = np.append(rows.shift[:L] @ weights, rows.shift[L:])
        return replace(
            self,
            grams=mix.T @ self.grams @ mix,
            scale=scale,
            names=[f"score for {exposure}" for exposure in self.exposures],
            rows=replace(rows, Z=rows.Z @ on_rows, shift=shift),
            standardizer=standardizer,
            index=None,
        )

    def require_instruments(self, least: int, method: str) -> None:
        if least > self.L:
            raise ValueError(f"{method} needs at least {least} instruments, but Z has {self.L}")

    def require_folds(self, method: str) -> None:
        if len(self.grams) < 2:
            raise ValueError(f"{method} cross-validates; give folds a count or a label per row")
        if len(self.grams) > self.design.cluster_count:
            raise NoFit(
                "too_few_clusters",
                f"{method} needs a cluster in each of {len(self.grams)} folds, but there are "
                "fewer. Use smaller clusters or fewer folds.",
            )

    def require_continuous(self, method: str) -> None:
        if self.outcome_type != "continuous":
            raise NoFit(
                "unsupported_outcome",
                f"There is no form of {method} for a {self.outcome_type} outcome. Use "
                "team_mixture, or tsri given a valid set.",
            )

    def require_plain(self, method: str) -> None:
        """For a method that needs a continuous outcome with independent errors of one variance."""
        self.require_continuous(method)
        if self.design.sandwich:
            what = "robust" if self.clusters is None else "clusters"
            kind = "heteroskedasticity" if self.clusters is None else "cluster"
            raise NoFit(
                f"unsupported_{what}",
                f"There is no {kind}-robust form of {method}. Use team_mixture, which has one.",
            )
