"""Load sharing in the flat graph: the members of a group age by a count of their failures."""

from collections.abc import Container, Iterable

from relalgebra.algebra.groups import LoadSharing
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.wiring import Wiring
from relalgebra.errors import ModelError


def share_loads(
    graph: g.Graph, wiring: Wiring, groups: Iterable[LoadSharing], restored: Container[int]
) -> None:
    """Give the members of each group a LOAD in the place of a wake-up. Rewrites the graph."""
    for group in groups:
        # A member counts as failed also when a dependency has failed it.
        failures = [wiring.nodes[member] for member in group.inputs]
        if any(node in restored for node in failures):
            continue
        load = graph.add(g.LOAD, failures)
        for member in group.inputs:
            node = wiring.own[member]
            if graph.ops[node] != g.EVENT:
                continue
            wake, *windows = graph.inputs[node] or (g.ALWAYS,)
            if wake != g.ALWAYS:
                raise ModelError(
                    f"{member} waits as a spare, so it carries no share of the load in {group}; "
                    "take it out of the group, or put it under And or Vote"
                )
            graph.inputs[node] = (load, *windows)
