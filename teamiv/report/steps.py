"""One function for each workflow rule that writes tables, figures or the report."""

import json
from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from teamiv.config import Config, Presentation, Simulation
from teamiv.jobs.store import read_record, write_text
from teamiv.layout import FIGURES, SIMULATION, TYPESET, Folder
from teamiv.report.figures import estimates, studies, style, team_iv
from teamiv.report.latex import to_latex
from teamiv.report.page import render_page
from teamiv.report.provenance import provenance
from teamiv.report.tables.catalog import tables_of
from teamiv.report.tables.studies import errors
from teamiv.report.tables.table import Table, write_tsv
from teamiv.report.view import View
from teamiv.report.workbook import write_workbook

_FIGURES: dict[str, Callable[[View], Figure]] = {
    draw.__name__: draw
    for draw in (
        estimates.forest,
        estimates.variant_effects,
        team_iv.ridge_order,
        team_iv.teamness,
        team_iv.team_risks,
        studies.stress_test,
        studies.semi_synthetic,
    )
}
_ESTIMATE_COLUMNS = ["analysis", "method", "beta", "se", "ci_lower", "ci_upper", "n", "n_valid"]


def draw_analysis(settings: Presentation, folder: Folder) -> None:
    _draw(View(settings, folder), "analysis")


def draw_stress_test(settings: Presentation, folder: Folder) -> None:
    _draw(View(settings, folder), "stress_test")


def draw_semi_synthetic(settings: Presentation, folder: Folder) -> None:
    _draw(View(settings, folder), "semi_synthetic")


def draw_simulation(settings: Simulation, folder: Folder) -> None:
    table = _errors(settings, folder)
    _write(table, folder, SIMULATION)
    for design in settings.designs:
        style.save(folder, design, partial(studies.simulation, table.data, settings, design), False)


def write_report(config: Config, folder: Folder) -> None:
    views = [View(config.presentation(name), config.folder(name)) for name in config.analyses]
    tables = {view.name: tables_of(view, "analysis", *view.analysis.studies) for view in views}
    combined = [
        tables[view.name]["estimates"].data.assign(
            analysis=view.name, exposure=view.analysis.exposure, outcome=view.analysis.outcome
        )
        for view in views
    ] or [pd.DataFrame(columns=[*_ESTIMATE_COLUMNS, "status"])]
    if config.simulation:
        tables[SIMULATION] = {"errors": _errors(config.simulation, config.folder(SIMULATION))}
    record = provenance(config, views)

    everything = pd.concat(combined)
    write_tsv(folder.root / "estimates.tsv", everything.set_index("analysis").reset_index())
    sheets = [(name, table) for name, own in tables.items() for table in own.values()]
    write_workbook(folder.root / "tables.xlsx", sheets)
    write_text(folder.root / "provenance.json", json.dumps(record, indent=2, ensure_ascii=False))
    write_text(folder.root / "report.html", render_page(config, views, tables, record))


def _draw(view: View, stage: str) -> None:
    for table in tables_of(view, stage).values():
        _write(table, view.folder, stage)
    for name in FIGURES[stage]:
        style.save(view.folder, name, partial(_FIGURES[name], view), view.synthetic)


def _write(table: Table, folder: Folder, stage: str) -> None:
    write_tsv(folder.table(table.name), table.data)
    if table.name in TYPESET[stage]:
        latex = to_latex(table, f"{folder.root.name}:{table.name}")
        write_text(folder.table(table.name, "tex"), latex)


def _errors(settings: Simulation, folder: Folder) -> Table:
    return errors(read_record(folder.stored(SIMULATION))["summary"], settings).marked(True)
