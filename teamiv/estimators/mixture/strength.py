"""The instruments' true effects on the exposures, by empirical Bayes.

Taking γ̂ for γ draws an estimate toward the observational slope, and makes the valid instruments
look like a team with one shared direct effect. Each γ_j therefore gets a normal prior N(m_j, S_j),
fitted here, and the model is conditioned on γ̂.
"""

from typing import NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints

_ROUNDS = 12
_FLATTEST = 1e4  # a prior's variance over that of the estimate


class Priors(NamedTuple):
    mean: Floats
    """m, L by k."""
    variance: Floats
    """S, L by k by k."""


def for_several(gamma: Floats, noise: Floats) -> Priors:
    """One normal prior about zero, by moments. `noise` is the mean covariance of a row of γ̂."""
    L, k = gamma.shape
    values, vectors = np.linalg.eigh(gamma.T @ gamma / L - noise)
    variance = vectors * np.maximum(values, np.sqrt(0.5 / L)) @ vectors.T
    return Priors(np.zeros((L, k)), np.broadcast_to(variance, (L, k, k)))


def for_one(gamma: Floats, groups: list[Ints], covariances: list[Floats]) -> Priors:
    """The normals that stand in for the prior w N(±m, s²) + (1 − w) N(0, t²).

    Rounds of EM fit w, m, s and t. Expectation propagation finds, for each γ_j, the normal prior
    that gives the same posterior mean and variance, given what its linked neighbours say.
    """
    L = len(gamma)
    mean, variance = np.zeros(L), np.full(L, np.mean(gamma**2))
    seen, noise = gamma.copy(), np.empty(L)
    for rows, covariance in zip(groups, covariances, strict=True):
        noise[rows] = np.einsum("bjj->bj", covariance)
    linked = [pair for pair in zip(groups, covariances, strict=True) if pair[0].shape[1] > 1]
    w, m, t2 = 0.8, np.median(np.abs(gamma)), np.mean(gamma**2)
    s2 = np.var(np.abs(gamma)) + 0.1
    for round_ in range(_ROUNDS):
        for rows, covariance in linked:
            inverse = np.linalg.inv(covariance + variance[rows, None] * np.eye(rows.shape[1]))
            diagonal = np.einsum("bjj->bj", inverse)
            surprise = np.einsum("bij,bj->bi", inverse, (gamma - mean)[rows])
            seen[rows] = mean[rows] + surprise / diagonal
            noise[rows] = 1 / diagonal - variance[rows]

        centres, spreads = np.array([[m], [-m], [0]]), np.array([[s2], [s2], [t2]])
        total = spreads + noise
        log_p = (
            np.log([[w / 2], [w / 2], [1 - w]])
            - (np.log(total) + (seen - centres) ** 2 / total) / 2
        )
        p = np.exp(log_p - log_p.max(axis=0))
        p /= p.sum(axis=0)

        means = centres + spreads / total * (seen - centres)
        shrunk = np.sum(p * means, axis=0)
        left = np.sum(p * (spreads * noise / total + (means - shrunk) ** 2), axis=0)
        precision = np.maximum(1 / left - 1 / noise, 1 / (_FLATTEST * noise))
        pull = shrunk * (precision + 1 / noise) - seen / noise
        if linked and round_ < _ROUNDS - 1:  # half steps, as neighbours all move at once
            precision, pull = (precision + 1 / variance) / 2, (pull + mean / variance) / 2
        mean, variance = pull / precision, 1 / precision

        near, far = p[:2] / total[:2] + 1e-300, p[2] / total[2] ** 2 + 1e-300
        w = (p[:2].sum() + 1.6) / (L + 2)
        m = abs((near[0] - near[1]) @ seen) / near.sum()
        near /= total[:2]
        s2 = np.sum(near * ((seen - [[m], [-m]]) ** 2 - noise)) / near.sum()
        # A variance is known only to within this much, and zero would claim to know every γ_j.
        s2 = max(s2, np.median(noise) * np.sqrt(1 / (L * w)))
        t2 = max(far @ (seen**2 - noise) / far.sum(), s2)
    return Priors(mean[:, None], variance[:, None, None])
