"""What the rivals share: their keywords, their intervals, and how they decline to estimate."""

import math
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar

import numpy as np

from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit, Result, estimate, no_estimate, no_fit
from teamiv.estimators.variance import wald

_R = TypeVar("_R", bound=Result)


class Design(TypedDict, total=False):
    """Keywords of `prepare`."""

    absorbed: int
    clusters: Any
    outcome_type: str
    time: Any
    entry: Any


def from_arrays(
    fit: Callable[[IVData], _R], kind: type[_R], label: str, *arrays: Any, **keywords: Any
) -> _R:
    """Fit (y, d, Z, covariates); data that allow no fit get a status."""
    try:
        return fit(prepare(*arrays, **keywords))
    except NoFit as failure:
        return kind(method=label, **no_fit(failure, arrays[2]))


def declined(data: IVData, failure: NoFit) -> dict[str, Any]:
    return no_estimate(data, failure.status) | {"note": failure.message}


def with_interval(
    data: IVData, beta: float, se: float, alpha: Floats, valid: Mask, *notes: str
) -> dict[str, Any]:
    """A result's fields with the normal interval, or with m clusters that of t on m − 1."""
    fields = estimate(data, beta, alpha, valid, se, *wald(beta, se, data.setting.df(math.inf)))
    return fields | {"note": " ".join(filter(None, [*notes, data.stages.caution()]))}


def require_instruments(data: IVData, least: int) -> None:
    if least > data.L:
        raise NoFit("too_few_instruments", f"It needs {least} instruments, but has {data.L}.")


def require_noise(data: IVData) -> None:
    """Thresholds in SEs mean nothing where the SEs are rounding error."""
    if not np.linalg.eigvalsh(data.least_squares.unexplained)[0] > DEPENDENT * data.n:
        raise NoFit(
            "exact_fit",
            "The instruments determine the exposure, or with it the outcome, and leave no error. "
            "Check that neither was computed from the other columns.",
        )
