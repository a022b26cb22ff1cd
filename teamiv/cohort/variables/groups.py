"""Whether a column's whole numbers are the codes of groups, such as centres or batches."""

import re

import numpy as np

from teamiv.cohort.variables.codes import Tally

_GROUP = re.compile(
    r"[a-z]*(cent(re|er)|(?<!compo)(?<!para)site|batch|clinic|hospital|region|cohort|ethnicity)"
    r"|plate|array|chip|lab|study|country|county|state|city|race|ethnic|ancestry|platform|scanner"
    r"|device|machine|interviewer|technician|practice|group|background|status|cluster"
)
_FILLER = re.compile(r"id|code|cd|no|nr|num|number|instance|[iafpx]")
_QUANTITY = re.compile(r"age|n|count|days?|years?|date|time|dist(ance)?|at|in|to")
_BIOBANK_FIELD = re.compile(r"(f\.?|p|x|n_|participant\.p)?(54|21000|22000)([-._]i?\d+){0,2}")
"""UK Biobank's assessment centre, ethnic background and genotyping batch."""


def may_be_groups(tally: Tally) -> bool:
    """Whole numbers that many people share. With two, a slope is the same model as groups."""
    return 2 < len(tally) <= tally.n / 3 and not (tally.values % 1).any()


def are_groups(name: str, tally: Tally) -> bool:
    """By the column's name, or because no measurement has such values."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    words = [word for word in re.findall(r"[a-z]+", spaced) if not _FILLER.fullmatch(word)]
    if not may_be_groups(tally) or any(map(_QUANTITY.fullmatch, words)):
        return False
    last = re.sub(r"(?<=...)(id|code|no|num)$", "", words[-1]) if words else ""
    named = _GROUP.fullmatch(last) or _BIOBANK_FIELD.fullmatch(name.lower())
    return bool(named) or _look_like_codes(tally)


def _look_like_codes(tally: Tally) -> bool:
    """Few numbers for their size, as are 11001 to 11022, or in clumps, as are 101, 102 and 201."""
    common = tally[tally.counts > 2]
    if len(common) < 3 or len(tally) > min(200, tally.n / 8) or common.n < 0.9 * tally.n:
        return False
    years = common.values[0] > 1850 and common.values[-1] < 2100
    rounded = common[common.values % 5 == 0].n > 0.7 * common.n
    if years or rounded or common.quantile(0.5) < 100:
        return False
    return bool(common.quantile(0.5) > 1000 or np.ptp(common.values) > 5 * len(tally))
