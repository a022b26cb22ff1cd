"""Cross-validated MCP paths for a group of up to WIDTH regressions.

A "run" fits one regression on one training set in each lane. Where the regressions are wide
windows on the same columns, a run is one fold of them all, and its lanes share one matrix, which
stays in the cache. Otherwise each lane has a matrix of its own, and the runs are filled in turn.
"""

import warnings
from typing import NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import helper, kernel
from teamiv.estimators.numerics.vectors import WIDTH, spread, store
from teamiv.estimators.team.descent import MAX_SWEEPS, STEPS, descend
from teamiv.estimators.team.training import (
    Split,
    largest_penalty,
    standardize,
    sum_of_squares,
    to_residual,
)

_SHARE_FROM = 12  # columns; narrower windows overlap too little to gain by it


class Regressions(NamedTuple):
    """Each regresses y on a free column and on a window of the columns [x₁, x₂, …, y, 1]."""

    grams: Floats
    """The columns' cross-products in each fold: one set for all regressions, or one for each."""
    totals: Floats
    """The same over all folds."""
    windows: Ints
    """Each regression's start and stop, the widest first."""
    free: Floats
    """Each one's free column, as weights on the x."""


class Paths(NamedTuple):
    """The first axis of each array is the regression."""

    top: Floats
    """The largest penalty."""
    errors: Floats
    """The mean held-out squared residual at each of the STEPS penalties."""
    least: Floats
    """The least of those, padded with zeros to WIDTH regressions."""
    coefficients: Floats
    """Penalties by places in the window: the full-data fits per SD, as far as the least error."""
    best_residuals: Floats
    """Folds by columns: the weights that give the held-out residuals of least error."""


def cross_validate(regressions: Regressions) -> Paths:
    start, stop = regressions.windows[0].tolist()
    shared = len(regressions.grams) == 1 and stop - start >= _SHARE_FROM
    *arrays, converged = _cross_validate(*regressions, shared)
    if not converged:
        warnings.warn(
            f"an MCP fit did not converge in {MAX_SWEEPS} sweeps; prune correlated instruments",
            RuntimeWarning,
            stacklevel=2,
        )
    return Paths(*arrays)


@helper
def _split(regressions: Regressions, origin: Ints, owner: Ints, fold: Ints, shared: bool) -> Split:
    """A lane takes regression `owner`, from its column `origin` on, and leaves out `fold`.

    An owner of −1 leaves the lane empty, and a fold of −1 leaves nothing out.
    """
    grams, totals, windows, weights = regressions
    p, m, depth = grams.shape[2], 0, 1 if shared else WIDTH
    for r in owner:
        m = m if r < 0 else max(m, windows[r, 1] - origin[r])
    m += m % 2
    total, held_out = np.zeros((m + 2, m + 2, depth)), np.zeros((m + 2, m + 2, depth))
    inside, free = np.zeros((m, WIDTH)), np.zeros((m, WIDTH))
    columns = np.zeros(m + 2, np.uint64)
    for lane in range(WIDTH):
        r = max(owner[lane], 0)  # an empty lane needs a matrix too
        for j in range(windows[r, 0], windows[r, 1] if owner[lane] >= 0 else 0):
            inside[j - origin[r], lane], free[j - origin[r], lane] = 1.0, weights[r, j]
        if lane >= depth:
            continue
        for j in range(m):
            columns[j] = min(origin[r] + j, p - 1)  # beyond its window, any column will do
        columns[m], columns[m + 1] = p - 2, p - 1
        source, k = min(r, len(grams) - 1), fold[lane]
        for i in range(m + 2):
            for j in range(m + 2):
                total[i, j, lane] = totals[source, columns[i], columns[j]]
                if k >= 0:
                    held_out[i, j, lane] = grams[source, k, columns[i], columns[j]]
    return Split(total, held_out, inside, free)


@kernel("f8[:, :, :, ::1], f8[:, :, ::1], i8[:, ::1], f8[:, ::1], b1")
def _cross_validate(
    grams: Floats, totals: Floats, windows: Ints, free: Floats, shared: bool
) -> tuple[Floats, Floats, Floats, Floats, Floats, bool]:
    regressions, count = Regressions(grams, totals, windows, free), len(windows)
    _, folds, p, _ = grams.shape
    runs = folds if shared else (count * folds + WIDTH - 1) // WIDTH
    owners, left_out = np.full((runs + 1, WIDTH), -1), np.full((runs + 1, WIDTH), -1)
    origin, first = np.zeros(count, np.int64), p
    for r in range(count):
        first = min(first, windows[r, 0])
    for r in range(count):
        origin[r] = first if shared else windows[r, 0]
        owners[runs, r] = r  # the last run is the full data's
        for k in range(folds):
            run, lane = (k, r) if shared else divmod(r * folds + k, WIDTH)
            owners[run, lane], left_out[run, lane] = r, k

    whole = _split(regressions, origin, owners[runs], left_out[runs], shared)
    full, widest = standardize(whole), len(whole.free)
    top, tops, steps = np.zeros(WIDTH), np.zeros(WIDTH), np.zeros(WIDTH, np.int64)
    store(top, 0, largest_penalty(whole, full))
    fits = np.empty((runs + 1, STEPS, widest + 2, WIDTH))
    errors, losses, every_column = np.zeros((count, STEPS)), np.zeros(WIDTH), np.arange(widest + 2)
    sizes, converged = np.zeros(runs, np.int64), True
    for run in range(runs):
        owner, path = owners[run], fits[run]
        split = _split(regressions, origin, owner, left_out[run], shared)
        training, m = standardize(split), len(split.free)
        for lane in range(WIDTH):
            tops[lane], steps[lane] = top[max(owner[lane], 0)], STEPS * (owner[lane] >= 0)
        for i in range(STEPS * (widest + 2) if owner[WIDTH - 1] < 0 else 0):
            store(path, i, spread(0.0))  # for the empty lanes
        converged &= descend(training, split.inside, tops, steps, path)
        sizes[run] = m
        for step in range(STEPS):
            fit = path[step]
            to_residual(split, training, fit)
            store(losses, 0, sum_of_squares(split.held_out, fit, every_column))
            for lane in range(WIDTH):
                if owner[lane] >= 0:
                    errors[owner[lane], step] += losses[lane]

    residuals, least, n = np.zeros((count, folds, p)), np.zeros(WIDTH), totals[0, -1, -1]
    for lane in range(WIDTH):
        steps[lane] = 0
    for r in range(count):
        best = 0
        for step in range(STEPS):
            errors[r, step] /= n
            best = step if errors[r, step] < errors[r, best] else best
        steps[r], least[r] = best + 1, errors[r, best]  # no vote is read at a smaller penalty
        for k in range(folds):
            run, lane = (k, r) if shared else divmod(r * folds + k, WIDTH)
            for j in range(windows[r, 0], windows[r, 1]):
                residuals[r, k, j] = fits[run, best, j - origin[r], lane]
            residuals[r, k, -2], residuals[r, k, -1] = 1.0, fits[run, best, sizes[run] + 1, lane]

    converged &= descend(full, whole.inside, top, steps, fits[runs])
    coefficients = np.zeros((count, STEPS, windows[0, 1] - windows[0, 0]))
    for r in range(count):
        start, stop = windows[r, 0], windows[r, 1]
        for step in range(steps[r]):
            for j in range(stop - start):
                coefficients[r, step, j] = fits[runs, step, start - origin[r] + j, r]
    return top[:count], errors, least, coefficients, residuals, converged
