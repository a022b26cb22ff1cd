"""The variants' effects on the outcome against those on the exposure."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from teamiv.report.figures import style
from teamiv.report.view import View
from teamiv.report.vocabulary import TEAMS

_LINES = {"tsls": ":", "tsri": ":", "sisvive": "-.", "team_iv": "-"}
_TEAM_LOOKS = {
    "valid": (style.BLUE, "o"),
    "raising": (style.VERMILION, "^"),
    "lowering": (style.PURPLE, "v"),
    "pathway_1": (style.GREEN, "D"),
    "pathway_2": (style.ORANGE, "s"),
}


def variant_effects(view: View) -> Figure:
    several = view.is_multivariable
    count = len(view.each_exposure)
    figure, panels = style.canvas(1.2 + (2.6 if several else 3.6) * count, count, squeeze=False)
    judge = view.mixture if view.result("team_iv") is None else "team_iv"
    for axes, one in zip(panels[:, 0], view.each_exposure, strict=True):
        _scatter(
            axes,
            one,
            one.of_exposure(view.fits.variants),
            style.verdicts(view.instruments(judge).valid),
        )
        axes.set_xlabel(style.wrap(f"Effect on {view.with_unit(one.exposure_column)}", 70))
    for method, dashes in (_LINES | {view.mixture: "--"}).items():
        if not several and (row := view.result(method)) is not None:
            _ray(axes, row.beta, dashes, style.look(method).colour, view.method(method))
    style.legend_below(figure, axes)
    return figure


def mixture_teams(view: View) -> Figure:
    """With several exposures, the x axis is the effect that the estimates predict through them."""
    figure, axes = style.canvas(4.8)
    rows, teams = view.of_exposure(view.fits.variants), view.teams.team
    mixture, slope = view.details[view.mixture], view.estimates.beta[view.mixture]
    label = f"Effect on {view.with_unit(view.exposure_column)}"
    if view.is_multivariable:
        predicted = sum(
            one.estimates.beta[view.mixture]
            * one.of_exposure(view.fits.variants).beta_exposure.to_numpy()
            for one in view.each_exposure
        )
        rows, slope = rows.assign(beta_exposure=predicted, se_exposure=0.0), 1.0
        label = f"Effect predicted through {view.exposures}"
    groups = [(teams == team, TEAMS[team], *look) for team, look in _TEAM_LOOKS.items()]
    _scatter(axes, view, rows, [group for group in groups if group[0].any()])
    span = _ray(axes, slope, "-", style.BLUE, view.method(view.mixture))
    if (reach := 1.96 * mixture["background"] * rows.se_outcome.median()) > 0:
        band: Any = {"color": style.BLUE, "alpha": 0.1, "lw": 0, "label": "95% of the background"}
        axes.fill_between(span, slope * span - reach, slope * span + reach, **band)
    for team, apparent in zip(("pathway_1", "pathway_2"), mixture["pathway_effects"], strict=True):
        if not view.is_multivariable and math.isfinite(apparent):
            _ray(axes, apparent, "--", _TEAM_LOOKS[team][0], None)
    axes.set_xlabel(style.wrap(label, 70))
    style.legend_below(figure, axes)
    return figure


def _scatter(
    axes: Axes, view: View, rows: pd.DataFrame, groups: Iterable[tuple[Any, str, str, str]]
) -> None:
    """Per allele that raises the x axis's effect."""
    rows = rows.reset_index(drop=True)
    sign = np.where(rows.beta_exposure < 0, -1, 1)
    x, y = rows.beta_exposure * sign, rows.beta_outcome * sign
    size, faint = next((s, f) for most, s, f in _CROWDS if len(rows) <= most)
    for chosen, label, colour, marker in groups:
        if faint:
            bars = 1.96 * rows.se_outcome[chosen], 1.96 * rows.se_exposure[chosen]
            axes.errorbar(
                x[chosen], y[chosen], *bars, fmt="none", color=colour, alpha=faint, lw=0.8
            )
        axes.plot(x[chosen], y[chosen], marker, color=colour, ms=size, label=label)
    axes.axhline(0, color=style.GREY, lw=0.6)
    axes.axvline(0, color=style.GREY, lw=0.6)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    unit = f"{view.outcome}, {view.outcome_unit}" if view.ratio else None
    axes.set_ylabel(style.wrap(f"Effect on {unit or view.with_unit(view.analysis.outcome)}", 34))


_CROWDS = ((style.MOST_NAMES, 6.0, 0.35), (200, 4.0, 0.15), (math.inf, 2.0, 0.0))
"""Up to so many variants: the size of a point, and the strength of its error bars."""


def _ray(axes: Axes, slope: float, dashes: str, colour: str, label: str | None) -> Any:
    span = np.array([0, axes.get_xlim()[1]])
    axes.plot(span, slope * span, dashes, color=colour, label=label)
    return span
