"""The view of pooled cohorts or of two GWAS."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from teamiv.analysis.records import CohortRecord, SummaryRecord
from teamiv.config import Analysis, Presentation, Variable
from teamiv.findings import Finding
from teamiv.report.view import View

_ROLES = ("exposure", "outcome")


class SummaryView(View):
    """It has no cohort of its own, so its record stands in for that one's too."""

    fits: SummaryRecord

    @classmethod
    def pooled(cls, settings: Presentation, record: SummaryRecord) -> Self:
        """The labels are the config's, or else the first cohort's. The units are the cohorts'."""
        about, variables = record.about, {}
        for trait in (*about["exposures"], about["outcome"]):
            label = getattr(settings.variables.get(trait["name"]), "label", None) or trait["label"]
            variables[trait["name"]] = Variable(
                label=label, unit=trait["unit"], transform=trait["transform"]
            )
        is_synthetic = settings.synthetic or about["synthetic"]
        settings = settings.model_copy(update={"variables": variables, "synthetic": is_synthetic})
        sds = [exposure["sd"] or math.nan for exposure in about["exposures"]]
        two_valued = about["outcome"]["event"] is not None
        cohort = replace(
            _stand_in(record),
            n=about["people"],
            events=about["events"],
            binary_outcome=two_valued,
            exposure_sd=sds[0],
            exposure_sds=sds,
        )
        keys = {"exposure": [exposure["name"] for exposure in about["exposures"]]}
        keys |= {"outcome": about["outcome"]["name"], "outcome_type": about["outcome"]["type"]}
        return cls(settings, cohort, record, keys=record.origin.settings["pool_cohorts"] | keys)

    @classmethod
    def of_two_gwas(
        cls, settings: Presentation, record: SummaryRecord, beside: View | None = None
    ) -> Self:
        """`beside` is the view of a cohort, whose names the traits then have, but not its units."""
        keys = record.origin.settings["estimate_two_samples" if beside else "estimate_two_gwas"]
        labels = {
            "exposure": "the exposure",
            "outcome": record.about["outcome_trait"] or "the outcome",
        }
        labels |= (
            {"exposure": beside.exposure, "outcome": beside.outcome} if beside else keys["labels"]
        )
        units = {"exposure": "GWAS unit", "outcome": "GWAS units"} | keys["gwas_units"]
        variables = {role: Variable(label=labels[role], unit=units[role]) for role in _ROLES}
        changes = {"variables": variables, "true_effect": None if beside else settings.true_effect}
        keys = keys | {role: role for role in _ROLES}
        keys["outcome_type"] = record.about["outcome_type"] or "continuous"
        return cls(settings.model_copy(update=changes), _stand_in(record), record, keys=keys)

    @property
    def is_pooled(self) -> bool:
        return "cohorts" in self.keys

    @cached_property
    def made_with(self) -> dict[str, Any]:
        coding = {
            name: {"transform": entry.transform} for name, entry in self.settings.variables.items()
        }
        return {**self.keys, "coding": coding}

    @cached_property
    def analysis(self) -> Analysis:
        keys = {key: self.keys[key] for key in (*_ROLES, "outcome_type")}
        truth = self.settings.true_effect
        return Analysis.model_construct(
            **keys, true_effect=truth, stress_test=None, semi_synthetic=None
        )

    @property
    def findings(self) -> list[Finding]:
        return self.fits.findings

    def caveat(self, method: str) -> str:
        return super().caveat(method) if self.is_pooled else ""


def _stand_in(record: SummaryRecord) -> CohortRecord:
    none = pd.DataFrame()
    return CohortRecord(
        n=0,
        n_instruments=record.variants.variant.nunique(),
        absorbed=0,
        exposure_sd=math.nan,
        outcome_sd=math.nan,
        binary_outcome=False,
        covariates=[],
        above_threshold_unlisted=0,
        harmonization=record.harmonization,
        sample_flow=none,
        snp_summary=none,
        sample_characteristics=none,
        findings=[finding for finding in record.findings if finding.code == "input"],
        inputs=record.inputs,
    )
