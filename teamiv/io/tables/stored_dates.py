"""The dates of Stata, SAS, SPSS, R and Parquet, which count days or seconds from an origin."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from teamiv.io.limits import YEARS
from teamiv.io.tables.stored import cell

_DAY = 86_400
_NINES = re.compile(r"-?9{6,}\d")


class Clock(NamedTuple):
    origin: date
    ticks_in_a_day: int = 1


UNIX_DAYS, UNIX_SECONDS = Clock(date(1970, 1, 1)), Clock(date(1970, 1, 1), _DAY)
_FROM_1960 = date(1960, 1, 1)
_FORMATS = {
    "Stata": {
        r"%-?t?d.*": Clock(_FROM_1960),
        r"%-?t[cC](?![Hh]).*": Clock(_FROM_1960, 1000 * _DAY),
    },
    "SAS": {
        r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|[EB]8601D[TNZX]|IS8601D[TNZ])[\d.]*": Clock(
            _FROM_1960, _DAY
        ),
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(WEEK|WORD)DAT[EX]|NLDATE|EURDFD[DE]|(E|B|IS)8601DA)"
        r"[\d.]*": Clock(_FROM_1960),
    },
    "SPSS": {r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*": Clock(date(1582, 10, 14), _DAY)},
}


def clock_of(kind: str, display_format: str) -> Clock | None:
    """Only the format in which a package shows a column says that its numbers are dates."""
    for pattern, clock in _FORMATS[kind.removesuffix(" transport")].items():
        if re.fullmatch(pattern, display_format if kind == "Stata" else display_format.upper()):
            return clock
    return None


def date_cells(values: Iterable[Any], clock: Clock, zone: str = "") -> list[str]:
    """As YYYY-MM-DD, with any time of day. A number that is no plausible date stays a number.

    With a `zone`, the clock runs in UTC and the dates are those of that time zone.
    """
    local = None
    with suppress(KeyError, ValueError, OSError):
        local = ZoneInfo(zone) if zone else None
    origin = datetime.combine(clock.origin, datetime.min.time(), UTC)

    def text(value: Any) -> str:
        if value is None or not math.isfinite(value):  # R's `min` of no dates is Inf
            return ""
        if not _NINES.fullmatch(number := cell(value)):
            with suppress(OverflowError):
                seconds = math.floor(value * _DAY / clock.ticks_in_a_day)
                when = (origin + timedelta(seconds=seconds)).astimezone(local or UTC)
                # A day such as 9999-12-31 is a stand-in, and readers of dates know it as one.
                if when.year in YEARS or (when.month, when.day) in ((1, 1), (12, 31)):
                    return when.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
        return number

    known: dict[Any, str] = {}
    return [
        "" if value != value else known.get(value) or known.setdefault(value, text(value))
        for value in values
    ]


def from_local_midnights(seconds: list[float | None]) -> list[float | None]:
    """Move times to midnight in UTC, if all are the midnight of one unnamed time zone.

    R stores a date that was read as a time that way, and in summer it falls on the day before.
    """
    times = {value % _DAY for value in seconds if value is not None and math.isfinite(value)}
    offsets = [(time + _DAY / 2) % _DAY - _DAY / 2 for time in times]
    on_the_hour = all(offset % 900 == 0 and abs(offset) < _DAY / 2 for offset in offsets)
    if not offsets or not on_the_hour or max(offsets) - min(offsets) > 7200:
        return seconds
    return [value and (value + _DAY / 2) // _DAY * _DAY for value in seconds]
