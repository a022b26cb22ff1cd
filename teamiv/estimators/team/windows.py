"""The regressions of stage 3, one for each window of the ordered instruments.

Windows are fitted in groups that use nearly the same instruments. None needs a pass over the rows.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from teamiv.estimators.data import ONE, D, IVData, Y
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.linalg import solve_subsets
from teamiv.estimators.numerics.vectors import WIDTH
from teamiv.estimators.team.mcp import Paths, Regressions, cross_validate

_STARTS = 4  # in a group, with 8 stops: the tightest block of 16 windows of odd width


@lru_cache(maxsize=4)
def window_groups(L: int) -> tuple[Ints, ...]:
    """The start and stop of every contiguous window of odd width from 3.

    The widest come first, among the groups and in each.
    """
    groups = []
    for first in range(0, L - 2, _STARTS):
        strip = [
            (start, stop)
            for stop in range(L, first + 2, -1)
            for start in range(first, min(first + _STARTS, stop - 2))
            if (stop - start) % 2
        ]
        for lane in range(0, len(strip), WIDTH):
            groups.append(np.array(sorted(strip[lane : lane + WIDTH], key=lambda w: w[0] - w[1])))
    return tuple(sorted(groups, key=lambda group: group[0, 0] - group[0, 1]))


def cost(group: Ints) -> int:
    """Roughly in proportion to the time that the group's fits take."""
    start, stop = group[0].tolist()
    return int(stop - start + 16) ** 2


def marginal(data: IVData, group: Ints) -> Paths:
    """As published: y on Z_W and on d_hom projected on Z_W, which is free."""
    gram = data.gram[:D, :D]
    with_row_sums = gram @ (data.scale[:D, None] / data.scale[:D].max())
    free = solve_subsets(gram, with_row_sums, _membership(group, data.L))[:, :, 0]
    grams, total = np.ascontiguousarray(data.grams), np.ascontiguousarray(data.gram)
    return cross_validate(Regressions(grams[None], total[None], group, free))


def conditional(data: IVData, group: Ints) -> Paths:
    """This project's extension: the other instruments are partialled out of y and Z_W.

    The free column is the sum of the residualized window. Each window has columns of its own, given
    as weights on [Z, d, y, 1], and its residuals are returned in those terms too.
    """
    form, widths = data.least_squares, group[:, 1] - group[:, 0]
    # The residuals of Z_W on the other instruments are Z U[:, W] U[W, W]⁻¹.
    residualize = solve_subsets(form.inverse, form.inverse, _membership(group, data.L))
    maps: Floats = np.zeros((len(group), widths[0] + 2, data.L + 3))
    free, sds = np.zeros((len(group), widths[0])), data.scale[:D] / data.scale[:D].max()
    for r, (start, stop) in enumerate(group.tolist()):
        maps[r, : stop - start, :D] = residualize[r, start:stop]
        free[r, : stop - start] = sds[start:stop]
    maps[:, Y, :D] = form.slopes[:, 1] @ residualize - form.slopes[:, 1]
    maps[:, Y, Y] = maps[:, ONE, ONE] = 1
    grams = maps[:, None] @ data.grams @ maps.swapaxes(1, 2)[:, None]
    paths = cross_validate(Regressions(grams, grams.sum(axis=1), group - group[:, :1], free))
    return paths._replace(best_residuals=paths.best_residuals @ maps)


WINDOWS: dict[str, Callable[[IVData, Ints], Paths]] = {
    "marginal": marginal,
    "conditional": conditional,
}


def _membership(group: Ints, L: int) -> Mask:
    """Windows by instruments."""
    place = np.arange(L)
    return (group[:, :1] <= place) & (place < group[:, 1:])
