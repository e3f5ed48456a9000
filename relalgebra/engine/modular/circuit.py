"""A piece of the flat graph cut loose, in a form that equal pieces share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from relalgebra.algebra.semantics import graph as g

UNORDERED = (g.MIN, g.MAX, g.VOTE, g.EQ, g.LOAD)
_SORTED_UP_TO = 48  # past this size the order as written matters more: it orders BDD variables


class Circuit(NamedTuple):
    """Nodes as in a `Graph`, inputs first but for cycles. An event's label is its kind."""

    ops: tuple[int, ...]
    inputs: tuple[tuple[int, ...], ...]
    labels: tuple[int, ...]
    outputs: tuple[int, ...]

    @property
    def events(self) -> list[int]:
        return [node for node, op in enumerate(self.ops) if op == g.EVENT]

    @property
    def is_static(self) -> bool:
        """Whether it is Boolean logic, with no waiting event, no comparison and no cycle."""
        return all(
            not edges or (op in (g.MIN, g.MAX, g.VOTE, g.NOT) and max(edges) < node)
            for node, (op, edges) in enumerate(zip(self.ops, self.inputs, strict=True))
        )

    def graph(self) -> g.Graph:
        graph = g.Graph()
        graph.ops, graph.inputs, graph.labels = [*self.ops], [*self.inputs], [*self.labels]
        return graph


def cut_out(
    graph: g.Graph, outputs: Sequence[int], kinds: Mapping[int, int], closed: set[int] | None = None
) -> tuple[Circuit, list[int]]:
    """The circuit below `outputs`, and the graph's node for each of its events.

    The nodes in `kinds` become events, and those in `closed` lose their inputs. Kinds are
    renumbered from 0 in order of appearance.
    """
    closed = closed or set()
    edges: dict[int, Sequence[int]] = {g.ALWAYS: (), g.NEVER: ()}
    pending = list(outputs)
    while pending:
        node = pending.pop()
        if node not in edges:
            edges[node] = () if node in closed else graph.inputs[node]
            pending.extend(edges[node])
    order = g.inputs_first(edges, [g.ALWAYS, g.NEVER, *outputs])
    if len(order) <= _SORTED_UP_TO:
        _sort_by_shape(graph, edges, order, kinds)
        order = g.inputs_first(edges, [g.ALWAYS, g.NEVER, *outputs])
    local = {node: index for index, node in enumerate(order)}
    events = [node for node in order if node in kinds]
    numbers = {kind: i for i, kind in enumerate(dict.fromkeys(kinds[node] for node in events))}
    ops = [g.EVENT if node in kinds else graph.ops[node] for node in order]
    labels = [
        numbers[kinds[node]] if op == g.EVENT else _label(graph, node)
        for node, op in zip(order, ops, strict=True)
    ]
    inputs = tuple(tuple([local[child] for child in edges[node]]) for node in order)
    return Circuit(tuple(ops), inputs, tuple(labels), tuple(local[n] for n in outputs)), events


def _label(graph: g.Graph, node: int) -> int:
    return graph.labels[node] if graph.ops[node] in (g.VOTE, g.HOLD, g.LOAD, g.OUTPUT) else 0


def _sort_by_shape(
    graph: g.Graph, edges: dict[int, Sequence[int]], order: list[int], kinds: Mapping[int, int]
) -> None:
    shape = dict.fromkeys(order, 0)
    for node in order:
        op, label = (g.EVENT, kinds[node]) if node in kinds else (graph.ops[node], 0)
        if op in UNORDERED:
            edges[node] = sorted(edges[node], key=shape.__getitem__)
        shape[node] = hash((op, label, *[shape[child] for child in edges[node]]))
