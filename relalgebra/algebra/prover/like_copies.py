"""Proofs over copies that are never written out, however many they are."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import sympy as sp

from relalgebra.algebra.gates import Spare
from relalgebra.algebra.prover.comparison import differences, merge
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.semantics.copying import (
    copied_events,
    independent_copies,
    standby_events,
)
from relalgebra.algebra.semantics.lowering import Group
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.errors import LimitError, ModelError


class MatchingCopies:
    """Proofs in which k of n copies is one unknown, the same for bodies that are equivalent."""

    def __init__(self, copies: list[sp.Expr], budget: Budget, distinct: bool) -> None:
        self.budget, self.distinct = budget, distinct
        self.first_like: dict[sp.Expr, sp.Expr] = {}
        self.standbys: dict[Term, Event] = {}
        rivals: dict[Hashable, list[sp.Expr]] = {}
        for body in dict.fromkeys(node.body for node in walk(*copies) if isinstance(node, Copies)):
            earlier = rivals.setdefault(frozenset(copied_events(body)), [])
            alike = (e for e in earlier if self.proves([Structure(e), Structure(body)]))
            self.first_like[body] = next(alike, body)
            if self.first_like[body] is body:
                earlier.append(body)

    def _without_standbys(self, side: Structure) -> Structure:
        """With one event for all the gates over a symbolic number of spares that are alike."""
        structure, gates = standby_events(side)
        first: dict[sp.Expr, sp.Expr] = {}
        for event, gate in gates.items():
            alike = (other for other in list(self.standbys) if self._same_standby(other, gate))
            first[event] = self.standbys.setdefault(next(alike, gate), event)
        return structure.replaced(first) if first else side

    def _same_standby(self, one: Term, other: Term) -> bool:
        primaries, spares = zip(one.inputs, other.inputs, strict=True)
        anyone = sp.Dummy("primary")
        waiting = [Spare(anyone, copies.body) for copies in spares]
        return spares[0].count == spares[1].count and all(
            self.proves([*map(Structure, pair)]) for pair in (primaries, waiting)
        )

    def _key(self, group: Group) -> Hashable:
        body, count = group.copies.body, group.copies.count
        return self.first_like.get(body, body), sp.expand(count), sp.expand(group.k)

    def proves(self, sides: Sequence[Structure], one_way: bool = False) -> bool:
        if sides[0] == sides[1]:
            return True
        try:
            sides = [independent_copies(self._without_standbys(side)) for side in sides]
        except (LimitError, ModelError):
            return False
        budget, distinct = self.budget, self.distinct
        for ageing in {False, any(side.restrictions for side in sides)}:
            merged, tops = merge(sides, budget, distinct, group_key=self._key, ageing=ageing)
            if next(differences(merged, tops, exact=True, one_way=one_way), None) is not None:
                return False
        return True
