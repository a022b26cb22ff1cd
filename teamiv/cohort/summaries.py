"""The table that describes an analysis sample. It holds no IDs and no row per person."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from teamiv.cohort.variables.roles import Roles
from teamiv.cohort.variables.variable import Variable, spelling
from teamiv.config.people import PhenotypeSettings
from teamiv.io.notes import note

MAX_LEVELS_SHOWN = 50
_FEWEST = 3  # the mean and SD of fewer would give their values
_CHARACTERISTICS = ["variable", "role", "level", "n", "share", "mean", "sd", "missing", "unusual"]


def characteristics(
    variables: dict[str, Variable], roles: Roles, settings: PhenotypeSettings, ids: set[str]
) -> pd.DataFrame:
    """Mean and SD, or the count and share of each level, among those with a value.

    Numbers are in their unit after `scale`, and before any `transform`. `unusual` counts those
    who lack the commonest value; only `min_cell` needs it.
    """
    rows = []
    for name in roles.described:
        variable, role, scale = variables[name], roles.columns[name], settings.coding_of(name).scale
        values = variable.values[~np.isnan(variable.values)]
        n, missing = len(values), len(variable.values) - len(values)
        unusual = n - int(np.unique(values, return_counts=True)[1].max(initial=0))
        if variable.levels is None or not n:
            mean = values.mean() * scale if n >= _FEWEST else math.nan
            sd = values.std(ddof=1) * scale if n >= _FEWEST else math.nan
            rows.append((name, role, "", n, math.nan, mean, sd, missing, unusual))
            continue
        codes, sizes = np.unique(values.astype(int), return_counts=True)
        counts = {variable.levels[code]: int(size) for code, size in zip(codes, sizes, strict=True)}
        if may_identify(counts, ids):
            note(
                f"The {len(counts):,} levels of {name} are not listed, as they may identify people."
            )
            counts = {f"any of {len(counts):,} levels": n}
        hidden = lone_levels(name, counts, variable, settings)
        rows += [
            (
                name,
                role,
                hidden.get(level, level),
                count,
                count / n,
                math.nan,
                math.nan,
                missing,
                unusual,
            )
            for level, count in counts.items()
        ]
    return pd.DataFrame(rows, columns=_CHARACTERISTICS)


def file_labels(variables: dict[str, Variable], ids: set[str]) -> dict[str, dict[str, Any]]:
    """What the phenotype files call the columns and their codes, where they do."""
    labels = {}
    for name, variable in variables.items():
        names = variable.names
        hidden = len(names) > MAX_LEVELS_SHOWN or names_people([*names, *names.values()], ids)
        if variable.label or (names and not hidden):
            labels[name] = {"label": variable.label, "levels": {} if hidden else names}
    return labels


def lone_levels(
    name: str, counts: dict[str, int], variable: Variable, settings: PhenotypeSettings
) -> dict[str, str]:
    """A stand-in for each level that only one person's row tells of, as it is their value."""
    declared = {spelling(code, list(counts), {}) for code in settings.coding_of(name).levels}
    lone = [
        level for level, n in counts.items() if n == 1 and level not in {*declared, *variable.names}
    ]
    if lone:
        note(f"A rare level of {name} is not named; list it under `levels` to name it.")
    return {level: f"unnamed level {k}" for k, level in enumerate(lone, 1)}


def may_identify(counts: dict[str, int], ids: set[str]) -> bool:
    """Many levels, levels mostly of one or two people, or levels that are people's IDs."""
    tiny = sum(count <= 2 for count in counts.values())
    return len(counts) > MAX_LEVELS_SHOWN or tiny > len(counts) / 2 or names_people(counts, ids)


def names_people(levels: Iterable[str], ids: set[str]) -> bool:
    # Short codes such as 1 and 2 coincide with serial IDs without pointing to anyone.
    return any(level in ids and len(level) > (5 if level.isdigit() else 1) for level in levels)
