"""Apply the conditions of `where`, to people or to the rows of a table of visits."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import Condition, PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.ids import People
from teamiv.io.notes import warn
from teamiv.io.numbers import to_numbers
from teamiv.io.text import caseless

Mask = NDArray[np.bool_]


def meets(name: str, variable: Variable, condition: Condition) -> Mask:
    """Who meets the condition, on the values as the file has them.

    A missing value meets none but `missing: true`.
    """
    if condition.missing is not None:
        return np.isnan(variable.values) == condition.missing
    if condition.values:
        return np.any([_equal(name, variable, value) for value in condition.values], axis=0)
    values = variable.values
    if variable.levels is not None:
        numbers = to_numbers(variable.levels)
        if np.isnan(numbers).any():
            raise InputError(
                f"`where` gives {name} a range, but the column holds text; list the values to keep"
            )
        values = np.append(numbers, np.nan)[np.nan_to_num(values, nan=-1).astype(int)]
    low = -np.inf if condition.min is None else condition.min
    high = np.inf if condition.max is None else condition.max
    return (values >= low) & (values <= high)


def check_values(name: str, variable: Variable, condition: Condition) -> None:
    """Warn of a listed value that the file does not hold, which may be misspelt."""
    if unseen := [value for value in condition.values if not _equal(name, variable, value).any()]:
        warn(
            f"`where` allows {name} to be {' or '.join(unseen)}, which no row holds; check the "
            "spelling. A missing value meets no condition."
        )


def _equal(name: str, variable: Variable, value: str) -> Mask:
    code = variable.value_of(value)
    if np.isnan(code) and variable.levels is None and not np.isnan(variable.values).all():
        raise InputError(
            f"`where` asks for {name} to be {value!r}, but the column holds numbers; give the "
            "number as the file has it, or a range such as {min: 40, max: 70}"
        )
    return variable.values == code


def choose_visits(people: People, met: dict[str, Mask]) -> tuple[Rows, dict[str, Rows]]:
    """The rows that meet every condition, and one row for each person who has no such row.

    The latter is the row that passes most conditions in turn, listed under the one it then fails.
    """
    passed = np.cumprod(list(met.values()), axis=0).sum(axis=0)
    person = pd.factorize(pd.Series(people.keys, dtype=object))[0]
    best_first = np.argsort(-passed, kind="stable")
    best = best_first[np.unique(person[best_first], return_index=True)[1]]
    unmet = {name: best[passed[best] == count] for count, name in enumerate(met)}
    return np.flatnonzero(passed == len(met)), unmet


def warn_of_colliders(settings: PhenotypeSettings) -> None:
    affected = {settings.outcome: "outcome"} | dict.fromkeys(settings.exposures, "exposure")

    def as_affected(name: str) -> str:
        """In words, if it is the exposure or the outcome, or a formula of either."""
        for other, role in reversed(affected.items()):
            if caseless(name) == caseless(other):
                return f"the {role} {name}"
            if settings.definitions.is_computed_from(name, other):
                return f"{name}, a function of the {role} {other}"
        return ""

    for name in settings.covariates:
        if settings.coding_of(name).formula and (column := as_affected(name)):
            warn(f"The covariates include {column}, and adjusting for it biases the estimates.")
    if column := as_affected(settings.strata or ""):
        warn(
            f"Stratifying on {column} invites collider bias: within a stratum "
            "the instruments are no longer independent of the confounders."
        )
    for name in filter(lambda name: settings.coding_of(name).formula, settings.where):
        # The check of selection judges a condition on the exposure or the outcome itself.
        if caseless(name) not in map(caseless, affected) and (column := as_affected(name)):
            warn(
                f"`where` selects people by {column}, which invites collider bias unless it only "
                "removes impossible values."
            )
