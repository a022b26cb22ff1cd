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
from teamiv.estimators.result import LEVEL, NoFit, Result, no_fit
from teamiv.estimators.several import SeveralData, prepare_several

_NAME = "TEAM mixture (teamiv extension)"
_NOTE = "The SE is a posterior SD and the set is Bayesian. Both allow for the selection."
_RIVALS = (
    "Rival groups of instruments give the set's pieces. Report them all: the estimate, a median, "
    "speaks for only one, and may change sides with the seed."
)
_UNSETTLED = (
    "The sampler has not converged: independent runs weighed the effects somewhat differently. "
    "Compare another seed."
)
_DOMINANT = 0.7  # the weight of a piece that holds the median firmly
_NO_ERROR = 1e-6  # of a column's SD


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamMixtureResult(Result):
    p_valid: Any
    """Each instrument's probability of being valid; `valid` is where it exceeds one half."""
    p_team: Floats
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
) -> Any:
    """Estimate the effect with each instrument in one of five teams, and a background on all.

    `beta` is the posterior median, `se` the posterior SD, and `conf_set` the 95% highest-density
    set, which may be in pieces. The set is Bayesian: its coverage is measured, not guaranteed.
    `alpha` is each instrument's misfit, times its probability of being invalid.

    With several columns in d it returns a list, with a result for each exposure.
    """
    options = {"outcome_type": outcome_type, "time": time, "entry": entry, "clusters": clusters}
    options |= {"absorbed": absorbed, "robust": robust}
    k = np.shape(d)[1] if np.ndim(d) == 2 else 1
    try:
        if k == 1:
            return fit_team_mixture(prepare(y, d, Z, covariates, **options), seed)
        return fit_team_mixture_several(prepare_several(y, d, Z, covariates, **options), seed)
    except NoFit as failure:
        none = _none(no_fit(failure, Z))
        return none if k == 1 else [none] * k


def fit_team_mixture(data: IVData, seed: Any = 0) -> TeamMixtureResult:
    data.require_instruments(2, "the TEAM mixture")
    return _each(data, np.array([data.beta_unit]), seed)[0]


def fit_team_mixture_several(data: SeveralData, seed: Any = 0) -> list[TeamMixtureResult]:
    """Each exposure's effect with the others held fixed. The teams are the same in all."""
    return _each(data, data.beta_units, seed)


def _each(data: IVData | SeveralData, beta_units: Floats, seed: Any) -> list[TeamMixtureResult]:
    try:
        return _fit(data, beta_units, seed)
    except NoFit as failure:
        fields = no_fit(failure, np.broadcast_to(0.0, (data.n, data.L))) | {"names": data.names}
        fields |= {name: data.labelled(fields[name]) for name in ("alpha", "valid")}
        return [_none(fields) for _ in beta_units]


def _fit(data: IVData | SeveralData, beta_units: Floats, seed: Any) -> list[TeamMixtureResult]:
    form, L, k = data.reduced_form, data.L, len(beta_units)
    if k >= L:
        raise NoFit(
            "too_few_instruments",
            f"The TEAM mixture needs more instruments than the {k} exposures, or it has nothing "
            "to compare. Add instruments, or use multivariable.",
        )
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
        notes = [
            _NOTE,
            data.setting.errors,
            _RIVALS * (max(weights := effect.weights(conf_set)) < _DOMINANT),
            _UNSETTLED * (not found.converged),
        ]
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
            note=" ".join(filter(None, notes)),
            p_valid=data.labelled(p_valid),
            p_team=found.p_team,
            effective_instruments=found.effective_instruments,
            background=found.background,
            p_background=found.p_background,
            p_pathway=found.p_pathway,
            pathway_effects=tuple((pathways * unit).tolist()),
            piece_weights=weights,
            converged=found.converged,
        )
        results.append(result)
    return results


def _none(fields: dict[str, Any]) -> TeamMixtureResult:
    unknown = np.full((len(fields["names"]), len(TEAMS)), np.nan)
    return TeamMixtureResult(method=_NAME, p_valid=fields["alpha"].copy(), p_team=unknown, **fields)
