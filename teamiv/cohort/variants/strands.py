"""Settle which allele to count where the letters alone do not say."""

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.variants.matching import Match
from teamiv.io.loci import complement

_MAX_TELLING_MAF = 0.42
_MAX_FREQUENCY_GAP = 0.2


def tells_strand(*frequencies: float) -> bool:
    """Whether each is known, and far enough from one half."""
    return all(min(f, 1 - f) <= _MAX_TELLING_MAF for f in frequencies)


def orient(match: Match, calls: NDArray[np.float32]) -> bool:
    """Record the counted allele and its frequency. True if it is not the one that was read."""
    called = calls[~np.isnan(calls)]
    return bool(called.size) and orient_by(match, float(called.mean(dtype=np.float64)) / 2)


def orient_by(match: Match, frequency: float) -> bool:
    """The same from the frequency of the allele that was read, which may be NaN."""
    assert match.site is not None
    eaf = match.sought.eaf
    alleles = match.counted_allele, match.uncounted_allele
    opposite = complement(alleles[0])
    swap = False
    if not match.sought.effect_allele:
        swap = (frequency, alleles[0]) > (1 - frequency, alleles[1])  # to count the minor allele
    elif opposite in alleles[1].split(",") and match.sought.other_allele in ("", opposite):
        if tells_strand(frequency, eaf) and opposite == alleles[1]:
            swap = (frequency < 0.5) != (eaf < 0.5)
            resolved = [flag for flag in match.flags if flag != "strand_unresolved"]
            match.flags = [*resolved, "strand_from_frequency", *(["other_strand"] if swap else [])]
        elif "strand_unresolved" not in match.flags:
            match.flags.append("strand_unresolved")
    if match.proxy and not match.proxy.strand_known and "strand_unresolved" not in match.flags:
        match.flags.append("strand_unresolved")
    if swap:
        match.uncounted_allele, match.counted_allele = alleles
    match.frequency = 1 - frequency if swap else frequency
    if match.sought.effect_allele and abs(match.frequency - eaf) > _MAX_FREQUENCY_GAP:
        match.flags.append("frequency_differs")
    if match.site.chromosome in ("X", "Y", "MT"):
        match.flags.append("not_autosomal")
    return swap
