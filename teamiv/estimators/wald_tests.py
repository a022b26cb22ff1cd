"""Tests of strength and of agreement that take any covariance, for one exposure or several."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets
from teamiv.estimators.stages import Stages
from teamiv.estimators.variance import Selection, sandwich


class Statistic(NamedTuple):
    """A test: χ² with `df1` degrees of freedom where `df2` is NaN, else F. NaN if undefined."""

    statistic: float
    p_value: float
    df1: int
    df2: float = math.nan


def f_test(statistic: float, df1: int, df2: float) -> Statistic:
    if math.isinf(df2):
        return chi_square_test(statistic * df1, df1)
    return Statistic(float(statistic), float(fdtrc(df1, df2, max(statistic, 0))), df1, df2)


def chi_square_test(statistic: float, df: int) -> Statistic:
    if df < 1:
        return Statistic(math.nan, math.nan, 0)
    return Statistic(float(statistic), float(chdtrc(df, statistic)), df)


def robust_strength(stages: Stages, valid: Mask, exposures: list[int]) -> float:
    """The sandwich F of the last of these exposures, beyond what the others predict of it.

    Given no others it is the first-stage F, and given all others the conditional F.
    """
    form = stages.least_squares
    moments = form.explained(valid[None])[0][np.ix_(exposures, exposures)]
    mix = np.zeros(form.slopes.shape[1])
    mix[exposures] = last_beyond_others(moments)
    variance = slope_sandwich(stages, valid, np.append(-form.slopes @ mix, mix))
    return _distance(form.slopes[:, exposures], variance, valid) / (
        valid.sum() - len(exposures) + 1
    )


def hansen(stages: Stages, valid: Mask, variance: Floats) -> float:
    """Two-step GMM: the least distance of Γ̂ from γ̂β, by the sandwich of 2SLS's residuals."""
    return hansen_factor(stages) * _distance(stages.least_squares.slopes, variance, valid)


def hansen_factor(stages: Stages) -> float:
    """Fitting the covariates shrinks the squared residuals, and so the variance, by this share.

    The clusters' own fixed effects shrink no cluster's sum, and are not charged.
    """
    free_rows = stages.least_squares.df + len(stages.names) + 1
    return free_rows / (stages.n - stages.setting.fixed_effects)


def heterogeneity(stages: Stages, valid: Mask, beta: Floats) -> float:
    """The same distance on a logistic or Cox model's scale, by its variance at this β."""
    form = stages.reduced_form(stages.setting.sandwich)
    effects = np.column_stack([form.gamma, form.Gamma])
    distance = _distance(effects, form.misfit_covariance(beta), valid)
    # As in Hansen's J, the clusters' sums are taken about zero, which keeps the level with few.
    return distance / (1 + distance / stages.setting.cluster_count)


def last_beyond_others(moments: Floats) -> Floats:
    """The weights that leave the last column's residual on the others, from cross-products."""
    others = np.arange(len(moments)) < len(moments) - 1
    return ~others - solve_subsets(moments, moments[:, -1:], others[None])[0, :, 0]


def slope_sandwich(stages: Stages, valid: Mask, residual: Floats) -> Floats:
    """The covariance of the instruments' slopes, from residuals as weights on [Z, exposures, y]."""
    stages.setting.require_clusters(int(valid.sum()))
    inverse = stages.least_squares.inverse

    def scores(rows: Selection) -> Floats:
        block = stages.take(rows)
        return block[:, : len(inverse)] * (block @ residual)[:, None]

    return inverse @ sandwich(scores, stages.n, stages.setting.clusters) @ inverse


def _distance(effects: Floats, variance: Floats, valid: Mask) -> float:
    """The least squared distance of the last column from the span of the others, over `valid`."""
    moments = effects.T @ solve_subsets(variance, effects, valid[None])[0]
    return max(float(last_beyond_others(moments) @ moments[-1]), 0.0)
