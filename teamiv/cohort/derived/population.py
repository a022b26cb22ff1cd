"""Everyone in an analysis's phenotype files, so that a variable can draw on several of them."""

from pathlib import Path

import numpy as np

from teamiv.cohort.people.joining import Rows, join, look_alike, no_overlap
from teamiv.cohort.people.linking import Linker
from teamiv.cohort.people.lists import read_map
from teamiv.cohort.people.mangling import CHANGES, is_garbled, near_misses
from teamiv.cohort.variables.variable import Variable
from teamiv.config.cohort import SampleSettings
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError, headcount
from teamiv.io.ids import People
from teamiv.io.notes import note, warn

_FIX = "name the right column with `id_column`, or link the two with `id_map`"


class Population:
    """The first file's people, then those whom the second adds, and so on."""

    def __init__(self, files: list[People], settings: PhenotypeSettings) -> None:
        self._linker = None
        if settings.id_map:
            self._samples = read_map(Path(settings.id_map), settings.id_column)[1]
            keys = {"id_map": settings.id_map, "id_column": settings.id_column}
            self._linker = Linker(self._samples, SampleSettings.model_construct(None, **keys))
        self._added: list[tuple[People, Rows]] = []
        self.rows: list[Rows] = []
        """For each file, everyone's row in it."""
        self.adding: list[int] = []
        """The files that add someone."""
        for number, people in enumerate(files):
            known = self._rows_in(people)
            if self._added and (known < 0).all() and not look_alike(files[0], people):
                raise InputError(no_overlap(files[0], people, _FIX))
            self._refuse_changed_ids(people, known)
            new = np.setdiff1d(np.arange(len(people)), known)
            self.rows = [np.append(rows, np.full(len(new), -1)) for rows in self.rows]
            self.rows.append(np.append(known, new))
            if new.size:
                self._added.append((people, new))
                self.adding.append(number)

    def __len__(self) -> int:
        return len(self.rows[0])

    def in_file(self, file: int, variable: Variable) -> Variable:
        """From everyone to one file's people."""
        if self.adding == [0]:  # they are everyone, and in this order
            return variable
        present = np.flatnonzero(self.rows[file] >= 0)
        return variable.take(present[np.unique(self.rows[file][present], return_index=True)[1]])

    def rows_in_records(self, people: People) -> Rows:
        """Everyone's row among the people of a file of records."""
        rows = self._rows_in(people)
        if (rows < 0).all():
            raise InputError(no_overlap(self._added[0][0], people, _FIX))
        self._refuse_changed_ids(people, rows)
        found = len(np.unique(rows[rows >= 0]))
        text = (
            f"{Path(people.source).name} has records of {headcount(len(people) - found)} whom the "
            "phenotype files lack."
        )
        # UK Biobank gives each application its own IDs, and some of those agree by chance.
        if 4 * found < min(len(people), len(self)) and 2 * len(people) > len(self):
            warn(f"{text} Few people are in both, so check that both use the same IDs.")
        elif found < len(people):
            note(text)
        return rows

    def _rows_in(self, other: People) -> Rows:
        parts = [self._join(people, other)[new] for people, new in self._added]
        return np.concatenate([np.empty(0, np.int64), *parts])

    def _join(self, people: People, other: People) -> Rows:
        """Through `id_map`, if one file goes by subject and the other by sample."""
        direct = join(people, other)
        if self._linker is None:
            return direct
        ours, theirs = self._linker.rows_in(people), self._linker.rows_in(other)
        both = (ours >= 0) & (theirs >= 0)
        mapped = np.full(len(people), -1)
        mapped[ours[both]] = theirs[both]
        return direct if (direct == mapped)[mapped >= 0].all() else mapped

    def _refuse_changed_ids(self, other: People, rows: Rows) -> None:
        """Someone whose row was missed would pass for a control, or for still alive."""
        if not (rows < 0).any():
            return
        strangers = {other.iid[i] for i in np.setdiff1d(np.arange(len(other)), rows)}
        ours = [people.iid[i] for people, new in self._added for i in new] if strangers else []
        unmatched = [text for text, row in zip(ours, rows, strict=False) if row < 0]
        if not any(map(is_garbled, unmatched)) and (count := sum(map(is_garbled, strangers))):
            raise InputError(
                f"{other.source}: the IDs of {headcount(count)} have been rounded to scientific "
                "notation or turned into dates, and match nobody; export them as text"
            )
        if count := near_misses(unmatched, strangers):
            raise InputError(
                f"{other.source}: the IDs of {headcount(count)} would match those of "
                f"{self._added[0][0].source} but for {CHANGES}; write them alike in every file"
            )
