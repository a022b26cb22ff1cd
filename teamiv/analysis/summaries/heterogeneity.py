"""Where cohorts disagree: on the effect as a whole, and variant by variant."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from teamiv.estimators.data import Summary
from teamiv.estimators.numerics.arrays import Floats, Ints


class Deviation(NamedTuple):
    """A cohort's effect less that of the others, for each exposure."""

    effect: Floats
    se: Floats
    others_share: Floats
    """The share of that variance which is the cohort's own, and so of the weight the others'."""


def deviation(own: Summary, others: Summary, beta: Floats) -> Deviation | None:
    """Judged on the variants that both have, whose direct effects then cancel.

    So it needs no cohort to be large enough to see an invalid variant. `beta` is the pooled
    estimate, and the others' effects on the exposures weight the variants.
    """
    theirs = {name: j for j, name in enumerate(others.names)}
    pairs = [(j, theirs[name]) for j, name in enumerate(own.names) if name in theirs]
    if len(pairs) < own.k:
        return None
    sides = list(zip((own, others), np.transpose(pairs), strict=True))
    slopes = [_marginal(summary, places) for summary, places in sides]
    weights = slopes[1] @ others.form.gamma * own.scale[sides[0][1], None] ** 2
    misfits, variances = [], []
    for (summary, _), slope in zip(sides, slopes, strict=True):
        combination, standardized = weights.T @ slope * summary.scale[-2], beta / summary.beta_units
        combination, standardized = (
            combination / summary.inflation,
            standardized * summary.inflation,
        )
        misfits.append(combination @ summary.form.misfit(standardized))
        variances.append(combination @ summary.form.misfit_covariance(standardized) @ combination.T)
    moved = weights.T @ slopes[0] @ own.form.gamma * own.scale[own.L : -2]
    solver = np.linalg.pinv(moved)
    own_variance, rest = ((solver @ variance @ solver.T).diagonal() for variance in variances)
    return Deviation(
        solver @ (misfits[0] - misfits[1]),
        np.sqrt(own_variance + rest),
        own_variance / (own_variance + rest),
    )


def cochran_q(deviations: Sequence[Deviation | None], exposure: int) -> dict[str, float]:
    """Each cohort's z against the rest, squared and times the rest's share, adds up to Q."""
    usable = [each for each in deviations if each is not None]
    q = sum(d.others_share[exposure] * (d.effect[exposure] / d.se[exposure]) ** 2 for d in usable)
    if (df := len(usable) - 1) < 1:
        return dict.fromkeys(("q", "q_df", "p_heterogeneity", "i2"), np.nan)
    return {
        "q": q,
        "q_df": df,
        "p_heterogeneity": float(chdtrc(df, q)),
        "i2": max(0, 1 - df / q) if q else 0.0,
    }


def by_variant(summaries: Sequence[Summary], traits: Sequence[str]) -> pd.DataFrame:
    """Cochran's Q across the cohorts for each variant's effect alone on each of the `traits`."""
    parts = []
    for summary in summaries:
        form, slopes = summary.form, _marginal(summary, summary.used)
        effects = slopes @ np.column_stack([form.gamma, form.Gamma])
        covariances = [
            *np.einsum("aajk->ajk", form.covariance)[:-1],
            form.misfit_covariance(np.zeros(summary.k)),
        ]
        for t, (trait, covariance) in enumerate(zip(traits, covariances, strict=True)):
            # Alone, a standardized dosage's slope has about the mean variance of them all.
            variance = np.einsum("jk,jk->", covariance, summary.correlation) / summary.L
            unit = summary.scale[summary.L + t]
            weight = (summary.scale[: summary.L] / unit) ** 2 / variance
            parts.append(
                pd.DataFrame(
                    {
                        "variant": summary.names,
                        "trait": trait,
                        "beta": effects[:, t] * unit,
                        "weight": weight,
                    }
                )
            )
    table = pd.concat(parts, ignore_index=True)
    keys = [table.variant, table.trait]
    mean = (table.beta * table.weight).groupby(keys).transform("sum") / table.weight.groupby(
        keys
    ).transform("sum")
    tests = table.assign(q=table.weight * (table.beta - mean) ** 2).groupby(
        ["variant", "trait"], sort=False
    )
    table = tests.agg(
        cohorts=("q", "size"), lowest=("beta", "min"), highest=("beta", "max"), q=("q", "sum")
    ).reset_index()
    table["p_value"] = chdtrc(table.cohorts - 1, table.q).where(table.cohorts > 1)
    return table.assign(disagree=table.p_value < 0.05 / max(table.p_value.count(), 1))


def _marginal(summary: Summary, places: Ints) -> Floats:
    """Turns the standardized joint effects into these variants' own, per allele."""
    return summary.correlation[places] / summary.scale[places, None]
