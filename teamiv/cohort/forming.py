"""Form the analysis sample: make the last exclusions, and code the variables."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import projection, summaries
from teamiv.cohort.people.selection import Flow
from teamiv.cohort.projection import Codes, Matrix
from teamiv.cohort.sample import Sample, absorbed, renumbered
from teamiv.cohort.variables.covariates import Covariates
from teamiv.cohort.variables.measures import Measure, follow_up, measures, require_information
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variables.strata import note_shared_clusters, stratify
from teamiv.cohort.variables.variable import Variable
from teamiv.cohort.variants import tables
from teamiv.cohort.variants.harmonization import (
    MIN_PEOPLE,
    Harmonized,
    by_significance,
    kept,
    require_instruments,
    require_people,
)
from teamiv.cohort.variants.matching import Match
from teamiv.config.cohort import SampleSettings
from teamiv.io.notes import counted, note, warn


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
) -> FormedSample:
    """`independent` may rule out redundant variants, from who remains, calls and covariates."""
    matches, flow = deepcopy((harmonized.matches, harmonized.flow))
    remaining = _last_exclusions(harmonized.calls, flow, settings)
    require_people(flow, MIN_PEOPLE)
    calls = harmonized.calls if remaining.all() else harmonized.calls.compress(remaining, axis=1)
    clusters = None if flow.ties.clusters is None else renumbered(flow.ties.clusters[remaining])
    families = clusters if settings.within_family else None
    if clusters is not None and not clusters.any():
        warn(f"Everyone is in one cluster of {settings.cluster}; clustered errors need many.")

    roles = roles_in(files, settings)
    variables = gather(files, [at[remaining] for at in harmonized.phenotype_rows], roles.described)
    covariates = Covariates(roles.terms, variables, settings)
    # Beyond the intercept, covariates and instruments, the residuals need two degrees of freedom.
    fixed = 0 if families is None else int(families.max())
    require_people(flow, covariates.width + fixed + len(calls) + 2 + len(settings.exposures))
    basis, used = covariates.basis(flow.remaining[-1], families)
    exposures, outcome = measures(variables, files, settings)
    outcome_type = settings.outcome_type or "continuous"
    require_information(exposures + [outcome] * (outcome_type == "continuous"), basis, families)
    time, entry = follow_up(variables, settings)

    if families is not None or not independent or not independent(remaining, calls, basis):
        calls = _instruments(kept(matches), calls, basis, families, own=not remaining.all())
    require_instruments(matches, harmonized.unlisted, settings)
    names = unique_names(matches)
    variants = [name for name, match in zip(names, matches, strict=True) if not match.reason]
    if missing := sum(int(np.count_nonzero(np.isnan(values))) for values in calls):
        note(f"{counted(missing, 'missing call')} filled with the variant's mean.")

    ids = {text for file in files for text in file.people.identifying()}
    shown = variables | {outcome.name: outcome.pair.variable} if outcome.pair else dict(variables)
    strata, levels = None, list[str]()
    if name := settings.strata:
        strata, levels = stratify(name, variables[name], files, settings, ids)
        shown[name] = Variable(np.where(strata < 0, np.nan, strata), levels)
        if clusters is not None:
            note_shared_clusters(name, strata, clusters)
    sample = Sample(
        outcome=outcome.values,
        exposures=np.column_stack([exposure.values for exposure in exposures]),
        calls=calls,
        variants=np.array(variants),
        covariates=basis,
        outcome_type=outcome_type,
        clusters=clusters,
        time=time,
        entry=entry,
        within_family=settings.within_family,
        strata=strata,
        strata_levels=levels,
    )
    record = _counts(sample, exposures, outcome) | {
        "absorbed": absorbed(basis, families),
        "covariates": used,
        "file_labels": summaries.file_labels(variables, ids),
        "above_threshold_unlisted": harmonized.unlisted,
        "harmonization": tables.harmonization(names, matches),
        "sample_flow": flow.table(),
        "snp_summary": tables.snp_summary(variants, kept(matches), calls),
        "sample_characteristics": summaries.characteristics(shown, roles, settings, ids),
    }
    return FormedSample(sample, matches, record)


def _last_exclusions(
    calls: NDArray[np.float32], flow: Flow, settings: SampleSettings
) -> NDArray[np.bool_]:
    """Who remains. Relatives go last, so that nobody is lost to a relative who is not analysed."""
    remaining = np.ones(calls.shape[1], bool)
    if settings.missing_genotypes == "drop":
        gaps = np.zeros_like(remaining)
        for values in calls:
            gaps |= np.isnan(values)
        remaining = flow.exclude(remaining, {"Missing a genotype call": gaps})
    if flow.ties.pairs is not None:
        step = f"Related to someone kept (kinship above {settings.max_kinship:g})"
        remaining = flow.exclude(remaining, {step: flow.ties.spare(remaining)})
    if settings.within_family:
        step = f"Alone in their cluster ({settings.cluster})"
        remaining = flow.exclude(remaining, {step: flow.ties.alone(remaining)})
    return remaining


def _instruments(
    matches: list[Match],
    calls: NDArray[np.float32],
    basis: Matrix,
    families: Codes | None,
    *,
    own: bool,
) -> NDArray[np.float32]:
    """Drop those that add nothing to the covariates and each other, in place if `own`."""
    controls = "the covariates" if families is None else "the families and the covariates"
    reasons = {
        projection.CONSTANT: ("monomorphic", "no variation in the sample"),
        projection.COVARIATES: ("collinear", f"explained by {controls}"),
        projection.EARLIER: ("collinear", f"explained by variants of smaller p and {controls}"),
    }
    spare = projection.redundant(calls, basis, families, by_significance(matches))
    if not spare:
        return calls
    for i, cause in spare.items():
        matches[i].drop(*reasons[cause])
    usable = [i for i in range(len(calls)) if i not in spare]
    out = calls[: len(usable)] if own else np.empty((len(usable), calls.shape[1]), np.float32)
    for row, i in zip(out, usable, strict=True):
        row[:] = calls[i]
    return out


def _counts(sample: Sample, exposures: list[Measure], outcome: Measure) -> dict[str, Any]:
    sds = [float(exposure.values.std(ddof=1)) for exposure in exposures]
    return {
        "n": len(sample.outcome),
        "n_instruments": len(sample.variants),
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
