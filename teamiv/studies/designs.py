"""The paper's seven simulation designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from teamiv.estimators.numerics.arrays import Floats

BETA = 1.0
CORRELATION = 0.5


@dataclass(frozen=True)
class SimulationDesign:
    covariance: str = "independent"
    mixed_alpha: bool = False
    """Half of the direct effects are negative."""
    signed_gamma: bool = False
    """First-stage effects are ±U(0.03, 0.19), not U(0.08, 0.14)."""


DESIGNS = {
    "independent": SimulationDesign(),
    "ar1": SimulationDesign("ar1"),
    "compound": SimulationDesign("compound"),
    "mixed_alpha": SimulationDesign(mixed_alpha=True),
    "mixed_alpha_ar1": SimulationDesign("ar1", mixed_alpha=True),
    "signed_gamma": SimulationDesign(signed_gamma=True),
    "signed_gamma_ar1": SimulationDesign("ar1", signed_gamma=True),
}


class Cell(NamedTuple):
    design: str
    n_invalid: int
    direct_effect: float
    endogeneity: float


class Draw(NamedTuple):
    y: Floats
    d: Floats
    Z: Floats
    alpha: Floats
    gamma: Floats


def instrument_covariance(kind: str, L: int) -> Floats:
    lag = np.abs(np.subtract.outer(np.arange(L), np.arange(L)))
    return (
        CORRELATION
        ** {"independent": np.where(lag, np.inf, 0), "ar1": lag, "compound": lag > 0}[kind]
    )


def draw(rng: Generator, cell: Cell, n: int = 2000, L: int = 10) -> Draw:
    """y = dβ + Zα + ε and d = Zγ + ν, with unit-variance errors of correlation `endogeneity`."""
    design = DESIGNS[cell.design]
    if design.signed_gamma:
        gamma = rng.uniform(0.03, 0.19, L) * rng.choice([-1.0, 1.0], L)
    else:
        gamma = rng.uniform(0.08, 0.14, L)
    invalid = rng.permutation(L)[: cell.n_invalid]
    alpha = np.zeros(L)
    alpha[invalid] = cell.direct_effect
    if design.mixed_alpha:
        alpha[invalid[: cell.n_invalid // 2]] *= -1

    Z = (
        rng.standard_normal((n, L))
        @ np.linalg.cholesky(instrument_covariance(design.covariance, L)).T
    )
    nu, independent = rng.standard_normal((2, n))
    d = Z @ gamma + nu
    y = (
        BETA * d
        + Z @ alpha
        + cell.endogeneity * nu
        + np.sqrt(1 - cell.endogeneity**2) * independent
    )
    return Draw(y, d, Z, alpha, gamma)
