"""The files of Stata, SAS and SPSS. Their special and declared missing values are empty cells."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.tables.base import Labels
from teamiv.io.tables.stored import ROWS_AT_ONCE, StoredTable, cell, cells
from teamiv.io.tables.stored_dates import clock_of, date_cells
from teamiv.io.text import first_bytes

_READERS = {
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
    "SPSS": "read_sav",
}
_CARD = 80  # a transport file is a deck of 80-byte records, the last padded with spaces


class StatTable(StoredTable):
    def __init__(self, path: Path, kind: str) -> None:
        super().__init__(path, kind)
        with self._reading():
            self._about = self._read(metadataonly=True)[1]
            self.names = list(self._about.column_names)
            if not self.names or not all(self.names) or not self._ends_well():
                raise self._damaged()

    def labels(self, position: int) -> Labels:
        name, about = self.names[position], self._about
        single = about.readstat_variable_types.get(name) == "float"
        levels = about.variable_value_labels.get(name, {})
        numeric = about.readstat_variable_types.get(name) != "string"
        return Labels(
            cell(about.column_names_to_labels.get(name)),
            # A letter among numbers is one of Stata's missing values, .a to .z.
            {cell(k): cell(v) for k, v in levels.items() if not (numeric and isinstance(k, str))},
            single,
        )

    def _columns(self, positions: Sequence[int]) -> Iterator[list[str]]:
        self._limit(self._about.number_rows or 0)
        columns = self._some_rows(positions, 0, MAX_PEOPLE + 1)
        self._limit(len(columns[0]))
        self._require_rows(len(columns[0]))
        yield from columns

    def _chunks(self, positions: Sequence[int]) -> Iterator[list[list[str]]]:
        done, full = 0, True
        while full and done != self._about.number_rows:
            yield (columns := self._some_rows(positions, done, ROWS_AT_ONCE))
            done, full = done + len(columns[0]), len(columns[0]) == ROWS_AT_ONCE
        self._require_rows(done)

    def _require_rows(self, rows: int) -> None:
        if self._about.number_rows not in (None, -1, rows) or not self._whole_rows(rows):
            raise self._damaged()

    def _some_rows(self, positions: Sequence[int], start: int, most: int) -> list[list[str]]:
        names = list(dict.fromkeys(self.names[i] for i in positions))
        # The library's own conversion fails at a code that is too large for a date.
        columns, _ = self._read(
            usecols=names, row_offset=start, row_limit=most, disable_datetime_conversion=True
        )
        return [self._cells(i, columns[self.names[i]]) for i in positions]

    def _cells(self, position: int, values: Sequence[Any]) -> list[str]:
        name, about = self.names[position], self._about
        clock = clock_of(self._kind, about.original_variable_types.get(name) or "")
        if clock and about.readstat_variable_types.get(name) != "string":
            return date_cells(values, clock)
        return cells(values, single_precision=self.labels(position).single_precision)

    def _read(self, **options: Any) -> tuple[Any, Any]:
        import pyreadstat  # slow to import, and seldom needed

        read = getattr(pyreadstat, _READERS[self._kind])
        with warnings.catch_warnings(action="ignore"):
            try:
                return tuple(read(str(self.path), output_format="dict", **options))
            except UnicodeDecodeError:  # a transport file does not state its encoding
                options["encoding"] = "WINDOWS-1252"
                return tuple(read(str(self.path), output_format="dict", **options))

    def _ends_well(self) -> bool:
        if self._kind == "SAS transport":
            return self.path.stat().st_size % _CARD == 0
        if first_bytes(self.path).startswith(b"<stata_dta>"):
            return b"</stata_dta>" in self._tail(_CARD)
        return True

    def _whole_rows(self, rows: int) -> bool:
        """A transport file has no count of rows, but only spaces may follow the last."""
        if self._kind != "SAS transport":
            return True
        width = sum(self._about.variable_storage_width.values())
        with self.path.open("rb") as handle:
            while (card := handle.read(_CARD)) and not card.startswith(b"HEADER RECORD*******OBS"):
                pass
            handle.seek(rows * width, 1)
            return not handle.read(width + _CARD).strip()

    def _tail(self, size: int) -> bytes:
        with self.path.open("rb") as handle:
            handle.seek(-size, 2)
            return handle.read()
