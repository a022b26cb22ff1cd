"""LIML's test and standard error when the instruments are many and weak.

Kolesár (2018), Minimum distance approach to inference with many instruments. With k valid
instruments, T is what they explain of [d, y] per row and S is the residuals' covariance; the
roots of det(T − mS) = 0 carry both results.
"""

import math

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from teamiv.estimators.classical.two_stage import variance_ratios
from teamiv.estimators.data import IVData
from teamiv.estimators.models.linear import at_effect
from teamiv.estimators.numerics.arrays import Floats


def modified_cragg_donald(data: IVData, explained: Floats, k: int) -> float:
    """The p-value that k instruments agree, given the 2×2 cross-products that they explain."""
    form = data.least_squares
    statistic, _ = variance_ratios(explained, form.unexplained / form.df)
    return float(ndtr(ndtri(chdtrc(k - 1, statistic)) * math.sqrt(form.df / (form.df + k))))


def random_effects_se(data: IVData, explained: Floats, k: int, beta: float) -> float:
    """From the curvature of the random-effects likelihood at its peak, which is LIML's `beta`.

    NaN if the instruments explain no more than k columns of noise would.
    """
    form, n = data.least_squares, data.n
    T, S, free = explained / n, form.unexplained / form.df, form.df + k
    greatest = variance_ratios(T, S)[1]
    strength = greatest - k / n
    if not strength > 0:
        return math.nan
    a = np.array([1, beta])
    signal = strength * np.outer(a, a) / (a @ np.linalg.solve(S, a))
    omega = (form.unexplained + n * (T - signal)) / free
    noise = at_effect(omega, beta)
    misfit = at_effect(T, beta) / noise
    c = strength * misfit / greatest * n / free
    curvature = (
        T[0, 0] - misfit * omega[0, 0] - c / (1 - c) * misfit / (a @ np.linalg.solve(omega, a))
    )
    return math.sqrt(noise * greatest / (n * strength * curvature)) if curvature > 0 else math.nan
