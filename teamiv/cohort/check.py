"""Read a config's inputs, and say what matched, what was dropped and what is wrong."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from teamiv.cohort.derived.record_files import readers_of, using_records
from teamiv.cohort.files import phenotype_inputs, sample_list_inputs
from teamiv.cohort.forming import FormedSample, describe_shared, form_analysis_sample
from teamiv.cohort.people.linking import link
from teamiv.cohort.phenome.check import Power, check_outcomes
from teamiv.cohort.phenome.samples import without_unused
from teamiv.cohort.sample import Sample
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variables.reading import open_phenotypes, read_phenotype_files
from teamiv.cohort.variants.extraction import Genotypes, extract_genotypes, index_of
from teamiv.cohort.variants.harmonization import (
    count_reasons,
    harmonize_variants,
    require_instruments,
)
from teamiv.cohort.variants.matching import Match, kept
from teamiv.config import Config, SampleSettings
from teamiv.config.definition_words import in_words, source_names
from teamiv.config.jobs import FitJob, OutcomesJob
from teamiv.errors import InputError, headcount
from teamiv.findings import Finding
from teamiv.io.code_columns import columns_like
from teamiv.io.gwas.records import Index
from teamiv.io.notes import Problems, counted, gathering_notes, on_console
from teamiv.io.paths import existing
from teamiv.io.text import caseless, did_you_mean
from teamiv.layout import POOLED
from teamiv.wording import as_line

_VARIANTS_SHOWN = 20


Sizes = dict[str, tuple[int, int]]
"""By analysis: its people and its instruments."""


def check(
    config: Config,
    outlook: Callable[[Sizes], list[str]] = lambda sizes: [],
    power: Power = lambda sample, settings: [],
    of_summaries: Callable[[Config, str, Sample | None], list[str]] = lambda *_: [],
) -> tuple[str, bool]:
    """The text to print, and whether all is well. Nothing is written, and nothing fitted.

    If all is well, `outlook` adds its lines before the verdict. `power` adds its own to
    each sample, and `of_summaries` those on pooled cohorts or two GWAS.
    """
    lines = _definitions(config)
    if config.uses_demo:
        verdict = "The config is valid. Its cohort is the demo, which the workflow builds."
        return "\n".join([*lines, *outlook({}), verdict]), True
    readers = readers_of(config.record_files(*config.cohort_analyses).values())
    sizes: Sizes = {}
    problems, unusable = Problems(), 0
    for name, analysis in config.cohort_analyses.items():
        settings, faults = config.sample_settings(name), Problems()
        many = OutcomesJob.of(config, name) if analysis.is_phenome else None
        with (
            gathering_notes(log=False) as notes,
            on_console(),
            using_records(readers),
            threadpool_limits(1),
        ):
            fit = config.slice(FitJob, name)
            reached = _check_analysis(settings, fit, many, notes, faults, power)
            if analysis.outcome_gwas and reached.sample:
                with faults.caught():
                    existing([("outcome_gwas", config.locate(analysis.outcome_gwas))])
                    reached.lines.extend(of_summaries(config, name, reached.sample))
        sizes[name], unusable = reached.size, unusable + reached.unusable
        outcome = counted(len(many.outcomes), "outcome") if many else settings.outcome
        title = f"{name}: {', '.join(settings.exposures)} on {outcome}"
        lines += _section(title, reached.lines, without_unused(notes) if many else notes, faults)
        problems += faults
    for name in (name for name in config.analyses if name not in config.cohort_analyses):
        faults, said = Problems(), []
        with gathering_notes(log=False) as notes, on_console(), faults.caught():
            said = of_summaries(config, name, None)
        kind = "pooled cohorts" if POOLED in config.stages_of(name) else "two GWAS"
        lines += _section(f"{name}: {kind}", said, notes, faults)
        problems += faults
    problems += _unknown_variables(config)
    if not problems:
        verdict = "No problems found."
        if unusable:
            verdict = (
                f"Nothing stops the run, but {counted(unusable, 'outcome')} will have no estimate."
            )
        return "\n".join([*lines, *outlook(sizes), verdict]), True
    distinct = InputError(*dict.fromkeys(problems)).problems
    lines.append(f"{counted(len(distinct), 'problem')}:")
    return "\n".join([*lines, *(f"  - {problem}" for problem in distinct)]), False


def _section(title: str, said: list[str], notes: list[Finding], faults: Problems) -> list[str]:
    told = ["Notes", *_indented(map(as_line, notes))] if notes else []
    verdict = ["Cannot run; see the problems below."] if faults else []
    return [title, *_indented([*said, *told, *verdict]), ""]


def _definitions(config: Config) -> list[str]:
    lines = []
    names = [
        *config.variables,
        *(c for name in config.cohort_analyses for c in config.columns(name)),
    ]
    for name, sentence in in_words(config.definitions, names).items():
        formula = " ".join((config.variable(name).formula or "").split())
        lines += [f"{name} = {formula}" if formula else name, f"  {sentence}"]
    return ["Definitions", *_indented(lines), ""] if lines else []


class _Reached(NamedTuple):
    lines: list[str]
    size: tuple[int, int] = (0, 0)
    unusable: int = 0
    """Of many outcomes, those that will have no sample."""
    sample: Sample | None = None


def _check_analysis(
    settings: SampleSettings,
    fit: FitJob,
    many: OutcomesJob | None,
    notes: list[Finding],
    problems: Problems,
    power: Power,
) -> _Reached:
    """Go as far as the faults allow."""
    files, genotypes = _read(settings, problems)
    if not genotypes:
        return _Reached([])
    if not problems:
        with problems.caught():
            harmonized = harmonize_variants(genotypes, files, settings)
            if many is None:
                formed = form_analysis_sample(harmonized, files, settings)
                problems += _too_many_folds(fit.folds, record := formed.record)
                lines = [*_describe(formed, settings), *power(formed.sample, fit)]
                return _Reached(lines, (record["n"], record["n_instruments"]), 0, formed.sample)
            record = describe_shared(harmonized, files, settings)
            lines = [*_describe_people(record, "with all but an outcome,")]
            if not settings.score:
                lines += _describe_variants(harmonized.matches, harmonized.unlisted, "kept")
            outcomes, unusable = check_outcomes(genotypes, many, notes, problems, power)
            return _Reached(lines + outcomes, (record["n"], record["n_instruments"]), len(unusable))
    return _Reached([] if settings.score else list(_describe_unfinished(genotypes)))


def _read(
    settings: SampleSettings, problems: Problems
) -> tuple[list[PhenotypeFile], Genotypes | None]:
    files, index, genotypes = [], None, None
    with problems.caught():
        files = read_phenotype_files(settings, problems)
    with problems.caught():
        index = index_of(settings)
    with problems.caught():
        genotypes = extract_genotypes(index or Index([], 0), settings)
    with problems.caught():
        sample_list_inputs(settings)
        if genotypes and not settings.score:
            link(genotypes.people, files, settings)
    if not (index and genotypes):
        return files, None
    if not kept(genotypes.matches):
        with problems.caught():
            require_instruments(genotypes.matches, index.unlisted, settings)
    return files, genotypes


def _too_many_folds(folds: int, record: dict[str, Any]) -> Iterator[str]:
    clusters = record["n_clusters"]
    if folds > record["n"]:
        yield f"`folds` is {folds}, with only {headcount(record['n'])}; lower it"
    elif clusters and 1 < clusters < folds:  # a single cluster has its own warning
        yield f"`folds` is {folds}, but there are only {clusters} clusters to share out; lower it"


def _describe_people(record: dict[str, Any], state: str) -> Iterator[str]:
    flow = record["sample_flow"]
    yield f"People: {record['n']:,} {state} of {flow.remaining[0]:,}"
    for step, removed in zip(flow.step, flow.removed, strict=True):
        if removed:
            yield f"  {step}: {removed:,}"


def _describe(formed: FormedSample, settings: SampleSettings) -> Iterator[str]:
    record = formed.record
    yield from _describe_people(record, "analysed")
    if record["events"] is not None:
        yield f"Events: {record['events']:,} (the value {record['event_level']})"
    for name, cases in record["cases"].items():
        if cases["total"]:
            pairs = zip(source_names(settings.definitions, name), cases["sources"], strict=True)
            sources = ", ".join(f"{source}: {count:,}" for source, count in pairs)
            yield f"Cases of {name}: {cases['total']:,}, by their first record ({sources})"
    if record["n_clusters"]:
        yield f"Clusters: {record['n_clusters']:,}"
    if (strata := formed.sample.strata) is not None:
        levels = enumerate(formed.sample.strata_levels)
        yield "Strata: " + ", ".join(f"{level} ({(strata == i).sum():,})" for i, level in levels)
    if record["covariates"]:
        columns = counted(formed.sample.covariates.shape[1], "column")
        yield f"Covariates: {', '.join(record['covariates'])} ({columns})"
    if formed.matches:
        yield from _describe_variants(formed.matches, record["above_threshold_unlisted"], "kept")


def _describe_unfinished(genotypes: Genotypes) -> Iterator[str]:
    yield f"People: {len(genotypes.people):,} genotyped"
    yield from _describe_variants(genotypes.matches, genotypes.unlisted, "matched so far")


def _describe_variants(matches: list[Match], unlisted: int, state: str) -> Iterator[str]:
    yield f"Variants: {len(kept(matches)):,} {state} of {len(matches) + unlisted:,}"
    for reason, count in count_reasons(matches, unlisted).most_common():
        yield f"  {reason}: {count:,}"
        dropped = [match for match in matches if match.reason == reason]
        for match in dropped[:_VARIANTS_SHOWN]:
            yield f"    {match.variant.name}" + (f" ({match.detail})" if match.detail else "")
        if len(dropped) > _VARIANTS_SHOWN:
            yield f"    and {count - _VARIANTS_SHOWN:,} more"


def _unknown_variables(config: Config) -> list[str]:
    """A misspelled key of `variables` would leave its column unscaled or uncoded."""
    if not config.cohort_analyses:
        return []
    settings = config.sample_settings(next(iter(config.cohort_analyses)))
    try:
        with gathering_notes(log=False):
            tables = [
                open_phenotypes(path, settings) for path in phenotype_inputs(settings)["phenotypes"]
            ]
    except InputError:
        return []  # reported with the analysis
    names = [name for table in tables if table.has_header for name in table.names]
    present = {caseless(name) for table in tables for name in table.names}
    sources = config.definitions.sources(config.variables)
    in_sources = [column for source in sources for column in source.columns]
    return [
        f"`variables` has {key!r}, but no phenotype file has that column"
        f"{did_you_mean(key, names)}; correct or delete the entry"
        for key in config.variables
        if caseless(key) not in present
        and not config.definitions.is_derived(key)
        and not any(columns_like(column, [key]) for column in in_sources)
    ]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]
