"""Each outcome's sample, as its own analysis would form it, from work that all of them share.

People are linked and alleles oriented once. Downdated cross-products show which variants are
far from being pruned or collinear, so that only the others need a pass over the people.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort import summaries
from teamiv.cohort.forming import FormedSample, form_analysis_sample, unique_names
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.selection import Flow, select_people
from teamiv.cohort.phenome.products import SharedProducts
from teamiv.cohort.phenome.reading import Phenotypes, own_columns
from teamiv.cohort.projection import Matrix
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variables.reading import UNUSED
from teamiv.cohort.variants import tables
from teamiv.cohort.variants.extraction import Genotypes, compact
from teamiv.cohort.variants.harmonization import (
    MIN_PEOPLE,
    Harmonized,
    _check_calls,
    require_instruments,
    require_people,
)
from teamiv.cohort.variants.matching import Match, kept
from teamiv.cohort.variants.pruning import prune
from teamiv.cohort.variants.strands import orient
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError
from teamiv.io.genotypes.names import unpasted
from teamiv.io.notes import gathering_notes, note

_MARGIN = 1e-3
"""In r²: far above any rounding, by which two ways of summing could decide differently."""
_FAULTS = {
    "no column ": "no_column",
    "too few people": "too_few_people",
    "too few instruments": "too_few_instruments",
    "the outcome": "unusable_outcome",
}


@dataclass
class Attempt:
    """One outcome's sample, or why it has none."""

    formed: FormedSample | None = None
    status: str = "ok"
    fault: InputError | None = None
    complete: int | None = None
    """The people of the shared sample who have the outcome, before any last exclusions."""
    missing: int | None = None
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def failing_as(self, status: str) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            named = (own for words, own in _FAULTS.items() if words in str(fault))
            self.formed, self.fault, self.status = None, fault, next(named, status)


class Samples:
    def __init__(
        self, genotypes: Genotypes, shared: SampleSettings, each: Sequence[SampleSettings]
    ) -> None:
        self._genotypes, self._shared = genotypes, shared
        self._phenotypes = Phenotypes(shared, each)
        self._pools: dict[tuple[str, ...], _Pool] = {}

    def attempt(self, settings: SampleSettings) -> Attempt:
        found = Attempt()
        with gathering_notes(log=False) as notes:
            with found.failing_as("unreadable"):
                files = self._phenotypes.of(settings)
            if not found.fault:
                with found.failing_as("no_sample"):
                    self._pool(files).form(files, settings, found)
        found.notes = without_unused(notes)
        return found

    def _pool(self, files: list[PhenotypeFile]) -> "_Pool":
        """An outcome may bring a file of its own, in which people must be found."""
        key = tuple(file.people.source for file in files)
        if key not in self._pools:
            self._pools[key] = _Pool(self._genotypes, files, self._shared)
        return self._pools[key]


class _Pool:
    """The people who have all but the outcome, and the variants before any is dropped."""

    def __init__(
        self, genotypes: Genotypes, files: list[PhenotypeFile], shared: SampleSettings
    ) -> None:
        self._genotypes, people = genotypes, genotypes.people
        with gathering_notes(log=False) as self._notes:
            for file in files if people.fid is None and not shared.id_map else ():
                people = unpasted(people, file.people)
            self._chosen = select_people(people, genotypes.in_all_filesets, files, shared)
        self._matches = _copies(genotypes.matches)
        pairs = zip(kept(self._matches), genotypes.calls, strict=True)
        self._swapped = np.array([orient(m, calls[self._chosen.cohort]) for m, calls in pairs])
        self._products = None
        if len(genotypes.calls) <= MAX_INSTRUMENTS:  # a genome-wide file may give far more
            self._products = SharedProducts(genotypes.calls, self._chosen.analysed)

    def form(self, files: list[PhenotypeFile], settings: SampleSettings, found: Attempt) -> None:
        for sentence in self._notes:
            note(sentence)
        staying, flow = self._complete_cases(files, settings)
        found.complete, found.missing = int(staying.sum()), int((~staying).sum())
        require_people(flow, MIN_PEOPLE)
        matches, people = _copies(self._matches), self._chosen.analysed[staying]
        candidates = kept(matches)
        calls = self._genotypes.calls.take(people, axis=1)
        for match, swapped, values in zip(candidates, self._swapped, calls, strict=True):
            if swapped:
                np.subtract(2, values, out=values)
            _check_calls(match, values, settings)
        gram = None if self._products is None else self._products.among(staying)
        _prune(candidates, calls, gram, settings.max_r2)
        require_instruments(matches, self._genotypes.unlisted, settings)
        left = np.flatnonzero([not match.reason for match in candidates])
        rows = [at[staying] for at in self._chosen.phenotype_rows]
        calls = compact(calls, candidates)
        harmonized = Harmonized(matches, calls, rows, flow, self._genotypes.unlisted)
        independent = partial(self._independent, staying, left, gram)
        found.formed = form_analysis_sample(harmonized, files, settings, independent)

    def _complete_cases(
        self, files: list[PhenotypeFile], settings: SampleSettings
    ) -> tuple[Mask, Flow]:
        names, before = own_columns(settings), self._chosen.flow
        variables = gather(files, self._chosen.phenotype_rows, names)
        role = roles_in(files, settings).columns
        gaps = {f"Missing {role[name]} {name}": np.isnan(variables[name].values) for name in names}
        flow = Flow([*before.step], [*before.removed], [*before.remaining])
        staying = flow.exclude(np.ones(len(self._chosen.analysed), bool), gaps)
        flow.ties = before.ties.among(staying)
        return staying, flow

    def _independent(
        self,
        staying: Mask,
        variants: Rows,
        gram: Matrix | None,
        remaining: Mask,
        calls: NDArray[np.float32],
        basis: Matrix,
    ) -> bool:
        """Whether each variant plainly adds to the covariates and to all the others."""
        if gram is None or self._products is None:
            return False
        if not remaining.all():
            final = staying.copy()
            final[staying] = remaining
            gram = self._products.among(final)
        signs = np.where(self._swapped[variants], -1.0, 1.0)
        gram = gram[np.ix_(variants, variants)] * np.outer(signs, signs)
        loadings = _loadings(calls, basis)
        # A constant has no variance to take a share of, so the floor has an absolute part too.
        floor = np.diag(_MARGIN * gram.diagonal() + _MARGIN)
        try:
            np.linalg.cholesky(gram - loadings @ loadings.T - floor)
        except np.linalg.LinAlgError:
            return False
        return True


def _loadings(calls: NDArray[np.float32], basis: Matrix) -> Matrix:
    """Of the filled dosages on the covariates."""
    loadings = np.empty((len(calls), basis.shape[1]))
    for start in range(0, len(calls), 16):
        block = calls[start : start + 16].astype(float)
        for values in block:
            if (gaps := np.isnan(values)).any():
                values[gaps] = values[~gaps].sum() / max(1, len(values) - gaps.sum())
        loadings[start : start + 16] = block @ basis
    return loadings


def _prune(
    matches: list[Match], calls: NDArray[np.float32], gram: Matrix | None, max_r2: float
) -> None:
    """A variant that is close to no other neither falls nor makes one fall."""
    if gram is None:
        return prune(matches, calls, max_r2)
    at = np.flatnonzero([not match.reason for match in matches])
    gram = gram[np.ix_(at, at)]
    close = gram**2 >= (max_r2 - _MARGIN) * np.outer(gram.diagonal(), gram.diagonal())
    np.fill_diagonal(close, False)
    at = at[close.any(axis=1)]
    return prune([matches[i] for i in at], calls[at], max_r2)


def _copies(matches: list[Match]) -> list[Match]:
    return [replace(match, flags=list(match.flags)) for match in matches]


def without_unused(notes: list[str]) -> list[str]:
    """A file that one outcome has no use for may hold another."""
    return [sentence for sentence in notes if not sentence.endswith(UNUSED)]


def describe_shared(
    harmonized: Harmonized, files: list[PhenotypeFile], settings: SampleSettings
) -> dict[str, Any]:
    """What `form_analysis_sample` records, for the people who have all but an outcome."""
    used = roles_in(files, settings)
    variables = gather(files, harmonized.phenotype_rows, used.described)
    ids = {text for file in files for text in file.people.identifying()}
    matches, names = harmonized.matches, unique_names(harmonized.matches)
    variants = [name for name, match in zip(names, matches, strict=True) if not match.reason]
    return {
        "n": harmonized.flow.remaining[-1],
        "n_instruments": len(variants),
        "covariates": [term.name for term in used.terms],
        "file_labels": summaries.file_labels(variables, ids),
        "above_threshold_unlisted": harmonized.unlisted,
        "harmonization": tables.harmonization(names, matches),
        "sample_flow": harmonized.flow.table(),
        "snp_summary": tables.snp_summary(variants, kept(matches), harmonized.calls),
        "sample_characteristics": summaries.characteristics(variables, used, settings, ids),
        # These differ between the outcomes.
        **dict.fromkeys(("exposure_sd", "outcome_sd"), math.nan),
        "absorbed": 0,
        "binary_outcome": False,
        "events": None,
    }
