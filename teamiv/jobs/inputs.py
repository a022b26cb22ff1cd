"""Where an analysis's inputs are. The Snakefile imports this, so it avoids numpy and pandas."""

from pathlib import Path

from teamiv.cohort import files
from teamiv.config import Config
from teamiv.config.variants import GenotypeSettings
from teamiv.io.genotypes.filesets import find_filesets
from teamiv.io.notes import Problems
from teamiv.io.paths import existing
from teamiv.io.regions import names_a_file
from teamiv.jobs.receipts import Receipt
from teamiv.layout import DEMO_COHORT, DEMO_FILES


def user_files(config: Config) -> dict[str, files.Files]:
    """By analysis and config key. It stops with every missing file at once."""
    problems, by_analysis = Problems(), {}
    for name in config.analyses:
        settings, named = config.sample_settings(name), files.Files()
        finders = (files.phenotype_inputs, files.genotype_inputs, files.sample_list_inputs)
        for find in finders[2:] if config.uses_demo else finders:
            with problems.caught():
                named |= find(settings)
        if config.uses_demo:
            given = {"phenotypes": settings.phenotypes, "genotypes": settings.genotypes}
            given |= {"index_variants": settings.index_files, "chain": [settings.chain or ""]}
            given["exclude_variants"] = list(filter(names_a_file, settings.exclude_variants))
            given["proxies"] = settings.proxies.panel if settings.proxies else []
            with problems.caught():
                for key, paths in given.items():
                    named[key] = [
                        file for path in paths if path for file in _behind(config, key, path)
                    ]
        by_analysis[name] = named
    with problems.caught():
        existing([("diagnoses", r.file) for r in config.record_files(*config.analyses).values()])
    problems.stop_if_any()
    return by_analysis


def dosage_holders(config: Config) -> dict[str, str]:
    """For each analysis, the one in whose folder its dosages are extracted.

    Of those that need the same dosages it is one that has them already, or else the first by name.
    So adding or reordering analyses extracts nothing again.
    """
    needs = {n: config.slice(GenotypeSettings, n).model_dump(mode="json") for n in config.analyses}

    def lacks(name: str) -> bool:
        receipt = Receipt.read(config.folder(name).receipt("read_genotypes"))
        return receipt is None or receipt.settings != needs[name]

    ranked = sorted(needs, key=lambda name: (lacks(name), name))
    return {name: next(n for n in ranked if needs[n] == needs[name]) for name in needs}


def _behind(config: Config, key: str, path: str) -> list[Path]:
    """The files that a path stands for. The demo's own do not exist yet."""
    demo = config.folder(DEMO_COHORT)
    if path.startswith(str(demo.private(""))):
        return list(map(demo.private, DEMO_FILES))
    if key in ("genotypes", "proxies"):
        return [file for fileset in find_filesets([path]) for file in fileset.paths]
    return existing([(key, path)])
