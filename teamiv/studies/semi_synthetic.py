"""Outcomes drawn from a known model, on the observed exposure, genotypes and covariates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from teamiv.cohort.sample import Residualized
from teamiv.config import FitSettings, SemiSynthetic
from teamiv.errors import InputError
from teamiv.estimators.data import prepare
from teamiv.estimators.kclass import tsls
from teamiv.estimators.numerics.arrays import Floats
from teamiv.studies.compare import accuracy, compare, tally
from teamiv.studies.streams import stream

# The paper's α = 30 and β = 2, freed of units by its σ = 195.1 and exposure SD of 31.5.
ALPHA_PER_SIGMA = 0.154
BETA_PER_SIGMA = 0.32
INVALID_SHARE = 5 / 8


@dataclass(frozen=True)
class OutcomeModel:
    """y = dβ + Cθ + Zα + ε, with Z standardized and ε ~ N(0, σ²).

    The paper takes θ from least squares. Every method partials C out, so no θ can reach a result.
    """

    beta: float
    alpha: float
    sigma: float
    n_invalid: int
    signal: Floats
    """dβ + Zα, with the covariates partialled out."""

    @classmethod
    def calibrated(cls, sample: Residualized, settings: SemiSynthetic) -> Self:
        L = len(sample.variants)
        s = (
            min(int(INVALID_SHARE * L + 0.5), L - 2)
            if settings.n_invalid is None
            else settings.n_invalid
        )
        if s > L - 2:
            raise InputError(
                f"semi_synthetic.n_invalid is {s}, but two of the {L} instruments must stay "
                f"valid; set it to {L - 2} or less"
            )
        sigma = settings.sigma
        if sigma is None:
            observed = tsls(sample.y, sample.d, sample.Z, absorbed=sample.absorbed).beta
            sigma = float(np.std(sample.y - observed * sample.d, ddof=1))
        beta = (
            BETA_PER_SIGMA * sigma / sample.exposure_sd if settings.beta is None else settings.beta
        )
        alpha = ALPHA_PER_SIGMA * sigma if settings.alpha is None else settings.alpha
        per_allele = alpha / sample.dosages[:, :s].std(axis=0, ddof=1, dtype=float)
        return cls(
            beta, alpha, sigma, s if alpha else 0, beta * sample.d + sample.Z[:, :s] @ per_allele
        )

    def draw(self, sample: Residualized, rng: Generator) -> Floats:
        return self.signal + sample.residualize(rng.normal(0, self.sigma, len(self.signal)))


def replicate(
    sample: Residualized,
    model: OutcomeModel,
    settings: SemiSynthetic,
    fit: FitSettings,
    seed: int,
    replication: int,
    threads: int = 1,
) -> Iterator[dict[str, Any]]:
    rng = stream(seed, "semi_synthetic", replication)
    y, absorbed = model.draw(sample, rng), sample.absorbed
    data = prepare(
        y, sample.d, sample.Z, folds=fit.folds, seed=rng, absorbed=absorbed, threads=threads
    )
    truth = {
        "true_beta": model.beta,
        "alpha": model.alpha,
        "sigma": model.sigma,
        "n_invalid": model.n_invalid,
    }
    for row in compare(
        data, settings.methods, fit, np.arange(data.L) >= model.n_invalid, model.beta
    ):
        yield {"replication": replication, **row, **truth}


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, with the classification counts pooled over replications."""
    truth = rows[["true_beta", "alpha", "sigma", "n_invalid"]].head(1).to_dict("records")[0]
    return pd.DataFrame(
        {"method": method, **tally(own), **accuracy(own, truth["true_beta"]), **truth}
        for method, own in rows.groupby("method", sort=False)
    )
