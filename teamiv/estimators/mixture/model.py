"""The mixture's priors, and its posterior density at many particles at once.

A particle is a column of numbers. Nine are standard normal a priori, and map to shares and
variances. Where that map is flat at zero, the prior has a point mass: no background, or no such
team. Then come four slopes of k rows each: the valid team's, the two pathways', and the shared
error. Direct effects are in SEs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from teamiv.estimators.mixture import likelihood as rows
from teamiv.estimators.mixture.problem import Problem, Singles
from teamiv.estimators.mixture.vectors import WIDTH, every, exp, get, log, put, sqrt
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.jit import kernel

VALID, RAISING, LOWERING, PATHWAY_1, PATHWAY_2, BACKGROUND, TAIL, SHIFT, SCATTER, SLOPES = range(10)

P = {
    "df": 5.0,
    "path": 8.0,
    "b0": 0.0,
    "b1": 1.6,
    "b2": 0.3,
    "t0": 0.0,
    "t1": 1.2,
    "tail": 0.15,
    "mu": 7.0,
    "mus": 0.8,
    "s0": 0.8,
    "s1": 0.3,
    "v0": 1.2,
    "v1": 0.5,
    "r0": 0.0,
    "r1": 0.9,
    "p0": -0.2,
    "p1": 0.9,
    "stray": 0.003,
    "exc": 2.0,
    "least": 2.0,
    "lshare": 0.1,
    "lpen": 3.0,
}

_NO_MEMBERSHIP = np.empty((0, 0), np.float32)


@dataclass(frozen=True)
class Model:
    problem: Problem

    @property
    def k(self) -> int:
        return self.problem.gamma.shape[1]

    @cached_property
    def _pathway_sd(self) -> float:
        return P["path"] / float(np.sqrt(np.square(self.problem.gamma).sum(axis=1).mean()))

    @cached_property
    def _p(self) -> Floats:
        return np.array(list(P.values()))

    def draw(self, rng: Generator, count: int) -> Singles:
        """Particles from the prior."""
        particles = rng.standard_normal((SLOPES + 4 * self.k, count))
        slopes = particles[SLOPES:].reshape(4, self.k, count)
        slopes[0] /= np.sqrt(rng.chisquare(P["df"], count))
        slopes[1:3] = slopes[0] + self._pathway_sd * slopes[1:3]
        return particles.astype(np.float32)

    def swapped(self, particles: Singles, pathway: int) -> Singles:
        """With the valid team and pathway 1 or 2 in each other's place. It keeps volumes."""
        other, row = particles.copy(), LOWERING + pathway
        slopes = other[SLOPES:].reshape(4, self.k, -1)
        slopes[[0, pathway]] = slopes[[pathway, 0]]
        other[VALID] = (P["p0"] + P["p1"] * particles[row] - P["v0"]) / P["v1"]
        other[row] = (P["v0"] + P["v1"] * particles[VALID] - P["p0"]) / P["p1"]
        return other

    def teams(self, particles: Singles) -> Singles:
        """The rows that the likelihood takes, and lastly the log prior."""
        return _teams(particles, self.problem.shared, self.problem.shape, self._pathway_sd, self._p)

    def log_density(self, particles: Singles) -> Singles:
        """Two rows: the prior, and the likelihood with the charge for a small valid team."""
        teams = self.teams(particles)
        fit, valid, first, second = self._run(teams, 0, _NO_MEMBERSHIP)
        excess = np.maximum(np.maximum(first, second) - valid, 0)
        lacking = np.maximum(max(P["least"], P["lshare"] * len(self.problem.y)) - valid, 0)
        teams[-2] = teams[-1]
        teams[-1] = fit - P["exc"] * excess - P["lpen"] * lacking
        return teams[-2:]

    def membership(self, particles: Singles) -> Singles:
        """Each instrument's probability of each team: L by 5 by particles."""
        L, teams = len(self.problem.y), self.teams(particles)
        membership = np.empty((5 * L, particles.shape[1]), np.float32)
        for turn in range(self.problem.sizes.max()):
            self._run(teams, turn, membership)
        return membership.reshape(L, 5, -1)

    def _run(self, teams: Singles, turn: int, membership: Singles) -> Singles:
        p = self.problem
        return rows.log_likelihood(
            p.y, p.gamma, p.reversed, p.sizes, p.noise, teams, turn, membership
        )


@kernel("f4[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8[::1]")
def _teams(x: Singles, shared: Floats, shape: Floats, pathway_sd: float, P: Floats) -> Singles:
    df, _, b0, b1, b2, t0, t1, tail, mu, mus, s0, s1, v0, v1, r0, r1, p0, p1, stray, _, _, _, _ = P
    k = len(shape)
    teams = np.empty((rows.SLOPES + 3 * k + 1, x.shape[1]), np.float32)
    for p in range(0, x.shape[1], WIDTH):
        roots = (
            max(v0 + v1 * get(x, VALID, p), 0.1),
            max(r0 + r1 * get(x, RAISING, p), 0),
            max(r0 + r1 * get(x, LOWERING, p), 0),
            max(p0 + p1 * get(x, PATHWAY_1, p), 0),
            max(p0 + p1 * get(x, PATHWAY_2, p), 0),
        )
        total = every(0)
        for root in roots:
            total += root * root
        each = (1 - stray) / total
        for team in range(1, 5):
            put(teams, rows.TAIL + team, p, roots[team] * roots[team] * each)
        put(teams, rows.CORE, p, roots[0] * roots[0] * each * (1 - tail))
        put(teams, rows.TAIL, p, roots[0] * roots[0] * each * tail)
        put(teams, rows.STRAY, p, stray)

        above = max(b0 + get(x, BACKGROUND, p), 0)
        core = above * (b1 + b2 * above * above)
        wide = core * (1 + t1 * max(t0 + get(x, TAIL, p), 0))
        shift = mu * exp(mus * get(x, SHIFT, p))
        scatter = shift * s1 * max(s0 + get(x, SCATTER, p), 0)
        put(teams, rows.CORE_VARIANCE, p, core * core)
        put(teams, rows.TAIL_VARIANCE, p, wide * wide)
        put(teams, rows.SIDED_VARIANCE, p, core * core + scatter * scatter)
        put(teams, rows.SHIFT, p, shift)

        normal, size, variance = every(0), every(1), every(shared[k, k])
        for row in range(SLOPES):
            normal += get(x, row, p) * get(x, row, p)
        for a in range(k):
            c, error = get(x, SLOPES + a, p), get(x, SLOPES + 3 * k + a, p)
            first = (get(x, SLOPES + k + a, p) - c) * (1 / pathway_sd)
            second = (get(x, SLOPES + 2 * k + a, p) - c) * (1 / pathway_sd)
            normal += first * first + second * second + error * error
            size += c * c
            variance -= 2 * shared[a, k] * c
            for b in range(k):
                variance += shared[a, b] * c * get(x, SLOPES + b, p)
        put(teams, len(teams) - 1, p, -0.5 * (normal + (df + k) * log(size)))

        for a in range(k):
            error = every(0)
            for b in range(k):
                error += shape[a, b] * get(x, SLOPES + 3 * k + b, p)
            error *= sqrt(max(variance, 0))
            for row in range(a, 3 * k, k):
                put(teams, rows.SLOPES + row, p, get(x, SLOPES + row, p) + error)
    return teams
