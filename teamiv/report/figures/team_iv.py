"""How TEAM-IV decided: the order, the teamness and the teams' risks."""

import numpy as np
from matplotlib.figure import Figure

from teamiv.report.figures import style
from teamiv.report.numbers import figure as number
from teamiv.report.view import View
from teamiv.report.vocabulary import why

_MOST_TEAMS = 20


def ridge_order(view: View) -> Figure:
    rows = view.fits.variants.assign(valid=view.instruments("team_iv").valid)
    rows = rows.sort_values("ridge_rank")
    figure, axes = style.canvas(3.6)
    size = 6 if len(rows) <= style.MOST_NAMES else 3
    for chosen, label, colour, marker in style.verdicts(rows.valid):
        part = rows[chosen]
        axes.plot(part.ridge_rank, part.ridge_alpha, marker, color=colour, ms=size, label=label)
    axes.axhline(0, color=style.GREY, lw=0.6)
    axes.grid(axis="x")
    style.name_ticks(
        axes.xaxis, list(rows.variant), rotation=50, ha="right", rotation_mode="anchor"
    )
    # TEAM-IV selects on a linear scale, whatever the scale of its estimate.
    linear = {"binary": "risk difference", "survival": "martingale residual"}
    unit = linear.get(view.analysis.outcome_type or "", view.outcome_unit)
    axes.set_ylabel(style.wrap(f"Ridge direct effect per allele ({unit})", 26))
    style.legend_below(figure, axes)
    return figure


def teamness(view: View) -> Figure:
    order = np.argsort(view.fits.variants.ridge_rank.to_numpy())
    names = list(view.fits.variants.variant.iloc[order])
    matrix = np.array(view.fits.teamness, float)[np.ix_(order, order)]
    L, reach = len(names), max(np.abs(matrix).max(), 1)
    np.fill_diagonal(matrix, np.nan)
    figure, axes = style.canvas(3.2 if L <= 5 else 5)
    axes.set_facecolor("#bbbbbb")
    edges = (0.5, L + 0.5, L + 0.5, 0.5)
    image = axes.imshow(
        matrix, cmap="RdBu", vmin=-reach, vmax=reach, extent=edges, interpolation="nearest"
    )
    if L <= 12:
        for (j, k), value in np.ndenumerate(matrix):
            if j != k:
                ink = "white" if abs(value) > 0.6 * reach else "black"
                text = f"{value:zg}".replace("-", "−")
                axes.text(
                    k + 1,
                    j + 1,
                    text,
                    ha="center",
                    va="center",
                    color=ink,
                    fontsize=6.5 if L > 6 else 9,
                )
    style.name_ticks(axes.xaxis, names, rotation=50, ha="right", rotation_mode="anchor")
    style.name_ticks(axes.yaxis, names)
    figure.colorbar(image, shrink=0.8, label="Teamness (above 0: teammates)")
    return figure


def team_risks(view: View) -> Figure:
    teams = view.fits.teams
    shown = teams.head(_MOST_TEAMS)
    if teams.empty:
        return style.empty(f"There is no risk to compare: {why('no_team')}.")
    figure, axes = style.canvas(1.7 + 0.24 * len(shown))
    for chosen, label, colour, marker in (
        (shown.selected, "United", style.BLUE, "o"),
        (~shown.selected, "Left out", style.VERMILION, "X"),
    ):
        if chosen.any():
            part = shown[chosen]
            axes.errorbar(
                part.risk, part.team, xerr=part.risk_se, fmt=marker, color=colour, label=label
            )
    line = f"Lowest risk + {view.analysis.se_multiple:g} SE"
    axes.axvline(view.fits.risk_threshold, color=style.BLACK, ls="--", lw=1, label=line)
    labels = [f"Team {t.team}: {t.size} variants, β = {number(t.beta)}" for t in shown.itertuples()]
    axes.set_yticks(shown.team, labels)
    axes.locator_params(axis="x", nbins=5)
    axes.set(ylim=(len(shown) + 0.6, 0.4), xlabel="Cross-validated mean squared error ± SE")
    if len(teams) > len(shown):
        axes.set_title(f"The best {len(shown)} of {len(teams)} teams")
    style.legend_below(figure, axes)
    return figure
