"""Many outcomes as they are shown: a view of what they share, and an ordinary one of each."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from teamiv.analysis.records import CohortRecord, FitRecord, Origin, PhenomeRecord
from teamiv.config import Presentation
from teamiv.config.jobs import OutcomesJob
from teamiv.estimators.registry import METHODS, for_outcome
from teamiv.report.numbers import is_missing
from teamiv.report.view import View
from teamiv.report.vocabulary import EXTENSION, NOT_APPLICABLE, method_label

FDR = 0.05
"""The false discovery rate at which outcomes are picked out."""


def family(method: str) -> str:
    """`tsri` and `observational` go with the methods that they stand for."""
    return for_outcome([method], None)[0]


@dataclass(frozen=True)
class PhenomeView:
    settings: Presentation
    cohort: CohortRecord
    """Of the people who have all but an outcome."""
    fits: PhenomeRecord

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic

    @cached_property
    def job(self) -> OutcomesJob:
        return OutcomesJob.model_validate(self.fits.origin.settings["gather_outcomes"])

    @cached_property
    def shared(self) -> View:
        """It has no estimates."""
        keys = {"outcome": list(self.job.outcomes)}
        return self._view(keys, self.fits.estimates.iloc[:0])

    @cached_property
    def each(self) -> dict[str, View]:
        rows, views = self.fits.estimates.groupby("outcome", sort=False), {}
        for about in self.fits.outcomes.itertuples():
            keys = self.job.outcomes[about.outcome].model_dump() | {"outcome": about.outcome}
            keys["coding"] |= self._sample_keys["coding"]
            views[about.outcome] = self._view(
                keys,
                rows.get_group(about.outcome).drop(columns="outcome"),
                n=about.n,
                events=None if is_missing(about.events) else about.events,
                binary_outcome=about.binary_outcome,
                exposure_sd=about.exposure_sd,
                outcome_sd=about.outcome_sd,
            )
        return views

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """With each row's `family`, less the methods that have no form for its outcome."""
        rows = self.fits.estimates
        return rows.assign(family=rows.method.map(family))[~rows.status.isin(NOT_APPLICABLE)]

    @cached_property
    def lead(self) -> str:
        """The recommended method; without it, the first with a p-value that resists most."""
        rows = self.estimates
        tested = rows.family[rows.q_value.notna()].unique()

        def rank(name: str) -> tuple[bool, ...]:
            method = METHODS[name]
            plain = method.interval == "no_instruments"
            return (name not in tested, plain, not method.recommended, not method.resists)

        return min(self.fits.estimates.method.map(family).unique(), key=rank)

    @cached_property
    def leading(self) -> pd.DataFrame:
        """That method's row for each outcome, in the config's order."""
        rows = self.fits.estimates
        return rows[rows.method.map(family) == self.lead].set_index("outcome", drop=False)

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The same from the smallest p-value. Those too small to tell apart go by β over its SE."""
        rows = self.leading.assign(weakness=-(self.leading.beta / self.leading.se).abs())
        return rows.sort_values(["p_value", "weakness"], kind="stable")

    @property
    def discoveries(self) -> pd.DataFrame:
        return self.ranked[self.ranked.q_value < FDR]

    @cached_property
    def masked(self) -> set[str]:
        """The outcomes of which `min_cell` hides a count."""
        about = self.fits.outcomes
        return set(about.outcome[about.masked] if self.job.sample.min_cell else ())

    def method(self, name: str) -> str:
        """A family's label: those of its forms for these outcomes' types."""
        if name not in self._labels:
            kinds = dict.fromkeys(own.outcome_type for own in self.job.outcomes.values())
            labels = [method_label(name, self.job.fit.windows, kind) for kind in kinds]
            plain = dict.fromkeys(label.removesuffix(EXTENSION) for label in labels)
            text = " or ".join(plain) if len(plain) < 3 else METHODS["observational"].label
            self._labels[name] = text + EXTENSION * any(EXTENSION in label for label in labels)
        return self._labels[name]

    def label(self, outcome: str) -> str:
        return self.shared.label(outcome)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {}

    @cached_property
    def _sample_keys(self) -> dict[str, Any]:
        return self.job.sample.model_dump() | self.job.fit.model_dump()

    @cached_property
    def _file_labels(self) -> dict[str, dict[str, Any]]:
        return self.fits.file_labels | self.cohort.file_labels

    def _view(self, keys: dict[str, Any], estimates: pd.DataFrame, **about: Any) -> View:
        made = {"form_sample": self._sample_keys | keys, "estimate": {}}
        origin = Origin(made, self.fits.origin.inputs, self.fits.origin.versions)
        cohort = replace(self.cohort, origin=origin, file_labels=self._file_labels, **about)
        fits: dict[str, Any] = _NO_FITS | {"origin": origin, "estimates": estimates}
        return View(self.settings, cohort, FitRecord(**fits), {})


_NO_FITS: dict[str, Any] = dict.fromkeys(field.name for field in fields(FitRecord))
"""Only the estimates are kept of each outcome's fits."""
