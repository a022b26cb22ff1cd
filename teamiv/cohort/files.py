"""The files that each stage reads, by the key that names them.

The Snakefile imports this, so it avoids numpy and pandas.
"""

from pathlib import Path

from teamiv.config.lists import PeopleLists
from teamiv.config.people import PhenotypeFiles
from teamiv.config.variants import (
    Candidates,
    GenotypeFiles,
    GenotypeSettings,
    IndexChoice,
    VariantExclusions,
)
from teamiv.io.genotypes.filesets import Fileset, find_filesets
from teamiv.io.notes import Problems
from teamiv.io.paths import existing
from teamiv.io.regions import names_a_file

Files = dict[str, list[Path]]


def phenotype_inputs(settings: PhenotypeFiles) -> Files:
    return {"phenotypes": existing([("phenotypes", name) for name in settings.phenotypes])}


def sample_list_inputs(settings: PeopleLists) -> Files:
    """Every file that `PeopleLists` names; its only text fields are paths."""
    given = {key: getattr(settings, key) for key in PeopleLists.model_fields}
    listed = {key: [value] if isinstance(value, str) else value for key, value in given.items()}
    names = {key: value for key, value in listed.items() if value and isinstance(value, list)}
    existing([(key, name) for key in names for name in names[key]])
    return {key: list(map(Path, names[key])) for key in names}


def genotype_inputs(settings: GenotypeSettings) -> Files:
    """Every file of the genotypes and of the panel, the index files, the chain and exclusions."""
    if not settings.index_variants:
        return {}
    problems = Problems()
    by_key: Files = {}
    for key, find in (("genotypes", filesets), ("proxies", panel_filesets)):
        with problems.caught():
            by_key[key] = list(dict.fromkeys(path for s in find(settings) for path in s.paths))
    lists = {"index_variants": index_inputs, "chain": chain_inputs}
    for key, locate in (lists | {"exclude_variants": exclusion_inputs}).items():
        with problems.caught():
            by_key[key] = locate(settings)
    problems.stop_if_any()
    return {key: paths for key, paths in by_key.items() if paths}


def index_inputs(settings: IndexChoice) -> list[Path]:
    return existing([("index_variants", name) for name in settings.index_files])


def exclusion_inputs(settings: VariantExclusions) -> list[Path]:
    names = filter(names_a_file, settings.exclude_variants)
    return existing([("exclude_variants", name) for name in names])


def chain_inputs(settings: Candidates) -> list[Path]:
    return existing([("chain", settings.chain)] if settings.chain else [])


def filesets(settings: GenotypeFiles) -> list[Fileset]:
    return find_filesets(settings.genotypes, settings.genotype_reader, settings.bgen_samples)


def panel_filesets(settings: GenotypeSettings) -> list[Fileset]:
    panel = settings.proxies.panel if settings.proxies else []
    return find_filesets(panel, settings.genotype_reader, key="proxies: panel")
