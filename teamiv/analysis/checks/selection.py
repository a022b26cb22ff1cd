"""Does the exposure decide who is analysed? Among those who are, it then distorts the instruments.

Staying is taken to mean that a normal liability lies beyond a threshold. That takes a share of its
variance, k, from the sample. If the exposure's correlation with it is a and the outcome's other
causes' is c, the estimate is off by about k·a·c SDs per SD. The size given is k·a.
"""

import math
from collections.abc import Iterator

from scipy.special import ndtri

from teamiv.analysis.checks.association import SMALL, scatter_of
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study, liability_factor
from teamiv.cohort.evidence.records import Departure
from teamiv.findings import remark, warning

_SUPPOSED = 0.3  # c, for the bias that a warning gives as an example


def _run(study: Study, level: float) -> Iterator[Verdict]:
    departures = study.evidence.departures
    if not departures and not study.evidence.is_part:
        yield Verdict("", remark("nobody_selected"))
    for departure in departures:
        if departure.role:
            yield _cut_off(departure)
            continue
        for e in range(len(study.exposures)):
            yield _judge(study, departure, e, level / len(departures) / len(study.exposures))


def _cut_off(departure: Departure) -> Verdict:
    """No test is needed, as the config says what leaving depends on."""
    kind = warning if _variance_lost(departure) >= SMALL else remark
    code = f"{departure.role}_cut_off" if kind is warning else "few_cut_off"
    name = departure.column
    return Verdict(departure.step, kind(code, subject=name, column=name))


def _judge(study: Study, departure: Departure, e: int, level: float) -> Verdict:
    name, weights = study.exposures[e].name, study.weights[:, e]
    subject = departure.column if departure.key == "strata" else ""
    subject = f"Stratum {departure.step} of {subject}" if subject else departure.step
    if not departure.products.any():
        if departure.step.startswith("Missing score"):
            return not_possible(subject, "selection_needs_scores", name)
        return Verdict(subject, remark("selection_adjusted"), exposure=name)
    sd = math.sqrt(weights @ study.gram @ weights / study.free_rows)
    z = float(weights @ departure.products) / sd
    scatter = scatter_of(study, departure.products / math.sqrt(study.free_rows), e)
    p = scatter.p_value(z, departure.inflation)
    share = departure.leaving / departure.at_risk
    with_liability = abs(z) / math.sqrt(departure.at_risk) * liability_factor(share)
    size = _variance_lost(departure) * with_liability / max(study.strength(e), with_liability)
    z /= math.sqrt(max(departure.inflation, scatter.ratio))
    if not (p < level and size >= SMALL):
        finding = remark("selection_slight" if p < level else "selection_unseen")
    else:
        codes = {"where": "selected_by_filter", "strata": "selected_by_strata"}
        fields = {"step": departure.step, "p": p} | dict.fromkeys(
            ("subject", "column"), departure.column
        )
        code = codes.get(departure.key, "selected_by_missing")
        finding = warning(code, bias=_SUPPOSED * size, supposed=_SUPPOSED, **fields)
    return Verdict(subject, finding, z, p, size, name)


def _variance_lost(departure: Departure) -> float:
    """By a standard normal that is cut to this share. A stratum's other levels are analysed too."""
    share = departure.leaving / departure.at_risk
    share = max(share, 1 - share) if departure.key == "strata" else share
    threshold = float(ndtri(share))
    mean = math.exp(-(threshold**2) / 2) / math.sqrt(2 * math.pi) / (1 - share)
    return mean * (mean - threshold)


CHECK = Check("selection", _run, for_each_outcome=True)
