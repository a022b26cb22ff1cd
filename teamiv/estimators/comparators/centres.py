"""The weighted median and mode of ratio estimates, for each row of a matrix of draws."""

import numpy as np
from scipy.special import ndtri

from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.jit import helper, kernel

_PITCH = 0.5  # of the lattice on which peaks are sought, in bandwidths
_REACH = 9  # lattice points to each side of a ratio, beyond which its kernel is below 10⁻⁴
_NEWTON_STEPS = 30


def medians(ratios: Floats, weights: Floats) -> Floats:
    """Place each ratio at the middle of its share of the weight, and interpolate at one half."""
    order = np.argsort(ratios, axis=1)
    shares = (weights / weights.sum())[order]
    places = shares.cumsum(axis=1) - shares / 2
    rows = np.arange(len(ratios))
    above = (places < 0.5).sum(axis=1).clip(1, len(weights) - 1)
    low, high = (ratios[rows, order[rows, at]] for at in (above - 1, above))
    start, end = places[rows, above - 1], places[rows, above]
    return low + (high - low) * (0.5 - start) / (end - start)


def scaled_mad(values: Floats) -> Floats:
    """The median absolute deviation along the last axis, scaled to estimate a normal SD."""
    deviations = np.abs(values - _middle(values)[..., None])
    return _middle(deviations) / ndtri(0.75)


def bandwidths(ratios: Floats) -> Floats:
    spread = np.minimum(ratios.std(axis=1, ddof=1), scaled_mad(ratios))
    return 0.9 * spread * ratios.shape[1] ** -0.2


def modes(ratios: Floats, weights: Floats) -> Floats:
    """The highest point of each row's weighted Gaussian kernel density."""
    order, width = np.argsort(ratios, axis=1), bandwidths(ratios)
    in_widths = np.take_along_axis(ratios, order, axis=1) / width[:, None]
    return width * _peaks(in_widths, (weights / weights.sum())[order])


def _middle(values: Floats) -> Floats:
    """The median; sorting short rows is several times faster than numpy's selection."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


@helper
def _lay_out(x: Floats, w: Floats, density: Floats, place: Floats) -> int:
    """Add up the kernels on a lattice, and return its length. `place` is where each ratio falls.

    Gaps that no kernel spans are closed up, so a wild ratio costs neither time nor precision.
    """
    decay = np.exp(-_PITCH * _PITCH)
    end = 0
    for j in range(len(x)):
        gap = min((x[j] - x[j - 1]) / _PITCH, 2.0 * _REACH + 2) if j else 0.0
        place[j] = place[j - 1] + gap if j else _REACH + 0.5
        first = int(place[j]) - _REACH + 1
        while end <= first + 2 * _REACH:
            density[end] = 0.0
            end += 1
        # Along a lattice a Gaussian changes by a factor that itself changes by a constant one.
        u = (first - place[j]) * _PITCH
        value, factor = w[j] * np.exp(-u * u / 2), np.exp(-_PITCH * (u + _PITCH / 2))
        for k in range(first, first + 2 * _REACH):
            density[k] += value
            value *= factor
            factor *= decay
    return end


@helper
def _climb(x: Floats, w: Floats, at: float) -> float:
    """Newton's steps to the top of the peak near `at`."""
    for _ in range(_NEWTON_STEPS):
        slope = bend = 0.0
        for j in range(len(x)):
            u = x[j] - at
            if abs(u) < 7:
                height = w[j] * np.exp(-u * u / 2)
                slope += height * u
                bend += height * (1 - u * u)
        if not bend > 0:
            break
        step = max(min(slope / bend, _PITCH / 2), -_PITCH / 2)
        at += step
        if abs(step) < 1e-4:  # the next would be near its square
            break
    return at


@kernel("f8[:, ::1], f8[:, ::1]")
def _peaks(x: Floats, w: Floats) -> Floats:
    """The modes of sorted rows, at a bandwidth of 1."""
    rows, L = x.shape
    out, place = np.empty(rows), np.empty(L)
    density = np.empty((2 * _REACH + 2) * (L + 1))
    for row in range(rows):
        top = best = 0.0
        for k in range(1, _lay_out(x[row], w[row], density, place) - 1):
            left, here, right = density[k - 1], density[k], density[k + 1]
            if here > 0.9 * top and 0 < left < here and 0 < right <= here:
                # Near a peak the log density is close to a parabola.
                down_left, down_right = np.log(here / left), np.log(here / right)
                shift = (down_left - down_right) / (down_left + down_right) / 2
                height = here * np.exp(shift * (down_left - down_right) / 4)
                if height > top:
                    top, best = height, k + shift
        nearest = 0
        for j in range(L):
            if abs(place[j] - best) < abs(place[nearest] - best):
                nearest = j
        out[row] = _climb(x[row], w[row], x[row, nearest] + (best - place[nearest]) * _PITCH)
    return out
