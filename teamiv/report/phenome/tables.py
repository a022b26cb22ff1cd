"""The tables of many outcomes."""

from typing import Any

import pandas as pd

from teamiv.estimators.registry import METHODS, MIXTURES
from teamiv.report.numbers import DASH, count, figure, is_missing, p_value
from teamiv.report.phenome.view import FDR, PhenomeView
from teamiv.report.tables.estimates import ADDED, MARKS, caveats_of, tidy
from teamiv.report.tables.power import power_of
from teamiv.report.tables.table import Table, rows_of
from teamiv.report.vocabulary import MASKED, MASKED_SE, masking_note, notes_on_marks, why
from teamiv.wording import as_line

_MEASURES = {"log_odds_ratio": "OR", "log_hazard_ratio": "HR", "risk_difference": "RD"}
_MEASURE_NAMES = {"OR": "odds ratio", "HR": "hazard ratio", "RD": "risk difference"}
_LONGEST_LABEL = 60


def estimates(view: PhenomeView) -> Table:
    """The data have every method, and the layout the leading one."""
    data = pd.concat(tidy(single, single.fits.estimates) for single in view.each.values())
    lead = view.method(view.lead)
    marked = _marks(view.leading)
    used = {_MEASURES.get(single.scale) for single in view.each.values()}
    words = [f"{short}, {name}" for short, name in _MEASURE_NAMES.items() if short in used]
    header, rows = leading_rows(view, len(view.leading))
    if agreeing := _agreeing(view):
        header.append("Agree")
        for cells, outcome in zip(rows, view.ranked.outcome, strict=True):
            cells.append(agreeing.get(outcome, DASH))
    return Table(
        data,
        f"The effect of {view.exposure} on each outcome by {lead}{marked}, from the smallest p.",
        header,
        "plrcrrr" + ("r" if agreeing else ""),
        rows_of(rows),
        [
            f"Estimates are per {view.exposure_unit} of {view.exposure}"
            + (f"; {'; '.join(words)}" if words else "")
            + ". Each outcome is analysed on its own complete cases. The other methods are in "
            "estimates.tsv, and why an outcome has no estimate is in its column `note`.",
            f"q is Benjamini and Hochberg's false discovery rate across the "
            f"{count(view.leading.q_value.count())} outcomes that have a p-value.",
            _BOUNDED if view.lead in MIXTURES else "",
            _AGREE if agreeing else "",
            *notes_on_marks(view.leading),
            *caveats_of([view.lead], view.method),
            f"{masking_note(view.min_cell)} {MASKED_SE}" if view.masked else "",
        ],
        [*ADDED, "q_value", *MARKS],
    )


def leading_rows(view: PhenomeView, most: int) -> tuple[list[str], list[list[str]]]:
    """A header, and the leading method's results from the smallest p-value."""

    def cells(row: Any) -> list[str]:
        single = view.each[row.outcome]
        return [
            _short(single.outcome),
            _MEASURES.get(single.scale) or _short(single.unit(row.outcome), 16) or "units",
            single.number(row.beta) if row.status == "ok" else "none",
            single.interval(row),
            *(p_value(p) if p >= 0 else DASH for p in (row.p_value, row.q_value)),
            _people(view, row.outcome, row.n),
        ]

    header = ["Outcome", "Scale", "Estimate", "95% set", "p", "q", "n"]
    return header, list(map(cells, view.ranked.head(most).itertuples()))


_BOUNDED = (
    "The mixture allows for a direct effect that all its variants share, so with few variants its "
    "p cannot be very small. Below 0.01 it follows Student's t on as many degrees of freedom as "
    "there are nearly valid variants. So q errs on the large side, and a large q does not show "
    "that there is no effect."
)
_AGREE = (
    "Agree: of the other methods that allow for invalid instruments and give a p-value, those "
    f"with the same sign and q < {FDR:g}."
)


def discoveries(view: PhenomeView) -> Table:
    rows = view.estimates
    tally: list[list[Any]] = []
    led = view.discoveries.beta > 0
    for name, fits in rows.groupby("family", sort=False):
        picked = fits[fits.q_value < FDR]
        shared = picked[picked.outcome.map(led) == (picked.beta > 0)]
        tally.append(
            [name, (fits.status == "ok").sum(), fits.q_value.count(), len(picked), len(shared)]
        )
    tally.sort(key=lambda row: row[0] != view.lead)
    data = pd.DataFrame(tally, columns=["method", "estimated", "tested", "discoveries", "shared"])
    return Table(
        data,
        f"The outcomes that each method picks out at a false discovery rate of {FDR:.0%}.",
        ["Method", "With an\nestimate", "With a\np-value", f"With\nq < {FDR:g}", "Shared"],
        "lrrrr",
        rows_of(
            [
                view.method(name) + _marks(rows[rows.family == name]),
                count(estimated),
                count(tested),
            ]
            + [count(number) if tested else DASH for number in picked]
            for name, estimated, tested, *picked in tally
        ),
        [
            f"Shared: also picked out by {view.method(view.lead)}, with the same sign. A q-value "
            "is no better than its method's p-values.",
            *notes_on_marks(rows),
            *caveats_of(data.method, view.method),
        ],
    )


def power(view: PhenomeView) -> Table:
    return power_of(view.each.values(), "Outcome")


def outcomes(view: PhenomeView) -> Table:
    about, models = view.fits.outcomes, view.job.outcomes.values()
    everyone = view.cohort.harmonization.query("status == 'kept'").variant.tolist()
    used = [names if isinstance(names, list) else None for names in about.instruments]
    data = about.drop(columns=["instruments", "binary_outcome"]).assign(
        label=about.outcome.map(view.label),
        outcome_type=[model.outcome_type or "continuous" for model in models],
        time=[model.time for model in models],
        entry=[model.entry for model in models],
        instruments_lost=[names and _without(everyone, names) for names in used],
        instruments_gained=[names and _without(names, everyone) for names in used],
        masked=about.masked & bool(view.min_cell),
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
        data,
        "The sample of each outcome.",
        ["Outcome", "Type", "n", "Missing", "Events", "SNPs", "F", "No estimate"],
        "plrrrrrp",
        rows_of(map(cells, data.itertuples(), about.n_instruments)),
        [
            "Missing: those of the shared sample who lack the outcome or its times. SNPs "
            "are filtered and pruned among each outcome's own people; F is their joint strength.",
            masking_note(view.min_cell) if view.masked else "",
        ],
        ["masked"],
    )


def outcome_notes(view: PhenomeView) -> Table:
    """Warnings first."""
    notes = [finding for finding in view.fits.findings if finding.code == "input"]
    notes.sort(key=lambda finding: not finding.is_warning)
    data = pd.DataFrame(
        [[finding.part, as_line(finding), finding.is_warning] for finding in notes],
        columns=["outcome", "note", "warning"],
    )
    return Table(
        data,
        "Notes on the outcomes.",
        ["Outcomes", "Note"],
        "pp",
        rows_of(
            [view.named(list(names)), note]
            for note, names in data.groupby("note", sort=False).outcome
        ),
    )


def _agreeing(view: PhenomeView) -> dict[str, str]:
    rows = view.estimates[~view.estimates.weak_bias]
    alike = MIXTURES if view.lead in MIXTURES else (view.lead,)
    rows = rows.loc[[METHODS[name].resists and name not in alike for name in rows.family]]
    rows = rows.assign(lead=rows.outcome.map(view.leading.beta)).dropna(subset=["q_value", "lead"])
    agrees = (rows.q_value < FDR) & ((rows.beta > 0) == (rows.lead > 0))
    return {name: f"{votes.sum()}/{len(votes)}" for name, votes in agrees.groupby(rows.outcome)}


def _marks(rows: pd.DataFrame) -> str:
    return "".join(note[0] for note in notes_on_marks(rows))


def _people(view: PhenomeView, outcome: str, number: Any) -> str:
    hidden = is_missing(number) and outcome in view.masked
    return MASKED if hidden else count(number)


def _without(names: list[str], others: list[str]) -> str:
    known = set(others)
    return ",".join(name for name in names if name not in known)


def _short(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
