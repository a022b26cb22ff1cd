"""Turn a file's effects into weights, once it is clear what they are: betas, odds ratios or z."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist, median, pstdev

from teamiv.io.gwas.records import IndexVariant
from teamiv.io.notes import note
from teamiv.io.tables.header import fold

_VAGUE = ("effect", "effectsize", "effectweight", "es", "orbeta", "ororbeta")
"""Headings under which papers print betas and odds ratios alike."""
_USUAL_RATIOS = (0.5, 2.5)  # for the median of a GWAS's odds ratios
_CLOSE = 0.2  # the typical gap, in logs, between an effect's z and its p-value's
_LEAST_ROWS = 5  # to judge by frequencies


def settle_effects(variants: Sequence[IndexVariant], file: str, heading: str, sure: bool) -> None:
    """Fill in `weight` and `weight_se`. `heading` is that of the column read as `beta`, if any.

    It is `sure` to hold betas if the config names it, or the rows' own words say so.
    """
    rows = [v for v in variants if not v.reason and not math.isnan(v.beta)]
    kind = "beta" if sure or not heading or not rows else _kind(rows, fold(heading) in _VAGUE)
    if not kind:
        return note(
            f"The column {heading} of {file} could hold betas or odds ratios, so it gives no "
            f"weights for an allele score. Say which: `variant_columns: {{beta: {heading}}}` or "
            f"`variant_columns: {{odds_ratio: {heading}}}`."
        )
    if kind != "beta":
        what = "z-scores" if kind == "z" else "odds ratios"
        note(f"The column {heading} of {file} holds {what}, as its p-values show.")
    for variant in variants:
        if kind == "odds_ratio":
            variant.beta = math.log(variant.beta) if variant.beta > 0 else math.nan
        elif kind == "z":
            variant.z, variant.beta = variant.beta, math.nan
        if rows and kind != "z":
            variant.weight, variant.weight_se = variant.beta, variant.se
        else:
            _from_z(variant)
    if any(v.per_sd and not v.reason for v in variants):
        note(f"{file} gives z-scores but no frequencies, so the cohort's turned them into weights.")


def _from_z(variant: IndexVariant) -> None:
    """With no SE, z / √(2f(1 − f)(n + z²)), where n is taken as the same for all if unknown."""
    z, frequency = variant.z, variant.maf if math.isnan(variant.eaf) else variant.eaf
    if math.isnan(z):
        return
    se = variant.se
    if math.isnan(se):
        se = 1.0 if variant.n == math.inf else (variant.n + z * z) ** -0.5
        if 0 < frequency < 1:
            se /= math.sqrt(2 * frequency * (1 - frequency))
        else:
            variant.per_sd = True
    variant.weight, variant.weight_se = z * se, se


def _kind(rows: Sequence[IndexVariant], vague: bool) -> str:
    """Empty if it cannot be told."""
    tested = [(v, z) for v in rows if 0 < (z := z_of(v)) < math.inf]
    has_se = [(v, z) for v, z in tested if v.se > 0]
    if vague and tested and not has_se and _gap(tested, lambda v: v.beta) < _CLOSE / 10:
        return "z"
    if min(v.beta for v in rows) <= 0:
        return "beta"
    if has_se:
        as_beta = _gap(has_se, lambda v: v.beta / v.se)
        as_ratio = _gap(has_se, lambda v: math.log(v.beta) / v.se)
        if min(as_beta, as_ratio) < _CLOSE < max(as_beta, as_ratio):
            return "beta" if as_beta < as_ratio else "odds_ratio"
    lowest, highest = _USUAL_RATIOS
    if not vague or not lowest < median(v.beta for v in rows) < highest:
        return "beta"
    # In one GWAS, z goes as the effect times the SD of the dosage.
    with_frequency = [(v, z / math.sqrt(v.eaf * (1 - v.eaf))) for v, z in tested if 0 < v.eaf < 1]
    if len(with_frequency) >= _LEAST_ROWS:
        as_beta = pstdev(_log_ratios(with_frequency, lambda v: v.beta))
        as_ratio = pstdev(_log_ratios(with_frequency, lambda v: math.log(v.beta)))
        if min(as_beta, as_ratio) < min(_CLOSE, max(as_beta, as_ratio) / 2):
            return "beta" if as_beta < as_ratio else "odds_ratio"
    return ""


_Pairs = Sequence[tuple[IndexVariant, float]]


def _log_ratios(pairs: _Pairs, reading: Callable[[IndexVariant], float]) -> list[float]:
    return [math.log(max(abs(reading(variant)), 1e-9) / z) for variant, z in pairs]


def _gap(pairs: _Pairs, reading: Callable[[IndexVariant], float]) -> float:
    return median(map(abs, _log_ratios(pairs, reading)))


def z_of(variant: IndexVariant) -> float:
    """The size of z that the row's p-value implies, or else its own z."""
    if 1e-300 < variant.p < 1:
        return -NormalDist().inv_cdf(variant.p / 2)
    if 300 <= variant.log10p < math.inf:
        twice = 2 * math.log(10) * variant.log10p
        return math.sqrt(twice - math.log(math.pi * twice / 2))
    return abs(variant.z)
