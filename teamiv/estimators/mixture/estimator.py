"""The TEAM mixture, this project's extension: teams of instruments, none of them exactly valid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators.data import Summary, fit_arrays
from teamiv.estimators.data.weights import Weights, read_weights
from teamiv.estimators.mixture.guidance import guide_from
from teamiv.estimators.mixture.inference import infer
from teamiv.estimators.mixture.likelihood import TEAMS
from teamiv.estimators.mixture.problem import Problem
from teamiv.estimators.result import LEVEL, NoFit, Result, estimate
from teamiv.findings import remark, standing

_NAME = "TEAM mixture (teamiv extension)"
_GUIDED = "Guided TEAM mixture (teamiv extension)"
_DOMINANT = 0.7  # the weight of a piece that holds the median firmly
_NO_ERROR = 1e-6  # of a column's SD


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamMixtureResult(Result):
    p_valid: Any = None
    """Each instrument's probability of being valid; `valid` is where it exceeds one half."""
    p_team: Any = None
    """Each instrument's probability of each team: a row for each, in the order of `team_names`."""
    team_names: tuple[str, ...] = TEAMS
    effective_instruments: float = math.nan
    """How many of equal strength the valid team is worth. Few among many make the set longer."""
    background: float = math.nan
    """The median SD of the valid team's direct effects, in SEs of one instrument's effect on y."""
    p_background: float = math.nan
    """The probability that every valid instrument has some direct effect."""
    p_pathway: float = math.nan
    """The probability that at least two instruments share a pathway."""
    pathway_effects: tuple[float, ...] = (math.nan, math.nan)
    """The effect that each pathway's members appear to show; NaN for an improbable pathway."""
    piece_weights: tuple[float, ...] = ()
    """The probability of each interval of `conf_set`."""
    converged: bool = False
    """Whether independent runs of the sampler agreed. Runs far apart give no estimate."""

    def __post_init__(self, adaptation: str) -> None:
        super().__post_init__(adaptation)
        if self.status != "ok":
            object.__setattr__(self, "p_valid", self.alpha.copy())
            object.__setattr__(self, "p_team", np.full((len(self.names), len(TEAMS)), np.nan))


def team_mixture(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    weights: Any = None,
    weights_se: Any = None,
    seed: Any = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Any:
    """Estimate the effect with each instrument in one of five teams, and a background on all.

    `beta` is the posterior median, `se` the posterior SD, and `conf_set` the 95% highest-density
    set, which may be in pieces. The set is Bayesian: its coverage is measured, not guaranteed.
    `alpha` is each instrument's misfit, times its probability of being invalid.

    With `weights`, a GWAS's effects on the exposure per counted allele, it is the guided mixture:
    they become a prior for the instruments' strengths, as far as these data bear them out. They
    may be in any unit, and NaN where unknown, but must come from other people.

    With several columns in d it returns a list, with a result for each exposure.
    """
    given = dict(locals())
    if weights is not None:
        given["weights"] = read_weights(weights, weights_se, d, Z)
    elif weights_se is not None:
        raise ValueError("weights_se needs weights; give the GWAS's effects too")
    name = _NAME if weights is None else _GUIDED
    return fit_arrays(given, fit_team_mixture, name, TeamMixtureResult, multivariable=True)


def fit_team_mixture(
    summary: Summary, seed: Any = 0, weights: Weights | None = None
) -> list[TeamMixtureResult]:
    """Each exposure's effect with the others held fixed. The teams are the same in all."""
    form = summary.form
    _require_fit(summary)
    guide = None if weights is None else guide_from(weights, summary)
    problem = Problem.of(form, summary.correlation, summary.correlated_in, summary.clusters, guide)
    if summary.two_samples:
        problem = problem.without_confounding()
    inference = infer(problem, seed)
    p_team = summary.for_all(inference.p_team)
    p_valid, medians = p_team[:, 0], np.array([effect.median for effect in inference.effects])
    alpha, valid = (1 - p_valid) * summary.for_all(form.misfit(medians)), p_valid > 0.5
    results = []
    for exposure, effect in enumerate(inference.effects):
        conf_set = effect.highest_density(LEVEL)
        p_value = effect.p_value(max(np.nansum(p_valid), 2))
        findings = [standing("posterior"), *summary.findings]
        if max(piece_weights := effect.weights(conf_set)) < _DOMINANT:
            findings.append(remark("rival_groups"))
        if not inference.converged:
            findings.append(remark("sampler_unsettled"))
        pathways = inference.pathway_effects[:, exposure] * summary.beta_units[exposure]
        result = TeamMixtureResult(
            method=_NAME if weights is None else _GUIDED,
            findings=findings,
            p_valid=summary.labelled(p_valid),
            p_team=p_team,
            effective_instruments=inference.effective_instruments,
            background=inference.background,
            p_background=inference.p_background,
            p_pathway=inference.p_pathway,
            pathway_effects=tuple(pathways.tolist()),
            piece_weights=piece_weights,
            converged=inference.converged,
            **estimate(
                summary, effect.median, alpha, valid, effect.sd, conf_set, p_value, exposure
            ),
        )
        results.append(result)
    return results


def _require_fit(summary: Summary) -> None:
    if summary.L < 2:
        raise ValueError(f"the TEAM mixture needs at least 2 instruments, but Z has {summary.L}")
    if (count := len(summary.used)) <= summary.k:
        raise NoFit(
            "too_few_instruments",
            f"The TEAM mixture needs more instruments than the {summary.k} exposures, or it has "
            "nothing to compare. Add instruments, or use multivariable.",
        )
    if (
        np.einsum("aajj->a", summary.form.covariance).min() / count * summary.correlated_in
        < _NO_ERROR**2
    ):
        raise NoFit(
            "exact_fit",
            "The instruments and the other variables determine y or d exactly, which leaves no "
            "error to model. Check that no variable was given twice.",
        )
