"""Tables of text and workbooks: phenotypes, index variants, sample lists and .raw exports."""

import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.limits import MAX_PEOPLE
from teamiv.io.notes import counted, note
from teamiv.io.tables.base import ROW_NAMES, AnyTable, Batch, no_rows, too_many_people
from teamiv.io.tables.header import SPACES, find_layout, first_lines, fold, is_blank, split
from teamiv.io.tables.workbook import UNCALCULATED, is_workbook, sheet_lines, sheet_starts
from teamiv.io.text import MAX_LINE, NothingToRead, read_lines

_LINES_IN_A_CELL = 100
_BATCH_CELLS = 200_000
_UNNAMED = ("", "Unnamed: 0", "...1")  # the last two once pandas or readr has read such a file
_OXFORD_TYPES = re.compile(r"0(\s+0)*(\s+[DCPB])+")  # the second line of a .sample file
_SHEET_ERROR = re.compile(r"#(N/A\b|(DIV/0|REF|VALUE|NUM|NULL|UNCALCULATED)!|NAME\?)")


class Table(AnyTable):
    """A table whose header has been found. Its rows are streamed on request.

    `expected` are column names that the header may hold; they tell it from titles and comments.
    """

    def __init__(self, path: Path, expected: Iterable[str]) -> None:
        self.path = path
        names = {fold(name) for name in expected}
        sheets = sheet_starts(path) if is_workbook(path) else {"": read_lines(path, note)}
        starts = {title: first_lines(lines) for title, lines in sheets.items()}
        layouts = {t: find_layout(start, names, sheet=bool(t)) for t, start in starts.items()}
        usable = [title for title, layout in layouts.items() if layout.cells]
        if not usable:
            raise NothingToRead(f"{path} is empty but for blank or comment lines; export it again")
        # A workbook may open with a sheet of notes. A text file has no sheet name.
        self._sheet = max(usable, key=lambda title: layouts[title].recognised)
        self._other_sheets = [title for title in usable if title != self._sheet]
        if self._other_sheets:
            note(f"Of the {len(usable)} sheets of {path.name}, {self._sheet!r} was read.")
        self._start, layout = starts[self._sheet], layouts[self._sheet]
        self.separator = layout.separator
        self.has_header = layout.recognised > 0
        self.names = [layout.cells[0].removeprefix("#").strip(), *layout.cells[1:]]
        self._first_row = layout.line + 1
        self._row_width = layout.row_width
        if layout.row_names:
            note(f"The header of {path.name} is one name short: its rows start with R's row names.")
            self.names.insert(0, ROW_NAMES)
        elif self.has_header and self.names[0] in _UNNAMED:
            self.names[0] = ROW_NAMES
        for number, line in self._start[1:2]:
            if fold(self.names[0]) in ("id", "id1") and _OXFORD_TYPES.fullmatch(line.strip()):
                self._first_row = number + 1

    def name_columns(self, names: Sequence[str]) -> None:
        """Treat the table as headerless: every line but a comment is then a row."""
        self.names = list(names)
        self._first_row = 1

    @property
    def first_lines(self) -> list[str]:
        """Some of the first lines that are not blank."""
        return [line for _, line in self._start]

    @property
    def heading(self) -> list[str]:
        """The header and the titles above it."""
        return [line for number, line in self._start if number < self._first_row]

    def words_elsewhere(self) -> list[str]:
        """The words of a workbook's other sheets."""
        lines = (line for title in self._other_sheets for line in sheet_lines(self.path, title))
        return [word for line in lines for word in line.split()]

    @cached_property
    def shows_decimal_commas(self) -> bool:
        """Whether the first rows hold a number such as 1,5 or 0,125."""
        number = re.compile(r"-?(0,\d+|\d+,(\d{1,2}|\d{4,}))")
        cells = (cell for _, line in self._start for cell in split(line, self.separator) or ())
        return any(number.fullmatch(cell.strip()) for cell in cells)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, which may still be padded with spaces."""
        separator, width = self.separator, len(self.names)
        lines = islice(enumerate(self._lines(), 1), self._first_row - 1, None)
        for number, line in lines:
            cells = line.split(separator)
            # Nearly every row is of this plain kind, and a file may have ten million.
            if len(cells) == width and '"' not in line and line[:1].isalnum():
                yield number, cells
            elif not is_blank(line) and (row := self._unusual_row(number, line, lines)):
                yield number, row

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        """The line numbers and the trimmed cells by column, for a few thousand people at once."""
        count = 0
        for lines, cells in self.stream(columns):
            count += len(lines)
            if count > MAX_PEOPLE:
                raise too_many_people(self.path)
            yield lines, cells
        if not count:
            raise no_rows(self.path)

    def stream(self, columns: Sequence[int]) -> Iterator[Batch]:
        rows = self.rows()
        while True:
            lines: list[int] = []
            picked: list[str] = []
            for line, cells in islice(rows, 1 + _BATCH_CELLS // len(columns)):
                lines.append(line)
                picked += map(cells.__getitem__, columns)
            if not lines:
                return
            if self._sheet and UNCALCULATED in picked:
                row, column = divmod(picked.index(UNCALCULATED), len(columns))
                raise InputError(
                    f"{self.path}, row {lines[row]}, column {self.names[columns[column]]!r}: a "
                    "formula whose value the workbook does not store; open it in Excel or "
                    "LibreOffice, calculate it, and save it again"
                )
            picked = list(map(str.strip, picked))
            yield lines, [picked[i :: len(columns)] for i in range(len(columns))]

    def _lines(self) -> Generator[str, None, None]:
        return sheet_lines(self.path, self._sheet) if self._sheet else read_lines(self.path, note)

    def _unusual_row(
        self, number: int, line: str, lines: Iterator[tuple[int, str]]
    ) -> list[str] | None:
        """The cells of a row with quotes or an odd length; None for a comment."""
        width = len(self.names)
        cells = line.split("\t") if self._sheet else split(line, self.separator)
        # Under a header, a full row that starts with # may be someone's; elsewhere it is a remark.
        full = cells is not None and len(cells) == width > 1 and self._first_row > 1
        if line.startswith("#") and not full and not _SHEET_ERROR.match(line):
            return None
        if cells is None:
            cells = self._open_quote(number, line, lines)
        if self._sheet:
            return cells + [""] * (width - len(cells))
        padded = len(cells) == self._row_width > width and not "".join(cells[width:]).strip()
        if len(cells) == width or padded:
            return cells
        if self.separator is SPACES:
            fix = "write NA for empty cells, and quote cells that hold spaces"
        elif len(cells) > width:
            fix = f"quote cells that hold {self.separator!r}, and give every column a name"
        else:
            fix = "mend the row, or copy the file again if it was cut short"
        raise InputError(
            f"{self.path}, line {number}: a ragged row, with {counted(len(cells), 'cell')} "
            f"where the table has {width} columns; {fix}"
        )

    def _open_quote(self, number: int, line: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """Read on to the end of a quoted cell that holds line breaks."""
        width = len(self.names)
        plain = line.split(self.separator)
        if self.separator == "\t" and len(plain) == width and '"' not in plain[-1]:
            return plain  # tab-separated exports often leave quotes in free text unescaped
        for _, more in islice(lines, _LINES_IN_A_CELL):
            # Two stray quotes must not swallow the rows between them.
            whole_row = len(plain) >= width and len(more.split(self.separator)) >= width
            if whole_row or len(line) > MAX_LINE:
                break
            line = f"{line} {more}"
            if (cells := split(line, self.separator)) is not None:
                return cells
        raise InputError(f"{self.path}, line {number}: a quote is never closed; close or delete it")
