"""A table with a row for each diagnosis, read in one pass into a few bytes for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io.code_columns import (
    Numbering,
    Places,
    columns_like,
    dates_of_codes,
    listed_codes,
    paired,
)
from teamiv.io.dates import without_time
from teamiv.io.ids import ID_NAMES, People, id_columns, people_from
from teamiv.io.limits import MAX_DISTINCT_CELLS, MAX_PEOPLE, MAX_RECORDS
from teamiv.io.tables.base import AnyTable, no_rows, too_many_people
from teamiv.io.tables.opening import open_table
from teamiv.io.text import did_you_mean


@dataclass(frozen=True)
class Records:
    """Those of one `code` and `date` of the config. Nothing in them is interpreted yet."""

    code: str | None
    date: str | None
    codes: list[str]
    dates: list[str]
    """The distinct ones, as the file writes them."""
    first_seen: list[str]
    """The line and column of each of those dates."""
    blocks: list[list[NDArray[Any]]]
    """For some records at a time, their places among the people, the codes and the dates."""


@dataclass(frozen=True)
class RecordFile:
    people: People
    records: list[Records]


def read_records(
    path: Path, id_column: Sequence[str], columns: Sequence[tuple[str | None, str | None]]
) -> RecordFile:
    """`columns` are pairs of a `code` and a `date`, each a name or a pattern."""
    entries = [entry for pair in columns for entry in pair if entry]
    table = open_table(path, [*ID_NAMES, *id_column, *entries])
    ids = id_columns(table, id_column)
    if absent := [entry for entry in entries if not columns_like(entry, table.names)]:
        raise InputError(
            *(
                f"no column {entry!r}{did_you_mean(entry, table.names)} in {path}; correct "
                "`diagnoses` in the config"
                for entry in dict.fromkeys(absent)
            ),
            code="no_column",
        )
    names = dict.fromkeys(name for entry in entries for name in columns_like(entry, table.names))
    positions = {name: at for name in names if (at := table.find(name)) is not None}
    collectors = [_Collector(table, positions, *pair) for pair in columns]
    people = Numbering()
    for lines, cells in table.stream([*ids, *positions.values()]):
        persons = _persons(table, lines, cells[: len(ids)], people)
        for collector in collectors:
            collector.add(lines, persons, dict(zip(positions, cells[len(ids) :], strict=True)))
    if not people:
        raise no_rows(path)
    # FID and IID were joined by a zero byte, so that they now alternate.
    parts = "\0".join(people).split("\0")
    packed = [parts[k :: len(ids)] for k in range(len(ids))]
    return RecordFile(people_from(table, ids, packed), [c.records() for c in collectors])


def _persons(table: AnyTable, lines: list[int], ids: list[list[str]], people: Numbering) -> Places:
    if "" in ids[-1]:
        raise InputError(
            f"{table.path}, {table.unit} {lines[ids[-1].index('')]}: the ID is empty; fill it in "
            "or delete the row"
        )
    keys = ids[0] if len(ids) == 1 else list(map("\0".join, zip(*ids, strict=True)))
    persons = people.of(keys)
    if len(people) > MAX_PEOPLE:
        raise too_many_people(table.path)
    return persons


class _Collector:
    def __init__(
        self, table: AnyTable, positions: dict[str, int], code: str | None, date: str | None
    ) -> None:
        self._table, self._code, self._date = table, code, date
        self._pairs = paired(code, date, table.names)
        self._labels = {name: table.labels(at).levels for name, at in positions.items()}
        self._codes, self._dates, self._first_seen = Numbering(), Numbering({"": 0}), [""]
        self._blocks: list[list[NDArray[Any]]] = []
        self._count = 0

    def add(self, lines: list[int], persons: Places, cells: dict[str, list[str]]) -> None:
        columns = dict.fromkeys(name for pair in self._pairs for name in pair.dates)
        dates = {name: self._numbered_dates(name, cells[name], lines) for name in columns}
        for pair in self._pairs:
            if pair.code:
                rows, places, codes = listed_codes(
                    cells[pair.code], self._codes, self._labels[pair.code]
                )
            else:
                rows = np.arange(len(lines))
                places = codes = np.zeros_like(rows)
            block = persons[rows], codes, dates_of_codes(pair, rows, places, dates.__getitem__, 0)
            self._blocks.append([a.astype(np.min_scalar_type(a.max(initial=0))) for a in block])
            self._count += len(rows)
        if max(len(self._codes), len(self._dates)) > MAX_DISTINCT_CELLS:
            raise InputError(
                f"{self._table.path} has more than the limit of {MAX_DISTINCT_CELLS:,} distinct "
                "codes or dates; check `code` and `date` in the config"
            )
        if self._count > MAX_RECORDS:
            raise InputError(
                f"{self._table.path} has more than the limit of {MAX_RECORDS:,} records; export "
                "only the chapters of codes that you need"
            )

    def records(self) -> Records:
        texts = list(self._codes), list(self._dates)
        return Records(self._code, self._date, *texts, self._first_seen, self._blocks)

    def _numbered_dates(self, name: str, cells: list[str], lines: list[int]) -> Places:
        known = len(self._dates)
        numbers = self._dates.of(list(map(without_time, cells)) if ":" in "".join(cells) else cells)
        new = np.flatnonzero(numbers >= known)
        for row in new[np.unique(numbers[new], return_index=True)[1]]:
            self._first_seen.append(f"{self._table.unit} {lines[row]}, column {name!r}")
        return numbers
