"""The fits that need the rows themselves, for one exposure or several.

Effects are standardized: a log odds or log hazard ratio per SD is divided by `y_unit`, so that
the units which convert a linear fit convert these too.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.outcomes.linear import LeastSquares
from teamiv.estimators.outcomes.newton import Maximum
from teamiv.estimators.reduced_form import ReducedForm
from teamiv.estimators.result import NoFit
from teamiv.estimators.setting import Setting
from teamiv.estimators.variance import Influence, Selection, pieces, sandwich

_T = TypeVar("_T")
_EVENTS_PER_COLUMN = 10
_AT_ONCE = 16  # columns of scores, each of which takes several arrays of length n


class Inclusion(NamedTuple):
    """Two-stage residual inclusion."""

    beta: Floats
    theta: Floats
    """The coefficients of the first-stage residuals."""
    alpha: Floats
    covariance: Floats
    """Of β, then θ."""


@dataclass(frozen=True)
class Stages:
    take: Callable[[Selection], Floats]
    """These rows of the standardized [Z, exposures, y]."""
    n: int
    names: list[str]
    least_squares: LeastSquares
    setting: Setting
    basis: Floats | None
    """Orthonormal columns that span the covariates, where the outcome model needs them."""
    y_unit: float
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def reduced_form(self, robust: bool) -> ReducedForm:
        """With the model's own covariance, or if `robust` the sandwich."""
        return self.once(robust, self._robust_form if robust else self._model_form)

    def inclusion(self, valid: Mask) -> Inclusion:
        """The fit on [exposures, their residuals, the invalid instruments, covariates]."""
        return self.once(valid.tobytes(), lambda: self._include(valid))

    def observational(self) -> tuple[Floats, Floats]:
        """The logistic or Cox fit on the exposures and covariates: β and its covariance."""
        L, k = self._shape
        design, labels = self._design(self._exposures, np.zeros(L, bool))
        fit = self.setting.fit(design, labels)
        covariance = fit.covariance[:k, :k]
        if self.setting.sandwich:
            covariance = self._sandwich(fit.likelihood.scores(design @ fit.covariance[:, :k]))
        return fit.coefficients[:k] / self.y_unit, covariance / self.y_unit**2

    def caution(self, valid: Mask | None = None) -> str:
        """A sentence if events are few for the reduced form, or given `valid` for 2SRI."""
        if self.setting.model is None or self.basis is None:
            return ""
        L, k = self._shape
        columns = (L + k if valid is None else (~valid).sum() + 2 * k) + self.basis.shape[1]
        if self.setting.model.informative >= _EVENTS_PER_COLUMN * columns:
            return ""
        return (
            f"The outcome model has {columns:,} columns for only "
            f"{self.setting.model.informative:,} people with "
            f"{'an event' if self.setting.outcome_type == 'survival' else 'the rarer outcome'}, "
            "which biases its log ratios away from zero."
        )

    def influence(self) -> Influence:
        """On γ̂ of each exposure and on Γ̂ − γ̂β₀, side by side as in `ReducedForm.covariance`."""
        (L, k), form = self._shape, self.least_squares
        weights = self._residuals
        if self.setting.model is None:
            beyond = np.append(-form.beta_0, 1)
            weights = np.column_stack([weights, np.append(-form.slopes @ beyond, beyond)])
            of_outcome = np.empty((self.n, 0))
        else:
            fit, (design, _) = self._full_fit(), self._design(weights, np.ones(L, bool))
            inverse = fit.covariance[:, k : k + L] / self.y_unit
            of_outcome = design[:, :L]  # overwritten, as it is as large as Z
            for rows in pieces(self.n):
                of_outcome[rows] = design[rows] @ inverse
            for some in np.array_split(of_outcome, -(-L // _AT_ONCE), axis=1):
                some[:] = fit.likelihood.scores(some.copy())

        def influence(rows: Selection) -> Floats:
            block = self.take(rows)
            leverage = block[:, :L] @ form.inverse
            return np.hstack(
                [*(leverage * e[:, None] for e in (block @ weights).T), of_outcome[rows]]
            )

        return influence

    def once(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Several methods ask for the same fit, and a failure costs more than a success."""
        if key not in self._kept:
            try:
                self._kept[key] = compute()
            except NoFit as failure:
                self._kept[key] = NoFit(failure.status, failure.message)  # without its frames
        kept = self._kept[key]
        if isinstance(kept, NoFit):
            raise NoFit(kept.status, kept.message)
        return kept

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.names), self.least_squares.slopes.shape[1] - 1

    @property
    def _exposures(self) -> Floats:
        """As weights on [Z, exposures, y]."""
        L, k = self._shape
        return np.eye(L + k + 1, k, -L)

    @property
    def _residuals(self) -> Floats:
        """The first stage's, as weights on [Z, exposures, y]."""
        weights = self._exposures
        weights[: len(self.names)] = -self.least_squares.slopes[:, :-1]
        return weights

    def _sandwich(self, influence: Floats) -> Floats:
        return sandwich(influence.__getitem__, self.n, self.setting.clusters)

    def _design(self, weights: Floats, instruments: Mask) -> tuple[Floats, list[str]]:
        """[these combinations, these instruments, covariates], and labels for the first two."""
        assert self.basis is not None
        chosen, nuisance = np.flatnonzero(instruments), self.setting.nuisance(self.basis)
        labels = ["the exposure"] * weights.shape[1]
        labels += [f"instrument {self.names[j]!r}" for j in chosen]
        design = np.empty((self.n, len(labels) + nuisance.shape[1]))
        for rows in pieces(self.n):
            block = self.take(rows)
            np.concatenate(
                [block @ weights, block.take(chosen, axis=1), nuisance[rows]], 1, out=design[rows]
            )
        return design, labels

    def _full_fit(self) -> Maximum:
        """On [residuals, Z, covariates]."""
        everyone = np.ones(len(self.names), bool)
        self._require_residuals()
        return self.once(None, lambda: self.setting.fit(*self._design(self._residuals, everyone)))

    def _require_residuals(self) -> None:
        if np.linalg.eigvalsh(self.least_squares.unexplained[:-1, :-1])[0] < DEPENDENT * self.n:
            raise NoFit(
                "exact_fit",
                "The instruments and covariates determine the exposure, so its first stage leaves "
                "no residual. Give the measured exposure, not a genetic score.",
            )

    def _model_form(self) -> ReducedForm:
        form, (L, k) = self.least_squares.reduced_form(), self._shape
        if self.setting.model is None:
            return form
        fit = self._full_fit()
        effects = fit.coefficients / self.y_unit
        form.covariance[k, k] = fit.covariance[k : k + L, k : k + L] / self.y_unit**2
        return ReducedForm(form.gamma, effects[k : k + L], effects[:k], form.covariance)

    def _robust_form(self) -> ReducedForm:
        L, k = self._shape
        self.setting.require_clusters(L)
        form = self.reduced_form(False)
        joint = sandwich(self.influence(), self.n, self.setting.clusters)
        blocks = np.ascontiguousarray(joint.reshape(k + 1, L, k + 1, L).swapaxes(1, 2))
        return ReducedForm(form.gamma, form.Gamma, form.beta_0, blocks)

    def _include(self, valid: Mask) -> Inclusion:
        """The variance is the sandwich over both stages' equations.

        A row's influence is H⁻¹[Uᵢ + Σₑ Gₑ (ZᵀZ)⁻¹ Zᵢ vᵢₑ], Gₑ being the derivative of the
        total score in exposure e's first-stage coefficients. The covariates' share of G drops out,
        as they are in both stages.
        """
        (L, k), residuals = self._shape, self._residuals
        self._require_residuals()
        explained = self.least_squares.explained(valid[None])[0, :k, :k]
        if np.linalg.eigvalsh(explained)[0] < 10 * DEPENDENT * self.n:
            raise NoFit(
                "no_first_stage",
                "The instruments taken as valid do not move the exposure. Use stronger ones.",
            )
        design, labels = self._design(np.hstack([self._exposures, residuals]), ~valid)
        fit = self.setting.fit(design, labels)
        inverse, theta = fit.covariance[:, : 2 * k], fit.coefficients[k : 2 * k]
        directions = design @ inverse
        per_row = np.column_stack([fit.likelihood.curvature(directions), fit.likelihood.residual])
        totals = sum(self.take(rows)[:, :L].T @ per_row[rows] for rows in pieces(self.n))
        totals = self.least_squares.inverse @ totals

        influence = fit.likelihood.scores(directions)
        for rows in pieces(self.n):
            moved, v = self.take(rows)[:, :L] @ totals, design[rows, k : 2 * k]
            influence[rows] += moved[:, :-1] * (v @ theta)[:, None]
            influence[rows] -= moved[:, -1:] * (v @ inverse[k : 2 * k])
        effects, alpha = fit.coefficients / self.y_unit, np.zeros(L)
        alpha[~valid] = effects[2 * k : len(labels)]
        covariance = self._sandwich(influence) / self.y_unit**2
        return Inclusion(effects[:k], effects[k : 2 * k], alpha, covariance)
