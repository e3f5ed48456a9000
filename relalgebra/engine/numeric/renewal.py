"""One event of any law, renewed by repair or by tests.

A test renews a failed event and leaves a working one its age. So the event is a mixture of new ones
that started at the tests so far, each weighted by the probability of a renewal at that test. Cost:
the square of the number of tests.
"""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.limits import SIMULATE_MEASURE
from relalgebra.engine.markov.timetable import Timetable, just_before, since_test
from relalgebra.engine.numeric import lifetime
from relalgebra.engine.plan.binding import Binding
from relalgebra.errors import LimitError
from relalgebra.laws import Curves, Law

MAX_TESTS = 2_000
_MAX_TERMS = 1 << 20
_CELLS = 1 << 21


def mean_life(law: Law, bind: Binding) -> float:
    if law._curves(np.array([inf]), bind)[1][0] > 0:
        return inf
    return lifetime.mean(lambda ages: law._curves(ages, bind)[1], 1e-11)


def alternating(component: Component, bind: Binding) -> Curves:
    """The long run of an event that is repaired by itself: only the two means count."""
    law = component.law
    assert law is not None and law.repair is not None
    is_law = isinstance(law.repair, Law)
    repair = 1 / mean_life(law.repair, bind) if is_law else bind(law.repair)
    if not repair:
        return (*law._curves(np.array([inf]), bind)[:2], np.zeros(1))
    up_over_down = np.array([mean_life(law, bind) * repair])
    down = 1 / (1 + up_over_down)
    return down, 1 / (1 + 1 / up_over_down), down * repair


def out_of_reach(name: str, component: Component) -> LimitError:
    if not component.checks:
        return LimitError(
            f"{name} has {component.law}, and under repair only the long run of such a law is "
            f"exact; ask for t = inf, or {SIMULATE_MEASURE}"
        )
    return LimitError(
        f"{name} has {component.law}, and such a law is exact only under periodic tests that "
        f"restore it at once, and in the long run only under one of them; {SIMULATE_MEASURE}"
    )


class Renewals:
    """Takes one set of parameters."""

    def __init__(self, name: str, component: Component, bind: Binding) -> None:
        assert component.law is not None
        self.name, self.component, self.law, self.bind = name, component, component.law, bind
        if component.repair is not None or not all(c.is_ideal for c in component.checks):
            raise out_of_reach(name, component)
        self.table = Timetable(component.schedules, bind)
        self.weights = np.ones(1)

    def curves(self, times: Array, steady: bool) -> Curves:
        if steady:
            return self._steady(times)
        starts = np.append(0.0, self.table.instants(times.max())[0])
        if len(starts) > MAX_TESTS + 1:
            raise LimitError(
                f"{self.name} has {self.law}, which is followed through {MAX_TESTS:,} tests at "
                "most; ask for an earlier time, or for the long run"
            )
        for last in range(len(self.weights) - 1, len(starts) - 1):
            since = starts[last + 1 : last + 2] - starts[last]
            found = self._mixed(starts[last] - starts[: last + 1], self.weights, since)[0]
            self.weights = np.append(self.weights, found)
        latest = np.maximum(np.searchsorted(starts, just_before(times)) - 1, 0)
        result = np.empty((3, len(times)))
        for last in np.unique(latest):
            ages, here = starts[last] - starts[: last + 1], latest == last
            result[:, here] = self._mixed(
                ages, self.weights[: last + 1], times[here] - starts[last]
            )
        return result[0], result[1], result[2]

    def _mixed(self, ages: Array, weights: Array, since: Array) -> Array:
        """The curves `since` a test, of events that had these ages at that test if they lived."""
        failed, working, _ = self.law._curves(ages, self.bind)
        failed, working = np.where(ages > 0, failed, 0.0), np.where(ages > 0, working, 1.0)
        blocks = []
        for block in np.array_split(since, min(len(since), 1 + len(since) * len(ages) // _CELLS)):
            later = (block[:, None] + ages).ravel()
            down, up, density = (
                c.reshape(len(block), -1) for c in self.law._curves(later, self.bind)
            )
            down = np.maximum(np.where(down < up, down - failed, working - up), 0)
            blocks.append(np.array([down, up, density]) @ weights)
        return np.hstack(blocks)

    def _steady(self, times: Array) -> Curves:
        if len(self.table.series) > 1:
            raise out_of_reach(self.name, self.component)
        if self.law._curves(np.array([inf]), self.bind)[1][0] > 0:  # one day it is new for good
            return np.zeros(1), np.ones(1), np.zeros(1)
        first, interval, _ = self.table.series[0]
        down, up, density = self._mixed(*self._steady_ages, since_test(times, interval, first))
        return down, up, density

    @cached_property
    def _steady_ages(self) -> tuple[Array, Array]:
        """In the long run each test renews equally often: once in the mean number of intervals."""
        count = 16
        while count <= _MAX_TERMS:
            ages = self.table.series[0][1] * np.arange(count)
            working = np.append(1.0, self.law._curves(ages[1:], self.bind)[1])
            if working[-1] < 1e-14:
                return ages, np.full(count, 1 / working.sum())
            count *= 2
        raise LimitError(
            f"{self.name} can outlive more than {_MAX_TERMS:,} tests, so its long run is out of "
            "reach; ask for a mission time"
        )
