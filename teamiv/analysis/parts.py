"""Fit each part of an analysis, a stratum or one of many outcomes, and stack their records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from teamiv.analysis.observed import fit_sample, refused
from teamiv.analysis.records import FitRecord, rows_in
from teamiv.cohort.forming import FormedSample, unique_names
from teamiv.cohort.parts import Attempt
from teamiv.config.jobs import FitJob
from teamiv.errors import InputError, unmarked
from teamiv.estimators.result import NoFit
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
    threads: int = 1,
) -> FitRecord:
    """No fault of one part stops the others. `told` was noted of the whole, and is not repeated.

    Its notes hold no headcounts, which beside the whole's would give others by subtraction.
    """
    if attempt.formed:
        with attempt.failing_as("no_sample"):
            record = _fit(attempt.formed, settings, threads)
    if attempt.fault:
        record = refused(settings, outcome_type, NoFit(attempt.status, message_of(attempt)))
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
        findings=[replace(f, part=name) for name, r in parts.items() for f in r.findings],
    )


def _fit(formed: FormedSample, settings: FitJob, threads: int) -> FitRecord:
    if settings.true_invalid is not None:  # one of them may have been dropped here
        dropped = set(unique_names(formed.matches)) - set(formed.sample.variants)
        known = [name for name in settings.true_invalid if name not in dropped]
        settings = settings.model_copy(update={"true_invalid": known})
    try:
        return fit_sample(formed.sample, settings, threads, in_detail=False)
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:  # its own words could quote a person's value
        raise InputError(
            f"the fit failed ({type(error).__name__}); analyse these data alone to see why"
        ) from None
