"""Settle strands from frequencies, then drop variants that are poorly called or redundant."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.evidence.gathering import Cohort
from teamiv.cohort.evidence.records import Evidence
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.linking import known_sexes
from teamiv.cohort.people.selection import Flow, select_people
from teamiv.cohort.projection import Matrix, rough_products
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variants.chromosome_x import settle_x
from teamiv.cohort.variants.extraction import Genotypes, calls_among, compact
from teamiv.cohort.variants.matching import Match, kept
from teamiv.cohort.variants.pruning import prune
from teamiv.cohort.variants.strands import orient
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError, headcount
from teamiv.io.genotypes.names import unpasted
from teamiv.io.notes import note, some

MIN_PEOPLE = 10

_FIXES = {
    "not_found": "set `chain` if the genome builds differ or `proxies` if the cohort lacks them",
    "unmapped": "check that `chain` starts from the index file's build",
    "low_info": "lower `min_info`",
    "above_p_threshold": "raise `p_threshold`",
    "other_trait": "check `index_traits`",
    "no_p_value": "fill in the p-values",
    "allele_mismatch": "check the allele columns (`variant_columns`)",
    "ambiguous_match": "give the cohort's own IDs and both alleles",
    "low_call_rate": "lower `min_call_rate`",
    "low_maf": "lower `min_maf`",
    "outside_region": "check `region`, and that it is on the index file's genome build",
    "excluded": "shorten `exclude_variants`",
    "few_carriers": "widen the sample",
    "correlated": "raise `max_r2`",
    "strand_unresolved": "set `palindromic: keep`",
}
_WARNINGS = {
    "strand_unresolved": "The strand could not be told for {}; the effect allele is counted as "
    "written. A wrong strand would change only the sign of that instrument.",
    "frequency_differs": "The allele frequency differs from the index file's by more than 0.2 for "
    "{}; check the ancestry, and that the column is the effect allele's frequency.",
    "other_allele_unchecked": "Only one allele could be checked for {}.",
    "not_autosomal": "On X, Y or MT, a single copy counts twice, as PLINK stores it; "
    "consider adjusting for sex. This concerns {}.",
}


@dataclass(frozen=True)
class Harmonized:
    matches: list[Match]
    calls: NDArray[np.float32]
    """A row for each kept match, a column for each person with every needed phenotype."""
    people: Rows
    """Their places among the genotyped."""
    phenotype_rows: list[Rows]
    flow: Flow
    unlisted: int
    evidence: Evidence
    gram: Matrix | None = None
    """The `rough_products` of the calls, where they were made."""


class LinkedCohort:
    """The people with every needed phenotype, and the oriented variants before any is dropped."""

    def __init__(
        self, genotypes: Genotypes, files: list[PhenotypeFile], settings: SampleSettings
    ) -> None:
        if settings.score:  # those in its file stand for the genotyped
            holder = next(file for file in files if settings.score[0] in file.variables)
            genotypes = Genotypes.without_variants(holder.people)
        self.genotypes, people = genotypes, genotypes.people
        # Apart, FID and IID sort the sample and name its families as they would from a .fam.
        for file in files if people.fid is None and not settings.id_map else ():
            people = unpasted(people, file.people)
        self.chosen = select_people(people, genotypes.in_all_filesets, files, settings)
        self._matches = _copies(genotypes.matches)
        if any(match.needs_sex for match in kept(self._matches)):
            settle_x(kept(self._matches), genotypes.calls, known_sexes(people, files, settings))
        pairs = zip(kept(self._matches), genotypes.calls, strict=True)
        self.swapped = np.array([orient(m, calls[self.chosen.cohort]) for m, calls in pairs])
        self._cohort = Cohort(
            genotypes.calls, self.swapped, genotypes.background, self.chosen, files, settings
        )

    def harmonized(
        self,
        staying: Mask,
        flow: Flow,
        settings: SampleSettings,
        gram: Matrix | None = None,
        *,
        overwrite: bool = False,
    ) -> tuple[Harmonized, Rows]:
        """The instruments for some of these people, and their places among the candidates.

        With `overwrite` the genotypes' calls are used up, which spares a copy of them.
        """
        require_people(flow, MIN_PEOPLE)
        matches, people = _copies(self._matches), self.chosen.analysed[staying]
        if flow is self.chosen.flow:
            evidence = self._cohort.of_whole()
        else:
            evidence = self._cohort.of_part(flow, settings)
        candidates = kept(matches)
        calls = calls_among(self.genotypes.calls, people, overwrite=overwrite)
        for match, swapped, values in zip(candidates, self.swapped, calls, strict=True):
            if swapped:
                np.subtract(2, values, out=values)
            _check_calls(match, values, settings)
        own = rough_products(calls) if gram is None and len(calls) <= MAX_INSTRUMENTS else None
        if candidates:
            prune(candidates, calls, settings.max_r2, own if gram is None else gram)
        require_instruments(matches, self.genotypes.unlisted, settings)
        for flag, sentence in _WARNINGS.items():
            if names := [match.variant.name for match in kept(matches) if flag in match.flags]:
                note(sentence.format(some(names)))
        rows = [at[staying] for at in self.chosen.phenotype_rows]
        places = np.flatnonzero([not match.reason for match in candidates])
        calls = compact(calls, candidates)
        own = None if own is None else own[np.ix_(places, places)]
        evidence = evidence if settings.score else evidence.of_instruments(places)
        unlisted = self.genotypes.unlisted
        return Harmonized(matches, calls, people, rows, flow, unlisted, evidence, own), places


def harmonize_variants(
    genotypes: Genotypes,
    files: list[PhenotypeFile],
    settings: SampleSettings,
    *,
    overwrite: bool = False,
) -> Harmonized:
    linked = LinkedCohort(genotypes, files, settings)
    everyone = np.ones(len(linked.chosen.analysed), bool)
    return linked.harmonized(everyone, linked.chosen.flow, settings, overwrite=overwrite)[0]


def require_people(flow: Flow, needed: int) -> None:
    if flow.remaining[-1] < needed:
        raise InputError(
            f"too few people: {headcount(flow.remaining[-1], '')} remain and at least "
            f"{needed:,} are needed ({flow.losses()}); check those steps, or use fewer covariates "
            "and instruments",
            code="too_few_people",
        )


def require_instruments(matches: list[Match], unlisted: int, settings: SampleSettings) -> None:
    count = len(kept(matches))
    if settings.score or 0 < count <= MAX_INSTRUMENTS:
        return
    reasons = count_reasons(matches, unlisted)
    dropped = ", ".join(f"{reason}: {n:,}" for reason, n in reasons.most_common()) or "none"
    files = ", ".join(settings.index_files)
    if count > MAX_INSTRUMENTS:
        raise InputError(
            f"{files}: more than the limit of {MAX_INSTRUMENTS:,} instruments "
            f"remain (dropped so far: {dropped}); lower `p_threshold` or `max_r2`"
        )
    fixes = [_FIXES[reason] for reason, _ in reasons.most_common() if reason in _FIXES]
    raise InputError(
        f"{files}: too few instruments: no variant is left (dropped: {dropped}); "
        + ", or ".join([*fixes[:2], "list more variants"]),
        code="too_few_instruments",
    )


def count_reasons(matches: list[Match], unlisted: int) -> Counter[str]:
    return Counter(m.reason for m in matches if m.reason) + Counter(above_p_threshold=unlisted)


def _copies(matches: list[Match]) -> list[Match]:
    return [replace(match, flags=list(match.flags)) for match in matches]


def _check_calls(match: Match, calls: NDArray[np.float32], settings: SampleSettings) -> None:
    called = calls[~np.isnan(calls)]
    rate = called.size / calls.size
    if match.quality < settings.min_info:
        match.drop("low_info", f"its imputation quality is {match.quality:.3g}")
    elif "strand_unresolved" in match.flags and settings.palindromic == "drop":
        match.drop("strand_unresolved", "palindromic, and the frequencies do not tell the strand")
    elif rate < settings.min_call_rate or not called.size:
        # Counts would show by subtraction how few people some step had lost.
        least = 20 * called.size // calls.size * 5
        match.drop("low_call_rate", f"called in {least}% to {least + 5}% of the people")
    elif called.min() == called.max():
        match.drop("monomorphic", "no variation in the sample")
    elif settings.min_maf and abs(called.mean(dtype=float) - 1) > 1 - 2 * settings.min_maf + 1e-12:
        match.drop("low_maf", f"its minor allele frequency is below {settings.min_maf:g}")
