"""Read the GWAS index variants, streaming past the rows above the p-value threshold."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.gwas.columns import KNOWN_NAMES
from teamiv.io.gwas.records import Index, IndexVariant
from teamiv.io.gwas.roles import VariantRole
from teamiv.io.gwas.rows import RowReader
from teamiv.io.gwas.sources import Source, open_source
from teamiv.io.gwas.traits import Traits
from teamiv.io.limits import MAX_CANDIDATES
from teamiv.io.notes import Problems, counted, note, warn
from teamiv.io.regions import Region
from teamiv.io.text import did_you_mean

MAX_LISTED = 1000
"""Where more rows than this fail the threshold, they are counted instead of listed."""

_ADDITIVE = ("ADD", "ADD-CONDTL")


def read_index(
    paths: Sequence[Path],
    chosen: Mapping[VariantRole, str],
    p_threshold: float,
    regions: Sequence[Region] = (),
    traits: Sequence[str] = (),
) -> Index:
    """The union of the files. `chosen` names the columns that cannot be recognised.

    With `regions`, a row whose position lies in none of them is no candidate, and with
    `traits`, nor is a row of another trait.
    """
    tables = [open_source(path, [*KNOWN_NAMES, *chosen.values()]) for path in paths]
    problems = Problems()
    indexes, choice, has_traits = [], Traits(traits), False
    for table, named in zip(tables, named_columns(tables, chosen), strict=True):
        with problems.caught():
            reader = RowReader(table, named, p_threshold)
            has_traits = has_traits or "trait" in reader.columns
            indexes.append(_read_one(reader, p_threshold, regions, choice))
    problems.stop_if_any()
    if traits and paths and not has_traits:
        raise InputError(
            f"{paths[0]} has no column of traits for `index_traits`; name it with "
            "`variant_columns: {trait: NAME}`"
        )
    choice.require_all_found()
    return Index(_union(indexes), sum(index.unlisted for index in indexes))


def named_columns(
    tables: list[Source], chosen: Mapping[VariantRole, str], key: str = "variant_columns"
) -> list[dict[str, int]]:
    """Where each file has the chosen columns. One file at least must have each."""
    problems = Problems()
    named: list[dict[str, int]] = [{} for _ in tables]
    for role, name in chosen.items():
        for table, own in zip(tables, named, strict=True):
            if (position := table.find(name.removeprefix("#"))) is not None:
                own[role] = position
        if not any(role in own for own in named):
            problems += (
                f"{table.path} has no column {name!r}{did_you_mean(name, table.names)}; "
                f"correct `{key}: {role}`"
                for table in tables
            )
    problems.stop_if_any()
    return named


def _read_one(
    reader: RowReader, threshold: float, regions: Sequence[Region], traits: Traits
) -> Index:
    index = _filter(reader, threshold, regions, traits, by_p=reader.has_p)
    if index is None:
        warn(f"The p-values of {reader.table.path.name} are all missing; every row is a candidate.")
        index = _filter(reader, threshold, regions, traits, by_p=False)
    assert index is not None
    reader.settle_effects(index)
    reader.report(index)
    traits.end_file(reader.table.path)
    return index


def _union(indexes: list[Index]) -> list[IndexVariant]:
    """Rows of different files with one name and the same alleles give way to the smallest p."""
    variants: list[IndexVariant] = []
    earlier: dict[tuple[str, frozenset[str]], int] = {}
    for index in indexes:
        own: dict[tuple[str, frozenset[str]], int] = {}
        for variant in index.variants:
            key = variant.name.lower(), frozenset((variant.effect_allele, variant.other_allele))
            if key in own or key not in earlier or not (variant.id or variant.position):
                own.setdefault(key, len(variants))
                variants.append(variant)
                continue
            at = own[key] = earlier[key]
            rows = sorted((variants[at], variant), key=lambda v: (bool(v.reason), -v.strength))
            variants[at] = rows[0].standing_for(rows[1])
        earlier |= own
    return variants


def _filter(
    reader: RowReader, threshold: float, regions: Sequence[Region], traits: Traits, *, by_p: bool
) -> Index | None:
    """None if the rows were to be chosen `by_p`, but none has a p-value."""
    path, test = reader.table.path, reader.columns.get("test")
    passed: list[IndexVariant] = []
    failed: list[IndexVariant] = []
    outside: list[IndexVariant] = []
    failures = other_tests = elsewhere = 0
    any_p = False
    for line, cells in reader.table.rows():
        if test is not None and cells[test].strip().upper() not in _ADDITIVE:
            other_tests += 1
            continue
        p = reader.p_value(line, cells) if by_p else 0.0
        any_p = any_p or not math.isnan(p)
        if p <= threshold:
            variant = reader.variant(line, cells)
            place = variant.chromosome, variant.position
            if regions and variant.position and not any(r.holds(*place) for r in regions):
                variant.reason = "outside_region"
            elif "trait" in reader.columns and not traits.allows(reader.trait(cells), path, line):
                variant.reason = "other_trait"
            if variant.reason:
                elsewhere += 1
                outside += [variant] if elsewhere <= MAX_LISTED else []
                continue
            passed.append(variant)
            if len(passed) > MAX_CANDIDATES:
                raise InputError(
                    f"{path}: more than the limit of {MAX_CANDIDATES:,} variants are candidates; "
                    "lower `p_threshold`, or clump the list first"
                )
            continue
        failures += 1
        if failures <= MAX_LISTED:
            failed.append(reader.variant(line, cells))
            failed[-1].reason = "no_p_value" if math.isnan(p) else "above_p_threshold"
    if not passed and not failures and not elsewhere:
        lack = "no rows whose TEST is ADD" if other_tests else "a header but no rows"
        raise InputError(f"{path} has {lack}; export the variants' additive effects")
    if not any_p:
        return None
    if other_tests:
        note(f"{path.name} has {counted(other_tests, 'row')} whose TEST is not ADD, not used.")
    if elsewhere > MAX_LISTED:
        note(
            f"{elsewhere:,} rows of {path.name} outside `region` or `index_traits` are not listed."
        )
        outside = []
    if failures <= MAX_LISTED:
        return Index(sorted(passed + outside + failed, key=lambda variant: variant.line), 0)
    note(
        f"{counted(len(passed) + elsewhere, 'row')} of {path.name} passed p ≤ {threshold:g}; "
        f"the other {failures:,} are counted, not listed."
    )
    return Index(sorted(passed + outside, key=lambda variant: variant.line), failures)
