"""Outcomes drawn from a known model, on the observed exposure, genotypes and covariates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from teamiv.analysis.fitting import Fitting, Outcome
from teamiv.config import FitSettings, SemiSynthetic
from teamiv.errors import InputError
from teamiv.estimators.classical.two_stage import tsls
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.registry import for_outcome
from teamiv.studies.compare import accuracy, compare, tally
from teamiv.studies.events import draw_binary, draw_survival
from teamiv.studies.streams import stream

# The paper's α = 30 and β = 2, freed of units by its σ = 195.1 and exposure SD of 31.5.
ALPHA_PER_SIGMA = 0.154
BETA_PER_SIGMA = 0.32
INVALID_SHARE = 5 / 8


_LATENT_SD = {"binary": math.pi / math.sqrt(3), "survival": math.pi / math.sqrt(6)}
"""The SD of the noise that a logistic or a Cox model implies, which stands for σ."""


@dataclass(frozen=True)
class OutcomeModel:
    """y = dβ + Cθ + Zα + ε, with Z standardized and ε ~ N(0, σ²).

    The paper takes θ from least squares. Every method partials C out, so no θ can reach a result.
    For a binary or survival outcome, dβ + Zα is the linear predictor of a logistic or Cox model.
    """

    beta: float
    alpha: float
    sigma: float
    n_invalid: int
    signal: Floats
    """dβ + Zα, with the covariates partialled out."""
    background: Floats | None
    """The SD of each instrument's further direct effect, per allele."""

    @classmethod
    def calibrated(cls, fitting: Fitting, settings: SemiSynthetic) -> Self:
        sample, kind = fitting.linear, fitting.sample.outcome_type
        s = _n_invalid(settings, len(sample.variants))
        sigma = _LATENT_SD.get(kind, settings.sigma)
        if sigma is None and fitting.refusal:
            sigma = math.nan
        elif sigma is None:
            observed = tsls(sample.y, sample.d, sample.Z, absorbed=sample.absorbed).beta
            # Taking out each family's mean takes a degree of freedom: half of all, for pairs.
            lost = 1 + (0 if sample.families is None else sample.absorbed)
            sigma = float(np.std(sample.y - observed * sample.d, ddof=lost))
        beta = (
            BETA_PER_SIGMA * sigma / sample.exposure_sd if settings.beta is None else settings.beta
        )
        alpha = ALPHA_PER_SIGMA * sigma if settings.alpha is None else settings.alpha
        per_allele = alpha / sample.dosages[:, :s].std(axis=0, ddof=1, dtype=float)
        signal = beta * sample.d + sample.Z[:, :s] @ per_allele
        background = None
        if settings.background:
            share = fitting.sample.outcome.mean()
            information = {"binary": share * (1 - share), "survival": share}.get(kind, sigma**-2)
            squares = np.einsum("ij,ij->j", sample.Z, sample.Z)
            background = settings.background / np.sqrt(max(information, 1e-300) * squares)
        return cls(beta, alpha, sigma, s if alpha else 0, signal, background)

    def draw(self, fitting: Fitting, rng: Generator) -> Outcome:
        signal, sample = self.signal, fitting.sample
        if self.background is not None:
            signal = signal + fitting.linear.Z @ rng.normal(0, self.background)
        if fitting.is_linear:
            return Outcome(
                signal + fitting.linear.residualize(rng.normal(0, self.sigma, len(signal)))
            )
        draw = draw_binary if sample.outcome_type == "binary" else draw_survival
        return draw(sample, signal, rng)


def _n_invalid(settings: SemiSynthetic, L: int) -> int:
    if settings.n_invalid is None:
        return max(min(int(INVALID_SHARE * L + 0.5), L - 2), 0)
    if settings.n_invalid > max(L - 2, 0):
        raise InputError(
            f"semi_synthetic.n_invalid is {settings.n_invalid}, but two of the {L} instruments "
            f"must stay valid; set it to {max(L - 2, 0)} or less"
        )
    return settings.n_invalid


def replicate(
    fitting: Fitting,
    model: OutcomeModel,
    settings: SemiSynthetic,
    fit: FitSettings,
    seed: int,
    replication: int,
    threads: int = 1,
) -> Iterator[dict[str, Any]]:
    rng = stream(seed, "semi_synthetic", replication)
    data = fitting.refusal or fitting.data(
        model.draw(fitting, rng), folds=fit.folds, seed=rng, threads=threads
    )
    truth = {
        "true_beta": model.beta,
        "alpha": model.alpha,
        "sigma": model.sigma,
        "n_invalid": model.n_invalid,
    }
    methods = for_outcome(settings.methods, fitting.sample.outcome_type)
    valid = np.arange(len(fitting.sample.variants)) >= model.n_invalid
    for row in compare(
        data, methods, fit, valid, model.beta, seed=replication, weights=fitting.weights
    ):
        yield {"replication": replication, **row, **truth}


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, with the classification counts pooled over replications."""
    truth = rows[["true_beta", "alpha", "sigma", "n_invalid"]].head(1).to_dict("records")[0]
    return pd.DataFrame(
        {"method": method, **tally(fits), **accuracy(fits, truth["true_beta"]), **truth}
        for method, fits in rows.groupby("method", sort=False)
    )
