"""Open a results folder: its records, with the labels of a config."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from teamiv.analysis.records import CohortRecord, FitRecord, StudyRecord, SummaryRecord
from teamiv.config import Config, Presentation
from teamiv.errors import InputError
from teamiv.jobs import fingerprints
from teamiv.jobs.formats import read_provenance, read_record
from teamiv.jobs.leftovers import describe, find_leftovers
from teamiv.jobs.receipts import Receipt
from teamiv.layout import PHENOME, POOLED, STUDIES, TWO_GWAS, TWO_SAMPLE, Folder
from teamiv.report.phenome.view import PhenomeView
from teamiv.report.summaries.view import SummaryView
from teamiv.report.text import console_summary
from teamiv.report.view import View

_KINDS: dict[str, Any] = {
    **dict.fromkeys(STUDIES, StudyRecord),
    **dict.fromkeys((POOLED, TWO_GWAS, TWO_SAMPLE), SummaryRecord),
}
_CORRECTED_SINCE = {
    1: "With covariates, its Sargan and Hansen statistics are too large, and CIIV may differ",
    2: "Its strata and lists of outcomes lack some warnings, and with few clusters its F and "
    "TSHT's interval look too good",
}


def open_view(presentation: Presentation, paths: Mapping[str, Path]) -> View:
    """`paths` are the stored records, by name."""
    records: dict[str, Any] = {
        key: read_record(path, _KINDS.get(key, FitRecord))
        for key, path in paths.items()
        if key != "cohort"
    }
    if POOLED in records:
        return SummaryView.pooled(presentation, records[POOLED])
    if TWO_GWAS in records:
        return SummaryView.of_two_gwas(presentation, records[TWO_GWAS])
    cohort = read_record(paths["cohort"], CohortRecord)
    if PHENOME in records:
        return PhenomeView(presentation, cohort, records[PHENOME])
    return View(presentation, cohort, records.pop("fits"), records)


def open_views(config: Config) -> list[View]:
    return [open_view(config.presentation(name), config.records(name)) for name in config.analyses]


def require_finished(config: Config) -> None:
    """The labels are the last finished run's, so its receipts must vouch for each record."""
    output = Path(config.output)
    stored = (Receipt.read(path) for path in output.glob("*/stored/receipts/*.json"))
    if not (by_digest := {receipt.digest: receipt for receipt in stored if receipt}):
        return  # format 1 has none
    report = Receipt.read(Folder(output).receipt("write_report"))
    waiting, vouched = list(report.after if report else ()), set[str]()
    while waiting:
        if receipt := by_digest.pop(waiting.pop(), None):
            vouched.update(receipt.outputs.values())
            waiting += receipt.after
    for name in config.analyses:
        for path in config.records(name).values():
            if fingerprints.of_file(path, ours=True) not in vouched:
                raise InputError(
                    f"a later run changed {path} and did not finish, so its numbers may not fit "
                    "the stored labels and units; run the workflow again"
                )


def summary(config: Config) -> str:
    output = Path(config.output)
    lines = [console_summary(config, open_views(config))]
    if faults := _CORRECTED_SINCE.get(read_provenance(output).get("format_version", 0)):
        lines.append(f"! An earlier release made these results. {faults}; run the config again.")
    titles = [leftover.title for leftover in find_leftovers(config)]
    lines += [f"! {note}" for note in describe(titles, config.min_cell)]
    lines.append(f"Report:  {output / 'report.html'}")
    folders = dict.fromkeys(name for name, _ in config.stages)
    return "\n".join([*lines, *(f"Tables and figures:  {output / name}" for name in folders)])
