"""Find the values of a measurement that are in another unit, or far from all the others."""

import math

import numpy as np

from teamiv.cohort.variables.codes import Tally

_FEWEST = 30
_MANY_VALUES = 10
_OVERLAPPING_UNITS = (2.2046, 2.54)
"""Pounds in a kilogram and centimetres in an inch. Two groups so close together overlap."""


def two_units(tally: Tally) -> tuple[int, float] | None:
    """The people in the smaller of two groups, and how many times larger the upper values are.

    A change of unit moves the logs of the values without changing their spread, so it leaves two
    peaks with a valley between them.
    """
    if len(tally) < _MANY_VALUES or tally.values[0] < 0:
        return None
    positive = tally[tally.values > 0]
    logs = Tally(np.log(positive.values), positive.counts)
    for split in _splits(logs):
        low, high = logs[:split], logs[split:]
        if min(len(low), len(high)) < 4 or min(low.n, high.n) < 5:
            continue
        distance = high.quantile(0.5) - low.quantile(0.5)
        narrow, wide = sorted(map(_spread, (low, high)))
        apart, unlike = distance / wide, wide / narrow
        peak = min(_near(logs, group.quantile(0.5), distance) for group in (low, high))
        middle = (low.quantile(0.5) + share * distance for share in (0.4, 0.5, 0.6))
        valley = min(_near(logs, place, distance) for place in middle)
        # Rounded answers, such as 30 and 60 minutes, make peaks of one value.
        pile = max(group.counts.max() / group.n for group in (low, high))
        clear = apart > 6 and valley <= peak / 5 and distance > math.log(1.8) and pile < 0.6
        familiar = any(abs(distance - math.log(ratio)) < 0.1 for ratio in _OVERLAPPING_UNITS)
        dips = valley < 0.75 * peak and peak - valley > 2.5 * math.sqrt(peak + valley)
        overlapping = familiar and apart > 3.3 and dips and pile < 0.15
        # A small group of another spread is left to `far_values`, which describes it better.
        large = min(low.n, high.n) > 0.2 * logs.n
        if (clear and (unlike < 3 or large)) or (overlapping and unlike < 1.4):
            return min(low.n, high.n), math.exp(distance)
    return None


def _splits(logs: Tally) -> list[int]:
    """Where two groups may part: so that their means explain most, or at the widest gaps."""
    below = np.cumsum(logs.counts)[:-1]
    sums = np.cumsum(logs.counts * (logs.values - np.average(logs.values, weights=logs.counts)))
    explained = sums[:-1] ** 2 / (below * (logs.n - below * 1.0))
    return [1 + int(k) for k in (explained.argmax(), *np.argsort(-np.diff(logs.values))[:2])]


def _spread(group: Tally) -> float:
    """An SD that a few stray values do not move."""
    return max((group.quantile(0.9) - group.quantile(0.1)) / 2.563, 1e-9)


def _near(logs: Tally, place: float, distance: float) -> int:
    return logs[np.abs(logs.values - place) < distance / 8].n


def far_values(tally: Tally) -> tuple[Tally, Tally]:
    """Those below and above the rest, beyond a gap that even a skewed trait would not leave."""
    nothing = tally[:0]
    if tally.n < _FEWEST or len(tally) < _MANY_VALUES:
        return nothing, nothing
    if tally.quantile(0.02) < 0:
        return _beyond_signed(tally.mirrored()).mirrored(), _beyond_signed(tally)
    positive = tally[tally.values > 0]
    if len(positive) < _MANY_VALUES or positive.n < _FEWEST:
        return nothing, nothing
    values, middle = positive.values, positive.quantile(0.5)
    logs, gaps = np.log(values / middle), np.diff(values)
    steps, share_below = np.diff(logs), np.cumsum(positive.counts)[:-1] / positive.n
    ranks = np.arange(1, len(values))
    wide = gaps > max(3 * np.median(gaps), positive.iqr)  # as one step of a rounded scale is not
    # A gap is measured against the way from the median to its near side, in both scales.
    above = wide & (share_below > 0.7) & (ranks >= _MANY_VALUES)
    above &= (gaps > 2.5 * (values[:-1] - middle)) & (steps > 1.5 * logs[:-1])
    below = wide & (share_below < 0.3) & (ranks <= len(values) - _MANY_VALUES)
    below &= (gaps > 0.6 * (middle - values[1:])) & (steps > -2 * logs[1:])
    high = positive[int(ranks[above][0]) :] if above.any() else nothing
    if below.any():
        return tally[(tally.values < values[ranks[below][-1]]) & (tally.values != 0)], high
    negative = _beyond_signed(tally.mirrored(), 1).mirrored()
    return negative[negative.values < 0], high


def _beyond_signed(tally: Tally, widths: float = 5) -> Tally:
    """The highest values, where a column that runs below zero gives no logs to judge by."""
    values, share_below = tally.values, np.cumsum(tally.counts)[:-1] / tally.n
    far = (share_below > 0.7) & (np.diff(values) > widths * (values[:-1] - tally.quantile(0.005)))
    far[: _MANY_VALUES - 1] = False
    return tally[int(far.argmax()) + 1 :] if far.any() else tally[:0]
