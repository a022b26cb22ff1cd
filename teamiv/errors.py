"""The one error that users are meant to see."""

import re

_PRIVATE = re.compile("\0(.*?)\0", re.DOTALL)  # no text that teamiv reads can hold a zero byte


def private(text: str) -> str:
    """Mark a part of a problem as one person's data: the console shows it, and logs do not."""
    return f"\0{text}\0"


class InputError(ValueError):
    """A fault in the user's files or config, shown as a short message with no traceback.

    Each problem names the file, the cause and the fix. It never holds a person's ID, and marks a
    person's value as `private`, because it also goes to logs, which may leave a secure server.
    """

    def __init__(self, *problems: str) -> None:
        self.marked = problems
        self.problems = tuple(_PRIVATE.sub(r"\1", problem) for problem in problems)
        self.redacted = tuple(_PRIVATE.sub("[withheld]", problem) for problem in problems)
        super().__init__("\n".join(self.problems))
