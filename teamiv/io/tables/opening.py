"""Open a table with the reader that its first bytes call for."""

from collections.abc import Iterable
from pathlib import Path

from teamiv.io.signatures import data_format
from teamiv.io.tables.base import AnyTable
from teamiv.io.tables.parquet import ParquetTable
from teamiv.io.tables.r_data import RTable
from teamiv.io.tables.stata_sas_spss import StatTable
from teamiv.io.tables.table import Table
from teamiv.io.text import first_bytes, unpacked_start


def open_table(path: Path, expected: Iterable[str]) -> AnyTable:
    """`expected` are names that the header of a text table may hold."""
    kind = data_format(first_bytes(path))
    if data_format(unpacked_start(path)) == "R":  # R alone compresses its whole file
        return RTable(path)
    if kind == "Parquet":
        return ParquetTable(path)
    return StatTable(path, kind) if kind else Table(path, expected)
