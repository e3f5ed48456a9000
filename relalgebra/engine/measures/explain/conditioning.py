"""Gates whose inputs are not independent, solved case by case.

Where inputs share a subsystem, the gate is conditioned on it. Where they hold gates that share a
spare, it is conditioned on the joint state of those. What is conditioned on is independent of all
that remains, so each case is a plain subsystem again, and equal cases are one node of the logic.
This can take exponential work, so past a budget the module is left to a decision diagram.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.measures.explain import combinations
from relalgebra.engine.measures.explain.probabilities import Probabilities
from relalgebra.engine.measures.explain.steps import (
    Indivisible,
    Subject,
    Value,
    Words,
    listed,
    states,
)
from relalgebra.engine.symbolic.sizes import size

_A_CASE = 14  # operations of a case that needs no line of its own
_MOST_OUTPUTS = 3  # of a cluster whose joint states are taken one by one
_MOST_IN_A_CHAIN = 4  # events and pieces
_MOST_LISTED = 8
_BUDGET = 40_000  # nodes visited in conditioning one module
_COST_OF_A_CASE, _COST_OF_A_PIECE = 80, 800

Cases = list[tuple[sp.Expr, dict[int, bool]]]  # a probability, and what has failed in that case


class _TooManyCases(Exception):
    """Conditioning has used up its budget."""


def _weighted(cases: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """The sum of weight times probability, with each distinct probability once."""
    weights: dict[sp.Expr, list[sp.Expr]] = {}
    for weight, probability in cases:
        weights.setdefault(probability, []).append(weight)
    return sp.Add(*(combinations.multiplied([sp.Add(*each), x]) for x, each in weights.items()))


class Conditioning(Probabilities):
    budget: int | None = None  # what is left for the module in hand

    def _from_engine(self, node: int, modules: Sequence[int]) -> tuple[Value, list[sp.Expr]]:
        self._spend(_COST_OF_A_PIECE)
        budget, self.budget = self.budget, None  # the modules below have budgets of their own
        try:
            return super()._from_engine(node, modules)
        finally:
            self.budget = budget

    def _spend(self, work: int) -> None:
        if self.budget is not None:
            self.budget -= work
            if self.budget < 0:
                raise _TooManyCases

    def _dependent(self, node: int) -> Value:
        """The value of a gate whose inputs are not independent."""
        if self.budget is not None:
            return self._conditioned(node)
        modules = self.logic.modules(node)
        for module in modules:
            self.value(module)
        try:
            self.budget = _BUDGET
            return self._conditioned(node)
        except _TooManyCases:
            self.budget = None
            return self._piece(node, modules)
        finally:
            self.budget = None

    def _conditioned(self, node: int) -> Value:
        self._spend(_COST_OF_A_CASE + len(self.logic.below(node)))
        outputs = [self.logic.outputs(node, cluster) for cluster in self.logic.clusters(node)]
        if outputs == [[node]]:
            return self._piece(node, [])
        subject, by_failure = self._subject(node), self.task.by_failure
        if (pivot := self.logic.pivot(node)) is not None:
            value = self.operand(pivot)
            cases: Cases = [(value.failed, {pivot: True}), (value.working, {pivot: False})]
            rule: Words = ("conditioning on the shared ", self._subject(pivot))
        elif (named := self._as_one_chain(node)) is not None:
            return named
        else:
            cases = self._joint_states(node, outputs[0])
            rule = ("conditioning on the state of ", *listed([*map(self._subject, outputs[0])]))
        if node in self.unnamed:
            rule = (*self._make_up(node), "; ", *rule)
        values = [
            (weight, self.operand(self._given(node, x)[node], _A_CASE)) for weight, x in cases
        ]
        if not by_failure:
            values = [(weight, value.mirrored()) for weight, value in values]
        total = Value.failing(_weighted([(weight, x.failed) for weight, x in values]), *rule)
        if pivot is not None and any(x.working == 0 for _, x in values):  # a series, in effect
            other = _weighted([(weight, x.working) for weight, x in values])
            if size(1 - other) < size(total.failed):
                total = Value(1 - other, other, rule)
        return self.ledger.line(subject, total if by_failure else total.mirrored(), by_failure)

    def _as_one_chain(self, node: int) -> Value | None:
        """Under repair, a small gate is one chain; its joint states would come without one."""
        leaves = [x for x in self.logic.below(node) if not self.graph.inputs[x]]
        is_plain = all(isinstance(self.graph.labels[x], sp.Expr) for x in leaves)
        outages = self.task.outages
        if outages is None or not outages.steady or self.task.closed or not is_plain:
            return None  # in time, a larger chain is less likely to have a closed form
        return self._by_chain(node, outages) if len(leaves) <= _MOST_IN_A_CHAIN else None

    def _make_up(self, node: int, depth: int = 2) -> Words:
        """What a gate is that has no name in the model."""
        op, label = self.graph.ops[node], self.graph.labels[node]
        kinds = {g.MIN: "series of ", g.MAX: "parallel of ", g.NOT: "negation of "}
        inputs = [
            self._subject(x)
            if x in self.subjects or not self.graph.inputs[x] or not depth
            else self._make_up(x, depth - 1)
            for x in self.graph.inputs[node][:_MOST_LISTED]
        ]
        more = len(self.graph.inputs[node]) - len(inputs)
        kind = kinds.get(op, f"{label} failures among ")
        return (kind, *listed(inputs), *[f" and {more:,} more"] * (more > 0))

    def _given(self, node: int, failed: Mapping[int, bool]) -> dict[int, int]:
        """The nodes in one case. Gates keep their names, with the states that they depend on."""
        new = self.logic.given(node, failed)
        known = {each: {each} for each in failed}
        for old in (old for old in new if old not in failed):
            known[old] = set().union(*(known.get(child, ()) for child in self.graph.inputs[old]))
            if old in self.subjects and self.graph.inputs[new[old]]:
                name, given = self.subjects[old]
                own = (each for each in failed if each in known[old])
                given += tuple((self._subject(each).name, failed[each]) for each in own)
                self.subjects.setdefault(new[old], Subject(name, given))
        return new

    def _joint_states(self, node: int, outputs: Sequence[int]) -> Cases:
        """The states of a cluster that matter to the node, each with a line for its probability."""
        if self.task.outages and self.task.outages.frequency:
            raise Indivisible  # a joint state is entered and left in several ways
        graph, n, cases = self.graph, len(outputs), []
        names = [self._subject(output) for output in outputs]
        by_count = self._only_counts(node, outputs)
        if not by_count and n > _MOST_OUTPUTS:
            raise _TooManyCases
        adds_nothing = g.NEVER if self.task.by_failure else g.ALWAYS
        counted = [[i < k for i in range(n)] for k in range(n + 1)]
        for pattern in counted if by_count else product([False, True], repeat=n):
            failed = dict(zip(outputs, pattern, strict=True))
            if self.logic.given(node, failed)[node] == adds_nothing:
                continue
            given = tuple((name.name, state) for name, state in zip(names, pattern, strict=True))
            subject, words = Subject("", given), states(given)
            literals = [x if state else graph.negation(x) for x, state in failed.items()]
            if by_count:
                k = sum(pattern)
                literals = [graph.vote(k, outputs), graph.negation(graph.vote(k + 1, outputs))]
                subject = Subject(f"{k}of{n}")
                words = (f"exactly {k} of ", *listed(names), " failed")
            value = self._from_engine(graph.max(literals), [])[0]
            step = self.ledger.add("P", subject, value.failed, ("joint state, ", *words))
            cases.append((step.call, failed))
        return cases

    def _only_counts(self, node: int, outputs: Sequence[int]) -> bool:
        """Whether each output lies in an input of its own, and these inputs are alike."""
        inputs, logic = self.graph.inputs[node], self.logic
        inside = [set(logic.below(child)).intersection(outputs) for child in inputs]
        holders = [child for child, own in zip(inputs, inside, strict=True) if own]
        if not len(holders) == sum(map(len, inside)) == len(outputs):
            return False
        for state in (True, False):
            new = self._given(node, dict.fromkeys(outputs, state))
            rest = [x for x in (new.get(child, child) for child in inputs) if x > g.NEVER]
            if len(logic.independent(rest)) < len(rest):
                return False
            if len({self.value(new[child]).failed for child in holders}) > 1:
                return False
        return True
