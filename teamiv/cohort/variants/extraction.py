"""Read the dosages of the index variants, and no others, from all filesets."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import files
from teamiv.cohort.limits import MAX_CANDIDATE_CALLS, MAX_INSTRUMENTS
from teamiv.cohort.people.joining import Rows, join, no_overlap
from teamiv.cohort.provenance import Input
from teamiv.cohort.variants.matching import Match, match_variants
from teamiv.config.variants import GenotypeSettings
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.plink_text import Wanted
from teamiv.io.genotypes.readers import Reader, open_fileset
from teamiv.io.gwas.index_variants import Index, read_index
from teamiv.io.ids import People
from teamiv.io.notes import Problems, note


@dataclass(frozen=True)
class Genotypes:
    people: People
    """Everyone in any fileset."""
    in_all_filesets: NDArray[np.bool_]
    matches: list[Match]
    calls: NDArray[np.float32]
    """Copies of the counted allele: a row for each match not yet dropped, a column per person."""
    unlisted: int
    inputs: list[Input]


def extract_genotypes(index: Index, settings: GenotypeSettings) -> Genotypes:
    filesets = files.filesets(settings)
    readers = _open_all(filesets, index, settings)
    matches = match_variants(index.variants, [site for r in readers for site in r.sites])
    found = [(match.site, match.allele) for match in matches if match.site and not match.reason]
    people, rows = _align([reader.people for reader in readers])
    if len(found) > MAX_INSTRUMENTS and len(found) * len(people) > MAX_CANDIDATE_CALLS:
        raise InputError(
            f"{settings.index_variants}: {len(found):,} variants match, too many to prune in "
            f"{len(people):,} people, and the limit is {MAX_INSTRUMENTS} instruments; lower "
            "`p_threshold`, or clump the list first"
        )
    calls = np.full((len(found), len(people)), np.nan, np.float32)
    inputs = []
    for number, (fileset, reader) in enumerate(zip(filesets, readers, strict=True)):
        here = [i for i, (site, _) in enumerate(found) if site.fileset == number]
        digest = hashlib.sha256()
        dosages = reader.dosages([(found[i][0].row, found[i][1]) for i in here])
        for i, values in zip(here, dosages, strict=True):
            calls[i, rows[number]] = values
            digest.update(np.nan_to_num(values, nan=-1).astype("<f4").tobytes())
        size = fileset.calls.stat().st_size
        inputs.append(
            Input("genotypes", str(fileset.calls), size, digest.hexdigest(), "extracted calls")
        )
    everywhere = np.bincount(np.concatenate(rows)) == len(readers)
    return Genotypes(people, everywhere, matches, calls, index.unlisted, inputs)


def _open_all(filesets: list[Fileset], index: Index, settings: GenotypeSettings) -> list[Reader]:
    candidates = [variant for variant in index.variants if not variant.reason]
    wanted = Wanted([v.id for v in candidates], [v.position for v in candidates])
    problems = Problems()
    readers: list[Reader] = []
    for number, fileset in enumerate(filesets):
        with problems.caught():
            reader = open_fileset(fileset, number, wanted, settings.genotype_reader)
            first = readers[0].people if readers else None
            if first and (first.iid, first.fid) == (reader.people.iid, reader.people.fid):
                reader.people = first  # one copy of the IDs serves every chromosome
            readers.append(reader)
    problems.stop_if_any()
    path = filesets[0].calls
    named = any(name.endswith(path.suffix) for name in settings.genotypes)
    if not named and all(path.with_suffix(ending).exists() for ending in (".bed", ".pgen")):
        note(f"{path.stem} exists as .bed and as .pgen; the {path.suffix} was read.")
    return readers


def _align(lists: list[People]) -> tuple[People, list[Rows]]:
    """Everyone in any list, and where the people of each list stand among them."""
    everyone = lists[0]
    positions = []
    for people in lists:
        if people is lists[0]:
            positions.append(np.arange(len(people)))
            continue
        rows = join(people, everyone)
        new = np.flatnonzero(rows < 0)
        if len(new) == len(people):
            fix = "filesets must hold the same people: merge batches with PLINK first"
            raise InputError(no_overlap(everyone, people, fix))
        rows[new] = len(everyone) + np.arange(len(new))
        extra = people.take(new)
        fid = everyone.fid and everyone.fid + (extra.fid or ["0"] * len(extra))
        everyone = People(everyone.source, everyone.iid + extra.iid, fid)
        positions.append(rows)
    return everyone, positions


def index_of(settings: GenotypeSettings) -> Index:
    return read_index(files.index_input(settings), settings.variant_columns, settings.p_threshold)
