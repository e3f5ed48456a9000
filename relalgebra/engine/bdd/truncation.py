"""Two small decision diagrams that enclose one that is too large to build.

The circuit is built gate by gate, twice. Whenever a diagram passes a width, the nodes that matter
least to its probability are cut out, so that the lower diagram can only lose failures and the upper
one only gain some. And, Or and votes keep that order, and a Not takes the other side's diagram. So
the top lies between the two as a Boolean function. The probabilities only choose the nodes, and so
how close the bounds are.

An operation costs at most the square of the width, and in practice a small multiple of it.
A network is swept instead, with its likeliest states only.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import ceil, inf
from time import monotonic

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.bdd import sweep
from relalgebra.engine.bdd.diagram import MAX_NODES
from relalgebra.engine.bdd.gates import applied
from relalgebra.engine.bdd.managers import Function, Report, guarded, new_manager, node_table
from relalgebra.engine.bdd.ordering import Orders
from relalgebra.engine.bdd.rewriting import rewritten
from relalgebra.engine.modular.circuit import Circuit

_FIRST_WIDTH, _GROWTH = 32, 3.5
_FIRST_STATES, _WIDENING = 1_000, 6  # of a sweep
_COST_EXPONENT = 1.7  # time grows about as this power of the width
_MOST_FAVOUR = 32  # times the width, for the gates nearest the top
_MOST_AHEAD = 50  # times the other bound's width
_NODES_PER_WIDTH = 1 << 11

Probabilities = tuple[float, float]  # of having failed, and of working: each keeps its own digits
Inputs = Mapping[int, Sequence[Probabilities]]  # the lower and the upper bound of each event


class _Table:
    """A diagram as arrays. Its variables are places in an order."""

    def __init__(self, function: Function) -> None:
        manager = function.manager
        rows, self.root = node_table(function, manager.false(), manager.true())
        self.variable, self.low, self.high = rows.T
        inner = np.argsort(self.variable, kind="stable")[2:]
        layers = np.split(inner, np.flatnonzero(np.diff(self.variable[inner])) + 1)
        self.layers = [
            (self.variable[nodes[0]], nodes, self.low[nodes], self.high[nodes])
            for nodes in layers
            if len(nodes)
        ]

    def extreme(self, least: Array, most: Array, upper: bool) -> Probabilities:
        """The largest or smallest probability, where each variable's lies between two rows."""
        value = np.zeros((len(self.low), 2))
        value[[0, 1], [1, 0]] = 1
        for variable, nodes, low, high in reversed(self.layers):
            lower, higher = value[low], value[high]
            rises = np.where(lower[:, 0] < 0.5, *((higher - lower) * [1, -1]).T) > 0
            end = np.where((rises == upper)[:, None], most[variable], least[variable])
            value[nodes] = higher * end[:, :1] + lower * end[:, 1:]
        return value[self.root, 0], value[self.root, 1]

    def pruned(self, weights: Array, width: int, upper: bool, monotone: bool) -> Array:
        """For each node, itself if it is among the `width` or so to keep, or else its stand-in."""
        own = np.arange(len(self.low))
        distance = np.zeros(len(own))  # in probability, from the constant that may stand in
        distance[int(not upper)] = 1
        for variable, nodes, low, high in reversed(self.layers):
            weight = weights[variable]
            distance[nodes] = distance[high] * weight + distance[low] * (1 - weight)
        loss, stand_in = distance, np.full(len(own), int(upper))
        if monotone:
            # Reading an input as failed only adds failures, and as working only removes them.
            diverted = 1 - weights[self.variable] if upper else weights[self.variable]
            as_child = diverted * abs(distance[self.high] - distance[self.low])
            stand_in = np.where(as_child < loss, self.high if upper else self.low, stand_in)
            loss = np.minimum(as_child, loss)
        # A stand-in inherits the paths of the node that it replaces, and may then matter itself.
        # So the first pass only finds a threshold, and the next ones decide from the top down.
        threshold = -1.0
        while True:
            reach = np.zeros(len(own))
            reach[self.root] = 1
            for variable, nodes, low, high in self.layers:
                here, weight = reach[nodes], weights[variable]
                if threshold >= 0:
                    cut, others = here * loss[nodes] <= threshold, stand_in[nodes]
                    low, high = np.where(cut, others, low), np.where(cut, others, high)
                np.add.at(reach, high, here * weight)
                np.add.at(reach, low, here * (1 - weight))
            scores = (reach * loss)[2:]
            if np.count_nonzero(scores > threshold) <= 1.5 * width:
                return np.where(np.append([True, True], scores > threshold), own, stand_in)
            threshold = max(2 * threshold, np.partition(scores, -width)[-width])


@dataclass
class _Side:
    """The best diagram so far for one bound, and how the next is to be built."""

    upper: bool
    rules: list[Callable[[], list[int]]]  # for variable orders; the first step picks one
    width: int
    table: _Table | None = None
    order: Sequence[int] = ()
    seconds: float = 0  # that the last step took
    gain: float = inf  # by how much the last step shifted the bound
    finished: bool = False  # nothing was cut, or memory is full

    def bound(self, inputs: Inputs) -> Probabilities:
        if self.table is None:
            return (1.0, 0.0) if self.upper else (0.0, 1.0)
        least, most = (np.array([inputs[node][end] for node in self.order]) for end in (0, 1))
        return self.table.extreme(least, most, self.upper)


class Enclosure:
    """Bounds on a static circuit, which each call of `narrow` makes closer."""

    def __init__(self, circuit: Circuit) -> None:
        graph = circuit.graph()
        orders = Orders(graph.inputs, circuit.outputs[0])
        self.method = _Sweeps(graph, orders) if sweep.suits(graph, orders) else _Diagrams(circuit)

    @property
    def finished(self) -> bool:
        return self.method.finished

    def bounds(self, inputs: Inputs) -> tuple[Probabilities, Probabilities]:
        """The lower and the upper bound, given those of each event of the circuit."""
        return self.method.bounds(inputs)

    def narrow(self, inputs: Inputs, seconds: float, label: str) -> None:
        """Take one more step, which should need no more than `seconds`."""
        self.method.narrow(inputs, seconds, label)


class _Sweeps:
    """Bounds on a network, from ever wider sweeps."""

    def __init__(self, graph: g.Graph, orders: Orders) -> None:
        self.graph, self.orders = graph, orders
        self.width, self.seconds, self.finished = _FIRST_STATES, 0.0, False
        self.best: tuple[Probabilities, Probabilities] = (0.0, 1.0), (1.0, 0.0)

    def bounds(self, inputs: Inputs) -> tuple[Probabilities, Probabilities]:
        """Those of the last step, since the inputs' own bounds only ever narrow."""
        return self.best

    def narrow(self, inputs: Inputs, seconds: float, label: str) -> None:
        if self.seconds:
            self.width = ceil(self.width * min(_WIDENING, max(1.2, seconds / self.seconds)))
        # The circuit is monotone, so each of its bounds comes from that bound of its inputs.
        cases = 1 if all(lower == upper for lower, upper in inputs.values()) else 2
        order = self.orders.deepest_first()
        chances = {node: np.array(inputs[node])[:cases, ::-1] for node in order}
        start = monotonic()
        with Progress(label) as progress:
            found = sweep.likeliest_histories(
                self.graph, self.orders.gates, chances, self.width, progress.show
            )
        self.seconds = monotonic() - start + 1e-9
        if found is None:
            self.finished = True
            return
        working, failed, dropped = found
        self.best = (failed[0], working[0] + dropped[0]), (failed[-1] + dropped[-1], working[-1])
        self.finished = cases == 1 and not dropped.any()


class _Diagrams:
    """Bounds on any static circuit, from a truncated diagram for each."""

    def __init__(self, circuit: Circuit) -> None:
        self.graph, self.top = rewritten(circuit.graph(), circuit.outputs[0], set(circuit.events))
        orders = Orders(self.graph.inputs, self.top)
        rules = [orders.influential_subtrees_first, orders.tallest_first]
        self.sides = [_Side(upper, rules, _FIRST_WIDTH) for upper in (False, True)]
        self.monotone = {g.ALWAYS, g.NEVER, *orders.leaves}
        for gate in orders.gates:
            if self.graph.ops[gate] != g.NOT and self.monotone.issuperset(self.graph.inputs[gate]):
                self.monotone.add(gate)
        # What is lost near the top counts most, and there are few such gates, so they get more.
        ranked = enumerate(sorted(orders.gates, key=orders.depths.__getitem__), 1)
        self.favour = {n: min(_MOST_FAVOUR, 1 + len(orders.gates) // (2 * at)) for at, n in ranked}

    @property
    def finished(self) -> bool:
        return all(side.finished for side in self.sides)

    def bounds(self, inputs: Inputs) -> tuple[Probabilities, Probabilities]:
        return self.sides[0].bound(inputs), self.sides[1].bound(inputs)

    def narrow(self, inputs: Inputs, seconds: float, label: str) -> None:
        """Build a wider diagram for the bound that has gained more, unless it is far ahead.

        It is at most so much wider than the last that it should take no more than `seconds`.
        """
        from oxidd.util import DDMemoryError

        open_sides = [side for side in self.sides if not side.finished]
        widest = _MOST_AHEAD * min(side.width for side in open_sides)
        side = max((side for side in open_sides if side.width <= widest), key=lambda s: s.gain)
        before, found, start = side.bound(inputs)[0], [], monotonic()
        if side.seconds:
            affordable = (max(seconds, 0) / side.seconds) ** (1 / _COST_EXPONENT)
            side.width = ceil(side.width * min(_GROWTH, max(1.2, affordable)))
        for rule in side.rules:
            order = rule()
            weights = np.array([(inputs[node][0][0] + inputs[node][1][0]) / 2 for node in order])
            builder = _Builder(self, side, order, weights)
            with suppress(DDMemoryError):
                side.table, side.order = guarded(label, len(order), builder.table), order
                if builder.whole:
                    side.finished = True
                    return
                shift = side.bound(inputs)[0] - before
                found.append((-shift if side.upper else shift, rule, side.table, order))
        side.finished = not found and builder.capacity == MAX_NODES
        side.seconds = (monotonic() - start) / len(side.rules) + 1e-9
        if found:
            gain, rule, side.table, side.order = max(found, key=lambda outcome: outcome[0])
            side.gain = abs(gain)
            side.rules = [rule]


class _Builder:
    """One pass over the circuit. It is `whole` if nothing had to be cut."""

    def __init__(self, enclosure: _Diagrams, side: _Side, order: list[int], weights: Array) -> None:
        self.enclosure, self.upper, self.width = enclosure, side.upper, side.width
        self.order, self.weights, self.whole = order, weights, True
        self.capacity = min(MAX_NODES, _NODES_PER_WIDTH * side.width + 64 * len(enclosure.graph))

    def table(self, report: Report) -> _Table:
        graph = self.enclosure.graph
        self.manager = manager = new_manager(self.capacity)
        self.variables = [manager.var(number) for number in manager.add_vars(len(self.order))]
        leaves = {g.ALWAYS: manager.true(), g.NEVER: manager.false()}
        leaves |= zip(self.order, self.variables, strict=True)

        def needs(task: tuple[int, bool]) -> list[tuple[int, bool]]:
            node, upper = task
            return [(child, upper != (graph.ops[node] == g.NOT)) for child in graph.inputs[node]]

        tasks = depth_first([(self.enclosure.top, self.upper)], needs)
        last_use = {need: task for task in tasks for need in needs(task)}
        functions = {}
        for done, task in enumerate(tasks):
            report(f"gate {done:,} of {len(tasks):,}, {self.width:,} nodes wide")
            node, upper = task
            if node in leaves:
                functions[task] = leaves[node]
                continue
            width = self.width * self.enclosure.favour[node]
            cut = partial(self._cut, width, upper, node in self.enclosure.monotone)
            functions[task] = applied(graph, node, [functions[need] for need in needs(task)], cut)
            for need in {need for need in needs(task) if last_use[need] == task}:
                del functions[need]
            if 2 * manager.approx_num_inner_nodes() > self.capacity:
                manager.gc()
        return _Table(functions[tasks[-1]])

    def _cut(self, width: int, upper: bool, monotone: bool, function: Function) -> Function:
        """A function with about `width` nodes that is no less, or if not `upper` no more."""
        if function.node_count() <= 2 * width + 2:
            return function
        self.whole, table = False, _Table(function)
        target = table.pruned(self.weights, width, upper, monotone)
        kept = np.flatnonzero(target == np.arange(len(target)))[2:]
        while ((further := target[target]) != target).any():
            target = further
        made = {0: self.manager.false(), 1: self.manager.true()}
        columns = kept, table.variable[kept], target[table.low[kept]], target[table.high[kept]]
        for node, variable, low, high in np.transpose(columns).tolist():
            made[node] = self.variables[variable].ite(made[high], made[low])
        return made[target[table.root]]
