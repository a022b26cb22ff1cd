"""The job that reads a file of records once, for every analysis and diagnosis that uses it."""

from contextlib import AbstractContextManager
from functools import cache, partial
from pathlib import Path

from teamiv.cohort.derived.record_files import read_record_file, using_records
from teamiv.config.record_files import RecordSettings
from teamiv.jobs.archive import load, save
from teamiv.jobs.job import Job


def read_records(settings: RecordSettings, job: Job) -> None:
    save(job.output("records"), read_record_file(settings))


def stored_records(job: Job) -> AbstractContextManager[None]:
    """Within it, diagnoses come from what `read_records` stored, and not from the files."""
    paths = map(Path, job.inputs["records"])
    return using_records({path.stem: cache(partial(load, path)) for path in paths})
