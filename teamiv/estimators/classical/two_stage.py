"""Two-stage least squares, LIML and the observational fit, for any number of exposures.

On a binary or survival outcome, two-stage residual inclusion (2SRI) stands in for 2SLS.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from teamiv.estimators.data import IVData, fit_arrays
from teamiv.estimators.models.variance import sandwich, wald
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import GIVEN_SELECTION, NoFit, Result, estimate, no_estimate
from teamiv.findings import Finding, standing

NO_FIRST_STAGE = 1e-20
"""Instruments that explain less than this share of d explain only rounding error."""

_REGRESSIONS = {"continuous": "OLS", "binary": "Logistic regression", "survival": "Cox regression"}


class Coefficients(NamedTuple):
    """A fit on the standardized scale."""

    beta: Floats
    covariance: Floats
    alpha: Floats
    valid: Mask
    df: int
    """Of the residuals of a linear model."""
    findings: list[Finding]

    def fields(self, data: IVData, exposure: int = 0) -> dict[str, Any]:
        """Those of one exposure's result."""
        beta, se = self.beta[exposure], math.sqrt(self.covariance[exposure, exposure])
        interval = wald(beta, se, data.design.df(self.df))
        fields = estimate(data, beta, self.alpha, self.valid, se, *interval, exposure)
        return fields | {"findings": self.findings}

    def results(self, data: IVData, method: str) -> list[Result]:
        return [Result(method=method, **self.fields(data, e)) for e in range(data.k)]


def tsls(
    y: Any,
    d: Any,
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
) -> Result:
    """Two-stage least squares, β̂ = dᵀPy / dᵀPd.

    P projects on the instruments marked in the boolean mask `valid` (all by default), after the
    others and the covariates are partialled out. `robust` gives the HC0 standard error, and
    `clusters`, a label for each row, the cluster-robust one. On any other outcome it is `tsri`.
    """
    return fit_arrays(locals(), fit_two_stage, two_stage_name(outcome_type))


def tsri(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "binary",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Result:
    """Logistic or Cox regression of the 0/1 event y on d, d's first-stage residual and controls.

    `beta` is a log odds or log hazard ratio, conditional on that residual and the covariates. Its
    SE is the sandwich over both stages. A survival outcome needs `time`, and may have `entry`.
    `valid` and `clusters` are as in `tsls`.
    """
    return fit_arrays(locals(), fit_two_stage, two_stage_name(outcome_type))


def liml(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    valid: Any = None,
    robust: bool = False,
    clusters: Any = None,
    absorbed: int = 0,
) -> Result:
    """Limited-information maximum likelihood, which weak instruments bias less than 2SLS.

    It minimizes the Anderson–Rubin statistic. The options are as in `tsls`.
    """
    return fit_arrays(locals(), fit_liml, "LIML")


def two_stage_name(outcome_type: str) -> str:
    return "2SLS" if outcome_type == "continuous" else "2SRI"


def fit_two_stage(data: IVData, valid: Mask | None = None) -> list[Result]:
    fit = k_class(data, data.everyone if valid is None else valid)
    return fit.results(data, two_stage_name(data.outcome_type))


def fit_oracle(data: IVData, truly_valid: Mask | None) -> list[Result]:
    if truly_valid is None:
        raise ValueError("the oracle needs to know which instruments are valid")
    return k_class(data, truly_valid).results(data, f"Oracle {two_stage_name(data.outcome_type)}")


def fit_liml(data: IVData, valid: Mask | None = None) -> Result:
    data.require_continuous("LIML")
    valid = data.everyone if valid is None else valid
    form = data.least_squares
    smallest, _ = variance_ratios(form.explained(valid[None])[0], form.unexplained)
    return Result(method="LIML", **k_class(data, valid, 1 + smallest).fields(data))


def fit_observational(data: IVData) -> list[Result]:
    return observational(data).results(data, _REGRESSIONS[data.outcome_type])


def observational(data: IVData, robust: bool = False) -> Coefficients:
    """The outcome's own regression on the exposures and covariates, with no instruments."""
    L, k, df = data.L, data.k, data.free_rows - 1 - data.k
    if data.outcome_type == "continuous":
        moments, findings = data.gram[L:-1, L:-1], data.design.findings
        inverse = np.linalg.inv(moments[:k, :k])
        beta = inverse @ moments[:k, k]
        mix = np.append(-beta, 1)
        covariance = max(mix @ moments @ mix, 0) / df * inverse
        if robust or data.design.sandwich:
            weights = np.eye(L + k + 1, k, -L) @ inverse
            covariance = _robust_covariance(data, weights, np.append(np.zeros(L), mix))
    else:
        beta, covariance, findings = data.regressions.observational()
    return Coefficients(beta, covariance, np.full(L, np.nan), np.zeros(L, bool), df, findings)


def k_class(data: IVData, valid: Mask, kappa: float = 1.0, robust: bool = False) -> Coefficients:
    """The k-class estimator in the data's design; κ = 1 is 2SLS or 2SRI."""
    form, k = data.least_squares, data.k
    loadings = form.loadings(valid[None])[0]
    explained = form.slopes.T @ loadings
    moments = explained - (kappa - 1) * form.unexplained
    _require_first_stage(moments[:k, :k] / data.n)
    df = structural_df(data, int(valid.sum()))
    if data.outcome_type != "continuous":
        fit = data.regressions.inclusion(valid)
        ratio = "odds" if data.outcome_type == "binary" else "hazard"
        findings = [standing("conditional_ratio", ratio=ratio), *fit.findings]
        return Coefficients(fit.beta, fit.covariance[:k, :k], fit.alpha, valid, df, findings)
    inverse = np.linalg.inv(moments[:k, :k])
    beta = inverse @ moments[:k, k]
    mix = np.append(-beta, 1)
    alpha = np.where(valid, 0.0, form.slopes @ mix - form.inverse @ (loadings @ mix))
    covariance = max(mix @ (explained + form.unexplained) @ mix, 0) / df * inverse
    design = replace(data.design, robust=True) if robust else data.design
    if design.sandwich:
        # The estimating equation weights each residual by d̂ − (κ − 1)v.
        fitted = np.pad(form.inverse @ loadings[:, :k], [(0, k + 1), (0, 0)])
        weights = (fitted - (kappa - 1) * form.residuals[:, :k]) @ inverse
        covariance = _robust_covariance(data, weights, np.append(-alpha, mix))
    return Coefficients(beta, covariance, alpha, valid, df, design.findings)


def given_selection(data: IVData, valid: Mask, robust: bool = False) -> dict[str, Any]:
    """The fields of the result of a method that has chosen these instruments."""
    try:
        fit = k_class(data, valid, robust=robust)
    except NoFit as failure:
        return no_estimate(data, failure.status, failure.message)
    fields = fit.fields(data) | {"findings": [GIVEN_SELECTION, *fit.findings]}
    if data.outcome_type != "continuous":
        fields["adaptation"] = f"with 2SRI on a {data.outcome_type} outcome"
    return fields


def structural_df(data: IVData, n_valid: Any) -> Any:
    """n less the intercept, the covariates, the instruments used as controls, and the exposures."""
    return data.least_squares.df + n_valid - data.k


def variance_ratios(explained: Floats, unexplained: Floats) -> tuple[float, float]:
    """The least and greatest bᵀMb / bᵀWb: the roots of det(M − λW) = 0."""
    (m_dd, m_dy), (_, m_yy) = explained
    (w_dd, w_dy), (_, w_yy) = unexplained
    a, c = w_dd * w_yy - w_dy**2, max(m_dd * m_yy - m_dy**2, 0)
    b = m_dd * w_yy + m_yy * w_dd - 2 * m_dy * w_dy
    q = (b + math.sqrt(max(b * b - 4 * a * c, 0))) / 2
    return (c / q if q > 0 else 0.0), (q / a if a > 0 else math.inf)


def _require_first_stage(explained: Floats) -> None:
    if len(explained) == 1 and not explained[0, 0] > NO_FIRST_STAGE:
        raise NoFit("no_first_stage", "The instruments explain none of the exposure.")
    if len(explained) > 1 and np.linalg.eigvalsh(explained)[0] <= DEPENDENT:
        raise NoFit(
            "no_first_stage",
            "The instruments do not move the exposures apart from each other. Add instruments "
            "for each exposure, or leave an exposure out.",
        )


def _robust_covariance(data: IVData, regressors: Floats, residual: Floats) -> Floats:
    """The sandwich of Σᵢ xᵢeᵢ, where x and e are given as weights on [Z, exposures, y]."""
    columns = data.regressions.X.times(np.column_stack([regressors, residual]))
    return sandwich((columns[:, :-1] * columns[:, -1:]).__getitem__, data.n, data.clusters)
