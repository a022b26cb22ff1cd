"""Multivariable MR: the direct effect of each of several exposures, given a valid set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from teamiv.estimators.classical.diagnostics import GivenValid
from teamiv.estimators.classical.two_stage import k_class, two_stage_name
from teamiv.estimators.classical.wald_tests import Statistic
from teamiv.estimators.data import IVData, fit_arrays
from teamiv.estimators.data.arguments import column_names
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.result import Result
from teamiv.findings import remark

_UNDEFINED = Statistic(math.nan, math.nan, 0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultivariableResult(Result):
    """`beta`, `se`, `p_value`, `conf_set` and both Fs have an entry for each exposure."""

    beta: Any
    se: Any
    p_value: Any
    conf_set: Any
    exposures: list[str]
    covariance: Floats
    """Of `beta`, for sums and differences of the effects."""
    first_stage_f: Floats
    conditional_f: Floats
    """Sanderson and Windmeijer's: the instruments' strength beyond the other exposures."""
    sargan: Statistic = _UNDEFINED
    """NaN but for a continuous outcome without clusters."""
    hansen_j: Statistic = _UNDEFINED

    def conf_int(self) -> Floats:
        """A row of two bounds for each exposure."""
        return np.array([self._outer_bounds(conf_set) for conf_set in self.conf_set])

    def _effects(self) -> Sequence[tuple[Any, ...]]:
        columns = self.exposures, self.beta, self.se, self.conf_set, self.p_value
        return list(zip(*columns, strict=True))

    def _estimate_lines(self) -> list[str]:
        width = max(len("exposure"), *map(len, self.exposures))
        lines = [f"{'exposure':{width}}  beta        SE          p        conditional F  95% set"]
        columns = self.beta, self.se, self.p_value, self.conditional_f, self.conf_set
        for name, beta, se, p, f, conf_set in zip(self.exposures, *columns, strict=True):
            lines.append(
                f"{name:{width}}  {beta:<10.4g}  {se:<10.4g}  {p:<7.2g}  {f:<13.4g}  {conf_set}"
            )
        return lines

    def __repr__(self) -> str:
        return f"<{self.method}: beta={self.beta}, se={self.se}, status={self.status!r}>"


def multivariable(
    y: Any,
    D: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> MultivariableResult:
    """2SLS on the columns of D together, or 2SRI for a binary or survival outcome.

    Each effect holds the other exposures fixed. The options are as in `tsls` and `tsri`.
    """
    name = f"Multivariable {two_stage_name(outcome_type)}"
    fitted = fit_arrays(locals() | {"d": D}, _fit, name, multivariable=True)
    if isinstance(fitted, MultivariableResult):
        return fitted
    results = fitted if isinstance(fitted, list) else [fitted]
    unknown = np.full((len(results),) * 2, np.nan)
    return _joined(
        results,
        exposures=column_names(D, "d"),
        covariance=unknown,
        first_stage_f=unknown[0],
        conditional_f=unknown[0],
    )


def _fit(data: IVData, valid: Mask, name: str) -> MultivariableResult:
    if (size := int(valid.sum())) < data.k:
        raise ValueError(
            f"valid marks {size} instruments, but {data.k} exposures need at least as many"
        )
    fit, tests = k_class(data, valid), GivenValid(data, valid, data.clusters is not None)
    strengths = {
        key: np.array([tests.first_stage(e, conditional).statistic for e in range(data.k)])
        for key, conditional in (("first_stage_f", False), ("conditional_f", True))
    }
    agreement = {"sargan": tests.sargan(), "hansen_j": tests.hansen_j()}
    missing = [remark("tests_missing", text=text) for text in tests.failures]
    return _joined(
        fit._replace(findings=fit.findings + missing).results(data, name),
        exposures=data.exposures,
        covariance=fit.covariance * np.outer(data.beta_units, data.beta_units),
        **strengths,
        **agreement,
    )


def _joined(results: list[Result], **more: Any) -> MultivariableResult:
    shared = {field.name: getattr(results[0], field.name) for field in fields(Result)}
    for key in ("beta", "se", "p_value"):
        shared[key] = np.array([getattr(result, key) for result in results])
    shared |= {"conf_set": [result.conf_set for result in results], "exposure": ""}
    return MultivariableResult(**shared, **more)
