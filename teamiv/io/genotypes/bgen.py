"""BGEN files, through the bgen library and the .bgi index if there is one."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import combinations_with_replacement, groupby, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.headers import bgen_header, damaged
from teamiv.io.genotypes.names import named_people, read_sample_file, same_order
from teamiv.io.genotypes.sites import Calls, Picks, Wanted, make_site
from teamiv.io.ids import People
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.tables.base import too_many_people

_ROUNDING = 0.01
_NO_ID = ("", ".")


class BgenReader:
    """A site's row is its offset in the file."""

    def __init__(self, fileset: Fileset, number: int, wanted: Wanted) -> None:
        self._path, self._index = fileset.calls, fileset.index
        self._header = bgen_header(self._path)
        if self._header.people > MAX_PEOPLE:
            raise too_many_people(self._path)
        self._loci, complete = self._look_up(wanted) if self._index else ({}, False)
        scan = not self._index or (wanted.search and not complete)
        self.searched = scan or complete
        self.sites = []
        with self._open() as file:
            self.people = self._people(fileset, file)
            for variant in self._all(file) if scan else self._at(file, sorted(self._loci)):
                name = variant.varid if variant.rsid in _NO_ID else variant.rsid
                if wanted.holds(variant.chrom, str(variant.pos), name):
                    locus = self._loci[variant.fileoffset] = variant.chrom, variant.pos
                    self.sites.append(
                        make_site(number, variant.fileoffset, name, locus, variant.alleles)
                    )

    def dosages(self, picks: Picks) -> Iterator[Calls]:
        alleles = {row: [a for _, a in own] for row, own in groupby(picks, lambda pick: pick[0])}
        with self._open() as file:
            variants = self._at(file, list(alleles)) if self._index else self._all(file)
            for variant in islice((v for v in variants if v.fileoffset in alleles), len(alleles)):
                for allele in alleles[variant.fileoffset]:
                    yield _calls(variant, allele)

    def _people(self, fileset: Fileset, file: Any) -> People:
        names = file.samples if self._header.has_names else []
        if fileset.samples == self._path:
            if not names or names[0].startswith("(anonymous_sample"):
                raise InputError(
                    f"{self._path} does not name its people; put {self._path.stem}.sample beside "
                    "it, or name that file with `bgen_samples`"
                )
            return named_people(self._path, names)
        people = read_sample_file(fileset.samples)
        if len(people) != self._header.people:
            raise InputError(
                f"{fileset.samples} lists {headcount(len(people))}, but {self._path.name} holds "
                f"{self._header.people:,}; use the .sample file that came with it, unedited"
            )
        if names and not same_order(people, names):
            raise InputError(
                f"{fileset.samples} lists the people of {self._path.name} in another order than "
                "that file does; use the .sample file that came with it, unsorted"
            )
        return people

    def _look_up(self, wanted: Wanted) -> tuple[dict[int, tuple[str, int]], bool]:
        """The places of the wanted variants, and whether the index has an ID for every variant.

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
                        found[offset] = contig, position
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
            contig, position = self._loci[offset]
            here = [v for v in file.fetch(contig, position, position) if v.fileoffset == offset]
            if [variant.pos for variant in here] != [position]:
                raise self._stale()
            yield here[0]

    def _all(self, file: Any) -> Iterator[Any]:
        count = end = 0
        for variant in file:
            count, end = count + 1, variant.next_variant_offset
            yield variant
        if (count, end) != (self._header.variants, self._path.stat().st_size):
            raise damaged(self._path)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import bgen

        try:
            with bgen.BgenReader(str(self._path.absolute()), delay_parsing=True) as file:
                yield file
        except InputError:
            raise
        except (ValueError, IndexError, RuntimeError, OverflowError, MemoryError, sqlite3.Error):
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
    return Calls(copies.astype(np.float32), float(information))


_Moments = tuple[NDArray[np.float64], NDArray[np.float64]]


def _unphased(probabilities: NDArray[np.float32], sets: int, alleles: int, allele: int) -> _Moments:
    """Genotypes stand in colexicographic order: AA, AB, BB, AC, BC, CC."""
    genotypes = sorted(combinations_with_replacement(range(alleles), sets), key=lambda g: g[::-1])
    counts = np.array([genotype.count(allele) for genotype in genotypes], float)
    own = probabilities[:, : len(counts)].astype(float)
    mean = own @ counts
    return mean, own @ counts**2 - mean**2


def _phased(probabilities: NDArray[np.float32], sets: int, alleles: int, allele: int) -> _Moments:
    """Each haplotype has a probability for each allele."""
    own = probabilities[:, allele : sets * alleles : alleles].astype(float)
    return own.sum(axis=1), (own * (1 - own)).sum(axis=1)
