"""Does a variable follow the score? The test that several checks share.

A plain regression on the score is significant in a biobank for almost any heritable variable, as
each variant has some effect on it. So the test is also made against the scatter of the variants'
own associations. Only what they do together, in step with their effects on the exposure, counts.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from teamiv.analysis.checks.study import Study, correlation, to_liability
from teamiv.cohort.evidence.departures import LEAST_PEOPLE
from teamiv.cohort.sample import few_differ
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask

SMALL, LARGE = 0.05, 0.2
"""In SDs of a variable for each SD of the exposure."""
_LEAST_F = 4  # for a size, which divides by the score's effect on the exposure


class Scatter(NamedTuple):
    """How much the variants' associations with a variable vary about the score's line."""

    ratio: float
    """To the variance that chance alone would give."""
    df: int

    def p_value(self, z: float, known: float = 1.0, df: float = math.inf) -> float:
        """Of a plain `z`, whose variance is `known` to be at least so large."""
        is_real = self.df > 0 and chdtrc(self.df, self.df * self.ratio / known) < 0.05
        return two_sided(z / math.sqrt(max(known, self.ratio)), min(df, self.df) if is_real else df)


class Association(NamedTuple):
    z: float
    p_value: float
    """Those of the regression on the score, given the covariates."""
    p_given_scatter: float
    size: float
    se: float
    """In SDs of the variable for each SD by which the score moves the exposure."""
    observed_size: float
    observed_se: float
    """The same for the exposure itself."""
    residuals: Floats
    """The variable's, for everyone; 0 where it is missing."""

    def matters(self, level: float) -> bool:
        size = math.inf if math.isnan(self.size) else abs(self.size)
        in_step = self.p_given_scatter < level and size >= SMALL
        return self.p_value < level and (in_step or size >= LARGE)


def lack_of(study: Study, values: Floats) -> str:
    """The code of the words for why a variable cannot be tested, if it cannot."""
    known, least = values[~np.isnan(values)], max(LEAST_PEOPLE, study.sample.min_cell)
    if len(known) < 2 * least + study.sample.covariates.shape[1] or not np.ptp(known):
        return "too_few_values"
    return "too_few_values" if few_differ(known, least) else ""


def associate(study: Study, values: Floats, exposure: int) -> Association | None:
    """None if the covariates determine the variable."""
    known, column = ~np.isnan(values), study.exposures[exposure]
    stacked = np.column_stack([values, study.scores[:, exposure], column.values])
    rest, df = study.partial(stacked, known)
    variable, score, dose = rest.T
    if df < LEAST_PEOPLE or not variable.std() > 1e-6 * values[known].std() or not score.any():
        return None
    clusters = None if study.clusters is None else study.clusters[known]
    (r, se), (observed, observed_se) = (slope(x, variable, df, clusters) for x in (score, dose))
    plain_se, t_df = slope(score, variable, df, None)[1], degrees(df - 1, clusters)
    if study.is_fitted:  # the folds' errors are alike, as far as the variable follows the exposure
        se *= math.sqrt(1 + observed**2 * _noise_share(study, exposure))
    residuals = spread_out(variable, known)
    scatter = scatter_of(study, residuals @ study.Z / np.linalg.norm(variable), exposure)
    strength = correlation(score, dose)
    factor = to_liability(values[known]) / column.to_liability
    per_sd = factor / strength if strength > math.sqrt(_LEAST_F / len(dose)) else math.nan
    return Association(
        r / se,
        two_sided(r / se, t_df),
        scatter.p_value(r / plain_se, (se / plain_se) ** 2, t_df),
        *(per_sd * r, per_sd * se),
        *(factor * observed, factor * observed_se),
        residuals,
    )


def slope(x: Floats, y: Floats, df: int, clusters: Ints | None) -> tuple[float, float]:
    """The correlation of two centred columns, and its SE as a regression slope's.

    With clusters the SE is the larger of the plain one and the sandwich, which alone is too small
    where one of the columns is a rare event.
    """
    r = correlation(x, y)
    se = math.sqrt(max(1 - r * r, 1e-12) / (df - 1))
    if clusters is not None:
        x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
        se = max(se, math.sqrt(cluster_variance(x * (y - r * x), clusters)))
    return r, se


def cluster_variance(influence: Floats, clusters: Ints) -> float:
    count = max(2, int(np.count_nonzero(np.bincount(clusters))))
    return float(np.square(np.bincount(clusters, influence)).sum() * count / (count - 1))


def degrees(df: int, clusters: Ints | None) -> float:
    """Unequal clusters count as the number of equal ones that they are worth."""
    if clusters is None:
        return df
    return max(1.0, min(df, len(clusters) ** 2 / np.square(np.bincount(clusters)).sum() - 1))


def scatter_of(study: Study, products: Floats, exposure: int) -> Scatter:
    """`products` are Zᵀ times a column of length 1."""
    weights, n, L = study.weights[:, exposure], study.free_rows, study.data.L
    total = float(products @ study.solve(products))
    along = float(weights @ products) ** 2 / float(weights @ study.gram @ weights or 1)
    return Scatter(n * (total - along) / (L - 1) if L > 1 else 0.0, L - 1)


def spread_out(values: Floats, known: Mask) -> Floats:
    everyone = np.zeros(len(known))
    everyone[known] = values
    return everyone


def two_sided(t: float, df: float) -> float:
    return float(2 * stdtr(min(df, 1e9), -abs(t)))


def _noise_share(study: Study, exposure: int) -> float:
    """Of a fitted score's variance: one over the first stage's F."""
    explained = float(study.weights[:, exposure] @ study.with_exposures[:, exposure])
    return min(1.0, study.data.L * study.noise(exposure) / explained)
