"""What jobs store for the report. Each record says what made it, and none has a row per person."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Origin:
    settings: dict[str, dict[str, Any]]
    """Those of each job that led to the record, by the job's name."""
    inputs: dict[str, str]
    """The fingerprint of each of the user's files, by its path."""
    versions: dict[str, str]

    def after(self, earlier: "Origin") -> "Origin":
        return Origin(earlier.settings | self.settings, earlier.inputs | self.inputs, self.versions)


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    origin: Origin


@dataclass(frozen=True, kw_only=True, eq=False)
class CohortRecord(Record):
    """The analysis sample, in counts and summaries."""

    n: int
    n_instruments: int
    absorbed: int
    """The covariate columns, besides the intercept."""
    exposure_sd: float
    outcome_sd: float
    binary_outcome: bool
    covariates: list[str]
    """Those that were neither constant nor collinear."""
    above_threshold_unlisted: int
    harmonization: pd.DataFrame
    sample_flow: pd.DataFrame
    snp_summary: pd.DataFrame
    sample_characteristics: pd.DataFrame
    notes: list[str]
    inputs: pd.DataFrame
    events: int | None = None
    event_level: str | None = None
    exposure_event_levels: Any = None
    exposure_sds: list[float] = field(default_factory=list)
    n_clusters: int | None = None
    file_labels: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The `label` and `levels` that the phenotype files give their columns."""
    small_counts: bool = False
    """Whether, with no `min_cell`, it holds a count of one to four people."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FitRecord(Record):
    """The observed data's estimates. The tables of a method that was not run are empty."""

    estimates: pd.DataFrame
    first_stage: pd.DataFrame
    instruments: pd.DataFrame
    variants: pd.DataFrame
    diagnostics: pd.DataFrame
    confidence_sets: pd.DataFrame
    teams: pd.DataFrame
    rival_teams: pd.DataFrame
    teamness: Any
    risk_threshold: float
    mixture_teams: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each instrument's probability of each team."""
    details: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By method, the single numbers that its result has beyond those of every result."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StrataRecord(Record):
    estimates: pd.DataFrame
    """A row for each level, exposure and method."""
    small_counts: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class PhenomeRecord(Record):
    """Of some or all of a list of outcomes."""

    estimates: pd.DataFrame
    """A row for each outcome and method. Only the record of all outcomes has `q_value`."""
    outcomes: pd.DataFrame
    """A row for each: its sample in counts and summaries, and why it has none."""
    notes: pd.DataFrame
    """What was noted of each, with no count of people."""
    file_labels: dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class BatchRecord(Record):
    rows: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyRecord(Record):
    summary: pd.DataFrame
    replications: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Empty for the simulation, which has over a million."""
