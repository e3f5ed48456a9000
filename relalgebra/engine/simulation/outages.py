"""Which terms are down, and since when, in many runs at once.

A term's value is the time at which its present outage began, and inf while it is up.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from math import inf

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.spares import natural_names, owners, precedence, spares_of
from relalgebra.algebra.structure import Mutex, Structure
from relalgebra.algebra.terms import Term, digest, walk
from relalgebra.errors import ModelError

Flags = dict[sp.Expr, Array]
Hold = tuple[sp.Expr, bool]  # a dependent's forced failure, or with False a Fixed event's own


@dataclass
class View:
    """`running` is the position of the input that each spare gate runs on, or -1 for none."""

    since: dict[sp.Expr, Array]
    running: dict[Term, Array]
    passed: dict[Hold, Array] = field(default_factory=dict)
    in_service: Flags = field(default_factory=dict)  # of spares
    awake: Flags = field(default_factory=dict)  # of the terms that can wait within a spare

    def down(self, term: sp.Expr) -> Array:
        return self.since[term] < inf


class Tree:
    """`fixed` are the events whose failure at 0 waits for a restriction to allow it."""

    def __init__(self, structure: Structure, others: list[sp.Expr], fixed: list[sp.Expr]) -> None:
        self.structure, self.roots = structure, [*structure.roots, *others]
        self.written = walk(*self.roots)
        rank = precedence(self.written)
        gates = sorted(rank, key=rank.__getitem__)
        self.order = walk(*gates, *self.roots)
        primaries = {gate.inputs[0] for gate in gates}
        self.choices = {
            gate: [gate.inputs[0], *(s for s in spares_of(gate) if s not in primaries)]
            for gate in gates
        }
        self.claims: dict[sp.Expr, list[tuple[Term, int]]] = {}
        for gate, choices in self.choices.items():
            for position, spare in enumerate(choices[1:], 1):
                self.claims.setdefault(spare, []).append((gate, position))
        self.owners = owners(self.written)
        self.dependencies = [item for item in structure.dependencies if item not in gates]
        dependents = {d for item in self.dependencies for d in item.inputs[1:] if not d.is_Number}
        holds = [(term, True) for term in dependents] + [(term, False) for term in fixed]
        self.holds = sorted(holds, key=lambda h: (natural_names(h[0]), digest(h[0]), h[1]))
        restricted = (arg for item in structure.restrictions for arg in item.inputs)
        self.restricted = set(walk(*restricted))

    def start(self, size: int) -> View:
        return View(
            {term: np.full(size, inf) for term in self.order},
            {gate: np.zeros(size, int) for gate in self.choices},
            {hold: np.zeros(size, bool) for hold in self.holds},
        )

    def update(self, old: View, own: Flags, coins: list[Array], now: Array) -> View:
        """The view after the events have changed to `own`. A Pdep acts where its coin says so."""
        free = {hold: old.passed[hold] | (hold[0] not in self.restricted) for hold in self.holds}
        while True:
            new, due = self._spread(old, own, coins, free, now)
            turn_taken = np.zeros(len(now), bool)
            for hold in self.holds:
                if (waiting := due[hold] & ~free[hold] & ~turn_taken).any():
                    after = self._gates(old, own, {**new.passed, hold: np.ones_like(waiting)}, now)
                    waiting &= ~self._breaks(new, after)
                    free[hold] = free[hold] | waiting
                    turn_taken |= waiting
            if not turn_taken.any():
                self._wake(old, new, now)
                return new

    def _spread(
        self, old: View, own: Flags, coins: list[Array], free: dict[Hold, Array], now: Array
    ) -> tuple[View, dict[Hold, Array]]:
        passed = {hold: np.zeros(len(now), bool) for hold in self.holds}
        for _ in range(2 * len(self.holds) + 1):
            new = self._gates(old, own, passed, now)
            due = {
                (x, forced): np.zeros(len(now), bool) if forced else own[x] for x, forced in passed
            }
            for item, coin in zip(self.dependencies, coins, strict=True):
                for hold in {(term, True) for term in item.inputs[1:]} & due.keys():
                    due[hold] = due[hold] | new.down(item.inputs[0]) & coin
            if all((passed[hold] == due[hold] & free[hold]).all() for hold in self.holds):
                return new, due
            passed = {hold: due[hold] & free[hold] for hold in self.holds}
        raise ModelError(
            "a gate fails its own inputs through a dependency, and that brings it up again; "
            "break the cycle"
        )

    def barred(self, event: sp.Expr, view: View, own: Flags, now: Array) -> Array:
        """Where the event's failure would break a restriction."""
        supposed = {**own, event: np.ones(len(now), bool)}
        return self._breaks(view, self._gates(view, supposed, view.passed, np.nextafter(now, inf)))

    def _breaks(self, before: View, after: View) -> Array:
        broken = np.zeros(len(before.since[self.structure.top]), bool)
        for item in self.structure.restrictions:
            down = [after.down(term) for term in item.inputs]
            for at, term in enumerate(item.inputs):
                fails = down[at] & ~before.down(term)
                if isinstance(item, Mutex):
                    broken |= fails & (sum(down) > 1)
                else:
                    broken |= fails & ~reduce(np.logical_and, down[:at], fails)
        return broken

    def _wake(self, old: View, new: View, now: Array) -> None:
        """A subtree that fails in service stays there until it is up again; an event leaves."""
        for term in reversed(self.written):
            if term in self.claims:
                serves = old.in_service.get(term, False) & new.down(term)
                for gate, position in self.claims[term]:
                    is_taken = self._is_taken(gate, position, old, new, now)
                    serves = serves | is_taken & new.awake.get(gate, True)
                new.in_service[term] = (
                    serves if isinstance(term, Term) else serves & ~new.down(term)
                )
            if term in self.owners:
                holders = (new.in_service.get(spare, False) for spare in self.owners[term])
                new.awake[term] = reduce(np.logical_or, holders, np.zeros(len(now), bool))

    def _is_taken(self, gate: Term, position: int, old: View, new: View, now: Array) -> Array:
        """Where the gate runs on this input, or would if it had not gone down at this instant."""
        spare, running = self.choices[gate][position], new.running[gate]
        is_lost = (new.since[spare] == now) & ((running < 0) | (running > position))
        for other, there in self.claims[spare]:
            is_lost &= (old.running[other] != there) | (other == gate)
        return (running == position) | is_lost

    def _gates(self, old: View, own: Flags, passed: dict[Hold, Array], now: Array) -> View:
        new = View({}, dict(old.running), passed)
        while True:
            changed = np.zeros(len(now), bool)
            for term in self.order:
                if isinstance(term, Term):
                    down = self._gate(term, old, new, changed, now)
                elif isinstance(term, sp.Symbol):
                    down = passed.get((term, False), own[term])
                else:
                    down = np.full(len(now), term == 0)
                if (term, True) in passed:
                    new.since[term, "own"] = self._began(old.since.get((term, "own")), down, now)
                    down = down | passed[term, True]
                new.since[term] = self._began(old.since[term], down, now)
            if not changed.any():
                return new

    def _began(self, since: Array | None, down: Array, now: Array) -> Array:
        return np.where(down, now if since is None else np.minimum(since, now), inf)

    def _gate(self, gate: Term, old: View, new: View, changed: Array, now: Array) -> Array:
        kind, began = gate.kind, [new.since[arg] for arg in gate.inputs]
        count: Array = (np.array(began) < inf).sum(axis=0)
        if kind is Kind.SPARE:
            return self._spare(gate, new, changed)
        if kind in (Kind.MIN, Kind.FDEP, Kind.NOT, Kind.XOR):
            return count % 2 == 1 if kind is Kind.XOR else (count > 0) != (kind is Kind.NOT)
        if kind in (Kind.VOTE, Kind.KOFN):
            k = int(gate.counts[0])
            return count >= k if kind is Kind.VOTE else len(began) - count < k
        if kind in _FIRST_OF:
            was = old.since.get((gate, "own"), old.since[gate]) < inf
            fails = (old.since[gate.inputs[0]] == inf) & _FIRST_OF[kind](now, np.min(began[1:], 0))
            return (began[0] < inf) & (was | fails)
        in_order = (_IN_ORDER[kind](x, y) for x, y in pairwise(began) if kind is not Kind.MAX)
        return reduce(np.logical_and, in_order, count == len(began))

    def _spare(self, gate: Term, new: View, changed: Array) -> Array:
        """One gate at a time changes to a better input, in order of precedence."""
        best = np.full(len(changed), -1)
        for position, choice in enumerate(self.choices[gate]):
            usable = (best < 0) & ~new.down(choice)
            for other, there in self.claims.get(choice, ()) if position else ():
                usable &= (new.running[other] != there) | (other == gate)
            best[usable] = position
        moves = (best != new.running[gate]) & ~changed
        new.running[gate] = np.where(moves, best, new.running[gate])
        changed |= moves
        return new.running[gate] < 0


_FIRST_OF = {
    Kind.POR: np.less_equal,
    Kind.INCLUSIVE_BEFORE: np.less_equal,
    Kind.EXCLUSIVE_POR: np.less,
    Kind.BEFORE: np.less,
}
_IN_ORDER = {
    Kind.PAND: np.less_equal,
    Kind.EXCLUSIVE_PAND: np.less,
    Kind.SIMULTANEOUS: np.equal,
    Kind.INCLUSIVE_AFTER: np.greater_equal,
    Kind.AFTER: np.greater,
}
