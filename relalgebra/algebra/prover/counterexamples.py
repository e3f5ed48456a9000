"""Confirming a counterexample with the reference semantics, and making it small."""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable
from fractions import Fraction
from math import inf

import sympy as sp

from relalgebra.algebra.operators import FailureTime, Kind, operator_value
from relalgebra.algebra.prover.comparison import Times, smallest_gap
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.evaluate import KIND_OF, evaluate
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import ALWAYS, NEVER, name_of
from relalgebra.algebra.terms import Term, inputs_of, walk

_SHRINKING_SECONDS = 2.0
_NEGATIONS = (Kind.NOT, Kind.XOR)


def negated_terms(structure: Structure) -> set[sp.Expr]:
    """The sub-terms that have a Not or Xor at or below them."""
    found: set[sp.Expr] = set()
    for node in walk(structure.top):
        if isinstance(node, Term) and (node.kind in _NEGATIONS or found.intersection(node.inputs)):
            found.add(node)
    return found


def outcomes(left: Structure, right: Structure, times: Times) -> tuple[FailureTime, FailureTime]:
    """The two failure times; with negation on a side, whether each holds in the end."""
    if negated_terms(left) or negated_terms(right):
        return _holds(left, times), _holds(right, times)
    return evaluate(left, times), evaluate(right, times)


def refutes(left: FailureTime, right: FailureTime, one_way: bool) -> bool:
    """Whether two `outcomes` differ; with `one_way`, whether the left side is down first."""
    if not one_way:
        return left != right
    return left > right if isinstance(left, bool) else left < right


def _holds(structure: Structure, times: Times) -> bool:
    """Whether the top event holds once all that fails has failed."""
    negated = negated_terms(structure)
    context = (*structure.dependencies, *filter(is_spare_gate, walk(structure.top)))
    value: dict[sp.Expr, sp.Expr] = {}
    for node in walk(structure.top, below=lambda node: inputs_of(node) if node in negated else ()):
        if node in negated:
            inputs = [value[arg] for arg in node.inputs]
            if node.kind in _NEGATIONS:
                failed = inputs.count(ALWAYS) % 2 != (node.kind is Kind.NOT)
            else:
                failed = operator_value(node.kind, [*node.counts, *inputs]) == ALWAYS
        elif node.is_Symbol and name_of(node) in times and not (context or structure.restrictions):
            failed = times[name_of(node)] < inf
        else:
            failed = evaluate(Structure(node, context, structure.restrictions), times) < inf
        value[node] = ALWAYS if failed else NEVER
    return value[structure.top] == ALWAYS


def shrunk(
    merged: Merged,
    tops: list[int],
    times: Times,
    differ: Callable[[Times], bool],
    one_way: bool,
    lawful: Callable[[Times], bool] | None = None,
) -> Times:
    """The times with as few failures, and then as few ties, as moving one at a time can give.

    `lawful` is a quick test that each move must pass.
    """
    end = time.monotonic() + _SHRINKING_SECONDS
    times = _counted(times, merged)
    trial = None if merged.cycles or any(merged.actual) else _Trial(merged, tops, times, one_way)

    def moved(name: str, when: FailureTime) -> bool:
        if time.monotonic() > end or (lawful and not lawful(times | {name: when})):
            return False
        still = trial.moved(name, when) if trial else differ(times | {name: when})
        if still:
            times[name] = when
        return still

    while sum(moved(name, inf) for name in times if times[name] != inf):
        pass
    failing = [name for name in merged.events if times[name] != inf]
    gap = smallest_gap(times, merged.constants)
    for place, name in reversed(list(enumerate(failing, 1))):
        if times[name] == 0 or not merged.constants:
            moved(name, times[name] + gap * Fraction(place, len(failing) + 1))
    later = times | {name: times[name] + 1 for name in failing}
    at_zero = any(times[name] == 0 for name in failing)
    return _counted(later if at_zero and differ(later) else times, merged)


def _counted(times: Times, merged: Merged) -> Times:
    """The same order of failures at the times 1, 2, 3, ..., where only the order matters."""
    if merged.constants:
        return {name: int(x) if x != inf and x == int(x) else x for name, x in times.items()}
    rank = {x: place for place, x in enumerate(sorted({0, *times.values()} - {inf}))}
    return {name: rank.get(x, inf) for name, x in times.items()}


class _Trial:
    """The value of every node, updated along the way up from one event."""

    def __init__(self, merged: Merged, tops: list[int], times: Times, one_way: bool) -> None:
        self.graph, self.tops, self.one_way = merged.graph, tops, one_way
        self.nodes = merged.events | merged.coins
        self.negated = bool(merged.negated)
        self.values = {node: times[name] for name, node in self.nodes.items()}
        self.parents: dict[int, list[int]] = {}
        for node in sorted(g.below(self.graph.inputs, tops) - self.values.keys()):
            self.values[node] = self._value(node)
            for child in self.graph.inputs[node]:
                self.parents.setdefault(child, []).append(node)

    def _value(self, node: int) -> FailureTime:
        op, label = self.graph.ops[node], self.graph.labels[node]
        inputs = [self.values[child] for child in self.graph.inputs[node]]
        if op == g.CONSTANT:
            return Fraction(str(label)) if node > g.NEVER else label
        if op == g.NOT:
            return 0 if inputs[0] == inf else inf
        return sorted(inputs)[label - 1] if op == g.VOTE else operator_value(KIND_OF[op], inputs)

    def moved(self, name: str, when: FailureTime) -> bool:
        """Give an event another time, if the tops then still differ."""
        values, event = self.values, self.nodes[name]
        before: dict[int, FailureTime] = {}
        pending = [event]
        while pending:
            node = heapq.heappop(pending)
            if node not in before:
                before[node] = values[node]
                values[node] = when if node == event else self._value(node)
                for parent in self.parents.get(node, ()) if values[node] != before[node] else ():
                    heapq.heappush(pending, parent)
        left, right = (values[top] < inf if self.negated else values[top] for top in self.tops)
        still = refutes(left, right, self.one_way)
        if not still:
            values.update(before)
        return still
