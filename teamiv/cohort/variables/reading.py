"""Read the columns that an analysis uses from its phenotype files."""

from pathlib import Path

import numpy as np

from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.variables.coding import Column
from teamiv.cohort.variables.filters import check_values, choose_visits, meets, warn_of_colliders
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.roles import KEYS, is_fid, roles
from teamiv.cohort.variables.variable import Variable
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.ids import ID_NAMES, id_columns, people_from
from teamiv.io.notes import Problems, note
from teamiv.io.tables.packing import read_columns, unpack
from teamiv.io.tables.table import Table
from teamiv.io.text import caseless, did_you_mean


def open_phenotypes(path: Path, settings: PhenotypeSettings) -> Table:
    table = Table(path, [*ID_NAMES, *settings.id_column, *settings.columns])
    if not table.has_header and ".eigenvec" in path.suffixes and len(table.names) > 2:
        components = [f"PC{i}" for i in range(1, len(table.names) - 1)]
        table.name_columns(["FID", "IID", *components])
        note(f"{path.name} has no header; it was read as PLINK 1.9's FID, IID, PC1, PC2 and so on.")
    return table


def read_phenotype_files(settings: PhenotypeSettings, problems: Problems) -> list[PhenotypeFile]:
    """What could be read. Faults go to `problems`, so that the IDs can be checked regardless."""
    warn_of_colliders(settings)
    paths = phenotype_inputs(settings)["phenotypes"]
    tables: list[tuple[Table, list[int]]] = []
    for path in paths:
        with problems.caught():
            table = open_phenotypes(path, settings)
            tables.append((table, id_columns(table, settings.id_column)))
    names = [name for table, _ in tables for name in table.names]
    used = roles(settings, names).columns
    files: list[PhenotypeFile] = []
    for table, ids in tables:
        with problems.caught():
            positions = {name: i for name in used if (i := table.find(name)) is not None}
            if not positions:
                note(f"{table.path.name} holds no column that this analysis uses.")
            elif file := _Columns(table, ids, positions, used, settings).file(problems):
                files.append(file)
    if len(tables) == len(paths):
        present = set(map(caseless, names))
        problems += [
            f"no column {name!r}{did_you_mean(name, names)} in {' or '.join(map(str, paths))}; "
            f"correct `{KEYS.get(role, role)}` in the config"
            for name, role in used.items()
            if caseless(name) not in present and not (role == "cluster" and is_fid(name))
        ]
    return files


class _Columns:
    """The used columns of one file, as text."""

    def __init__(
        self,
        table: Table,
        ids: list[int],
        positions: dict[str, int],
        used: dict[str, str],
        settings: PhenotypeSettings,
    ) -> None:
        self._table, self._used, self._settings = table, used, settings
        self._lines, columns = read_columns(table, [*ids, *positions.values()])
        self._people = people_from(table, ids, columns)
        self._packed = dict(zip(positions, columns[len(ids) :], strict=True))
        self._ids = {name for name, at in positions.items() if at == ids[-1] and not is_fid(name)}

    def file(self, problems: Problems) -> PhenotypeFile | None:
        """None if its people cannot be told apart."""
        conditions = [name for name in self._settings.where if name in self._packed]
        if conditions and len(set(self._people.keys)) < len(self._people):
            return self._one_visit_each(conditions, problems)
        usable = False
        with problems.caught():
            self._people.check(self._lines, "keep one row per person, or pick a visit with `where`")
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
        people.check([self._lines[i] for i in rows], "`where` must leave one row per person")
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
        if self._used[name] == "cluster":
            return column.labels(missing)
        variable = column.interpret(coding, missing)
        if condition := self._settings.where.get(name):
            check_values(name, variable, condition)
        return variable
