"""What a GWAS of the sample would report: each instrument's slopes, fitted without the others."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from teamiv.estimators.data import D, IVData, Y
from teamiv.estimators.kclass import NO_FIRST_STAGE
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit
from teamiv.estimators.rivals.common import require_instruments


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

    @classmethod
    def of(cls, data: IVData, least: int) -> Self:
        require_instruments(data, least)
        slopes, se = marginal_slopes(data)
        order = np.argsort(-np.abs(slopes[0]), kind="stable")
        columns = order[np.square(slopes[0, order]) > NO_FIRST_STAGE]
        if len(columns) < least:
            message = f"It needs {least} instruments that move the exposure; {len(columns)} do."
            raise NoFit("no_first_stage", message)
        if not np.square(se[1]).min() * data.n > DEPENDENT:
            raise NoFit("exact_fit", "The instruments determine the outcome, and leave no error.")
        bx, by = (slopes * np.sign(slopes[0]) / data.scale[:D])[:, columns]
        sx, sy = (se / data.scale[:D])[:, columns]
        return cls(bx, sx, by, sy, columns)

    @property
    def ratios(self) -> Floats:
        return self.by / self.bx

    @property
    def weights(self) -> Floats:
        """The ratios' inverse variances, with bx taken as known."""
        return np.square(self.bx / self.sy)


def marginal_slopes(data: IVData) -> tuple[Floats, Floats]:
    """The standardized slopes and their SEs, with a row for d and a row for the outcome.

    Beyond plain least squares they follow from the joint slopes: with R the instruments'
    correlation, RΓ̂ has the covariance R Var(Γ̂) R.
    """
    if data.outcome_type == "continuous" and not data.setting.sandwich:
        slopes = data.gram[[D, Y], :D] / data.n
        return slopes, np.sqrt(np.maximum(1 - slopes**2, 0) / (data.free_rows - 2))
    form, correlation = data.reduced_form, data.gram[:D, :D] / data.n
    variances = [
        np.einsum("jk,jk->j", correlation @ covariance, correlation)
        for covariance in (form.covariance[0, 0], form.misfit_covariance(0.0))
    ]
    return np.array([form.gamma[:, 0], form.Gamma]) @ correlation, np.sqrt(np.maximum(variances, 0))
