"""The `codes` of a diagnosis: single codes and ranges, each with its subcodes."""

import re
from typing import NamedTuple

_RANGE = re.compile(r"(.*?[^.\s])\s*\.{2,}\s*([^.\s].*)")
_DASHED = re.compile(r"[A-Z]+\d+ ?[-–] ?[A-Z]*\d+|\d{3,5} ?[-–] ?\d{3,5}")


def plain_code(text: str) -> str:
    """One spelling for I21.4 and i214."""
    return " ".join(text.replace(".", "").upper().split())


class CodeRange(NamedTuple):
    """A single code is a range of one."""

    first: str
    last: str

    def holds(self, code: str) -> bool:
        """Of a `plain_code`."""
        if self.first == self.last:
            return code.startswith(self.first)
        width = min(len(self.first), len(self.last))
        # Words sort among the codes: CANCER lies between C00 and D48.
        is_word = code[:width].isalpha() and not self.first[:width].isalpha()
        within = self.first <= code and code[: len(self.last)] <= self.last
        is_broader = code != self.last and self.last.startswith(code)  # as I2 is than I19..I23
        return within and not is_broader and not is_word


def code_range(entry: str) -> CodeRange:
    """Raises ValueError for an entry that would match other codes than it seems to."""
    span = _RANGE.fullmatch(entry.strip())
    first, last = map(plain_code, span.groups() if span else (entry, entry))
    if not first or not last:
        raise ValueError(f"{entry!r} is no code; write one such as I21.4")
    if re.search(r"[*%?^]|\d\.[xX]$", entry):
        raise ValueError(f"{entry!r} needs no wildcard, as a code matches its subcodes; delete it")
    if re.search(r"[,;|]|\d [A-Z]?\d", first + last):
        raise ValueError(f"{entry!r} holds several codes; list them in brackets, as in [I21, I22]")
    if _DASHED.fullmatch(first):
        raise ValueError(f"{entry!r} looks like a range; write it with two dots, as in I21..I23")
    if first[: len(last)] > last or first[0].isdigit() != last[0].isdigit():
        raise ValueError(f"the range {entry!r} must run upward between whole codes, as in I21..I23")
    return CodeRange(first, last)
