"""Stages 3 and 4: each window votes on which instruments belong together, and teams form."""

import logging
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.progress import Progress
from teamiv.estimators.numerics.threads import parallel_map
from teamiv.estimators.team.error_se import Residuals, error_se, residuals_of_rows
from teamiv.estimators.team.windows import WINDOWS, cost, window_groups

SE_MULTIPLES = (1.0, 0.5, 0.25, 0.1)
ZERO = 1e-6  # in SDs of y per SD of the instrument

_GROUPS_PER_PASS = 128  # bounds the memory held until the rows give the SEs

logger = logging.getLogger(__name__)


class _Fits(NamedTuple):
    errors: Floats
    signs: Any
    """Windows by penalties by places in the window: −1, 0 or 1."""
    best_residuals: Residuals


def teamness(data: IVData, windows: str, part: int = 0, parts: int = 1) -> Floats:
    """Sum over windows: +1 for a pair both at zero, 0 for one non-zero sign, −1 otherwise.

    The instruments of `data` must already be oriented and in ridge order. The groups of windows are
    dealt to the `parts` back and forth. No group's arithmetic depends on another's, and votes are
    whole quarters, so the parts add up to exactly the whole.
    """
    turns = (part, 2 * parts - 1 - part)
    groups = [group for g, group in enumerate(window_groups(data.L)) if g % (2 * parts) in turns]
    progress = Progress(logger, "TEAM-IV windows", sum(map(cost, groups)))
    total = np.zeros((data.L, data.L))
    passes = -(-len(groups) // _GROUPS_PER_PASS)
    for some in (groups[first::passes] for first in range(passes)):
        fits = list(parallel_map(partial(_fit, data, windows, progress), some, data.rows.threads))
        ses = error_se(data, [fit.best_residuals for fit in fits])
        for group, fit, se in zip(some, fits, ses, strict=True):
            _add_votes(group, fit.errors, fit.best_residuals.mean_square, se, fit.signs, total)
    total.flat[:: data.L + 1] = 0
    return total


def form_teams(teamness: Floats) -> Mask:
    """Each instrument with all whose teamness with it is positive; no repeats, no teams of one."""
    rows = (teamness > 0) | np.eye(len(teamness), dtype=bool)
    distinct = dict.fromkeys(tuple(row) for row in rows.tolist() if sum(row) > 1)
    return np.array(list(distinct), bool).reshape(-1, len(teamness))


def _fit(data: IVData, windows: str, progress: Progress, group: Ints) -> _Fits:
    paths = WINDOWS[windows](data, group)
    progress.advance(cost(group))
    signs = (paths.coefficients > ZERO).view(np.int8) - (paths.coefficients < -ZERO).view(np.int8)
    return _Fits(paths.errors, signs, residuals_of_rows(data, paths))


@kernel("i8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i1[:, :, ::1], f8[:, ::1]")
def _add_votes(
    group: Ints, errors: Floats, least: Floats, se: Floats, signs: Any, total: Floats
) -> None:
    """For each SE multiple, a window votes by its signs at the largest penalty within reach."""
    for r in range(len(group)):
        start, stop, step = group[r, 0], group[r, 1], 0
        for multiple in SE_MULTIPLES:  # falling, so the search goes on where it stopped
            while errors[r, step] > least[r] + multiple * se[r]:
                step += 1
            sign = signs[r, step]
            for i in range(stop - start):
                row, if_same = total[start + i, start:stop], 1.0 if sign[i] == 0 else 0.0
                for j in range(stop - start):
                    row[j] += (if_same if sign[j] == sign[i] else -1.0) / len(SE_MULTIPLES)
