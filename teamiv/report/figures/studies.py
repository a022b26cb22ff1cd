"""The figures of the stress test, the semi-synthetic study and the simulation."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from teamiv.config import Simulation
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS
from teamiv.report.figures import style
from teamiv.report.view import View
from teamiv.report.vocabulary import DESIGNS, method_label

_MOST_DOTS = 500


def stress_test(view: View) -> Figure:
    rows = view.more["stress_test"].replications
    scenarios = rows.groupby("rho_d", sort=False)
    height = 1.1 + len(scenarios) * (0.45 + 0.36 * rows.method.nunique())
    figure, panels = style.canvas(height, len(scenarios), sharex=True, squeeze=False)
    results = map(view.result, ("team_iv", "team_mixture", "tsls", "tsri"))
    reference = next((row for row in results if row is not None), None)
    for axes, (rho, scenario) in zip(panels[:, 0], scenarios, strict=True):
        _strips(axes, view, scenario)
        if reference is not None:
            label = f"{view.method(reference.method)} without pseudo-SNPs"
            axes.axvline(reference.beta, color=style.BLACK, ls="--", lw=1, label=label)
        axes.set_title(f"Correlation with the exposure, ρ = {rho:g}", loc="left")
    axes.set_xlabel(style.wrap(view.effect, 56))
    style.legend_below(figure, axes)
    return figure


def semi_synthetic(view: View) -> Figure:
    rows = view.more["semi_synthetic"].replications
    figure, axes = style.canvas(1.5 + 0.4 * rows.method.nunique())
    _strips(axes, view, rows)
    axes.axvline(rows.true_beta.iloc[0], color=style.BLACK, ls=":", lw=1.2, label="True effect")
    axes.set_xlabel(style.wrap(f"Simulated {view.effect}", 56))
    style.legend_below(figure, axes)
    return figure


def _strips(axes: Axes, view: View, rows: pd.DataFrame) -> None:
    """A dot for each replication's estimate, over a box of their quartiles."""
    applicable = ~rows.status.isin(NOT_APPLICABLE)
    methods = (rows[applicable] if applicable.any() else rows).groupby("method", sort=False)
    for place, (method, fits) in enumerate(methods):
        estimates = fits.beta.dropna().to_numpy(float)
        if not len(estimates):
            note: Any = {
                "ha": "center",
                "va": "center",
                "color": style.GREY,
                "backgroundcolor": "white",
            }
            axes.text(0.5, place, "no estimate", transform=axes.get_yaxis_transform(), **note)
            continue
        dots = estimates[:_MOST_DOTS]
        jitter = (np.arange(len(dots)) * 0.618 % 1 - 0.5) * 0.5
        colour, marker = style.look(method)
        axes.plot(dots, place + jitter, marker, color=colour, ms=3, alpha=0.6)
        low, middle, high = np.quantile(estimates, [0.25, 0.5, 0.75])
        axes.barh(place, high - low, 0.66, low, fill=False, lw=0.7, zorder=3)
        axes.vlines(middle, place - 0.33, place + 0.33, color=style.BLACK, lw=1.4, zorder=3)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(methods)), [view.method(method) for method, _ in methods])
    axes.set_ylim(len(methods) - 0.5, -0.5)


def simulation(errors: pd.DataFrame, settings: Simulation, design: str) -> Figure:
    """Mean absolute error by the number invalid, a panel for each direct effect and endogeneity."""
    rows = errors[(errors.design == design) & errors.mae_common.notna()]
    estimated = [method for method in settings.methods if method in set(rows.method)]
    resisting = [method for method in estimated if METHODS[method].resists or method == "oracle"]
    methods = resisting or estimated
    shape = len(settings.endogeneity), len(settings.direct_effect)
    figure, panels = style.canvas(
        1.6 + 2 * shape[0], *shape, sharex=True, sharey=True, squeeze=False
    )
    grid = product(settings.endogeneity, settings.direct_effect)
    for axes, (rho, effect) in zip(panels.flat, grid, strict=True):
        panel = rows[(rows.endogeneity == rho) & rows.direct_effect.isin([0, effect])]
        for method in methods:
            fits, (colour, marker) = panel[panel.method == method], style.look(method)
            fits = fits.sort_values("n_invalid")
            axes.errorbar(
                fits.n_invalid,
                fits.mae_common,
                fits.mae_common_se.fillna(0),
                marker=marker,
                color=colour,
                ls=":" if method == "oracle" else "-",
                lw=1.2,
                ms=4 if method == "team_iv" else 6,
                zorder=3 + (method in ("oracle", "team_iv")) + (method == "oracle"),
                label=method_label(method, settings.windows),
            )
        axes.set(yscale="log", xticks=settings.n_invalid)
        axes.set_title(f"Direct effect {effect:g}, endogeneity {rho:g}", fontsize=9)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(axis="y")
    for axes in panels[-1]:
        axes.set_xlabel(f"Invalid instruments, of {settings.instruments}")
    figure.supylabel("Mean absolute error (log scale)", fontsize=9.5)
    figure.suptitle(f"{DESIGNS[design]} (simulated data)", fontsize=10)
    style.legend_below(figure, panels[0, 0])
    return figure
