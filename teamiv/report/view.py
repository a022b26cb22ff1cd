"""One analysis as it is shown: its records, with the user's labels.

What was analysed, and how, comes from the records themselves, so no config can mislabel them.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from teamiv.analysis.records import CohortRecord, FitRecord, StudyRecord
from teamiv.config import Analysis, Coding, Presentation, Simulation, Variable
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS, MIXTURES
from teamiv.findings import Finding
from teamiv.io.notes import some
from teamiv.layout import STUDIES
from teamiv.report.numbers import figure, number_set
from teamiv.report.vocabulary import method_label
from teamiv.wording import listing

_RATIOS = {"binary": "odds ratio", "survival": "hazard ratio"}


def simulation_settings(record: StudyRecord) -> Simulation:
    return Simulation.model_validate(record.origin.settings["summarize"]["study"])


@dataclass(frozen=True)
class View:
    settings: Presentation
    cohort: CohortRecord
    fits: FitRecord
    more: Mapping[str, Any] = field(default_factory=dict)
    """The records of the strata and the studies, by those names."""
    focus: int = 0
    """Which of several exposures the estimates and labels are of."""
    keys: Mapping[str, Any] = field(default_factory=dict)
    """For one of many outcomes, the settings that an analysis of its own would have."""

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic

    @cached_property
    def made_with(self) -> dict[str, Any]:
        """The settings of the sample and the fit."""
        sample, fit = self.cohort.origin.settings, self.fits.origin.settings
        return dict(self.keys) or sample["form_sample"] | fit["estimate"]

    @property
    def min_cell(self) -> int:
        return self.made_with.get("min_cell", 0)

    @cached_property
    def analysis(self) -> Analysis:
        keys = {key: value for key, value in self.made_with.items() if key in Analysis.model_fields}
        for study in STUDIES:
            record = self.more.get(study)
            keys[study] = record and record.origin.settings["summarize"]["study"]
        return Analysis.model_validate(keys | {"true_effect": self.settings.true_effect})

    @cached_property
    def each_exposure(self) -> list["View"]:
        return [replace(self, focus=k) for k in range(len(self.analysis.exposures))]

    @property
    def is_multivariable(self) -> bool:
        return len(self.analysis.exposures) > 1

    def of_exposure(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of this view's exposure."""
        return rows[rows.exposure == self.exposure_column] if "exposure" in rows else rows

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """By method: the recommended one first, and then the allele score."""
        rows = self.of_exposure(self.fits.estimates)
        rows = rows.assign(
            **{k: v for k, v in (("p_value", math.nan), ("note", "")) if k not in rows}
        )
        later = ~rows.recommended.to_numpy() * (1 + (rows.method != "allele_score").to_numpy())
        return rows.iloc[later.argsort(kind="stable")].set_index("method", drop=False)

    @property
    def applicable(self) -> pd.DataFrame:
        """The estimates, less the methods that have no form for this design or size."""
        return self.estimates[~self.estimates.status.isin(NOT_APPLICABLE)]

    @property
    def methods_run(self) -> list[str]:
        return list(self.applicable.method)

    @property
    def findings(self) -> list[Finding]:
        """Of the sample, its fits and its parts."""
        strata = self.more["strata"].findings if "strata" in self.more else []
        return [*self.cohort.findings, *self.fits.findings, *strata]

    @property
    def details(self) -> dict[str, dict[str, Any]]:
        return self.fits.details[self.focus]

    def part(self, name: str) -> "View":
        """The view whose scale and labels suit a stratum's, or an outcome's, numbers."""
        return self

    def about(self, parts: Sequence[str]) -> str:
        """Words that follow a warning's title, to say which strata or outcomes it is about."""
        levels = few([self.part_label(name) for name in parts])
        return f"in the {'strata' if len(parts) > 1 else 'stratum'} {levels}"

    def part_label(self, name: str) -> str:
        return self.level(self.analysis.strata or "", name)

    def was_inapplicable(self, study: str) -> bool:
        """Whether none of its methods has a form for this design or size."""
        return bool(self.more[study].replications.status.isin(NOT_APPLICABLE).all())

    def result(self, method: str) -> Any:
        """The method's row if it gave an estimate, else None."""
        rows = self.estimates
        return rows.loc[method] if method in rows.index and rows.status[method] == "ok" else None

    @property
    def recommended(self) -> Any:
        """Its row, if it gave an estimate."""
        return next(map(self.result, self.estimates.method[self.estimates.recommended]), None)

    @cached_property
    def lead(self) -> str:
        """The name of the recommended method, if it was run."""
        return next(iter(self.applicable.method[self.applicable.recommended]), "")

    @property
    def mixture(self) -> str:
        """The mixture whose teams are shown: the recommended one, or else one that was fitted."""
        names = [name for name in self.estimates.index if name in MIXTURES]
        return next((name for name in names if self.result(name) is not None), MIXTURES[0])

    @property
    def teams(self) -> pd.DataFrame:
        """Those of that mixture."""
        return (
            self.fits.guided_teams if self.mixture == "guided_mixture" else self.fits.mixture_teams
        )

    @property
    def first_stage(self) -> Any:
        return self.of_exposure(self.fits.first_stage).iloc[0]

    def instruments(self, method: str) -> pd.DataFrame:
        """One method's verdicts, in the order of the index file; blank if it was not run."""
        rows = self.fits.instruments
        rows = rows[rows.method == method].reset_index(drop=True)
        return rows.reindex(range(self.cohort.n_instruments))

    def method(self, name: str) -> str:
        return method_label(name, self.analysis.windows, self.analysis.outcome_type)

    def caveat(self, method: str) -> str:
        """What must stand wherever the method's result is shown."""
        return METHODS[method].caveat

    def methods(self, names: Iterable[str]) -> str:
        return listing(map(self.method, names))

    def variable(self, column: str) -> Variable:
        """The config's entry, with the phenotype file's own labels for what it leaves out."""
        given = self.settings.variables.get(column, Variable())
        in_file = self.fits.file_labels.get(column) or self.cohort.file_labels.get(column, {})
        defaults = {key: in_file[key] for key in ("label", "levels") if in_file.get(key)}
        return given.model_copy(update={k: v for k, v in defaults.items() if not getattr(given, k)})

    def coding(self, column: str) -> Coding:
        return Coding.model_validate(self.made_with["coding"].get(column, {}))

    def label(self, column: str) -> str:
        return self.variable(column).label or column

    def level(self, column: str, code: str) -> str:
        """A category's name, or else its code."""
        names = {code_value(key): name for key, name in self.variable(column).levels.items()}
        return names.get(code_value(code), code)

    def unit(self, column: str) -> str:
        """After any transform."""
        unit = self.variable(column).unit or ""
        transformed = {"log": f"log {unit or 'unit'}", "standardize": "SD"}
        transformed["inverse_normal"] = "rank-normal SD"
        return transformed.get(self.coding(column).transform or "", unit)

    def with_unit(self, column: str) -> str:
        return ", ".join(filter(None, [self.label(column), self.unit(column)]))

    @property
    def exposure_column(self) -> str:
        return self.analysis.exposures[self.focus]

    @property
    def exposure(self) -> str:
        return self.label(self.exposure_column)

    @property
    def exposures(self) -> str:
        return listing(map(self.label, self.analysis.exposures))

    @property
    def exposure_sd(self) -> float:
        return (self.cohort.exposure_sds or [self.cohort.exposure_sd])[self.focus]

    @property
    def outcome(self) -> str:
        return self.label(self.analysis.outcome)

    @property
    def exposure_unit(self) -> str:
        return self.unit(self.exposure_column) or "unit"

    @property
    def ratio(self) -> str:
        """The kind of ratio that readers are shown; empty where effects are differences."""
        return _RATIOS.get(self.analysis.outcome_type or "", "")

    @property
    def scale(self) -> str:
        """What β is, as the tables' column of that name says it."""
        difference = "risk_difference" if self.cohort.binary_outcome else "difference"
        return f"log {self.ratio}".replace(" ", "_") if self.ratio else difference

    @property
    def outcome_unit(self) -> str:
        """Of β."""
        plain = "risk difference" if self.cohort.binary_outcome else "units"
        return f"log {self.ratio}" if self.ratio else self.unit(self.analysis.outcome) or plain

    @property
    def effect(self) -> str:
        """What β measures."""
        return f"{self.outcome} ({self.outcome_unit}) per {self.exposure_unit} of {self.exposure}"

    @property
    def effect_heading(self) -> str:
        """`shown_effect` at the start of a line. A user's label keeps its case."""
        text = self.shown_effect
        return text[0].upper() + text[1:] if self.ratio else text

    @property
    def shown_effect(self) -> str:
        """What `shown` measures."""
        per = f"per {self.exposure_unit} of {self.exposure}"
        return f"{self.ratio} of {self.outcome} {per}" if self.ratio else self.effect

    def shown(self, beta: float) -> float:
        """β as readers see it: a ratio, on those scales."""
        return (math.inf if beta > 709 else math.exp(beta)) if self.ratio else beta

    def number(self, beta: float) -> str:
        return figure(self.shown(beta), self._digits([beta]))

    def interval(self, row: Any, factor: float = 1.0) -> str:
        """A row's set as readers see it, for `factor` units of the exposure."""
        pieces = [[factor * end for end in piece] for piece in row.conf_set]
        return self.pieces(pieces, row.set_shape)

    def pieces(self, pieces: Sequence[Sequence[float]], shape: str = "") -> str:
        digits = self._digits([end for piece in pieces for end in piece])
        return number_set([[*map(self.shown, piece)] for piece in pieces], shape, digits)

    def _digits(self, betas: Sequence[float]) -> int:
        """A ratio close to 1 needs more, or an effect per mg/dL would print as 1.00."""
        largest = max((abs(beta) for beta in betas if math.isfinite(beta)), default=0)
        return min(7, max(3, 2 - math.floor(math.log10(largest)))) if self.ratio and largest else 3


def few(names: list[str]) -> str:
    return some(names) if len(names) > 5 else listing(names)


def code_value(level: str) -> str | float:
    """The config's 1 and the file's 1.0 are one category."""
    try:
        return float(level)
    except ValueError:
        return level
