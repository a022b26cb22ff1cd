"""Warn of a column's likely codes for no answer, and give the config line that settles it."""

import json
import re

import numpy as np

from teamiv.cohort.variables.codes import Tally, likely_codes, means_no_answer, plink_zero
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.io.notes import counted, note, warn
from teamiv.io.numbers import category_code, code_text, to_numbers


def warn_of_codes(
    name: str, variable: Variable, coding: Coding, missing: list[str], *, measured: bool
) -> None:
    """`missing` is what this column already counts as missing, which a new list must repeat.

    A `measured` column is an exposure or outcome.
    """
    own = coding.missing_values
    if own is not None and np.isnan(to_numbers(own)).all():
        return  # the config says that no number is a code here
    values, counts = np.unique(variable.values[~np.isnan(variable.values)], return_counts=True)
    declared = set(map(category_code, coding.levels))
    codes = _by_name(variable) + _by_number(name, variable, Tally(values, counts), declared)
    people = {code: int((variable.values == variable.value_of(code)).sum()) for code in codes}
    people = {code: count for code, count in people.items() if count and code not in declared}
    if not people:
        if measured and values.tolist() == [0, 1, 2] and variable.levels is None:
            note(
                f"{name} holds 0, 1 and 2 and was taken as a number; if 0 is PLINK's code for "
                "missing, list it under `missing_values`."
            )
        return
    named = [code for code, count in people.items() if count > 1]  # never one person's value
    parts = named + ["a further value" if named else "a value"] * (len(named) < len(people))
    used = "a measurement" if variable.levels is None else "a category"
    drop, keep = (
        config_line(name, f"missing_values: [{', '.join(map(_scalar, listed))}]")
        for listed in ([*missing, *named], [text for text in missing if text != "-9"])
    )
    rest = "" if len(named) == len(people) else ", adding each such value"
    warn(
        f"{name} holds {', '.join(parts)} for {counted(sum(people.values()), 'person', 'people')}, "
        f"which looks like a code for no answer but was used as {used}. To leave it out, set "
        f"{drop}{rest}; if it is real, set {keep}."
    )


def config_line(name: str, setting: str) -> str:
    return f"`variables: {{{_scalar(name)}: {{{setting}}}}}`"


def _scalar(text: str) -> str:
    """As YAML needs it inside brackets."""
    plain = re.fullmatch(r"-?[\w.][\w./-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)


def _by_name(variable: Variable) -> list[str]:
    """The levels whose own text, or whose label in the file, says that there was no answer."""
    words = {level: level for level in variable.levels or ()} | variable.names
    # A label NONE is an answer, as in a count of drinks; plink2 writes no labels.
    return [
        code
        for code, word in words.items()
        if means_no_answer(word if word == code else word.lower())
    ]


def _by_number(name: str, variable: Variable, tally: Tally, declared: set[str]) -> list[str]:
    categorical = variable.levels is not None
    if categorical:
        numbers = to_numbers([variable.text(value) for value in tally.values])
        if np.isnan(numbers).any():
            return []
        order = np.argsort(numbers)
        tally = Tally(numbers[order], tally.counts[order])
    codes = likely_codes(tally, familiar_only=categorical)
    labelled = declared | set(variable.names)
    two_groups = labelled == {"1", "2"} or name.casefold() in ("sex", "gender")
    if (two_groups or not categorical) and plink_zero(tally.without(codes), two_groups=two_groups):
        codes = sorted([*codes, 0])
    return [text for text in map(code_text, codes) if text not in variable.names]
