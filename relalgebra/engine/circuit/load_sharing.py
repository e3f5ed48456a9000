"""Events of the flat graph that age by a count of failures: shared loads, and spares let go."""

from collections.abc import Callable, Container, Iterable

from relalgebra.algebra.groups import LoadSharing
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.wiring import Wiring
from relalgebra.errors import ModelError
from relalgebra.laws import Law


def share_loads(
    graph: g.Graph, wiring: Wiring, groups: Iterable[LoadSharing], restored: Container[int]
) -> None:
    """Give the members of each group a LOAD in the place of a wake-up. Rewrites the graph."""
    for group in groups:
        # A member counts as failed also when a dependency has failed it.
        failures = [wiring.nodes[member] for member in group.inputs]
        if any(node in restored for node in failures):
            continue
        load = graph.add(g.LOAD, failures, g.SHARED)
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


def release_spares(
    graph: g.Graph, wiring: Wiring, law_of: Callable[[str], Law | None], restored: Container[int]
) -> None:
    """Let a spare that is one event wait again once a trigger has failed it. Rewrites the graph.

    No gate runs on it any more. That shows only in its own failure, which importance asks about.
    """
    for spare, link in wiring.links.items():
        node = wiring.own[spare]
        if spare not in wiring.spares.askers or node in restored or graph.ops[node] != g.EVENT:
            continue
        law = law_of(graph.labels[node])
        wake, *windows = graph.inputs[node] or (g.ALWAYS,)
        if law is None or law._timeless or law.dormancy == 1 or wake == g.NEVER:
            continue
        # A LOAD tells apart one count fewer than it has inputs, so a third input fills it up.
        steps = wake, graph.max([wake, link]), g.NEVER
        graph.inputs[node] = (graph.add(g.LOAD, steps, g.ON_AND_OFF), *windows)
