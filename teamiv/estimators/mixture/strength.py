"""The instruments' true effects on the exposures, by empirical Bayes.

Taking γ̂ for γ draws an estimate toward the observational slope, and makes the valid instruments
look like a team with one shared direct effect. Each γ_j therefore gets a normal prior N(m_j, S_j),
fitted here, and the model is conditioned on γ̂.
"""

from typing import NamedTuple

import numpy as np

from teamiv.estimators.mixture.guidance import Guide, predicted
from teamiv.estimators.numerics.arrays import Floats, Ints

_ROUNDS = 12
_TRUST = np.sin(np.linspace(0, np.pi / 2, 81)[1::2]) ** 2
"""Shares of the variants that follow a guide, spaced as Jeffreys's prior has them."""
_FLATTEST = 1e4  # a prior's variance over that of the estimate


class Priors(NamedTuple):
    mean: Floats
    """m, L by k."""
    variance: Floats
    """S, L by k by k."""


class _Shape(NamedTuple):
    """A mixture of normals: a row for each component, and one column or one for each instrument."""

    shares: Floats
    centres: Floats
    spreads: Floats


class _StandIns:
    """Expectation propagation, for one exposure.

    It finds for each γ_j the normal prior that gives the same posterior mean and variance as a
    mixture does, given what its linked neighbours say.
    """

    def __init__(
        self,
        gamma: Floats,
        groups: list[Ints],
        covariances: list[Floats],
        start: tuple[Floats, Floats],
    ) -> None:
        self._gamma, (self._mean, self._variance) = gamma, start
        self.seen, self.noise = gamma.copy(), np.empty(len(gamma))
        """What the data say of each γ_j, given its neighbours' priors, and with what variance."""
        pairs = list(zip(groups, covariances, strict=True))
        for rows, covariance in pairs:
            self.noise[rows] = np.einsum("bjj->bj", covariance)
        self._linked = [pair for pair in pairs if pair[0].shape[1] > 1]

    @property
    def priors(self) -> Priors:
        return Priors(self._mean[:, None], self._variance[:, None, None])

    def hear_neighbours(self) -> None:
        mean, variance = self._mean, self._variance
        for rows, covariance in self._linked:
            inverse = np.linalg.inv(covariance + variance[rows, None] * np.eye(rows.shape[1]))
            diagonal = np.einsum("bjj->bj", inverse)
            surprise = np.einsum("bij,bj->bi", inverse, (self._gamma - mean)[rows])
            self.seen[rows] = mean[rows] + surprise / diagonal
            self.noise[rows] = 1 / diagonal - variance[rows]

    def membership(self, shape: _Shape) -> Floats:
        """Each instrument's probability of each component."""
        total = shape.spreads + self.noise
        log_p = (
            np.log(shape.shares) - (np.log(total) + (self.seen - shape.centres) ** 2 / total) / 2
        )
        p = np.exp(log_p - log_p.max(axis=0))
        return p / p.sum(axis=0)

    def match(self, shape: _Shape, last: bool) -> Floats:
        """Move the normal priors toward this mixture, and return its `membership`."""
        seen, noise, p = self.seen, self.noise, self.membership(shape)
        total = shape.spreads + noise
        means = shape.centres + shape.spreads / total * (seen - shape.centres)
        shrunk = np.sum(p * means, axis=0)
        left = np.sum(p * (shape.spreads * noise / total + (means - shrunk) ** 2), axis=0)
        precision = np.maximum(1 / left - 1 / noise, 1 / (_FLATTEST * noise))
        pull = shrunk * (precision + 1 / noise) - seen / noise
        if self._linked and not last:  # half steps, as neighbours all move at once
            precision = (precision + 1 / self._variance) / 2
            pull = (pull + self._mean / self._variance) / 2
        self._mean, self._variance = pull / precision, 1 / precision
        return p


def for_several(gamma: Floats, noise: Floats, guide: Guide | None = None) -> Priors:
    """One normal prior by moments: about zero, or about γ̂'s regression on the guide.

    `noise` is the mean covariance of a row of γ̂.
    """
    L, k = gamma.shape
    mean, free = np.zeros((L, k)), L
    if guide is not None:
        effects = np.nan_to_num(guide.effects)
        mean, free = effects @ np.linalg.lstsq(effects, gamma, rcond=None)[0], L - k
    values, vectors = np.linalg.eigh((gamma - mean).T @ (gamma - mean) / free - noise)
    variance = vectors * np.maximum(values, np.sqrt(0.5 / L)) @ vectors.T
    return Priors(mean, np.broadcast_to(variance, (L, k, k)))


def for_one(
    gamma: Floats, groups: list[Ints], covariances: list[Floats], guide: Guide | None = None
) -> Priors:
    """With a guide, each γ_j follows it with a fitted probability, and else the unguided prior.

    So weights that say nothing cost nothing, and a variant without one still has a prior.
    """
    unguided, priors = _unguided(gamma, groups, covariances)
    if guide is None or not np.nan_to_num(guide.effects).any():
        return priors
    known, everywhere = ~np.isnan(guide.effects[:, 0]), np.ones(len(gamma))
    mean, variance = predicted(gamma, groups, covariances, guide)
    centres = np.vstack([mean, unguided.centres * everywhere])
    spreads = np.vstack([variance, unguided.spreads * everywhere])

    def trusting(share: float) -> _Shape:
        own = np.where(known, share, 1e-300)
        return _Shape(np.vstack([own, unguided.shares * (1 - own)]), centres, spreads)

    stand_ins = _StandIns(gamma, groups, covariances, (mean, variance))
    for round_ in range(_ROUNDS):
        stand_ins.hear_neighbours()
        p = stand_ins.membership(trusting(0.5))[0, known]
        likelihood = np.log(np.outer(_TRUST, p) + np.outer(1 - _TRUST, 1 - p)).sum(axis=1)
        weight = np.exp(likelihood - likelihood.max())
        stand_ins.match(trusting(weight @ _TRUST / weight.sum()), last=round_ == _ROUNDS - 1)
        if all(rows.shape[1] == 1 for rows in groups):
            break
    return stand_ins.priors


def _unguided(
    gamma: Floats, groups: list[Ints], covariances: list[Floats]
) -> tuple[_Shape, Priors]:
    """The prior w N(±m, s²) + (1 − w) N(0, t²), fitted by rounds of EM, and its stand-ins."""
    L = len(gamma)
    start = np.zeros(L), np.full(L, np.mean(gamma**2))
    stand_ins = _StandIns(gamma, groups, covariances, start)
    w, m, t2 = 0.8, np.median(np.abs(gamma)), np.mean(gamma**2)
    s2 = np.var(np.abs(gamma)) + 0.1
    for round_ in range(_ROUNDS):
        stand_ins.hear_neighbours()
        shape = _Shape(*np.array([[w / 2, w / 2, 1 - w], [m, -m, 0], [s2, s2, t2]])[..., None])
        p = stand_ins.match(shape, last=round_ == _ROUNDS - 1)

        seen, noise = stand_ins.seen, stand_ins.noise
        total = shape.spreads + noise
        near, far = p[:2] / total[:2] + 1e-300, p[2] / total[2] ** 2 + 1e-300
        w = (p[:2].sum() + 1.6) / (L + 2)
        m = abs((near[0] - near[1]) @ seen) / near.sum()
        near /= total[:2]
        s2 = np.sum(near * ((seen - [[m], [-m]]) ** 2 - noise)) / near.sum()
        # A variance is known only to within this much, and zero would claim to know every γ_j.
        s2 = max(s2, np.median(noise) * np.sqrt(1 / (L * w)))
        t2 = max(far @ (seen**2 - noise) / far.sum(), s2)
    return shape, stand_ins.priors
