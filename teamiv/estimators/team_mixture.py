"""The TEAM mixture, this project's extension: teams of instruments, none of them exactly valid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from teamiv.estimators.data import D, IVData, prepare
from teamiv.estimators.mixture import likelihood, sampler
from teamiv.estimators.mixture.model import Model
from teamiv.estimators.mixture.posterior import Posterior
from teamiv.estimators.mixture.problem import Problem
from teamiv.estimators.numerics.arrays import Floats
from teamiv.estimators.result import LEVEL, Result, estimate, no_estimate

_NAME = "TEAM mixture (teamiv extension)"
_NO_ERROR = 1e-6  # of the SD of y


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeamMixtureResult(Result):
    p_valid: Any
    """Each instrument's probability of being valid; `valid` is where it exceeds one half."""
    p_team: Floats
    """Each instrument's probability of each team: a row for each, in the order of `team_names`."""
    team_names: tuple[str, ...] = likelihood.TEAMS
    background: float = math.nan
    """The median SD of the valid team's direct effects, in SEs of one instrument's effect on y."""
    p_background: float = math.nan
    """The probability that this SD is not zero."""
    p_pathway: float = math.nan
    """The probability that at least two instruments share a pathway."""
    pathway_effects: tuple[float, float] = (math.nan, math.nan)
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
    absorbed: int = 0,
) -> TeamMixtureResult:
    """Estimate the effect with each instrument in one of five teams, and a background on all."""
    return fit_team_mixture(prepare(y, d, Z, covariates, absorbed=absorbed), seed)


def fit_team_mixture(data: IVData, seed: Any = 0) -> TeamMixtureResult:
    data.require_instruments(3, "the TEAM mixture")
    form = data.reduced_form
    if np.median(form.covariance[-1, -1].diagonal()) * data.n < _NO_ERROR**2:
        return _none(data, "exact_fit")
    problem = Problem.of(form, data.gram[:D, :D] / data.n, data.n)
    model, rng = Model(problem), np.random.default_rng(seed)
    runs = [sampler.run(model, rng) for _ in range(sampler.S["runs"])]
    weight = np.exp([run.log_evidence - max(r.log_evidence for r in runs) for run in runs])
    draws = form.beta_0[0] + problem.to_beta[0] @ np.concatenate(
        [run.slopes for run in runs], axis=1
    )
    posterior = Posterior.of(draws, np.repeat(weight, len(draws) // len(runs)))
    particles = np.concatenate([run.particles for run in runs], axis=1)
    particles = particles.take(
        sampler.resample(np.repeat(weight, particles.shape[1] // len(runs)), 512, rng), axis=1
    )
    membership = model.membership(particles)
    members = membership.sum(axis=0)
    swap = members[4] > members[3]
    membership[:, 3:, swap] = membership[:, :2:-1][:, :, swap]
    members = membership.sum(axis=0)
    slopes = np.where(swap, particles[11:9:-1], particles[10:12]) * problem.to_beta[0] + form.beta_0
    p_team = membership.mean(axis=2, dtype=float)[np.argsort(problem.order)]
    p_team /= p_team.sum(axis=1, keepdims=True)
    background = np.sqrt(model.teams(particles)[likelihood.CORE_VARIANCE]) * problem.unit
    conf_set, beta = posterior.highest_density(LEVEL), posterior.median
    present = members[3:] >= 1.5
    first, second = (
        np.median(s[p]) * data.beta_unit if p.mean() > 0.5 else math.nan
        for s, p in zip(slopes, present, strict=True)
    )
    return TeamMixtureResult(
        method=_NAME,
        note="The SE is a posterior SD and the set is Bayesian. Both allow for the selection.",
        p_valid=data.labelled(p_team[:, 0]),
        p_team=p_team,
        background=float(np.median(background)),
        p_background=float(np.mean(background > 0)),
        p_pathway=float(present[0].mean()),
        pathway_effects=(first, second),
        piece_weights=tuple(posterior.mass(*piece) for piece in conf_set.intervals),
        converged=True,
        **estimate(
            data,
            beta,
            (1 - p_team[:, 0]) * form.misfit(beta),
            p_team[:, 0] > 0.5,
            posterior.sd,
            conf_set,
            posterior.tail(0, data.L - 1),
        ),
    )


def _none(data: IVData, status: str) -> TeamMixtureResult:
    unknown = np.full((data.L, len(likelihood.TEAMS)), np.nan)
    return TeamMixtureResult(
        method=_NAME,
        p_valid=data.labelled(unknown[:, 0]),
        p_team=unknown,
        **no_estimate(data, status),
    )
