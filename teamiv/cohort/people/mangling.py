"""IDs that R, pandas or a spreadsheet took for numbers or dates, and wrote back otherwise."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from teamiv.io.ids import People
from teamiv.io.notes import note

CHANGES = "leading zeros, letter case or punctuation"

_SCIENTIFIC = re.compile(r"\d(?:[.,](\d{1,30}))?[eE]\+(\d\d)", re.ASCII)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    rf"\d\d?[-/. ]{_MONTH}([-/. ]\d+)?|{_MONTH}[-/. ]\d+|\d\d?[/.]\d\d?[/.]\d{{4}}"
    r"|\d{4}-\d\d-\d\d 00:00:00",
    re.IGNORECASE,
)
_REWRITTEN = re.compile(r"[eE]\+|\.0+$", re.MULTILINE)
_SPREADSHEET_DIGITS = 15


def restored(people: People, other: People) -> People:
    """`people`, with IDs such as 1e+05 and 123.0 written as whole numbers.

    An ID stays as it is where `other` has it too, or where that would make two people alike.
    """
    ids = [*people.iid, *(people.fid or ())]
    if not _REWRITTEN.search("\n".join(ids)):
        return people
    ours, theirs = set(ids), {*other.iid, *(other.fid or ())}
    # Beside 12.1, the ID 12.0 is no rewritten 12.
    dotted = any(re.fullmatch(r"\d+\.\d*[1-9]\d*", text) for text in ours)
    whole = {text: number for text in ours - theirs if (number := _whole_number(text, dotted))}
    changed = replace(
        people,
        iid=[whole.get(text, text) for text in people.iid],
        fid=people.fid and [whole.get(text, text) for text in people.fid],
    )
    if theirs.isdisjoint(whole.values()) or len(set(changed.keys)) < len(set(people.keys)):
        return people
    note(
        f"{Path(people.source).name} has IDs in scientific notation or with a final .0; they were "
        "read as whole numbers."
    )
    return changed


def _whole_number(text: str, dotted: bool = False) -> str:
    """The digits, if none can have been lost; else nothing."""
    if match := re.fullmatch(r"(\d+)\.0+", text, re.ASCII):
        return "" if dotted else match[1]
    if not (match := _SCIENTIFIC.fullmatch(text)):
        return ""
    number, decimals, exponent = Decimal(text.replace(",", ".")), len(match[1] or ""), int(match[2])
    # R uses this notation only where it is both exact and shorter. Excel's E+ is rounded.
    exact = decimals >= exponent or ("e" in text and len(text) <= exponent and decimals < 5)
    return str(int(number)) if exact and number == int(number) else ""


def is_garbled(text: str) -> bool:
    """Whether an ID has become a rounded number or a date, from which it cannot be recovered."""
    return bool((_SCIENTIFIC.fullmatch(text) and not _whole_number(text)) or _DATE.fullmatch(text))


def loosely(text: str) -> str:
    """What is left of an ID without all that such programs may change."""
    if text.isdigit():
        text = text.lstrip("0")
        return text[:_SPREADSHEET_DIGITS].ljust(len(text), "0")
    bare = text.strip("='\"")
    if re.fullmatch(r"\d{1,3}([,. '\xa0]\d{3})+|[Xx]\d+", bare):  # R puts X before a digit
        bare = re.sub(r"\D", "", bare)
    bare = _whole_number(bare) or bare
    if bare.isdigit():
        return loosely(bare)
    return re.sub(r"^x(?=\d)|^0+", "", re.sub(r"[\W_]+", ".", bare.casefold()))


def near_misses(ours: Iterable[str], theirs: Iterable[str]) -> int:
    """How many of `theirs` are not among `ours`, but would be without such changes."""
    ours, theirs = set(ours), set(theirs)
    if not (strangers := theirs - ours):
        return 0
    loose = set(map(loosely, ours - theirs))
    return sum(loosely(text) in loose for text in strangers)
