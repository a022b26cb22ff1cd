"""The keys of an analysis with a list of outcomes, and the model of each outcome."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from teamiv.config.base import Name, Settings
from teamiv.config.definitions import YEARS

_TEXT = {"type": "string", "minLength": 1}


def _one_or_many(given: Any) -> str | list[str]:
    many = isinstance(given, list | tuple)
    names = list(given) if many else [given]
    if not names or not all(type(name) in (str, int, float) and name != "" for name in names):
        raise ValueError(
            "give a column's name, a list of names, or a pattern in quotes such as 'icd_*'"
        )
    return list(map(str, names)) if many else str(given)


OneOrMany = Annotated[
    Any,
    BeforeValidator(_one_or_many),
    WithJsonSchema({"anyOf": [_TEXT, {"type": "array", "items": _TEXT, "minItems": 1}]}),
]
"""A name, or a list of names. A list of one stays a list, as its results have another form."""


def may_be_pattern(name: str) -> bool:
    """Only the phenotype files can tell, as a column of that very name wins."""
    return any(mark in name for mark in "*?[")


class OutcomeModel(Settings):
    """How a column is modelled where it is an outcome."""

    outcome_type: Literal["continuous", "binary", "survival"] | None = None
    """Its model as an outcome, in place of the analysis's."""
    time: Name | None = None
    """For survival, the column of its times, in place of the analysis's."""
    entry: Name | None = None
    """For survival, the column of its entry times, in place of the analysis's."""

    @model_validator(mode="after")
    def _times_are_for_survival(self) -> Self:
        if (self.time or self.entry) and self.outcome_type not in (None, "survival"):
            raise ValueError("`time` and `entry` need `outcome_type: survival`")
        return self


def model_keys(
    name: str, variable: Mapping[str, Any], analysis: Mapping[str, Any]
) -> dict[str, Any]:
    """The keys of `OutcomeModel`: the variable's own, or else the analysis's where they apply.

    A diagnosis has times of its own. They give way to those of an analysis of it alone, but not to
    those that a list of outcomes shares.
    """
    kind = variable.get("outcome_type") or analysis.get("outcome_type")
    fallback = analysis if kind == "survival" else {}
    if kind == "survival" and all(map(variable.get, ("diagnoses", "start", "end"))):
        if not analysis.get("time"):
            fallback = {**analysis, "time": name + YEARS}
        elif isinstance(analysis.get("outcome"), list):
            fallback = {"time": name + YEARS}
    times = {key: variable.get(key) or fallback.get(key) for key in ("time", "entry")}
    return {"outcome_type": kind, **times}
