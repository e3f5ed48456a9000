"""A dynamic cluster of exponential, Erlang and fixed events as an acyclic Markov chain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from relalgebra.algebra import graph as g
from relalgebra.engine.automaton import ASLEEP, Automaton, Start, Traits
from relalgebra.engine.circuit import Circuit, cut_out
from relalgebra.engine.parts import Gate, Leaf, Part, Replicas, Tangle
from relalgebra.laws import Array, Erlang

Explore = Callable[[Circuit, tuple[Traits, ...]], Automaton]
Rate = tuple[sp.Expr, sp.Expr]  # a rate and a factor on it, 1 or a dormancy


class Chain:
    """States are numbered so that every move leads to a lower one.

    `moves[state]` lists (target, index into `rates`, multiplicity). `atoms` maps each kind of
    event that is settled at time 0, as counted in `starts`, to its part and its number.
    """

    def __init__(self, circuit: Circuit, inputs: Sequence[Part], explore: Explore) -> None:
        flat, kinds = _flattened(circuit, inputs)
        automaton = explore(
            flat,
            tuple(
                Traits(True, True) if isinstance(kind, Part) else Traits(cold=kind[1] == 0)
                for kind in kinds
            ),
        )
        totals = Counter(automaton.kinds.tolist())
        self.atoms = {
            i: (kind, totals[i]) for i, kind in enumerate(kinds) if isinstance(kind, Part)
        }
        self.inputs = tuple(part for part, _ in self.atoms.values())
        self.outcomes = automaton.outcomes
        numbers: dict[Rate, int] = {}
        rate_of = np.zeros((len(kinds), 2), int)
        for index, kind in enumerate(kinds):
            if not isinstance(kind, Part):
                paces = [(kind[0], sp.S.One), kind if kind[1] != 0 else (kind[0], sp.S.One)]
                rate_of[index] = [numbers.setdefault(rate, len(numbers)) for rate in paces]
        self.rates = list(numbers)
        asleep = automaton.status[automaton.source, automaton.event] == ASLEEP
        self._lump(automaton, rate_of[automaton.kinds[automaton.event], asleep.astype(int)])

    def _lump(self, automaton: Automaton, rates: Array) -> None:
        """Merge the states that have the same future."""
        self.outcome: list[int] = []
        self.moves: list[list[tuple[int, int, int]]] = []
        width = max(1, len(self.rates))
        ends = np.cumsum(np.bincount(automaton.source, minlength=len(automaton.outcome))).tolist()
        targets, rate_list = automaton.target.tolist(), rates.tolist()
        known: dict[tuple[int, ...], int] = {}
        merged: list[int] = []
        at = 0
        for outcome, end in zip(automaton.outcome.tolist(), ends, strict=True):
            pairs = zip(targets[at:end], rate_list[at:end], strict=True)
            codes = sorted([merged[target] * width + rate for target, rate in pairs])
            at = end
            if codes and codes[0] // width == codes[-1] // width == known.get((outcome,)):
                codes = []  # whatever fails, the outcome stays
            state = known.setdefault((outcome, *codes), len(known))
            merged.append(state)
            if state == len(self.moves):
                self.outcome.append(outcome)
                self.moves.append([(*divmod(c, width), n) for c, n in Counter(codes).items()])
        ways: Counter[tuple[int, tuple[int, ...]]] = Counter()
        for start in automaton.starts:
            ways[merged[start.state], start.failed] += start.ways
        self.starts = [Start(state, failed, count) for (state, failed), count in ways.items()]

    @cached_property
    def arrays(self) -> Array:
        """The moves as four rows: source, target, rate, multiplicity."""
        rows = [(state, *move) for state, moves in enumerate(self.moves) for move in moves]
        return np.array(rows, int).reshape(-1, 4).T

    @cached_property
    def depth(self) -> int:
        """The length of the longest path."""
        depths: list[int] = []
        for moves in self.moves:
            depths.append(max([depths[move[0]] + 1 for move in moves], default=0))
        return max(depths)

    def initial(self, chances: Callable[[Part], Sequence[Any]]) -> dict[int, Any]:
        """The probability of each state at time 0, given (failed, working) for each atom."""
        result: dict[int, Any] = {}
        for state, failed, weight in self.starts:
            for kind, (part, total) in self.atoms.items():
                yes, no = chances(part)[:2]
                weight = weight * yes ** failed[kind] * no ** (total - failed[kind])
            result[state] = result.get(state, 0) + weight
        return result


def _flattened(circuit: Circuit, inputs: Sequence[Part]) -> tuple[Circuit, list[Part | Rate]]:
    """The circuit with its inputs written out down to single rates and atoms, and their kinds."""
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
        dormancy = part.law.dormancy if isinstance(part, Leaf) and guards else sp.S.One
        if part.timeless or part.memoryless:
            kind_of[node] = part if part.timeless else (part.rate, dormancy)
        elif isinstance(part, Leaf) and isinstance(part.law, Erlang):
            phases = [*(graph.fresh(g.EVENT, guards) for _ in range(part.law.phases.p - 1)), node]
            for earlier, later in pairwise(phases):
                graph.inputs[later] = (*(guards or (g.ALWAYS,)), g.ALWAYS, earlier)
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
    numbers: dict[Part | Rate, int] = {}
    kinds = {node: numbers.setdefault(kind, len(numbers)) for node, kind in kind_of.items()}
    flat, events = cut_out(graph, outputs, kinds)
    return flat, list(dict.fromkeys(kind_of[node] for node in events))
