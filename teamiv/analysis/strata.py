"""The same fit within each level of a column, and a test of their difference."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.analysis.fitting import Fitting
from teamiv.analysis.masking import masked_strata
from teamiv.analysis.observed import Whole
from teamiv.analysis.parts import fit_part, stacked, without_sizes
from teamiv.analysis.records import FitRecord
from teamiv.cohort.parts import Attempt
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.findings import Finding


def fit_strata(
    whole: Sample,
    attempts: Iterable[Attempt],
    settings: FitJob,
    told: Sequence[Finding] = (),
    threads: int = 1,
    has_overlap: bool = False,
) -> FitRecord:
    """`attempts` are the levels' samples. `beta_per_sd` uses the whole sample's SD."""
    sds = dict(zip(whole.exposure_names, whole.exposures.std(axis=0, ddof=1), strict=True))
    two_valued, parts = np.isin(whole.outcome, (0, 1)).all(), {}
    weighted = Fitting(whole).weights is not None
    inherited = Whole(has_overlap)
    for code, (level, attempt) in enumerate(zip(whole.strata_levels, attempts, strict=True)):
        record = fit_part(attempt, settings, whole.outcome_type, told, weighted, inherited, threads)
        in_level = whole.outcome[whole.strata == code]
        outcome = attempt.formed.sample.outcome if attempt.formed else in_level
        estimates = record.estimates.assign(
            n=len(outcome),
            beta_per_sd=record.estimates.beta * record.estimates.exposure.map(sds),
            code=code,
            events=outcome.sum() if two_valued else math.nan,
            p_difference=math.nan,
        )
        parts[level] = replace(record, estimates=estimates)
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


def _difference(levels: pd.DataFrame) -> float:
    """The p-value of Cochran's Q, over the levels that have an estimate with an SE."""
    usable = levels[(levels.status == "ok") & (levels.se > 0)]
    if len(usable) < 2:
        return math.nan
    weight = usable.se**-2
    q = (weight * (usable.beta - np.average(usable.beta, weights=weight)) ** 2).sum()
    return float(chdtrc(len(usable) - 1, q))
