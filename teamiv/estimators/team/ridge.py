"""Stages 1 and 2: orient the instruments, and order them by their ridge direct effects."""

import math

import numpy as np

from teamiv.estimators.data import ONE, D, IVData, Y
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.linalg import dot, quadratic_form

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
    sds = data.scale[:D]
    free = signs * sds / math.sqrt(sds @ sds)
    grams = np.ascontiguousarray(data.grams)
    mean, on_free, unit, cross = _training_sets(grams, np.ascontiguousarray(data.gram), free)
    values, vectors = np.linalg.eigh(cross[:, :-2, :-2])
    along = vectors.swapaxes(1, 2) @ cross[:, :-2, -1:] / (values[:, :, None] + PENALTIES)
    alpha = unit[:, :-2, None] * vectors @ along
    errors = _errors(grams, free, mean, on_free, alpha)
    return alpha[-1, :, errors.argmin()] * signs * data.alpha_unit


@kernel("f8[:, :, ::1], f8[:, ::1], f8[::1]")
def _training_sets(
    grams: Floats, total: Floats, free: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Of [Z, d, y] in each training set, and last in the full data: the means, the slopes on the
    free column, the 1/SDs (1 for d and y), and the scaled cross-products beyond the free column.
    """
    folds, L = len(grams), len(free)
    p = L + 2
    mean, on_free = np.zeros((folds + 1, p)), np.zeros((folds + 1, p))
    unit = np.zeros((folds + 1, p))
    cross, with_free, nothing = np.zeros((folds + 1, p, p)), np.zeros(p), np.zeros((L + 3, L + 3))
    for k in range(folds + 1):
        held_out, cov = grams[k] if k < folds else nothing, cross[k]
        rows = total[p, p] - held_out[p, p]
        for i in range(p):
            mean[k, i] = (total[p, i] - held_out[p, i]) / rows
        for i in range(p):
            for j in range(p):
                cov[i, j] = (total[i, j] - held_out[i, j]) / rows - mean[k, i] * mean[k, j]
            with_free[i] = dot(free, cov[i])
        variance = dot(free, with_free)
        for i in range(p):
            on_free[k, i] = with_free[i] / variance if variance > CONSTANT else 0.0
            if i >= L or cov[i, i] > CONSTANT:
                unit[k, i] = 1 / math.sqrt(cov[i, i]) if i < L else 1.0
        for i in range(p):
            for j in range(p):
                cov[i, j] = (cov[i, j] - with_free[i] * on_free[k, j]) * unit[k, i] * unit[k, j]
    return mean, on_free, unit, cross


@kernel("f8[:, :, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1]")
def _errors(grams: Floats, free: Floats, mean: Floats, on_free: Floats, alpha: Floats) -> Floats:
    """The sum of the held-out squared residuals at each penalty."""
    _, L, penalties = alpha.shape
    errors, residual = np.zeros(penalties), np.zeros(L + 3)
    for k in range(len(grams)):
        for step in range(penalties):
            slope = on_free[k, L + 1] - dot(alpha[k, :, step], on_free[k])
            for j in range(L):
                residual[j] = -alpha[k, j, step] - slope * free[j]
            residual[Y] = 1.0
            residual[ONE] = -dot(mean[k], residual)
            errors[step] += quadratic_form(grams[k], residual)
    return errors
