"""A spare with one law while it waits, and another that starts anew when it takes over."""

from collections.abc import Callable, Container

from relalgebra.algebra.semantics import graph as g
from relalgebra.errors import ModelError
from relalgebra.laws import Law


def without_mode(name: str) -> tuple[str, str]:
    """("S", ".active") for "S.active", and ("S", "") for "S"."""
    event, _, mode = name.rpartition(".")
    return (event, f".{mode}") if event and mode in ("active", "dormant") else (name, "")


def split_modes(
    graph: g.Graph, law_of: Callable[[str], Law | None], restored: Container[int]
) -> None:
    """Make each such spare the earlier of two events, one for each mode. Rewrites the graph."""
    for node in range(len(graph)):
        name = graph.labels[node]
        if graph.ops[node] != g.EVENT or not isinstance(name, str) or node in restored:
            continue
        if law_of(name) is not None or (law := law_of(f"{name}.active")) is None:
            continue
        wake, *windows = graph.inputs[node] or (g.ALWAYS,)
        if wake == g.ALWAYS or windows:
            why = "is under a restriction" if windows else "never waits as a spare"
            raise ModelError(f"{name} {why}, so it takes one law, not one for each mode")
        dormant = graph.compare(g.LE, graph.fresh(g.EVENT, (), f"{name}.dormant"), wake)
        if law._timeless:  # a failure on demand
            active = graph.max([graph.fresh(g.EVENT, (), f"{name}.active"), wake])
        else:
            active = graph.fresh(g.EVENT, (wake,), f"{name}.active")
        graph.rewrite(node, g.MIN, (dormant, active))
