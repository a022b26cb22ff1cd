"""Choose a largest set of people with no two related: a maximum independent set of a graph.

Someone whose relatives are all related to each other, as in a pair or a sibship, belongs to some
largest set. That rule settles nearly every family. What it leaves is searched in full where it is
small, and otherwise thinned from the person with most relatives down. Position breaks ties.
"""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

Graph = dict[int, set[int]]

SEARCHED_IN_FULL = 40


def spare_relatives(pairs: NDArray[np.int64]) -> list[int]:
    """Whom to leave out, so that no pair remains."""
    graph: Graph = {}
    for first, second in pairs.tolist():
        if first != second:
            graph.setdefault(first, set()).add(second)
            graph.setdefault(second, set()).add(first)
    related = set(graph)
    return sorted(related.difference(_largest(graph)))


def _largest(graph: Graph) -> list[int]:
    """This uses up `graph`, as do the helpers below."""
    kept = _take_safe(graph, graph)
    for part in _components(graph):
        kept += _search(part) if len(part) <= SEARCHED_IN_FULL else _thin(part)
    return kept


def _take_safe(graph: Graph, candidates: Iterable[int]) -> list[int]:
    """Keep each person whose relatives are all related, and remove those relatives."""
    kept, queue = [], sorted(candidates)
    while queue:
        person = heapq.heappop(queue)
        kin = graph.get(person)
        if kin is not None and all(len(kin - graph[other]) == 1 for other in kin):
            kept.append(person)
            for touched in _remove(graph, [person, *kin]):
                heapq.heappush(queue, touched)
    return kept


def _remove(graph: Graph, people: list[int]) -> set[int]:
    """Take people out, and return those who thereby lost a relative."""
    touched: set[int] = set()
    for person in people:
        for other in graph.pop(person):
            graph[other].discard(person)
            touched.add(other)
    return touched.difference(people)


def _components(graph: Graph) -> Iterator[Graph]:
    for start in sorted(graph):
        part, queue = {}, [start]
        while queue:
            if (person := queue.pop()) in graph:
                part[person] = graph.pop(person)
                queue += part[person]
        if part:
            yield part


def _search(graph: Graph) -> list[int]:
    """The better of leaving out and keeping the person with most relatives."""
    hub = max(graph, key=lambda person: (len(graph[person]), person))
    without = _copy(graph)
    _remove(without, [hub])
    _remove(graph, [hub, *graph[hub]])
    return max(_largest(without), [hub, *_largest(graph)], key=len)


def _thin(graph: Graph) -> list[int]:
    whole = _copy(graph)
    queue = sorted((-len(kin), person) for person, kin in graph.items())
    kept: set[int] = set()
    while queue:
        size, person = heapq.heappop(queue)
        if person in graph and len(graph[person]) != -size:
            heapq.heappush(queue, (-len(graph[person]), person))
        elif person in graph:
            kept.update(_take_safe(graph, _remove(graph, [person])))
    for person in sorted(whole):  # some were left out for relatives who went later
        if kept.isdisjoint(whole[person]):
            kept.add(person)
    return list(kept)


def _copy(graph: Graph) -> Graph:
    return {person: set(kin) for person, kin in graph.items()}
