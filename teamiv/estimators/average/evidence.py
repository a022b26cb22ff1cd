"""How well the data support "these instruments are valid and the others are not".

With Z standardized and oriented, Γ̂ and γ̂ its effects on y and d, U = (ZᵀZ)⁻¹, and `a` marking
the instruments outside the team,

    Γ̂ − b γ̂  ~  N(0,  σ²(b) U  +  τ² diag(a)  +  μ² a aᵀ),    σ²(b) = s₀² + (b − β₀)² Ω_dd / w.

Ω is the residual covariance of d and y, β₀ = Ω_yd / Ω_dd and s₀² = Ω_yy − β₀ Ω_yd. The direct
effects have a common part of size μ and their own parts of size τ. A share w = 1 − 1/F of γ̂ is
signal, which draws the slope b toward β₀: the causal effect is β = β₀ + (b − β₀) / w.

The common part may also differ in sign between instruments. Of all such patterns only the one of
the fitted direct effects carries weight, so it alone is added, in place of `a` in the last term.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from teamiv.estimators.classical.many_teams import linear_estimates
from teamiv.estimators.data import ONE, D, IVData
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.jit import helper, kernel

PRIOR_POWER = 3
"""The prior on β is (s₀² + (β − β₀)² Ω_dd) to minus this power: extreme confounding is unlikely."""
MIXED_SIGNS = 0.3
"""The prior odds that the common part differs in sign; its share of plus signs is uniform."""
LEAST_SIGNAL = 0.25
_SLOPE_STEPS = np.linspace(-3.6, 3.6, 9)  # in SEs around the team's 2SLS estimate
_TAU_STEPS = np.linspace(-0.5, 0, 7)  # τ = s₀ n to these powers


class Scores(NamedTuple):
    """One value for each team, on the standardized scale."""

    log_weight: Floats
    beta: Floats
    """2SLS."""
    se: Floats
    centre: Floats
    """The posterior mean of β given the team."""
    spread: Floats


class Evidence:
    def __init__(self, data: IVData) -> None:
        self.data = data
        form = data.least_squares
        omega = form.unexplained / form.df
        self.omega_dd = max(omega[0, 0], np.finfo(float).eps)
        self.beta_0 = omega[0, 1] / self.omega_dd
        self.s_0 = math.sqrt(max(omega[1, 1] - self.beta_0 * omega[0, 1], 0))
        self._gram = np.ascontiguousarray(data.gram[:D, :D])
        self._cross = np.ascontiguousarray(data.gram[:D, D:ONE])
        self._explained = self._cross.T @ form.slopes
        f = self._explained[0, 0] / data.L / self.omega_dd
        self.signal = 1 - 1 / max(f, 1 / (1 - LEAST_SIGNAL))
        self._tau = self.s_0 * float(data.n) ** _TAU_STEPS
        self._mu = np.append(0, self._tau[2::2])

    def score(self, teams: Mask) -> Scores:
        """Average the density over τ, μ and b, and give every team size the same prior."""
        beta, se, _ = linear_estimates(self.data, teams)
        slopes = beta[:, None] + se[:, None] * _SLOPE_STEPS
        confounding = np.square(slopes - self.beta_0) * self.omega_dd / self.signal
        log_density = _log_densities(
            self._gram,
            self._cross,
            self._explained,
            teams,
            slopes,
            self.s_0**2 + confounding,
            self._tau,
            self._mu,
        ) - PRIOR_POWER * np.log(self.s_0**2 + confounding / self.signal)
        peak = log_density.max(axis=1)
        density = np.exp(log_density - peak[:, None])
        mass, size = density.sum(axis=1), teams.sum(axis=1)
        log_weight = peak + np.log(mass * se) + betaln(size + 1, self.data.L - size + 1)
        centre = self.beta_0 + ((density * slopes).sum(axis=1) / mass - self.beta_0) / self.signal
        log_weight[np.isnan(log_weight)] = -np.inf  # a team that does not move d
        return Scores(log_weight, beta, se, centre, se / self.signal)


@helper
def _log_density(
    k: int, rotated: Floats, slope: float, variance: float, tau: Floats, mu: Floats, mixed: float
) -> float:
    """Of the k fitted direct effects, summed over τ, μ and the two patterns of signs.

    The rows of `rotated` are the eigenvalues, then d, y and the patterns in the eigenbasis.
    """
    least, mass = np.inf, 0.0  # the sum is mass · exp(−least / 2)
    for t in tau:
        log_det, det, rr = 0.0, 1.0, 0.0
        r_same, same_same, r_signed, signed_signed = 0.0, 0.0, 0.0, 0.0
        for e in range(k):
            total = variance + t * t * rotated[0, e]
            precision, r = 1 / total, rotated[2, e] - slope * rotated[1, e]
            rr += r * r * precision
            r_same += r * rotated[3, e] * precision
            same_same += rotated[3, e] ** 2 * precision
            r_signed += r * rotated[4, e] * precision
            signed_signed += rotated[4, e] ** 2 * precision
            det *= total / variance
            if det > 1e200:
                log_det, det = log_det + np.log(det), 1.0
        log_det += np.log(det)
        for prior, along, length in ((1.0, r_same, same_same), (mixed, r_signed, signed_signed)):
            for m in mu:
                if prior == 0 or (m == 0 and prior != 1):
                    continue
                widening = 1 + m * m * length
                deviance = log_det + rr - (m * along) ** 2 / widening
                if deviance < least:
                    least, mass = deviance, mass * np.exp((deviance - least) / 2)
                mass += prior * np.exp((least - deviance) / 2) / np.sqrt(widening)
    return np.log(mass) - least / 2


@kernel("f8[:, ::1], f8[:, ::1], f8[:, ::1], b1[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1]")
def _log_densities(
    gram: Floats,
    cross: Floats,
    explained: Floats,
    teams: Mask,
    slopes: Floats,
    variances: Floats,
    tau: Floats,
    mu: Floats,
) -> Floats:
    """Teams by slopes: the log density, up to a constant.

    It splits into the team's own misfit and the density of the others' fitted direct effects,
    whose covariance σ²(Z_AᵀZ_A)⁻¹ + τ²I + μ²aaᵀ is diagonal plus rank one in one eigenbasis.
    """
    L, steps = len(gram), slopes.shape[1]
    out = np.empty(slopes.shape)
    outside = np.empty(L, np.int64)
    for t in range(len(teams)):
        k = 0
        for j in range(L):
            if not teams[t, j]:
                outside[k] = j
                k += 1
        block = np.ones((max(k, 1), max(k, 1)))
        for a in range(k):
            for b in range(k):
                block[a, b] = gram[outside[a], outside[b]]
        values, vectors = np.linalg.eigh(block)
        rotated, roots = np.zeros((5, k)), np.sqrt(values)
        dd, dy, yy = explained[0, 0], explained[0, 1], explained[1, 1]
        for e in range(k):  # to coordinates in which the fitted effects have variance σ²
            on_d = on_y = 0.0
            for a in range(k):
                on_d += vectors[a, e] * cross[outside[a], 0] / roots[e]
                on_y += vectors[a, e] * cross[outside[a], 1] / roots[e]
            rotated[0, e], rotated[1, e], rotated[2, e] = values[e], on_d, on_y
            dd, dy, yy = dd - on_d**2, dy - on_d * on_y, yy - on_y**2
        plus = 0
        for a in range(k):
            fitted = 0.0
            for e in range(k):
                rest = rotated[2, e] - slopes[t, steps // 2] * rotated[1, e]
                fitted += vectors[a, e] * rest / roots[e]
            plus += fitted > 0
            for e in range(k):
                rotated[3, e] += vectors[a, e] * roots[e]
                rotated[4, e] += vectors[a, e] * roots[e] * (1 if fitted > 0 else -1)
        pattern = math.exp(math.lgamma(plus + 1) + math.lgamma(k - plus + 1) - math.lgamma(k + 2))
        mixed = 2 * MIXED_SIGNS * pattern if 0 < plus < k else 0.0

        for i in range(steps):
            slope, variance = slopes[t, i], variances[t, i]
            misfit = (yy - 2 * slope * dy + slope * slope * dd) / variance
            out[t, i] = _log_density(k, rotated, slope, variance, tau, mu, mixed)
            out[t, i] -= (misfit + L * np.log(variance)) / 2
    return out
