"""Numbers that stand for a missing value in GWAS results, such as GWAMA's -9."""

import math
from collections.abc import Sequence

from teamiv.io.gwas.effects import z_of
from teamiv.io.gwas.records import IndexVariant

CODES = frozenset((-1.0, -9.0, -99.0, -999.0, -9999.0))

_APART = 3
_SAME_Z = 0.2


def clear_coded_effects(variants: Sequence[IndexVariant]) -> set[str]:
    """Make missing each `beta`, `se` and `z` that is such a code, and say which there were.

    An effect of -1 or a z of -9 may be real, so its row or its column must speak against it.
    """
    cleared = set()
    for role in ("z", "beta"):
        others = [x for v in variants if (x := getattr(v, role)) not in CODES and not math.isnan(x)]
        largest, smallest = max(map(abs, others), default=0), min(others, default=0)
        for variant in variants:
            if (value := getattr(variant, role)) not in CODES:
                continue
            apart = -value > _APART * largest > 0 or (smallest > 0 and len(others) >= _APART)
            if _is_code(variant, role, apart or (not others and value < -1)):
                setattr(variant, role, math.nan)
                cleared.add(role)
    for variant in variants:
        if variant.se in CODES:
            variant.se = math.nan
            cleared.add("se")
    return cleared


def _is_code(variant: IndexVariant, role: str, apart: bool) -> bool:
    if role == "beta" and variant.se == variant.beta:
        return True
    claimed = abs(variant.z if role == "z" else variant.beta / (variant.se or math.nan))
    if claimed > 0 and (role == "z" or variant.se > 0) and variant.log10p > 0:
        implied = z_of(variant)
        return not math.isclose(claimed, implied, rel_tol=_SAME_Z) and (apart or role == "z")
    return apart
