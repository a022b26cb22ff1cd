"""Stages 3 and 4: each window votes on which instruments belong together, and teams form."""

import logging
from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.data import D, IVData
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.rows import add_fourth_powers, parallel_map
from teamiv.estimators.progress import Progress
from teamiv.estimators.team import mcp
from teamiv.estimators.team.windows import WINDOWS, all_windows, membership

SE_MULTIPLES = np.array([1.0, 0.5, 0.25, 0.1])
ZERO = 1e-6  # in SDs of y per SD of the instrument

_WINDOWS_PER_PASS = 4096  # bounds the memory held until the rows give the SEs
_BATCH_CELLS = 1 << 18  # bounds the memory of one call of the solver
_TILE = 96  # windows whose residuals are formed together

logger = logging.getLogger(__name__)


class _Fits(NamedTuple):
    errors: Floats
    signs: Any
    """Windows by penalties by places in the window: −1, 0 or 1."""
    best_residuals: Floats


def teamness(data: IVData, windows: str, part: int = 0, parts: int = 1) -> Floats:
    """Sum over windows: +1 for a pair both at zero, 0 for one non-zero sign, −1 otherwise.

    The instruments of `data` must already be oriented and in ridge order. The windows are dealt to
    the `parts` in turn. Votes are whole quarters, so the parts add up with no rounding.
    """
    starts, widths = (every[part::parts] for every in all_windows(data.L))
    progress = Progress(logger, "TEAM-IV windows", float(np.square(widths).sum()))
    total = np.zeros((data.L, data.L))
    for first in range(0, len(starts), _WINDOWS_PER_PASS):
        some = slice(first, first + _WINDOWS_PER_PASS)
        votes = _votes(data, windows, starts[some], widths[some], progress)
        inside = membership(starts[some], widths[some], data.L).astype(float)
        for sign, worth in ((0, 2.0), (1, 1.0), (-1, 1.0)):
            agree = ((votes == sign) * inside[:, None]).reshape(-1, data.L)
            total += worth / len(SE_MULTIPLES) * (agree.T @ agree)
        total -= inside.T @ inside
    np.fill_diagonal(total, 0)
    return total


def form_teams(teamness: Floats) -> Mask:
    """Each instrument with all whose teamness with it is positive; no repeats, no teams of one."""
    rows = (teamness > 0) | np.eye(len(teamness), dtype=bool)
    distinct = {row.tobytes(): row for row in rows[rows.sum(axis=1) > 1]}
    return np.array(list(distinct.values()), bool).reshape(-1, len(teamness))


def _votes(data: IVData, windows: str, starts: Ints, widths: Ints, progress: Progress) -> Any:
    """Windows by SE multiples by instruments: the sign of α̂ at the largest penalty within reach."""

    def fit(batch: slice) -> _Fits:
        maps = WINDOWS[windows](data, starts[batch], widths[batch])
        grams = maps.swapaxes(1, 2)[:, None] @ data.grams @ maps[:, None]
        paths = mcp.cross_validate(grams, widths[batch] + 1)
        alpha = paths.coefficients[:, :, 1:]
        signs = (alpha > ZERO).view(np.int8) - (alpha < -ZERO).view(np.int8)
        progress.advance(float(np.square(widths[batch]).sum()))
        return _Fits(paths.errors, signs, paths.best_residuals @ maps.swapaxes(1, 2))

    batches = _batches(widths, data)
    fits = list(parallel_map(fit, batches, data.rows.threads))
    errors = np.concatenate([part.errors for part in fits])
    least = errors.min(axis=1)
    se = error_se(data, np.concatenate([part.best_residuals for part in fits]), least)
    reach = least[:, None] + se[:, None] * SE_MULTIPLES
    chosen = (errors[:, None] <= reach[:, :, None]).argmax(axis=2)

    votes = np.zeros((len(starts), len(SE_MULTIPLES), data.L), np.int8)
    for batch, part in zip(batches, fits, strict=True):
        window, place = np.nonzero(np.arange(part.signs.shape[2]) < widths[batch, None])
        picked = part.signs[np.arange(len(part.signs))[:, None], chosen[batch]]
        votes[batch][window, :, starts[batch][window] + place] = picked[window, :, place]
    return votes


def error_se(data: IVData, residuals: Floats, mean_square: Floats) -> Floats:
    """The SD of the n held-out squared residuals over √n, for all windows in one pass."""
    weights = residuals.swapaxes(0, 1) @ data.standardizer.T
    tiles = []
    for windows in _neighbours(residuals):
        used = np.flatnonzero(weights[:, windows].any(axis=(0, 1)))
        columns = slice(None) if len(used) > 0.8 * weights.shape[2] else used
        tiles.append((windows, columns, np.ascontiguousarray(weights[:, windows][:, :, columns])))

    def summand(blocks: list[Floats]) -> Floats:
        sums = np.empty(len(residuals))
        for windows, columns, tile in tiles:
            own = np.zeros(len(windows))
            for block, fold_weights in zip(blocks, tile, strict=True):
                add_fourth_powers(fold_weights @ block.T[columns], own)
            sums[windows] = own
        return sums

    variance = (data.rows.total(summand) - data.n * mean_square**2) / (data.n - 1)
    return np.sqrt(np.maximum(variance, 0) / data.n)


def _neighbours(residuals: Floats) -> list[Ints]:
    """Groups of windows that use nearly the same instruments, and so can skip all the others."""
    if len(residuals) <= _TILE:
        return [np.arange(len(residuals))]
    used = np.count_nonzero(residuals[:, :, :D], axis=1) > 0
    first, last = used.argmax(axis=1), -used[:, ::-1].argmax(axis=1)
    order = np.lexsort((last, first // 12))
    return [order[start : start + _TILE] for start in range(0, len(order), _TILE)]


def _batches(widths: Ints, data: IVData) -> list[slice]:
    cells = np.cumsum((widths + 3) * (data.L + 3) * len(data.grams))
    # Eight windows at five folds fill the solver's lanes exactly.
    ends = np.flatnonzero(np.diff(cells[::8] // _BATCH_CELLS)) * 8 + 8
    return [slice(a, b) for a, b in zip([0, *ends], [*ends, len(widths)], strict=True)]
