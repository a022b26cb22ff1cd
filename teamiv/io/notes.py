"""Gather what the user should be told: notes on a run that goes on, problems that stop it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from teamiv.errors import InputError, headcounts, unmarked
from teamiv.findings import Finding, Severity
from teamiv.wording import as_line

_listener: ContextVar[list[Finding] | None] = ContextVar("notes", default=None)
_on_console: ContextVar[bool] = ContextVar("on_console", default=False)


def note(sentence: str, severity: Severity = Severity.NOTE) -> None:
    """Tell the user of something that was assumed, changed or left out.

    It must hold no ID. What it marks as `private` is withheld, except within `on_console`.
    """
    values = _on_console.get()
    fields: dict[str, object] = {"text": unmarked(sentence, values=values, counts=True)}
    if counts := headcounts(sentence):
        fields |= {"fewest": min(counts), "masked_text": unmarked(sentence, values=values)}
    tell([Finding("input", severity, fields)])


def warn(sentence: str) -> None:
    """A note that may mean a wrong result. The console shows it, and the report leads with it."""
    note(sentence, Severity.WARNING)


def tell(findings: Iterable[Finding]) -> None:
    gathered = _listener.get()
    for finding in findings:
        if gathered is None:
            _log(finding)
        elif finding not in gathered:
            gathered.append(finding)


def without_headcounts(finding: Finding) -> Finding:
    if "masked_text" not in finding.fields:
        return finding
    return replace(finding, fields={"text": finding.fields["masked_text"]})


@contextmanager
def gathering_notes(*, log: bool = True) -> Iterator[list[Finding]]:
    """Yield the list that receives the block's notes. They are logged even if it fails."""
    gathered: list[Finding] = []
    token = _listener.set(gathered)
    try:
        yield gathered
    finally:
        _listener.reset(token)
        for finding in gathered if log else ():
            _log(finding)


def _log(finding: Finding) -> None:
    """Logs may leave a secure server, and outlive a change of `min_cell`."""
    logging.getLogger("teamiv").warning(as_line(without_headcounts(finding)))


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

    code = ""
    """That of the first fault that has one."""

    def add(self, problem: str, code: str) -> None:
        self.append(problem)
        self.code = self.code or code

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.marked:
                self.add(problem, error.code)

    def stop_if_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self), code=self.code)


def counted(count: int, one: str) -> str:
    """Of things. A count of people is a `headcount`."""
    return f"{count:,} {one}" if count == 1 else f"{count:,} {one}s"


def some(names: list[str]) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
