"""A short chain of rules from one term to an equivalent one.

The two terms are first taken apart as far as their parts correspond. What is left is bridged by a
search from both ends, which starts with the steps of `simplify` and with multiplying out, and
always goes on from the term that has most in common with the other end. A gap that the search
leaves is one step, "by z3".

Cost: for each pair of parts, at most `_EXPANSIONS` terms are expanded and `_MAX_TERMS` are reached.
No clock is read, so the same two terms always get the same chain.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import sympy as sp

from relalgebra.algebra.operators import COMMUTATIVE
from relalgebra.algebra.rewriting.catalogue import CATALOGUE
from relalgebra.algebra.rewriting.derivations import Link, reversed_links
from relalgebra.algebra.rewriting.duality import translated
from relalgebra.algebra.rewriting.matching import LATTICE, kind_of
from relalgebra.algebra.rewriting.moves import Moves, flat, multiplied_out
from relalgebra.algebra.rewriting.rule import Law, Rule
from relalgebra.algebra.rewriting.strategy import law_about
from relalgebra.algebra.semantics.copying import in_scope
from relalgebra.algebra.terms import Copies, Term, inputs_of, walk

_EXPANSIONS = 150
_MAX_TERMS = 3_000
_SECOND_LOOK = 12  # expansions after the ends have met, for each step that might be saved
_MAX_SIZE = 200  # of a term written out as a tree; a larger one is only simplified
_MAX_DEPTH = 100  # to which two terms are taken apart
_MAX_RIVALS = 4  # of the inputs over the same events, how many one is compared with
_STEP_COST = 2  # of a step, against one sub-term that the other end lacks


def lemma(before: sp.Expr, after: sp.Expr, distinct: bool) -> Rule:
    """Stands for a step that only the prover explains."""
    return Law("z3", before, after, distinct)


class Bridge:
    """`same` decides whether two terms are equivalent, and `simplified` gives a term's steps."""

    def __init__(
        self,
        moves: Moves,
        same: Callable[[sp.Expr, sp.Expr], bool],
        simplified: Callable[[sp.Expr], list[Link]],
        distinct: bool,
    ) -> None:
        self.moves, self.same, self.simplified, self.distinct = moves, same, simplified, distinct
        self._bridged: dict[tuple[sp.Expr, sp.Expr], list[Link]] = {}

    def links(self, start: sp.Expr, goal: sp.Expr) -> list[Link]:
        """The steps from `start` to `goal`."""
        links = list(_into_algebra_of(goal, start))
        return links + self._between(links[-1].term if links else start, goal, 0)

    def _between(self, start: sp.Expr, goal: sp.Expr, depth: int) -> list[Link]:
        if start == goal:
            return []
        if (start, goal) not in self._bridged:
            links = self._by_parts(start, goal, depth) if depth < _MAX_DEPTH else None
            self._bridged[start, goal] = links or self._as_whole(start, goal, depth)
        return self._bridged[start, goal]

    def _as_whole(self, start: sp.Expr, goal: sp.Expr, depth: int) -> list[Link]:
        small = max(map(self._size, (start, goal))) <= _MAX_SIZE
        opening, closing = (list(_flattening(term)) if small else [] for term in (start, goal))
        if opening or closing:
            left = opening[-1].term if opening else start
            right = closing[-1].term if closing else goal
            return [*opening, *self._between(left, right, depth), *reversed_links(goal, closing)]
        return _Search(self, start, goal).links(_EXPANSIONS if small else 0)

    def _size(self, term: sp.Expr) -> int:
        return self.moves.rewriter.cost(term).size

    def _by_parts(self, start: sp.Expr, goal: sp.Expr, depth: int) -> list[Link] | None:
        """Steps that change one input after another, if the two gates' inputs correspond."""
        if not inputs_of(start) or start.func is not goal.func or start.counts != goal.counts:
            return None
        partners, unmatched = self._partners(start, goal)
        rest = [at for at in range(len(start.inputs)) if at not in partners]
        if rest or unmatched:  # of an And or Or, those left over may be equivalent taken together
            if not (partners and rest and unmatched and start.kind in LATTICE):
                return None
            ours = start.with_inputs([start.inputs[at] for at in rest])
            theirs = goal.with_inputs(unmatched)
            if not self.same(ours, theirs):
                return None
        inputs, links = list(start.inputs), []
        for at, partner in partners.items():
            for rule, term in self._between(start.inputs[at], partner, depth + 1):
                inputs[at] = term
                links.append(Link(rule, start.with_inputs(inputs)))
        if rest:
            before = inputs[: rest[0]]
            after = [inputs[at] for at in partners if at > rest[0]]
            for rule, term in self._between(ours, theirs, depth + 1):
                parts = term.inputs if term.func is start.func else [term]
                links.append(Link(rule, start.with_inputs([*before, *parts, *after])))
        if links and links[-1].term != goal:  # the goal groups its inputs in another way
            links.append(Link(law_about(start, "associative"), goal))
        return links

    def _partners(self, start: Term, goal: Term) -> tuple[dict[int, sp.Expr], list[sp.Expr]]:
        """By place, the input of `goal` that each of `start` is equivalent to; and its others."""
        if start.kind not in COMMUTATIVE:
            pairs = list(zip(start.inputs, goal.inputs, strict=False))
            if len(start.inputs) == len(goal.inputs) and all(self._alike(*pair) for pair in pairs):
                return dict(enumerate(goal.inputs)), []
            return {}, list(goal.inputs)
        free = Counter(goal.inputs)
        partners = {}
        for at, term in enumerate(start.inputs):
            if free[term]:
                partners[at] = term
                free[term] -= 1
        over: dict[frozenset[sp.Symbol], list[sp.Expr]] = {}
        for term in free.elements():
            over.setdefault(frozenset(term.free_symbols), []).append(term)
        for at, term in enumerate(start.inputs):
            rivals = [] if at in partners else over.get(frozenset(term.free_symbols), [])
            for rival in rivals[:_MAX_RIVALS]:
                if self._alike(term, rival):
                    partners[at] = rival
                    rivals.remove(rival)
                    break
        return dict(sorted(partners.items())), [term for left in over.values() for term in left]

    def _alike(self, one: sp.Expr, other: sp.Expr) -> bool:
        if isinstance(one, Copies) and isinstance(other, Copies):
            return one.count == other.count and self._alike(one.body, other.body)
        if isinstance(one, Copies) or isinstance(other, Copies):
            return False
        return one == other or self.same(one, other)


def _into_algebra_of(goal: sp.Expr, term: sp.Expr) -> Iterator[Link]:
    """One step for each operator of an algebra that `goal` does not use."""
    wanted = {node.func for node in walk(goal) if in_scope(node)}
    algebras = {operator.algebra for operator in wanted}
    for operator in dict.fromkeys(node.func for node in walk(term) if in_scope(node)):
        foreign = algebras - {operator.algebra} and operator not in wanted
        if foreign and (found := translated(term, operator)):
            name, term = found
            yield Link(CATALOGUE[name], term)


def _flattening(term: sp.Expr) -> Iterator[Link]:
    gates = {node.func: node for node in walk(term) if kind_of(node) in LATTICE}
    for operator, gate in gates.items():
        if (merged := flat(term, [operator])) != term:
            term = merged
            yield Link(law_about(gate, "associative"), term)


class _Search:
    """The terms reached from either end, each with the shortest way to it that is known."""

    def __init__(self, bridge: Bridge, start: sp.Expr, goal: sp.Expr) -> None:
        self.bridge, self.ends = bridge, (start, goal)
        self.parts = [set(walk(end)) for end in self.ends]
        self.ways: list[dict[sp.Expr, list[Link]]] = [{}, {}]
        self.queues: list[list[tuple[int, int, sp.Expr]]] = [[], []]
        self.tickets = count()
        self.meeting: sp.Expr | None = None

    def links(self, expansions: int) -> list[Link]:
        simplest = []
        for side, end in enumerate(self.ends):
            self._reach(side, end, [])
            way: list[Link] = []
            for rule, term in self.bridge.simplified(end):
                term = flat(term) if expansions else term
                way = self._reach(side, term, [*way, Link(rule, term)])
            simplest.append(way[-1].term if way else end)
            way = []
            for link in multiplied_out(end) if expansions else ():
                way = self._reach(side, link.term, [*way, link])
        left = expansions
        for turn in count():
            if self.meeting is not None:
                left = min(left, _SECOND_LOOK * (self._length(self.meeting) - 1))
            if not left or sum(map(len, self.ways)) > _MAX_TERMS:
                break
            self._expand(turn % 2)
            left -= 1
        if self.meeting is not None:
            return self._joined(self.meeting, [], self.meeting)
        ours, theirs = simplest
        gap = Link(lemma(ours, theirs, self.bridge.distinct), theirs)
        return self._joined(ours, [gap], theirs)

    def _joined(self, ours: sp.Expr, gap: Sequence[Link], theirs: sp.Expr) -> list[Link]:
        return [*self.ways[0][ours], *gap, *reversed_links(self.ends[1], self.ways[1][theirs])]

    def _length(self, meeting: sp.Expr) -> int:
        return sum(len(ways[meeting]) for ways in self.ways)

    def _expand(self, side: int) -> None:
        if self.queues[side]:
            *_, term = heapq.heappop(self.queues[side])
            way = self.ways[side][term]
            for link in self.bridge.moves.of(term):
                if self.bridge._size(link.term) <= _MAX_SIZE:
                    self._reach(side, link.term, [*way, link])

    def _reach(self, side: int, term: sp.Expr, way: list[Link]) -> list[Link]:
        """Note a way to a term, and return the shortest."""
        ways = self.ways[side]
        if term in ways and len(ways[term]) <= len(way):
            return ways[term]
        ways[term] = way
        distance = len(self.parts[1 - side].symmetric_difference(walk(term)))
        heapq.heappush(
            self.queues[side], (distance + _STEP_COST * len(way), next(self.tickets), term)
        )
        met = term in self.ways[1 - side]
        if met and (self.meeting is None or self._length(term) < self._length(self.meeting)):
            self.meeting = term
        return way
