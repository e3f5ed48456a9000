"""Several flat graphs as one without cycles, in which nodes that are proved equal are one node.

This is the SAT sweeping of circuit verification. Two nodes over the same events that agree on
some random times are put to z3, cut off at what they have in common. So a large proof falls
into many small ones, and what is left for the last question is where the sides really differ.

Invariant: every node has a `_support`, the set of events below it as bits, and `_samples`, its
time in each of the same random trials; inputs have lower numbers than their gate. Samples and
supports only choose what to try. Two nodes become one only by a proof, in which the shared parts
are free variables, so a lemma that fails or times out costs time and never soundness.

Cost: one vector operation for each gate, and at most `_RIVALS` × `_LEMMA_DEPTHS` queries for one
that looks like an older node. Queries of one shape are asked once. After `_WASTE` has gone into
large lemmas that failed, only small ones are tried.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Hashable, Mapping, Sequence
from fractions import Fraction
from math import inf

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.operators import FailureTime
from relalgebra.algebra.prover.causality import Cycle, Row, precedence, spelled_out
from relalgebra.algebra.prover.smt import Budget, Query, Solver
from relalgebra.algebra.semantics import graph as g

_SAMPLES = 96
_SUPPORT_BITS = 4096  # events share bits beyond this, which only hides that two are apart
_MAY_TIE = 1  # the support bit of all that is not a basic event
_LEMMA_SECONDS = 2.0
_LEMMA_DEPTHS = 3
_LONG_CHAIN = 8
_RIVALS = 3  # how many older nodes a new one is compared with
_SMALL_LEMMA = 40  # nodes; such lemmas are cheap and often repeat
_TIME_COST = 4  # of a node with a time, against one with a state
_WASTE = 2_500  # size of larger lemmas that failed, after which only small ones are tried


class Merged:
    """The common graph. `spares` names the events that are the earlier of their two modes."""

    def __init__(
        self, budget: Budget, distinct: bool = False, spares: Collection[str] = ()
    ) -> None:
        self.budget, self.distinct, self.spares = budget, distinct, spares
        self.graph = g.Graph()
        self.events: dict[str, int] = {}
        self.coins: dict[str, int] = {}
        self.constants: list[sp.Rational] = []
        self.cycles: dict[tuple[Row, ...], list[int]] = {}
        self.negated: set[int] = set()
        self.actual: list[dict[sp.Expr, int]] = []  # by side: when each watched term really fails
        self._support = {g.ALWAYS: _MAY_TIE, g.NEVER: 0}
        self._samples = {g.ALWAYS: np.zeros(_SAMPLES), g.NEVER: np.full(_SAMPLES, np.inf)}
        self._rng = np.random.default_rng(0)
        self._alike: dict[tuple[int, bool, bytes], list[int]] = {}  # by support, negation, samples
        self._same: dict[int, int] = {}  # the older node that each is proved equal to
        self._chains: dict[int, tuple[int, int]] = {}  # a Pand's last input and length
        self._lemmas: dict[str, bool] = {}
        self._waste = 0

    @property
    def is_plain(self) -> bool:
        """Whether any times for the events give every node a time."""
        return not (self.cycles or self.coins or self.constants or self.negated or self.spares)

    def event(self, name: str) -> int:
        """A basic event, or a mode of one."""
        if name in self.spares:
            return self.gate(g.MIN, [self.event(f"{name}.active"), self.event(f"{name}.dormant")])
        if name not in self.events:
            self.events[name] = self._leaf(name, 2 << len(self.events) % _SUPPORT_BITS)
        return self.events[name]

    def coin(self, name: str) -> int:
        """An event that has failed at 0 or never does."""
        return self.coins.setdefault(name, self.unknown(("coin", name)))

    def unknown(self, key: Hashable) -> int:
        """A time of which nothing is assumed."""
        return self._leaf(key, _MAY_TIE)

    def _leaf(self, label: Hashable, support: int) -> int:
        node = self.graph.event(label)
        if node not in self._support:
            times, spared = self._rng.random((2, _SAMPLES))
            if not self.distinct:  # a third of the trials have ties
                times[::3] = np.floor(4 * times[::3]) / 4
            # From trial to trial, ever more of the events never fail.
            times[spared < np.linspace(-0.8, 0.8, _SAMPLES)] = np.inf
            # What random times never hit: all in order, all in reverse, and all at once.
            times[:3] = node, 1 / node, times[2] if self.distinct else 1
            self._support[node], self._samples[node] = support, times
        return node

    def include(
        self, old: g.Graph, top: int, leaves: Mapping[int, int], *, guard: int = g.HOLD
    ) -> int:
        """The node here for `top` there; see `images`."""
        return self.images(old, [top], leaves, guard)[0]

    def images(
        self, old: g.Graph, roots: Sequence[int], leaves: Mapping[int, int], guard: int
    ) -> list[int]:
        """Add what lies below the roots. `leaves` gives the node here for each event there.

        `guard` is HOLD or LOST: what an event's windows do to its failure.
        """
        image = {g.ALWAYS: g.ALWAYS, g.NEVER: g.NEVER}

        def translated(node: int) -> tuple[int, tuple[int, ...], int | None]:
            op, inputs = old.ops[node], [image[child] for child in old.inputs[node]]
            if op == g.EVENT:
                op, inputs[0] = guard, leaves[node]
            return op, tuple(inputs), old.labels[node] if op == g.VOTE else None

        for group in g.causal_order(old, roots):
            self.budget.left()
            first = group[0]
            if first in image:
                continue
            if old.ops[first] == g.CONSTANT:
                image[first] = self._constant(old.labels[first])
            elif not old.inputs[first]:
                image[first] = leaves[first]
            elif old.is_cyclic(group):
                # Members refer to one another by place, so equal cycles have equal rows.
                ranks = precedence(old, group)
                image.update((node, ~place) for place, node in enumerate(ranks))
                rows = tuple(Row(*translated(node), rank) for node, rank in ranks.items())
                image.update(zip(ranks, self._cycle(rows), strict=True))
            else:
                image[first] = spelled_out(self.gate, *translated(first))
        return [image[root] for root in roots]

    def _constant(self, time: sp.Rational) -> int:
        node = self.graph.constant(time)
        if node not in self._support:
            self.constants.append(time)
            self._support[node], self._samples[node] = _MAY_TIE, np.full(_SAMPLES, 0.5)
        return node

    def _cycle(self, rows: tuple[Row, ...]) -> list[int]:
        """A free node for each row, which `query` ties to the cycle's meaning."""
        if all(row.op == g.MIN for row in rows):  # dependents of one another all fail at once
            causes = [child for row in rows for child in row.inputs if child >= 0]
            return [self.gate(g.MIN, causes)] * len(rows)
        if rows not in self.cycles:
            number = len(self.cycles)
            self.cycles[rows] = [self.unknown(("cycle", number, i)) for i in range(len(rows))]
        return self.cycles[rows]

    def gate(self, op: int, inputs: Sequence[int], label: int | None = None) -> int:
        """A gate, or an older node that is proved equal to it."""
        if op not in (g.GE, g.GT):
            return self._swept(op, inputs, label)
        # A Pand fails with its last input or never. So a long one is an And of comparisons
        # between neighbours, which needs no arithmetic along its length.
        x, y = inputs
        last, length = self._chains.get(y, (y, 0))
        if length < _LONG_CHAIN:
            node = self._swept(op, inputs)
        else:
            node = self._swept(g.MAX, [self._swept(op, [x, last]), y])
        if node > x:
            self._chains.setdefault(node, (x, length + 1))
        return node

    def _swept(self, op: int, inputs: Sequence[int], label: int | None = None) -> int:
        """Add a gate, and try to prove it equal to the older nodes that look the same."""
        node = self.graph.add(op, inputs, label)
        if node not in self._support:
            support, inputs = 0, self.graph.inputs[node]
            for child in inputs:
                support |= self._support[child]
            if op == g.NOT or not self.negated.isdisjoint(inputs):
                self.negated.add(node)
            self._support[node], self._samples[node] = support, self._sampled(node)
            key = (support, node in self.negated, self._samples[node].tobytes())
            rivals = self._alike.setdefault(key, [])
            twin = next((old for old in rivals[:_RIVALS] if self.locally_equal(old, node)), None)
            if twin is None:
                rivals.append(node)
            else:
                self._same[node] = twin
        return self._same.get(node, node)

    def _sampled(self, node: int) -> Array:
        op, rows = self.graph.ops[node], [self._samples[c] for c in self.graph.inputs[node]]
        if op == g.NOT:  # it has no time, so the trials look at one instant
            return np.where(rows[0] <= 0.5, np.inf, 0.0)
        if op in g.COMPARISONS:
            return np.where(g.COMPARISONS[op](*rows), rows[0], np.inf)
        if op == g.VOTE:
            return np.sort(rows, axis=0)[self.graph.labels[node] - 1].copy()
        return (np.minimum if op == g.MIN else np.maximum).reduce(rows)

    def sampled_difference(self, one: int, other: int) -> dict[str, FailureTime] | None:
        """Event times at which the samples of two nodes differ, in the plainest graphs only."""
        columns = np.flatnonzero(self._samples[one] != self._samples[other])
        if not len(columns) or not self.is_plain:
            return None
        times = {name: self._samples[node][columns[-1]] for name, node in self.events.items()}
        return {name: Fraction(time) if time < np.inf else inf for name, time in times.items()}

    def locally_equal(self, one: int, other: int) -> bool:
        """Whether the two are proved equal without looking far into what they share."""
        opened: set[int] = set()
        for _ in range(_LEMMA_DEPTHS):
            leaves = self._frontier(one, other, opened)
            if leaves is None:
                break
            query = Query(self.graph, self.constants, leaves)
            query.require(f"(distinct {query.failed(one)} {query.failed(other)})")
            self._separate(query)
            text = query.take_text()
            if text not in self._lemmas:
                answer = Solver(query, self.budget).attempt(text, _LEMMA_SECONDS)
                self._lemmas[text] = answer is False
                self._waste += _WASTE if answer is None else 0
            if self._lemmas[text]:
                return True
            if len(query.states | query.times) > _SMALL_LEMMA:
                self._waste += len(query.states) + _TIME_COST * len(query.times)
            # The proof may have failed because leaves that share an event counted as free.
            related = self._related(leaves)
            if not related:
                break
            opened |= related
        return False

    def _frontier(self, one: int, other: int, opened: set[int]) -> set[int] | None:
        """The events below the two, and the highest nodes below both that are not `opened`.

        None if that is too far down to be worth a try.
        """
        # Highest node first, so that each knows all the sides it lies below: 1, 2, or 3 for both.
        sides = {one: 1, other: 2}
        pending, leaves = sorted([-one, -other]), set()
        while pending:
            if len(sides) > _SMALL_LEMMA and self._waste >= _WASTE:
                return None
            node = -heapq.heappop(pending)
            inputs = self.graph.inputs[node]
            if not inputs or (sides[node] == 3 and node not in opened):
                leaves.add(node)
                continue
            for child in inputs:
                if child not in sides:
                    heapq.heappush(pending, -child)
                sides[child] = sides.get(child, 0) | sides[node]
        return leaves

    def _related(self, leaves: set[int]) -> set[int]:
        """The gates among `leaves` that share an event with another leaf."""
        once = twice = 0
        for leaf in leaves:
            twice |= once & self._support[leaf]
            once |= self._support[leaf]
        return {leaf for leaf in leaves if self.graph.inputs[leaf] and self._support[leaf] & twice}

    def _separate(self, query: Query) -> None:
        """With no ties between events, there are none between gates over different events."""
        for x, y in dict.fromkeys(query.comparisons) if self.distinct else ():
            one, other = self._support[x], self._support[y]
            if not one & other and not (one | other) & _MAY_TIE:
                first, second = query.times[x], query.times[y]
                query.require(f"(or (< {first} {second}) (> {first} {second}) (> {first} t))")

    def query(self, roots: Sequence[int]) -> tuple[Query, list[Cycle]]:
        """All that is known about `roots` and the events, but that events do not tie."""
        query = Query(self.graph, self.constants)
        for node in (*roots, *self.events.values(), *self.coins.values()):
            query.failed(node)
        cycles = [Cycle(query, rows, values) for rows, values in self.cycles.items()]
        for node in self.coins.values():
            query.require(f"(or (<= {query.time(node)} 0.0) (>= {query.time(node)} never))")
        for name in self.spares:  # a spare fails in at most one mode
            modes = [self.events.get(f"{name}.{state}", g.NEVER) for state in ("active", "dormant")]
            query.require(f"(not (and {query.states[modes[0]]} {query.states[modes[1]]}))")
        self._separate(query)
        return query, cycles
