"""BGEN files, through the bgen library and the .bgi index if there is one."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io import loci
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.headers import bgen_header, damaged
from teamiv.io.genotypes.names import bgen_people
from teamiv.io.genotypes.probabilities import copies_by_genotype
from teamiv.io.genotypes.sites import Calls, Picks, Wanted, make_site
from teamiv.io.ids import People
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.tables.base import too_many_people

_ROUNDING = 0.01
_NO_ID = ("", ".")


class _KnownOffsets:
    """Takes the place of the library's index, which opens the .bgi with locks that some disks lack.

    The offsets have been looked up already, so the library's `fetch` is handed one of them.
    """

    def __init__(self, path: Path) -> None:
        pass

    def fetch(self, offset: int, *span: None) -> list[int]:
        return [offset]

    def close(self) -> None:
        pass


class BgenReader:
    """A site's row is its offset in the file."""

    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._fileset, self._path, self._index = fileset, fileset.calls, fileset.index
        self._header = bgen_header(self._path)
        if self._header.people > MAX_PEOPLE:
            raise too_many_people(self._path)
        self._positions, complete = self._look_up(wanted) if self._index else ({}, False)
        scan = not self._index or (wanted.search and not complete)
        self.searched = scan or complete
        self.sites = []
        with self._open() as file:
            for variant in self._all(file) if scan else self._at(file, sorted(self._positions)):
                name = variant.varid if variant.rsid in _NO_ID else variant.rsid
                if wanted.holds(variant.chrom, str(variant.pos), name):
                    self._positions[variant.fileoffset] = variant.pos
                    locus = variant.chrom, variant.pos
                    self.sites.append(
                        make_site(number, variant.fileoffset, name, locus, variant.alleles)
                    )

    @cached_property
    def people(self) -> People:
        """Read on demand: a chromosome that holds no instrument may lack its .sample file."""
        with self._open() as file:
            names = file.samples if self._header.has_names else []
        return bgen_people(self._fileset, self._header.people, names)

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        alleles = {row: [a for _, a in own] for row, own in groupby(picks, lambda pick: pick[0])}
        with self._open() as file:
            variants = self._at(file, list(alleles)) if self._index else self._all(file)
            for variant in islice((v for v in variants if v.fileoffset in alleles), len(alleles)):
                for allele in alleles[variant.fileoffset]:
                    yield _calls(variant, allele)

    def _look_up(self, wanted: Wanted) -> tuple[dict[int, int], bool]:
        """The wanted variants' positions by offset, and whether the index names every variant.

        It holds only rsIDs. A variant without one may have another ID in the file itself.
        """
        assert self._index
        found, count, end, complete = {}, 0, 0, True
        query = "SELECT chromosome, position, rsid, file_start_position, size_in_bytes FROM Variant"
        try:
            # As immutable, the database gets no lock or journal beside it.
            address = f"{self._index.absolute().as_uri()}?immutable=1"
            with closing(sqlite3.connect(address, uri=True)) as database:
                for contig, position, name, offset, size in database.execute(query):
                    count, end = count + 1, max(end, offset + size)
                    complete = complete and name not in _NO_ID
                    if wanted.holds(contig, str(position), name):
                        found[offset] = position
        except (sqlite3.Error, TypeError, AttributeError):
            raise self._stale() from None
        if end > self._path.stat().st_size:
            raise InputError(
                f"{self._path} is shorter than {self._index.name} says: it is cut short, or the "
                "index is another file's; copy both again"
            )
        if (count, end) != (self._header.variants, self._path.stat().st_size):
            raise self._stale()
        return found, complete

    def _at(self, file: Any, offsets: list[int]) -> Iterator[Any]:
        for offset in offsets:
            (variant,) = file.fetch(offset)
            if variant.pos != self._positions[offset]:
                raise self._stale()
            yield variant

    def _all(self, file: Any) -> Iterator[Any]:
        count = end = 0
        for variant in file:
            count, end = count + 1, variant.next_variant_offset
            yield variant
        if (count, end) != (self._header.variants, self._path.stat().st_size):
            raise damaged(self._path)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        from unittest.mock import patch

        import bgen

        try:
            with patch.object(bgen.reader, "Index", _KnownOffsets):
                file = bgen.BgenReader(str(self._path.absolute()), delay_parsing=True)
            with file:
                yield file
        except InputError:
            raise
        except (ValueError, IndexError, RuntimeError, OverflowError, MemoryError):
            raise damaged(self._path) from None

    def _stale(self) -> InputError:
        return InputError(
            f"{self._index} is damaged or not the index of {self._path.name} as it is now; "
            "make it again with `bgenix -index -clobber -g`, or delete it"
        )


def _calls(variant: Any, allele: int) -> Calls:
    """Expected copies on PLINK's scale, where a haploid counts twice, and IMPUTE's information."""
    probabilities, ploidy = variant.probabilities, variant.ploidy
    if (probabilities < -_ROUNDING).any() or (probabilities > 1 + _ROUNDING).any():
        raise ValueError("impossible probabilities")
    mean, variance = np.full((2, len(ploidy)), np.nan)
    for sets in set(np.unique(ploidy).tolist()) - {0}:
        people = slice(None) if (ploidy == sets).all() else ploidy == sets
        moments = _phased if variant.is_phased else _unphased
        mean[people], variance[people] = moments(
            probabilities[people], sets, len(variant.alleles), allele
        )
    called = ~np.isnan(mean)
    chromosomes = int(ploidy[called].sum())
    frequency = mean[called].sum() / chromosomes if chromosomes else 0
    binomial = chromosomes * frequency * (1 - frequency)
    information = 1 - variance[called].sum() / binomial if binomial > 0 else math.nan
    copies = np.clip(2 * mean / np.maximum(ploidy, 1), 0, 2)
    if (haploid := ploidy == 1).any():
        return Calls(copies.astype(np.float32), float(information), haploid)
    # Men who are stored as diploid on X would get too little; their sex must settle it.
    on_x = loci.chromosome(variant.chrom, variant.pos) == "X"
    unsure = bool((variance[called] > _ROUNDING).any())
    return Calls(copies.astype(np.float32), math.nan if on_x and unsure else float(information))


_Moments = tuple[NDArray[np.float64], NDArray[np.float64]]


def _unphased(probabilities: NDArray[np.float32], sets: int, alleles: int, allele: int) -> _Moments:
    counts = np.array(copies_by_genotype(allele, alleles, sets), float)
    own = probabilities[:, : len(counts)].astype(float)
    mean = own @ counts
    return mean, own @ counts**2 - mean**2


def _phased(probabilities: NDArray[np.float32], sets: int, alleles: int, allele: int) -> _Moments:
    """Each haplotype has a probability for each allele."""
    own = probabilities[:, allele : sets * alleles : alleles].astype(float)
    return own.sum(axis=1), (own * (1 - own)).sum(axis=1)
