"""A chain with numbers for its rates, followed from test to test.

Idea: between two tests the chain runs by its rates, and at a test it jumps. Once all tests have
begun, the instants repeat, and the matrix of one period gives any later period, the long run and
the mean and variance of the time to the first outage.

Invariant: the matrix of a period has a row only for the states in which a period can begin.

Cost: a transient solution for each test of the first period, and for each of those rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import inf, nan

import numpy as np
from scipy.sparse import csr_array

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.chain import Lumped, OutcomeCurves
from relalgebra.engine.markov.elimination import long_run, occupancy
from relalgebra.engine.markov.timetable import Timetable, areas, just_before
from relalgebra.engine.markov.transient import SQUARED_UP_TO, Transient

_MAX_CELLS = 2e7  # of the distributions of one period
_START = -1  # in the place of an instant's number: time 0


class Periodic:
    """Takes one set of parameters. A distribution is a column."""

    def __init__(self, lumped: Lumped, rates: Array, initial: Array, table: Timetable) -> None:
        self.lumped, self.initial, self.table = lumped, initial, table
        self.transient = Transient(lumped, rates)
        self.instants, self.occasions = table.first_period
        # The instant at `table.start`, just after which the first whole period begins.
        self.opening = int(np.searchsorted(self.instants, just_before(np.array(table.start))))
        self.closing = len(self.instants) - 1
        self.jumps = {
            occasion: csr_array((rates[number, 0] * ways, (target, source)), (lumped.size,) * 2)
            for occasion, (source, target, number, ways) in lumped.jumps.items()
        }

    def curves(self, times: Array, steady: bool) -> OutcomeCurves:
        """At times from the start, or at the same phases of the tests in the long run."""
        view = self.transient.view
        sums = np.empty((view.size, len(times)))
        is_finite = times < inf
        if not is_finite.all():
            sums[:, ~is_finite] = view.of(self._long_run[None])[0]
        if is_finite.any() and steady:
            phases = self._folded(times[is_finite])[1]
            sums[:, is_finite] = self._within(self._long_run, self.opening, phases)
        elif is_finite.any():
            sums[:, is_finite] = self._from_start(times[is_finite])
        return view.outcome_curves(sums)

    def _time_of(self, instant: int) -> float:
        return 0.0 if instant == _START else self.instants[instant]

    def _stepped(self, states: Array, first: int, last: int) -> Iterator[Array]:
        """From just after the instant `first`, the distributions just after each up to `last`."""
        yield states
        with Progress("following the tests") as progress:
            for at in range(first + 1, last + 1):
                progress.show(f"{at:,} of {last:,}")
                before = self.transient.advanced(states, self._time_of(at) - self._time_of(at - 1))
                states = self.jumps[self.occasions[at]] @ before
                yield states

    def _across(self, states: Array, first: int, last: int) -> Array:
        for later in self._stepped(states, first, last):
            states = later
        return states

    def _within(self, state: Array, first: int, times: Array) -> Array:
        """The view at times after the instant `first`, at which the distribution is `state`."""
        latest = np.searchsorted(self.instants, just_before(times)) - 1
        latest = np.clip(latest, first, self.closing)
        order = np.argsort(latest)
        bounds = np.searchsorted(latest[order], np.arange(first, latest.max() + 2))
        sums = np.empty((self.transient.view.size, len(times)))
        for passed, later in enumerate(self._stepped(state, first, latest.max())):
            here = order[bounds[passed] : bounds[passed + 1]]
            if len(here):
                since = np.maximum(times[here] - self._time_of(first + passed), 0)
                sums[:, here] = self.transient.seen(later, since)
        return sums

    def _folded(self, times: Array) -> tuple[Array, Array]:
        """The number of whole periods since the first began, and the like time in the first."""
        start, period = self.table.start, self.table.period
        periods = np.ceil((just_before(times) - start) / period) - 1
        # Rounding must not move a time past the instant at which it lies.
        folded = (times + just_before(times)) / 2 - periods * period
        return periods, np.clip(folded, start, self.table.end)

    def _from_start(self, times: Array) -> Array:
        self.table.require_reach(min(times.max(), self.table.end), False)
        sums = np.empty((self.transient.view.size, len(times)))
        is_early = just_before(times) <= self.table.end
        if is_early.any():
            sums[:, is_early] = self._within(self.initial, _START, times[is_early])
        if is_early.all():
            return sums
        late = np.flatnonzero(~is_early)
        periods, folded = self._folded(times[late])
        order = np.argsort(periods)
        counts, starts = np.unique(periods[order], return_index=True)
        state, done = self._at_opening, 0
        for count, here in zip(map(int, counts), np.split(order, starts[1:]), strict=True):
            state, done = self._after_periods(state, count - done), count
            sums[:, late[here]] = self._within(state, self.opening, folded[here])
        return sums

    @cached_property
    def _at_opening(self) -> Array:
        self.table.require_reach(self.table.end, True)
        return self._across(self.initial, _START, self.opening)

    @cached_property
    def _openings(self) -> Array:
        """The states in which a period can begin."""
        self.table.require_reach(self.table.end, True)
        jumps = (self.lumped.jumps[self.occasions[at]] for at in (self.opening, self.closing))
        return np.unique(np.concatenate([targets for _, targets, _, _ in jumps]))

    @cached_property
    def _period_powers(self) -> list[Array]:
        """From each opening (a row) to each, after 1, 2, 4, ... periods, as far as needed."""
        openings, size = self._openings, self.lumped.size
        if len(openings) > SQUARED_UP_TO or len(openings) * size > _MAX_CELLS:
            raise Unsolved
        states = np.zeros((size, len(openings)))
        states[openings, np.arange(len(openings))] = 1
        return [self._across(states, self.opening, self.closing)[openings].T]

    def _spread(self, shares: Array) -> Array:
        state = np.zeros((self.lumped.size, 1))
        state[self._openings, 0] = shares
        return state

    def _after_periods(self, state: Array, count: int) -> Array:
        if count < len(self._openings) and self.lumped.size > SQUARED_UP_TO // 10:
            for _ in range(count):
                state = self._across(state, self.opening, self.closing)
            return state
        powers, shares = self._period_powers, state[self._openings, 0]
        for level in range(count.bit_length()):
            if level == len(powers):
                square = powers[-1] @ powers[-1]
                powers.append(square / square.sum(axis=1, keepdims=True))
            if count >> level & 1:
                shares = shares @ powers[level]
        return self._spread(shares)

    @cached_property
    def _long_run(self) -> Array:
        """The limit of the distribution at the beginning of a period."""
        step = csr_array(self._period_powers[0])
        return self._spread(long_run(step, self._at_opening[self._openings, 0]))

    def mean_time(self) -> float:
        """To the first outage."""
        periods = self._periods_begun(self._at_opening)
        if periods is None:
            return inf
        return self._time_up_at_first() + self._time_up_in(periods)

    def variance(self) -> float:
        """Of the time to the first outage, whose square has the mean of twice ∫ t R(t) dt."""
        periods = self._periods_begun(self._at_opening)
        if periods is None:
            return inf
        # Period k lies k periods later than the first, and so counts k times more in this sum.
        later = self._periods_begun(self._spread(periods @ self._period_powers[0]))
        assert later is not None
        moment = self._time_up_at_first(power=1) + self._time_up_in(periods, power=1)
        moment += self.table.period * self._time_up_in(later)
        return 2 * moment - self.mean_time() ** 2

    def life_left(self, time: float) -> float:
        """The mean time from `time` to the first outage, if none has come; nan if it must have."""
        state, first = self.initial, _START
        if just_before(np.array(time)) > self.table.end:
            (count,), (time,) = self._folded(np.array([time]))
            state, first = self._after_periods(self._at_opening, int(count)), self.opening
        working = self._within(state, first, np.array([time]))[0, 0]
        if working == 0:
            return nan
        periods = self._periods_begun(self._across(state, first, self.closing))
        if periods is None:
            return inf
        edges = np.append(time, self.instants[just_before(self.instants) > time])
        return (self._time_up(state, first, edges) + self._time_up_in(periods)) / working

    def _periods_begun(self, state: Array) -> Array | None:
        """In each opening, from `state` until the first outage; None if that may never come."""
        is_up = np.array(self.lumped.outcome)[self._openings] == 0
        return occupancy(csr_array(self._period_powers[0]), state[self._openings, 0], is_up)

    def _time_up_at_first(self, power: int = 0) -> float:
        """Before the first whole period."""
        edges = np.append(0, self.instants[: self.opening + 1])
        return self._time_up(self.initial, _START, edges, power)

    def _time_up_in(self, periods: Array, power: int = 0) -> float:
        """In so many periods from each opening, all taken at the times of the first."""
        if not periods.any():
            return 0.0
        mixed = self._spread(periods / periods.sum())
        in_one = self._time_up(mixed, self.opening, self.instants[self.opening :], power)
        return periods.sum() * in_one

    def _time_up(self, state: Array, first: int, edges: Array, power: int = 0) -> float:
        """The integral of the reliability, times a power of the time."""

        def is_up(times: Array) -> Array:
            return self._within(state, first, times)[0] * times**power

        return float(areas(is_up, edges, self.transient.chain.speed[0]).sum())
