"""Forest plots: of the methods, and of the strata."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from teamiv.report.figures import style
from teamiv.report.figures.forest import draw_row, set_axis
from teamiv.report.view import View
from teamiv.report.vocabulary import WEAK

_STRATA_METHODS = ("allele_score", "team_iv", "tsls", "tsri")
_MOST_LEVELS = 15


def forest(view: View) -> Figure:
    panels = [(one, one.applicable) for one in view.each_exposure]
    return _panels([(one, rows, [*map(one.method, rows.method)]) for one, rows in panels])


def strata(view: View) -> Figure:
    """The whole sample and each level, for the leading methods."""
    panels = []
    for one in view.each_exposure:
        run = list(one.applicable.method)
        leading = [m for m in run if m == one.lead or m in _STRATA_METHODS]
        methods = leading or run[:3]
        levels = one.of_exposure(view.more["strata"].estimates)
        blocks, labels = [], []
        for method in methods:
            rows = levels[levels.method == method].head(_MOST_LEVELS)
            blocks += [one.estimates.loc[[method]], rows]
            labels.append(f"{one.method(method)}, everyone")
            labels += [one.level(one.analysis.strata or "", level)[:30] for level in rows.part]
        panels.append((one, pd.concat(blocks), labels))
    return _panels(panels)


def _panels(panels: Sequence[tuple[View, pd.DataFrame, list[str]]]) -> Figure:
    height = 0.8 + sum(0.7 + 0.27 * len(rows) for _, rows, _ in panels)
    figure, grid = style.canvas(height, len(panels), squeeze=False)
    for axes, (view, rows, labels) in zip(grid[:, 0], panels, strict=True):
        _draw_rows(axes, view, rows, labels)
        axes.set_xlabel(style.wrap(view.effect_heading, 56))
    if any(map(view.caveat, rows.method)):
        axes.plot([], [], "s", color=style.GREY, mfc="white", label="Made for two samples")
    style.legend_below(figure, axes, 2)
    return figure


def _draw_rows(axes: Axes, view: View, rows: pd.DataFrame, labels: list[str]) -> None:
    truth = view.analysis.true_effect
    set_axis(axes, [*rows.beta, truth or 0], list(rows.conf_set), bool(view.ratio))
    for place, row in enumerate(rows.itertuples()):
        colour, marker = style.look(row.method)
        dashes = "--" if row.interval_basis == "given_selection" else "-"
        text = view.number(row.beta) if row.status == "ok" else "no estimate"
        draw_row(axes, place, row.conf_set, text, colour, dashes)
        fill = "white" if view.caveat(row.method) else colour
        size = 11 if marker == "*" else 6
        axes.plot(row.beta, place, marker, color=colour, mfc=fill, ms=size)
    axes.plot([], [], "-", color=style.GREY, label="95% set")
    if (rows.interval_basis == "given_selection").any():
        axes.plot([], [], "--", color=style.GREY, label="95% interval that ignores selection")
    if truth is not None:
        axes.axvline(truth, color=style.BLACK, ls=":", lw=1.2, label="True effect")
    if rows.weak_bias.any():
        axes.plot([], [], " ", label=f"{WEAK} Biased by weak variants")
    marked = zip(labels, rows.weak_bias, strict=True)
    axes.set_yticks(range(len(rows)), [label + (WEAK if weak else "") for label, weak in marked])
