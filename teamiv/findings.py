"""What teamiv has to tell its user, as values. `teamiv.wording` puts them into words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self


class Severity(StrEnum):
    STANDING = "standing"
    """It holds of the method whatever the data, so a table's own footnotes cover it."""
    NOTE = "note"
    """Something was assumed, changed or left out."""
    WARNING = "warning"
    """The answer may mislead. The console shows it, and the report sets it beside the answer."""


@dataclass(frozen=True)
class Finding:
    code: str
    """Its kind: a key of `teamiv.wording.WORDING`."""
    severity: Severity
    fields: Mapping[str, Any] = field(default_factory=dict)
    """The plain values that its words need."""
    part: str = ""
    """The stratum, or the one of many outcomes, that it is about."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "severity", Severity(self.severity))  # a stored one is text

    @property
    def is_warning(self) -> bool:
        return self.severity == Severity.WARNING

    def with_fields(self, **fields: Any) -> Self:
        return replace(self, fields={**self.fields, **fields})


def distinct(findings: Iterable[Finding]) -> list[Finding]:
    return list({repr(finding): finding for finding in findings}.values())


def standing(code: str, /, **fields: Any) -> Finding:
    return Finding(code, Severity.STANDING, fields)


def remark(code: str, /, **fields: Any) -> Finding:
    return Finding(code, Severity.NOTE, fields)


def warning(code: str, /, **fields: Any) -> Finding:
    return Finding(code, Severity.WARNING, fields)
