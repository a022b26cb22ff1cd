"""Pairs of relatives, as KING, plink2, PLINK's --genome and UK Biobank list them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError, headcount, private
from teamiv.io.ids import People
from teamiv.io.limits import MAX_RELATED_PAIRS
from teamiv.io.notes import note, warn
from teamiv.io.numbers import MISSING_WORDS, to_number
from teamiv.io.tables.header import fold
from teamiv.io.tables.opening import open_table
from teamiv.io.text import quoted

_PAIRS = (("iid1", "iid2"), ("id1", "id2"), ("eid1", "eid2"))
_MEASURES = {"kinship": 1.0, "kin": 1.0, "pihat": 0.5, "propibd": 0.5}
"""Each column's factor: the share of the genome identical by descent is twice the kinship."""
_HALF_A_DEGREE = 2**0.5  # each degree halves the kinship
_ABOVE_TWINS = 0.75  # identical twins have 0.5, or somewhat more if inbred

Scope = Literal["all", "between families", "within families", "within one family"]
"""The pairs that a table covers. KING puts those with one FID in .kin, and the others in .kin0."""


@dataclass(frozen=True)
class Relatives:
    people: People
    """Everyone in a pair, once."""
    pairs: NDArray[np.int64]
    """Two rows of `people` for each pair that is too close."""
    scope: Scope


def read_relatives(path: Path, threshold: float) -> Relatives:
    """The pairs whose kinship coefficient is above `threshold`. The file is streamed."""
    table = open_table(path, [*(name for pair in _PAIRS for name in pair), *_MEASURES])
    names = [fold(name) for name in table.names]
    sides = _id_positions(path, names)
    measure = next((name for name in _MEASURES if name in names), None)
    if measure is None:
        raise InputError(
            f"{path}: no column Kinship, PI_HAT or PropIBD says how close each pair is; "
            "give `kinship` the table as KING or PLINK wrote it"
        )
    at, factor = names.index(measure), _MEASURES[measure]
    if factor != 1:
        note(f"Kinship was taken as half of {table.names[at]} in {path.name}.")
    rows: dict[tuple[str, ...], int] = {}
    pairs: list[int] = []
    unknown, least = 0, math.inf
    family, families = names.index("fid") if "fid" in names else None, set()
    for line, cells in table.rows():
        if family is not None:
            families.add(cells[family].strip())
        text = cells[at].strip()
        kinship = to_number(text) * factor
        least = min(least, kinship)
        if math.isnan(kinship) and text.lower().lstrip("-") in (*MISSING_WORDS, "inf"):
            unknown += 1
        elif not kinship <= _ABOVE_TWINS:
            twins = f"where identical twins would have {0.5 / factor:g}"
            raise InputError(
                f"{path}, {table.unit} {line}: {table.names[at]} is {private(quoted(text))}, "
                f"{'which is not a number' if math.isnan(kinship) else twins}; correct that column"
            )
        elif kinship > threshold:
            ids = [tuple(cells[i].strip() for i in side) for side in sides]
            pairs += [rows.setdefault(person, len(rows)) for person in ids]
            if len(pairs) > 2 * MAX_RELATED_PAIRS:
                raise InputError(
                    f"{path} has more than the limit of {MAX_RELATED_PAIRS:,} pairs above "
                    "`max_kinship`; raise it"
                )
    if unknown and least == math.inf:
        raise InputError(f"{path}: {table.names[at]} is missing on every row; write the file again")
    if unknown:
        warn(f"{path.name} gives no kinship for {headcount(unknown, 'pair')}, taken as unrelated.")
    if pairs and family is None and least > _HALF_A_DEGREE * threshold:
        note(
            f"{path.name} lists no pair with a kinship near or below {threshold:g}. If it was "
            "written with a higher cut-off, relatives under that cut-off stay in."
        )
    fid = [person[0] for person in rows] if len(sides[0]) == 2 else None
    people = People(str(path), [person[-1] for person in rows], fid)
    scope: Scope = "between families" if "fid1" in names and "N_SNP" in table.names else "all"
    if family is not None:
        scope = "within one family" if len(families) == 1 else "within families"
    return Relatives(people, np.array(pairs, np.int64).reshape(-1, 2), scope)


def _id_positions(path: Path, names: list[str]) -> list[list[int]]:
    """For each member of a pair, the positions of FID, if there is one, and IID."""
    pair = next((pair for pair in _PAIRS if set(pair) <= set(names)), None)
    if pair is None:
        raise InputError(
            f"{path}: `kinship` needs a row for each pair, under a header with ID1 and ID2 or IID1 "
            "and IID2; `plink2 --make-king-table` writes one"
        )
    families = ("fid1", "fid2") if {"fid1", "fid2"} <= set(names) else ("fid", "fid")
    return [
        [names.index(name) for name in columns if name in names]
        for columns in zip(families, pair, strict=True)
    ]
