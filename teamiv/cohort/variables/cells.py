"""The cells of the used columns of one phenotype file, and the ways in which they can be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.variables.coding import Column
from teamiv.cohort.variables.date_cells import are_dates, read_dates
from teamiv.cohort.variables.suspicion import warn_of_values
from teamiv.cohort.variables.variable import Need, Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.code_columns import columns_like
from teamiv.io.ids import People
from teamiv.io.numbers import to_numbers
from teamiv.io.tables.base import AnyTable, Labels
from teamiv.io.tables.packing import unpack


@dataclass(frozen=True)
class Cells:
    table: AnyTable
    lines: Sequence[int]
    packed: dict[str, list[str]]
    labels: dict[str, Labels]
    ids: set[str]
    """The names by which the config has asked for the ID column."""
    settings: PhenotypeSettings
    people: People
    chosen: Rows | None = None
    """In a table of visits, the rows of the first of `people`. The others have none."""

    def holds(self, name: str) -> bool:
        return name in self.packed

    def column(self, name: str) -> Column:
        """Of the chosen rows."""
        cells, lines = self._texts(name), self.lines
        if self.chosen is not None:
            lines = [lines[i] for i in self.chosen]
        return Column(name, cells, self.table, lines, self.people)

    def for_everyone(self, variable: Variable) -> Variable:
        """From the chosen rows to `people`."""
        if self.chosen is None:
            return variable
        rows = np.arange(len(self.people))
        return variable.take(np.where(rows < len(self.chosen), rows, -1))

    def read(self, name: str, need: Need) -> Variable:
        """As a formula sees it: dates, numbers, whether or not they are codes, or else text."""
        if need == "date" or are_dates(list(dict.fromkeys(self._texts(name)))):
            return self.dates(name, self.date_series(name))
        column, coding = self.column(name), self.settings.coding_of(name)
        missing = self.settings.missing_values_of(name)
        if need == "presence" and column.has_words(missing):
            coding = coding.model_copy(update={"categorical": True})
        variable = replace(column.interpret(coding, missing), names=self.labels[name].levels)
        if missing != []:
            warn_of_values(name, variable, "input", coding, column.missing_codes)
        if variable.levels and not np.isnan(numbers := to_numbers(variable.levels)).any():
            codes = np.nan_to_num(variable.values, nan=-1).astype(int)
            variable = Variable(np.append(numbers, np.nan)[codes], names=variable.names)
        return self.for_everyone(variable)

    def date_series(self, entry: str) -> dict[str, float]:
        """The day of each text in a column, or in all that fit a pattern and so share an order."""
        names = [entry] if self.holds(entry) else columns_like(entry, self.packed)
        first_column: dict[str, str] = {}
        for name in reversed(names):
            first_column |= dict.fromkeys(self._texts(name, every_row=True), name)
        texts = list(first_column)

        def where(position: int) -> str:
            name = first_column[texts[position]]
            line = self.lines[self._texts(name, every_row=True).index(texts[position])]
            return f"{self.table.path}, {self.table.unit} {line}, column {name!r}"

        days = read_dates(texts, self.settings.date_coding(entry), where)
        return dict(zip(texts, days.tolist(), strict=True))

    def dates(self, name: str, days: dict[str, float]) -> Variable:
        values = np.fromiter(map(days.__getitem__, self._texts(name)), float)
        return self.for_everyone(Variable(values, is_date=True))

    def codes(self, name: str) -> tuple[Any, dict[str, str]]:
        """The text of each of `people`, and the file's labels for those texts."""
        texts = self._texts(name)
        padded = texts + [""] * (len(self.people) - len(texts))
        return np.array(padded, object), self.labels[name].levels

    def _texts(self, name: str, *, every_row: bool = False) -> list[str]:
        if name in self.ids:
            raise InputError(f"{self.table.path}: {name!r} is the ID column; choose another column")
        cells = unpack(self.packed[name])
        return cells if every_row or self.chosen is None else [cells[i] for i in self.chosen]
