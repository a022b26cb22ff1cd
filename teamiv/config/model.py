"""The whole config, and the slices of it that single jobs receive."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from teamiv.config.answers import answer
from teamiv.config.base import Name, Settings, paths_in
from teamiv.config.cohort import CohortFiles, SampleChoice, SampleSettings
from teamiv.config.definitions import PREVALENT, YEARS, Definitions
from teamiv.config.outcomes import OneOrMany, OutcomeModel, may_be_pattern, model_keys
from teamiv.config.people import Coding, Columns
from teamiv.config.record_files import RecordSettings, record_settings
from teamiv.config.studies import Estimators, SemiSynthetic, Simulation, StressTest
from teamiv.config.summaries import OutcomeGwas, Pooling, TwoSamples
from teamiv.config.variants import Candidates, InstrumentChoice
from teamiv.layout import (
    DEMO_COHORT,
    PHENOME,
    POOLED,
    RESERVED_NAMES,
    SIMULATION,
    STUDIES,
    TWO_GWAS,
    TWO_SAMPLE,
    Folder,
    bundled,
)

DEMO = "{demo}"
"""At the start of a path: the folder in which the workflow builds the synthetic cohort."""
RESOURCES = "{resources}"
"""At the start of a path: the resources/ folder that comes with teamiv."""

_OFF = ("false", "no", "off", "f", "n", "0")
_S = TypeVar("_S", bound=Settings)


def part(model: type[_S], settings: Settings) -> _S:
    """The keys of `settings` that belong to `model`."""
    return model(**{key: getattr(settings, key) for key in model.model_fields})


def _switch(value: Any) -> Any:
    """Read `true` as a study's defaults and `false` as no study."""
    word = str(value).lower()
    if word in ("true", "yes", "on"):
        return {}
    return None if word in _OFF else value


class Variable(OutcomeModel, Coding):
    """How one phenotype column is read, or a variable derived, and how it is shown."""

    label: str | None = None
    """Its name in tables and figures."""
    unit: str | None = None
    """Its unit, after `scale`."""
    levels: dict[str, str] = {}
    """Names for its category codes, in the order to show them."""

    @property
    def coding(self) -> Coding:
        """What of it changes the numbers."""
        codes = {name.casefold(): code for code, name in self.levels.items()}
        event = self.event
        if event and event not in self.levels:
            event = codes.get(event.casefold(), event)
        changes = {
            "categorical": bool(self.levels) or self.categorical,
            "levels": {code: answer(self.levels[code]) for code in sorted(self.levels)},
            "event": event,
        }
        return part(Coding, self).model_copy(update=changes)


_PLAIN = Variable()


class Analysis(SampleChoice, Estimators, OutcomeGwas):
    """An exposure, its instruments, and one outcome or many."""

    outcome: OneOrMany
    """The outcome's column (for survival, of the event), a list of them, or a pattern of names."""
    in_detail: bool | list[Name] = False
    """With many outcomes: those that also get an analysis of their own, or true for all."""
    outcomes_per_job: int | None = Field(default=None, ge=1)
    """With many outcomes: the most in one job; by default from the data's size."""
    true_effect: float | None = None
    """The known causal effect, for synthetic data."""
    true_invalid: list[Name] | None = None
    """The variants known to be invalid, for synthetic data. It adds the oracle's estimate."""
    team_iv_jobs: int | None = Field(default=None, ge=1, le=1000)
    """Jobs for TEAM-IV's windows; by default set from the size of the data. Results ignore it."""
    stress_test: StressTest | None = StressTest()
    """The pseudo-instrument stress test; false turns it off."""
    semi_synthetic: SemiSynthetic | None = SemiSynthetic()
    """The semi-synthetic outcomes study; false turns it off."""

    _studies = field_validator("stress_test", "semi_synthetic", mode="before")(_switch)

    @field_validator("in_detail", mode="before")
    @classmethod
    def _switch_or_names(cls, given: Any) -> Any:
        switched = _switch(given)
        if switched in ({}, None):
            return switched is not None
        return given if isinstance(given, list | tuple) else [given]

    @model_validator(mode="after")
    def _has_instruments(self) -> Self:
        if not self.score:
            if not self.index_variants:
                raise ValueError("`index_variants` is missing; add it, or a `score` column")
            return self
        if len(self.score) != len(self.exposures):
            raise ValueError("`score` needs one column for each exposure, in their order")
        of_variants = (
            *Candidates.model_fields,
            *InstrumentChoice.model_fields,
            "outcome_gwas",
            *STUDIES,
        )
        for key in of_variants:
            given = getattr(self, key)
            if key in STUDIES and key not in self.model_fields_set:
                object.__setattr__(self, key, None)
            elif given and (key in STUDIES or given != type(self).model_fields[key].default):
                raise ValueError(f"`{key}` is for variants, and a `score` has none; delete one")
        return self

    @model_validator(mode="after")
    def _fits_its_outcomes(self) -> Self:
        if not self.may_be_many:
            self.require_keys_of_one()
        if not self.is_phenome:
            return self
        refused = {
            "`strata`": (self.strata, "give each level an analysis of its own, with `where`"),
            "a list of exposures": (self.exposures[1:], "give each outcome an analysis of its own"),
            "`outcome_gwas`": (self.outcome_gwas, "give that outcome an analysis of its own"),
            "`true_effect`": (self.true_effect is not None, "delete it"),
            "`team_iv_jobs`": (self.team_iv_jobs, "delete it, and see `outcomes_per_job`"),
        }
        for what, (given, fix) in refused.items():
            if given:
                raise ValueError(f"{what} needs a single outcome; {fix}")
        for study in set(STUDIES) - self.model_fields_set:
            object.__setattr__(self, study, None)
        return self

    def require_keys_of_one(self) -> None:
        if keys := [key for key in ("in_detail", "outcomes_per_job") if getattr(self, key)]:
            raise ValueError(f"`{keys[0]}` needs a list of outcomes; delete it")

    @model_validator(mode="after")
    def _studies_are_possible(self) -> Self:
        if len(self.exposures) > 1:
            if asked := [study for study in self.studies if study in self.model_fields_set]:
                raise ValueError(f"`{asked[0]}` needs a single exposure; set it to false")
            for study in STUDIES:
                object.__setattr__(self, study, None)
            if self.true_effect is not None:
                raise ValueError("`true_effect` needs a single exposure; delete it")
            if self.outcome_gwas:
                raise ValueError("`outcome_gwas` needs a single exposure; delete it")
        if self.is_ratio and self.semi_synthetic and self.semi_synthetic.sigma:
            raise ValueError(f"a {self.outcome_type} outcome has no `sigma` to set; delete it")
        return self

    @model_validator(mode="after")
    def _studies_follow_methods(self) -> Self:
        """A method that the analysis leaves out stays out of a study that names none itself."""
        for name in self.studies:
            study = getattr(self, name)
            if "methods" in self.model_fields_set and "methods" not in study.model_fields_set:
                shared = [method for method in study.methods if method in self.methods]
                oracle = [m for m in study.methods if m == "oracle" and m not in self.methods]
                methods = [*(shared or self.methods), *oracle]
                object.__setattr__(self, name, study.model_copy(update={"methods": methods}))
        if "oracle" in self.methods and self.true_invalid is None:
            raise ValueError("the method `oracle` needs `true_invalid`; add that, or leave it out")
        return self

    @model_validator(mode="after")
    def _roles_differ(self) -> Self:
        used = [*self.exposures, *self.outcomes, *filter(None, [self.time]), *self.covariates]
        used += self.score
        if repeated := sorted(name for name, count in Counter(used).items() if count > 1):
            raise ValueError(
                f"{', '.join(repeated)} stands twice among exposure, outcome, time, score and "
                "covariates; give each column one role"
            )
        return self

    @property
    def is_phenome(self) -> bool:
        """Whether it has a list of outcomes. A pattern becomes one once the files are known."""
        return isinstance(self.outcome, list)

    @property
    def may_be_many(self) -> bool:
        return self.is_phenome or may_be_pattern(self.outcome)

    @property
    def is_ratio(self) -> bool:
        """Whether effects are log odds or log hazard ratios."""
        return self.outcome_type in ("binary", "survival")

    @property
    def stages(self) -> list[str]:
        """Those that draw tables and figures."""
        if self.is_phenome:
            return [PHENOME]
        asked = {"strata": self.strata, TWO_SAMPLE: self.outcome_gwas}
        return ["analysis", *(stage for stage in asked if asked[stage]), *self.studies]

    @property
    def studies(self) -> list[str]:
        """The names of the studies that are on."""
        return [study for study in STUDIES if getattr(self, study)]


_WITHOUT_PEOPLE = {Pooling: "pools `cohorts`", TwoSamples: "has two GWAS and no `exposure`"}


def _kind_of(entry: Any) -> type[Analysis | Pooling | TwoSamples]:
    if not isinstance(entry, dict):
        return type(entry) if isinstance(entry, Pooling | TwoSamples) else Analysis
    if "cohorts" in entry:
        return Pooling
    return TwoSamples if entry.get("outcome_gwas") and "exposure" not in entry else Analysis


def _of_its_kind(entry: Any, info: ValidationInfo) -> Any:
    """Its keys say which kind an analysis is, so that faults are told of that kind alone."""
    kind = _kind_of(entry)
    if kind is not Analysis and isinstance(entry, dict):
        entry = {
            key: value
            for key, value in entry.items()
            if key not in STUDIES or _switch(value) is not None
        }
        if unused := [
            k for k in entry if k in Analysis.model_fields and k not in kind.model_fields
        ]:
            raise ValueError(
                f"`{unused[0]}` has no use in an analysis that {_WITHOUT_PEOPLE[kind]}; delete it"
            )
    return kind.model_validate(entry, context=info.context)


class Presentation(Settings):
    """What the tables and figures of one analysis say beyond the stored results."""

    name: str
    variables: dict[str, Variable]
    synthetic: bool
    true_effect: float | None = None
    studies: list[str] = []
    pseudo_instruments: int | None = None


class Config(CohortFiles):
    """A teamiv run."""

    output: Name = "results"
    """The results folder."""
    seed: int = Field(default=1, ge=0)
    """Decides the folds and every random draw."""
    synthetic: bool = False
    """Label all results as coming from synthetic data. The demo cohort always is."""
    studies: bool = True
    """False turns both validation studies off wherever an analysis does not ask for them."""
    variables: dict[str, Variable] = {}
    """Labels, units and coding of phenotype columns, and the definitions of derived ones."""
    analyses: dict[
        str, Annotated[Analysis | Pooling | TwoSamples, BeforeValidator(_of_its_kind)]
    ] = {}
    """The analyses, by the name of their folder."""
    simulation: Simulation | None = None
    """The paper's simulation study, which needs no cohort."""

    _matches: dict[str, list[str]] = PrivateAttr(default_factory=dict)

    _simulation = field_validator("simulation", mode="before")(_switch)

    @model_validator(mode="before")
    @classmethod
    def _studies_off(cls, keys: Any) -> Any:
        analyses = keys.get("analyses") if isinstance(keys, dict) else None
        if not isinstance(analyses, dict) or str(keys.get("studies")).lower() not in _OFF:
            return keys
        off = dict.fromkeys(STUDIES)
        switched = {name: off | a if isinstance(a, dict) else a for name, a in analyses.items()}
        return keys | {"analyses": switched}

    @model_validator(mode="before")
    @classmethod
    def _outcomes_bring_their_model(cls, keys: Any) -> Any:
        """Give an analysis with one outcome what `variables` says of that outcome's model."""
        if not isinstance(keys, dict):
            return keys
        analyses, variables = keys.get("analyses"), keys.get("variables")
        if not isinstance(analyses, dict) or not isinstance(variables, dict):
            return keys
        entries = {str(key).lower(): entry for key, entry in reversed(variables.items())}

        def completed(analysis: Any) -> Any:
            outcome = analysis.get("outcome") if isinstance(analysis, dict) else None
            if not isinstance(outcome, str):
                return analysis
            entry = variables.get(outcome) or entries.get(outcome.lower())
            entry = dict(entry) if isinstance(entry, dict | Variable) else {}
            has_model = any(map(entry.get, (*OutcomeModel.model_fields, "diagnoses")))
            return analysis | model_keys(outcome, entry, analysis) if has_model else analysis

        return keys | {"analyses": {name: completed(given) for name, given in analyses.items()}}

    @field_validator("output")
    @classmethod
    def _usable_folder(cls, output: str) -> str:
        if re.search(r"[{}\n]", output):
            raise ValueError("Snakemake cannot write to a path with { or }; choose another")
        return str(Path(output).expanduser())

    @field_validator("analyses")
    @classmethod
    def _names_are_folders(cls, analyses: dict[str, Any]) -> dict[str, Any]:
        folded = [name.lower() for name in analyses]
        for name in analyses:
            if not re.fullmatch(r"\w[\w.-]{0,99}", name):
                raise ValueError(f"{name!r} names a folder; use letters, digits, _ and - only")
            if name.lower() in RESERVED_NAMES or folded.count(name.lower()) > 1:
                raise ValueError(f"the name {name!r} is taken in the results folder; rename it")
        return analyses

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.analyses and self.simulation is None:
            raise ValueError("there is nothing to run; add `analyses` or `simulation`")
        of_variants = any(not analysis.score for analysis in self.cohort_analyses.values())
        for key, needed in (("genotypes", of_variants), ("phenotypes", bool(self.cohort_analyses))):
            if needed and not getattr(self, key):
                raise ValueError(f"the analyses need a cohort; add `{key}` with its path")
        return self

    @model_validator(mode="after")
    def _definitions_are_sound(self) -> Self:
        self.definitions.needed(self.variables)
        for name, entry in self.variables.items():
            own = [name + PREVALENT, name + YEARS] if entry.start else []
            if taken := [other for other in own if self.variable(other).is_defined]:
                raise ValueError(f"`variables.{name}` gives {taken[0]} already; rename that entry")
        return self

    @model_validator(mode="after")
    def _each_outcome_has_a_model(self) -> Self:
        for name, analysis in self.cohort_analyses.items():
            if not analysis.is_phenome or any(map(may_be_pattern, analysis.outcomes)):
                continue
            self.require_models(name)
        return self

    def require_models(self, name: str) -> None:
        """Raise ValueError unless each outcome's keys would do for an analysis of its own."""
        analysis = self.cohort_analyses[name]
        shared = {key: getattr(analysis, key) for key in Columns.model_fields}
        models = self.outcome_models(name) if analysis.is_phenome else {analysis.outcome: {}}
        for outcome, model in models.items():
            where = f"`analyses.{name}`, outcome {outcome}"
            try:
                Columns.model_validate(shared | model | {"outcome": outcome})
            except ValidationError as error:
                cause = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise ValueError(f"{where}: {cause}") from None
            if model.get("time") in (outcome, *analysis.exposures, *analysis.covariates):
                raise ValueError(f"{where}: its `time` has another role too; give each column one")
        for key in ("time", "entry") if analysis.is_phenome else ():
            if getattr(analysis, key) and not any(model[key] for model in models.values()):
                raise ValueError(
                    f"`analyses.{name}` has `{key}`, but no outcome with `outcome_type: survival`; "
                    "set that there or under `variables`"
                )

    def outcome_models(self, name: str) -> dict[str, dict[str, Any]]:
        """The `outcome_type`, `time` and `entry` of each outcome of an analysis."""
        keys = dict(self.cohort_analyses[name])
        outcomes = self.cohort_analyses[name].outcomes
        return {one: model_keys(one, dict(self.variable(one)), keys) for one in outcomes}

    def control_models(self, name: str) -> dict[str, OutcomeModel]:
        controls = self.cohort_analyses[name].negative_controls
        return {c: OutcomeModel(**model_keys(c, dict(self.variable(c)), {})) for c in controls}

    def columns(self, name: str) -> list[str]:
        """Every variable and phenotype column that an analysis may use."""
        controls = map(dict, self.control_models(name).values())
        models = [*self.outcome_models(name).values(), *controls]
        times = (model[key] for model in models for key in ("time", "entry"))
        named = {*self.cohort_analyses[name].columns, *filter(None, times)}
        return sorted(self.definitions.with_settings(named, self.variables))

    @property
    def definitions(self) -> Definitions:
        return Definitions(self.variable)

    def coding(self, names: Iterable[str]) -> dict[str, Coding]:
        """Of these variables and of all that they come from, with the paths spelled out."""
        needed = self.definitions.with_settings(names, self.variables)
        keys = {name: self.variable(name).coding.model_dump() for name in sorted(needed)}
        return {n: Coding.model_validate(keys[n], context={"locate": self.locate}) for n in keys}

    def record_files(self, *analyses: str) -> dict[str, RecordSettings]:
        """By its key, each file of records that these analyses read."""
        names = (name for name in analyses if name in self.cohort_analyses)
        columns = (column for name in names for column in self.columns(name))
        coding = self.coding(c for c in columns if self.variable(c).diagnoses)
        sources = (source for entry in coding.values() for source in entry.diagnoses)
        return record_settings(sources, self.id_column)

    @property
    def cohort_analyses(self) -> dict[str, Analysis]:
        """Those that read people's genotypes or phenotypes."""
        return {name: entry for name, entry in self.analyses.items() if isinstance(entry, Analysis)}

    @property
    def matches(self) -> dict[str, list[str]]:
        """By analysis, sentences on what its patterns took and left out, once that is known."""
        return self._matches

    @property
    def uses_demo(self) -> bool:
        return any(path.startswith(DEMO) for path in self._paths)

    @cached_property
    def _paths(self) -> list[str]:
        return paths_in(self)

    @property
    def is_synthetic(self) -> bool:
        return self.synthetic or self.uses_demo

    @property
    def unused_variables(self) -> list[str]:
        """Entries of `variables` that no analysis reads, which may be misspelt."""
        used = {
            name.lower() for analysis in self.cohort_analyses for name in self.columns(analysis)
        }
        if any(isinstance(entry, Pooling) for entry in self.analyses.values()):
            return []  # only the summary files say which names they use
        return [name for name in self.variables if name.lower() not in used]

    @property
    def stages(self) -> list[tuple[str, str]]:
        """Each results folder's name, with each stage that draws tables and figures in it."""
        pairs = [(name, stage) for name in self.analyses for stage in self.stages_of(name)]
        return pairs + ([(SIMULATION, SIMULATION)] if self.simulation else [])

    def stages_of(self, name: str) -> list[str]:
        if isinstance(entry := self.analyses[name], Analysis):
            return entry.stages
        return [POOLED if isinstance(entry, Pooling) else TWO_GWAS]

    @property
    def designs(self) -> Sequence[str]:
        return self.simulation.designs if self.simulation else []

    def study(self, name: str, study: str) -> Any:
        return getattr(self if name == SIMULATION else self.cohort_analyses[name], study)

    def folder(self, name: str) -> Folder:
        return Folder(Path(self.output) / name)

    def own_summary(self, path: str) -> Path | None:
        """The summary file that a path means, if one of these analyses writes it."""
        summaries = (self.folder(name).summary for name in self.cohort_analyses)
        return next((own for own in summaries if own.resolve() == Path(path).resolve()), None)

    def records(self, name: str) -> dict[str, Path]:
        """The stored records from which an analysis's tables and figures are drawn."""
        keys = {"analysis": ("cohort", "fits"), PHENOME: ("cohort", PHENOME)}
        stored = (key for stage in self.stages_of(name) for key in keys.get(stage, [stage]))
        return {key: self.folder(name).stored(key) for key in stored}

    def slice(self, model: type[_S], name: str | None = None, **more: Any) -> _S:
        """The keys that `model` declares, from the top level, one analysis and `more`.

        Of a list of outcomes it takes what they all share: the exposure stands in the outcome's
        place, where it reads no further column and excludes nobody.
        """
        keys = self.model_dump(exclude={"analyses", "variables"})
        if name in self.analyses and name not in self.cohort_analyses:
            keys |= self.analyses[name].model_dump()
        elif name is not None:
            analysis = self.cohort_analyses[name]
            if analysis.is_phenome:
                plain = dict.fromkeys(OutcomeModel.model_fields) | {"outcome": analysis.exposure}
                analysis = analysis.model_copy(update=plain)
            controls = self.control_models(name)
            times = [column for m in controls.values() for column in (m.time, m.entry) if column]
            coding = self.coding(analysis.columns + times)
            keys |= analysis.model_dump() | {"coding": coding, "control_models": controls}
        wanted = {key: value for key, value in (keys | more).items() if key in model.model_fields}
        return model.model_validate(wanted, context={"locate": self.locate})

    def sample_settings(self, name: str) -> SampleSettings:
        return self.slice(SampleSettings, name)

    def presentation(self, name: str) -> Presentation:
        if name not in self.cohort_analyses:
            truth = self.analyses[name].true_effect
            return Presentation(
                name=name, variables=self.variables, synthetic=self.is_synthetic, true_effect=truth
            )
        analysis = self.cohort_analyses[name]
        variables = {column: self.variable(column) for column in self.columns(name)}
        return Presentation(
            name=name,
            variables=variables,
            synthetic=self.is_synthetic,
            true_effect=analysis.true_effect,
            studies=analysis.studies,
            pseudo_instruments=getattr(analysis.stress_test, "pseudo_instruments", None),
        )

    def variable(self, column: str) -> Variable:
        """The entry of `variables` for a column, in any letter case, or the defaults."""
        return self.variables.get(column) or self._caseless.get(column.lower(), _PLAIN)

    @cached_property
    def _caseless(self) -> dict[str, Variable]:
        return {key.lower(): entry for key, entry in reversed(self.variables.items())}

    def locate(self, path: str) -> str:
        """The path with {demo}, {resources} and ~ spelled out."""
        if path.startswith(DEMO):
            return str(self.folder(DEMO_COHORT).private("")) + path.removeprefix(DEMO)
        if path.startswith(RESOURCES):
            folder, here = bundled("resources"), Path.cwd()
            shortest = folder.relative_to(here) if folder.is_relative_to(here) else folder
            return str(shortest) + path.removeprefix(RESOURCES)
        return str(Path(path).expanduser()) if path.startswith("~/") else path
