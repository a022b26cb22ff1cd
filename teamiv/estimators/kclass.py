"""Least squares, two-stage least squares and LIML, given which instruments are valid."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import D, IVData, Y, prepare
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.outcomes.linear import at_effect
from teamiv.estimators.result import LEVEL, Result, estimate, no_estimate

NO_FIRST_STAGE = 1e-20
"""Instruments that explain less than this share of d explain only rounding error."""


def tsls(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    robust: bool = False,
    absorbed: int = 0,
) -> Result:
    """Two-stage least squares, β̂ = dᵀPy / dᵀPd.

    P projects on the instruments marked in the boolean mask `valid` (all by default), after the
    others and the covariates are partialled out. `robust` gives the HC0 standard error.
    """
    data = prepare(y, d, Z, covariates, absorbed=absorbed)
    return fit_tsls(data, valid_mask(valid, data.names), robust)


def liml(
    y: Any, d: Any, Z: Any, covariates: Any = None, *, valid: Any = None, absorbed: int = 0
) -> Result:
    """Limited-information maximum likelihood, which weak instruments bias less than 2SLS.

    It minimizes the Anderson–Rubin statistic. `valid` is as in `tsls`.
    """
    data = prepare(y, d, Z, covariates, absorbed=absorbed)
    return fit_liml(data, valid_mask(valid, data.names))


def fit_tsls(data: IVData, valid: Mask | None = None, robust: bool = False) -> Result:
    valid = data.everyone if valid is None else valid
    note = "The SE is heteroskedasticity-robust (HC0)." if robust else ""
    return Result(method="2SLS", note=note, **k_class(data, valid, robust=robust))


def fit_oracle(data: IVData, truly_valid: Mask | None) -> Result:
    if truly_valid is None:
        raise ValueError("the oracle needs to know which instruments are valid")
    return replace(fit_tsls(data, truly_valid), method="Oracle 2SLS")


def fit_liml(data: IVData, valid: Mask | None = None) -> Result:
    valid = data.everyone if valid is None else valid
    form = data.least_squares
    smallest, _ = variance_ratios(form.explained(valid[None])[0], form.unexplained)
    return Result(method="LIML", **k_class(data, valid, kappa=1 + smallest))


def fit_ols(data: IVData) -> Result:
    """The regression of y on d, which ignores the instruments."""
    beta = data.gram[D, Y] / data.n
    df = data.n - 2 - data.absorbed
    se = math.sqrt(max(1 - beta**2, 0) / df)
    unknown, none = np.full(data.L, np.nan), np.zeros(data.L, bool)
    return Result(method="OLS", **estimate(data, beta, unknown, none, se, *_wald(beta, se, df)))


def k_class(data: IVData, valid: Mask, kappa: float = 1.0, robust: bool = False) -> dict[str, Any]:
    """The result fields of the k-class estimator; κ = 1 is 2SLS."""
    form = data.least_squares
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    moments = explained - (kappa - 1) * form.unexplained
    if not moments[0, 0] > NO_FIRST_STAGE * data.n:
        return no_estimate(data, "no_first_stage")
    beta = moments[0, 1] / moments[0, 0]
    alpha = direct_effects(data, valid, loadings, beta)
    df = structural_df(data, valid.sum())
    if robust:
        fitted = np.append(form.inverse @ loadings[:, 0], [0, 0, 0])
        meat = weighted_gram(data, residual_weights(alpha, beta), fitted[:, None])
        se = math.sqrt(meat[0, 0]) / moments[0, 0]
    else:
        se = math.sqrt(max(at_effect(explained + form.unexplained, beta), 0) / df / moments[0, 0])
    return estimate(data, beta, alpha, valid, se, *_wald(beta, se, df))


def team_estimates(data: IVData, teams: Mask) -> tuple[Floats, Floats, Floats]:
    """Each team's standardized 2SLS estimate, its SE and Sargan's (n − covariates) R²."""
    form = data.least_squares
    explained = form.explained(teams)
    strength = np.where(explained[:, 0, 0] > NO_FIRST_STAGE * data.n, explained[:, 0, 0], np.nan)
    beta = explained[:, 0, 1] / strength
    misfit = np.maximum(at_effect(explained, beta), 0)
    rss = np.maximum(misfit + at_effect(form.unexplained, beta), np.finfo(float).tiny)
    se = np.sqrt(rss / structural_df(data, teams.sum(axis=1)) / strength)
    return beta, se, data.free_rows * misfit / rss


def structural_df(data: IVData, n_valid: Any) -> Any:
    """n less the intercept, the covariates, the instruments used as controls, and d."""
    return data.least_squares.df + n_valid - 1


def direct_effects(data: IVData, valid: Mask, loadings: Floats, beta: Any) -> Floats:
    """The regression of y − dβ on the invalid instruments, for one team or a stack of them."""
    form = data.least_squares
    beta = np.asarray(beta)[..., None]
    through_team = (loadings[..., 1] - beta * loadings[..., 0]) @ form.inverse
    return np.where(valid, 0.0, form.slopes[:, 1] - beta * form.slopes[:, 0] - through_team)


def residual_weights(alpha: Floats, beta: float) -> Floats:
    """y − dβ − Zα as weights on [Z, d, y, 1]."""
    return np.append(-alpha, [-beta, 1, 0])


def weighted_gram(data: IVData, residual: Floats, columns: Floats) -> Floats:
    """Σᵢ eᵢ² xᵢxᵢᵀ, where e and the columns of x are given as weights on [Z, d, y, 1]."""
    residual, columns = data.standardizer @ residual, data.standardizer @ columns

    def summand(blocks: list[Floats]) -> Floats:
        scores = [(block @ columns) * (block @ residual)[:, None] for block in blocks]
        return np.sum([score.T @ score for score in scores], axis=0)

    return data.rows.total(summand)


def variance_ratios(explained: Floats, unexplained: Floats) -> tuple[float, float]:
    """The least and greatest bᵀMb / bᵀWb: the roots of det(M − λW) = 0."""
    (m_dd, m_dy), (_, m_yy) = explained
    (w_dd, w_dy), (_, w_yy) = unexplained
    a, c = w_dd * w_yy - w_dy**2, max(m_dd * m_yy - m_dy**2, 0)
    b = m_dd * w_yy + m_yy * w_dd - 2 * m_dy * w_dy
    q = (b + math.sqrt(max(b * b - 4 * a * c, 0))) / 2
    return (c / q if q > 0 else 0.0), (q / a if a > 0 else math.inf)


def _wald(beta: float, se: float, df: int) -> tuple[ConfidenceSet, float]:
    """The t interval, and the p-value of no effect."""
    reach = se * stdtrit(df, (1 + LEVEL) / 2)
    p_value = 2 * stdtr(df, -abs(beta) / se) if se else float(beta == 0)
    return ConfidenceSet([(beta - reach, beta + reach)]), p_value
