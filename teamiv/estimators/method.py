"""What teamiv needs to know of an estimator. It imports no numerics until one is fitted."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple

Interval = Literal[
    "no_instruments",
    "all_valid",
    "given_selection",
    "averaged",
    "exact",
    "summary",
    "searched",
    "weak_robust",
    "none",
]

LEAST_TO_COMPARE = 3
"""With fewer instruments, no method can tell which of them is invalid."""


NOT_APPLICABLE = (
    "unsupported_outcome",
    "unsupported_clusters",
    "unsupported_exposures",
    "too_many_instruments",
    "needs_more_instruments",
    "no_weights",
    "needs_people",
)
"""The statuses of a method that has no form for a design or size. They say nothing of the data."""


class Size(NamedTuple):
    people: int
    instruments: int
    covariates: int = 0
    folds: int = 5


class Citation(NamedTuple):
    short: str
    """As it stands in a sentence."""
    full: str


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    """In configs and in the tables' `method` column."""
    label: str
    function: str
    """`module:function`. It takes an `IVData` and returns a `Result`."""
    takes_summary: bool = False
    """Whether the function takes the data's `Summary` instead, and so needs no rows of people."""
    pooled_function: str = ""
    """For one that needs rows of people: a function that gives its like from a pooled `Summary`."""
    multivariable: bool = False
    """Whether it fits any number of exposures. It then returns a list, with a result for each."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """Fixed arguments of that function."""
    assumes: str
    """What must hold, to follow "It needs"."""
    interval: Interval
    """What its confidence set rests on."""
    citation: Citation | None = None
    extension: bool = False
    """Whether it is this project's own."""
    caveat: str = ""
    """What must stand wherever its result is shown, to follow its name in a sentence."""
    classifies: bool = False
    """Whether it says which instruments are valid."""
    resists: bool = False
    """Whether it is meant to hold when some instruments are invalid."""
    is_tsls: bool = False
    """Whether its estimate is 2SLS given its valid set."""
    takes_weights: bool = False
    """Whether it needs a GWAS's effects, which its function gets as `weights`."""
    needs_strength: bool = True
    """Whether variants that are weak one by one bias its estimate or shorten its interval."""
    least_instruments: int = 1
    """One that `resists` needs three in any case."""
    most_instruments: int | None = None
    """Beyond so many in the cohort it is too slow, and gets a status instead."""
    default: bool = False
    """Whether an analysis that lists no `methods` runs it."""
    seconds: Callable[[Size], float] = lambda size: 1e-3 + 1e-10 * size.instruments**3
    """Processor time for one fit, beyond the cross-products that all methods share."""

    @property
    def instruments_needed(self) -> int:
        return LEAST_TO_COMPARE if self.resists else self.least_instruments

    def reaches(self, instruments: int) -> bool:
        return self.most_instruments is None or instruments <= self.most_instruments

    @property
    def modules(self) -> list[str]:
        return [name.partition(":")[0] for name in (self.function, self.pooled_function) if name]

    def fits(self, summary: Any) -> bool:
        """Whether it has a form for this `Summary` alone."""
        if summary.two_samples:
            return self.takes_summary and not self.takes_weights
        return self.takes_summary or bool(self.pooled_function)

    def fit(self, data: Any, /, **options: Any) -> list[Any]:
        """A result for each exposure of an `IVData`, or of a `Summary` that it `fits`.

        The function gets those of the `options` that it names, such as `seed` or `windows`.
        """
        has_rows = hasattr(data, "rows")
        chosen = self.function if has_rows or self.takes_summary else self.pooled_function
        module, _, name = chosen.partition(":")
        function = getattr(import_module(module), name)
        named = inspect.signature(function).parameters
        taken = {key: value for key, value in options.items() if key in named}
        if not self.takes_weights:
            taken.pop("weights", None)
        given = data.summary if self.takes_summary and has_rows else data
        fitted = function(given, **{**taken, **self.arguments})
        return fitted if self.multivariable else [fitted]
