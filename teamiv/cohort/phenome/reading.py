"""Read the columns of many outcomes in one pass over each phenotype file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.variables.filters import warn_of_colliders
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.reading import TextColumns, open_phenotypes, read_phenotype_files
from teamiv.cohort.variables.roles import roles
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.ids import id_columns
from teamiv.io.notes import Problems, gathering_notes


def outcome_columns(settings: PhenotypeSettings) -> list[str]:
    return [name for name in (settings.outcome, settings.time, settings.entry) if name]


class Phenotypes:
    """The columns that the outcomes share are interpreted once, and the others when asked for."""

    def __init__(self, shared: PhenotypeSettings, each: Sequence[PhenotypeSettings]) -> None:
        self._header: list[str] = []
        self._tables: list[tuple[TextColumns, PhenotypeFile | None]] = []
        # A fault here may be one column's. Each outcome is then read alone, and meets only its own.
        with suppress(InputError), gathering_notes(log=False):
            names = [name for settings in each for name in outcome_columns(settings)]
            self._tables = self._read(shared, names)

    def shared(self, settings: PhenotypeSettings) -> list[PhenotypeFile]:
        """The files of the columns that all outcomes use."""
        files = [file for _, file in self._tables if file]
        return files or self.of(settings)

    def of(self, settings: PhenotypeSettings) -> list[PhenotypeFile]:
        """What `read_phenotype_files` gives for one outcome."""
        problems, names = Problems(), outcome_columns(settings)
        if not all(any(columns.holds([name]) for columns, _ in self._tables) for name in names):
            files = read_phenotype_files(settings, problems)
            problems.stop_if_any()
            return files
        warn_of_colliders(settings)
        used, files = roles(settings, self._header), []
        for columns, shared in self._tables:
            file = None
            if columns.holds(names):  # `where` may pick each person's row
                file = columns.only([*names, *settings.where], used, settings).file(problems)
            if file and shared:
                file = replace(file, variables=shared.variables | file.variables)
            files += filter(None, [file or shared])
        problems.stop_if_any()
        return files

    def _read(
        self, shared: PhenotypeSettings, names: list[str]
    ) -> list[tuple[TextColumns, PhenotypeFile | None]]:
        paths = phenotype_inputs(shared)["phenotypes"]
        tables = [open_phenotypes(path, shared, names) for path in paths]
        self._header = [name for table in tables for name in table.names]
        used, problems, read = roles(shared, self._header), Problems(), []
        for table in tables:
            wanted = (*used.columns, *names)
            if positions := {name: i for name in wanted if (i := table.find(name)) is not None}:
                ids = id_columns(table, shared.id_column)
                columns = TextColumns(table, ids, positions, used, shared)
                common = columns.only(used.columns, used, shared)
                read.append(
                    (columns, common.file(problems) if common.holds(used.columns) else None)
                )
        problems.stop_if_any()
        return read
