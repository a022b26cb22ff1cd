"""The regressions of d and y on all instruments, from which every IV statistic follows."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import solve_subsets


@dataclass(frozen=True)
class LeastSquares:
    """[d, y] = Z [γ̂, Γ̂] + residuals, on the standardized scale. Pairs are ordered d, y.

    Several exposures each take a place before y.
    """

    inverse: Floats
    """U = (ZᵀZ)⁻¹."""
    slopes: Floats
    """[γ̂, Γ̂], instruments by two."""
    unexplained: Floats
    """W, the 2×2 cross-products of the residuals."""
    df: int
    """The residuals' degrees of freedom."""
    _solved: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, gram: Floats, df: int, exposures: int = 1) -> Self:
        """From the cross-products of [Z, d, y]."""
        L = len(gram) - exposures - 1
        inverse = np.asarray(np.linalg.inv(gram[:L, :L]), float)
        slopes = inverse @ gram[:L, L:]
        return cls(inverse, slopes, gram[L:, L:] - gram[L:, :L] @ slopes, df)

    @property
    def beta_0(self) -> Floats:
        """The slopes of y's residuals on the exposures'."""
        moments = self.unexplained
        return np.asarray(
            np.linalg.lstsq(moments[:-1, :-1], moments[:-1, -1], rcond=None)[0], float
        )

    def reduced_form(self) -> ReducedForm:
        """With errors of constant variance."""
        noise, beta_0 = self.unexplained / self.df, self.beta_0
        noise[-1, -1] -= noise[-1, :-1] @ beta_0
        noise[-1, :-1] = noise[:-1, -1] = 0
        covariance = noise[:, :, None, None] * self.inverse
        return ReducedForm(self.slopes[:, :-1], self.slopes[:, -1], beta_0, covariance)

    @property
    def residuals(self) -> Floats:
        """Those of each exposure and of y, as columns of weights on [Z, exposures, y]."""
        return np.vstack([-self.slopes, np.eye(self.slopes.shape[1])])

    def loadings(self, teams: Mask) -> Floats:
        """U_GG⁻¹ [γ̂, Γ̂]_G for each team G, with zeros outside it."""
        if len(teams) != 1:
            return solve_subsets(self.inverse, self.slopes, teams)
        if (key := teams.tobytes()) not in self._solved:  # a valid set has many statistics
            self._solved[key] = solve_subsets(self.inverse, self.slopes, teams)
        return self._solved[key].copy()

    def explained(self, teams: Mask) -> Floats:
        """M, the 2×2 cross-products of [d, y] that each team explains beyond the others."""
        return self.slopes.T @ self.loadings(teams)


def at_effect(moments: Floats, beta: Floats | float) -> Floats:
    """The sum of squares of y − dβ, from 2×2 cross-products of [d, y]."""
    return moments[..., 1, 1] - 2 * beta * moments[..., 0, 1] + np.square(beta) * moments[..., 0, 0]
