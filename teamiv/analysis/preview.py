"""What `teamiv check` says of a sample's power. No effect on the outcome is estimated."""

import math

from teamiv.analysis.fitting import Fitting
from teamiv.analysis.recommendation import overlap_with_gwas
from teamiv.analysis.statistics import score_power
from teamiv.cohort.sample import Sample
from teamiv.config.jobs import FitJob
from teamiv.estimators.data import IVData
from teamiv.wording import text_of, title_of

_RATIOS = {"binary": "an odds ratio", "survival": "a hazard ratio"}


def preview(sample: Sample, settings: FitJob) -> list[str]:
    fitting, lines = Fitting(sample), []
    if fitting.weights is None or not isinstance(data := fitting.data(), IVData):
        return []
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
    if overlap := overlap_with_gwas(data, fitting.weights, settings):
        lines.append(f"Warning: {title_of(overlap)}. {text_of(overlap)}")
    return lines


def _exp(log_ratio: float) -> float:
    return math.exp(log_ratio) if log_ratio < 709 else math.inf
