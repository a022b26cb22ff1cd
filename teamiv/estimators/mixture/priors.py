"""The mixture's prior, compiled: from particles to teams, with their prior density.

A particle is a column of numbers. The first ten are standard normal, and map to shares and
variances. Where that map is flat at zero, the prior has a point mass: no background, or no such
team. Then come three slopes of k rows each: the valid team's and the two pathways'. Direct effects
are in SEs. docs/mixture.md gives the same prior in formulas, and how its constants were chosen.
"""

import numpy as np

from teamiv.estimators.mixture import likelihood as rows
from teamiv.estimators.mixture.problem import Singles
from teamiv.estimators.numerics.arrays import Floats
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

VALID, RAISING, LOWERING, PATHWAY_1, PATHWAY_2 = range(5)
BACKGROUND, TAIL, GROWTH, SHIFT, SCATTER, SLOPES = range(5, 11)

# A team's share goes as the square of max(mean + SD × its normal number, 0). These are (mean, SD).
VALID_ROOT, SIDED_ROOT, PATHWAY_ROOT = (1.33, 0.42), (0.35, 0.87), (0.5, 1.0)
SLOPE_DF = 5.0
PATHWAY_SD = 10.5
"""Of a pathway's direct effect on an instrument of typical strength."""

_SHIFT = 10.5
_STRAY_SHARE, _TAIL_SHARE = 0.005, 0.18
_LEAN, _DOMINANCE = 0.2, 10.0
# A team close to the valid one would only split the background, and lengthen every set.
# These are the charge in log density for a team on top of it, and its reach in SDs of a misfit.
_SIDED_CROWDING, _PATHWAY_CROWDING = (6.6, 2.7), (3.0, 3.0)
_TIGHT, _NEAR = 2.0, 1.2  # in SDs of a misfit, and in units of the slope


def one_sided(reliance: float) -> tuple[float, float]:
    """A one-sided team's median shift, and its charge for crowding the valid team.

    Where variants are weak, direct effects are small too, and leave little background to split.
    A guide then says which allele raises the exposure, so that one-sided ones show as a skew.
    """
    return _SHIFT * (1 - reliance / 2), _SIDED_CROWDING[0] * (1 - reliance)


@spliced
def _crowding(charge: tuple[float, float], root: Vector, squared_distance: Vector) -> Vector:
    return charge[0] * (root > 0) * exp(squared_distance * (-0.5 / charge[1] ** 2))


@kernel("f4[:, ::1], f8, f8, f8, f8")
def teams(
    x: Singles, rms: float, typical_shift: float, sided_charge: float, slope_scale: float
) -> Singles:
    """The rows that the likelihood takes, then the charge for crowding, then the log prior.

    `rms` is the root mean square of the instruments' effects on the exposures. The next two are
    those of `one_sided`.
    """
    k = (len(x) - SLOPES) // 3
    table = np.empty((rows.SLOPES + 3 * k + 2, x.shape[1]), np.float32)
    for p in range(0, x.shape[1], WIDTH):
        roots = (
            max(VALID_ROOT[0] + VALID_ROOT[1] * get(x, VALID, p), 0.1),
            max(SIDED_ROOT[0] + SIDED_ROOT[1] * get(x, RAISING, p), 0),
            max(SIDED_ROOT[0] + SIDED_ROOT[1] * get(x, LOWERING, p), 0),
            max(PATHWAY_ROOT[0] + PATHWAY_ROOT[1] * get(x, PATHWAY_1, p), 0),
            max(PATHWAY_ROOT[0] + PATHWAY_ROOT[1] * get(x, PATHWAY_2, p), 0),
        )
        total = spread_single(0)
        for root in roots:
            total += root * root
        each = (1 - _STRAY_SHARE) / total
        for team in range(1, 5):
            put(table, rows.TAIL + team, p, roots[team] * roots[team] * each)
        put(table, rows.CORE, p, roots[0] * roots[0] * each * (1 - _TAIL_SHARE))
        put(table, rows.TAIL, p, roots[0] * roots[0] * each * _TAIL_SHARE)
        put(table, rows.STRAY, p, _STRAY_SHARE)

        above = max(0.85 + get(x, BACKGROUND, p), 0)
        core = above * (0.7 + 0.06 * above * above)
        wide = core + 1.3 * sqrt(1 + core * core) * max(0.15 + get(x, TAIL, p), 0)
        shift = typical_shift * exp(0.67 * get(x, SHIFT, p))
        scatter = 0.3 * shift * max(1.15 + get(x, SCATTER, p), 0)
        put(table, rows.CORE_VARIANCE, p, core * core)
        put(table, rows.TAIL_VARIANCE, p, wide * wide)
        put(table, rows.SCATTER_VARIANCE, p, scatter * scatter)
        put(table, rows.GROWTH, p, min(max(get(x, GROWTH, p) + 0.4, 0), 1))
        put(table, rows.SHIFT, p, shift)
        for row in range(3 * k):
            put(table, rows.SLOPES + row, p, get(x, SLOPES + row, p))

        normal = first = second = spread_single(0)
        noise = extremity = spread_single(1)
        for row in range(SLOPES):
            normal += get(x, row, p) * get(x, row, p)
        for a in range(SLOPES, SLOPES + k):
            slope = get(x, a, p)
            one, two = (get(x, a + k, p) - slope) * rms, (get(x, a + 2 * k, p) - slope) * rms
            first += one * one
            second += two * two
            noise += slope * slope
            extremity += slope * slope * (1 / slope_scale**2)
        normal += (first + second) * (1 / PATHWAY_SD**2)
        precision = 1 / (noise + core * core)
        sided = (sided_charge, _SIDED_CROWDING[1])
        crowding = (
            _crowding(sided, roots[RAISING], shift * shift * precision)
            + _crowding(sided, roots[LOWERING], shift * shift * precision)
            + _crowding(_PATHWAY_CROWDING, roots[PATHWAY_1], first * precision)
            + _crowding(_PATHWAY_CROWDING, roots[PATHWAY_2], second * precision)
        )
        put(table, len(table) - 2, p, crowding)
        put(table, len(table) - 1, p, -0.5 * (normal + (SLOPE_DF + k) * log(extremity)) - crowding)
    return table


@spliced
def _overlap(squared_distance: Vector, noise: Vector) -> Vector:
    return exp(squared_distance * (-0.5 / _TIGHT**2) / noise)


@kernel("f4[:, ::1], f4[:, ::1], f8, f8, f8[::1], f8")
def charged(
    fit: Singles, teams: Singles, least: float, rms: float, mean: Floats, unevenness: float
) -> Singles:
    """The log-likelihood, less what makes the valid team the valid one: its expected members.

    It must outnumber each pathway and have `least` members. It may be outnumbered by a one-sided
    team, which costs little unless there is a third group: the teams may then be mislabelled.
    `mean` is that of γ, and `unevenness` the mean square that a constant leaves when fitted by γ.
    """
    k, result = len(mean), np.empty((1, fit.shape[1]), np.float32)
    for p in range(0, fit.shape[1], WIDTH):
        valid, shift = get(fit, rows.MEMBERS + VALID, p), get(teams, rows.SHIFT, p)
        raising = get(fit, rows.MEMBERS + RAISING, p)
        lowering = get(fit, rows.MEMBERS + LOWERING, p)
        noise = 1 + get(teams, rows.CORE_VARIANCE, p)

        # A group that is shared out between a pathway and another team still counts as one.
        pathway = spread_single(0)
        for this, other in ((1, 2), (2, 1)):
            size = apart = along = spread_single(0)
            for a in range(k):
                slope = get(teams, rows.SLOPES + this * k + a, p)
                direct = slope - get(teams, rows.SLOPES + a, p)
                between = slope - get(teams, rows.SLOPES + other * k + a, p)
                size += direct * direct * rms**2
                apart += between * between * rms**2
                along += direct * mean[a]
            size, along = size + shift * shift, 2 * shift * along
            others = get(fit, rows.MEMBERS + LOWERING + other, p) * _overlap(apart, noise)
            others += raising * _overlap(max(size - along, 0), noise)
            others += lowering * _overlap(max(size + along, 0), noise)
            members = get(fit, rows.MEMBERS + LOWERING + this, p)
            pathway = max(pathway, members + min(members, 1) * others)

        excess = max(max(raising, lowering) - valid, 0)
        charge = 2 * max(pathway - valid, 0) + 1.2 * min(pathway / (valid + 0.1), 1)
        charge += 3 * max(least - valid, 0)
        charge += min(excess, 1) * (0.35 + 1.4 * min(pathway, 1))

        # Among equally strong instruments, a tight one-sided team is a pathway by another name.
        # If its effect is also near the valid team's, only their sizes can tell them apart.
        misfit = shift * shift * unevenness + get(teams, rows.SCATTER_VARIANCE, p)
        alike = _overlap(2 * misfit, noise) * exp(shift * shift * (-0.5 / (_NEAR * rms) ** 2))
        third = min(pathway + min(raising, lowering), 1)
        charge += alike * third * min(3 * excess, 12)
        put(result, 0, p, get(fit, rows.FIT, p) - charge)
    return result


def concentration(fit: Singles) -> Singles:
    """The sum of the squares of the valid team's shares of the weight in β."""
    return fit[rows.SQUARED_WEIGHT] / np.square(fit[rows.WEIGHT])


def unseen_variance(fit: Singles, teams: Singles) -> Singles:
    """Of an error in β that the valid team's misfits cannot show, in units of 2SLS's variance.

    The background may lean one way. And where a few members carry most of the weight, the line
    follows their direct effects, whose size the weak members do not reveal.
    """
    background = teams[rows.CORE_VARIANCE]
    excess = np.maximum(concentration(fit) - 1 / (fit[rows.MEMBERS + VALID] + 0.1), 0)
    return _LEAN * background + _DOMINANCE * (1 + background) * excess
