"""Read a GWAS's rows for some given variants, whatever their p-values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from teamiv.errors import InputError
from teamiv.io.genotypes.sites import Wanted
from teamiv.io.gwas.columns import KNOWN_NAMES
from teamiv.io.gwas.effects import z_of
from teamiv.io.gwas.index_variants import named_columns
from teamiv.io.gwas.records import Index, IndexVariant
from teamiv.io.gwas.roles import VariantRole
from teamiv.io.gwas.rows import RowReader
from teamiv.io.gwas.sources import OneSide, open_source
from teamiv.io.notes import counted, note, some, warn
from teamiv.io.tables.header import fold

_MOST_DISAGREEMENT = 1.5  # the typical ratio between an effect's z and its p-value's


class Found(NamedTuple):
    rows: list[IndexVariant]
    outcome_type: str
    """Empty unless the file says that its effects are odds or hazard ratios."""
    trait: str
    is_harmonized: bool
    """Whether it is a table in which TwoSampleMR has aligned the alleles already."""


def look_up(
    path: Path, chosen: Mapping[VariantRole, str], variants: Sequence[IndexVariant], side: str
) -> Found:
    """`side` is exposure or outcome, and `chosen` names the columns that cannot be recognised."""
    table = open_source(path, [*KNOWN_NAMES, *chosen.values()], side)
    key = "outcome_columns" if side == "outcome" else "variant_columns"
    try:
        reader = RowReader(table, named_columns([table], chosen, key)[0], 1)
        names = (name for variant in variants for name in (variant.id, *variant.aliases))
        wanted, test = (
            Wanted(names, ((v.chromosome, v.position) for v in variants)),
            reader.columns.get("test"),
        )
        rows, traits = [], dict[str, None]()
        for line, cells in table.rows():
            if reader.is_wanted(cells, wanted) and (
                test is None or cells[test].strip().upper() == "ADD"
            ):
                rows.append(reader.variant(line, cells))
                traits[reader.trait(cells)] = None
    except InputError as error:
        raise InputError(*(text.replace("variant_columns", key) for text in error.marked)) from None
    if len(traits) > 1:
        raise InputError(
            f"{path} holds several traits ({some(list(traits))}); keep the rows of one"
        )
    if not {"beta", "odds_ratio", "z"} & reader.columns.keys():
        raise InputError(f"{path} has no column of effects; name it with `{key}: {{beta: NAME}}`")
    # A row that stands twice, as after a merge, is no rival to itself.
    rows = list({repr(replace(row, line=0)): row for row in reversed(rows)}.values())[::-1]
    reader.settle_effects(Index(rows, 0))
    complete_errors(rows, path, key)
    heading = (
        "" if "beta" in reader.columns else fold(table.names[reader.columns.get("odds_ratio", 0)])
    )
    kind = (
        "survival"
        if heading in ("hr", "hazardratio")
        else "binary" * bool(heading and "odds_ratio" in reader.columns)
    )
    kind = (
        "binary"
        if any(row.unit.startswith(("log odds", "logor", "odds")) for row in rows)
        else kind
    )
    return Found(
        rows, kind, next(iter(traits), ""), isinstance(table, OneSide) and table.is_harmonized
    )


def complete_errors(rows: Sequence[IndexVariant], path: Path, key: str) -> None:
    """Leave a weight only where it has a known unit, and give it an SE if its p-value allows."""
    if any(
        row.weight_se > 0
        and math.isnan(row.beta)
        and not row.se > 0
        and (row.per_sd or row.n == math.inf)
        for row in rows
    ):
        raise InputError(
            f"{path} has z-scores, which give no effect in any unit without the sample size and "
            f"the allele frequency; name those with `{key}: {{n: NAME, eaf: NAME}}`"
        )
    ratios, derived = [], 0
    for row in rows:
        if (z := z_of(row)) > 0 and abs(row.weight) > 0 and math.isfinite(z):
            if not row.weight_se > 0:
                row.weight_se, derived = abs(row.weight) / z, derived + 1
            elif z > 0.5:
                ratios.append(abs(row.weight) / row.weight_se / z)
    if derived:
        note(f"{path.name} gives no SE for {counted(derived, 'variant')}; the p-value gave it.")
    if len(ratios) > 2 and abs(math.log(median(ratios))) > math.log(_MOST_DISAGREEMENT):
        warn(
            f"In {path.name} the effects over their SEs are {median(ratios):.2g} times what the "
            f"p-values imply, so one of the three is wrong or misread. The SEs were used; if "
            f"another column holds them, name it under `{key}`."
        )
