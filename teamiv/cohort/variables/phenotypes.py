"""Read the columns that an analysis uses from its phenotype files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.variables.coding import Column, Variable
from teamiv.config.people import Coding, PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.ids import ID_NAMES, People, id_columns, people_from
from teamiv.io.notes import Problems, counted, note
from teamiv.io.numbers import code_text
from teamiv.io.tables.packing import read_columns, unpack
from teamiv.io.tables.table import Table
from teamiv.io.text import caseless, did_you_mean


@dataclass(frozen=True)
class PhenotypeFile:
    """One file's people and used columns. Files are joined later, through the genotyped people."""

    people: People
    variables: dict[str, Variable]


def roles(settings: PhenotypeSettings) -> dict[str, str]:
    """Each used column with its role, in the order of the sample table."""
    used = {settings.exposure: "exposure", settings.outcome: "outcome"}
    for role, names in (("covariate", settings.covariates), ("describe", settings.describe)):
        for name in names:
            used.setdefault(name, role)
    return used


def open_phenotypes(path: Path, settings: PhenotypeSettings) -> Table:
    table = Table(path, [*ID_NAMES, *settings.id_column, *roles(settings)])
    if not table.has_header and ".eigenvec" in path.suffixes and len(table.names) > 2:
        components = [f"PC{i}" for i in range(1, len(table.names) - 1)]
        table.name_columns(["FID", "IID", *components])
        note(f"{path.name} has no header; it was read as PLINK 1.9's FID, IID, PC1, PC2 and so on.")
    return table


def read_phenotype_files(settings: PhenotypeSettings, problems: Problems) -> list[PhenotypeFile]:
    """What could be read. Faults go to `problems`, so that the IDs can be checked regardless."""
    files: list[PhenotypeFile] = []
    headers: list[list[str]] = []
    paths = phenotype_inputs(settings)["phenotypes"]
    for path in paths:
        with problems.caught():
            table = open_phenotypes(path, settings)
            ids = id_columns(table, settings.id_column)
            headers.append(table.names)
            files += _read(table, ids, settings, problems)
    if len(headers) == len(paths):
        names = [name for header in headers for name in header]
        present = set(map(caseless, names))
        problems += [
            f"no column {name!r}{did_you_mean(name, names)} in {' or '.join(map(str, paths))}; "
            f"correct `{'covariates' if role == 'covariate' else role}` in the config"
            for name, role in roles(settings).items()
            if caseless(name) not in present
        ]
    return files


def _read(
    table: Table, ids: list[int], settings: PhenotypeSettings, problems: Problems
) -> list[PhenotypeFile]:
    """The file's used columns; nothing if it has none."""
    used = {name: i for name in roles(settings) if (i := table.find(name)) is not None}
    if not used:
        note(f"{table.path.name} holds no column that this analysis uses.")
        return []
    lines, columns = read_columns(table, [*ids, *used.values()])
    people = people_from(table, ids, columns)
    usable = False
    with problems.caught():
        people.check(lines)
        usable = True
    variables = {}
    for (name, position), packed in zip(used.items(), columns[len(ids) :], strict=True):
        coding = settings.coding.get(name, Coding())
        own = coding.missing_values
        with problems.caught():
            if position == ids[-1]:
                raise InputError(f"{table.path}: {name!r} is the ID column; choose another column")
            variables[name] = Column(name, unpack(packed), table, lines, people).interpret(
                coding,
                settings.missing_values if own is None else own,
                measured=name in (settings.exposure, settings.outcome),
            )
    return [PhenotypeFile(people, variables)] if usable else []


def gather(files: list[PhenotypeFile], rows: list[Rows]) -> dict[str, Variable]:
    """Each variable for a list of people, given their rows in each file."""
    problems = Problems()
    gathered: dict[str, Variable] = {}
    sources: dict[str, str] = {}
    for file, at in zip(files, rows, strict=True):
        for name, variable in file.variables.items():
            found = Variable(np.where(at >= 0, variable.values[at], np.nan), variable.levels)
            if name in gathered:
                found, conflicts = _combine(gathered[name], found)
                where = f"{sources[name]} and {file.people.source}"
                if conflicts:
                    problems.append(
                        f"{where} both hold {name!r}, with different values for "
                        f"{counted(conflicts, 'person', 'people')}; rename or delete one column"
                    )
                else:
                    note(f"Two files hold {name} and agree; each fills the other's gaps.")
            gathered[name], sources[name] = found, file.people.source
    problems.stop_if_any()
    return gathered


def _combine(first: Variable, second: Variable) -> tuple[Variable, int]:
    """Fill one variable's gaps from another, and count the people for whom they disagree."""
    levels = None
    a, b = first.values, second.values
    if first.levels or second.levels:
        labels = [_labels(variable) for variable in (first, second)]
        known = [*(first.levels or ()), *(second.levels or ()), *labels[0], *labels[1]]
        levels = [level for level in dict.fromkeys(known) if level]
        position = {level: float(i) for i, level in enumerate(levels)}
        a, b = (np.array([position.get(label, np.nan) for label in side]) for side in labels)
    conflicts = ~np.isnan(a) & ~np.isnan(b) & ~np.isclose(a, b, rtol=1e-12, atol=0)
    return Variable(np.where(np.isnan(a), b, a), levels), int(conflicts.sum())


def _labels(variable: Variable) -> list[str]:
    levels = variable.levels
    return [
        "" if np.isnan(value) else levels[int(value)] if levels else code_text(value)
        for value in variable.values
    ]
