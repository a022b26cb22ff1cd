"""The results as the console shows them."""

from collections.abc import Sequence

from teamiv.config import Config
from teamiv.report.answer import event, true_effect
from teamiv.report.findings import cautions, config_notes, input_notes
from teamiv.report.tables.estimates import caveats, estimates, left_out
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION_NOTE


def console_summary(config: Config, views: Sequence[View]) -> str:
    lines = ["", *(line for view in views for line in _analysis(view))]
    if views:
        lines += [EXTENSION_NOTE, "‡ The interval ignores the selection of instruments."]
        lines += [*dict.fromkeys(note for view in views for note in caveats(view)), ""]
    return "\n".join(lines + [f"! {note}" for note in config_notes(config)])


def _analysis(view: View) -> list[str]:
    table = estimates(view)
    rows = [[cell.replace("\n", " ") for cell in table.header], *(row.cells for row in table.rows)]
    rows = [[*row[:4], row[-1]] if len(row) > 1 else row for row in rows]
    widths = [max(len(row[k]) for row in rows if len(row) > 1) for k in range(5)]
    title = f"{view.exposures} on {view.outcome}" if view.is_multivariable else view.shown_effect
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if view.recommended is not None:
        lines.append(f"The recommended estimate is that of {view.method(view.recommended.method)}.")
    lines += [*event(view), *left_out(view)]
    if view.analysis.true_effect is not None:
        lines.append(true_effect(view))
    lines += [f"! {c.title}" + f": {c.text}" * c.in_full for c in cautions(view)]
    if notes := input_notes(view):
        lines.append(f"The report has {len(notes)} note(s) on the inputs.")
    heading = f"{view.name}{' (SYNTHETIC data)' * view.synthetic}: {title}"
    return [heading, *(f"  {line}" for line in lines), ""]
