"""Maximum likelihood for a model whose log-likelihood is concave in a linear predictor."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from teamiv.estimators.models.variance import pieces
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit

_ITERATIONS, _HALVINGS = 50, 30
_CONVERGED = 1e-14  # the squared length of the next step, in SEs
_FLAT = 10 * DEPENDENT  # a share of the first information, below which a direction has none
_EXTREME = 60  # a range of log odds or log hazards that no finite fit was likely to need


class Likelihood(Protocol):
    """A model at one value of the linear predictor η. Matrices have a row for each person."""

    value: float
    """The log-likelihood."""

    @property
    def residual(self) -> Floats:
        """Its derivative in η: observed less expected events."""

    def information(self, design: Floats) -> Floats:
        """XᵀAX, where −A is the second derivative in η."""

    def curvature(self, columns: Floats) -> Floats:
        """A times these columns."""

    def scores(self, columns: Floats) -> Floats:
        """Each person's share of these columns' scores."""


class Maximum(NamedTuple):
    coefficients: Floats
    covariance: Floats
    """The inverse information, in the directions that have any."""
    likelihood: Likelihood
    unbounded: Floats
    """Columns that span the directions in which the likelihood has no peak."""

    @property
    def finite(self) -> Mask:
        """Which coefficients have a finite estimate."""
        return np.linalg.norm(self.unbounded, axis=1) < 1e-3

    @property
    def set_aside(self) -> Mask:
        """Whose outcome is predicted perfectly, so that they have no weight."""
        return (np.abs(self.likelihood.residual) < 1e-6) & (not self.finite.all())


def maximize(model: Callable[[Floats], Likelihood], design: Floats, start: Floats) -> Maximum:
    """Newton's method with step halving, for columns of about unit variance.

    Where some people's outcome is predicted perfectly (separation), the likelihood rises for ever
    in some direction. The search follows it until those people have no weight, and the other
    coefficients reach the values that they have without those people, as they do in R's `glm`.
    """
    coefficients, predictor = start, design @ start
    here, floor = model(predictor), 0.0
    for _ in range(_ITERATIONS):
        information, gradient = here.information(design), here.residual @ design
        floor = floor or _FLAT * information.diagonal().max()
        covariance, unbounded = _inverse(information, floor)
        step = covariance @ gradient
        move = design @ step
        if gradient @ step < _CONVERGED and np.ptp(move) < 0.5:
            return Maximum(coefficients + step, covariance, here, unbounded)
        for share in 0.5 ** np.arange(_HALVINGS):
            there = model(predictor + share * move)
            if here.value - 1e-11 * abs(here.value) <= there.value < np.inf:
                break
        else:
            break
        coefficients, predictor, here = coefficients + share * step, predictor + share * move, there
    if np.ptp(predictor) > _EXTREME:
        return Maximum(coefficients, covariance, here, np.eye(len(start)))
    raise NoFit(
        "not_converged",
        "The outcome model did not converge. Look for extreme values in the exposure and the "
        "covariates, or use fewer covariates.",
    )


def weighted_square(design: Floats, weights: Floats) -> Floats:
    """Xᵀ diag(w) X, with no copy of X."""
    root = np.sqrt(np.maximum(weights, 0))[:, None]
    total = np.zeros((design.shape[1],) * 2)
    for rows in pieces(len(design)):
        block = design[rows] * root[rows]
        total += block.T @ block
    return total


def _inverse(information: Floats, floor: float) -> tuple[Floats, Floats]:
    """The inverse over the directions with more information than `floor`, and the others."""
    size = len(information)
    try:
        np.linalg.cholesky(information - floor * np.eye(size))
        return np.asarray(np.linalg.inv(information), float), np.empty((size, 0))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(information)
        curved = values > floor
        return vectors[:, curved] / values[curved] @ vectors[:, curved].T, vectors[:, ~curved]
