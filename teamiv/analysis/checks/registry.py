"""Make every check of a study, at one error rate for all."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from teamiv.analysis.checks import (
    ancestry,
    balance,
    direction,
    negative_control,
    overlap,
    replication,
    selection,
)
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study
from teamiv.analysis.records import has_overlap
from teamiv.findings import Finding, distinct, warning

CHECKS = [
    module.CHECK
    for module in (overlap, ancestry, selection, balance, negative_control, replication, direction)
]
ERROR_RATE = 0.05
"""At most this share of sound studies gets a warning by chance. The checks have equal parts."""


class Checked(NamedTuple):
    verdicts: list[tuple[str, Verdict]]
    """Each with its check's name."""
    several_exposures: bool = False

    @property
    def table(self) -> pd.DataFrame:
        numbers = ("subject", "statistic", "p_value", "verdict", "finding", "exposure", "size")
        rows = [[name, *(getattr(v, key) for key in numbers)] for name, v in self.verdicts]
        return pd.DataFrame(rows, columns=["check", *numbers])

    @property
    def warnings(self) -> list[Finding]:
        """Ancestry is one flaw however many traits follow it, so only the last is told."""
        found: dict[object, Finding] = {}
        for place, (name, verdict) in enumerate(self.verdicts):
            if (finding := verdict.finding).is_warning:
                if self.several_exposures and verdict.exposure:
                    finding = finding.with_fields(exposure=verdict.exposure)
                found[name if name == "ancestry" else place] = finding
        return distinct(found.values())

    @property
    def has_overlap(self) -> bool:
        return has_overlap(self.table)


def check_study(study: Study) -> Checked:
    verdicts = []
    for check in CHECKS:
        if check.for_each_outcome or not study.evidence.is_part:
            level = ERROR_RATE / len(CHECKS) / study.outcomes_sharing
            verdicts += [(check.name, verdict) for verdict in _made(check, study, level)]
    if study.sample.min_cell:
        verdicts = [(name, _coarse(verdict)) for name, verdict in verdicts]
    return Checked(verdicts, len(study.exposures) > 1)


def _made(check: Check, study: Study, level: float) -> list[Verdict]:
    """No check may stop a run, as one could on data that the instruments fit exactly."""
    try:
        with np.errstate(all="ignore"):
            return list(check.run(study, level))
    except (ArithmeticError, ValueError):
        return [not_possible("", "check_degenerate")]


def unchecked(gwas_overlap: bool | None) -> Checked:
    """Of a sample that allows no fit."""

    def verdicts() -> Iterator[tuple[str, Verdict]]:
        for check in CHECKS:
            if check.name == "overlap" and gwas_overlap:
                yield check.name, Verdict("", warning("gwas_overlap"))
            else:
                yield check.name, not_possible("", "check_needs_fit")

    return Checked(list(verdicts()))


def _coarse(verdict: Verdict) -> Verdict:
    """A statistic and its effect, if both were exact, would give a number of people."""

    def rounded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(rounded, value))
        return float(f"{value:.2g}") if isinstance(value, float) else value

    fields = {key: rounded(value) for key, value in verdict.finding.fields.items()}
    numbers = {key: rounded(getattr(verdict, key)) for key in ("statistic", "p_value", "size")}
    return replace(verdict, finding=verdict.finding.with_fields(**fields), **numbers)
