"""The tables of many outcomes."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from teamiv.estimators.registry import METHODS
from teamiv.io.notes import WARNING
from teamiv.report.numbers import DASH, count, figure, is_missing, p_value
from teamiv.report.phenome.view import FDR, PhenomeView
from teamiv.report.phenome.words import by_sentence, named
from teamiv.report.tables import catalog
from teamiv.report.tables.estimates import ADDED, caveats_of, tidy
from teamiv.report.tables.table import Table, rows_of
from teamiv.report.view import View
from teamiv.report.vocabulary import MASKED, SELECTION_NOTE, masking_note, why

_MEASURES = {"log_odds_ratio": "OR", "log_hazard_ratio": "HR", "risk_difference": "RD"}
_MEASURE_NAMES = {"OR": "odds ratio", "HR": "hazard ratio", "RD": "risk difference"}
_LONGEST_LABEL = 60


def estimates(view: PhenomeView) -> Table:
    """The data have every method, and the layout the leading one."""
    data = pd.concat(tidy(own, own.fits.estimates) for own in view.each.values())
    shared, lead = view.shared, view.method(view.lead)
    marked = "‡" * (METHODS[view.lead].interval == "given_selection")
    used = {_MEASURES.get(own.scale) for own in view.each.values()}
    words = [f"{short}, {name}" for short, name in _MEASURE_NAMES.items() if short in used]
    header, rows = leading_rows(view, len(view.leading))
    if agreeing := _agreeing(view):
        header.append("Agree")
        for cells, outcome in zip(rows, view.ranked.outcome, strict=True):
            cells.append(agreeing.get(outcome, DASH))
    return Table(
        "estimates",
        data,
        f"The effect of {shared.exposure} on each outcome by {lead}{marked}, from the smallest p.",
        header,
        "plrcrrr" + "r" * bool(agreeing),
        rows_of(rows),
        [
            f"Estimates are per {shared.exposure_unit} of {shared.exposure}"
            + f"; {'; '.join(words)}" * bool(words)
            + ". Each outcome is analysed on its own complete cases. The other methods are in "
            "estimates.tsv, and why an outcome has no estimate is in its column `note`.",
            f"q is Benjamini and Hochberg's false discovery rate across the "
            f"{count(view.leading.q_value.count())} outcomes that have a p-value.",
            *[_AGREE] * bool(agreeing),
            *[SELECTION_NOTE] * bool(marked),
            *caveats_of([view.lead], view.method),
            *_masking(view),
        ],
        [*ADDED, "q_value"],
    )


def leading_rows(view: PhenomeView, most: int) -> tuple[list[str], list[list[str]]]:
    """A header, and the leading method's results from the smallest p-value."""

    def cells(row: Any) -> list[str]:
        own = view.each[row.outcome]
        return [
            _short(own.outcome),
            _MEASURES.get(own.scale) or _short(own.unit(row.outcome), 16) or "units",
            own.number(row.beta) if row.status == "ok" else "none",
            own.interval(row),
            *(p_value(p) if p >= 0 else DASH for p in (row.p_value, row.q_value)),
            _people(view, row.outcome, row.n),
        ]

    header = ["Outcome", "Scale", "Estimate", "95% set", "p", "q", "n"]
    return header, list(map(cells, view.ranked.head(most).itertuples()))


_AGREE = (
    "Agree: of the other methods that allow for invalid instruments and give a p-value, those "
    f"with the same sign and q < {FDR:g}."
)


def discoveries(view: PhenomeView) -> Table:
    rows = view.estimates
    found: list[list[Any]] = []
    led = view.discoveries.beta > 0
    for name, own in rows.groupby("family", sort=False):
        picked = own[own.q_value < FDR]
        shared = picked[picked.outcome.map(led) == (picked.beta > 0)]
        found.append(
            [name, (own.status == "ok").sum(), own.q_value.count(), len(picked), len(shared)]
        )
    found.sort(key=lambda row: row[0] != view.lead)
    data = pd.DataFrame(found, columns=["method", "estimated", "tested", "discoveries", "shared"])
    selecting = [name for name in data.method if METHODS[name].interval == "given_selection"]
    return Table(
        "discoveries",
        data,
        f"The outcomes that each method picks out at a false discovery rate of {FDR:.0%}.",
        ["Method", "With an\nestimate", "With a\np-value", f"With\nq < {FDR:g}", "Shared"],
        "lrrrr",
        rows_of(
            [view.method(name) + "‡" * (name in selecting), count(estimated), count(tested)]
            + [count(number) if tested else DASH for number in picked]
            for name, estimated, tested, *picked in found
        ),
        [
            f"Shared: also picked out by {view.method(view.lead)}, with the same sign. A q-value "
            "is no better than its method's p-values.",
            *[SELECTION_NOTE] * bool(selecting),
            *caveats_of(data.method, view.method),
        ],
    )


def outcomes(view: PhenomeView) -> Table:
    about, models = view.fits.outcomes, view.job.outcomes.values()
    everyone = view.cohort.harmonization.query("status == 'kept'").variant.tolist()
    used = [names if isinstance(names, list) else None for names in about.instruments]
    data = about.drop(columns=["instruments", "binary_outcome"]).assign(
        label=about.outcome.map(view.label),
        outcome_type=[own.outcome_type or "continuous" for own in models],
        time=[own.time for own in models],
        entry=[own.entry for own in models],
        instruments_lost=[names and _without(everyone, names) for names in used],
        instruments_gained=[names and _without(names, everyone) for names in used],
        masked=about.masked & bool(view.job.sample.min_cell),
    )
    data = data.astype(dict.fromkeys(("n_instruments", "n_clusters"), "Int64"))

    def cells(row: Any, L: Any) -> list[str]:
        twofold = view.each[row.outcome].cohort.binary_outcome
        status = view.leading.status[row.outcome]
        return [
            _short(row.label),
            row.outcome_type,
            *(_people(view, row.outcome, number) for number in (row.n, row.missing)),
            _people(view, row.outcome, row.events) if twofold else DASH,
            count(L),
            figure(row.first_stage_f),
            "" if status == "ok" else why(status),
        ]

    return Table(
        "outcomes",
        data,
        "The sample of each outcome.",
        ["Outcome", "Type", "n", "Missing", "Events", "SNPs", "F", "No estimate"],
        "plrrrrrp",
        rows_of(map(cells, data.itertuples(), about.n_instruments)),
        [
            "Missing: those of the shared sample who lack the outcome or its times. SNPs "
            "are filtered and pruned among each outcome's own people; F is their joint strength.",
            *_masking(view),
        ],
        ["masked"],
    )


def outcome_notes(view: PhenomeView) -> Table:
    """Warnings first."""
    notes = view.fits.notes
    warning = [note.startswith(WARNING) for note in notes.note]
    data = notes.assign(warning=warning).sort_values("warning", ascending=False, kind="stable")
    return Table(
        "outcome_notes",
        data,
        "Notes on the outcomes.",
        ["Outcomes", "Note"],
        "pp",
        rows_of([named(view, names), note] for note, names in by_sentence(data, "note").items()),
    )


_BUILDERS: dict[str, Callable[[PhenomeView], Table]] = {
    builder.__name__: builder for builder in (estimates, discoveries, outcomes, outcome_notes)
}


def tables_of(view: PhenomeView | View, names: Iterable[str]) -> dict[str, Table]:
    """Of either kind of analysis."""
    if isinstance(view, View):
        return catalog.tables_of(view, names)
    return {
        name: _BUILDERS[name](view).marked(view.synthetic)
        if name in _BUILDERS
        else _shared(view, name)
        for name in names
    }


def _shared(view: PhenomeView, name: str) -> Table:
    table = catalog.tables_of(view.shared, [name])[name]
    table.notes.append("This is the shared sample: those who have all but an outcome.")
    return table


def _agreeing(view: PhenomeView) -> dict[str, str]:
    rows = view.estimates
    rows = rows[[METHODS[name].resists and name != view.lead for name in rows.family]]
    rows = rows.assign(lead=rows.outcome.map(view.leading.beta)).dropna(subset=["q_value", "lead"])
    agrees = (rows.q_value < FDR) & ((rows.beta > 0) == (rows.lead > 0))
    return {name: f"{own.sum()}/{len(own)}" for name, own in agrees.groupby(rows.outcome)}


def _people(view: PhenomeView, outcome: str, number: Any) -> str:
    hidden = is_missing(number) and outcome in view.masked
    return MASKED if hidden else count(number)


def _masking(view: PhenomeView) -> list[str]:
    return [masking_note(view.job.sample.min_cell)] * bool(view.masked)


def _without(names: list[str], others: list[str]) -> str:
    known = set(others)
    return ",".join(name for name in names if name not in known)


def _short(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
