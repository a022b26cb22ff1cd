"""Read the columns of many outcomes in one pass over each phenotype file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from teamiv.cohort.derived.deriving import Deriver
from teamiv.cohort.derived.record_files import readers_of, using_records
from teamiv.cohort.files import phenotype_inputs
from teamiv.cohort.variables.cells import Cells
from teamiv.cohort.variables.filters import warn_of_colliders
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.reading import (
    TextColumns,
    absent_columns,
    open_phenotypes,
    read_phenotype_files,
    stored_columns,
    with_derived,
)
from teamiv.cohort.variables.roles import roles
from teamiv.config.people import PhenotypeSettings
from teamiv.errors import InputError
from teamiv.io.ids import id_columns
from teamiv.io.notes import Problems, gathering_notes

_Read = tuple[Cells, PhenotypeFile]


def outcome_columns(settings: PhenotypeSettings) -> list[str]:
    return [name for name in (settings.outcome, settings.time, settings.entry) if name]


class Phenotypes:
    """The columns that the outcomes share are interpreted once, and the others when asked for."""

    def __init__(self, shared: PhenotypeSettings, each: Sequence[PhenotypeSettings]) -> None:
        coding = {name: entry for one in (shared, *each) for name, entry in one.coding.items()}
        self._settings = shared.model_copy(update={"coding": coding})
        self._readers = readers_of(self._settings.record_files.values())
        self._derivers: dict[tuple[str, ...], Deriver] = {}
        self._shared_names = set(shared.coding)
        self._header: list[str] = []
        self._tables: list[tuple[TextColumns, _Read | None]] = []
        # A fault here may be one column's. Each outcome is then read alone, and meets only its own.
        with suppress(InputError), gathering_notes(log=False):
            self._tables = self._read([name for one in each for name in outcome_columns(one)])

    def of(self, settings: PhenotypeSettings) -> list[PhenotypeFile]:
        """What `read_phenotype_files` gives for one outcome."""
        problems = Problems()
        with using_records(self._readers):
            files = self._from_tables(settings, problems) or read_phenotype_files(
                settings, problems
            )
        problems.stop_if_any()
        return files

    def _from_tables(self, settings: PhenotypeSettings, problems: Problems) -> list[PhenotypeFile]:
        """Empty if the tables at hand will not do."""
        used, names = roles(settings, self._header), outcome_columns(settings)
        if not self._tables or absent_columns(settings, used, self._header):
            return []
        warn_of_colliders(settings)
        stored, read = stored_columns(settings, names, self._header), list[_Read]()
        for columns, shared in self._tables:
            own = None
            if columns.holds(names) or (columns.holds(stored) and not shared):
                # `where` may pick each person's row.
                own = columns.only([*names, *settings.where], used, settings).file(problems)
            if own and shared:
                own = own[0], replace(own[1], variables=shared[1].variables | own[1].variables)
            read += filter(None, [own or shared])
        problems.stop_if_any()
        if not read:
            return []
        files = [file for _, file in read]
        if (key := tuple(file.people.source for file in files)) not in self._derivers:
            self._derivers[key] = Deriver([cells for cells, _ in read], self._settings)
        files = with_derived(files, self._derivers[key], used, settings, problems)
        self._derivers[key].forget(set(settings.definitions.derived(names)) - self._shared_names)
        return files

    def _read(self, names: list[str]) -> list[tuple[TextColumns, _Read | None]]:
        settings = self._settings
        paths = phenotype_inputs(settings)["phenotypes"]
        tables = [open_phenotypes(path, settings, names) for path in paths]
        self._header = [name for table in tables for name in table.names]
        used, problems, read = roles(settings, self._header), Problems(), []
        in_common = stored_columns(settings, used.columns, self._header)
        wanted = stored_columns(settings, [*used.columns, *names], self._header)
        for table in tables:
            if positions := {name: i for name in wanted if (i := table.find(name)) is not None}:
                ids = id_columns(table, settings.id_column)
                columns = TextColumns(table, ids, positions, used, settings)
                read.append((columns, columns.file(problems) if columns.holds(in_common) else None))
        problems.stop_if_any()
        return read
