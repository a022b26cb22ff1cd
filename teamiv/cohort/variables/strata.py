"""The groups that are analysed one by one."""

import numpy as np

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.summaries import MAX_LEVELS_SHOWN, names_people
from teamiv.cohort.variables.phenotypes import PhenotypeFile, values_in
from teamiv.cohort.variables.variable import Variable, spelling
from teamiv.config.people import Coding
from teamiv.errors import InputError
from teamiv.io.notes import counted, note, some, warn


def stratify(
    name: str, variable: Variable, files: list[PhenotypeFile], coding: Coding, ids: set[str]
) -> tuple[Rows, list[str]]:
    """Each person's position among the levels, or -1, and the levels seen or declared."""
    levels = values_in(files, name)
    if len(levels) > MAX_LEVELS_SHOWN:
        levels = variable.texts()
    if len(levels) > MAX_LEVELS_SHOWN or names_people(levels, ids):
        raise InputError(
            f"`strata` needs up to {MAX_LEVELS_SHOWN} groups that are not people's IDs, but "
            f"{name!r} has {len(levels):,} values; group them in a new column, or use ranges "
            "under `where`"
        )
    levels = list(dict.fromkeys([*levels, *(spelling(code, levels, {}) for code in coding.levels)]))
    codes = np.full(len(variable.values), -1)
    empty = []
    for code, level in enumerate(levels):
        members = variable.values == variable.value_of(level)
        codes[members] = code
        empty += [level] * (not members.any())
    if empty:
        warn(f"An empty stratum has no estimates: nobody analysed has {name} = {some(empty)}.")
    if outside := int((codes < 0).sum()):
        note(
            f"{name} is missing for {counted(outside, 'person', 'people')}, counted in the whole "
            "sample and in no stratum."
        )
    return codes, levels
