"""How two files' IDs are joined."""

import re
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.people.mangling import CHANGES, near_misses, restored
from teamiv.errors import InputError, headcount
from teamiv.io.ids import People
from teamiv.io.notes import note, warn

Rows = NDArray[np.int64]
"""For each person of one file, the row in another; -1 where there is none."""


def look_up(wanted: Sequence[Hashable], among: Sequence[Hashable]) -> Rows:
    rows = {key: row for row, key in enumerate(among)}
    return np.fromiter((rows.get(key, -1) for key in wanted), np.int64, len(wanted))


def never_found(count: int, rows: Rows) -> Rows:
    """Those of a file's `count` rows to which none of `rows` points."""
    return np.flatnonzero(np.bincount(rows[rows >= 0], minlength=count) == 0)


def join(people: People, other: People) -> Rows:
    """Find each of `people` in `other`."""
    people, other = restored(people, other), restored(other, people)
    if people.fid is not None and other.fid is not None:
        return _join_pairs(people, other)
    for side, rival in ((people, other), (other, people)):
        if not side.unique_columns:
            raise InputError(
                f"{side.source} needs both FID and IID to tell people apart, but {rival.source} "
                "has one ID column; give it FID and IID columns"
            )
    joins = [look_up(a, b) for a in people.unique_columns for b in other.unique_columns]
    by_iid, by_fid = joins[0], joins[-1]
    if (by_fid >= 0).sum() <= (by_iid >= 0).sum():
        return by_iid
    paired, single = (people, other) if other.fid is None else (other, people)
    if ((by_iid >= 0) & (by_iid != by_fid)).any():
        raise InputError(
            f"the IDs of {single.source} match some IIDs but more FIDs of {paired.source}; "
            "give it FID and IID columns"
        )
    note(f"The IDs of {Path(single.source).name} match the FIDs of {Path(paired.source).name}.")
    return by_fid


def _join_pairs(people: People, other: People) -> Rows:
    by_pair = look_up(people.keys, other.keys)
    if (by_pair >= 0).all() or not (people.unique_columns and other.unique_columns):
        return by_pair
    by_one = look_up(people.unique_columns[0], other.unique_columns[0])
    lost = int(((by_one >= 0) & (by_pair < 0)).sum())
    names = f"{Path(people.source).name} and {Path(other.source).name}"
    if lost and not (people.has_families and other.has_families):
        note(f"{names} were joined on one ID column, as one of them has no real family IDs.")
        return np.where(by_pair >= 0, by_pair, by_one)
    if lost:
        warn(
            f"{names} have the IIDs of {headcount(lost)} under different FIDs, "
            "which were not joined; `id_column: IID` joins phenotypes on IID alone."
        )
    return by_pair


def kinds(ids: Iterable[str]) -> set[str]:
    """The patterns of some IDs, with any number as 9."""
    return set(re.sub(r"\d+", "9", "\0".join(ids)).split("\0"))


def look_alike(people: People, other: People) -> bool:
    """Whether two lists that share nobody could still be written in the same kind of ID."""
    confusable = set(people.iid) & set(other.iid) or near_misses(people.iid, other.iid)
    return not confusable and not kinds(people.iid).isdisjoint(kinds(other.iid))


def no_overlap(people: People, other: People, fix: str) -> str:
    if set(people.iid) & set(other.iid):
        fix = "the IIDs agree but the FIDs do not: correct the FIDs, or delete that column"
    elif near_misses(people.iid, other.iid):
        fix = f"they differ in {CHANGES}: write them alike"
    return (
        f"{other.source} shares no IDs with {people.source}. The first has "
        f"{other.appearance()}, the second {people.appearance()}; {fix}"
    )
