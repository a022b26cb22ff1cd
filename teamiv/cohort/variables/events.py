"""Which value of a two-valued column is the event."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.variables.phenotypes import PhenotypeFile, values_in
from teamiv.cohort.variables.suspicion import config_line
from teamiv.cohort.variables.variable import Variable, spelling
from teamiv.config.answers import NO, YES, answer
from teamiv.config.people import Coding
from teamiv.errors import InputError, private
from teamiv.io.notes import some, warn
from teamiv.io.numbers import category_code, to_number, to_numbers

_NAMES_NO_EVENT = re.compile(r"(?<![a-z])(cens(or(ed|ing)?)?|cnsr|alive|survived)(?![a-z])")


@dataclass(frozen=True)
class TwoValued:
    indicator: NDArray[np.float64]
    """1 for the event, and 0 for the other value."""
    event: str
    other: str
    """Empty if everyone has the event."""

    @property
    def variable(self) -> Variable:
        return Variable(self.indicator, [self.other, self.event])

    @property
    def coded(self) -> str:
        return f"1 for {self.event}" + (f" and 0 for {self.other}" if self.other else "")


def two_valued(
    name: str, variable: Variable, files: list[PhenotypeFile], coding: Coding
) -> TwoValued:
    """Code the analysed people's values. Where they show only one, `files` may tell the pair."""
    if (count := len(variable.distinct())) > 2:
        shown = f" ({private(some(variable.texts()))})" if count < 10 else ""
        raise InputError(
            f"{name} must have two values, for the event and for its absence, but has {count:,}"
            f"{shown}; list codes for no answer under `missing_values`, or pick two with `where`"
        )
    levels = variable.texts()
    seen = levels if count == 2 else values_in(files, name)
    if len(seen) == 2:
        levels = seen
    if coding.event is None:
        event = _usual_event(name, levels)
    else:
        event = spelling(coding.event, seen, variable.names)
        if len(seen) > 1 and event not in seen:
            raise InputError(
                f"`event` is {coding.event!r} for {name}, whose values are {private(some(seen))}; "
                "name one of them"
            )
    other = next((level for level in levels if level != event), "")
    if coding.event is None and other:
        _warn_if_reversed(name, event, other, variable.names, coding)
    return TwoValued((variable.values == variable.value_of(event)) * 1.0, event, other)


def _usual_event(name: str, levels: list[str]) -> str:
    """The larger of two numbers, or the word for yes."""
    if levels in (["0"], ["1"]):
        return "1"
    if len(levels) == 2 and not np.isnan(to_numbers(levels)).any():
        return max(levels, key=to_number)
    answers = [answer(level) for level in levels]
    if sorted(answers) in ([YES], [NO, YES]):
        return levels[answers.index(YES)]
    if answers == [NO]:
        return YES
    raise InputError(
        f"an exposure or outcome must be numbers or yes/no, and the values of {name} "
        f"({private(some(levels))}) do not say which is the event; name it with "
        f"{config_line(name, 'event: ...')}"
    )


def _warn_if_reversed(
    name: str, event: str, other: str, file_names: dict[str, str], coding: Coding
) -> None:
    names = file_names | {category_code(code): text for code, text in coding.levels.items()}
    of_event, of_other = (answer(names.get(level, "")) for level in (event, other))
    if of_event != of_other and (of_event == NO or of_other == YES):
        warn(
            f"{name} counts {event} as the event, but by the names of its levels {other} means Yes "
            f"and {event} means No, which reverses the effect's sign. Settle it with "
            f"{config_line(name, f'event: {other}')}."
        )
    elif not (of_event or of_other or answer(event)) and _NAMES_NO_EVENT.search(name.casefold()):
        warn(
            f"{name} counts {event} as the event, but by the column's name {event} may mean that "
            f"there was none. Settle it with {config_line(name, f'event: {other}')} or "
            f"`event: {event}`."
        )
