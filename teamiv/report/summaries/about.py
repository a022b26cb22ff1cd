"""What a summary file says of its cohort, beside the effects."""

from typing import Any

from teamiv.analysis.records import rows_in
from teamiv.report.findings import in_words
from teamiv.report.numbers import is_missing
from teamiv.report.view import View

_OF_OTHER_METHODS = (
    "ignores_selection",
    "selection_misfit",
    "team_iv_disagrees",
    "methods_disagree",
    "no_estimate",
)
"""Warnings that concern methods which a pooled analysis does not use."""


def about(view: View) -> dict[str, Any]:
    analysis, cohort = view.analysis, view.cohort
    if analysis.is_phenome:
        return {"analysis": view.name}
    events = cohort.exposure_event_levels or [None] * len(analysis.exposures)
    outcome = _trait(view, analysis.outcome, cohort.outcome_sd, cohort.event_level)
    warnings = [f for f in view.findings if f.is_warning and f.code not in _OF_OTHER_METHODS]
    words = [in_words(view, finding) for finding in warnings]
    return {
        "analysis": view.name,
        "synthetic": view.synthetic,
        "min_cell": view.min_cell,
        "people": cohort.n,
        "events": cohort.events,
        "clusters": cohort.n_clusters,
        "within_family": analysis.within_family,
        "covariates": cohort.covariates,
        "region": analysis.region,
        "exposures": [
            _trait(view, one.exposure_column, one.exposure_sd, event)
            for one, event in zip(view.each_exposure, events, strict=True)
        ],
        "outcome": outcome | {"type": analysis.outcome_type or "continuous", "scale": view.scale},
        "checks": [
            {key: row[key] for key in ("check", "subject", "verdict")}
            for row in rows_in(view.fits.checks)
        ],
        "warnings": [
            {"code": finding.code, "title": said.title, "text": said.text}
            for finding, said in zip(warnings, words, strict=True)
        ],
    }


def _trait(view: View, name: str, sd: float, event: str | None) -> dict[str, Any]:
    return {
        "name": name,
        "label": view.label(name),
        "unit": view.variable(name).unit or "",
        "transform": view.coding(name).transform,
        "sd": None if is_missing(sd) else float(f"{sd:.3g}" if view.min_cell else sd),
        "event": event,
    }
