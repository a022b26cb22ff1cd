"""The allele score: one instrument for each exposure, made with a GWAS's effects as weights."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from teamiv.estimators.classical.robust_sets import just_identified_set
from teamiv.estimators.classical.two_stage import k_class
from teamiv.estimators.classical.wald_tests import first_stage_test
from teamiv.estimators.data import IVData, arguments, prepare_arguments
from teamiv.estimators.data.weights import Weights, read_weights
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import NoFit, Result, estimate, unfitted
from teamiv.estimators.scales import Scales
from teamiv.findings import standing

_NAME = "Allele score"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AlleleScoreResult(Result):
    r2: float = math.nan
    """The share of the exposure's variance that the score explains, given the covariates."""
    f: float = math.nan
    """The score's first-stage F. With several exposures both are given the others' scores."""


def allele_score(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    weights: Any,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Any:
    """2SLS, or on a binary or survival outcome 2SRI, with Σ b_j Z_j as the only instrument.

    `weights` are the effects b_j in a GWAS of other people, per counted allele and in any unit. A
    variant whose weight is NaN stays out. Every variant in the score must be valid. `conf_set` and
    `p_value` are Anderson and Rubin's, which hold however weak the score is.

    With several columns in d, `weights` has a column for each, and a list of results is returned.
    """
    given = dict(locals())
    arguments.require_same_rows(y=y, d=d, Z=Z)
    dosages, names = arguments.as_matrix(Z, "Z"), arguments.column_names(Z, "z")
    arguments.require_finite(dosages, [f"instrument {name!r} of Z" for name in names])
    effects = np.nan_to_num(read_weights(weights, None, d, Z).effects)
    exposures = arguments.column_names(d, "d")
    scales = Scales.unitless(len(dosages), names, exposures, arguments.column_index(Z))
    given |= {"Z": dosages @ effects, "names": ([f"score for {e}" for e in exposures], exposures)}
    try:
        results = _results(prepare_arguments(given, multivariable=True), effects, scales)
    except NoFit as failure:
        results = unfitted(AlleleScoreResult, _NAME, scales, failure)
    return results if len(results) > 1 else results[0]


def fit_allele_score(data: IVData, weights: Weights) -> list[AlleleScoreResult]:
    return _results(scores_of(data, weights), np.nan_to_num(weights.effects), data)


def scores_of(data: IVData, weights: Weights) -> IVData:
    """The same data, with a score for each exposure in the instruments' place."""
    effects = np.nan_to_num(weights.effects)
    return data.regressions.once(("scores", effects.tobytes()), partial(data.combined, effects))


def strength(scores: IVData, exposure: int) -> tuple[float, float]:
    """The partial R² and the F, given any other exposures."""
    order = [*(e for e in range(scores.k) if e != exposure), exposure]
    plain = first_stage_test(scores, scores.everyone, order, robust=False)
    test = first_stage_test(scores, scores.everyone, order, scores.design.sandwich)
    return plain.statistic / (plain.statistic + scores.least_squares.df), test.statistic


def _results(scores: IVData, effects: Floats, variants: Scales) -> list[AlleleScoreResult]:
    fit, results = k_class(scores, scores.everyone), []
    of_variants = {
        "alpha": variants.labelled(np.zeros(variants.L)),
        "valid": variants.labelled(effects.any(axis=1)),
        "names": variants.names,
    }
    for e in range(scores.k):
        se, (r2, f) = math.sqrt(fit.covariance[e, e]), strength(scores, e)
        interval = just_identified_set(scores, e)
        fields = estimate(scores, fit.beta[e], fit.alpha, fit.valid, se, *interval, e) | of_variants
        findings = [standing("anderson_rubin_set"), *fit.findings]
        results.append(AlleleScoreResult(method=_NAME, findings=findings, r2=r2, f=f, **fields))
    return results
