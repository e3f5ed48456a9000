"""Deciding whether two structures always fail at the same time, or one never before the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.gates import Spare
from relalgebra.algebra.operators import STATIC
from relalgebra.algebra.prover.caveats import ageing_caveat, caveats, pdep_key
from relalgebra.algebra.prover.comparison import Times, differences, merge
from relalgebra.algebra.prover.counterexamples import outcomes, refutes, shrunk
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.prover.possibility import Possibility
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget, Query, joined
from relalgebra.algebra.prover.verdict import Verdict, story
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import (
    copied_events,
    independent_copies,
    standby_events,
    written_out,
)
from relalgebra.algebra.semantics.evaluate import held_back, restricted_events
from relalgebra.algebra.semantics.lowering import Group
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.structure import Pdep, Structure, structure_of
from relalgebra.algebra.subjects import Subject, symbols_by_name
from relalgebra.algebra.symbols import Event, Mode, name_of, spare_name
from relalgebra.algebra.terms import Copies, Term, walk
from relalgebra.errors import LimitError, ModelError, RelalgebraError, warn

ADVICE = "allow more with timeout= or --timeout, or compare smaller parts"


@dataclass(frozen=True)
class Question:
    """What is asked of two structures, and how long it may take."""

    budget: Budget
    distinct: bool = False
    one_way: bool = False  # only the left side's failing first refutes
    hot: frozenset[str] = frozenset()  # spares that age alike whether they wait or not
    readable: bool = True  # whether a counterexample is worth making small

    def proves(self, left: Structure, right: Structure) -> bool:
        """Whether the answer is yes. What is undecided is not proved."""
        try:
            return left == right or bool(replace(self, readable=False).verdict([left, right]))
        except RelalgebraError:
            return False

    def verdict(self, sides: list[Structure], subjects: Sequence[Subject] = ()) -> Verdict:
        """With `subjects`, a counterexample is one that they can have, if there is any."""
        if (free := _unrestricted(*sides)) and replace(self, distinct=False).proves(*free):
            return Verdict(self.distinct, one_way=self.one_way)
        paired = [sides[0], _with_pdeps_as_in(*sides)]
        copies = [x for side in sides for x in walk(*side.roots) if isinstance(x, Copies)]
        if copies and _MatchingCopies(copies, self).proves(paired, self.one_way):
            return Verdict(self.distinct, one_way=self.one_way)
        try:
            paired, sides = ([written_out(side) for side in pair] for pair in (paired, sides))
        except (LimitError, ModelError) as error:
            raise type(error)(f"the copies on the two sides do not match, so {error}") from None
        times = self._refutation(paired)
        if times is not None and paired != sides:  # each side's Pdeps are numbered as written
            times = self._refutation(sides)
        if times is None:
            if any(side.restrictions for side in sides):
                self._require_same_ageing(paired)
            return Verdict(self.distinct, one_way=self.one_way)
        possible: bool | None = True
        if subjects:
            times, possible = self._made_possible(sides, times, Possibility(subjects, sides))
        symbols = symbols_by_name(sides)
        named = {symbols.get(name, name): time for name, time in times.items()}
        left, right = outcomes(sides[0], sides[1], times)
        late = tuple(held_back(sides[0], times)), tuple(held_back(sides[1], times))
        return Verdict(self.distinct, named, left, right, late, self.one_way, possible)

    def ageing_differences(
        self, sides: Sequence[Structure], *, until_failure: bool = False
    ) -> list[sp.Symbol]:
        """The events that wait as spares, or are held back, at different times on the two sides.

        With `until_failure`, what happens after the top event has failed does not count.
        """
        nodes = [walk(*side.roots) for side in sides]
        if _pauses(sides[0], nodes[0]) == _pauses(sides[1], nodes[1]):
            return []
        sides = [written_out(side) for side in (sides[0], _with_pdeps_as_in(*sides))]
        nodes = [walk(*side.roots) for side in sides]
        waiting = {term for own in nodes for term in owners(own) if term.is_Symbol}
        pausing = waiting.union(*map(restricted_events, sides))
        common = sorted(pausing.intersection(*nodes), key=name_of)
        # A spare that one side knows by its modes only has no time of its own to compare.
        by_mode = [{node.event for node in own if isinstance(node, Mode)} for own in nodes]
        found = {x for x in pausing if x not in common and (x in by_mode[0] or x in by_mode[1])}
        for ageing in {False, any(side.restrictions for side in sides)}:
            merged, tops = merge(
                sides, self.budget, self.distinct, ageing=ageing, watched=[common] * 2, hot=self.hot
            )
            horizon = tops[:1] if until_failure and not merged.negated else []
            for event in common:
                pair = [merged.gate(g.MIN, [actual[event], *horizon]) for actual in merged.actual]
                if next(differences(merged, pair, exact=True), None) is not None:
                    found.add(event)
        return sorted(found, key=name_of)

    def _refutation(self, sides: Sequence[Structure]) -> Times | None:
        times = self._counterexample(sides)
        if times is not None and any(held_back(side, times) for side in sides):
            # A failure that both sides hold back might as well be due when the first lets it
            # happen. So if no order that one side allows tells them apart, it took a tie to do so.
            times = self._counterexample(sides, "both")
            if times is None:
                times = self._counterexample(sides, "either")
        return times

    def _made_possible(
        self, sides: Sequence[Structure], times: Times, possibility: Possibility
    ) -> tuple[Times, bool | None]:
        """A possible counterexample in the place of `times`, and whether one was found."""
        if possibility.allows(times):
            return times, True
        try:
            better = self._counterexample(sides, "both", possibility)
            if better is None and any(side.restrictions for side in sides):
                better = self._counterexample(sides, "either", possibility)
        except LimitError:
            return times, None
        return (times, False) if better is None else (better, True)

    def _counterexample(
        self,
        sides: Sequence[Structure],
        allowed_by: Literal["both", "either"] | None = None,
        possibility: Possibility | None = None,
    ) -> Times | None:
        """Small times that tell the sides apart, and whose failures the restrictions allow."""
        restricted = [restricted_events(side) if allowed_by else [] for side in sides]
        watched = restricted
        if possibility:  # what has failed from the start is held back in earnest
            timing = possibility.timing
            restricted = [[x for x in own if timing(name_of(x)).later] for own in restricted]
            watched = [[*x, *y] for x, y in zip(restricted, possibility.watched, strict=True)]
        merged, tops = merge(sides, self.budget, self.distinct, watched=watched, hot=self.hot)
        on_time = _on_time(merged, restricted, allowed_by)

        def conditions(query: Query) -> Iterator[str]:
            for name, nodes in on_time:
                due = query.time(merged.event(name))
                yield joined("or", [f"(<= {query.time(node)} {due})" for node in nodes.values()])
            yield from possibility.conditions(merged, query) if possibility else ()

        def differ(times: Times) -> bool:
            if not refutes(*outcomes(sides[0], sides[1], times), self.one_way):
                return False
            if possibility and not possibility.allows(times):
                return False
            late = [held_back(side, times) for side in sides] if on_time else []
            return not any(all(name in late[at] for at in nodes) for name, nodes in on_time)

        candidates = differences(
            merged,
            tops,
            one_way=self.one_way,
            conditions=conditions if on_time or possibility else None,
            untied=possibility.untied if possibility else (),
        )
        for found in filter(differ, candidates):
            if not self.readable:
                return found
            lawful = possibility.laws_allow if possibility else None
            small = shrunk(merged, tops, found, differ, self.one_way, lawful)
            return small if differ(small) else found
        return None

    def _require_same_ageing(self, sides: Sequence[Structure]) -> None:
        """And(A, B) has one value with or without Seq(A, B), but under Seq, B ages late."""
        merged, tops = merge(sides, self.budget, self.distinct, ageing=True)
        found = next(differences(merged, tops, exact=True, one_way=self.one_way), None)
        if found is None:
            return
        times = {name: time for name, time in found.items() if time != inf}
        rank = {time: place for place, time in enumerate(sorted({*times.values()}), 1)}
        claim = "the two agree for all event times, but are not the same system"
        remedy = 'compare them with by="distribution"'
        if self.one_way:
            claim = "left fails no earlier for any event times, but need not last as long"
            remedy = "compare their measures"
        raise ModelError(
            f"{claim}: their restrictions keep different events from ageing, as when "
            f"{story({name: rank[time] for name, time in times.items()})}; {remedy}"
        )


def _unrestricted(left: Structure, right: Structure) -> list[Structure] | None:
    """The two tops alone, if all that acts on them is the same and acts on events.

    What holds for any event times then holds for those that the restrictions leave, and is much
    easier to prove: each Mutex is a cycle.
    """
    sides = left, right
    if not left.restrictions:
        return None
    ours, theirs = (walk(*side.roots) for side in sides)
    by_mode = any(isinstance(node, Mode) for node in (*ours, *theirs))
    if by_mode or _pauses(left, ours) != _pauses(right, theirs):
        return None
    acting = walk(*left.roots[1:])
    dependents = (dependent for item in left.dependencies for dependent in item.inputs[1:])
    static = all(node.kind in STATIC for node in acting if isinstance(node, Term))
    if not static or any(isinstance(dependent, Term) for dependent in dependents):
        return None
    return [Structure(side.top) for side in sides]


def _pauses(side: Structure, nodes: list[sp.Expr]) -> Hashable:
    """All that decides when events age; nothing, if they always do."""
    gates = frozenset(filter(is_spare_gate, nodes))
    if not gates and not side.restrictions:
        return None
    return gates, frozenset(side.dependencies), frozenset(side.restrictions)


def _on_time(
    merged: Merged, restricted: list[list[sp.Symbol]], allowed_by: str | None
) -> list[tuple[str, dict[int, int]]]:
    """Events, each with its node on the sides of which one must let it fail when it is due."""
    ours, theirs = (
        {name_of(event): actual[event] for event in events}
        for events, actual in zip(restricted, merged.actual, strict=True)
    )
    if allowed_by == "either":
        # A spare that is held back may wake meanwhile, and then is not due in the same mode.
        on_both = [x for x in ours if x in theirs and spare_name(x) not in merged.spares]
        return [(name, {0: ours[name], 1: theirs[name]}) for name in on_both]
    return [(name, {at: own[name]}) for at, own in enumerate([ours, theirs]) for name in own]


def equivalent(
    a: Subject, b: Subject, distinct: bool = False, *, timeout: float = DEFAULT_TIMEOUT
) -> Verdict:
    """`ra.equivalent` by structure."""
    return _answered(Question(Budget(timeout, ADVICE), flag(distinct, "distinct")), a, b)


def outlives(
    a: Subject, b: Subject, distinct: bool = False, *, timeout: float = DEFAULT_TIMEOUT
) -> Verdict:
    """Prove that `a` never fails before `b`, whenever their events fail, or refute it.

    A simplified model is on the safe side if the real one outlives it: with the same laws, its
    unreliability is then an upper bound at all times. With negation, `b` must hold whenever `a`
    does.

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
        True if proved. Otherwise it has a `counterexample`, in which `left` is before `right`.

    Raises
    ------
    RelalgebraError
        If the question is undecided, or if a restriction keeps an event from ageing in `b` only.

    Warns
    -----
    RelalgebraWarning
        If the proof need not order the measures: because the data of two models differ, because
        of repair, or because a spare that waits on one side only is below an order gate.

    Examples
    --------
    >>> ra.outlives(dft.Pand(A, B), dft.And(A, B))
    left never fails before right
    >>> ra.outlives(dft.And(A, B), dft.Pand(A, B))
    B fails, then A: left fails, right never does
    """
    question = Question(Budget(timeout, ADVICE), flag(distinct, "distinct"), one_way=True)
    verdict = _answered(question, a, b)
    if verdict:
        try:
            differing = question.ageing_differences([structure_of(a), structure_of(b)])
            caveat = ageing_caveat(a, b, differing)
        except RelalgebraError as error:
            caveat = f"it is open whether the spares age alike on the two sides: {error}"
        if caveat:
            warn(caveat)
    return verdict


def _answered(question: Question, a: Subject, b: Subject) -> Verdict:
    verdict = question.verdict([structure_of(a), structure_of(b)], [a, b])
    if verdict:
        same = Question(question.budget).proves
        ordered = Question(question.budget, one_way=True).proves if question.one_way else None
        for caveat in caveats(a, b, question.distinct, same, ordered):
            warn(caveat)
    return verdict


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

    def __init__(self, copies: list[sp.Expr], question: Question) -> None:
        self.question = question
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
        budget, distinct = self.question.budget, self.question.distinct
        for ageing in {False, any(side.restrictions for side in sides)}:
            merged, tops = merge(sides, budget, distinct, group_key=self._key, ageing=ageing)
            if next(differences(merged, tops, exact=True, one_way=one_way), None) is not None:
                return False
        return True
