"""A variant that the genotypes list twice, as where an array has two probes for it."""

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import look_up
from teamiv.cohort.variants.matching import Match
from teamiv.io.ids import People

_LEAST_CORRELATION = 0.98
"""Two probes of one variant differ in a few calls."""

Values = NDArray[np.float32]


def choose_twin(
    match: Match, options: list[Match], calls: list[Values], lists: list[People]
) -> bool:
    """Give the match the option that is called in most people, if the calls of all agree."""
    best = int(np.argmax([np.count_nonzero(~np.isnan(values)) for values in calls]))
    chosen = options[best]
    for option, values, people in zip(options, calls, lists, strict=True):
        if people is not lists[best]:
            rows = look_up(lists[best].keys, people.keys)
            if (rows < 0).any() or len(people) != len(rows):
                return False
            values = values[rows]
        # With no effect allele, each option counts the first of its own.
        if not match.sought.effect_allele and option.counted_allele == chosen.uncounted_allele:
            values = 2 - values
        if not _agree(calls[best], values):
            match.detail += ", and their calls differ"
            return False
    match.site, match.allele, match.flags = chosen.site, chosen.allele, chosen.flags
    match.counted_allele, match.uncounted_allele = chosen.counted_allele, chosen.uncounted_allele
    match.flags.append("listed_twice")
    match.reason, match.detail = chosen.reason, chosen.detail
    return True


def _agree(first: Values, second: Values) -> bool:
    both = ~np.isnan(first) & ~np.isnan(second)
    first, second = first[both], second[both]
    if np.array_equal(first, second):
        return True
    varies = np.ptp(first) > 0 and np.ptp(second) > 0
    return bool(varies and np.corrcoef(first, second)[0, 1] >= _LEAST_CORRELATION)
