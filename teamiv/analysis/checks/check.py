"""What a check is, and what it gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from teamiv.analysis.checks.study import Study
from teamiv.findings import Finding, remark


@dataclass(frozen=True)
class Verdict:
    """Of one subject: an exposure, a step that left people out, or another variable."""

    subject: str
    finding: Finding
    """What was seen. If it is a warning, so is the verdict."""
    statistic: float = math.nan
    p_value: float = math.nan
    size: float = math.nan
    """Of the flaw, on the check's own scale."""
    exposure: str = ""
    """The one whose score or GWAS it is of, if it is of one."""
    is_possible: bool = True

    @property
    def verdict(self) -> str:
        if not self.is_possible:
            return "not_possible"
        return "warning" if self.finding.is_warning else "ok"


def not_possible(subject: str, code: str, exposure: str = "", **fields: Any) -> Verdict:
    """`code` is that of the words that say what is lacking."""
    return Verdict(subject, remark(code, **fields), exposure=exposure, is_possible=False)


@dataclass(frozen=True)
class Check:
    name: str
    run: Callable[[Study, float], Iterator[Verdict]]
    """It is given its own share of the error rate, which it shares among its subjects."""
    for_each_outcome: bool = False
    """Whether each of many outcomes needs it anew. The others are made on the shared sample."""
