"""Tests of strength and of agreement given a valid set, for any design and number of exposures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from teamiv.estimators.classical.refinement import inverse_form
from teamiv.estimators.classical.two_stage import k_class
from teamiv.estimators.data import IVData
from teamiv.estimators.models.variance import unit_totals
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets

_MANY_INSTRUMENTS = 150  # with fewer, forming a sandwich costs less than refining another
_UNITS_FOR_EACH = 30  # people or clusters for each instrument, with which two sandwiches are close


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


def first_stage_test(data: IVData, valid: Mask, order: Sequence[int], robust: bool) -> Statistic:
    """The F of the last of these exposures, beyond what the others predict of it.

    Given no others it is the first-stage F, and given all others the conditional F. The inverse
    of a sandwich from few clusters is far too large, so there the statistic is Hotelling's, and
    at most the F that ignores the clusters.
    """
    form, exposures, size = data.least_squares, list(order), int(valid.sum()) - len(order) + 1
    explained = form.explained(valid[None])[0]
    mix = np.zeros(data.k + 1)
    mix[exposures] = last_beyond_others(explained[np.ix_(exposures, exposures)])
    plain = mix @ explained @ mix / size / (mix @ form.unexplained @ mix / form.df)
    if not robust:
        return f_test(plain, size, form.df)
    data.design.require_clusters(int(valid.sum()))
    blocks, m = data.regressions.linear_sandwich().covariance, data.design.cluster_count
    variance = np.einsum("a,b,abjk->jk", mix, mix, blocks)  # y's weight in `mix` is zero
    wald_f = _distance(form.slopes[:, exposures], variance, valid) / size
    if data.design.has_few_clusters(size):
        return f_test(min(plain, wald_f * (m - size) / (m - 1)), size, min(form.df, m - size))
    return f_test(wald_f, size, min(form.df, m - 1))


def sargan_test(data: IVData, valid: Mask) -> Statistic:
    """(n − covariates) R² of 2SLS's residuals. It needs a continuous outcome with no clusters."""
    form, statistic = data.least_squares, math.nan
    if data.outcome_type == "continuous" and data.clusters is None:
        explained, mix = form.explained(valid[None])[0], np.append(-k_class(data, valid).beta, 1)
        misfit = max(mix @ explained @ mix, 0)
        rss = max(misfit + mix @ form.unexplained @ mix, np.finfo(float).tiny)
        statistic = data.free_rows * misfit / rss
    return chi_square_test(statistic, int(valid.sum()) - data.k)


def hansen_test(data: IVData, valid: Mask) -> Statistic:
    """The least distance of Γ̂ from γ̂β, by a variance that suits any design."""
    fit = k_class(data, valid)
    if data.outcome_type == "continuous":
        statistic = linear_hansen(data, valid, np.concatenate([-fit.alpha, -fit.beta, [1]]))[0]
        return chi_square_test(statistic, int(valid.sum()) - data.k)
    form, tested = data.reduced_form, valid & data.regressions.estimable
    effects = np.column_stack([form.gamma, form.Gamma])
    distance = _distance(effects, form.misfit_covariance(fit.beta), tested)
    # As in Hansen's J, the clusters' sums are taken about zero, which keeps the level with few.
    statistic = distance / (1 + distance / data.design.cluster_count)
    return chi_square_test(statistic, int(tested.sum()) - data.k)


def linear_hansen(data: IVData, valid: Mask, residual: Floats) -> tuple[float, Floats]:
    """J, from 2SLS's residuals as weights on [Z, exposures, y]; and their sandwich, or nearly."""
    units = min(data.n, data.design.effective_clusters)
    if _MANY_INSTRUMENTS <= data.L <= units / _UNITS_FOR_EACH:
        near = data.regressions.linear_sandwich().misfit_covariance(-residual[data.L : -1])
        if (moments := _refined_moments(data, valid, residual, near)) is not None:
            return hansen_factor(data) * _least(moments), near
    variance = slope_sandwich(data, valid, residual)
    return hansen(data, valid, variance), variance


def hansen(data: IVData, valid: Mask, variance: Floats) -> float:
    """Two-step GMM's J in the linear model, given the sandwich of 2SLS's residuals."""
    return hansen_factor(data) * _distance(data.least_squares.slopes, variance, valid)


def hansen_factor(data: IVData) -> float:
    """Fitting the covariates shrinks the squared residuals, and so the variance, by this share.

    The clusters' own fixed effects shrink no cluster's sum, and are not charged.
    """
    return data.free_rows / (data.n - data.design.fixed_effects)


def last_beyond_others(moments: Floats) -> Floats:
    """The weights that leave the last column's residual on the others, from cross-products."""
    others = np.arange(len(moments)) < len(moments) - 1
    return ~others - solve_subsets(moments, moments[:, -1:], others[None])[0, :, 0]


def slope_sandwich(data: IVData, valid: Mask, residual: Floats) -> Floats:
    """The covariance of the instruments' slopes, from residuals as weights on [Z, exposures, y]."""
    data.design.require_clusters(int(valid.sum()))
    return data.regressions.slope_covariance(residual[:, None])[0, 0]


def _refined_moments(data: IVData, valid: Mask, residual: Floats, near: Floats) -> Floats | None:
    """Those of [γ̂, Γ̂ − γ̂β] over `valid`, by the inverse of `slope_sandwich`."""
    X, form = data.regressions.X, data.least_squares
    errors = X.times(residual[:, None])
    spread = np.pad(form.inverse[:, valid], [(0, data.k + 1), (0, 0)])

    def times(vectors: Floats) -> Floats:
        scores = X.times(spread @ vectors) * errors
        return spread.T @ X.products(errors * unit_totals(scores, data.clusters))

    effects = np.column_stack([form.slopes[:, :-1], form.slopes @ residual[data.L :]])
    return inverse_form(times, near[np.ix_(valid, valid)], effects[valid])


def _distance(effects: Floats, variance: Floats, valid: Mask) -> float:
    """The least squared distance of the last column from the span of the others, over `valid`."""
    return _least(effects.T @ solve_subsets(variance, effects, valid[None])[0])


def _least(moments: Floats) -> float:
    return max(float(last_beyond_others(moments) @ moments[-1]), 0.0)
