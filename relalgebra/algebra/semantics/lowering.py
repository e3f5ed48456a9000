"""From a circuit to the graph of failure times, in which there are only plain operators.

Where nothing is restored, every node fails once. A spare gate, a dependency and a restriction are
then minima, maxima and comparisons of times. Each node of the circuit keeps its number.

Cost: linear in the size of the circuit, but for restrictions and shared spares.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.restrictions import Condition, forbidden_windows
from relalgebra.algebra.semantics.spares import Claims, MayTie, natural_names
from relalgebra.algebra.semantics.wiring import Coin, Group, Wiring, wire
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Term, digest
from relalgebra.errors import ModelError

__all__ = ["Coin", "Group", "Lowered", "lifetimes_of", "lower"]


@dataclass
class Lowered:
    """A graph with the node of its top event and of every sub-term.

    An event's label is its name, a `Coin` or a `Group`.
    """

    graph: g.Graph
    top: int
    nodes: dict[sp.Expr, int]
    contested: list[tuple[Term, Term]]  # gates that may ask for one spare at the same instant
    first_asked: dict[sp.Expr, int]  # when each shared spare is first asked for


def lower(structure: Structure, *, modes: bool = False, may_tie: MayTie | None = None) -> Lowered:
    """The failure times of a structure; see `lifetimes_of`."""
    return lifetimes_of(wire(structure), modes=modes, may_tie=may_tie)


def lifetimes_of(
    wiring: Wiring,
    *,
    modes: bool = False,
    may_tie: MayTie | None = None,
    watched: bool = False,
    restored: Container[int] = (),
) -> Lowered:
    """The failure times of a circuit, but for the `restored` nodes, which have none.

    With `modes`, an event X that waits as a spare is two inputs, "X.active" and "X.dormant",
    each of which counts only if it agrees with when X is taken. Without, X is one event that
    knows when it wakes, and the structure must not mention modes.

    `may_tie(label)` tells whether a leaf can fail at the same time as another. Without it
    any may, and gates that share a spare always get an order of precedence.

    If the events are `watched`, each has its own failure time even where no gate can see it.
    """
    return _Lowering(wiring, modes, may_tie, restored).run(watched)


class _Lowering:
    def __init__(
        self, wiring: Wiring, modes: bool, may_tie: MayTie | None, restored: Container[int]
    ) -> None:
        self.wiring = wiring
        self.modes = modes
        self.restored = restored
        self.graph = wiring.graph.branch()
        if wiring.structure.dependencies and wiring.structure.restrictions:
            may_tie = None  # a dependent that was held back fails together with what releases it
        self.claims = Claims(self.graph, wiring.spares, wiring.nodes, may_tie)
        self.in_service: set[int] = set()  # with `modes`, the failures after a takeover

    def run(self, watched: bool) -> Lowered:
        wiring, claims = self.wiring, self.claims
        if wiring.links or wiring.spare_nodes or wiring.structure.restrictions:
            self._connect(watched)
        first_asked = {
            spare: node
            for spare, node in claims.first_asked.items()
            if wiring.nodes[spare] not in self.restored
        }
        return Lowered(self.graph, wiring.top, wiring.nodes, claims.contested, first_asked)

    def _connect(self, watched: bool) -> None:
        graph, wiring = self.graph, self.wiring
        events = wiring.events
        self._lower_dependencies()
        for gate, node in wiring.spare_nodes.items():
            self.claims.lower_gate(gate, node)
        observed = [*wiring.structure.observed, *(events if watched else ())]
        wakes = self.claims.connect(observed, wiring.links.keys() & events if watched else ())
        barred = self._barred()
        for dependent, link in wiring.links.items():
            spans = barred.get(wiring.own[dependent], [])
            graph.alias(link, graph.hold(graph.inputs[link][0], spans))
        for event, node in events.items():
            if event in wakes or node in barred:
                self._guard(event, node, wakes.get(event, g.ALWAYS), barred.get(node, []))
        if barred:
            self._give_turns(barred)
        if wiring.strict and (wiring.links or wiring.spares.shared or barred):
            self._refuse_paradox()

    def _lower_dependencies(self) -> None:
        graph = self.graph
        for node, op in enumerate(self.wiring.graph.ops if self.wiring.links else ()):
            if op == g.LINK:
                graph.alias(node, graph.inputs[node][0])
            elif op == g.COIN:
                toss = graph.event(graph.labels[node])
                graph.rewrite(node, g.MAX, (graph.inputs[node][0], toss))

    def _barred(self) -> dict[int, Condition]:
        """For each event and each dependent under a restriction, when it may not fail."""
        wiring = self.wiring
        restrictions = [
            item
            for item in wiring.structure.restrictions
            if not any(wiring.nodes[term] in self.restored for term in item.inputs)
        ]
        if not restrictions:
            return {}
        causes = {*wiring.events.values(), *(wiring.own[term] for term in wiring.links)}
        links = set(wiring.links.values())
        return forbidden_windows(self.graph, restrictions, wiring.nodes, causes, links)

    def _guard(self, event: sp.Symbol, node: int, wake: int, spans: Condition) -> None:
        """Tell an event when it wakes, and in which spans it cannot fail."""
        graph = self.graph
        if self.modes and event in self.wiring.spares.waiting and not isinstance(event, Mode):
            active = graph.event(f"{name_of(event)}.active")
            dormant = graph.event(f"{name_of(event)}.dormant")
            in_service = graph.compare(g.GE, active, wake)
            waiting = graph.compare(g.LE, dormant, wake)
            self.in_service.add(in_service)
            graph.alias(node, graph.hold(graph.min([in_service, waiting]), spans))
        elif wake != g.ALWAYS or spans:
            graph.inputs[node] = (wake, *(edge for span in spans for edge in span))

    def _give_turns(self, barred: dict[int, Condition]) -> None:
        """By name, so that the order in which the model was written does not matter."""
        graph, links = self.graph, self.wiring.links
        keys = {}
        for term, node in self.wiring.own.items():
            if all(start == g.ALWAYS for start, _ in g.open_windows(barred.get(node, []))):
                continue
            key = natural_names(term), digest(term)
            if isinstance(term, sp.Symbol):
                keys[node if graph.ops[node] == g.EVENT else graph.inputs[node][0]] = (*key, 0)
            if term in links:
                keys[graph.inputs[links[term]][0]] = (*key, 1)
        held = (node for node in keys if graph.ops[node] in (g.EVENT, g.HOLD))
        graph.turns = {node: turn for turn, node in enumerate(sorted(held, key=keys.__getitem__))}

    def _refuse_paradox(self) -> None:
        """A strict Before that feeds its own inputs can undo the reason it failed."""
        graph = self.graph
        for cycle in self._strict_cycles():
            # To wake a spare is not to fail it: there its failure in service comes strictly later.
            for node in self.in_service.intersection(cycle):
                graph.ops[node] = g.GT
        for cycle in self._strict_cycles():
            gate = next(self.wiring.strict[node] for node in cycle if self._is_strict(node))
            raise ModelError(
                f"{gate} makes its own inputs fail through a cycle, so a tie would undo it; use "
                "the inclusive operator, or break the cycle"
            )

    def _is_strict(self, node: int) -> bool:
        is_before = node in self.wiring.strict and self.graph.ops[node] == g.LT
        return is_before and node not in self.restored

    def _strict_cycles(self) -> list[list[int]]:
        edges = [g.awaited_inputs(self.graph, node) for node in range(len(self.graph))]
        groups = g.in_order(edges, self.wiring.strict)
        return [group for group in groups if len(group) > 1 and any(map(self._is_strict, group))]
