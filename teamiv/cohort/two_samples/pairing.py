"""Pair each instrument's effect in the exposure's GWAS with that in the outcome's."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from teamiv.cohort.forming import unique_names
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.projection import Matrix
from teamiv.cohort.sample import Sample
from teamiv.cohort.two_samples import linkage
from teamiv.cohort.two_samples.aligning import align
from teamiv.cohort.variants import tables
from teamiv.cohort.variants.exclusion import Exclusions
from teamiv.cohort.variants.harmonization import count_reasons
from teamiv.cohort.variants.matching import Match, kept
from teamiv.config.jobs import TwoGwasJob, TwoSampleJob
from teamiv.config.summaries import OutcomeGwas
from teamiv.errors import InputError
from teamiv.io.genotypes.filesets import find_filesets
from teamiv.io.gwas.index_variants import read_index
from teamiv.io.gwas.lookup import complete_errors, look_up
from teamiv.io.notes import note, some, warn

_MOST_CANDIDATES = 3 * MAX_INSTRUMENTS
_FIXES = {
    "not_found": "check that both files name variants alike, or have positions on one build",
    "strand_unresolved": "give both files frequencies, or set `same_strand: true`",
    "no_effect_allele": "name the column of effect alleles under `variant_columns`",
    "no_effect": "name the columns of effects and SEs under `variant_columns` or `outcome_columns`",
    "above_p_threshold": "raise `p_threshold`",
}


@dataclass(frozen=True)
class Pairs:
    effects: pd.DataFrame
    """A row for each instrument: its name, and its effect and SE on either side."""
    correlation: Matrix
    harmonization: pd.DataFrame
    outcome_type: str
    """Empty where neither the config nor the file says."""
    outcome_trait: str
    is_linkage_known: bool


def of_two_gwas(settings: TwoGwasJob) -> Pairs:
    path, exclusions = Path(settings.exposure_gwas), Exclusions(settings)
    choice = settings.p_threshold, settings.regions, settings.index_traits
    index = read_index([path], settings.variant_columns, *choice)
    matches = [Match(variant, variant.reason) for variant in index.variants]
    if (count := len(kept(matches))) > _MOST_CANDIDATES:
        raise InputError(
            f"{path}: {count:,} variants are candidates, over the limit of {_MOST_CANDIDATES:,} "
            "for two samples; lower `p_threshold`, or clump the list first"
        )

    def in_panel(paired: list[Match]) -> linkage.Linkage | None:
        exclusions.apply(matches)
        exclusions.report(matches)
        if not settings.linkage_panel:
            return None
        panel = find_filesets(settings.linkage_panel, settings.genotype_reader, key="linkage_panel")
        return linkage.in_panel(kept(paired), panel, settings.genotype_reader)

    return _pair(matches, index.unlisted, path, settings, in_panel, settings.max_r2)


def beside_cohort(sample: Sample, settings: TwoSampleJob) -> Pairs:
    """The cohort's own instruments, with its linkage given the covariates."""
    matches = [Match(replace(instrument.index_row)) for instrument in sample.instruments]
    correlation = np.atleast_2d(np.corrcoef(sample.residualized().Z, rowvar=False))
    for j, instrument in enumerate(sample.instruments):
        if not instrument.is_strand_known:
            correlation[j], correlation[:, j] = np.nan, np.nan
        if not matches[j].variant.position:
            place = instrument.chromosome, instrument.position
            matches[j].variant.chromosome, matches[j].variant.position = place

    def in_cohort(paired: list[Match]) -> linkage.Linkage:
        places = [j for j, match in enumerate(matches) if not match.reason]
        return linkage.Linkage(correlation[np.ix_(places, places)], len(sample.outcome))

    if len({match.variant.file for match in matches}) > 1:
        raise InputError(
            "`outcome_gwas` needs the exposure's effects from one index file; join them"
        )
    return _pair(matches, 0, Path(settings.index_variants[0]), settings, in_cohort, 1.0)


def _pair(
    matches: list[Match],
    unlisted: int,
    exposure_gwas: Path,
    settings: OutcomeGwas,
    linkage_of: Callable[[list[Match]], linkage.Linkage | None],
    max_r2: float,
) -> Pairs:
    path, variants = Path(settings.outcome_gwas or ""), [match.variant for match in kept(matches)]
    complete_errors(variants, exposure_gwas, "variant_columns")
    if len(units := sorted({variant.unit for variant in variants if variant.unit})) > 1:
        raise InputError(
            f"the effects in {exposure_gwas} are on different scales ({some(units)}); keep one"
        )
    found = look_up(path, settings.outcome_columns, variants, "outcome")
    is_same_file = path.resolve() == exposure_gwas.resolve()
    if is_same_file and not found.is_harmonized and not settings.outcome_columns:
        raise InputError(
            f"{path} would be both GWAS, and is no harmonized table of TwoSampleMR's; name the "
            "exposure's GWAS with `index_variants`"
        )
    outcomes = {}
    same_strand = settings.same_strand or is_same_file
    for match, row, sign in align(matches, found.rows, path.name, same_strand=same_strand):
        if not (match.variant.weight_se > 0 and row.weight_se > 0) or math.isnan(
            match.variant.weight + row.weight
        ):
            match.drop("no_effect", "one GWAS gives no effect with an SE")
        if not match.variant.position:
            match.variant.chromosome, match.variant.position = row.chromosome, row.position
        outcomes[id(match)] = sign * row.weight, row.weight_se
    _warn_of_frequencies(kept(matches))
    known = linkage_of(kept(matches)) if kept(matches) else None
    _require_some(matches, unlisted, path)
    correlation = linkage.settle(kept(matches), known, max_r2)
    names = unique_names(matches)
    rows = [
        [name, match.variant.weight, match.variant.weight_se, *outcomes[id(match)]]
        for name, match in zip(names, matches, strict=True)
        if not match.reason
    ]
    columns = ["variant", "beta_exposure", "se_exposure", "beta_outcome", "se_outcome"]
    harmonization = tables.harmonization(names, matches, None, [])
    return Pairs(
        pd.DataFrame(rows, columns=columns),
        correlation,
        harmonization.drop(columns=["proxy", "proxy_r2", "lifted_position"]).rename(
            columns={"cohort_variant": "outcome_variant"}
        ),
        settings.outcome_gwas_type or found.outcome_type,
        found.trait,
        known is not None,
    )


def _warn_of_frequencies(matches: list[Match]) -> None:
    """Where many differ, one file may have its two alleles in each other's place."""
    if differing := [m.variant.name for m in matches if "frequency_differs" in m.flags]:
        (warn if len(differing) > len(matches) / 4 else note)(
            f"The two GWAS's frequencies differ by more than 0.2 for {some(differing)}. Check that "
            "they are of one ancestry, and that each file's effects and frequencies are of its "
            "effect allele, or the estimate's sign may be wrong."
        )


def _require_some(matches: list[Match], unlisted: int, path: Path) -> None:
    if not kept(matches):
        reasons = count_reasons(matches, unlisted).most_common()
        fixes = [_FIXES[reason] for reason, _ in reasons if reason in _FIXES]
        dropped = ", ".join(f"{reason}: {count:,}" for reason, count in reasons)
        fix = fixes[0] if fixes else "check the allele columns of both files"
        raise InputError(f"no variant is left to pair with {path} (dropped: {dropped}); {fix}")
