"""The outcomes of a general process as nested integrals.

Idea: the probability of a state is its weight times the survival of its live events, and a weight
is the integral, over the time of each transition into the state, of the earlier weight times the
failing event's density (see `general_process`). Where a transition changes how fast an event ages,
all that follows depends on its time, and so goes inside its integral. Where a state is reached by
its failures in any order, their integrals add up to a polynomial in the events' probabilities.

Invariant: a `_Clock` gives an event's age at any later time, until its status changes.

Cost: one integral for each transition between two such changes, for each path through the changes.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple, Protocol, TypeGuard

import sympy as sp

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.modular.parts import GeneralModule, Generic, Part
from relalgebra.engine.statespace.automaton import ACTIVE
from relalgebra.engine.statespace.general_process import Census, GeneralProcess, Transition
from relalgebra.engine.symbolic.any_order import Arrivals, weights_in_any_order
from relalgebra.engine.symbolic.exponentials import integral
from relalgebra.engine.symbolic.expressions import (
    Probabilities,
    derivative,
    sum_with_common_factors,
    too_large,
    unevaluated,
)
from relalgebra.engine.symbolic.generic import unknown
from relalgebra.engine.symbolic.shapes import shortened_together
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import ModelError

MAX_INTEGRALS = 3_000
_SHORTENED_UP_TO = 200  # operations of an integrand


class Context(Protocol):
    def probabilities(self, part: Part, time: sp.Expr, level: int) -> Probabilities:
        """(failed, working), using integration variables from `level` on."""

    def variable(self, level: int) -> sp.Symbol: ...

    def indices(self, depth: int) -> list[sp.Symbol]: ...


class StandIn(Part):
    """A module as one event of a process, whose formula stays whole under the integral sign."""

    def __init__(self, original: Part) -> None:
        self.original, self.atom, self.timeless = original, original.atom, original.timeless
        self.event_count = 1 if self.timeless else inf


def orders_subsystems(part: Part) -> TypeGuard[GeneralModule]:
    """Whether it is order gates in which nothing waits, over more than single rates."""
    if not isinstance(part, GeneralModule) or not part.compares or part.waits:
        return False
    return not all(x.memoryless or x.timeless or isinstance(x, StandIn) for x in part.inputs)


def over_whole_inputs(module: GeneralModule) -> GeneralModule:
    """The module, for a solution that does not follow the events within its inputs."""
    return GeneralModule(module.circuit, [StandIn(part) for part in module.inputs])


class _Clock(NamedTuple):
    """An event has been in `status` from the time `since`, when it had this age."""

    status: int
    since: sp.Expr
    age: sp.Expr


Clocks = dict[int, _Clock]


def _joined(flows: list[sp.Expr], when: sp.Symbol) -> sp.Expr:
    total = sum_with_common_factors(flows)
    if len(flows) == 1 or size(total) > _SHORTENED_UP_TO:
        return total
    return shortened_together([total], when, usual=True)[0]


class Integrals:
    """The probability of one outcome of a general process at `time`."""

    def __init__(
        self, process: GeneralProcess, context: Context, outcome: int, time: sp.Expr
    ) -> None:
        self.process, self.context, self.outcome, self.time = process, context, outcome, time
        self.made = 0
        self.leads_there: list[bool] = []
        for own, transitions in zip(process.outcome, process.transitions, strict=True):
            self.leads_there.append(
                own == outcome or any(self.leads_there[m.target] for m in transitions)
            )

    def total(self, level: int) -> sp.Expr:
        process, zero = self.process, sp.S.Zero
        at_zero = [
            self.context.probabilities(part, zero, level) if part.atom else (zero, sp.S.One)
            for part in process.inputs
        ]
        parts = []
        for state, failed, ways in process.starts:
            dropped = process.dropped_at_start(state, failed)
            weight = sp.Mul(
                ways,
                *(at_zero[kind][0] ** count for kind, count in enumerate(failed)),
                *(at_zero[kind][1] ** count for kind, count in dropped.items()),
            )
            if weight != 0:
                clocks = {
                    k: _Clock(status, zero, zero) for k, status in process.status[state].items()
                }
                parts.append(weight * self._onward(state, zero, clocks, level))
        return sp.Add(*parts)

    def _onward(self, entry: int, start: sp.Expr, clocks: Clocks, level: int) -> sp.Expr:
        process = self.process
        states = [state for state in process.segment(entry) if self.leads_there[state]]
        arrivals: dict[int, Arrivals] = {}
        for state in states:
            for transition in process.transitions[state]:
                arrivals.setdefault(transition.target, []).append((state, transition))
        known: dict[tuple[int, sp.Expr], sp.Expr] = {}

        from_new = start == 0 and not any(process.inputs[kind].atom for kind in clocks)
        unordered = weights_in_any_order(entry, states, arrivals, from_new)

        def flow(source: int, transition: Transition, depth: int) -> sp.Expr:
            """The density of a transition at the variable of this depth, by its source's weight."""
            clock, when = clocks[transition.kind], self.context.variable(depth)
            density = transition.ways * self._density(transition.kind, clock, when, depth + 1)
            others = self._survival(transition.dropped, clocks, when, depth + 1)
            return density * others * weight(source, when, depth + 1)

        def through(ways_in: Arrivals, end: sp.Expr, depth: int, then: sp.Expr) -> sp.Expr:
            """The integral over the time of these transitions, of their flow times `then`."""
            direct, flows = [], []
            for source, step in ways_in:
                if source == entry and not step.dropped and then == 1:
                    clock = clocks[step.kind]
                    direct.append(step.ways * self._between(step.kind, clock, start, end, depth))
                else:
                    flows.append(flow(source, step, depth))
            if flows:
                when = self.context.variable(depth)
                direct.append(self._integral(_joined(flows, when) * then, when, start, end))
            return sp.Add(*direct)

        def weight(state: int, end: sp.Expr, depth: int) -> sp.Expr:
            if (state, end) in known:
                return known[state, end]
            if state in unordered:
                known[state, end] = unordered[state](
                    lambda kind: self._between(kind, clocks[kind], start, end, depth)
                )
            else:
                ways_in = [(source, step) for source, step in arrivals[state] if not step.switches]
                known[state, end] = through(ways_in, end, depth, sp.S.One)
            return known[state, end]

        time, when = self.time, self.context.variable(level)
        parts = [
            weight(state, time, level) * self._survival(process.live[state], clocks, time, level)
            for state in states
            if process.outcome[state] == self.outcome
        ]
        for target, ways_in in arrivals.items():
            switching = [
                (source, transition) for source, transition in ways_in if transition.switches
            ]
            if switching and self.leads_there[target]:
                later = {
                    kind: clocks[kind]
                    if status == clocks[kind].status
                    else _Clock(status, when, self._age(kind, clocks[kind], when))
                    for kind, status in process.status[target].items()
                }
                then = self._onward(target, when, later, level + 1)
                parts.append(through(switching, time, level, then))
        return sp.Add(*parts)

    def _integral(
        self, integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr
    ) -> sp.Expr:
        self.made += 1
        if self.made > MAX_INTEGRALS:
            raise too_large(f"this formula has more than {MAX_INTEGRALS:,} integrals")
        if integrand == 0 or low == high:
            return sp.S.Zero
        if any(isinstance(part, StandIn) for part in self.process.inputs):
            return unevaluated(integrand, variable, low, high)
        return integral(integrand, variable, low, high)

    def _age(self, kind: int, clock: _Clock, time: sp.Expr) -> sp.Expr:
        acceleration = self.process.inputs[kind].accelerations[clock.status]
        return clock.age + acceleration * (time - clock.since)

    def _unknown_spare(self, kind: int) -> Callable[..., sp.Expr] | None:
        """For a spare with no law and no dormancy, `function("F" or "f", mode, *args)`."""
        part, guards = self.process.inputs[kind], self.process.guards[kind]
        if not isinstance(part, Generic) or part.load or part.dormancy is not None:
            return None
        if guards[:1] in ((), (g.ALWAYS,)):
            return None
        if len(guards) > 1:
            raise ModelError(f"{part.name} is both a spare and restricted; give it a law")

        def function(letter: str, mode: str, *args: sp.Expr) -> sp.Expr:
            active = mode == "active"
            name, tail = (part.pair[not active], "") if part.pair else (part.name, f".{mode}")
            given = [] if not active else [f"{tail}|{part.waker}", ""] if part.waker else [tail]
            pieces = [f"{letter}_{name}", *(given or [tail])]
            return unknown(pieces, self.context.indices(part.depth), *args)

        return function

    def _between(
        self, kind: int, clock: _Clock, start: sp.Expr, end: sp.Expr, level: int
    ) -> sp.Expr:
        """The probability that the event fails between two times."""
        if self._unknown_spare(kind) and clock.status == ACTIVE:
            when = self.context.variable(level)
            return self._integral(self._density(kind, clock, when, level + 1), when, start, end)
        return (
            self._probabilities(kind, clock, end, level)[0]
            - self._probabilities(kind, clock, start, level)[0]
        )

    def _probabilities(self, kind: int, clock: _Clock, time: sp.Expr, level: int) -> Probabilities:
        part, spare = self.process.inputs[kind], self._unknown_spare(kind)
        if spare is None:
            age = self._age(kind, clock, time)
            if age == 0 and not part.atom:
                return sp.S.Zero, sp.S.One
            return self.context.probabilities(part, age, level)
        woken = clock.since if clock.status == ACTIVE else time
        failed = spare("F", "dormant", woken) if woken != 0 else sp.S.Zero
        if clock.status == ACTIVE:
            failed += self._between(kind, clock, woken, time, level)
        return failed, 1 - failed

    def _survival(self, census: Census, clocks: Clocks, time: sp.Expr, level: int) -> sp.Expr:
        return sp.Mul(
            *(self._probabilities(k, clocks[k], time, level)[1] ** n for k, n in census.items())
        )

    def _density(self, kind: int, clock: _Clock, time: sp.Symbol, level: int) -> sp.Expr:
        spare = self._unknown_spare(kind)
        if spare and clock.status == ACTIVE:
            return spare("f", "active", time, clock.since)
        return derivative(self._probabilities(kind, clock, time, level)[0], time)
