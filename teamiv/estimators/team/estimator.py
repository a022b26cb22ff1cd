"""TEAM-IV (Alberding and Breheny): find teams of instruments that look valid together."""

import math
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from teamiv.estimators.classical.many_teams import team_estimates
from teamiv.estimators.classical.two_stage import given_selection
from teamiv.estimators.data import IVData, Y, fit_arrays
from teamiv.estimators.data.arguments import whole_number
from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.result import Result, no_estimate
from teamiv.estimators.team.ridge import orientation, ridge_effects
from teamiv.estimators.team.risk import fold_errors, risk_and_se, union_threshold
from teamiv.estimators.team.votes import form_teams, teamness
from teamiv.estimators.team.windows import WINDOWS


@dataclass(frozen=True, eq=False)
class Team:
    """A candidate set of valid instruments. Risks are in squared units of y."""

    members: list[str]
    valid: Any
    """The members as a mask over the columns of Z."""
    risk: float
    risk_se: float
    fold_mse: Floats
    beta: float
    """The 2SLS estimate with this team alone as valid."""
    se: float
    selected: bool
    """Whether it is part of the final union."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamIVResult(Result):
    orientation: Any = None
    """−1 for each instrument that was recoded to raise d, else 1."""
    ridge_alpha: Any = None
    """The ridge direct effects of the oriented instruments. They rank; they do not estimate."""
    order: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The columns of Z, by position, from the smallest ridge direct effect to the largest."""
    teamness: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Rows and columns follow Z; `teamness_in_order` follows `order`."""
    teams: list[Team] = field(default_factory=list)
    """From the lowest risk to the highest."""
    risk_threshold: float = math.nan

    @property
    def teamness_in_order(self) -> Floats:
        return self.teamness[np.ix_(self.order, self.order)]

    def summary(self) -> str:
        lines = [
            f"{team.risk:<10.5g}  {team.beta:<10.4g}  {'yes' if team.selected else 'no':6}  "
            + " ".join(team.members)
            for team in self.teams
        ]
        header = ["", "risk        beta        united  team"] if lines else []
        return "\n".join([super().summary(), *header, *lines])


def team_iv(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    folds: Any = 5,
    seed: Any = 0,
    windows: str = "marginal",
    se_multiple: float = 1.0,
    orient: bool = True,
    threads: int = 1,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> TeamIVResult:
    """Estimate β in y = dβ + Zα + ε, where α is zero for at least two unknown instruments.

    `folds` is a count, drawn from `seed`, or a label for each row. Teams within `se_multiple`
    standard errors of the lowest risk are united. `windows="conditional"` is this project's
    extension for correlated instruments. `absorbed` counts covariates already partialled out.

    `se` and `conf_set` are those of 2SLS given the selected set, and can cover far less than 95%.
    """
    return fit_arrays(locals(), fit_team_iv, "TEAM-IV", TeamIVResult)


def window_votes(
    data: IVData, part: int, parts: int, windows: str = "marginal", orient: bool = True
) -> Floats:
    """The share of the teamness from one of `parts` parts of about equal cost, counted from 0.

    Rows and columns follow Z. Give the sum of all parts to `fit_team_iv`, with the same data,
    folds and options.
    """
    _require_fit(data, windows)
    if whole_number(part, "part", 0) >= whole_number(parts, "parts", 1):
        raise ValueError(f"part counts from 0, so it must be below parts ({parts}), not {part}")
    signs, _, order = _orient_and_order(data, orient)
    return _vote(data, signs, order, windows, part, parts)


def fit_team_iv(
    data: IVData,
    windows: str = "marginal",
    se_multiple: float = 1.0,
    orient: bool = True,
    votes: Floats | None = None,
) -> TeamIVResult:
    """`votes`, the sum of `window_votes` over all parts, spares the fit its windows."""
    _require_fit(data, windows)
    if not se_multiple >= 0:
        raise ValueError(f"se_multiple must be zero or more, not {se_multiple!r}")
    if votes is not None and np.shape(votes) != (data.L, data.L):
        raise ValueError(f"votes must be {data.L} by {data.L}, not of shape {np.shape(votes)}")

    signs, ridge, order = _orient_and_order(data, orient)
    if votes is None:
        votes = _vote(data, signs, order, windows)
    teams = form_teams(votes[order[:, None], order])[:, order.argsort()]
    errors = fold_errors(data, teams) * data.scale[Y] ** 2
    risk, risk_se = risk_and_se(errors)
    threshold = union_threshold(risk, risk_se, se_multiple)
    valid = np.logical_or.reduce(teams[risk <= threshold])
    fields = given_selection(data, valid) if len(teams) else no_estimate(data, "no_team")

    beta, se, _ = team_estimates(data, teams)
    return TeamIVResult(
        method="TEAM-IV" if windows == "marginal" else "TEAM-IV, conditional windows (extension)",
        orientation=data.labelled(signs.astype(int)),
        ridge_alpha=data.labelled(ridge),
        order=order,
        teamness=votes,
        teams=[
            Team(
                members=list(compress(data.names, teams[t].tolist())),
                valid=teams[t],
                risk=float(risk[t]),
                risk_se=float(risk_se[t]),
                fold_mse=errors[t],
                beta=float(beta[t]) * data.beta_unit,
                se=float(se[t]) * data.beta_unit,
                selected=bool(risk[t] <= threshold),
            )
            for t in risk.argsort(kind="stable").tolist()
        ],
        risk_threshold=threshold,
        **fields,
    )


def _require_fit(data: IVData, windows: str) -> None:
    data.require_instruments(3, "TEAM-IV")
    data.require_folds("TEAM-IV")
    if windows not in WINDOWS:
        raise ValueError(f"windows must be 'marginal' or 'conditional', not {windows!r}")


def _orient_and_order(data: IVData, orient: bool) -> tuple[Floats, Floats, Ints]:
    signs = orientation(data) if orient else np.ones(data.L)
    ridge = ridge_effects(data, signs)
    return signs, ridge, ridge.argsort(kind="stable")


def _vote(
    data: IVData, signs: Floats, order: Ints, windows: str, part: int = 0, parts: int = 1
) -> Floats:
    rank = order.argsort()
    return teamness(data.arranged(order, signs), windows, part, parts)[rank[:, None], rank]
