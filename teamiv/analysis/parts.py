"""Fit each part of an analysis, a stratum or one of many outcomes, and stack their records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from teamiv.analysis.observed import Whole, fit_sample, refused
from teamiv.analysis.records import SCORE_COLUMNS, FitRecord, rows_in
from teamiv.cohort.forming import FormedSample, unique_names
from teamiv.cohort.parts import Attempt
from teamiv.config.jobs import FitJob
from teamiv.errors import InputError, unmarked
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.result import NoFit, set_columns
from teamiv.findings import Finding, distinct
from teamiv.io.notes import without_headcounts

_TOO_FEW = (
    "Too few people have the outcome, the exposure and the covariates here. Check the missing "
    "values, merge small strata, or use fewer covariates and instruments."
)


def fit_part(
    attempt: Attempt,
    settings: FitJob,
    outcome_type: str | None,
    told: Sequence[Finding],
    weighted: bool,
    whole: Whole,
    threads: int = 1,
) -> FitRecord:
    """No fault of one part stops the others. `told` was noted of the whole, and is not repeated.

    `weighted` says whether the whole has weights, so that a part with no sample has the same rows.

    Its notes hold no headcounts, which beside the whole's would give others by subtraction.
    """
    if attempt.formed:
        with attempt.failing_as("no_sample"):
            record = _fit(attempt.formed, settings, whole, threads)
    if attempt.fault:
        why = NoFit(attempt.status, message_of(attempt))
        record = refused(settings, outcome_type, why, weighted, whole)
    known = list(map(without_headcounts, told))
    notes = [note for note in distinct(map(without_headcounts, attempt.notes)) if note not in known]
    return replace(record, findings=notes + record.findings)


def message_of(attempt: Attempt) -> str:
    """Why a part has no sample; empty if it has one."""
    if attempt.status == "too_few_people":  # the fault's own words are mostly counts
        return _TOO_FEW
    problems = attempt.fault.marked if attempt.fault else ()
    return " ".join(f"{unmarked(text)}." for text in problems)


def stacked(parts: Mapping[str, FitRecord]) -> FitRecord:
    """Their estimates, strengths and findings, each under its part's name."""
    return FitRecord(
        estimates=pd.DataFrame(
            row | {"part": name} for name, fit in parts.items() for row in rows_in(fit.estimates)
        ),
        first_stage=pd.DataFrame(
            row | {"part": name} for name, fit in parts.items() for row in rows_in(fit.first_stage)
        ).drop(columns=["df1", "df2", "p_value", "partial_r2"]),  # a masked size would follow
        checks=pd.DataFrame(
            row | {"part": name} for name, fit in parts.items() for row in rows_in(fit.checks)
        ),
        findings=[replace(f, part=name) for name, r in parts.items() for f in r.findings],
    )


def without_sizes(record: FitRecord) -> FitRecord:
    """Of strata or outcomes: let nothing give the size of one whose `n` is masked.

    An interval's width in SEs is a t quantile, and a t test's p has the same degrees of freedom.
    So the SE and p become the normal ones that the interval implies. A note may count clusters.
    The allele score's set and p are rounded instead, and its strength is hidden.
    """
    table = record.estimates
    hidden = table.n.isna() & (table.status == "ok")
    wald = hidden & (table.se > 0) & ~table.interval_basis.isin(("averaged", "weak_robust"))
    se = (table.ci_upper - table.ci_lower) / (2 * ndtri(0.975))
    table = table.assign(
        se=table.se.mask(wald, se),
        p_value=table.p_value.mask(wald, 2 * ndtr(-table.beta.abs() / se)),
        note=table.note.mask(hidden, ""),
    )
    robust = hidden & (table.interval_basis == "weak_robust")
    if robust.any():
        rows = zip(robust, rows_in(table), strict=True)
        table = pd.DataFrame([_rounded_set(row) if coarse else row for coarse, row in rows])
    parts, strengths = set(table.part[table.n.isna()]), record.first_stage.copy()
    strengths.loc[strengths.part.isin(parts), SCORE_COLUMNS] = math.nan
    findings = [f for f in record.findings if not (f.part in parts and f.code == "bounded_p")]
    return replace(record, estimates=table, first_stage=strengths, findings=findings)


def _rounded_set(row: dict[str, Any]) -> dict[str, Any]:
    """Outward, in steps of a fiftieth to a fifth of the SE."""
    step = 10.0 ** math.floor(math.log10(row["se"] / 5))
    ends = [(np.floor(low / step), np.ceil(high / step)) for low, high in row["conf_set"]]
    conf_set = ConfidenceSet(ends).scaled(step)
    return row | set_columns(conf_set) | {"p_value": float(f"{row['p_value']:.2g}")}


def _fit(formed: FormedSample, settings: FitJob, whole: Whole, threads: int) -> FitRecord:
    if settings.true_invalid is not None:  # one of them may have been dropped here
        dropped = set(unique_names(formed.matches)) - set(formed.sample.variants)
        known = [name for name in settings.true_invalid if name not in dropped]
        settings = settings.model_copy(update={"true_invalid": known})
    try:
        return fit_sample(formed.sample, settings, threads, whole=whole)
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:  # its own words could quote a person's value
        raise InputError(
            f"the fit failed ({type(error).__name__}); analyse these data alone to see why"
        ) from None
