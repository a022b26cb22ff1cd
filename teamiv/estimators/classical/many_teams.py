"""One exposure's two-stage estimates for many candidate sets of valid instruments at once."""

from typing import Any

import numpy as np

from teamiv.estimators.classical.two_stage import NO_FIRST_STAGE, structural_df
from teamiv.estimators.data import IVData
from teamiv.estimators.models.linear import at_effect
from teamiv.estimators.models.variance import sandwich_diagonal
from teamiv.estimators.numerics.arrays import Floats, Mask, Selection
from teamiv.estimators.numerics.linalg import solve_subsets
from teamiv.estimators.numerics.subsets import Solver
from teamiv.estimators.result import NoFit

_FEW_COLUMNS = 12  # up to so many, X's products cost less than its rows


def team_estimates(
    data: IVData, teams: Mask, solve: Solver = solve_subsets
) -> tuple[Floats, Floats, Floats]:
    """As `linear_estimates`, but with the estimates and SEs in the data's design."""
    loadings = solve(data.least_squares.inverse, data.least_squares.slopes, teams)
    beta, se, sargan = linear_estimates(data, teams, loadings)
    if data.outcome_type != "continuous":
        try:
            model = data.regressions.reduced_form(False)
            weights = solve(model.covariance[-1, -1], model.gamma, teams)[..., 0]
            beta, se = one_step(data, np.where(np.isnan(beta)[:, None], np.nan, weights))
        except NoFit:  # the model on all instruments can fail where that of a team does not
            beta, se = np.full((2, len(teams)), np.nan)
    elif data.design.sandwich:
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
    blocks = ((weights @ form.covariance) * weights).sum(axis=-1)
    return beta, misfit_sd(blocks, form.beta_0[0] - beta) / np.abs(strength)


def misfit_sd(blocks: Floats, gap: Floats) -> Floats:
    """Of wᵀ(Γ̂ − γ̂β), from wᵀVw for each block V of the reduced form's covariance, and β₀ − β."""
    (dd, dy), (_, yy) = blocks
    return np.sqrt(np.maximum(yy + 2 * gap * dy + gap**2 * dd, 0))


def robust_team_se(data: IVData, teams: Mask, loadings: Floats, beta: Floats) -> Floats:
    """The sandwich SE of each team's 2SLS estimate, in at most one pass over the rows."""
    form = data.least_squares
    if (teams.sum(axis=1) == 1).all():
        # One instrument leaves the reduced form's own residuals, so its sandwich serves.
        shared, members = data.regressions.linear_sandwich(), teams.argmax(axis=1)
        blocks = shared.covariance[:, :, members, members]
        return misfit_sd(blocks, shared.beta_0[0] - beta) / np.abs(form.slopes[members, 0])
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
    X, count = data.regressions.X, len(regressors)
    weights = np.vstack([regressors, residuals]).T
    few = X.times(weights) if weights.shape[1] <= _FEW_COLUMNS else None

    def influence(rows: Selection) -> Floats:
        columns = X.take(rows) @ weights if few is None else few[rows]
        return columns[:, :count] * columns[:, count:]

    return np.sqrt(sandwich_diagonal(influence, data.n, data.clusters, X.threads))
