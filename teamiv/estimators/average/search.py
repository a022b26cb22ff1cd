"""Find the teams that carry the weight, without trying all 2ᴸ."""

import numpy as np
from scipy.special import chdtri

from teamiv.estimators.average.evidence import Evidence, Scores
from teamiv.estimators.classical.many_teams import linear_estimates
from teamiv.estimators.data import IVData
from teamiv.estimators.numerics.arrays import Floats, Mask
from teamiv.estimators.numerics.threads import parallel_map

CLIMBS = 3
EVERY_RUN_UP_TO = 16
"""With more instruments, only the longest runs that pass Sargan's test are weighed."""
_AGREEMENT = np.array([1, 2, 3, 4.5])  # in SEs
_TEAMS_PER_CALL = 64


def weigh_teams(data: IVData, evidence: Evidence) -> tuple[Mask, Scores]:
    """Score the runs in the order of `data` and the clusters of ratios, then climb from the best.

    A climb adds or removes one instrument at a time, and every team it meets is kept.
    """
    teams: list[Mask] = []
    scores: list[Floats] = []
    place: dict[bytes, int] = {}

    def weigh(candidates: Mask) -> list[int]:
        """The places of these teams, from the heaviest."""
        keyed = {team.tobytes(): team for team in candidates[candidates.sum(axis=1) > 1]}
        new = [team for key, team in keyed.items() if key not in place]
        place.update({team.tobytes(): len(teams) + k for k, team in enumerate(new)})
        teams.extend(new)
        calls = [
            np.array(new[k : k + _TEAMS_PER_CALL]) for k in range(0, len(new), _TEAMS_PER_CALL)
        ]
        for part in parallel_map(evidence.score, calls, data.rows.threads):
            scores.extend(np.column_stack(part))
        return sorted((place[key] for key in keyed), key=lambda k: -scores[k][0])

    moves = np.eye(data.L + 1, data.L, -1, dtype=bool)  # the first move is to stay
    visited = set()
    for current in weigh(np.concatenate([_runs(data), _clusters(data, evidence)]))[:CLIMBS]:
        while current not in visited:
            visited.add(current)
            current = weigh(teams[current] ^ moves)[0]
    return np.array(teams), Scores(*np.array(scores).T)


def _runs(data: IVData) -> Mask:
    L, position = data.L, np.arange(data.L)
    if L <= EVERY_RUN_UP_TO:
        first, last = np.triu_indices(L, 1)
        return (first[:, None] <= position) & (position <= last[:, None])
    # From each instrument, in each direction, bisect for the longest run that fits.
    ahead = position - position[:, None]
    steps = np.concatenate([ahead[:-1], -ahead[1:]])
    short, long = np.ones(len(steps), int), steps.max(axis=1)
    while (short < long).any():
        middle = (short + long + 1) // 2
        sargan = linear_estimates(data, (steps >= 0) & (steps <= middle[:, None]))[2]
        # No test, only a start for the search, which counts every row whatever the covariates.
        fits = sargan * (data.n / data.free_rows) <= chdtri(middle, 0.01)
        short, long = np.where(fits, middle, short), np.where(fits, long, middle - 1)
    return np.vstack([(steps >= 0) & (steps <= short[:, None]), data.everyone])


def _clusters(data: IVData, evidence: Evidence) -> Mask:
    """For each instrument's ratio estimate, those that agree with it.

    The ridge order parts direct effects poorly when strengths are uneven; the ratios do not care.
    """
    form = data.least_squares
    gamma, effect = form.slopes.T
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (effect / gamma)[:, None]
        variance = evidence.s_0**2 + np.square(ratio - evidence.beta_0) * evidence.omega_dd
        distance = np.abs(effect - ratio * gamma) / np.sqrt(variance * form.inverse.diagonal())
    return (distance < _AGREEMENT[:, None, None]).reshape(-1, data.L)
