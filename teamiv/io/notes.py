"""Gather what the user should be told: notes on a run that goes on, problems that stop it."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from teamiv.errors import InputError

WARNING = "Warning: "

_HEADCOUNT = re.compile(
    r"(only )?\b(?:\d[\d,]* of (?=\d[\d,]* people))?(\d[\d,]*) (?:of the )?"
    r"(person|people|missing calls?|pairs?|samples?)\b"
)

_listener: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_on_console: ContextVar[bool] = ContextVar("on_console", default=False)


def note(sentence: str) -> None:
    """Tell the user of something that was assumed, changed or left out.

    It must hold no ID. What it marks as `private` is withheld, except within `on_console`.
    """
    marked = InputError(sentence)
    [sentence] = marked.problems if _on_console.get() else marked.redacted
    notes = _listener.get()
    if notes is None:
        _log(sentence)
    elif sentence not in notes:
        notes.append(sentence)


def warn(sentence: str) -> None:
    """A note that may mean a wrong result. The console shows it, and the report leads with it."""
    note(WARNING + sentence)


@contextmanager
def gathering_notes(*, log: bool = True) -> Iterator[list[str]]:
    """Yield the list that receives the block's notes. They are logged even if it fails."""
    notes: list[str] = []
    token = _listener.set(notes)
    try:
        yield notes
    finally:
        _listener.reset(token)
        if log:
            for sentence in notes:
                _log(sentence)


def _log(sentence: str) -> None:
    """Logs may leave a secure server, and outlive a change of `min_cell`."""
    logging.getLogger("teamiv").warning(without_headcounts(sentence))


@contextmanager
def on_console() -> Iterator[None]:
    """For a block whose notes reach no file."""
    token = _on_console.set(True)
    try:
        yield
    finally:
        _on_console.reset(token)


class Problems(list[str]):
    """Faults put aside so that they can be reported together."""

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(error.marked)

    def stop_if_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def some(names: list[str]) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more


def headcounts(sentence: str) -> list[int]:
    """The counts of people, or of their calls, that a message gives."""
    return [int(found[2].replace(",", "")) for found in _HEADCOUNT.finditer(sentence)]


def without_headcounts(sentence: str, below: float = math.inf) -> str:
    """The message with words in place of those counts, or of those `below` some number."""

    def words(found: re.Match[str]) -> str:
        if not 0 < int(found[2].replace(",", "")) < below:
            return found[0]
        noun = "people" if found[3] in ("person", "people") else found[3].rstrip("s") + "s"
        word = "few" if found[1] else "some"
        return f"{word if found.start() else word.capitalize()} {noun}"

    return _HEADCOUNT.sub(words, sentence)
