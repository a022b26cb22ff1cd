"""The largest cliques of a graph, by branch and bound within a fixed amount of work.

A set of vertices is the bits of a Python integer.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from teamiv.estimators.numerics.arrays import Ints, Mask

MAX_VISITS = 1_000_000
"""Candidate vertices, summed over the branches. A count, so that every machine stops alike."""


class Cliques(NamedTuple):
    members: list[Ints]
    proven: bool
    """Whether the search ended within its bound, so that no clique is larger."""


def largest_cliques(adjacent: Mask, most: int) -> Cliques:
    """Up to `most` of the largest cliques of a symmetric matrix whose diagonal is true."""
    order = np.argsort(-adjacent.sum(axis=1), kind="stable")  # the best order for colouring
    adjacent = adjacent[np.ix_(order, order)]
    strangers = [_bits(~row) for row in adjacent]
    largest = [_bits(_greedy_clique(adjacent))]
    branches, visits = [(0, (1 << len(order)) - 1)], 0
    while branches and visits < MAX_VISITS:
        chosen, open_ = branches.pop()
        visits += open_.bit_count()
        best = largest[0].bit_count()
        wanted = best + (len(largest) == most)
        if chosen.bit_count() + _colours(open_, strangers) < wanted:
            continue
        spare = (chosen | open_).bit_count() - wanted
        pivot, pivot_conflicts, sure, hopeless = 0, 0, 0, 0
        for v in _vertices(open_):
            conflicts = (open_ & strangers[v]).bit_count()
            if conflicts == 0:
                sure |= 1 << v
            elif conflicts > spare:
                hopeless |= 1 << v
            elif conflicts > pivot_conflicts:
                pivot, pivot_conflicts = v, conflicts
        chosen, open_ = chosen | sure, open_ & ~(sure | hopeless)
        if hopeless:
            branches.append((chosen, open_))
        elif open_:
            open_ ^= 1 << pivot
            branches += [(chosen | 1 << pivot, open_ & ~strangers[pivot]), (chosen, open_)]
        elif chosen.bit_count() > best:
            largest = [chosen]
        elif chosen not in largest:
            largest.append(chosen)
    return Cliques([np.sort(order[list(_vertices(clique))]) for clique in largest], not branches)


def _greedy_clique(adjacent: Mask) -> Mask:
    """Keep taking the vertex that is joined to the most of those still open."""
    clique, open_ = np.zeros(len(adjacent), bool), np.ones(len(adjacent), bool)
    degree = adjacent.sum(axis=1)
    while open_.any():
        v = np.where(open_, degree, -1).argmax()
        closed = open_ & ~adjacent[v]
        clique[v] = closed[v] = True
        open_ &= ~closed
        degree -= adjacent[closed].sum(axis=0)
    return clique


def _colours(vertices: int, strangers: list[int]) -> int:
    """Split them greedily into groups of mutual strangers; a clique has at most one of each."""
    count = 0
    while vertices:
        count += 1
        eligible = vertices
        while eligible:
            lowest = eligible & -eligible
            vertices ^= lowest
            eligible &= strangers[lowest.bit_length() - 1]
    return count


def _bits(mask: Mask) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _vertices(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
