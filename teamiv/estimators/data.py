"""The data as every estimator sees it: one small cross-product matrix for each fold."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.rows import Rows
from teamiv.estimators.outcomes.linear import LeastSquares
from teamiv.estimators.reduced_form import ReducedForm

D, Y, ONE = -3, -2, -1
"""Positions in X = [Z, d, y, 1]; the instruments are X[:, :D]."""

_NO_SPREAD = 1e-12  # an SD below this share of a column's size is rounding error


@dataclass(frozen=True)
class IVData:
    """X = [Z, d, y, 1], with Z, d and y free of the covariates, centred and of unit variance."""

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
    def reduced_form(self) -> ReducedForm:
        return self.least_squares.reduced_form()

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
        if self.index is None:
            return values
        import pandas as pd

        return pd.Series(values, index=self.index)

    def arranged(self, order: Ints, signs: Floats) -> Self:
        """The instruments multiplied by their signs, then put in this order."""
        columns = np.concatenate([order, [D, Y, ONE]])
        flip = np.concatenate([signs[order], np.ones(3)])
        return replace(
            self,
            grams=self.grams[:, columns[:, None], columns] * np.outer(flip, flip),
            scale=self.scale[columns],
            names=[self.names[j] for j in order],
            standardizer=self.standardizer[:, columns] * flip,
            index=None,
        )

    def require_instruments(self, least: int, method: str) -> None:
        if least > self.L:
            raise ValueError(f"{method} needs at least {least} instruments, but Z has {self.L}")

    def require_folds(self, method: str) -> None:
        if len(self.grams) < 2:
            raise ValueError(f"{method} cross-validates; give folds a count or a label per row")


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
) -> IVData:
    """Check the inputs, partial out the covariates, and take the cross-products in one pass."""
    index = Z.columns if checks.is_pandas(Z) and Z.ndim == 2 else None
    outcome, exposure = checks.as_vector(y, "y"), checks.as_vector(d, "d")
    instruments = checks.as_matrix(Z, "Z")
    controls = None if covariates is None else checks.as_matrix(covariates, "covariates")
    given_folds = folds if np.ndim(folds) else None
    checks.require_same_rows(y=y, d=d, Z=Z, covariates=covariates, folds=given_folds)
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

    _require_rows(n, L, absorbed)
    if controls is not None and controls.shape[1]:
        control_names = checks.column_names(covariates, controls.shape[1], "c")
        checks.require_finite(controls, [f"covariate {name!r}" for name in control_names])
        basis = _basis(controls)
        absorbed += basis.shape[1]
        _require_rows(n, L, absorbed)
        residuals = _partial_out(stacked(), basis, labels)
        instruments, exposure, outcome = residuals[:, :L], residuals[:, L], residuals[:, L + 1]

    with np.errstate(invalid="ignore", over="ignore"):
        sparse = slice(None, None, max(1, n // 64))
        shift = np.column_stack([instruments[sparse], exposure[sparse], outcome[sparse]]).mean(0)
        fold, count = checks.fold_labels(folds, seed, n)
        threads = checks.whole_number(threads, "threads", 1)
        rows = Rows(outcome, exposure, instruments, shift, fold, count, threads)
        raw = rows.total(lambda blocks: np.array([block.T @ block for block in blocks]))
    total = raw.sum(axis=0)
    if not np.isfinite(total).all():
        stacked()
        raise ValueError("the values are too large to square; rescale them")

    mean = total[ONE, :ONE] / n
    sd = np.sqrt(np.maximum(total.diagonal()[:ONE] / n - mean**2, 0))
    _require_spread(sd, np.abs(shift + mean), labels, "is constant")
    scale = np.append(sd, 1.0)
    standardizer = np.diag(1 / scale)
    standardizer[ONE, :ONE] = -mean / sd
    grams = standardizer.T @ raw @ standardizer
    data = IVData(grams, scale, absorbed, names, rows, standardizer, index)
    checks.require_independent(data.gram[:D, :D] / n, names)
    return data


def _require_rows(n: int, L: int, absorbed: int) -> None:
    if n < L + absorbed + 3:
        raise ValueError(
            f"{n} rows are too few for {L} instruments and {absorbed} covariates; "
            f"at least {L + absorbed + 3} are needed"
        )


def _require_spread(sd: Floats, size: Floats, labels: list[str], fault: str) -> None:
    for j in np.flatnonzero(sd <= _NO_SPREAD * size):
        raise ValueError(f"{labels[j]} {fault}, so it carries no information; remove or replace it")


def _basis(controls: Floats) -> Floats:
    """Orthonormal columns that span the centred covariates. Redundant ones add nothing."""
    centred = controls - controls.mean(axis=0)
    sd = centred.std(axis=0)
    varies = sd > _NO_SPREAD * np.abs(controls.mean(axis=0))
    vectors, values, _ = np.linalg.svd(centred[:, varies] / sd[varies], full_matrices=False)
    return vectors[:, values > 1e-8 * values.max(initial=0)]


def _partial_out(columns: Floats, basis: Floats, labels: list[str]) -> Floats:
    """Residualize in place, in pieces, so that a large Z is held only once more."""

    def spread() -> Floats:
        return np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))

    mean = columns.mean(axis=0)
    columns -= mean
    before = spread()
    _require_spread(before, np.abs(mean), labels, "is constant")
    slopes = basis.T @ columns
    for start in range(0, len(columns), 8192):
        columns[start : start + 8192] -= basis[start : start + 8192] @ slopes
    # 1e-7 of the SD: what rounding can leave of a column that the covariates determine
    _require_spread(spread(), 1e5 * before, labels, "is collinear with the covariates")
    return columns
