"""What the rivals share."""

from typing import Any

from scipy.special import ndtr, ndtri

from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import IVData
from teamiv.estimators.result import LEVEL, no_estimate


class Degenerate(Exception):
    """The data leave a method undefined. Its `fit_` function reports that as a status."""

    def fields(self, data: IVData) -> dict[str, Any]:
        status, note = self.args
        return no_estimate(data, status) | {"note": note}


def require_instruments(count: int, least: int) -> None:
    if count < least:
        raise Degenerate("too_few_instruments", f"It needs {least} instruments, and has {count}.")


def normal_p(value: float, se: float) -> float:
    return float(2 * ndtr(-abs(value) / se))


def normal_inference(beta: float, se: float) -> tuple[float, ConfidenceSet, float]:
    """The SE, the normal interval and the p-value of no effect, as `estimate` takes them."""
    reach = se * ndtri((1 + LEVEL) / 2)
    return se, ConfidenceSet([(beta - reach, beta + reach)]), normal_p(beta, se)
