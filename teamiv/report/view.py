"""One analysis as it is shown: its stored results, with the user's labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from teamiv.config import Analysis, Presentation
from teamiv.jobs.store import read_record
from teamiv.layout import Folder
from teamiv.report.vocabulary import method_label

WEAK_F = 10


@dataclass(frozen=True)
class View:
    settings: Presentation
    folder: Folder

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def analysis(self) -> Analysis:
        return self.settings.analysis

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic

    @cached_property
    def cohort(self) -> dict[str, Any]:
        return read_record(self.folder.stored("cohort"))

    @cached_property
    def fits(self) -> dict[str, Any]:
        return read_record(self.folder.stored("fits"))

    @cached_property
    def stress_test(self) -> dict[str, Any]:
        return read_record(self.folder.stored("stress_test"))

    @cached_property
    def semi_synthetic(self) -> dict[str, Any]:
        return read_record(self.folder.stored("semi_synthetic"))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """By method."""
        return self.fits["estimates"].set_index("method", drop=False)

    @property
    def first_stage(self) -> Any:
        return self.fits["first_stage"].iloc[0]

    def instruments(self, method: str) -> pd.DataFrame:
        """One method's verdicts, in the order of the index file."""
        rows = self.fits["instruments"]
        return rows[rows.method == method].reset_index(drop=True)

    def method(self, name: str) -> str:
        return method_label(name, self.analysis.windows)

    def label(self, column: str) -> str:
        return self.settings.variables[column].label or column

    def unit(self, column: str) -> str:
        return self.settings.variables[column].unit or ""

    def with_unit(self, column: str) -> str:
        return ", ".join(filter(None, [self.label(column), self.unit(column)]))

    @property
    def exposure(self) -> str:
        return self.label(self.analysis.exposure)

    @property
    def outcome(self) -> str:
        return self.label(self.analysis.outcome)

    @property
    def exposure_unit(self) -> str:
        return self.unit(self.analysis.exposure) or "unit"

    @property
    def outcome_unit(self) -> str:
        plain = "risk difference" if self.cohort["binary_outcome"] else "units"
        return self.unit(self.analysis.outcome) or plain

    @property
    def effect(self) -> str:
        """What β measures."""
        return f"{self.outcome} ({self.outcome_unit}) per {self.exposure_unit} of {self.exposure}"
