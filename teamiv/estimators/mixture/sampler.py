"""Tempered sequential Monte Carlo: from the prior to the posterior by powers of the likelihood."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from teamiv.estimators.mixture.model import Model
from teamiv.estimators.mixture.problem import Singles
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.vectors import WIDTH, get, log, put, where
from teamiv.estimators.result import NoFit

_PARTICLES, _MOVES = 512, 6  # at an effort of one; the moves are those of each stage
_KEPT, _APART = 5, 4  # sets of draws at the end, and the moves between them
_EFFECTIVE = 0.5  # the share of particles that a rise in the power may leave effective
_SCALES = 1.5  # the range of the log of a step's length
_MOST_STAGES = 200


class Run(NamedTuple):
    particles: Singles
    effects: Floats
    """β, k by draws, over the last moves."""
    log_evidence: float


class Population:
    """Particles that move by Metropolis steps, for the prior times a power of the likelihood."""

    def __init__(self, model: Model, rng: Generator, count: int) -> None:
        self.model, self.rng, self.count = model, rng, count
        drawn, weight = model.draw(rng, 2 * count)
        self.particles = drawn.take(resample(weight, count, rng), 1)
        self.density = model.log_density(self.particles)
        self.power = 0.0

    def heat(self) -> float:
        """Raise the power as far as keeps enough effective particles. Gives the log evidence."""
        fit = self.density[1].astype(float)
        top, step = fit.max(), min(1 - self.power, 0.05 + 3 * self.power)
        for _ in range(80):
            weight = np.exp(step * (fit - top))
            if weight.sum() ** 2 >= _EFFECTIVE * self.count * (weight @ weight):
                break
            step *= 0.8
        self.power = 1.0 if step == 1 - self.power else self.power + step
        kept = self.rng.permutation(resample(weight, self.count, self.rng))
        self.particles, self.density = self.particles.take(kept, 1), self.density.take(kept, 1)
        return float(step * top + np.log(weight.mean()))

    def wander(self, moves: int) -> None:
        """One swap of the valid team with a pathway, then this many steps."""
        self._try(self.model.swapped(self.particles, int(self.rng.integers(1, 3))))
        for dice in self.rng.random((moves, self.count // WIDTH, len(self.particles) + 4)):
            self._try(_stepped(self.particles, dice, self.model.rates))

    def _try(self, proposal: Singles) -> None:
        dice = self.rng.random((1, self.count), np.float32)
        _accept(
            self.particles,
            self.density,
            proposal,
            self.model.log_density(proposal),
            self.power,
            dice,
        )


@kernel("f4[:, ::1], f8[:, ::1], f8[:, ::1]")
def _stepped(x: Singles, dice: Floats, rates: Floats) -> Singles:
    """Differential evolution: some rows move by a part of the difference of two other particles."""
    proposal, count = x.copy(), x.shape[1]
    for batch in range(len(dice)):
        p, roll = batch * WIDTH, dice[batch]
        a, b = int(roll[-1] * (count - WIDTH)), int(roll[-2] * (count - WIDTH))
        scale, rate = np.exp(-_SCALES * roll[-3]), rates[int(roll[-4] * len(rates))]
        for row in range(len(x)):
            if roll[row] < rate[row]:
                put(proposal, row, p, get(x, row, p) + scale * (get(x, row, a) - get(x, row, b)))
    return proposal


@kernel("f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8, f4[:, ::1]")
def _accept(
    x: Singles, density: Singles, proposal: Singles, new: Singles, power: float, dice: Singles
) -> None:
    for p in range(0, x.shape[1], WIDTH):
        gain = get(new, 0, p) - get(density, 0, p) + power * (get(new, 1, p) - get(density, 1, p))
        taken = gain > log(1 - get(dice, 0, p))
        for row in range(len(x)):
            put(x, row, p, where(taken, get(proposal, row, p), get(x, row, p)))
        for row in range(2):
            put(density, row, p, where(taken, get(new, row, p), get(density, row, p)))


def resample(weight: Floats | Singles, count: int, rng: Generator) -> Ints:
    """Systematic resampling."""
    edges = np.cumsum(weight)
    return np.searchsorted(edges[:-1], (rng.random() + np.arange(count)) * edges[-1] / count)


def run(model: Model, rng: Generator, effort: int) -> Run:
    """Its cost grows as `effort`, half through more particles and half through more moves."""
    more = math.sqrt(effort)
    population = Population(model, rng, WIDTH * round(_PARTICLES * more / WIDTH))
    log_evidence = population.heat()
    for _ in range(_MOST_STAGES):
        if population.power == 1:
            break
        population.wander(round(_MOVES * more))
        log_evidence += population.heat()
    else:
        raise NoFit(
            "not_converged",
            "The sampler did not reach the posterior, so there is no estimate to trust. Check "
            "for an instrument that all but determines the exposure or the outcome.",
        )
    effects = []
    for _ in range(_KEPT):
        population.wander(round(_APART * more) - 1)
        effects.append(model.effects(population.particles, rng))
    return Run(population.particles, np.hstack(effects), log_evidence)
