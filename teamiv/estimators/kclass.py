"""Least squares, two-stage least squares and LIML, given which instruments are valid.

On a binary or survival outcome, two-stage residual inclusion (2SRI) stands in for 2SLS.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.data import D, IVData, Y, prepare
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets
from teamiv.estimators.outcomes.linear import at_effect
from teamiv.estimators.result import NoFit, Result, estimate, no_estimate, no_fit
from teamiv.estimators.stages import Stages
from teamiv.estimators.subsets import Solver
from teamiv.estimators.variance import Selection, sandwich_diagonal, wald

NO_FIRST_STAGE = 1e-20
"""Instruments that explain less than this share of d explain only rounding error."""

REGRESSIONS = {"continuous": "OLS", "binary": "Logistic regression", "survival": "Cox regression"}


def tsls(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    robust: bool = False,
    clusters: Any = None,
    absorbed: int = 0,
) -> Result:
    """Two-stage least squares, β̂ = dᵀPy / dᵀPd.

    P projects on the instruments marked in the boolean mask `valid` (all by default), after the
    others and the covariates are partialled out. `robust` gives the HC0 standard error, and
    `clusters`, a label for each row, the cluster-robust one.
    """
    try:
        data = prepare(y, d, Z, covariates, absorbed=absorbed, robust=robust, clusters=clusters)
    except NoFit as failure:
        return Result(method="2SLS", **no_fit(failure, Z))
    return fit_tsls(data, valid_mask(valid, data.names))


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
    fields = k_class(data, valid, robust=robust)
    if data.outcome_type == "continuous":
        errors = replace(data.setting, robust=robust or data.robust).errors
        return Result(method="2SLS", note=errors, **fields)
    fields.pop("adaptation", None)
    return Result(method="2SRI", note=inclusion_note(data.stages, valid), **fields)


def inclusion_note(stages: Stages, valid: Mask) -> str:
    setting = stages.setting
    ratio = "odds" if setting.outcome_type == "binary" else "hazard"
    sentences = [
        f"A log {ratio} ratio, conditional on the covariates and the first-stage residual.",
        "The SE allows for both stages.",
        "" if setting.clusters is None else setting.errors,
        stages.caution(valid),
    ]
    return " ".join(filter(None, sentences))


def fit_oracle(data: IVData, truly_valid: Mask | None) -> Result:
    if truly_valid is None:
        raise ValueError("the oracle needs to know which instruments are valid")
    fit = fit_tsls(data, truly_valid)
    return replace(fit, method=f"Oracle {fit.method}")


def fit_liml(data: IVData, valid: Mask | None = None) -> Result:
    data.require_continuous("LIML")
    valid = data.everyone if valid is None else valid
    form = data.least_squares
    smallest, _ = variance_ratios(form.explained(valid[None])[0], form.unexplained)
    return Result(method="LIML", note=data.setting.errors, **k_class(data, valid, 1 + smallest))


def fit_ols(data: IVData) -> Result:
    """The regression of y on d, which ignores the instruments."""
    data.require_continuous("least squares")
    beta = data.gram[D, Y] / data.n
    df = data.n - 2 - data.absorbed
    se = math.sqrt(max(1 - beta**2, 0) / df)
    if data.setting.sandwich:
        exposure = np.append(np.zeros(data.L), [1 / data.n, 0])
        se = robust_se(data, exposure, residual_weights(np.zeros(data.L), beta))[0]
    return without_instruments(data, "OLS", beta, se, df)


def without_instruments(data: IVData, method: str, beta: float, se: float, df: float) -> Result:
    unknown, none = np.full(data.L, np.nan), np.zeros(data.L, bool)
    fields = estimate(data, beta, unknown, none, se, *wald(beta, se, data.setting.df(df)))
    return Result(method=method, note=data.setting.errors, **fields)


def k_class(data: IVData, valid: Mask, kappa: float = 1.0, robust: bool = False) -> dict[str, Any]:
    """The result fields of the k-class estimator in the data's setting; κ = 1 is 2SLS or 2SRI."""
    form = data.least_squares
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    moments = explained - (kappa - 1) * form.unexplained
    if not moments[0, 0] > NO_FIRST_STAGE * data.n:
        return no_estimate(data, "no_first_stage")
    df = structural_df(data, valid.sum())
    if data.outcome_type != "continuous":
        fit = data.stages.inclusion(valid)
        beta, se = fit.beta[0], math.sqrt(fit.covariance[0, 0])
        fields = estimate(data, beta, fit.alpha, valid, se, *wald(beta, se, data.setting.df(df)))
        return fields | {"adaptation": f"with 2SRI on a {data.outcome_type} outcome"}
    beta = moments[0, 1] / moments[0, 0]
    alpha = direct_effects(data, valid, loadings, beta)
    if robust or data.setting.sandwich:
        # The estimating equation weights each residual by d̂ − (κ − 1)v.
        fitted = np.append(form.inverse @ loadings[:, 0], [0, 0])
        weights = fitted - (kappa - 1) * np.append(-form.slopes[:, 0], [1, 0])
        se = robust_se(data, weights / moments[0, 0], residual_weights(alpha, beta))[0]
    else:
        se = math.sqrt(max(at_effect(explained + form.unexplained, beta), 0) / df / moments[0, 0])
    return estimate(data, beta, alpha, valid, se, *wald(beta, se, data.setting.df(df)))


def team_estimates(
    data: IVData, teams: Mask, solve: Solver = solve_subsets
) -> tuple[Floats, Floats, Floats]:
    """As `linear_estimates`, but with the estimates and SEs in the data's setting."""
    loadings = solve(data.least_squares.inverse, data.least_squares.slopes, teams)
    beta, se, sargan = linear_estimates(data, teams, loadings)
    if data.outcome_type != "continuous":
        try:
            model = data.stages.reduced_form(False)
            weights = solve(model.covariance[-1, -1], model.gamma, teams)[..., 0]
            beta, se = one_step(data, np.where(np.isnan(beta)[:, None], np.nan, weights))
        except NoFit:  # the model on all instruments can fail where that of a team does not
            beta, se = np.full((2, len(teams)), np.nan)
    elif data.setting.sandwich:
        se = robust_team_se(data, teams, loadings, beta)
    return beta, se, sargan


def one_step(data: IVData, weights: Floats) -> tuple[Floats, Floats]:
    """wᵀΓ̂ / wᵀγ̂ and its SE, for each row w.

    With w = V⁻¹γ̂ over a team, V being the model's covariance of Γ̂, this is one Newton step from
    the reduced form to that team's 2SRI estimate.
    """
    form = data.reduced_form
    strength = weights @ form.gamma[:, 0]
    beta = weights @ form.Gamma / strength
    (dd, dy), (_, yy) = ((weights @ form.covariance) * weights).sum(axis=-1)
    gap = form.beta_0[0] - beta
    return beta, np.sqrt(yy + 2 * gap * dy + gap**2 * dd) / np.abs(strength)


def robust_team_se(data: IVData, teams: Mask, loadings: Floats, beta: Floats) -> Floats:
    """The sandwich SE of each team's 2SLS estimate, in one pass over the rows."""
    form = data.least_squares
    strength = np.where(np.isnan(beta), np.nan, loadings[..., 0] @ form.slopes[:, 0])
    fitted = np.pad(loadings[..., 0] @ form.inverse, [(0, 0), (0, 2)]) / strength[:, None]
    return robust_se(
        data, fitted, residual_weights(direct_effects(data, teams, loadings, beta), beta)
    )


def linear_estimates(
    data: IVData, teams: Mask, loadings: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Each team's standardized 2SLS estimate, its plain SE and Sargan's (n − covariates) R²."""
    form = data.least_squares
    explained = form.slopes.T @ (form.loadings(teams) if loadings is None else loadings)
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


def residual_weights(alpha: Floats, beta: Any) -> Floats:
    """y − dβ − Zα as weights on [Z, d, y], for one fit or a stack of them."""
    beta = np.asarray(beta)[..., None]
    return np.concatenate([-alpha, -beta, np.ones_like(beta)], axis=-1)


def robust_se(data: IVData, regressors: Floats, residuals: Floats) -> Floats:
    """The sandwich SD of each Σᵢ xᵢeᵢ, where x and e are rows of weights on [Z, d, y]."""
    regressors, residuals = np.atleast_2d(regressors, residuals)

    def influence(rows: Selection) -> Floats:
        block = data.stages.take(rows)
        return (block @ regressors.T) * (block @ residuals.T)

    return np.sqrt(sandwich_diagonal(influence, data.n, data.clusters))


def variance_ratios(explained: Floats, unexplained: Floats) -> tuple[float, float]:
    """The least and greatest bᵀMb / bᵀWb: the roots of det(M − λW) = 0."""
    (m_dd, m_dy), (_, m_yy) = explained
    (w_dd, w_dy), (_, w_yy) = unexplained
    a, c = w_dd * w_yy - w_dy**2, max(m_dd * m_yy - m_dy**2, 0)
    b = m_dd * w_yy + m_yy * w_dd - 2 * m_dy * w_dy
    q = (b + math.sqrt(max(b * b - 4 * a * c, 0))) / 2
    return (c / q if q > 0 else 0.0), (q / a if a > 0 else math.inf)
