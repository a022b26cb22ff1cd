"""Did the GWAS hold these people? Then its variants were chosen partly for their noise here.

Take the line through the origin of the cohort's z-scores on the GWAS's, with slope s. In separate
samples they scatter about it with a variance of 1 + s² or more. Where the cohort is a share s² of
the GWAS, the variance is 1 − s², whatever the true effects are.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, erf

from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study
from teamiv.estimators.numerics.arrays import Floats
from teamiv.findings import remark, warning

_LEAST_VARIANTS = 3
_LEAST_SHARE = 0.1  # a smaller one narrows the scatter by too little to be the cause
_LEAST_SHARE_UNSIGNED = 0.3


class Cohort(NamedTuple):
    """The variants' effects on one exposure, each alone."""

    z: Floats
    se: Floats
    correlation: Floats
    noise: float
    """The share of the exposure's variance that they leave."""


def _run(study: Study, level: float) -> Iterator[Verdict]:
    sd, unknown = np.sqrt(study.gram.diagonal()), np.full(study.data.L, np.nan)
    correlation, weights = study.gram / np.outer(sd, sd), study.sample.weights
    for e, (name, values, _) in enumerate(study.exposures):
        marginal, gwas_z = study.marginal(e), study.evidence.gwas_z
        cohort = Cohort(marginal.z, marginal.se, correlation, study.noise(e) / values.var())
        effects = unknown if weights is None else weights[0, :, e]
        sizes = unknown if gwas_z is None else gwas_z[:, e]
        seen = judge(name, cohort, effects, sizes, level / len(study.exposures))
        yield as_declared(seen, study.settings.gwas_overlap)


def as_declared(seen: Verdict, gwas_overlap: bool | None) -> Verdict:
    """The config has the last word."""
    if gwas_overlap is None:
        return seen
    if gwas_overlap:
        return replace(seen, finding=warning("gwas_overlap"), exposure="", is_possible=True)
    code = "overlap_denied_but_seen" if seen.finding.is_warning else "overlap_denied"
    return replace(seen, finding=remark(code), is_possible=True)


def judge(name: str, cohort: Cohort, effects: Floats, sizes: Floats, level: float) -> Verdict:
    """`effects` are the GWAS's, and `sizes` those of its z-scores; NaN where unknown."""
    is_signed, has_z = True, True
    if np.isfinite(gwas := np.sign(effects) * sizes).sum() < _LEAST_VARIANTS:
        gwas, has_z = effects / cohort.se, False  # right but for its unit
    if np.isfinite(gwas).sum() < _LEAST_VARIANTS:
        gwas, is_signed, has_z = np.sign(cohort.z) * sizes, False, True
    known = np.flatnonzero(np.isfinite(gwas))
    if len(known) < _LEAST_VARIANTS or not gwas[known].any():
        return not_possible(name, "overlap_needs_statistics", name, least=_LEAST_VARIANTS)
    df, correlation = len(known) - 1, cohort.correlation[np.ix_(known, known)]
    slope, misfit = _line(correlation, gwas[known], cohort.z[known])
    ratio = misfit / df / min(cohort.noise, 1)
    if not has_z:  # the share is unknown, so only scatter well below 1 tells
        p = float(chdtr(df, ratio * df))
        is_seen, share = p < level / 50, math.nan
    else:
        share = min(max(slope, 0) ** 2, 1)
        folded = 1 if is_signed else _folded_variance(gwas[known], cohort.z[known])
        p = float(chdtr(df, ratio * df / (folded * (1 + share))))
        least = _LEAST_SHARE if is_signed else _LEAST_SHARE_UNSIGNED
        is_seen = p < level and share >= least and ratio < folded * (1 - share / 2)
    finding = warning("overlap_seen", ratio=ratio) if is_seen else remark("overlap_unseen")
    return Verdict(name, finding, ratio, p, share if is_seen else math.nan, name)


def _line(correlation: Floats, gwas: Floats, cohort: Floats) -> tuple[float, float]:
    """The slope, and the χ² about it, allowing for linkage."""
    pair = np.column_stack([gwas, cohort])
    moments = pair.T @ np.linalg.solve(correlation, pair)
    slope = float(moments[0, 1] / moments[0, 0])
    return slope, max(float(moments[1, 1] - slope * moments[0, 1]), 0.0)


def _folded_variance(gwas: Floats, cohort: Floats) -> float:
    """Without their signs, z-scores near zero vary by less than 1."""
    means = np.abs(gwas) * math.sqrt(max(np.mean(cohort**2) - 1, 0) / np.mean(gwas**2))
    sizes = math.sqrt(2 / math.pi) * np.exp(-(means**2) / 2) + means * erf(means / math.sqrt(2))
    return float(np.mean(1 + means**2 - sizes**2))


CHECK = Check("overlap", _run)
