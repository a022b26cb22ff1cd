"""What `teamiv check` says of a sample's power and design. It estimates no causal effect."""

import math
from collections.abc import Iterator

from teamiv.analysis.checks.registry import Checked, check_study
from teamiv.analysis.checks.study import Study
from teamiv.analysis.statistics import score_power
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.wording import text_of, title_of

_RATIOS = {"binary": "an odds ratio", "survival": "a hazard ratio"}


def preview(sample: Sample, settings: FitJob) -> list[str]:
    if not (study := Study.without_outcome(sample, settings)):
        return []
    checked = check_study(study)
    warnings = [f"Warning: {title_of(each)}. {text_of(each)}" for each in checked.warnings]
    if sample.evidence.is_part:  # one of many outcomes, whose own checks are told only if they warn
        return [*_power(study), *warnings]
    is_shared = settings.outcome in sample.exposure_names
    return [*([] if is_shared else _power(study)), *_verdicts(checked), *warnings]


def _verdicts(checked: Checked) -> Iterator[str]:
    yield "Checks of the design (direction, and ancestry in the outcome, wait for the run)"
    for name, verdict in checked.verdicts:
        about = dict.fromkeys([verdict.subject, verdict.exposure * checked.several_exposures])
        head = ", ".join(filter(None, [name, *about]))
        words = "See below." if verdict.finding.is_warning else text_of(verdict.finding)
        yield f"  {head}: {verdict.verdict.replace('_', ' ')}. {words}"


def _power(study: Study) -> list[str]:
    sample, fitting, data, lines = study.sample, study.fitting, study.data, []
    for e, exposure in enumerate(sample.exposure_names):
        row = score_power(data, fitting.weights, e)
        if math.isnan(row["score_f"]):
            continue
        line = (
            f"Allele score for {exposure}: partial R² {row['score_r2']:.2g}, F {row['score_f']:.1f}"
        )
        effect, power = row["detectable_effect"], "no effect could be detected with 80% power"
        if math.isfinite(effect):
            per_sd = effect * sample.exposures[:, e].std(ddof=1)
            size = f"an effect of {effect:.3g} per unit ({per_sd:.3g} per SD)"
            if ratio := _RATIOS.get(sample.outcome_type):
                size = f"{ratio} of {_exp(effect):.4g} per unit ({_exp(per_sd):.3g} per SD)"
            power = f"80% power for {size}"
        lines.append(f"{line}; {power}")
    return lines


def _exp(log_ratio: float) -> float:
    return math.exp(log_ratio) if log_ratio < 709 else math.inf
