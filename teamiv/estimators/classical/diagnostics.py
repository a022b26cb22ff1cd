"""What a reader expects beside an estimate: strength, overidentification and endogeneity tests."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from teamiv.estimators.classical.many_teams import robust_se, team_estimates
from teamiv.estimators.classical.two_stage import k_class, structural_df
from teamiv.estimators.classical.wald_tests import (
    Statistic,
    chi_square_test,
    f_test,
    first_stage_test,
    hansen_test,
    sargan_test,
)
from teamiv.estimators.data import IVData, prepare_arguments
from teamiv.estimators.data.arguments import valid_mask
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.subsets import solve_less_one, solve_singles
from teamiv.estimators.result import NoFit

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
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Diagnostics:
    """First-stage F, Sargan, Hansen J, Wu–Hausman, and a row for each instrument."""
    data = prepare_arguments(locals())
    return diagnose(data, valid_mask(valid, data.names))


def diagnose(data: IVData, valid: Mask) -> Diagnostics:
    tests = GivenValid(data, valid)
    statistics = tests.first_stage(), tests.sargan(), tests.hansen_j(), tests.wu_hausman()
    return Diagnostics(*statistics, tests.variants(), " ".join(tests.failures))


class GivenValid:
    """Each test of one valid set, made when it is asked for. One that cannot be made is NaN."""

    def __init__(self, data: IVData, valid: Mask, robust: bool | None = None) -> None:
        """`robust` says whether F takes the sandwich. By default the design decides."""
        self._data, self._valid, self._size = data, valid, int(valid.sum())
        self._robust = data.design.sandwich if robust is None else robust
        self.failures: dict[str, None] = {}
        """Why, in order and without repeats."""

    def first_stage(self, exposure: int = 0, conditional: bool = False) -> Statistic:
        """A `conditional` F is the strength for this exposure beyond the others."""
        data = self._data
        others = [e for e in range(data.k) if conditional and e != exposure]
        df2 = min(data.least_squares.df, data.design.cluster_count - 1)
        unknown = f_test(math.nan, self._size - len(others), df2)
        return self._attempt(first_stage_test, unknown, (*others, exposure), self._robust)

    def sargan(self) -> Statistic:
        return self._attempt(sargan_test, chi_square_test(math.nan, self._size - self._data.k))

    def hansen_j(self) -> Statistic:
        return self._attempt(hansen_test, chi_square_test(math.nan, self._size - self._data.k))

    def agreement(self) -> Statistic:
        """Sargan's test where it has a meaning, and else Hansen's."""
        return self.sargan() if self._data.is_plain else self.hansen_j()

    def wu_hausman(self) -> Statistic:
        """For one exposure."""
        df2 = self._data.design.df(structural_df(self._data, self._size) - 1)
        return f_test(self._attempt(_endogeneity, math.nan), 1, df2)

    def variants(self, exposure: int = 0) -> "pd.DataFrame":
        """Ratios, and estimates without a variant, have a meaning only with one exposure."""
        import pandas as pd

        data, unknown = self._data, np.full((2, self._data.L), np.nan)
        gamma, gamma_se = data.least_squares.slopes[:, exposure], _slope_se(data, exposure)
        unit = data.alpha_unit / data.beta_units[exposure]
        with np.errstate(divide="ignore", invalid="ignore"):
            table = {"beta_exposure": gamma * unit, "se_exposure": gamma_se * unit}
            effects = self._attempt(_outcome_effects, unknown) * data.alpha_unit
            table["beta_outcome"], table["se_outcome"] = effects
            table["f"] = np.square(gamma / gamma_se)
            if data.k == 1:
                ratios = np.multiply(ratio_estimates(data), data.beta_unit)
                table["ratio"], table["ratio_se"] = np.where(np.isnan(effects[0]), np.nan, ratios)
                without = self._attempt(_leave_one_out, unknown) * data.beta_unit
                table["leave_one_out_beta"], table["leave_one_out_se"] = without
        return pd.DataFrame({"variant": data.names, **table})

    def _attempt(self, compute: Callable[..., _T], otherwise: _T, *options: Any) -> _T:
        """Methods that choose the same set share its tests."""
        data, key = self._data, (compute, self._valid.tobytes(), *options)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                return data.regressions.once(key, lambda: compute(data, self._valid, *options))
        except NoFit as failure:
            self.failures[failure.message] = None
            return otherwise


def ratio_estimates(data: IVData) -> tuple[Floats, Floats]:
    """Each standardized Γ̂ⱼ/γ̂ⱼ and its delta-method SE: the fit with that instrument alone valid."""
    singles = np.eye(data.L, dtype=bool)
    return data.regressions.once("ratios", lambda: team_estimates(data, singles, solve_singles)[:2])


def _endogeneity(data: IVData, valid: Mask) -> float:
    if data.outcome_type != "continuous":
        inclusion = data.regressions.inclusion(valid)
        return inclusion.theta[0] ** 2 / inclusion.covariance[1, 1]
    form = data.least_squares
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    if not data.design.sandwich:
        # The gain from letting d̂ and v = d − d̂ have slopes of their own.
        apart = _rss(explained) + _rss(form.unexplained)
        df = structural_df(data, valid.sum()) - 1
        return (_rss(explained + form.unexplained) - apart) / (apart / df)
    fit, v = k_class(data, valid), form.residuals[:, 0]
    theta, fitted = form.beta_0[0] - fit.beta[0], np.append(form.inverse @ loadings[:, 0], [0, 0])
    residual = np.concatenate([-fit.alpha, -fit.beta, [1]]) - theta * v
    se = robust_se(data, v / form.unexplained[0, 0] - fitted / explained[0, 0], residual)[0]
    return (theta / se) ** 2


def _slope_se(data: IVData, column: int) -> Floats:
    """Of each instrument, in the linear regression of this column of [exposures, y]."""
    form = data.least_squares
    if not data.design.sandwich:
        return np.sqrt(form.inverse.diagonal() * form.unexplained[column, column] / form.df)
    shared = data.regressions.linear_sandwich()
    if column < data.k:
        return np.sqrt(shared.covariance[column, column].diagonal())
    return np.sqrt(shared.misfit_covariance(np.zeros(data.k)).diagonal())


def _outcome_effects(data: IVData, _: Mask) -> Floats:
    if data.outcome_type == "continuous":
        return np.array([data.least_squares.slopes[:, -1], _slope_se(data, data.k)])
    form = data.reduced_form
    effects = [form.Gamma, np.sqrt(form.misfit_covariance(np.zeros(data.k)).diagonal())]
    return np.where(data.regressions.estimable, effects, np.nan)


def _leave_one_out(data: IVData, valid: Mask) -> Floats:
    """The one left out stays as a control, so its direct effect cannot leak into the rest."""
    teams = np.vstack([valid & ~np.eye(data.L, dtype=bool), valid])
    beta, se, _ = team_estimates(data, teams, solve_less_one)
    if data.outcome_type != "continuous":
        # These are one step short of 2SRI, each by nearly as much as that of the whole set is.
        fit = data.regressions.inclusion(valid)
        beta, se = beta + fit.beta[0] - beta[-1], se * math.sqrt(fit.covariance[0, 0]) / se[-1]
    return np.array([beta[:-1], se[:-1]])


def _rss(moments: Floats) -> float:
    """What d leaves unexplained of y, from their 2×2 cross-products."""
    return moments[1, 1] - moments[0, 1] ** 2 / moments[0, 0]
