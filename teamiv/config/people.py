"""The config keys that decide who is analysed, and what their phenotypes mean."""

from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from teamiv.config.base import Location, Locations, Name, Names, OneOrMore, Settings
from teamiv.config.definitions import DateOrder, Definition, Definitions
from teamiv.config.outcomes import OutcomeModel
from teamiv.config.record_files import RecordSettings, record_settings
from teamiv.config.terms import expand

Cell = Annotated[Name, BeforeValidator(lambda v: str(v).lower() if isinstance(v, bool) else v)]
"""A value as a phenotype file writes it."""


class Coding(Definition):
    """How one phenotype column is read, or a variable derived."""

    scale: float = Field(default=1.0, gt=0)
    """Multiplies the values, as 1000 turns mm into µm."""
    categorical: bool | None = None
    """Whether numeric codes are categories. Giving `levels` implies it, as does a factor."""
    missing_values: Annotated[list[str], OneOrMore] | None = None
    """The codes for a missing value in this column, in place of the general ones."""
    real_values: Annotated[list[Cell], OneOrMore] = []
    """Values that look like codes for no answer but are not, and so need no warning."""
    real_extremes: bool = False
    """Values far from the rest, or in two groups, are real and need no warning."""
    date_order: DateOrder | None = None
    """Whether its dates have the day or the month first, in place of the general setting."""
    levels: dict[str, str] = {}
    """Its category codes, each with `yes` or `no` where the level's name says so."""
    transform: Literal["log", "standardize", "inverse_normal"] | None = None
    """Analyse its natural log, its z-scores or its rank-based normal scores."""
    event: Cell | None = None
    """The value that means "has the trait", in a column with two values."""

    @model_validator(mode="after")
    def _transforms_numbers(self) -> Self:
        if self.transform and (self.categorical or self.levels or self.event):
            raise ValueError(
                "`transform` is for measurements, but `categorical`, `levels` and `event` are for "
                "categories; keep one kind"
            )
        return self

    @model_validator(mode="after")
    def _reads_no_cells_if_derived(self) -> Self:
        if self.is_defined and self.missing_values is not None:
            raise ValueError(
                "`missing_values` is for the columns that it comes from; give them their own "
                "entries, or set it at the top level"
            )
        return self


_AS_IT_STANDS = Coding()


class Condition(Settings):
    """What a column must hold for a person to be analysed: one of some values, or a range."""

    values: Annotated[list[Cell], OneOrMore] = []
    """The values allowed. A value or a list may stand in place of the whole condition."""
    min: float | None = None
    """The smallest value allowed."""
    max: float | None = None
    """The largest value allowed."""
    missing: bool | None = None
    """True keeps only those whose value is missing, and false only those who have one."""

    @model_validator(mode="before")
    @classmethod
    def _bare_values(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Condition) else {"values": given}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        is_range = self.min is not None or self.max is not None
        if bool(self.values) + is_range + (self.missing is not None) != 1:
            raise ValueError(
                "give a value, a list of values, or `min` and `max`; or `missing` alone"
            )
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`, which leaves nobody; swap them")
        return self

    @property
    def excluded(self) -> str:
        """The values that it rules out, in words that follow the column's name."""
        if self.missing is not None:
            return "not missing" if self.missing else "missing"
        if self.values:
            return f"other than {' or '.join(self.values)}"
        bounds = (("below", self.min), ("above", self.max))
        return " or ".join(f"{side} {at:.15g}" for side, at in bounds if at is not None)


class PhenotypeFiles(Settings):
    """The phenotype files, which all analyses share."""

    phenotypes: Locations = []
    """Tables with a row per person, joined by ID."""
    id_column: Names = []
    """The ID column of the phenotype files, if not recognised; a list where files differ."""
    missing_values: Annotated[list[str], OneOrMore] | None = None
    """The codes for a missing phenotype, in place of the usual ones."""
    date_order: DateOrder | None = None
    """Whether dates such as 07/01/2008 have the day or the month first, where no date tells."""


class Columns(Settings):
    """The phenotype columns of one analysis."""

    exposure: Name | list[Name]
    """The column of the exposure, or a list of them for multivariable MR."""
    outcome: Name
    """The column of the outcome; for survival, of whether the event happened."""
    score: Names = []
    """The column of a ready-made allele score, or one for each exposure, in place of variants."""
    outcome_type: Literal["continuous", "binary", "survival"] | None = None
    """The outcome's model: linear (the default, also for two values), logistic or Cox."""
    time: Name | None = None
    """For survival, the column of the time of the event or of censoring."""
    entry: Name | None = None
    """For survival with delayed entry, the column of the time at which follow-up began."""
    covariates: Names = []
    """Columns to adjust for, and terms such as age^2, age:sex and PC1..PC10."""
    describe: Names = []
    """Further rows of the sample table."""
    balance: Names = []
    """Possible confounders, which should not follow the instruments."""
    negative_controls: Names = []
    """Outcomes that the exposure cannot cause."""
    where: dict[Name, Condition] = {}
    """Analyse only people whose columns hold these values, or lie from `min` to `max`."""
    strata: Name | None = None
    """A column of groups: the whole sample is analysed, then each level."""
    cluster: Name | None = None
    """A column of families or other groups, or FID, for cluster-robust standard errors."""
    within_family: bool = False
    """Compare people only within their `cluster`, by a fixed effect for each."""

    @field_validator("exposure", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        names = list(given) if isinstance(given, list | tuple) else [given]
        if not names or not all(type(name) in (str, int, float) and name != "" for name in names):
            raise ValueError("give a column's name, or a list of names")
        return names[0] if len(names) == 1 else names

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.may_be_many:  # each outcome's keys are checked once it is known
            return self
        survival = self.outcome_type == "survival"
        if survival and not self.time:
            raise ValueError(
                "a survival outcome needs `time`, the column of follow-up times, or `diagnoses` "
                "with `start` and `end`"
            )
        if not survival and (self.time or self.entry):
            raise ValueError("`time` and `entry` need `outcome_type: survival`; add it")
        if self.within_family and not self.cluster:
            raise ValueError("`within_family` needs `cluster`, the column of families or FID")
        if self.within_family and self.outcome_type not in (None, "continuous"):
            raise ValueError(
                f"`within_family` fits a linear model, not a {self.outcome_type} one; "
                "use `cluster` alone, or `outcome_type: continuous`"
            )
        for key in ("entry", "cluster"):
            if (name := getattr(self, key)) and name in (*self.exposures, self.outcome, self.time):
                raise ValueError(
                    f"`{key}` names {name}, which is the exposure, outcome or time; "
                    "choose another column"
                )
        return self

    @property
    def exposures(self) -> list[str]:
        return [self.exposure] if isinstance(self.exposure, str) else list(self.exposure)

    @property
    def outcomes(self) -> list[str]:
        return [self.outcome] if isinstance(self.outcome, str) else list(self.outcome)

    @property
    def may_be_many(self) -> bool:
        """Whether `outcome` may stand for several, which only an `Analysis` allows."""
        return False

    @property
    def columns(self) -> list[str]:
        """Every phenotype column that it may use, the parts of terms and ranges included."""
        parts = [name for text in self.covariates for term in expand(text) for name in term.columns]
        single = filter(None, (self.time, self.entry, self.strata, self.cluster))
        lists = (self.exposures, self.outcomes, self.covariates, parts, self.describe, self.where)
        return sorted(set(single).union(self.score, self.balance, self.negative_controls, *lists))


class PhenotypeSettings(PhenotypeFiles, Columns):
    """All that reading the phenotypes depends on. It holds no labels, so they refit nothing."""

    coding: dict[str, Coding] = {}
    """Of its variables, and of all that the derived ones come from."""
    id_map: Location | None = None
    """It may be what joins the inputs of a derived variable."""
    control_models: dict[str, OutcomeModel] = {}
    """Of each negative control, what `variables` says of its model."""

    @property
    def control_times(self) -> list[str]:
        models = self.control_models.values()
        return [name for model in models for name in (model.time, model.entry) if name]

    def coding_of(self, column: str) -> Coding:
        return self.coding.get(column, _AS_IT_STANDS)

    def missing_values_of(self, column: str) -> list[str] | None:
        own = self.coding_of(column).missing_values
        return self.missing_values if own is None else own

    def date_coding(self, entry: str) -> Coding:
        """For a column of dates, or a pattern of them, with the general keys filled in."""
        members = (name for name in self.coding if fnmatchcase(name.lower(), entry.lower()))
        name = next((n for n in (entry, *members) if self.coding_of(n) != _AS_IT_STANDS), entry)
        order = self.coding_of(name).date_order or self.date_order
        keys = {"missing_values": self.missing_values_of(name), "date_order": order}
        return self.coding_of(name).model_copy(update=keys)

    @property
    def definitions(self) -> Definitions:
        return Definitions(self.coding_of)

    @property
    def record_files(self) -> dict[str, RecordSettings]:
        return record_settings(self.definitions.sources(self.coding), self.id_column)
