"""Confidence sets that keep their level however weak the instruments are."""

import math
from typing import Any

import numpy as np
from scipy.special import beta as beta_function
from scipy.special import chdtrc, fdtri

from teamiv.estimators.checks import valid_mask
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.kclass import variance_ratios
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.result import LEVEL, Result, no_estimate


def anderson_rubin(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    level: float = LEVEL,
    absorbed: int = 0,
) -> ConfidenceSet:
    """The β at which the valid instruments do not explain y − dβ, by an F test.

    An empty set says that no effect fits them all, which is evidence that some are invalid.
    """
    data = prepare(y, d, Z, covariates, absorbed=absorbed)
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
    data = prepare(y, d, Z, covariates, absorbed=absorbed)
    return clr_set(data, valid_mask(valid, data.names), _checked(level))


def pairs_union(
    y: Any, d: Any, Z: Any, covariates: Any = None, *, level: float = LEVEL, absorbed: int = 0
) -> ConfidenceSet:
    """The union of the Anderson–Rubin sets of all pairs, with the other instruments as controls.

    This project's extension. It needs no selection: under errors of constant variance it covers
    whenever any two instruments are valid.
    """
    return pairs_union_set(prepare(y, d, Z, covariates, absorbed=absorbed), _checked(level))


def anderson_rubin_set(data: IVData, valid: Mask, level: float = LEVEL) -> ConfidenceSet:
    data.require_plain("the Anderson–Rubin set")
    size, form = int(valid.sum()), data.least_squares
    return _at_most(data, form.explained(valid[None]), size * fdtri(size, form.df, level))


def pairs_union_set(data: IVData, level: float = LEVEL) -> ConfidenceSet:
    data.require_instruments(2, "the pairs-union set")
    data.require_plain("the pairs-union set")
    form = data.least_squares
    pairs = np.column_stack(np.triu_indices(data.L, 1))
    slopes, inverse = form.slopes[pairs], form.inverse[pairs[:, :, None], pairs[:, None]]
    explained = slopes.swapaxes(1, 2) @ np.linalg.solve(inverse, slopes)
    return _at_most(data, explained, 2 * fdtri(2, form.df, level))


def fit_pairs_union(data: IVData) -> Result:
    fields: dict[str, Any] = no_estimate(data, "ok") | {"conf_set": pairs_union_set(data)}
    return Result(method="Pairs-union set (extension)", note="A set with no estimate.", **fields)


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
    return _at_most(data, explained, least + brentq(excess, 0, most - least, xtol=1e-11))


def _clr_p_value(ratio: float, strength: float, size: int) -> float:
    """P(LR > ratio | Q_T = strength), by the integral of Andrews, Moreira and Stock (2007)."""
    from scipy.integrate import quad

    if ratio <= 0:
        return 1.0

    def integrand(angle: float) -> float:
        point = (strength + ratio) / (1 + strength * math.sin(angle) ** 2 / ratio)
        return chdtrc(size, point) * math.cos(angle) ** (size - 2)

    return 2 * quad(integrand, 0, math.pi / 2)[0] / beta_function(0.5, (size - 1) / 2)


def _at_most(data: IVData, explained: Floats, cutoff: float) -> ConfidenceSet:
    """The β at which some matrix M of the stack has bᵀMb ≤ cutoff · bᵀΩb, for b = (−β, 1)."""
    form = data.least_squares
    quadratics = (explained - cutoff * form.unexplained / form.df).tolist()
    sets = (ConfidenceSet.from_quadratic(dd, -2 * dy, yy) for (dd, dy), (_, yy) in quadratics)
    return ConfidenceSet(piece for one in sets for piece in one.intervals).scaled(data.beta_unit)


def _checked(level: float) -> float:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
    return level
