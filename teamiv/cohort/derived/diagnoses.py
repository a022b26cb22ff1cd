"""From each person's first matching record to cases, prevalent cases and years of follow-up."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.derived.formulas import DAYS_IN_A_YEAR
from teamiv.cohort.projection import Matrix
from teamiv.cohort.variables import marks
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.marks import Mark, merged
from teamiv.cohort.variables.variable import Variable
from teamiv.config.code_lists import code_range, plain_code
from teamiv.config.definition_words import source_name
from teamiv.config.definitions import PREVALENT, YEARS, Definition, Source, fixed_date
from teamiv.errors import InputError
from teamiv.io.dates import NO_DATE
from teamiv.io.notes import note, some


class Matches(NamedTuple):
    """What one source says of each person."""

    first: Matrix
    """The day of the earliest dated match; infinite where there is none."""
    undated: Mask
    """Who has a match with no usable date."""
    unknown: Mask
    """Whom the source does not cover."""
    found: set[str]
    """The entries of `codes` that match a record."""


class DatedRecords:
    """The records of one `code` and `date`, which any number of diagnoses may search.

    A block holds, for some records, their places among the people, the `codes` and the `days`.
    `rows` are the population's places among those people, or -1.
    """

    def __init__(
        self,
        codes: Sequence[str],
        days: Matrix,
        blocks: Iterable[Sequence[NDArray[Any]]],
        rows: NDArray[np.int64],
        unknown: Mask,
    ) -> None:
        self._sorted = sorted((plain_code(code), k) for k, code in enumerate(codes))
        self._days, self._blocks, self._rows, self._unknown = days, list(blocks), rows, unknown

    def matches(self, source: Source) -> Matches:
        numbers = {entry: self._numbers(entry) for entry in source.codes}
        wanted = np.zeros(len(self._sorted), bool)
        wanted[[k for own in numbers.values() for k in own]] = True
        # The last place is that of -1. It also takes the people whom the population lacks.
        size = int(self._rows.max()) + 2
        is_ours = np.isin(np.arange(size), self._rows)
        first, undated, seen = np.full(size, np.inf), np.zeros(size, bool), np.zeros_like(wanted)
        for people, codes, dates in self._blocks:
            # A date alone makes a case, so there an empty cell is no record.
            hits = np.flatnonzero(wanted[codes] if source.code else ~np.isnan(self._days[dates]))
            hits = hits[is_ours[np.minimum(people[hits].astype(np.int64), size - 1)]]
            days, persons = self._days[dates[hits]], people[hits]
            dated = days > NO_DATE
            np.minimum.at(first, persons[dated], days[dated])
            undated[persons[~dated]] = True
            if source.code:
                seen[codes[hits]] = True
        found = {entry for entry, own in numbers.items() if seen[own].any()}
        return Matches(first[self._rows], undated[self._rows], self._unknown, found)

    def _numbers(self, entry: str) -> list[int]:
        span = code_range(entry)
        low, high = (bisect_left(self._sorted, (t,)) for t in (span.first, span.last + "\uffff"))
        return [k for code, k in self._sorted[low:high] if span.holds(code)]


@dataclass(frozen=True)
class Diagnosis:
    name: str
    entry: Definition
    matches: list[Matches]
    start: Variable | None
    ends: list[Variable]
    """Dates, in the order of `end`."""

    def variables(self) -> dict[str, Variable]:
        """By the ending of their names."""
        self._check_sources()
        firsts = np.array([one.first for one in self.matches])
        first, size = firsts.min(axis=0), firsts.shape[1]
        unknown = np.any([one.unknown for one in self.matches], axis=0)
        any_undated = np.any([one.undated for one in self.matches], axis=0) & ~unknown
        end = np.fmin.reduce([np.full(size, np.inf), *(one.values for one in self.ends)])
        start = self.start.values if self.start else np.full(size, np.nan)

        seen = np.isfinite(first) & (first <= end) & ~unknown
        undated = any_undated & ~seen
        case = np.where(unknown | (undated & bool(self.ends)), np.nan, seen | undated)
        no_start = np.isnan(start) & ~unknown
        prevalent = np.where(unknown | undated | no_start, np.nan, seen & (first <= start))
        followed = (prevalent == 0) & np.isfinite(end)
        years = np.where(followed, np.where(seen, first, end) - start, np.nan) / DAYS_IN_A_YEAR

        told = self._remarks(first, start, end, undated, any_undated & seen)
        undated_in = np.argmax([one.undated for one in self.matches], axis=0)
        origin = np.where(seen, firsts.argmin(axis=0), undated_in)

        def sources(name: str, cases: Mask) -> list[Mark]:
            return [
                Mark(marks.SOURCE, name, cases & (origin == k), k) for k in range(len(self.matches))
            ]

        of_cases = sources(self.name, case == 1)
        not_at_risk = [
            Mark(marks.PREVALENT, f"With {self.name} at the start (prevalent)", prevalent == 1),
            Mark(marks.UNFOLLOWED, f"With {self.name} at an unknown date", undated),
            Mark(marks.UNFOLLOWED, f"Missing the start of follow-up for {self.name}", no_start),
        ]
        not_at_risk = [m for m in not_at_risk if m.kind == marks.PREVALENT or m.people.any()]
        endless = Mark(
            marks.WARNING,
            f"No date of `end` is known for {{people}}, who have no follow-up time for "
            f"{self.name}; add the last day that the records cover to `end`.",
            np.isinf(end) & ~unknown,
        )
        return {
            "": Variable(case, marks=told + of_cases + (not_at_risk if self.start else [])),
            PREVALENT: Variable(
                prevalent, marks=told + sources(self.name + PREVALENT, prevalent == 1)
            ),
            YEARS: Variable(years, marks=[*told, endless, *of_cases]),
        }

    def _check_sources(self) -> None:
        found = set().union(*(one.found for one in self.matches))
        listed = dict.fromkeys(code for source in self.entry.diagnoses for code in source.codes)
        if unmatched := [code for code in listed if code not in found]:
            note(f"Of the codes of {self.name}, nobody has a record of {some(unmatched)}.")
        for source, one in zip(self.entry.diagnoses, self.matches, strict=True):
            if not source.code and one.undated.mean() > 0.5:
                raise InputError(
                    f"most people have a stand-in or a code in {source_name(source)}, and each "
                    f"would be a case of {self.name}; if it means no diagnosis, list it under "
                    "that column's `missing_values`"
                )

    def _remarks(
        self, first: Matrix, start: Matrix, end: Matrix, undated: Mask, partly_dated: Mask
    ) -> list[Mark]:
        name, dates = self.name, filter(None, [self.start, *self.ends])
        fate = (
            "It cannot be told whether it came by the end of follow-up, so they are neither cases "
            "nor controls, and are left out."
            if self.ends
            else "They are cases, and are left out wherever the date matters."
        )
        if not any(source.date for source in self.entry.diagnoses) and not self.ends:
            undated = np.zeros_like(undated)  # the definition asks for no date
        warnings = {
            f"A record of {name} has no usable date for {{people}}. {fate}": undated,
            f"The end of follow-up for {name} is before its start for {{people}}, who are never at "
            "risk; check their dates.": end < start,
        }
        notes = {
            f"Beside a dated record of {name}, another has no usable date for {{people}}; the "
            "earliest dated one was used.": partly_dated
        }
        for when, variable in zip(self.entry.end, self.ends, strict=True):
            what = when if fixed_date(when) else f"the death or other end of follow-up in {when}"
            text = (
                f"The first record of {name} comes after {what} for {{people}}, and is not counted."
            )
            notes[text] = np.isfinite(first) & (first > variable.values)
        own = [Mark(marks.WARNING, *item) for item in warnings.items()]
        own += [Mark(marks.NOTE, *item) for item in notes.items()]
        inherited = [mark for one in dates for mark in one.marks if mark.passes_on]
        return merged([*inherited, *(mark for mark in own if mark.people.any())])
