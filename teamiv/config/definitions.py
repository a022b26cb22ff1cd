"""The config keys that derive a variable from others, and what each such variable needs."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from fnmatch import fnmatchcase
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, field_validator, model_validator

from teamiv.config.base import Location, Name, Names, OneOrMore, Settings
from teamiv.config.code_lists import code_range
from teamiv.config.formulas import parse

PREVALENT, YEARS = "_prevalent", "_years"
"""The endings of the two further variables that a diagnosis gives."""

DateOrder = Literal["dmy", "mdy"]


def fixed_date(text: str) -> date | None:
    """None for the name of a column."""
    if not re.fullmatch(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\w+\3\d{4})([ T]\d\d:.*)?", text):
        return None
    try:
        return date.fromisoformat(text[:10])
    except ValueError:
        raise ValueError(f"write {text!r} as a day of the calendar, as in 2022-10-31") from None


def _as_text(given: Any) -> Any:
    return given.isoformat() if isinstance(given, date) else given


def _column_or_date(text: str) -> str:
    return day.isoformat() if (day := fixed_date(text)) else text


When = Annotated[Name, BeforeValidator(_as_text), AfterValidator(_column_or_date)]
"""A column of dates, or one date for everyone."""


class Source(Settings):
    """One place in which a diagnosis may be recorded."""

    file: Location | None = None
    """A table with a row for each record. Without it, the columns are the phenotype files'."""
    code: Name | None = None
    """The column of the codes, or a pattern for a series of columns."""
    date: Name | None = None
    """The column of their dates, or a pattern. With no `code`, a date alone means a case."""
    codes: Names = []
    """The codes that count, each with its subcodes, and ranges such as I21..I23."""

    @field_validator("codes")
    @classmethod
    def _are_codes(cls, codes: list[str]) -> list[str]:
        for entry in codes:
            code_range(entry)
        return codes

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.code and not self.date:
            raise ValueError("name its columns: `code` with `codes` and `date`, or `date` alone")
        if bool(self.code) != bool(self.codes):
            raise ValueError(
                "`code` names the column and `codes` lists those that count; give both"
            )
        return self

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.code, self.date) if name]


class Definition(Settings):
    """How a variable that no file holds is derived."""

    formula: Name | None = None
    """Computes it from columns and other variables, as in mean(sbp_1, sbp_2) + 15 * bp_drugs."""
    diagnoses: Annotated[list[Source], OneOrMore] = []
    """Makes it 1 for someone with a match in any of these sources, and else 0."""
    start: When | None = None
    """With `diagnoses`: when follow-up begins. A case on or before it is prevalent."""
    end: Annotated[list[When], OneOrMore] = []
    """With `diagnoses`: follow-up ends at the earliest of these columns and dates."""

    @field_validator("formula")
    @classmethod
    def _parses(cls, formula: str | None) -> str | None:
        if formula:
            parse(formula)
        return formula

    @model_validator(mode="after")
    def _has_one_definition(self) -> Self:
        if self.formula and self.diagnoses:
            raise ValueError("it has both `formula` and `diagnoses`; keep one")
        if (self.start or self.end) and not self.diagnoses:
            raise ValueError("`start` and `end` need `diagnoses`; add that")
        return self

    @property
    def is_defined(self) -> bool:
        return bool(self.formula or self.diagnoses)


class Definitions:
    """Which variables are derived, and from what. `entry` gives the settings of any name."""

    def __init__(self, entry: Callable[[str], Definition]) -> None:
        self.entry = entry

    def diagnosis_of(self, name: str) -> tuple[str, str] | None:
        """The variable with `diagnoses` that gives this name, and the ending that it adds."""
        if self.entry(name).is_defined:
            return (name, "") if self.entry(name).diagnoses else None
        for ending in (PREVALENT, YEARS):
            if name.lower().endswith(ending):
                entry = self.entry(base := name[: -len(ending)])
                if entry.start and (entry.end or ending == PREVALENT):
                    return base, ending
        return None

    def is_derived(self, name: str) -> bool:
        return self.entry(name).is_defined or self.diagnosis_of(name) is not None

    def inputs(self, name: str) -> list[str]:
        """The variables, phenotype columns and patterns that its own definition names."""
        entry = self.entry(name)
        if entry.formula:
            return parse(entry.formula).names
        if not entry.diagnoses:
            return [diagnosis[0]] if (diagnosis := self.diagnosis_of(name)) else []
        columns = [c for source in entry.diagnoses if not source.file for c in source.columns]
        return columns + [
            when for when in (entry.start, *entry.end) if when and not fixed_date(when)
        ]

    def needed(self, names: Iterable[str]) -> list[str]:
        """These and all that they come from, each after its inputs. A cycle is a ValueError."""
        graph: dict[str, list[str]] = {}
        waiting = list(names)
        for name in waiting:
            if name not in graph:
                graph[name] = self.inputs(name)
                waiting += graph[name]
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise ValueError(
                f"`variables.{cycle[0]}` is defined from itself, in the cycle {' → '.join(cycle)}; "
                "give a derived variable a name that none of its inputs has"
            ) from None

    def derived(self, names: Iterable[str]) -> list[str]:
        return list(filter(self.is_derived, self.needed(names)))

    def columns(self, names: Iterable[str]) -> list[str]:
        """The phenotype columns and patterns that the derived ones among these come from."""
        inputs = (column for name in self.derived(names) for column in self.inputs(name))
        return [column for column in dict.fromkeys(inputs) if not self.is_derived(column)]

    def sources(self, names: Iterable[str]) -> list[Source]:
        return [source for name in self.needed(names) for source in self.entry(name).diagnoses]

    def with_settings(self, names: Iterable[str], entries: Iterable[str]) -> list[str]:
        """All names whose settings bear on these. `entries` are those that have any."""
        needed = self.needed(names)
        columns = [column for source in self.sources(needed) for column in source.columns]
        patterns = [column.lower() for column in set(columns) if set("*?[") & set(column)]
        members = (e for e in entries if any(fnmatchcase(e.lower(), p) for p in patterns))
        plain = (name for name in members if not self.is_derived(name))
        return list(dict.fromkeys([*needed, *columns, *plain]))

    def is_computed_from(self, name: str, other: str) -> bool:
        """Whether formulas alone lead from the other to this one."""
        formulas = Definitions(lambda n: self.entry(n) if self.entry(n).formula else Definition())
        return other.lower() in (earlier.lower() for earlier in formulas.needed([name])[:-1])
