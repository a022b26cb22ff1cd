"""The highest-density set and the tail probability of one number, from weighted draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats

_POINTS = 400
_NEIGHBOURS = 16  # on each side, whose span sets a point's bandwidth
_RESOLVED = 0.005  # the draws say little about a tail smaller than this


@dataclass(frozen=True)
class Posterior:
    points: Floats
    """Evenly spaced quantiles."""
    sd: float

    @classmethod
    def of(cls, draws: Floats, weight: Floats) -> Self:
        order = np.argsort(draws)
        mass = np.cumsum(weight[order]) / weight.sum()
        points = draws[order[np.searchsorted(mass, (np.arange(_POINTS) + 0.5) / _POINTS)]]
        mean = np.average(draws, weights=weight)
        return cls(points, float(np.sqrt(np.average((draws - mean) ** 2, weights=weight))))

    @property
    def median(self) -> float:
        return float(np.median(self.points))

    def mass(self, lower: float, upper: float) -> float:
        below = np.interp([lower, upper], self.points, (np.arange(_POINTS) + 0.5) / _POINTS)
        return float(below[1] - below[0])

    def highest_density(self, level: float) -> ConfidenceSet:
        grid, density = self._curve
        above = density - np.quantile(self._heights, 1 - level)
        at = np.flatnonzero(np.diff(above > 0))
        ends = grid[at] + (grid[at + 1] - grid[at]) * above[at] / (above[at] - above[at + 1])
        return ConfidenceSet(ends.reshape(-1, 2))

    def tail(self, value: float, df: float) -> float:
        """The mass of all that is less probable than `value`: below 0.05 just outside the 95% set.

        Beyond the draws' reach it falls off as Student's t on `df` degrees of freedom.
        """
        grid, density = self._curve
        height = np.interp(value, grid, density)
        p = float(np.interp(height, np.sort(self._heights), np.linspace(0, 1, _POINTS)))
        edge = self.highest_density(1 - _RESOLVED)
        if value in edge:
            return p
        nearest = min(np.ravel(edge.intervals), key=lambda end: abs(end - value))
        reach = max(abs(nearest - self.median), self.sd)
        t = stdtrit(df, _RESOLVED / 2) * (1 + abs(value - nearest) / reach)
        return float(2 * stdtr(df, t))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """A kernel estimate of the density, smoother where the draws are sparse."""
        points = self.points
        spans = points[2 * _NEIGHBOURS :] - points[: -2 * _NEIGHBOURS]
        # The shortest span that holds the point, so that a gap between modes is not bridged.
        padded = np.pad(spans, 2 * _NEIGHBOURS, constant_values=np.inf)
        width = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1).min(axis=1)
        width = np.maximum(0.6 * width, 1e-6 * self.sd)
        outer = points[[0, -1]] + 8 * width.max() * np.array([-1, 1])
        grid = np.sort(np.concatenate([points, outer, np.linspace(points[0], points[-1], 200)]))
        z = np.minimum(np.square((grid[:, None] - points) / width), 200)
        return grid, np.exp(-z / 2) @ (1 / width)

    @cached_property
    def _heights(self) -> Floats:
        return np.interp(self.points, *self._curve)
