"""Logistic regression of a 0/1 outcome."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from teamiv.estimators.models.newton import Likelihood, weighted_square
from teamiv.estimators.numerics.arrays import Floats


@dataclass(frozen=True)
class Logistic:
    event: Floats

    @property
    def intercept(self) -> float | None:
        """Where the search for it starts."""
        return math.log(self.event.mean() / (1 - self.event.mean()))

    @property
    def informative(self) -> int:
        """The people with the rarer value, who limit how many columns can be fitted."""
        return int(min(self.event.sum(), len(self.event) - self.event.sum()))

    def __call__(self, predictor: Floats) -> Likelihood:
        return _Bernoulli(2 * self.event - 1, predictor)


class _Bernoulli:
    def __init__(self, sign: Floats, predictor: Floats) -> None:
        self._sign, self._margin = sign, sign * predictor
        # log(1 + exp(−m)), several times faster than by logaddexp
        losses = np.log1p(np.exp(-np.abs(self._margin))) + np.maximum(-self._margin, 0)
        self.value = -float(losses.sum())

    @cached_property
    def residual(self) -> Floats:
        return self._sign * expit(-self._margin)

    @cached_property
    def _variance(self) -> Floats:
        return np.abs(self.residual) * expit(self._margin)

    def information(self, design: Floats) -> Floats:
        return weighted_square(design, self._variance)

    def curvature(self, columns: Floats) -> Floats:
        return self._variance[:, None] * columns

    def scores(self, columns: Floats) -> Floats:
        return self.residual[:, None] * columns
