"""`min_cell` in a summary, whose exact moments would count the carriers of uncommon variants."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from teamiv.analysis.masking import coarse_frequency
from teamiv.analysis.summaries.shared import Matrix, SharedEffects, implied_correlation

_SAFE = 4  # times `min_cell`: a cell that is expected to hold so many is unlikely to be small
_LEAST_EIGENVALUE = 1e-3


def masked(effects: SharedEffects, n: int, least: int) -> SharedEffects:
    """A dosage's SD gives its homozygotes, and a correlation those who carry both variants."""
    frequency = pd.Series([variant.eaf for variant in effects.variants])
    minor = np.minimum(frequency, 1 - frequency).to_numpy()
    digits = np.where(n * minor**2 < _SAFE * least, 2, 4)
    carriers, sd = 1 - (1 - minor) ** 2, _rounded(effects.dosage_sd, digits)
    # Each step of a correlation is worth `least` people who carry both.
    steps = np.where(
        n * np.outer(carriers, carriers) < _SAFE * least, least / n / np.outer(sd, sd), 0
    )
    np.fill_diagonal(steps, 0)
    coarse = coarse_frequency(frequency, n, least)
    return replace(
        effects,
        variants=[replace(v, eaf=f) for v, f in zip(effects.variants, coarse, strict=True)],
        dosage_sd=sd,
        residual_sd=_rounded(effects.residual_sd, 3),
        effects=_rounded(effects.effects, 4),
        se=_rounded(effects.se, digits[:, None]),
        correlation=_in_steps(effects.correlation, steps),
        errors=_errors(effects, steps),
        gwas=_rounded(effects.gwas, 3),
    )


def _errors(effects: SharedEffects, steps: Matrix) -> dict[str, Any]:
    """Those that are given in full are rounded as one matrix, which must stay a correlation."""
    if not steps.any() or not any(map(np.ndim, effects.errors.values())):
        return effects.errors
    implied, traits = implied_correlation(effects.correlation), range(effects.se.shape[1])
    blocks = {
        key: each if np.ndim(each) else each * implied for key, each in effects.errors.items()
    }
    rows = [
        [blocks[f"{a},{b}"] if a <= b else blocks[f"{b},{a}"].T for b in traits] for a in traits
    ]
    whole = _in_steps(np.block(rows), np.tile(steps, (len(traits), len(traits))))
    parts = [np.hsplit(row, len(traits)) for row in np.vsplit(whole, len(traits))]
    return {f"{a},{b}": parts[a][b] for a in traits for b in traits[a:]}


def _in_steps(correlation: Matrix, steps: Matrix) -> Matrix:
    """Rounded where a step is given, and then made invertible again if need be."""
    if not steps.any():
        return correlation
    coarse = np.where(
        steps > 0, np.trunc(correlation / np.where(steps, steps, 1)) * steps, correlation
    )
    values, vectors = np.linalg.eigh(coarse)
    if values[0] >= _LEAST_EIGENVALUE:
        return coarse
    coarse = vectors * values.clip(_LEAST_EIGENVALUE) @ vectors.T
    return coarse / np.sqrt(np.outer(coarse.diagonal(), coarse.diagonal()))


def _rounded(values: Matrix, digits: Any) -> Matrix:
    pairs = np.broadcast(values, digits)
    return np.reshape([float(f"{value:.{count}g}") for value, count in pairs], values.shape)
