"""Stages 5 and 6: score the teams out of sample, and unite the near-best."""

import numpy as np

from teamiv.estimators.data import ONE, D, IVData
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets


def fold_errors(data: IVData, teams: Mask) -> Floats:
    """Teams by folds: the held-out MSE of y on 1, P_Z d and the instruments outside the team.

    P_Z d is formed separately within the training rows and within the held-out rows.
    """
    L, folds = data.L, len(data.grams)
    grams = np.concatenate([data.gram - data.grams, data.grams])
    everyone = np.ones((1, L), bool)
    first_stage = solve_subsets(grams[:, :D, :D], grams[:, :D, L : L + 1], everyone)
    maps = np.zeros((2 * folds, L + 3, L + 3))  # to the columns [1, P_Z d, Z, y]
    maps[:, ONE, 0] = maps[:, L + 1, -1] = 1
    maps[:, :D, 1] = first_stage[:, 0, :, 0]
    maps[:, :D, 2:-1] = np.eye(L)
    grams = maps.swapaxes(1, 2) @ grams @ maps
    training, held_out = grams[:folds], grams[folds:]

    used = np.ones((len(teams), L + 2), bool)
    used[:, 2:] = ~teams
    residual = np.ones((folds, len(teams), L + 3))
    residual[..., :-1] = -solve_subsets(training[:, :-1, :-1], training[:, :-1, -1:], used)[..., 0]
    return (residual @ held_out * residual).sum(axis=2).T / held_out[:, 0, 0]


def risk_and_se(errors: Floats) -> tuple[Floats, Floats]:
    """The mean over folds, and the SD over folds divided by √K."""
    folds = errors.shape[1]
    risk = errors.sum(axis=1) / folds
    return risk, np.sqrt(np.square(errors - risk[:, None]).sum(axis=1) / (folds * (folds - 1)))


def union_threshold(risk: Floats, se: Floats, se_multiple: float) -> float:
    """The largest risk of a team that joins the union; NaN if there is no team."""
    if not len(risk):
        return np.nan
    return float(risk.min() + se_multiple * se[risk.argmin()])
