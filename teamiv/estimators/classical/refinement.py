"""Solve with a sandwich that is never formed, where one close to it is known.

Forming one costs n L², and multiplying a vector by it 2 n L. A valid set's residuals differ from
the reduced form's only by the instruments' misfit, so a few such products reach full precision.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT

_PRODUCTS = 8
_SETTLED = 1e-8  # the share of bᵀV⁻¹b that the last step adds; what it misses is far less


def inverse_form(times: Callable[[Floats], Floats], near: Floats, b: Floats) -> Floats | None:
    """bᵀV⁻¹b for a few columns b, from V's products and a matrix near V. None if it is too far.

    V is solved within a span that grows by near⁻¹ times what is left of b, as in block conjugate
    gradients.
    """
    try:
        factor = cho_factor(near, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    if not (np.square(factor[0].diagonal()) > DEPENDENT * near.diagonal()).all():
        return None
    span, images = np.empty((2, len(b), 0))
    step = cho_solve(factor, b)
    for _ in range(_PRODUCTS):
        step /= np.linalg.norm(step, axis=0).clip(1e-300)
        span, images = np.hstack([span, step]), np.hstack([images, times(step)])
        shares = np.linalg.lstsq(span.T @ images, span.T @ b, rcond=None)[0]
        solution, left = span @ shares, b - images @ shares
        form, step = solution.T @ (b + left), cho_solve(factor, left)
        if ((left * step).sum(axis=0) <= _SETTLED * form.diagonal()).all():
            return form + left.T @ step
    return None
