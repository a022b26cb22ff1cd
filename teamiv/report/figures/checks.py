"""The pictures of the checks: replication of the GWAS's effects, and balance."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from teamiv.analysis.records import rows_in
from teamiv.report.figures import style
from teamiv.report.view import View

_MOST_NAMED = 8
_MOST_BARS = 200
_MOST_VARIABLES = 40


def replication(view: View) -> Figure:
    count = len(view.analysis.exposures)
    figure, panels = style.canvas(0.8 + 3.0 * count, count, squeeze=False)
    for axes, name in zip(panels[:, 0], view.analysis.exposures, strict=True):
        rows = view.fits.gwas_effects[view.fits.gwas_effects.exposure == name]
        x, y = rows.gwas_beta.abs(), rows.beta * np.where(rows.gwas_beta < 0, -1, 1)
        if len(rows) <= _MOST_BARS:
            axes.errorbar(x, y, 1.96 * rows.se, fmt="none", color=style.BLUE, alpha=0.25, lw=0.8)
        far, size = rows.far_off.astype(bool), 4 if len(rows) <= _MOST_BARS else 2
        axes.plot(x[~far], y[~far], "o", color=style.BLUE, ms=size)
        axes.plot(x[far], y[far], "X", color=style.VERMILION, ms=6)
        furthest = (y - rows.slope * x).abs()[far].nlargest(_MOST_NAMED).index
        for k in furthest:
            place: Any = {"xytext": (4, 3), "textcoords": "offset points", "fontsize": 8}
            axes.annotate(style.wrap(rows.variant[k], 24), (x[k], y[k]), **place)
        span = np.array([0, 1.08 * x.max()])
        axes.plot(span, rows.slope.iloc[0] * span, color=style.BLACK, lw=1)
        axes.axhline(0, color=style.GREY, lw=0.6)
        axes.set_xlim(left=0)
        axes.set_xlabel(style.wrap(f"Effect on {view.label(name)} in the GWAS, in its units", 70))
        axes.set_ylabel(style.wrap(f"Effect here on {view.with_unit(name)}", 34))
    return figure


def balance(view: View) -> Figure:
    rows = sized(view)[:_MOST_VARIABLES]
    figure, axes = style.canvas(1.7 + 0.36 * len(rows))
    kinds = [
        ("size", "se", -0.13, "Predicted by the score", {"color": style.BLUE, "fmt": "o"}),
        ("observed_size", "observed_se", 0.13, "As measured", {"color": style.GREY, "fmt": "s"}),
    ]
    for size, se, offset, label, look in kinds:
        having = [(k, row["finding"].fields) for k, row in enumerate(rows)]
        points = np.array([[f[size], k + offset, f[se]] for k, f in having if size in f], float)
        if len(points):
            x, y, error = points.T
            axes.errorbar(x, y, xerr=1.96 * error, ms=5, lw=1.2, label=label, **look)
    axes.axvline(0, color=style.BLACK, lw=0.8)
    axes.set_yticks(range(len(rows)), [_label(view, row) for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    exposure = "the exposure" if view.is_multivariable else view.exposure
    axes.set_xlabel(style.wrap(f"Change in SDs, for one SD of {exposure}", 50))
    style.legend_below(figure, axes)
    return figure


def sized(view: View) -> list[dict[str, Any]]:
    """The rows of the balance variables and negative controls that were tested."""
    rows = rows_in(view.fits.checks)
    return [row for row in rows if "se" in row["finding"].fields]


def _label(view: View, row: dict[str, Any]) -> str:
    label = view.label(row["subject"])
    if category := row["finding"].fields.get("category"):
        label += f": {view.level(row['subject'], category)}"
    label += " (negative control)" if row["check"] == "negative_control" else ""
    label += f", by {view.label(row['exposure'])}" if view.is_multivariable else ""
    return style.wrap(label, 36)
