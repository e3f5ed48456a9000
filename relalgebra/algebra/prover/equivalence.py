"""Deciding whether two terms, or the structures of two models, always fail at the same time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from math import inf
from typing import Literal

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.gates import Spare
from relalgebra.algebra.prover.caveats import caveats, pdep_key
from relalgebra.algebra.prover.comparison import Times, differences, merge
from relalgebra.algebra.prover.counterexamples import outcomes, shrunk
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget
from relalgebra.algebra.prover.verdict import Verdict, story
from relalgebra.algebra.semantics.copying import (
    copied_events,
    independent_copies,
    standby_events,
    written_out,
)
from relalgebra.algebra.semantics.evaluate import held_back
from relalgebra.algebra.semantics.lowering import Group
from relalgebra.algebra.structure import Pdep, Structure, structure_of
from relalgebra.algebra.subjects import Subject, symbols_by_name
from relalgebra.algebra.symbols import Event, spare_name
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.errors import LimitError, ModelError, RelalgebraError, warn


def equivalent(
    a: Subject, b: Subject, distinct: bool = False, *, timeout: float = DEFAULT_TIMEOUT
) -> Verdict:
    """Prove that `a` and `b` fail at the same time whenever their events do, or refute it.

    The proof is z3's, and holds for all failure times. A counterexample is small, has been
    confirmed by `evaluate`, and is an order that both sides' restrictions allow if there is one.

    Parameters
    ----------
    a, b : term of either algebra, or Model
        Events are matched by name.
    distinct : bool, default False
        Assume that different events never fail at the same finite time.
    timeout : float, default 60
        In seconds.

    Returns
    -------
    Verdict
        True if proved. Otherwise it has a `counterexample`, and the times `left` and `right`.

    Raises
    ------
    RelalgebraError
        If the question is undecided, or if the two agree for all times but their restrictions
        keep different events from ageing.

    Warns
    -----
    RelalgebraWarning
        If two models are proved equivalent but may differ in a measure: through their laws,
        common causes, shared loads or maintenance, or because the proof fails under repair.

    Examples
    --------
    >>> ra.equivalent(dft.Pand(A, B), drbd.InclusiveAfter(B, A))
    equivalent
    >>> ra.equivalent(dft.And(A, B), dft.Pand(A, B))
    B fails, then A: left fails, right never does
    """
    budget = Budget(timeout, "allow more with timeout= or --timeout, or compare smaller parts")
    distinct = flag(distinct, "distinct")
    verdict = _compared([structure_of(a), structure_of(b)], budget, distinct)

    def proves(left: Structure, right: Structure) -> bool:
        try:
            return left == right or bool(_compared([left, right], budget, False))
        except RelalgebraError:
            return False

    for caveat in caveats(a, b, distinct, proves) if verdict else ():
        warn(caveat)
    return verdict


def _compared(sides: list[Structure], budget: Budget, distinct: bool) -> Verdict:
    paired = [sides[0], _with_pdeps_as_in(*sides)]
    copies = [node for side in sides for node in walk(*side.roots) if isinstance(node, Copies)]
    if copies and _MatchingCopies(copies, budget, distinct).proves(paired):
        return Verdict(distinct)
    try:
        paired, sides = ([written_out(side) for side in pair] for pair in (paired, sides))
    except (LimitError, ModelError) as error:
        raise type(error)(f"the copies on the two sides do not match, so {error}") from None
    verdict = _decided(paired, budget, distinct)
    if not verdict and paired != sides:  # a counterexample numbers each side's Pdeps as written
        verdict = _decided(sides, budget, distinct)
    if verdict and any(side.restrictions for side in sides):
        _require_same_ageing(paired, budget, distinct)
    return verdict


def _decided(sides: Sequence[Structure], budget: Budget, distinct: bool) -> Verdict:
    times = _counterexample(sides, budget, distinct)
    if times is not None and any(held_back(side, times) for side in sides):
        # A failure that both sides hold back might as well be due when the first lets it happen.
        # So if no order that one side allows tells them apart, it took a tie to do so.
        times = _counterexample(sides, budget, distinct, "both")
        if times is None:
            times = _counterexample(sides, budget, distinct, "either")
    if times is None:
        return Verdict(distinct)
    symbols = symbols_by_name(sides)
    named = {symbols.get(name, name): time for name, time in times.items()}
    left, right = (tuple(held_back(side, times)) for side in sides)
    return Verdict(distinct, named, *outcomes(sides[0], sides[1], times), (left, right))


def _counterexample(
    sides: Sequence[Structure],
    budget: Budget,
    distinct: bool,
    allowed_by: Literal["both", "either"] | None = None,
) -> Times | None:
    """Small times that tell the sides apart, and whose failures the restrictions allow."""
    merged, tops = merge(sides, budget, distinct, watch_restricted=allowed_by is not None)
    ours, theirs = merged.actual
    on_time = [(merged.event(name), [node]) for name, node in [*ours.items(), *theirs.items()]]
    # A spare that is held back may wake meanwhile, and then is not due in the same mode.
    on_both = [name for name in ours if name in theirs and spare_name(name) not in merged.spares]
    if allowed_by == "either":
        on_time = [(merged.event(name), [ours[name], theirs[name]]) for name in on_both]

    def differ(times: Times) -> bool:
        left, right = outcomes(sides[0], sides[1], times)
        if left == right or allowed_by is None:
            return left != right
        one, other = (set(held_back(side, times)) for side in sides)
        return not (one | other if allowed_by == "both" else one.intersection(other, on_both))

    for found in differences(merged, tops, on_time=on_time):
        if differ(found):
            small = shrunk(merged, tops, found, differ)
            return small if differ(small) else found
    return None


def _require_same_ageing(sides: Sequence[Structure], budget: Budget, distinct: bool) -> None:
    """And(A, B) has one value with or without Seq(A, B), but under Seq, B starts to age late."""
    merged, tops = merge(sides, budget, distinct, ageing=True)
    found = next(differences(merged, tops, exact=True), None)
    if found is not None:
        times = {name: time for name, time in found.items() if time != inf}
        rank = {time: place for place, time in enumerate(sorted({*times.values()}), 1)}
        raise ModelError(
            "the two agree for all event times, but are not the same system: their restrictions "
            "keep different events from ageing, as when "
            f"{story({name: rank[time] for name, time in times.items()})}; compare their formulas"
        )


def _with_pdeps_as_in(left: Structure, right: Structure) -> Structure:
    """`right`, with its Pdeps in the order of those in `left` that act on the same events."""
    ours, theirs = ([d for d in s.dependencies if isinstance(d, Pdep)] for s in (left, right))
    order = [pdep_key(item) for item in ours]
    if Counter(order) != Counter(map(pdep_key, theirs)):
        return right
    place = {name: index for index, name in enumerate(order)}
    moved = iter(sorted(theirs, key=lambda item: place[pdep_key(item)]))
    dependencies = (next(moved) if isinstance(d, Pdep) else d for d in right.dependencies)
    return Structure(right.top, tuple(dependencies), right.restrictions)


class _MatchingCopies:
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
        waiting = [Spare(Event("\0"), copies.body) for copies in spares]
        return spares[0].count == spares[1].count and all(
            self.proves([*map(Structure, pair)]) for pair in (primaries, waiting)
        )

    def _key(self, group: Group) -> Hashable:
        body, count = group.copies.body, group.copies.count
        return self.first_like.get(body, body), sp.expand(count), sp.expand(group.k)

    def proves(self, sides: Sequence[Structure]) -> bool:
        if sides[0] == sides[1]:
            return True
        try:
            sides = [independent_copies(self._without_standbys(side)) for side in sides]
        except (LimitError, ModelError):
            return False
        for ageing in {False, any(side.restrictions for side in sides)}:
            merged, tops = merge(
                sides, self.budget, self.distinct, group_key=self._key, ageing=ageing
            )
            if next(differences(merged, tops, exact=True), None) is not None:
                return False
        return True
