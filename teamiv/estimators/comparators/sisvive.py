"""sisVIVE (Kang, Zhang, Cai and Small 2016): a lasso on the instruments' direct effects."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from teamiv.estimators.classical.two_stage import NO_FIRST_STAGE, given_selection
from teamiv.estimators.data import ONE, IVData, Y, fit_arrays
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.lasso import along_path, lasso_path
from teamiv.estimators.numerics.linalg import DEPENDENT, solve_subsets
from teamiv.estimators.result import Result, estimate, no_estimate
from teamiv.estimators.team.risk import risk_and_se, union_threshold
from teamiv.findings import standing

ZERO = 1e-8  # in SDs of y per SD of the instrument
_EVEN_STEPS = np.linspace(0, 2, 100)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SisviveResult(Result):
    penalty: float = math.nan
    """The λ chosen by cross-validation, in units of y."""
    knots: Floats = field(default_factory=lambda: np.empty(0))
    """The λ at which the full-data path bends, falling to 0."""
    path_alpha: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Knots by instruments."""
    path_beta: Floats = field(default_factory=lambda: np.empty(0))
    """Like the rest of the path, on the linear scale that selects, whatever the outcome's type."""


def sisvive(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    folds: Any = 5,
    seed: Any = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> SisviveResult:
    """Minimize ½‖P_Z(y − Zα − dβ)‖² + λ‖α‖₁, with the largest λ within one SE of the best.

    It relies on most instruments being valid, and has no standard error or confidence set.
    """
    return fit_arrays(locals(), fit_sisvive, "sisVIVE", SisviveResult)


def fit_sisvive(data: IVData) -> SisviveResult:
    data.require_instruments(2, "sisVIVE")
    data.require_folds("sisVIVE")
    folds = len(data.grams)
    moments = _projected(np.concatenate([data.gram[None], data.gram - data.grams, data.grams]))
    fitted, held_out = moments[: folds + 1], moments[folds + 1 :]
    if not (fitted[:, -2, -2] > NO_FIRST_STAGE * data.n).all():
        fields = no_estimate(data, "no_first_stage")
        return SisviveResult(method="sisVIVE", path_alpha=np.empty((0, data.L)), **fields)
    (knots, path), *training = _paths(fitted)
    grid = np.sort(np.concatenate([knots, knots[0] * _EVEN_STEPS]))[::-1].copy()
    weights = np.ones((folds, len(grid), data.L + 2))
    weights[..., :-2] = [along_path(*fold_path, grid) for fold_path in training]
    weights[..., -2] = _beta(fitted[1:], weights[..., :-2])
    weights[..., -1] = -1
    loss, loss_se = risk_and_se(np.einsum("kgj,kgj->gk", weights @ held_out, weights))
    chosen = (loss <= union_threshold(loss, loss_se, 1.0)).argmax()

    alpha = along_path(knots, path, grid[chosen : chosen + 1])[0]
    valid = np.abs(alpha) <= ZERO
    if data.outcome_type == "continuous":
        beta = _beta(fitted[0], alpha[None])[0]
        fields = estimate(data, beta, np.where(valid, 0.0, alpha), valid)
        fields["findings"] = [standing("no_se")]
    else:
        fields = given_selection(data, valid)
    return SisviveResult(
        method="sisVIVE",
        penalty=float(grid[chosen] * data.scale[Y]),
        knots=knots * data.scale[Y],
        path_alpha=path * data.alpha_unit,
        path_beta=_beta(fitted[0], path) * data.beta_unit,
        **fields,
    )


def _projected(grams: Floats) -> Floats:
    """Cross-products of [Z, P_Z d, P_Z y], centred and projected within each set of rows."""
    sums, count = grams[:, ONE, :ONE], grams[:, ONE:, ONE:]
    moments = grams[:, :ONE, :ONE] - sums[:, :, None] * sums[:, None] / count
    L = moments.shape[1] - 2
    # Centring leaves only rounding error of an instrument that is constant in these rows.
    varies = moments.diagonal(axis1=1, axis2=2) > DEPENDENT * count[:, 0]
    moments *= varies[:, :, None] & varies[:, None]
    slopes = solve_subsets(moments[:, :L, :L], moments[:, :L, L:], np.ones((1, L), bool))[:, 0]
    moments[:, L:, L:] = moments[:, L:, :L] @ slopes
    return moments


def _paths(moments: Floats) -> list[tuple[Floats, Floats]]:
    """Take d̂ out of P_Z y and of Z, scale those columns to unit length, and run the lasso."""
    with_d = moments[:, -2]
    rest = moments - with_d[:, :, None] * with_d[:, None] / with_d[:, -2, None, None]
    L = moments.shape[1] - 2
    square = rest.diagonal(axis1=1, axis2=2)[:, :L]
    remains = square > DEPENDENT * moments.diagonal(axis1=1, axis2=2)[:, :L]
    unit = remains / np.sqrt(np.where(remains, square, 1))
    grams = rest[:, :L, :L] * unit[:, :, None] * unit[:, None]
    paths = map(lasso_path, grams, rest[:, :L, -1] * unit, [L - 1] * len(grams))
    return [(knots, path * scale) for (knots, path), scale in zip(paths, unit, strict=True)]


def _beta(moments: Floats, alpha: Floats) -> Floats:
    """d̂ᵀ(y − Zα) / d̂ᵀd̂ for each row of α."""
    with_d = moments[..., -2, :, None]
    return ((with_d[..., -1:, :] - alpha @ with_d[..., :-2, :]) / with_d[..., -2:-1, :])[..., 0]
