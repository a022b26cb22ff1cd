"""The estimators of two-sample MR, given this one sample's per-variant slopes.

Each takes `robust`, `clusters`, `outcome_type`, `time`, `entry` and `absorbed` as `prepare` does.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtrc

from teamiv.estimators.data import IVData, Y
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit, Result
from teamiv.estimators.rivals.centres import bandwidths, medians, modes, scaled_mad
from teamiv.estimators.rivals.common import Design, declined, from_arrays, with_interval
from teamiv.estimators.rivals.marginal import Marginal
from teamiv.estimators.rivals.specs import SUMMARY_CAVEAT, bootstrap_draws
from teamiv.estimators.variance import wald


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IVWResult(Result):
    se_fixed: float = math.nan
    """The SE with no allowance for heterogeneity."""
    q: float = math.nan
    """Cochran's Q, χ² on L − 1 degrees of freedom if the ratios share one mean."""
    q_p: float = math.nan


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EggerResult(Result):
    intercept: float = math.nan
    """The mean direct effect on y of an allele that raises d."""
    intercept_se: float = math.nan
    intercept_p: float = math.nan
    residual_sd: float = math.nan
    """The scatter about the line, in SEs."""


def ivw(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    **design: Unpack[Design],
) -> IVWResult:
    """The inverse-variance weighted mean of the ratios, with multiplicative random effects."""
    return from_arrays(fit_ivw, IVWResult, "IVW", y, d, Z, covariates, robust=robust, **design)


def egger(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    **design: Unpack[Design],
) -> EggerResult:
    """MR-Egger: the weighted line through the slopes on y against those on d, with an intercept.

    The intercept is per unit of Z, so give every instrument as an allele count.
    """
    return from_arrays(
        fit_egger, EggerResult, "MR-Egger", y, d, Z, covariates, robust=robust, **design
    )


def weighted_median(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: int = 0,
    robust: bool = False,
    **design: Unpack[Design],
) -> Result:
    """The inverse-variance weighted median of the ratios, with a parametric bootstrap's SE."""
    fit = partial(fit_weighted_median, seed=seed)
    return from_arrays(fit, Result, "Weighted median", y, d, Z, covariates, robust=robust, **design)


def weighted_mode(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: int = 0,
    robust: bool = False,
    **design: Unpack[Design],
) -> Result:
    """The peak of the ratios' weighted kernel density, with a parametric bootstrap's SE."""
    fit = partial(fit_weighted_mode, seed=seed)
    return from_arrays(fit, Result, "Weighted mode", y, d, Z, covariates, robust=robust, **design)


def fit_ivw(data: IVData) -> IVWResult:
    try:
        slopes = Marginal.of(data, least=1)
    except NoFit as failure:
        return IVWResult(method="IVW", **declined(data, failure))
    beta = np.average(slopes.ratios, weights=slopes.weights)
    se, df = slopes.weights.sum() ** -0.5, len(slopes.columns) - 1
    q = float(slopes.weights @ np.square(slopes.ratios - beta)) if df else math.nan
    inflation = math.sqrt(max(1, q / df)) if df else 1
    return IVWResult(
        method="IVW",
        se_fixed=float(se * data.beta_unit),
        q=q,
        q_p=float(chdtrc(df, q)),
        **_fields(data, slopes, beta, se * inflation, all_valid=True),
    )


def fit_egger(data: IVData) -> EggerResult:
    try:
        slopes = Marginal.of(data, least=3)
        weights = slopes.sy**-2
        mean_x, mean_y = np.average([slopes.bx, slopes.by], axis=1, weights=weights)
        x, y = slopes.bx - mean_x, slopes.by - mean_y
        spread = weights @ x**2
        if not spread > DEPENDENT * slopes.weights.sum():
            raise NoFit("equal_strengths", "Every instrument moves the exposure equally.")
    except NoFit as failure:
        return EggerResult(method="MR-Egger", **declined(data, failure))
    beta = weights @ (x * y) / spread
    residual_sd = math.sqrt(weights @ np.square(y - beta * x) / (len(x) - 2))
    inflation = max(1, residual_sd)
    intercept = mean_y - beta * mean_x
    intercept_se = inflation * math.sqrt(1 / weights.sum() + mean_x**2 / spread)
    return EggerResult(
        method="MR-Egger",
        intercept=float(intercept * data.scale[Y]),
        intercept_se=float(intercept_se * data.scale[Y]),
        intercept_p=float(wald(intercept, intercept_se, data.setting.df(math.inf))[1]),
        residual_sd=residual_sd,
        **_fields(data, slopes, beta, inflation / math.sqrt(spread)),
    )


def fit_weighted_median(data: IVData, seed: int = 0) -> Result:
    try:
        slopes = Marginal.of(data, least=3)
    except NoFit as failure:
        return Result(method="Weighted median", **declined(data, failure))
    beta = medians(slopes.ratios[None], slopes.weights)[0]
    rng = np.random.default_rng(seed)
    bx = slopes.bx + slopes.sx * _noise(rng, slopes)
    by = math.copysign(1, beta) * slopes.by + slopes.sy * _noise(rng, slopes)
    se = medians(by / bx, slopes.weights).std(ddof=1)
    return Result(method="Weighted median", **_fields(data, slopes, beta, se))


def fit_weighted_mode(data: IVData, seed: int = 0) -> Result:
    try:
        slopes = Marginal.of(data, least=3)
        ratios = slopes.ratios
        ratio_se = np.hypot(slopes.sy, ratios * slopes.sx) / slopes.bx
        if not bandwidths(ratios[None])[0] > DEPENDENT * ratio_se.min():
            raise NoFit("identical_ratios", "Most ratios are equal, so the bandwidth is zero.")
    except NoFit as failure:
        return Result(method="Weighted mode", **declined(data, failure))
    beta = modes(ratios[None], ratio_se**-2)[0]
    errors = ratio_se * _noise(np.random.default_rng(seed), slopes)
    se = float(scaled_mad(modes(math.copysign(1, beta) * ratios + errors, ratio_se**-2)))
    return Result(method="Weighted mode", **_fields(data, slopes, beta, se))


def _noise(rng: np.random.Generator, slopes: Marginal) -> Floats:
    """A bootstrap's standard normal errors, a row for each draw.

    Callers first make the estimate positive, so that negating y or d leaves the SE as it is.
    """
    L = len(slopes.columns)
    return rng.standard_normal((bootstrap_draws(L), L))


def _fields(
    data: IVData, slopes: Marginal, beta: float, se: float, all_valid: bool = False
) -> dict[str, Any]:
    valid = np.zeros(data.L, bool)
    valid[slopes.columns] = all_valid
    notes = [SUMMARY_CAVEAT, data.setting.errors]
    if absent := [data.names[j] for j in np.setdiff1d(np.arange(data.L), slopes.columns)]:
        notes.append(f"Left out, having no slope on the exposure: {', '.join(absent)}.")
    return with_interval(data, beta, se, np.where(valid, 0.0, np.nan), valid, *notes)
