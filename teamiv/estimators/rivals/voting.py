"""The two thresholds of TSHT, from which searching and sampling also start."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.reduced_form import ReducedForm
from teamiv.estimators.result import NoFit
from teamiv.estimators.rivals.common import require_noise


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
        form = data.robust_reduced_form if sandwich else data.reduced_form
        gamma, threshold = form.gamma[:, 0], math.sqrt(math.log(data.n))
        strength = np.abs(gamma) / np.sqrt(form.covariance[0, 0].diagonal())
        order = np.argsort(-strength, kind="stable")
        columns = order[strength[order] > threshold]
        if not len(columns):
            message = f"No instrument's effect on the exposure exceeds {threshold:.1f} SEs."
            raise NoFit("no_relevant_instrument", message)
        return cls(_part(form, columns, np.sign(gamma[columns])), columns, threshold)

    def only(self, members: Ints) -> Self:
        form = _part(self.form, members, np.ones(len(members)))
        return type(self)(form, self.columns[members], self.threshold)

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
        own = terms.diagonal(axis1=1, axis2=2)
        a = self.gamma / self.gamma[:, None]
        variance = (
            quadratic(own, b) + a**2 * quadratic(own[..., None], b) - 2 * a * quadratic(terms, b)
        )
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


def _part(form: ReducedForm, members: Ints, signs: Floats) -> ReducedForm:
    covariance = form.covariance[:, :, members[:, None], members] * np.outer(signs, signs)
    gamma, Gamma = form.gamma[members] * signs[:, None], form.Gamma[members] * signs
    return ReducedForm(gamma, Gamma, form.beta_0, covariance)
