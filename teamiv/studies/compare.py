"""Run several methods on one replication, and note how each did against the truth."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.fitting import fit_methods
from teamiv.config import FitSettings
from teamiv.estimators.data import IVData
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.numerics.arrays import Mask
from teamiv.estimators.registry import METHODS
from teamiv.estimators.result import NoFit
from teamiv.estimators.scales import Scales

COUNTS = ["true_positives", "false_negatives", "true_negatives", "false_positives"]
"""A positive is an instrument classified as invalid."""
_MEASURES = ["beta", "covered", "set_length", *COUNTS]


def compare(
    data: IVData | NoFit,
    methods: Sequence[str],
    fit: FitSettings,
    valid: Mask,
    beta: float = math.nan,
    *,
    seed: int = 0,
    observed: int | None = None,
    weights: Weights | None = None,
) -> Iterator[dict[str, Any]]:
    """A row for each method. `valid` and `beta` are the truth, as far as it is known.

    `observed` counts the cohort's own instruments, where the data have more.
    """
    scales = Scales.unitless(0, [""] * (observed or len(valid)), ["d"])
    options = dict(fit) | {"truly_valid": valid, "seed": seed, "weights": weights}
    for name, (result,) in fit_methods(data, methods, scales, **options).items():
        row = failure(name, result.status) | {"beta": result.beta}
        if result.conf_set is not None:
            row["set_length"] = result.conf_set.length
            row["covered"] = math.nan if math.isnan(beta) else float(beta in result.conf_set)
        if result.status == "ok" and METHODS[name].classifies:
            # 0: invalid and flagged; 1: invalid but kept; 2: valid and kept; 3: valid but flagged
            kinds = np.bincount(2 * valid + (valid != result.valid), minlength=4)
            row |= dict(zip(COUNTS, kinds.tolist(), strict=True))
        yield row


def failure(method: str, status: str) -> dict[str, Any]:
    return {"method": method, "status": status, **dict.fromkeys(_MEASURES, math.nan)}


def tally(rows: pd.DataFrame) -> dict[str, Any]:
    """What every summary gives for one method: counts are pooled, and failures are named."""
    done = rows[rows.status == "ok"]
    tp, fn, tn, fp = (float(done[name].sum()) for name in COUNTS)
    reasons = rows.status[rows.status != "ok"].value_counts().sort_index()
    return {
        "replications": len(rows),
        "failures": len(rows) - len(done),
        "failure_reasons": "; ".join(f"{reason} ({count})" for reason, count in reasons.items()),
        "mean_beta": done.beta.mean(),
        "sd_beta": done.beta.std(),
        "median_beta": done.beta.dropna().median(),
        "sensitivity": tp / (tp + fn) if tp + fn else math.nan,
        "specificity": tn / (tn + fp) if tn + fp else math.nan,
        "ppv": tp / (tp + fp) if tp + fp else math.nan,
    }


def accuracy(rows: pd.DataFrame, beta: float) -> dict[str, float]:
    """Errors against the true effect, over the replications that gave a result."""
    error, covered = rows.beta.dropna() - beta, rows.covered.dropna()
    return {
        "bias": error.mean(),
        "mae": error.abs().mean(),
        "mae_se": error.abs().sem(),
        "rmse": math.sqrt(np.square(error).mean()),
        "coverage": covered.mean(),
        "coverage_se": covered.sem(),
        "median_length": rows.set_length.dropna().median(),
    }
