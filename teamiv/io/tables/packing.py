"""Whole columns of a table, held in little memory."""

from array import array
from collections.abc import Sequence

from teamiv.io.tables.base import AnyTable


def read_columns(table: AnyTable, positions: list[int]) -> tuple[Sequence[int], list[list[str]]]:
    """Line numbers, and each column packed into a few long strings to save memory."""
    lines = array("q")
    columns: list[list[str]] = [[] for _ in positions]
    for numbers, batch in table.batches(positions):
        lines.extend(numbers)
        for column, cells in zip(columns, batch, strict=True):
            column.append("\0".join(cells))
    return lines, columns


def unpack(column: list[str]) -> list[str]:
    return "\0".join(column).split("\0")
