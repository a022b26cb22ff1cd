"""The IDs of the people in one file."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io.notes import counted, note
from teamiv.io.tables.header import fold
from teamiv.io.tables.packing import unpack
from teamiv.io.tables.table import Table
from teamiv.io.text import did_you_mean

SUBJECT_NAMES = (
    *("subjectid", "subjid", "subject", "participantid", "participant", "individualid"),
    *("personid", "patientid", "eid", "feid", "userid"),
)
SAMPLE_NAMES = ("sampleid", "sampid", "sample")
ID_NAMES = ("fid", "iid", "id", *SUBJECT_NAMES, *SAMPLE_NAMES)


@dataclass(frozen=True)
class People:
    """IDs as text. A file with one ID column has no `fid`."""

    source: str
    iid: list[str]
    fid: list[str] | None = None
    column: str = "IID"

    def __len__(self) -> int:
        return len(self.iid)

    @cached_property
    def keys(self) -> Sequence[Hashable]:
        return self.iid if self.fid is None else list(zip(self.fid, self.iid, strict=True))

    @cached_property
    def unique_columns(self) -> list[list[str]]:
        """The columns that tell everyone apart on their own, IID first."""
        columns = [self.iid] if self.fid in (None, self.iid) else [self.iid, self.fid or []]
        return [column for column in columns if len(set(column)) == len(column)]

    @property
    def has_families(self) -> bool:
        """False where FID is absent, or only a filler: all 0, or a copy of IID."""
        return self.fid is not None and self.fid != self.iid and set(self.fid) != {"0"}

    def identifying(self) -> set[str]:
        """The IIDs, and the FIDs unless they name large groups such as populations."""
        families = set(self.fid or ())
        return set(self.iid) | (families if len(families) * 20 > len(self) else set())

    def take(self, rows: Sequence[int] | NDArray[np.int64]) -> "People":
        fid = None if self.fid is None else [self.fid[i] for i in rows]
        return People(self.source, [self.iid[i] for i in rows], fid, self.column)

    def check(self, lines: Sequence[int], fix: str = "keep one row per person") -> None:
        """Stop at an empty or repeated ID."""
        if "" in self.iid:
            raise InputError(
                f"{self.source}, line {lines[self.iid.index('')]}: the ID ({self.column}) is "
                "empty; fill it in or delete the row"
            )
        if repeats := len(self) - len(set(self.keys)):
            first: dict[Hashable, int] = {}
            row = next(i for i, key in enumerate(self.keys) if first.setdefault(key, i) != i)
            raise InputError(
                f"{self.source}, line {lines[row]}: a repeated ID, the same as on line "
                f"{lines[first[self.keys[row]]]} ({counted(repeats, 'repeat')} in all); {fix}"
            )

    def appearance(self) -> str:
        """How the IDs look, without showing one."""
        looks = f"{self.column} like {_usual_shape(self.iid)}"
        return looks if self.fid is None else f"FID like {_usual_shape(self.fid)} and {looks}"


def shape(text: str) -> str:
    """Describe a text by its runs of letters and digits."""
    parts = []
    for kind, run in groupby(text[:60], lambda c: "digit" if c.isdigit() else c.isalpha() or c):
        size = len(list(run))
        parts.append(
            counted(size, "letter" if kind is True else kind)
            if kind in ("digit", True)
            else repr(str(kind) * size)
        )
    zeros = " with a leading zero" if re.match(r"0\d", text) else ""
    return f"[{' + '.join(parts) or 'nothing'}{zeros}]"


def _usual_shape(ids: list[str]) -> str:
    shapes = Counter(map(shape, ids[:: 1 + len(ids) // 1000]))
    return " or ".join(name for name, _ in shapes.most_common(2))


def id_columns(table: Table, chosen: Sequence[str]) -> list[int]:
    """The positions of FID and IID, or of the one ID column."""
    for name in chosen:
        if (position := table.find(name.removeprefix("#"))) is not None:
            return [position]
    known = [i for i, name in enumerate(table.names) if fold(name) in ID_NAMES]
    names = [fold(table.names[i]) for i in known]
    if names.count("iid") == 1 and names.count("fid") <= 1:
        return [known[names.index(name)] for name in ("fid", "iid") if name in names]
    if "fid" in names and len(known) > 1:
        known.pop(names.index("fid"))  # a family column beside the real ID
    if len(known) == 1:
        if chosen:
            note(f"{table.path.name} has no column {chosen[0]}; {table.names[known[0]]} is its ID.")
        return known
    if known:
        raise InputError(
            f"{table.path}: the ID could be {' or '.join(table.names[i] for i in known)}; "
            "name the one that the genotypes use with `id_column`"
        )
    if chosen:
        # Without a recognised header, these "names" may be someone's data.
        hint = did_you_mean(chosen[0], table.names if table.has_header else ())
        raise InputError(f"{table.path} has no column {chosen[0]!r}{hint}; correct `id_column`")
    raise InputError(
        f"{table.path}: no ID column such as IID, ID or SUBJECT_ID was found; "
        "name it with `id_column`, or add a header line if there is none"
    )


def people_from(table: Table, ids: list[int], columns: list[list[str]]) -> People:
    """The people of a table whose first packed `columns` are those at `ids`."""
    fid = unpack(columns[0]) if len(ids) == 2 else None
    return People(str(table.path), unpack(columns[len(ids) - 1]), fid, table.names[ids[-1]])
