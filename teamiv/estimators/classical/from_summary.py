"""Two stages and the allele score, from a summary alone. Both take every variant as valid."""

import math

import numpy as np
from scipy.special import ndtri

from teamiv.estimators.classical.allele_score import AlleleScoreResult
from teamiv.estimators.confidence_set import ConfidenceSet
from teamiv.estimators.data import Summary
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.models.variance import wald
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import LEVEL, NoFit, Result, estimate
from teamiv.findings import standing


def fit_two_stage(summary: Summary) -> list[Result]:
    beta, covariance = _solve(summary, summary.correlation @ summary.form.gamma)
    valid, results = np.isin(np.arange(summary.L), summary.used), []
    for e in range(summary.k):
        se = math.sqrt(covariance[e, e])
        interval = wald(beta[e], se, summary.clusters - 1)
        fields = estimate(summary, beta[e], np.zeros(summary.L), valid, se, *interval, e)
        results.append(Result(method="Two stages", findings=summary.findings, **fields))
    return results


def fit_allele_score(summary: Summary, weights: Weights) -> list[AlleleScoreResult]:
    """With one exposure the set is Anderson and Rubin's; with several, Wald's."""
    form, effects = summary.form, np.nan_to_num(weights.effects)
    loadings = effects[summary.used] * summary.scale[summary.used, None]
    scores = summary.correlation @ loadings
    beta, covariance = _solve(summary, scores)
    results = []
    for e, score in enumerate(scores.T):
        se, moved = math.sqrt(covariance[e, e]), float(score @ form.gamma[:, e])
        f = moved**2 / float(score @ form.covariance[e, e] @ score)
        interval, findings = wald(beta[e], se, math.inf), summary.findings
        if summary.k == 1:
            interval, findings = (
                _inverted(summary, score),
                [standing("anderson_rubin_set"), *findings],
            )
        valid = np.count_nonzero(effects, axis=1) > 0
        fields = estimate(summary, beta[e], np.zeros(summary.L), valid, se, *interval, e)
        r2 = moved**2 / float(score @ loadings[:, e])
        results.append(
            AlleleScoreResult(method="Allele score", findings=findings, r2=r2, f=f, **fields)
        )
    return results


def _solve(summary: Summary, combinations: Floats) -> tuple[Floats, Floats]:
    """The β at which these k combinations of the direct effects are zero, and its covariance."""
    form, moved = summary.form, combinations.T @ summary.form.gamma
    lengths = np.outer(np.linalg.norm(combinations, axis=0), np.linalg.norm(form.gamma, axis=0))
    if not lengths.all() or np.linalg.svd(moved / lengths)[1][-1] < DEPENDENT:
        raise NoFit("no_first_stage", "The instruments do not move each exposure on its own.")
    solver = np.linalg.solve(moved, combinations.T)
    beta = solver @ form.Gamma
    return beta, solver @ form.misfit_covariance(beta) @ solver.T


def _inverted(summary: Summary, score: Floats) -> tuple[ConfidenceSet, float]:
    """The β at which the score's direct effect is not significant, and the p of zero."""
    form = summary.form
    mix = np.array([[1, form.beta_0[0]], [0, 1]])
    noise = mix.T @ (form.covariance @ score @ score) @ mix
    effects = score @ np.column_stack([form.gamma, form.Gamma])
    excess = np.outer(effects, effects) - ndtri((1 + LEVEL) / 2) ** 2 * noise
    conf_set = ConfidenceSet.from_quadratic(excess[0, 0], -2 * excess[0, 1], excess[1, 1])
    return conf_set, wald(effects[1], math.sqrt(noise[1, 1]), math.inf)[1]
