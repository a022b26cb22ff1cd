"""Parquet files."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from teamiv.io.tables.base import ROW_NAMES, Labels
from teamiv.io.tables.stored import ROWS_AT_ONCE, StoredTable, cells
from teamiv.io.tables.stored_dates import UNIX_DAYS, date_cells


class ParquetTable(StoredTable):
    _repair = "run `pip install 'pyarrow<26'`, as later ones need numpy 2"

    def __init__(self, path: Path) -> None:
        super().__init__(path, "Parquet")
        with self._reading(), self._open() as file:
            self._schema = file.schema_arrow
            self._rows = file.metadata.num_rows
            self._factors = _factors(file)
            self.names = [ROW_NAMES if n == "__index_level_0__" else n for n in self._schema.names]

    def labels(self, position: int) -> Labels:
        field = self._schema.field(position)
        return Labels(
            single_precision=str(field.type) == "float", categorical=field.name in self._factors
        )

    def _columns(self, positions: Sequence[int]) -> Iterator[list[str]]:
        self._limit(self._rows)
        with self._open() as file:
            for position, name in zip(positions, self._plain(positions), strict=True):
                column = file.read([name], use_threads=False).column(name)
                if len(column) != self._rows:
                    raise self._damaged()
                yield self._cells(position, column)

    def _chunks(self, positions: Sequence[int]) -> Iterator[list[list[str]]]:
        names, done = self._plain(positions), 0
        with self._open() as file:
            for batch in file.iter_batches(ROWS_AT_ONCE, columns=names, use_threads=False):
                pairs = zip(positions, names, strict=True)
                yield [self._cells(position, batch.column(name)) for position, name in pairs]
                done += len(batch)
        if done != self._rows:
            raise self._damaged()

    def _plain(self, positions: Sequence[int]) -> list[str]:
        """The stored names of columns that must hold one value in each row."""
        for position in positions:
            if self._schema.field(position).type.num_fields:
                raise self._not_a_column(position)
        return [self._schema.field(position).name for position in positions]

    def _cells(self, position: int, column: Any) -> list[str]:
        if str(column.type).startswith("date32"):  # as numbers, since a code may be no date
            return date_cells(column.cast("int32").to_pylist(), UNIX_DAYS)
        return cells(column.to_pylist(), single_precision=self.labels(position).single_precision)

    def _open(self) -> Any:
        from pyarrow import parquet  # slow to import, and seldom needed

        return parquet.ParquetFile(self.path, page_checksum_verification=True)


def _factors(file: Any) -> set[str]:
    """Numbers come back plain, so only the schema that the writer stored shows their factors."""
    import pyarrow as pa

    schema = file.schema_arrow
    if stored := (file.metadata.metadata or {}).get(b"ARROW:schema"):
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
    about = (schema.pandas_metadata or {}).get("columns", ())
    of_pandas = {column["name"] for column in about if column["pandas_type"] == "categorical"}
    return of_pandas | {field.name for field in schema if pa.types.is_dictionary(field.type)}
