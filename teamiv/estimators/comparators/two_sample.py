"""The estimators of two-sample MR, given each variant's slopes in a summary."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from teamiv.estimators.comparators.centres import bandwidths, medians, modes, scaled_mad
from teamiv.estimators.comparators.marginal import Marginal
from teamiv.estimators.comparators.specs import bootstrap_draws
from teamiv.estimators.data import Summary, Y, fit_arrays
from teamiv.estimators.models.variance import wald
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit, Result, estimate
from teamiv.findings import remark, standing

_NOTABLE_INFLATION = 1.1
_LEAST_FOR_RANDOM_EFFECTS = 4  # variants, in two samples, as is usual there


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IVWResult(Result):
    se_fixed: float = math.nan
    """The SE with no allowance for heterogeneity."""
    q: float = math.nan
    """Cochran's Q, χ² on `q_df` degrees of freedom if the ratios share one mean."""
    q_df: int = 0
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
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> IVWResult:
    """The inverse-variance weighted mean of the ratios, with multiplicative random effects."""
    return fit_arrays(locals(), fit_ivw, "IVW", IVWResult)


def egger(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> EggerResult:
    """MR-Egger: the weighted line through the slopes on y against those on d, with an intercept.

    The intercept is per unit of Z, so give every instrument as an allele count.
    """
    return fit_arrays(locals(), fit_egger, "MR-Egger", EggerResult)


def weighted_median(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: int = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Result:
    """The inverse-variance weighted median of the ratios, with a parametric bootstrap's SE."""
    return fit_arrays(locals(), fit_weighted_median, "Weighted median")


def weighted_mode(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: int = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Result:
    """The peak of the ratios' weighted kernel density, with a parametric bootstrap's SE."""
    return fit_arrays(locals(), fit_weighted_mode, "Weighted mode")


def fit_ivw(summary: Summary) -> IVWResult:
    slopes = Marginal.of(summary, least=1)
    x, y = slopes.whitened(slopes.bx, slopes.by)
    beta, se, df = x @ y / (x @ x), (x @ x) ** -0.5, len(x) - 1
    q = float(np.square(y - beta * x).sum()) if df else math.nan
    least = _LEAST_FOR_RANDOM_EFFECTS if summary.two_samples else 2
    inflation = math.sqrt(max(1, q / df)) if len(x) >= least else 1
    return IVWResult(
        method="IVW",
        se_fixed=float(se * summary.beta_unit),
        q=q,
        q_df=df,
        q_p=float(chdtrc(df, q)),
        **_fields(summary, slopes, beta, se * inflation, all_valid=True, linked=True),
    )


def fit_egger(summary: Summary) -> EggerResult:
    slopes = Marginal.of(summary, least=3)
    one, x, y = slopes.whitened(np.ones(len(slopes.bx)), slopes.bx, slopes.by)
    mean_x, mean_y = one @ x / (one @ one), one @ y / (one @ one)
    x, y = x - mean_x * one, y - mean_y * one
    spread = x @ x
    if not spread > DEPENDENT * slopes.weights.sum():
        raise NoFit("equal_strengths", "Every instrument moves the exposure equally.")
    beta = x @ y / spread
    residual_sd = math.sqrt(np.square(y - beta * x).sum() / (len(x) - 2))
    inflation = max(1, residual_sd)
    intercept = mean_y - beta * mean_x
    intercept_se = inflation * math.sqrt(1 / (one @ one) + mean_x**2 / spread)
    return EggerResult(
        method="MR-Egger",
        intercept=float(intercept * summary.scale[Y]),
        intercept_se=float(intercept_se * summary.scale[Y]),
        intercept_p=float(wald(intercept, intercept_se, summary.clusters - 1)[1]),
        residual_sd=residual_sd,
        **_fields(summary, slopes, beta, inflation / math.sqrt(spread), linked=True),
    )


def fit_weighted_median(summary: Summary, seed: int = 0) -> Result:
    slopes = Marginal.of(summary, least=3)
    beta = medians(slopes.ratios[None], slopes.weights)[0]
    rng = np.random.default_rng(seed)
    bx = slopes.bx + slopes.sx * _noise(rng, slopes)
    by = math.copysign(1, beta) * slopes.by + slopes.sy * _noise(rng, slopes)
    se = medians(by / bx, slopes.weights).std(ddof=1)
    return Result(method="Weighted median", **_fields(summary, slopes, beta, se))


def fit_weighted_mode(summary: Summary, seed: int = 0) -> Result:
    slopes = Marginal.of(summary, least=3)
    ratios = slopes.ratios
    ratio_se = np.hypot(slopes.sy, ratios * slopes.sx) / slopes.bx
    if not bandwidths(ratios[None])[0] > DEPENDENT * ratio_se.min():
        raise NoFit("identical_ratios", "Most ratios are equal, so the bandwidth is zero.")
    beta = modes(ratios[None], ratio_se**-2)[0]
    errors = ratio_se * _noise(np.random.default_rng(seed), slopes)
    se = float(scaled_mad(modes(math.copysign(1, beta) * ratios + errors, ratio_se**-2)))
    return Result(method="Weighted mode", **_fields(summary, slopes, beta, se))


def _noise(rng: np.random.Generator, slopes: Marginal) -> Floats:
    """A bootstrap's standard normal errors, a row for each draw.

    Callers first make the estimate positive, so that negating y or d leaves the SE as it is.
    """
    L = len(slopes.columns)
    return rng.standard_normal((bootstrap_draws(L), L))


def _fields(
    summary: Summary,
    slopes: Marginal,
    beta: float,
    se: float,
    all_valid: bool = False,
    linked: bool = False,
) -> dict[str, Any]:
    """A result's fields with the normal interval, or with m clusters that of t on m − 1.

    `linked` says that the method has allowed for any correlation that `slopes` hold.
    """
    valid = np.zeros(summary.L, bool)
    valid[slopes.columns] = all_valid
    findings = [
        *([] if summary.two_samples else [standing("made_for_two_samples")]),
        *summary.findings,
    ]
    if absent := [summary.names[j] for j in np.setdiff1d(summary.used, slopes.columns)]:
        findings.append(remark("no_slope", variants=absent))
    is_allowed_for = linked and slopes.correlation is not None
    if (factor := slopes.se_inflation) > _NOTABLE_INFLATION and not is_allowed_for:
        findings.append(remark("linkage_ignored", factor=factor))
    alpha, interval = np.where(valid, 0.0, np.nan), wald(beta, se, summary.clusters - 1)
    return estimate(summary, beta, alpha, valid, se, *interval) | {"findings": findings}
