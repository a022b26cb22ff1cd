"""What every forest plot shares. Its axis is of β, and labelled with ratios where β is a log."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from teamiv.report.figures import style

Pieces = Iterable[Sequence[float]]


def set_axis(axes: Axes, points: Iterable[float], sets: Sequence[Pieces], logs: bool) -> None:
    """A row for each set. A very wide one gets an arrow, and does not squeeze the rest."""
    centres = np.array([0, *filter(math.isfinite, points)])
    each = [np.ravel(list(pieces)) for pieces in sets]
    ends = np.concatenate([centres, *(piece[np.isfinite(piece)] for piece in each)])
    widths = [np.ptp(piece) for piece in each if piece.size and np.isfinite(piece).all()]
    reach = max(3 * np.median(widths or [0]), np.ptp(centres))
    low, high = max(ends.min(), centres.min() - reach), min(ends.max(), centres.max() + reach)
    margin, most = 0.05 * (high - low) or 1, 50 if logs else math.inf
    low, high = max(low - margin, -most), min(high + margin, most)
    if logs:
        ticks = _ratio_ticks(low, high)
        axes.set_xticks(np.log(ticks), [f"{tick:g}" for tick in ticks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.set(xlim=(low, high), ylim=(len(sets) - 0.4, -0.6))
    axes.axvline(0, color=style.GREY, lw=0.8)
    axes.grid(axis="y")


def draw_row(
    axes: Axes, place: int, pieces: Pieces, text: str, colour: str, dashes: str = "-"
) -> None:
    """One set, and the text beside it."""
    low, high = axes.get_xlim()
    for a, b in pieces:
        if a < high and b > low:
            axes.plot([max(a, low), min(b, high)], [place] * 2, dashes, color=colour, lw=1.6)
        for beyond, edge, arrow in ((a < low, low, "<"), (b > high, high, ">")):
            if beyond:
                axes.plot(edge, place, arrow, color=colour, mfc="white", clip_on=False)
    axes.text(1.03, place, text, va="center", transform=axes.get_yaxis_transform())


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Round ratios, for an axis of their logs."""
    ends = math.exp(low), math.exp(high)
    if high - low < 1.7:
        ticks = list(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*ends))
    elif high - low < 5:
        ticks = [step * 10.0**power for power in range(-3, 3) for step in (1, 2, 5)]
    else:
        every = math.ceil((high - low) / 12)
        ticks = [10.0 ** (every * k) for k in range(-6, 7)]
    return [round(tick, 12) or tick for tick in ticks if ends[0] <= tick <= ends[1]]
