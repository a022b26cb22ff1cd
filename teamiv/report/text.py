"""The results as the console shows them."""

from collections.abc import Sequence

from teamiv.config import Config
from teamiv.io.notes import counted
from teamiv.report.answer import event, true_effect
from teamiv.report.findings import config_notes, input_notes
from teamiv.report.phenome import answer, tables
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.summaries import tables as of_summaries
from teamiv.report.summaries.text import all_cautions, answer_beside
from teamiv.report.summaries.view import SummaryView
from teamiv.report.tables.estimates import caveats, estimates, left_out
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION_NOTE, WEAK_NOTE

_OUTCOMES_SHOWN = 10


def console_summary(config: Config, views: Sequence[View]) -> str:
    lines = [""]
    for view in views:
        title, body = _phenome(view) if isinstance(view, PhenomeView) else _analysis(view)
        body += [
            f"! {c.title}: {c.text}" if c.in_full else f"! {c.title}" for c in all_cautions(view)
        ]
        if notes := input_notes(view):
            body.append(f"The report has {len(notes)} note(s) on the inputs.")
        name = f"{view.name} (SYNTHETIC data)" if view.synthetic else view.name
        lines += [f"{name}: {title}", *(f"  {line}" for line in body), ""]
    if singles := [view for view in views if not isinstance(view, PhenomeView)]:
        lines += [EXTENSION_NOTE, "‡ The interval ignores the selection of instruments."]
        lines += [WEAK_NOTE] if any(view.fits.estimates.weak_bias.any() for view in singles) else []
        lines += [*dict.fromkeys(note for view in singles for note in caveats(view)), ""]
    return "\n".join(lines + [f"! {note}" for note in config_notes(config)])


def _phenome(view: PhenomeView) -> tuple[str, list[str]]:
    header, rows = tables.leading_rows(view, _OUTCOMES_SHOWN)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [answer.answer(view)[0]]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
    if more := len(view.leading) - len(rows):
        lines.append(f"and {more:,} more, with a larger p or none.")
    title = f"{counted(len(view.leading), 'outcome')}, per {view.exposure_unit} of {view.exposure}"
    return title, lines + view.job.notes


def _analysis(view: View) -> tuple[str, list[str]]:
    table = of_summaries.estimates(view) if isinstance(view, SummaryView) else estimates(view)
    rows = [[cell.replace("\n", " ") for cell in table.header], *(row.cells for row in table.rows)]
    rows = [[*row[:4], row[-1]] if len(row) > 1 else row for row in rows]
    widths = [max(len(row[k]) for row in rows if len(row) > 1) for k in range(5)]
    title = f"{view.exposures} on {view.outcome}" if view.is_multivariable else view.shown_effect
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if view.recommended is not None:
        lines.append(f"The recommended estimate is that of {view.method(view.recommended.method)}.")
    lines += [*event(view), *left_out(view), *answer_beside(view)]
    if view.analysis.true_effect is not None:
        lines.append(true_effect(view))
    return title, lines
