"""Many runs of a repairable system, each going from one failure, repair or test to the next.

Every run takes its own next step in each round. An event keeps the life that it has left, and the
repair work that it still needs; both run down at speeds that hold until the next step.
"""

from __future__ import annotations

from math import inf

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.structure import Pdep
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.measures.table import Curve, Operation
from relalgebra.engine.simulation.outages import View
from relalgebra.engine.simulation.pace import MAX_STEPS, Pace, too_long
from relalgebra.engine.simulation.trial import Trial
from relalgebra.laws import Law

_SETTLED = 3  # renewals, or mean repair times
SAME = 1e-14  # tests that are closer than this share of the time fall on one instant


def measured(trial: Trial, down: Array, downtime: Array, outages: Array, end: Array) -> Array:
    """The measure in runs that have come to their `end`."""
    measure, time = trial.measure, trial.time
    if measure is None:
        return outages
    if measure.is_probability:
        return 1.0 * (down == (measure.curve is Curve.DOWN))
    if measure.operation is Operation.AVERAGE:
        return downtime / time if time else 1.0 * down
    return end


class Runs:
    """Arrays of events by runs, or of runs. Runs that are over are dropped."""

    def __init__(self, trial: Trial, rng: np.random.Generator, size: int) -> None:
        self.trial, self.rng, self.bind, self.tree = trial, rng, trial.bind, trial.tree
        shape = len(trial.events), size
        self.now, self.downtime, self.outages = np.zeros(size), np.zeros(size), np.zeros(size)
        self.steps, self.renewals = 0, [0] * len(trial.events)  # the last over all runs
        self.life = np.zeros(shape)  # what is left of the present phase
        self.passed = np.zeros(shape, int)  # phases
        self.work = np.full(shape, inf)  # of a repair that is due
        self.waiting_since = np.full(shape, inf)
        self.in_test = np.full(shape, -1)
        self.count = np.zeros((len(trial.tests), size))  # of tests begun
        self.next_start = np.array([self._next_start(k) for k in range(len(trial.tests))]).reshape(
            -1, size
        )
        self.next_end = np.full(self.count.shape, inf)
        self.coins = np.array(
            [self._tosses(item, size) for item in self.tree.dependencies]
        ).reshape(-1, size)
        stages = [law._stages for law in trial.laws]
        self.phases = np.array([int(self.bind(own.phases)) if own else 1 for own in stages])
        self.in_mode = np.zeros(shape, bool)
        self.state = np.zeros(shape, int)  # of a Markov law
        everywhere = np.ones(size, bool)
        for row, mode in enumerate(trial.modes):
            self.in_mode[row] = mode != ".active"
            self._draw(row, everywhere, is_first=mode != ".active")
            self._fail(row, self.life[row] == 0)
        for row in trial.followers:
            self._enter(row, everywhere, self.state[row].copy())
        self.view = self.tree.start(size)
        self._update()

    def _tosses(self, item: object, size: int) -> Array:
        return self.rng.random(size) < (
            self.bind(item.probability) if isinstance(item, Pdep) else 1
        )

    def _chosen(self, where: Array, probability: sp.Expr) -> Array:
        return (
            where & (self.rng.random(len(where)) < self.bind(probability))
            if probability
            else where & False
        )

    def _next_start(self, number: int) -> Array:
        test, bind = self.trial.tests[number], self.bind
        if test.phases is None:
            return bind(test.first) + self.count[number] * bind(test.interval)
        phases = bind(test.phases)
        return self.now + self.rng.gamma(phases, bind(test.interval) / phases, len(self.now))

    def _draw(self, row: int, where: Array, *, is_first: bool = False) -> None:
        """A new life, or phase. Only the first can be over from the start."""
        law, count = self.trial.laws[row], int(where.sum())
        if walk := self.trial.walks.get(row):
            shares = walk.diagram.initial if is_first else walk.diagram.renewed
            self._enter(row, where, walk.drawn(self.rng, shares, count))
            return
        if law._stages is None:
            self.life[row, where] = law._sample(self.rng, count, self.bind) if count else 0.0
            return
        # In units of the mean life, since the rate may change during a test.
        self.life[row, where] = inf if law._timeless else self.rng.exponential(size=count)
        if is_first:
            self.life[row, self._chosen(where, law._stages.at_once)] = 0.0

    def _enter(self, row: int, where: Array, states: Array) -> None:
        """A Markov law comes into these states, for each event that it drives."""
        self.life[row, where] = self.rng.exponential(size=len(states))
        for own in (row, *self.trial.followers.get(row, ())):
            self.state[own, where] = states
            is_down = self.trial.walks[own].is_down[self.state[own]]
            self._fail(own, where & is_down & (self.passed[own] == 0))
            self.passed[own, where & ~is_down] = 0

    def _fail(self, row: int, where: Array) -> None:
        self.passed[row, where] = self.phases[row]
        self._wait(row, where)
        if not self.trial.watches[row]:
            self._order_repair(row, where)

    def _wait(self, row: int, where: Array) -> None:
        self.waiting_since[row, where] = np.minimum(self.waiting_since[row], self.now)[where]

    def _order_repair(self, row: int, where: Array) -> None:
        repair, count = self.trial.laws[row].repair, int(where.sum())
        if repair is None or not count:
            return
        if isinstance(repair, Law):  # inf would read as no repair that is due
            self.work[row, where] = np.minimum(repair._sample(self.rng, count, self.bind), 1e300)
        else:
            self.work[row, where] = 0.0 if repair is sp.oo else self.rng.exponential(size=count)
        self._wait(row, where)

    def _renew(self, row: int, where: Array) -> None:
        self.renewals[row] += int(where.sum())
        self.passed[row, where] = 0
        self.work[row, where] = self.waiting_since[row, where] = inf
        self._draw(row, where)
        spoiled = (w.test.restart_failure for w in self.trial.watches[row] if w.handled)
        self._fail(row, self._chosen(where, next(filter(None, spoiled), sp.S.Zero)))

    def _own(self) -> dict[sp.Expr, Array]:
        down = self.passed >= self.phases[:, None]
        for row, watches in enumerate(self.trial.watches):
            for at, watch in enumerate(watches):
                if watch.handled and not watch.test.available:
                    down[row] |= self.in_test[row] == at
        own: dict[sp.Expr, Array] = {}
        for event, is_down in zip(self.trial.events, down, strict=True):
            own[event] = own.get(event, False) | is_down
        return own

    def _update(self) -> None:
        top, before = self.tree.structure.top, self.view
        self.view = self.tree.update(before, self._own(), list(self.coins), self.now)
        while self._change_modes():  # a spare has failed on demand
            self.view = self.tree.update(before, self._own(), list(self.coins), self.now)
        self.outages += self.view.down(top) & ~before.down(top)
        for item, coin in zip(self.tree.dependencies, self.coins, strict=True):
            if isinstance(item, Pdep):  # tossed ahead, for the trigger's next outage
                up = ~self.view.down(item.inputs[0])
                coin[up] = self._tosses(item, int(up.sum()))

    def _change_modes(self) -> bool:
        """Start each mode anew that a spare has entered. Returns whether that failed it."""
        trial, has_failed = self.trial, False
        own = self._own() if any(trial.modes) else {}
        for row, mode in enumerate(trial.modes):
            if not mode:
                continue
            event = trial.events[row]
            is_in_mode = (self.view.awake[event] == (mode == ".active")) & ~own[event]
            enters = is_in_mode & ~self.in_mode[row]
            self.in_mode[row] = is_in_mode
            self.passed[row, enters] = 0
            self._draw(row, enters, is_first=mode == ".active")
            fails = enters & (self.life[row] == 0)
            self._fail(row, fails)
            has_failed |= bool(fails.any())
        return has_failed

    def _wear_speeds(self) -> Array:
        trial, bind, view = self.trial, self.bind, self.view
        speeds, awake = 1.0 * (self.passed < self.phases[:, None]), view.awake
        own = self._own() if self.tree.restricted else {}
        for row, (event, law) in enumerate(zip(trial.events, trial.laws, strict=True)):
            speed = bind(law._stages.rate) if law._stages and not law._timeless else 1.0
            if trial.modes[row]:
                speed = speed * self.in_mode[row]
            elif event in awake:
                speed = speed * np.where(awake[event], 1.0, bind(law.dormancy))
            for load in (load for load in trial.loads if event in load.inputs):
                factors = np.array([1.0, *map(bind, load.factors), bind(load.factors[-1])])
                speed = speed * factors[sum(view.down(member) for member in load.inputs)]
            for at, watch in enumerate(trial.watches[row]):
                if watch.handled and watch.test.test_rate is not None:
                    speed = np.where(self.in_test[row] == at, bind(watch.test.test_rate), speed)
            if event in self.tree.restricted:
                speed = speed * ~self.tree.barred(event, view, own, self.now)
            speeds[row] *= speed
        for row, walk in trial.walks.items():  # nothing slows a chain on its way up again
            speeds[row, self.passed[row] > 0] = trial.laws[row]._comes_up or row in trial.followers
            speeds[row] *= walk.exits[self.state[row]]
        for rows in trial.followers.values():
            speeds[rows] = 0.0
        return speeds

    def _repair_speeds(self) -> Array:
        # Work is in units of the mean where the repair has a rate, and else of time.
        rates = [Component(law).repair_rate for law in self.trial.laws]
        rates = [1.0 if rate is None else self.bind(rate) for rate in rates]
        speeds = (self.work < inf) * np.array(rates).reshape(-1, 1)
        for size, rows in self.trial.crews:
            queue = np.where(self.work[rows] < inf, self.waiting_since[rows], inf)
            speeds[rows] *= queue.argsort(axis=0, kind="stable").argsort(axis=0) < size
        return speeds

    def finished(self) -> Array:
        """The value of the measure in each run."""
        values, pace = [], Pace(self.trial)
        while len(self.now):
            if self.steps >= pace.next_look:
                pace.check(self.steps, np.median(self.now), len(self.now), [self])
            values.append(self.step())
        return np.concatenate(values)

    def may_still_age(self) -> bool:
        """Whether some event is neither renewed often nor long past forgetting its start."""
        trial, now = self.trial, self.now.min(initial=inf)
        for law, watches, renewals in zip(trial.laws, trial.watches, self.renewals, strict=True):
            has_two_states = law._stages is not None and law._stages.phases == 1 and not watches
            repair = Component(law).repair_rate if has_two_states else None
            has_forgotten = repair is not None and self.bind(repair) * now > _SETTLED
            if not (law._timeless or has_forgotten or renewals >= _SETTLED * len(self.now)):
                return True
        return False

    def step(self) -> Array:
        """Take each run to its next step. Returns the measure in those that are over instead."""
        trial, top = self.trial, self.tree.structure.top
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise too_long()
        wear, repair = self._wear_speeds(), self._repair_speeds()
        failing = np.where(wear > 0, self.life / wear, inf)
        mending = np.where(repair > 0, self.work / repair, inf)
        step = np.minimum(failing, mending).min(axis=0, initial=inf)
        test = np.minimum(self.next_start, self.next_end).min(axis=0, initial=inf)
        # No step is lost to rounding, or two outages would seem to begin together.
        later = np.minimum(np.maximum(self.now + step, np.nextafter(self.now, inf)), test)
        down = self.view.down(top)
        stopped = down & trial.to_first_outage
        over = stopped | (later >= trial.time * (1 - SAME))
        elapsed = np.where(stopped, 0.0, np.minimum(later, trial.time) - self.now)
        self.downtime += np.where(down, elapsed, 0.0)
        values = measured(trial, down, self.downtime, self.outages, self.now + elapsed)[over]
        if over.all():
            self._keep(~over)
            return values
        comes = (later < test) & ~over
        self.life -= np.where(wear > 0, wear * elapsed, 0.0)
        self.work -= np.where(repair > 0, repair * elapsed, 0.0)
        self.now = later
        self._wear_and_repair((failing == step) & comes, (mending == step) & comes)
        self._keep(~over)
        self._test()
        self._update()
        return values

    def _wear_and_repair(self, worn: Array, mended: Array) -> None:
        for row in np.flatnonzero(worn.any(axis=1)).tolist():
            if walk := self.trial.walks.get(row):
                self._enter(row, worn[row], walk.moved(self.rng, self.state[row, worn[row]]))
                continue
            self.passed[row] += worn[row]
            self._fail(row, worn[row] & (self.passed[row] == self.phases[row]))
            self._draw(row, worn[row] & (self.passed[row] < self.phases[row]))
        for row in np.flatnonzero(mended.any(axis=1)).tolist():
            self._renew(row, mended[row])

    def _keep(self, kept: Array) -> None:
        if kept.all():
            return
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and name != "phases":
                setattr(self, name, value[..., kept])
        parts = ({key: v[kept] for key, v in part.items()} for part in vars(self.view).values())
        self.view = View(*parts)

    def _test(self) -> None:
        """Tests end before others begin, and those that take no time lie between."""
        tests, due = self.trial.tests, self.now * (1 + SAME)
        for numbers in self.trial.occasions:
            if (ending := self.next_end[numbers] <= due).any():
                self.next_end[numbers] = np.where(ending, inf, self.next_end[numbers])
                self._end(dict(zip(numbers, ending, strict=True)))
        for numbers in self.trial.occasions:
            if not (starting := self.next_start[numbers] <= due).any():
                continue
            taking_place = dict(zip(numbers, starting, strict=True))
            self._begin(taking_place)
            if not (duration := self.bind(tests[numbers[0]].duration)):
                self._end(taking_place)
            for number, where in taking_place.items():
                self.next_end[number, where] = self.now[where] + (duration or inf)
                self.count[number] += where
                self.next_start[number, where] = self._next_start(number)[where]

    def _begin(self, tests: dict[int, Array]) -> None:
        """Several tests of one event at one instant are one, which does the most harm of any."""
        for row, watches in enumerate(self.trial.watches):
            is_idle = (self.work[row] == inf) & (self.in_test[row] < 0)
            harm = np.zeros(len(self.now))
            for at, watch in enumerate(watches):
                if watch.number not in tests:
                    continue
                tested = tests[watch.number] & is_idle
                self.in_test[row, tested] = at
                if watch.handled:
                    harm = np.maximum(harm, tested * self.bind(watch.test.test_failure))
            if harm.any():
                is_working = self.passed[row] < self.phases[row]
                self._fail(row, is_working & (self.rng.random(len(harm)) < harm))

    def _end(self, tests: dict[int, Array]) -> None:
        """Tests that are one have the best detection of any."""
        for row, watches in enumerate(self.trial.watches):
            ending = [(at, w) for at, w in enumerate(watches) if w.number in tests]
            if not ending:
                continue
            tested, detection = np.zeros(len(self.now), bool), np.zeros(len(self.now))
            for at, watch in ending:
                tested |= tests[watch.number] & (self.in_test[row] == at)
                is_worn = self.passed[row] >= (watch.threshold or self.phases[row])
                sees = tests[watch.number] & is_worn
                detection = np.maximum(detection, sees * self.bind(watch.test.detection))
            self.in_test[row, tested] = -1
            found = tested & (self.rng.random(len(tested)) < detection)
            takes_no_time = self.trial.laws[row].repair in (None, sp.oo)
            (self._renew if takes_no_time else self._order_repair)(row, found)
