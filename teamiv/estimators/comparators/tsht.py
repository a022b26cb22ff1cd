"""TSHT (Guo, Kang, Cai and Small 2018): two-stage hard thresholding with voting."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from scipy.linalg import cho_solve

from teamiv.estimators.comparators.cliques import largest_cliques
from teamiv.estimators.comparators.voting import Voters, adaptation
from teamiv.estimators.data import IVData, fit_arrays
from teamiv.estimators.models.design import UNITS_PER_INSTRUMENT
from teamiv.estimators.models.variance import wald
from teamiv.estimators.numerics.arrays import Floats, Ints, Mask
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import GIVEN_SELECTION, NoFit, Result, estimate
from teamiv.findings import Finding, remark

Voting = Literal["max_clique", "majority_plurality"]

MAX_TIES = 50
_TIE_WORK = 2e10  # tied cliques times the cube of their possible size


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TSHTResult(Result):
    relevant: Any = None
    """Which instruments are strong enough to vote."""
    majority: bool = False
    """Whether at least half of those were chosen."""
    tied_betas: tuple[float, ...] = ()
    """The estimates of the other cliques that are as large as the chosen one."""


class _Fit(NamedTuple):
    misfit: float
    """Hansen's J."""
    beta: float
    se: float
    members: Ints


def tsht(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    voting: Voting = "max_clique",
    robust: bool = True,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> TSHTResult:
    """Let the strong instruments vote on each other, and fit two-step GMM with the winners.

    They are the largest group of which every pair agrees, or with `voting="majority_plurality"`
    those with a majority or the most votes. It relies on the valid instruments being the largest
    group that agrees. `robust=False` takes the errors' variance as constant.
    """
    return fit_arrays(locals(), fit_tsht, "TSHT", TSHTResult)


def fit_tsht(data: IVData, voting: Voting = "max_clique", robust: bool = True) -> TSHTResult:
    if voting not in get_args(Voting):
        raise ValueError(f"voting must be one of {get_args(Voting)}, not {voting!r}")
    voters = Voters.relevant(data, robust)
    teams, findings = _winners(voters.votes(), voting)
    fits = sorted((_gmm(data, voters, team) for team in teams), key=lambda fit: fit.misfit)
    hansen_j, beta, se, members = fits[0]
    betas, size = [fit.beta * data.beta_unit for fit in fits], len(members)
    if len(fits) > 1:
        ends = {"lowest": min(betas), "highest": max(betas)}
        findings.append(remark("tied_groups", groups=len(fits), **ends))
    if size == 1:
        findings.append(remark("one_instrument"))
    df = data.design.cluster_count - 1
    if size > 1 and data.design.has_few_clusters(size):
        # Weights from few clusters fit their noise. With m equal ones and q instruments, this
        # variance gives exactly t on m − q degrees of freedom, as in regression on q − 1 controls.
        data.design.require_clusters(size, effective=True)
        df = data.design.effective_clusters - size
        se *= math.sqrt((df + size - 1 + hansen_j) / df)
        findings.append(remark("widened_for_few_clusters"))
    elif robust and UNITS_PER_INSTRUMENT * size > data.n:
        findings.append(remark("noisy_weights"))
    valid = voters.only(members).mask(data)
    misfit, inverse = data.reduced_form.misfit(beta), data.least_squares.inverse
    through_team = inverse[:, valid] @ np.linalg.solve(inverse[np.ix_(valid, valid)], misfit[valid])
    alpha = np.where(valid, 0.0, misfit - through_team)
    alpha[~data.regressions.estimable] = np.nan
    return TSHTResult(
        method="TSHT",
        adaptation=adaptation(data),
        relevant=data.labelled(voters.mask(data)),
        majority=2 * len(members) >= len(voters.columns),
        tied_betas=tuple(betas[1:]),
        findings=[GIVEN_SELECTION, *findings, *data.regressions.findings()],
        **estimate(data, beta, alpha, valid, se, *wald(beta, se, df)),
    )


def _winners(votes: Mask, voting: Voting) -> tuple[list[Ints], list[Finding]]:
    """The winning group, or several that tie, and what a reader must know of the search."""
    counts = votes.sum(axis=1)
    if counts.max() == 1 < len(votes):
        raise NoFit("no_group", f"No two of the {len(votes)} relevant instruments agree.")
    if voting == "majority_plurality":
        return [np.flatnonzero((counts > len(votes) / 2) | (counts == counts.max()))], []
    most = int(np.clip(_TIE_WORK / float(counts.max()) ** 3, 2, MAX_TIES))
    cliques, proven = largest_cliques(votes, most + 1)
    findings = [] if proven else [remark("search_cut_short")]
    if len(cliques) > most:
        findings.append(remark("more_ties", groups=most))
    return cliques[:most], findings


def _gmm(data: IVData, voters: Voters, members: Ints) -> _Fit:
    """b(A) = γᵀAΓ / γᵀAγ, with A first that of 2SLS and then S(b)⁻¹."""
    team = voters.only(members)
    gamma, Gamma = team.gamma, team.form.Gamma
    signs = np.sign(data.least_squares.slopes[team.columns, 0])
    inverse = data.least_squares.inverse[team.columns][:, team.columns] * np.outer(signs, signs)
    weights = cho_solve((_root(inverse), True), gamma)
    root = _root(team.form.misfit_covariance(weights @ Gamma / (weights @ gamma)))
    weights = cho_solve((root, True), gamma)
    beta = float(weights @ Gamma / (weights @ gamma))
    se = math.sqrt(weights @ team.form.misfit_covariance(beta) @ weights) / (weights @ gamma)
    misfit = team.form.misfit(beta)
    return _Fit(misfit @ cho_solve((root, True), misfit), beta, se, members)


def _root(covariance: Floats) -> Floats:
    try:
        root = np.asarray(np.linalg.cholesky(covariance), float)
        if (np.square(root.diagonal()) > DEPENDENT * covariance.diagonal()).all():
            return root
    except np.linalg.LinAlgError:
        pass
    raise NoFit(
        "singular_covariance",
        f"The covariance of the {len(covariance)} chosen instruments' slopes is singular. Remove "
        "variants that very few people or clusters carry.",
    )
