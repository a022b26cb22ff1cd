"""Compute the derived variables of an analysis from the cells of its phenotype files."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

import numpy as np

from teamiv.cohort.derived.diagnoses import DatedRecords, Diagnosis
from teamiv.cohort.derived.formulas import evaluate
from teamiv.cohort.derived.population import Population
from teamiv.cohort.derived.record_files import readers_of
from teamiv.cohort.projection import Matrix
from teamiv.cohort.variables.cells import Cells
from teamiv.cohort.variables.date_cells import read_dates, without_stand_ins
from teamiv.cohort.variables.filters import check_values, meets
from teamiv.cohort.variables.phenotypes import combine
from teamiv.cohort.variables.suspicion import warn_of_values
from teamiv.cohort.variables.variable import Need, Variable
from teamiv.config.definitions import Source, fixed_date
from teamiv.config.people import PhenotypeSettings
from teamiv.config.record_files import record_key
from teamiv.errors import InputError, headcount
from teamiv.findings import Finding
from teamiv.io.code_columns import Numbering, columns_like, dates_of_codes, listed_codes, paired
from teamiv.io.dates import day_number
from teamiv.io.notes import gathering_notes, note, tell, warn
from teamiv.io.text import caseless

_T = TypeVar("_T")
_Key = tuple[object, ...]
"""Of something remembered. That of a variable starts with its name."""


class Deriver:
    """It remembers what it has read and computed, for the many outcomes that may share it."""

    def __init__(self, files: list[Cells], settings: PhenotypeSettings) -> None:
        self._files, self._settings, self._definitions = files, settings, settings.definitions
        self._header = [name for cells in files for name in cells.table.names]
        self._readers = readers_of(settings.record_files.values())
        self._known: dict[_Key, tuple[Any, list[Finding]]] = {}

    def in_files(self, name: str, role: str) -> dict[int, Variable]:
        """A derived variable for the people of enough files to cover everyone, by their number."""
        for earlier in self._definitions.derived([name]):  # in order, so that nothing recurses
            self._derived(earlier)
            if caseless(earlier) in self._caseless_header:
                note(f"{earlier} follows its definition; the column of that name was not used.")
        variable = self._once((name, "as", role), partial(self._in_role, name, role))
        population = self._population
        return {k: population.in_file(k, variable) for k in population.adding}

    def forget(self, names: Collection[str]) -> None:
        """Free the memory of derived variables that will not be asked for again."""
        self._known = {key: kept for key, kept in self._known.items() if key[0] not in names}

    def _in_role(self, name: str, role: str) -> Variable:
        variable, coding = self._derived(name), self._settings.coding_of(name)
        condition = self._settings.where.get(name)
        if variable.is_date and not (
            role == "filter" and condition and condition.missing is not None
        ):
            raise InputError(
                f"the formula of {name} gives a date, which only other definitions can use; make "
                "it a number with years(from, to), or compare it with another date"
            )
        allowed = variable = variable.as_categories() if coding.categorical else variable
        if condition:
            check_values(name, variable, condition)
            allowed = variable.take(np.flatnonzero(meets(name, variable, condition)))
        if coding.formula:
            warn_of_values(name, allowed, role, coding, None)
        return replace(variable, is_derived=True)

    @property
    def _population(self) -> Population:
        people = [cells.people for cells in self._files]
        return self._once((None, "population"), lambda: Population(people, self._settings))

    @cached_property
    def _caseless_header(self) -> set[str]:
        return set(map(caseless, self._header))

    def _once(self, key: _Key, compute: Callable[[], _T]) -> _T:
        """Whoever asks again is told the same notes."""
        if key not in self._known:
            with gathering_notes(log=False) as notes:
                self._known[key] = compute(), notes
        result, notes = self._known[key]
        tell(notes)
        return result

    def _derived(self, name: str) -> Variable:
        if diagnosis := self._definitions.diagnosis_of(name):
            base, ending = diagnosis
            return self._once((base, "diagnosis"), partial(self._diagnosis, base))[ending]
        return self._once((name, "formula"), partial(self._formula, name))

    def _formula(self, name: str) -> Variable:
        formula = self._settings.coding_of(name).formula or ""
        for word in re.split(r"""`[^`]*`|"[^"]*"|'[^']*'|[\s(),]""", formula):
            is_name = re.fullmatch(r"[^\W\d][\w.]*|\d?", word)
            if not is_name and caseless(word) in self._caseless_header:
                warn(
                    f"In the formula of {name}, {word} was read as a number or as arithmetic, but "
                    "a column has that name. Put it in backticks if you mean the column."
                )
        return evaluate(name, formula, len(self._population), self._input)

    def _input(self, name: str, need: Need) -> Variable:
        coding = self._settings.coding_of(name)
        if need == "value" and (coding.scale != 1 or coding.transform or coding.event):
            note(f"Formulas see {name} before its `scale`, `transform` and `event` are applied.")
        if self._definitions.is_derived(name):
            return self._derived(name)
        return self._once((name, need), lambda: without_stand_ins(name, self._column(name, need)))

    def _column(self, name: str, need: Need, series: str = "") -> Variable:
        """For everyone. `series` is the pattern that settles how a column of dates is read."""
        parts = []
        for cells, rows in self._holders(name):
            if series:
                days = self._once((cells.table.path, series), partial(cells.date_series, series))
                parts.append(cells.dates(name, days).take(rows))
            else:
                parts.append(cells.read(name, need).take(rows))
        return reduce(partial(self._agreeing, name), parts)

    def _holders(self, name: str) -> list[tuple[Cells, Any]]:
        pairs = zip(self._files, self._population.rows, strict=True)
        return [(cells, rows) for cells, rows in pairs if cells.holds(name)]

    def _agreeing(self, name: str, first: Variable, second: Variable) -> Variable:
        variable, conflicts = combine(first, second)
        if conflicts:
            files = " and ".join(str(cells.table.path) for cells, _ in self._holders(name))
            raise InputError(
                f"{files} both hold {name!r}, with different values for {headcount(conflicts)}; "
                "rename or delete one column"
            )
        return variable

    def _dates(self, when: str) -> Variable:
        if day := fixed_date(when):
            return Variable(np.full(len(self._population), float(day_number(day))), is_date=True)
        variable = self._input(when, "date")
        if not variable.is_date and not np.isnan(variable.values).all():
            raise InputError(
                f"a diagnosis takes dates from {when}, whose definition gives none; correct it"
            )
        return variable

    def _diagnosis(self, name: str) -> dict[str, Variable]:
        entry, matches = self._settings.coding_of(name), []
        for source in entry.diagnoses:
            read = self._in_record_file if source.file else self._in_columns
            records = self._once(
                (None, source.file, source.code, source.date), partial(read, source)
            )
            matches.append(records.matches(source))
        start = self._dates(entry.start) if entry.start else None
        diagnosis = Diagnosis(name, entry, matches, start, list(map(self._dates, entry.end)))
        used = {other.lower() for other in self._settings.coding}
        return {end: v for end, v in diagnosis.variables().items() if (name + end).lower() in used}

    def _in_record_file(self, source: Source) -> DatedRecords:
        read = self._readers[record_key(source.file or "")]()
        tell(read.notes)
        people = read.content.people
        own = next(
            r for r in read.content.records if (r.code, r.date) == (source.code, source.date)
        )
        days = read_dates(
            own.dates,
            self._settings.date_coding(source.date or ""),
            lambda position: f"{source.file}, {own.first_seen[position]}",
        )
        if not source.code and any(np.isnan(days[dates]).any() for _, _, dates in own.blocks):
            warn(
                f"Some rows of {source.file} have no {source.date}. As a date alone makes a case, "
                "they were taken for no diagnosis; if each row is a diagnosis, also give `code`."
            )
        rows = self._once((None, source.file), partial(self._population.rows_in_records, people))
        return DatedRecords(own.codes, days, own.blocks, rows, np.zeros(len(rows), bool))

    def _in_columns(self, source: Source) -> DatedRecords:
        size, codes, date = len(self._population), Numbering(), source.date or ""

        def column(name: str) -> Matrix:
            if self._definitions.is_derived(name):
                return self._dates(name).values
            return self._column(name, "date", date).values

        derived = [date] if self._definitions.is_derived(date) else []
        pairs = paired(source.code, source.date, self._header + derived)
        found: list[tuple[Any, Any, Matrix]] = []
        for pair in pairs:
            if not pair.code:
                rows = np.flatnonzero(~np.isnan(days := column(pair.dates[0])))
                found.append((rows, np.zeros_like(rows), days[rows]))
            for cells, at in self._holders(pair.code) if pair.code else ():
                texts, labels = cells.codes(pair.code or "")
                rows, places, numbers = listed_codes(np.append(texts, "")[at], codes, labels)
                found.append((rows, numbers, dates_of_codes(pair, rows, places, column, np.nan)))
        people, numbers, days = map(np.concatenate, zip(*found, strict=True))
        block = people, numbers, np.arange(len(days))
        uncovered = self._uncovered(source.code or date, people)
        return DatedRecords(list(codes), days, [block], np.arange(size), uncovered)

    def _uncovered(self, entry: str, with_record: Any) -> Any:
        """Who is not in the source's file, unless that file lists only people with a record."""
        holders = [one for name in columns_like(entry, self._header) for one in self._holders(name)]
        files = {cells.table.path.name: rows for cells, rows in holders}
        size = len(self._population)
        absent = np.all([rows < 0 for rows in files.values()] or [np.zeros(size, bool)], axis=0)
        if not absent.any():
            return absent
        only_records = len(np.unique(with_record)) == size - absent.sum()
        fate = (
            "Everyone in it has an entry, so the others were taken to have no diagnosis there."
            if only_records
            else "Their diagnoses are missing; if that means none, name it as the source's `file`."
        )
        note(f"{' and '.join(files)}, which holds {entry}, lacks {headcount(absent.sum())}. {fate}")
        return absent & (not only_records)


def input_columns(
    settings: PhenotypeSettings, names: Iterable[str], header: list[str]
) -> dict[str, list[str]]:
    """For each name or pattern that derived variables among `names` need, the columns that fit."""
    definitions, names = settings.definitions, list(names)
    series = {c for source in definitions.sources(names) if not source.file for c in source.columns}
    found = {entry: columns_like(entry, header) for entry in definitions.columns(names)}
    return {
        entry: columns if entry in series or columns == [entry] else []
        for entry, columns in found.items()
    }
