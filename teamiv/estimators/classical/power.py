"""The effect that the allele score would detect. No association with the outcome is used."""

import math

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from teamiv.estimators.data import IVData
from teamiv.estimators.models.variance import sandwich
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import LEVEL

POWER = 0.8
_ROUNDS = 30
_LARGEST_PER_SD = 5.0  # of a log odds ratio: beyond it the exposure all but decides the outcome


def detectable_effect(scores: IVData, exposure: int = 0) -> float:
    """The positive β at which a two-sided test at 5% has 80% power; infinite if there is none.

    It is in the caller's units. Of the outcome it takes only what is left of its spread given
    the covariates, or how many have the event, and how alike that is within clusters.
    """
    k, form, design = scores.k, scores.least_squares, scores.design
    rows = scores.regressions.take(slice(None))
    fitted = rows[:, :k] @ form.slopes[:, :k]
    inverse = np.linalg.inv(fitted.T @ fitted)
    df = design.df(form.df)
    quantile = ndtri if math.isinf(df) else lambda share: stdtrit(df, share)
    needed = (quantile((1 + LEVEL) / 2) + quantile(POWER)) ** 2  # β² over its variance
    if design.clusters is not None:
        influence = fitted @ inverse[:, [exposure]] * rows[:, -1:]
        clustered = sandwich(influence.__getitem__, scores.n, design.clusters)[0, 0]
        needed *= clustered / np.square(influence).sum()
    if design.model is None:
        # The outcome's variance is taken as it is, so what the score explains is part of it.
        beta = math.sqrt(needed * inverse[exposure, exposure] * scores.n / (form.df + needed))
        return beta * float(scores.beta_units[exposure])
    if scores.outcome_type == "survival":  # Schoenfeld's formula
        per_sd = math.sqrt(
            needed * inverse[exposure, exposure] * scores.n / design.model.event.sum()
        )
    else:
        per_sd = _log_odds(scores, fitted, rows[:, k : 2 * k], exposure, needed)
    return per_sd / float(scores.scale[k + exposure])


def _log_odds(scores: IVData, fitted: Floats, d: Floats, exposure: int, needed: float) -> float:
    """Per SD. A larger effect pushes risks toward 0 and 1, where people tell less, so iterate."""
    design = scores.design
    assert design.model is not None and scores.covariates is not None
    nuisance = design.nuisance(scores.covariates.basis)
    alone = design.fit(nuisance)
    offset = nuisance @ alone.coefficients
    columns, cases = np.hstack([fitted, d - fitted, nuisance]), design.model.event.sum()
    beta = shift = 0.0
    for _ in range(_ROUNDS):
        risk = expit(offset + beta * d[:, exposure] + shift)
        weight = risk * (1 - risk)
        variance = np.linalg.pinv(columns.T * weight @ columns, hermitian=True)[exposure, exposure]
        before, beta = beta, math.sqrt(needed * variance)
        if beta > _LARGEST_PER_SD:
            return math.inf
        if abs(beta - before) < 1e-4 * beta:
            break
        for _ in range(4):  # the intercept that keeps the number of cases
            risk = expit(offset + beta * d[:, exposure] + shift)
            shift += float(np.clip((cases - risk.sum()) / (risk @ (1 - risk)), -2, 2))
    return beta
