"""What the readers of typed files share: their values become the cells that text would have."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from teamiv.errors import InputError
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.tables.base import AnyTable, Batch, no_rows, too_many_people
from teamiv.io.text import composed

ROWS_AT_ONCE = 250_000
_EXACT_INTEGERS = 2**53


class StoredTable(AnyTable):
    """A file that is read column by column."""

    unit = "row"
    _repair = "install teamiv again"

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self._kind = path, kind

    @abstractmethod
    def _columns(self, positions: Sequence[int]) -> Iterable[list[str]]:
        """The cells of these columns, and of no others."""

    def _chunks(self, positions: Sequence[int]) -> Iterator[list[list[str]]]:
        """The same, some rows at a time if the format allows that."""
        yield list(self._columns(positions))

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        with self._reading():
            cells = list(self._columns(columns))
        if not cells[0]:
            raise no_rows(self.path)
        self._limit(len(cells[0]))
        yield self._numbered(cells, 0)

    def stream(self, columns: Sequence[int]) -> Iterator[Batch]:
        done = 0
        with self._reading():
            for cells in self._chunks(columns):
                yield self._numbered(cells, done)
                done += len(cells[0])

    def _numbered(self, cells: list[list[str]], before: int) -> Batch:
        if len(set(map(len, cells))) > 1:
            raise self._damaged()
        return list(range(before + 1, before + len(cells[0]) + 1)), cells

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for numbers, columns in self.batches(range(len(self.names))):
            yield from zip(numbers, map(list, zip(*columns, strict=True)), strict=True)

    def _limit(self, rows: int) -> None:
        if rows > MAX_PEOPLE:
            raise too_many_people(self.path)

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path}: the {self._kind} file is cut short or damaged; copy or save it again"
        )

    def _not_a_column(self, position: int) -> InputError:
        return InputError(
            f"{self.path}: the column {self.names[position]!r} holds a list or matrix, not one "
            "value for each row; spread it over plain columns"
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except MemoryError:
            raise InputError(
                f"{self.path}: the {self._kind} file is damaged, or too large for this machine's "
                "memory; save it again with only the needed columns"
            ) from None
        except ImportError as error:
            raise InputError(
                f"{self.path}: the library that reads {self._kind} files cannot be loaded "
                f"({error}); {self._repair}, or export the table as text"
            ) from None
        except Exception:  # each library fails in many ways, and its words may quote a value
            raise self._damaged() from None


def cells(values: Iterable[Any], *, single_precision: bool = False) -> list[str]:
    """A column's values as text; None and NaN are empty."""
    return [cell(value, single_precision=single_precision) for value in values]


def cell(value: Any, *, single_precision: bool = False) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) <= _EXACT_INTEGERS:
            return str(int(value))
        # The shortest digits that give the stored number: 29.09, and not 29.090000152587891.
        return "" if value != value else str(np.float32(value) if single_precision else value)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else composed(str(value).replace("\0", "").strip())
