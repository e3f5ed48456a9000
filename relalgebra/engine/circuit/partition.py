"""Which parts of a circuit are clusters in which something is restored.

Idea: at one time, static gates see only which inputs are down, so events that are restored
independently stay apart. A dynamic gate, a restriction, a crew, a shared load or a random test ties
together all that lies below it. If none of that is ever restored, it is a matter of lifetimes and
is left alone. Otherwise it is a cluster, which takes in the static gates over nothing but its own
nodes, so that as few outputs as possible are left.

The first outage does not split at every gate: an And is down only if its inputs' outages overlap.
It splits at the top, where independent parts stand in series, since the first outage of a series is
the earliest of its parts'.

Invariant: only static gates lie above a cluster.

Cost: linear in the size of the circuit.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.wiring import Group, Wiring
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Components
from relalgebra.engine.circuit.couplings import Couplings

_MANY_OUTPUTS = 6
_JOINABLE = (*g.STATIC, g.LINK)


@dataclass
class Partition:
    """`graph` is that of the couplings with further gates, and `regrouped` those that changed."""

    couplings: Couplings
    graph: g.Graph
    top: int
    outputs: list[list[int]]  # of each cluster
    absorbing: bool = False
    regrouped: set[int] = field(default_factory=set)

    @property
    def inside(self) -> set[int]:
        """The nodes of all clusters."""
        outputs = (node for outputs in self.outputs for node in outputs)
        return g.below(self.graph.inputs, outputs) - {g.ALWAYS, g.NEVER}

    @property
    def copies(self) -> set[Copies]:
        """Those within a cluster, which needs them one by one."""
        labels = (self.graph.labels[node] for node in self.inside)
        return {label.copies for label in labels if isinstance(label, Group)}

    def cluster(self, outputs: list[int]) -> Cluster:
        return Cluster.below(self.couplings, self.graph, outputs, self.absorbing)


def in_series(wiring: Wiring) -> list[int]:
    """The nodes each of whose outages is one of the top, and which are no Or themselves."""
    graph = wiring.graph
    # A restriction may hold back what a link hands on.
    series = (g.MIN,) if wiring.structure.restrictions else (g.MIN, g.LINK)

    def members(node: int) -> tuple[int, ...]:
        return graph.inputs[node] if graph.ops[node] in series else ()

    return [node for node in depth_first([wiring.top], members) if not members(node)]


def until_first_outage(wiring: Wiring, components: Components) -> Components:
    """The components, less the upkeep of events whose first failure is the first outage."""
    graph, final = wiring.graph, []
    for node in in_series(wiring):
        name = graph.labels[node]
        if graph.ops[node] != g.EVENT or not isinstance(name, str):
            continue
        checks = (check for part in components.parts_of(name) for check in components[part].checks)
        if not any(check.changes_first_failure for check in checks):
            final.append(name)
    return components.with_final(final)


def by_first_outage(couplings: Couplings) -> Partition:
    """Each part of the series at the top in which repair matters is one absorbing cluster."""
    graph = couplings.graph.copy()
    members = in_series(couplings.wiring)
    leader = g.overlapping(graph.inputs, members)
    comes_up = [
        node for node in leader if node in couplings.restored or _negates(couplings.wiring, node)
    ]
    restored = {leader[node] for node in comes_up}
    groups: dict[int, list[int]] = {}
    for node in members:
        groups.setdefault(leader[node], []).append(node)
    series, outputs = [], []
    for own, group in groups.items():
        if own in restored and not _is_series_of_copies(graph, group):
            outputs.append(graph.fresh(g.MIN, tuple(group)))
        else:
            series += group
    top = graph.fresh(g.MIN, (*series, *outputs))
    return Partition(couplings, graph, top, [[node] for node in outputs], absorbing=True)


def _negates(wiring: Wiring, node: int) -> bool:
    """Under a negation a failure can end an outage, as a repair does."""
    if node >= len(wiring.graph):  # the couplings negate too, but only to tell when a spare waits
        return False
    label = wiring.graph.labels[node]
    inner = walk(label.copies) if isinstance(label, Group) else ()
    kinds = {term.kind for term in inner if isinstance(term, Term)}
    return wiring.graph.ops[node] == g.NOT or not kinds.isdisjoint((Kind.NOT, Kind.XOR))


def _is_series_of_copies(graph: g.Graph, group: list[int]) -> bool:
    """Their first outage is the earliest of independent ones, so they need not be written out."""
    label = graph.labels[group[0]]
    is_alone = len(group) == 1 and not graph.inputs[group[0]]
    return is_alone and isinstance(label, Group) and label.k == 1


def by_state(couplings: Couplings, graph: g.Graph, top: int) -> Partition:
    """The clusters for whether `top` is down. `graph` is a copy of the couplings', to change."""
    search = _Search(couplings, graph, top)
    if roots := search.dynamic_nodes():
        search.cluster(roots)
    outputs = list(search.outputs().values()) if search.leader else []
    return Partition(couplings, graph, top, outputs, regrouped=search.regrouped)


class _Search:
    """`leader` has a number for each node of a cluster, the same within one."""

    def __init__(self, couplings: Couplings, graph: g.Graph, top: int) -> None:
        self.couplings = couplings
        self.graph = graph
        self.top = top
        self.leader: dict[int, int] = {}
        self.regrouped: set[int] = set()

    def dynamic_nodes(self) -> list[int]:
        graph, found = self.graph, []
        for group in g.in_order(graph.inputs, [self.top]):
            for node in group:
                op, count = graph.ops[node], len(graph.inputs[node])
                is_guarded = (op == g.EVENT and count > 0) or (op == g.LINK and count > 1)
                # Elsewhere each outage tosses a coin anew, so at one time it is a Fixed event.
                is_tossed_in_cycle = op == g.COIN and len(group) > 1
                if is_guarded or is_tossed_in_cycle or op == g.SPARE or op in g.COMPARISONS:
                    found.append(node)
        return found

    def cluster(self, roots: list[int]) -> None:
        graph = self.graph
        leader = g.overlapping(graph.inputs, roots)
        restored = {leader[node] for node in self.couplings.restored if node in leader}
        self.leader = {node: own for node, own in leader.items() if own in restored}
        for node in g.inputs_first(self._outer_edges(), [self.top]):
            if node not in leader and graph.ops[node] in _JOINABLE:
                self._take_in(node)
        for own, outputs in self.outputs().items():
            if len(outputs) > _MANY_OUTPUTS and (gates := self._joining_gates(own, outputs)):
                self.cluster([*roots, *self.leader, *gates])
                return

    def _joining_gates(self, leader: int, outputs: list[int]) -> list[int]:
        """Like events that are each an output cannot be interchanged: let their gates join them."""
        outer = self._outer_edges()
        above = g.below(outer, [self.top])
        parents = [node for node in above if not set(outputs).isdisjoint(outer[node])]
        own = [node for node, other in self.leader.items() if other == leader]
        before = self._events(own)
        after = self._events([*own, *parents])
        kinds = {self.couplings.component_at.get(node) for node in after}
        are_alike = 2 * len(kinds) <= len(before)
        is_markov = all(kind and kind.is_markov for kind in kinds)
        return parents if are_alike and is_markov and len(after) <= 4 * len(before) else []

    def _events(self, nodes: Iterable[int]) -> list[int]:
        graph = self.graph
        return [node for node in g.below(graph.inputs, nodes) if graph.ops[node] == g.EVENT]

    def _outer_edges(self) -> list[tuple[int, ...]]:
        edges = enumerate(self.graph.inputs)
        return [() if node in self.leader else inputs for node, inputs in edges]

    def _take_in(self, node: int) -> None:
        """Let a cluster have a gate over its nodes, or the part of the gate that is."""
        graph, op = self.graph, self.graph.ops[node]
        outside: list[int] = []
        groups: dict[int, list[int]] = {}
        for child in graph.inputs[node]:
            if child in self.leader:
                groups.setdefault(self.leader[child], []).append(child)
            else:
                outside.append(child)
        if len(groups) == 1 and not outside:
            (self.leader[node],) = groups
            return
        for leader, group in groups.items():
            if len(group) > 1 and op == g.VOTE:  # how many of them are down, in unary
                group = [graph.fresh(op, tuple(group), k + 1) for k in range(len(group))]
            elif len(group) > 1:
                group = [graph.fresh(op, tuple(group))]
            self.leader.update(dict.fromkeys(group, leader))
            outside += group
        if groups:
            graph.inputs[node] = tuple(outside)
            self.regrouped.add(node)

    def outputs(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for node in g.inputs_first(self._outer_edges(), [self.top]):
            if node in self.leader:
                found.setdefault(self.leader[node], []).append(node)
        return found
