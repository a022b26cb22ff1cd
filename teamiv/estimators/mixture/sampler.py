"""Tempered sequential Monte Carlo, repeated until independent runs agree."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from teamiv.estimators.mixture.model import SLOPES, Model
from teamiv.estimators.mixture.problem import Singles
from teamiv.estimators.mixture.vectors import WIDTH, choose, get, log, put
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import kernel

S: Any = {"n": 640, "moves": 6, "final": 20, "ess": 0.5, "sub": 0.3, "slope": 0.5, "scale": 1.8}
_MOST_STAGES = 200


class Run(NamedTuple):
    particles: Singles
    slopes: Singles
    """The valid team's slope, k by draws, over the last moves."""
    log_evidence: float


class Population:
    """Particles that move by Metropolis steps, for the prior times a power of the likelihood."""

    def __init__(self, model: Model, rng: Generator, count: int) -> None:
        self.model, self.rng, self.count = model, rng, count
        self.particles = model.draw(rng, count)
        self.density = model.log_density(self.particles)
        self.power = 0.0
        self.rates = np.full(len(self.particles), S["sub"])
        self.rates[SLOPES : SLOPES + model.k] = S["slope"]

    def heat(self) -> float:
        """Raise the power as far as keeps enough effective particles. Gives the log evidence."""
        fit = self.density[1].astype(float)
        top, step = fit.max(), min(1 - self.power, 0.05 + 3 * self.power)
        for _ in range(80):
            weight = np.exp(step * (fit - top))
            if weight.sum() ** 2 >= S["ess"] * self.count * (weight @ weight):
                break
            step *= 0.8
        self.power = min(self.power + step, 1.0)
        kept = self.rng.permutation(resample(weight, self.count, self.rng))
        self.particles, self.density = self.particles.take(kept, 1), self.density.take(kept, 1)
        return float(step * top + np.log(weight.mean()))

    def move(self) -> None:
        dice = self.rng.random((self.count // WIDTH, len(self.particles) + 3))
        self._try(_stepped(self.particles, dice, self.rates, S["scale"]))

    def swap(self) -> None:
        self._try(self.model.swapped(self.particles, int(self.rng.integers(1, 3))))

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


@kernel("f4[:, ::1], f8[:, ::1], f8[::1], f8")
def _stepped(x: Singles, dice: Floats, rates: Floats, span: float) -> Singles:
    """Differential evolution: some rows move by a part of the difference of two other particles."""
    proposal, count = x.copy(), x.shape[1]
    for batch in range(len(dice)):
        p, roll = batch * WIDTH, dice[batch]
        a, b = int(roll[-1] * (count - WIDTH)), int(roll[-2] * (count - WIDTH))
        scale = np.exp(-span * roll[-3])
        for row in range(len(x)):
            if roll[row] < rates[row]:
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
            put(x, row, p, choose(taken, get(proposal, row, p), get(x, row, p)))
        for row in range(2):
            put(density, row, p, choose(taken, get(new, row, p), get(density, row, p)))


def resample(weight: Floats, count: int, rng: Generator) -> Ints:
    """Systematic resampling."""
    edges = np.cumsum(weight)
    return np.searchsorted(edges[:-1], (rng.random() + np.arange(count)) * edges[-1] / count)


def run(model: Model, rng: Generator, effort: int) -> Run:
    population, log_evidence = Population(model, rng, S["n"] * effort), 0.0
    for _ in range(_MOST_STAGES):
        log_evidence += population.heat()
        if population.power == 1:
            break
        population.swap()
        for _ in range(S["moves"]):
            population.move()
    slopes = []
    for step in range(S["final"]):
        population.move() if step % 8 else population.swap()
        if step % 4 == 3:
            slopes.append(population.particles[SLOPES : SLOPES + model.k].copy())
    return Run(population.particles, np.concatenate(slopes, axis=1), log_evidence)
