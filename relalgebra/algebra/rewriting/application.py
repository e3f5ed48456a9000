"""Applying one rule at one gate, where the side conditions and the context allow it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.operators import Kind
from relalgebra.algebra.rewriting.context import Ties
from relalgebra.algebra.rewriting.matching import (
    LATTICE,
    Binding,
    Matcher,
    Operands,
    instantiated,
    kind_of,
)
from relalgebra.algebra.rewriting.rule import Rule
from relalgebra.algebra.rewriting.variadic import opposite
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import Term, inputs_of, walk

# Trading one of these for a plainer operator counts as progress, though the size stays.
_ROUNDABOUT = frozenset(
    {Kind.FDEP, Kind.INCLUSIVE_BEFORE, Kind.INCLUSIVE_AFTER, Kind.EXCLUSIVE_POR}
)


class Direction(NamedTuple):
    """A rule, read from one of its sides to the other."""

    rule: Rule
    source: Term
    target: sp.Expr
    spares: Sequence[sp.Symbol]
    needs: frozenset[Kind | None]  # the operators that the gate must have among its inputs


@cache
def direction(rule: Rule, backward: bool = False) -> Direction:
    source, target = (rule.right, rule.left) if backward else (rule.left, rule.right)
    needs = frozenset(map(kind_of, source.inputs)) - {None}
    return Direction(rule, source, target, rule._spares, needs)


class Cost(NamedTuple):
    """Of terms written out as trees. Simplifying ends, because each step lowers it."""

    size: int
    roundabout: int


class Rewriter:
    """Never opens or drops a `pinned` gate. `ties` is None unless events are distinct."""

    def __init__(self, pinned: set[sp.Expr], ties: Ties | None, *, shrinking: bool) -> None:
        self.pinned, self.ties, self.shrinking = pinned, ties, shrinking
        self.matcher = Matcher(pinned)
        self._bit = {gate: 1 << place for place, gate in enumerate(pinned)}
        self._facts: dict[sp.Expr, tuple[int, int, int]] = {}

    def _measured(self, terms: Sequence[sp.Expr]) -> tuple[int, int, int]:
        """The terms' total cost, and a bit for each pinned gate in them."""
        facts = self._facts
        size = roundabout = pins = 0
        for term in terms:
            if term not in facts:
                for node in walk(term, below=lambda x: () if x in facts else inputs_of(x)):
                    if node not in facts:
                        below = self._measured(inputs_of(node))
                        facts[node] = (
                            below[0] + 1 + (len(node.counts) if isinstance(node, Term) else 0),
                            below[1] + (kind_of(node) in _ROUNDABOUT),
                            below[2] | self._bit.get(node, 0),
                        )
            own = facts[term]
            size, roundabout, pins = size + own[0], roundabout + own[1], pins | own[2]
        return size, roundabout, pins

    def cost(self, term: sp.Expr) -> Cost:
        return Cost(*self._measured([term])[:2])

    def allows(self, old: Sequence[sp.Expr], new: Sequence[sp.Expr]) -> bool:
        """Whether the terms `new` may take the place of `old`."""
        before, after = self._measured(old), self._measured(new)
        return before[2] == after[2] and (after[:2] < before[:2] or not self.shrinking)

    def _target(self, way: Direction, gate: Term, binding: Binding) -> sp.Expr | None:
        if not all(isinstance(binding[spare], Event) for spare in way.spares):
            return None
        if way.rule.distinct and not (self.ties and self.ties.ruled_out(binding.values())):
            return None
        foreign = gate.algebra != way.source.algebra
        return instantiated(way.target, binding, gate.algebra if foreign else None)

    def at_gate(self, way: Direction, gate: Term) -> sp.Expr | None:
        """The rule applied to the gate as a whole."""
        for binding in self.matcher.match(way.source, gate, {}):
            new = self._target(way, gate, binding)
            if new is not None and self.allows([gate], [new]):
                return new
        return None

    def among(self, way: Direction, gate: Term, operands: Operands) -> sp.Expr | None:
        """The rule applied to some inputs of an And or Or; when shrinking, wherever it fits."""
        changes: dict[int, list[sp.Expr]] = {}
        for binding, places in operands.matches(way.source):
            new = self._target(way, gate, binding)
            if new is None:
                continue
            if len(places) == len(gate.inputs) and not changes:
                if self.allows([gate], [new]):
                    return new
                continue
            old, parts = [gate.inputs[at] for at in places], self.matcher.parts(new, gate.kind)
            if self.allows(old, parts):
                gone = [at for at in places if gate.inputs[at] not in parts]
                kept = [at for at in places if at not in gone]
                operands.alive.difference_update(gone)
                changes.update((at, []) for at in gone)
                if added := [part for part in parts if part not in old]:
                    at = min(gone or kept)
                    changes[at] = [*changes.get(at, [gate.inputs[at]]), *added]
                if not self.shrinking:
                    break
        return _changed(gate, changes)

    def factored(self, gate: Term, operands: Operands) -> sp.Expr | None:
        """An And or Or with common inputs of its inputs pulled out, the most common first."""
        inner, terms = opposite(gate), gate.inputs
        free = {at for at in operands.alive if kind_of(terms[at]) is inner.kind}
        changes: dict[int, list[sp.Expr]] = {}
        for holders in sorted(operands.holders.values(), key=len, reverse=True):
            places = sorted(holders & free)
            if len(places) < 2:
                continue
            old = [terms[at] for at in places]
            common = set(old[0].inputs).intersection(*(term.inputs for term in old))
            rests = [term.with_inputs([x for x in term.inputs if x not in common]) for term in old]
            new = inner(*(x for x in old[0].inputs if x in common), gate.with_inputs(rests))
            if self.allows([gate] if len(old) == len(terms) else old, [new]):
                free.difference_update(places)
                changes |= {at: [] for at in places} | {places[0]: [new]}
        return _changed(gate, changes)

    def all_results(self, way: Direction, gate: Term) -> Iterator[sp.Expr]:
        """What the rule can make of the gate, in each way in which it fits."""
        if gate.kind in LATTICE:
            matches = Operands(self.matcher, gate).matches(way.source)
        else:
            matches = ((binding, ()) for binding in self.matcher.match(way.source, gate, {}))
        for binding, places in matches:
            if (new := self._target(way, gate, binding)) is not None:
                changes = {at: [new] * (at == min(places)) for at in places}
                yield _changed(gate, changes) if places else new

    def anywhere_in(self, way: Direction, gate: Term) -> sp.Expr | None:
        """The rule applied once at this gate, whatever its operator."""
        if gate.kind is way.source.kind and gate.kind in LATTICE:
            return self.among(way, gate, Operands(self.matcher, gate))
        return self.at_gate(way, gate)


def _changed(gate: Term, changes: dict[int, list[sp.Expr]]) -> sp.Expr | None:
    if not changes:
        return None
    return gate.with_inputs(
        [x for at, old in enumerate(gate.inputs) for x in changes.get(at, [old])]
    )
