"""What a GWAS of the sample would report: each variant's effect alone, given the covariates.

As in a GWAS, someone with no call is left out of that variant's regression. In a Cox model or
within families, the variant's mean stands in for the call.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from teamiv.analysis.fitting import Fitting
from teamiv.analysis.masking import coarse_frequency
from teamiv.cohort.projection import mean_call
from teamiv.estimators.data import IVData
from teamiv.estimators.models.newton import Maximum
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.result import NoFit

_STEPS, _LONGEST = 15, 1.5  # the latter in log ratios per allele
_SETTLED = 0.02  # a step, in SEs, after which the next would be a hundred times smaller


def marginal_effects(fitting: Fitting, data: IVData) -> pd.DataFrame:
    """A row for each trait and variant, with `role` exposure or outcome."""
    sample, linear = fitting.sample, fitting.linear
    if not sample.instruments:
        return pd.DataFrame()
    traits = linear.d.reshape(data.n, -1)
    traits = np.column_stack([traits, linear.y]) if fitting.is_linear else traits
    gaps = [np.flatnonzero(np.isnan(calls)) for calls in sample.calls]
    called = data.n - np.array(list(map(len, gaps)))
    frequency = pd.Series([mean_call(calls) / 2 for calls in sample.calls])
    if sample.within_family:
        gaps = [rows[:0] for rows in gaps]
    effects = _linear(fitting, data, traits, gaps)
    if not fitting.is_linear:
        effects.append(_by_likelihood(fitting, data, gaps))
    if least := sample.min_cell:  # a count of calls would give that of the missing ones
        frequency, called = coarse_frequency(frequency, data.n, least), np.full(data.L, data.n)
    about = {
        "SNP": [
            each.id if each.proxied_frequency is not None and each.id else name
            for each, name in zip(sample.instruments, sample.variants, strict=True)
        ],
        "effect_allele": [each.effect_allele for each in sample.instruments],
        "other_allele": [each.other_allele for each in sample.instruments],
        "eaf": frequency,
    }
    places = {"chr": [each.chromosome for each in sample.instruments]}
    tables = [
        pd.DataFrame(about | dict(zip(("beta", "se", "pval"), columns, strict=True))).assign(
            samplesize=called, **places, pos=[each.position for each in sample.instruments], trait=e
        )
        for e, columns in enumerate(effects)
    ]
    table = pd.concat(tables, ignore_index=True)
    if least:
        table[["beta", "se", "pval"]] = table[["beta", "se", "pval"]].map(
            lambda v: float(f"{v:.4g}")
        )
    return table


def _linear(fitting: Fitting, data: IVData, traits: Floats, gaps: list[Ints]) -> list[Floats]:
    """For each trait the slopes, SEs and p-values. Missing rows are taken out of the sums."""
    Z, sample, free = fitting.instruments, fitting.sample, data.n - fitting.linear.absorbed - 2
    squares = data.gram.diagonal()[: data.L] * data.scale[: data.L] ** 2
    products, totals = (traits.T @ Z).T, np.square(traits).sum(axis=0) * np.ones((data.L, 1))
    for j, rows in enumerate(gaps):
        if len(rows):
            basis = np.column_stack([sample.covariates[rows], np.full(len(rows), data.n**-0.5)])
            lost = np.column_stack([Z[rows, j], traits[rows]])
            loadings, rest = basis.T @ lost, np.eye(basis.shape[1]) - basis.T @ basis
            moments = lost.T @ lost + loadings.T @ np.linalg.lstsq(rest, loadings, 1e-10)[0]
            squares[j] -= moments[0, 0]
            products[j] -= moments[0, 1:]
            totals[j] -= moments.diagonal()[1:]
    df = np.maximum(free - np.array(list(map(len, gaps))), 1)[:, None]
    beta = products / squares[:, None]
    se = np.sqrt((totals - beta * products).clip(0) / df / squares[:, None])
    if (clusters := sample.clusters) is not None:
        df = np.minimum(df, clusters.max())
        for j in range(data.L):
            dosage = np.ascontiguousarray(Z[:, j])
            for t, trait in enumerate(traits.T):
                se[j, t] = _clustered(dosage * (trait - beta[j, t] * dosage), clusters) / squares[j]
    p = 2 * stdtr(df, -np.abs(beta / se.clip(1e-300)))
    return list(np.array([beta, se, p]).transpose(2, 0, 1))


def _by_likelihood(fitting: Fitting, data: IVData, gaps: list[Ints]) -> Floats:
    """Log ratios, SEs and p-values; NaN for a variant whose effect is not finite."""
    design = data.design
    nuisance = np.asfortranarray(design.nuisance(fitting.sample.covariates))  # for faster products
    assert design.model is not None
    effects = np.full((2, data.L), np.nan)
    with suppress(NoFit):  # there are too few events even for the covariates
        fit = partial(design.fit, nuisance)
        null = data.regressions.once("covariates", fit) if nuisance.size else None
        start = np.zeros(data.n) if null is None else nuisance @ null.coefficients
        for j, rows in enumerate(gaps):
            known = np.ones(data.n, bool)
            known[rows if data.outcome_type == "binary" else []] = False
            dosage = np.ascontiguousarray(fitting.instruments[:, j])
            effects[:, j] = _one_variant(data, dosage, known, nuisance, null, start)
    return np.vstack([effects, 2 * ndtr(-np.abs(effects[0] / effects[1]))])


def _one_variant(
    data: IVData, dosage: Floats, known: Mask, nuisance: Floats, null: Maximum | None, start: Floats
) -> tuple[float, float]:
    """Newton's steps from the covariates' own fit, whose information for them is kept.

    One variant changes that little, and it spares each step the cost of a whole regression.
    `start` is that fit's linear predictor.
    """
    model = data.design.model
    assert model is not None
    inverse = np.empty((0, 0)) if null is None else null.covariance
    state, beta, shift = null.likelihood if null else model(start), 0.0, np.zeros(len(inverse))
    if len(gaps := np.flatnonzero(~known)):
        lost = nuisance[gaps] * state.curvature(np.ones((data.n, 1)))[gaps]
        # (H − M)⁻¹ = (I − H⁻¹M)⁻¹H⁻¹, which keeps out any direction that has no information.
        kept = np.eye(len(inverse)) - inverse @ (lost.T @ nuisance[gaps])
        inverse = np.asarray(np.linalg.lstsq(kept, inverse, 1e-10)[0], float)
    for step in range(_STEPS):
        pair = np.array([state.curvature(dosage[:, None])[:, 0], state.residual]) * known
        cross, gradient = pair[0] @ nuisance, pair[1] @ nuisance
        along = inverse @ cross
        information = pair[0] @ dosage - cross @ along
        if not information > 0:
            break
        change = float(
            np.clip((pair[1] @ dosage - along @ gradient) / information, -_LONGEST, _LONGEST)
        )
        beta, shift = beta + change, shift + inverse @ gradient - along * change
        # Toward an infinite effect the steps stay long, while the information fades.
        if step and abs(change) * max(math.sqrt(information), 1) < _SETTLED:
            se = information**-0.5
            if data.clusters is not None:
                scores = state.scores((dosage - nuisance @ along)[:, None])[:, 0] * known
                se = _clustered(scores, data.clusters) / information
            return beta, se
        state = model(start + beta * dosage + nuisance @ shift)
    return math.nan, math.nan


def _clustered(scores: Floats, clusters: Ints) -> float:
    sums = np.bincount(clusters, scores)
    return math.sqrt(sums @ sums * len(sums) / max(len(sums) - 1, 1))
