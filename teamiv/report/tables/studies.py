"""The tables of the stress test, the semi-synthetic study and the simulation."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from teamiv.analysis.records import StudyRecord
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS
from teamiv.report.numbers import count, figure, fixed, percent, with_spread
from teamiv.report.tables.table import Row, Table, rows_of
from teamiv.report.view import View, simulation_settings
from teamiv.report.vocabulary import DESIGNS, method_label, why
from teamiv.wording import listing

_PSEUDO_WEIGHTS = (
    "Where a method takes weights, a pseudo-SNP's is its effect on the exposure in this cohort, in "
    "the unit of the real weights, as if the GWAS had found it."
)
_POSITIVE = (
    "A positive is an instrument classified as invalid; counts are pooled over replications. "
    "PPV, positive predictive value."
)


def stress_test(view: View) -> Table:
    data, settings = view.more["stress_test"].summary, view.analysis.stress_test
    assert settings is not None
    rows, strengths = [], []
    for rho, scenario in data.groupby("rho_d", sort=False):
        rows.append(Row([f"Correlation with the exposure, ρ = {rho:g}"], heading=True))
        rows += rows_of(
            [
                view.method(row.method),
                *map(figure, (row.mean_beta, row.sd_beta)),
                *map(percent, (row.detection, row.retention)),
                count(row.failures),
            ]
            for row in _run(view, "stress_test", scenario).itertuples()
        )
        first = scenario.iloc[0]
        if first.mean_f > 0:
            strengths.append(
                f"At ρ = {rho:g} the pseudo-SNPs' first-stage F averaged "
                f"{with_spread(first.mean_f, first.sd_mean_f)}; the smallest was "
                f"{figure(first.min_f)}."
            )
    return Table(
        data,
        f"The pseudo-instrument stress test, {count(settings.replications)} replications.",
        [
            "Method",
            "Mean β",
            "SD of β",
            "Pseudo-SNP\ndetection",
            "Observed SNPs\nretained",
            "Failures",
        ],
        "lrrrrr",
        rows,
        [
            f"β is {view.effect}. Only the pseudo-SNPs and the folds change between replications, "
            "so the SD is no standard error.",
            *strengths,
            _PSEUDO_WEIGHTS if any(METHODS[name].takes_weights for name in data.method) else "",
            f"The observed SNPs have a joint F of {figure(view.first_stage.f)}.",
            *failure_notes(view.more["stress_test"].replications, view.method),
        ],
    )


def semi_synthetic(view: View) -> Table:
    data = view.more["semi_synthetic"].summary
    truth, L = data.iloc[0], view.cohort.n_instruments
    settings = view.analysis.semi_synthetic
    assert settings is not None
    noise = f"the noise SD is {figure(truth.sigma, 4)}"
    if view.ratio:
        noise = f"a log {view.ratio}, events are as common as in the cohort"
    return Table(
        data,
        f"Semi-synthetic outcomes, {count(truth.replications)} replications.",
        [
            *("Method", "Mean β", "SD", "Bias", "MAE", "RMSE"),
            *("Sensitivity", "Specificity", "PPV", "Failures"),
        ],
        "lrrrrrrrrr",
        rows_of(
            [
                view.method(row.method),
                *map(figure, (row.mean_beta, row.sd_beta, row.bias, row.mae, row.rmse)),
                *map(percent, (row.sensitivity, row.specificity, row.ppv)),
                count(row.failures),
            ]
            for row in _run(view, "semi_synthetic", data).itertuples()
        ),
        [
            f"The outcomes are simulated. The true β is {figure(truth.true_beta)}, {noise}, and "
            f"the first {truth.n_invalid} of {L} instruments have a direct effect of "
            f"{figure(truth.alpha)} per SD of dosage{background_clause(settings.background)}. "
            "Nothing confounds them, which flatters methods that lean toward OLS.",
            _coverage(view, data),
            f"MAE, mean absolute error; RMSE, root mean squared error. {_POSITIVE}",
            *failure_notes(view.more["semi_synthetic"].replications, view.method),
        ],
    )


def semi_synthetic_short(view: View) -> Table:
    columns = ["method", "replications", "failures", "bias", "mae", "sensitivity", "specificity"]
    summary = view.more["semi_synthetic"].summary
    data = summary[[*columns, "ppv"]]
    return Table(
        data,
        "Semi-synthetic outcomes, in short.",
        [
            "Method",
            "Completed",
            "Bias",
            "Mean absolute\nerror",
            "Sensitivity",
            "Specificity",
            "PPV",
        ],
        "lrrrrrr",
        rows_of(
            [
                view.method(row.method),
                f"{count(row.replications - row.failures)} of {count(row.replications)}",
                *map(figure, (row.bias, row.mae)),
                *(fixed(share, 3) for share in (row.sensitivity, row.specificity, row.ppv)),
            ]
            for row in _run(view, "semi_synthetic", summary).itertuples()
        ),
        [f"The outcomes are simulated. {_POSITIVE}"],
    )


def stress_test_replications(view: View) -> Table:
    return Table(view.more["stress_test"].replications)


def semi_synthetic_replications(view: View) -> Table:
    return Table(view.more["semi_synthetic"].replications)


def errors(record: StudyRecord) -> Table:
    """All cells in the data; in print, each design and method summed up over its cells."""
    data, settings = record.summary, simulation_settings(record)
    label = partial(method_label, windows=settings.windows)
    rows = []
    for design, cells in data.groupby("design", sort=False):
        rows.append(Row([DESIGNS[design]], heading=True))
        rows += rows_of(
            [
                label(method),
                *map(figure, (fits.mae.mean(), fits.mae.max())),
                *map(percent, (fits.coverage.mean(), fits.coverage.min())),
                count(fits.failures.sum()),
            ]
            for method, fits in cells.groupby("method", sort=False)
        )
    return Table(
        data,
        f"The simulation study: {len(settings.grid)} cells in each design, "
        f"{count(settings.replications)} replications in each cell.",
        ["Method", "Mean\nerror", "Worst\ncell", "Mean\ncoverage", "Worst\ncell", "Failures"],
        "lrrrrr",
        rows,
        [
            f"Error is the mean absolute error for a true effect of 1, at n = {count(settings.n)} "
            f"and {settings.instruments} instruments{background_clause(settings.background)}. "
            "Coverage is that of the 95% set. Both leave out the failures, which are "
            "replications with no estimate."
        ],
    ).marked("errors", True)


def background_clause(size: float) -> str:
    return f", with a background of {size:g} SE on every instrument" if size else ""


def _run(view: View, study: str, summary: pd.DataFrame) -> pd.DataFrame:
    """Less the methods that have no form for this design, which a note names."""
    fits = view.more[study].replications
    return summary[~summary.method.isin(fits.method[fits.status.isin(NOT_APPLICABLE)])]


def _coverage(view: View, data: pd.DataFrame) -> str:
    rows = data[data.coverage.notna()]
    shares = [f"{view.method(row.method)} {percent(row.coverage)}" for row in rows.itertuples()]
    return f"Coverage of the 95% sets: {listing(shares)}." if shares else ""


def failure_notes(replications: pd.DataFrame, label: Callable[[str], str]) -> list[str]:
    failed = replications[replications.status != "ok"]
    notes = []
    for status, rows in failed.groupby("status"):
        methods = rows.method.unique()
        every = len(methods) == replications.method.nunique()
        who = "every method" if every else ", ".join(map(label, methods))
        times = len(rows.drop_duplicates([c for c in ("rho_d", "replication") if c in rows]))
        lead = "Not run" if status in NOT_APPLICABLE else f"{count(times)} replication(s) failed"
        notes.append(f"{lead} for {who}: {why(status)}.")
    return notes
