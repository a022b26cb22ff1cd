"""What the readers of every form share: the variants sought, those found, and their calls."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.io import loci
from teamiv.io.numbers import to_number

UNKNOWN = "?"
"""The allele that a .raw file does not name."""

QUALITY_KEYS = ("R2", "INFO", "DR2", "IMPINFO", "INFO_SCORE", "RSQ", "AR2")
"""Where Minimac, IMPUTE, Beagle and their kin record imputation quality, the preferred first."""

Picks = Sequence[tuple[int, int]]
"""The row of a site and the position of an allele among its own, in ascending order."""

_NO_ALLELE = ("0", ".", "-9")


@dataclass(frozen=True)
class Site:
    """A variant of the cohort. An allele that was never seen is empty."""

    fileset: int
    row: int
    """Tells its reader which variant is meant, and rises along the file."""
    id: str
    chromosome: str
    position: int
    alleles: tuple[str, ...]
    """A .bim's columns 5 and 6, REF and then each ALT, or a .raw's counted and other allele."""

    @property
    def name(self) -> str:
        return self.id or f"{self.chromosome}:{self.position}"

    @property
    def is_single_in_men(self) -> bool:
        """Whether it lies on X, outside the ends that Y has too on GRCh37 or GRCh38."""
        shared = 10_001 <= self.position <= 2_781_479 or self.position >= 154_931_044
        return self.chromosome == "X" and not shared


class Calls(NamedTuple):
    copies: NDArray[np.float32]
    """Of one allele, in every person; NaN if missing."""
    quality: float = math.nan
    """Of the imputation, where the file records or implies it."""
    haploid: NDArray[np.bool_] | None = None
    """Who has one set of the chromosome, where the file says that some do."""


class Wanted:
    """The variants with one of these IDs, or within `reach` base pairs of one of these places.

    Unless `search` is set, a file whose index knows only positions is not searched for the IDs.
    """

    def __init__(
        self,
        ids: Iterable[str],
        places: Iterable[tuple[str, int]],
        *,
        reach: int = 0,
        search: bool = True,
    ) -> None:
        self.search, self._reach = search, reach
        self._ids = {name.lower() for name in ids if name}
        self._places: dict[str, list[int]] = {}
        self._positions: set[str] = set()
        for chromosome, at in sorted(set(places)):
            if at:
                self._places.setdefault(chromosome, []).append(at)
                # A .bim that has been through R may give a round position as 1e+05.
                self._positions |= {str(at), re.sub(r"\.?0*e", "e", f"{at:.10e}")}
        self._on_contig: dict[str, list[int]] = {}

    def holds(self, contig: str, position: str, name: str) -> bool:
        """Whether a row is wanted, from its cells as written. A list may have 100 million."""
        if position in self._positions or (name := name.lower()) in self._ids:
            return True
        compound = not name.isalnum() and ("rs" in name or ";" in name or "," in name)
        if compound and not self._ids.isdisjoint(loci.names_in(name)):
            return True
        if not self._reach or not (places := self._on(contig)):
            return False
        at = int(position) if position.isdecimal() else to_number(position)
        nearest = bisect_left(places, at - self._reach)
        return nearest < len(places) and places[nearest] <= at + self._reach

    def spans(self, contig: str) -> list[tuple[int, int]]:
        """The first and last position at which to look around each place, in ascending order."""
        reach = max(self._reach, 1)  # sources differ by one on where an indel starts
        return [(at - reach, at + reach) for at in self._on(contig)]

    def _on(self, contig: str) -> list[int]:
        if contig not in self._on_contig:
            names = {loci.chromosome(contig), loci.chromosome(contig, 1)}
            places = (at for name in names for at in self._places.get(name, ()))
            self._on_contig[contig] = sorted(places)
        return self._on_contig[contig]


def make_site(
    fileset: int, row: int, name: str, locus: tuple[str, int], alleles: Sequence[str]
) -> Site:
    letters = tuple("" if allele in _NO_ALLELE else loci.allele(allele) for allele in alleles)
    name = "" if name == "." else name
    return Site(fileset, row, name, loci.chromosome(*locus), locus[1], letters)


def recorded_quality(info: str) -> float:
    """The imputation quality in an INFO cell; of several ALT alleles, the worst."""
    fields = dict(item.upper().split("=", 1) for item in info.split(";") if "=" in item)
    for key in QUALITY_KEYS:
        values = [to_number(text) for text in fields.get(key, "").split(",")]
        if known := [value for value in values if not math.isnan(value)]:
            return min(known)
    return math.nan
