"""Static logic over independent inputs as a decision diagram.

OxiDD builds it gate by gate. Most trees take the first variable order at once. The others are
rewritten, and several orders race under a budget of nodes that grows while the field thins, so a
bad order costs a small multiple of a good one. A network's circuit is swept from the top instead.
The result is plain arrays, in which every node's children lie on lower levels.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.distributions.in_phase import InPhase
from relalgebra.engine.bdd import sweep
from relalgebra.engine.bdd.certain import certain_state, with_one_departure
from relalgebra.engine.bdd.gates import applied
from relalgebra.engine.bdd.managers import (
    MAX_VARIABLES,
    Function,
    Manager,
    Report,
    guarded,
    new_manager,
    node_table,
)
from relalgebra.engine.bdd.ordering import Orders
from relalgebra.engine.bdd.rewriting import rewritten
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.modular.parts import Leaf, Part
from relalgebra.engine.statespace.clusters.search import ClusterProcess
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.laws import Fixed

MAX_NODES = 1 << 25
_FIRST_BUDGETS = (1 << 10, 1 << 15)
_MOST_COLLECTIONS = 4  # of garbage, since a nearly full table is swept again and again
_HEATS = (1 << 18, 1 << 20)
_FINALISTS = 2  # orders that go on from the first heat

Process = Chain | GeneralProcess | ClusterProcess
Source = Part | tuple[Process, Sequence[int]]  # a part, or a process and the nodes of its outputs


class TooManyNodes(Exception):
    """No variable order that was tried gives a diagram within `MAX_NODES`."""


class Level(NamedTuple):
    """The nodes that test one variable, and for each the child for each outcome."""

    variable: Part | Process
    origin: int | None  # the graph's node, if the variable is one of its events
    nodes: Array
    children: Array


@dataclass(eq=False)
class Diagram:
    """Levels from the bottom up. Node 0 is "works" and node 1 is "has failed"."""

    levels: list[Level]
    root: int
    size: int
    static_events: frozenset[int]  # the graph's nodes that are variables, tested or not

    @property
    def inputs(self) -> list[Part | Process]:
        return [level.variable for level in self.levels]


def build(
    graph: g.Graph, top: int, sources: Mapping[int, Source], most_nodes: int = MAX_NODES
) -> Diagram:
    """The diagram of `top` over the nodes in `sources`.

    It may be wrong where two sources both depart from a state that their laws make certain.
    """
    if len(sources) > MAX_VARIABLES:
        raise TooManyNodes
    work = partial(_built, graph, top, sources, most_nodes)
    return guarded("building a decision diagram", len(sources), work)


def _built(
    graph: g.Graph, top: int, sources: Mapping[int, Source], most_nodes: int, report: Report
) -> Diagram:
    edges = [() if node in sources else inputs for node, inputs in enumerate(graph.inputs)]
    orders = Orders(edges, top)
    parts = {node: part for node in orders.leaves if isinstance(part := sources[node], Part)}
    if any(isinstance(part, Leaf) and isinstance(part.law, InPhase) for part in parts.values()):
        order = orders.histories_together(lambda node: graph.ops[node] == g.MIN)
        for budget in (_HEATS[0], min(most_nodes, MAX_NODES)):
            if isinstance(found := _tried(graph, orders, order, sources, budget, report), Diagram):
                return found
    is_network = len(parts) == len(orders.leaves) and sweep.suits(graph, orders)
    if is_network and (diagram := _swept(graph, orders, parts, report)):
        return diagram
    order = orders.shared_first()
    for budget in _FIRST_BUDGETS[len(edges) > 64 :]:
        budget = min(max(budget, 1 << (16 * len(edges)).bit_length()), MAX_NODES)
        if isinstance(outcome := _tried(graph, orders, order, sources, budget, report), Diagram):
            return outcome
    if budget >= most_nodes:
        raise TooManyNodes
    field = _field(*rewritten(graph, top, sources), parts)
    for budget in [*(heat for heat in _HEATS if heat >= budget), MAX_NODES]:
        gates_left = {}
        for entrant in field[:1] if budget == MAX_NODES else field:
            # Inputs that rewriting has dropped come last.
            order = list(dict.fromkeys([*entrant.first, *entrant.rule(), *orders.leaves]))
            outcome = _tried(entrant.graph, entrant.orders, order, sources, budget, report)
            if isinstance(outcome, Diagram):
                return outcome
            gates_left[entrant] = len(entrant.orders.gates) - outcome
        field = sorted(gates_left, key=gates_left.__getitem__)[:_FINALISTS]
        far_from_the_end = 2 * gates_left[field[0]] > len(field[0].orders.gates)
        if is_network and budget > _HEATS[0] and far_from_the_end:
            break  # and so was the sweep
    raise TooManyNodes


@dataclass(eq=False)
class _Entrant:
    """A circuit, and a rule for the order of the variables that follow the `first`."""

    graph: g.Graph
    orders: Orders
    rule: Callable[[], list[int]]
    first: Sequence[int] = ()


def _field(graph: g.Graph, top: int, parts: Mapping[int, Part]) -> list[_Entrant]:
    """The ways to try, the one that wins most often first."""
    orders = Orders(graph.inputs, top)
    rules = [
        orders.neighbours_together,
        orders.influential_subtrees_first,
        orders.tallest_first,
        orders.shared_first,
        orders.influential_first,
    ]
    field = [_Entrant(graph, orders, rule) for rule in rules]
    states = {node: certain_state(parts[node]) for node in orders.leaves if node in parts}
    certain = {node: state for node, state in states.items() if state is not None}
    if len(certain) < 2:
        return field
    graph, top = with_one_departure(graph, top, certain)
    orders = Orders(graph.inputs, top)
    return [_Entrant(graph, orders, rule, list(certain)) for rule in rules[1::-1]] + field


def _swept(
    graph: g.Graph, orders: Orders, parts: Mapping[int, Part], report: Report
) -> Diagram | None:
    order = orders.deepest_first()
    found = sweep.swept(graph, orders.gates, order, 2 * MAX_NODES, report)
    if found is None:
        return None
    rows, root = found
    levels = [Level(parts[node], node, *arrays) for node, arrays in rows.items() if len(arrays[0])]
    size = 2 + sum(len(level.nodes) for level in levels)
    return Diagram(levels, root, size, frozenset(order))


def _tried(
    graph: g.Graph,
    orders: Orders,
    order: list[int],
    sources: Mapping[int, Source],
    budget: int,
    report: Report,
) -> Diagram | float:
    """The diagram, or else how many gates were done when the nodes ran out.

    A fraction counts the steps into the next gate, since many orders stop at a wide top gate.
    """
    from oxidd.util import DDMemoryError

    manager, edges = new_manager(budget), orders.edges
    variables, done = _Variables(manager, sources), 0
    functions = variables.functions
    last_use = {child: node for node in orders.gates for child in edges[node]}
    steps = 0

    def counted(function: Function) -> Function:
        nonlocal steps
        steps += 1
        return function

    try:
        for node in order:
            variables.add(node)
        for done, node in enumerate(orders.gates):
            if manager.gc_count() > (budget == MAX_NODES) * _MOST_COLLECTIONS:
                return done
            report(f"gate {done:,} of {len(orders.gates):,}")
            steps = 0
            functions[node] = applied(graph, node, [functions[x] for x in edges[node]], counted)
            for child in edges[node]:
                if last_use[child] == node and child > g.NEVER:
                    functions.pop(child, None)
    except DDMemoryError:
        return done + steps / (steps + 1)
    return _levels(*node_table(functions[orders.top], manager.false(), manager.true()), variables)


class _Variables:
    """Gives each source its Boolean variables, in the order in which they are added."""

    def __init__(self, manager: Manager, sources: Mapping[int, Source]) -> None:
        self.manager, self.sources = manager, sources
        self.rows: list[tuple[Part | Process, int | None, range]] = []
        self.functions: dict[int, Function] = {g.ALWAYS: manager.true(), g.NEVER: manager.false()}
        self.still_to_fail: dict[int, list[Function]] = {}  # by a cluster's first output

    def add(self, node: int) -> None:
        source = self.sources[node]
        if isinstance(source, Part):
            self.functions[node] = self._new(source, node, 1)[0]
            return
        process, outputs = source
        if outputs[0] not in self.still_to_fail:
            self._add_process(process, outputs)
        if node not in self.functions:
            self.functions[node] = self._next_exchangeable(outputs[0])

    def _new(self, variable: Part | Process, origin: int | None, width: int) -> list[Function]:
        numbers = self.manager.add_vars(width)
        self.rows.append((variable, origin, numbers))
        return [self.manager.var(number) for number in numbers]

    def _add_process(self, process: Process, outputs: Sequence[int]) -> None:
        """The outcome is written in binary, most significant bit first."""
        patterns, exchangeable = process.outcomes.patterns, process.outcomes.exchangeable
        bits = self._new(process, None, max(1, (len(patterns) - 1).bit_length()))

        def where(holds: list[bool]) -> Function:
            layer = [self.functions[g.ALWAYS if value else g.NEVER] for value in holds]
            for bit in reversed(bits):
                pairs = zip(layer[::2], layer[1::2], strict=False)
                layer = [bit.ite(high, low) for low, high in pairs] + layer[len(layer) & ~1 :]
            return layer[0]

        for index, node in enumerate(outputs):
            if index not in exchangeable:
                self.functions[node] = where([pattern[index] for pattern in patterns])
        counts = [sum(pattern[index] for index in exchangeable) for pattern in patterns]
        self.still_to_fail[outputs[0]] = [
            where([count == wanted for count in counts]) for wanted in range(len(exchangeable) + 1)
        ]

    def _next_exchangeable(self, cluster: int) -> Function:
        """Draw without replacement: with r of the n outputs left failed, the next is with r/n."""
        cases = self.still_to_fail[cluster]
        left = len(cases) - 1
        draws = [self._new(Leaf(Fixed(sp.Rational(r, left))), None, 1)[0] for r in range(1, left)]
        draws = [self.functions[g.NEVER], *draws, self.functions[g.ALWAYS]]
        hits = [case & draw for case, draw in zip(cases, draws, strict=True)]
        self.still_to_fail[cluster] = [cases[r] & ~draws[r] | hits[r + 1] for r in range(left)]
        return reduce(or_, hits)


def _levels(rows: Array, root: int, variables: _Variables) -> Diagram:
    """Read the bits of each variable as one choice among its outcomes."""
    tested, branches = rows[:, 0], rows[:, 1:]
    by_variable = np.argsort(tested, kind="stable")
    bounds = np.searchsorted(tested[by_variable], np.arange(variables.manager.num_vars() + 1))
    reached = np.zeros(len(rows), bool)
    reached[root] = True
    levels = []
    for variable, origin, bits in variables.rows:
        nodes = by_variable[bounds[bits.start] : bounds[bits.stop]]
        nodes = nodes[reached[nodes]]
        if not len(nodes):
            continue
        count = 2 if isinstance(variable, Part) else len(variable.outcomes.patterns)
        if count == 2:
            children = branches[nodes]
        else:
            if len(nodes) * count > MAX_NODES:
                raise TooManyNodes
            children = np.repeat(nodes[:, None], count, axis=1)
            for bit in bits:
                value = np.arange(count) >> (bits.stop - 1 - bit) & 1
                children = np.where(tested[children] == bit, branches[children, value], children)
        reached[children] = True
        levels.append(Level(variable, origin, nodes, children))
    static = frozenset(origin for _, origin, _ in variables.rows if origin is not None)
    return Diagram(levels[::-1], root, len(rows), static)
