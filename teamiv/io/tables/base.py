"""What every table offers, whether it is text or a statistical package's file."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.text import NothingToRead, caseless

ROW_NAMES = "row.names"
"""The name given to a first column that has none, as R and pandas write it."""

Batch = tuple[list[int], list[list[str]]]


@dataclass(frozen=True)
class Labels:
    """What a file says of one column."""

    label: str = ""
    levels: dict[str, str] = field(default_factory=dict)
    """The name of each code."""
    single_precision: bool = False
    categorical: bool = False
    """Whether it is a factor, as R calls it."""


class AnyTable(ABC):
    path: Path
    names: list[str]
    has_header: bool = True
    separator: str | None = None
    unit = "line"
    """What the numbers of its rows count."""

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and cells, which may still be padded with spaces."""

    @abstractmethod
    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        """The rows' numbers and the trimmed cells by column, for some of the people at once."""

    @abstractmethod
    def stream(self, columns: Sequence[int]) -> Iterator[Batch]:
        """As `batches`, for a table of records, which may be longer than memory would hold."""

    def find(self, name: str) -> int | None:
        """The position of a column, in this letter case or else in another."""
        for spell in (str, caseless):
            names = list(map(spell, self.names))
            if names.count(spell(name)) > 1:
                raise InputError(f"{self.path}: two columns are named {name!r}; rename one")
            if spell(name) in names:
                return names.index(spell(name))
        return None

    def labels(self, position: int) -> Labels:
        return Labels()

    @property
    def shows_decimal_commas(self) -> bool:
        return False


def too_many_people(path: Path) -> InputError:
    return InputError(f"{path} has more than the limit of {MAX_PEOPLE:,} people; use a subset")


def no_rows(path: Path) -> InputError:
    return NothingToRead(f"{path} has a header but no rows; export it again")
