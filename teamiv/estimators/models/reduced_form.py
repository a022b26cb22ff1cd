"""What every outcome model yields: the instruments' effects, with their joint covariance.

With v the first-stage residuals, the outcome is fitted on [Z, v, covariates]. Z's coefficients are
Γ̂ and v's are β₀, and Γ = γβ + α on that model's scale. Everything is on the standardized scale.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class ReducedForm:
    """For L instruments and k exposures."""

    gamma: Floats
    """γ̂, L by k."""
    Gamma: Floats
    """Γ̂, of length L."""
    beta_0: Floats
    """β₀, of length k."""
    covariance: Floats
    """k+1 by k+1 blocks of L by L: the covariance of γ̂'s columns, and lastly of Γ̂ − γ̂β₀.

    With errors of constant variance the last is independent of the others.
    """

    def of_instruments(self, members: Ints, signs: Floats | None = None) -> Self:
        """That of these instruments in this order, each multiplied by its sign."""
        signs = np.ones(len(members)) if signs is None else signs
        covariance = self.covariance[:, :, members[:, None], members] * np.outer(signs, signs)
        gamma, Gamma = self.gamma[members] * signs[:, None], self.Gamma[members] * signs
        return type(self)(gamma, Gamma, self.beta_0, covariance)

    def combined(self, weights: Floats) -> Self:
        """With an instrument for each row of weights, whose effects are those sums of these."""
        covariance = weights @ self.covariance @ weights.T
        return type(self)(weights @ self.gamma, weights @ self.Gamma, self.beta_0, covariance)

    def misfit(self, beta: Floats | float) -> Floats:
        """Γ̂ − γ̂β, which estimates α at the true β."""
        return self.Gamma - self.gamma @ np.atleast_1d(beta)

    def misfit_covariance(self, beta: Floats | float) -> Floats:
        """Var(Γ̂ − γ̂β), which for one exposure and constant variance is V + (β − β₀)² V_γ."""
        weights = np.append(self.beta_0 - beta, 1.0)
        return np.einsum("a,b,abjk->jk", weights, weights, self.covariance)
