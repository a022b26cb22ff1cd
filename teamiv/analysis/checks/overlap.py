"""Did the GWAS hold these people? Then its variants were chosen partly for their noise here.

Take the line through the origin of the cohort's z-scores on the GWAS's, with slope s. In separate
samples they scatter about it with a variance of 1 + s² or more. Where the cohort is a share s² of
the GWAS, the variance is 1 − s², whatever the true effects are.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtr, erf

from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.findings import remark, warning

_LEAST_VARIANTS = 3
_LEAST_SHARE = 0.1  # a smaller one narrows the scatter by too little to be the cause
_LEAST_SHARE_UNSIGNED = 0.3


def _run(study: Study, level: float) -> Iterator[Verdict]:
    for e, (name, *_) in enumerate(study.exposures):
        seen = _judge(study, e, level / len(study.exposures))
        if study.settings.gwas_overlap:
            yield Verdict(name, warning("gwas_overlap"), seen.statistic, seen.p_value, seen.size)
        elif study.settings.gwas_overlap is not None:
            code = "overlap_denied_but_seen" if seen.finding.is_warning else "overlap_denied"
            yield Verdict(name, remark(code), seen.statistic, seen.p_value, seen.size, name)
        else:
            yield seen


def _judge(study: Study, e: int, level: float) -> Verdict:
    name, sample = study.exposures[e].name, study.sample
    unknown = np.full(study.data.L, np.nan)
    effects = unknown if sample.weights is None else sample.weights[0, :, e]
    sizes = unknown if study.evidence.gwas_z is None else study.evidence.gwas_z[:, e]
    cohort, is_signed, has_z = study.marginal(e), True, True
    if np.isfinite(gwas := np.sign(effects) * sizes).sum() < _LEAST_VARIANTS:
        gwas, has_z = effects / cohort.se, False  # right but for its unit
    if np.isfinite(gwas).sum() < _LEAST_VARIANTS:
        gwas, is_signed, has_z = np.sign(cohort.z) * sizes, False, True
    known = np.flatnonzero(np.isfinite(gwas))
    if len(known) < _LEAST_VARIANTS or not gwas[known].any():
        return not_possible(name, "overlap_needs_statistics", name, least=_LEAST_VARIANTS)
    df, noise = len(known) - 1, study.noise(e) / study.exposures[e].values.var()
    slope, misfit = _line(study, known, gwas[known], cohort.z[known])
    ratio = misfit / df / min(noise, 1)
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


def _line(study: Study, known: Ints, gwas: Floats, cohort: Floats) -> tuple[float, float]:
    """The slope, and the χ² about it, allowing for linkage."""
    gram = study.gram[np.ix_(known, known)]
    pair = np.column_stack([gwas, cohort]) * np.sqrt(gram.diagonal())[:, None]
    moments = pair.T @ (
        study.solve(pair) if len(known) == study.data.L else np.linalg.solve(gram, pair)
    )
    slope = float(moments[0, 1] / moments[0, 0])
    return slope, max(float(moments[1, 1] - slope * moments[0, 1]), 0.0)


def _folded_variance(gwas: Floats, cohort: Floats) -> float:
    """Without their signs, z-scores near zero vary by less than 1."""
    means = np.abs(gwas) * math.sqrt(max(np.mean(cohort**2) - 1, 0) / np.mean(gwas**2))
    sizes = math.sqrt(2 / math.pi) * np.exp(-(means**2) / 2) + means * erf(means / math.sqrt(2))
    return float(np.mean(1 + means**2 - sizes**2))


CHECK = Check("overlap", _run)
