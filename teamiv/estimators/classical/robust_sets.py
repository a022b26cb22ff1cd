"""Confidence sets that keep their level however weak the instruments are."""

import math
from typing import Any

import numpy as np
from scipy.special import beta as beta_function
from scipy.special import chdtrc, chdtri, fdtri

from teamiv.estimators.classical.two_stage import variance_ratios
from teamiv.estimators.classical.wald_tests import f_test
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import IVData, prepare_arguments
from teamiv.estimators.data.arguments import valid_mask
from teamiv.estimators.models.regressions import separated
from teamiv.estimators.models.variance import pieces
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.result import LEVEL, Result, no_estimate
from teamiv.findings import standing


def anderson_rubin(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    level: float = LEVEL,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> ConfidenceSet:
    """The β at which the valid instruments do not explain y − dβ, by an F test.

    An empty set says that no effect fits them all, which is evidence that some are invalid.
    """
    data = prepare_arguments(locals())
    return anderson_rubin_set(data, valid_mask(valid, data.names), _checked(level))


def clr(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    level: float = LEVEL,
    absorbed: int = 0,
) -> ConfidenceSet:
    """Moreira's conditional likelihood ratio set. It is never empty and holds the LIML estimate."""
    data = prepare_arguments(locals())
    return clr_set(data, valid_mask(valid, data.names), _checked(level))


def pairs_union(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    level: float = LEVEL,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> ConfidenceSet:
    """The union of the Anderson–Rubin sets of all pairs, with the other instruments as controls.

    This project's extension. It needs no selection: under errors of constant variance it covers
    whenever any two instruments are valid.
    """
    return pairs_union_set(prepare_arguments(locals()), _checked(level))


def anderson_rubin_set(data: IVData, valid: Mask, level: float = LEVEL) -> ConfidenceSet:
    """With a sandwich or another type of outcome, the test is Wald's in the reduced form."""
    size = int(valid.sum())
    if data.is_plain:
        return _at_most(data, valid, _cutoff(data, size, level))
    return _union(data, np.flatnonzero(valid)[None], level)


def just_identified_set(data: IVData, exposure: int) -> tuple[ConfidenceSet, float]:
    """With as many instruments as exposures: one exposure's standardized set, and the p of zero.

    The others' effects are those that fit best. With several exposures and a sandwich, the
    errors' covariance is taken along the direction that identifies this one.
    """
    form, k, inverse = data.reduced_form, data.k, data.least_squares.inverse
    if not data.regressions.estimable.all():
        raise separated(f"the {name}" for name in data.names)
    along = np.linalg.inv(form.gamma)[exposure]
    to_outcome = np.eye(k + 1)
    to_outcome[:k, k] = form.beta_0
    noise = (
        to_outcome.T @ (form.covariance @ along @ along) @ to_outcome / (along @ inverse @ along)
    )
    effects = np.column_stack([form.gamma, form.Gamma])
    explained = effects.T @ np.linalg.solve(inverse, effects)

    others = np.ix_(*[np.arange(k + 1) != exposure] * 2)
    least = np.linalg.eigvals(np.linalg.solve(noise[others], explained[others])).real.min()
    p_value = f_test(max(least, 0), 1, data.design.df(data.least_squares.df)).p_value
    # β is rejected where this is positive definite on the directions that go with it.
    excess = explained - _cutoff(data, 1, LEVEL) * noise
    if np.linalg.eigvalsh(excess)[1] <= 0:
        return ConfidenceSet([(-math.inf, math.inf)]), p_value
    dual = -np.linalg.inv(excess)
    quadratic = dual[k, k], 2 * dual[exposure, k], dual[exposure, exposure]
    return ConfidenceSet.from_quadratic(*quadratic), p_value


def pairs_union_set(data: IVData, level: float = LEVEL) -> ConfidenceSet:
    data.require_instruments(2, "the pairs-union set")
    return _union(data, np.column_stack(np.triu_indices(data.L, 1)), level)


def fit_pairs_union(data: IVData) -> Result:
    fields: dict[str, Any] = no_estimate(data, "ok") | {"conf_set": pairs_union_set(data)}
    return Result(method="Pairs-union set (extension)", findings=[standing("set_only")], **fields)


def clr_set(data: IVData, valid: Mask, level: float = LEVEL) -> ConfidenceSet:
    """Q_S + Q_T is the same at every β, so the set is where Q_S is below one cut-off."""
    from scipy.optimize import brentq

    data.require_plain("the conditional likelihood ratio set")
    size, form = int(valid.sum()), data.least_squares
    if size == 1:  # the two tests coincide
        return anderson_rubin_set(data, valid, level)
    explained = form.explained(valid[None])
    least, most = variance_ratios(explained[0], form.unexplained / form.df)

    def excess(ratio: float) -> float:
        return _clr_p_value(ratio, most - ratio, size) - (1 - level)

    if not math.isfinite(most) or excess(most - least) >= 0:
        return ConfidenceSet([(-math.inf, math.inf)])
    return _at_most(data, valid, least + brentq(excess, 0, most - least, xtol=1e-11))


def _clr_p_value(ratio: float, strength: float, size: int) -> float:
    """P(LR > ratio | Q_T = strength), by the integral of Andrews, Moreira and Stock (2007)."""
    from scipy.integrate import quad

    if ratio <= 0:
        return 1.0

    def integrand(angle: float) -> float:
        point = (strength + ratio) / (1 + strength * math.sin(angle) ** 2 / ratio)
        return chdtrc(size, point) * math.cos(angle) ** (size - 2)

    return 2 * quad(integrand, 0, math.pi / 2)[0] / beta_function(0.5, (size - 1) / 2)


def _cutoff(data: IVData, size: int, level: float) -> float:
    """For `size` times the F statistic; with m clusters, that of Hotelling's T²."""
    if data.clusters is not None:
        m = data.design.cluster_count
        return size * (m - 1) / (m - size) * fdtri(size, m - size, level)
    if data.outcome_type == "continuous":
        return size * fdtri(size, data.least_squares.df, level)
    return chdtri(size, 1 - level)


def _at_most(data: IVData, valid: Mask, cutoff: float) -> ConfidenceSet:
    """The β with bᵀMb ≤ cutoff · bᵀΩb, for b = (−β, 1)."""
    form = data.least_squares
    (dd, dy), (_, yy) = form.explained(valid[None])[0] - cutoff * form.unexplained / form.df
    return ConfidenceSet.from_quadratic(dd, -2 * dy, yy).scaled(data.beta_unit)


def _union(data: IVData, teams: Ints, level: float) -> ConfidenceSet:
    """Of the Anderson–Rubin sets of these teams, each a row of positions."""
    data.design.require_clusters(data.L)
    cutoff, pencils = _cutoff(data, teams.shape[1], level), _plain if data.is_plain else _general
    intervals = [
        _merged(_not_negative(*pencils(data, teams[some], cutoff))) for some in pieces(len(teams))
    ]
    return ConfidenceSet(np.concatenate(intervals).tolist()).scaled(data.beta_unit)


def _plain(data: IVData, teams: Ints, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """The quadratic of `_at_most`, negated, as 1×1 matrices."""
    form = data.least_squares
    slopes, inverse = form.slopes[teams], form.inverse[teams[:, :, None], teams[:, None]]
    room = cutoff * form.unexplained / form.df - slopes.swapaxes(1, 2) @ np.linalg.solve(
        inverse, slopes
    )
    return room[:, :1, :1], -2 * room[:, :1, 1:], room[:, 1:, 1:]


def _general(data: IVData, teams: Ints, cutoff: float) -> tuple[Floats, Floats, Floats]:
    """cutoff · S − rrᵀ, whose determinant is negative just where rᵀS⁻¹r exceeds the cutoff.

    The misfit r = Γ̂ − βγ̂ is linear in β, and its covariance S quadratic.
    """
    form, (beta_0,) = data.reduced_form, data.reduced_form.beta_0
    (dd, dy), (yd, yy) = cutoff * form.covariance[:, :, teams[:, :, None], teams[:, None]]
    gamma, misfit = form.gamma[teams], form.misfit(beta_0)[teams][..., None]
    cross = gamma * misfit.swapaxes(1, 2)
    square = dd - gamma * gamma.swapaxes(1, 2)  # these three go with powers of β₀ − β
    linear = dy + yd - cross - cross.swapaxes(1, 2)
    constant = yy - misfit * misfit.swapaxes(1, 2)
    return square, -linear - 2 * beta_0 * square, constant + beta_0 * (linear + beta_0 * square)


def _not_negative(square: Floats, linear: Floats, constant: Floats) -> Floats:
    """The intervals where det(β² square + β linear + constant) ≥ 0, for a stack of such matrices.

    Its sign changes at the real eigenvalues of the companion matrix.
    """
    count, size, _ = square.shape
    companion = np.tile(np.eye(2 * size, k=size), (count, 1, 1))
    companion[:, size:] = -np.linalg.solve(square, np.concatenate([constant, linear], axis=2))
    roots = np.linalg.eigvals(companion)
    far = np.where(np.linalg.slogdet(square)[0] > 0, np.inf, np.nan)[:, None]
    ends = np.sort(np.hstack([np.where(roots.imag == 0, roots.real, np.nan), -far, far]))
    return ends[~np.isnan(ends)].reshape(-1, 2)


def _merged(intervals: Floats) -> Floats:
    """The same union in disjoint intervals, as millions would be slow for `ConfidenceSet`."""
    lower, upper = np.sort(intervals, axis=0).T
    gaps = np.flatnonzero(lower[1:] > upper[:-1])
    return np.column_stack(
        [np.append(lower[:1], lower[gaps + 1]), np.append(upper[gaps], upper[-1:])]
    )


def _checked(level: float) -> float:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
    return level
