"""Read the files that hold only IDs: `keep`, `remove` and `id_map`."""

import re
from dataclasses import dataclass
from pathlib import Path

from teamiv.errors import InputError
from teamiv.io.ids import ID_NAMES, SAMPLE_NAMES, SUBJECT_NAMES, People, id_columns, people_from
from teamiv.io.notes import note
from teamiv.io.tables.base import ROW_NAMES, AnyTable
from teamiv.io.tables.header import fold
from teamiv.io.tables.opening import open_table
from teamiv.io.tables.packing import read_columns
from teamiv.io.tables.table import Table

_R_HEADER = re.compile(r"\W*(x|V1(\W+V\d+)*)\W*")
"""What R writes above a vector, or above columns that it was given no names for."""
_FAM_COLUMNS = 6


@dataclass(frozen=True)
class IdList:
    people: People
    passed_over: list[str]
    """Words of the file that were not read as IDs, but would be if it is laid out oddly."""


def read_list(path: Path, chosen: list[str]) -> IdList:
    """A list with a header, or PLINK's kind without: IID alone, or FID and IID first."""
    table = _open(path, chosen)
    passed_over = []
    if table.has_header and any(
        fold(name) in (*ID_NAMES, *map(fold, chosen)) for name in table.names
    ):
        ids = id_columns(table, [name for name in chosen if table.find(name) is not None])
    else:
        if isinstance(table, Table) and not table.has_header:
            first = table.names
            table.name_columns([*["FID", "IID"][-min(2, len(first)) :], *[""] * (len(first) - 2)])
            if len(table.first_lines) == 1 and len(first) != _FAM_COLUMNS:
                passed_over = first
        ids = [i for i, name in enumerate(table.names) if name != ROW_NAMES][:2]
    if isinstance(table, Table):
        passed_over += [re.split(r"[\s,;|]+", line.strip())[0].strip('"') for line in table.heading]
        passed_over += table.words_elsewhere()
    people = people_from(table, ids, read_columns(table, ids)[1])
    once = sorted({key: i for i, key in enumerate(people.keys)}.values())
    return IdList(people.take(once), passed_over)


def read_map(path: Path, chosen: list[str]) -> tuple[People, People]:
    """The subjects and their samples, row by row."""
    table = _open(path, chosen)
    names = [fold(name) for name in table.names]
    sample = next((names.index(n) for n in (*SAMPLE_NAMES, "iid") if n in names), None)
    options = (*map(fold, chosen), *SUBJECT_NAMES, "id")
    subject = next(
        (names.index(n) for n in options if n in names and names.index(n) != sample), None
    )
    named = [i for i, name in enumerate(table.names) if name != ROW_NAMES]
    if len(pair := list(range(len(names))) if len(names) == 2 else named) == 2:
        if subject is None and sample is None:
            if isinstance(table, Table) and not table.has_header:
                table.name_columns(["SUBJECT_ID", "SAMPLE_ID"])
            note(f"{path.name} has no known header; it was read as subject ID, then sample ID.")
        if subject is None:
            subject = pair[sample == pair[0]]
        sample = pair[subject == pair[0]]
    if subject is None or sample is None:
        raise InputError(f"{path}: `id_map` needs columns SUBJECT_ID and SAMPLE_ID; name them so")
    lines, columns = read_columns(table, [subject, sample])
    subjects = people_from(table, [subject], columns[:1])
    samples = people_from(table, [sample], columns[1:])
    # Subjects without a sample, and rows that say the same thing twice, do no harm.
    pairs = {p: i for i, p in enumerate(zip(subjects.iid, samples.iid, strict=True)) if all(p)}
    if not (rows := list(pairs.values())):
        raise InputError(f"{path}: no row has both a subject and a sample ID; correct `id_map`")
    mapped = samples.take(rows)
    mapped.check([lines[i] for i in rows], unit=table.unit)
    return subjects.take(rows), mapped


def _open(path: Path, chosen: list[str]) -> AnyTable:
    table = open_table(path, [*ID_NAMES, *chosen])
    if (
        isinstance(table, Table)
        and not table.has_header
        and _R_HEADER.fullmatch(table.first_lines[0])
    ):
        return Table(path, ["x", "V1"])
    return table
