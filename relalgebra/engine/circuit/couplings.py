"""A circuit whose nodes are up or down, with all that ties its events to one another.

The failure times that lowering.py derives say nothing of what happens after a repair. Here the
circuit gets the edges that point back at its events instead: which gate keeps a spare awake, and
which restriction, crew, shared load or random test an event is under.

Invariant: all that acts on a node is among its inputs, so a node depends on just what lies below
it, and a symmetry of the graph is one of the process. Each node of the wiring keeps its number.

Cost: linear in the size of the circuit, but for restrictions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import sympy as sp

from relalgebra.algebra.groups import LoadSharing
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.spares import natural_names, precedence
from relalgebra.algebra.semantics.wiring import Group, Wiring
from relalgebra.algebra.structure import Mutex
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Term, digest, inputs_of, walk
from relalgebra.engine.circuit.components import Component, Components, Schedule
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.errors import ModelError
from relalgebra.laws import whole
from relalgebra.maintenance import Crew

# An EVENT's inputs are none, or (awake, *each CREW, LOAD, CLOCK, ... that it is under).
# A LINK's are (cause, *its restrictions), and its label is its turn among those held back.
# A SPARE's are (its POOL or NEVER, primary, *spares).
TAKEN = 101  # inputs (gate, spare); label i: the gate runs on its input i, or has just lost it
AWAKE = 102  # inputs (taken, spare): from when it is taken, until it is up and no longer taken
POOL = 103  # inputs: the gates that share spares, in order of precedence
SEQ, MUTEX = 104, 105
CREW = 106  # inputs: its events; label: its size
CLOCK = 107  # label: the schedule of random tests
STANDBY = 108  # inputs: like spares of one gate, of which only the number that work matters
ONE_FAILURE = 109  # inputs: terms that speak of a spare's one failure, as Wsp and its modes do
DRIVER = 110  # inputs: events that one Markov chain drives


def instant_inputs(graph: g.Graph, node: int) -> tuple[int, ...]:
    """The edges along which an outage spreads at once and cannot be held back."""
    op, inputs = graph.ops[node], graph.inputs[node]
    if op in (g.EVENT, g.LINK):
        return ()
    return inputs[1:] if op == g.SPARE else inputs


def one_failure_only() -> ModelError:
    return ModelError(
        "Wsp, .active and .dormant speak of a spare's one failure, and have no meaning where it "
        "or its primary is under repair; write Spare(primary, spare)"
    )


class Couplings:
    """`events` has the node of each event's own state, and `restored` those that come up again.

    Like spares share the wear of the one in use, unless each event must be told `apart`.
    """

    def __init__(
        self, wiring: Wiring, components: Components, loads: Sequence[LoadSharing], apart: bool
    ) -> None:
        self.wiring = wiring
        self.components = components
        self.apart = apart
        self.graph = wiring.graph.copy()
        self.events: dict[str, int] = {}
        self.component_at: dict[int, Component] = {}
        self.restored: set[int] = set()
        self.spare_gates: list[int] = []  # in order of precedence
        self._standby: set[Term] = set()
        self._awake: dict[int, int] = {}
        self._under: dict[int, list[int]] = {}
        self._add_components()
        if wiring.spare_nodes:
            self._add_spares()
        self._tie_modes()
        if wiring.structure.restrictions:
            self._add_restrictions()
        if components.crews or components.checks:
            self._add_maintenance()
        self._add_loads(loads)
        self._add_drivers()
        self._connect()

    def _add_components(self) -> None:
        graph, components = self.graph, self.components
        for node, (op, label) in enumerate(zip(graph.ops[:], graph.labels[:], strict=True)):
            if op != g.EVENT:
                continue
            if isinstance(label, Group):
                self._add_copies(node, label)
                continue
            parts = components.parts_of(label)
            if parts == [label]:
                self._add_event(label, node)
                continue
            modes = [self._add_event(part, graph.fresh(g.EVENT, (), part)) for part in parts]
            graph.rewrite(node, g.MIN, tuple(modes))

    def _add_event(self, name: str, node: int) -> int:
        self.events[name] = node
        self.component_at[node] = self.components[name]
        if self.component_at[node].is_restored:
            self.restored.add(node)
        return node

    def _add_copies(self, node: int, group: Group) -> None:
        """Copies that share a crew or a clock are a cluster, and will be written out."""
        components = self.components
        names = [without_mode(name_of(x))[0] for x in walk(group.copies) if x.is_Symbol]
        if not any(map(components.is_restored, names)):
            return
        self.restored.add(node)
        checks = [check for name in names for check in components[name].checks]
        has_clock = not all(check.schedule.is_periodic for check in checks)
        if has_clock or any(map(components.crew, names)):
            self._awake[node] = g.ALWAYS

    def _nodes_of(self, event: sp.Expr) -> list[int]:
        """The event's own state, or its two modes; nothing if it cannot fail."""
        parts = self.components.parts_of(name_of(event))
        return [self.events[part] for part in parts if part in self.events]

    def _influence(self, op: int, inputs: Iterable[int], label: object, on: Iterable[int]) -> None:
        node = self.graph.fresh(op, tuple(inputs), label)
        for other in on:
            self._under.setdefault(other, []).append(node)

    def _connect(self) -> None:
        graph = self.graph
        for node in {*self._awake, *self._under}:
            first = graph.inputs[node] or (self._awake.get(node, g.ALWAYS),)
            graph.inputs[node] = (*first, *self._under.get(node, ()))

    # Spares

    def _add_spares(self) -> None:
        wiring, graph = self.wiring, self.graph
        rank = precedence(wiring.spares.order)
        units = {spare: wiring.nodes[spare] for spare in wiring.spares.askers}
        for spare in (spare for spare in wiring.spares.shared if units[spare] <= g.NEVER):
            units[spare] = graph.fresh(g.MIN, (units[spare],))  # even so, it serves one gate only
        for gate in sorted(rank, key=rank.__getitem__):
            node = wiring.spare_nodes[gate]
            spares = wiring.spares.choices[gate]
            primary = graph.inputs[node][0]
            others = [units[spare] for spare in spares]
            is_alone = all(len(wiring.spares.askers[spare]) == 1 for spare in spares)
            if is_alone and all(map(self._is_hot, spares)):
                graph.rewrite(node, g.MAX, (primary, *others))
            elif self._are_alike(spares):
                self._standby.add(gate)
                self._influence(STANDBY, others, 0, others)
                graph.rewrite(node, g.MAX, (primary, graph.max(others)))
            else:
                self.spare_gates.append(node)
                graph.rewrite(node, g.SPARE, (g.NEVER, primary, *others), 0)
        for gates in wiring.spares.pools():
            members = [wiring.spare_nodes[gate] for gate in sorted(gates, key=rank.__getitem__)]
            pool = graph.fresh(POOL, tuple(members), 0)
            for node in members:
                graph.inputs[node] = (pool, *graph.inputs[node][1:])
        self._wake_spares()

    def _is_hot(self, term: sp.Expr) -> bool:
        events = (part for part in walk(term) if part.is_Symbol)
        return all(self.components[name_of(event)].is_hot for event in events)

    @cached_property
    def _mentions(self) -> Counter[sp.Expr]:
        wiring = self.wiring
        return Counter(chain(wiring.structure.roots, *map(inputs_of, wiring.spares.order)))

    def _are_alike(self, spares: list[sp.Expr]) -> bool:
        """Whether nothing in the model could tell which of these spares is in use."""
        if self.apart or len(spares) < 2:
            return False
        if not all(spare.is_Symbol and self._mentions[spare] == 1 for spare in spares):
            return False
        names = [name_of(spare) for spare in spares]
        kinds = {(self.components[name], self.components.crew(name)) for name in names}
        if len(kinds) > 1:
            return False
        component, _ = kinds.pop()
        stages = component.stages
        is_memoryless = stages is not None and stages.phases == 1 and stages.at_once == 0
        is_memoryless &= component.repair is component.repair_rate
        return is_memoryless and all(check.schedule.duration == 0 for check in component.checks)

    def _wake_spares(self) -> None:
        """From the top down, since a gate that waits itself wakes none of its spares."""
        graph, spares = self.graph, self.wiring.spares
        in_service: dict[sp.Expr, int] = {}
        awake: dict[sp.Expr, int] = {}
        for term in reversed(spares.order):
            if term in spares.askers:
                in_service[term] = self._in_service(term, awake)
            if term not in spares.waiting:
                continue
            holders = (in_service.get(holder, g.NEVER) for holder in spares.waiting[term])
            awake[term] = graph.min(sorted(holders))
            if term.is_Symbol and not self._is_hot(term):
                self._wake(term, awake[term])
        for name, node in self.events.items():
            if self.component_at[node].mode and node not in self._awake:
                raise ModelError(
                    f"{without_mode(name)[0]} never waits as a spare, so it takes one law, not "
                    "one for each mode"
                )

    def _in_service(self, spare: sp.Expr, awake: dict[sp.Expr, int]) -> int:
        """The node that holds while a spare does not wait."""
        graph, wiring = self.graph, self.wiring
        node, uses = wiring.nodes[spare], []
        for gate in wiring.spares.askers[spare]:
            if gate in self._standby:
                taken = wiring.nodes[gate.inputs[0]]
            elif graph.ops[wiring.spare_nodes[gate]] == g.SPARE:
                position = 1 + wiring.spares.choices[gate].index(spare)
                taken = graph.fresh(TAKEN, (wiring.spare_nodes[gate], node), position)
                if spare.is_Symbol and spare in wiring.links:  # no gate runs on it while it is down
                    taken = graph.max([taken, graph.negation(node)])
            else:
                continue
            uses.append(graph.max([taken, awake.get(gate, g.ALWAYS)]))
        in_use = graph.min(uses)
        # A subtree that fails in service stays awake until it is up again.
        if not spare.is_Symbol and in_use > g.NEVER:
            return graph.fresh(AWAKE, (in_use, node), 0)
        return in_use

    def _wake(self, event: sp.Expr, awake: int) -> None:
        graph, nodes = self.graph, self._nodes_of(event)
        if len(nodes) < 2:
            self._awake.update(dict.fromkeys(nodes, awake))
            return
        dormant, active = nodes
        is_up = graph.negation(self.wiring.own[event])
        self._awake[dormant] = graph.fresh(g.MAX, (graph.negation(awake), is_up))
        self._awake[active] = graph.fresh(g.MAX, (awake, is_up))

    def _tie_modes(self) -> None:
        """`X.active`, `X.dormant` and X are one event, so one cluster must have them all."""
        ties: dict[sp.Expr, list[sp.Expr]] = {}
        for term in self.wiring.own:
            if isinstance(term, Mode):
                ties.setdefault(term.event, [term.event]).append(term)
            elif isinstance(term, Term) and term.kind in (Kind.WSP, Kind.STRICT_WSP):
                ties[term] = [part for part in walk(term) if part.is_Symbol]
        for events in ties.values():
            nodes = [node for event in events for node in self._nodes_of(event)]
            self._influence(ONE_FAILURE, nodes, 0, nodes)

    # Restrictions, maintenance and loads

    def _add_restrictions(self) -> None:
        graph, wiring = self.graph, self.wiring
        edges = [instant_inputs(graph, node) for node in range(len(graph))]
        for restriction in wiring.structure.restrictions:
            inputs = [wiring.nodes[term] for term in restriction.inputs]
            is_mutex = isinstance(restriction, Mutex)
            below = g.below(edges, inputs if is_mutex else inputs[1:])
            causes = [node for node in below if graph.ops[node] in (g.EVENT, g.LINK)]
            self._influence(MUTEX if is_mutex else SEQ, inputs, 0, causes)
        held = [(term, 1, link) for term, link in wiring.links.items()]
        for event, node in wiring.events.items():
            if node in self._under and self._is_drawn_at_zero(node):
                held.append((event, 0, node))
                self._hold_back(node)
        held.sort(key=lambda item: (natural_names(item[0]), digest(item[0]), item[1]))
        restricted = (link for _, _, link in held if link in self._under)
        for turn, link in enumerate(restricted, 1):
            graph.labels[link] = turn

    def _is_drawn_at_zero(self, node: int) -> bool:
        component = self.component_at.get(node)
        if component is None or component.law is None:
            return False
        return component.law._timeless and not component.is_restored

    def _hold_back(self, node: int) -> None:
        """Let a Fixed event wait as a dependent does, with its draw for a trigger."""
        draw = self.graph.fresh(g.EVENT, (), self.graph.labels[node])
        self.component_at[draw] = self.component_at.pop(node)
        self.graph.rewrite(node, g.LINK, (draw,))

    def _add_maintenance(self) -> None:
        crews: dict[Crew, list[int]] = {}
        clocks: dict[Schedule, list[int]] = {}
        for node, component in self.component_at.items():
            crew = self.components.crew(self.graph.labels[node])
            if crew is not None and component.repair is not None:
                crews.setdefault(crew, []).append(node)
            for schedule in {check.schedule for check in component.checks}:
                if not schedule.is_periodic:
                    clocks.setdefault(schedule, []).append(node)
        for team, members in crews.items():
            if (size := whole(team.size, "the size of a crew")) < len(members):
                self._influence(CREW, members, size, members)
        for clock, members in clocks.items():
            self._influence(CLOCK, [], clock, members)

    def _add_drivers(self) -> None:
        for names in self.components.chains:
            nodes = [self.events[name] for name in names if name in self.events]
            self.restored.update(nodes)  # only their cluster knows how they hang together
            self._influence(DRIVER, nodes, 0, nodes)

    def _add_loads(self, loads: Sequence[LoadSharing]) -> None:
        for load in loads:
            failures = [self.wiring.nodes[member] for member in load.inputs]
            members = [node for member in load.inputs for node in self._nodes_of(member)]
            ageing = [node for node in members if self.graph.ops[node] == g.EVENT]
            self._influence(g.LOAD, failures, load.factors, ageing)
