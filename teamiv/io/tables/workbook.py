"""The sheets of an Excel workbook, as tab-separated lines."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

from teamiv.errors import InputError
from teamiv.io.limits import MAX_WORKBOOK_BYTES
from teamiv.io.text import MAX_LINE, composed, first_bytes

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that a program wrote and no spreadsheet has calculated."""

_EXCEL_ROWS = 2**20
_START = 200
_BREAKS = re.compile(r"[\t\r\n\0]")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class _Sheet(NamedTuple):
    values: Any
    formulas: Any
    """The same sheet with formulas in place of their values, if the workbook has any."""
    to_calculate: bool
    """Whether the workbook asks to be calculated when it is opened."""


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(b"PK\x03\x04")


def sheet_starts(path: Path) -> dict[str, Iterable[str]]:
    """The first lines of each visible sheet, by its title."""
    with _sheets(path) as sheets:
        return {title: list(islice(_lines(path, s), _START)) for title, s in sheets.items()}


def sheet_lines(path: Path, title: str) -> Generator[str, None, None]:
    with _sheets(path) as sheets:
        yield from _lines(path, sheets[title])


@contextmanager
def _sheets(path: Path) -> Iterator[dict[str, _Sheet]]:
    import openpyxl  # slow to import, and seldom needed

    try:
        _check_archive(path)
        has_formulas, to_calculate = _formulas_in(path)
        with path.open("rb") as handle, path.open("rb") as again:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
                twin = has_formulas and openpyxl.load_workbook(again, read_only=True)
            yield {
                sheet.title: _Sheet(sheet, twin[sheet.title] if twin else None, to_calculate)
                for sheet in book.worksheets
                if sheet.title and sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each fail in many ways
        raise InputError(f"{path}: the workbook is cut short or damaged; save it again") from None


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs record the wrong size
    return sheet.iter_rows()


def _lines(path: Path, sheet: _Sheet) -> Iterator[str]:
    formulas = repeat(()) if sheet.formulas is None else _rows(sheet.formulas)
    for number, (row, twins) in enumerate(zip(_rows(sheet.values), formulas, strict=False), 1):
        cells = [_text(cell) for cell in row]
        for k, twin in enumerate(twins):
            if twin.data_type == "f" and _lacks_value(row[k], sheet.to_calculate):
                cells[k] = UNCALCULATED
        if number > _EXCEL_ROWS or sum(map(len, cells)) > MAX_LINE:
            raise InputError(f"{path}, row {number}: too large to read; save it as .csv")
        yield composed("\t".join(cells))


def _lacks_value(formula: Any, to_calculate: bool) -> bool:
    """One whose result is "" has the type of text. XlsxWriter stores 0 for every result."""
    if formula.value is None:
        return to_calculate or formula.data_type not in ("s", "str")
    return to_calculate and formula.value == 0


def _formulas_in(path: Path) -> tuple[bool, bool]:
    """Whether any sheet has one, and whether the workbook asks for them to be calculated."""
    with zipfile.ZipFile(path) as archive:

        def holds(prefix: str, pattern: re.Pattern[bytes]) -> bool:
            for name in (name for name in archive.namelist() if name.startswith(prefix)):
                with archive.open(name) as member:
                    text = b""
                    while chunk := member.read(2**20):
                        if pattern.search(text := text[-32:] + chunk):
                            return True
            return False

        return holds("xl/worksheets/", _FORMULA), holds("xl/workbook.xml", _TO_CALCULATE)


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(f"{path} is a zip archive, not an .xlsx workbook; unpack or export it")
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of 2 GB; save the needed columns as .csv"
        )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        # The format 000 is how a spreadsheet shows the number 7 as the ID 007.
        zeros = cell.number_format if set(cell.number_format) == {"0"} else ""
        return str(int(value)).zfill(len(zeros))
    return _BREAKS.sub(" ", str(value))
