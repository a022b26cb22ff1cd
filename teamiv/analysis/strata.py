"""The same estimators within each level of a column, and a test of their difference."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.analysis import observed, rows, several
from teamiv.analysis.fitting import Fitting
from teamiv.analysis.masking import masked_strata
from teamiv.cohort.limits import MIN_INSTRUMENTS
from teamiv.cohort.sample import Sample, absorbed
from teamiv.config.jobs import FitJob
from teamiv.estimators.result import NoFit

_LEAST_PEOPLE = 10
_NO_SPREAD = 1e-7  # of a column's spread before the covariates are taken out


def by_stratum(sample: Sample, settings: FitJob, threads: int = 1) -> dict[str, Any]:
    """The fields of a `StrataRecord`. `beta_per_sd` uses the whole sample's SD."""
    sds = sample.exposures.std(axis=0, ddof=1).tolist()
    two_valued = np.isin(sample.outcome, (0, 1)).all()
    tables = []
    for code, level in enumerate(sample.strata_levels):
        part = sample.take(np.asarray(sample.strata) == code)
        table = estimates_alone(part, settings, sds, threads)
        table.insert(0, "level", level)
        tables.append(
            table.assign(code=code, events=part.outcome.sum() if two_valued else math.nan)
        )
    every = pd.concat(tables, ignore_index=True)
    groups = every.groupby(["exposure", "method"], sort=False).groups
    for members in groups.values():
        every.loc[members, "p_difference"] = _difference(every.loc[members])
    people = pd.DataFrame({"n": 1, "events": sample.outcome if two_valued else 0 * sample.outcome})
    codes = range(-1, len(sample.strata_levels))
    whole = people.groupby(sample.strata).sum().reindex(codes, fill_value=0)
    every = masked_strata(every, whole, settings.min_cell)
    small = not settings.min_cell and bool(every.pop("masked").any())
    return {"estimates": every, "small_counts": small}


def estimates_alone(
    sample: Sample, settings: FitJob, sds: list[float], threads: int = 1
) -> pd.DataFrame:
    """The estimates of a sample that may be unfit for any, which the rows then say."""
    fitting = Fitting(sample)
    refusal = _unfit(fitting, settings.folds)
    if settings.true_invalid is not None:  # a variant may not vary here
        known = [name for name in settings.true_invalid if name in sample.variants]
        valid = len(known) < len(sample.variants)
        settings = settings.model_copy(update={"true_invalid": known if valid else None})
    if isinstance(settings.exposure, list):
        results = several.fit_all(sample, refusal or several.several_data(fitting), settings)
        return several.estimate_rows(results, settings.exposure, sds)
    data = refusal or observed.observed_data(fitting, settings, threads)
    return pd.DataFrame(
        rows.estimate_row(name, result, sds[0]) | {"exposure": settings.exposure}
        for name, result in observed.fit_all(sample, data, settings).items()
    )


def _unfit(fitting: Fitting, folds: int) -> NoFit | None:
    sample = fitting.sample
    n, L = len(sample.outcome), len(sample.variants)
    if not n:
        fix = "Check `where`, the missing values and the column's `levels`."
        return NoFit("empty_stratum", f"Nobody in the sample has this level. {fix}")
    columns = absorbed(sample.covariates, sample.clusters if sample.within_family else None)
    if n < max(_LEAST_PEOPLE, folds, L + columns + sample.exposures.shape[1] + 3):
        fix = "Merge it with another level."
        return NoFit("too_few_people", f"This level has too few people for the model. {fix}")
    if L < MIN_INSTRUMENTS:
        fix = "Merge it with another level."
        return NoFit("too_few_instruments", f"Too few instruments vary in this level. {fix}")
    pairs = [("exposure", sample.exposures, fitting.linear.d)]
    pairs += [("outcome", sample.outcome, fitting.linear.y)] * fitting.is_linear
    for role, raw, left in pairs:
        if np.any((np.ptp(raw, axis=0) == 0) | (left.std(axis=0) <= _NO_SPREAD * raw.std(axis=0))):
            fix = "Stratify by another column."
            return NoFit(f"constant_{role}", f"The {role} does not vary in this level. {fix}")
    return None


def _difference(levels: pd.DataFrame) -> float:
    """The p-value of Cochran's Q, over the levels that have an estimate with an SE."""
    usable = levels[(levels.status == "ok") & (levels.se > 0)]
    if len(usable) < 2:
        return math.nan
    weight = usable.se**-2
    q = (weight * (usable.beta - np.average(usable.beta, weights=weight)) ** 2).sum()
    return float(chdtrc(len(usable) - 1, q))
