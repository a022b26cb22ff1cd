"""The sample of each of many outcomes."""

from collections.abc import Iterator

import numpy as np

from teamiv.cohort.parts import Attempt, SharedSample
from teamiv.cohort.people.selection import Flow, Selection
from teamiv.cohort.phenome.reading import Phenotypes, outcome_columns
from teamiv.cohort.variables.filters import Mask
from teamiv.cohort.variables.phenotypes import PhenotypeFile, gather, roles_in
from teamiv.cohort.variants.extraction import Genotypes
from teamiv.config.cohort import SampleSettings
from teamiv.config.jobs import OutcomesJob
from teamiv.findings import Finding


def outcome_samples(genotypes: Genotypes, job: OutcomesJob) -> Iterator[tuple[str, Attempt]]:
    each = {name: job.alone(name) for name in job.outcomes}
    phenotypes = Phenotypes(job.sample, list(each.values()))
    by_files: dict[tuple[str, ...], SharedSample] = {}
    for name, settings in each.items():
        attempt, files = Attempt(), None
        with attempt.failing_as("unreadable"):
            files = phenotypes.of(settings)
        with attempt.failing_as("no_sample"):
            if files is not None:
                # An outcome may bring a file of its own, in which people must be found.
                if (key := tuple(file.people.source for file in files)) not in by_files:
                    by_files[key] = SharedSample(genotypes, files, job.sample)
                staying, flow = _complete_cases(by_files[key].chosen, files, settings)
                attempt.complete, attempt.missing = int(staying.sum()), int((~staying).sum())
                attempt.formed = by_files[key].form(staying, flow, files, settings)
        attempt.notes = without_unused(attempt.notes)
        if attempt.status == "constant_outcome":
            attempt.status = "unusable_outcome"
        yield name, attempt


def _complete_cases(
    chosen: Selection, files: list[PhenotypeFile], settings: SampleSettings
) -> tuple[Mask, Flow]:
    names, role = outcome_columns(settings), roles_in(files, settings).columns
    variables = gather(files, chosen.phenotype_rows, names)
    gaps = {f"Missing {role[name]} {name}": np.isnan(variables[name].values) for name in names}
    flow = Flow([*chosen.flow.step], [*chosen.flow.removed], [*chosen.flow.remaining])
    return flow.exclude(np.ones(len(chosen.analysed), bool), gaps), flow


def without_unused(notes: list[Finding]) -> list[Finding]:
    """A file that one outcome has no use for may hold another."""
    return [finding for finding in notes if finding.code != "unused_file"]
