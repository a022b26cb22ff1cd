"""The stress test: do the methods notice instruments that were built from the outcome?"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.fitting import Fitting
from teamiv.config import FitSettings
from teamiv.estimators.data import D, IVData
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.registry import for_outcome
from teamiv.estimators.result import NoFit
from teamiv.studies.compare import compare, failure, tally
from teamiv.studies.pseudo_snps import CriterionNotMetError, PseudoSNPMaker
from teamiv.studies.streams import stream


def replicate(
    fitting: Fitting,
    maker: PseudoSNPMaker,
    fit: FitSettings,
    seed: int,
    rho_d: float,
    replication: int,
    threads: int = 1,
) -> Iterator[dict[str, Any]]:
    sample, methods = maker.sample, for_outcome(maker.settings.methods, fitting.sample.outcome_type)
    n, L = sample.Z.shape
    total = L + (maker.settings.pseudo_instruments or L)
    rng = stream(seed, "stress_test", rho_d, replication)
    where = {"rho_d": rho_d, "replication": replication}
    realized = dict.fromkeys(("mean_f", "min_f", "min_t", "max_r2"), math.nan)

    def failed(status: str) -> Iterator[dict[str, Any]]:
        return (where | failure(method, status) | realized for method in methods)

    if fitting.refusal:
        return failed(fitting.refusal.status)
    if n < total + sample.absorbed + 3:
        return failed("too_few_people")
    try:
        f, t, r2 = maker.draw(rng, rho_d)[1:]  # the dosages' memory is freed
    except CriterionNotMetError as criterion:
        return failed(f"{criterion}_not_met")
    realized = {"mean_f": f.mean(), "min_f": f.min(), "min_t": t.min(), "max_r2": r2.max()}
    data = fitting.data(Z=maker.Z, folds=fit.folds, seed=rng, threads=threads)
    valid, weights = np.arange(total) < L, _with_pseudo_snps(fitting.weights, data)
    rows = compare(data, methods, fit, valid, seed=replication, observed=L, weights=weights)
    return iter([where | row | realized for row in rows])  # before the next draw overwrites Z


def _with_pseudo_snps(weights: Weights | None, data: IVData | NoFit) -> Weights | None:
    """A pseudo-SNP's weight is its effect in the cohort, in the unit of the real weights.

    So it is as if the GWAS had found it. With no weight it would stay out of the score, and pass.
    """
    if weights is None or isinstance(data, NoFit):
        return None
    L = len(weights.effects)
    marginal = data.gram[:D, D] / data.n
    real = np.nan_to_num(weights.effects[:, 0]) * data.scale[:L]
    pseudo = marginal[L:] * (real @ real) / (real @ marginal[:L]) / data.scale[L:D]
    effects = np.vstack([weights.effects, pseudo[:, None]])
    return Weights(effects, np.vstack([weights.se, np.full((len(pseudo), 1), np.nan)]))


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario and method.

    `detection` is the share of pseudo-SNPs called invalid, and `retention` the share of observed
    SNPs called valid, whose true state nobody knows.
    """
    summary = pd.DataFrame(
        {
            "rho_d": rho_d,
            "method": method,
            **tally(fits),
            "mean_f": fits.mean_f.mean(),
            "sd_mean_f": fits.mean_f.std(),
            "mean_min_f": fits.min_f.mean(),
            "min_f": fits.min_f.min(),
        }
        for (rho_d, method), fits in rows.groupby(["rho_d", "method"], sort=False)
    )
    names = {"sensitivity": "detection", "specificity": "retention"}
    return summary.rename(columns=names).drop(columns="ppv")
