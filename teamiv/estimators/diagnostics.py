"""What a reader expects beside an estimate: strength, overidentification and endogeneity tests."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.data import D, IVData, prepare
from teamiv.estimators.kclass import (
    direct_effects,
    linear_estimates,
    residual_weights,
    robust_se,
    structural_df,
    team_estimates,
)
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.result import NoFit
from teamiv.estimators.subsets import solve_less_one, solve_singles
from teamiv.estimators.wald_tests import (
    Statistic,
    chi_square_test,
    f_test,
    hansen,
    heterogeneity,
    robust_strength,
    slope_sandwich,
)

if TYPE_CHECKING:
    import pandas as pd

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Tests given a valid set, with the other instruments as controls."""

    first_stage: Statistic
    """That the valid instruments do not move d."""
    sargan: Statistic
    """That they agree on one effect; NaN but for a continuous outcome without clusters."""
    hansen_j: Statistic
    """The same, with errors of any variance, in clusters, or on the outcome model's scale."""
    wu_hausman: Statistic
    """That d is not confounded: the test of the first-stage residual's coefficient."""
    variants: "pd.DataFrame"
    """Each instrument's joint effects on d and y, its F, its ratio, and the estimate without it."""
    note: str = ""
    """Why a figure that has a meaning is NaN."""


def diagnostics(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    absorbed: int = 0,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
) -> Diagnostics:
    """First-stage F, Sargan, Hansen J, Wu–Hausman, and a row for each instrument."""
    outcome = {"outcome_type": outcome_type, "time": time, "entry": entry}
    data = prepare(y, d, Z, covariates, absorbed=absorbed, clusters=clusters, **outcome)
    return diagnose(data, valid_mask(valid, data.names))


def diagnose(data: IVData, valid: Mask) -> Diagnostics:
    """Never raises NoFit: what cannot be fitted is NaN, and `note` says why."""
    import pandas as pd

    notes: dict[str, None] = {}

    def attempt(compute: Callable[[IVData, Mask], _T], otherwise: _T) -> _T:
        try:
            return compute(data, valid)
        except NoFit as failure:
            notes[failure.message] = None
            return otherwise

    size, form = int(valid.sum()), data.least_squares
    plain = data.outcome_type == "continuous" and data.clusters is None
    unknown = np.full((2, data.L), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        gamma, sargan = form.slopes[:, 0], linear_estimates(data, valid[None])[2][0]
        gamma_se = _slope_se(data, 0)
        Gamma, Gamma_se = attempt(_outcome_effects, unknown) * data.alpha_unit
        ratio, ratio_se = np.multiply(ratio_estimates(data), data.beta_unit)
        without, without_se = attempt(_leave_one_out, unknown) * data.beta_unit
        unit = data.scale[D] / data.scale[:D]
        table = {
            "variant": data.names,
            "beta_exposure": gamma * unit,
            "se_exposure": gamma_se * unit,
            "beta_outcome": Gamma,
            "se_outcome": Gamma_se,
            "f": np.square(gamma / gamma_se),
            "ratio": ratio,
            "ratio_se": ratio_se,
            "leave_one_out_beta": without,
            "leave_one_out_se": without_se,
        }
        first_df = min(form.df, data.setting.cluster_count - 1)
        second_df = data.setting.df(int(structural_df(data, size)) - 1)
        return Diagnostics(
            first_stage=f_test(attempt(strength, math.nan), size, first_df),
            sargan=chi_square_test(sargan if plain else math.nan, size - 1),
            hansen_j=chi_square_test(attempt(_agreement, math.nan), size - 1),
            wu_hausman=f_test(attempt(_endogeneity, math.nan), 1, second_df),
            variants=pd.DataFrame(table),
            note=" ".join(notes),
        )


def hansen_j(data: IVData, valid: Mask) -> float:
    """Of the linear model, which on a binary or survival outcome is the one that selects."""
    loadings = data.least_squares.loadings(valid[None])
    beta = linear_estimates(data, valid[None], loadings)[0][0]
    if math.isnan(beta):
        return math.nan
    residual = residual_weights(direct_effects(data, valid, loadings[0], beta), beta)
    return hansen(data.stages, valid, slope_sandwich(data.stages, valid, residual))


def ratio_estimates(data: IVData) -> tuple[Floats, Floats]:
    """Each standardized Γ̂ⱼ/γ̂ⱼ and its delta-method SE: the fit with that instrument alone valid."""
    singles = np.eye(data.L, dtype=bool)
    return data.stages.once("ratios", lambda: team_estimates(data, singles, solve_singles)[:2])


def strength(data: IVData, valid: Mask) -> float:
    if data.setting.sandwich:
        return robust_strength(data.stages, valid, [0])
    form = data.least_squares
    return form.explained(valid[None])[0, 0, 0] / valid.sum() / (form.unexplained[0, 0] / form.df)


def _agreement(data: IVData, valid: Mask) -> float:
    if data.outcome_type == "continuous":
        return hansen_j(data, valid)
    return heterogeneity(data.stages, valid, data.stages.inclusion(valid).beta)


def _endogeneity(data: IVData, valid: Mask) -> float:
    if data.outcome_type != "continuous":
        fit = data.stages.inclusion(valid)
        return fit.theta[0] ** 2 / fit.covariance[1, 1]
    form = data.least_squares
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    if not data.setting.sandwich:
        # The gain from letting d̂ and v = d − d̂ have slopes of their own.
        apart = _rss(explained) + _rss(form.unexplained)
        df = structural_df(data, valid.sum()) - 1
        return (_rss(explained + form.unexplained) - apart) / (apart / df)
    beta = explained[0, 1] / explained[0, 0]
    theta, v = form.beta_0[0] - beta, np.append(-form.slopes[:, 0], [1, 0])
    fitted = np.append(form.inverse @ loadings[:, 0], [0, 0])
    residual = residual_weights(direct_effects(data, valid, loadings, beta), beta) - theta * v
    se = robust_se(data, v / form.unexplained[0, 0] - fitted / explained[0, 0], residual)[0]
    return (theta / se) ** 2


def _slope_se(data: IVData, column: int) -> Floats:
    """Of each instrument in the linear regression of d (0) or y (1)."""
    form = data.least_squares
    if not data.setting.sandwich:
        return np.sqrt(form.inverse.diagonal() * form.unexplained[column, column] / form.df)
    residual = np.append(-form.slopes[:, column], np.eye(2)[column])
    slopes = np.pad(form.inverse, [(0, 0), (0, 2)])
    return data.stages.once(("slope SE", column), lambda: robust_se(data, slopes, residual))


def _outcome_effects(data: IVData, _: Mask) -> Floats:
    if data.outcome_type == "continuous":
        return np.array([data.least_squares.slopes[:, 1], _slope_se(data, 1)])
    form = data.reduced_form
    return np.array([form.Gamma, np.sqrt(form.misfit_covariance(0.0).diagonal())])


def _leave_one_out(data: IVData, valid: Mask) -> Floats:
    """The one left out stays as a control, so its direct effect cannot leak into the rest."""
    teams = np.vstack([valid & ~np.eye(data.L, dtype=bool), valid])
    beta, se, _ = team_estimates(data, teams, solve_less_one)
    if data.outcome_type != "continuous":
        # These are one step short of 2SRI, each by nearly as much as that of the whole set is.
        fit = data.stages.inclusion(valid)
        beta, se = beta + fit.beta[0] - beta[-1], se * math.sqrt(fit.covariance[0, 0]) / se[-1]
    return np.array([beta[:-1], se[:-1]])


def _rss(moments: Floats) -> float:
    """What d leaves unexplained of y, from their 2×2 cross-products."""
    return moments[1, 1] - moments[0, 1] ** 2 / moments[0, 0]
