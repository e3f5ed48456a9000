"""Writing a circuit's inputs out inside it, so that one automaton follows them too."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.modular.circuit import Circuit, cut_out
from relalgebra.engine.modular.parts import Gate, GeneralModule, Leaf, Part, Phases, Replicas

Rate = tuple[sp.Expr, tuple[sp.Expr, ...]]  # a rate, and its accelerations by status
_STEADY = Part().accelerations


def down_to_rates(circuit: Circuit, inputs: Sequence[Part]) -> tuple[Circuit, list[Part | Rate]]:
    """A circuit whose events are single rates or are settled at time 0, and their kinds."""
    if not all(part.timeless or part.memoryless for part in inputs):
        return _Inliner().run(circuit, inputs, _Inliner.to_rates)
    numbers: dict[Part | Rate, int] = {}
    labels = list(circuit.labels)
    for node in circuit.events:
        kind = _kind(inputs[labels[node]], circuit.inputs[node])
        labels[node] = numbers.setdefault(kind, len(numbers))
    return circuit._replace(labels=tuple(labels)), list(numbers)


def with_order_gates(circuit: Circuit, inputs: Sequence[Part]) -> tuple[Circuit, list[Part]]:
    """The circuit with the dynamic gates right below it in which nothing waits, and its inputs."""
    return _Inliner().run(circuit, inputs, _Inliner.to_order_gates)


def _kind(part: Part, guards: Sequence[int]) -> Part | Rate:
    if part.timeless:
        return part
    return part.rate, part.accelerations if guards else _STEADY


class _Inliner:
    def __init__(self) -> None:
        self.graph = g.Graph()
        self.kind_of: dict[int, Any] = {}
        self.pending: list[tuple[int, Part]] = []

    def run(
        self,
        circuit: Circuit,
        inputs: Sequence[Part],
        expand: Callable[[_Inliner, int, Part], None],
    ) -> tuple[Circuit, list[Any]]:
        outputs = self._place(circuit, inputs)
        while self.pending:
            expand(self, *self.pending.pop())
        numbers: dict[Hashable, int] = {}
        kinds = {
            node: numbers.setdefault(kind, len(numbers)) for node, kind in self.kind_of.items()
        }
        flat, events = cut_out(self.graph, outputs, kinds)
        return flat, list(dict.fromkeys(self.kind_of[node] for node in events))

    def _place(self, piece: Circuit, parts: Sequence[Part], top: int | None = None) -> list[int]:
        graph = self.graph
        nodes = [g.ALWAYS, g.NEVER, *(graph.fresh(g.EVENT) for _ in piece.ops[2:])]
        if top is not None:
            nodes[piece.outputs[0]] = top
        for node, op, edges, label in list(zip(nodes, *piece[:3], strict=True))[2:]:
            graph.ops[node], graph.labels[node] = op, label
            graph.inputs[node] = tuple([nodes[child] for child in edges])
            if op == g.EVENT:
                self.pending.append((node, parts[label]))
        return [nodes[output] for output in piece.outputs]

    def to_order_gates(self, node: int, part: Part) -> None:
        if (
            isinstance(part, GeneralModule)
            and part.compares
            and not part.waits
            and not part.timeless
        ):
            self._place(part.circuit, part.inputs, node)
        else:
            self.kind_of[node] = part

    def to_rates(self, node: int, part: Part) -> None:
        graph, guards = self.graph, self.graph.inputs[node]
        if part.timeless or part.memoryless:
            self.kind_of[node] = _kind(part, guards)
        elif isinstance(part, Leaf) and (stages := part.law._stages):
            phases = [*(graph.fresh(g.EVENT, guards) for _ in range(stages.phases.p - 1)), node]
            for earlier, later in pairwise(phases):
                graph.inputs[later] = (*(guards or (g.ALWAYS,)), g.ALWAYS, earlier)
            accelerations = part.accelerations if guards else _STEADY
            self.kind_of.update(dict.fromkeys(phases, (stages.rate, accelerations)))
        elif isinstance(part, GeneralModule):
            if part.phases:
                self._place_phases(part.phases, node)
            else:
                self._place(part.circuit, part.inputs, node)
        elif isinstance(part, Gate | Replicas):
            counts = part.counts if isinstance(part, Gate) else [part.n.p]
            members = [p for p, n in zip(part.inputs, counts, strict=True) for _ in range(n)]
            k, children = int(part.k), tuple(graph.fresh(g.EVENT) for _ in members)
            graph.ops[node] = g.MIN if k == 1 else g.MAX if k == len(members) else g.VOTE
            graph.inputs[node], graph.labels[node] = children, k
            self.pending.extend(zip(children, members, strict=True))

    def _place_phases(self, phases: Phases, top: int) -> None:
        """An event for each transition, free to fail from entering its phase until leaving it."""
        graph = self.graph
        arrivals: dict[int, list[int]] = {len(phases) - 1: [g.ALWAYS]}
        for phase in range(len(phases) - 1, 0, -1):
            entered = graph.min(arrivals.get(phase, []))
            events = {target: graph.fresh(g.EVENT) for target in phases[phase]}
            for target, event in events.items():
                left = graph.min(other for other in events.values() if other != event)
                spans = g.open_windows([(g.ALWAYS, entered), (left, g.NEVER)])
                graph.inputs[event] = (g.ALWAYS, *(edge for span in spans for edge in span))
                self.kind_of[event] = phases[phase][target], _STEADY
                arrivals.setdefault(target, []).append(event)
        graph.ops[top], graph.inputs[top] = g.MIN, tuple(arrivals.get(0, [g.NEVER]))
