"""Parquet files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from teamiv.io.tables.base import ROW_NAMES, Labels
from teamiv.io.tables.stored import StoredTable, cells


class ParquetTable(StoredTable):
    _repair = "run `pip install 'pyarrow<26'`, as later ones need numpy 2"

    def __init__(self, path: Path) -> None:
        super().__init__(path, "Parquet")
        with self._reading(), self._open() as file:
            self._schema = file.schema_arrow
            self._limit(file.metadata.num_rows)
            self._rows = file.metadata.num_rows
            self.names = [ROW_NAMES if n == "__index_level_0__" else n for n in self._schema.names]

    def labels(self, position: int) -> Labels:
        return Labels(single_precision=str(self._schema.types[position]) == "float")

    def _columns(self, positions: Sequence[int]) -> Iterator[list[str]]:
        with self._open() as file:
            for position in positions:
                if self._schema.types[position].num_fields:
                    raise self._not_a_column(position)
                name = self._schema.names[position]
                values = file.read([name], use_threads=False).column(name).to_pylist()
                if len(values) != self._rows:
                    raise self._damaged()
                yield cells(values, single_precision=self.labels(position).single_precision)

    def _open(self) -> Any:
        from pyarrow import parquet  # slow to import, and seldom needed

        return parquet.ParquetFile(self.path, page_checksum_verification=True)
