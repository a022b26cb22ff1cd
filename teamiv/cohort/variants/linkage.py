"""Correlations in a reference panel between a few variants and their neighbours."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamiv.io.genotypes.filesets import Fileset
from teamiv.io.genotypes.readers import open_fileset
from teamiv.io.genotypes.sites import UNKNOWN, Site, Wanted

_TARGETS_AT_ONCE = 100
_CALLS_AT_ONCE = 200_000
_DIGITS = 10  # so that equal correlations tie, and a perfect one reaches 1

Matrix = NDArray[np.float64]


class Target(NamedTuple):
    site: Site
    copies: NDArray[np.float32]


class Neighbour(NamedTuple):
    site: Site
    allele: int
    """The one that travels with the target's counted allele."""
    frequency: float
    r2: float


def neighbours(
    fileset: Fileset, targets: list[Target], reach: int, min_r2: float, library: str
) -> Iterator[list[Neighbour]]:
    """For each target, the biallelic sites within `reach` whose r² is at least `min_r2`."""
    for start in range(0, len(targets), _TARGETS_AT_ONCE):  # a window may hold 30,000 sites
        own = targets[start : start + _TARGETS_AT_ONCE]
        places = [(site.chromosome, site.position) for site, _ in own]
        reader = open_fileset(fileset, 0, Wanted([], places, reach=reach, search=False), library)
        sites = [
            s for s in reader.sites if len(s.alleles) == 2 and not {"", UNKNOWN} & set(s.alleles)
        ]
        dosages = reader.dosages([(site.row, 0) for site in sites])
        found: list[list[Neighbour]] = [[] for _ in own]
        size = 1 + _CALLS_AT_ONCE // len(reader.people)
        for first in range(0, len(sites), size):
            block = sites[first : first + size]
            copies = np.array([calls.copies for calls in islice(dosages, len(block))], float)
            near = _within(places, block, reach)
            rows = np.flatnonzero(near.any(axis=1))
            if not rows.size:
                continue
            r = correlations(np.array([own[i].copies for i in rows], float), copies)
            r2 = np.round(r**2, _DIGITS)
            for i, j in np.argwhere(near[rows] & (r2 >= min_r2)):
                allele, share = int(r[i, j] < 0), float(np.nanmean(copies[j])) / 2
                frequency = 1 - share if allele else share
                found[rows[i]].append(Neighbour(block[j], allele, frequency, float(r2[i, j])))
        yield from found


def correlations(first: Matrix, second: Matrix) -> Matrix:
    """Between the rows of the two, each pair over the people called in both, as in PLINK's --r.

    It is 0 for a pair that does not vary, or that fewer than half of the people have.
    """
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    has_x, has_y = 1.0 - np.isnan(first), 1.0 - np.isnan(second)
    n, sum_x, sum_y = has_x @ has_y.T, x @ has_y.T, has_x @ y.T
    spread_x = n * (x**2 @ has_y.T) - sum_x**2
    spread_y = n * (has_x @ (y**2).T) - sum_y**2
    usable = (np.minimum(spread_x, spread_y) > 1e-9 * n**2) & (2 * n >= first.shape[1])
    scale = np.sqrt(np.where(usable, spread_x * spread_y, np.inf))
    return (n * (x @ y.T) - sum_x * sum_y) / scale


def _within(places: list[tuple[str, int]], sites: list[Site], reach: int) -> NDArray[np.bool_]:
    chromosomes, positions = (np.array(values)[:, None] for values in zip(*places, strict=True))
    close = abs(positions - np.array([site.position for site in sites])) <= reach
    return close & (chromosomes == np.array([site.chromosome for site in sites]))
