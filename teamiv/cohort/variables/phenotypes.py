"""The phenotypes of an analysis, file by file, and their values for a list of people."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from teamiv.cohort.people.joining import Rows
from teamiv.cohort.projection import Matrix
from teamiv.cohort.variables.marks import merged
from teamiv.cohort.variables.roles import Roles, roles
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import headcount
from teamiv.io.ids import People
from teamiv.io.notes import Problems, note


@dataclass(frozen=True)
class PhenotypeFile:
    """One file's people and used columns. Files are joined later, through the genotyped people."""

    people: People
    variables: dict[str, Variable]
    unmet: dict[str, Rows] = field(default_factory=dict)
    """In a table of visits, those of whom `where` allows no row, by the column that decides."""


def roles_in(files: list[PhenotypeFile], settings: PhenotypeSettings) -> Roles:
    return roles(settings, (name for file in files for name in file.variables))


def values_in(files: list[PhenotypeFile], name: str) -> list[str]:
    """The distinct values of a column among everyone in the files."""
    holders = [file.variables[name] for file in files if name in file.variables]
    return list(dict.fromkeys(text for variable in holders for text in variable.texts()))


def gather(
    files: list[PhenotypeFile], rows: list[Rows], names: Collection[str]
) -> dict[str, Variable]:
    """Some variables for a list of people, given their rows in each file."""
    problems = Problems()
    gathered: dict[str, Variable] = {}
    sources: dict[str, str] = {}
    for file, at in zip(files, rows, strict=True):
        for name in (name for name in file.variables if name in names):
            variable = file.variables[name].take(at)
            if name in gathered:
                variable, conflicts = combine(gathered[name], variable)
                where = f"{sources[name]} and {file.people.source}"
                if conflicts:
                    problems.append(
                        f"{where} both hold {name!r}, with different values for "
                        f"{headcount(conflicts)}; rename or delete one column"
                    )
                elif not variable.is_derived:
                    note(f"Two files hold {name} and agree; each fills the other's gaps.")
            gathered[name], sources[name] = variable, file.people.source
    problems.stop_if_any()
    return gathered


def combine(first: Variable, second: Variable) -> tuple[Variable, int]:
    """Fill one variable's gaps from another, and count the people for whom they disagree."""
    a, b, levels = on_same_levels(first, second)
    conflicts = ~np.isnan(a) & ~np.isnan(b) & ~np.isclose(a, b, rtol=1e-12, atol=0)
    both = Variable(
        np.where(np.isnan(a), b, a),
        levels,
        second.names | first.names,
        first.label or second.label,
        is_date=first.is_date or second.is_date,
        is_derived=first.is_derived,
        marks=merged(first.marks + second.marks),
    )
    return both, int(conflicts.sum())


def on_same_levels(first: Variable, second: Variable) -> tuple[Matrix, Matrix, list[str] | None]:
    """The values of each, as positions in one list of levels if either has levels."""
    levels = None
    a, b = first.values, second.values
    if first.levels or second.levels:
        labels = [_labels(variable) for variable in (first, second)]
        known = [*(first.levels or ()), *(second.levels or ()), *labels[0], *labels[1]]
        levels = [level for level in dict.fromkeys(known) if level]
        position = {level: float(i) for i, level in enumerate(levels)}
        a, b = (np.array([position.get(label, np.nan) for label in side]) for side in labels)
    return a, b, levels


def _labels(variable: Variable) -> list[str]:
    return ["" if np.isnan(value) else variable.text(value) for value in variable.values]
