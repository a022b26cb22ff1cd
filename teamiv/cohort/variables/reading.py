"""Read the columns that an analysis uses from its phenotype files."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from teamiv.cohort.derived.deriving import Deriver, input_columns
from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.variables.cells import Cells
from teamiv.cohort.variables.date_cells import without_stand_ins
from teamiv.cohort.variables.filters import (
    Mask,
    check_values,
    choose_visits,
    meets,
    warn_of_colliders,
)
from teamiv.cohort.variables.marks import FAULT
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.roles import KEYS, Roles, is_fid, roles
from teamiv.cohort.variables.suspicion import warn_of_values
from teamiv.cohort.variables.variable import Variable
from teamiv.config.definitions import PREVALENT, YEARS
from teamiv.config.people import PhenotypeSettings
from teamiv.findings import remark
from teamiv.io.ids import ID_NAMES, id_columns, read_people
from teamiv.io.notes import Problems, note, tell
from teamiv.io.tables.base import AnyTable
from teamiv.io.tables.opening import open_table
from teamiv.io.tables.table import Table
from teamiv.io.text import caseless, did_you_mean


def open_phenotypes(path: Path, settings: PhenotypeSettings, more: Iterable[str] = ()) -> AnyTable:
    """`more` are further columns that the header may hold."""
    table = open_table(
        path, [*ID_NAMES, *settings.id_column, *settings.columns, *settings.coding, *more]
    )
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
    paths, earlier = phenotype_inputs(settings)["phenotypes"], len(problems)
    tables: list[tuple[AnyTable, list[int]]] = []
    for path in paths:
        with problems.caught():
            table = open_phenotypes(path, settings)
            tables.append((table, id_columns(table, settings.id_column)))
    header = [name for table, _ in tables for name in table.names]
    used = roles(settings, header)
    wanted = stored_columns(settings, used.columns, header)
    read: list[tuple[Cells, PhenotypeFile]] = []
    for number, (table, ids) in enumerate(tables):
        with problems.caught():
            positions = {name: i for name in wanted if (i := table.find(name)) is not None}
            # Where all comes from files of records, the first table says who has no record.
            if not positions and (wanted or number):
                tell([remark("unused_file", file=table.path.name)])
            elif file := TextColumns(table, ids, positions, used, settings).file(problems):
                read.append(file)
    if len(tables) == len(paths):
        for fault in absent_columns(settings, used, header):
            problems.add(fault, "no_column")
    files = [file for _, file in read]
    if len(problems) > earlier:
        return files
    deriver = Deriver([cells for cells, _ in read], settings)
    return with_derived(files, deriver, used, settings, problems)


def stored_columns(
    settings: PhenotypeSettings, names: Iterable[str], header: list[str]
) -> list[str]:
    """The columns to read for these variables: their own, or those that they are derived from."""
    names = list(names)
    inputs = input_columns(settings, names, header).values()
    own = (name for name in names if not settings.definitions.is_derived(name))
    return list(dict.fromkeys([*own, *(column for columns in inputs for column in columns)]))


def absent_columns(settings: PhenotypeSettings, used: Roles, header: list[str]) -> list[str]:
    """A fault for each column that is needed and that no phenotype file has."""
    definitions, present = settings.definitions, set(map(caseless, header))
    keys = {
        name: KEYS.get(role, role)
        for name, role in used.columns.items()
        if caseless(name) not in present
        and not definitions.is_derived(name)
        and not (role == "cluster" and is_fid(name))
    }
    inputs, derived = (
        input_columns(settings, used.columns, header),
        definitions.derived(used.columns),
    )
    for name in derived:
        key = f"variables.{name}" + ".formula" * bool(settings.coding_of(name).formula)
        keys |= {entry: key for entry in definitions.inputs(name) if inputs.get(entry) == []}

    def hint(name: str) -> str:
        if name.lower().endswith((PREVALENT, YEARS)) and not did_you_mean(name, header, 0.8):
            return " (a diagnosis gives it only if it has `start` and `end`)"
        return did_you_mean(name, header + derived)

    where = " or ".join(settings.phenotypes)
    return [
        f"no column {name!r}{hint(name)} in {where}; correct `{key}` in the config"
        for name, key in keys.items()
    ]


def with_derived(
    files: list[PhenotypeFile],
    deriver: Deriver,
    used: Roles,
    settings: PhenotypeSettings,
    problems: Problems,
) -> list[PhenotypeFile]:
    """The files that `deriver` reads, with the derived variables beside their own columns."""
    files = [replace(file, variables=dict(file.variables)) for file in files]
    for name in filter(settings.definitions.is_derived, used.columns):
        with problems.caught():
            for number, variable in deriver.in_files(name, used.columns[name]).items():
                files[number].variables[name] = variable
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
        lines, people, columns = read_people(table, ids, list(positions.values()))
        self._cells = Cells(
            table,
            lines,
            packed=dict(zip(positions, columns, strict=True)),
            labels={name: table.labels(at) for name, at in positions.items()},
            ids={name for name, at in positions.items() if at == ids[-1] and not is_fid(name)},
            settings=settings,
            people=people,
        )
        self._names = [name for name in positions if name in used.columns]

    def holds(self, names: Iterable[str]) -> bool:
        return any(map(self._cells.holds, names))

    def only(self, names: Iterable[str], used: Roles, settings: PhenotypeSettings) -> Self:
        """Some of the same cells, as another analysis would take them."""
        other = copy(self)
        other._names = list(filter(self._cells.holds, names))
        other._used, other._settings = used, settings
        return other

    def file(self, problems: Problems) -> tuple[Cells, PhenotypeFile] | None:
        """With the cells of its people. None if they cannot be told apart."""
        cells = self._cells
        if len(set(cells.people.keys)) < len(cells.people) and (met := self._conditions_met()):
            return self._one_visit_each(met, problems)
        usable = False
        with problems.caught():
            fix = "keep one row per person, or pick a visit with `where`"
            cells.people.check(cells.lines, fix, self._table.unit)
            usable = True
        variables = self._variables(cells, problems)
        return (cells, PhenotypeFile(cells.people, variables)) if usable else None

    def _conditions_met(self) -> dict[str, Mask]:
        """By each row, of the conditions on this table's own columns, and on formulas of them."""
        met, definitions = {}, self._settings.definitions
        for name, condition in self._settings.where.items():
            if self._cells.holds(name):
                met[name] = meets(name, self._variable(self._cells, name), condition)
            elif (
                definitions.is_derived(name)
                and not definitions.sources([name])
                and all(map(self._cells.holds, definitions.columns([name])))
            ):
                variable = Deriver([self._cells], self._settings).in_files(name, "filter")[0]
                # A row for which the formula fails is kept, so that the fault is reported.
                failing = [mark.people for mark in variable.marks if mark.kind == FAULT]
                met[name] = np.any([meets(name, variable, condition), *failing], axis=0)
        return met

    def _one_visit_each(
        self, met: dict[str, Mask], problems: Problems
    ) -> tuple[Cells, PhenotypeFile]:
        """Those with no allowed row stay, with no values, so that they can be counted."""
        chosen, unmet = choose_visits(self._cells.people, met)
        rows = np.concatenate([chosen, *unmet.values()])
        cells = replace(self._cells, people=self._cells.people.take(rows), chosen=chosen)
        lines = [cells.lines[i] for i in rows]
        cells.people.check(lines, "`where` must leave one row per person", self._table.unit)
        places = {name: np.flatnonzero(np.isin(rows, some)) for name, some in unmet.items()}
        return cells, PhenotypeFile(cells.people, self._variables(cells, problems), places)

    def _variables(self, cells: Cells, problems: Problems) -> dict[str, Variable]:
        variables = {}
        for name in self._names:
            with problems.caught():
                if cells.chosen is not None and name in self._settings.where:
                    # It was judged on every row, for the choice of visits.
                    variable = self._variable(self._cells, name).take(cells.chosen)
                    variables[name] = cells.for_everyone(variable)
                else:
                    variables[name] = self._variable(cells, name)
        return variables

    def _variable(self, cells: Cells, name: str) -> Variable:
        role, condition = self._used.columns[name], self._settings.where.get(name)
        if role == "filter" and condition and condition.missing is not None:
            return without_stand_ins(name, cells.read(name, "presence"))
        column, labels = cells.column(name), cells.labels[name]
        coding, missing = self._settings.coding_of(name), self._settings.missing_values_of(name)
        if role == "cluster":
            return cells.for_everyone(column.labels(missing))
        variable = replace(
            column.interpret(coding, missing), names=labels.levels, label=labels.label
        )
        if self._file_says_categories(name, variable):
            categories = column.interpret(coding.model_copy(update={"categorical": True}), missing)
            variable = replace(variable, values=categories.values, levels=categories.levels)
        allowed = variable
        if condition:
            check_values(name, variable, condition)
            allowed = variable.take(np.flatnonzero(meets(name, variable, condition)))
        warn_of_values(name, allowed, role, coding, None if missing == [] else column.missing_codes)
        return cells.for_everyone(variable)

    def _file_says_categories(self, name: str, variable: Variable) -> bool:
        """Whether it is a factor or has every code named, and need not be numbers here."""
        is_factor = self._cells.labels[name].categorical
        if not (variable.names or is_factor) or variable.levels is not None:
            return False
        coding, role = self._settings.coding_of(name), self._used.columns[name]
        raised = any(n == name and k > 1 for term in self._used.terms for n, k in term.factors)
        numeric = raised or coding.transform or coding.scale != 1 or coding.categorical is False
        if numeric or role in ("exposure", "outcome", "score", "time", "entry"):
            return False
        labelled = all(variable.text(value) in variable.names for value in variable.distinct())
        if is_factor or labelled:
            reason = "stores it as a factor" if is_factor else "labels its codes"
            note(f"{name} was taken as categories, as {self._table.path.name} {reason}.")
        return is_factor or labelled
