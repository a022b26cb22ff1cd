"""Which estimate a report leads with. The design decides, and the outcome plays no part."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from teamiv.estimators.method import LEAST_TO_COMPARE
from teamiv.estimators.scales import Scales
from teamiv.findings import Finding, warning
from teamiv.io.regions import region_in

LONGEST_LOCUS = 10_000_000
"""In base pairs. A longer `region` is taken to hold many loci."""


class Recommendation(NamedTuple):
    method: str
    """Empty if the config leaves out every method that the design allows."""
    findings: list[Finding]


def recommend(
    methods: Collection[str],
    scales: Scales,
    weighted: bool,
    overlap: bool,
    region: Sequence[str],
    is_ready_made: bool = False,
) -> Recommendation:
    """The first of the methods that are run, in the order that the design gives them."""
    findings = []
    trusted = weighted and (not overlap or scales.k >= scales.L)
    regions = list(map(region_in, region))
    at_a_locus = 0 < len(regions) < LEAST_TO_COMPARE and all(
        each.end - each.start <= LONGEST_LOCUS for each in regions
    )
    too_few = 0 < scales.L < max(LEAST_TO_COMPARE, scales.k + 1)
    if at_a_locus or too_few or is_ready_made:
        order = [*(["allele_score"] if trusted or is_ready_made else []), "tsls", "tsri"]
        if getattr(scales, "two_samples", False):  # where IVW allows for linkage
            order = ["ivw"]
        code = "ready_made_score" if is_ready_made else "few_variants" if too_few else "one_locus"
        findings += [warning(code)] if scales.L else []
    else:
        order = ["guided_mixture", "team_mixture", "allele_score"] if trusted else ["team_mixture"]
    return Recommendation(next((name for name in order if name in methods), ""), findings)
