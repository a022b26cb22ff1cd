"""Forest plots: of the methods, and of the strata."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from teamiv.estimators.registry import METHODS
from teamiv.report.figures import style
from teamiv.report.tables.estimates import capital
from teamiv.report.view import View

_STRATA_METHODS = ("team_iv", "tsls", "tsri")
_MOST_LEVELS = 15


def forest(view: View) -> Figure:
    panels = [(own, own.applicable) for own in view.each_exposure]
    return _panels([(own, rows, [*map(own.method, rows.method)]) for own, rows in panels])


def strata(view: View) -> Figure:
    """The whole sample and each level, for the leading methods."""
    panels = []
    for own in view.each_exposure:
        run = list(own.applicable.method)
        methods = [m for m in run if METHODS[m].recommended or m in _STRATA_METHODS] or run[:3]
        levels = own.own(view.more["strata"].estimates)
        blocks, labels = [], []
        for method in methods:
            rows = levels[levels.method == method].head(_MOST_LEVELS)
            blocks += [own.estimates.loc[[method]], rows]
            labels.append(f"{own.method(method)}, everyone")
            labels += [own.level(own.analysis.strata or "", level)[:30] for level in rows.level]
        panels.append((own, pd.concat(blocks), labels))
    return _panels(panels)


def _panels(panels: Sequence[tuple[View, pd.DataFrame, list[str]]]) -> Figure:
    height = 0.8 + sum(0.7 + 0.27 * len(rows) for _, rows, _ in panels)
    figure, grid = style.canvas(height, len(panels), squeeze=False)
    for axes, (view, rows, labels) in zip(grid[:, 0], panels, strict=True):
        draw_rows(axes, view, rows, labels)
        axes.set_xlabel(style.wrap(capital(view.shown_effect), 56))
    if any(METHODS[method].caveat for method in rows.method):
        axes.plot([], [], "s", color=style.GREY, mfc="white", label="Made for two samples")
    style.legend_below(figure, axes, 2)
    return figure


def draw_rows(axes: Axes, view: View, rows: pd.DataFrame, labels: list[str]) -> None:
    truth, at = view.analysis.true_effect, view.shown
    low, high = _limits(rows, truth or 0, bool(view.ratio))
    for place, row in enumerate(rows.itertuples()):
        colour, marker = style.look(row.method)
        dashes = "--" if row.interval_basis == "given_selection" else "-"
        for a, b in row.conf_set:
            if a < high and b > low:
                ends = [at(max(a, low)), at(min(b, high))]
                axes.plot(ends, [place] * 2, dashes, color=colour, lw=1.6)
            for beyond, edge, arrow in ((a < low, low, "<"), (b > high, high, ">")):
                if beyond:
                    axes.plot(at(edge), place, arrow, color=colour, mfc="white", clip_on=False)
        fill = "white" if METHODS[row.method].caveat else colour
        size = 11 if marker == "*" else 6
        axes.plot(at(row.beta), place, marker, color=colour, mfc=fill, ms=size)
        text = view.number(row.beta) if row.status == "ok" else "no estimate"
        axes.text(1.03, place, text, va="center", transform=axes.get_yaxis_transform())

    axes.axvline(at(0), color=style.GREY, lw=0.8)
    axes.plot([], [], "-", color=style.GREY, label="95% set")
    if (rows.interval_basis == "given_selection").any():
        axes.plot([], [], "--", color=style.GREY, label="95% interval that ignores selection")
    if truth is not None:
        axes.axvline(at(truth), color=style.BLACK, ls=":", lw=1.2, label="True effect")
    if view.ratio:
        axes.set_xscale("log")
        steps = (1, 2, 5) if high - low < 5 else (1,)
        wide = high - low > 1.7
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=8) if wide else MaxNLocator(6))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.locator_params(axis="x", nbins=6)
    axes.set_yticks(range(len(rows)), labels)
    axes.set(xlim=(at(low), at(high)), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y")


def _limits(rows: pd.DataFrame, truth: float, logs: bool) -> tuple[float, float]:
    """One very wide set must not squeeze the rest into a line: it gets an arrow."""
    ends = [end for sets in rows.conf_set for piece in sets for end in piece]
    points = rows.beta.dropna() if rows.beta.notna().any() else pd.Series([0.0])
    finite = np.array([v for v in (0, truth, *points, *ends) if math.isfinite(v)])
    reach = 12 * max(np.nanmedian([*rows.se, np.ptp(points) / 8]), np.ptp(points) / 8, 1e-300)
    low = max(finite.min(), min(points.min() - reach, 0, truth))
    high = min(finite.max(), max(points.max() + reach, 0, truth))
    margin = 0.05 * (high - low) or 1
    most = 50 if logs else math.inf
    return max(low - margin, -most), min(high + margin, most)
