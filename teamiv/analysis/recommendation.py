"""Which estimate a report leads with. The design decides, and the outcome plays no part."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr

from teamiv.config.jobs import FitJob
from teamiv.estimators.data import IVData
from teamiv.estimators.data.weights import Weights
from teamiv.estimators.method import LEAST_TO_COMPARE
from teamiv.estimators.scales import Scales
from teamiv.findings import Finding, warning
from teamiv.io.regions import region_in

LONGEST_LOCUS = 10_000_000
"""In base pairs. A longer `region` is taken to hold many loci."""
_TOO_CLOSE = 1e-4


class Recommendation(NamedTuple):
    method: str
    """Empty if the config leaves out every method that the design allows."""
    findings: list[Finding]


def recommend(
    methods: Collection[str], scales: Scales, weighted: bool, overlap: Finding | None, job: FitJob
) -> Recommendation:
    """The first of the methods that are run, in the order that the design gives them."""
    findings = [overlap] if overlap else []
    trusted = weighted and (overlap is None or scales.k >= scales.L)
    regions = list(map(region_in, job.region))
    at_a_locus = 0 < len(regions) < LEAST_TO_COMPARE and all(
        region.end - region.start <= LONGEST_LOCUS for region in regions
    )
    too_few = 0 < scales.L < max(LEAST_TO_COMPARE, scales.k + 1)
    if at_a_locus or too_few or job.score:
        order = [*(["allele_score"] if trusted or job.score else []), "tsls", "tsri"]
        code = "ready_made_score" if job.score else "few_variants" if too_few else "one_locus"
        findings += [warning(code)] if scales.L else []
    else:
        order = ["guided_mixture", "team_mixture", "allele_score"] if trusted else ["team_mixture"]
    return Recommendation(next((name for name in order if name in methods), ""), findings)


def overlap_with_gwas(data: IVData | None, weights: Weights | None, job: FitJob) -> Finding | None:
    """Whether the GWAS held these people: as the config says, or else as the exposure shows.

    Effects from other people differ from the cohort's by at least the cohort's own noise. That
    sees a GWAS made mostly of this cohort, and not one of which it is a small part.
    """
    if job.gwas_overlap is not None or data is None or weights is None or data.k >= data.L:
        return warning("gwas_overlap") if job.gwas_overlap else None
    for e, effects in enumerate(weights.effects.T):
        known = np.flatnonzero(~np.isnan(effects))
        products = np.column_stack(
            [effects[known] * data.scale[known], data.gram[known, data.L + e]]
        )
        moments = products.T @ np.linalg.solve(data.gram[np.ix_(known, known)], products)
        misfit = max(moments[1, 1] - moments[0, 1] ** 2 / moments[0, 0], 0)
        noise = data.least_squares.unexplained[e, e] / data.least_squares.df
        if len(known) > 2 and chdtr(len(known) - 1, misfit / noise) < _TOO_CLOSE:
            return warning("weights_fit_too_well")
    return None
