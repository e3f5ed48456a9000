"""An order in which to take the nodes of a mesh, so that its frontier stays narrow.

The frontier is the nodes that are taken and have a neighbour that is not, and the terminals.
Solving a mesh costs time that is exponential in the widest frontier, and linear in the length of
the sweep. A graph has no coordinates, so directions come from a few corners: the distance from one
corner, or that less the distance from another. On a grid these give diagonals, which are best
where links fail, and rows, which have twenty times fewer states where only nodes do. A graph
without directions is taken greedily. Orders are tried while that costs less than they may save.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from itertools import permutations
from math import inf
from random import Random
from typing import NamedTuple

_WIDEST = 26  # past this not even bounds are close, and the smallest term serves simulation best
_MOST_CANDIDATES = 200  # more are the leaves of a hub, and each step compares them all
_NARROWEST = 4  # below this any order is quick
_FEWEST_LINKS = 20
_CORNERS = 4
_TIES = 16  # candidates for a corner that are compared
_RANDOM_STARTS = 200
_STATES_PER_STEP = 400  # that are solved while the search takes one node of one order
_MOST_STEPS = 50_000
_SURELY_NARROW = 8

Neighbours = Mapping[int, Collection[int]]
Rank = Mapping[int, tuple[float, float]]


class _Sweep(NamedTuple):
    states: float  # a guess
    width: int
    order: list[int]


def sweep_order(
    neighbours: Neighbours, kept: Collection[int], links_fail: bool
) -> list[int] | None:
    """The nodes of a connected graph in the order of a sweep; None if it is no mesh for one.

    The `kept` nodes never leave the frontier.
    """
    if sum(map(len, neighbours.values())) < 2 * _FEWEST_LINKS or len(kept) > _WIDEST:
        return None
    best, steps = _Sweep(inf, 0, []), 0
    for rank, greedy in _plans(neighbours, kept):
        found = _swept(neighbours, kept, rank, greedy, links_fail, best.states)
        best = found or best
        steps += len(neighbours)
        if steps * _STATES_PER_STEP > best.states or (steps > _MOST_STEPS and greedy):
            break
    if best.width < _NARROWEST:
        return None
    return (
        best.order if best.width <= _SURELY_NARROW or not _is_treelike(neighbours, best) else None
    )


def _is_treelike(neighbours: Neighbours, sweep: _Sweep) -> bool:
    """Such a graph falls into independent modules if its leaves are eliminated first."""
    import networkx as nx

    graph = nx.Graph({node: list(others) for node, others in neighbours.items()})
    return sweep.width > 4 + nx.approximation.treewidth_min_degree(graph)[0]


def _plans(neighbours: Neighbours, kept: Collection[int]) -> Iterator[tuple[Rank, bool]]:
    """Ranks to go by, and whether to be greedy. The cheap and the likely come first."""
    for start in sorted(kept)[:2] or [next(iter(neighbours))]:
        rank = {node: (far, 0) for node, far in _distances(neighbours, start).items()}
        yield rank, True
    corners = _corners(neighbours)
    ranks = [
        {node: (one[node] - other[node], one[node]) for node in neighbours}
        for one, other in permutations(corners, 2)
    ]
    ranks += [
        {node: (one[node], other[node]) for node in one} for one, other in permutations(corners, 2)
    ]
    for greedy in (False, True):
        for rank in ranks:
            yield rank, greedy
    random, nodes = Random(0), list(neighbours)
    for _ in range(_RANDOM_STARTS):
        distances = _distances(neighbours, random.choice(nodes))
        yield (
            {
                node: (far + 2 * random.random(), far) if far else (0, 0)
                for node, far in distances.items()
            },
            True,
        )


def _distances(neighbours: Neighbours, start: int) -> dict[int, int]:
    distance, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours[node]:
            if other not in distance:
                distance[other] = distance[node] + 1
                queue.append(other)
    return distance


def _corners(neighbours: Neighbours) -> list[dict[int, int]]:
    """The distances from each of a few nodes that lie far from one another."""
    corners: list[dict[int, int]] = []
    apart = _distances(neighbours, next(iter(neighbours)))
    for _ in range(_CORNERS):
        farthest = sorted(apart, key=lambda node: (-apart[node], len(neighbours[node])))[:_TIES]
        ties = [node for node in farthest if apart[node] >= apart[farthest[0]] - 1]
        options = [_distances(neighbours, node) for node in ties]
        corners.append(max(options, key=lambda distances: sum(distances.values())))
        apart = {node: min(corner[node] for corner in corners) for node in neighbours}
    return corners


def _swept(
    neighbours: Neighbours,
    kept: Collection[int],
    rank: Rank,
    greedy: bool,
    links_fail: bool,
    to_beat: float,
) -> _Sweep | None:
    """The sweep that goes by rank or, if `greedy`, first by how little a node widens it."""
    untaken = {node: len(others) for node, others in neighbours.items()}  # of its neighbours
    taken: dict[int, None] = {}

    def widening(node: int) -> int:
        closed = [n for n in neighbours[node] if untaken[n] == 1 and n in taken and n not in kept]
        return (untaken[node] > 0 or node in kept) - len(closed)

    def greed(node: int) -> tuple[int, int, tuple[float, float]]:
        return widening(node), 2 * untaken[node] - len(neighbours[node]), rank[node]

    candidates = {min(neighbours, key=rank.__getitem__)}
    states, width, widest, crossing = 0.0, 0, 0, 0
    while candidates:
        node = min(candidates, key=greed) if greedy else min(candidates, key=rank.__getitem__)
        width += widening(node)
        crossing += 2 * untaken[node] - len(neighbours[node])
        candidates.remove(node)
        taken[node] = None
        for other in neighbours[node]:
            untaken[other] -= 1
            if other not in taken:
                candidates.add(other)
        if links_fail:
            states += 3.5**width * (len(neighbours[node]) - untaken[node])
        else:
            states += 1.6**width * 1.4 ** min(crossing, 3 * width)
        widest = max(widest, width)
        if width > _WIDEST or len(candidates) > _MOST_CANDIDATES or states >= to_beat:
            return None
    return _Sweep(states, widest, list(taken))
