"""The jobs that lead to the analysis sample."""

from typing import Any

from teamiv.analysis.masking import masked_cohort
from teamiv.analysis.records import CohortRecord
from teamiv.cohort import stages
from teamiv.config.cohort import SampleSettings
from teamiv.config.people import PhenotypeSettings
from teamiv.config.variants import GenotypeSettings
from teamiv.jobs.archive import load, save
from teamiv.jobs.job import Job
from teamiv.jobs.record_files import stored_records
from teamiv.jobs.store import write_record


def read_phenotypes(settings: PhenotypeSettings, job: Job) -> None:
    with stored_records(job):
        save(job.output("phenotypes"), stages.read_phenotypes(settings))


def read_genotypes(settings: GenotypeSettings, job: Job) -> None:
    save(job.output("genotypes"), stages.read_genotypes(settings))


def harmonize(settings: SampleSettings, job: Job) -> None:
    read = (load(job.input(name)) for name in ("phenotypes", "genotypes"))
    save(job.output("harmonized"), stages.harmonize(settings, *read, overwrite=True))


def form_sample(settings: SampleSettings, job: Job) -> None:
    read = (load(job.input(name)) for name in ("phenotypes", "harmonized"))
    formed = stages.form_sample(settings, *read, overwrite=True)
    save(job.output("sample"), formed.sample)
    _describe(formed.record, settings, job)


def describe_sample(settings: SampleSettings, job: Job) -> None:
    read = (load(job.input(name)) for name in ("phenotypes", "harmonized"))
    _describe(stages.describe_sample(settings, *read), settings, job)


def _describe(fields: dict[str, Any], settings: SampleSettings, job: Job) -> None:
    write_record(job, "cohort", CohortRecord(**masked_cohort(fields, settings.min_cell)))
