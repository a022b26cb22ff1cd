"""Read the dosages of the index variants, and no others, from all filesets."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import files
from teamiv.cohort.evidence.background import can_be_sampled, read_background
from teamiv.cohort.evidence.records import Background
from teamiv.cohort.limits import MAX_CANDIDATE_CALLS, MAX_INSTRUMENTS
from teamiv.cohort.people.aligning import align
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.provenance import Input, whole_file
from teamiv.cohort.variants.exclusion import Exclusions
from teamiv.cohort.variants.lifting import lift
from teamiv.cohort.variants.lookup import Lookup, imputation_quality
from teamiv.cohort.variants.matching import MERGED, Match, drop_duplicates, kept
from teamiv.cohort.variants.proxies import find_proxies
from teamiv.config.variants import GenotypeSettings
from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.sites import Site
from teamiv.io.gwas.index_variants import read_index
from teamiv.io.gwas.records import Index
from teamiv.io.ids import People
from teamiv.io.notes import counted, note, some, warn

_MANY_MISSING = 0.2
_UNWANTED = ("excluded", "outside_region")


@dataclass(frozen=True)
class Genotypes:
    people: People
    """Everyone in any fileset."""
    in_all_filesets: NDArray[np.bool_]
    """Of those that hold an instrument."""
    matches: list[Match]
    calls: NDArray[np.float32]
    """Copies of the counted allele: a row for each match not yet dropped, a column per person."""
    unlisted: int
    inputs: list[Input]
    background: Background | None = None

    @classmethod
    def without_variants(cls, people: People) -> Self:
        """For an analysis of a ready-made score."""
        calls = np.empty((0, len(people)), np.float32)
        return cls(people, np.ones(len(people), bool), [], calls, 0, [])


def extract_genotypes(index: Index, settings: GenotypeSettings) -> Genotypes:
    if not settings.index_variants:
        return Genotypes.without_variants(People("", [], None))
    filesets, exclusions = files.filesets(settings), Exclusions(settings)
    matches = [Match(variant, variant.reason) for variant in index.variants]
    for path in files.chain_inputs(settings):
        lift(matches, path)
    sample = can_be_sampled(filesets)
    direct = Lookup(filesets, matches, settings.genotype_reader, "the cohort", sample=sample)
    _note_other_form(filesets[0], settings)
    drop_duplicates(matches)
    exclusions.apply(matches)
    if names := [m.variant.name for m in matches if "matched_by_position" in m.flags]:
        note(f"{counted(len(names), 'variant')} matched by position: {some(names)}.")
    by_proxy, panel = find_proxies(matches, filesets, settings) if settings.proxies else (None, [])
    matches = [match for match in matches if match.reason != MERGED]
    exclusions.apply(matches)  # a proxy may be excluded too
    exclusions.report(matches)
    _note_missing(matches, settings)

    matched = kept(matches)
    aligned = align(direct.readers, set(map(_fileset_of, matched)))
    people, rows = aligned.people, aligned.rows
    if len(matched) > MAX_INSTRUMENTS and len(matched) * len(people) > MAX_CANDIDATE_CALLS:
        raise InputError(
            f"{', '.join(settings.index_files)}: {len(matched):,} variants match, too many to "
            f"prune in {headcount(len(people))}, and the limit is {MAX_INSTRUMENTS:,} instruments; "
            "lower `p_threshold`, or clump the list first"
        )
    calls = np.full((len(matched), len(people)), np.nan, np.float32)
    qualities = np.full(len(matched), np.nan)
    for lookup in filter(None, (direct, by_proxy)):
        places = [i for i, match in enumerate(matched) if bool(match.proxy) == (lookup is by_proxy)]
        for at, read in lookup.read([matched[i] for i in places]):
            match = matched[places[at]]
            calls[places[at], rows[_fileset_of(match)]] = read.copies
            match.needs_sex = read.haploid is None and _site_of(match).chromosome == "X"
            match.quality = read.quality
            if settings.min_info:
                qualities[places[at]] = imputation_quality(read, match)
    inputs = [
        _checksum(
            fileset, (calls[i, rows[n]] for i, m in enumerate(matched) if _fileset_of(m) == n)
        )
        for n, fileset in enumerate(filesets)
    ]
    inputs += [*panel, *(whole_file("chain", path) for path in files.chain_inputs(settings))]
    if settings.min_info:
        _drop_poorly_imputed(matched, qualities, settings.min_info)
    everywhere = aligned.in_each(set(map(_fileset_of, kept(matched))))
    calls, form = compact(calls, matched), filesets[0].form
    others = read_background(direct.sampled(), direct.readers, rows, form, len(people), len(calls))
    return Genotypes(people, everywhere, matches, calls, index.unlisted, inputs, others)


def compact(calls: NDArray[np.float32], matches: list[Match]) -> NDArray[np.float32]:
    """The rows of the matches that are still kept, moved up in place to spare a copy."""
    survivors = [i for i, match in enumerate(matches) if not match.reason]
    for to, i in enumerate(survivors):
        if to != i:
            calls[to] = calls[i]
    return calls[: len(survivors)]


def calls_among(
    calls: NDArray[np.float32], people: Rows, *, overwrite: bool
) -> NDArray[np.float32]:
    """The columns of some people, in the memory of `calls` if it may be overwritten."""
    if not overwrite:
        return calls.take(people, axis=1)
    among = calls.reshape(-1)[: len(calls) * len(people)].reshape(len(calls), len(people))
    for out, values in zip(among, calls, strict=True):  # no row moves onto a later one
        out[:] = values.take(people)
    return among


def _site_of(match: Match) -> Site:
    assert match.site is not None
    return match.site


def _fileset_of(match: Match) -> int:
    return _site_of(match).fileset


def _checksum(fileset: Fileset, calls: Iterable[NDArray[np.float32]]) -> Input:
    digest = hashlib.sha256()
    for values in calls:
        digest.update(np.where(np.isnan(values), -1, values).astype("<f4").tobytes())
    size = fileset.calls.stat().st_size
    return Input("genotypes", str(fileset.calls), size, digest.hexdigest(), "extracted calls")


def _drop_poorly_imputed(
    matched: list[Match], qualities: NDArray[np.float64], least: float
) -> None:
    for match, quality in zip(matched, qualities, strict=True):
        if quality < least and not match.needs_sex:
            match.drop("low_info", f"its imputation quality is {quality:.3g}")
    if unknown := [matched[i].variant.name for i in np.flatnonzero(np.isnan(qualities))]:
        (warn if len(unknown) == len(matched) else note)(
            f"`min_info` could not be applied to {some(unknown)}: the genotypes hold hard calls "
            "and no imputation quality."
        )


def _note_missing(matches: list[Match], settings: GenotypeSettings) -> None:
    sought = [
        match for match in matches if not match.variant.reason and match.reason not in _UNWANTED
    ]
    lost = sum(match.reason in ("not_found", "unmapped") for match in sought)
    if lost > 1 and lost >= _MANY_MISSING * len(sought):
        build = "check the direction of `chain`" if settings.chain else "set `chain`"
        proxies = "loosen `proxies`" if settings.proxies else "set `proxies`"
        (warn if lost > len(sought) / 2 else note)(
            f"{lost:,} of {len(sought):,} index variants were not found in the genotypes. If the "
            f"genome builds differ, {build}; if the cohort lacks them, {proxies}."
        )


def _note_other_form(fileset: Fileset, settings: GenotypeSettings) -> None:
    prefix, dot, rest = fileset.calls.name.rpartition(f".{fileset.form}")
    read = dot + rest
    if any(name.endswith(read) for name in settings.genotypes):
        return
    for other in (".pgen", ".bed", ".bgen", ".bcf", ".vcf.gz", ".vcf"):
        if other != read and fileset.calls.with_name(prefix + other).exists():
            note(f"{prefix} exists as {other} and as {read}; the {read} was read.")


def index_of(settings: GenotypeSettings) -> Index:
    paths = files.index_inputs(settings)
    return read_index(
        paths,
        settings.variant_columns,
        settings.p_threshold,
        settings.regions,
        settings.index_traits,
    )
