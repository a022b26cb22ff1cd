"""Searching and sampling (Guo 2023): intervals that allow for mistakes in choosing instruments."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from teamiv.estimators.comparators.voting import Voters, adaptation, quadratic
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import IVData, fit_arrays
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import LEVEL, Result, no_estimate
from teamiv.findings import remark, standing

DRAWS = 1_000
_LABEL = "Searching and sampling"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SearchingResult(Result):
    """`conf_set` is the sampling interval; there is no estimate."""

    searching_set: ConfidenceSet | None = None
    """The searching interval, which is longer and draws nothing at random."""
    initial: Any = None
    """The instruments among which a majority was sought."""
    majority: bool = False
    """Whether over half of them fit some one effect."""


def searching_sampling(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: int = 0,
    robust: bool = True,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> SearchingResult:
    """The span of the effects that most of the best-supported instruments fit.

    Searching finds them at a wide threshold; sampling repeats it at a narrow one, on slopes
    redrawn from their errors. It relies on the valid instruments being the largest group that
    agrees. The other keywords are as in `tsht`.
    """
    return fit_arrays(locals(), fit_searching_sampling, _LABEL, SearchingResult)


def fit_searching_sampling(data: IVData, seed: int = 0, robust: bool = True) -> SearchingResult:
    voters = Voters.relevant(data, robust)
    votes = voters.votes()
    near = votes[votes.sum(axis=1) == votes.sum(axis=1).max()].any(axis=0)
    initial = voters.only(np.flatnonzero(votes[near].any(axis=0)))
    search, half = _Search.of(data, initial), len(initial.columns) / 2
    quantile = ndtri(1 - (1 - LEVEL) / 2 / data.L)
    runs = search.runs(initial.gamma[None], initial.form.Gamma[None], quantile)
    most = runs[0].max()
    searched = search.span(runs, min(most - 1, half))
    sampled = _sample(data, initial, search, quantile, seed)
    findings = [standing("set_only")]
    if most <= half:
        findings.append(remark("no_majority"))
    if sampled is None:
        findings.append(remark("searching_only"))
    interval = searched if sampled is None else sampled
    if interval.length < 2 * search.pooled_se:
        findings.append(remark("barely_agree"))
    fields: dict[str, Any] = no_estimate(data, "ok") | {"conf_set": interval.scaled(data.beta_unit)}
    return SearchingResult(
        method=_LABEL,
        adaptation=adaptation(data),
        findings=findings + data.regressions.findings(),
        searching_set=searched.scaled(data.beta_unit),
        initial=data.labelled(initial.mask(data)),
        majority=bool(most > half),
        **fields,
    )


@dataclass(frozen=True)
class _Search:
    """A grid of effects, never laid out: its points are numbered, and runs of them are counted.

    So the work does not depend on how fine the units of y and d make it.
    """

    starts: Floats
    """The first point of each piece."""
    before: Floats
    """How many points precede each piece, and lastly their total."""
    step: float
    pooled_se: float
    """Of the ratios' weighted mean, were they independent."""
    terms: Floats
    """The diagonals of V_Γ, C and V_γ."""

    @classmethod
    def of(cls, data: IVData, voters: Voters) -> Self:
        terms = voters.polynomial().diagonal(axis1=1, axis2=2)
        se = np.sqrt(quadratic(terms, voters.ratios)) / voters.gamma
        ends = voters.ratios[:, None] + voters.threshold * np.outer(se, [-1, 1])
        starts, stops = np.transpose(ConfidenceSet(ends).intervals)
        # The published step is in the caller's units, in which it may be wider than the interval.
        pooled_se = np.sum(se**-2) ** -0.5
        step = np.clip(data.n**-0.6 / data.beta_unit, 1e-6 * pooled_se, pooled_se / 2)
        before = np.append(0, np.cumsum((stops - starts) // step + 1))
        return cls(starts, before, step, pooled_se, terms)

    def runs(self, gamma: Floats, Gamma: Floats, cut: float) -> tuple[Floats, Floats]:
        """For each row of slopes, split the grid wherever an instrument begins or ceases to fit.

        Returns how many fit along each run (−1 for a run without points) and the runs' edges.
        One fits where (Γ − bγ)² < cut² S(b): between two roots, or outside them if it is weak.
        """
        c, h, a = np.array([Gamma**2, Gamma * gamma, gamma**2]) - cut**2 * self.terms[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.sqrt(np.maximum(h * h - a * c, 0)) / np.abs(a)
            edges = self._points_below(np.hstack([h / a - reach, h / a + reach]))
        order = np.argsort(edges, axis=1)
        changes = np.take_along_axis(np.sign(np.hstack([a, -a])), order, axis=1)
        counts = np.hstack([(a < 0).sum(axis=1, keepdims=True), changes]).cumsum(axis=1)
        edges = np.pad(np.take_along_axis(edges, order, axis=1), [(0, 0), (1, 1)])
        edges[:, -1] = self.before[-1]
        return np.where(np.diff(edges) > 0, counts, -1), edges

    def span(self, runs: tuple[Floats, Floats], over: float) -> ConfidenceSet:
        """From the least to the greatest point that more than `over` instruments fit."""
        counts, edges = runs
        numbers = np.array(
            [edges[:, :-1][counts > over].min(), edges[:, 1:][counts > over].max() - 1]
        )
        piece = np.searchsorted(self.before, numbers, "right") - 1
        return ConfidenceSet([self.starts[piece] + (numbers - self.before[piece]) * self.step])

    def _points_below(self, b: Floats) -> Floats:
        piece = np.searchsorted(self.starts[1:], b)
        within = np.ceil((b - self.starts[piece]) / self.step)
        return self.before[piece] + within.clip(0, np.diff(self.before)[piece])


def _sample(
    data: IVData, voters: Voters, search: _Search, quantile: float, seed: int
) -> ConfidenceSet | None:
    """Widen the threshold until a tenth of the redrawn slopes have a majority somewhere."""
    size = len(voters.columns)
    gamma, Gamma = _redraw(voters, search.terms, seed)
    share = (math.log(data.n) / DRAWS) ** (1 / (2 * size)) / 6
    while share < 0.5:
        runs = search.runs(gamma, Gamma, share * quantile)
        if (runs[0] > size / 2).any(axis=1).mean() >= 0.1:
            return search.span(runs, size / 2)
        share *= 1.25
    return None


def _redraw(voters: Voters, terms: Floats, seed: int) -> tuple[Floats, Floats]:
    """Rows of γ̂ and of Γ̂ with normal errors added, less the rows with an extreme error."""
    size, form = len(voters.columns), voters.form
    joint = form.covariance.transpose(0, 2, 1, 3).reshape(2 * size, 2 * size)
    # The ridge lets it be singular, as it is with fewer than two clusters to an instrument.
    root = np.linalg.cholesky(joint + np.diag(DEPENDENT * joint.diagonal()))
    noise = np.random.default_rng(seed).standard_normal((DRAWS, 2 * size))
    of_gamma, of_rest = np.hsplit(noise @ root.T, 2)
    of_Gamma = of_rest + form.beta_0 * of_gamma
    largest = np.maximum(of_gamma**2 / terms[2], of_Gamma**2 / terms[0]).max(axis=1)
    kept = largest <= ndtri((1 - LEVEL) / (4 * size)) ** 2
    return voters.gamma + of_gamma[kept], form.Gamma + of_Gamma[kept]
