"""Multivariable MR: the direct effect of each of several exposures, given a valid set."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from teamiv.estimators import checks
from teamiv.estimators.kclass import REGRESSIONS, inclusion_note
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit, Result, no_fit
from teamiv.estimators.several import SeveralData, prepare_several
from teamiv.estimators.variance import Selection, sandwich, wald
from teamiv.estimators.wald_tests import (
    Statistic,
    chi_square_test,
    hansen,
    heterogeneity,
    last_beyond_others,
    robust_strength,
    slope_sandwich,
)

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
    options = {"outcome_type": outcome_type, "time": time, "entry": entry, "clusters": clusters}
    try:
        data = prepare_several(y, D, Z, covariates, absorbed=absorbed, robust=robust, **options)
        return fit_multivariable(data, checks.valid_mask(valid, data.names))
    except NoFit as failure:
        k = checks.as_matrix(D, "D").shape[1]
        fields = no_fit(failure, Z) | _unknown(k, "beta", "se", "p_value")
        fields.update(conf_set=[None] * k, covariance=np.full((k, k), np.nan))
        return MultivariableResult(
            method=_name(outcome_type),
            exposures=checks.column_names(D, k, "d"),
            **fields,
            **_unknown(k, "first_stage_f", "conditional_f"),
        )


def fit_multivariable(data: SeveralData, valid: Mask | None = None) -> MultivariableResult:
    valid = np.ones(data.L, bool) if valid is None else valid
    form, k, size = data.stages.least_squares, data.k, int(valid.sum())
    if size < k:
        raise ValueError(f"valid marks {size} instruments, but {k} exposures need at least {k}")
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    if np.linalg.eigvalsh(explained[:k, :k])[0] <= DEPENDENT * data.n:
        raise NoFit(
            "no_first_stage",
            "The instruments do not move the exposures apart from each other. Add instruments "
            "for each exposure, or leave an exposure out.",
        )
    df, sargan, agreement = form.df + size - k, math.nan, math.nan
    if data.outcome_type == "continuous":
        mix = last_beyond_others(explained)
        beta, note = -mix[:k], data.setting.errors
        alpha = np.where(valid, 0.0, form.slopes @ mix - form.inverse @ loadings @ mix)
        residual, rss = np.append(-alpha, mix), mix @ (explained + form.unexplained) @ mix
        fitted = np.pad(form.inverse @ loadings[:, :k], [(0, k + 1), (0, 0)])
        covariance = _covariance(data, fitted, explained[:k, :k], residual, rss / df)
        if data.clusters is None and rss > 0:
            sargan = (data.n - data.absorbed) * max(mix @ explained @ mix, 0) / rss
    else:
        fit, note = data.stages.inclusion(valid), inclusion_note(data.stages, valid)
        beta, alpha, covariance = fit.beta, fit.alpha, fit.covariance[:k, :k]

    result = _result(data, _name(data.outcome_type), note, beta, covariance, df, alpha, valid)
    try:
        result = replace(result, **_strengths(data, valid, explained))
        if data.outcome_type == "continuous":
            agreement = hansen(data.stages, valid, slope_sandwich(data.stages, valid, residual))
        else:
            agreement = heterogeneity(data.stages, valid, beta)
    except NoFit as failure:  # the estimate needs less than these tests do
        result = replace(result, note=f"{note} Some tests are missing. {failure.message}".strip())
    tests = chi_square_test(sargan, size - k), chi_square_test(agreement, size - k)
    return replace(result, sargan=tests[0], hansen_j=tests[1])


def fit_multivariable_observational(data: SeveralData) -> MultivariableResult:
    """The outcome's own regression on the exposures and covariates, with no instruments."""
    L, k = data.L, data.k
    df = data.n - 1 - data.absorbed - k
    if data.outcome_type == "continuous":
        moments = data.gram[L:, L:]
        mix = last_beyond_others(moments)
        beta, residual, variance = -mix[:k], np.append(np.zeros(L), mix), mix @ moments @ mix / df
        covariance = _covariance(
            data, np.eye(L + k + 1, k, -L), moments[:k, :k], residual, variance
        )
    else:
        beta, covariance = data.stages.observational()
    name, unknown, none = REGRESSIONS[data.outcome_type], np.full(L, np.nan), np.zeros(L, bool)
    return _result(data, name, data.setting.errors, beta, covariance, df, unknown, none)


def _name(outcome_type: str) -> str:
    return "Multivariable 2SLS" if outcome_type == "continuous" else "Multivariable 2SRI"


def _unknown(k: int, *fields: str) -> dict[str, Any]:
    return {field: np.full(k, np.nan) for field in fields}


def _covariance(
    data: SeveralData, regressors: Floats, moments: Floats, residual: Floats, variance: Any
) -> Floats:
    """Of a linear fit. Its regressors and residual are weights on [Z, exposures, y]."""
    inverse = np.linalg.inv(moments)
    if not data.setting.sandwich:
        return max(variance, 0) * inverse

    def influence(rows: Selection) -> Floats:
        block = data.stages.take(rows)
        return (block @ regressors @ inverse) * (block @ residual)[:, None]

    return sandwich(influence, data.n, data.clusters)


def _strengths(data: SeveralData, valid: Mask, explained: Floats) -> dict[str, Any]:
    form = data.stages.least_squares

    def strength(exposures: list[int]) -> float:
        if data.clusters is not None:
            return robust_strength(data.stages, valid, exposures)
        block = np.ix_(exposures, exposures)
        mix = last_beyond_others(explained[block])
        signal = mix @ explained[block] @ mix / (valid.sum() - len(exposures) + 1)
        return signal / (mix @ form.unexplained[block] @ mix / form.df)

    each = range(data.k)
    return {
        "first_stage_f": np.array([strength([e]) for e in each]),
        "conditional_f": np.array([strength([*(o for o in each if o != e), e]) for e in each]),
    }


def _result(
    data: SeveralData,
    method: str,
    note: str,
    beta: Floats,
    covariance: Floats,
    df: int,
    alpha: Floats,
    valid: Mask,
) -> MultivariableResult:
    """From standardized values."""
    beta, covariance = beta * data.beta_units, covariance * np.outer(*[data.beta_units] * 2)
    se = np.sqrt(covariance.diagonal())
    sets, p_values = zip(*map(wald, beta, se, [data.setting.df(df)] * data.k), strict=True)
    return MultivariableResult(
        method=method,
        note=note,
        beta=beta,
        se=se,
        covariance=covariance,
        conf_set=list(sets),
        p_value=np.array(p_values),
        alpha=data.labelled(alpha * data.alpha_unit),
        valid=data.labelled(valid),
        names=data.names,
        exposures=data.exposures,
        n=data.n,
        status="ok",
        **_unknown(data.k, "first_stage_f", "conditional_f"),
    )
