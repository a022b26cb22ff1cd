"""Read the columns that an analysis uses from its phenotype files."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.variables.coding import Column
from teamiv.cohort.variables.filters import check_values, choose_visits, meets, warn_of_colliders
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.roles import KEYS, Roles, is_fid, roles
from teamiv.cohort.variables.suspicion import warn_of_codes
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError
from teamiv.findings import remark
from teamiv.io.ids import ID_NAMES, id_columns, read_people
from teamiv.io.notes import Problems, note, tell
from teamiv.io.tables.base import AnyTable
from teamiv.io.tables.opening import open_table
from teamiv.io.tables.packing import unpack
from teamiv.io.tables.table import Table
from teamiv.io.text import caseless, did_you_mean


def open_phenotypes(path: Path, settings: PhenotypeSettings, more: Iterable[str] = ()) -> AnyTable:
    """`more` are further columns that the header may hold."""
    table = open_table(path, [*ID_NAMES, *settings.id_column, *settings.columns, *more])
    if (
        isinstance(table, Table)
        and not table.has_header
        and ".eigenvec" in path.suffixes
        and len(table.names) > 2
    ):
        components = [f"PC{i}" for i in range(1, len(table.names) - 1)]
        table.name_columns(["FID", "IID", *components])
        note(f"{path.name} has no header; it was read as PLINK 1.9's FID, IID, PC1, PC2 and so on.")
    return table


def read_phenotype_files(settings: PhenotypeSettings, problems: Problems) -> list[PhenotypeFile]:
    """What could be read. Faults go to `problems`, so that the IDs can be checked regardless."""
    warn_of_colliders(settings)
    paths = phenotype_inputs(settings)["phenotypes"]
    tables: list[tuple[AnyTable, list[int]]] = []
    for path in paths:
        with problems.caught():
            table = open_phenotypes(path, settings)
            tables.append((table, id_columns(table, settings.id_column)))
    names = [name for table, _ in tables for name in table.names]
    used = roles(settings, names)
    files: list[PhenotypeFile] = []
    for table, ids in tables:
        with problems.caught():
            positions = {name: i for name in used.columns if (i := table.find(name)) is not None}
            if not positions:
                tell([remark("unused_file", file=table.path.name)])
            elif file := TextColumns(table, ids, positions, used, settings).file(problems):
                files.append(file)
    if len(tables) == len(paths):
        present = set(map(caseless, names))
        for name, role in used.columns.items():
            if caseless(name) not in present and not (role == "cluster" and is_fid(name)):
                where, key = " or ".join(map(str, paths)), KEYS.get(role, role)
                fault = f"no column {name!r}{did_you_mean(name, names)} in {where}"
                problems.add(f"{fault}; correct `{key}` in the config", "no_column")
    return files


class TextColumns:
    """The used columns of one file, as text."""

    def __init__(
        self,
        table: AnyTable,
        ids: list[int],
        positions: dict[str, int],
        used: Roles,
        settings: PhenotypeSettings,
    ) -> None:
        self._table, self._used, self._settings = table, used, settings
        self._lines, self._people, columns = read_people(table, ids, list(positions.values()))
        self._packed = dict(zip(positions, columns, strict=True))
        self._labels = {name: table.labels(at) for name, at in positions.items()}
        self._ids = {name for name, at in positions.items() if at == ids[-1] and not is_fid(name)}

    def holds(self, names: Iterable[str]) -> bool:
        return any(name in self._packed for name in names)

    def only(self, names: Iterable[str], used: Roles, settings: PhenotypeSettings) -> Self:
        """Some of the same cells, as another analysis would take them."""
        other = copy(self)
        other._packed = {name: self._packed[name] for name in names if name in self._packed}
        other._used, other._settings = used, settings
        return other

    def file(self, problems: Problems) -> PhenotypeFile | None:
        """None if its people cannot be told apart."""
        conditions = [name for name in self._settings.where if name in self._packed]
        if conditions and len(set(self._people.keys)) < len(self._people):
            return self._one_visit_each(conditions, problems)
        usable = False
        with problems.caught():
            fix = "keep one row per person, or pick a visit with `where`"
            self._people.check(self._lines, fix, self._table.unit)
            usable = True
        variables = {}
        for name in self._packed:
            with problems.caught():
                variables[name] = self._variable(name)
        return PhenotypeFile(self._people, variables) if usable else None

    def _one_visit_each(self, conditions: list[str], problems: Problems) -> PhenotypeFile:
        """Those with no allowed row stay, with no values, so that they can be counted."""
        filters = {name: self._variable(name) for name in conditions}
        met = {name: meets(name, v, self._settings.where[name]) for name, v in filters.items()}
        chosen, unmet = choose_visits(self._people, met)
        rows = np.concatenate([chosen, *unmet.values()])
        people = self._people.take(rows)
        lines = [self._lines[i] for i in rows]
        people.check(lines, "`where` must leave one row per person", self._table.unit)
        padding = np.full(len(rows) - len(chosen), -1)
        variables = {name: v.take(np.append(chosen, padding)) for name, v in filters.items()}
        for name in (name for name in self._packed if name not in filters):
            with problems.caught():
                variable = self._variable(name, chosen) if chosen.size else Variable(np.empty(0))
                variables[name] = variable.take(np.append(np.arange(len(chosen)), padding))
        places = {name: np.flatnonzero(np.isin(rows, some)) for name, some in unmet.items()}
        return PhenotypeFile(people, variables, places)

    def _variable(self, name: str, rows: Rows | None = None) -> Variable:
        if name in self._ids:
            raise InputError(
                f"{self._table.path}: {name!r} is the ID column; choose another column"
            )
        cells, lines = unpack(self._packed[name]), self._lines
        if rows is not None:
            cells, lines = [cells[i] for i in rows], [lines[i] for i in rows]
        column = Column(name, cells, self._table, lines, self._people)
        coding = self._settings.coding_of(name)
        missing = coding.missing_values
        if missing is None:
            missing = self._settings.missing_values
        role, labels = self._used.columns[name], self._labels[name]
        if role == "cluster":
            return column.labels(missing)
        variable = replace(
            column.interpret(coding, missing), names=labels.levels, label=labels.label
        )
        if self._labelled_throughout(name, variable):
            categories = column.interpret(coding.model_copy(update={"categorical": True}), missing)
            variable = replace(variable, values=categories.values, levels=categories.levels)
        allowed = variable
        if condition := self._settings.where.get(name):
            check_values(name, variable, condition)
            allowed = variable.take(np.flatnonzero(meets(name, variable, condition)))
        if missing != []:  # which says that there are no codes
            measured = role in ("exposure", "outcome")
            warn_of_codes(name, allowed, coding, column.missing_codes, measured=measured)
        return variable

    def _labelled_throughout(self, name: str, variable: Variable) -> bool:
        """Whether the file names every code, and the analysis does not need them as numbers."""
        if not variable.names or variable.levels is not None:
            return False
        coding, role = self._settings.coding_of(name), self._used.columns[name]
        raised = any(n == name and k > 1 for term in self._used.terms for n, k in term.factors)
        numeric = raised or coding.transform or coding.scale != 1
        if numeric or role in ("exposure", "outcome", "score", "time", "entry"):
            return False
        if labelled := all(variable.text(value) in variable.names for value in variable.distinct()):
            note(f"{name} was taken as categories, as {self._table.path.name} labels its codes.")
        return labelled
