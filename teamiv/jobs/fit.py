"""The jobs that fit the estimators to the observed data."""

from pathlib import Path

import numpy as np

from teamiv.analysis import observed, phenome, strata
from teamiv.analysis.fitting import Fitting
from teamiv.analysis.records import CohortRecord, FitRecord, has_overlap
from teamiv.analysis.summaries.sharing import share
from teamiv.cohort.parts import stratum_samples
from teamiv.config.jobs import FitJob, OutcomesJob, StrataJob, VotesJob
from teamiv.jobs.archive import load, save
from teamiv.jobs.formats import read_record
from teamiv.jobs.job import Job
from teamiv.jobs.leftovers import batch_files
from teamiv.jobs.record_files import stored_records
from teamiv.jobs.store import write_record
from teamiv.layout import PHENOME, Folder


def vote(settings: VotesJob, job: Job) -> None:
    data = observed.observed_data(Fitting(load(job.input("sample"))), settings, job.threads)
    save(job.output("votes"), observed.some_votes(data, settings))


def estimate(settings: FitJob, job: Job) -> None:
    parts = [votes for path in job.inputs["votes"] if (votes := load(Path(path))) is not None]
    votes = np.sum(parts, axis=0) if parts else None
    sample = load(job.input("sample"))
    record, data = observed.fit_with_data(sample, settings, job.threads, votes)
    save(job.output("reduced_form"), share(sample, data))
    write_record(job, "fits", record)


def estimate_strata(settings: StrataJob, job: Job) -> None:
    whole, told = load(job.input("sample")), read_record(job.input("cohort"), CohortRecord).findings
    genotypes, files = (load(job.input(name)).result for name in ("genotypes", "phenotypes"))
    samples = stratum_samples(whole, genotypes, files, settings.sample)
    overlap = has_overlap(read_record(job.input("fits"), FitRecord).checks)
    record = strata.fit_strata(whole, samples, settings.fit, told, job.threads, overlap)
    write_record(job, "strata", record)


def estimate_outcomes(settings: OutcomesJob, job: Job) -> None:
    genotypes = load(job.input("genotypes")).result
    told = read_record(job.input("cohort"), CohortRecord).findings
    with stored_records(job):
        write_record(job, "batch", phenome.fit_outcomes(genotypes, settings, told, job.threads))


def gather_outcomes(settings: OutcomesJob, job: Job) -> None:
    batches = list(map(Path, job.inputs["batches"]))
    # Those of another list of outcomes are of no use, and may hold counts that are now masked.
    for path in batch_files(Folder(batches[0].parents[2]), PHENOME, "estimate_outcomes"):
        if path.stem.removeprefix("estimate_outcomes_") not in {batch.stem for batch in batches}:
            path.unlink()
    records = [read_record(path, FitRecord) for path in batches]
    write_record(job, "phenome", phenome.gather(records, list(settings.outcomes)))
