"""Dates as tables write them. They become days since 1970-01-01, and a time of day is ignored."""

import math
import re
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.io.limits import YEARS

NO_DATE = -math.inf
"""For a cell that is not empty, but holds a stand-in or a code in place of a date."""

_EPOCH = date(1970, 1, 1).toordinal()
_STAND_INS = {
    *((1900, 1, 1), (1901, 1, 1), (1902, 2, 2), (1903, 3, 3), (1909, 9, 9), (2037, 7, 7)),  # UKB's
    *((1899, 12, 30), (1899, 12, 31)),  # a spreadsheet's day zero
    (2099, 12, 31),
}
_MONTH_NAMES = "january february march april may june july august september october november"
_MONTHS = {
    name[:length]: number
    for number, name in enumerate([*_MONTH_NAMES.split(), "december"], 1)
    for length in (3, 4, 9)
}
_LONGEST = 80
_TIME = re.compile(
    r"(?<=\d)(?:,? {1,3}|[tT:_])\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[aApP]\.?[mM]\.?)?"
    r" ?(?:[a-zA-Z]{1,5})? ?(?:[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_APART = r"(?:[-/ ]|[.,] ?)"
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<year>\d{{4}}){_APART}(?P<month>\d\d?){_APART}{_DAY}",
        r"(?P<year>(?:1[89]|20|99)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:[t ]?\d{6}z?|[.,]0+)?",
        rf"{_DAY}{_APART}?{_NAME}{_APART}?(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}{_APART}?{_DAY}{_APART}(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}}){_APART}?{_NAME}{_APART}?{_DAY}",
    )
]
_EITHER_ORDER = re.compile(rf"(\d\d?){_APART}(\d\d?){_APART}(\d{{4}}|\d\d)", re.ASCII)
_CODE = re.compile(r"(-\d\d?|0+|-?([6-9])\2+\d?)([.,]0+)?|00:00(:00)?|#value!", re.ASCII)
_UNKNOWN_PART = (0, 99)


class DateError(ValueError):
    """What is wrong with the text at `position`, in words that follow that text."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


class _Parts(NamedTuple):
    year: int
    month: int
    day: int
    either_order: bool = False
    """If so, `day` is the first number and `month` the second."""
    short_year: bool = False


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def without_time(text: str) -> str:
    return _TIME.sub("", text) if ":" in text and len(text) <= _LONGEST else text


def holds_dates(texts: Sequence[str]) -> bool:
    """Whether most of a column's distinct cells, codes aside, are written as dates."""
    some = [text for text in texts[:: 1 + len(texts) // 200] if not _CODE.fullmatch(text.lower())]
    dates = [parts for parts in map(_parts, some) if parts and max(parts.month, parts.day) <= 31]
    return len(dates) > len(some) / 2


def to_days(
    texts: Sequence[str], order: str | None = None, real: Collection[str] = ()
) -> NDArray[np.float64]:
    """The distinct cells of a column that are not missing, as days or `NO_DATE`.

    `order` is dmy or mdy, and by default what the cells allow. `real` are stand-ins, as
    YYYY-MM-DD, that are true dates here.
    """
    cells = [_checked(position, text) for position, text in enumerate(texts)]
    swapped = (order or _order_of(cells)) == "mdy"
    days = np.full(len(texts), NO_DATE)
    for position, parts in enumerate(cells):
        if parts is None:
            continue
        year, month, day = parts[:3]
        if parts.either_order and swapped:
            month, day = day, month
        try:
            when = date(year, month, day)
        except ValueError:
            under = f" with `date_order: {order}`" if order and parts.either_order else ""
            raise DateError(
                position,
                f"is no day of the calendar{under}; correct it, or list it under `missing_values`",
            ) from None
        if (year, month, day) not in _STAND_INS or when.isoformat() in real:
            days[position] = day_number(when)
    return days


def _parts(text: str) -> _Parts | None:
    if len(text) > _LONGEST:
        return None
    text = _WEEKDAY.sub("", " ".join(without_time(text.removeprefix("'")).lower().split()))
    if match := _EITHER_ORDER.fullmatch(text):
        return _Parts(int(match[3]), int(match[2]), int(match[1]), True, len(match[3]) == 2)
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            year, name = match["year"], match["month"]
            if (month := int(name) if name.isdigit() else _MONTHS.get(name)) is not None:
                return _Parts(int(year), month, int(match["day"]), short_year=len(year) == 2)
    return None


def _checked(position: int, text: str) -> _Parts | None:
    """None for a code."""
    if _CODE.fullmatch(text.lower()):
        return None
    if (parts := _parts(text)) is None:
        raise DateError(
            position,
            "is not a date; write whole dates, as in 2008-01-07, or list it under `missing_values`",
        )
    if parts.short_year:
        raise DateError(
            position,
            "has a year of two digits, which leaves its century open; save the dates with "
            "four-digit years",
        )
    known = parts.year in YEARS and not {parts.day, parts.month}.intersection(_UNKNOWN_PART)
    return parts if known else None


def _order_of(cells: list[_Parts | None]) -> str:
    """Only a number above 12 shows which of the two is the day."""
    dates = {i: parts for i, parts in enumerate(cells) if parts and parts[:3] not in _STAND_INS}
    open_order = {i: parts for i, parts in dates.items() if parts.either_order}
    day_first = [i for i, parts in open_order.items() if parts.day > 12 >= parts.month]
    month_first = [i for i, parts in open_order.items() if parts.month > 12 >= parts.day]
    doubtful = [i for i, p in open_order.items() if p.day != p.month and max(p.day, p.month) <= 12]
    if day_first and month_first:
        few, place = (month_first, "month") if day_first[len(month_first) :] else (day_first, "day")
        raise DateError(
            few[0],
            f"has the {place} first, and other dates of the column do not, so no `date_order` "
            "fits; write them all one way",
        )
    if doubtful and not (day_first or month_first):
        raise DateError(
            doubtful[0],
            "may have the day or the month first, and no other date of the column tells; set "
            "`date_order: dmy` or `date_order: mdy`, at the top level or for this column",
        )
    # A spreadsheet that expects the other order converts what it can, and leaves the rest as text.
    converted = [i for i, parts in dates.items() if not parts.either_order]
    swappable = [i for i in converted if dates[i].day <= 12]
    if (day_first or month_first) and not doubtful and len(swappable) == len(converted) > 2:
        raise DateError(
            converted[0],
            "is one of several dates whose day and month a spreadsheet seems to have swapped, as "
            "only days above 12 kept the other spelling; export the column again, or set "
            "`date_order` if the dates are right",
        )
    return "mdy" if month_first else "dmy"
