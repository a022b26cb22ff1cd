"""One phenotype, once its cells are understood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from teamiv.io.numbers import category_code, code_text, to_number
from teamiv.io.text import caseless


@dataclass(frozen=True)
class Variable:
    """Numbers before `scale`, or positions in `levels`; NaN where missing."""

    values: NDArray[np.float64]
    levels: list[str] | None = None
    names: dict[str, str] = field(default_factory=dict)
    """What the file itself calls each code."""
    label: str = ""
    """What the file itself calls the column."""

    def take(self, rows: NDArray[np.int64]) -> "Variable":
        """The values at `rows`, where -1 gives a missing one."""
        return replace(self, values=np.append(self.values, np.nan)[rows])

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
