"""What a reader expects beside an estimate: strength, overidentification and endogeneity tests."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.data import D, IVData, Y, prepare
from teamiv.estimators.kclass import (
    direct_effects,
    linear_estimates,
    residual_weights,
    structural_df,
)
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.variance import Selection, sandwich, sandwich_diagonal

if TYPE_CHECKING:
    import pandas as pd


class Statistic(NamedTuple):
    """A test: χ² with `df1` degrees of freedom where `df2` is NaN, else F. NaN if undefined."""

    statistic: float
    p_value: float
    df1: int
    df2: float = math.nan


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Tests given a valid set, with the other instruments as controls."""

    first_stage: Statistic
    """That the valid instruments do not move d."""
    sargan: Statistic
    """That they agree on one effect, with errors of constant variance."""
    hansen_j: Statistic
    """The same, with errors of any variance."""
    wu_hausman: Statistic
    """That d is not confounded."""
    variants: "pd.DataFrame"
    """Each instrument's joint effects on d and y, its F, its ratio, and 2SLS without it."""


def diagnostics(
    y: Any, d: Any, Z: Any, covariates: Any = None, *, valid: Any = None, absorbed: int = 0
) -> Diagnostics:
    """First-stage F, Sargan, Hansen J, Wu–Hausman, and a row for each instrument."""
    data = prepare(y, d, Z, covariates, absorbed=absorbed)
    return diagnose(data, valid_mask(valid, data.names))


def diagnose(data: IVData, valid: Mask) -> Diagnostics:
    data.require_plain("the diagnostics")
    form, size = data.least_squares, int(valid.sum())
    explained = form.explained(valid[None])[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = explained[0, 0] / size / (form.unexplained[0, 0] / form.df)
        # Wu–Hausman: the gain from letting d̂ and d − d̂ have slopes of their own.
        apart = _rss(explained) + _rss(form.unexplained)
        df = int(structural_df(data, size)) - 1
        endogeneity = (_rss(explained + form.unexplained) - apart) / (apart / df)
        return Diagnostics(
            first_stage=_f_test(strength, size, form.df),
            sargan=_overidentification(linear_estimates(data, valid[None])[2][0], size),
            hansen_j=_overidentification(hansen_j(data, valid), size),
            wu_hausman=_f_test(endogeneity, 1, df),
            variants=_variant_table(data, valid),
        )


def hansen_j(data: IVData, valid: Mask) -> float:
    """Two-step GMM: min over β of the team's Γ̂ − βγ̂, weighted by its HC0 variance at 2SLS."""
    form = data.least_squares
    beta = linear_estimates(data, valid[None])[0][0]
    if math.isnan(beta):
        return math.nan
    alpha = direct_effects(data, valid, form.loadings(valid[None])[0], beta)
    data.setting.require_clusters(int(valid.sum()))
    columns, residual = form.inverse[:, valid], residual_weights(alpha, beta)

    def influence(rows: Selection) -> Floats:
        block = data.stages.take(rows)
        return (block[:, :-2] @ columns) * (block @ residual)[:, None]

    variance = sandwich(influence, data.n, data.clusters)
    slopes = form.slopes[valid]
    # Fitting the covariates shrinks the squared residuals, and so the variance, by this share.
    shrunk = data.free_rows / (data.n - _nested(data))
    return shrunk * max(_rss(slopes.T @ np.linalg.lstsq(variance, slopes, rcond=None)[0]), 0.0)


def ratio_estimates(data: IVData, robust: bool = False) -> tuple[Floats, Floats]:
    """Each standardized Γ̂ⱼ/γ̂ⱼ and its delta-method SE: 2SLS with that instrument alone valid."""
    form = data.least_squares
    ratio, se, _ = linear_estimates(data, np.eye(data.L, dtype=bool))
    if not robust:
        return ratio, se

    def influence(rows: Selection) -> Floats:
        block = data.stages.take(rows)
        of_d, of_y = (block[:, -2:] - block[:, :-2] @ form.slopes).T
        return (block[:, :-2] @ form.inverse) * (of_y[:, None] - of_d[:, None] * ratio)

    variance = sandwich_diagonal(influence, data.n, data.clusters)
    return ratio, np.sqrt(variance) / np.abs(form.slopes[:, 0])


def _nested(data: IVData) -> int:
    """The absorbed columns that are the clusters' fixed effects, which shrink no cluster's sum."""
    if data.clusters is None:
        return 0
    sums = np.bincount(data.clusters, data.rows.d - data.rows.d.mean()) / data.scale[D]
    return min(data.absorbed, len(sums) - 1) if np.abs(sums).max() < 1e-6 else 0


def _variant_table(data: IVData, valid: Mask) -> "pd.DataFrame":
    import pandas as pd

    form = data.least_squares
    se = np.sqrt(np.outer(form.inverse.diagonal(), form.unexplained.diagonal()) / form.df)
    unit = data.scale[[D, Y]] / data.scale[:D, None]
    ratio, ratio_se = ratio_estimates(data)
    # The instrument left out stays as a control, so its direct effect cannot leak into the rest.
    without, without_se, _ = linear_estimates(data, valid & ~np.eye(data.L, dtype=bool))
    return pd.DataFrame(
        {
            "variant": data.names,
            "beta_exposure": (form.slopes * unit)[:, 0],
            "se_exposure": (se * unit)[:, 0],
            "beta_outcome": (form.slopes * unit)[:, 1],
            "se_outcome": (se * unit)[:, 1],
            "f": np.square(form.slopes[:, 0] / se[:, 0]),
            "ratio": ratio * data.beta_unit,
            "ratio_se": ratio_se * data.beta_unit,
            "leave_one_out_beta": without * data.beta_unit,
            "leave_one_out_se": without_se * data.beta_unit,
        }
    )


def _rss(moments: Floats) -> float:
    """What d leaves unexplained of y, from their 2×2 cross-products."""
    return float(moments[1, 1] - moments[0, 1] ** 2 / moments[0, 0])


def _f_test(statistic: float, df1: int, df2: int) -> Statistic:
    return Statistic(float(statistic), float(fdtrc(df1, df2, max(statistic, 0))), df1, df2)


def _overidentification(statistic: float, size: int) -> Statistic:
    if size < 2:
        return Statistic(math.nan, math.nan, 0)
    return Statistic(float(statistic), float(chdtrc(size - 1, statistic)), size - 1)
