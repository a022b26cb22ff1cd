"""Cox regression with Efron's rule for ties. A person is at risk at t if entry < t ≤ time.

Sums over risk sets are running sums over the distinct event times, so the rows are never sorted
and each pass costs O(n) a column.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from teamiv.estimators.models.newton import Likelihood, weighted_square
from teamiv.estimators.models.variance import pieces
from teamiv.estimators.numerics.arrays import Floats, Ints


class Cox:
    """Event times are numbered from 1; slot 0 of a table stands for the time before them."""

    intercept = None

    def __init__(self, event: Floats, time: Floats, entry: Floats | None) -> None:
        cases = np.flatnonzero(event)
        self.event, self.informative = event, len(cases)
        self.cases = cases[np.argsort(time[cases], kind="stable")]
        times, starts, ties = np.unique(time[self.cases], return_index=True, return_counts=True)
        self.slot = np.repeat(np.arange(1, len(times) + 1), ties)
        """Of each case."""
        self.ties = np.repeat(ties, ties)
        self.gone = (np.arange(len(cases)) - np.repeat(starts, ties)) / self.ties
        """The share of its tied cases that Efron's rule takes from each case's risk set."""

        def marks(slots: Ints, columns: Ints, width: int) -> Any:
            return csc_array((np.ones(len(slots)), (slots, columns)), (len(times) + 1, width))

        n = len(event)
        self.leaving = marks(np.searchsorted(times, time, "right"), np.arange(n), n)
        """Slots by people: +1 at the last time at risk, and −1 just before the first."""
        if entry is not None:
            self.leaving -= marks(np.searchsorted(times, entry, "right"), np.arange(n), n)
        self.failing = marks(self.slot, self.cases, n)
        """Slots by people: 1 at the person's event."""
        self.by_slot = marks(self.slot, np.arange(len(cases)), len(cases))
        """Slots by cases."""

    def __call__(self, predictor: Floats) -> Likelihood:
        return _Partial(self, predictor - predictor.max())


class _Partial:
    def __init__(self, cox: Cox, predictor: Floats) -> None:
        self._cox, self._risk = cox, np.exp(predictor)
        self._totals = np.concatenate([*self._sums(np.ones((len(predictor), 1)))])[:, 0]
        usable = self._totals.min() > 1e-150  # so that its square does not underflow
        self.value = (predictor[cox.cases] - np.log(self._totals)).sum() if usable else -np.inf

    @cached_property
    def residual(self) -> Floats:
        """The martingale residuals."""
        return self._cox.event - self._expected

    def information(self, design: Floats) -> Floats:
        total = weighted_square(design, self._expected)
        for means in self._means(design):
            total -= means.T @ means
        return total

    def curvature(self, columns: Floats) -> Floats:
        means = np.concatenate([*self._means(columns)])
        return self._expected[:, None] * columns - self._over_hazard(means)

    def scores(self, columns: Floats) -> Floats:
        cox, means = self._cox, np.concatenate([*self._means(columns)])
        scores = self.residual[:, None] * columns + self._over_hazard(means)
        scores[cox.cases] -= (cox.by_slot @ (means / cox.ties[:, None]))[cox.slot]
        return scores

    @cached_property
    def _expected(self) -> Floats:
        return self._over_hazard(np.ones((len(self._totals), 1)))[:, 0]

    def _sums(self, columns: Floats) -> Iterator[Floats]:
        """The columns' risk-weighted sums over each case's risk set, some cases at a time."""
        cox = self._cox
        if columns.shape[1] == 1:  # a wider matrix is not copied
            weighted = self._risk[:, None] * columns
            at_risk, tied = cox.leaving @ weighted, cox.failing @ weighted
        else:
            at_risk, tied = (m.multiply(self._risk) @ columns for m in (cox.leaving, cox.failing))
        np.cumsum(at_risk[::-1], axis=0, out=at_risk[::-1])
        for cases in pieces(len(cox.cases)):
            yield at_risk[cox.slot[cases]] - cox.gone[cases, None] * tied[cox.slot[cases]]

    def _means(self, columns: Floats) -> Iterator[Floats]:
        for cases, sums in zip(pieces(len(self._totals)), self._sums(columns), strict=True):
            yield sums / self._totals[cases, None]

    def _over_hazard(self, values: Floats) -> Floats:
        """For each person, the cases' values integrated over that person's hazard."""
        cox, steps = self._cox, values / self._totals[:, None]
        totals = cox.leaving.T @ np.cumsum(cox.by_slot @ steps, axis=0)
        totals[cox.cases] -= (cox.by_slot @ (cox.gone[:, None] * steps))[cox.slot]
        return self._risk[:, None] * totals
