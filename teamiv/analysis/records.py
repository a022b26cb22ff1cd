"""What jobs store for the report. Each record says what made it, and none has a row per person."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from teamiv.findings import Finding

WEAK_F = 10
SCORE_COLUMNS = ["score_variants", "score_r2", "score_f", "detectable_effect"]
"""Those of `FitRecord.first_stage` that describe the allele score."""


@dataclass(frozen=True)
class Origin:
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Those of each job that led to the record, by the job's name."""
    inputs: dict[str, str] = field(default_factory=dict)
    """The fingerprint of each of the user's files, by its path."""
    versions: dict[str, str] = field(default_factory=dict)

    def after(self, earlier: "Origin") -> "Origin":
        return Origin(earlier.settings | self.settings, earlier.inputs | self.inputs, self.versions)


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    origin: Origin = field(default_factory=Origin)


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
    findings: list[Finding]
    inputs: pd.DataFrame
    events: int | None = None
    event_level: str | None = None
    exposure_event_levels: Any = None
    exposure_sds: list[float] = field(default_factory=list)
    n_clusters: int | None = None
    file_labels: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The `label` and `levels` that the phenotype files give their columns."""
    cases: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each variable with `diagnoses`, as `count_cases` gives them; None where masked."""
    small_counts: bool = False
    """Whether, with no `min_cell`, it holds a count of one to four people."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FitRecord(Record):
    """The estimates of one sample, or of each part of one: each stratum, or each of many outcomes.

    With parts, the first two tables have the column `part`, and those of variants and tests are
    not kept. So too the tables of a method that was not run are empty.
    """

    estimates: pd.DataFrame
    """A row for each exposure and method."""
    first_stage: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each exposure."""
    findings: list[Finding] = field(default_factory=list)
    details: list[dict[str, dict[str, Any]]] = field(default_factory=list)
    """For each exposure and by method, the single numbers that only that method's result has."""
    diagnostics: pd.DataFrame = field(default_factory=pd.DataFrame)
    checks: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each check of the study and each of its subjects, with its finding."""
    gwas_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each instrument's effect on each exposure, in the GWAS and in the cohort."""
    marginal_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each instrument's effect alone on each `trait`: the exposures by place, then the outcome."""
    instruments: pd.DataFrame = field(default_factory=pd.DataFrame)
    variants: pd.DataFrame = field(default_factory=pd.DataFrame)
    confidence_sets: pd.DataFrame = field(default_factory=pd.DataFrame)
    teams: pd.DataFrame = field(default_factory=pd.DataFrame)
    rival_teams: pd.DataFrame = field(default_factory=pd.DataFrame)
    mixture_teams: pd.DataFrame = field(default_factory=pd.DataFrame)
    guided_teams: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each instrument's probability of each team, in the unguided and the guided mixture."""
    teamness: Any = ()
    risk_threshold: float = float("nan")
    outcomes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """For each of many: its sample in counts and summaries, or why it has none."""
    file_labels: dict[str, dict[str, Any]] = field(default_factory=dict)
    cases: dict[str, dict[str, Any]] = field(default_factory=dict)
    small_counts: bool = False
    """These three are as in `CohortRecord`, for what the parts add."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SummaryRecord(FitRecord):
    """The estimates from pooled cohorts or from two GWAS, which have no `CohortRecord`."""

    about: dict[str, Any]
    """What the files say of the traits and the people."""
    harmonization: pd.DataFrame
    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    cohorts: pd.DataFrame = field(default_factory=pd.DataFrame)
    cohort_warnings: pd.DataFrame = field(default_factory=pd.DataFrame)
    variant_heterogeneity: pd.DataFrame = field(default_factory=pd.DataFrame)


def rows_in(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For a small table this is far quicker than pandas' own ways."""
    names = table.columns.tolist()
    return [dict(zip(names, row, strict=True)) for row in table.to_numpy(object).tolist()]


def has_overlap(checks: pd.DataFrame) -> bool:
    """Whether the GWAS held these people, as the config or the data say."""
    return any(row["check"] == "overlap" and row["verdict"] == "warning" for row in rows_in(checks))


def deciding_f(first_stage: pd.DataFrame) -> pd.Series:
    """Each exposure's F given any others. Where too few clusters leave none, the plain one."""
    f = first_stage["conditional_f" if "conditional_f" in first_stage else "f"].astype(float)
    return f.fillna(first_stage.get("f_ignoring_clusters", f))


@dataclass(frozen=True, kw_only=True, eq=False)
class BatchRecord(Record):
    rows: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyRecord(Record):
    summary: pd.DataFrame
    replications: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Empty for the simulation, which has over a million."""
