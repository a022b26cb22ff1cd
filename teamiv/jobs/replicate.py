"""The jobs that run a batch of a study's replications, and the one that gathers the batches."""

import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.fitting import Fitting
from teamiv.analysis.records import BatchRecord, StudyRecord
from teamiv.config import FitSettings, part
from teamiv.config.jobs import (
    SemiSyntheticBatch,
    SimulationBatch,
    StressTestBatch,
    SummaryJob,
    design_of,
)
from teamiv.estimators.numerics.progress import Progress
from teamiv.jobs.archive import load
from teamiv.jobs.formats import read_record
from teamiv.jobs.job import Job
from teamiv.jobs.store import write_record
from teamiv.studies import semi_synthetic, simulation, stress_test
from teamiv.studies.pseudo_snps import PseudoSNPMaker

logger = logging.getLogger(__name__)


def run_stress_test(settings: StressTestBatch, job: Job) -> None:
    fitting = Fitting(load(job.input("sample")))
    with np.errstate(invalid="ignore", divide="ignore"):  # an outcome with no events is constant
        maker = PseudoSNPMaker(fitting.working, settings.study)
    fit = part(FitSettings, settings)
    _run(
        job,
        list(product(settings.replications, settings.study.rho_d)),
        lambda k, rho: stress_test.replicate(
            fitting, maker, fit, settings.seed, rho, k, job.threads
        ),
    )


def run_semi_synthetic(settings: SemiSyntheticBatch, job: Job) -> None:
    fitting, fit = Fitting(load(job.input("sample"))), part(FitSettings, settings)
    model = semi_synthetic.OutcomeModel.calibrated(fitting, settings.study)
    _run(
        job,
        list(product(settings.replications)),
        lambda k: semi_synthetic.replicate(
            fitting, model, settings.study, fit, settings.seed, k, job.threads
        ),
    )


def run_simulation(settings: SimulationBatch, job: Job) -> None:
    cells = simulation.cells(settings.study, design_of(settings.batch))
    _run(
        job,
        list(product(settings.replications, cells)),
        lambda k, cell: simulation.replicate(settings.study, settings.seed, cell, k, job.threads),
    )


def summarize(settings: SummaryJob, job: Job) -> None:
    def rows(paths: Iterable[Path]) -> pd.DataFrame:
        return pd.concat([read_record(path, BatchRecord).rows for path in paths], ignore_index=True)

    batches = map(Path, job.inputs["batches"])
    if settings.name == "simulation":  # a design at a time: there are over a million rows
        designs = groupby(batches, lambda path: design_of(path.stem))
        summary = pd.concat([simulation.summarize(rows(some)) for _, some in designs])
        record = StudyRecord(summary=summary)
    else:
        study = stress_test if settings.name == "stress_test" else semi_synthetic
        every = rows(batches)
        record = StudyRecord(summary=study.summarize(every), replications=every)
    write_record(job, "summary", record)


def _run(
    job: Job, tasks: Sequence[tuple[Any, ...]], replicate: Callable[..., Iterable[dict[str, Any]]]
) -> None:
    """The tasks go replication by replication, so the batches join up in one order."""
    path = job.output("batch")
    study = path.parent.name.removesuffix("_batches")
    progress = Progress(logger, f"{path.parents[2].name} {study} {path.stem}", len(tasks))
    rows: list[dict[str, Any]] = []
    for task in tasks:
        rows += replicate(*task)
        progress.advance()
    write_record(job, "batch", BatchRecord(rows=pd.DataFrame(rows)))
