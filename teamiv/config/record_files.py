"""What is read from each file of records. It names no code, so all diseases share the reading."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import PurePath

from teamiv.config.base import Settings
from teamiv.config.definitions import Source


class RecordSettings(Settings):
    file: str
    id_column: list[str]
    columns: list[tuple[str | None, str | None]]
    """Each `code` and `date` that some diagnosis takes from it."""

    @property
    def key(self) -> str:
        return record_key(self.file)


def record_key(file: str) -> str:
    """Names the job that reads it, and that job's files."""
    name = re.sub(r"\W", "_", PurePath(file).name, flags=re.ASCII)[:40]
    return f"{name}-{hashlib.sha256(file.encode()).hexdigest()[:8]}"


def record_settings(sources: Iterable[Source], id_column: list[str]) -> dict[str, RecordSettings]:
    """By `record_key`."""
    columns: dict[str, set[tuple[str | None, str | None]]] = {}
    for source in sources:
        if source.file:
            columns.setdefault(source.file, set()).add((source.code, source.date))
    return {
        record_key(file): RecordSettings(
            file=file, id_column=id_column, columns=sorted(pairs, key=str)
        )
        for file, pairs in columns.items()
    }
