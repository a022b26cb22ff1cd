"""What teamiv needs to know of an estimator. It imports no numerics until one is fitted."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from teamiv.estimators.data import IVData
    from teamiv.estimators.result import Result

Interval = Literal[
    "no_instruments",
    "all_valid",
    "given_selection",
    "averaged",
    "exact",
    "summary",
    "searched",
    "none",
]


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
    several: str | None = None
    """The same for several exposures, if it has such a form. It gives a `Result` for each."""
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
    """A sentence that must stand wherever its result is shown."""
    classifies: bool = False
    """Whether it says which instruments are valid."""
    resists: bool = False
    """Whether it is meant to hold when some instruments are invalid."""
    is_tsls: bool = False
    """Whether its estimate is 2SLS given its valid set."""
    recommended: bool = False
    """Whether the report leads with it."""
    most_instruments: int | None = None
    """Beyond so many in the cohort it is too slow, and gets a status instead."""
    default: bool = False
    """Whether an analysis that lists no `methods` runs it."""
    seconds: Callable[[Size], float] = lambda size: 1e-3 + 1e-10 * size.instruments**3
    """Processor time for one fit, beyond the cross-products that all methods share."""

    def reaches(self, instruments: int) -> bool:
        return self.most_instruments is None or instruments <= self.most_instruments

    @property
    def modules(self) -> set[str]:
        return {target.partition(":")[0] for target in (self.function, self.several) if target}

    def fit(self, data: "IVData", /, **options: Any) -> "Result":
        """The function gets those of the `options` that it names, such as `seed` or `windows`."""
        return self._call(self.function, data, options)

    def fit_several(self, data: Any, /, **options: Any) -> list["Result"]:
        assert self.several
        return self._call(self.several, data, options)

    def _call(self, target: str, data: Any, options: Mapping[str, Any]) -> Any:
        module, _, name = target.partition(":")
        function = getattr(import_module(module), name)
        named = inspect.signature(function).parameters
        taken = {key: value for key, value in options.items() if key in named}
        return function(data, **{**taken, **self.arguments})
