"""The groups that are analysed one by one."""

import numpy as np

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.summaries import MAX_LEVELS_SHOWN, lone_levels, may_identify, names_people
from teamiv.cohort.variables.filters import meets
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.variable import Variable, spelling
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError, headcount
from teamiv.io.notes import note, some, warn


def stratify(
    name: str,
    variable: Variable,
    files: list[PhenotypeFile],
    settings: PhenotypeSettings,
    ids: set[str],
) -> tuple[Rows, list[str]]:
    """Each person's position among the levels, or -1, and the levels seen or declared."""
    sizes = _sizes(variable)
    if may_identify(sizes, ids):
        raise InputError(
            f"`strata` needs up to {MAX_LEVELS_SHOWN} groups that are not people's IDs, nor "
            f"mostly of one or two people, but {name!r} has {len(sizes):,} values; group them in a "
            "new column, or use ranges under `where`"
        )
    in_files = (_sizes(file.variables[name]) for file in files if name in file.variables)
    # An empty stratum is named only if that gives away nobody's value.
    levels = [level for held in in_files for level, n in held.items() if n > 1 or level in sizes]
    if len(set(levels)) > MAX_LEVELS_SHOWN or names_people(levels, ids):
        levels = []
    declared = (spelling(code, [*levels, *sizes], {}) for code in settings.coding_of(name).levels)
    levels = list(dict.fromkeys([*levels, *sizes, *declared]))
    if condition := settings.where.get(name):
        every = Variable(np.arange(len(levels), dtype=float), levels, variable.names)
        allowed = meets(name, every, condition)
        levels = [level for level, ok in zip(levels, allowed, strict=True) if ok or level in sizes]
    codes = np.full(len(variable.values), -1)
    empty = []
    for code, level in enumerate(levels):
        members = variable.values == variable.value_of(level)
        codes[members] = code
        empty += [level] if not members.any() else []
    if empty:
        warn(f"An empty stratum has no estimates: nobody analysed has {name} = {some(empty)}.")
    if outside := int((codes < 0).sum()):
        note(
            f"{name} is missing for {headcount(outside)}, counted in the whole "
            "sample and in no stratum."
        )
    hidden = lone_levels(name, sizes, variable, settings)
    return codes, [hidden.get(level, level) for level in levels]


def note_shared_clusters(name: str, strata: Rows, clusters: Rows) -> None:
    memberships = np.unique(np.column_stack([clusters, strata])[strata >= 0], axis=0)
    if len(memberships) > len(np.unique(memberships[:, 0])):
        note(
            f"Some clusters have people in several strata of {name}. The test of a difference "
            "takes the strata as independent, so its p-value is only approximate."
        )


def _sizes(variable: Variable) -> dict[str, int]:
    values, counts = np.unique(variable.values[~np.isnan(variable.values)], return_counts=True)
    return dict(zip(map(variable.text, values), counts.tolist(), strict=True))
