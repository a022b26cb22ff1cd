"""Pool the reduced forms of cohorts that share no people, variant by variant.

A cohort's effects on the exposures and on the outcome get the same weights, which follow its
dosages' cross-products. So a variant that is valid in each cohort is valid in the pool, however its
strength, its linkage and the confounding differ between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import chdtr

from teamiv.estimators.data import Summary
from teamiv.estimators.data.summary import LINKAGE_Z
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.linalg import multiple_of_inverse
from teamiv.estimators.numerics.threads import parallel_map
from teamiv.findings import standing

_LEAST_CORRELATION = 0.1
_TOO_ALIKE = 1e-7
_RIDGE = 0.05  # correlations that were averaged over different cohorts need not fit together


@dataclass(frozen=True)
class _Sums:
    """Over some cohorts, for every variant of the pool. Effects are per allele."""

    information: Floats
    weighted: Floats
    """The information times the effects: variants by exposures, and then the outcome."""
    covariance: Floats
    """That of `weighted`, in blocks."""
    cohorts: Ints
    """How many have each variant."""

    def plus(self, other: "_Sums", sign: int = 1) -> "_Sums":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Sums(*(ours + theirs if sign > 0 else ours - theirs for ours, theirs in pairs))


class Pool:
    """Variants are matched by name, and must count the same allele in every cohort."""

    def __init__(self, summaries: Sequence[Summary], threads: int = 1) -> None:
        self.summaries, self._threads = list(summaries), threads
        own = [[summary.names[j] for j in summary.used] for summary in summaries]
        self.names = list(dict.fromkeys(name for names in own for name in names))
        place = {name: j for j, name in enumerate(self.names)}
        self.places = [np.array([place[name] for name in names], np.int64) for names in own]
        """Of each cohort's variants, among the pool's."""

    def whole(self) -> Summary:
        return self._summary(self._total, self.summaries)

    def without(self, cohort: int) -> Summary:
        others = [summary for c, summary in enumerate(self.summaries) if c != cohort]
        return self._summary(self._total.plus(self._sums(cohort), -1), others)

    @cached_property
    def _total(self) -> _Sums:
        each = parallel_map(self._sums, range(len(self.summaries)), self._threads)
        return reduce(_Sums.plus, each)

    @cached_property
    def _linkage(self) -> tuple[Floats, Floats]:
        """The correlations that are beyond chance, over the cohorts that have both; and the SDs."""
        L = len(self.names)
        sums, people, variances = np.zeros((L, L)), np.zeros((L, L)), np.zeros(L)
        for summary, places in zip(self.summaries, self.places, strict=True):
            sums[np.ix_(places, places)] += summary.n * summary.correlation
            people[np.ix_(places, places)] += summary.n
            variances[places] += summary.n * summary.scale[summary.used] ** 2
        correlation = sums / people.clip(1)
        least = np.maximum(LINKAGE_Z / np.sqrt(people.clip(1)), _LEAST_CORRELATION)
        sd = np.sqrt(variances / people.diagonal())
        return np.where(np.abs(correlation) > least, correlation, 0), sd

    def _absorbed(self, places: Ints) -> tuple[Ints, Floats]:
        """The variants that a cohort lacks and that are linked to some that it has.

        Also their slopes on those, whose effects there include theirs in that proportion.
        """
        lacking = np.setdiff1d(np.arange(len(self.names)), places)
        if not len(lacking):
            return lacking, np.empty((len(places), 0))
        correlation, sd = self._linkage
        lacking = lacking[correlation[np.ix_(lacking, places)].any(axis=1)]
        slopes = np.zeros((len(places), len(lacking)))
        for column, j in zip(slopes.T, lacking, strict=True):
            near = np.flatnonzero(correlation[j, places])
            values, vectors = np.linalg.eigh(correlation[np.ix_(places[near], places[near])])
            fitted = vectors / values.clip(_RIDGE) @ vectors.T @ correlation[j, places[near]]
            column[near] = fitted * sd[j] / sd[places[near]]
        return lacking, slopes

    def _sums(self, cohort: int) -> _Sums:
        summary, places, L = self.summaries[cohort], self.places[cohort], len(self.names)
        form, k, sd = summary.form, summary.k, summary.scale[summary.used]
        correlation, units = summary.correlation, summary.scale[summary.L : -1].copy()
        units[-1] /= summary.inflation
        # The weight is the inverse variance of one standardized dosage's effect on the outcome.
        variance = np.einsum("jk,jk->", form.misfit_covariance(0.0), correlation) / len(sd)
        weight = 1 / (variance * units[-1] ** 2)
        lacking, slopes = self._absorbed(places)
        reached, slopes = np.concatenate([places, lacking]), slopes * sd[:, None]

        def per_allele(rows: Floats) -> Floats:
            """From a row for each standardized dosage, to one for each variant that is reached."""
            return np.vstack([rows * sd[:, None], slopes.T @ rows])

        def spread(square: Floats) -> Floats:
            full = np.zeros((L, L))
            full[np.ix_(reached, reached)] = per_allele(per_allele(square).T).T
            return full

        information, weighted = spread(weight * correlation), np.zeros((L, k + 1))
        effects = np.column_stack([form.gamma, form.Gamma]) * units
        weighted[reached] = per_allele(weight * correlation @ effects)
        covariance = np.empty((k + 1, k + 1, L, L))
        for a, b in combinations_with_replacement(range(k + 1), 2):
            if (multiple := multiple_of_inverse(form.covariance[a, b], correlation)) is not None:
                covariance[a, b] = multiple * weight * information
            else:
                covariance[a, b] = spread(
                    weight**2 * correlation @ form.covariance[a, b] @ correlation
                )
            covariance[b, a] = covariance[a, b].T
        mix = _to_outcome(form.beta_0) * units
        return _Sums(
            information, weighted, _mixed(covariance, mix), np.bincount(places, minlength=L)
        )

    def _summary(self, sums: _Sums, summaries: Sequence[Summary]) -> Summary:
        had, k = np.flatnonzero(sums.cohorts), summaries[0].k
        n, square = sum(summary.n for summary in summaries), np.ix_(had, had)
        # A variant that few cohorts have counts as a rare one does: its "SD" is small.
        root = np.sqrt(sums.information.diagonal()[had])
        correlation = sums.information[square] / np.outer(root, root)
        sizes = [summary.n for summary in summaries]
        units = np.sqrt(np.average([s.scale[s.L : -1] ** 2 for s in summaries], 0, sizes))
        sd = root * units[-1] / math.sqrt(n)
        solver = np.linalg.inv(correlation) / root * (units[-1] / math.sqrt(n))
        effects = solver @ sums.weighted[had] / units
        covariance = np.empty((k + 1, k + 1, len(had), len(had)))
        for a, b in combinations_with_replacement(range(k + 1), 2):
            covariance[a, b] = (
                solver @ sums.covariance[a, b][square] @ solver.T / units[a] / units[b]
            )
            covariance[b, a] = covariance[a, b].T
        moments = np.einsum("abjk,jk->ab", covariance, correlation)
        beta_0 = np.linalg.solve(moments[:k, :k], moments[:k, k])
        covariance = _mixed(covariance, _to_outcome(-beta_0))
        return Summary(
            n=n,
            names=[self.names[j] for j in had],
            exposures=summaries[0].exposures,
            scale=np.concatenate([sd, units, [1.0]]),
            used=np.arange(len(had)),
            form=ReducedForm(effects[:, :k], effects[:, k], beta_0, covariance),
            correlation=correlation,
            clusters=sum(summary.clusters for summary in summaries),
            outcome_type=summaries[0].outcome_type,
            findings=[standing("pooled", count=len(summaries))],
        )


def is_same_cohort(first: Summary, second: Summary) -> bool:
    """Whether the variants that both have move the exposure more alike than chance would allow."""
    ours = {first.names[j]: place for place, j in enumerate(first.used)}
    pairs = [(ours[n], p) for p, j in enumerate(second.used) if (n := second.names[j]) in ours]
    if not pairs:
        return False
    a, b = np.transpose(pairs)
    gap = (first.correlation @ first.form.gamma[:, 0])[a]
    gap -= (second.correlation @ second.form.gamma[:, 0])[b]
    variance = sum(
        np.einsum("jk,jk->", each.form.covariance[0, 0], each.correlation) / len(each.used)
        for each in (first, second)
    )
    if gap @ gap > len(gap) * variance / 2:  # which spares nearly every pair the rest
        return False
    misfit = gap @ np.linalg.solve(first.correlation[np.ix_(a, a)], gap) / variance
    return bool(chdtr(len(gap), misfit) < _TOO_ALIKE)


def _to_outcome(beta_0: Floats) -> Floats:
    """Turns the columns [γ̂, Γ̂ − γ̂β₀] into [γ̂, Γ̂]; with the opposite sign, back again."""
    mix = np.eye(len(beta_0) + 1)
    mix[:-1, -1] = beta_0
    return mix


def _mixed(covariance: Floats, mix: Floats) -> Floats:
    """The blocks of the covariance of some columns times `mix`."""
    flat = covariance.reshape(mix.size, -1)
    return (np.kron(mix, mix).T @ flat).reshape(covariance.shape)
