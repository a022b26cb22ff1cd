"""A sample as the checks see it: free of the covariates, with a score for each exposure."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import ndtri

from teamiv.analysis.fitting import Fitting
from teamiv.cohort.evidence.records import Evidence
from teamiv.cohort.projection import centred
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.dosages import Instruments


class Column(NamedTuple):
    """An exposure or the outcome."""

    name: str
    values: Floats
    """Free of the covariates; for survival, the martingale residuals."""
    to_liability: float
    """Turns a correlation with a two-valued trait into one with the liability beneath it."""


class Marginal(NamedTuple):
    """Each instrument's slope on one exposure, alone but for the covariates."""

    beta: Floats
    se: Floats

    @property
    def z(self) -> Floats:
        return self.beta / self.se


@dataclass(frozen=True, eq=False)
class Study:
    fitting: Fitting
    data: IVData
    settings: FitJob
    outcome_name: str = ""
    """Empty where the outcome must play no part."""
    whole: "Study | None" = None
    """For one of many outcomes, the study of the sample that they share."""
    kept: dict[str, Any] = field(default_factory=dict)
    """What a check found here, and needs again for each outcome."""

    @classmethod
    def without_outcome(cls, sample: Sample, settings: FitJob, threads: int = 1) -> Self | None:
        """None if the sample allows no fit."""
        fitting, folds = Fitting(sample, threads), min(settings.folds, len(sample.outcome))
        data = fitting.data(folds=folds, seed=settings.seed, threads=threads)
        return cls(fitting, data, settings) if isinstance(data, IVData) else None

    @property
    def sample(self) -> Sample:
        return self.fitting.sample

    @property
    def evidence(self) -> Evidence:
        return self.sample.evidence

    @property
    def outcomes_sharing(self) -> int:
        """How many outcomes share the error rate of a check that is made here."""
        return self.settings.outcome_count if self.evidence.is_part else 1

    @property
    def Z(self) -> Instruments:
        return self.fitting.instruments

    @property
    def clusters(self) -> Ints | None:
        return self.sample.clusters

    @property
    def free_rows(self) -> int:
        return self.data.n - self.fitting.linear.absorbed - 1

    @cached_property
    def exposures(self) -> list[Column]:
        values = self.fitting.linear.d.reshape(self.data.n, -1).T
        each = zip(self.sample.exposure_names, values, self.sample.exposures.T, strict=True)
        return [Column(name, column, to_liability(raw)) for name, column, raw in each]

    @cached_property
    def outcome(self) -> Column | None:
        if not self.outcome_name:
            return None
        values = self.data.rows.y - self.data.rows.y.mean()
        return Column(self.outcome_name, values, to_liability(self.sample.outcome))

    @cached_property
    def gram(self) -> Floats:
        """ZᵀZ"""
        return self._products(self.data.gram)[:, : self.data.L]

    @cached_property
    def with_exposures(self) -> Floats:
        """Zᵀd, instruments by exposures."""
        return self._products(self.data.gram)[:, self.data.L :]

    def solve(self, products: Floats) -> Floats:
        """(ZᵀZ)⁻¹ times these."""
        sd = self.data.scale[: self.data.L].reshape(-1, *[1] * (products.ndim - 1))
        return self.data.least_squares.inverse @ (products / sd) / sd

    def marginal(self, exposure: int) -> Marginal:
        squares, products = self.gram.diagonal(), self.with_exposures[:, exposure]
        total = np.square(self.exposures[exposure].values).sum()
        noise = (total - products**2 / squares).clip(1e-12 * total) / (self.free_rows - 1)
        return Marginal(products / squares, np.sqrt(noise / squares))

    def noise(self, exposure: int) -> float:
        """The exposure's variance given all the instruments."""
        form, sd = self.data.least_squares, self.data.scale[self.data.L + exposure]
        return float(max(form.unexplained[exposure, exposure] / form.df, 1e-12) * sd**2)

    @property
    def is_fitted(self) -> bool:
        """Whether the scores' weights come from the cohort, for want of a GWAS's."""
        return self.sample.weights is None and self.data.L > 1

    @cached_property
    def weights(self) -> Floats:
        """Instruments by exposures, with the signs that make each score raise its exposure."""
        if self.sample.weights is None:
            return self.solve(self.with_exposures)
        weights = np.nan_to_num(self.sample.weights[0])
        return weights * np.where((weights * self.with_exposures).sum(axis=0) < 0, -1, 1)

    @cached_property
    def scores(self) -> Floats:
        """People by exposures. Fitted weights come from the other folds, which a score must not
        have seen, or it would follow whatever the exposure follows."""
        if not self.is_fitted:
            return self.Z @ self.weights
        L, fold, each = self.data.L, self.data.rows.fold, []
        for own in self.data.grams:
            rest = self._products(self.data.gram - own)
            ridge = np.diag(1e-6 * self.gram.diagonal())  # one fold may hold all of the carriers
            each.append(cho_solve(cho_factor(rest[:, :L] + ridge), rest[:, L:]))
        every = (self.Z @ np.hstack(each)).reshape(len(fold), len(each), -1)
        return self.fitting.linear.residualize(every[np.arange(len(fold)), fold])

    def strength(self, exposure: int) -> float:
        """The correlation of an exposure, or of its liability, with its score."""
        column = self.exposures[exposure]
        return correlation(self.scores[:, exposure], column.values) * column.to_liability

    def partial(self, columns: Floats, known: Mask) -> tuple[Floats, int]:
        """Some people's rows without the covariates, and the degrees of freedom that are left."""
        families = self.fitting.linear.families
        if known.all():
            return self.fitting.linear.residualize(columns), self.free_rows
        families = None if families is None else np.unique(families[known], return_inverse=True)[1]
        rest, basis = centred(columns[known], families), self.sample.covariates[known]
        basis = centred(basis, families)
        slopes, _, rank, _ = np.linalg.lstsq(basis.T @ basis, basis.T @ rest, rcond=1e-10)
        absorbed = 1 if families is None else int(families.max()) + 1
        return rest - basis @ slopes, len(rest) - int(rank) - absorbed

    def _products(self, gram: Floats) -> Floats:
        """Zᵀ[Z, d] in the columns' own units."""
        L, scale = self.data.L, self.data.scale[: self.data.L + self.data.k]
        return gram[:L, : len(scale)] * np.outer(scale[:L], scale)


def correlation(a: Floats, b: Floats) -> float:
    """Of two centred columns; 0 if one is constant."""
    lengths = math.sqrt(float(a @ a) * float(b @ b))
    return float(a @ b) / lengths if lengths else 0.0


def to_liability(values: Floats) -> float:
    """1 unless they are two-valued."""
    highest = values == values.max()
    if highest.all() or not (highest | (values == values.min())).all():
        return 1.0
    return liability_factor(float(highest.mean()))


def liability_factor(share: float) -> float:
    """√(p(1 − p)) over the normal density at the threshold that a share p lies beyond."""
    return math.sqrt(share * (1 - share) * 2 * math.pi) * math.exp(ndtri(share) ** 2 / 2)
