"""Stages 1 and 2: orient the instruments, and order them by their ridge direct effects."""

import numpy as np

from teamiv.estimators.data import ONE, D, IVData, Y
from teamiv.estimators.numerics.arrays import Floats

PENALTIES = np.logspace(3, -4, 100)
CONSTANT = 1e-10  # a variance, where the full data's is 1


def orientation(data: IVData) -> Floats:
    """−1 for an instrument whose joint first-stage coefficient is negative, else 1."""
    return np.where(data.least_squares.slopes[:, 0] < 0, -1.0, 1.0)


def ridge_effects(data: IVData, signs: Floats) -> Floats:
    """The oriented α̂, in the caller's units, from the ridge of y on d_hom (free) and Z.

    The penalty is the one of least cross-validated error.
    d_hom is a multiple of the row sums of the oriented Z. Being free, it enters only by its span.
    """
    row_sums = signs * data.scale[:D] / np.linalg.norm(data.scale[:D])
    with_sums = np.eye(data.L + 3)
    with_sums[:, D] = np.append(row_sums, [0, 0, 0])
    held_out = with_sums.T @ data.grams @ with_sums
    total = held_out.sum(axis=0)
    training = np.concatenate([total - held_out, total[None]])

    count = training[:, ONE, ONE, None]
    mean = training[:, ONE, :ONE] / count
    cov = training[:, :ONE, :ONE] / count[:, None] - mean[:, :, None] * mean[:, None]
    variance = cov.diagonal(axis1=1, axis2=2)
    inverse = np.where(variance > CONSTANT, 1 / np.maximum(variance, CONSTANT), 0)
    L = data.L
    on_free = cov[:, L] * inverse[:, L, None]
    cov = cov - cov[:, L, :, None] * on_free[:, None]
    unit = np.sqrt(inverse[:, :L, None])
    values, vectors = np.linalg.eigh(cov[:, :L, :L] * unit * unit.swapaxes(1, 2))
    vectors = vectors * unit
    alpha = vectors @ (
        vectors.swapaxes(1, 2) @ cov[:, :L, L + 1, None] / (values[:, :, None] + PENALTIES)
    )

    residual = np.ones((len(alpha), L + 3, len(PENALTIES)))
    residual[:, :D] = -alpha
    residual[:, D] = (on_free[:, None, :L] @ alpha)[:, 0] - on_free[:, L + 1, None]
    residual[:, ONE] = -(mean[:, None] @ residual[:, : Y + 1])[:, 0]
    errors = np.einsum("kjl,kjl->l", residual[:-1], held_out @ residual[:-1])
    return alpha[-1, :, errors.argmin()] * signs * data.alpha_unit
