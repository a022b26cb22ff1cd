"""Open a results folder: its records, with the labels of a config."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from teamiv.analysis.records import (
    CohortRecord,
    FitRecord,
    PhenomeRecord,
    StrataRecord,
    StudyRecord,
)
from teamiv.config import Config, Presentation
from teamiv.jobs.formats import read_provenance
from teamiv.jobs.leftovers import describe, find_leftovers
from teamiv.jobs.store import read_record
from teamiv.layout import PHENOME
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.text import console_summary
from teamiv.report.view import View

_KINDS: dict[str, Any] = {
    "cohort": CohortRecord,
    "fits": FitRecord,
    "strata": StrataRecord,
    PHENOME: PhenomeRecord,
}
_FORMAT_1 = (
    "! An earlier release made these results. With covariates, its Sargan and Hansen statistics "
    "are too large, and CIIV may differ; run the config again to correct them."
)


def open_view(presentation: Presentation, paths: Mapping[str, Path]) -> View | PhenomeView:
    """`paths` are the stored records, by name."""
    records = {key: read_record(path, _KINDS.get(key, StudyRecord)) for key, path in paths.items()}
    if PHENOME in records:
        return PhenomeView(presentation, records["cohort"], records[PHENOME])
    return View(presentation, records.pop("cohort"), records.pop("fits"), records)


def open_views(config: Config) -> list[View | PhenomeView]:
    return [
        open_view(
            config.presentation(name),
            {
                key: config.folder(name).stored(key)
                for key in (
                    "cohort",
                    PHENOME if analysis.is_phenome else "fits",
                    *analysis.stages[1:],
                )
            },
        )
        for name, analysis in config.analyses.items()
    ]


def summary(config: Config) -> str:
    output = Path(config.output)
    lines = [console_summary(config, open_views(config))]
    lines += [_FORMAT_1] * (read_provenance(output).get("format_version") == 1)
    lines += [f"! {note}" for note in describe(left.title for left in find_leftovers(config))]
    lines.append(f"Report:  {output / 'report.html'}")
    folders = dict.fromkeys(name for name, _ in config.stages)
    return "\n".join([*lines, *(f"Tables and figures:  {output / name}" for name in folders)])
