"""Odds and hazard ratios: two-stage residual inclusion, and the observational fit beside it."""

import math
from typing import Any

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.kclass import REGRESSIONS, fit_ols, fit_tsls, without_instruments
from teamiv.estimators.numerics.arrays import Mask
from teamiv.estimators.result import NoFit, Result, no_fit


def tsri(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    outcome_type: str = "binary",
    time: Any = None,
    entry: Any = None,
    clusters: Any = None,
) -> Result:
    """Logistic or Cox regression of the 0/1 event y on d, d's first-stage residual and controls.

    `beta` is a log odds or log hazard ratio, conditional on that residual and the covariates. Its
    SE is the sandwich over both stages. A survival outcome needs `time`, and may have `entry`.
    `valid` and `clusters` are as in `tsls`.
    """
    try:
        data = prepare(
            y,
            d,
            Z,
            covariates,
            outcome_type=outcome_type,
            time=time,
            entry=entry,
            clusters=clusters,
        )
        return fit_tsri(data, valid_mask(valid, data.names))
    except NoFit as failure:
        return Result(method="2SRI", **no_fit(failure, Z))


def fit_tsri(data: IVData, valid: Mask | None = None) -> Result:
    """On a continuous outcome it is 2SLS."""
    return fit_tsls(data, valid)


def fit_observational(data: IVData) -> Result:
    """The outcome's own regression on d and the covariates, which ignores the instruments."""
    if data.outcome_type == "continuous":
        return fit_ols(data)
    (beta,), ((variance,),) = data.stages.observational()
    name = REGRESSIONS[data.outcome_type]
    return without_instruments(data, name, beta, math.sqrt(variance), math.inf)
