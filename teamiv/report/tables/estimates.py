"""The tables of estimates: of the whole sample, of its strata, and of the first stage."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from teamiv.estimators.registry import METHODS
from teamiv.report.answer import event, true_effect
from teamiv.report.numbers import DASH, count, figure, is_missing, listing, p_phrase, p_value
from teamiv.report.sample_text import conditional_note
from teamiv.report.tables.table import Row, Table, rows_of
from teamiv.report.view import WEAK_F, View
from teamiv.report.vocabulary import (
    EXTENSION,
    MASKED,
    NOT_APPLICABLE,
    SELECTION_NOTE,
    masking_note,
    reason,
)

ADDED = "exposure outcome p_value scale ratio ratio_lower ratio_upper events note".split()  # noqa: SIM905
_ALWAYS = ("The SE ", "Both allow", "A log ", "sisVIVE has no", "An interval with", "A set with")
"""How those sentences of a result's note start that the table's own notes make needless."""


def estimates(view: View) -> Table:
    data = tidy(view, view.fits.estimates)
    robust = bool(data.se_robust.notna().any())
    header = [*_heading(view), f"SE{' of log' * bool(view.ratio)}", *["Robust\nSE"] * robust]
    rows = []
    for own in view.each_exposure:
        rows += [Row([capital(own.shown_effect)], heading=True)] * view.is_multivariable
        rows += rows_of(
            [
                *_cells(own, row),
                figure(row.se),
                *[figure(row.se_robust)] * robust,
                own.number(row.beta_per_sd),
                count(row.n_valid),
            ]
            for row in own.applicable.itertuples()
        )
    return Table(
        "estimates",
        data,
        f"The effect of {view.exposures} on {view.outcome}.",
        [*header, "Per\nSD", "Valid"],
        "lrc" + "r" * (len(header) - 1),
        rows,
        list(_notes(view, robust)),
        ADDED,
    )


def strata(view: View) -> Table:
    column = view.analysis.strata or ""
    data = tidy(view, view.more["strata"].estimates)
    data["level_label"] = [view.level(column, level) for level in data.level]
    rows = []
    for own in view.each_exposure:
        for method in own.applicable.method:
            levels = own.own(data[data.method == method])
            difference = levels.p_difference.iloc[0]
            title = _label(own, levels.iloc[0]) + f", {own.exposure}" * view.is_multivariable
            title += f": {p_phrase(difference)} for a difference" * bool(difference >= 0)
            rows.append(Row([title], heading=True))
            for r in levels.itertuples():
                sizes = [r.n, *[r.events] * bool(view.ratio)]
                shown = [MASKED if is_missing(size) else count(size) for size in sizes]
                rows.append(Row([r.level_label, *_cells(own, r)[1:], *shown], True))
    failed = data[(data.status != "ok") & ~data.status.isin(NOT_APPLICABLE)]
    return Table(
        "strata",
        data,
        f"The effect of {view.exposures} on {view.outcome}, by {view.label(column)}.",
        [view.label(column), *_heading(view)[1:], "n", *["Events"] * bool(view.ratio)],
        "lrcrr" + "r" * bool(view.ratio),
        rows,
        [
            *(f"Estimates are {_measure(own)}." for own in view.each_exposure),
            "Each level is analysed on its own, and selects its own instruments. The p for a "
            "difference is from Cochran's Q on the levels' estimates and SEs, as independent.",
            *[SELECTION_NOTE] * bool((data.interval_basis == "given_selection").any()),
            *caveats(view),
            *[masking_note(view.min_cell)] * bool("masked" in data and data.masked.any()),
            *dict.fromkeys(f"{row.level_label}: {reason(row)}" for row in failed.itertuples()),
        ],
    )


def first_stage(view: View) -> Table:
    several, rows = view.is_multivariable, []
    for own in view.each_exposure:
        stage = own.first_stage
        cells = [figure(stage.f), count(stage.df1), count(stage.df2), p_value(stage.p_value)]
        cells.append(figure(stage.partial_r2, 2))
        rows.append([own.exposure, *cells, figure(stage.conditional_f)] if several else cells)
    data, header = view.fits.first_stage, ["F", "Numerator df", "Denominator df", "p", "Partial R²"]
    return Table(
        "first_stage",
        data.assign(weak=data["conditional_f" if several else "f"] < WEAK_F),
        f"The joint strength of the instruments for {view.exposures}, given the covariates.",
        ["Exposure", *header, "Conditional\nF"] if several else header,
        "lrrrrrr" if several else "rrrrr",
        rows_of(rows),
        [
            *["The conditional F is the strength left given the other exposures."] * several,
            *["F is cluster-robust."] * bool(view.analysis.cluster),
            *_weakness(view),
        ],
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
    return caveats_of(view.applicable.method, view.method)


def caveats_of(methods: Iterable[str], label: Callable[[str], str]) -> list[str]:
    """What must stand wherever these methods' results are shown."""
    sharing: dict[str, list[str]] = {}
    for name in methods:
        if caveat := METHODS[name].caveat:
            sharing.setdefault(caveat, []).append(label(name))
    return [
        f"{'Each of ' * (len(names) > 1)}{listing(names)}{caveat.removeprefix('It')}"
        if caveat.startswith("It ")
        else f"{listing(names)}: {caveat}"
        for caveat, names in sharing.items()
    ]


def left_out(view: View) -> list[str]:
    """The methods that have no form for this design or size."""
    rows = view.estimates
    return [
        f"Not run, with {words}: {view.methods(rows.method[rows.status == status])}."
        if words.startswith("no ")
        else f"Not run, as {words}: {view.methods(rows.method[rows.status == status])}."
        for status, words in NOT_APPLICABLE.items()
        if (rows.status == status).any()
    ]


def capital(text: str) -> str:
    """For a phrase that starts with one of our words. A user's label keeps its case."""
    return text[0].upper() + text[1:] if text.startswith(("odds ratio", "hazard ratio")) else text


def _heading(view: View) -> list[str]:
    return ["Method", view.ratio.capitalize().replace(" ", "\n") or "Estimate", "95% set", "p"]


def _label(view: View, row: Any) -> str:
    return view.method(row.method) + "‡" * (row.interval_basis == "given_selection")


def _cells(view: View, row: Any) -> list[str]:
    estimate = view.number(row.beta) if row.status == "ok" else "none"
    p = p_value(row.p_value) if row.p_value >= 0 else DASH
    return [_label(view, row), estimate, view.interval(row), p]


def _measure(view: View) -> str:
    return f"the {view.shown_effect}" if view.ratio else f"effects on {view.effect}"


def _notes(view: View, robust: bool) -> Iterator[str]:
    rows = view.applicable
    for own in view.each_exposure:
        sd = f"one SD of {own.exposure} is {figure(own.exposure_sd)}"
        yield f"Estimates are {_measure(own)}; {sd}."
    stage, facts = view.first_stage, [f"n = {count(view.cohort.n)}.", *event(view)]
    if stage.f >= 0 and not view.is_multivariable:
        facts.append(
            f"The {count(stage.df1)} instruments have a joint first-stage F of {figure(stage.f)} "
            f"({p_phrase(stage.p_value)}, partial R² = {figure(stage.partial_r2, 2)})."
        )
    yield " ".join(facts)
    yield from [conditional_note(view)] * bool(view.ratio) + _weakness(view)
    errors = ["Robust SEs are HC0."] * robust
    errors += [f"SEs allow for clusters of {view.label(view.analysis.cluster or '')}."] * bool(
        view.analysis.cluster
    )
    if len(bayesian := rows.method[rows.interval_basis == "averaged"]):
        errors.append(
            f"For {view.methods(bayesian)} the SE, set and p are posterior ones, which allow for "
            "the selection."
        )
    yield from [" ".join(errors)] * bool(errors)
    yield from [SELECTION_NOTE] * bool((rows.interval_basis == "given_selection").any())
    yield from caveats(view) + left_out(view)
    failed: dict[str, list[str]] = {}
    for row in rows[rows.status != "ok"].itertuples():
        failed.setdefault(reason(row), []).append(row.method)
    yield from _remarks(view)
    yield from (f"No estimate from {view.methods(names)}. {text}" for text, names in failed.items())
    if view.analysis.true_effect is not None:
        yield true_effect(view)


def _remarks(view: View) -> list[str]:
    """What the methods said of these data, beyond what they always say."""
    sharing: dict[str, list[str]] = {}
    for row in view.applicable.query("status == 'ok'").itertuples():
        for sentence in re.split(r"(?<=\.) (?=[A-Zs])", row.note):
            if sentence not in METHODS[row.method].caveat and not sentence.startswith(_ALWAYS):
                logs = " These are logs." * bool(view.ratio and "estimates from" in sentence)
                sharing.setdefault(sentence + logs, []).append(row.method)
    return [f"{view.methods(names)}: {sentence}" for sentence, names in sharing.items()]


def _weakness(view: View) -> list[str]:
    column = "conditional_f" if view.is_multivariable else "f"
    warning = (
        f"Warning: {'a conditional ' * view.is_multivariable}F is below {WEAK_F}. The instruments "
        "are weak, which biases two-stage estimates toward the observational one."
    )
    return [warning] * bool((view.fits.first_stage[column] < WEAK_F).any())
