"""What a GWAS of the sample would report: each instrument's slopes, fitted without the others."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from teamiv.estimators.classical.two_stage import NO_FIRST_STAGE
from teamiv.estimators.data import D, Summary
from teamiv.estimators.data.summary import LINKAGE_Z
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit


@dataclass(frozen=True)
class Marginal:
    """Slopes on the standardized d (bx ± sx) and y (by ± sy), per unit of the caller's Z.

    The instruments are recoded to raise d and ordered by strength, so that a random draw meets
    the same instrument however the caller coded and ordered them.
    """

    bx: Floats
    sx: Floats
    by: Floats
    sy: Floats
    columns: Ints
    """Their places in Z. One with no slope on d has neither a ratio nor a sign, and is absent."""
    se_inflation: float
    """IVW's true SE over the one that takes the variants as independent."""
    correlation: Floats | None = None
    """Where a fit is to allow for it, which is in two samples."""

    @classmethod
    def of(cls, summary: Summary, least: int) -> Self:
        if (count := len(summary.used)) < least:
            raise NoFit("too_few_instruments", f"It needs {least} instruments, but has {count}.")
        slopes, se = marginal_slopes(summary)
        order = np.argsort(-np.abs(slopes[0]), kind="stable")
        columns = order[np.square(slopes[0, order]) > NO_FIRST_STAGE]
        if len(columns) < least:
            message = f"It needs {least} instruments that move the exposure; {len(columns)} do."
            raise NoFit("no_first_stage", message)
        if not np.square(se[1]).min() * summary.correlated_in > DEPENDENT:
            raise NoFit("exact_fit", "The instruments determine the outcome, and leave no error.")
        sds = summary.scale[:D][summary.used]
        bx, by = (slopes * np.sign(slopes[0]) / sds)[:, columns]
        sx, sy = (se / sds)[:, columns]
        correlation, effects = summary.correlation, slopes[0]
        linked = np.where(
            np.abs(correlation) > LINKAGE_Z / np.sqrt(summary.correlated_in), correlation, 0
        )
        inflation = np.sqrt(max(effects @ linked @ effects, 0) / (effects @ effects))
        allowed_for = None
        if summary.two_samples and np.count_nonzero(correlation) > count:
            signs = np.sign(effects)
            allowed_for = (correlation * np.outer(signs, signs))[np.ix_(columns, columns)]
        return cls(bx, sx, by, sy, summary.used[columns], float(inflation), allowed_for)

    def whitened(self, *columns: Floats) -> Floats:
        """A row for each of these, on the scale where the errors of `by` are standard normal."""
        rows = np.array(columns) / self.sy
        if self.correlation is None:
            return rows
        return np.linalg.solve(np.linalg.cholesky(self.correlation), rows.T).T

    @property
    def ratios(self) -> Floats:
        return self.by / self.bx

    @property
    def weights(self) -> Floats:
        """The ratios' inverse variances, with bx taken as known."""
        return np.square(self.bx / self.sy)


def marginal_slopes(summary: Summary) -> tuple[Floats, Floats]:
    """The standardized slopes and their SEs, with a row for d and a row for the outcome.

    They follow from the joint slopes: with R the instruments' correlation they are RΓ̂, which has
    the covariance R Var(Γ̂) R. Plain least squares has the SE of a regression on one instrument.
    """
    form, correlation = summary.form, summary.correlation
    slopes = np.array([form.gamma[:, 0], form.Gamma]) @ correlation
    if summary.marginal_df is not None:
        return slopes, np.sqrt(np.maximum(1 - slopes**2, 0) / summary.marginal_df)
    variances = [
        np.einsum("jk,jk->j", correlation @ covariance, correlation)
        for covariance in (form.covariance[0, 0], form.misfit_covariance(0.0))
    ]
    return slopes, np.sqrt(np.maximum(variances, 0))
