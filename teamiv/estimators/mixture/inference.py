"""From a reduced form to the posterior of each effect and of the teams."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from teamiv.estimators.mixture import likelihood, sampler
from teamiv.estimators.mixture.model import Model
from teamiv.estimators.mixture.posterior import Posterior
from teamiv.estimators.mixture.problem import Problem, Singles
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import LEVEL, NoFit

EFFORTS = (1, 1, 2, 4, 8, 16, 32)
"""Of independent runs. Each is as large as all before it, and the first to agree with them ends."""

_AGREED, _TOLERABLE = 0.1, 0.25  # the largest gap between two distribution functions
_STEADY = 0.05  # the gap between their medians, in lengths of the set
_DESCRIBING = 512  # particles from which the teams are described
_PATHWAY = 1.5  # the expected members that make one


@dataclass(frozen=True)
class Inference:
    effects: list[Posterior]
    """Of β, for each exposure."""
    p_team: Floats
    effective_instruments: float
    background: float
    p_background: float
    p_pathway: float
    pathway_effects: Floats
    """Two by k."""
    converged: bool


def infer(problem: Problem, seed: Any) -> Inference:
    model, rng = Model(problem), np.random.default_rng(seed)
    particles, effects, converged = _sample(model, rng)
    membership = model.membership(particles)
    slopes = model.slopes(particles)[1:3]
    membership[:, 3:], slopes = _aligned(membership[:, 3:], slopes)
    p_team = membership.mean(axis=2, dtype=float)[np.argsort(problem.order)]
    if problem.mirrored:
        p_team[:, [1, 2]] = p_team[:, [2, 1]]
    present = membership[:, 3:].sum(axis=0) >= _PATHWAY
    pathway_effects = np.full((2, model.k), math.nan)
    for team in np.flatnonzero(present.mean(axis=1) > 0.5):
        pathway_effects[team] = np.median(problem.beta(slopes[team][:, present[team]]), axis=1)
    teams = model.teams(particles)
    variances = teams[[likelihood.CORE_VARIANCE, likelihood.TAIL_VARIANCE]]
    background = np.sqrt(np.average(variances, 0, teams[[likelihood.CORE, likelihood.TAIL]]))
    return Inference(
        effects,
        p_team / p_team.sum(axis=1, keepdims=True),
        float(np.median(model.effective_instruments(particles))),
        float(np.median(background)) * problem.unit,
        float(np.mean(variances[0] > 0)),
        float(present.any(axis=0).mean()),
        pathway_effects,
        converged,
    )


def _sample(model: Model, rng: Generator) -> tuple[Singles, list[Posterior], bool]:
    """Particles, each effect's posterior, and whether the runs came to agree."""
    runs = [sampler.run(model, rng, EFFORTS[0])]
    effects = _pooled(runs, np.ones(1))
    for effort in EFFORTS[1:]:
        runs.append(sampler.run(model, rng, effort))
        # A run that missed a mode has less evidence, and counts for less.
        shares = softmax([run.log_evidence for run in runs] + np.log(EFFORTS[: len(runs)]))
        before, latest = effects, _pooled(runs[-1:], np.ones(1))
        effects = _pooled(runs, shares)
        gap, drift = np.max(list(map(_disagreement, effects, before, latest)), axis=0)
        if gap < _AGREED and drift < _STEADY:
            break
    if gap > _TOLERABLE:
        raise NoFit(
            "not_converged",
            "Independent runs of the sampler disagreed, so there is no estimate to trust. Look "
            "for groups of instruments with rival effects, and try another seed.",
        )
    particles = [run.particles for run in runs]
    chosen = sampler.resample(_spread(shares, particles), _DESCRIBING, rng)
    return np.hstack(particles).take(chosen, axis=1), effects, bool(gap < _AGREED)


def _pooled(runs: list[sampler.Run], shares: Floats) -> list[Posterior]:
    effects = [run.effects for run in runs]
    return [Posterior.of(draws, _spread(shares, effects)) for draws in np.hstack(effects)]


def _spread(shares: Floats, draws: list[Any]) -> Floats:
    """Each run's share, divided among its draws."""
    counts = [of_run.shape[1] for of_run in draws]
    return np.repeat(shares / counts, counts)


def _disagreement(both: Posterior, first: Posterior, second: Posterior) -> tuple[float, float]:
    gap = np.abs(first.below(both.points) - second.below(both.points)).max()
    return gap, abs(first.median - second.median) / both.highest_density(LEVEL).length


def _aligned(membership: Singles, slopes: Singles) -> tuple[Singles, Singles]:
    """Number the two pathways alike in every particle, the larger first."""
    sizes = membership.sum(axis=0)
    typical = membership[:, :, np.argmax(sizes.prod(axis=0))]
    for _ in range(4):
        likeness = np.einsum("jap,j->ap", membership, typical[:, 0] - typical[:, 1])
        swap = likeness[1] > likeness[0]
        typical = np.where(swap, membership[:, ::-1], membership).mean(axis=2)
    if typical[:, 1].sum() > typical[:, 0].sum():
        swap = ~swap
    return np.where(swap, membership[:, ::-1], membership), np.where(swap, slopes[::-1], slopes)
