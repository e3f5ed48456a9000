"""Many runs of a large system, from the timelines of its independent subsystems.

Time passes in windows. Each subsystem is stepped to the end of the window, and reports when its
outputs went down and came up. A static gate sorts the changes of its inputs by run and time, and
counts along them. So the cost is that of sorting each change once for each gate that reads it.
"""

from __future__ import annotations

from math import inf, pi
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.terms import Term
from relalgebra.engine.simulation.pace import Pace
from relalgebra.engine.simulation.partition import Partition, Subsystem
from relalgebra.engine.simulation.stepping import SAME, Runs, measured

_START = -1.0  # the time of the state in which a run begins, before any test at 0
_AT_ONCE = 1e-300
_MOST_CHANGES, _MOST_STEPS = 1 << 20, 40  # in a window, past which the next is shorter
_GROWTH = pi  # no rational number, so that a window does not end amid the tests of one instant


class Changes(NamedTuple):
    """Each tells that a term went down (a `sign` of 1) or came up (-1)."""

    run: Array
    time: Array
    sign: Array
    at_test: Array

    def where(self, chosen: Array) -> Changes:
        return Changes(*(column[chosen] for column in self))


_NONE = Changes(np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.int8), np.zeros(0, bool))


def _joined(parts: list[Changes]) -> Changes:
    parts = [part for part in parts if len(part.run)] or [_NONE]
    return parts[0] if len(parts) == 1 else Changes(*map(np.concatenate, zip(*parts, strict=True)))


class _Recorder(Runs):
    """The runs of a subsystem. All take each step, so some get ahead, and their changes wait."""

    def __init__(self, subsystem: Subsystem, rng: np.random.Generator, size: int) -> None:
        super().__init__(subsystem.trial, rng, size)
        self.outputs = subsystem.outputs
        self.number = np.arange(size, dtype=np.int32)  # of each run that is left
        self.was_down = np.zeros((len(self.outputs), size), bool)
        self.next_test = np.full(size, inf)
        self.waiting: list[list[Changes]] = [[] for _ in self.outputs]
        self._record(np.full(size, _START))

    def _record(self, times: Array) -> None:
        for output, was_down, waiting in zip(
            self.outputs, self.was_down, self.waiting, strict=True
        ):
            down = self.view.down(output)
            changed = np.flatnonzero(down != was_down)
            sign = np.where(down[changed], 1, -1).astype(np.int8)
            at_test = times[changed] >= self.next_test[changed]
            waiting.append(Changes(self.number[changed], times[changed], sign, at_test))
            was_down[:] = down

    def _step_and_record(self) -> None:
        self.next_test = np.minimum(self.next_start, self.next_end).min(axis=0, initial=inf)
        self.step()
        self._record(self.now)

    def first_stride(self) -> float:
        """Step past time 0, and return how far a typical run has come."""
        while self.now.min(initial=inf) < _AT_ONCE:
            self._step_and_record()
        return float(np.median(self.now)) if len(self.now) else inf

    def changes_before(self, end: float, is_going: Array) -> dict[sp.Expr, Changes]:
        """Of each output, since the last call, in the runs that are still going."""
        self._keep(is_going[self.number])
        while self.now.min(initial=inf) < end:
            self._step_and_record()
        found = {}
        for output, waiting in zip(self.outputs, self.waiting, strict=True):
            changes = _joined(waiting)
            is_wanted, is_due = is_going[changes.run], changes.time < end
            found[output] = changes.where(is_wanted & is_due)
            waiting[:] = [changes.where(is_wanted & ~is_due)]
        return found


class _Gate:
    """Keeps, for each run, how many of its inputs are down and whether it is itself."""

    def __init__(self, term: Term, size: int) -> None:
        self.term, self.count, self.down = term, np.zeros(size, np.int32), np.zeros(size, bool)
        # A negation is down from the start, which a change that changes nothing brings out.
        runs = np.arange(size if term.kind is Kind.NOT else 0, dtype=np.int32)
        self.opening = Changes(runs, runs * 0 + _START, np.zeros_like(runs, np.int8), runs < 0)

    def _is_down(self, count: Array) -> Array:
        kind, inputs = self.term.kind, len(self.term.inputs)
        if kind in (Kind.NOT, Kind.XOR):
            return count % 2 == (kind is Kind.XOR)
        if kind in (Kind.VOTE, Kind.KOFN):
            k = int(self.term.counts[0])
            return count >= k if kind is Kind.VOTE else inputs - count < k
        return count == inputs if kind is Kind.MAX else count > 0

    def changes(self, of_inputs: list[Changes]) -> Changes:
        """The gate's own changes, in the order of run and time."""
        merged, self.opening = _joined([self.opening, *of_inputs]), _NONE
        if not len(merged.run):
            return _NONE
        run, time, sign, at_test = merged.where(np.lexsort((merged.time, merged.run)))
        is_first = np.append(True, run[1:] != run[:-1])
        total = np.cumsum(sign)
        before_run = (total - sign)[is_first][np.cumsum(is_first) - 1]
        count = self.count[run] + total - before_run
        # Changes at one instant act together.
        reach = time[:-1] * (1 + SAME * (at_test[1:] & at_test[:-1]))
        settled = np.append(is_first[1:] | (time[1:] > reach), True)
        run, time, at_test, count = run[settled], time[settled], at_test[settled], count[settled]
        down = self._is_down(count)
        is_last = np.append(run[1:] != run[:-1], True)
        was_down = np.where(np.roll(is_last, 1), self.down[run], np.roll(down, 1))
        self.count[run[is_last]], self.down[run[is_last]] = count[is_last], down[is_last]
        signs = np.where(down, 1, -1).astype(np.int8)
        return Changes(run, time, signs, at_test).where(down != was_down)


def finished(partition: Partition, rng: np.random.Generator, size: int) -> Array:
    """The value of the measure in each run. The top must be one of the static gates."""
    trial = partition.trial
    recorders = [_Recorder(subsystem, rng, size) for subsystem in partition.subsystems]
    gates = [_Gate(term, size) for term in partition.gates]
    end, length = 0.0, _GROWTH * min(recorder.first_stride() for recorder in recorders)
    is_going, pace, steps = np.ones(size, bool), Pace(trial), 0
    downtime, outages, first_outage = np.zeros(size), np.zeros(size), np.full(size, inf)
    while is_going.any() and end < inf:
        start, end = end, end + length if end + length < trial.time else inf
        changes: dict[sp.Expr, Changes] = {}
        for recorder in recorders:
            changes |= recorder.changes_before(end, is_going)
        count = sum(len(own.run) for own in changes.values())
        was_down = gates[-1].down.copy()
        for gate in gates:
            changes[gate.term] = gate.changes([changes[term] for term in gate.term.inputs])
        run, time, sign, _ = changes[gates[-1].term]
        time, goes_down = np.maximum(time, 0), sign > 0
        outages += np.bincount(run[goes_down], minlength=size)
        if trial.to_first_outage:
            np.minimum.at(first_outage, run[goes_down], time[goes_down])
            is_going = first_outage == inf
        else:
            until = min(end, trial.time)
            downtime += was_down * (until - start) + np.bincount(run, sign * (until - time), size)
        before, steps = steps, max(recorder.steps for recorder in recorders)
        pace.check(steps, end, int(is_going.sum()), recorders)
        is_crowded = count > _MOST_CHANGES or steps - before > _MOST_STEPS
        length *= 0.75 if is_crowded else _GROWTH
        if not any(len(recorder.now) for recorder in recorders) and not is_crowded:
            length = inf  # nothing more will happen
    down = ~is_going if trial.to_first_outage else gates[-1].down
    return measured(trial, down, np.maximum(downtime, 0), outages, first_outage)
