"""The four stages from the user's files to the sample. Each is one job of the workflow.

With one thread, sums run in one order, so results do not depend on the number of cores.
"""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
from threadpoolctl import threadpool_limits

from teamiv.cohort import files
from teamiv.cohort.derived.record_files import readers_of, using_records
from teamiv.cohort.forming import FormedSample, describe_shared, form_analysis_sample
from teamiv.cohort.phenome.samples import without_unused
from teamiv.cohort.provenance import Input, whole_file
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.reading import read_phenotype_files
from teamiv.cohort.variants.extraction import Genotypes, extract_genotypes, index_of
from teamiv.cohort.variants.harmonization import Harmonized, harmonize_variants
from teamiv.config.cohort import SampleSettings
from teamiv.config.people import PhenotypeSettings
from teamiv.config.variants import GenotypeSettings
from teamiv.findings import Finding, distinct
from teamiv.io.notes import Problems, gathering_notes

_T = TypeVar("_T")


@dataclass(frozen=True)
class WithNotes(Generic[_T]):
    """What a stage made, with the notes and input files up to that point."""

    result: _T
    notes: list[Finding]
    inputs: list[Input]


def read_phenotypes(settings: PhenotypeSettings) -> WithNotes[list[PhenotypeFile]]:
    """Read the used columns of the phenotype files, and derive variables from them."""
    problems = Problems()
    readers = readers_of(settings.record_files.values())
    with gathering_notes() as notes, using_records(readers):
        tables = read_phenotype_files(settings, problems)
    problems.stop_if_any()
    records = [readers[key]().checksum for key in settings.record_files]
    return WithNotes(tables, notes, _checksums(files.phenotype_inputs(settings)) + records)


def read_genotypes(settings: GenotypeSettings) -> WithNotes[Genotypes]:
    """Find the index variants in the cohort, and read their dosages."""
    with gathering_notes() as notes:
        genotypes = extract_genotypes(index_of(settings), settings)
    lists = {"index_variants": files.index_inputs(settings)}
    lists["exclude_variants"] = files.exclusion_inputs(settings)
    return WithNotes(genotypes, notes, genotypes.inputs + _checksums(lists))


def harmonize(
    settings: SampleSettings,
    phenotypes: WithNotes[list[PhenotypeFile]],
    genotypes: WithNotes[Genotypes],
    *,
    overwrite: bool = False,
) -> WithNotes[Harmonized]:
    """Join the people, settle the counted alleles, and choose the instruments.

    With `overwrite`, here and in the next stage, the calls that are given may be used up.
    """
    with gathering_notes() as notes, threadpool_limits(1):
        harmonized = harmonize_variants(
            genotypes.result, phenotypes.result, settings, overwrite=overwrite
        )
    return WithNotes(
        harmonized,
        phenotypes.notes + genotypes.notes + notes,
        phenotypes.inputs + genotypes.inputs + _checksums(files.sample_list_inputs(settings)),
    )


def form_sample(
    settings: SampleSettings,
    phenotypes: WithNotes[list[PhenotypeFile]],
    harmonized: WithNotes[Harmonized],
    *,
    overwrite: bool = False,
) -> FormedSample:
    """Keep the complete cases, and record what describes them."""
    with gathering_notes() as notes, threadpool_limits(1):
        formed = form_analysis_sample(
            harmonized.result, phenotypes.result, settings, overwrite=overwrite
        )
    formed.record.update(_trail(harmonized, notes))
    return formed


def describe_sample(
    settings: SampleSettings,
    phenotypes: WithNotes[list[PhenotypeFile]],
    harmonized: WithNotes[Harmonized],
) -> dict[str, Any]:
    """In its place, where many outcomes have a sample each: what describes the one they share."""
    with gathering_notes() as notes:
        record = describe_shared(harmonized.result, phenotypes.result, settings)
    record |= _trail(harmonized, notes)
    return record | {"findings": without_unused(record["findings"])}


def all_stages(settings: SampleSettings) -> FormedSample:
    phenotypes = read_phenotypes(settings)
    harmonized = harmonize(settings, phenotypes, read_genotypes(settings), overwrite=True)
    return form_sample(settings, phenotypes, harmonized, overwrite=True)


def _trail(harmonized: WithNotes[Harmonized], notes: list[Finding]) -> dict[str, Any]:
    inputs = pd.DataFrame(map(vars, harmonized.inputs))
    return {"findings": distinct(harmonized.notes + notes), "inputs": inputs}


def _checksums(named: files.Files) -> list[Input]:
    return [whole_file(role, path) for role, paths in named.items() for path in paths]
