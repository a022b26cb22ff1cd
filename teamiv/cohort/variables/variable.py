"""One phenotype, once its cells are understood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.variables.marks import Mark
from teamiv.io.numbers import category_code, code_text, to_number
from teamiv.io.text import caseless

Need = Literal["value", "date", "presence"]
"""What is wanted of a column: whatever it holds, dates, or only who has a value."""


@dataclass(frozen=True)
class Variable:
    """Numbers before `scale`, or positions in `levels`; NaN where missing."""

    values: NDArray[np.float64]
    levels: list[str] | None = None
    names: dict[str, str] = field(default_factory=dict)
    """What the file itself calls each code."""
    label: str = ""
    """What the file itself calls the column."""
    is_date: bool = False
    """If so, the values are days since 1970."""
    is_derived: bool = False
    marks: list[Mark] = field(default_factory=list)

    def take(self, rows: NDArray[np.int64]) -> "Variable":
        """The values at `rows`, where -1 gives a missing one."""
        marks = [mark.take(rows) for mark in self.marks]
        return replace(self, values=np.append(self.values, np.nan)[rows], marks=marks)

    def as_categories(self) -> "Variable":
        if self.levels is not None:
            return self
        distinct = self.distinct()
        codes = np.where(np.isnan(self.values), np.nan, np.searchsorted(distinct, self.values))
        return replace(self, values=codes, levels=self.texts())

    def distinct(self) -> NDArray[np.float64]:
        return np.unique(self.values[~np.isnan(self.values)])

    def text(self, value: float) -> str:
        """One of `values` as the file would write it."""
        return code_text(value) if self.levels is None else self.levels[int(value)]

    def texts(self) -> list[str]:
        """Each distinct value, in order."""
        return [self.text(value) for value in self.distinct()]

    def value_of(self, text: str) -> float:
        """What stands in `values` for a text of the config; NaN if nothing can."""
        if self.levels is None:
            return to_number(spelling(text, [], self.names))
        level = spelling(text, self.levels, self.names)
        return self.levels.index(level) if level in self.levels else math.nan


def spelling(text: str, levels: Sequence[str], names: dict[str, str]) -> str:
    """The level that a text of the config means: by its code, in any case, or by its name."""
    code = category_code(text)
    for exact in (text, code):
        if exact in levels or exact in names:
            return exact
    words = [*zip(levels, levels, strict=True), *names.items()]
    return next((level for level, word in words if caseless(word) == caseless(code)), code)
