"""What every estimator returns."""

import math
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.numerics.arrays import Floats, Mask

if TYPE_CHECKING:
    from teamiv.estimators.data import IVData

LEVEL = 0.95
GIVEN_SELECTION = "The SE and interval take the selected instruments as given: they are too narrow."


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
    adaptation: InitVar[str] = ""
    """Added to `method`, where the data took the method beyond its published form."""

    def __post_init__(self, adaptation: str) -> None:
        if adaptation:
            name = self.method.removesuffix(" (extension)")
            object.__setattr__(self, "method", f"{name}, {adaptation} (extension)")

    def summary(self) -> str:
        """The estimate and a line for each instrument, as text."""
        lines = [f"{self.method}: n = {self.n:,}, {len(self.names)} instruments"]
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


def estimate(
    data: "IVData",
    beta: float,
    alpha: Floats,
    valid: Mask,
    se: float = math.nan,
    conf_set: ConfidenceSet | None = None,
    p_value: float = math.nan,
) -> dict[str, Any]:
    """The common fields of a result, from standardized values."""
    return {
        "beta": float(beta) * data.beta_unit,
        "se": float(se) * data.beta_unit,
        "conf_set": None if conf_set is None else conf_set.scaled(data.beta_unit),
        "p_value": float(p_value),
        "alpha": data.labelled(alpha * data.alpha_unit),
        "valid": data.labelled(valid),
        "names": data.names,
        "n": data.n,
        "status": "ok",
    }


def no_estimate(data: "IVData", status: str) -> dict[str, Any]:
    """The common fields of a result without an estimate."""
    unknown = np.full(data.L, np.nan)
    return estimate(data, math.nan, unknown, np.zeros(data.L, bool)) | {"status": status}


def no_fit(failure: NoFit, Z: Any) -> dict[str, Any]:
    """The same with the message as `note`. It takes the caller's Z, as `prepare` may fail."""
    n, L = len(Z), 1 if np.ndim(Z) == 1 else np.shape(Z)[1]
    index = checks.column_index(Z)
    return {
        "beta": math.nan,
        "se": math.nan,
        "conf_set": None,
        "p_value": math.nan,
        "alpha": checks.labelled(np.full(L, np.nan), index),
        "valid": checks.labelled(np.zeros(L, bool), index),
        "names": checks.column_names(Z, L, "z"),
        "n": n,
        "status": failure.status,
        "note": failure.message,
    }
