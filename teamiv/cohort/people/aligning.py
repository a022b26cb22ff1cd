"""Bring the people of several filesets into one list."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows, join, no_overlap
from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.readers import Reader
from teamiv.io.ids import People
from teamiv.io.notes import Problems, note, some, warn
from teamiv.io.sex import UNKNOWN

_MANY_ABSENT = 0.1


@dataclass(frozen=True)
class Aligned:
    people: People
    """Everyone in any fileset."""
    rows: dict[int, Rows]
    """Where the people of each fileset stand among them, if its list of people could be read."""
    sources: dict[int, str]

    def in_each(self, numbers: Collection[int]) -> NDArray[np.bool_]:
        """Who is in every one of these filesets, which hold the instruments."""
        holders = np.zeros(len(self.people), int)
        for number in numbers:
            holders[self.rows[number]] += 1
        present, in_any = holders == len(numbers), np.count_nonzero(holders)
        if numbers and (absent := int(in_any - present.sum())):
            short = [self.sources[n] for n in sorted(numbers) if len(self.rows[n]) < in_any]
            (warn if absent > _MANY_ABSENT * in_any else note)(
                f"The instruments need {some(list(dict.fromkeys(short)))}, which leaves out "
                f"{headcount(absent)} whom other filesets hold. To keep them, list the variants "
                "there under `exclude_variants`."
            )
        return present


def align(readers: list[Reader], needed: Collection[int]) -> Aligned:
    """The list of a fileset that is not `needed` may be unreadable, unless none is needed."""
    problems = Problems()
    lists: dict[int, People] = {}
    for number, reader in enumerate(readers):
        with (problems if number in needed or not needed else Problems()).caught():
            lists[number] = reader.people
    problems.stop_if_any()
    everyone = first = next(iter(lists.values()))
    rows = {}
    for number, people in lists.items():
        if people is first:
            rows[number] = np.arange(len(people))
            continue
        rows[number] = join(people, everyone)
        new = np.flatnonzero(rows[number] < 0)
        if len(new) == len(people):
            fix = "filesets must hold the same people: merge batches with PLINK first"
            raise InputError(no_overlap(everyone, people, fix))
        rows[number][new] = len(everyone) + np.arange(len(new))
        everyone = _together(everyone, people.take(new))
    return Aligned(everyone, rows, {n: Path(people.source).name for n, people in lists.items()})


def _together(people: People, more: People) -> People:
    fid = people.fid and people.fid + (more.fid or ["0"] * len(more))
    sex = people.sex and people.sex + (more.sex or UNKNOWN * len(more))
    return People(people.source, people.iid + more.iid, fid, sex=sex)
