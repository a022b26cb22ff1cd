"""The jobs of an analysis with a list of outcomes."""

import pandas as pd

from teamiv.analysis import phenome
from teamiv.analysis.masking import masked_cohort
from teamiv.analysis.records import CohortRecord, PhenomeRecord
from teamiv.cohort.phenome.samples import describe_shared, without_unused
from teamiv.config.cohort import SampleSettings
from teamiv.config.jobs import OutcomesJob
from teamiv.io.notes import gathering_notes
from teamiv.jobs.archive import load
from teamiv.jobs.job import Job
from teamiv.jobs.store import read_record, write_record


def describe_sample(settings: SampleSettings, job: Job) -> None:
    phenotypes, harmonized = (load(job.input(name)) for name in ("phenotypes", "harmonized"))
    with gathering_notes() as notes:
        record = describe_shared(harmonized.result, phenotypes.result, settings)
    record["notes"] = without_unused(list(dict.fromkeys(harmonized.notes + notes)))
    record["inputs"] = pd.DataFrame(map(vars, harmonized.inputs))
    record = masked_cohort(record, settings.min_cell)
    write_record(job.output("cohort"), CohortRecord(origin=job.origin, **record))


def estimate_outcomes(settings: OutcomesJob, job: Job) -> None:
    told = read_record(job.input("cohort"), CohortRecord).notes
    fields = phenome.analyse(load(job.input("genotypes")).result, settings, told, job.threads)
    write_record(job.output("batch"), PhenomeRecord(origin=job.origin, **fields))


def gather_outcomes(settings: OutcomesJob, job: Job) -> None:
    batches = [read_record(path, PhenomeRecord) for path in job.inputs["batches"]]
    fields = phenome.gather(batches, list(settings.outcomes))
    write_record(job.output("phenome"), PhenomeRecord(origin=job.origin, **fields))
