"""The effect that the allele score would detect. Its association with the outcome is not used."""

import math

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from teamiv.estimators.data import IVData
from teamiv.estimators.models.variance import sandwich
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import LEVEL

POWER = 0.8
_ROUNDS = 30
_LARGEST_PER_SD = 5.0  # of a log ratio: beyond it the exposure all but decides the outcome


def detectable_effect(scores: IVData, exposure: int = 0) -> float:
    """The positive β at which a two-sided test at 5% has 80% power; infinite if there is none.

    It is in the caller's units.
    """
    k, form, design = scores.k, scores.least_squares, scores.design
    rows = scores.regressions.X.take(slice(None))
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
    per_sd = _log_ratio(scores, fitted, rows[:, k : 2 * k] - fitted, exposure, needed)
    return per_sd / float(scores.scale[k + exposure])


def _log_ratio(
    scores: IVData, fitted: Floats, residuals: Floats, exposure: int, needed: float
) -> float:
    """Per SD. The variance grows with the effect, so the two are found in turn.

    The first stage's residuals keep the slopes that they have in these data, which confounding
    sets. But the exposure's own is at least as steep as its effect.
    """
    design, k = scores.design, scores.k
    assert design.model is not None and scores.covariates is not None
    others = np.hstack([residuals, design.nuisance(scores.covariates.basis)])
    observed = design.fit(others).coefficients
    per_person = np.linalg.inv(fitted.T @ fitted)[exposure, exposure]
    events, beta = design.model.event.sum(), 0.0
    for _ in range(_ROUNDS):
        slopes = observed.copy()
        slopes[exposure] = max(observed[exposure], beta, key=abs)
        if scores.outcome_type == "survival":
            variance = per_person * scores.n / events  # Schoenfeld's formula
        else:
            risk = _risks(others @ slopes + beta * fitted[:, exposure], events)
            columns = np.hstack([fitted, others])
            information = columns.T * (risk * (1 - risk)) @ columns
            variance = np.linalg.pinv(information, hermitian=True)[exposure, exposure]
        variance += per_person * np.var(residuals @ slopes[:k])  # the first stage's error
        before, beta = beta, math.sqrt(needed * variance)
        if beta > _LARGEST_PER_SD:
            return math.inf
        if abs(beta - before) < 1e-4 * beta:
            break
    return beta


def _risks(predictor: Floats, cases: float) -> Floats:
    """With the intercept that keeps the number of cases."""
    for _ in range(6):
        risk = expit(predictor)
        predictor = predictor + np.clip((cases - risk.sum()) / (risk @ (1 - risk)), -2, 2)
    return expit(predictor)
