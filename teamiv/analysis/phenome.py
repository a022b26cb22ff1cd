"""Many outcomes: each one's estimates as its own analysis gives them, and q-values across them."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.checks.registry import check_study, unchecked
from teamiv.analysis.checks.replication import comparison
from teamiv.analysis.checks.study import Study
from teamiv.analysis.masking import USUAL_MIN_CELL, is_small, masked_cases
from teamiv.analysis.observed import Whole
from teamiv.analysis.parts import fit_part, message_of, stacked, without_sizes
from teamiv.analysis.records import FitRecord, rows_in
from teamiv.cohort.forming import FormedSample
from teamiv.cohort.parts import Attempt
from teamiv.cohort.phenome.samples import OutcomeSamples
from teamiv.cohort.sample import few_differ
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.cohort.variants.matching import kept
from teamiv.cohort.variants.weights import has_weights
from teamiv.config.jobs import OutcomesJob
from teamiv.errors import InputError
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.registry import family
from teamiv.findings import Finding

_SUMMARIES = ("n_instruments", "n_clusters", "events", "event_level", "exposure_sd", "outcome_sd")
_COLUMNS = [
    *("outcome", "status", "message", "n", "missing", *_SUMMARIES),
    *("binary_outcome", "first_stage_f", "instruments", "masked"),
]


def fit_outcomes(
    genotypes: Genotypes, settings: OutcomesJob, told: Sequence[Finding] = (), threads: int = 1
) -> FitRecord:
    """`told` are the notes on what the outcomes share."""
    least, parts, outcomes = settings.sample.min_cell, {}, []
    labels: dict[str, Any] = {}
    cases: dict[str, Any] = {}
    candidates = kept(genotypes.matches)
    weighted = len(candidates) <= 1 or has_weights(candidates, settings.sample)
    samples = OutcomeSamples(genotypes, settings)
    shared = samples.shared()
    study = Study.without_outcome(shared, settings.fit, threads) if shared else None
    checked = check_study(study) if study else unchecked(settings.fit.gwas_overlap)
    whole = Whole(checked.has_overlap, study)
    for name, attempt in samples:
        about: dict[str, Any] = {"outcome": name, "binary_outcome": False}
        if attempt.formed:
            labels |= attempt.formed.record["file_labels"]
            about |= _summary(attempt.formed, least)
        outcome_type = settings.outcomes[name].outcome_type
        fit = settings.fit.model_copy(update={"outcome": name})
        record = fit_part(attempt, fit, outcome_type, told, weighted, whole, threads)
        about |= _counts(attempt, about, least) | {"first_stage_f": record.first_stage.f[0]}
        cases |= _cases(name, attempt, about, least)
        outcomes.append(about | {"status": attempt.status, "message": message_of(attempt)})
        parts[name] = replace(record, estimates=record.estimates.assign(n=about["n"]))
        logging.getLogger("teamiv").info("%s: %s", name, attempt.status)
    table = pd.DataFrame(outcomes, columns=_COLUMNS)
    record = without_sizes(stacked(parts))
    return replace(
        record,
        outcomes=table,
        file_labels=labels,
        cases=cases,
        checks=pd.DataFrame([*rows_in(checked.table.assign(part="")), *rows_in(record.checks)]),
        gwas_effects=comparison(study) if study else pd.DataFrame(),
        findings=checked.warnings + record.findings,
    )


def gather(batches: Sequence[FitRecord], order: Sequence[str]) -> FitRecord:
    """The record of all outcomes, which alone has `q_value`."""
    place = {name: k for k, name in enumerate(order)}

    def in_order(key: str, column: str = "part") -> pd.DataFrame:
        table = pd.DataFrame(row for batch in batches for row in rows_in(getattr(batch, key)))
        return table.sort_values(column, key=lambda names: names.map(place), kind="stable")

    estimates, outcomes = in_order("estimates"), in_order("outcomes", "outcome")
    if not (outcomes.status == "ok").any():
        causes = outcomes.drop_duplicates("message").head()
        raise InputError(
            "no outcome could be analysed:",
            *(f"{row.outcome}: {row.message}" for row in causes.itertuples()),
        )
    # Every batch has the checks of the shared sample, which are of no part.
    checks = [row for row in rows_in(batches[0].checks) if not row["part"]]
    own = [row for batch in batches for row in rows_in(batch.checks) if row["part"]]
    findings = [finding for batch in batches for finding in batch.findings if finding.part]
    by_method = estimates.p_value.astype(float).groupby(estimates.method.map(family))
    return FitRecord(
        estimates=estimates.assign(q_value=by_method.transform(q_values)),
        first_stage=in_order("first_stage"),
        findings=[
            *(finding for finding in batches[0].findings if not finding.part),
            *sorted(findings, key=lambda finding: place[finding.part]),
        ],
        checks=pd.DataFrame(checks + sorted(own, key=lambda row: place[row["part"]])),
        gwas_effects=batches[0].gwas_effects,
        outcomes=outcomes,
        file_labels={name: label for b in batches for name, label in b.file_labels.items()},
        cases={name: counts for batch in batches for name, counts in batch.cases.items()},
    )


def q_values(p_values: Any) -> Floats:
    """Benjamini and Hochberg's, over the p-values that are not NaN."""
    p = np.asarray(p_values, float)
    count = int((~np.isnan(p)).sum())
    falling = np.argsort(p)[:count][::-1]
    q = np.full(len(p), np.nan)
    q[falling] = np.minimum.accumulate(p[falling] * (count / np.arange(count, 0, -1)))
    return q


def _summary(formed: FormedSample, least: int) -> dict[str, Any]:
    """Where few people differ in a column, its SD would count them."""
    sample, limit = formed.sample, least or USUAL_MIN_CELL
    summary = {key: formed.record[key] for key in (*_SUMMARIES, "n", "binary_outcome")}
    summary |= {
        "instruments": sample.variants.tolist(),
        "masked": few_differ(sample.outcome, limit),
    }
    if least and summary["masked"]:
        summary |= {"events": None, "outcome_sd": math.nan}
    if least and few_differ(sample.exposures[:, 0], least):
        summary |= {"exposure_sd": math.nan, "masked": True}
    return summary


def _cases(name: str, attempt: Attempt, about: dict[str, Any], least: int) -> dict[str, Any]:
    """Of an outcome that has `diagnoses`. The prevalent are among those who count as missing."""
    if not attempt.formed or not (own := attempt.formed.record["cases"].get(name)):
        return {}
    hidden = bool(least) and about["masked"]
    prevalent = hidden or is_small(own.get("prevalent", 0), attempt.missing, least)
    n, secret = attempt.formed.record["n"], [name] if hidden else []
    return masked_cases({name: own}, n, least, secret, prevalent=prevalent)


def _counts(attempt: Attempt, about: dict[str, Any], least: int) -> dict[str, Any]:
    """With no `min_cell`, `masked` says what the usual one would hide."""
    if attempt.complete is None or attempt.missing is None:
        return {"n": math.nan, "missing": math.nan, "masked": False}
    n, shared = about.get("n", attempt.complete), attempt.complete + attempt.missing
    # The shared sample's size is shown, so each of these gives the others by subtraction.
    parts = (n, attempt.complete - n, attempt.missing, shared - n)
    small = any(0 < part < (least or USUAL_MIN_CELL) for part in parts)
    counts = {"n": n, "missing": attempt.missing, "masked": small or about.get("masked", False)}
    # So do the clusters, and with the events the SD of a two-valued outcome.
    telling = ["n", "missing", "n_clusters", *(["outcome_sd"] if about["binary_outcome"] else [])]
    return counts | dict.fromkeys(telling, math.nan) if small and least else counts
