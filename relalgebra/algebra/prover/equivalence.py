"""Deciding whether two structures always fail at the same time, or one never before the other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra.algebra.prover.ageing import ageing_differences, require_same_ageing, unrestricted
from relalgebra.algebra.prover.caveats import ageing_caveat, caveats, with_pdeps_as_in
from relalgebra.algebra.prover.comparison import Times, differences, merge
from relalgebra.algebra.prover.counterexamples import outcomes, refutes, shrunk
from relalgebra.algebra.prover.like_copies import MatchingCopies
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.prover.possibility import Possibility
from relalgebra.algebra.prover.smt import DEFAULT_TIMEOUT, Budget, Query, joined
from relalgebra.algebra.prover.verdict import Verdict
from relalgebra.algebra.semantics.copying import (
    written_out,
)
from relalgebra.algebra.semantics.evaluate import held_back, restricted_events
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.subjects import Subject, symbols_by_name
from relalgebra.algebra.symbols import name_of, spare_name
from relalgebra.algebra.terms import Copies, walk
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
        if (free := unrestricted(*sides)) and replace(self, distinct=False).proves(*free):
            return Verdict(self.distinct, one_way=self.one_way)
        paired = [sides[0], with_pdeps_as_in(*sides)]
        copies = [x for side in sides for x in walk(*side.roots) if isinstance(x, Copies)]
        matching = MatchingCopies(copies, self.budget, self.distinct)
        if copies and matching.proves(paired, self.one_way):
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
                require_same_ageing(paired, self.budget, self.distinct, self.one_way)
            return Verdict(self.distinct, one_way=self.one_way)
        possible: bool | None = True
        if subjects:
            times, possible = self._made_possible(sides, times, Possibility(subjects, sides))
        symbols = symbols_by_name(sides)
        named = {symbols.get(name, name): time for name, time in times.items()}
        left, right = outcomes(sides[0], sides[1], times)
        late = tuple(held_back(sides[0], times)), tuple(held_back(sides[1], times))
        return Verdict(self.distinct, named, left, right, late, self.one_way, possible)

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
            sides = structure_of(a), structure_of(b)
            differing = ageing_differences(sides, question.budget, question.distinct)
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
