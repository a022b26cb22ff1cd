"""The jobs that run a batch of a study's replications, and the one that gathers the batches."""

import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, product
from typing import Any

import pandas as pd

from teamiv.config.jobs import (
    SemiSyntheticBatch,
    SimulationBatch,
    StressTestBatch,
    SummaryJob,
    design_of,
)
from teamiv.estimators.progress import Progress
from teamiv.jobs.archive import load
from teamiv.jobs.store import read_record, write_record
from teamiv.layout import Folder
from teamiv.studies import semi_synthetic, simulation, stress_test
from teamiv.studies.pseudo_snps import PseudoSNPMaker

logger = logging.getLogger(__name__)


def run_stress_test(job: StressTestBatch, folder: Folder, threads: int = 1) -> None:
    maker = PseudoSNPMaker(load(folder.private("sample.npz")).residualized(), job.study)
    _run(
        folder,
        "stress_test",
        job.batch,
        list(product(job.replications, job.study.rho_d)),
        lambda number, rho: stress_test.replicate(maker, job.fit, job.seed, rho, number, threads),
    )


def run_semi_synthetic(job: SemiSyntheticBatch, folder: Folder, threads: int = 1) -> None:
    sample = load(folder.private("sample.npz")).residualized()
    model = semi_synthetic.OutcomeModel.calibrated(sample, job.study)
    _run(
        folder,
        "semi_synthetic",
        job.batch,
        list(product(job.replications)),
        lambda number: semi_synthetic.replicate(
            sample, model, job.study, job.fit, job.seed, number, threads
        ),
    )


def run_simulation(job: SimulationBatch, folder: Folder, threads: int = 1) -> None:
    _run(
        folder,
        "simulation",
        job.batch,
        list(product(job.replications, simulation.cells(job.study, design_of(job.batch)))),
        lambda number, cell: simulation.replicate(job.study, job.seed, cell, number, threads),
    )


def summarize(job: SummaryJob, folder: Folder) -> None:
    def rows(batches: Iterable[str]) -> pd.DataFrame:
        parts = [read_record(folder.batch(job.study, batch))["rows"] for batch in batches]
        return pd.concat(parts, ignore_index=True)

    if job.study == "simulation":  # a design at a time: there are over a million rows
        parts = [simulation.summarize(rows(some)) for _, some in groupby(job.batches, design_of)]
        record = {"summary": pd.concat(parts)}
    else:
        study = stress_test if job.study == "stress_test" else semi_synthetic
        replications = rows(job.batches)
        record = {"summary": study.summarize(replications), "replications": replications}
    write_record(folder.stored(job.study), record)


def _run(
    folder: Folder,
    study: str,
    batch: str,
    tasks: Sequence[tuple[Any, ...]],
    replicate: Callable[..., Iterable[dict[str, Any]]],
) -> None:
    """The tasks go replication by replication, so the batches join up in one order."""
    progress = Progress(
        logger, " ".join(dict.fromkeys([folder.root.name, study, batch])), len(tasks)
    )
    rows: list[dict[str, Any]] = []
    for task in tasks:
        rows += replicate(*task)
        progress.advance()
    write_record(folder.batch(study, batch), {"rows": pd.DataFrame(rows)})
