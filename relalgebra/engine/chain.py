"""A dynamic cluster of exponential, Erlang and fixed events as an acyclic Markov chain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from relalgebra.algebra import graph as g
from relalgebra.engine.automaton import Traits
from relalgebra.engine.circuit import Circuit, cut_out
from relalgebra.engine.lumping import Lumped
from relalgebra.engine.parts import Gate, Leaf, Part, Replicas, Tangle
from relalgebra.laws import Erlang

Rate = tuple[sp.Expr, sp.Expr]  # a rate and a factor on it, 1 or a dormancy
Lump = Callable[[Circuit, tuple[Traits, ...], tuple[tuple[int, int], ...]], Lumped]

_ATOM, _WARM, _COLD = Traits(True, True), Traits(), Traits(cold=True)


class Chain:
    """A lumped automaton with its `rates`.

    `atoms` has the part of each kind of event that is settled at time 0.
    """

    def __init__(self, circuit: Circuit, inputs: Sequence[Part], lump: Lump) -> None:
        flat, kinds = _flattened(circuit, inputs)
        numbers: dict[Rate, int] = {}
        traits, paces = [], []
        for kind in kinds:
            if isinstance(kind, Part):
                traits.append(_ATOM)
                paces.append((0, 0))
                continue
            cold = kind[1] is sp.S.Zero
            active = numbers.setdefault((kind[0], sp.S.One), len(numbers))
            traits.append(_COLD if cold else _WARM)
            paces.append((active, active if cold else numbers.setdefault(kind, len(numbers))))
        self.rates = list(numbers)
        self.lumped = lump(flat, tuple(traits), tuple(paces))
        self.outcomes = self.lumped.outcomes
        self.atoms = {index: kind for index, kind in enumerate(kinds) if isinstance(kind, Part)}
        self.inputs = tuple(self.atoms.values())

    def initial(self, chances: Callable[[Part], Sequence[Any]]) -> dict[int, Any]:
        """The probability of each state at time 0, given (failed, working) for each atom."""
        result: dict[int, Any] = {}
        for state, failed, weight in self.lumped.starts:
            for kind, part in self.atoms.items():
                yes, no = chances(part)[:2]
                weight = (
                    weight * yes ** failed[kind] * no ** (self.lumped.totals[kind] - failed[kind])
                )
            result[state] = result.get(state, 0) + weight
        return result


def _kind(part: Part, guards: Sequence[int]) -> Part | Rate:
    if part.timeless:
        return part
    return part.rate, part.law.dormancy if guards and isinstance(part, Leaf) else sp.S.One


def _flattened(circuit: Circuit, inputs: Sequence[Part]) -> tuple[Circuit, list[Part | Rate]]:
    """The circuit with its inputs written out down to single rates and atoms, and their kinds."""
    numbers: dict[Part | Rate, int] = {}
    if all(part.timeless or part.memoryless for part in inputs):
        labels = list(circuit.labels)
        for node in circuit.events:
            kind = _kind(inputs[labels[node]], circuit.inputs[node])
            labels[node] = numbers.setdefault(kind, len(numbers))
        return circuit._replace(labels=tuple(labels)), list(numbers)
    graph = g.Graph()
    kind_of: dict[int, Part | Rate] = {}
    pending: list[tuple[int, Part]] = []

    def place(piece: Circuit, parts: Sequence[Part], top: int | None = None) -> list[int]:
        nodes = [g.ALWAYS, g.NEVER, *(graph.fresh(g.EVENT) for _ in piece.ops[2:])]
        if top is not None:
            nodes[piece.outputs[0]] = top
        for node, op, edges, label in list(zip(nodes, *piece[:3], strict=True))[2:]:
            graph.ops[node], graph.labels[node] = op, label
            graph.inputs[node] = tuple([nodes[child] for child in edges])
            if op == g.EVENT:
                pending.append((node, parts[label]))
        return [nodes[output] for output in piece.outputs]

    outputs = place(circuit, inputs)
    while pending:
        node, part = pending.pop()
        guards = graph.inputs[node]
        if part.timeless or part.memoryless:
            kind_of[node] = _kind(part, guards)
        elif isinstance(part, Leaf) and isinstance(part.law, Erlang):
            phases = [*(graph.fresh(g.EVENT, guards) for _ in range(part.law.phases.p - 1)), node]
            for earlier, later in pairwise(phases):
                graph.inputs[later] = (*(guards or (g.ALWAYS,)), g.ALWAYS, earlier)
            dormancy = part.law.dormancy if guards else sp.S.One
            kind_of.update(dict.fromkeys(phases, (part.law.rate, dormancy)))
        elif isinstance(part, Tangle):
            place(part.circuit, part.inputs, node)
        elif isinstance(part, Gate | Replicas):
            counts = part.counts if isinstance(part, Gate) else [part.n.p]
            members = [
                p for p, count in zip(part.inputs, counts, strict=True) for _ in range(count)
            ]
            k, children = int(part.k), tuple(graph.fresh(g.EVENT) for _ in members)
            graph.ops[node] = g.MIN if k == 1 else g.MAX if k == len(members) else g.VOTE
            graph.inputs[node], graph.labels[node] = children, k
            pending.extend(zip(children, members, strict=True))
    kinds = {node: numbers.setdefault(kind, len(numbers)) for node, kind in kind_of.items()}
    flat, events = cut_out(graph, outputs, kinds)
    return flat, list(dict.fromkeys(kind_of[node] for node in events))
