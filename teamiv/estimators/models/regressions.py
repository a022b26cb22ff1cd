"""The regressions that need the rows themselves, for any number of exposures.

Effects are standardized: a log odds or log hazard ratio per SD is divided by `y_unit`, so that
the units which convert a linear fit convert these too.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from teamiv.estimators.models.design import Covariates, Design
from teamiv.estimators.models.linear import LeastSquares
from teamiv.estimators.models.newton import Maximum
from teamiv.estimators.models.reduced_form import ReducedForm
from teamiv.estimators.models.variance import pieces, sandwich, score_sandwich
from teamiv.estimators.numerics.arrays import Floats, Mask, Selection
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.numerics.standardized import Standardized
from teamiv.estimators.numerics.threads import parallel_map
from teamiv.estimators.result import NoFit
from teamiv.findings import Finding, remark, warning

_T = TypeVar("_T")
_EVENTS_PER_COLUMN = 10
_UNKNOWN = 1e8  # the variance of an effect that has no finite estimate, over the others'
_MANY_SET_ASIDE = 0.1  # of the people: more than a small clinic, so the covariate may be at fault
_AT_ONCE = 16  # columns of scores, each of which takes several arrays of length n


class Inclusion(NamedTuple):
    """Two-stage residual inclusion."""

    beta: Floats
    theta: Floats
    """The coefficients of the first-stage residuals."""
    alpha: Floats
    covariance: Floats
    """Of β, then θ."""
    findings: list[Finding]


@dataclass(frozen=True)
class Regressions:
    """Each is made once, however many methods ask for it."""

    X: Standardized
    """[Z, exposures, y]"""
    names: list[str]
    least_squares: LeastSquares
    design: Design
    covariates: Covariates | None
    """None for a continuous outcome."""
    y_unit: float
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def reduced_form(self, robust: bool) -> ReducedForm:
        """With the model's own covariance, or if `robust` the sandwich."""
        return self.once(robust, self._robust_form if robust else self._model_form)

    def inclusion(self, valid: Mask) -> Inclusion:
        """The fit on [exposures, their residuals, the invalid instruments, covariates]."""
        return self.once(valid.tobytes(), lambda: self._include(valid))

    def observational(self) -> tuple[Floats, Floats, list[Finding]]:
        """The logistic or Cox fit on the exposures and covariates: β, its covariance, findings."""
        L, k = self._shape
        none = np.zeros(L, bool)
        columns = self._columns(self._exposures, none)
        fit = self._fit(columns, k, none)
        covariance = fit.covariance[:k, :k]
        if self.design.sandwich:
            covariance = self._sandwich(fit.likelihood.scores(columns @ fit.covariance[:, :k]))
        beta, findings = fit.coefficients[:k] / self.y_unit, self._findings(fit, k, none)
        return beta, covariance / self.y_unit**2, findings

    @property
    def estimable(self) -> Mask:
        """Which instruments have a finite effect on the outcome in the reduced form."""
        L, k = self._shape
        return np.ones(L, bool) if self.design.model is None else self._full_fit().finite[k : k + L]

    def findings(self) -> list[Finding]:
        """What a reader must know of the reduced form."""
        L, k = self._shape
        if self.design.model is None:
            return self.design.findings
        return self._findings(self._full_fit(), k, np.ones(L, bool))

    def linear_sandwich(self) -> ReducedForm:
        """The linear model's reduced form with its sandwich, whatever the type of outcome."""
        return self.once("linear sandwich", self._linear_sandwich)

    def slope_covariance(self, residuals: Floats) -> Floats:
        """The blocks of the sandwich of Z's slopes, given residuals as weights on X's columns."""
        X, inverse = self.X, self.least_squares.inverse
        middle = score_sandwich(X.take, X.times(residuals), self.design.clusters, X.threads)
        return inverse @ middle[..., : len(inverse), : len(inverse)] @ inverse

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
    def n(self) -> int:
        return self.X.n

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
        return self.least_squares.residuals[:, :-1]

    def _sandwich(self, influence: Floats) -> Floats:
        return sandwich(influence.__getitem__, self.n, self.design.clusters)

    def _columns(self, weights: Floats, instruments: Mask) -> Floats:
        """[these combinations of the exposures and their residuals, instruments, covariates]."""
        assert self.covariates is not None
        chosen, nuisance = np.flatnonzero(instruments), self.design.nuisance(self.covariates.basis)
        if not len(chosen):
            return np.hstack([self.X.times(weights), nuisance])
        columns = np.empty((self.n, weights.shape[1] + len(chosen) + nuisance.shape[1]))

        def fill(rows: slice) -> None:
            block = self.X.take(rows)
            np.concatenate(
                [block @ weights, block.take(chosen, axis=1), nuisance[rows]], 1, out=columns[rows]
            )

        list(parallel_map(fill, list(pieces(self.n)), self.X.threads))
        return columns

    def _fit(self, columns: Floats, leading: int, instruments: Mask) -> Maximum:
        """The `leading` columns, those of the exposures, must get finite coefficients.

        And someone without the event must remain, or a Cox model would compare only the cases.
        """
        assert self.covariates is not None and self.design.model is not None
        fit, well = self.design.fit(columns), self.design.model.event == 0
        if fit.finite[:leading].all() and not (well.any() and fit.set_aside[well].all()):
            return fit
        labels = ["the exposure"] * leading
        labels += [f"instrument {self.names[j]!r}" for j in np.flatnonzero(instruments)]
        sizes = np.abs(fit.coefficients[: len(labels)]).tolist()
        slopes = fit.coefficients[len(labels) :, None][: self.covariates.basis.shape[1]]
        for name in self.covariates.behind(slopes)[:1]:
            labels.append(f"the covariate {name!r}")
            sizes.append(np.linalg.norm(slopes))
        ranked = sorted(zip(sizes, labels, strict=True), reverse=True)
        raise separated(label for size, label in ranked if size >= 0.2 * max(sizes))

    def _findings(self, fit: Maximum, leading: int, instruments: Mask) -> list[Finding]:
        """Those of the design, then whom and what the fit left out, and whether events are few."""
        assert self.covariates is not None and self.design.model is not None
        findings, chosen = self.design.findings, np.flatnonzero(instruments)
        basis = self.covariates.basis
        if not fit.finite.all() and basis.shape[1]:
            alone = self.once("covariates", lambda: self.design.fit(self.design.nuisance(basis)))
            if names := self.covariates.behind(alone.unbounded[: basis.shape[1]]):
                kind = warning if alone.set_aside.mean() > _MANY_SET_ASIDE else remark
                findings.append(kind("separating_covariates", covariates=names))
        if lost := [self.names[j] for j in chosen[~fit.finite[leading:][: len(chosen)]]]:
            findings.append(remark("separating_instruments", variants=lost))
        width = leading + len(chosen) + basis.shape[1]
        if self.design.model.informative < _EVENTS_PER_COLUMN * width:
            findings.append(warning("few_events", columns=width))
        return findings

    def _full_fit(self) -> Maximum:
        """On [residuals, Z, covariates]."""
        (L, k), residuals = self._shape, self._residuals
        everyone = np.ones(L, bool)
        self._require_residuals()
        return self.once(None, lambda: self._fit(self._columns(residuals, everyone), k, everyone))

    def _require_residuals(self) -> None:
        if np.linalg.eigvalsh(self.least_squares.unexplained[:-1, :-1])[0] < DEPENDENT * self.n:
            raise NoFit(
                "exact_fit",
                "The instruments and covariates determine the exposure, so its first stage leaves "
                "no residual. Give the measured exposure, not a genetic score.",
            )

    def _model_form(self) -> ReducedForm:
        form, (L, k) = self.least_squares.reduced_form(), self._shape
        if self.design.model is None:
            return form
        fit = self._full_fit()
        effects = fit.coefficients / self.y_unit
        form.covariance[k, k] = fit.covariance[k : k + L, k : k + L] / self.y_unit**2
        Gamma = np.where(self.estimable, effects[k : k + L], form.gamma @ effects[:k])
        return ReducedForm(form.gamma, Gamma, effects[:k], self._uninformed(form.covariance))

    def _uninformed(self, covariance: Floats) -> Floats:
        """With so large a variance for each effect that is not finite, that it gets no weight."""
        if len(lost := np.flatnonzero(~self.estimable)):
            largest = covariance[-1, -1].diagonal().max()
            covariance[-1, :, lost] = covariance[:, -1, :, lost] = 0
            covariance[-1, -1, lost, lost] = _UNKNOWN * largest
        return covariance

    def _linear_sandwich(self) -> ReducedForm:
        form = self.least_squares
        beyond = form.residuals @ np.append(-form.beta_0, 1)
        covariance = self.slope_covariance(np.column_stack([self._residuals, beyond]))
        return replace(form.reduced_form(), covariance=covariance)

    def _robust_form(self) -> ReducedForm:
        L, k = self._shape
        self.design.require_clusters(L)
        if self.design.model is None:
            return self.linear_sandwich()
        form, v = self.reduced_form(False), self.X.times(self._residuals)
        of_outcome = self._influence_on_outcome_model()

        def scores(rows: Selection) -> Floats:
            Z = self.X.take(rows)[:, :L]
            return np.hstack([*(Z * e[:, None] for e in v[rows].T), of_outcome[rows]])

        joint = sandwich(scores, self.n, self.design.clusters, self.X.threads)
        blocks = np.ascontiguousarray(joint.reshape(k + 1, L, k + 1, L).swapaxes(1, 2))
        blocks[:k] = self.least_squares.inverse @ blocks[:k]
        blocks[:, :k] = blocks[:, :k] @ self.least_squares.inverse
        return replace(form, covariance=self._uninformed(blocks))

    def _influence_on_outcome_model(self) -> Floats:
        """Each row's, on Γ̂ − γ̂β₀."""
        L, k = self._shape
        fit, columns = self._full_fit(), self._columns(self._residuals, np.ones(L, bool))
        inverse = fit.covariance[:, k : k + L] / self.y_unit
        influence = columns[:, :L]  # overwritten, as it is as large as Z
        for rows in pieces(self.n):
            influence[rows] = columns[rows] @ inverse
        for some in np.array_split(influence, -(-L // _AT_ONCE), axis=1):
            some[:] = fit.likelihood.scores(some.copy())
        return influence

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
        columns = self._columns(np.hstack([self._exposures, residuals]), ~valid)
        fit = self._fit(columns, 2 * k, ~valid)
        inverse, theta = fit.covariance[:, : 2 * k], fit.coefficients[k : 2 * k]
        directions = columns @ inverse
        per_row = np.column_stack([fit.likelihood.curvature(directions), fit.likelihood.residual])
        totals = self.least_squares.inverse @ self.X.products(per_row)[:L]

        influence, v = fit.likelihood.scores(directions), columns[:, k : 2 * k]
        moved = self.X.times(np.pad(totals, [(0, k + 1), (0, 0)]))
        influence += moved[:, :-1] * (v @ theta)[:, None] - moved[:, -1:] * (v @ inverse[k : 2 * k])
        effects, alpha = np.where(fit.finite, fit.coefficients, np.nan) / self.y_unit, np.zeros(L)
        alpha[~valid] = effects[2 * k :][: L - valid.sum()]
        covariance = self._sandwich(influence) / self.y_unit**2
        findings = self._findings(fit, 2 * k, ~valid)
        return Inclusion(effects[:k], effects[k : 2 * k], alpha, covariance, findings)


def separated(culprits: Iterable[str]) -> NoFit:
    return NoFit(
        "separated",
        f"The outcome is separated by {' and '.join(list(dict.fromkeys(culprits))[:3])}: it is "
        "predicted perfectly, so the exposure's effect has no finite estimate. Check that the "
        "outcome was not defined from that column, or leave the column out.",
    )
