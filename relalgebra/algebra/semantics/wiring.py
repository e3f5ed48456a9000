"""From terms of either algebra to the one circuit of a model.

One walk gives each term its node, inputs first. This is the only place that says what a gate is
made of. Spare gates and dependencies stay nodes of their own, since they have two readings:
lowering.py derives the times at which they fail, and engine/circuit/couplings.py what they do when
events come up again.

Invariant: a finished wiring is never changed. Only the input of a LINK may come later than the node
itself, and so close a cycle.

Cost: linear in the size of the structure.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.semantics.spares import SpareGates, is_spare_gate
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.errors import ModelError

_COMPARISON = {
    Kind.BEFORE: g.LT,
    Kind.INCLUSIVE_BEFORE: g.LE,
    Kind.SIMULTANEOUS: g.EQ,
    Kind.INCLUSIVE_AFTER: g.GE,
    Kind.AFTER: g.GT,
}
_OVER_NEGATION = STATIC - {Kind.FDEP}


@dataclass(frozen=True)
class Coin:
    """The label of what decides a `Pdep`; as an event, failed at 0 with this probability."""

    name: str
    probability: sp.Expr


@dataclass(frozen=True)
class Group:
    """The label of an event that stands for copies not written out: fails when `k` have."""

    copies: Copies
    k: sp.Expr


@dataclass(frozen=True)
class Wiring:
    """The circuit of a structure. An event's label is its name or a `Group`."""

    structure: Structure
    graph: g.Graph
    nodes: dict[sp.Expr, int]  # of each term
    own: dict[sp.Expr, int]  # of each term, before dependencies act on it
    links: dict[sp.Expr, int]  # of each dependent
    spares: SpareGates
    spare_nodes: dict[Term, int]
    strict: dict[int, sp.Expr]  # the gates that a tie keeps from failing

    @property
    def top(self) -> int:
        return self.nodes[self.structure.top]

    @property
    def events(self) -> dict[sp.Symbol, int]:
        """The own node of each event that can fail."""
        ops = self.graph.ops
        return {
            term: node
            for term, node in self.own.items()
            if ops[node] == g.EVENT and isinstance(term, sp.Symbol)
        }


def wire(
    structure: Structure, others: Sequence[sp.Symbol] = (), among: Container[str] | None = None
) -> Wiring:
    """The circuit of a structure and of some `others` beside it.

    With `among`, only the events of those names can fail.
    """
    return _Builder(structure, others, among).run()


class _Builder:
    def __init__(
        self, structure: Structure, others: Sequence[sp.Symbol], among: Container[str] | None
    ) -> None:
        self.structure = structure
        self.among = among
        self.graph = g.Graph()
        self.order = walk(*structure.roots, *others, below=in_scope)
        self.spares = SpareGates(self.order)
        self.nodes: dict[sp.Expr, int] = {}
        self.own: dict[sp.Expr, int] = {}
        self.links: dict[sp.Expr, int] = {}
        self.spare_nodes: dict[Term, int] = {}
        self.strict: dict[int, sp.Expr] = {}
        self.negated: set[sp.Expr] = set()

    def run(self) -> Wiring:
        structure = self.structure
        dependencies = [item for item in structure.dependencies if not is_spare_gate(item)]
        for item in dependencies:
            for dependent in item.inputs[1:]:
                if dependent not in self.links and not dependent.is_Number:
                    self.links[dependent] = self.graph.fresh(g.LINK)
        for term in self.order:
            if not isinstance(term, Copies):
                self._add(term)
        self._refuse_negation(structure.roots[1:], "a dependency or restriction")
        self._connect_triggers(dependencies)
        return Wiring(
            structure,
            self.graph,
            self.nodes,
            self.own,
            self.links,
            self.spares,
            self.spare_nodes,
            self.strict,
        )

    def _add(self, term: sp.Expr) -> None:
        graph = self.graph
        node = self._node(term)
        if term not in self.links:
            self.own[term] = self.nodes[term] = node
            return
        is_own_node = graph.ops[node] == g.EVENT if term.is_Symbol else term in self.spare_nodes
        if self.structure.restrictions and not is_own_node:
            # Equal gates share a node, but a restriction on one must not hold back the other.
            node = graph.fresh(g.MIN, (node,))
        self.own[term] = node
        self.nodes[term] = graph.min([node, self.links[term]])

    def _connect_triggers(self, dependencies: list[Term | Pdep]) -> None:
        graph = self.graph
        triggers: dict[sp.Expr, list[int]] = {dependent: [] for dependent in self.links}
        coins = 0
        for item in dependencies:
            trigger = self.nodes[item.inputs[0]]
            if isinstance(item, Pdep):
                coins += 1
                trigger = graph.fresh(g.COIN, (trigger,), Coin(f"pdep {coins}", item.probability))
            for dependent in item.inputs[1:]:
                triggers.get(dependent, []).append(trigger)
        for dependent, link in self.links.items():
            graph.inputs[link] = (graph.min(triggers[dependent]),)

    def _node(self, term: sp.Expr) -> int:
        if isinstance(term, Term):
            if self.negated and not self.negated.isdisjoint(term.inputs):
                if term.kind not in _OVER_NEGATION:
                    self._refuse_negation(term.inputs, type(term).__name__)
                self.negated.add(term)
            node = self._gate(term)
            if term.kind in (Kind.BEFORE, Kind.EXCLUSIVE_POR):
                self.strict[node] = term
            return node
        if not isinstance(term, sp.Symbol):
            return self.graph.constant(term)
        name = name_of(term)
        can_fail = self.among is None or name in self.among
        return self.graph.event(name) if can_fail else g.NEVER

    def _gate(self, term: Term) -> int:
        graph, kind = self.graph, term.kind
        if kind in (Kind.VOTE, Kind.KOFN):
            return self._threshold(term)
        if kind is Kind.SPARE:
            return self._spare_gate(term)
        inputs = [self._input(arg, kind) for arg in term.inputs]
        if kind is Kind.MAX:
            return graph.max(inputs)
        if kind in (Kind.MIN, Kind.FDEP):
            return graph.min(inputs)
        if kind in _COMPARISON:
            return reduce(lambda x, y: graph.compare(_COMPARISON[kind], x, y), inputs)
        if kind in (Kind.PAND, Kind.EXCLUSIVE_PAND):
            later = g.GE if kind is Kind.PAND else g.GT
            return reduce(lambda x, y: graph.compare(later, y, x), inputs)
        if kind in (Kind.POR, Kind.EXCLUSIVE_POR):
            earlier = g.LE if kind is Kind.POR else g.LT
            return graph.compare(earlier, inputs[0], graph.min(inputs[1:]))
        if kind in (Kind.WSP, Kind.STRICT_WSP):
            later = g.GE if kind is Kind.WSP else g.GT
            main, active, dormant = inputs
            fails_in_service = graph.compare(later, active, main)
            was_lost_waiting = graph.compare(later, main, dormant)
            return graph.min([fails_in_service, was_lost_waiting])
        self.negated.add(term)
        return graph.negation(inputs[0]) if kind is Kind.NOT else reduce(self._xor, inputs)

    def _input(self, term: sp.Expr, parent: Kind) -> int:
        if isinstance(term, Copies):
            return self._group(term, term.count if parent is Kind.MAX else sp.S.One)
        return self.nodes[term]

    def _spare_gate(self, gate: Term) -> int:
        units = [gate.inputs[0], *self.spares.choices[gate]]
        inputs = tuple(self.nodes[unit] for unit in units)
        self.spare_nodes[gate] = self.graph.fresh(g.SPARE, inputs)
        return self.spare_nodes[gate]

    def _xor(self, x: int, y: int) -> int:
        graph = self.graph
        only_x = graph.max([x, graph.negation(y)])
        only_y = graph.max([graph.negation(x), y])
        return graph.min([only_x, only_y])

    def _threshold(self, term: Term) -> int:
        (k,), inputs = term.counts, term.inputs
        if isinstance(inputs[0], Copies) and len(inputs) == 1:
            return self._group(inputs[0], k if term.kind is Kind.VOTE else inputs[0].count - k + 1)
        if not k.is_Integer:
            raise ModelError(
                f"{type(term).__name__} with the symbolic k = {k} needs one copies(...) as its "
                "only input; put in a number with subs"
            )
        failed = k.p if term.kind is Kind.VOTE else len(inputs) - k.p + 1
        return self.graph.vote(failed, [self.nodes[arg] for arg in inputs])

    def _group(self, copies: Copies, k: sp.Expr) -> int:
        if copies.count == 0:
            return g.ALWAYS if k == 0 else g.NEVER
        return self.graph.event(Group(copies, k))

    def _refuse_negation(self, terms: Iterable[sp.Expr], where: str) -> None:
        if not self.negated.isdisjoint(terms):
            raise ModelError(
                f"{where} needs the lifetimes of its inputs, and a tree with negation has a "
                "probability at a time but no lifetime; keep Not and Xor under static gates only"
            )
