"""The regressions of stage 3, one for each window of the ordered instruments.

Windows that nearly coincide are fitted together, a window to a lane. They use nearly the same
columns and, as published, the same cross-products. No window needs a pass over the rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from teamiv.estimators.data import ONE, D, IVData, Y
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.lanes import WIDTH
from teamiv.estimators.numerics.linalg import solve_subsets
from teamiv.estimators.team.mcp import Regressions

_STARTS = 4  # in a group, with 8 ends: the tightest block of 16 windows of odd width


class Group(NamedTuple):
    """Up to WIDTH windows, each the instruments from a start up to a stop."""

    windows: list[tuple[int, int]]
    span: slice
    """The instruments in any of them."""

    @property
    def size(self) -> int:
        return int(self.span.stop - self.span.start)

    @property
    def cost(self) -> int:
        """In proportion to the time that its fits take."""
        return (self.size + 12) ** 2

    def members(self) -> Mask:
        """Lanes by the instruments of the span."""
        members = np.zeros((WIDTH, self.size), bool)
        for lane, (start, stop) in enumerate(self.windows):
            members[lane, start - self.span.start : stop - self.span.start] = True
        return members


def window_groups(L: int) -> list[Group]:
    """Every contiguous window of odd width from 3, with the costliest groups first."""
    groups = []
    for first in range(0, L - 2, _STARTS):
        strip = [
            (start, stop)
            for stop in range(L, first + 2, -1)
            for start in range(first + (stop - first + 1) % 2, min(first + _STARTS, stop - 2), 2)
        ]
        for lane in range(0, len(strip), WIDTH):
            windows = strip[lane : lane + WIDTH]
            groups.append(Group(windows, slice(first, windows[0][1])))
    return sorted(groups, key=lambda group: -group.size)


def marginal(data: IVData, group: Group) -> tuple[Regressions, Floats]:
    """As published: y on Z_W and on d_hom projected on Z_W, which is free.

    Also returns the map from the columns [Z, d, y, 1] to the regressions' own.
    """
    span, members = group.span, group.members()
    # An odd span takes in the next column, which no window uses.
    columns = np.array([*range(span.start, span.stop + group.size % 2), Y, ONE])
    with_row_sums = data.gram[span, :D] @ (data.scale[:D, None] / data.scale[:D].max())
    free = solve_subsets(data.gram[span, span], with_row_sums, members)[:, :, 0]
    grams = data.grams.take(columns, axis=1).take(columns, axis=2)[..., None]
    return Regressions(grams, _lanes(members), _lanes(free)), np.eye(data.L + 3)[:, columns]


def conditional(data: IVData, group: Group) -> tuple[Regressions, Floats]:
    """This project's extension: the other instruments are partialled out of y and Z_W.

    The free column is the sum of the residualized window. Each lane has a map of its own.
    """
    span, members, form = group.span, group.members(), data.least_squares
    # The residuals of Z_W on the other instruments are Z U[:, W] U[W, W]⁻¹.
    residualize = solve_subsets(form.inverse[span, span], form.inverse[span], members)
    inside = _lanes(members)
    maps = np.zeros((WIDTH, len(inside) + 2, data.L + 3))
    maps[:, : group.size, :D] = residualize
    maps[:, Y, :D] = form.slopes[span, 1] @ residualize - form.slopes[:, 1]
    maps[:, Y, Y] = maps[:, ONE, ONE] = 1
    grams = np.empty((len(data.grams), len(inside) + 2, len(inside) + 2, WIDTH))
    for own, gram in zip(grams, data.grams, strict=True):
        own[:] = (maps @ gram @ maps.swapaxes(1, 2)).transpose(1, 2, 0)
    free = _lanes(members * data.scale[span] / data.scale[:D].max())
    return Regressions(grams, inside, free), maps.swapaxes(1, 2)


WINDOWS: dict[str, Callable[[IVData, Group], tuple[Regressions, Floats]]] = {
    "marginal": marginal,
    "conditional": conditional,
}


def _lanes(values: Floats | Mask) -> Floats:
    """Transposed, so that the lanes come last, and padded to an even number of rows."""
    size = values.shape[1]
    padded = np.zeros((size + size % 2, WIDTH))
    padded[:size] = values.T
    return padded
