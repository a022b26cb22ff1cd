"""Averaged TEAM-IV, this project's extension: weigh the candidate teams, and choose none."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators.average.evidence import Evidence, Scores
from teamiv.estimators.average.mixture import median_and_set
from teamiv.estimators.average.search import weigh_teams
from teamiv.estimators.classical.many_teams import direct_effects
from teamiv.estimators.data import IVData, prepare_arguments
from teamiv.estimators.result import LEVEL, Result, estimate, no_estimate
from teamiv.estimators.team.ridge import orientation, ridge_effects
from teamiv.findings import standing

NEGLIGIBLE = 1e-5
"""Teams with less than this share of the leading team's weight are left out."""

_NAME = "Averaged TEAM-IV (teamiv extension)"
_NO_ERROR = 1e-6  # of the SD of y


@dataclass(frozen=True, eq=False)
class WeightedTeam:
    """One answer to which instruments are valid, with its posterior probability."""

    members: list[str]
    valid: Any
    """The members as a mask over the columns of Z."""
    weight: float
    beta: float
    """The 2SLS estimate with this team as valid."""
    se: float
    centre: float
    """The mean of its part of the mixture: `beta` with the priors, less weak-instrument bias."""
    spread: float
    """The SD of that part."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamAverageResult(Result):
    p_valid: Any
    """Each instrument's probability of being valid; `valid` is where it exceeds one half."""
    teams: list[WeightedTeam]
    """From the heaviest."""

    def summary(self) -> str:
        lines = [
            f"{t.weight:<6.3f}  {t.beta:<10.4g}  {' '.join(t.members)}" for t in self.teams[:5]
        ]
        header = ["", "weight  beta        team"] if lines else []
        return "\n".join([super().summary(), *header, *lines])


def team_average(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    folds: Any = 5,
    seed: Any = 0,
    absorbed: int = 0,
    threads: int = 1,
) -> TeamAverageResult:
    """Mix the estimates of all plausible valid sets by their posterior probability.

    `beta` is the mixture's median, `se` its SD, and `conf_set` its 95% highest-density set, which
    may be in pieces. `alpha` is the weighted mean of the teams' direct effects. The set is
    Bayesian: its coverage is measured, not guaranteed. The folds only order the search.
    """
    return fit_team_average(prepare_arguments(locals()))


def fit_team_average(data: IVData) -> TeamAverageResult:
    data.require_instruments(3, "averaged TEAM-IV")
    data.require_plain("averaged TEAM-IV")
    data.require_folds("averaged TEAM-IV")
    signs = orientation(data)
    order = np.argsort(ridge_effects(data, signs), kind="stable")
    ordered = data.arranged(order, signs)
    evidence = Evidence(ordered)
    if evidence.s_0 < _NO_ERROR:
        return _none(data, "exact_fit")
    teams, scores = weigh_teams(ordered, evidence)
    if np.isneginf(scores.log_weight.max()):
        return _none(data, "no_first_stage")

    weight = np.exp(scores.log_weight - scores.log_weight.max())
    kept = np.argsort(-weight, kind="stable")[: np.count_nonzero(weight >= NEGLIGIBLE)]
    teams, scores = teams[kept][:, np.argsort(order)], Scores(*(field[kept] for field in scores))
    weight = weight[kept] / weight[kept].sum()
    median, conf_set = median_and_set(weight, scores.centre, scores.spread, LEVEL)
    variance = weight @ (np.square(scores.centre - weight @ scores.centre) + scores.spread**2)
    alpha = weight @ direct_effects(data, teams, data.least_squares.loadings(teams), scores.beta)
    p_valid = np.minimum(weight @ teams, 1)

    names, in_units = np.array(data.names), np.column_stack(scores[1:]) * data.beta_unit
    return TeamAverageResult(
        method=_NAME,
        findings=[standing("posterior")],
        p_valid=data.labelled(p_valid),
        teams=[
            WeightedTeam(names[team].tolist(), team, share, *values)
            for team, share, values in zip(teams, weight.tolist(), in_units.tolist(), strict=True)
        ],
        **estimate(data, median, alpha, p_valid > 0.5, np.sqrt(variance), conf_set),
    )


def _none(data: IVData, status: str) -> TeamAverageResult:
    unknown = data.labelled(np.full(data.L, np.nan))
    return TeamAverageResult(method=_NAME, p_valid=unknown, teams=[], **no_estimate(data, status))
