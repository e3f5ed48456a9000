"""Runs in which nothing is restored: the reference semantics on sampled lifetimes."""

from __future__ import annotations

from functools import reduce
from math import inf

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System


class Lifetimes:
    """Counts the failures in one batch. Picklable."""

    def __init__(self, system: System, bind: Binding, time: float) -> None:
        wiring = system.wired(written_out(system.structure))
        lowered = system.flattened(wiring, all_may_tie=True).lowered
        self.graph, self.top, self.bind, self.time = lowered.graph.copy(), lowered.top, bind, time
        self.size = len(self.graph)
        self.groups = g.causal_order(self.graph, [self.top])
        ops, labels = self.graph.ops, self.graph.labels
        events = sorted(node for group in self.groups for node in group if ops[node] == g.EVENT)
        system.require_laws(labels[node] for node in events)
        self.laws = {node: law for node in events if (law := system.law_of(labels[node]))}
        self.loads = {n: load for n in events if (load := system.load_of(self.graph, n))}

    def __call__(self, rng: np.random.Generator, size: int) -> int:
        lives = {node: law._sample(rng, size, self.bind) for node, law in self.laws.items()}
        times: dict[int, Array] = {g.ALWAYS: np.zeros(size), g.NEVER: np.full(size, inf)}
        with np.errstate(all="ignore"):
            for group in self.groups:
                if self.graph.is_cyclic(group):
                    self._settle(group, times, lives)
                elif group[0] > g.NEVER:
                    times[group[0]] = self._candidate(group[0], times, lives)
        return int(np.count_nonzero(self._failed(times[self.top])))

    def _failed(self, times: Array) -> Array:
        return (times <= self.time) & (times < inf)

    def _settle(self, group: list[int], times: dict[int, Array], lives: dict[int, Array]) -> None:
        """Go from instant to instant, as `evaluate` does, in the runs where more fails in time."""
        size = len(times[g.NEVER])
        times.update({node: np.full(size, inf) for node in group})
        cycle, runs = g.cycle_of(self.graph, group), np.arange(size)
        used = {g.NEVER} | {child for node in group for child in self.graph.inputs[node]}
        while len(runs):
            known = {node: times[node][runs] for node in used}
            drawn = {node: lives[node][runs] for node in group if node in lives}
            candidates = (
                np.where(known[node] == inf, self._candidate(node, known, drawn), inf)
                for node in group
            )
            now = reduce(np.minimum, candidates)
            self._propagate(cycle, now, known, drawn)
            for node in group:
                times[node][runs] = known[node]
            runs = runs[self._failed(now)]

    def _propagate(
        self, cycle: g.Cycle, now: Array, known: dict[int, Array], drawn: dict[int, Array]
    ) -> None:
        def fail_if_due(node: int, allowed: Array | bool = True) -> Array:
            due = allowed & (known[node] == inf) & (self._candidate(node, known, drawn) <= now)
            known[node] = np.where(due, now, known[node])
            return due & (now < inf)

        before = {node: known[node] for stage in cycle.stages for node in stage}
        for node in cycle.events:
            fail_if_due(node)
        while True:
            known.update(before)
            for stage in cycle.stages:
                while sum(fail_if_due(node).any() for node in stage) and len(stage) > 1:
                    pass
            released = np.zeros(len(now), bool)
            for node in cycle.held:
                released |= fail_if_due(node, ~released)
            if not released.any():
                return

    def _candidate(self, node: int, times: dict[int, Array], lives: dict[int, Array]) -> Array:
        op = self.graph.ops[node]
        inputs = [times[child] for child in self.graph.inputs[node]]
        if op in (g.MIN, g.MAX):
            return reduce(np.minimum if op == g.MIN else np.maximum, inputs)
        if op == g.VOTE:
            k = self.graph.labels[node] - 1
            return np.partition(inputs, k, axis=0)[k]
        if op == g.NOT:  # only static gates lie above, so one instant is all that matters
            return np.where(self._failed(inputs[0]), inf, 0.0)
        if op in g.COMPARISONS:
            return np.where(g.COMPARISONS[op](*inputs), inputs[0], inf)
        if op == g.LOAD:
            return times[g.NEVER]
        if op == g.HOLD:
            return _held(inputs[0], g.windows(inputs))
        law = self.laws[node]
        if not inputs or law._timeless:
            return _held(lives[node], g.windows(inputs))
        steps, factors = inputs[:1], [law.dormancy, sp.S.One]
        if node in self.loads:
            steps = [times[member] for member in self.graph.inputs[self.graph.inputs[node][0]]]
            factors = [sp.S.One, *self.loads[node], sp.S.One]
        return _worn_out(
            lives[node], steps, np.array([*map(self.bind, factors)]), g.windows(inputs)
        )


def _held(time: Array, windows: list[tuple[Array, Array]]) -> Array:
    for _ in windows:  # the end of one window may lie in another
        for start, end in windows:
            time = np.where((start <= time) & (time < end), end, time)
    return time


def _worn_out(
    life: Array, steps: list[Array], factors: Array, windows: list[tuple[Array, Array]]
) -> Array:
    """When an event reaches the age `life`, if it ages at `factors[i]` after i of the `steps`."""
    changes = np.sort([*steps, *(edge for window in windows for edge in window)], axis=0)
    result, left = np.full(len(life), inf), life
    for start, end in zip([np.zeros(len(life)), *changes], [*changes, inf], strict=True):
        acceleration = factors[sum(start >= step for step in steps)]
        for opens, closes in windows:
            acceleration = np.where((opens <= start) & (start < closes), 0.0, acceleration)
        # Rounding must not make a tie with the failure that set the event going.
        time = np.maximum(start + left / acceleration, np.nextafter(start, inf))
        result = np.where((result == inf) & (acceleration > 0) & (time <= end), time, result)
        left = np.where(acceleration > 0, left - acceleration * (end - start), left)
    return result
