"""What every estimator returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.scales import Scales
from teamiv.findings import Finding, standing
from teamiv.wording import text_of

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.95
GIVEN_SELECTION = standing("given_selection")


class NoFit(ValueError):
    """Well-formed data that a method cannot fit. The message gives the cause and the fix."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """An estimate of the effect of d on y. What a method cannot give is NaN or None.

    `alpha` and `valid` follow the columns of Z, and are Series where Z was a data frame.
    """

    method: str
    beta: float
    se: float
    conf_set: ConfidenceSet | None
    """The 95% set."""
    alpha: Any
    """Each instrument's direct effect on y, in the caller's coding and units."""
    valid: Any
    """Which instruments the estimate treats as valid; none, where there is no estimate."""
    names: list[str]
    n: int
    status: str
    """The word "ok", or why there is no estimate."""
    p_value: float = math.nan
    """Of no effect, two-sided."""
    note: str = ""
    """What a reader must know about the SE and the set, or about why there is none."""
    findings: Sequence[Finding] = ()
    """What `note` says of an estimate, as values that a program can test."""
    exposure: str = ""
    """Its name, where several were fitted together."""
    adaptation: InitVar[str] = ""
    """Added to `method`, where the data took the method beyond its published form."""

    def __post_init__(self, adaptation: str) -> None:
        if not self.note:
            object.__setattr__(self, "note", " ".join(map(text_of, self.findings)))
        if adaptation:
            name = self.method.removesuffix(" (extension)")
            object.__setattr__(self, "method", f"{name}, {adaptation} (extension)")

    def conf_int(self) -> Any:
        """The lowest and highest effect in the 95% set, which may have gaps between them."""
        return self._outer_bounds(self.conf_set)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each exposure. The set's ends are given only if it is one interval."""
        import pandas as pd

        shared = {"n": self.n, "status": self.status, "note": self.note}
        return pd.DataFrame(
            {"method": self.method, "exposure": exposure, "beta": beta, "se": se}
            | set_columns(conf_set)
            | {"p_value": p_value, **shared}
            for exposure, beta, se, conf_set, p_value in self._effects()
        )

    def _effects(self) -> Sequence[tuple[Any, ...]]:
        return [(self.exposure, self.beta, self.se, self.conf_set, self.p_value)]

    def _outer_bounds(self, conf_set: ConfidenceSet | None) -> tuple[float, float]:
        if self.status != "ok":
            raise ValueError(f"{self.method} has no estimate ({self.status}). {self.note}".strip())
        if conf_set is None:
            raise ValueError(f"{self.method} gives no confidence set; use team_mixture for one")
        if not conf_set.intervals:
            raise ValueError(f"the set of {self.method} is empty: no effect fits the instruments")
        return conf_set.intervals[0][0], conf_set.intervals[-1][1]

    def summary(self) -> str:
        """The estimate and a line for each instrument, as text."""
        people = f"n = {self.n:,}, " if self.n else ""  # that of two samples is unknown
        lines = [f"{self.method}: {people}{len(self.names)} instruments"]
        if self.status != "ok":
            return "\n".join([*lines, f"No estimate: {self.status}", *filter(None, [self.note])])
        lines += self._estimate_lines()
        width = max(len("instrument"), *map(len, self.names))
        lines += [*filter(None, [self.note]), "", f"{'instrument':{width}}  valid  alpha"]
        for name, valid, alpha in zip(self.names, self.valid, self.alpha, strict=True):
            lines.append(f"{name:{width}}  {'yes' if valid else 'no':5}  {alpha:.4g}")
        return "\n".join(lines)

    def _estimate_lines(self) -> list[str]:
        lines = [f"beta     {self.beta:.6g}"]
        if not math.isnan(self.se):
            lines.append(f"SE       {self.se:.6g}")
        if self.conf_set is not None:
            lines.append(f"95% set  {self.conf_set}")
        if not math.isnan(self.p_value):
            lines.append(f"p        {self.p_value:.2g}")
        return lines

    def __repr__(self) -> str:
        return f"<{self.method}: beta={self.beta:.6g}, se={self.se:.6g}, status={self.status!r}>"


def compare(fits: Mapping[str, Result | Sequence[Result]]) -> "pd.DataFrame":
    """The fits side by side: a row for each, or for each of its exposures, indexed by name."""
    import pandas as pd

    frames = []
    for name, given in fits.items():
        for fit in given if isinstance(given, Sequence) else [given]:
            if not isinstance(fit, Result):
                raise TypeError(f"{name!r} is a {type(fit).__name__}, not an estimator's result")
            frames.append(fit.to_frame().assign(name=name))
    if not frames:
        raise ValueError("there is nothing to compare; give at least one fit")
    return pd.concat(frames).set_index("name")


def set_columns(conf_set: ConfidenceSet | None) -> dict[str, Any]:
    """The two ends are filled only for a plain interval, so nothing else can pass for one."""
    shape, intervals = ("none", []) if conf_set is None else (conf_set.shape, conf_set.intervals)
    lower, upper = intervals[0] if shape == "interval" else (math.nan, math.nan)
    return {"ci_lower": lower, "ci_upper": upper, "set_shape": shape, "conf_set": intervals}


def estimate(
    data: Scales,
    beta: float,
    alpha: Floats,
    valid: Mask,
    se: float = math.nan,
    conf_set: ConfidenceSet | None = None,
    p_value: float = math.nan,
    exposure: int = 0,
) -> dict[str, Any]:
    """The common fields of a result, from standardized values."""
    unit = float(data.beta_units[exposure])
    return {
        "beta": float(beta) * unit,
        "se": float(se) * unit,
        "conf_set": None if conf_set is None else conf_set.scaled(unit),
        "p_value": float(p_value),
        "alpha": data.labelled(alpha * data.alpha_unit),
        "valid": data.labelled(valid),
        "names": data.names,
        "n": data.n,
        "status": "ok",
        "exposure": data.exposures[exposure] if data.k > 1 else "",
    }


def no_estimate(data: Scales, status: str, note: str = "", exposure: int = 0) -> dict[str, Any]:
    """The common fields of a result without an estimate."""
    unknown, none = np.full(data.L, np.nan), np.zeros(data.L, bool)
    fields = estimate(data, math.nan, unknown, none, exposure=exposure)
    return fields | {"status": status, "note": note}


def unfitted(kind: type[Result], method: str, data: Scales, failure: NoFit) -> list[Any]:
    """For each exposure, a result that says why it has no estimate."""
    return [
        kind(method=method, **no_estimate(data, failure.status, failure.message, exposure))
        for exposure in range(data.k)
    ]
