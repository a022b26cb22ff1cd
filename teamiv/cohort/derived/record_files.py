"""The files of records that a job may use, each read at most once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from teamiv.cohort.provenance import Input, whole_file
from teamiv.config.record_files import RecordSettings
from teamiv.findings import Finding
from teamiv.io.notes import gathering_notes
from teamiv.io.paths import existing
from teamiv.io.records import RecordFile, read_records


@dataclass(frozen=True)
class ReadRecords:
    content: RecordFile
    notes: list[Finding]
    checksum: Input


Readers = dict[str, Callable[[], ReadRecords]]
"""By the `record_key` of the file."""

_at_hand: ContextVar[Readers] = ContextVar("record_files")


def read_record_file(settings: RecordSettings) -> ReadRecords:
    existing([("diagnoses", settings.file)])
    with gathering_notes(log=False) as notes:
        content = read_records(Path(settings.file), settings.id_column, settings.columns)
    return ReadRecords(content, notes, whole_file("diagnoses", Path(settings.file)))


def readers_of(files: Iterable[RecordSettings]) -> Readers:
    """Each reads its file when first called, unless an enclosing `using_records` has that file."""
    own: Readers = {one.key: cache(partial(read_record_file, one)) for one in files}
    return own | _at_hand.get({})


@contextmanager
def using_records(readers: Readers) -> Iterator[None]:
    """Within the block, all analyses and outcomes take their records from these."""
    token = _at_hand.set(readers)
    try:
        yield
    finally:
        _at_hand.reset(token)
