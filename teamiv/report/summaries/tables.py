"""The tables of pooled cohorts and of two GWAS."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import pandas as pd

from teamiv.analysis.records import rows_in
from teamiv.report.answer import true_effect
from teamiv.report.findings import in_words
from teamiv.report.numbers import DASH, count, figure, is_missing, p_phrase, p_value, percent
from teamiv.report.summaries.view import SummaryView
from teamiv.report.tables.estimates import (
    ADDED,
    MARKS,
    caveats,
    column_heads,
    estimate_cells,
    left_out,
    measure,
    tidy,
)
from teamiv.report.tables.findings import findings
from teamiv.report.tables.table import Row, Table, rows_of
from teamiv.report.view import View
from teamiv.report.vocabulary import notes_on_marks

_SET = ["beta", "se", "ci_lower", "ci_upper", "set_shape", "conf_set", "status"]
_COHORT_COLUMNS = [
    *("cohort", "exposure", "method", "n", "events", "n_variants", *_SET),
    *("q", "q_df", "p_heterogeneity", "i2", "deviation", "deviation_se"),
    *(f"without_{column}" for column in _SET),
]


def estimates(view: SummaryView) -> Table:
    rows = []
    for one in view.each_exposure:
        rows += [Row([one.effect_heading], heading=True)] if view.is_multivariable else []
        rows += rows_of(
            [*estimate_cells(one, row), figure(row.se), count(row.n_valid)]
            for row in one.applicable.itertuples()
        )
    source = (
        f"pooled over {len(view.keys['cohorts'])} cohorts" if view.is_pooled else "from two GWAS"
    )
    return Table(
        tidy(view, view.fits.estimates),
        f"The effect of {view.exposures} on {view.outcome}, {source}.",
        [*column_heads(view), "SE of log" if view.ratio else "SE", "Valid"],
        "lrcrrr",
        rows,
        list(_notes(view)),
        ADDED + MARKS,
    )


def variants(view: SummaryView) -> Table:
    return Table(view.fits.variants)


def harmonization(view: SummaryView) -> Table:
    data = view.fits.harmonization
    dropped = data[data.status == "dropped"].groupby("reason").variant.nunique()
    return Table(
        data,
        "The variants that were left out" + (", in some cohort." if view.is_pooled else "."),
        ["Reason", "Variants"],
        "lr",
        rows_of(
            [str(reason).replace("_", " "), count(number)] for reason, number in dropped.items()
        ),
    )


def cohorts(view: SummaryView) -> Table:
    data, rows, notes = view.fits.cohorts.reindex(columns=_COHORT_COLUMNS), [], []
    for one in view.each_exposure if len(data) else ():
        rows += [Row([one.effect_heading], heading=True)] if view.is_multivariable else []
        *each, whole = rows_in(one.of_exposure(data))
        rows += rows_of([row["cohort"], *_cells(one, row)] for row in each)
        rows += rows_of([["All, pooled", *_cells(one, whole)]])
        if not is_missing(whole["q"]):
            notes.append(
                f"Heterogeneity{f' for {one.exposure}' if view.is_multivariable else ''}: Q = "
                f"{figure(whole['q'])} on {count(whole['q_df'])} df, "
                f"{p_phrase(whole['p_heterogeneity'])}, I² = {percent(whole['i2'])}."
            )
    return Table(
        data,
        f"Each cohort alone, and the pooled estimate without it, by {view.method(view.lead)}.",
        ["Cohort", "n", "Variants", "Alone", "95% set", "Without\nit", "95% set"],
        "prrrcrc",
        rows,
        [
            *(f"Estimates are {measure(one)}." for one in view.each_exposure),
            *notes,
            "Q compares each cohort with the others on the variants that they share, whose direct "
            "effects then cancel. The pooled estimate is no average of the cohorts' own: alone, "
            "each may be too small to see an invalid variant.",
        ],
    )


def cohort_warnings(view: SummaryView) -> Table:
    data = view.fits.cohort_warnings
    return Table(
        data,
        "The warnings of each cohort's own analysis.",
        ["Cohort", "Warning", "What it said"],
        "ppp",
        rows_of(
            [row["cohort"], row["title"], row["text"].replace("`", "'")] for row in rows_in(data)
        ),
    )


def variant_heterogeneity(view: SummaryView) -> Table:
    data = view.fits.variant_heterogeneity
    return Table(
        data,
        "The variants on whose effects the cohorts disagree.",
        ["Variant", "Effect on", "Cohorts", "Lowest", "Highest", "p"],
        "lprrrr",
        rows_of(
            [
                row.variant,
                view.label(row.trait),
                count(row.cohorts),
                figure(row.lowest),
                figure(row.highest),
                p_value(row.p_value),
            ]
            for row in data[data.disagree.astype(bool)].sort_values("p_value").itertuples()
        ),
        [
            "Effects are per allele, each without the other variants, and p is from Cochran's Q "
            "with a Bonferroni bound of 5%. Linkage that differs between ancestries can do this, "
            "and so can a swapped allele."
        ],
    )


def without_cohort(row: dict[str, Any]) -> Any:
    """A cohort's row, with the estimate of the others in place of its own."""
    return SimpleNamespace(**{key: row[f"without_{key}"] for key in _SET})


def _cells(view: View, row: dict[str, Any]) -> list[str]:
    cells = [count(row["n"]), count(row["n_variants"])]
    for fit in (SimpleNamespace(**row), without_cohort(row)):
        is_fitted = fit.status == "ok"
        cells += [view.number(fit.beta), view.interval(fit)] if is_fitted else [DASH, DASH]
    return cells


def _notes(view: SummaryView) -> Iterator[str]:
    yield from (f"Estimates are {measure(one)}." for one in view.each_exposure)
    people = f"n = {count(view.cohort.n)}. " if view.is_pooled else ""
    strength = "" if view.is_multivariable else f", with a mean F of {figure(view.first_stage.f)}"
    yield f"{people}There are {count(view.cohort.n_instruments)} variants{strength}."
    if len(bayesian := view.applicable.method[view.applicable.interval_basis == "averaged"]):
        yield f"For {view.methods(bayesian)} the SE, set and p are posterior ones."
    yield from notes_on_marks(view.applicable) + caveats(view) + left_out(view)
    for finding in view.fits.findings:
        if methods := finding.fields.get("methods"):
            yield f"{view.methods(methods)}: {in_words(view, finding).text}"
    if view.analysis.true_effect is not None:
        yield true_effect(view)


def beside(view: View) -> SummaryView:
    """The view of the two GWAS that stand beside a cohort."""
    return SummaryView.of_two_gwas(view.settings, view.more["two_sample"], view)


def two_sample(view: View) -> Table:
    table = estimates(beside(view))
    table.data = table.data.assign(exposure=view.exposure_column, outcome=view.analysis.outcome)
    return table


def two_sample_findings(view: View) -> Table:
    return findings(beside(view))


def two_sample_variants(view: View) -> Table:
    record = view.more["two_sample"]
    effects = record.variants.drop(columns="exposure")
    return Table(pd.merge(record.harmonization, effects, how="left", on="variant"))
