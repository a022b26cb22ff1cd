"""Warn of a column's likely codes for no answer, and give the config line that settles it."""

import json
import re

import numpy as np

from teamiv.cohort.variables.codes import Tally, likely_codes, means_no_answer, plink_zero
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.errors import headcount, private
from teamiv.io.notes import note, warn
from teamiv.io.numbers import category_code, code_text, to_numbers


def warn_of_codes(
    name: str, variable: Variable, coding: Coding, missing: list[str], *, measured: bool
) -> None:
    """`missing` is what this column already counts as missing, which a new list must repeat.

    A `measured` column is an exposure or outcome.
    """
    listed = coding.missing_values
    if listed is not None and np.isnan(to_numbers(listed)).all():
        return  # the config says that no number is a code here
    values, counts = np.unique(variable.values[~np.isnan(variable.values)], return_counts=True)
    declared = set(map(category_code, coding.levels))
    codes = _by_name(variable) + _by_number(name, variable, Tally(values, counts), declared)
    settled = declared | set(map(category_code, coding.real_values))
    people = {code: int((variable.values == variable.value_of(code)).sum()) for code in codes}
    people = {code: count for code, count in people.items() if count and code not in settled}
    if not people:
        plain = variable.levels is None and "0" not in {*settled, *variable.names}
        if measured and plain and values.tolist() == [0, 1, 2]:
            note(
                f"{name} holds 0, 1 and 2 and was taken as a number; if 0 is PLINK's code for "
                "missing, list it under `missing_values`."
            )
        return
    shown = [_scalar(code) if n > 1 else private(_scalar(code)) for code, n in people.items()]
    drop, keep = (
        config_line(name, f"{key}: [{', '.join([*map(_scalar, before), *shown])}]")
        for key, before in (("missing_values", missing), ("real_values", coding.real_values))
    )
    used = "a measurement" if variable.levels is None else "a category"
    hint = " `teamiv check` shows what one person alone has." if min(people.values()) == 1 else ""
    warn(
        f"{name} holds {', '.join(shown)} for {headcount(sum(people.values()))}, "
        f"which looks like a code for no answer but was used as {used}. To leave it out, set "
        f"{drop}; if it is real, set {keep}.{hint}"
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
    if categorical:  # among measurements, a label rather confirms that a value is a code
        codes = [code for code in codes if code_text(code) not in variable.names]
    labelled = declared | set(variable.names)
    two_groups = labelled == {"1", "2"} or name.casefold() in ("sex", "gender")
    open_to_doubt = "0" not in labelled and (two_groups or not categorical)
    if open_to_doubt and plink_zero(tally.without(codes), two_groups=two_groups):
        codes = sorted([*codes, 0])
    return list(map(code_text, codes))
