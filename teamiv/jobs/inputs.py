"""Where an analysis's inputs are. The Snakefile imports this, so it avoids numpy and pandas."""

from pathlib import Path

from teamiv.cohort import files
from teamiv.config import Config
from teamiv.config.jobs import PoolingJob, TwoGwasJob, TwoSampleJob
from teamiv.config.summaries import Pooling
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
    for name in config.cohort_analyses:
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
        if gwas := config.slice(TwoSampleJob, name).outcome_gwas:
            with problems.caught():
                named["outcome_gwas"] = _behind(config, "outcome_gwas", gwas)
        by_analysis[name] = named
    for name in config.analyses.keys() - config.cohort_analyses.keys():
        by_analysis[name] = _of_summaries(config, name, problems)
    with problems.caught():
        existing(
            [("diagnoses", r.file) for r in config.record_files(*config.cohort_analyses).values()]
        )
    problems.stop_if_any()
    return by_analysis


def _of_summaries(config: Config, name: str, problems: Problems) -> files.Files:
    settings: PoolingJob | TwoGwasJob
    if isinstance(config.analyses[name], Pooling):
        settings = config.slice(PoolingJob, name)
        given = {"cohorts": list(settings.cohorts.values())}
        given["index_variants"] = [settings.index_variants] if settings.index_variants else []
    else:
        settings = config.slice(TwoGwasJob, name)
        given = {"index_variants": settings.index_files, "linkage_panel": settings.linkage_panel}
        given["outcome_gwas"] = [settings.outcome_gwas or ""]
    given["exclude_variants"] = list(filter(names_a_file, settings.exclude_variants))
    named = files.Files()
    for key, paths in given.items():
        for path in paths:
            with problems.caught():
                own = config.own_summary(path)
                named[key] = [*named.get(key, []), *([own] if own else _behind(config, key, path))]
    return named


def dosage_holders(config: Config) -> dict[str, str]:
    """For each analysis, the one in whose folder its dosages are extracted.

    Of those that need the same dosages it is one that has them already, or else the first by name.
    So adding or reordering analyses extracts nothing again.
    """
    needs = {
        n: config.slice(GenotypeSettings, n).model_dump(mode="json") for n in config.cohort_analyses
    }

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
    if key in ("genotypes", "proxies", "linkage_panel"):
        return [file for fileset in find_filesets([path], key=key) for file in fileset.paths]
    return existing([(key, path)])
