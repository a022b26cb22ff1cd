"""The regressions of stage 3, one for each window of the ordered instruments.

A window's regression is given as a map: the matrix that turns the columns [Z, d, y, 1] into its
own columns [free, Z_W, padding, y, 1]. Its Gram matrices follow with no pass over the rows.
"""

from collections.abc import Callable

import numpy as np

from teamiv.estimators.data import ONE, D, IVData, Y
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.linalg import solve_subsets


def all_windows(L: int) -> tuple[Ints, Ints]:
    """The start and width of every contiguous window of odd width from 3, narrowest first."""
    widths = np.arange(3, L + 1, 2)
    counts = L - widths + 1
    return np.concatenate([np.arange(count) for count in counts]), np.repeat(widths, counts)


def membership(starts: Ints, widths: Ints, L: int) -> Mask:
    """Windows by instruments."""
    offset = np.arange(L) - starts[:, None]
    return (offset >= 0) & (offset < widths[:, None])


def marginal(data: IVData, starts: Ints, widths: Ints) -> Floats:
    """As published: y on Z_W and on d_hom projected on Z_W, which is free."""
    maps = _selection(data.L, starts, widths)
    gram = data.gram[:D, :D]
    with_row_sums = gram @ (data.scale[:D, None] / data.scale[:D].max())
    maps[:, :D, :1] = solve_subsets(gram, with_row_sums, membership(starts, widths, data.L))
    return maps


def conditional(data: IVData, starts: Ints, widths: Ints) -> Floats:
    """This project's extension: the other instruments are partialled out of y and Z_W.

    The free column is the sum of the residualized window.
    """
    maps = _selection(data.L, starts, widths)
    form = data.least_squares
    # The residuals of Z_W on the other instruments are Z U[:, W] U[W, W]⁻¹.
    members = membership(starts, widths, data.L)
    residualize = solve_subsets(form.inverse, form.inverse, members).swapaxes(1, 2)
    maps[:, :D, 1:Y] = residualize @ maps[:, :D, 1:Y]
    maps[:, :D, 0] = residualize @ (data.scale[:D] / data.scale[:D].max())
    maps[:, :D, Y] = residualize @ form.slopes[:, 1] - form.slopes[:, 1]
    return maps


WINDOWS: dict[str, Callable[[IVData, Ints, Ints], Floats]] = {
    "marginal": marginal,
    "conditional": conditional,
}


def _selection(L: int, starts: Ints, widths: Ints) -> Floats:
    maps = np.zeros((len(starts), L + 3, widths.max() + 3))
    window, place = np.nonzero(np.arange(widths.max()) < widths[:, None])
    maps[window, starts[window] + place, 1 + place] = 1
    maps[:, Y, Y] = maps[:, ONE, ONE] = 1
    return maps
