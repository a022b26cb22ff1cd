"""Axes of ancestry that the covariates leave.

The genome is cut into two halves that are not linked, and each gives its principal components.
Linkage and chance shape those of each half apart. Only ancestry and kinship make them agree.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.special import chdtrc, ndtri

from teamiv.analysis.checks.association import degrees, slope, two_sided
from teamiv.analysis.checks.study import Study
from teamiv.cohort.evidence.records import NO_CALL
from teamiv.cohort.projection import centred_blocks
from teamiv.estimators.numerics.arrays import Floats, Ints

LEAST_IN_A_HALF = 5
_MOST_IN_A_HALF = 200
_COMPONENTS = 4  # of each half
_UNLINKED = 10_000_000  # base pairs


class Axes(NamedTuple):
    first: Floats
    second: Floats
    """People by axes, as each half shows them, at length 1 and with a positive correlation."""
    variants: int
    """How many were used."""
    p_value: float
    """That the best pair of components agrees by chance."""


class _Half:
    def __init__(self, study: Study, background: Ints, instruments: Ints) -> None:
        self._study, self._instruments = study, instruments
        given = study.evidence.background
        self._calls = given.calls[background] if given else np.empty((0, study.data.n), np.int8)
        gaps = np.count_nonzero(self._calls == NO_CALL, axis=1)
        self._means = (self._calls.sum(axis=1) - NO_CALL * gaps) / (study.data.n - gaps)
        self.size = len(background) + len(instruments)

    def components(self) -> Floats:
        basis = self._study.sample.covariates.astype(np.float32)
        gram, loadings = np.zeros((self.size, self.size)), np.zeros((self.size, basis.shape[1]))
        for rows, block in self._blocks():
            gram += block @ block.T
            loadings += block @ basis[rows]
        floor = 1e-4 * gram.diagonal()  # of a variant that the covariates all but determine
        gram -= loadings @ loadings.T
        sd = np.sqrt(np.maximum(gram.diagonal(), floor) + 1e-12)
        last = [self.size - min(_COMPONENTS, self.size - 1), self.size - 1]
        vectors = eigh(gram / np.outer(sd, sd), subset_by_index=last)[1] / sd[:, None]
        scores = np.vstack([block.T @ vectors.astype(np.float32) for _, block in self._blocks()])
        return unit_columns(self._study.fitting.linear.residualize(scores.astype(float)))

    def _blocks(self) -> Iterator[tuple[slice, NDArray[np.float32]]]:
        """Centred dosages, variants by people, in single precision."""
        count = len(self._calls)
        for rows, of_instruments in centred_blocks(self._study.sample.calls, self._instruments):
            calls = self._calls[:, rows]
            block = np.empty((self.size, calls.shape[1]), np.float32)
            np.subtract(calls, self._means[:, None].astype(np.float32), out=block[:count])
            block[:count][calls == NO_CALL] = 0
            block[count:] = of_instruments
            yield rows, block


def find_axes(study: Study, level: float) -> Axes | None:
    """Those that are beyond chance, which may be none; or None with too few unlinked variants."""
    instruments, given = study.sample.instruments, study.evidence.background
    count = len(given.calls) if given else 0
    chromosomes = [
        *(given.chromosomes if given else ()),
        *(each.chromosome for each in instruments),
    ]
    positions = [*(given.positions if given else ()), *(each.position for each in instruments)]
    sides = _sides(chromosomes, positions)
    halves = []
    for side in (0, 1):
        members = np.flatnonzero(sides == side)
        step = max(1.0, len(members) / _MOST_IN_A_HALF)
        members = members[np.arange(0, len(members) - 0.5, step).astype(int)]
        halves.append(_Half(study, members[members < count], members[members >= count] - count))
    if min(half.size for half in halves) < LEAST_IN_A_HALF:
        return None
    # Turned so that each of one half's agrees with just one of the other's.
    first, second = (half.components() for half in halves)
    left, _, right = np.linalg.svd(first.T @ second)
    df, p_values = degrees(study.free_rows - 1, study.clusters), []
    first, second = first @ left, second @ right.T
    for a, b in zip(first.T, second.T, strict=False):
        r, se = slope(a, b, study.free_rows, study.clusters)
        p_values.append(_p_of_best(r / se, df, first.shape[1] * second.shape[1]))
    real = np.flatnonzero(np.array(p_values) < level)
    return Axes(first[:, real], second[:, real], sum(h.size for h in halves), min(p_values))


def _p_of_best(t: float, df: float, pairs: int) -> float:
    """The best combination's χ² is at most the sum of those of all pairs of components."""
    return float(chdtrc(pairs, ndtri(two_sided(t, df) / 2) ** 2))


def unit_columns(columns: Floats) -> Floats:
    return columns / np.linalg.norm(columns, axis=0).clip(1e-300)


def _sides(chromosomes: Sequence[str], positions: Sequence[int]) -> Ints:
    """The half of each variant, 0 or 1, or −1 for neither. Whole autosomes go together."""
    names, places = np.array(chromosomes, str), np.array(positions, int)
    usable, sides = np.char.isdecimal(names), np.full(len(names), -1)
    present, sizes = np.unique(names[usable], return_counts=True)
    if len(present) == 1:
        middle = np.median(places[usable])
        sides[usable & (places < middle - _UNLINKED / 2)] = 0
        sides[usable & (places > middle + _UNLINKED / 2)] = 1
        return sides
    totals = [0, 0]
    for k in np.argsort(-sizes, kind="stable"):
        side = int(totals[1] < totals[0])
        sides[names == present[k]] = side
        totals[side] += sizes[k]
    return sides
