"""Form the analysis sample: make the last exclusions, and code the variables."""

import math
from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import projection, summaries
from teamiv.cohort.derived.cases import count_cases
from teamiv.cohort.evidence.gathering import completed
from teamiv.cohort.people.selection import Flow
from teamiv.cohort.projection import Codes, Matrix
from teamiv.cohort.sample import Instrument, Sample, absorbed, renumbered
from teamiv.cohort.variables.covariates import Covariates
from teamiv.cohort.variables.measures import (
    Measure,
    follow_up,
    measures,
    never_at_risk,
    require_information,
)
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variables.scores import score_columns
from teamiv.cohort.variables.strata import note_shared_clusters, stratify
from teamiv.cohort.variables.variable import Variable
from teamiv.cohort.variants import tables
from teamiv.cohort.variants.extraction import calls_among, compact
from teamiv.cohort.variants.harmonization import (
    MIN_PEOPLE,
    Harmonized,
    require_instruments,
    require_people,
)
from teamiv.cohort.variants.matching import Match, by_significance, kept
from teamiv.cohort.variants.weights import instrument_weights
from teamiv.config.cohort import SampleSettings
from teamiv.errors import headcount
from teamiv.io.notes import note, warn


@dataclass(frozen=True)
class FormedSample:
    sample: Sample
    matches: list[Match]
    record: dict[str, Any]
    """Counts and summary tables, with no IDs."""


def form_analysis_sample(
    harmonized: Harmonized,
    files: list[PhenotypeFile],
    settings: SampleSettings,
    independent: Callable[[NDArray[np.bool_], NDArray[np.float32], Matrix], bool] | None = None,
    *,
    overwrite: bool = False,
) -> FormedSample:
    """For a stratum or one of many outcomes, `independent` may rule out redundant variants.

    It is told who remains, their calls and their covariates. Such a part's record has no tables.
    With `overwrite` the harmonized calls may be used up, which spares a copy of them.
    """
    matches, flow = deepcopy((harmonized.matches, harmonized.flow))
    remaining = _last_exclusions(harmonized, files, flow, settings)
    require_people(flow, MIN_PEOPLE)
    calls, gram = harmonized.calls, harmonized.gram
    if not remaining.all():
        calls, gram = calls_among(calls, np.flatnonzero(remaining), overwrite=overwrite), None
    clusters = None if flow.ties.clusters is None else renumbered(flow.ties.clusters[remaining])
    families = clusters if settings.within_family else None
    if clusters is not None and not clusters.any():
        warn(f"Everyone is in one cluster of {settings.cluster}; clustered errors need many.")

    roles = roles_in(files, settings)
    rows = [at[remaining] for at in harmonized.phenotype_rows]
    variables = gather(files, rows, roles.described)
    covariates = Covariates(roles.terms, variables, settings)
    # Beyond the intercept, covariates and instruments, the residuals need two degrees of freedom.
    fixed, width = 0 if families is None else int(families.max()), len(settings.score or calls)
    require_people(flow, covariates.width + fixed + width + 2 + len(settings.exposures))
    basis, terms, loadings = covariates.basis(flow.remaining[-1], families)
    exposures, outcome = measures(variables, files, settings)
    outcome_type = settings.outcome_type or "continuous"
    # In the sample that many outcomes share, the exposure stands in the outcome's place.
    is_linear = outcome_type == "continuous" and settings.outcome not in settings.exposures
    linear = [*exposures, outcome] if is_linear else exposures
    require_information(linear, basis, families)
    time, entry = follow_up(variables, settings)

    if families is not None:
        plainly_independent = False
    elif independent:
        plainly_independent = independent(remaining, calls, basis)
    else:
        gram = projection.rough_products(calls) if gram is None else gram
        plainly_independent = projection.plainly_independent(gram, calls, basis)
    _drop_rare(candidates := kept(matches), calls, settings.min_cell)
    if candidates and not plainly_independent:
        _drop_redundant(candidates, calls, basis, families)
    evidence = harmonized.evidence
    if any(match.reason for match in candidates):
        evidence = evidence.of_instruments(np.flatnonzero([not m.reason for m in candidates]))
        is_shared = calls is harmonized.calls and not overwrite
        calls = compact(calls.copy() if is_shared else calls, candidates)
    require_instruments(matches, harmonized.unlisted, settings)
    names = unique_names(matches)
    variants = [name for name, match in zip(names, matches, strict=True) if not match.reason]
    if missing := sum(int(np.count_nonzero(np.isnan(values))) for values in calls):
        note(f"{headcount(missing, 'missing call')} filled with the variant's mean.")

    shown = variables | {outcome.name: outcome.pair.variable} if outcome.pair else dict(variables)
    strata, levels = None, list[str]()
    if name := settings.strata:
        ids = {text for file in files for text in file.people.identifying()}
        strata, levels = stratify(name, variables[name], files, settings, ids)
        shown[name] = Variable(np.where(strata < 0, np.nan, strata), levels)
        if clusters is not None:
            note_shared_clusters(name, strata, clusters)
    sample = Sample(
        outcome=outcome.values,
        exposures=np.column_stack([exposure.values for exposure in exposures]),
        calls=score_columns(variables, basis, families, settings) if settings.score else calls,
        variants=np.array(settings.score or variants),
        weights=instrument_weights(kept(matches), settings),
        instruments=list(map(_instrument, kept(matches))),
        covariates=basis,
        covariate_names=terms,
        covariate_loadings=loadings,
        exposure_names=list(settings.exposures),
        people=harmonized.people[remaining],
        min_cell=settings.min_cell,
        outcome_type=outcome_type,
        clusters=clusters,
        time=time,
        entry=entry,
        within_family=settings.within_family,
        strata=strata,
        strata_levels=levels,
    )
    evidence = completed(evidence, remaining, sample, kept(matches), files, rows, settings)
    sample = replace(sample, evidence=evidence)
    final = replace(harmonized, matches=matches, calls=calls, flow=flow, phenotype_rows=rows)
    record = _described(final, variables, None if independent else shown, files, settings)
    record |= _counts(sample, exposures, outcome)
    record["covariates"] = [name for name in record["covariates"] if name in terms]
    return FormedSample(sample, matches, record)


def describe_shared(
    harmonized: Harmonized, files: list[PhenotypeFile], settings: SampleSettings
) -> dict[str, Any]:
    """What `form_analysis_sample` records, for the people who have all but one of many outcomes."""
    variables = gather(files, harmonized.phenotype_rows, roles_in(files, settings).described)
    unknown = {"exposure_sd": math.nan, "outcome_sd": math.nan, "events": None}
    record = _described(harmonized, variables, variables, files, settings)
    return record | unknown | {"absorbed": 0, "binary_outcome": False}


def _described(
    harmonized: Harmonized,
    variables: dict[str, Variable],
    shown: dict[str, Variable] | None,
    files: list[PhenotypeFile],
    settings: SampleSettings,
) -> dict[str, Any]:
    """`shown` are the variables as the table of characteristics has them, if tables are wanted."""
    roles, matches = roles_in(files, settings), harmonized.matches
    ids = {text for file in files for text in file.people.identifying()}
    names = unique_names(matches)
    variants = [name for name, match in zip(names, matches, strict=True) if not match.reason]
    record = {
        "n": harmonized.flow.remaining[-1],
        "n_instruments": len(settings.score or variants),
        "covariates": [term.name for term in roles.terms],
        "file_labels": summaries.file_labels(variables, ids),
        "above_threshold_unlisted": harmonized.unlisted,
        "cases": count_cases(files, harmonized.phenotype_rows, harmonized.flow, settings),
    }
    if shown is None:
        return record
    weights = instrument_weights(kept(matches), settings)
    return record | {
        "harmonization": tables.harmonization(names, matches, weights, settings.exposures),
        "sample_flow": harmonized.flow.table(),
        "snp_summary": tables.snp_summary(variants, kept(matches), harmonized.calls),
        "sample_characteristics": summaries.characteristics(shown, roles, settings, ids),
    }


def _last_exclusions(
    harmonized: Harmonized, files: list[PhenotypeFile], flow: Flow, settings: SampleSettings
) -> NDArray[np.bool_]:
    """Who remains. Relatives go last, so that nobody is lost to a relative who is not analysed."""
    remaining = np.ones(len(harmonized.people), bool)
    if settings.time:
        times = gather(files, harmonized.phenotype_rows, [settings.time, settings.entry or ""])
        if (unfollowed := never_at_risk(times, settings)).any():
            remaining = flow.exclude(remaining, {"No follow-up time": unfollowed})
    if settings.missing_genotypes == "drop":
        gaps = np.zeros_like(remaining)
        for values in harmonized.calls:
            gaps |= np.isnan(values)
        remaining = flow.exclude(remaining, {"Missing a genotype call": gaps})
    if flow.ties.pairs is not None:
        step = f"Related to someone kept (kinship above {settings.max_kinship:g})"
        remaining = flow.exclude(remaining, {step: flow.ties.spare(remaining)})
    if settings.within_family:
        step = f"Alone in their cluster ({settings.cluster})"
        remaining = flow.exclude(remaining, {step: flow.ties.alone(remaining)})
    return remaining


def _drop_rare(matches: list[Match], calls: NDArray[np.float32], min_cell: int) -> None:
    """A variant's effects are its carriers' mean values, which `min_cell` must not let out."""
    for match, values in zip(matches, calls, strict=True) if min_cell else ():
        genotypes = np.bincount(np.rint(values[~np.isnan(values)]).astype(int), minlength=3)
        if 0 < genotypes.sum() - genotypes.max() < min_cell:
            match.drop("few_carriers", "fewer carriers than `min_cell`")


def _drop_redundant(
    matches: list[Match], calls: NDArray[np.float32], basis: Matrix, families: Codes | None
) -> None:
    """Those that add nothing to the covariates and each other."""
    controls = "the covariates" if families is None else "the families and the covariates"
    reasons = {
        projection.CONSTANT: ("monomorphic", "no variation in the sample"),
        projection.COVARIATES: ("collinear", f"explained by {controls}"),
        projection.EARLIER: ("collinear", f"explained by variants of smaller p and {controls}"),
    }
    order = [i for i in by_significance(matches) if not matches[i].reason]
    for i, cause in projection.redundant(calls, basis, families, order).items():
        matches[i].drop(*reasons[cause])


def _instrument(match: Match) -> Instrument:
    site = match.site
    assert site is not None
    return Instrument(
        *(site.id, site.chromosome, site.position, match.counted_allele, match.uncounted_allele),
        "strand_unresolved" not in match.flags,
        match.variant,
        match.proxy.target_frequency if match.proxy else None,
    )


def _counts(sample: Sample, exposures: list[Measure], outcome: Measure) -> dict[str, Any]:
    sds = [float(exposure.values.std(ddof=1)) for exposure in exposures]
    return {
        "absorbed": absorbed(sample.covariates, sample.clusters if sample.within_family else None),
        "n_clusters": None if sample.clusters is None else int(sample.clusters.max()) + 1,
        "exposure_sd": sds[0],
        "exposure_sds": sds,
        "exposure_event_levels": [exposure.event_level for exposure in exposures],
        "outcome_sd": float(sample.outcome.std(ddof=1)),
        "binary_outcome": outcome.pair is not None,
        "events": int(outcome.pair.indicator.sum()) if outcome.pair else None,
        "event_level": outcome.event_level,
    }


def unique_names(matches: list[Match]) -> list[str]:
    """Each row's name; instruments that share one, as at a multi-allelic site, are told apart."""
    names = [match.variant.name for match in matches]
    for suffix in ("{0.counted_allele}:{0.uncounted_allele}", "line{0.variant.line}"):
        uses = Counter(name for name, m in zip(names, matches, strict=True) if not m.reason)
        names = [
            f"{name}:{suffix.format(match)}" if uses[name] > 1 and not match.reason else name
            for name, match in zip(names, matches, strict=True)
        ]
    return names
