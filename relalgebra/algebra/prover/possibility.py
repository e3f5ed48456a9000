"""Which failures can really happen, given the laws and the spares of two sides.

A proof holds for all event times, and so also for some that never occur: a spare that fails in
service before it is taken, a cold one that fails while it waits, two wear-outs at one instant.
A counterexample of that kind is true and useless, so the prover looks for a better one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import sympy as sp

from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.prover.comparison import Times
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.prover.smt import Query
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.evaluate import failure_times
from relalgebra.algebra.semantics.spares import owners
from relalgebra.algebra.semantics.two_modes import compared_with
from relalgebra.algebra.structure import Pdep, Structure
from relalgebra.algebra.subjects import ModelLike, Subject, has_distribution, is_model, law_finder
from relalgebra.algebra.symbols import Event, name_of, spare_name, t
from relalgebra.algebra.terms import walk


class Timing(NamedTuple):
    """When an event can fail. The default is all that is known without a law."""

    at_start: bool = True
    later: bool = True
    survives_start: bool = True
    ties: bool = True  # with another event, after the start

    def allows(self, time: object) -> bool:
        if time == 0:
            return self.at_start
        return self.survives_start and (self.later or time == inf)

    def both(self, other: Timing) -> Timing:
        return Timing(*(ours and theirs for ours, theirs in zip(self, other, strict=True)))


@lru_cache(maxsize=1024)
def timing_of(law: Any) -> Timing:
    """What a law with parameters of its own says; of any other, nothing is assumed."""
    if not has_distribution(law) or not law._domains:
        return Timing()
    survival = law.survival(t)
    if not survival.has(t):
        return _on_demand(1 - survival)
    any_values = dict.fromkeys(law.free_symbols, sp.Rational(1, 3))  # 0**shape is 0 for all
    return Timing(at_start=law.survival(sp.S.Zero).xreplace(any_values) != 1, ties=False)


def _on_demand(probability: sp.Expr) -> Timing:
    return Timing(at_start=probability != 0, later=False, survives_start=probability != 1)


def never_tie(model: ModelLike) -> bool:
    """Whether the laws say that no two events ever fail together."""
    if any(isinstance(group, CommonCause) for group in model._groups):
        return False
    law_of = law_finder(model)
    symbols = (node for node in walk(*model._structure.roots) if isinstance(node, sp.Symbol))
    laws = {law_of(spare_name(name_of(symbol))) for symbol in symbols}
    timings = (Timing() if isinstance(law, tuple) else timing_of(law) for law in laws)
    return not any(timing.at_start or (timing.later and timing.ties) for timing in timings)


class Possibility:
    """The failures that both sides can have. `sides` has the copies of `subjects` written out."""

    def __init__(self, subjects: Sequence[Subject], sides: Sequence[Structure]) -> None:
        self.sides = sides
        self.timings: dict[str, Timing] = {}
        self.spares: list[list[sp.Symbol]] = []  # by side, the events that wait under a gate
        self.wakers: list[dict[sp.Symbol, sp.Expr]] = []  # and when those named by mode wake
        for subject, side in zip(subjects, sides, strict=True):
            nodes = walk(*side.roots)
            present = set(nodes)
            spares = [term for term in owners(nodes) if isinstance(term, sp.Symbol)]
            wakers = {
                spare: waker
                for spare, (waker, *others) in _compared(nodes).items()
                if not others and spare not in spares and waker in present
            }
            self.spares.append(spares)
            self.wakers.append(wakers)
            for name, timing in _timings(subject, side, nodes, {*spares, *wakers}):
                self.timings[name] = timing.both(self.timing(name))

    def timing(self, name: str) -> Timing:
        return self.timings.get(name, Timing())

    @property
    def watched(self) -> list[list[sp.Expr]]:
        """By side, the terms whose times `conditions` needs."""
        pairs = zip(self.spares, self.wakers, strict=True)
        return [[*spares, *wakers.values()] for spares, wakers in pairs]

    @property
    def untied(self) -> set[str]:
        """The events that never fail together with one another."""
        return {name for name, timing in self.timings.items() if not timing.ties}

    def laws_allow(self, times: Times) -> bool:
        if not all(self.timing(name).allows(time) for name, time in times.items()):
            return False
        apart = [x for name, x in times.items() if 0 < x < inf and not self.timing(name).ties]
        return len(set(apart)) == len(apart)

    def allows(self, times: Times) -> bool:
        """Whether the laws allow these times, and each spare fails in the mode that it is in."""
        return self.laws_allow(times) and all(
            _in_right_modes(*of_side, times)
            for of_side in zip(self.sides, self.spares, self.wakers, strict=True)
        )

    def conditions(self, merged: Merged, query: Query) -> Iterator[str]:
        """`allows` in SMT-LIB, but for ties."""
        for name, node in (merged.events | merged.coins).items():
            timing = self.timing(name)
            if not timing.at_start:
                yield f"(> {query.time(node)} 0.0)"
            if not timing.survives_start:
                yield f"(= {query.time(node)} 0.0)"
            if not timing.later:
                yield f"(or (= {query.time(node)} 0.0) (= {query.time(node)} never))"
        for actual, spares, wakers in zip(merged.actual, self.spares, self.wakers, strict=True):
            for spare in spares:  # in the wrong mode, its failure does not count
                due = merged.event(name_of(spare))
                yield f"(<= {query.time(actual[spare])} {query.time(due)})"
            for spare, waker in wakers.items():
                wake = query.time(actual[waker])
                modes = (merged.events.get(mode, g.NEVER) for mode in _modes(spare))
                active, dormant = map(query.time, modes)
                yield f"(>= {active} {wake})"
                yield f"(or (<= {dormant} {wake}) (= {dormant} never))"


def _compared(nodes: list[sp.Expr]) -> dict[sp.Symbol, set[sp.Expr]]:
    return {spare: wakers for spare, wakers in compared_with(nodes).items() if wakers}


def _modes(spare: sp.Symbol) -> tuple[str, str]:
    return f"{name_of(spare)}.active", f"{name_of(spare)}.dormant"


def _in_right_modes(
    side: Structure, spares: list[sp.Symbol], wakers: dict[sp.Symbol, sp.Expr], times: Times
) -> bool:
    if not spares and not wakers:
        return True
    terms = [*spares, *wakers.values()]
    actual = dict(zip(terms, failure_times(side, times, terms), strict=True))
    for spare in [*spares, *wakers]:
        active, dormant = (times.get(mode, inf) for mode in _modes(spare))
        if spare in wakers:
            wake = actual[wakers[spare]]
            if active < wake or wake < dormant < inf:
                return False
        elif actual[spare] > min(active, dormant):
            return False
    return True


def _timings(
    subject: Subject, side: Structure, nodes: list[sp.Expr], waiting: set[sp.Symbol]
) -> Iterator[tuple[str, Timing]]:
    """For each event, each of its modes and each Pdep, when one side lets it fail."""
    pdeps = (item for item in side.dependencies if isinstance(item, Pdep))
    for number, item in enumerate(pdeps, 1):
        yield f"pdep {number}", _on_demand(item.probability)
    if not is_model(subject):
        return
    law_of = law_finder(subject)
    causes = (group for group in subject._groups if isinstance(group, CommonCause))
    struck_together = {name_of(member) for group in causes for member in group.events}
    waits = set(map(name_of, waiting))
    for name in {spare_name(name_of(node)) for node in nodes if isinstance(node, sp.Symbol)}:
        law = law_of(name)
        active, dormant = _modes(Event(name))
        if isinstance(law, tuple):  # one for each mode; a spare may fail just as it takes over
            in_service, while_waiting = map(timing_of, law)
            yield active, Timing() if in_service.at_start else in_service
            yield dormant, while_waiting
            continue
        timing = timing_of(law)
        cold = name in waits and law is not None and law.dormancy == 0
        if name in struck_together:
            timing, cold = timing._replace(ties=True), False
        yield name, timing
        yield active, timing._replace(survives_start=True)
        yield dormant, timing._replace(survives_start=True, later=timing.later and not cold)
