"""Covariate terms: `age^2`, `age:sex` and `PC1..PC10`. They are parsed, and never evaluated."""

import re
from dataclasses import dataclass
from itertools import product
from math import prod

_MAX_TERMS = 1_000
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


def expand(text: str) -> list[Term]:
    """The terms that an entry stands for, unless a column has its name."""
    parts = [part.strip() for part in text.split(":")]
    options = [_factors(part) for part in parts]
    if not all(parts) or prod(map(len, options)) > _MAX_TERMS:
        return [plain_term(text)]
    return [Term(factors) for factors in product(*options)]


def _factors(part: str) -> list[tuple[str, int]]:
    raised = _POWER.fullmatch(part)
    base, power = (raised[1], int(raised[2])) if raised else (part, 1)
    return [(column, power) for column in _series(base) or [base]]


def _series(text: str) -> list[str]:
    if ".." not in text or not (found := _RANGE.fullmatch(text)):
        return []
    stem, first, ending, last = found.groups()
    numbers = range(int(first), int(last) + 1)
    if len(numbers) > _MAX_TERMS:
        return []
    return [f"{stem}{number:0{len(first)}}{ending}" for number in numbers]
