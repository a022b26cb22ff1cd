"""WIT (Lin, Windmeijer, Song and Fan 2024): the sparsest direct effects that pass a test."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from teamiv.estimators.classical.two_stage import NO_FIRST_STAGE, fit_liml
from teamiv.estimators.comparators.many_instruments import modified_cragg_donald, random_effects_se
from teamiv.estimators.comparators.voting import require_noise
from teamiv.estimators.data import D, IVData, fit_arrays
from teamiv.estimators.models.variance import wald
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.jit import kernel
from teamiv.estimators.numerics.linalg import DEPENDENT
from teamiv.estimators.result import GIVEN_SELECTION, NoFit, Result, estimate
from teamiv.findings import remark

CONCAVITY = 2.0  # the penalty's slope is (λ − 2|α|)₊
PENALTIES = 0.5 * np.arange(1, 11)  # in units of s₀ √(ln L / n)
GROUPS = 4  # of similar ratios, each of which gives a start
TOLERANCE = 1e-3  # as a share of the penalty
MAX_SWEEPS = 5_000  # for one start and penalty


def wit(
    y: Any,
    d: Any,
    Z: Any,
    covariates: Any = None,
    *,
    robust: bool = False,
    clusters: Any = None,
    outcome_type: str = "continuous",
    time: Any = None,
    entry: Any = None,
    absorbed: int = 0,
) -> Result:
    """Select the invalid instruments by MCP, then estimate by LIML with the rest.

    Of the fits from several starts and penalties it keeps the one with the fewest invalid
    instruments whose modified Cragg–Donald p-value exceeds 0.5 / ln n. It relies on the valid
    instruments being the largest group that agrees, but lets each be weak. It is for a continuous
    outcome in unrelated people, with errors of constant variance: any other design gets a status.
    """
    return fit_arrays(locals(), fit_wit, "WIT")


def fit_wit(data: IVData) -> Result:
    data.require_plain("WIT")
    if data.L < 2:
        raise NoFit("too_few_instruments", f"It needs 2 instruments, but has {data.L}.")
    form = data.least_squares
    if not data.gram[D, :D] @ form.slopes[:, 0] > NO_FIRST_STAGE * data.n:
        raise NoFit("no_first_stage", "The instruments do not move the exposure.")
    require_noise(data)
    teams, settled = _candidates(data)
    valid, explained = _largest_passing(data, teams)
    liml = fit_liml(data, valid)
    beta = liml.beta / data.beta_unit
    se = random_effects_se(data, explained, int(valid.sum()), beta)
    if math.isnan(se):
        raise NoFit("no_first_stage", "The chosen instruments are no stronger than noise.")
    findings = [] if settled else [remark("descent_unsettled", sweeps=MAX_SWEEPS)]
    alpha = np.asarray(liml.alpha) / data.alpha_unit
    fields = estimate(data, beta, alpha, valid, se, *wald(beta, se, math.inf))
    return Result(method="WIT", findings=[GIVEN_SELECTION, *findings], **fields)


def _candidates(data: IVData) -> tuple[Mask, bool]:
    """The valid sets of all the MCP fits, and whether all converged.

    The loss is ‖y − Z̃α‖² / 2n, where Z̃ is Z less its projection on the fitted exposure.
    """
    gamma, Gamma = data.least_squares.slopes.T
    order = np.argsort(-np.abs(gamma), kind="stable")  # the descent must not follow Z's order
    correlation = data.gram[np.ix_(order, order)] / data.n
    with_d = correlation @ gamma[order]
    gram = correlation - np.outer(with_d, with_d) / (with_d @ gamma[order])
    penalties = PENALTIES * math.sqrt(_least_noise(data) * math.log(data.L) / data.n)
    teams, settled = [], True
    for start in _starts(data):
        gradient = gram @ (Gamma - start)[order]
        for penalty in penalties:
            alpha = start[order]
            settled &= _descend(gram, gradient.copy(), alpha, penalty, MAX_SWEEPS)
            teams.append((alpha == 0)[np.argsort(order)])
    return np.unique(teams, axis=0), settled


def _least_noise(data: IVData) -> float:
    """s₀², the variance of y given d and Z. Adding a multiple of d to y leaves it as it is."""
    (dd, dy), (_, yy) = data.least_squares.unexplained / data.least_squares.df
    return yy - dy**2 / dd


def _starts(data: IVData) -> Iterator[Floats]:
    """α = 0, then the α that each of the largest groups of similar ratios implies.

    Misfits are measured against s₀, as the penalty is. Against the error's SD at the ratio itself,
    which grows with the ratio, weak instruments would all seem to agree on an extreme one.
    """
    form = data.least_squares
    yield np.zeros(data.L)
    rest = np.flatnonzero(np.square(form.slopes[:, 0]) > NO_FIRST_STAGE)
    for _ in range(GROUPS):
        if len(rest) < 2:
            return
        gamma, Gamma = form.slopes[rest].T
        ratios, precision = Gamma / gamma, 1 / form.inverse.diagonal()[rest]
        misfits = np.square(Gamma - ratios[:, None] * gamma) * precision / _least_noise(data)
        centre = np.minimum(misfits, math.log(data.n)).sum(axis=1).argmin()
        group = misfits[centre] < math.log(data.n)
        beta = np.average(ratios[group], weights=(gamma**2 * precision)[group])
        alpha = form.slopes[:, 1] - beta * form.slopes[:, 0]
        alpha[rest[group]] = 0
        yield alpha
        rest = rest[~group]


def _largest_passing(data: IVData, teams: Mask) -> tuple[Mask, Floats]:
    """That team and what it explains of [d, y]. The higher p-value settles a tie."""
    form, sizes = data.least_squares, teams.sum(axis=1)
    for size in np.unique(sizes[sizes >= 2])[::-1]:
        tied = teams[sizes == size]
        explained = [  # as `form.explained`, but LAPACK is far quicker on thousands of instruments
            form.slopes[team].T @ np.linalg.solve(form.inverse[team][:, team], form.slopes[team])
            for team in tied
        ]
        p_values = [modified_cragg_donald(data, moments, size) for moments in explained]
        best = np.argmax(p_values)
        if p_values[best] > 0.5 / math.log(data.n):
            return tied[best], explained[best]
    raise NoFit("no_group", "No fit left two or more instruments that agree.")


@kernel("f8[:, ::1], f8[::1], f8[::1], f8, i8")
def _descend(gram: Floats, gradient: Floats, alpha: Floats, penalty: float, sweeps: int) -> bool:
    """Move `alpha` to a local minimum, by lassos that each take the MCP's slope at the last."""
    L = len(alpha)
    slopes, fresh = np.empty(L), True
    for _ in range(sweeps):
        if fresh:
            for j in range(L):
                slopes[j] = max(penalty - CONCAVITY * abs(alpha[j]), 0.0)
        change = 0.0
        for j in range(L):
            if gram[j, j] <= DEPENDENT:  # the fitted exposure is this instrument alone
                continue
            z = gradient[j] + gram[j, j] * alpha[j]
            new = (z - max(min(z, slopes[j]), -slopes[j])) / gram[j, j]
            shift, alpha[j] = new - alpha[j], new
            if shift != 0:
                change = max(change, abs(shift) * gram[j, j])
                for k in range(L):
                    gradient[k] -= shift * gram[j, k]
        if change <= TOLERANCE * penalty and fresh:
            return True
        fresh = change <= TOLERANCE * penalty
    return False
