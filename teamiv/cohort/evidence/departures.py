"""How leaving the sample goes with each instrument, among all the genotyped.

Those who leave are seen only here, so a few sums are kept, from which any score can be tested.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.evidence.records import NO_CALL, Background, Departure
from teamiv.cohort.projection import Codes, Matrix
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.io.text import caseless

LEAST_SHARE = 0.005
"""A step that takes a smaller share of people can bias little, even if it takes the extremes."""
LEAST_PEOPLE = 10
_ENOUGH_BACKGROUND = 30
_FOR_CLUSTERS = 30  # variants, over which the effect of the clusters is averaged
_SWEEPS = 3


class Step(NamedTuple):
    name: str
    leaving: Mask
    at_risk: Mask
    key: str = ""
    column: str = ""


@dataclass(frozen=True)
class Population:
    """Some people with genotypes. Their covariates and clusters may be missing."""

    calls: NDArray[np.floating]
    people: Codes
    """Their places among the columns of `calls`. All else is of these people alone."""
    covariates: dict[str, Variable]
    clusters: Matrix | None = None
    background: Background | None = None

    def departures(self, steps: Sequence[Step], min_cell: int) -> list[Departure]:
        """Of the steps that take enough people to matter, and leave enough."""
        least, sizable = max(LEAST_PEOPLE, min_cell), []
        for step in steps:
            leaving, at_risk = int(step.leaving.sum()), int(step.at_risk.sum())
            if max(least, LEAST_SHARE * at_risk) <= leaving <= at_risk - least:
                sizable.append((step, leaving, at_risk))
        if not sizable:
            return []
        contrasts = np.column_stack([self._contrast(step) for step, *_ in sizable])
        products, inflations = self._products(contrasts), self._inflations(contrasts)
        return [
            Departure(step.name, step.key, step.column, gone, of, products[:, k], inflations[k])
            for k, (step, gone, of) in enumerate(sizable)
        ]

    def _contrast(self, step: Step) -> Matrix:
        """Leaving, less what the covariates predict of it, at length 1; 0 for those gone before.

        The step's own column is not adjusted for, or it would explain everything.
        """
        people = np.flatnonzero(step.at_risk)
        rest = step.leaving[people] - step.leaving[people].mean()
        length = np.linalg.norm(rest)
        others = [v for name, v in self.covariates.items() if name != step.column]
        numbers = [_centred(v.values[people]) for v in others if v.levels is None]
        groups = [v.values[people] for v in others if v.levels is not None]
        design = np.array(numbers).reshape(len(numbers), len(people))
        design /= np.linalg.norm(design, axis=1, keepdims=True).clip(1e-300)
        inverse = np.linalg.pinv(design @ design.T, 1e-10, hermitian=True) if numbers else None
        for _ in range(_SWEEPS if groups else 1):  # categories may have too many levels to code
            for values in groups:
                known = ~np.isnan(values)
                codes = values[known].astype(np.int64)
                means = np.bincount(codes, rest[known]) / np.bincount(codes).clip(1)
                rest[known] -= means[codes]
            if inverse is not None:
                rest -= inverse @ (design @ rest) @ design
            rest -= rest.mean()
        contrast = np.zeros(len(step.at_risk))
        if (left := np.linalg.norm(rest)) > 1e-3 * length:
            contrast[people] = rest / left
        return contrast

    def _products(self, contrasts: Matrix) -> Matrix:
        products = [_centred(values[self.people]) @ contrasts for values in self.calls]
        return np.reshape(products, (len(self.calls), contrasts.shape[1]))

    def _inflations(self, contrasts: Matrix) -> list[float]:
        """From variants that are no instruments, as in genomic control, or else from clusters."""
        if self.background is not None and len(self.background.calls) >= _ENOUGH_BACKGROUND:
            squares = np.zeros(contrasts.shape[1])
            for calls in self.background.calls:
                values = _centred(np.where(calls == NO_CALL, np.nan, calls))
                squares += (values @ contrasts) ** 2 / values.var().clip(1e-12)
            return (squares / len(self.background.calls)).clip(1).tolist()
        if self.clusters is None:
            return [1.0] * contrasts.shape[1]
        codes = _with_own_clusters(self.clusters)
        dosages = [_centred(values[self.people]) for values in self.calls[:_FOR_CLUSTERS]]
        inflations = []
        for contrast in contrasts.T:
            sums = sum(np.square(np.bincount(codes, z * contrast)).sum() for z in dosages)
            inflations.append(max(1.0, sums / max(sum(z.var() for z in dosages), 1e-300)))
        return inflations


def with_role(departure: Departure, settings: PhenotypeSettings) -> Departure:
    """Say so where `where` cuts off the values of an exposure, the outcome or the time.

    A least time alone is sound: it is the same as starting the follow-up later.
    """
    if departure.key != "where":
        return departure
    condition = settings.where[departure.column]
    if condition.missing is not None:
        return departure
    roles = {caseless(name): "exposure" for name in settings.exposures}
    if not condition.values:  # listed values pick the categories that are compared
        roles.setdefault(caseless(settings.outcome), "outcome")
    if settings.time and (condition.values or condition.max is not None):
        roles[caseless(settings.time)] = "time"
    return replace(departure, role=roles.get(caseless(departure.column), ""))


def _centred(values: NDArray[np.floating]) -> Matrix:
    """With the mean in place of a missing value."""
    centred = values.astype(np.float64)
    gaps = np.isnan(centred)
    if not gaps.any():
        return centred - centred.mean()
    centred[gaps] = 0
    centred -= centred.sum() / max(1, len(centred) - gaps.sum())
    centred[gaps] = 0
    return centred


def _with_own_clusters(clusters: Matrix) -> Codes:
    """Someone whose cluster is unknown is alone in one."""
    alone = np.nanmax(clusters, initial=0) + 1 + np.arange(len(clusters))
    return np.where(np.isnan(clusters), alone, clusters).astype(np.int64)
