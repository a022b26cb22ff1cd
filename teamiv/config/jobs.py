"""What single jobs receive. `Config.slice` fills each; a job reruns when its own changes."""

from typing import Any

from teamiv.config.base import Name, Settings
from teamiv.config.model import Config
from teamiv.config.studies import Estimators, FitSettings, SemiSynthetic, Simulation, StressTest


class Seeded(Settings):
    seed: int


class FitJob(Seeded, Estimators):
    exposure: Name | list[Name]
    min_cell: int = 0
    true_invalid: list[str] | None = None


class VotesJob(Seeded, FitSettings):
    part: int
    """Counted from 1."""
    parts: int


def replications_of(batch: str) -> range:
    """A batch is named FIRST-LAST; the simulation puts the design and a dot before that."""
    first, last = map(int, batch.rpartition(".")[2].split("-"))
    return range(first, last + 1)


def design_of(batch: str) -> str:
    return batch.partition(".")[0]


class Batch(Seeded):
    batch: str

    @property
    def replications(self) -> range:
        return replications_of(self.batch)


class StressTestBatch(Batch, FitSettings):
    study: StressTest


class SemiSyntheticBatch(Batch, FitSettings):
    study: SemiSynthetic


class SimulationBatch(Batch):
    study: Simulation


class SummaryJob(Settings):
    name: str
    study: dict[str, Any]
    """The study's settings, which the record passes on to the tables."""


class ReportJob(Settings):
    config: Config
    leftovers: list[str]
    """The results in the folder that the config no longer asks for."""
