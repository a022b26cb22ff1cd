"""One figure of all outcomes: a forest plot, under a map of the p-values where they are many."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from teamiv.report.figures import style
from teamiv.report.figures.forest import draw_row, set_axis
from teamiv.report.numbers import p_value
from teamiv.report.phenome.view import FDR, PhenomeView

MOST_ROWS = 30
CLEAREST = 15
"""How many of more outcomes than that get a row."""
_LEAST_P = 1e-30
_AXES = {
    "difference": "SDs of the outcome",
    "risk_difference": "Risk difference",
    "log_odds_ratio": "Odds ratio",
    "log_hazard_ratio": "Hazard ratio",
}


def overview(view: PhenomeView) -> Figure:
    if view.leading.beta.isna().all():
        return style.empty(f"{view.method(view.lead)} gave no estimate.")
    many = len(view.leading) > MOST_ROWS
    rows = view.ranked[view.ranked.beta.notna()].head(CLEAREST) if many else view.ranked
    scales = pd.Series([view.each[name].scale for name in rows.outcome], rows.index)
    blocks = {scale: rows[scales == scale] for scale in _AXES if (scales == scale).any()}
    heights = ([2.3] if many else []) + [0.21 * (len(block) + 0.5) for block in blocks.values()]
    figure = Figure(figsize=(style.WIDTH, 0.9 + sum(heights) + 0.62 * len(heights)))
    figure.set_layout_engine("constrained")
    # Apart, the map spans the page, and is not indented by the outcomes' names.
    below: Any = figure
    if many:
        shares = [heights[0] + 0.5, sum(heights[1:]) + 0.62 * len(blocks) + 0.25]
        above, below = np.ravel(figure.subfigures(2, height_ratios=shares))  # type: ignore[arg-type]
        _map(above.subplots(), view)
    grid = below.subplots(len(blocks), squeeze=False, height_ratios=heights[many:])[:, 0]
    for axes, (scale, block) in zip(grid, blocks.items(), strict=True):
        _forest(axes, view, scale, block)
    if many:
        grid[0].set_title(f"The {len(rows)} smallest p-values", loc="left")
    for discovered in (True, False):
        label = f"q < {FDR:g}" if discovered else "Other outcomes"
        grid[0].plot([], [], "o", label=label, **_look(discovered))
    grid[0].plot([], [], "-", color=style.GREY, label=f"95% set of {view.method(view.lead)}")
    style.legend_below(figure, grid[0])
    return figure


def caption(view: PhenomeView) -> str:
    forest = "Effects are per SD of the exposure. An arrow marks a set that runs beyond the axis."
    if len(view.leading) <= MOST_ROWS:
        return f"Each outcome, from the smallest p-value. {forest}"
    return (
        "Above, each outcome's p-value on the side of its effect; those beyond the dashed lines "
        f"are picked out, and a triangle stands for p < 10⁻³⁰. Below, the clearest. {forest}"
    )


def _look(discovered: bool) -> dict[str, Any]:
    colour = style.VERMILION if discovered else style.GREY
    return {"color": colour, "mfc": colour if discovered else "white"}


def _map(axes: Axes, view: PhenomeView) -> None:
    rows = view.leading
    places = np.arange(1, len(rows) + 1)
    p = rows.p_value.to_numpy(float)
    heights = -np.log10(np.maximum(p, _LEAST_P)) * np.sign(rows.beta.to_numpy(float))
    discovered, size = (rows.q_value < FDR).to_numpy(), 4.5 if len(rows) < 300 else 3
    for picked in (False, True):
        for marker, kind in (("o", p >= _LEAST_P), ("^", heights >= 30), ("v", heights <= -30)):
            at = kind & (discovered == picked)
            axes.plot(places[at], heights[at], marker, ms=size, mew=0.6, ls="", **_look(picked))
    # The p-value up to which outcomes are picked out, or would be if there were one.
    if tested := int(rows.q_value.count()):
        limit = -math.log10(FDR * max(discovered.sum(), 1) / tested)
        for side in (limit, -limit):
            axes.axhline(side, color=style.VERMILION, lw=0.7, ls="--")
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlim(1 - 0.015 * len(rows), 1.015 * len(rows))
    axes.set(xlabel="Outcome, in the order of the table of outcomes")
    axes.set_ylabel("−log₁₀ p\n← lowered     raised →")
    axes.set_title(f"All {len(rows):,} outcomes", loc="left")


def _forest(axes: Axes, view: PhenomeView, scale: str, rows: pd.DataFrame) -> None:
    factors = [_per_sd(view, name, scale) for name in rows.outcome]
    points = rows.beta.to_numpy(float) * factors
    sets = [np.reshape(ends, (-1, 2)) * by for ends, by in zip(rows.conf_set, factors, strict=True)]
    set_axis(axes, points, sets, scale.startswith("log_"))
    for place, row in enumerate(rows.itertuples()):
        look = _look(row.q_value < FDR)
        text = f"q {p_value(row.q_value)}" if row.q_value >= 0 else ""
        if math.isnan(points[place]):
            text = f"{text}, SD masked" if row.status == "ok" else "no estimate"
        draw_row(axes, place, sets[place], text, look["color"])
        axes.plot(points[place], place, "o", ms=5, **look)
    labels = [style.wrap(view.label(name), 999) for name in rows.outcome]
    short = [text if len(text) <= 32 else f"{text[:19]}…{text[-12:]}" for text in labels]
    axes.set_yticks(range(len(rows)), short, fontsize=8.5)
    axes.set_xlabel(style.wrap(f"{_AXES[scale]} per SD of {view.exposure}", 62), size=9)


def _per_sd(view: PhenomeView, outcome: str, scale: str) -> float:
    """Outcomes in any units can then share an axis."""
    cohort = view.each[outcome].cohort
    return cohort.exposure_sd / (cohort.outcome_sd if scale == "difference" else 1)
