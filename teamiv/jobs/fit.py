"""The jobs that fit the estimators to the observed data."""

import numpy as np

from teamiv.analysis import observed, several, strata
from teamiv.analysis.fitting import Fitting
from teamiv.analysis.records import FitRecord, StrataRecord
from teamiv.config.jobs import FitJob, VotesJob
from teamiv.jobs.archive import load, save
from teamiv.jobs.job import Job
from teamiv.jobs.store import write_record


def vote(settings: VotesJob, job: Job) -> None:
    data = observed.observed_data(Fitting(load(job.input("sample"))), settings, job.threads)
    save(job.output("votes"), observed.some_votes(data, settings))


def estimate(settings: FitJob, job: Job) -> None:
    fitting = Fitting(load(job.input("sample")))
    parts = [votes for votes in map(load, job.inputs.get("votes", [])) if votes is not None]
    votes = np.sum(parts, axis=0) if parts else None
    if isinstance(settings.exposure, list):
        tables = several.analyse(fitting, settings)
    else:
        tables = observed.analyse(fitting, settings, job.threads, votes)
    write_record(job.output("fits"), FitRecord(origin=job.origin, **tables))


def estimate_strata(settings: FitJob, job: Job) -> None:
    fields = strata.by_stratum(load(job.input("sample")), settings, job.threads)
    write_record(job.output("strata"), StrataRecord(origin=job.origin, **fields))
