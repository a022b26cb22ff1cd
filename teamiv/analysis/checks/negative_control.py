"""Do the instruments move an outcome that the exposure cannot cause?"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from teamiv.analysis.checks.association import associate, lack_of
from teamiv.analysis.checks.check import Check, Verdict, not_possible
from teamiv.analysis.checks.study import Study
from teamiv.cohort.evidence.records import Trait
from teamiv.cohort.projection import centred
from teamiv.estimators.classical.allele_score import AlleleScoreResult, allele_score
from teamiv.estimators.data import prepare
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import NoFit
from teamiv.findings import remark, warning


def _run(study: Study, level: float) -> Iterator[Verdict]:
    controls = study.evidence.negative_controls
    if not controls:
        yield not_possible("", "controls_needed")
    for name, trait in controls.items():
        yield from _judge(study, name, trait, level / len(controls) / len(study.exposures))


def _judge(study: Study, name: str, trait: Trait, level: float) -> Iterator[Verdict]:
    if trait.fault:
        yield not_possible(name, "control_unusable", reason=trait.fault)
        return
    if study.sample.within_family:  # as for the outcome, there is only a linear model
        trait = Trait(trait.values)
    try:
        lack = lack_of(study, trait.values)
        values = trait.values if lack or trait.time is None else _martingale(study, trait)
        tests = [] if lack else [associate(study, values, e) for e in range(len(study.exposures))]
        if lack or not all(tests):
            yield not_possible(name, lack or "control_adjusted")
            return
        fits = _fit(study, trait)
    except (NoFit, ValueError):  # the words of either could count people
        yield not_possible(name, "control_unusable", reason="its model cannot be fitted")
        return
    for exposure, fit, seen in zip(study.exposures, fits, tests, strict=True):
        assert seen is not None
        if fit.conf_set is None:
            reason = f"its model has no estimate ({fit.status})"
            yield not_possible(name, "control_unusable", exposure.name, reason=reason)
            continue
        p = max(fit.p_value, seen.p_value) if study.is_fitted else fit.p_value
        pieces = list(map(list, fit.conf_set.intervals))
        effect = [name, exposure.name, trait.outcome_type, fit.beta, pieces]
        fields = {"subject": name, "control_effect": effect, "p": p}
        fields |= {"size": seen.size, "se": seen.se}
        if p < level and seen.matters(level):
            finding = warning("control_moved", **fields)
        else:
            finding = remark("control_moved_slightly" if p < level else "control_still", **fields)
        z = math.copysign(seen.z, fit.beta)
        yield Verdict(name, finding, z, p, seen.size, exposure.name)


def _fit(study: Study, trait: Trait) -> list[AlleleScoreResult]:
    """The analysis's allele score, covariates and clusters, on those who have this outcome."""
    sample, known = study.sample, ~np.isnan(trait.values)
    y, d, scores = trait.values[known], sample.exposures[known], study.scores[known]
    covariates, absorbed = sample.covariates[known], 0
    clusters = None if sample.clusters is None else sample.clusters[known]
    if sample.within_family and clusters is not None:
        families = np.unique(clusters, return_inverse=True)[1]
        y, d, scores, covariates = (centred(x, families) for x in (y, d, scores, covariates))
        absorbed = int(families.max())
    fits = allele_score(
        y,
        d,
        scores,
        covariates if covariates.shape[1] else None,
        weights=np.eye(scores.shape[1]),
        clusters=clusters,
        absorbed=absorbed,
        **_model(trait),
    )
    return fits if isinstance(fits, list) else [fits]


def _martingale(study: Study, trait: Trait) -> Floats:
    """What a linear test can take for a time to an event."""
    known, values = ~np.isnan(trait.values), trait.values.copy()
    d, score = study.sample.exposures[known, 0], study.scores[known, :1]
    values[known] = prepare(values[known], d, score, **_model(trait)).rows.y
    return values


def _model(trait: Trait) -> dict[str, Any]:
    known = ~np.isnan(trait.values)
    times = {"time": trait.time, "entry": trait.entry}
    given = {key: values[known] for key, values in times.items() if values is not None}
    return {"outcome_type": trait.outcome_type, **given}


CHECK = Check("negative_control", _run)
