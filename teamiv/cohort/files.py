"""The files that each stage reads, by the key that names them.

The Snakefile imports this, so it avoids numpy and pandas.
"""

from pathlib import Path

from teamiv.config.people import PeopleLists, PhenotypeFiles
from teamiv.config.variants import Candidates, GenotypeFiles, GenotypeSettings
from teamiv.io.genotypes.filesets import Fileset, find_filesets
from teamiv.io.notes import Problems
from teamiv.io.paths import existing

Files = dict[str, list[Path]]


def phenotype_inputs(settings: PhenotypeFiles) -> Files:
    return {"phenotypes": existing([("phenotypes", name) for name in settings.phenotypes])}


def sample_list_inputs(settings: PeopleLists) -> Files:
    """Every file that `PeopleLists` names; its only text fields are paths."""
    given = {key: getattr(settings, key) for key in PeopleLists.model_fields}
    names = [(key, name) for key, name in given.items() if isinstance(name, str)]
    existing(names)
    return {key: [Path(name)] for key, name in names}


def genotype_inputs(settings: GenotypeSettings) -> Files:
    """Every genotype file, and the index file."""
    problems = Problems()
    found: Files = {}
    with problems.caught():
        paths = [p for s in filesets(settings) for p in (s.calls, s.variants, s.samples)]
        found["genotypes"] = list(dict.fromkeys(paths))
    with problems.caught():
        found["index_variants"] = [index_input(settings)]
    problems.stop_if_any()
    return found


def index_input(settings: Candidates) -> Path:
    return existing([("index_variants", settings.index_variants)])[0]


def filesets(settings: GenotypeFiles) -> list[Fileset]:
    return find_filesets(settings.genotypes, settings.genotype_reader)
