"""The job that fits every estimator to an analysis sample."""

from teamiv.analysis.observed import analyse
from teamiv.config.jobs import FitJob
from teamiv.jobs.archive import load
from teamiv.jobs.store import write_record
from teamiv.layout import Folder
from teamiv.software import versions


def estimate(job: FitJob, folder: Folder, threads: int = 1) -> None:
    sample = load(folder.private("sample.npz")).residualized()
    record = analyse(sample, job.fit, job.seed, job.true_invalid, threads)
    write_record(folder.stored("fits"), record | {"software": versions()})
