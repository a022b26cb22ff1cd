"""What a GWAS's effects predict of the instruments' strengths in this cohort.

The cohort decides how far to believe them: their unit, how they allow for linkage, and their
scatter are all fitted to its own effects on the exposure. The outcome plays no part.
"""

import math
from typing import NamedTuple

import numpy as np

from teamiv.estimators.data import Summary
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.mixture import linkage
from teamiv.estimators.numerics.arrays import Floats, Ints

_RIDGES = (0.0, 0.01, 0.1, 1.0, 1e6)
"""Added to the correlations' diagonal: from marginal effects that are exact, to joint ones."""
_ROUNDS = 8
_WEAK_F, _STRONG_F = 10, 30  # the usual bound of weakness, and that of genome-wide significance


class Guide(NamedTuple):
    """Instruments by exposures: joint effects per SD of dosage, in the GWAS's unit, or NaN."""

    effects: Floats
    variance: Floats
    """That which the GWAS's SEs give them; zero without SEs."""
    reliance: float = 0.0
    """From 0 to 1: how far the fit rests on the guide, as the cohort's variants are weak."""


def guide_from(weights: Weights, summary: Summary) -> Guide:
    """For the instruments that the summary uses."""
    sd, correlation = summary.scale[summary.used, None], summary.correlation
    marginal, se = weights.effects[summary.used] * sd, np.nan_to_num(weights.se[summary.used] * sd)
    effects, variance = marginal.copy(), se**2
    linked = [
        rows
        for rows in linkage.blocks(correlation, summary.correlated_in, math.inf)
        if rows.shape[1] > 1
    ]
    for e in range(summary.k) if linked else ():
        options = [_joint(marginal[:, e], se[:, e], correlation, linked, r) for r in _RIDGES]
        scores = np.nan_to_num([joint for joint, _ in options])
        products = scores @ correlation
        spread = np.maximum(np.sum(products * scores, axis=1), np.finfo(float).tiny)
        explained = (products @ summary.form.gamma[:, e]) ** 2 / spread
        effects[:, e], variance[:, e] = options[explained.argmax()]
    return Guide(effects, variance, _reliance(np.nan_to_num(effects), summary))


def _reliance(effects: Floats, summary: Summary) -> float:
    """The share of the first stage that the guide predicts, fading as the mean F passes 10."""
    gamma, correlation, k = summary.form.gamma, summary.correlation, summary.k
    noise = np.einsum("aajk,jk->", summary.form.covariance[:k, :k], correlation)
    marginal = correlation @ gamma
    products, total = effects.T @ marginal, np.sum(gamma * marginal)
    explained = np.sum(products * (np.linalg.pinv(effects.T @ correlation @ effects) @ products))
    share = explained / max(total - noise, explained, np.finfo(float).tiny)
    return float(share * np.interp(total / noise, (_WEAK_F, _STRONG_F), (1, 0)))


def _joint(
    marginal: Floats, se: Floats, correlation: Floats, linked: list[Ints], ridge: float
) -> tuple[Floats, Floats]:
    """(1 + λ)(R + λI)⁻¹b within each block, over the variants that have a weight; its variance."""
    joint, variance, known = np.nan_to_num(marginal), se**2, ~np.isnan(marginal)
    for rows in linked:
        identity, both = np.eye(rows.shape[1]), known[rows, None] & known[rows][:, None]
        block = np.where(both, correlation[rows[:, :, None], rows[:, None]], identity)
        inverse = (1 + ridge) * np.linalg.inv(block + ridge * identity)
        joint[rows] = np.einsum("bij,bj->bi", inverse, joint[rows])
        scaled = inverse * se[rows][:, None]
        variance[rows] = np.sum(scaled @ block * scaled, axis=2)
    return np.where(known, joint, np.nan), variance


def predicted(
    gamma: Floats, groups: list[Ints], covariances: list[Floats], guide: Guide
) -> tuple[Floats, Floats]:
    """For one exposure, the mean and variance of γ_j ~ N(κb_j, κ²s_j² + ω² + τ²b_j²).

    Fisher scoring fits κ, ω and τ to γ̂ by maximum likelihood. With τ, a few large effects that
    carry over badly do not discredit the many small ones.
    """
    known = ~np.isnan(guide.effects[:, 0])
    unit = np.sqrt(np.mean(guide.effects[known] ** 2))
    b, of_gwas = np.nan_to_num(guide.effects[:, 0]) / unit, guide.variance[:, 0] / unit**2
    terms = np.column_stack([known, b**2])
    noise = np.concatenate(
        [1 / np.einsum("bjj->bj", np.linalg.inv(c)).ravel() for c in covariances]
    )
    # A variance is known only to within this much, and zero would claim to know every γ_j.
    least = np.array([np.median(noise) / np.sqrt(known.sum()), 0])
    kappa = b @ gamma / (b @ b)
    scatter = np.maximum([np.mean((gamma - kappa * b)[known] ** 2) - np.median(noise), 0], least)

    def variance() -> Floats:
        return np.where(known, kappa**2 * of_gwas + terms @ scatter, np.mean(gamma**2))

    for _ in range(_ROUNDS):
        prior, weighted = variance(), np.empty((len(b), 2))
        diagonal, information = np.empty(len(b)), np.zeros((2, 2))
        for rows, covariance in zip(groups, covariances, strict=True):
            inverse = np.linalg.inv(covariance + prior[rows, None] * np.eye(rows.shape[1]))
            weighted[rows] = inverse @ np.stack([b[rows], gamma[rows]], axis=2)
            diagonal[rows] = np.einsum("bjj->bj", inverse)
            information += np.einsum("bia,bic->ac", terms[rows], inverse**2 @ terms[rows])
        kappa = b @ weighted[:, 1] / (b @ weighted[:, 0])
        slope = ((weighted @ [-kappa, 1]) ** 2 - diagonal) @ terms
        for a in (0, 1, 0, 1):  # one at a time, so that each can stop at its bound
            step = max(slope[a] / information[a, a], least[a] - scatter[a])
            scatter[a] += step
            slope -= information[a] * step
    return kappa * b, variance()
