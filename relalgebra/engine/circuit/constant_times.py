"""Constant times in a tree that is otherwise static, as events with laws.

Idea: a constant is an event that is certain to happen then. "X before c" has happened by t if X has
by the earlier of t and c, and an event has by c if one of its parts before c has (`InPhase`).
Cost: a copy of each gate for each constant that cuts it off.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.gates import And, Not, Or
from relalgebra.algebra.operators import STATIC, Kind
from relalgebra.algebra.symbols import ALWAYS, NEVER, Event, name_of
from relalgebra.algebra.terms import Term
from relalgebra.distributions.in_phase import InPhase, at_time
from relalgebra.errors import ModelError
from relalgebra.laws import Exponential, Law

_COHERENT = STATIC - {Kind.NOT, Kind.XOR, Kind.COPIES}
# By kind: whether the input that it passes on comes first, must be the earlier, and may tie.
_COMPARISONS = {
    Kind.BEFORE: (True, True, False),
    Kind.EXCLUSIVE_POR: (True, True, False),
    Kind.INCLUSIVE_BEFORE: (True, True, True),
    Kind.POR: (True, True, True),
    Kind.AFTER: (True, False, False),
    Kind.INCLUSIVE_AFTER: (True, False, True),
    Kind.EXCLUSIVE_PAND: (False, False, False),
    Kind.PAND: (False, False, True),
}


class Limit(NamedTuple):
    """Failures count up to this time."""

    time: sp.Expr
    inclusive: bool


Question = tuple[sp.Expr, Limit]  # has this term failed, within that limit?
_NO_LIMIT = Limit(NEVER, False)


def is_constant_time(term: sp.Expr) -> bool:
    return bool(term.is_Number) and term not in (ALWAYS, NEVER)


def refusal(time: object, beside: str) -> ModelError:
    return ModelError(
        f"the constant failure time {time} cannot stand beside {beside}; a Model takes one in a "
        "tree of And, Or, Vote and comparisons with constants, whose events have laws and are "
        "never restored. Use an event with a law, or ra.evaluate"
    )


def without_constant_times(
    top: sp.Expr, law_of: Callable[[str], Law | None], time: sp.Expr
) -> tuple[sp.Expr, Mapping[str, Law]]:
    """An equal static top, and the laws of its events. `time` is a constant for errors to name."""
    questions = depth_first([(top, _NO_LIMIT)], lambda question: _asks(*question, time))
    cuts: dict[sp.Expr, set[sp.Expr]] = {}
    for term, limit in questions:
        if term.is_Symbol:
            cuts.setdefault(term, set()).add(limit.time)
    laws: dict[str, Law] = {}
    parts = {event: _split(event, law_of, sorted(ends), laws, time) for event, ends in cuts.items()}
    answers: dict[Question, sp.Expr] = {}
    for term, limit in questions:
        inputs = [answers[question] for question in _asks(term, limit, time)]
        if term.is_Symbol:
            is_empty = limit == (ALWAYS, False)
            answer = NEVER if is_empty else parts[term][limit.time]
        elif term.is_Number:
            answer = _constant(term, limit, laws)
        elif term.kind in _COHERENT:
            answer = term.with_inputs(inputs)
        else:
            answer = _compared(term, inputs)
        answers[term, limit] = answer
    return answers[top, _NO_LIMIT], laws


def _sides(gate: Term) -> tuple[sp.Expr, sp.Expr, bool, bool]:
    """The input that a comparison passes on, the other, and its row of the table."""
    comes_first, is_earlier, may_tie = _COMPARISONS[gate.kind]
    own, other = gate.inputs if comes_first else reversed(gate.inputs)
    return own, other, is_earlier, may_tie


def _asks(term: sp.Expr, limit: Limit, time: sp.Expr) -> list[Question]:
    if not isinstance(term, Term):
        return []
    if term.kind in _COHERENT:
        return [(each, limit) for each in term.inputs]
    if term.kind not in _COMPARISONS or len(term.inputs) != 2:
        raise refusal(time, type(term).__name__)
    own, other, is_earlier, may_tie = _sides(term)
    if other.is_Number and is_earlier:
        return [(own, min(limit, Limit(other, may_tie)))]
    if other.is_Number:
        return [(own, limit), (own, min(limit, Limit(other, not may_tie)))]
    if own.is_Number:  # the other input must, or must not, have failed when this one does
        return [(own, limit), (other, Limit(own, may_tie != is_earlier))]
    raise refusal(time, f"a {type(term).__name__} that compares events")


def _compared(gate: Term, inputs: list[sp.Expr]) -> sp.Expr:
    _, other, is_earlier, _ = _sides(gate)
    if len(inputs) == 1:
        return inputs[0]
    happened, before = inputs
    if not other.is_Number and not is_earlier:
        return And(happened, before)
    if before.is_Number:
        return happened if before == NEVER else NEVER
    return And(happened, Not(before))


def _constant(time: sp.Expr, limit: Limit, laws: dict[str, Law]) -> sp.Expr:
    if time == NEVER or Limit(time, True) > limit:
        return NEVER
    if time == ALWAYS:
        return ALWAYS
    laws[f"time {time}"] = at_time(time)
    return Event(f"time {time}")


def _split(
    event: sp.Expr,
    law_of: Callable[[str], Law | None],
    ends: list[sp.Expr],
    laws: dict[str, Law],
    time: sp.Expr,
) -> dict[sp.Expr, sp.Expr]:
    """For each of the `ends`, the term for the event's having failed by then."""
    name = name_of(event)
    law = law_of(name)
    if law is None or not law._is_lifetime or isinstance(law, InPhase):
        raise refusal(time, f"{name}, which has no lifetime law")
    if ends == [NEVER] or law._timeless:
        laws[name] = law
        return dict.fromkeys(ends, event)
    parts, downs = [], {}
    for start, end in zip([None, *ends[:-1]], ends, strict=True):
        span = (
            f"by {end}" if start is None else f"from {start} " + f"to {end}".replace("to oo", "on")
        )
        age = None if isinstance(law, Exponential) else start
        duration = None if end == NEVER else end - (start or 0)
        laws[f"{name} {span}"] = InPhase(law, start or sp.S.Zero, duration, age)
        parts.append(Event(f"{name} {span}"))
        downs[end] = Or(*parts)
    return downs
