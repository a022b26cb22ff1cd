"""Sex as a check on the join: two files that mean the same people agree on it."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows
from teamiv.errors import headcount
from teamiv.io.ids import People
from teamiv.io.notes import note, warn
from teamiv.io.sex import UNKNOWN

Sexes = NDArray[np.uint8]
"""For each person 1 or 2, and 0 where it is unknown."""

_ALARMING_SHARE = 0.1
"""Of the people who seem to be joined to someone else. Slips in a sound cohort stay far below."""
_FEW = 3


def sexes(people: People, rows: Rows | None = None) -> Sexes:
    """Of everyone, or of those at `rows`, where -1 is nobody."""
    text = (people.sex or UNKNOWN * len(people)) + UNKNOWN
    codes = np.frombuffer(text.encode(), np.uint8) - np.uint8(ord(UNKNOWN))
    return codes[:-1] if rows is None else codes[rows]


def compare_sex(genotyped: People, other: People, rows: Rows) -> None:
    """`rows` are those of the genotyped people in `other`, whose codes may run either way."""
    pairs = 3 * sexes(genotyped) + sexes(other, rows)
    table = np.bincount(pairs, minlength=9).reshape(3, 3)[1:, 1:]
    # A join at random would get everyone of the rarer sex wrong. With one sex alone, which may
    # be a filler, nothing is counted.
    wrong, by_chance = int(table.min(axis=0).sum()), int(table.sum(axis=1).min())
    if not wrong:
        return
    disagree = (
        f"{Path(other.source).name} and {Path(genotyped.source).name} disagree on the sex of "
        f"at least {headcount(wrong, '')} of the {headcount(int(table.sum()))} joined by ID"
    )
    if wrong >= max(_FEW, _ALARMING_SHARE * by_chance):
        warn(
            f"{disagree}, so the IDs probably join the wrong people. Check that both files have "
            "the IDs of one project and release, and that no column was sorted alone; `id_map` "
            "links two kinds of ID."
        )
    else:
        note(f"{disagree}. They stay in; if their samples were mixed up, list them under `remove`.")
