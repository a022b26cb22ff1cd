"""The view of many outcomes: of the sample that they share, with an ordinary view of each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from teamiv.config.jobs import OutcomesJob
from teamiv.estimators.method import NOT_APPLICABLE
from teamiv.estimators.registry import METHODS, family
from teamiv.findings import Finding, warning
from teamiv.report.numbers import is_missing
from teamiv.report.view import View, few
from teamiv.report.vocabulary import EXTENSION, method_label

FDR = 0.05
"""The false discovery rate at which outcomes are picked out."""


class PhenomeView(View):
    """Its cohort is the people who have all but an outcome."""

    @cached_property
    def job(self) -> OutcomesJob:
        return OutcomesJob.model_validate(self.fits.origin.settings["gather_outcomes"])

    @cached_property
    def made_with(self) -> dict[str, Any]:
        keys = self.job.sample.model_dump() | self.job.fit.model_dump()
        for outcome in self.job.outcomes.values():
            keys["coding"] |= outcome.model_dump()["coding"]
        return keys | {"outcome": list(self.job.outcomes)}

    @cached_property
    def each(self) -> dict[str, View]:
        rows, views = self.fits.estimates.groupby("part", sort=False), {}
        strengths = self.fits.first_stage.groupby("part", sort=False)
        for about in self.fits.outcomes.itertuples():
            cohort = replace(
                self.cohort,
                n=about.n,
                events=None if is_missing(about.events) else about.events,
                binary_outcome=about.binary_outcome,
                exposure_sd=about.exposure_sd,
                outcome_sd=about.outcome_sd,
            )
            fits = replace(
                self.fits,
                estimates=rows.get_group(about.outcome).drop(columns="part"),
                first_stage=strengths.get_group(about.outcome),
            )
            model = self.job.outcomes[about.outcome].model_dump(exclude={"coding"})
            keys = self.made_with | model | {"outcome": about.outcome}
            views[about.outcome] = View(self.settings, cohort, fits, keys=keys)
        return views

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """With each row's `family`, less the methods that have no form for its outcome."""
        return self._rows[~self._rows.status.isin(NOT_APPLICABLE)]

    @property
    def methods_run(self) -> list[str]:
        return list(self.estimates.family.unique())

    @property
    def findings(self) -> list[Finding]:
        """The outcomes with the smallest p come first, as a finding may be why it is small."""
        rank = {name: place for place, name in enumerate(self.ranked.outcome)}
        findings = sorted(super().findings, key=lambda finding: rank.get(finding.part, -1))
        if (self.leading.interval_basis == "given_selection").any():
            findings.append(warning("q_ignores_selection", method=self.lead))
        if not self.min_cell and not self.cohort.small_counts and self.fits.outcomes.masked.any():
            findings.append(warning("small_counts"))
        twofold = (name for name, view in self.each.items() if view.scale == "risk_difference")
        return findings + [replace(warning("risk_differences"), part=name) for name in twofold]

    def part(self, name: str) -> View:
        return self.each[name]

    def part_label(self, name: str) -> str:
        return self.label(name)

    def about(self, parts: Sequence[str]) -> str:
        return f"for {self.named(parts)}"

    def named(self, outcomes: Sequence[str]) -> str:
        every = len(outcomes) == len(self.leading) > 1
        return "every outcome" if every else few(list(map(self.label, outcomes)))

    @cached_property
    def lead(self) -> str:
        """The method recommended for most outcomes, or the first with a p that resists most."""
        rows = self.estimates
        tested = rows.family[rows.q_value.notna()].unique()

        votes = rows.recommended.groupby(rows.family).sum()

        def rank(name: str) -> tuple[int, ...]:
            method = METHODS[name]
            plain = method.interval == "no_instruments"
            return (name not in tested, plain, -votes.get(name, 0), not method.resists)

        return min(self._rows.family.unique(), key=rank)

    @cached_property
    def leading(self) -> pd.DataFrame:
        """That method's row for each outcome, in the config's order."""
        return self._rows[self._rows.family == self.lead].set_index("outcome", drop=False)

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
        return set(about.outcome[about.masked] if self.min_cell else ())

    def method(self, name: str) -> str:
        """A family's label: those of its forms for these outcomes' types."""
        labels = [method_label(name, self.job.fit.windows, kind) for kind in self._outcome_types]
        plain = dict.fromkeys(label.removesuffix(EXTENSION) for label in labels)
        text = " or ".join(plain) if len(plain) < 3 else METHODS["observational"].label
        return text + EXTENSION if any(EXTENSION in label for label in labels) else text

    @cached_property
    def _outcome_types(self) -> list[str | None]:
        return list(dict.fromkeys(model.outcome_type for model in self.job.outcomes.values()))

    @cached_property
    def _rows(self) -> pd.DataFrame:
        rows = self.fits.estimates.rename(columns={"part": "outcome"})
        return rows.assign(family=rows.method.map(family))
