"""What a derived variable has to say of some of its people.

It is computed for everyone in the files. Its marks are counted later, among those who are analysed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from teamiv.errors import InputError, headcount
from teamiv.io.notes import note, warn

FAULT, WARNING, NOTE = "fault", "warning", "note"
"""The text is a message, in which {people} stands for their count."""
PREVALENT, UNFOLLOWED = "prevalent", "unfollowed"
"""They are not at risk of a survival outcome. The text is their step of the sample's flow."""
SOURCE = "source"
"""They are the cases whose first record is in one source. The text names the variable."""


@dataclass(frozen=True)
class Mark:
    kind: str
    text: str
    people: NDArray[np.bool_]
    source: int = 0
    """Its place in `diagnoses`."""

    @property
    def passes_on(self) -> bool:
        """Whether a variable that is computed from this one has the mark too."""
        return self.kind not in (PREVALENT, UNFOLLOWED)

    def inherited(self, active: NDArray[np.bool_]) -> "Mark":
        """A fault counts only for the people whose value is used."""
        return replace(self, people=self.people & active) if self.kind == FAULT else self

    def take(self, rows: NDArray[np.int64]) -> "Mark":
        return replace(self, people=np.append(self.people, False)[rows])


def merged(marks: Iterable[Mark]) -> list[Mark]:
    """Each mark once, with the people of all its copies."""
    once: dict[tuple[str, str, int], Mark] = {}
    for mark in marks:
        earlier = once.get(key := (mark.kind, mark.text, mark.source))
        once[key] = replace(mark, people=mark.people | earlier.people) if earlier else mark
    return list(once.values())


def tell_marks(marks: Iterable[Mark], among: NDArray[np.bool_]) -> None:
    """Give the notes and warnings that concern any of these people, and stop at their faults."""
    faults: list[str] = []
    ways = {FAULT: faults.append, WARNING: warn, NOTE: note}
    for mark in merged(marks):
        if mark.kind in ways and (count := int((mark.people & among).sum())):
            ways[mark.kind](mark.text.replace("{people}", headcount(count)))
    if faults:
        raise InputError(*faults)


def not_at_risk(marks: Iterable[Mark]) -> dict[str, NDArray[np.bool_]]:
    """Of a survival outcome, the steps of the sample's flow."""
    return {mark.text: mark.people for mark in marks if mark.kind in (PREVALENT, UNFOLLOWED)}
