"""The sample of each of many outcomes."""

from collections.abc import Iterator

import numpy as np

from teamiv.cohort.parts import Attempt, SharedSample
from teamiv.cohort.people.selection import Flow, Selection, survival_exclusions
from teamiv.cohort.phenome.reading import Phenotypes, outcome_columns
from teamiv.cohort.sample import Sample
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.marks import tell_marks
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.config.cohort import SampleSettings
from teamiv.config.jobs import OutcomesJob
from teamiv.findings import Finding


class OutcomeSamples:
    def __init__(self, genotypes: Genotypes, job: OutcomesJob) -> None:
        self._genotypes, self._job = genotypes, job
        self._each = {name: job.alone(name) for name in job.outcomes}
        self._phenotypes = Phenotypes(job.sample, list(self._each.values()))
        self._by_files: dict[tuple[str, ...], SharedSample] = {}

    def shared(self) -> Sample | None:
        """Those who have all but an outcome, for the checks that need none."""
        attempt = Attempt()
        with attempt.failing_as("no_sample"):
            files = self._phenotypes.of(self._job.sample)
            attempt.formed = self._linked(files).form_whole(files, self._job.sample)
        return attempt.formed.sample if attempt.formed else None

    def __iter__(self) -> Iterator[tuple[str, Attempt]]:
        return ((name, self._attempt(settings)) for name, settings in self._each.items())

    def _linked(self, files: list[PhenotypeFile]) -> SharedSample:
        """An outcome may bring a file of its own, in which people must be found."""
        if (key := tuple(file.people.source for file in files)) not in self._by_files:
            self._by_files[key] = SharedSample(self._genotypes, files, self._job.sample)
        return self._by_files[key]

    def _attempt(self, settings: SampleSettings) -> Attempt:
        attempt, files = Attempt(), None
        with attempt.failing_as("unreadable"):
            files = self._phenotypes.of(settings)
        with attempt.failing_as("no_sample"):
            if files is not None:
                linked = self._linked(files)
                staying, flow = _complete_cases(linked.chosen, files, settings)
                attempt.complete, attempt.missing = int(staying.sum()), int((~staying).sum())
                attempt.formed = linked.form(staying, flow, files, settings)
        attempt.notes = without_unused(attempt.notes)
        if attempt.status == "constant_outcome":
            attempt.status = "unusable_outcome"
        return attempt


def _complete_cases(
    chosen: Selection, files: list[PhenotypeFile], settings: SampleSettings
) -> tuple[Mask, Flow]:
    names, role = outcome_columns(settings), roles_in(files, settings).columns
    variables = gather(files, chosen.phenotype_rows, names)
    everyone = np.ones(len(chosen.analysed), bool)
    tell_marks((mark for variable in variables.values() for mark in variable.marks), everyone)
    gaps = survival_exclusions(variables, settings)
    by_outcome = list(gaps)
    gaps |= {f"Missing {role[name]} {name}": np.isnan(variables[name].values) for name in names}
    flow = Flow([*chosen.flow.step], [*chosen.flow.removed], [*chosen.flow.remaining])
    flow.left_at, flow.by_outcome = np.full(len(everyone), np.iinfo(np.int64).max), by_outcome
    return flow.exclude(everyone, gaps), flow


def without_unused(notes: list[Finding]) -> list[Finding]:
    """A file that one outcome has no use for may hold another."""
    return [finding for finding in notes if finding.code != "unused_file"]
