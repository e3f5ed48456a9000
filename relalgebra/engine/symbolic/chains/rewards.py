"""The expected value of a reward that depends on a cluster's state, as a formula.

Under periodic tests such a formula is written in the `hands` of their schedule.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Schedule
from relalgebra.engine.markov.timetable import Step
from relalgebra.engine.plan.solving import Solver
from relalgebra.engine.symbolic.chains.elimination import SMALL, RationalChain, Row
from relalgebra.engine.symbolic.chains.inversion import written
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.errors import LimitError


class Hands(NamedTuple):
    """The symbols for the time since a schedule's last test, or since 0, and for their number."""

    age: sp.Symbol
    count: sp.Symbol


@cache
def hands(schedule: Schedule) -> Hands:
    return Hands(sp.Dummy("age", positive=True), sp.Dummy("count", integer=True, nonnegative=True))


def lowest_order(expr: sp.Expr) -> sp.Expr:
    """The first term in `SMALL` of a rational function of it."""
    if not expr.has(SMALL):
        return expr
    for cases in sp.preorder_traversal(expr):
        if isinstance(cases, sp.Piecewise) and cases.has(SMALL):  # each has an order of its own
            return sp.Piecewise(
                *((lowest_order(expr.xreplace({cases: own})), when) for own, when in cases.args)
            )
    constants: dict[sp.Expr, sp.Symbol] = {}

    def hidden(node: sp.Expr) -> sp.Expr:  # nothing but SMALL is multiplied out
        if node.has(SMALL):
            return node.func(*map(hidden, node.args)) if node.args else node
        return node if node.is_Number else constants.setdefault(node, sp.Dummy())

    sides = (sp.Poly(side, SMALL).terms()[-1] for side in sp.fraction(sp.cancel(hidden(expr))))
    top, bottom = (sp.factor(factor) * SMALL**power for (power,), factor in sides)
    return (top / bottom).xreplace({dummy: node for node, dummy in constants.items()})


class ChainFormulas:
    """Under tests it takes one schedule, after whose tests the chain is in one of two states."""

    def __init__(self, solver: Solver, cluster: Cluster, steady: bool, rare: bool = False) -> None:
        """With `rare`, each formula is only its lowest order, with its power of `SMALL`."""
        self.cluster = cluster = cluster.rarer(SMALL) if rare else cluster
        self.steady = steady
        self.schedule: Schedule | None = next(iter(cluster.schedules), None)
        if len(cluster.schedules) > 1 or (self.schedule and self.schedule.duration != 0):
            raise self._irregular("tests that are staggered or take time")
        occasions = (((Step.WHOLE, self.schedule),),) if self.schedule else ()
        self.chain = solver.process(cluster).chain(occasions)
        self.exact = RationalChain(cluster, self.chain)
        self._transforms: dict[int | None, Row] = {}

    def _irregular(self, what: str) -> LimitError:
        other = "the unavailability may have one (--measure unavailability), and "
        other = other if self.cluster.absorbing else ""
        return LimitError(
            f"{self.cluster} has no readable closed form under {what}; {other}"
            "model.numeric() and `relalgebra analyze` give its values"
        )

    @cached_property
    def _long_run(self) -> Row:
        return self.exact.long_run()

    def of(self, reward: Row) -> sp.Expr:
        """The expected value of a reward that depends on the state."""
        if self.schedule is None and self.steady:
            return written(self.exact.dot(self._long_run, reward).as_expr())
        if self.schedule is None:
            return self.from_state(None, reward, t)
        age, count = hands(self.schedule)
        each = [self.from_state(state, reward, age) for state in self.openings]
        weights = self._weights(None if self.steady else count)
        later = sp.Add(*(weight * own for weight, own in zip(weights, each, strict=True)))
        later = lowest_order(later)
        if self.steady or self.starts_anew:
            return later
        return sp.Piecewise((self.from_state(None, reward, age), sp.Eq(count, 0)), (later, True))

    def from_state(self, state: int | None, reward: Row, time: sp.Expr) -> sp.Expr:
        """Without tests, from a state or from the initial distribution."""
        exact = self.exact
        if state not in self._transforms:
            start = exact.initial if state is None else {state: exact.field.one}
            self._transforms[state] = exact.transform(start)
        return exact.in_time(exact.dot(self._transforms[state], reward), t).xreplace({t: time})

    @cached_property
    def openings(self) -> list[int]:
        """The states that a test can leave."""
        states = sorted({target for row in self.exact.jumps for target in row})
        if len(states) > 2:
            raise self._irregular("tests that leave it in more than two different states")
        return states

    @property
    def starts_anew(self) -> bool:
        """Whether time 0 is like the time just after a test."""
        assert self.schedule is not None
        return (
            self.schedule.first == self.schedule.interval
            and [*self.exact.initial] == self.openings[:1]
        )

    def left_in(self, state: int | None, target: int, time: sp.Expr) -> sp.Expr:
        """How likely a test, this long after the chain was in `state`, leaves `target`."""
        reward = {s: row[target] for s, row in enumerate(self.exact.jumps) if target in row}
        return self.from_state(state, reward, time)

    def _weights(self, count: sp.Expr | None) -> list[sp.Expr]:
        """The probability of each opening after so many tests, or in the long run."""
        assert self.schedule is not None
        if len(self.openings) == 1:
            return [sp.S.One]
        (a, b), (interval, first) = self.openings, self.schedule[:2]
        away, back = self.left_in(a, b, interval), self.left_in(b, a, interval)
        if away == 0 == back or (self.exact.is_rare and lowest_order(away + back).has(SMALL)):
            raise self._irregular("tests that do not restore all of it")
        limits = [lowest_order(back / (away + back)), lowest_order(away / (away + back))]
        if count is None:
            return [shortened(limit) for limit in limits]
        fading = lowest_order(shortened(self.left_in(a, a, interval) - back))
        if self.starts_anew:
            return [limits[0] + limits[1] * fading**count, limits[1] * (1 - fading**count)]
        starts = (self.left_in(None, target, first) for target in (a, b))
        pairs = zip(limits, starts, strict=True)
        return [limit + (start - limit) * fading ** (count - 1) for limit, start in pairs]
