"""Does the score follow a confounder?

Sizes are Jackson and Swanson's bias components: the score's association with the variable over
that with the exposure, which stands beside the exposure's own association with the variable.
"""

import math
from collections.abc import Iterator

import numpy as np

from teamiv.analysis.checks.association import Association, associate, lack_of
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study, correlation
from teamiv.cohort.evidence.records import Trait
from teamiv.estimators.numerics.arrays import Floats
from teamiv.findings import remark, warning

_MOST_LEVELS = 25


def _run(study: Study, level: float) -> Iterator[Verdict]:
    variables = study.evidence.balance
    if not variables:
        yield not_possible("", "balance_needs_variables")
    for name, trait in variables.items():
        for e in range(len(study.exposures)):
            yield _judge(study, name, trait, e, level / len(variables) / len(study.exposures))


def _judge(study: Study, name: str, trait: Trait, e: int, level: float) -> Verdict:
    exposure = study.exposures[e].name
    columns = {at: values for at, values in _columns(trait).items() if not lack_of(study, values)}
    if not columns:
        return not_possible(name, "too_few_values", exposure)
    tested = {at: a for at, values in columns.items() if (a := associate(study, values, e))}
    if not tested:
        return Verdict(name, remark("balance_adjusted"), exposure=exposure)
    category = min(tested, key=lambda at: tested[at].p_value)
    seen, level = tested[category], level / len(tested)
    p = min(1.0, seen.p_value * len(tested))
    sizes = {key: getattr(seen, key) for key in ("size", "se", "observed_size", "observed_se")}
    fields = {"subject": name, "category": category, "p": p, **sizes}
    if seen.matters(level):
        finding = warning("imbalance", adjusted_shift=_shift(study, seen, e), **fields)
    else:
        finding = remark("imbalance_slight" if seen.p_value < level else "balanced", **fields)
    return Verdict(name, finding, seen.z, p, seen.size, exposure)


def _columns(trait: Trait) -> dict[str, Floats]:
    """The values, or of categories an indicator of each of the commonest. Of two, one will do."""
    if trait.levels is None:
        return {"": trait.values}
    gaps = np.isnan(trait.values)
    codes, counts = np.unique(trait.values[~gaps], return_counts=True)
    codes = codes[1:] if len(codes) == 2 else codes[np.argsort(-counts)[:_MOST_LEVELS]]
    return {trait.levels[int(c)]: np.where(gaps, np.nan, trait.values == c) for c in codes}


def _shift(study: Study, seen: Association, e: int) -> float:
    """In standard errors: how far the score's estimate moves if the variable is adjusted for."""
    if study.outcome is None:
        return math.nan
    doses = np.column_stack([exposure.values for exposure in study.exposures])
    pair = np.column_stack([seen.residuals, study.outcome.values])
    variable, outcome = (pair - doses @ np.linalg.lstsq(doses, pair, rcond=None)[0]).T
    return abs(seen.z * correlation(variable, outcome))


CHECK = Check("balance", _run)
