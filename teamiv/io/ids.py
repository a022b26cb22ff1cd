"""The IDs of the people in one file."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError, headcount
from teamiv.io.notes import counted, note
from teamiv.io.numbers import to_numbers
from teamiv.io.sex import as_two_groups, sex_column
from teamiv.io.tables.base import ROW_NAMES, AnyTable
from teamiv.io.tables.header import fold
from teamiv.io.tables.packing import read_columns, unpack
from teamiv.io.text import did_you_mean

SUBJECT_NAMES = (
    *("subjectid", "subjid", "subject", "participantid", "participant", "individualid"),
    *("personid", "patientid", "eid", "feid", "userid"),
    *("participanteid", "neid", "seqn", "finngenid"),
)
SAMPLE_NAMES = ("sampleid", "sampid", "sample")
ID_NAMES = ("fid", "iid", "id", *SUBJECT_NAMES, *SAMPLE_NAMES)
_EXACT_IN_SINGLE_PRECISION = 2**24


@dataclass(frozen=True)
class People:
    """IDs as text. A file with one ID column has no `fid`."""

    source: str
    iid: list[str]
    fid: list[str] | None = None
    column: str = "IID"
    sex: str = ""
    """A character for each person, as `teamiv.io.sex` codes it; empty if the file has none."""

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
        sex = self.sex and "".join(self.sex[i] for i in rows)
        return People(self.source, [self.iid[i] for i in rows], fid, self.column, sex)

    def check(
        self, lines: Sequence[int], fix: str = "keep one row per person", unit: str = "line"
    ) -> None:
        """Stop at an empty or repeated ID."""
        if "" in self.iid:
            raise InputError(
                f"{self.source}, {unit} {lines[self.iid.index('')]}: the ID ({self.column}) is "
                "empty; fill it in or delete the row"
            )
        if repeats := len(self) - len(set(self.keys)):
            first: dict[Hashable, int] = {}
            row = next(i for i, key in enumerate(self.keys) if first.setdefault(key, i) != i)
            if "E+" in self.iid[row]:
                fix = "a spreadsheet has rounded it to scientific notation: export the IDs as text"
            raise InputError(
                f"{self.source}, {unit} {lines[row]}: a repeated ID, the same as on {unit} "
                f"{lines[first[self.keys[row]]]} ({headcount(repeats, 'repeat')} in all); {fix}"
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


def id_columns(table: AnyTable, chosen: Sequence[str]) -> list[int]:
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
    if [fold(name) for name in table.names[:2]] == ["id1", "id2"]:
        return [0, 1]  # an Oxford .sample file
    if ROW_NAMES in table.names and not chosen:
        return [_row_names(table)]
    if chosen:
        # Without a recognised header, these "names" may be someone's data.
        hint = did_you_mean(chosen[0], table.names if table.has_header else ())
        raise InputError(f"{table.path} has no column {chosen[0]!r}{hint}; correct `id_column`")
    raise InputError(
        f"{table.path}: no ID column such as IID, ID or SUBJECT_ID was found; "
        "name it with `id_column`, or add a header line if there is none"
    )


def _row_names(table: AnyTable) -> int:
    """Their position, unless they may be row numbers, which would join people by their order."""
    position = table.names.index(ROW_NAMES)
    names = unpack(read_columns(table, [position])[1][0])
    if all(name.isdecimal() and len(name) < 10 and int(name) < 10 * len(names) for name in names):
        raise InputError(
            f"{table.path} has no ID column, and its unnamed first column may be row numbers; add "
            f"the IDs, or set `id_column: {ROW_NAMES}` if these row names are IDs"
        )
    note(f"{table.path.name} has no ID column; its unnamed first column of row names was used.")
    return position


def people_from(table: AnyTable, ids: list[int], columns: list[list[str]]) -> People:
    """The people of a table whose first packed `columns` are those at `ids`."""
    *fid, iid = (_ids(table, at, unpack(cells)) for at, cells in zip(ids, columns, strict=False))
    return People(str(table.path), iid, fid[0] if fid else None, table.names[ids[-1]])


def read_people(
    table: AnyTable, ids: list[int], positions: list[int]
) -> tuple[Sequence[int], People, list[list[str]]]:
    """In one pass: the line numbers, the people with their sex, and the packed `positions`."""
    sex = sex_column(table)
    lines, columns = read_columns(table, [*ids, *positions, *sex])
    people = people_from(table, ids, columns)
    if sex:
        names = table.labels(sex[0]).levels
        cells = [names.get(cell, cell) for cell in unpack(columns.pop())]
        people = replace(people, sex=as_two_groups(cells))
    return lines, people, columns[len(ids) :]


def _ids(table: AnyTable, position: int, cells: list[str]) -> list[str]:
    labels = table.labels(position)
    if labels.levels and all(cell in labels.levels for cell in cells):
        return [labels.levels[cell] for cell in cells]  # text that Stata's `encode` has numbered
    if labels.single_precision and (to_numbers(cells) > _EXACT_IN_SINGLE_PRECISION).any():
        raise InputError(
            f"{table.path}: {table.names[position]} is stored as a float, which rounds IDs above "
            f"{_EXACT_IN_SINGLE_PRECISION:,}; import the IDs again as text or long integers"
        )
    return cells
