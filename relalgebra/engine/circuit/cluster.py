"""A piece of the circuit in which something is restored, in a form that equal pieces share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from relalgebra._utils.natural_sort import natural_key
from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit import couplings as c
from relalgebra.engine.circuit.components import Component, Schedule
from relalgebra.errors import ModelError


def listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:4]) + ", ..." * (len(names) > 4)


@dataclass(frozen=True)
class Cluster:
    """Events first, then each gate after its inputs, and spare gates in order of precedence.

    An event's label is its `Component`, and a COIN's its probability. With `absorbing`, the
    process stops when its one output first goes down.
    """

    ops: tuple[int, ...]
    inputs: tuple[tuple[int, ...], ...]
    labels: tuple[Any, ...]
    outputs: tuple[int, ...]
    absorbing: bool = False
    names: dict[int, str] = field(default_factory=dict, compare=False)  # of the events

    @classmethod
    def alone(cls, name: str, component: Component) -> Cluster:
        """One event that is under periodic tests at most."""
        ops = (g.CONSTANT, g.CONSTANT, g.EVENT)
        return cls(ops, ((), (), ()), (0, 0, component), (2,), names={2: name})

    @classmethod
    def below(
        cls, couplings: c.Couplings, graph: g.Graph, outputs: Sequence[int], absorbing: bool = False
    ) -> Cluster:
        """Cut it out of the couplings' graph, or of a copy of that with further gates."""
        nodes = _in_order(graph, outputs, couplings.spare_gates)
        local = {node: index for index, node in enumerate(nodes)}
        return cls(
            tuple(graph.ops[node] for node in nodes),
            tuple(tuple(local[child] for child in graph.inputs[node]) for node in nodes),
            tuple(_label(couplings, graph, node) for node in nodes),
            tuple(local[node] for node in outputs),
            absorbing,
            {local[node]: graph.labels[node] for node in nodes if graph.ops[node] == g.EVENT},
        )

    def nodes(self, *ops: int) -> list[int]:
        return [node for node, op in enumerate(self.ops) if op in ops]

    @property
    def lone_event(self) -> Component | None:
        """The component, if the cluster is nothing but one event."""
        return self.labels[-1] if self.ops[2:] == (g.EVENT,) and not self.absorbing else None

    @cached_property
    def components(self) -> list[Component]:
        return [self.labels[node] for node in self.names]

    @cached_property
    def schedules(self) -> list[Schedule]:
        """Those of the periodic tests."""
        found = (schedule for component in self.components for schedule in component.schedules)
        return list(dict.fromkeys(found))

    @cached_property
    def free_symbols(self) -> set[sp.Symbol]:
        symbols: set[sp.Symbol] = set()
        pending = list(self.labels)
        while pending:
            item = pending.pop()
            pending += item if isinstance(item, tuple) else ()
            symbols |= getattr(item, "free_symbols", set())
        return symbols

    def rarer(self, factor: sp.Expr) -> Cluster:
        """The cluster with a factor on each rate and probability of failure."""
        labels = list(self.labels)
        for node in self.names:
            if (law := labels[node].law) is not None and law._diagram is not None:
                labels[node] = labels[node]._replace(law=law._rarer(factor))
        return replace(self, labels=tuple(labels))

    def __str__(self) -> str:
        what = "the first outage" if self.absorbing else "the availability"
        names = listed(self.names.values())
        if len(self.names) < 2:
            return f"{what} of {names}"
        events = "events" if self.absorbing else "coupled events"
        return f"{what} of the {len(self.names):,} {events} {names}"


def _in_order(graph: g.Graph, outputs: Sequence[int], spare_gates: Sequence[int]) -> list[int]:
    inside = g.below(graph.inputs, outputs)
    events = sorted(node for node in inside if graph.ops[node] == g.EVENT)
    # Events that come to a crew at one instant join its queue in this order, so it goes by name.
    served = {x for node in inside if graph.ops[node] == c.CREW for x in graph.inputs[node]}
    by_name = iter(sorted(served, key=lambda node: natural_key(graph.labels[node])))
    events = [next(by_name) if node in served else node for node in events]
    ranked = [gate for gate in spare_gates if gate in inside]
    roots = [g.ALWAYS, g.NEVER, *events, *ranked, *sorted(inside)]
    return depth_first(roots, lambda node: c.instant_inputs(graph, node))


def _label(couplings: c.Couplings, graph: g.Graph, node: int) -> Any:
    op, label = graph.ops[node], graph.labels[node]
    if op == c.ONE_FAILURE:
        raise c.one_failure_only()
    if op == g.CONSTANT and node > g.NEVER:
        raise ModelError(f"the constant failure time {label} has no place in a Model")
    if op == g.EVENT:
        return couplings.component_at[node]
    return label.probability if op == g.COIN else label
