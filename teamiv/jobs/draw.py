"""The jobs that write tables, figures and the report."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from teamiv.analysis.records import StudyRecord
from teamiv.analysis.summaries.file_format import to_bytes
from teamiv.analysis.summaries.shared import CohortSummary
from teamiv.config import Config, Presentation
from teamiv.config.base import Settings
from teamiv.config.jobs import ReportJob
from teamiv.jobs.archive import load
from teamiv.jobs.fingerprints import versions
from teamiv.jobs.formats import read_record
from teamiv.jobs.job import Job
from teamiv.jobs.leftovers import describe, post_notices
from teamiv.jobs.results import open_view
from teamiv.jobs.store import write_bytes, write_text
from teamiv.layout import RESULTS_FORMAT, SIMULATION, TSV_ONLY, TWO_SAMPLE, TYPESET
from teamiv.report.figures import catalog, style
from teamiv.report.figures.studies import simulation
from teamiv.report.latex import to_latex
from teamiv.report.page import render_page
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.summaries.about import about
from teamiv.report.tables.catalog import all_estimates, tables_of
from teamiv.report.tables.studies import errors
from teamiv.report.tables.table import Table, to_tsv
from teamiv.report.view import View, simulation_settings


def draw_analysis(settings: Presentation, job: Job) -> None:
    """The tables and figures that the rule names, of the observed data or of a study."""
    view = open_view(settings, {key: job.input(key) for key in job.inputs if key != "reduced_form"})
    if "summary" in job.outputs:
        _write_summary(job, view)
    names = dict.fromkeys(Path(path).stem for path in job.outputs["tables"])
    _write_tables(job, tables_of(view, names), view.name)
    _write_figures(job, partial(catalog.draw, view), view.synthetic)


def draw_simulation(settings: Settings, job: Job) -> None:
    record = read_record(job.input(SIMULATION), StudyRecord)
    _write_tables(job, {"errors": errors(record)}, SIMULATION)
    _write_figures(job, partial(simulation, record.summary, simulation_settings(record)), False)


def write_report(settings: ReportJob, job: Job) -> None:
    from teamiv.report.workbook import to_workbook  # slow to import, and only this job needs it

    config = settings.config
    records, figures = (_by_folder(job.inputs[key]) for key in ("records", "figures"))
    views = [open_view(config.presentation(name), records[name]) for name in config.analyses]
    tables = {}
    for view in views:
        stages = [stage for name, stage in config.stages if name == view.name]
        tables[view.name] = tables_of(view, (t for s in stages for t in TYPESET[s] + TSV_ONLY[s]))
    simulated = None
    if config.simulation:
        simulated = read_record(records[SIMULATION][SIMULATION], StudyRecord)
        tables[SIMULATION] = {"errors": errors(simulated)}
    record = _provenance(config, views, settings.leftovers)

    def picture(name: str, figure: str) -> bytes:
        return figures[name][figure].read_bytes()

    page = render_page(
        config,
        views,
        simulated,
        tables,
        picture,
        record,
        describe(settings.leftovers, config.min_cell),
    )
    sheets = [(name, table) for name in tables for table in tables[name].values()]
    write_text(job.output("estimates"), to_tsv(all_estimates(tables)))
    write_bytes(job.output("workbook"), to_workbook(sheets))
    write_text(job.output("provenance"), json.dumps(record, indent=2, ensure_ascii=False))
    write_text(job.output("page"), page)
    post_notices(config)


def _provenance(config: Config, views: Sequence[View], leftovers: list[str]) -> dict[str, Any]:
    """What is needed to repeat a run, or to see that two runs had the same inputs."""
    patterns = {v.name: v.job.notes for v in views if isinstance(v, PhenomeView) and v.job.notes}
    return {
        "format_version": RESULTS_FORMAT,
        "synthetic": config.is_synthetic or not views or any(view.synthetic for view in views),
        "seed": config.seed,
        "versions": versions(),
        "fitted_with": {view.name: view.fits.origin.versions for view in views},
        "config": config.model_dump(mode="json"),
        **({"outcome_patterns": patterns} if patterns else {}),
        "not_current": leftovers,
        "inputs": [
            {"analysis": view.name, **row} for view in views for row in _inputs(config, view)
        ],
    }


def _inputs(config: Config, view: View) -> list[dict[str, Any]]:
    """Those of its sample, and the files of records that only some of many outcomes read."""
    rows = view.cohort.inputs.to_dict("records")
    rows += view.more[TWO_SAMPLE].inputs.to_dict("records") if TWO_SAMPLE in view.more else []
    listed = {Path(row["path"]) for row in rows}
    for records in config.record_files(view.name).values():
        if Path(records.file) not in listed and (mark := view.fits.origin.inputs.get(records.file)):
            kind, _, digest = mark.partition(":")
            row = {"role": "diagnoses", "path": records.file, "bytes": None, "sha256": digest}
            rows.append(row | {"checksum_of": "file" if kind == "sha256" else "blocks of the file"})
    return rows


def _write_summary(job: Job, view: View) -> None:
    lack = (
        "it has a list of outcomes; each that is named under `in_detail` has a summary of its own"
    )
    shared = (
        load(job.input("reduced_form"))
        if "reduced_form" in job.inputs
        else CohortSummary(None, lack=lack)
    )
    software = view.fits.origin.versions["teamiv"]
    write_bytes(job.output("summary"), to_bytes(replace(shared, about=about(view)), software))


def _write_tables(job: Job, tables: Mapping[str, Table], owner: str) -> None:
    for path in map(Path, job.outputs["tables"]):
        table = tables[path.stem]
        typeset = path.suffix == ".tex"
        write_text(
            path, to_latex(table, f"{owner}:{table.name}") if typeset else to_tsv(table.data)
        )


def _write_figures(job: Job, draw: Callable[[str], Figure], synthetic: bool) -> None:
    for png, pdf in zip(job.outputs["png"], job.outputs["pdf"], strict=True):
        contents = style.render(partial(draw, Path(png).stem), synthetic)
        for path, content in zip((png, pdf), contents, strict=True):
            write_bytes(Path(path), content)


def _by_folder(paths: Iterable[str]) -> dict[str, dict[str, Path]]:
    folders: dict[str, dict[str, Path]] = {}
    for path in map(Path, paths):
        folders.setdefault(path.parents[1].name, {})[path.stem] = path
    return folders
