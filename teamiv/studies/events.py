"""Draw diseases and event times that are as common, and as censored, as a cohort's own."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import expit

from teamiv.analysis.fitting import Outcome
from teamiv.cohort.sample import Sample
from teamiv.estimators.numerics.arrays import Floats


def draw_binary(sample: Sample, predictor: Floats, rng: Generator) -> Outcome:
    """From a logistic model whose intercept gives the cohort's prevalence."""
    level = _level(lambda a: expit(a + predictor), sample)
    return Outcome((rng.random(len(predictor)) < expit(level + predictor)).astype(float))


def draw_survival(sample: Sample, predictor: Floats, rng: Generator) -> Outcome:
    """From a Cox model with the cohort's baseline hazard, scaled to give as many events.

    Everyone keeps their entry, and the censored their time of censoring. For the others that time
    is drawn, beyond their event, from the cohort's hazard of censoring.
    """
    assert sample.time is not None
    time, event = sample.time, sample.outcome > 0
    entry = np.full(len(time), -np.inf) if sample.entry is None else sample.entry
    censoring, hazard = (_Hazard.of(entry, time, ends) for ends in (~event, event))
    later = censoring.reaching(censoring.at(time, "left") + rng.exponential(size=len(time)))
    end = np.where(event, np.minimum(later, time.max()), time)

    start = hazard.at(entry)
    exposure = np.exp(predictor) * (hazard.at(end) - start)
    level = _level(lambda a: -np.expm1(-np.exp(a) * exposure), sample)
    drawn = hazard.reaching(start + rng.exponential(size=len(time)) / np.exp(level + predictor))
    return Outcome((drawn <= end).astype(float), np.minimum(drawn, end))


class _Hazard(NamedTuple):
    """Nelson and Aalen's cumulative hazard, with delayed entry."""

    times: Floats
    totals: Floats

    @classmethod
    def of(cls, entry: Floats, time: Floats, ends: np.ndarray) -> Self:
        times, counts = np.unique(time[ends], return_counts=True)
        at_risk = np.searchsorted(np.sort(entry), times) - np.searchsorted(np.sort(time), times)
        return cls(times, np.cumsum(counts / at_risk))

    def at(self, time: Floats, side: str = "right") -> Floats:
        """With `side="left"`, just before the time."""
        places = np.searchsorted(self.times, time, "left" if side == "left" else "right")
        return np.append(0.0, self.totals)[places]

    def reaching(self, total: Floats) -> Floats:
        return np.append(self.times, np.inf)[np.searchsorted(self.totals, total)]


def _level(risks: Callable[[float], Floats], sample: Sample) -> float:
    """The intercept at which the cohort's number of events is expected, if any reaches it."""

    def excess(level: float) -> float:
        return float(risks(level).sum() - sample.outcome.sum())

    return brentq(excess, -60, 60) if excess(-60) < 0 < excess(60) else 60.0
