"""Look variants up in all filesets of a cohort or a panel, and read those that are found."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.variants.matching import Match, Tie, kept, match_variants, places_of
from teamiv.cohort.variants.twins import choose_twin
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.readers import Reader, open_fileset
from teamiv.io.genotypes.sampling import WantedWithSample
from teamiv.io.genotypes.sites import Calls, Site, Wanted
from teamiv.io.gwas.records import IndexVariant
from teamiv.io.loci import locus_in, names_in
from teamiv.io.notes import Problems, note, some

_SOON_READ = 2**28
"""Files of up to this many bytes are read through for even one ID that their index misses."""
_TIES_AT_ONCE = 50


class Lookup:
    """Gives each of the `matches` that is not yet dropped its site, or a reason."""

    def __init__(
        self,
        filesets: list[Fileset],
        matches: list[Match],
        library: str,
        holder: str,
        *,
        sample: bool = False,
    ) -> None:
        """With `sample`, it also finds other variants from across the genome."""
        variants = [match.sought for match in kept(matches)]
        ids = [name for variant in variants for name in (variant.id, *variant.aliases)]
        places = [place for variant in variants for place in places_of(variant)]
        search = not all(variant.position for variant in variants)
        kind = WantedWithSample if sample else Wanted
        self._wanted = kind(ids, places, search=search)
        self.readers = _open_all(filesets, self._wanted, library)
        small = sum(fileset.calls.stat().st_size for fileset in filesets) < _SOON_READ
        if not self._searched() and not _positions_suffice(variants, self._sites(), small=small):
            search = True
            self.readers = _open_all(filesets, kind(ids, places), library)
        if search and not small and any(f.index and f.form != "bgen" for f in filesets):
            note(
                f"A VCF or BCF index finds only positions, so {holder} was read through for "
                "the IDs; with positions on its genome build this is much faster."
            )
        sought = kept(matches)
        self._break_ties(match_variants(matches, self._sites(), holder), holder)
        for match in () if self._searched() else sought:
            if match.reason == "not_found" and match.sought.id and not match.detail:
                match.detail = "it was sought only at its position"

    def read(self, matches: list[Match]) -> Iterator[tuple[int, Calls]]:
        """The place of each match in the list, and its calls in the people of its fileset."""
        for number, reader in enumerate(self.readers):
            own = sorted(
                (match.site.row, match.allele, i)
                for i, match in enumerate(matches)
                if match.site and match.site.fileset == number
            )
            dosages = reader.dosages([(row, allele) for row, allele, _ in own])
            yield from zip((i for *_, i in own), dosages, strict=True)

    def _break_ties(self, ties: list[Tie], holder: str) -> None:
        settled = []
        for start in range(0, len(ties), _TIES_AT_ONCE):
            batch = ties[start : start + _TIES_AT_ONCE]
            every = [option for _, options in batch for option in options]
            copies = {id(every[i]): calls.copies for i, calls in self.read(every)}
            for match, options in batch:
                lists = [self.readers[o.site.fileset].people for o in options if o.site]
                if choose_twin(match, options, [copies[id(o)] for o in options], lists):
                    settled.append(match.variant.name)
        if settled:
            note(
                f"In {holder}, {some(settled)} stood more than once, with calls that agree; the "
                "row with the most calls was used."
            )

    def _searched(self) -> bool:
        return all(reader.searched for reader in self.readers)

    def sampled(self) -> list[Site]:
        return self._sites(sampled=True)

    def _sites(self, *, sampled: bool = False) -> list[Site]:
        sites = (site for reader in self.readers for site in reader.sites)
        if not isinstance(self._wanted, WantedWithSample):
            return [] if sampled else list(sites)
        return [site for site in sites if self._wanted.is_sampled(site) == sampled]


def imputation_quality(calls: Calls, match: Match) -> float:
    """What the file gives, or else what the dosages show."""
    if not math.isnan(calls.quality):
        return calls.quality
    assert match.site is not None
    haploid = calls.haploid
    if haploid is None:
        haploid = np.full(len(calls.copies), match.site.chromosome in ("Y", "MT"))
    called = ~np.isnan(calls.copies)
    return dosage_quality(calls.copies[called], haploid[called])


def dosage_quality(copies: NDArray[np.float32], haploid: NDArray[np.bool_]) -> float:
    """The variance as a share of 2pq, or of 4pq for a haploid counted twice; NaN for hard calls."""
    if (copies == np.round(copies)).all():
        return math.nan
    mean = copies.mean(dtype=np.float64)
    return float(copies.var(dtype=np.float64) / (mean * (1 - mean / 2) * (1 + haploid.mean())))


def _open_all(filesets: list[Fileset], wanted: Wanted, library: str) -> list[Reader]:
    problems = Problems()
    readers: list[Reader] = []
    for number, fileset in enumerate(filesets):
        with problems.caught():
            readers.append(reader := open_fileset(fileset, number, wanted, library))
            with suppress(InputError):  # it recurs if this fileset's people are needed
                people, first = reader.people, readers[0].people
                if (people.iid, people.fid) == (first.iid, first.fid):
                    reader.people = first  # one copy serves every chromosome
    problems.stop_if_any()
    return readers


def _positions_suffice(variants: list[IndexVariant], sites: list[Site], *, small: bool) -> bool:
    """Whether the sites at the positions show one build, so that few IDs can lie elsewhere."""
    places = {(site.chromosome, site.position) for site in sites}
    names = {
        name for site in sites if site.id and not locus_in(site.id)[1] for name in names_in(site.id)
    }
    placed = sum((v.chromosome, v.position) in places for v in variants)
    named = sum(not names.isdisjoint((v.id.lower(), *v.aliases)) for v in variants)
    unnamed = not any(v.id or v.aliases for v in variants)
    if unnamed or placed == len(variants):
        return True
    return not small and (placed >= 0.8 * len(variants) or named >= max(10, len(variants) / 10))
