"""Split lines into cells, and find a table's header and separator among its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from teamiv.io.text import MAX_LINE, caseless

SPACES = None
"""The separator that stands for any run of spaces and tabs, as in `str.split`."""

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_PUNCTUATION = re.compile(r"[\W_]+")
_ROWS_COMPARED = 20
_LINES_SEARCHED = 150
_CHARACTERS_SEARCHED = 2**20

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))


@dataclass(frozen=True)
class Layout:
    line: int
    """The number of the header's line, or of the first row's if there is no header."""
    separator: str | None
    cells: list[str]
    row_width: int
    """The usual number of cells in a row, which a trailing separator may raise."""
    recognised: int
    """How many of the expected names that line holds."""
    row_names: bool = False
    """Whether the rows begin with a cell that the header leaves out, as R's write.table does."""


def fold(name: str) -> str:
    """A column name without its letter case, spacing and punctuation."""
    return caseless(name) if name.isalnum() else _PUNCTUATION.sub("", caseless(name))


def split(line: str, separator: str | None) -> list[str] | None:
    """The cells of a line, or None if it leaves a quote open."""
    if '"' not in line:
        return line.split(separator)
    if separator is SPACES:
        return [plain or inner.replace('""', '"') for inner, plain in _SPACED_CELL.findall(line)]
    try:
        # The reader asks for the second line only if the first ends inside quotes.
        reader = csv.reader((line, ""), delimiter=separator, skipinitialspace=True)
        cells = next(reader)
    except csv.Error:
        return None
    return cells if reader.line_num == 1 else None


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0')


def first_lines(lines: Iterable[str]) -> list[tuple[int, str]]:
    """The numbered lines among which to look for the header."""
    start: list[tuple[int, str]] = []
    size = 0
    for number, line in enumerate(lines, 1):
        if is_blank(line) or re.match(r'##|"?sep=', line):  # sep= is Excel's hint
            continue
        if len(start) > _LINES_SEARCHED / 2 and line[0] == start[-1][1][0] == "#":
            size -= len(start.pop()[1])  # however long the comments run, the search goes past them
        start.append((number, line))
        size += len(line)
        if len(start) == _LINES_SEARCHED or (size > _CHARACTERS_SEARCHED and len(start) > 2):
            break
    return start


def find_layout(
    lines: list[tuple[int, str]], expected: Collection[str], *, sheet: bool = False
) -> Layout:
    """Pick the line and separator that best fit the rows below and the `expected` folded names.

    `lines` are numbered and not blank. In a `sheet`, cells are tab-separated and rows may be short.
    """
    best: tuple[tuple[float, ...], Layout] | None = None
    for separator in ("\t",) if sheet else _SEPARATORS:
        rows = [split(line, separator) or line.split(separator) for _, line in lines]
        widths = [len(row) for row in rows]
        comments = [line.lstrip('" ').startswith("#") for _, line in lines]
        for i, row in enumerate(rows):
            cells = _trimmed(row)
            if not cells:
                continue
            below = [w for w, c in zip(widths[i + 1 :], comments[i + 1 :], strict=True) if not c]
            width = Counter(below[:_ROWS_COMPARED] or [len(row)]).most_common(1)[0][0]
            names = len({fold(cell) for cell in set(cells)}.intersection(expected))
            fits = len(cells) > 1 and (sheet or len(cells) <= width <= len(row) + 1)
            # A comment may mention a column's name; a header with a # fits its rows exactly.
            if comments[i] and not (names and (len(cells) == 1 or (fits and width <= len(row)))):
                continue
            whole = len(cells) == 1 and width == 1 and len(lines[-1][1].split()) == 1
            if names and not (fits or whole) and names * 2 < len(cells) and separator is SPACES:
                continue  # a title in words
            spare = (cell for other in rows[i + 1 : i + 4] for cell in other[len(cells) :])
            exact = width in (len(cells), len(row)) or not any(map(str.strip, spare))
            named = (
                bool(names) and not sheet and _has_row_names(row, rows[i + 1 :][:_ROWS_COMPARED])
            )
            rank = (names > 0, fits and exact, named, names, whole and separator is SPACES, -i)
            if best is None or rank > best[0]:
                best = rank, Layout(lines[i][0], separator, cells, width, names, named)
    if best is None:
        return Layout(0, SPACES, [], 0, 0)
    return best[1]


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """Every row has one cell more, which is no trailing separator, and starts differently."""
    return (
        bool(header[-1].strip())
        and all(len(row) == len(header) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
