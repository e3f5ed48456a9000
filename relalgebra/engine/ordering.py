"""Variable orders for a decision diagram. Each is a depth-first order of the whole circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from relalgebra.algebra import graph as g

_SMALL = 48


def orders(graph: g.Graph, edges: Sequence[Sequence[int]], top: int) -> Iterator[list[int]]:
    """The nodes below `top`, inputs first, in several orders; the most promising first."""
    written = g.inputs_first(edges, [top])
    parents = Counter(child for node in written for child in edges[node])

    def sorted_by(key: Callable[[int], float]) -> list[int]:
        return g.inputs_first([sorted(inputs, key=key) for inputs in edges], [top])

    if len(written) <= _SMALL:
        # A person conditions on the most repeated event first.
        leaves = sorted((n for n in written if not edges[n]), key=lambda n: -parents[n])
        yield [*leaves, *(node for node in written if edges[node])]
    yield written
    weight: dict[int, float] = {}
    for node in written:
        weight[node] = min(1e300, sum(weight[child] for child in edges[node]) or 1.0)
    yield sorted_by(lambda node: -weight[node])
    yield sorted_by(weight.__getitem__)
