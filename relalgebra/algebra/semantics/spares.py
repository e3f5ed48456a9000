"""Who may take which spare; and for lifetimes, spare gates as plain operators.

A gate asks for its spares in turn. If it asks for S at time `need`, it asks for the next at
`max(need, S)` when it gets S, and at `need` when another gate asked first. It fails when it would
ask for one more than it has. The graph grows by a few nodes for each pair of a gate and its spare.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import Term, inputs_of, walk

MayTie = Callable[[Any], bool]  # whether the leaf with this label can fail along with another

_IN_SERVICE = object()  # stands among the owners of whatever a working gate starts out with


def is_spare_gate(term: sp.Expr) -> bool:
    return isinstance(term, Term) and term.kind is Kind.SPARE


def spares_of(gate: Term) -> list[sp.Expr]:
    """A gate's spares in the order it takes them."""
    return list(dict.fromkeys(gate.inputs))[1:]


def owners(order: list[sp.Expr]) -> dict[sp.Expr, frozenset[sp.Expr]]:
    """For each sub-term that starts out dormant, the spares whose claim wakes it.

    `order` is a `walk`. A spare holds all below it but the triggers of an `Fdep` and the
    spares of nested gates. What also belongs to a primary in service is never dormant.
    """
    found: dict[sp.Expr, frozenset[object]] = {}
    nothing: frozenset[object] = frozenset()
    for term in reversed(order):
        if not isinstance(term, Term):
            continue
        held, inputs = found.get(term, nothing), term.inputs
        if term.kind is Kind.SPARE:
            for spare in spares_of(term):
                found[spare] = found.get(spare, nothing) | {spare}
            held, inputs = held or frozenset([_IN_SERVICE]), inputs[:1]
        elif term.kind is Kind.FDEP:
            inputs = inputs[1:]
        for arg in inputs if held else ():
            found[arg] = found[arg] | held if arg in found else held
    return {term: held for term, held in found.items() if _IN_SERVICE not in held}


def precedence(order: list[sp.Expr]) -> dict[sp.Expr, tuple[int, list[list[str]]]]:
    """A sort key for the gates that ask for one spare at the same instant.

    Inner gates come first, then the names in the primaries, in natural order. Neither depends
    on the order in which the inputs of And and Or were written.
    """
    depth: dict[sp.Expr, int] = {}
    keys = {}
    for term in order:
        inputs = term.inputs if isinstance(term, Term) else ()
        depth[term] = max((depth.get(arg, 0) for arg in inputs), default=0) + is_spare_gate(term)
        if is_spare_gate(term):
            keys[term] = (depth[term], [natural_names(arg) for arg in inputs])
    return keys


def natural_names(term: sp.Expr) -> list[str]:
    """A sort key from the names of a term's events, in which X2 comes before X10."""
    names = (name_of(node) for node in walk(term) if isinstance(node, sp.Symbol))
    return sorted(map(natural_key, names))


class SpareGates:
    """The spare gates among the terms of a `walk`, and what each may take.

    A primary is in use from the start, so it is no other gate's spare.
    """

    def __init__(self, order: list[sp.Expr]) -> None:
        self.order = order
        self.gates = [term for term in order if is_spare_gate(term)]
        self.waiting = owners(order) if self.gates else {}
        primaries = {gate.inputs[0] for gate in self.gates}
        self.choices = {
            gate: [spare for spare in spares_of(gate) if spare not in primaries]
            for gate in self.gates
        }
        self.askers: dict[sp.Expr, list[Term]] = {}
        for gate, spares in self.choices.items():
            for spare in spares:
                self.askers.setdefault(spare, []).append(gate)
        self.shared = [spare for spare, gates in self.askers.items() if len(gates) > 1]

    def pools(self) -> list[list[Term]]:
        """The sets of gates that are joined by shared spares."""
        pool_of: dict[Term, list[Term]] = {}
        for spare in self.shared:
            joined = (pool_of.get(gate, [gate]) for gate in self.askers[spare])
            distinct = {id(pool): pool for pool in joined}
            merged = [gate for pool in distinct.values() for gate in pool]
            pool_of.update(dict.fromkeys(merged, merged))
        return list({id(pool): pool for pool in pool_of.values()}.values())


class Claims:
    """When each gate asks for each of its spares, and when a spare wakes."""

    def __init__(
        self, graph: g.Graph, spares: SpareGates, nodes: dict[sp.Expr, int], may_tie: MayTie | None
    ) -> None:
        self.graph = graph
        self.spares = spares
        self.nodes = nodes
        self.may_tie = may_tie
        self.order, self.askers, self.waiting = spares.order, spares.askers, spares.waiting
        self.contested: list[tuple[Term, Term]] = []
        self.need: dict[tuple[Term, sp.Expr], int] = {}
        self.next_need: dict[tuple[Term, sp.Expr], int] = {}
        self.first_asked: dict[sp.Expr, int] = {}  # when each shared spare is first asked for

    def lower_gate(self, gate: Term, node: int) -> None:
        """Make the gate's node fail when the gate would ask for one more spare than it has."""
        graph, spares = self.graph, self.spares.choices[gate]
        need = self.nodes[gate.inputs[0]]
        for spare in spares:
            self.need[gate, spare] = need
            if len(self.askers[spare]) == 1:
                need = graph.max([need, self.nodes[spare]])
            else:  # who gets it is settled when all gates have asked
                need = node if spare == spares[-1] else graph.fresh(g.MIN)
                self.next_need[gate, spare] = need
        if need == node:
            graph.rewrite(node, g.MIN, ())
        else:
            graph.alias(node, need)

    def connect(self, observed: Iterable[sp.Expr], forced: Iterable[sp.Expr]) -> dict[sp.Expr, int]:
        """Settle who gets each shared spare, and return when each dormant term wakes.

        `observed` holds the terms that matter other than as inputs: the top, triggers and so on.
        `forced` holds the events whose own failure matters even after a trigger has failed them.
        """
        graph = self.graph
        got = dict(self.need)
        ranked = self._contested_spares()
        rank = precedence(self.order) if ranked else {}
        for spare in self.spares.shared:
            gates = (
                sorted(self.askers[spare], key=rank.__getitem__)
                if spare in ranked
                else self.askers[spare]
            )
            needs = [self.need[gate, spare] for gate in gates]
            first = self.first_asked[spare] = graph.min(needs)
            for position, (gate, need) in enumerate(zip(gates, needs, strict=True)):
                ahead = graph.min(needs[:position]) if spare in ranked else g.NEVER
                if spare in ranked:
                    lost = [graph.compare(g.GT, need, first), graph.compare(g.GE, need, ahead)]
                    after = graph.min([graph.max([need, self.nodes[spare]]), *lost])
                else:
                    # This form treats all gates alike, and forgets the spare once it is gone.
                    gone = graph.min([self.nodes[spare], graph.compare(g.LT, first, need)])
                    after = graph.max([need, gone])
                graph.inputs[self.next_need[gate, spare]] = (after,)
                got[gate, spare] = graph.compare(g.LT, graph.compare(g.LE, need, first), ahead)
        return self._wakes(got, self._exposed(observed) | self.askers.keys() & forced)

    def _exposed(self, observed: Iterable[sp.Expr]) -> set[sp.Expr]:
        """The spare subtrees some part of which still matters when they have failed."""
        subtrees = [spare for spare in self.askers if isinstance(spare, Term)]
        if not subtrees:
            return set()
        uses = Counter(chain(observed, *map(inputs_of, self.order)))
        exposed = set()
        for spare in subtrees:
            inside = Counter(chain(*map(inputs_of, walk(spare))))
            if any(uses[term] > count and term in self.waiting for term, count in inside.items()):
                exposed.add(spare)
        return exposed

    def _wakes(
        self, got: dict[tuple[Term, sp.Expr], int], exposed: set[sp.Expr]
    ) -> dict[sp.Expr, int]:
        graph = self.graph
        claimed: dict[sp.Expr, int] = {}
        wakes: dict[sp.Expr, int] = {}
        for term in reversed(self.order) if self.spares.gates else ():
            gates = self.askers.get(term, [])
            if any(gate in wakes for gate in gates):
                claimed[term] = graph.min(
                    graph.max([got[gate, term], wakes.get(gate, g.ALWAYS)]) for gate in gates
                )
            elif gates:
                claimed[term] = graph.min(self.need[gate, term] for gate in gates)
            if term in exposed:  # one that has failed is never taken
                claimed[term] = graph.compare(g.LE, claimed[term], self.nodes[term])
            if term in self.waiting:
                wakes[term] = graph.min(sorted(claimed.get(s, g.NEVER) for s in self.waiting[term]))
        return wakes

    def _contested_spares(self) -> set[sp.Expr]:
        """The shared spares for which two gates might ask at the same instant."""
        if self.may_tie is None or not self.spares.shared:
            return set(self.spares.shared)
        edges = g.instant_inputs(self.graph)
        for (gate, spare), link in self.next_need.items():
            edges[link] = (self.need[gate, spare], self.nodes[spare])
        ranked: set[sp.Expr] = set()
        for pool in self.spares.pools():
            # A gate asks when its primary fails, or a spare that it holds and is not its last.
            asked_by: dict[tuple[Term | None, sp.Expr], list[Term]] = {
                (gate, gate.inputs[0]): [gate] for gate in pool
            }
            for gate in pool:
                for spare in spares_of(gate)[:-1]:
                    asked_by.setdefault((None, spare), []).append(gate)
            hits: dict[int, list[list[Term]]] = {}
            for (_, source), gates in asked_by.items():
                for node in g.below(edges, [self.nodes[source]]):
                    if not edges[node] and node != g.NEVER:
                        hits.setdefault(node, []).append(gates)
            groups = (list(dict.fromkeys(chain(*hit))) for hit in hits.values() if len(hit) > 1)
            rivals = next((gates for gates in groups if len(gates) > 1), None)
            if rivals:
                self.contested.append((rivals[0], rivals[1]))
            if rivals or any(self.may_tie(self.graph.labels[node]) for node in hits):
                ranked.update(spare for gate in pool for spare in spares_of(gate))
        return ranked
