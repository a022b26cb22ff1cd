"""The TEAM mixture, this project's extension: teams of instruments, none of them exactly valid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators.data import IVData, prepare
from teamiv.estimators.mixture.inference import infer
from teamiv.estimators.mixture.likelihood import TEAMS
from teamiv.estimators.mixture.problem import Problem
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import LEVEL, NoFit, Result, no_estimate, no_fit

_NAME = "TEAM mixture (teamiv extension)"
_NOTE = "The SE is a posterior SD and the set is Bayesian. Both allow for the selection."
_NO_ERROR = 1e-6  # of a column's SD


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamMixtureResult(Result):
    p_valid: Any
    """Each instrument's probability of being valid; `valid` is where it exceeds one half."""
    p_team: Floats
    """Each instrument's probability of each team: a row for each, in the order of `team_names`."""
    team_names: tuple[str, ...] = TEAMS
    background: float = math.nan
    """The median SD of the valid team's direct effects, in SEs of one instrument's effect on y."""
    p_background: float = math.nan
    """The probability that this SD is not zero."""
    p_pathway: float = math.nan
    """The probability that at least two instruments share a pathway."""
    pathway_effects: tuple[float, ...] = (math.nan, math.nan)
    """The effect that each pathway's members appear to show; NaN for an improbable pathway."""
    piece_weights: tuple[float, ...] = ()
    """The probability of each interval of `conf_set`."""
    converged: bool = False


def team_mixture(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    seed: Any = 0,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> TeamMixtureResult:
    """Estimate the effect with each instrument in one of five teams, and a background on all.

    `beta` is the posterior median, `se` the posterior SD, and `conf_set` the 95% highest-density
    set, which may be in pieces. The set is Bayesian: its coverage is measured, not guaranteed.
    `alpha` is each instrument's misfit, times its probability of being invalid.
    """
    options = {"outcome_type": outcome_type, "time": time, "entry": entry, "clusters": clusters}
    try:
        data = prepare(y, d, Z, covariates, absorbed=absorbed, robust=robust, **options)
    except NoFit as failure:
        return _none(no_fit(failure, Z))
    return fit_team_mixture(data, seed)


def fit_team_mixture(data: IVData, seed: Any = 0) -> TeamMixtureResult:
    data.require_instruments(3, "the TEAM mixture")
    try:
        return _fit(data, np.array([data.beta_unit]), seed)[0]
    except NoFit as failure:
        return _none(no_estimate(data, failure.status) | {"note": failure.message})


def _fit(data: IVData, beta_units: Floats, seed: Any) -> list[TeamMixtureResult]:
    """A result for each exposure."""
    form, L = data.reduced_form, data.L
    if np.einsum("aajj->a", form.covariance).min() / L * data.n < _NO_ERROR**2:
        raise NoFit(
            "exact_fit",
            "The instruments and the other variables determine y or d exactly, which leaves no "
            "error to model. Check that no variable was given twice.",
        )
    problem = Problem.of(form, data.gram[:L, :L] / data.n, data.n, data.setting.cluster_count)
    found = infer(problem, seed)
    p_valid = found.p_team[:, 0]
    misfit = form.misfit(np.array([effect.median for effect in found.effects]))
    results = []
    for effect, pathways, unit in zip(
        found.effects, found.pathway_effects.T, beta_units.tolist(), strict=True
    ):
        conf_set = effect.highest_density(LEVEL)
        result = TeamMixtureResult(
            method=_NAME,
            beta=effect.median * unit,
            se=effect.sd * unit,
            conf_set=conf_set.scaled(unit),
            p_value=effect.p_value(max(p_valid.sum(), 2)),
            alpha=data.labelled((1 - p_valid) * misfit * data.alpha_unit),
            valid=data.labelled(p_valid > 0.5),
            names=data.names,
            n=data.n,
            status="ok",
            note=f"{_NOTE} {data.setting.errors}".strip(),
            p_valid=data.labelled(p_valid),
            p_team=found.p_team,
            background=found.background,
            p_background=found.p_background,
            p_pathway=found.p_pathway,
            pathway_effects=tuple((pathways * unit).tolist()),
            piece_weights=effect.weights(conf_set),
            converged=True,
        )
        results.append(result)
    return results


def _none(fields: dict[str, Any]) -> TeamMixtureResult:
    unknown = np.full((len(fields["names"]), len(TEAMS)), np.nan)
    return TeamMixtureResult(method=_NAME, p_valid=fields["alpha"].copy(), p_team=unknown, **fields)
