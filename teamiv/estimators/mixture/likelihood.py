"""The mixture's likelihood, compiled, with each instrument's team summed out.

Within a block of linked instruments it is a product of each one's density given those before it.
After each, the errors of the rest are taken as normal, with their exact mean and covariance
(assumed-density filtering). That is exact without linkage, and where the teams are not in doubt.
"""

import math

import numpy as np

from teamiv.estimators.mixture.problem import Singles
from teamiv.estimators.numerics.arrays import Ints
from teamiv.estimators.numerics.jit import kernel, spliced
from teamiv.estimators.numerics.vectors import (
    WIDTH,
    Vector,
    exp,
    get,
    log,
    put,
    spread_single,
    sqrt,
)

TEAMS = ("valid", "raising", "lowering", "pathway_1", "pathway_2")

# The rows of `teams`: seven shares, three variances, the part of the background that grows with
# an instrument's strength, one mean, and then the three slopes.
CORE, TAIL, RAISING, LOWERING, PATHWAY_1, PATHWAY_2, STRAY = range(7)
CORE_VARIANCE, TAIL_VARIANCE, SCATTER_VARIANCE, GROWTH, SHIFT, SLOPES = range(7, 13)

# The rows of the result: the log-likelihood, each team's expected members, and the sums of the
# valid team's weights in β and of their squares.
FIT, MEMBERS, WEIGHT, SQUARED_WEIGHT = 0, 1, 6, 7

STRAY_SCALE = 10.0
"""Of the Cauchy distribution of the few direct effects that fit no team."""


@spliced
def _normal(share: Vector, x: Vector, variance: Vector) -> tuple[Vector, Vector, Vector]:
    """share × √(2π) N(x; 0, variance), and its first two derivatives in the mean."""
    precision = 1 / variance
    slope = x * precision
    density = share * sqrt(precision) * exp(-0.5 * x * slope)
    return density, density * slope, density * (slope * slope - precision)


@spliced
def _weighted(weights: Singles, row: int, vectors: Singles, team: int) -> Vector:
    total = spread_single(0)
    for term in range(weights.shape[1]):
        total += weights[row, term] * get(vectors, term, team * WIDTH)
    return total


@kernel("f4[::1], f4[:, ::1], f4[::1], f4[::1], i8[::1], f4[:, ::1], f4[:, ::1], i8, f4[:, ::1]")
def log_likelihood(
    y: Singles,
    gamma: Singles,
    strength: Singles,
    reverse: Singles,
    sizes: Ints,
    noise: Singles,
    teams: Singles,
    turn: int,
    membership: Singles,
) -> Singles:
    """The log-likelihood, and what the data say of the teams, at each particle.

    Each block starts at its instrument number `turn`. Unless it is empty, `membership` (five rows
    for each instrument) receives the team probabilities of each block's last instrument, which
    alone rest on all of the data.
    """
    k, count, largest = gamma.shape[1], teams.shape[1], sizes.max()
    result = np.empty((SQUARED_WEIGHT + 1, count), np.float32)
    # Side by side for the three slopes: (−c, 1), and its products with itself.
    factors = np.ones((k + 1, 3 * WIDTH), np.float32)
    products = np.empty((noise.shape[1], 3 * WIDTH), np.float32)
    # Row i: the covariance of the block's error i with each earlier one, at that one's turn.
    links = np.empty((largest, largest * WIDTH), np.float32)
    steps, gains, pulls = np.empty((3, largest, WIDTH), np.float32)

    for p in range(0, count, WIDTH):
        for team in range(3):
            at, term = team * WIDTH, 0
            for a in range(k):
                put(factors, a, at, 0 - get(teams, SLOPES + team * k + a, p))
            for a in range(k + 1):
                for b in range(a, k + 1):
                    put(products, term, at, get(factors, a, at) * get(factors, b, at))
                    term += 1

        fit = valid = raised = lowered = on_first = on_second = weights = squares = spread_single(0)
        first = entry = 0
        for m in sizes:
            for place in range(m):
                member = (place + turn) % m if turn else place
                j, diagonal = first + member, entry + member * m + member
                alone = _weighted(noise, diagonal, products, 0)
                seen, left = spread_single(y[j]), alone
                for before in range(place):
                    link = get(links, place, before * WIDTH)
                    pull = link * get(gains, before, 0)
                    seen -= link * get(steps, before, 0)
                    left -= link * pull
                    put(pulls, before, 0, pull)
                left = max(left, 1e-5 * alone)

                x, shift = seen + _weighted(gamma, j, factors, 0), get(teams, SHIFT, p)
                grown = 1 + get(teams, GROWTH, p) * (strength[j] - np.float32(1))
                core = left + grown * get(teams, CORE_VARIANCE, p)
                tail = left + grown * get(teams, TAIL_VARIANCE, p)
                sided = core + get(teams, SCATTER_VARIANCE, p)
                raising, lowering = get(teams, RAISING, p), get(teams, LOWERING, p)
                crossed = reverse[j] * (lowering - raising)
                d0, g0, h0 = _normal(get(teams, CORE, p), x, core)
                d1, g1, h1 = _normal(get(teams, TAIL, p), x, tail)
                d2, g2, h2 = _normal(raising + crossed, x - shift, sided)
                d3, g3, h3 = _normal(lowering - crossed, x + shift, sided)
                # A pathway's slope scales γ's error differently.
                unexplained = left / alone
                more = _weighted(noise, diagonal, products, 1) - alone
                d4, g4, h4 = _normal(
                    get(teams, PATHWAY_1, p),
                    seen + _weighted(gamma, j, factors, 1),
                    core + max(more, more * unexplained),
                )
                more = _weighted(noise, diagonal, products, 2) - alone
                d5, g5, h5 = _normal(
                    get(teams, PATHWAY_2, p),
                    seen + _weighted(gamma, j, factors, 2),
                    core + max(more, more * unexplained),
                )
                stray = get(teams, STRAY, p) * (STRAY_SCALE * math.sqrt(2 / math.pi))
                stray /= STRAY_SCALE**2 + x * x
                total = d0 + d1 + d2 + d3 + d4 + d5 + stray
                each = 1 / total
                fit += log(total)
                valid += (d0 + d1) * each
                raised += d2 * each
                lowered += d3 * each
                on_first += d4 * each
                on_second += d5 * each
                weight = (d0 * (1 / core) + d1 * (1 / tail)) * each * strength[j]
                weight = max(weight, 1e-12)  # a smaller one's square would be slow
                weights += weight
                squares += weight * weight

                if place < m - 1:
                    step = (g0 + g1 + g2 + g3 + g4 + g5) * each
                    gain = step * step - (h0 + h1 + h2 + h3 + h4 + h5) * each
                    put(steps, place, 0, step)
                    put(gains, place, 0, min(gain, 1 / left))
                    for later in range(place + 1, m):
                        other = (later + turn) % m if turn else later
                        link = _weighted(noise, entry + member * m + other, products, 0)
                        for before in range(place):
                            link -= get(pulls, before, 0) * get(links, later, before * WIDTH)
                        put(links, later, place * WIDTH, link)
                elif len(membership):
                    above = stray * (x > 0)
                    for team, part in enumerate(
                        (d0 + d1, d2 + above, d3 + (stray - above), d4, d5)
                    ):
                        put(membership, 5 * j + team, p, part * each)
            first, entry = first + m, entry + m * m
        sums = (fit, valid, raised, lowered, on_first, on_second, weights, squares)
        for row, value in enumerate(sums):
            put(result, row, p, value)
    return result
