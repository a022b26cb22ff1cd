"""All tables in one spreadsheet."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from teamiv.report.markup import plain
from teamiv.report.tables.table import Table, flat

_LONGEST_NAME = 31
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_workbook(tables: Sequence[tuple[str, Table]]) -> bytes:
    """A sheet of contents, then a sheet for each (analysis, table) with its tidy data."""
    book = Workbook()
    contents = book.active
    contents.title = "contents"
    listed = []
    for number, (analysis, table) in enumerate(tables, 1):
        title = re.sub(r"[^\w. -]", "_", f"{number} {table.name} {analysis}")[:_LONGEST_NAME]
        data = flat(table.data)
        _fill(book.create_sheet(title), list(data), data.itertuples(index=False))
        listed.append([title, analysis, table.name, table.caption, plain(" ".join(table.notes))])
    _fill(contents, ["sheet", "analysis", "table", "caption", "notes"], listed)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def _fill(sheet: Any, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    widths = [0] * len(header)
    for r, row in enumerate([header, *rows], 1):
        for c, value in enumerate(row):
            cell = sheet.cell(r, c + 1, _plain(value))
            if isinstance(cell.value, str):
                # Text stays text, even after a leading =, and also when the cell is edited.
                cell.data_type, cell.quotePrefix = "s", cell.value.startswith(("=", "+", "-", "@"))
                widths[c] = max(widths[c], len(cell.value))
    for c, width in enumerate(widths, 1):
        sheet.cell(1, c).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(c)].width = min(60, max(11, width + 2))
    sheet.freeze_panes = "A2"


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return _NOT_XML.sub(" ", value)
    if pd.isna(value):
        return None
    value = value.item() if hasattr(value, "item") else value
    return str(value) if math.isinf(value) else value
