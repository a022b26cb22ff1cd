"""The one error that users are meant to see, and the marks on what a message may not pass on."""

import re

# What is shown, what stands in for it, and the count if it is one. No text that teamiv reads can
# hold a zero byte.
_MARK = re.compile("\0(.*?)\0(.*?)\0(\\d*)\0", re.DOTALL)


def private(text: str) -> str:
    """Mark a part of a message as one person's data: the console shows it, and no file does."""
    return f"\0{text}\0[withheld]\0\0"


def headcount(count: int, one: str = "person") -> str:
    """Mark a count of people, or of their calls, so that it can be masked wherever it goes."""
    many = {"person": "people", "": ""}.get(one, f"{one}s")
    shown = f"{count:,} {one if count == 1 else many}".strip()
    return f"\0{shown}\0{f'some {many}'.strip()}\0{count}\0" if count else shown


def headcounts(message: str) -> list[int]:
    return [int(mark[3]) for mark in _MARK.finditer(message) if mark[3]]


def unmarked(message: str, *, values: bool = False, counts: bool = False) -> str:
    """The message as plain text. It shows private `values` and headcounts only if asked to."""

    def words(mark: re.Match[str]) -> str:
        if counts if mark[3] else values:
            return mark[1]
        return mark[2] if mark.start() else mark[2].capitalize()

    return _MARK.sub(words, message)


class InputError(ValueError):
    """A fault in the user's files or config, shown as a short message with no traceback.

    Each problem names the file, the cause and the fix. It never holds a person's ID, and marks a
    person's value and each headcount, because it also goes to logs, which may leave a secure
    server. `code` is the status of a stratum or an outcome that this fault leaves without a fit.
    """

    def __init__(self, *problems: str, code: str = "") -> None:
        self.marked, self.code = problems, code
        self.problems = tuple(unmarked(text, values=True, counts=True) for text in problems)
        super().__init__("\n".join(self.problems))
