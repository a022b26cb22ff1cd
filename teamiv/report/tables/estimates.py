"""The tables of estimates: of the effect, and of the first stage."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.records import SCORE_COLUMNS, WEAK_F, deciding_f
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS
from teamiv.report.answer import event, true_effect
from teamiv.report.findings import in_words
from teamiv.report.numbers import DASH, count, figure, p_phrase, p_value
from teamiv.report.sample_text import conditional_note
from teamiv.report.tables.table import Row, Table, rows_of
from teamiv.report.view import View
from teamiv.report.vocabulary import (
    EXTENSION,
    marks,
    notes_on_marks,
    why,
)
from teamiv.wording import WORDING, as_line, listing

MARKS = ["recommended", "weak_bias"]
ADDED = [
    *("exposure", "outcome", "p_value", "scale", "ratio", "ratio_lower", "ratio_upper"),
    *("events", "note"),
]


def estimates(view: View) -> Table:
    data = tidy(view, view.fits.estimates)
    robust = bool(data.se_robust.notna().any())
    header = [*column_heads(view), "SE of log" if view.ratio else "SE"]
    header += ["Robust\nSE"] if robust else []
    rows = []
    for one in view.each_exposure:
        rows += [Row([one.effect_heading], heading=True)] if view.is_multivariable else []
        rows += rows_of(
            [
                *estimate_cells(one, row),
                figure(row.se),
                *([figure(row.se_robust)] if robust else []),
                one.number(row.beta_per_sd),
                count(row.n_valid),
            ]
            for row in one.applicable.itertuples()
        )
    return Table(
        data,
        f"The effect of {view.exposures} on {view.outcome}.",
        [*header, "Per\nSD", "Valid"],
        "lrc" + "r" * (len(header) - 1),
        rows,
        list(_notes(view, robust)),
        ADDED + MARKS,
    )


def first_stage(view: View) -> Table:
    several, rows = view.is_multivariable, []
    for one in view.each_exposure:
        stage = one.first_stage
        cells = [figure(stage.f), count(stage.df1), count(stage.df2), p_value(stage.p_value)]
        cells.append(figure(stage.partial_r2, 2))
        rows.append([one.exposure, *cells, figure(stage.conditional_f)] if several else cells)
    data, header = view.fits.first_stage, ["F", "Numerator df", "Denominator df", "p", "Partial R²"]
    return Table(
        data.assign(weak=deciding_f(data) < WEAK_F).drop(columns=SCORE_COLUMNS, errors="ignore"),
        f"The joint strength of the instruments for {view.exposures}, given the covariates.",
        ["Exposure", *header, "Conditional\nF"] if several else header,
        "lrrrrrr" if several else "rrrrr",
        rows_of(rows),
        [
            "The conditional F is the strength left given the other exposures." if several else "",
            "F is cluster-robust." if view.analysis.cluster else "",
            *_weakness(view),
        ],
        ["f_ignoring_clusters"],
    )


def tidy(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """Estimates with the columns that say what they are of, and on what scale."""
    absent = {"exposure": view.exposure_column, "p_value": np.nan, "note": ""}
    absent["events"] = np.nan if view.cohort.events is None else view.cohort.events
    rows = rows.assign(**{key: value for key, value in absent.items() if key not in rows})
    sources = {"ratio": "beta", "ratio_lower": "ci_lower", "ratio_upper": "ci_upper"}
    return rows.assign(
        label=[view.method(m).replace(EXTENSION, " (teamiv extension)") for m in rows.method],
        outcome=view.analysis.outcome,
        scale=view.scale,
        **{
            new: rows[old].map(view.shown) if view.ratio else np.nan for new, old in sources.items()
        },
    )


def caveats(view: View) -> list[str]:
    return caveats_of(filter(view.caveat, view.methods_run), view.method)


def caveats_of(methods: Iterable[str], label: Callable[[str], str]) -> list[str]:
    """What must stand wherever these methods' results are shown."""
    sharing: dict[str, list[str]] = {}
    for name in methods:
        if caveat := METHODS[name].caveat:
            sharing.setdefault(caveat, []).append(label(name))
    return [
        f"Each of {listing(names)} {caveat}" if len(names) > 1 else f"{names[0]} {caveat}"
        for caveat, names in sharing.items()
    ]


def left_out(view: View) -> list[str]:
    """The methods that have no form for this design or size."""
    rows = view.estimates
    return [
        f"Not run, with {why(status)}: {view.methods(rows.method[rows.status == status])}."
        for status in NOT_APPLICABLE
        if (rows.status == status).any()
    ]


def column_heads(view: View) -> list[str]:
    return ["Method", view.ratio.capitalize().replace(" ", "\n") or "Estimate", "95% set", "p"]


def marked_label(view: View, row: Any) -> str:
    return view.method(row.method) + marks(row)


def estimate_cells(view: View, row: Any) -> list[str]:
    estimate = view.number(row.beta) if row.status == "ok" else "none"
    p = p_value(row.p_value) if row.p_value >= 0 else DASH
    return [marked_label(view, row), estimate, view.interval(row), p]


def measure(view: View) -> str:
    return f"the {view.shown_effect}" if view.ratio else f"effects on {view.effect}"


def _notes(view: View, robust: bool) -> Iterator[str]:
    rows = view.applicable
    for one in view.each_exposure:
        sd = f"one SD of {one.exposure} is {figure(one.exposure_sd)}"
        yield f"Estimates are {measure(one)}; {sd}."
    stage, facts = view.first_stage, [f"n = {count(view.cohort.n)}.", *event(view)]
    if stage.f >= 0 and not view.is_multivariable:
        together = "instrument has a"
        if stage.df1 > 1:
            together = f"{count(stage.df1)} instruments have a joint"
        facts.append(
            f"The {together} first-stage F of {figure(stage.f)} "
            f"({p_phrase(stage.p_value)}, partial R² = {figure(stage.partial_r2, 2)})."
        )
    yield " ".join(facts)
    yield conditional_note(view) if view.ratio else ""
    yield from _weakness(view)
    errors = ["Robust SEs are HC0."] if robust else []
    if view.analysis.cluster:
        errors.append(f"SEs allow for clusters of {view.label(view.analysis.cluster)}.")
    if len(bayesian := rows.method[rows.interval_basis == "averaged"]):
        errors.append(
            f"For {view.methods(bayesian)} the SE, set and p are posterior ones, which allow for "
            "the selection."
        )
    yield " ".join(errors)
    if (rows.interval_basis == "weak_robust").any():
        yield f"{view.method('allele_score')}: {WORDING['anderson_rubin_set'].text}"
    yield from notes_on_marks(rows)
    yield from caveats(view) + left_out(view)
    for finding in view.fits.findings:
        if methods := finding.fields.get("methods"):
            lead = "No estimate from {}." if "reason" in finding.fields else "{}:"
            yield f"{lead.format(view.methods(methods))} {in_words(view, finding).text}"
    if view.analysis.true_effect is not None:
        yield true_effect(view)


def _weakness(view: View) -> Iterator[str]:
    best = view.recommended
    trusts_score = best is not None and METHODS[best.method].takes_weights
    is_sound = trusts_score and (view.fits.first_stage.score_f >= WEAK_F).all()
    if not is_sound and (deciding_f(view.fits.first_stage) < WEAK_F).any():
        which = "a conditional F" if view.is_multivariable else "F"
        yield (
            f"Warning: {which} is below {WEAK_F}. The instruments are weak, which biases two-stage "
            "estimates toward the observational one."
        )
    yield from (as_line(f) for f in view.fits.findings if f.code == "few_clusters")
