"""Covariate terms: `age^2`, `age:sex` and `PC1..PC10`. They are parsed, and never evaluated."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod

MAX_TERMS = 1_000
_POWER = re.compile(r"(.+?)\s*\^\s*([1-9])")
_RANGE = re.compile(r"(.*?)(?<!\d)(\d{1,9})(\D*?)\s*\.\.\s*(?:\1)?(\d{1,9})\3", re.ASCII)


@dataclass(frozen=True)
class Term:
    """A product of columns, each raised to a power."""

    factors: tuple[tuple[str, int], ...]

    @property
    def name(self) -> str:
        return ":".join(f"{column}^{k}" if k > 1 else column for column, k in self.factors)

    @property
    def columns(self) -> list[str]:
        return [column for column, _ in self.factors]


def plain_term(column: str) -> Term:
    return Term(((column, 1),))


def count_terms(text: str) -> int:
    """How many an entry stands for, without spelling them out."""
    return prod(len(_series(part)[1]) for part in text.split(":"))


def expand(text: str) -> list[Term]:
    """The terms that an entry stands for, unless a column has its name or they are too many."""
    parts = text.split(":")
    if not all(map(str.strip, parts)) or count_terms(text) > MAX_TERMS:
        return [plain_term(text)]
    options = [list(map(factor, numbers)) for factor, numbers in map(_series, parts)]
    return [Term(factors) for factors in product(*options)]


def _series(part: str) -> tuple[Callable[[int], tuple[str, int]], range]:
    """The column and power for each number of a range. A plain name is a range of one."""
    raised = _POWER.fullmatch(part.strip())
    base, power = (raised[1], int(raised[2])) if raised else (part.strip(), 1)
    span = _RANGE.fullmatch(base) if ".." in base else None
    if not span or not (numbers := range(int(span[2]), int(span[4]) + 1)):
        return lambda _: (base, power), range(1)
    return lambda number: (f"{span[1]}{number:0{len(span[2])}}{span[3]}", power), numbers
