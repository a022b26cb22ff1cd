"""Settle strands from frequencies, then drop variants that are poorly called or redundant."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.limits import MAX_INSTRUMENTS, MIN_INSTRUMENTS
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.selection import Flow, select_people
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.cohort.variants.matching import Match
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError
from teamiv.io.loci import complement
from teamiv.io.notes import counted, note, some

MIN_PEOPLE = 10
_MAX_TELLING_MAF = 0.42
_MAX_FREQUENCY_GAP = 0.2

_FIXES = {
    "not_found": "check that both files use the same IDs or genome build",
    "above_p_threshold": "raise `p_threshold`",
    "no_p_value": "fill in the p-values",
    "allele_mismatch": "check the allele columns (`variant_columns`)",
    "ambiguous_match": "give the cohort's own IDs and both alleles",
    "low_call_rate": "lower `min_call_rate`",
    "correlated": "raise `max_r2`",
    "strand_unresolved": "set `palindromic: keep`",
}
_WARNINGS = {
    "strand_unresolved": "The strand could not be told for {}; the effect allele is counted as "
    "written. A wrong strand would change only the sign of that instrument.",
    "frequency_differs": "The allele frequency differs from the index file's by more than 0.2 for "
    "{}; check the ancestry, and that the column is the effect allele's frequency.",
    "other_allele_unchecked": "Only one allele could be checked for {}.",
    "not_autosomal": "On X, Y or MT, dosages run from 0 to 2 for everyone, as PLINK stores them; "
    "consider adjusting for sex. This concerns {}.",
}


@dataclass(frozen=True)
class Harmonized:
    matches: list[Match]
    calls: NDArray[np.float32]
    """A row for each kept match, a column for each person with every needed phenotype."""
    phenotype_rows: list[Rows]
    flow: Flow
    unlisted: int


def harmonize_variants(
    genotypes: Genotypes, files: list[PhenotypeFile], settings: SampleSettings
) -> Harmonized:
    chosen = select_people(genotypes.people, genotypes.in_all_filesets, files, settings)
    require_people(chosen.flow, MIN_PEOPLE)
    matches = [replace(match, flags=list(match.flags)) for match in genotypes.matches]
    candidates = kept(matches)
    calls = np.empty((len(candidates), len(chosen.analysed)), np.float32)
    for match, everyone, out in zip(candidates, genotypes.calls, calls, strict=True):
        swapped = _orient(match, everyone[chosen.cohort], settings)
        out[:] = 2 - everyone[chosen.analysed] if swapped else everyone[chosen.analysed]
        _check_calls(match, out, settings)
    _prune(candidates, calls, settings)
    require_instruments(matches, genotypes.unlisted, settings)
    for flag, sentence in _WARNINGS.items():
        if names := [match.variant.name for match in kept(matches) if flag in match.flags]:
            note(sentence.format(some(names)))
    survivors = [not match.reason for match in candidates]
    calls = calls if all(survivors) else calls[survivors]
    return Harmonized(matches, calls, chosen.phenotype_rows, chosen.flow, genotypes.unlisted)


def kept(matches: list[Match]) -> list[Match]:
    return [match for match in matches if not match.reason]


def by_significance(matches: list[Match]) -> list[int]:
    """Positions from the smallest p-value up; the file's order settles ties."""
    strength = np.nan_to_num([match.variant.log10p for match in matches])
    return np.argsort(-strength, kind="stable").tolist()


def require_people(flow: Flow, needed: int) -> None:
    if flow.remaining[-1] < needed:
        raise InputError(
            f"too few people: {flow.remaining[-1]:,} remain and at least {needed:,} are needed "
            f"({flow.losses()}); check those steps, or use fewer covariates and instruments"
        )


def require_instruments(matches: list[Match], unlisted: int, settings: SampleSettings) -> None:
    count = len(kept(matches))
    if MIN_INSTRUMENTS <= count <= MAX_INSTRUMENTS:
        return
    reasons = count_reasons(matches, unlisted)
    dropped = ", ".join(f"{reason}: {n:,}" for reason, n in reasons.most_common()) or "none"
    if count > MAX_INSTRUMENTS:
        raise InputError(
            f"{settings.index_variants}: more than the limit of {MAX_INSTRUMENTS} instruments "
            f"remain (dropped so far: {dropped}); lower `p_threshold` or `max_r2`"
        )
    fixes = [_FIXES[reason] for reason, _ in reasons.most_common() if reason in _FIXES]
    raise InputError(
        f"{settings.index_variants}: too few instruments: {counted(count, 'variant')} left and "
        f"at least {MIN_INSTRUMENTS} are needed (dropped: {dropped}); "
        + ", or ".join([*fixes[:2], "list more variants"])
    )


def count_reasons(matches: list[Match], unlisted: int) -> Counter[str]:
    return Counter(m.reason for m in matches if m.reason) + Counter(above_p_threshold=unlisted)


def _orient(match: Match, calls: NDArray[np.float32], settings: SampleSettings) -> bool:
    """Record the counted allele and its frequency. True if it is not the one that was read."""
    called = calls[~np.isnan(calls)]
    if not called.size:
        return False
    assert match.site is not None
    frequency, eaf = float(called.mean(dtype=np.float64)) / 2, match.variant.eaf
    alleles = match.counted_allele, match.uncounted_allele
    opposite = complement(alleles[0])
    swap = False
    if not match.variant.effect_allele:
        swap = (frequency, alleles[0]) > (1 - frequency, alleles[1])  # to count the minor allele
    elif opposite in alleles[1].split(",") and match.variant.other_allele in ("", opposite):
        telling = all(min(f, 1 - f) <= _MAX_TELLING_MAF for f in (frequency, eaf))
        if telling and opposite == alleles[1]:
            swap = (frequency < 0.5) != (eaf < 0.5)
            resolved = [flag for flag in match.flags if flag != "strand_unresolved"]
            match.flags = [*resolved, "strand_from_frequency", *["other_strand"] * swap]
        elif "strand_unresolved" not in match.flags:
            match.flags.append("strand_unresolved")
    if swap:
        match.uncounted_allele, match.counted_allele = alleles
    match.frequency = 1 - frequency if swap else frequency
    if match.variant.effect_allele and abs(match.frequency - eaf) > _MAX_FREQUENCY_GAP:
        match.flags.append("frequency_differs")
    if match.site.chromosome in ("X", "Y", "MT"):
        match.flags.append("not_autosomal")
    if "strand_unresolved" in match.flags and settings.palindromic == "drop":
        match.drop("strand_unresolved", "palindromic, and the frequencies do not tell the strand")
    return swap


def _check_calls(match: Match, calls: NDArray[np.float32], settings: SampleSettings) -> None:
    called = calls[~np.isnan(calls)]
    rate = called.size / calls.size
    if rate < settings.min_call_rate or not called.size:
        match.drop("low_call_rate", f"called in {called.size:,} of {calls.size:,} people")
    elif called.min() == called.max():
        match.drop("monomorphic", "no variation in the sample")


def _prune(matches: list[Match], calls: NDArray[np.float32], settings: SampleSettings) -> None:
    """Keep each variant unless it is correlated with a kept one of smaller p-value."""
    leaders: list[Match] = []
    directions = np.empty((min(len(matches), MAX_INSTRUMENTS), calls.shape[1]), np.float32)
    for i in by_significance(matches):
        if matches[i].reason:
            continue
        centred = np.nan_to_num(calls[i] - np.nanmean(calls[i], dtype=np.float64))
        direction = (centred / math.sqrt(np.square(centred, dtype=np.float64).sum())).astype("f4")
        r2 = np.minimum((directions[: len(leaders)] @ direction) ** 2, 1)
        if leaders and r2.max() > settings.max_r2:
            leader = leaders[int(r2.argmax())].variant.name
            matches[i].drop("correlated", f"r² = {r2.max():.3f} with {leader}")
        elif len(leaders) == MAX_INSTRUMENTS:
            return  # over the limit already, which the caller reports
        else:
            directions[len(leaders)] = direction
            leaders.append(matches[i])
