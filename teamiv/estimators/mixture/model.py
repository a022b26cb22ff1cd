"""The mixture's posterior density at many particles at once, and what a sampler needs of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from teamiv.estimators.mixture import likelihood, priors
from teamiv.estimators.mixture.priors import (
    BACKGROUND,
    LOWERING,
    PATHWAY_1,
    PATHWAY_2,
    RAISING,
    SCATTER,
    SHIFT,
    SLOPES,
    VALID,
)
from teamiv.estimators.mixture.problem import Problem, Singles
from teamiv.estimators.numerics.arrays import Floats

_LEAST_SHARE = 0.1  # of the instruments, in the valid team
_NO_MEMBERSHIP = np.empty((0, 0), np.float32)


@dataclass(frozen=True)
class Model:
    problem: Problem

    @property
    def k(self) -> int:
        return self.problem.gamma.shape[1]

    @cached_property
    def _rms(self) -> float:
        return float(np.sqrt(np.square(self.problem.gamma).sum(axis=1).mean()))

    @cached_property
    def _strength(self) -> Singles:
        return np.square(self.problem.gamma / np.float32(self._rms)).sum(axis=1)

    @cached_property
    def _evenness(self) -> tuple[Floats, float]:
        """The mean of γ, and the mean square that a constant leaves when it is fitted by γ."""
        gamma = self.problem.gamma.astype(float)
        mean = gamma.mean(axis=0)
        return mean, float(1 - mean @ np.linalg.lstsq(gamma, np.ones(len(gamma)), None)[0])

    @cached_property
    def rates(self) -> Floats:
        """For each kind of step, each row's chance to move. Rows that trade off move together."""
        valid, first, second = SLOPES + np.arange(3 * self.k).reshape(3, self.k)
        kinds: list[tuple[float, Any]] = [
            (0.05, valid),
            (0.05, valid),
            (0.05, [*valid, SHIFT]),
            (0.05, [*first, PATHWAY_1]),
            (0.05, [*second, PATHWAY_2]),
            (0.05, [RAISING, LOWERING, SHIFT, SCATTER]),
            (0.15, [BACKGROUND]),
            (0.7, [*valid, BACKGROUND]),
            (0.7, [*valid, BACKGROUND]),
        ]
        every_row = np.arange(SLOPES + 3 * self.k)
        return np.array([np.where(np.isin(every_row, sure), 1, rest) for rest, sure in kinds])

    def slopes(self, particles: Singles) -> Singles:
        """A view of the three slopes: 3 by k by particles."""
        return particles[SLOPES:].reshape(3, self.k, -1)

    def draw(self, rng: Generator, count: int) -> tuple[Singles, Singles]:
        """Particles, and the weights that make them a sample from the prior."""
        particles = rng.standard_normal((SLOPES + 3 * self.k, count), np.float32)
        slopes = self.slopes(particles)
        slopes[0] /= np.sqrt(rng.chisquare(priors.SLOPE_DF, count))
        slopes[0] *= self.problem.slope_scale
        slopes[1:3] = slopes[0] + priors.PATHWAY_SD / self._rms * slopes[1:3]
        return particles, np.exp(-self.teams(particles)[-2])

    def swapped(self, particles: Singles, pathway: int) -> Singles:
        """With the valid team and pathway 1 or 2 in each other's place. It keeps volumes."""
        other, row = particles.copy(), LOWERING + pathway
        slopes = self.slopes(other)
        slopes[[0, pathway]] = slopes[[pathway, 0]]
        (mean, sd), (its_mean, its_sd) = priors.VALID_ROOT, priors.PATHWAY_ROOT
        other[VALID] = (its_mean + its_sd * particles[row] - mean) / sd
        other[row] = (mean + sd * particles[VALID] - its_mean) / its_sd
        return other

    def effects(self, particles: Singles, rng: Generator) -> Floats:
        """Draws of β, k by particles: the valid team's slope, and an error common to the team."""
        problem, slopes = self.problem, self.slopes(particles)[0]
        factors = np.vstack([-slopes, np.ones(slopes.shape[1])])
        missed = np.maximum(np.sum(factors * (problem.shared @ factors), axis=0), 0)
        teams = self.teams(particles)
        variance = missed + priors.unseen_variance(self._run(teams), teams)
        error = problem.shape @ rng.standard_normal(slopes.shape) * np.sqrt(variance)
        return problem.beta(slopes + error)

    def effective_instruments(self, particles: Singles) -> Singles:
        """How many of equal weight would spread it as the valid team does."""
        return np.reciprocal(priors.concentration(self._run(self.teams(particles))))

    def teams(self, particles: Singles) -> Singles:
        """The rows that the likelihood takes, the charge for crowding, and the log prior."""
        one_sided = priors.one_sided(self.problem.reliance)
        return priors.teams(particles, self._rms, *one_sided, self.problem.slope_scale)

    def log_density(self, particles: Singles) -> Singles:
        """Two rows: the prior, and the likelihood with the charge for a small valid team."""
        teams = self.teams(particles)
        least = max(self.k + 1, _LEAST_SHARE * len(self.problem.y))
        teams[-2] = teams[-1]
        fit = self._run(teams)
        teams[-1:] = priors.charged(fit, teams, least, self._rms, *self._evenness)
        return teams[-2:]

    def membership(self, particles: Singles) -> Singles:
        """Each instrument's probability of each team: L by 5 by particles."""
        L, teams = len(self.problem.y), self.teams(particles)
        membership = np.empty((5 * L, particles.shape[1]), np.float32)
        for turn in range(self.problem.sizes.max()):
            self._run(teams, turn, membership)
        return membership.reshape(L, 5, -1)

    def _run(self, teams: Singles, turn: int = 0, membership: Singles = _NO_MEMBERSHIP) -> Singles:
        p = self.problem
        return likelihood.log_likelihood(
            p.y, p.gamma, self._strength, p.reversed, p.sizes, p.noise, teams, turn, membership
        )
