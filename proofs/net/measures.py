"""The measures of a chain. No step subtracts probabilities, so tiny ones keep their digits.

A measure that the model does not have is None.
"""

from functools import cached_property
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc, gammaln

from proofs.net.chain import Chain, exact
from proofs.net.system import NEGATIONS

TOO_SMALL_TO_DIVIDE_BY = 1e-7  # the error of this chain is absolute, not relative


def sojourn(start, rates, exits):
    """The expected time in each state until an exit, by eliminating the states one by one."""
    start, rates, exits = start.copy(), rates.copy(), exits.copy()
    leaving = np.zeros(len(start))
    for k in reversed(range(len(start))):
        leaving[k] = rates[k, :k].sum() + exits[k]
        onward = rates[k, :k] / leaving[k]
        sources = np.flatnonzero(rates[:k, k])
        rates[sources, :k] += np.outer(rates[sources, k], onward)
        exits[sources] += rates[sources, k] * exits[k] / leaving[k]
        start[:k] += start[k] * onward
    times = np.zeros(len(start))
    for k in range(len(start)):
        times[k] = (start[k] + times[:k] @ rates[:k, k]) / leaving[k]
    return times


def closed_classes(rates):
    count, labels = connected_components(sparse.csr_array(rates), connection="strong")
    sources, targets = np.nonzero(rates)
    left = set(labels[sources[labels[sources] != labels[targets]]])
    return [labels == label for label in range(count) if label not in left]


def passing_time(start, rates):
    """The expected time in each state that is left for good at some point; 0 for the others."""
    passing = ~np.any(closed_classes(rates), axis=0)
    times = np.zeros(len(start))
    exits = rates[passing][:, ~passing].sum(axis=1)
    times[passing] = sojourn(start[passing], rates[passing][:, passing], exits)
    return times


def long_run(start, rates):
    """The share of all time in each state. `rates` may be the probabilities of a discrete chain."""
    arrived = start + passing_time(start, rates) @ rates
    shares = np.zeros(len(start))
    for members in closed_classes(rates):
        inside = rates[members][:, members]
        # The times between two visits to the first state, for each unit of time spent in it.
        cycle = np.append(1, sojourn(inside[0, 1:], inside[1:, 1:], inside[1:, 0]))
        shares[members] = arrived[members].sum() * cycle / cycle.sum()
    return shares


class Process:
    """A chain in time. At the instant of a test it has the value from just before."""

    def __init__(self, start, rates, jumps, calendar):
        self.start, self.rates, self.jumps, self.calendar = start, rates, jumps, calendar
        leaving = rates.sum(axis=1)
        self.speed = 1.01 * leaving.max() or 1.0
        self.step = (rates + sparse.diags_array(self.speed - leaving)).T.tocsr() / self.speed
        self.known = {}

    def _drift(self, columns, duration):
        """The distributions after a time without tests, and their integrals, by uniformization."""
        mean = self.speed * float(duration)
        end = np.zeros_like(columns)
        integral = np.zeros_like(columns)
        if mean == 0:
            return columns, integral
        for n in range(int(mean + 8 * mean**0.5 + 25)):
            end += np.exp(n * np.log(mean) - mean - gammaln(n + 1)) * columns
            integral += gammainc(n + 1, mean) / self.speed * columns
            columns = self.step @ columns
        return end, integral

    def _run(self, columns, start, end):
        total = np.zeros_like(columns)
        for instant, tests in [*self.calendar.between(start, end), (end, None)]:
            columns, integral = self._drift(columns, instant - start)
            total += integral
            if tests:
                columns = self.jumps[tests].T @ columns
            start = instant
        return columns, total

    def until(self, t):
        """The distribution at t, and the time spent in each state until then."""
        if t not in self.known:
            self.known[t] = self._run(self.start, 0, exact(t))
        return self.known[t]

    def _one_period(self, columns):
        settled = self.calendar.settled
        return self._run(columns, settled, settled + self.calendar.period)

    @cached_property
    def _from_period_to_period(self):
        return self._one_period(np.eye(len(self.start)))[0].T

    @cached_property
    def long_run(self):
        if not self.jumps:
            return long_run(self.start, self.rates.toarray())
        settled, _ = self.until(self.calendar.settled)
        at_start_of_period = long_run(settled, self._from_period_to_period)
        return self._one_period(at_start_of_period)[1] / float(self.calendar.period)

    def at(self, t):
        return self.long_run if t == inf else self.until(t)[0]

    def passing_time(self, t=0):
        """The expected time from t on in each state, of those that are left for good some day."""
        if not self.jumps:
            return passing_time(self.at(t), self.rates.toarray())
        start_of_period = self.calendar.settled
        while start_of_period < t:
            start_of_period += self.calendar.period
        settled, before = self._run(self.at(t), exact(t), start_of_period)
        return before + self._one_period(passing_time(settled, self._from_period_to_period))[1]

    def first_moment(self, among):
        """The integral of t times the probability of being among these states, all passing ones."""
        period, steps = self.calendar.period, self._from_period_to_period
        settled, _ = self.until(self.calendar.settled)
        begun = passing_time(settled, steps)
        later = passing_time(begun @ steps, steps)
        moment = self._moment(self.start, 0, self.calendar.settled)
        moment += self._moment(begun, self.calendar.settled, self.calendar.settled + period)
        return (moment + float(period) * self._one_period(later)[1]) @ among

    def _moment(self, state, start, end):
        """The integral of t times the distribution, by Gauss's rule between each two tests."""
        total = np.zeros_like(state)
        for instant, tests in [*self.calendar.between(start, end), (end, None)]:
            length = float(instant - start)
            for point, weight in zip(*np.polynomial.legendre.leggauss(20), strict=True):
                since = length * (point + 1) / 2
                total += weight * length / 2 * (float(start) + since) * self._drift(state, since)[0]
            state, _ = self._drift(state, length)
            state, start = self.jumps[tests].T @ state if tests else state, instant
        return total


class Measures:
    """The measures of `Model.numeric`, under the same names."""

    def __init__(self, system, limit=2000):
        self.chain = chain = Chain(system, limit)
        self.down, self.up = chain.down, ~chain.down
        self.outage_rate = self.up * (chain.rates @ self.down)
        self.ongoing = Process(chain.start, chain.rates, chain.jumps, chain.calendar)

        # For the first outage, nothing moves any more once the top is down.
        if_up = sparse.diags_array(self.up.astype(float))
        if_down = sparse.diags_array(self.down.astype(float))
        jumps = {tests: if_up @ jump + if_down for tests, jump in chain.jumps.items()}
        self.stopped = Process(chain.start, if_up @ chain.rates, jumps, chain.calendar)
        # A negation over final failures is a condition at a time, with no first outage.
        self.is_condition = bool(system.gates(*NEGATIONS)) and not system.restores()

    def unavailability(self, t):
        return self.ongoing.at(t) @ self.down

    def availability(self, t):
        return self.ongoing.at(t) @ self.up

    def mean_unavailability(self, t):
        if t in (0, inf):
            return self.unavailability(t)
        return self.ongoing.until(t)[1] @ self.down / t

    def failure_frequency(self, t):
        return self.ongoing.at(t) @ self.outage_rate

    def outages(self, t):
        """Their expected number before t, with one that is there from the start."""
        count = self.chain.start @ self.down + self.ongoing.until(t)[1] @ self.outage_rate
        for instant, tests in self.chain.calendar.between(0, exact(t)):
            count += (self.ongoing.at(instant) * self.up) @ (self.chain.jumps[tests] @ self.down)
        return count

    def unreliability(self, t):
        return self.unavailability(t) if self.is_condition else self.stopped.at(t) @ self.down

    def reliability(self, t):
        return self.availability(t) if self.is_condition else self.stopped.at(t) @ self.up

    def density(self, t):
        return None if self.is_condition else self.stopped.at(t) @ self.outage_rate

    def hazard(self, t):
        if self.is_condition or self.reliability(t) < TOO_SMALL_TO_DIVIDE_BY:
            return None
        return self.density(t) / self.reliability(t)

    def mttf(self):
        if self.is_condition:
            return None
        return inf if self.reliability(inf) > 0 else self.stopped.passing_time() @ self.up

    def variance(self):
        if self.is_condition:
            return None
        if self.mttf() == inf:
            return inf
        if self.chain.jumps:
            return 2 * self.stopped.first_moment(self.up) - self.mttf() ** 2
        once = self.stopped.passing_time()
        twice = passing_time(once, self.stopped.rates.toarray())
        return 2 * twice @ self.up - self.mttf() ** 2

    def residual_life(self, t):
        if self.is_condition or self.reliability(t) < TOO_SMALL_TO_DIVIDE_BY:
            return None
        if self.mttf() == inf:
            return inf
        return self.stopped.passing_time(t) @ self.up / self.reliability(t)

    def importance(self, name, t):
        """The row of an event, less the measures that rest on a condition of probability 0."""
        now = self.ongoing.at(t)
        failed = self.chain.has_failed(name)
        q, rest, top = now @ failed, now @ ~failed, now @ self.down
        row = {"probability": q}
        if q > 0 and rest > 0:
            given_failed = now @ (failed & self.down) / q
            given_working = now @ (~failed & self.down) / rest
            row["birnbaum"] = given_failed - given_working
            if top > 0:
                row["criticality"] = q * (given_failed - given_working) / top
                row["fussell_vesely"] = (top - given_working) / top
                row["risk_achievement_worth"] = given_failed / top
                row["diagnosis"] = q * given_failed / top
            if given_working > 0:
                row["risk_reduction_worth"] = top / given_working
        return row
