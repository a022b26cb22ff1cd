"""The two thresholds of TSHT, from which searching and sampling also start."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from teamiv.estimators.data import IVData
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import NoFit


@dataclass(frozen=True)
class Voters:
    """Some instruments' joint slopes γ̂ and Γ̂, recoded to raise d and ordered by strength.

    S(b) = V_Γ − 2bC + b²V_γ is the covariance of Γ̂ − bγ̂.
    """

    form: ReducedForm
    columns: Ints
    """Their places in Z."""
    threshold: float
    """T = √(ln n), in SEs."""

    @classmethod
    def relevant(cls, data: IVData, sandwich: bool) -> Self:
        """Those whose effect on d is over T standard errors."""
        require_noise(data)
        form = data.regressions.reduced_form(sandwich or data.design.sandwich)
        gamma, threshold = form.gamma[:, 0], math.sqrt(math.log(data.n))
        strength = np.abs(gamma) / np.sqrt(form.covariance[0, 0].diagonal())
        order = np.argsort(-strength, kind="stable")
        columns = order[(strength[order] > threshold) & data.regressions.estimable[order]]
        if not len(columns):
            message = f"No instrument's effect on the exposure exceeds {threshold:.1f} SEs."
            raise NoFit("no_relevant_instrument", message)
        return cls(form.of_instruments(columns, np.sign(gamma[columns])), columns, threshold)

    def only(self, members: Ints) -> Self:
        return type(self)(self.form.of_instruments(members), self.columns[members], self.threshold)

    @property
    def gamma(self) -> Floats:
        return self.form.gamma[:, 0]

    @property
    def ratios(self) -> Floats:
        return self.form.Gamma / self.gamma

    def polynomial(self) -> Floats:
        """V_Γ, C and V_γ, with C made symmetric."""
        (of_gamma, cross), (_, of_rest) = self.form.covariance
        beta_0, cross = self.form.beta_0[0], (cross + cross.T) / 2
        mixed = cross + beta_0 * of_gamma
        return np.array([of_rest + beta_0 * (cross + mixed), mixed, of_gamma])

    def votes(self) -> Mask:
        """Whether j and k each find the other's misfit, at its own ratio, within T SEs of zero."""
        terms, b = self.polynomial(), self.ratios[:, None]
        diagonal = terms.diagonal(axis1=1, axis2=2)
        a = self.gamma / self.gamma[:, None]
        of_k, of_j = quadratic(diagonal, b), quadratic(diagonal[..., None], b)
        variance = of_k + a**2 * of_j - 2 * a * quadratic(terms, b)
        accepts = np.square(self.form.Gamma - b * self.gamma) <= self.threshold**2 * variance
        return (accepts & accepts.T) | np.eye(len(b), dtype=bool)

    def mask(self, data: IVData) -> Mask:
        """Over all of Z's columns."""
        return np.isin(np.arange(data.L), self.columns)


def adaptation(data: IVData) -> str:
    """Both methods were published for a linear outcome."""
    return "" if data.outcome_type == "continuous" else f"on a {data.outcome_type} outcome"


def quadratic(terms: Floats, b: Floats) -> Floats:
    """S(b), from entries of V_Γ, C and V_γ."""
    return terms[0] - 2 * b * terms[1] + b**2 * terms[2]


def require_noise(data: IVData) -> None:
    """Thresholds in SEs mean nothing where the SEs are rounding error."""
    if not np.linalg.eigvalsh(data.least_squares.unexplained)[0] > DEPENDENT * data.n:
        raise NoFit(
            "exact_fit",
            "The instruments determine the exposure, or with it the outcome, and leave no error. "
            "Check that neither was computed from the other columns.",
        )
