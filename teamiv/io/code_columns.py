"""Columns of diagnosis codes: the codes in a cell, and the column that dates each."""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError
from teamiv.io.notes import counted
from teamiv.io.numbers import MISSING_WORDS
from teamiv.io.text import caseless

Places = NDArray[np.int64]

_QUOTED_LIST = re.compile(r"""(?:\[|\{|c\()\s*["'].*[\]})]""")
_QUOTED_ITEM = re.compile(r""""([^"]*)"|'([^']*)'|\b(?:null|None|NA)\b""")
_DECIMAL_COMMA = re.compile(r"\d{1,3},\d\d?")  # ICD-9's 410.1, as some spreadsheets save it
_STARTS_WITH_CODE = re.compile(r"\s*\S*\d")


class Numbering(dict[str, int]):
    """Gives each new text the next number."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return len(self) - 1

    def of(self, texts: Sequence[str]) -> Places:
        return np.fromiter(map(self.__getitem__, texts), np.int64, len(texts))


class Pair(NamedTuple):
    """A column of codes, and what dates them."""

    code: str | None
    dates: list[str]
    by_place: bool = False
    """Whether the first code in a cell has the first column's date, and so on."""


def columns_like(entry: str, names: Iterable[str]) -> list[str]:
    """The column of that name, or else those that fit the pattern, with 0.2 before 0.10."""
    spelled = {caseless(name): name for name in names}
    if caseless(entry) in spelled:
        return [entry]
    if not any(mark in entry for mark in "*?["):
        return []
    pattern = caseless(entry)
    matching = (name for folded, name in spelled.items() if fnmatchcase(folded, pattern))
    return sorted(matching, key=_natural)


def _natural(name: str) -> list[Any]:
    parts = re.split(r"([0-9]{1,18})", caseless(name))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def paired(code: str | None, date: str | None, names: Sequence[str]) -> list[Pair]:
    """Each of `code` and `date` is a name or a pattern that some of `names` fit."""
    codes, dates = (columns_like(entry, names) if entry else [] for entry in (code, date))
    if not codes:
        return [Pair(None, [column]) for column in dates]
    if dates in ([], [date]):
        return [Pair(column, dates) for column in codes]
    numbers = [[(_natural(name)[1::2] or [0])[-1] for name in side] for side in (codes, dates)]
    if len(codes) == 1:
        if numbers[1][0] <= 1 and (np.diff(numbers[1]) == 1).all():
            return [Pair(codes[0], dates, by_place=True)]
        raise InputError(
            f"the columns {date} must be numbered from 0 or 1 without a gap, to be paired by "
            f"place with the codes in {code}; export the whole series"
        )
    if len(codes) == len(dates) and not np.ptp(np.diff(numbers, axis=0)):
        return [Pair(column, [own]) for column, own in zip(codes, dates, strict=True)]
    raise InputError(
        f"{code} ({counted(len(codes), 'column')}) and {date} ({counted(len(dates), 'column')}) "
        "cannot be paired, as they are not numbered alike; export both series whole, or name the "
        "one column of dates that all the codes share"
    )


@lru_cache(maxsize=2**16)
def codes_in(cell: str) -> tuple[str, ...]:
    """In their order. An empty place keeps its turn, and a code may have its title after it."""
    if _QUOTED_LIST.fullmatch(cell):
        items = ["".join(texts) for texts in _QUOTED_ITEM.findall(cell)]
    elif _DECIMAL_COMMA.fullmatch(cell):
        items = [cell.replace(",", ".")]
    else:
        cell = cell.strip("[]{}")
        items = cell.split("|")
        for separator in (";", ",", None) if len(items) == 1 else ():
            pieces = cell.split(separator)
            if len(pieces) > 1 and _is_list(pieces, separator):
                items = pieces
                break
    return tuple("" if item.strip().lower() in MISSING_WORDS else item.strip() for item in items)


def _is_list(pieces: list[str], separator: str | None) -> bool:
    """Commas and spaces also stand within a title."""
    known = [piece for piece in pieces if piece.strip().lower() not in MISSING_WORDS]
    if separator == ";" or all(map(_STARTS_WITH_CODE.match, known)):
        return True
    return separator == "," and all(len(piece.split()) == 1 for piece in known)


def listed_codes(
    cells: Sequence[str], codes: Numbering, labels: dict[str, str]
) -> tuple[Places, Places, Places]:
    """For each code in the cells: its row, its place in its cell, and its number in `codes`.

    `labels` are the file's names for its values. They are the codes if they look like codes, as
    after Stata's `encode`.
    """
    if sum(bool(_STARTS_WITH_CODE.match(name)) for name in labels.values()) <= len(labels) / 2:
        labels = {}
    kinds = (distinct := Numbering()).of(cells)
    lists = [codes_in(labels.get(cell, cell)) for cell in distinct]
    numbers = np.array([codes[code] if code else -1 for items in lists for code in items], np.int64)
    sizes = np.array(list(map(len, lists)), np.int64)
    counts = sizes[kinds]
    rows = np.repeat(np.arange(len(cells)), counts)
    places = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    found = numbers[(np.cumsum(sizes) - sizes)[kinds[rows]] + places]
    return rows[found >= 0], places[found >= 0], found[found >= 0]


def dates_of_codes(
    pair: Pair, rows: Places, places: Places, column: Callable[[str], NDArray[Any]], lacking: float
) -> NDArray[Any]:
    """For each of `listed_codes`, the value in its own date column, or `lacking`."""
    dates = np.full(len(rows), lacking)
    for place, name in enumerate(pair.dates):
        own = np.flatnonzero((places == place) | (not pair.by_place))
        if own.size:
            dates[own] = column(name)[rows[own]]
    return dates
