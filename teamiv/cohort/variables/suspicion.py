"""Warn of what a column's values may not mean, and give the config line that settles it."""

import json
import re

import numpy as np

from teamiv.cohort.variables.codes import Tally, likely_codes, means_no_answer, plink_zero
from teamiv.cohort.variables.extremes import far_values, two_units
from teamiv.cohort.variables.groups import are_groups, may_be_groups
from teamiv.cohort.variables.spellings import abbreviated, twins
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Coding
from teamiv.errors import headcount, private
from teamiv.io.notes import note, warn
from teamiv.io.numbers import category_code, code_text, to_numbers

_NOT_MEASUREMENTS = ("filter", "strata", "cluster", "input")
"""An input of a formula is judged by the result, as the formula may be what mends it."""
_IN_GROUPS_BY_NATURE = re.compile(
    r"testo|estradiol|(?<!\d)308[05]0(?!\d)|(?<![a-z])(pc|pca|ev|mds)[_.]?\d|(?<!\d)22009(?!\d)"
)
"""Sex hormones and principal components, by their names or UK Biobank's fields."""


def warn_of_values(
    name: str, variable: Variable, role: str, coding: Coding, missing: list[str] | None
) -> None:
    """Of codes for no answer, other units, far values, and the codes of groups as a slope.

    `missing` is as for `warn_of_codes`, or None if the column can hold no such codes.
    """
    tally, measured = _tally(variable), role in ("exposure", "outcome")
    numeric = variable.levels is None
    groups = numeric and not measured and coding.categorical is None and are_groups(name, tally)
    if numeric and role == "covariate" and coding.categorical is None and not coding.formula:
        _warn_of_slope(name, tally, coding, groups)
    if numeric and not groups and role not in _NOT_MEASUREMENTS:
        groups = _warn_of_extremes(name, tally, coding)
    if variable.levels and (coding.levels or not coding.categorical):
        _warn_of_spellings(name, variable.texts(), coding)
    if missing is not None:
        warn_of_codes(name, variable, coding, missing, measured=measured, in_groups=groups)


def _tally(variable: Variable) -> Tally:
    return Tally(*np.unique(variable.values[~np.isnan(variable.values)], return_counts=True))


def _warn_of_spellings(name: str, levels: list[str], coding: Coding) -> None:
    """A bare `categorical: true` settles it, and so do `levels` that name both."""
    for pair in filter(None, [twins(levels), *abbreviated(levels)]):
        if not set(pair) <= set(coding.levels):
            warn(
                f"{name} holds both {private(' and '.join(pair))}, which may mean the same but "
                "were kept apart. Write them one way, or name both under `levels` if they differ."
            )
            return


def _warn_of_slope(name: str, tally: Tally, coding: Coding, groups: bool) -> None:
    as_groups, as_slope = (config_line(name, f"categorical: {word}") for word in ("true", "false"))
    if groups:
        warn(
            f"The {len(tally):,} values of {name} look like the codes of groups, but it "
            "was fitted as one slope, which does not adjust for the groups. To fit them as "
            f"categories, set {as_groups}; if it is a quantity, set {as_slope}."
        )
    elif may_be_groups(tally) and not coding.transform and coding.scale == 1:
        numbered = tally.values[0] in (0, 1) and tally.values[-1] <= len(tally) + 2
        if len(tally) <= (30 if numbered else 10):
            note(
                f"The covariate {name} has {len(tally)} whole values, and was fitted as one slope. "
                f"If they are the codes of groups, set {as_groups}."
            )


def _warn_of_extremes(name: str, tally: Tally, coding: Coding) -> bool:
    """Whether its values fall into two groups."""
    if coding.real_extremes:
        return True
    if _IN_GROUPS_BY_NATURE.search(name.lower()):
        return False
    tally = tally.without(to_numbers(coding.real_values).tolist())
    if_real = f"If they are real, set {config_line(name, 'real_extremes: true')}."
    if found := two_units(tally.without(likely_codes(tally, familiar_only=True))):
        people, ratio = found
        warn(
            f"{name} may hold two units: its values fall into two groups, one about "
            f"{float(f'{ratio:.2g}'):,g} times the other, with {headcount(people)} in the smaller. "
            f"Convert them with a `formula`, such as ifelse(x < 3, 100 * x, x). {if_real}"
        )
        return True
    # Repeated ones have the warning about codes.
    low, high = far_values(tally.without(likely_codes(tally)))
    sides = [f"up to {private(f'{value:.4g}')}" for value in low.values[-1:]]
    sides += [f"from {private(f'{value:.4g}')}" for value in high.values[:1]]
    if sides:
        warn(
            f"{name} is far from all other values for {headcount(low.n + high.n)} "
            f"({' and '.join(sides)}), as errors, codes and other units are. To leave them out, "
            f"give it a range under `where`, or make them NA with a `formula`. {if_real}"
        )
    return False


def warn_of_codes(
    name: str,
    variable: Variable,
    coding: Coding,
    missing: list[str],
    *,
    measured: bool,
    in_groups: bool = False,
) -> None:
    """`missing` is what this column already counts as missing, which a new list must repeat.

    A `measured` column is an exposure or outcome. Where values lie `in_groups`, one that is apart
    from the rest is no sign of a code.
    """
    listed = coding.missing_values
    if listed is not None and np.isnan(to_numbers(listed)).all():
        return  # the config says that no number is a code here
    tally, declared = _tally(variable), set(map(category_code, coding.levels))
    codes = _by_name(variable) + _by_number(name, variable, tally, declared, in_groups)
    settled = declared | set(map(category_code, coding.real_values))
    people = {code: int((variable.values == variable.value_of(code)).sum()) for code in codes}
    people = {code: count for code, count in people.items() if count and code not in settled}
    if not people:
        plain = variable.levels is None and "0" not in {*settled, *variable.names}
        if measured and plain and tally.values.tolist() == [0, 1, 2]:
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


def _by_number(
    name: str, variable: Variable, tally: Tally, declared: set[str], in_groups: bool
) -> list[str]:
    categorical = variable.levels is not None
    if categorical:
        numbers = to_numbers([variable.text(value) for value in tally.values])
        if np.isnan(numbers).any():
            return []
        order = np.argsort(numbers)
        tally = Tally(numbers[order], tally.counts[order])
    codes = likely_codes(tally, familiar_only=categorical or in_groups)
    if categorical:  # among measurements, a label rather confirms that a value is a code
        codes = [code for code in codes if code_text(code) not in variable.names]
    labelled = declared | set(variable.names)
    two_groups = labelled == {"1", "2"} or name.casefold() in ("sex", "gender")
    open_to_doubt = "0" not in labelled and (two_groups or not categorical)
    if open_to_doubt and plink_zero(tally.without(codes), two_groups=two_groups):
        codes = sorted([*codes, 0])
    return list(map(code_text, codes))
