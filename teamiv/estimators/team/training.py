"""Standardized training sets from cross-products, a regression in each lane."""

from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.jit import helper, inlined
from teamiv.estimators.numerics.vectors import (
    WIDTH,
    entry,
    less_products,
    load,
    magnitude,
    spread,
    sqrt,
    store,
    store_entry,
    where,
)

TOLERANCE = 1e-4  # in SDs of y
CONSTANT = 1e-10  # a share of the column's variance in the full data


class Split(NamedTuple):
    """Each lane regresses y on a free column and some of the columns [x₁, …, xₘ, y, 1].

    m is even. The last axis is the lane, and is 1 long in a matrix that all lanes share.
    """

    total: Floats
    """The columns' cross-products in the full data."""
    held_out: Floats
    """Those in the rows that the lane leaves out."""
    inside: Floats
    """1 for each x that the lane uses, else 0."""
    free: Floats
    """The free column, as weights on the x."""


class Training(NamedTuple):
    """The other rows. Vectors are in the order x₁, …, xₘ, the free column, y."""

    mean: Floats
    unit: Floats
    """1/SD, or 0 for a constant column. y keeps its scale, so one grid serves every fold."""
    corr: Floats
    """Among the x."""
    with_free: Floats
    with_y: Floats
    tolerance: Floats


@inlined
def _moment(split: Split, i: int, j: int, share: Any) -> Any:
    return (entry(split.total, i, j) - entry(split.held_out, i, j)) * share


@inlined
def _inverse_sd(variance: Any, full_square: Any) -> Any:
    varies = variance > spread(CONSTANT) * full_square
    return where(varies, spread(1.0) / sqrt(variance), spread(0.0))


@helper
def standardize(split: Split) -> Training:
    total, free = split.total, split.free
    m, zero = len(free), spread(0.0)
    y, one = m, m + 1
    mean, unit = np.zeros((m + 2, WIDTH)), np.zeros((m + 1, WIDTH))
    with_free, with_y = np.zeros((m + 1, WIDTH)), np.zeros((m + 1, WIDTH))
    corr, tolerance = np.zeros((m, m, total.shape[2])), np.zeros((1, WIDTH))
    n = entry(total, one, one)
    share = spread(1.0) / (n - entry(split.held_out, one, one))
    mean_y = _moment(split, one, y, share)
    for j in range(m):
        centre = _moment(split, one, j, share)
        variance = _moment(split, j, j, share) - centre * centre
        store(mean, j, centre)
        store(unit, j, _inverse_sd(variance, entry(total, j, j) / n))

    free_mean = free_variance = free_square = free_y = zero
    for i in range(m):
        on_free = full_on_free = zero
        for j in range(m):
            covariance = _moment(split, i, j, share) - load(mean, i) * load(mean, j)
            store_entry(corr, i, j, covariance * load(unit, i) * load(unit, j))
            on_free = on_free + covariance * load(free, j)
            full_on_free = full_on_free + entry(total, i, j) * load(free, j)
        on_y, weight = _moment(split, i, y, share) - load(mean, i) * mean_y, load(free, i)
        store(with_free, i, on_free * load(unit, i))
        store(with_y, i, on_y * load(unit, i))
        free_mean = free_mean + weight * load(mean, i)
        free_variance = free_variance + weight * on_free
        free_square = free_square + weight * full_on_free
        free_y = free_y + weight * on_y

    free_unit = _inverse_sd(free_variance, free_square / n)
    for j in range(m):
        store(with_free, j, load(with_free, j) * free_unit)
    store(mean, m, free_mean)
    store(mean, m + 1, mean_y)
    store(unit, m, free_unit)
    store(with_free, m, free_unit > zero)
    store(with_y, m, free_y * free_unit)
    sd_y = sqrt(max(_moment(split, y, y, share) - mean_y * mean_y, zero))
    store(tolerance, 0, max(spread(TOLERANCE) * sd_y, spread(1e-12)))
    return Training(mean, unit, corr, with_free, with_y, tolerance)


@inlined
def largest_penalty(split: Split, training: Training) -> Any:
    """Just above the one at which the first x enters, given the free column."""
    m, largest = len(split.free), spread(0.0)
    for j in range(m):
        on_free = load(training.with_free, j) * load(training.with_y, m)
        pull = magnitude(load(training.with_y, j) - on_free)
        largest = max(largest, pull * load(split.inside, j))
    return largest * spread(1.000001)


@inlined
def to_residual(split: Split, training: Training, fit: Floats) -> None:
    """Turn the coefficients of the x and the free column into the residual's weights, in place."""
    m, zero = len(split.free), spread(0.0)
    on_free, intercept = load(fit, m) * load(training.unit, m), load(training.mean, m + 1)
    for j in range(m):
        slope = load(fit, j) * load(training.unit, j) + on_free * load(split.free, j)
        intercept = intercept - slope * load(training.mean, j)
        store(fit, j, zero - slope)
    store(fit, m, spread(1.0))
    store(fit, m + 1, zero - intercept)


@inlined
def sum_of_squares(gram: Floats, weights: Floats, every_column: Any) -> Any:
    """wᵀ gram w, from the lower triangle."""
    total = zero = spread(0.0)
    for j in range(0, len(gram), 2):
        first, second = load(weights, j), load(weights, j + 1)
        a, b = less_products(zero, zero, gram, j, every_column, weights, 0, j)
        b = b - entry(gram, j + 1, j) * first
        total = total + first * (first * entry(gram, j, j) - a - a)
        total = total + second * (second * entry(gram, j + 1, j + 1) - b - b)
    return total
