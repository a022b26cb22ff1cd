"""The reduced form as the mixture sees it: in one order, one coding and one set of units.

With y = Γ̂ − γ̂β₀ and the slope c = β − β₀, the model is y = γc + α + error. The exposures are
whitened, and both sides are in units of their typical SE, so that c is of order one.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from teamiv.estimators.mixture import linkage, strength
from teamiv.estimators.mixture.guidance import Guide
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Ints

Singles = NDArray[np.float32]

_FLAT = 10


@dataclass(frozen=True)
class Problem:
    """The instruments stand block by block, each coded to raise the exposure."""

    y: Singles
    gamma: Singles
    """The posterior mean of γ, L by k."""
    reversed: Singles
    """The probability that an instrument in fact lowers the exposure."""
    sizes: Ints
    """Of the blocks."""
    noise: Singles
    """The covariance of y − γc. A row for each entry of each block, and a column for each of the
    products of (−c, 1) with itself, whose weighted sum it is."""
    shared: Floats
    """An error in c that the blocks miss has variance (−c, 1)ᵀ `shared` (−c, 1) times `shape`²."""
    shape: Floats
    order: Ints
    """The column of Z at each place."""
    beta_0: Floats
    to_beta: Floats
    unit: float
    """That of y, in SEs of a typical Γ̂_j."""
    mirrored: bool = False
    """Whether y has the opposite sign to the outcome."""
    reliance: float = 0.0
    """That of the `Guide`."""
    slope_scale: float = 1.0
    """Of the prior for c. The 1 of one sample says that extreme confounding is unlikely."""

    def without_confounding(self) -> Self:
        """In two samples c is the effect itself, so its prior is flat as far as the data reach."""
        reach = math.sqrt(np.square(self.y).sum() / np.square(self.gamma).sum())
        return replace(self, slope_scale=float(f"{_FLAT * max(reach, 1):.2g}"))

    def beta(self, slopes: Singles | Floats) -> Floats:
        """From slopes c, k by draws."""
        return self.beta_0[:, None] + self.to_beta @ slopes

    @classmethod
    def of(
        cls,
        form: ReducedForm,
        correlation: Floats,
        n: int,
        clusters: float = math.inf,
        guide: Guide | None = None,
    ) -> Self:
        """`correlation` is that of the instruments, in n people."""
        L, k = form.gamma.shape
        values, vectors = np.linalg.eigh(np.einsum("abjj->ab", form.covariance[:k, :k]) / L)
        se = np.sqrt(np.median(form.covariance[k, k].diagonal()))
        mix = np.zeros((k + 1, k + 1))
        mix[:k, :k], mix[k, k] = vectors / np.sqrt(values) @ vectors.T, 1 / se
        seen = np.column_stack([form.gamma, form.misfit(form.beta_0)]) @ mix
        signs = np.where(seen[np.arange(L), np.abs(seen[:, :k]).argmax(axis=1)] < 0, -1.0, 1.0)
        if seen[:, :k].sum(axis=1) @ seen[:, k] < 0:
            mix[k, k] *= -1
            seen[:, k] *= -1
        # Rounded, so that rounding errors do not settle a tie.
        keys = np.array([seen[:, k] * signs, -np.square(seen[:, :k]).sum(axis=1)], np.float32)
        ranked = np.lexsort(keys)
        groups = [
            ranked[rows]
            for rows in linkage.blocks(correlation[np.ix_(ranked, ranked)], n, clusters)
        ]
        covariance = np.kron(mix, mix).T @ form.covariance.reshape(-1, L * L)
        covariance = covariance.reshape(form.covariance.shape)
        joints = [linkage.within(covariance, rows) for rows in groups]

        seen, joints = _condition(seen, groups, joints, guide)
        shared, shape, precision = _shared_error(seen[:, :k], covariance, groups, joints)
        # Linkage inflates the SEs, but not the direct effects, whose priors are in this unit.
        unit = 1 / np.sqrt(np.median(precision))
        to_beta = mix[:k, :k] / mix[k, k]
        seen /= unit

        leading = np.abs(seen[:, :k]).argmax(axis=1)
        signs = np.where(seen[np.arange(L), leading] < 0, -1.0, 1.0)
        seen *= signs[:, None]
        noise, variances = [], np.empty((L, k + 1))
        for rows, joint in zip(groups, joints, strict=True):
            count, m = rows.shape
            parts = joint.reshape(count, k + 1, m, k + 1, m) / unit**2
            parts = np.einsum("baicj,bi,bj->bijac", parts, signs[rows], signs[rows])
            variances[rows] = np.einsum("bjjaa->bja", parts)
            noise.append(parts.reshape(-1, k + 1, k + 1))
        first, second = np.triu_indices(k + 1)
        entries = np.concatenate(noise)
        terms = (entries + entries.transpose(0, 2, 1))[:, first, second] / (1 + (first == second))
        order = np.concatenate([rows.ravel() for rows in groups])
        reverse = ndtr(-(seen / np.sqrt(variances))[np.arange(L), leading])
        return cls(
            y=_singles(seen[order, k]),
            gamma=_singles(seen[order, :k]),
            reversed=_singles(np.where(reverse > 1e-6, reverse, 0)[order]),
            sizes=np.concatenate([np.full(*rows.shape) for rows in groups]),
            noise=_singles(np.round(terms, 9)),
            shared=_singles(np.round(shared, 9)).astype(float),
            shape=_singles(shape).astype(float),
            order=order,
            beta_0=form.beta_0,
            to_beta=to_beta,
            unit=float(unit),
            mirrored=bool(mix[k, k] < 0),
            reliance=0.0 if guide is None else round(guide.reliance, 4),
        )


def _singles(values: Floats) -> Singles:
    return np.ascontiguousarray(values, np.float32)


def _condition(
    seen: Floats, groups: list[Ints], joints: list[Floats], guide: Guide | None
) -> tuple[Floats, list[Floats]]:
    """[γ̂, y] and their errors' covariance in each block, once γ has its prior."""
    k = seen.shape[1] - 1
    if k == 1:
        of_gamma = [joint[:, : joint.shape[1] // 2, : joint.shape[1] // 2] for joint in joints]
        priors = strength.for_one(seen[:, 0], groups, of_gamma, guide)
    else:
        priors = strength.for_several(seen[:, :k], np.eye(k), guide)
    shrunk, left = seen.copy(), []
    for rows, joint in zip(groups, joints, strict=True):
        count, m = rows.shape
        prior = np.einsum("biac,ij->baicj", priors.variance[rows], np.eye(m))
        total = joint[:, : k * m, : k * m] + prior.reshape(count, k * m, k * m)
        gain = np.linalg.solve(total, joint[:, : k * m])
        surprise = (seen[rows, :k] - priors.mean[rows]).transpose(0, 2, 1).reshape(count, 1, -1)
        shrunk[rows] -= (surprise @ gain).reshape(count, k + 1, m).transpose(0, 2, 1)
        left.append(joint - joint[:, :, : k * m] @ gain)
    return shrunk, left


def _shared_error(
    gamma: Floats, covariance: Floats, groups: list[Ints], joints: list[Floats]
) -> tuple[Floats, Floats, Floats]:
    """How far the blocks understate the variance of the weighted least-squares slope.

    They miss the correlations between blocks, and that γ's prior was fitted to the same data.
    Also gives each y_j's precision, given the others.
    """
    L, k = gamma.shape
    weights, precision = np.empty((L, k)), np.empty(L)
    for rows, joint in zip(groups, joints, strict=True):
        m = rows.shape[1]
        inverse = np.linalg.inv(joint[:, -m:, -m:])
        weights[rows], precision[rows] = inverse @ gamma[rows], np.einsum("bjj->bj", inverse)
    values, vectors = np.linalg.eigh(gamma.T @ weights)
    shape = vectors / np.sqrt(values) @ vectors.T
    weights = weights @ shape
    excess = np.einsum("abjx,jx->ab", covariance @ weights, weights)
    for rows, joint in zip(groups, joints, strict=True):
        count, m = rows.shape
        parts = joint.reshape(count, k + 1, m, k + 1, m)
        excess -= np.einsum(
            "baicj,bij->ac", parts, weights[rows] @ weights[rows].transpose(0, 2, 1)
        )
    return excess / k, shape, precision
