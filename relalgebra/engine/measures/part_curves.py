"""The curves of a system's top in numbers, for flat arrays of times and parameters."""

from __future__ import annotations

from functools import cached_property
from math import inf, nan

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.gc_pause import paused
from relalgebra._utils.tabulation import FLOOR
from relalgebra.engine.measures.table import Curve
from relalgebra.engine.modular.parts import Generic, Part
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.statespace.clusters.search import ClusterProcess
from relalgebra.errors import warn

_COLUMNS = 1 << 22  # pieces times sets of parameters at once


class PartCurves:
    """Bound arrays and `times` have one length, or `times` has length 1."""

    def __init__(self, system: System, bind: Binding, root: Part) -> None:
        self.system, self.bind, self.root = system, bind, root
        generic = (part for part in system.catalogue.serial if isinstance(part, Generic))
        system.require_laws(part.name for part in generic)
        self.evaluator = Evaluator(system.solver, bind)

    def bound(self, bind: Binding) -> PartCurves:
        return self if bind is self.bind else PartCurves(self.system, bind, self.root)

    @cached_property
    @paused()
    def integrates(self) -> bool:
        """Asking solves every module. That waits until now, since bounds need no solution."""
        return self.evaluator.integrates(self.root)

    @cached_property
    def floor(self) -> float:
        """A probability below this is not to be trusted."""
        floors = (law._floor for law in set(self.system.laws.values()))
        return max(1e-300, 1e5 * max([FLOOR * self.integrates, *floors]))

    @property
    def tolerance(self) -> float:
        """For an integral over one of the curves."""
        return 1e-8 if self.integrates else 1e-11

    def at(self, curve: Curve, times: Array, steady: bool = False) -> Array:
        """See `Evaluator` for `steady`."""
        bind = self.bind
        if self.integrates and bind.varies:
            return bind.by_set(times, lambda one, own: self.bound(one).at(curve, own, steady))
        if bind.varies and bind.sets > (batch := max(1, _COLUMNS // len(self._pieces))):
            result, times = np.empty(bind.sets), np.broadcast_to(times, bind.sets)
            for part in (slice(at, at + batch) for at in range(0, bind.sets, batch)):
                result[part] = self.bound(bind.select(part)).at(curve, times[part], steady)
            return result
        if curve is Curve.FLOW:
            return self._flow(times, steady)
        down, up, _ = self.evaluator.curves(self.root, times, False, steady)
        return np.minimum(up if curve is Curve.UP else down, 1.0)

    @property
    def _pieces(self) -> list[object]:
        return [*self.system.solver.order(self.root, numeric=True)]

    def _flow(self, times: Array, steady: bool) -> Array:
        has_joint_outputs = any(isinstance(piece, ClusterProcess) for piece in self._pieces)
        if has_joint_outputs or self.system.has_negation:
            from relalgebra.engine.numeric.frequency import frequency

            flow = frequency(self.evaluator, self.root, times, steady)
        else:
            flow = self.evaluator.curves(self.root, times, True, steady)[2]
        flow, times = map(np.array, np.broadcast_arrays(flow, times))
        for at in np.flatnonzero(np.isnan(flow)).tolist():
            flow[at] = self._flow_near(self.bind.select(at), times[at])
        return flow

    def _flow_near(self, bind: Binding, time: float) -> float:
        """The limit from the right, where an infinite density has met a probability of 0."""
        from relalgebra.engine.numeric.frequency import frequency

        near = np.array([1e-60, 1e-30]) if time == 0 else time * (1 + np.array([1e-14, 1e-11]))
        flows = frequency(Evaluator(self.system.solver, bind), self.root, near, False)
        nearer, farther = np.broadcast_to(flows, 2)
        if np.isnan([nearer, farther]).any():
            warn(f"the density has no value at {time:g} and is given as nan; ask for a time nearby")
            return nan
        if abs(nearer - farther) <= 1e-6 * farther:
            return nearer
        return inf if nearer > farther else 0.0
