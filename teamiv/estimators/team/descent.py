"""The MCP path by cyclic coordinate descent, for a regression in each lane.

Every lane takes exactly the steps of the plain algorithm, whose order is part of the method, as
the penalty is not convex: it sweeps its active columns until they settle, then the waiting ones
for entrants. With none, it goes on to its next penalty, and does not wait for the other lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import helper, inlined
from teamiv.estimators.numerics.vectors import (
    WIDTH,
    entry,
    first_lane,
    lanes_set,
    less_products,
    load,
    magnitude,
    spread,
    store,
)
from teamiv.estimators.team.training import Training

CONCAVITY = 3.0
STEPS = 100
RATIO = 1e-3 ** (1 / (STEPS - 1))  # of each penalty to the one before
MAX_SWEEPS = 10_000  # for one penalty

_SLOPE = CONCAVITY / (CONCAVITY - 1)


class _State(NamedTuple):
    coef: Floats
    grad: Floats
    slope: Floats
    """_SLOPE for an active column, and 0, which holds a coefficient at 0, for any other."""
    waiting: Floats
    """1 for a column that may yet enter."""
    listed: Ints
    """The columns that are active in some lane, in order."""
    before: Ints
    """How many of those come before each column, and before the end."""


@inlined
def _threshold(z: Any, penalty: Any, slope: Any, zero: Any) -> Any:
    """Firm thresholding: 0 up to λ, then rising to meet z at ψλ. For lanes or plain numbers."""
    cut = slope * penalty
    return min(max(min(z, slope * z - cut), zero), max(z, slope * z + cut))


@inlined
def _move(state: _State, j: int, gradient: Any, penalty: Any) -> Any:
    old = load(state.coef, j)
    new = _threshold(gradient + old, penalty, load(state.slope, j), spread(0.0))
    store(state.coef, j, new)
    return new - old


@inlined
def _sweep(state: _State, corr: Floats, free: Floats, penalty: Any, shifts: Floats) -> Any:
    """Update the free and the active columns. Returns the largest shift and waiting gradient."""
    m, grad, listed, before = len(corr), state.grad, state.listed, state.before
    free_shift = load(grad, m)
    store(state.coef, m, load(state.coef, m) + free_shift)
    change, pull = magnitude(free_shift), spread(0.0)
    # A gradient takes in the earlier shifts when its turn comes, and the others at the end.
    for j in range(0, m, 2):
        a = load(grad, j) - load(free, j) * free_shift
        b = load(grad, j + 1) - load(free, j + 1) * free_shift
        a, b = less_products(a, b, corr, j, listed, shifts, 0, before[np.uint64(j)])
        store(grad, j, a)
        store(grad, j + 1, b)
        first = _move(state, j, a, penalty)
        store(shifts, before[np.uint64(j)], first)
        second = _move(state, j + 1, b - entry(corr, j + 1, j) * first, penalty)
        store(shifts, before[np.uint64(j + 1)], second)
        change = max(change, max(magnitude(first), magnitude(second)))
    a = load(grad, m) - load(free, m) * free_shift
    for c in range(before[m]):
        a = a - load(free, listed[c]) * load(shifts, c)
    store(grad, m, a)
    for j in range(0, m, 2):
        a, b = load(grad, j), load(grad, j + 1)
        a, b = less_products(a, b, corr, j, listed, shifts, before[np.uint64(j)], before[m])
        store(grad, j, a)
        store(grad, j + 1, b)
        a, b = magnitude(a) * load(state.waiting, j), magnitude(b) * load(state.waiting, j + 1)
        pull = max(pull, max(a, b))
    return change, pull


@inlined
def _admit(state: _State, corr: Floats, free: Floats, penalty: float, lane: int) -> None:
    """Sweep one lane's waiting columns. Those that move become active."""
    m, grad, own = len(corr), state.grad, min(lane, corr.shape[2] - 1)
    for j in range(m):
        if abs(grad[j, lane]) * state.waiting[j, lane] > penalty:
            shift = state.coef[j, lane] = _threshold(grad[j, lane], penalty, _SLOPE, 0.0)
            state.slope[j, lane], state.waiting[j, lane] = _SLOPE, 0.0
            grad[m, lane] -= shift * free[j, lane]
            for k in range(m):
                grad[k, lane] -= shift * corr[j, k, own]
            place = state.before[j]
            if place == state.before[j + 1]:
                for c in range(state.before[m], place, -1):
                    state.listed[c] = state.listed[c - 1]
                state.listed[place] = j
                for k in range(j + 1, m + 1):
                    state.before[k] += 1


@helper
def descend(training: Training, inside: Floats, top: Floats, steps: Ints, path: Floats) -> bool:
    """Fill `path[step, column, lane]` for each lane's `steps` penalties, falling from `top`.

    The free column comes last. `training.with_y` is used up. Returns whether every fit converged.
    """
    corr, free, grad = training.corr, training.with_free, training.with_y
    m = len(corr)
    coef, slope = np.zeros((m + 1, WIDTH)), np.zeros((m, WIDTH))
    waiting, shifts = np.zeros((m, WIDTH)), np.zeros((m, WIDTH))
    listed, before = np.zeros(m, np.int64), np.zeros(m + 1, np.int64)
    state = _State(coef, grad, slope, waiting, listed, before)
    step, began, penalty = (
        np.zeros(len(top), np.int64),
        np.zeros(len(top), np.int64),
        np.zeros(len(top)),
    )
    store(penalty, 0, load(top, 0))
    for j in range(m):
        store(waiting, j, load(inside, j))
    running, sweep, converged = 0, 0, True  # a set of lanes has a bit for each
    for lane in range(WIDTH):
        running |= (steps[lane] > 0) << lane

    while running:
        change, pull = _sweep(state, corr, free, load(penalty, 0), shifts)
        settled = running & ~lanes_set(change > load(training.tolerance, 0))
        entering = settled & lanes_set(pull > load(penalty, 0))
        ended, sweep = settled ^ entering, sweep + 1
        for lane in range(WIDTH if sweep > MAX_SWEEPS else 0):
            if running >> lane & 1 and sweep - began[lane] > MAX_SWEEPS:
                ended, converged = ended | 1 << lane, False
        while entering:
            lane = first_lane(entering)
            _admit(state, corr, free, penalty[lane], lane)
            entering &= entering - 1
        while ended:
            own = np.uint64(first_lane(ended))
            at = np.uint64(step[own])
            for j in range(m + 1):
                path[at, j, own] = coef[j, own]
            penalty[own] *= RATIO
            step[own], began[own] = step[own] + 1, sweep
            running ^= (step[own] == steps[own]) * (ended & -ended)
            ended &= ended - 1
    return converged
