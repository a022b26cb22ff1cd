"""The highest-density set and the tail probability of one number, from draws of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr, stdtrit

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats

_POINTS = 400
_BELOW = (np.arange(_POINTS) + 0.5) / _POINTS
_SPAN = 32  # neighbouring points, whose range sets the bandwidth
_RESOLVED = 0.01  # the draws say little about a smaller tail


@dataclass(frozen=True)
class Posterior:
    points: Floats
    """Evenly spaced quantiles."""
    median: float
    sd: float

    @classmethod
    def of(cls, draws: Floats, weights: Floats) -> Self:
        order = np.argsort(draws)
        below = np.cumsum(weights[order])
        at = order[np.searchsorted(below, np.append(_BELOW, 0.5) * below[-1])]
        sd = np.sqrt(np.cov(draws, aweights=weights, ddof=0))
        return cls(draws[at[:-1]], float(draws[at[-1]]), float(sd))

    def below(self, values: Floats) -> Floats:
        return np.interp(values, self.points, _BELOW, 0, 1)

    def weights(self, pieces: ConfidenceSet) -> tuple[float, ...]:
        return tuple(np.diff(self.below(np.array(pieces.intervals))).ravel().tolist())

    def highest_density(self, level: float) -> ConfidenceSet:
        grid, density = self._curve
        above = density - np.interp(1 - level, _BELOW, self._heights)
        at = np.flatnonzero(np.diff(above > 0))
        ends = grid[at] + (grid[at + 1] - grid[at]) * above[at] / (above[at] - above[at + 1])
        return ConfidenceSet(ends.reshape(-1, 2))

    def p_value(self, df: float) -> float:
        """One less the level at which the highest-density set first reaches zero, or passes it.

        Beyond the draws' reach it falls off as Student's t on `df` degrees of freedom.
        """
        grid, density = self._curve
        side = np.sign(self.median)
        height = density[grid * side < 0].max(initial=np.interp(0, grid, density))
        p = float(np.interp(height, self._heights, _BELOW))
        if p > _RESOLVED:
            return p
        edge = np.abs(self.highest_density(1 - _RESOLVED).intervals).min()
        t = stdtrit(df, _RESOLVED / 2) * (1 + edge / abs(self.median - side * edge))
        return max(float(2 * stdtr(df, t)), min(np.mean(self.points * side < 0), _RESOLVED))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """A kernel estimate of the density, smoother where the draws are sparse."""
        points = self.points
        # The shortest span that holds each point, so that a gap between modes is not bridged.
        spans = np.pad(points[_SPAN:] - points[:-_SPAN], _SPAN, constant_values=np.inf)
        width = np.maximum(0.6 * sliding_window_view(spans, _SPAN + 1).min(axis=1), 1e-6 * self.sd)
        # Steps of 7 and 3 reach the last point, so that a change of sign mirrors the grid.
        around = points[::7] + 2 * width[::7] * [[-1], [1]]
        outer = points[[0, -1]] + 8 * width.max() * np.array([-1, 1])
        evenly = np.linspace(points[0], points[-1], 100)
        grid = np.sort(np.concatenate([points[::3], around.ravel(), outer, evenly]))
        z = np.square((grid[:, None] - points) / width).astype(np.float32)
        return grid, np.exp(np.minimum(z, 100) / -2) @ (1 / width)

    @cached_property
    def _heights(self) -> Floats:
        return np.sort(np.interp(self.points, *self._curve))
