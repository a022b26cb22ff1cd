"""Maximum likelihood for a model whose log-likelihood is concave in a linear predictor."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit
from teamiv.estimators.variance import pieces

_ITERATIONS, _HALVINGS = 50, 30
_CONVERGED = 1e-14  # the squared length of the next step, in SEs
_FLAT = 1e-6  # a step this short in SEs that still moves the predictor is on its way to infinity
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
    """The inverse information."""
    likelihood: Likelihood


def maximize(
    model: Callable[[Floats], Likelihood], design: Floats, labels: Sequence[str], start: Floats
) -> Maximum:
    """Newton's method with step halving. `labels` name the columns, should they separate."""
    coefficients, predictor = start, design @ start
    here = model(predictor)
    for _ in range(_ITERATIONS):
        information, gradient = here.information(design), here.residual @ design
        if not _is_definite(information):
            raise _separated(np.linalg.eigh(information)[1][:, 0], labels)
        step = np.asarray(np.linalg.solve(information, gradient), float)
        move, length = design @ step, gradient @ step
        if length < _FLAT and np.ptp(move) > 0.5:
            raise _separated(step, labels)
        if length < _CONVERGED:
            return Maximum(coefficients + step, np.asarray(np.linalg.inv(information), float), here)
        for share in 0.5 ** np.arange(_HALVINGS):
            there = model(predictor + share * move)
            if here.value - 1e-11 * abs(here.value) <= there.value < np.inf:
                break
        else:
            break
        coefficients, predictor, here = coefficients + share * step, predictor + share * move, there
    if np.ptp(predictor) > _EXTREME:
        raise _separated(coefficients - start, labels)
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


def _is_definite(information: Floats) -> bool:
    try:
        pivots = np.linalg.cholesky(information).diagonal() ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > DEPENDENT * information.diagonal()).all())


def _separated(direction: Floats, labels: Sequence[str]) -> NoFit:
    """Blame the columns, all of about unit variance, along which the likelihood has no peak."""
    size = np.abs(direction[: len(labels)])
    leading = [labels[j] for j in np.argsort(-size) if size[j] >= 0.2 * size.max()]
    culprits = " and ".join(list(dict.fromkeys(leading))[:3])
    return NoFit(
        "separated",
        f"The outcome is separated by {culprits}: for some people it is predicted perfectly, so "
        "a coefficient has no finite estimate. Remove the column, or merge a rare category with "
        "another.",
    )
