"""Do the variants act on the outcome first? They then explain more of it than of the exposure.

This is Steiger's comparison of two correlations (Hemani et al. 2017), made for the score.
"""

import math
from collections.abc import Iterator

import numpy as np

from teamiv.analysis.checks.association import cluster_variance, degrees, scatter_of
from teamiv.analysis.checks.check import Check, Verdict
from teamiv.analysis.checks.study import Column, Study, correlation
from teamiv.estimators.numerics.arrays import Floats
from teamiv.findings import remark, warning


def _run(study: Study, level: float) -> Iterator[Verdict]:
    if study.outcome is not None:
        for e in range(len(study.exposures)):
            yield _judge(study, study.outcome, e, level / len(study.exposures))


def _judge(study: Study, outcome: Column, e: int, level: float) -> Verdict:
    name, score = study.exposures[e].name, _unit(study.scores[:, e])
    doses = np.column_stack([exposure.values for exposure in study.exposures])
    # The score may reach the outcome through any of the exposures.
    dose = _unit(doses @ np.linalg.lstsq(doses, score, rcond=None)[0])
    dose *= max(exposure.to_liability for exposure in study.exposures)
    effect = _unit(outcome.values) * outcome.to_liability
    effect *= math.copysign(1, score @ effect)
    excess = effect - dose
    r, df = correlation(score, excess), degrees(study.free_rows - 1, study.clusters)
    plain = known = max(1 - r * r, 1e-12) / (study.free_rows - 1)
    if study.clusters is not None:
        known = max(plain, cluster_variance(score * (_unit(excess) - r * score), study.clusters))
    z, scatter = r / math.sqrt(plain), scatter_of(study, _unit(excess) @ study.Z, e)
    tail = scatter.p_value(z, known / plain, df) / 2
    p = tail if z > 0 else 1 - tail
    shares = {"of_outcome": float(score @ effect) ** 2, "of_exposure": float(score @ dose) ** 2}
    finding = remark("direction_unclear" if z > 0 else "exposure_first", **shares)
    if p < level:
        finding = warning("outcome_first", p=p, **shares)
    z /= math.sqrt(max(known / plain, scatter.ratio))
    return Verdict(
        name, finding, z, p, shares["of_outcome"] / max(shares["of_exposure"], 1e-300), name
    )


def _unit(values: Floats) -> Floats:
    return values / (np.linalg.norm(values) or 1)


CHECK = Check("direction", _run, for_each_outcome=True)
