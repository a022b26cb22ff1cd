"""The MCP path by cyclic coordinate descent, for a regression in each lane.

Every lane takes exactly the steps of the plain algorithm, whose order is part of the method, as
the penalty is not convex. A lane that settles goes on to its next penalty without waiting.
"""

from typing import Any

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import inlined, kernel
from teamiv.estimators.numerics.lanes import (
    WIDTH,
    entry,
    in_any,
    less_products,
    load,
    magnitude,
    spread,
    store,
    where,
    with_sign,
)

CONCAVITY = 3.0
STEPS = 100
RATIO = 1e-3 ** (1 / (STEPS - 1))  # of each penalty to the one before
MAX_SWEEPS = 10_000  # for one penalty

# A column is in one of these sets, or is 0 if it is not in the lane's regression. A lane sweeps
# one of these sets at a time, or is _FINISHED.
_WAITING, _ACTIVE, _FINISHED = 1.0, 2.0, 3.0


@inlined
def _move(j: int, gradient: Any, penalty: Any, sweeping: Any, sets: Floats, coef: Floats) -> Any:
    """Update coefficient j in the lanes that are sweeping its set, and return its shift."""
    old, own, zero = load(coef, j), load(sets, j), spread(0.0)
    z = gradient + old
    # Firm thresholding: 0 up to λ, then rising to meet z at ψλ.
    size = max(magnitude(z) - penalty, zero) * spread(CONCAVITY / (CONCAVITY - 1))
    shift = where(own == sweeping, with_sign(min(size, magnitude(z)), z) - old, zero)
    store(coef, j, old + shift)
    store(sets, j, max(own, where(shift, spread(_ACTIVE), zero)))
    return shift


@kernel(
    "f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i8[::1], f8[:, :, ::1]"
)
def descend(
    corr: Floats,
    free: Floats,
    grad: Floats,
    inside: Floats,
    top: Floats,
    tolerance: Floats,
    steps: Ints,
    path: Floats,
) -> bool:
    """Fill `path[step, column, lane]` for each lane's `steps` penalties, falling from `top`.

    `corr` holds the correlations of an even number m of penalized columns, and `inside` is 1 where
    a lane uses one. Column m is the free one, with the correlations `free`. `grad` starts as Xᵀy/n
    and is overwritten. Returns whether every fit converged.
    """
    m = len(corr)
    zero = spread(0.0)
    active, waiting = spread(_ACTIVE), spread(_WAITING)
    coef, sets, shifts = np.zeros((m + 1, WIDTH)), np.empty((m, WIDTH)), np.empty((m, WIDTH))
    moved, seen = np.empty(m, np.int64), np.empty(m, np.int64)
    step, ended, left = np.zeros(WIDTH, np.int64), np.empty(WIDTH, np.int64), np.empty(WIDTH)
    flags = np.empty(WIDTH)
    for j in range(m):
        store(sets, j, load(inside, j) * waiting)
    for lane in range(WIDTH):
        left[lane] = steps[lane]
    sweeping = where(load(left, 0), active, spread(_FINISHED))
    penalty, sweeps, stuck = load(top, 0), zero, zero

    while in_any(load(left, 0)):
        free_shift = where(sweeping == active, load(grad, m), zero)
        store(coef, m, load(coef, m) + free_shift)
        change, count = magnitude(free_shift), 0
        # A gradient takes in the shifts before its column when its turn comes, and the rest after
        # the sweep. Columns that moved in no lane are left out.
        for j in range(0, m, 2):
            a = load(grad, j) - load(free, j) * free_shift
            b = load(grad, j + 1) - load(free, j + 1) * free_shift
            a, b = less_products(a, b, corr, j, moved, shifts, 0, count)
            seen[j] = count
            store(grad, j, a)
            store(grad, j + 1, b)
            first = _move(j, a, penalty, sweeping, sets, coef)
            second = _move(j + 1, b - entry(corr, j + 1, j) * first, penalty, sweeping, sets, coef)
            for k, shift in ((j, first), (j + 1, second)):
                store(shifts, count, shift)
                moved[count] = k
                count += in_any(shift)
                change = max(change, magnitude(shift))
        pull = zero
        for j in range(0, m, 2):
            a, b = load(grad, j), load(grad, j + 1)
            a, b = less_products(a, b, corr, j, moved, shifts, seen[j], count)
            store(grad, j, a)
            store(grad, j + 1, b)
            pull = max(pull, where(load(sets, j) == waiting, magnitude(a), zero))
            pull = max(pull, where(load(sets, j + 1) == waiting, magnitude(b), zero))
        a = load(grad, m) - load(free, m) * free_shift
        for c in range(count):
            a = a - load(free, moved[c]) * load(shifts, c)
        store(grad, m, a)

        # Once the active columns settle, the waiting ones get a sweep if any would enter.
        sweeps = sweeps + (sweeping == active)
        settled = where(change > load(tolerance, 0), zero, sweeping == active)
        entering = where(pull > penalty, settled, zero)
        spent = sweeps > spread(MAX_SWEEPS)
        done = max(settled - entering, spent)
        stuck = max(stuck, spent)
        sweeping = where(entering > spent, waiting, max(sweeping, active))
        if in_any(done):
            penalty = where(done, penalty * spread(RATIO), penalty)
            sweeps = where(done, zero, sweeps)
            store(left, 0, load(left, 0) - done)
            sweeping = where(load(left, 0), sweeping, spread(_FINISHED))
            store(flags, 0, done)
            count = 0
            for lane in range(WIDTH):
                ended[count] = lane
                count += flags[lane] > 0
            for c in range(count):
                own = np.uint64(ended[c])
                at = np.uint64(step[own])
                for j in range(m + 1):
                    path[at, j, own] = coef[j, own]
                step[own] += 1
    return not in_any(stuck)
