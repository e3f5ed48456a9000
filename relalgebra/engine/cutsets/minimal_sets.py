"""Minimal cut sets and path sets."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from relalgebra._utils.sampling import whole_number
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.lowering import lower
from relalgebra.algebra.structure import Mutex, Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.cutsets.families import EMPTY, Families
from relalgebra.engine.cutsets.listing import Minimal
from relalgebra.engine.cutsets.minimal_solutions import MinimalSolutions, Solutions
from relalgebra.engine.cutsets.static_cover import static_reading
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError

_QUICK_NODES = 1 << 15  # what the cut sets that cannot happen may cost, in a diagram

STATIC = frozenset(
    {Kind.MAX, Kind.MIN, Kind.FDEP, Kind.VOTE, Kind.KOFN, Kind.NOT, Kind.XOR, Kind.COPIES}
)
_BY_ORDER = (Kind.POR, Kind.EXCLUSIVE_POR, Kind.BEFORE, Kind.INCLUSIVE_BEFORE, Kind.SIMULTANEOUS)


def cut_sets(structure: Structure, max_order: int | None = None) -> Minimal:
    """The minimal sets of events whose failure alone, in some order, fails the top."""
    limit = checked_order(max_order)
    finder = MinimalSolutions(Families(ordered=False), failed=False)
    return listed("cut set", structure, finder, _solutions(structure, finder, limit), limit)


def possible_cut_sets(
    structure: Structure, is_impossible: Callable[[str], bool]
) -> tuple[Minimal, list[str]]:
    """The cut sets of a structure without copies, and the events whose cut sets are left out.

    A plant model switches whole subtrees off with events that cannot fail, and nearly all of its
    cut sets hold one. Those are kept only where they are cheap. The others are the same either way.
    """
    static = is_static(structure)
    lowered = lower(structure)
    graph, top = lowered.graph, lowered.top
    if not static:
        graph, top = static_reading(graph, top, None)
    impossible = {
        node: label
        for node, label in enumerate(graph.labels)
        if graph.ops[node] == g.EVENT and isinstance(label, str) and is_impossible(label)
    }
    if impossible:
        finder = MinimalSolutions(Families(ordered=False), failed=False, most_nodes=_QUICK_NODES)
        with suppress(LimitError):
            return listed("cut set", structure, finder, finder.of_graph(graph, top), None), []
    for node in impossible:
        graph.ops[node], graph.inputs[node] = g.MIN, (g.NEVER,)
    finder = MinimalSolutions(Families(ordered=False), failed=False)
    sets = listed("cut set", structure, finder, finder.of_graph(graph, top), None)
    return sets, list(impossible.values())


def path_sets(structure: Structure, max_order: int | None = None) -> Minimal:
    """The minimal sets of events that keep the top working while they work."""
    limit = checked_order(max_order)
    finder = MinimalSolutions(Families(ordered=False), failed=True)
    return listed("path set", structure, finder, _solutions(structure, finder, None), limit)


def _solutions(structure: Structure, finder: MinimalSolutions, max_order: int | None) -> Solutions:
    if is_static(structure):
        return finder.of_structure(structure)
    lowered = lower(written_out(structure))
    return finder.of_graph(*static_reading(lowered.graph, lowered.top, max_order))


def checked_order(max_order: int | None) -> int | None:
    return None if max_order is None else whole_number(max_order, "max_order", 0)


def is_static(structure: Structure) -> bool:
    """Whether the order of failures plainly does not matter. Refuses constant times."""
    nodes = walk(*structure.roots)
    for time in (node for node in nodes if node.is_Rational and node != 0):
        raise ModelError(f"the constant failure time {time} is no event; use an event in its place")
    kinds = {node.kind for node in nodes if isinstance(node, Term)}
    return kinds <= STATIC and not (structure.dependencies or structure.restrictions)


def listed(
    noun: str, structure: Structure, finder: MinimalSolutions, top: Solutions, max_order: int | None
) -> Minimal:
    """The sets that take the top to the opposite of the state that all events start in."""
    symbols = {name_of(s): s for s in walk(*structure.roots) if isinstance(s, sp.Symbol)}
    family = top.family if top.failed == finder.failed else EMPTY
    return Minimal(noun, finder.families, family, max_order, symbols)


def require_same_sets(system: System, sets: str) -> None:
    """Cut sets, path sets and sequences take each event to fail once. Refuse where that misleads.

    Repair can lift a restriction, and so let a gate fail that could not have otherwise. Without
    restrictions, leaving out the failures that were repaired leaves a way to fail.
    """
    restrictions = system.structure.restrictions
    is_exclusive = any(isinstance(item, Mutex) for item in restrictions)
    if not (system.repairable and (is_exclusive or (restrictions and system.has(*_BY_ORDER)))):
        return
    wiring = system.wired(written_out(system.structure))
    couplings = system.couplings(wiring)
    restricted = (wiring.nodes[term] for item in restrictions for term in item.inputs)
    if not couplings.restored.isdisjoint(g.below(couplings.graph.inputs, restricted)):
        raise ModelError(
            f"{sets} take each event to fail once, but here a repair can lift a restriction and "
            "open further ways to fail; ask the model without repair, or ask for importance"
        )
