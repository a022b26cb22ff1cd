"""The sheets of an Excel workbook, as tab-separated lines."""

import re
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from teamiv.errors import InputError
from teamiv.io.limits import MAX_WORKBOOK_BYTES
from teamiv.io.text import MAX_LINE, composed, first_bytes

_EXCEL_ROWS = 2**20
_START = 200
_BREAKS = re.compile(r"[\t\r\n\0]")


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
def _sheets(path: Path) -> Iterator[dict[str, Any]]:
    import openpyxl  # slow to import, and seldom needed

    try:
        _check_archive(path)
        with path.open("rb") as handle:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
            yield {s.title: s for s in book.worksheets if s.title and s.sheet_state == "visible"}
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each fail in many ways
        raise InputError(f"{path}: the workbook is cut short or damaged; save it again") from None


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs record the wrong size
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        if number > _EXCEL_ROWS or sum(map(len, cells)) > MAX_LINE:
            raise InputError(f"{path}, row {number}: too large to read; save it as .csv")
        yield composed("\t".join(cells))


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
