"""Find the genotyped people in the phenotype files and sample lists."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows, join, look_alike, look_up, near_misses, no_overlap
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError
from teamiv.io.ids import ID_NAMES, SAMPLE_NAMES, SUBJECT_NAMES, People, id_columns, people_from
from teamiv.io.kinship import read_relatives
from teamiv.io.notes import Problems, counted, note, warn
from teamiv.io.tables.header import fold
from teamiv.io.tables.packing import read_columns, unpack
from teamiv.io.tables.table import Table


class Linker:
    """Finds the genotyped people in other files, through the ID map if there is one."""

    def __init__(self, genotyped: People, settings: SampleSettings) -> None:
        self._genotyped = genotyped
        self._id_column = settings.id_column
        self._subjects: People | None = None
        if settings.id_map:
            self._subjects, samples = _read_map(Path(settings.id_map), settings.id_column)
            self._sample_column = samples.column
            self._map_rows = join(genotyped, samples)
            if (self._map_rows < 0).all():
                raise InputError(no_overlap(genotyped, samples, "correct `id_map`"))

    def listed(self, key: str, path: Path) -> NDArray[np.bool_]:
        """Who is on the `keep` or `remove` list."""
        people = _read_list(path, self._id_column)
        return self._rows_in_list(key, people) >= 0

    def relatives(self, path: Path, threshold: float) -> Rows:
        """The pairs of a kinship table that are too close, as rows of the genotypes."""
        relatives = read_relatives(path, threshold)
        if relatives.between_families_only and self._genotyped.has_families:
            warn(
                f"{path.name} is KING's list of pairs between families, so relatives with one FID "
                "stay in; `plink2 --make-king-table` lists all pairs."
            )
        if not len(relatives.people):
            note(f"{path.name} has no pair with a kinship above {threshold:g}.")
            return relatives.pairs
        rows = self._rows_in_list("kinship", relatives.people)
        genotyped = np.full(len(relatives.people), -1)
        genotyped[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
        pairs = genotyped[relatives.pairs]
        return pairs[(pairs >= 0).all(axis=1)]

    def _rows_in_list(self, key: str, people: People) -> Rows:
        rows = self.rows_in(people)
        found = rows >= 0
        # A list of withdrawals or of relatives may well hold nobody who was genotyped.
        known = (self._genotyped, self._subjects or self._genotyped)
        if not found.any() and (key == "keep" or not any(look_alike(k, people) for k in known)):
            raise InputError(no_overlap(self._genotyped, people, f"correct `{key}`"))
        if strangers := len(people) - len(np.unique(rows[found])):
            note(f"The {key} list has {counted(strangers, 'ID')} that the genotypes lack.")
            _note_near_misses(self._genotyped, people, rows)
        return rows

    def rows_in(self, other: People) -> Rows:
        if self._subjects is None:
            return join(self._genotyped, other)
        # Principal components go by sample and phenotypes by subject, so both are tried.
        subjects = look_up(self._subjects.iid, (other.unique_columns or [other.iid])[0])
        mapped = np.where(self._map_rows >= 0, subjects[self._map_rows], -1)
        if fold(other.column) == fold(self._subjects.column) != "iid" and (mapped >= 0).any():
            return mapped
        direct = join(self._genotyped, other)
        if ((mapped < 0) | (mapped == direct)).all():
            return direct
        if ((direct < 0) | (mapped == direct)).all():
            return mapped
        if fold(other.column) == fold(self._sample_column) or ".eigenvec" in other.source:
            return direct
        raise InputError(
            f"{other.source}: its IDs match both the subjects and the samples of "
            f"{self._subjects.source}; head its ID column {self._subjects.column} or "
            f"{self._sample_column} to say which they are"
        )


@dataclass(frozen=True)
class Links:
    """What the other files say of the genotyped people."""

    rows: list[Rows]
    """Their rows in each phenotype file."""
    exclusions: dict[str, NDArray[np.bool_]]
    """Whom each sample list excludes."""
    pairs: Rows | None
    """The pairs of the kinship table that are too close."""


def link(genotyped: People, files: list[PhenotypeFile], settings: SampleSettings) -> Links:
    linker = Linker(genotyped, settings)
    problems = Problems()
    rows: list[Rows] = []
    for file in files:
        with problems.caught():
            rows.append(linker.rows_in(file.people))
            if (rows[-1] < 0).all():
                fix = "name the right column with `id_column`, or link the two with `id_map`"
                raise InputError(no_overlap(genotyped, file.people, fix))
            _note_near_misses(genotyped, file.people, rows[-1])
    exclusions = {}
    if settings.keep:
        with problems.caught():
            exclusions["Not on the keep list"] = ~linker.listed("keep", Path(settings.keep))
    if settings.remove:
        with problems.caught():
            exclusions["On the remove list"] = linker.listed("remove", Path(settings.remove))
    pairs = None
    if settings.kinship:
        with problems.caught():
            pairs = linker.relatives(Path(settings.kinship), settings.max_kinship)
    problems.stop_if_any()
    return Links(rows, exclusions, pairs)


def _note_near_misses(genotyped: People, other: People, rows: Rows) -> None:
    if (rows < 0).any() and (count := near_misses(genotyped, other)):
        note(
            f"{counted(count, 'ID')} of {Path(other.source).name} would match the genotypes but "
            "for leading zeros, letter case or a final .0, and did not; check that file."
        )


def _read_list(path: Path, chosen: list[str]) -> People:
    """A list with a header, or PLINK's kind without: IID alone, or FID and IID first."""
    table = Table(path, [*ID_NAMES, *chosen])
    if table.has_header:
        ids = id_columns(table, [name for name in chosen if table.find(name) is not None])
    else:
        ids = [0, 1][: len(table.names)]
        table.name_columns([*["FID", "IID"][-len(ids) :], *[""] * (len(table.names) - 2)])
    people = people_from(table, ids, read_columns(table, ids)[1])
    return people.take(sorted({key: i for i, key in enumerate(people.keys)}.values()))


def _read_map(path: Path, chosen: list[str]) -> tuple[People, People]:
    """The subjects and their samples, row by row."""
    table = Table(path, [*ID_NAMES, *chosen])
    names = [fold(name) for name in table.names]
    sample = next((names.index(n) for n in (*SAMPLE_NAMES, "iid") if n in names), None)
    options = (*map(fold, chosen), *SUBJECT_NAMES, "id")
    subject = next(
        (names.index(n) for n in options if n in names and names.index(n) != sample), None
    )
    if len(names) == 2:
        if subject is None and sample is None:
            table.name_columns(["SUBJECT_ID", "SAMPLE_ID"])
            note(f"{path.name} has no known header; it was read as subject ID, then sample ID.")
        subject = subject if subject is not None else 0 if sample is None else 1 - sample
        sample = 1 - subject
    if subject is None or sample is None:
        raise InputError(f"{path}: `id_map` needs columns SUBJECT_ID and SAMPLE_ID; name them so")
    lines, columns = read_columns(table, [subject, sample])
    subjects, samples = map(unpack, columns)
    # Subjects without a sample, and rows that say the same thing twice, do no harm.
    pairs = {pair: i for i, pair in enumerate(zip(subjects, samples, strict=True)) if all(pair)}
    if not (rows := list(pairs.values())):
        raise InputError(f"{path}: no row has both a subject and a sample ID; correct `id_map`")
    mapped = People(str(path), samples, None, table.names[sample]).take(rows)
    mapped.check([lines[i] for i in rows])
    return People(str(path), subjects, None, table.names[subject]).take(rows), mapped
