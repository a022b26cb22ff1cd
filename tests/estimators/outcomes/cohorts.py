"""Seeded cohorts of sibships, with an outcome of any type and one exposure or several."""

from typing import NamedTuple

import numpy as np

from teamiv.estimators.data import prepare

TYPES = ["continuous", "binary", "survival"]


class Cohort(NamedTuple):
    y: np.ndarray
    d: np.ndarray
    Z: np.ndarray
    C: np.ndarray
    family: np.ndarray
    valid: np.ndarray
    outcome: dict
    """The arguments that describe y."""

    @property
    def args(self):
        return self[:4]

    def data(self, **options):
        return prepare(*self.args, **self.outcome, **options)


def cohort(seed, outcome_type, n=900, L=6, invalid=2, exposures=1, effect=0.4):
    """Siblings share half of each genotype and of the confounder. Times are tied and truncated."""
    rng = np.random.default_rng(seed)
    family = rng.integers(0, n // 3, n)
    C = np.column_stack([rng.normal(50, 10, n), rng.integers(0, 2, n)])
    Z = rng.binomial(1, 0.3, (n, L)) + rng.binomial(1, 0.3, (n, L))[family] + 0.0
    confounder = (rng.normal(size=n) + rng.normal(size=n)[family]) / np.sqrt(2)
    gamma = rng.uniform(0.3, 0.7, (L, exposures)) * rng.choice([-1, 1], (L, exposures))
    D = Z @ gamma + (0.02 * C[:, 0] + confounder)[:, None] + 0.5 * rng.normal(size=(n, exposures))
    valid = np.arange(L) >= invalid
    risk = effect * D.sum(axis=1) + Z @ (0.9 * np.sign(gamma[:, 0]) * ~valid) + 0.4 * confounder
    risk += 0.3 * C[:, 1] - risk.mean()
    outcome = {"outcome_type": outcome_type}
    if outcome_type == "continuous":
        y = risk + rng.normal(size=n)[family] + rng.normal(size=n) * (0.5 + Z[:, -1])
    elif outcome_type == "binary":
        y = (risk + rng.logistic(size=n) > 0.8) + 0.0
    else:
        entry, wait, censored = rng.integers(0, 8, n), *rng.exponential(12, (2, n))
        wait *= np.exp(-risk)
        y = (wait < censored) + 0.0
        outcome |= {"entry": entry, "time": entry + np.ceil(np.minimum(wait, censored))}
    return Cohort(y, D[:, 0] if exposures == 1 else D, Z, C, family, valid, outcome)
