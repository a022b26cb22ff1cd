"""The jobs of the analyses that need no people: pooled cohorts, and two GWAS."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from teamiv.analysis.records import SummaryRecord
from teamiv.analysis.summaries.pooled import fit_pooled
from teamiv.analysis.summaries.two_samples import fit_two_samples
from teamiv.cohort.provenance import whole_file
from teamiv.cohort.two_samples import pairing
from teamiv.config.jobs import PoolingJob, TwoGwasJob, TwoSampleJob
from teamiv.config.summaries import TWO_SAMPLE_METHODS
from teamiv.jobs.archive import load
from teamiv.jobs.job import Job
from teamiv.jobs.store import write_record


def pool_cohorts(settings: PoolingJob, job: Job) -> None:
    _write(job, fit_pooled(settings, job.threads))


def estimate_two_gwas(settings: TwoGwasJob, job: Job) -> None:
    pair = partial(pairing.of_two_gwas, settings)
    _write(job, fit_two_samples(pair, settings.methods, settings.seed, settings.region))


def estimate_two_samples(settings: TwoSampleJob, job: Job) -> None:
    pair = partial(pairing.beside_cohort, load(job.input("sample")), settings)
    _write(job, fit_two_samples(pair, TWO_SAMPLE_METHODS, settings.seed, settings.region))


def _write(job: Job, record: SummaryRecord) -> None:
    """A panel may be too large to read whole, so it has no checksum here."""
    named = {
        role: paths for role, paths in job.inputs.items() if role not in ("sample", "linkage_panel")
    }
    inputs = [vars(whole_file(role, Path(path))) for role in named for path in named[role]]
    write_record(job, "record", replace(record, inputs=pd.DataFrame(inputs)))
