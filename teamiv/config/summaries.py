"""The config keys of the analyses that need no people: pooled cohorts, and two GWAS."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from teamiv.config.base import Location, Locations, Name, Settings
from teamiv.config.studies import Grid, StudyMethod
from teamiv.config.variants import IndexChoice, VariantExclusions
from teamiv.io.gwas.roles import VariantRole

_SAYING_SO = ["team_iv", "sisvive"]  # they need people, and their rows say so
_SUMMARY_METHODS = ["team_mixture", "ivw", "egger", "weighted_median", "weighted_mode"]
TWO_SAMPLE_METHODS: list[str] = [*_SUMMARY_METHODS, *_SAYING_SO]
POOLED_METHODS: list[str] = ["guided_mixture", "allele_score", "tsls", *TWO_SAMPLE_METHODS]


class Pooling(VariantExclusions):
    """Cohorts that share no people, each through its summary file."""

    cohorts: dict[Name, Location]
    """By a name for each cohort, the summary.json.gz that its own run wrote."""
    index_variants: Location | None = None
    """A GWAS whose effects are to be the weights, in place of those in the summaries."""
    variant_columns: dict[VariantRole, Name] = {}
    """Names of that table's columns, where they cannot be recognised."""
    gwas_overlap: bool | None = None
    """Whether the GWAS held these people; by default it is judged from the data."""
    methods: Grid[StudyMethod] = POOLED_METHODS
    """The methods to fit, in the order of the tables."""
    true_effect: float | None = None
    """The known causal effect, for synthetic data."""

    @field_validator("cohorts", mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if not given or not isinstance(given, dict):
            raise ValueError("name each cohort, as in {North: north/summary.json.gz, South: ...}")
        return given


class OutcomeGwas(Settings):
    """A GWAS of the outcome in other people than the exposure's, for two-sample MR."""

    outcome_gwas: Location | None = None
    """Its table of effects, or the harmonized table that TwoSampleMR writes."""
    outcome_columns: dict[VariantRole, Name] = {}
    """Names of that table's columns, where they cannot be recognised."""
    outcome_gwas_type: Literal["continuous", "binary", "survival"] | None = None
    """Whether its effects are differences, log odds ratios or log hazard ratios."""
    gwas_units: dict[Literal["exposure", "outcome"], Name] = {}
    """The units of the two GWAS's effects, to show beside the estimates."""
    same_strand: bool = False
    """Both GWAS are on one strand, so that the letters of an A/T or C/G variant can be trusted."""

    @model_validator(mode="after")
    def _has_its_file(self) -> Self:
        given = [key for key in OutcomeGwas.model_fields if getattr(self, key)]
        if given and not self.outcome_gwas:
            raise ValueError(f"`{given[0]}` needs `outcome_gwas`; add that, or delete it")
        return self


class TwoSamples(OutcomeGwas, IndexChoice):
    """Two GWAS, and no cohort."""

    linkage_panel: Locations = []
    """Genotypes that give the variants' correlation. Without them only distant ones are kept."""
    max_r2: float = Field(default=0.8, gt=0, le=1)
    """Drop a variant whose r² in the panel with a kept variant of smaller p-value is above this."""
    labels: dict[Literal["exposure", "outcome"], Name] = {}
    """The names of the two traits in tables and figures."""
    methods: Grid[StudyMethod] = TWO_SAMPLE_METHODS
    """The methods to fit, in the order of the tables."""
    true_effect: float | None = None
    """The known causal effect, for synthetic data."""

    @model_validator(mode="after")
    def _has_one_exposure(self) -> Self:
        if len(self.index_files) > 1:
            raise ValueError("two-sample MR takes one file under `index_variants`")
        return self

    @property
    def exposure_gwas(self) -> str:
        """A harmonized table holds both sides."""
        return next(iter(self.index_files), self.outcome_gwas or "")
