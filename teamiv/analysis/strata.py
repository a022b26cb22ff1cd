"""The same fit within each level of a column, and a test of their difference."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.analysis.fitting import Fitting
from teamiv.analysis.masking import masked_strata
from teamiv.analysis.parts import fit_part, stacked, without_sizes
from teamiv.analysis.recommendation import overlap_with_gwas
from teamiv.analysis.records import FitRecord
from teamiv.cohort.parts import Attempt
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.estimators.data import IVData
from teamiv.findings import Finding


def fit_strata(
    whole: Sample,
    attempts: Iterable[Attempt],
    settings: FitJob,
    told: Sequence[Finding] = (),
    threads: int = 1,
) -> FitRecord:
    """`attempts` are the levels' samples. `beta_per_sd` uses the whole sample's SD."""
    sds = dict(zip(whole.exposure_names, whole.exposures.std(axis=0, ddof=1), strict=True))
    two_valued, parts = np.isin(whole.outcome, (0, 1)).all(), {}
    fitting = Fitting(whole)
    weighted, overlap = fitting.weights is not None, _overlap(fitting, settings)
    if overlap:  # a level is too small a part of the GWAS to show it
        settings = settings.model_copy(update={"gwas_overlap": True})
    for code, (level, attempt) in enumerate(zip(whole.strata_levels, attempts, strict=True)):
        record = fit_part(attempt, settings, whole.outcome_type, told, weighted, threads)
        in_level = whole.outcome[whole.strata == code]
        outcome = attempt.formed.sample.outcome if attempt.formed else in_level
        estimates = record.estimates.assign(
            n=len(outcome),
            beta_per_sd=record.estimates.beta * record.estimates.exposure.map(sds),
            code=code,
            events=outcome.sum() if two_valued else math.nan,
            p_difference=math.nan,
        )
        findings = [overlap if overlap and f.code == "gwas_overlap" else f for f in record.findings]
        parts[level] = replace(record, estimates=estimates, findings=findings)
    record = stacked(parts)
    people = pd.DataFrame({"n": 1, "events": whole.outcome if two_valued else 0 * whole.outcome})
    codes = range(-1, len(whole.strata_levels))
    totals = people.groupby(whole.strata).sum().reindex(codes, fill_value=0)
    table = masked_strata(record.estimates, totals, settings.min_cell)
    record = without_sizes(replace(record, estimates=table))
    table = record.estimates
    for members in table.groupby(["exposure", "method"], sort=False).groups.values():
        table.loc[members, "p_difference"] = _difference(table.loc[members])
    small = not settings.min_cell and bool(table.pop("masked").any())
    return replace(record, small_counts=small)


def _overlap(fitting: Fitting, settings: FitJob) -> Finding | None:
    data = fitting.data() if fitting.weights and settings.gwas_overlap is None else None
    return overlap_with_gwas(data if isinstance(data, IVData) else None, fitting.weights, settings)


def _difference(levels: pd.DataFrame) -> float:
    """The p-value of Cochran's Q, over the levels that have an estimate with an SE."""
    usable = levels[(levels.status == "ok") & (levels.se > 0)]
    if len(usable) < 2:
        return math.nan
    weight = usable.se**-2
    q = (weight * (usable.beta - np.average(usable.beta, weights=weight)) ** 2).sum()
    return float(chdtrc(len(usable) - 1, q))
