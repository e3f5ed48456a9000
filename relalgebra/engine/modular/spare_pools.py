"""Spare gates that draw on one pool, as a count of failed units.

Idea: where n gates share the same m spares in the same order, and one And, Or or Vote has them all
as inputs, it does not matter which gate holds which spare. The i-th gate fails when m + i of the
n + m units have failed, and spare j is asked for when j of the units before it have.

Invariant: every node keeps its failure time, so whatever else uses the gates stays right. What
only told the gates apart is no longer reached from the top.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.lowering import Lowered
from relalgebra.algebra.semantics.spares import is_spare_gate, spares_of
from relalgebra.algebra.terms import Term


def with_counted_pools(lowered: Lowered) -> g.Graph:
    """The graph, or a copy in which the pools are votes over their units."""
    pools = list(_pools(lowered)) if lowered.first_asked else []
    if not pools:
        return lowered.graph
    graph, nodes = lowered.graph.copy(), lowered.nodes
    parents: dict[int, list[int]] = {}
    for node, (op, inputs) in enumerate(zip(graph.ops, graph.inputs, strict=True)):
        for child in set(inputs) if op in (g.MIN, g.MAX, g.VOTE) else ():
            parents.setdefault(child, []).append(node)
    for spares, gates in pools:
        members = Counter(nodes[gate] for gate in gates)
        units = [nodes[term] for term in (*(gate.inputs[0] for gate in gates), *spares)]
        for parent in parents.get(nodes[gates[0]], ()):
            if Counter(child for child in graph.inputs[parent] if child in members) != members:
                continue
            others = [child for child in graph.inputs[parent] if child not in members]
            k = g.threshold(graph, parent)
            # Of the gates in their order of failure, these decide; the earlier ones have failed.
            ranks = range(max(1, k - len(others)), min(k, len(gates)) + 1)
            deciding = [graph.vote(len(spares) + rank, units) for rank in ranks]
            graph.alias(parent, graph.vote(k - ranks.start + 1, [*deciding, *others]))
            for before, spare in enumerate(spares[1:], 1):
                asked = graph.vote(before + 1, units[: len(gates) + before])
                graph.alias(lowered.first_asked[spare], asked)
    return graph


def _pools(lowered: Lowered) -> Iterator[tuple[list[sp.Expr], list[Term]]]:
    """Each list of spares that some gates have, and no other gate has any of."""
    gates = [term for term in lowered.nodes if is_spare_gate(term)]
    askers = Counter(spare for gate in gates for spare in spares_of(gate))
    alike: dict[tuple[sp.Expr, ...], list[Term]] = {}
    for gate in gates:
        alike.setdefault(tuple(spares_of(gate)), []).append(gate)
    for spares, pool in alike.items():
        own = all(askers[s] == len(pool) and s in lowered.first_asked for s in spares)
        # A gate that a dependency can fail has a second input.
        if spares and own and all(len(lowered.graph.inputs[lowered.nodes[x]]) == 1 for x in pool):
            yield list(spares), pool
