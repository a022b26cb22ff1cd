"""The config keys of the estimators and of the three studies."""

from itertools import product
from typing import Annotated, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, Field, model_validator

from teamiv.config.base import OneOrMore, Settings
from teamiv.estimators.registry import METHODS, default_methods
from teamiv.io.text import did_you_mean, quoted

DesignName = Literal[
    "independent",
    "ar1",
    "compound",
    "mixed_alpha",
    "mixed_alpha_ar1",
    "signed_gamma",
    "signed_gamma_ar1",
]


def _registered(name: str) -> str:
    if name not in METHODS:
        hint = did_you_mean(name, METHODS) or f"; choose from {', '.join(METHODS)}"
        raise ValueError(f"there is no method {quoted(name)}{hint}")
    return name


StudyMethod = Annotated[
    str,
    AfterValidator(_registered),
    Field(json_schema_extra=lambda schema: schema.update(enum=list(METHODS))),
]
_COMPARED: list[StudyMethod] = ["team_iv", "sisvive", "ciiv", "team_average", "team_mixture"]

_T = TypeVar("_T")


def _distinct(values: list[_T]) -> list[_T]:
    if not values:
        raise ValueError("give at least one value")
    if len(set(values)) < len(values):
        raise ValueError("a value is listed twice; list each once")
    return values


Grid = Annotated[list[_T], OneOrMore, AfterValidator(_distinct)]


class FitSettings(Settings):
    """How the estimators are run."""

    folds: int = Field(default=5, ge=2, le=100)
    """Cross-validation folds, for TEAM-IV and sisVIVE alike."""
    windows: Literal["marginal", "conditional"] = "marginal"
    """TEAM-IV's windows: marginal as published, or conditional, this project's extension."""
    se_multiple: float = Field(default=1.0, ge=0)
    """TEAM-IV unites the teams within this many standard errors of the best."""
    orient: bool = True
    """TEAM-IV first recodes each instrument to raise the exposure."""


class Estimators(FitSettings):
    """Which estimators are fitted to the observed data, and how."""

    methods: Grid[StudyMethod] = Field(default_factory=default_methods)
    """The methods to fit, in the order of the tables."""
    gwas_overlap: bool | None = None
    """Whether the GWAS held these people. By default it is judged from the data."""


class Study(Settings):
    replications: int = Field(default=50, ge=1, le=1_000_000)
    """How many data sets to draw for each setting."""
    batch_size: int | None = Field(default=None, ge=1)
    """Replications in one job; by default set from the size of the data. Results ignore it."""
    methods: Grid[StudyMethod] = [*_COMPARED, "oracle"]
    """The methods to compare."""


class StressTest(Study):
    """Outcome-informed pseudo-instruments, added to the observed ones."""

    methods: Grid[StudyMethod] = _COMPARED
    """The methods to compare. Here the oracle knows only which instruments are pseudo-SNPs."""
    rho_d: Grid[Annotated[float, Field(gt=0, lt=1)]] = [0.30, 0.15]
    """The latent score's correlation with the exposure; one scenario for each value."""
    rho_y: float = Field(default=0.20, gt=0, lt=1)
    """The latent score's correlation with the outcome given the exposure."""
    maf: float = Field(default=0.30, gt=0, le=0.5)
    """The pseudo-SNPs' minor allele frequency."""
    pseudo_instruments: int | None = Field(default=None, ge=1, le=500)
    """How many to add; by default as many as there are observed instruments."""
    min_f: float = Field(default=10.0, ge=0)
    """Accept a pseudo-SNP only with at least this first-stage F."""
    min_t: float = 3.0
    """Accept a pseudo-SNP only with at least this t for the outcome given the exposure."""
    max_r2: float = Field(default=0.10, gt=0, le=1)
    """Accept a pseudo-SNP only with at most this r² with every other instrument."""
    max_attempts: int = Field(default=1000, ge=1)
    """Draws allowed for one acceptable pseudo-SNP before the replication counts as failed."""

    @model_validator(mode="after")
    def _leaves_room_for_noise(self) -> Self:
        if max(self.rho_d) ** 2 + self.rho_y**2 >= 1:
            raise ValueError("rho_d² + rho_y² must be below 1; lower one of them")
        return self


class SemiSynthetic(Study):
    """Outcomes drawn from a known model on the observed exposure and genotypes."""

    beta: float | None = None
    """The true effect, in outcome units per exposure unit; by default 0.32 σ / sd(exposure)."""
    alpha: float | None = None
    """The direct effect, in outcome units per SD of dosage; by default 0.154 σ."""
    sigma: float | None = Field(default=None, gt=0)
    """The noise SD σ; by default the SD of the observed 2SLS residuals."""
    n_invalid: int | None = Field(default=None, ge=0)
    """How many of the first instruments are invalid; by default five-eighths, leaving two."""
    background: float = Field(default=0, ge=0)
    """The SD of a small direct effect on every instrument, in SEs of its effect on the outcome."""


class Simulation(Study, FitSettings):
    """The paper's simulation study."""

    replications: int = Field(default=1000, ge=1, le=1_000_000)
    """How many data sets to draw for each cell of the grid."""
    designs: Grid[DesignName] = list(get_args(DesignName))
    """The designs to run."""
    n_invalid: Grid[Annotated[int, Field(ge=0)]] = [0, 2, 4, 6, 8]
    """The numbers of invalid instruments."""
    direct_effect: Grid[Annotated[float, Field(gt=0)]] = [0.2, 0.8]
    """The sizes of their direct effects."""
    endogeneity: Grid[Annotated[float, Field(gt=-1, lt=1)]] = [0.3, 0.6]
    """The correlations between the errors of exposure and outcome."""
    n: int = Field(default=2000, ge=50, le=5_000_000)
    """People in each data set."""
    instruments: int = Field(default=10, ge=3, le=500)
    """Instruments in each data set."""
    background: float = Field(default=0, ge=0)
    """The SD of a small direct effect on every instrument, in SEs of its effect on the outcome."""

    @model_validator(mode="after")
    def _is_estimable(self) -> Self:
        if max(self.n_invalid) > self.instruments - 2:
            raise ValueError("n_invalid must leave two valid instruments; lower it")
        if self.n < max(2 * self.instruments, 2 * self.folds):
            raise ValueError("n must be at least twice `instruments` and twice `folds`; raise it")
        return self

    @property
    def grid(self) -> list[tuple[int, float, float]]:
        """The cells of a design. With no invalid instrument there is one direct effect: zero."""
        cells = product(self.n_invalid, self.direct_effect, self.endogeneity)
        return list(dict.fromkeys((s, effect if s else 0.0, rho) for s, effect, rho in cells))
