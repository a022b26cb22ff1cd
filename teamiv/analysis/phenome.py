"""Many outcomes: each one's estimates as its own analysis gives them, and q-values across them."""

import logging
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis import observed, rows
from teamiv.analysis.fitting import Fitting, unfitted
from teamiv.analysis.masking import USUAL_MIN_CELL, is_small, masked_cohort
from teamiv.analysis.records import PhenomeRecord
from teamiv.cohort.forming import FormedSample
from teamiv.cohort.phenome.samples import Attempt, Samples
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.errors import InputError
from teamiv.estimators.data import IVData
from teamiv.estimators.diagnostics import strength
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.registry import METHODS, for_outcome
from teamiv.estimators.result import NoFit
from teamiv.io.notes import without_headcounts

_SUMMARIES = ("n_instruments", "n_clusters", "events", "event_level", "exposure_sd", "outcome_sd")
_COLUMNS = [
    *("outcome", "status", "message", "n", "missing", *_SUMMARIES),
    *("binary_outcome", "first_stage_f", "instruments", "masked"),
]
_TOO_FEW = (
    "Too few people have this outcome, the exposure and the covariates. Check its missing values, "
    "or use fewer covariates and instruments."
)


def analyse(
    genotypes: Genotypes, settings: OutcomesJob, told: Collection[str], threads: int = 1
) -> dict[str, Any]:
    """The fields of a `PhenomeRecord`. `told` are the notes on what the outcomes share."""
    each = {name: settings.alone(name) for name in settings.outcomes}
    samples = Samples(genotypes, settings.sample, list(each.values()))
    told, least = set(map(without_headcounts, told)), settings.sample.min_cell
    estimates, outcomes, notes = [], [], []
    labels: dict[str, Any] = {}
    for name, own in each.items():
        attempt = samples.attempt(own)
        about: dict[str, Any] = {"outcome": name, "binary_outcome": False}
        table = None
        if formed := attempt.formed:
            labels |= formed.record["file_labels"]
            with attempt.failing_as("no_sample"):
                summary = _summary(formed, least)
                table, about["first_stage_f"] = _fit(formed, settings.fit, threads)
                about |= summary
        about |= _counts(attempt, about, least) | {"status": attempt.status, "message": ""}
        if table is None:
            about["message"] = _message(attempt)
            table = _refused(
                own.outcome_type, settings.fit, NoFit(attempt.status, about["message"])
            )
        table = table.assign(note=table.note.map(without_headcounts), n=about["n"], outcome=name)
        estimates.append(table)
        outcomes.append(about)
        said = dict.fromkeys(map(without_headcounts, attempt.notes))
        notes += [(name, sentence) for sentence in said if sentence not in told]
        logging.getLogger("teamiv").info("%s: %s", name, attempt.status)
    return {
        "estimates": _stacked(estimates),
        "outcomes": pd.DataFrame(outcomes, columns=_COLUMNS),
        "notes": pd.DataFrame(notes, columns=["outcome", "note"]),
        "file_labels": labels,
    }


def gather(batches: Sequence[PhenomeRecord], order: Sequence[str]) -> dict[str, Any]:
    """The fields of the record of all outcomes."""
    place = {name: k for k, name in enumerate(order)}

    def joined(key: str) -> pd.DataFrame:
        table = _stacked([getattr(batch, key) for batch in batches])
        return table.sort_values("outcome", key=lambda names: names.map(place), kind="stable")

    estimates, outcomes = joined("estimates"), joined("outcomes")
    if not (outcomes.status == "ok").any():
        causes = outcomes.drop_duplicates("message").head()
        raise InputError(
            "no outcome could be analysed:",
            *(f"{row.outcome}: {row.message}" for row in causes.itertuples()),
        )
    # On a binary or survival outcome `tsri` is what `tsls` asks for, so the two are one method.
    family = estimates.method.map(lambda method: for_outcome([method], None)[0])
    estimates["q_value"] = estimates.p_value.astype(float).groupby(family).transform(q_values)
    labels = {name: own for batch in batches for name, own in batch.file_labels.items()}
    notes = joined("notes")
    return {"estimates": estimates, "outcomes": outcomes, "notes": notes, "file_labels": labels}


def q_values(p_values: Any) -> Floats:
    """Benjamini and Hochberg's, over the p-values that are not NaN."""
    p = np.asarray(p_values, float)
    count = int((~np.isnan(p)).sum())
    falling = np.argsort(p)[:count][::-1]
    q = np.full(len(p), np.nan)
    q[falling] = np.minimum.accumulate(p[falling] * (count / np.arange(count, 0, -1)))
    return q


def _fit(formed: FormedSample, settings: FitJob, threads: int) -> tuple[pd.DataFrame, float]:
    """The estimates, and the first-stage F."""
    fitting = Fitting(formed.sample)
    try:
        data = observed.observed_data(fitting, settings, threads)
        results = observed.fit_all(formed.sample, data, settings)
        return observed.estimate_rows(fitting, data, results), _strength(data)
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:  # its own words could quote a person's value
        raise InputError(
            f"the fit failed ({type(error).__name__}); analyse this outcome alone to see why"
        ) from None


def _strength(data: IVData | NoFit) -> float:
    try:
        if isinstance(data, NoFit):
            raise data
        return strength(data, data.everyone)
    except NoFit:
        return math.nan


def _summary(formed: FormedSample, least: int) -> dict[str, Any]:
    whole: dict[str, Any] = formed.record | {"notes": []}
    record = masked_cohort(whole, least) if least else whole
    events, n = whole["events"], whole["n"]
    return {key: record[key] for key in (*_SUMMARIES, "n", "binary_outcome")} | {
        "instruments": formed.sample.variants.tolist(),
        "masked": bool(is_small(events or 0, n, least or USUAL_MIN_CELL))
        or math.isnan(record["outcome_sd"]),
    }


def _counts(attempt: Attempt, about: dict[str, Any], least: int) -> dict[str, Any]:
    """With no `min_cell`, `masked` says what the usual one would hide."""
    if attempt.complete is None or attempt.missing is None:
        return {"n": math.nan, "missing": math.nan, "masked": False}
    n, shared = about.get("n", attempt.complete), attempt.complete + attempt.missing
    # The shared sample's size is shown, so each of these gives the others by subtraction.
    parts = (n, attempt.complete - n, attempt.missing, shared - n)
    small = any(0 < part < (least or USUAL_MIN_CELL) for part in parts)
    counts = {"n": n, "missing": attempt.missing, "masked": small or about.get("masked", False)}
    return counts | dict.fromkeys(("n", "missing"), math.nan) if small and least else counts


def _message(attempt: Attempt) -> str:
    assert attempt.fault
    if attempt.status == "too_few_people":  # the fault's own words list the counts
        return _TOO_FEW
    return " ".join(f"{without_headcounts(text)}." for text in attempt.fault.redacted)


def _refused(outcome_type: str | None, settings: FitJob, why: NoFit) -> pd.DataFrame:
    oracle = ["oracle"] * (settings.true_invalid is not None)
    return pd.DataFrame(
        rows.estimate_row(name, unfitted(METHODS[name].label, why, (1, 1)), math.nan)
        for name in for_outcome([*settings.methods, *oracle], outcome_type)
    )


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Unlike `pd.concat`, it takes each column's type from all the rows."""
    records = [row for table in tables for row in table.to_dict("records")]
    return pd.DataFrame(records, columns=tables[0].columns)
