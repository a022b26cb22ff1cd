"""The samples of the parts of an analysis: its strata, or each of its many outcomes.

Each is formed as an analysis of its own would form it, from work that all of them share. People
are linked and alleles oriented once. Downdated cross-products show which variants are far from
being pruned or collinear, so that only the others need a pass over the people.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from teamiv.cohort.forming import FormedSample, form_analysis_sample
from teamiv.cohort.limits import MAX_INSTRUMENTS
from teamiv.cohort.people.joining import Rows
from teamiv.cohort.people.selection import Flow
from teamiv.cohort.products import SharedProducts
from teamiv.cohort.projection import Matrix, plainly_independent
from teamiv.cohort.sample import Sample
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.phenotypes import PhenotypeFile
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.cohort.variants.harmonization import LinkedCohort
from teamiv.config.cohort import SampleSettings
from teamiv.errors import InputError
from teamiv.findings import Finding
from teamiv.io.notes import gathering_notes, tell


@dataclass
class Attempt:
    """One part's sample, or why it has none."""

    formed: FormedSample | None = None
    status: str = "ok"
    fault: InputError | None = None
    complete: int | None = None
    """The people of the shared sample who belong to the part, before any last exclusions."""
    missing: int | None = None
    notes: list[Finding] = field(default_factory=list)

    @contextmanager
    def failing_as(self, status: str) -> Iterator[None]:
        """Gather the block's notes. A fault with no code of its own gets this status."""
        with gathering_notes(log=False) as notes:
            try:
                yield
            except InputError as fault:
                self.formed, self.fault, self.status = None, fault, fault.code or status
        self.notes += notes


class SharedSample:
    def __init__(
        self, genotypes: Genotypes, files: list[PhenotypeFile], settings: SampleSettings
    ) -> None:
        with gathering_notes(log=False) as self._notes:
            self._linked = LinkedCohort(genotypes, files, settings)
        self.chosen, self._products = self._linked.chosen, None
        if 0 < len(genotypes.calls) <= MAX_INSTRUMENTS:  # a genome-wide file may give far more
            self._products = SharedProducts(genotypes.calls, self.chosen.analysed)

    def form(
        self, staying: Mask, flow: Flow, files: list[PhenotypeFile], settings: SampleSettings
    ) -> FormedSample:
        """The sample of some of the chosen people, whom `flow` accounts for."""
        tell(self._notes)
        flow.ties = self.chosen.flow.ties.among(staying)
        return self._form(staying, flow, files, settings)

    def form_whole(self, files: list[PhenotypeFile], settings: SampleSettings) -> FormedSample:
        everyone = np.ones(len(self.chosen.analysed), bool)
        return self._form(everyone, self.chosen.flow, files, settings)

    def _form(
        self, staying: Mask, flow: Flow, files: list[PhenotypeFile], settings: SampleSettings
    ) -> FormedSample:
        gram = None if self._products is None else self._products.among(staying)
        harmonized, variants = self._linked.harmonized(staying, flow, settings, gram)
        harmonized.flow.left_at = None  # the last exclusions count among those who stay
        independent = partial(self._independent, staying, variants, gram)
        return form_analysis_sample(harmonized, files, settings, independent)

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
        signs = np.where(self._linked.swapped[variants], -1.0, 1.0)
        gram = gram[np.ix_(variants, variants)] * np.outer(signs, signs)
        return plainly_independent(gram, calls, basis)


def stratum_samples(
    whole: Sample, genotypes: Genotypes, files: list[PhenotypeFile], settings: SampleSettings
) -> Iterator[Attempt]:
    """Each level's, from the whole sample's people and on its scales, so that levels compare."""
    shared = SharedSample(genotypes, files, settings)
    alone = settings.model_copy(update={"strata": None})
    for code in range(len(whole.strata_levels)):
        staying = np.isin(shared.chosen.analysed, whole.people[whole.strata == code])
        attempt = Attempt(complete=(count := int(staying.sum())))
        with attempt.failing_as("no_sample"):
            if not count:
                raise InputError(
                    "nobody in the sample has this level; check `where`, the missing values and "
                    "the column's `levels`",
                    code="empty_stratum",
                )
            formed = shared.form(staying, Flow(["In the stratum"], [0], [count]), files, alone)
            at = np.isin(whole.people, formed.sample.people)
            sample = replace(
                formed.sample, outcome=whole.outcome[at], exposures=whole.exposures[at]
            )
            attempt.formed = replace(formed, sample=sample)
        yield attempt
