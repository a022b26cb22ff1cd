"""The forest of a consortium's cohorts, and that of two GWAS beside a cohort."""

from types import SimpleNamespace

from matplotlib.figure import Figure

from teamiv.analysis.records import rows_in
from teamiv.report.figures import estimates, style
from teamiv.report.figures.forest import draw_row, set_axis
from teamiv.report.summaries.tables import beside, without_cohort
from teamiv.report.summaries.view import SummaryView
from teamiv.report.view import View


def cohorts(view: SummaryView) -> Figure:
    count = len(view.keys["cohorts"])
    lines = 2 * count + 1 if count > 1 else 2
    figure, grid = style.canvas(
        0.5 + len(view.each_exposure) * (0.8 + 0.25 * lines), len(view.each_exposure), squeeze=False
    )
    for axes, one in zip(grid[:, 0], view.each_exposure, strict=True):
        *each, whole = rows_in(one.of_exposure(view.fits.cohorts))
        rows = [(f"{row['cohort']} alone", SimpleNamespace(**row), style.BLUE, "s") for row in each]
        rows.append(("All, pooled", SimpleNamespace(**whole), style.VERMILION, "D"))
        rows += [
            (f"Without {row['cohort']}", without_cohort(row), style.GREY, "o")
            for row in each
            if count > 1
        ]
        set_axis(
            axes,
            [fit.beta for _, fit, *_ in rows],
            [fit.conf_set for _, fit, *_ in rows],
            bool(view.ratio),
        )
        for place, (_, fit, colour, marker) in enumerate(rows):
            text = one.number(fit.beta) if fit.status == "ok" else "no estimate"
            draw_row(axes, place, fit.conf_set, text, colour)
            axes.plot(fit.beta, place, marker, color=colour, ms=6)
        axes.axvline(whole["beta"], color=style.VERMILION, ls="--", lw=0.8)
        axes.set_yticks(range(len(rows)), [style.wrap(label[:40], 40) for label, *_ in rows])
        axes.set_xlabel(style.wrap(one.effect_heading, 56))
    return figure


def two_sample(view: View) -> Figure:
    return estimates.forest(beside(view))
