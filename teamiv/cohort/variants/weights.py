"""The GWAS's effects as weights: per allele that the cohort counts, and for each exposure."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from teamiv.cohort.projection import Matrix
from teamiv.cohort.variants.matching import Match
from teamiv.cohort.variants.strands import tells_strand
from teamiv.config.cohort import SampleSettings
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.indels import translated
from teamiv.io.loci import complement
from teamiv.io.notes import counted, note, some

_NO_WEIGHTS = "so there are no weights for an allele score or the guided mixture"
_LACKS = {
    "allele": "the index file does not say which allele the effect is of; name that column with "
    "`variant_columns: {effect_allele: NAME}`",
    "strand": "the strand of an A/T or C/G variant, and so the sign of its effect, could not be "
    "told; frequencies far from one half (`variant_columns: {eaf: NAME}`) would settle it",
    "effect": "the index file gives no additive effect with a known direction",
}


def instrument_weights(matches: Sequence[Match], settings: SampleSettings) -> Matrix | None:
    """The effects and their SEs, each instruments by exposures, with NaN for what is unknown.

    None, with a note on why, unless every exposure has some.
    """
    k, files = len(settings.exposures), _files(settings)
    rows = [
        (j, row)
        for j, match in enumerate(matches)
        for row in (match.variant, *match.variant.in_other_files)
        if not row.reason
    ]
    given = [row for _, row in rows if not math.isnan(row.weight)]
    has_effects = given or any(not math.isnan(row.beta) and row.unit for _, row in rows)
    if not has_effects or len(matches) <= k:  # so few give one estimate, whatever the weights
        return None
    if doubt := _doubt(given, files, k):
        note(doubt)
        return None
    weights = np.full((2, len(matches), k), np.nan)
    lacking: dict[str, list[str]] = {}
    for j, row in rows:
        if lack := _lack(matches[j], row):
            lacking.setdefault(lack, []).append(row.name)
        else:
            factor = _factor(matches[j], row)
            exposure = files.index(row.file) if k > 1 else 0
            weights[:, j, exposure] = factor * row.weight, abs(factor) * row.weight_se
    for lack, names in lacking.items():
        note(
            f"{counted(len(names), 'instrument')} ({some(names)}) got no weight, as {_LACKS[lack]}."
        )
    return weights if np.nan_to_num(weights[0]).any(axis=0).all() else None


def has_weights(matches: Sequence[Match], settings: SampleSettings) -> bool:
    """Whether the index file gives any, before the strands are settled."""
    rows = [m.variant for m in matches if not _lack(m, m.variant)]
    return bool(rows) and not _doubt(rows, _files(settings), len(settings.exposures))


def _files(settings: SampleSettings) -> list[str]:
    return [str(Path(name)) for name in settings.index_files]


def _doubt(rows: Sequence[IndexVariant], files: Sequence[str], k: int) -> str:
    """Why the effects cannot be added up, if they cannot."""
    if k > 1 and len(files) != k:
        return (
            f"It is not clear which exposure each effect is on, {_NO_WEIGHTS}. List one file for "
            "each exposure under `index_variants`, in the exposures' order."
        )
    if k == 1 and len({row.file for row in rows}) > 1:
        return (
            f"The effects in several index files may be in different units, {_NO_WEIGHTS}. If "
            "they are in one unit, join the files and name that one under `index_variants`."
        )
    for file in files:
        units = sorted({row.unit for row in rows if row.file == file and row.unit})
        if len(units) > 1:
            return (
                f"The effects in {Path(file).name} are on different scales ({some(units)}), "
                f"{_NO_WEIGHTS}. Keep the rows of one trait, study and unit, or convert them."
            )
    return ""


def _lack(match: Match, row: IndexVariant) -> str:
    if math.isnan(row.weight):
        return "effect"
    if not row.effect_allele or row.alleles_from_id or "alleles_unchecked" in match.flags:
        return "allele"
    return "strand" if math.isnan(_sign(match, row)) else ""


def _sign(match: Match, row: IndexVariant) -> float:
    """1 if the row's effect allele is the one that the match stands for, and −1 if the other."""
    leading = match.variant
    if row is leading:
        return math.nan if "strand_unresolved" in match.flags else 1.0
    pairs = [(leading.effect_allele, leading.other_allele)]
    pairs += [] if match.proxy else [(match.counted_allele, match.uncounted_allele)]
    if any(complement(a) == b for a, b in [*pairs, (row.effect_allele, row.other_allele)]):
        frequency = match.proxy.target_frequency if match.proxy else match.frequency
        if not tells_strand(frequency, row.eaf):
            return math.nan
        return 1.0 if (frequency < 0.5) == (row.eaf < 0.5) else -1.0
    for pair in pairs if "strand_unresolved" not in match.flags else ():
        if same_indel := translated(row.effect_allele, row.other_allele, pair):
            return 1.0 if same_indel[0] == pair[0] else -1.0
        for allele in (row.effect_allele, complement(row.effect_allele)):
            if allele in pair:
                return 1.0 if allele == pair[0] else -1.0
    return math.nan


def _factor(match: Match, row: IndexVariant) -> float:
    """From the row's weight to that of the dosage that is analysed.

    A proxy gets the effect that a GWAS would have found for it: the index variant's, times the
    slope of that variant's dosage on the proxy's.
    """
    factor, frequency = _sign(match, row), match.frequency
    if proxy := match.proxy:
        frequency = proxy.target_frequency
        factor *= math.sqrt(proxy.r2) * _sd(frequency) / _sd(proxy.variant.eaf)
    return factor / _sd(frequency) if row.per_sd else factor


def _sd(frequency: float) -> float:
    return math.sqrt(2 * frequency * (1 - frequency))
