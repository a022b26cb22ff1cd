"""Find the genotyped people in the phenotype files and sample lists."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import (
    Rows,
    join,
    kinds,
    look_alike,
    look_up,
    never_found,
    no_overlap,
)
from teamiv.cohort.people.lists import IdList, read_list, read_map
from teamiv.cohort.people.mangling import CHANGES, is_garbled, near_misses, restored
from teamiv.cohort.people.sex import Sexes, compare_sex, sexes
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError, headcount
from teamiv.io.ids import People
from teamiv.io.kinship import Relatives, Scope, read_relatives
from teamiv.io.notes import Problems, note, some, warn
from teamiv.io.tables.header import fold
from teamiv.io.text import NothingToRead


class Linker:
    """Finds the genotyped people in other files, through the ID map if there is one."""

    def __init__(self, genotyped: People, settings: SampleSettings) -> None:
        self._genotyped = genotyped
        self._id_column = settings.id_column
        self._subjects: People | None = None
        if settings.id_map:
            subjects, samples = read_map(Path(settings.id_map), settings.id_column)
            self._sample_column = samples.column
            self._map_rows = join(genotyped, samples)
            if (self._map_rows < 0).all():
                raise InputError(no_overlap(genotyped, samples, "correct `id_map`"))
            # A sample that loses its subject here could also slip past a list of withdrawals.
            if fault := self.mangled(samples, self._map_rows):
                if settings.remove:
                    raise InputError(f"{samples.source}: {fault}")
                warn(f"In {Path(samples.source).name}, {fault}.")
            self._subjects = subjects

    def kept(self, path: Path) -> NDArray[np.bool_]:
        people = read_list(path, self._id_column).people
        return self._rows_in_list("keep", people) >= 0

    def removed(self, path: Path) -> NDArray[np.bool_]:
        """Who is on the `remove` list. If one of them may have been missed, that is an error."""
        try:
            listed = read_list(path, self._id_column)
        except NothingToRead:
            note(f"The remove list {path.name} is empty, so nobody was removed.")
            return np.zeros(len(self._genotyped), bool)
        rows = self._rows_in_list("remove", listed.people)
        self._refuse_doubt(listed, rows)
        return rows >= 0

    def relatives(self, paths: list[Path], threshold: float) -> Rows:
        """The pairs of the kinship tables that are too close, as rows of the genotypes."""
        pairs = [np.empty((0, 2), np.int64)]
        scopes: dict[Scope, str] = {}
        empty = []
        for path in paths:
            try:
                relatives = read_relatives(path, threshold)
            except NothingToRead:
                empty.append(path)
                continue
            scopes[relatives.scope] = path.name
            pairs.append(self._close_pairs(relatives, path, threshold))
        if names := some([path.name for path in empty]):
            fate = "so it parts nobody" if scopes else "so everyone was taken as unrelated"
            (note if scopes else warn)(f"The kinship table {names} is empty, {fate}.")
        if not any(path.suffix in (".kin", ".kin0") for path in empty):
            self._warn_of_other_pairs(scopes)
        return np.concatenate(pairs)

    def _warn_of_other_pairs(self, scopes: dict[Scope, str]) -> None:
        """`scopes` has the name of a table for each kind of pairs that was given."""
        within = scopes.get("within families") or scopes.get("within one family")
        between = scopes.get("between families")
        if "all" in scopes or (within and between):
            return
        if between and self._genotyped.has_families:
            warn(
                f"{between} is KING's list of pairs between families, so relatives with one FID "
                "stay in; list its .kin under `kinship` too."
            )
        if within and ("within families" in scopes or len(set(self._genotyped.fid or ())) > 1):
            warn(
                f"{within} is KING's list of pairs within families, so relatives with different "
                "FIDs stay in; list its .kin0 under `kinship` too."
            )

    def _close_pairs(self, relatives: Relatives, path: Path, threshold: float) -> Rows:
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
        matched = rows >= 0
        # A list of withdrawals or of relatives may well hold nobody who was genotyped.
        known = (self._genotyped, self._subjects or self._genotyped)
        if not matched.any() and (key == "keep" or not any(look_alike(k, people) for k in known)):
            raise InputError(no_overlap(self._genotyped, people, f"correct `{key}`"))
        if strangers := len(people) - len(np.unique(rows[matched])):
            count = headcount(strangers)
            note(f"The {key} list has {count} whom the genotypes lack.")
        if fault := self.mangled(people, rows):
            if key != "keep":  # someone would stay in who should not
                raise InputError(f"{people.source}: {fault}")
            warn(f"In {Path(people.source).name}, {fault}.")
        return rows

    def mangled(self, other: People, rows: Rows) -> str:
        """What is wrong if IDs of `other` match nobody only because a program has changed them."""
        strangers, absent = _strangers(other, rows), np.flatnonzero(rows < 0)
        if not strangers or not absent.size:
            return ""
        ours = self._names(absent)
        garbled = sum(map(is_garbled, strangers)) if not any(map(is_garbled, ours)) else 0
        if garbled:
            return (
                f"the IDs of {headcount(garbled)} have been rounded to "
                "scientific notation or turned into dates, and match nobody; export them as text"
            )
        if count := near_misses(ours, strangers):
            return (
                f"the IDs of {headcount(count)} would match the genotypes but "
                f"for {CHANGES}, and do not; write them alike in every file"
            )
        return ""

    def _names(self, rows: Rows) -> set[str]:
        """Every ID by which a file might call some genotyped people."""
        people = self._genotyped
        names = {column[i] for column in people.unique_columns or [people.iid] for i in rows}
        if self._subjects:
            names.update(self._subjects.iid[i] for i in self._map_rows[rows] if i >= 0)
        return names

    def _refuse_doubt(self, listed: IdList, rows: Rows) -> None:
        """Look for people who stay in although the list holds their ID."""
        people, genotyped = listed.people, self._genotyped
        staying, gone = (
            genotyped.take(np.flatnonzero(rows < 0)),
            genotyped.take(np.flatnonzero(rows >= 0)),
        )
        strangers = _strangers(people, rows)
        words = {*listed.passed_over, *strangers, *((people.fid or ()) if not len(gone) else ())}
        words -= {*(gone.fid or ()), *gone.iid}
        # Subjects and samples may both be numbered from 1, and IIDs may repeat in each family.
        telling = self._subjects is None and genotyped.iid in genotyped.unique_columns
        names = set(staying.iid if telling else ())
        names.update(f"{f}_{i}" for f, i in zip(staying.fid or (), staying.iid, strict=False))
        if count := len(words & names):
            raise InputError(
                f"{people.source} holds the IDs of {headcount(count)} who would "
                "stay in, as they stand under another FID, joined to it, on another sheet or out "
                "of place; give `remove` one IID on each line"
            )
        ours = self._names(np.flatnonzero(rows < 0))
        known = kinds(self._names(np.arange(len(rows))))
        odd = [text for text in strangers if not kinds([text]) <= known and not text.isalpha()]
        if self._subjects:
            odd += strangers & ours
        if odd:
            warn(
                f"{Path(people.source).name} lists {headcount(len(odd))} whom it "
                "did not remove, by IDs of another kind than the rest; check that they are not in "
                "the cohort."
            )

    def rows_in(self, other: People) -> Rows:
        if self._subjects is None:
            return join(self._genotyped, other)
        # Principal components go by sample and phenotypes by subject, so both are tried.
        listed = restored(other, self._subjects)
        subjects = look_up(
            restored(self._subjects, other).iid, (listed.unique_columns or [listed.iid])[0]
        )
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
    """The pairs of the kinship tables that are too close."""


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
            if fault := linker.mangled(file.people, rows[-1]):
                warn(f"In {Path(file.people.source).name}, {fault}.")
            compare_sex(genotyped, file.people, rows[-1])
    exclusions = {}
    if settings.keep:
        with problems.caught():
            exclusions["Not on the keep list"] = ~linker.kept(Path(settings.keep))
    if settings.remove:
        with problems.caught():
            exclusions["On the remove list"] = linker.removed(Path(settings.remove))
    pairs = None
    if settings.kinship:
        with problems.caught():
            pairs = linker.relatives(list(map(Path, settings.kinship_files)), settings.max_kinship)
    problems.stop_if_any()
    return Links(rows, exclusions, pairs)


def known_sexes(genotyped: People, files: list[PhenotypeFile], settings: SampleSettings) -> Sexes:
    """From the genotype file or the phenotype file that knows it for most people."""
    linker = Linker(genotyped, settings)
    others = [sexes(f.people, linker.rows_in(f.people)) for f in files if f.people.sex]
    return max([sexes(genotyped), *others], key=np.count_nonzero)


def _strangers(people: People, rows: Rows) -> set[str]:
    """The IDs of those among `people` to whom none of `rows` points."""
    ids = (people.unique_columns or [people.iid])[0]
    return {ids[i] for i in never_found(len(people), rows)}
