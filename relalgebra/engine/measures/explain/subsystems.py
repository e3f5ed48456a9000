"""What each term of a structure depends on, and the subsystem that it is the top of.

Influence is a graph: a gate depends on its inputs, a dependent on its trigger, a spare on the gates
that may take it, and a restricted or coupled event on the others of its kind. What a term reaches
in that graph settles its distribution, and terms that reach no common event are independent.
Building the graph is linear in the structure, but for nested spares and restrictions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.gates import Fdep
from relalgebra.algebra.groups import CommonCause, EventGroup, members
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import in_scope, independent_copies, original_names
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.structure import Pdep, Restriction, Structure
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.plan.system import System
from relalgebra.laws import Erlang, Exponential, Fixed, Law, Unknown
from relalgebra.maintenance import Maintenance

_NO_DENSITY = (Kind.NOT, Kind.XOR)

# A term, the name of an event, a `Dependency`, a restriction or a group.
Node = Any


@dataclass(frozen=True, eq=False)
class Dependency:
    """A trigger and what it fails; `probability` is None for an Fdep."""

    name: str
    trigger: sp.Expr
    dependents: tuple[sp.Expr, ...]
    probability: sp.Expr | None


def event_name(symbol: sp.Symbol) -> str:
    """The name of an event, or of the spare whose mode this is."""
    return name_of(symbol.event if isinstance(symbol, Mode) else symbol)


def _family(terms: Iterable[sp.Expr]) -> set[str]:
    """The names of the events among the terms, and of those of which they could be copies."""
    names = {event_name(term) for term in terms if isinstance(term, sp.Symbol)}
    return names | {original for name in names for original, _ in original_names(name)}


class Subsystems:
    """The influence graph of a system, or of the `body` of some of its copies."""

    def __init__(self, system: System, body: sp.Expr | None = None) -> None:
        self.system, self.outermost = system, body is None
        own = {event_name(s) for s in system.terms if isinstance(s, sp.Symbol)}
        single = {without_mode(name)[0] for name in system._given} - own
        self.structure = (
            independent_copies(system.structure, single)
            if body is None
            else independent_copies(Structure(body))
        )
        loads = system.loads if self.outermost else []
        self.terms = walk(*self.structure.roots, *members(loads), below=in_scope)
        self.edges: dict[Node, list[Node]] = {term: [*in_scope(term)] for term in self.terms}
        for symbol in (term for term in self.terms if isinstance(term, sp.Symbol)):
            self.edges[symbol].append(event_name(symbol))
            self.edges[event_name(symbol)] = []
        self._add_dependencies()
        self._add_spares()
        coupled: list[Restriction | EventGroup] = [*self.structure.restrictions, *loads]
        for item in coupled:
            self._couple(item, item.inputs)
        if self.outermost and system.repairable:
            self._add_upkeep()
        self.indivisible = self._has_loose_modes()
        self.constants = self._constants()
        self.events: dict[Node, int] = {}  # what a node reaches, with a bit for each event
        self.cyclic: set[Node] = set()
        self._find_events()

    def _add_dependencies(self) -> None:
        coins = 0
        for item in self.structure.dependencies:
            trigger, *dependents = item.inputs
            found = []
            if isinstance(item, Pdep):
                coins += 1
                found = [Dependency(f"pdep{coins}", trigger, (*dependents,), item.probability)]
            elif not is_spare_gate(item):
                found = [Dependency("", trigger, (dependent,), None) for dependent in dependents]
            for dependency in found:
                self.edges[dependency] = [trigger]
                for dependent in (term for term in dependency.dependents if not term.is_Number):
                    self.edges[dependent].append(dependency)

    def _add_spares(self) -> None:
        """An event that may wait depends on every spare gate above it, and these on one another."""
        gates = [term for term in self.terms if is_spare_gate(term)]
        waiting = set(self._leaves(spare for gate in gates for spare in gate.inputs[1:]))
        for gate in gates:
            for leaf in waiting.intersection(self._leaves(gate.inputs)):
                self.edges[leaf].append(gate)

    def _leaves(self, terms: Iterable[sp.Expr]) -> list[Node]:
        below = (term for term in walk(*terms, below=in_scope) if not in_scope(term))
        return [event_name(x) if x.is_Symbol else x for x in below if not x.is_Number]

    def _couple(self, item: Hashable, inputs: Sequence[sp.Expr]) -> None:
        self.edges[item] = [*inputs]
        for node in self.reached(inputs):
            if isinstance(node, str | Copies):
                self.edges[node].append(item)

    def _add_upkeep(self) -> None:
        """A crew couples its events, as do a test at random times and a common cause."""
        system = self.system
        for group in (group for group in system.groups if isinstance(group, CommonCause)):
            self._couple(group, group.inputs)
        for chain in system.drivers:
            self._couple(chain, [event for event in chain.inputs if event in self.edges])
        leaves = [term for term in self.terms if isinstance(term, sp.Symbol | Copies)]
        for item in (item for item in system.maintenance if item._couples):
            names = set(map(name_of, item.events))
            self._couple(item, [leaf for leaf in leaves if names & _family(walk(leaf))])

    def _constants(self) -> dict[sp.Expr, int]:
        """The terms that have failed from the start or never fail, whatever else happens."""
        constants = {}
        for term in self.terms:
            if term in (0, sp.oo):
                constants[term] = g.ALWAYS if term == 0 else g.NEVER
            elif term.is_Symbol and self.edges[term] == [name_of(term)] and self.is_alone(term):
                law = self.law(term)
                if isinstance(law, Exponential | Erlang) and law.rate == 0:
                    constants[term] = g.NEVER
                elif isinstance(law, Fixed) and law.q.is_Integer and law.repair is None:
                    constants[term] = g.ALWAYS if law.q else g.NEVER
        return constants

    def _find_events(self) -> None:
        bits = 0
        for group in g.in_order(self.edges, self.edges):
            found = 0
            for node in group:
                coin = isinstance(node, Dependency) and node.probability is not None
                if coin or isinstance(node, str | Copies):
                    found |= 1 << (bits := bits + 1)
                found = reduce(or_, (self.events.get(x, 0) for x in self.edges[node]), found)
            self.events |= dict.fromkeys(group, 0 if group[0] in self.constants else found)
            if len(group) > 1:
                self.cyclic.update(group)

    def law(self, symbol: sp.Symbol) -> Law | None:
        return self.system.law_of(name_of(symbol))

    def is_alone(self, symbol: sp.Symbol) -> bool:
        """Whether the event fails by its own law, triggers aside."""
        return not isinstance(symbol, Mode) and not self.edges[name_of(symbol)]

    def _has_loose_modes(self) -> bool:
        """Whether a spare's modes are used apart, so that only the whole tree gives them a law."""
        uses = Counter(arg for term in self.terms for arg in in_scope(term))
        gates = [x for x in self.terms if getattr(x, "kind", None) in (Kind.WSP, Kind.STRICT_WSP)]
        paired = {mode for gate in gates for mode in gate.inputs[1:]}
        modes = paired | {term for term in self.terms if isinstance(term, Mode)}
        spares = {mode.event for mode in modes if isinstance(mode, Mode)}
        observed = set(self.structure.roots) if modes else set()
        return any(uses[spare] or spare in observed for spare in spares) or any(
            mode not in paired or uses[mode] > 1 or mode in observed for mode in modes
        )

    def reached(self, roots: Iterable[Node], closed: Collection[Node] = ()) -> list[Node]:
        """The roots and all that they depend on, but for what lies behind a `closed` node."""
        return depth_first(roots, lambda node: () if node in closed else self.edges[node])

    def symbols(self, roots: Iterable[Node]) -> list[sp.Symbol]:
        """The events that the roots depend on, those inside copies included."""
        leaves = (node for node in self.reached(roots) if isinstance(node, sp.Symbol | Copies))
        return [term for term in walk(*leaves) if isinstance(term, sp.Symbol)]

    def is_law_free(self, roots: Iterable[Node]) -> bool:
        """Whether the roots depend on an event that has no law."""
        return any(map(self.lacks_law, self.symbols(roots)))

    def lacks_law(self, symbol: sp.Symbol) -> bool:
        return all(isinstance(law, Unknown) for law in self.laws([symbol]).values())

    def modules_below(self, roots: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The highest gates that a lifetime with a density can stand in for."""
        if self.indivisible:
            return []
        nodes = self.reached(roots)
        gates = [node for node in nodes if is_spare_gate(node)]
        # Names settle who gets a shared spare in a tie, and a stand-in would change them.
        barred = set(self.reached(gates)) if len(self._sharing(gates)) > 1 else set()
        uses = Counter(below for node in nodes for below in self.edges[node])
        uses.update(roots)
        found: set[sp.Expr] = set()

        def below(node: Node) -> Sequence[Node]:
            if isinstance(node, Term) and in_scope(node) and node not in roots:
                inside = self.reached([node])
                own = Counter(x for inner in inside for x in self.edges[inner])
                shared = (x for x in inside[:-1] if self.events[x] and own[x] != uses[x])
                if node not in barred and next(shared, None) is None and self._has_density(inside):
                    found.add(node)
                    return ()
            return self.edges[node] if self.events[node] else ()

        return [node for node in depth_first(roots, below) if node in found]

    def _sharing(self, gates: Sequence[Term]) -> list[Term]:
        uses = Counter(spare for gate in gates for spare in gate.inputs)
        return [gate for gate in gates if any(uses[spare] > 1 for spare in gate.inputs[1:])]

    def _has_density(self, nodes: Sequence[Node]) -> bool:
        """Whether nothing among the nodes may have failed at time 0."""
        if any(isinstance(node, Dependency) and node.probability is not None for node in nodes):
            return False
        terms = walk(*(node for node in nodes if isinstance(node, sp.Expr)))
        laws = self.laws(term for term in terms if isinstance(term, sp.Symbol)).values()
        return not (
            any(not isinstance(law, Unknown) and law.cdf(sp.S.Zero) != 0 for law in laws)
            or any(term == 0 or getattr(term, "kind", None) in _NO_DENSITY for term in terms)
            or any(not n.is_positive for x in terms if isinstance(x, Term) for n in x.counts)
        )

    def laws(self, symbols: Iterable[sp.Symbol]) -> dict[str, Law]:
        """The laws of the events and of their modes, by name."""
        names = (event_name(s) + mode for s in symbols for mode in ("", ".active", ".dormant"))
        return {name: law for name in names if (law := self.system._given_for(name)) is not None}

    def cut_out(
        self,
        top: sp.Expr,
        roots: Sequence[sp.Expr],
        stand_ins: Mapping[sp.Expr, sp.Symbol],
        laws: Mapping[str, Law],
    ) -> System:
        """The system of `top`, which is static logic over `roots` and over events with `laws`."""
        if self.indivisible and self.outermost:
            return self.system
        nodes = self.reached(roots, stand_ins)
        known, inside = set(nodes), set(walk(top, below=in_scope))
        dependencies: list[Any] = [
            node for node in nodes if is_spare_gate(node) and node not in inside
        ]
        for item in (node for node in nodes if isinstance(node, Dependency)):
            inputs = [item.trigger, *(term for term in item.dependents if term in known)]
            certain = item.probability is None
            dependencies.append(Fdep(*inputs) if certain else Pdep(item.probability, *inputs))
        dependencies = [item for item in dependencies if item not in stand_ins]
        restrictions = tuple(item for item in self.structure.restrictions if item in known)
        structure = Structure(top, tuple(dependencies), restrictions)
        if stand_ins:
            structure = structure.replaced(dict(stand_ins))
        groups = tuple(node for node in nodes if isinstance(node, EventGroup))
        terms = walk(*structure.roots, *members(groups))
        own = self.laws(term for term in terms if isinstance(term, sp.Symbol))
        items = (item._among(_family(terms).__contains__) for item in self.system.maintenance)
        return System(structure, own | dict(laws), terms, groups, tuple(filter(None, items)))

    def couplings(self, roots: Sequence[sp.Expr], closed: Collection[Node]) -> list[Node]:
        """The dependencies, restrictions and groups that act on the roots."""
        kinds = Dependency | Restriction | EventGroup | Maintenance
        return [node for node in self.reached(roots, closed) if isinstance(node, kinds)]
