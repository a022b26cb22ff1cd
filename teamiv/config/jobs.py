"""What single jobs receive. `Config.slice` fills each; a job reruns when its own changes."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from teamiv.config.base import Locations, Name, Settings
from teamiv.config.cohort import SampleSettings
from teamiv.config.model import Config
from teamiv.config.outcomes import OutcomeModel
from teamiv.config.people import Coding
from teamiv.config.studies import Estimators, FitSettings, SemiSynthetic, Simulation, StressTest
from teamiv.config.summaries import OutcomeGwas, Pooling, TwoSamples


class Seeded(Settings):
    seed: int


class FitJob(Seeded, Estimators):
    exposure: Name | list[Name]
    outcome: str = ""
    outcome_count: int = 1
    """Of the analysis's outcomes, which share the error rate of the checks.

    It is rounded up to a power of ten, so that one more outcome seldom refits the others.
    """
    region: list[str] = []
    score: list[str] = []
    min_cell: int = 0
    true_invalid: list[str] | None = None


class StrataJob(Settings):
    sample: SampleSettings
    fit: FitJob


class Outcome(OutcomeModel):
    coding: dict[str, Coding]
    """Of its column, of those of its times, and of all that they are derived from."""


class OutcomesJob(Settings):
    """Some or all of a list of outcomes."""

    sample: SampleSettings
    """What they share."""
    fit: FitJob
    outcomes: dict[str, Outcome]
    notes: list[str] = []
    """How patterns were spelled out."""

    @classmethod
    def of(cls, config: Config, name: str) -> Self:
        outcomes = {}
        for outcome, keys in config.outcome_models(name).items():
            columns = filter(None, (outcome, keys["time"], keys["entry"]))
            outcomes[outcome] = Outcome(**keys, coding=config.coding(columns))
        count = 10 ** len(str(len(outcomes) - 1))
        return cls(
            sample=config.sample_settings(name),
            fit=config.slice(FitJob, name, outcome_count=count),
            outcomes=outcomes,
            notes=config.matches.get(name, []),
        )

    def only(self, names: Iterable[str]) -> Self:
        return self.model_copy(
            update={"outcomes": {n: self.outcomes[n] for n in names}, "notes": []}
        )

    def alone(self, name: str) -> SampleSettings:
        """The settings that an analysis of this one outcome would have."""
        outcome = self.outcomes[name]
        keys = dict(outcome) | {"outcome": name, "coding": self.sample.coding | outcome.coding}
        return self.sample.model_copy(update=keys)


class PoolingJob(Seeded, Pooling):
    pass


class TwoGwasJob(Seeded, TwoSamples):
    genotype_reader: Literal["bed-reader", "pandas-plink"] = "bed-reader"


class TwoSampleJob(Seeded, OutcomeGwas):
    """Beside a cohort, whose instruments it takes."""

    index_variants: Locations = []
    region: list[str] = []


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
