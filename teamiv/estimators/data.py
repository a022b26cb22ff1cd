"""The data as every estimator sees it: one small cross-product matrix for each fold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.covariates import covariate_basis, partial_out, require_rows, require_spread
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.rows import Rows
from teamiv.estimators.outcomes.linear import LeastSquares
from teamiv.estimators.reduced_form import ReducedForm
from teamiv.estimators.result import NoFit
from teamiv.estimators.setting import Setting, read_setting
from teamiv.estimators.stages import Stages
from teamiv.estimators.variance import Selection

D, Y, ONE = -3, -2, -1
"""Positions in X = [Z, d, y, 1]; the instruments are X[:, :D]."""


@dataclass(frozen=True)
class IVData:
    """X = [Z, d, y, 1], with Z, d and y free of the covariates, centred and of unit variance.

    On a binary outcome y starts as the 0/1 values, and on a survival outcome as the martingale
    residuals of the covariates-only Cox model. The reduced form is on the outcome's own scale.
    """

    grams: Floats
    """XᵀX within each fold."""
    scale: Floats
    """The SD of each column in the caller's units, and 1 for the last."""
    absorbed: int
    names: list[str]
    rows: Rows
    standardizer: Floats
    """X is the rows times this matrix."""
    index: Any = None
    """The column labels of a pandas Z."""
    setting: Setting = Setting()  # noqa: RUF009 (it is frozen)
    basis: Floats | None = None
    """Of the covariates, kept for a binary or survival outcome."""

    @property
    def outcome_type(self) -> str:
        return self.setting.outcome_type

    @property
    def clusters(self) -> Ints | None:
        """Each row's cluster, numbered from 0."""
        return self.setting.clusters

    @property
    def robust(self) -> bool:
        return self.setting.robust

    @property
    def n(self) -> int:
        return len(self.rows.y)

    @property
    def L(self) -> int:
        return len(self.names)

    @property
    def everyone(self) -> Mask:
        """The team of all instruments."""
        return np.ones(self.L, bool)

    @cached_property
    def gram(self) -> Floats:
        return self.grams.sum(axis=0)

    @cached_property
    def least_squares(self) -> LeastSquares:
        return LeastSquares.of(self.gram[:ONE, :ONE], self.n - 1 - self.absorbed - self.L)

    @cached_property
    def stages(self) -> Stages:
        take = _standardized_rows(self.rows, self.standardizer)
        unit = float(self.scale[Y])
        return Stages(take, self.n, self.names, self.least_squares, self.setting, self.basis, unit)

    @property
    def reduced_form(self) -> ReducedForm:
        """Its covariance is the sandwich with `robust` or clusters. It may raise NoFit."""
        return self.stages.reduced_form(self.setting.sandwich)

    @property
    def robust_reduced_form(self) -> ReducedForm:
        """Always with the sandwich: HC0, or cluster-robust where there are clusters."""
        return self.stages.reduced_form(True)

    @property
    def free_rows(self) -> int:
        """The rows that the covariates leave, which stand for n in tests of overidentification."""
        return self.n - self.absorbed

    @property
    def beta_unit(self) -> float:
        """Turns a standardized effect of d into the caller's units."""
        return float(self.scale[Y] / self.scale[D])

    @property
    def alpha_unit(self) -> Floats:
        """Turns standardized effects of Z on y into the caller's units."""
        return self.scale[Y] / self.scale[:D]

    def labelled(self, values: Any) -> Any:
        """One value per instrument: a Series if Z was a data frame, else the array itself."""
        return checks.labelled(values, self.index)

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

    def require_instruments(self, least: int, method: str) -> None:
        if least > self.L:
            raise ValueError(f"{method} needs at least {least} instruments, but Z has {self.L}")

    def require_folds(self, method: str) -> None:
        if len(self.grams) < 2:
            raise ValueError(f"{method} cross-validates; give folds a count or a label per row")
        if len(self.grams) > self.setting.cluster_count:
            raise NoFit(
                "too_few_clusters",
                f"{method} needs a cluster in each of {len(self.grams)} folds, but there are only "
                f"{self.setting.cluster_count}. Use smaller clusters or fewer folds.",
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
        if self.setting.sandwich:
            what = "robust" if self.clusters is None else "clusters"
            kind = "heteroskedasticity" if self.clusters is None else "cluster"
            raise NoFit(
                f"unsupported_{what}",
                f"There is no {kind}-robust form of {method}. Use team_mixture, which has one.",
            )


def prepare(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    folds: Any = None,
    seed: Any = 0,
    absorbed: int = 0,
    threads: int = 1,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
) -> IVData:
    """Check the inputs, partial out the covariates, and take the cross-products in one pass."""
    outcome, exposure = checks.as_vector(y, "y"), checks.as_vector(d, "d")
    instruments = checks.as_matrix(Z, "Z")
    given_folds = folds if np.ndim(folds) else None
    checks.require_same_rows(
        y=y,
        d=d,
        Z=Z,
        covariates=covariates,
        folds=given_folds,
        clusters=clusters,
        time=time,
        entry=entry,
    )
    absorbed = checks.whole_number(absorbed, "absorbed", 0)
    n, L = instruments.shape
    if L == 0:
        raise ValueError("Z has no columns; give at least one instrument")
    names = checks.column_names(Z, L, "z")
    labels = [*(f"instrument {name!r} of Z" for name in names), "the exposure d", "the outcome y"]

    def stacked() -> Floats:
        columns = np.column_stack([instruments, exposure, outcome])
        checks.require_finite(columns, labels)
        return columns

    require_rows(n, L, absorbed)
    basis = covariate_basis(covariates, n)
    require_rows(n, L, absorbed + basis.shape[1])
    setting = read_setting(outcome, absorbed, robust, clusters, outcome_type, time, entry)
    outcome = setting.working_outcome(outcome, basis)
    if basis.shape[1]:
        absorbed += basis.shape[1]
        residuals = partial_out(stacked(), basis, labels)
        instruments, exposure, outcome = residuals[:, :L], residuals[:, L], residuals[:, L + 1]

    with np.errstate(invalid="ignore", over="ignore"):
        sparse = slice(None, None, max(1, n // 64))
        some = np.concatenate(
            [instruments[sparse], exposure[sparse, None], outcome[sparse, None]], 1
        )
        shift = some.sum(axis=0) / len(some)
        fold, count = checks.fold_labels(folds, seed, n, setting.clusters)
        threads = checks.whole_number(threads, "threads", 1)
        rows = Rows(outcome, exposure, instruments, shift, fold, count, threads)
        raw = rows.grams()
    total = raw.sum(axis=0)
    if not np.isfinite(total).all():
        stacked()
        raise ValueError("the values are too large to square; rescale them")

    mean = total[ONE, :ONE] / n
    sd = np.sqrt(np.maximum(total.diagonal()[:ONE] / n - mean**2, 0))
    require_spread(sd, np.abs(shift + mean), labels, "is constant")
    scale = np.concatenate([sd, [1.0]])
    standardizer = np.diag(1 / scale)
    standardizer[ONE, :ONE] = -mean / sd
    grams = standardizer.T @ raw @ standardizer
    index, kept = checks.column_index(Z), None if setting.model is None else basis
    data = IVData(grams, scale, absorbed, names, rows, standardizer, index, setting, kept)
    checks.require_independent(data.gram[:D, :D] / n, names)
    return data


def _standardized_rows(rows: Rows, standardizer: Floats) -> Callable[[Selection], Floats]:
    """Each column of X is one of the rows' columns, scaled and shifted: no product is needed."""
    source = np.abs(standardizer[:ONE, :ONE]).argmax(axis=0)
    factor = standardizer[source, np.arange(len(source))]
    centre = rows.shift[source] - standardizer[ONE, :ONE] / factor

    def take(which: Selection) -> Floats:
        block = np.column_stack([rows.Z[which], rows.d[which], rows.y[which]]).take(source, axis=1)
        block -= centre
        block *= factor
        return block

    return take
