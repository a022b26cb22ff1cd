"""The summary of two GWAS of different people, one of the exposure and one of the outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from teamiv.estimators.data import Summary
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats


def two_sample_summary(
    beta_exposure: Floats,
    se_exposure: Floats,
    beta_outcome: Floats,
    se_outcome: Floats,
    correlation: Floats | None,
    names: Sequence[str],
    index: Any = None,
) -> Summary:
    """The effects are marginal, and their errors correlate as the variants do.

    Each variant is divided by its SE for the outcome, which stands for its dosage's SD. The two
    sets of errors are independent, so there is no confounding for β₀ to describe.
    """
    L, sd = len(names), 1 / se_outcome
    correlation = np.eye(L) if correlation is None else correlation
    inverse = np.linalg.inv(correlation)
    unit = float(np.median(se_exposure * sd))
    solver = inverse * (se_exposure * sd / unit)
    covariance = np.zeros((2, 2, L, L))
    covariance[0, 0], covariance[1, 1] = solver @ correlation @ solver.T, inverse
    gamma, Gamma = inverse @ (beta_exposure * sd / unit), inverse @ (beta_outcome * sd)
    return Summary(
        n=0,
        names=list(names),
        exposures=["d"],
        scale=np.concatenate([sd, [unit, 1.0, 1.0]]),
        index=index,
        used=np.arange(L),
        form=ReducedForm(gamma[:, None], Gamma, np.zeros(1), covariance),
        correlation=correlation,
        two_samples=True,
    )
