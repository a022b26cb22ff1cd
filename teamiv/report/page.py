"""The report: one HTML file with nothing to fetch."""

import base64
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from teamiv.analysis.records import StudyRecord
from teamiv.config import Config
from teamiv.estimators.registry import METHODS
from teamiv.io.notes import counted
from teamiv.report import strobe
from teamiv.report.answer import answer, background
from teamiv.report.definitions import listed_definitions
from teamiv.report.figures.catalog import lacking
from teamiv.report.findings import config_notes, input_notes
from teamiv.report.markup import as_html
from teamiv.report.methods import methods_paragraph, references, simulation_paragraph
from teamiv.report.phenome import answer as of_outcomes
from teamiv.report.phenome.overview import caption
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.sample_text import relatedness
from teamiv.report.summaries import text as of_summaries
from teamiv.report.summaries.text import all_cautions
from teamiv.report.summaries.view import SummaryView
from teamiv.report.tables.table import Table
from teamiv.report.view import View, simulation_settings
from teamiv.report.vocabulary import DESIGNS

_MOST_ROWS = 150

_templates = Environment(
    loader=PackageLoader("teamiv.report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=StrictUndefined,
)
_templates.globals.update(sections=strobe.SECTIONS, most_rows=_MOST_ROWS)
_templates.filters["message"] = as_html
_templates.tests["holds"] = operator.contains


def render_page(
    config: Config,
    views: Sequence[View],
    simulated: StudyRecord | None,
    tables: Mapping[str, Mapping[str, Table]],
    picture: Callable[[str, str], bytes],
    record: Mapping[str, Any],
    notes: Sequence[str],
) -> str:
    """`tables` and `picture` go by analysis and name, and `record` is the run's provenance."""
    analyses = [
        _analysis(view) | {"view": view, "id": f"analysis-{number}", "tables": tables[view.name]}
        for number, view in enumerate(views, 1)
    ]
    simulation: dict[str, Any] = {}
    if simulated:
        settings = simulation_settings(simulated)
        simulation = {
            "methods": simulation_paragraph(settings, config.seed),
            "table": tables["simulation"]["errors"],
            "designs": {design: DESIGNS[design] for design in settings.designs},
        }

    def embed(name: str, figure: str) -> str:
        return "data:image/png;base64," + base64.b64encode(picture(name, figure)).decode()

    return _templates.get_template("report.html").render(
        analyses=analyses,
        simulation=simulation,
        synthetic=config.is_synthetic or any(view.synthetic for view in views),
        notes=[*notes, *config_notes(config)],
        strobe=strobe.ITEMS,
        citations=references(views, simulated.summary.method.unique() if simulated else ()),
        record=record,
        embed=embed,
    )


def _analysis(view: View) -> dict[str, Any]:
    needs: dict[str, list[str]] = {}
    for method in view.methods_run:
        needs.setdefault(METHODS[method].assumes, []).append(method)
    parts: dict[str, Any] = {
        "cautions": all_cautions(view),
        "notes": input_notes(view),
        "needs": {view.methods(methods): assumption for assumption, methods in needs.items()},
        "lacking": partial(lacking, view),
    }
    if isinstance(view, SummaryView):
        sections = ["answer", "estimates", "cohorts", "teams", "variants", "methods"]
        return parts | {
            "template": "summaries.html",
            "title": f"{view.exposures} → {view.outcome}",
            "sections": [key for key in sections if key != "cohorts" or view.is_pooled],
            "answer": of_summaries.answer(view),
            "background": "" if view.teams.empty else background(view),
            "methods": of_summaries.methods_paragraph(view),
        }
    methods = methods_paragraph(view, of_summaries.methods_beside(view))
    parts |= {"relatedness": relatedness(view), "methods": methods}
    parts["notes"] = [*input_notes(view), *of_summaries.notes_beside(view)]
    if isinstance(view, PhenomeView):
        return parts | {
            "template": "phenome.html",
            "title": f"{view.exposure} → {counted(len(view.leading), 'outcome')}",
            "sections": ["answer", "estimates", "checks", "sample", "methods"],
            "answer": of_outcomes.answer(view),
            "caption": caption(view),
            "definitions": listed_definitions(view),
        }
    return parts | {
        "template": "analysis.html",
        "title": f"{view.exposures} → {view.outcome}",
        "sections": [
            key
            for key in strobe.SECTIONS
            if key != "cohorts" and (key != "validation" or view.analysis.studies)
        ],
        "answer": [*answer(view), *of_summaries.answer_beside(view)],
        "background": "" if view.teams.empty else background(view),
    }
