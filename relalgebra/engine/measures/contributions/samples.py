"""A measure as a weighted sum over some times, and each event's curves at those times."""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import walk
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.markov.timetable import quadrature_rule
from relalgebra.engine.measures.numbers import Measures
from relalgebra.engine.measures.outage_numbers import Averages
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import Curve, Measure, Operation
from relalgebra.engine.modular.parts import Gate, Part, RestoredCluster

_FOREVER = np.array([inf])


class Samples:
    """One time with the weight 1, or the nodes of a rule that resolves every event's curve.

    If `steady`, the curves are those of the long run, and a time says only where the tests stand.
    """

    def __init__(self, measures: Measures, measure: Measure, time: float) -> None:
        self.system, self.bind, self.top = measures.system, measures.bind, measures.state
        self.is_frequency = measure.curve is Curve.FLOW
        self.steady = time == inf
        terms = walk(*written_out(self.system.structure).roots)
        names = (name_of(term) for term in terms if term.is_Symbol)
        self._components = {name: self.system.components[name] for name in names}
        self._alone = {
            component: Cluster.alone(name, component)
            for name, component in self._components.items()
            if component.law is not None
        }
        self._known: dict[Component, Array] = {}
        self.times, self.weights = np.array([time]), np.ones(1)
        if self.steady or (measure.operation is Operation.AVERAGE and time > 0):
            self._average(time)

    def _average(self, time: float) -> None:
        restored = (RestoredCluster(x) for own, x in self._alone.items() if own.is_restored)
        parts = [self.top.root, *restored]
        averages = Averages(Gate(1, parts, [1] * len(parts)), self.bind)
        if self.steady and not averages.table.series:
            return
        edges = averages.one_period() if self.steady else averages.edges(np.array([time]))
        sizes = self._all_curves(edges[1:]).max(axis=1)
        scales = np.where(sizes > 1e-300, 1 / sizes, 0.0)
        self.times, weights = quadrature_rule(
            lambda times: scales @ self._all_curves(times), edges, averages.fastest
        )
        self.weights = weights / (edges[-1] - edges[0])

    def _all_curves(self, times: Array) -> Array:
        top = self.top.at(Curve.FLOW if self.is_frequency else Curve.DOWN, times, self.steady)
        own = (row for component in self._alone for row in self._solved(component, times)[::2])
        return np.array([top, *own])

    def _solved(self, component: Component, times: Array) -> Array:
        assert component.law is not None
        if component.is_restored:
            restored = self.top.evaluator.restored
            down, up, flow = restored.curves(self._alone[component], times, self.steady)
        else:
            down, up, flow = component.law._curves(_FOREVER if self.steady else times, self.bind)
        moves = self.is_frequency and (component.is_restored or not self.steady)
        return np.array(np.broadcast_arrays(down, up, flow if moves else 0.0, times)[:3])

    def curves(self, name: str) -> Array:
        """That an event alone is down, that it is up, and for a frequency how often it fails."""
        self.system.require_laws([name])
        component = self._components[name]
        if component not in self._known:
            self._known[component] = self._solved(component, self.times)
        return self._known[component]

    @cached_property
    def highest_frequency(self) -> float:
        return float(max((self.curves(name)[2].max() for name in self._components), default=0))

    def of_part(self, part: Part) -> Array:
        """That it is down, and for a frequency how often it goes down."""
        curves = PartCurves(self.system, self.bind, part)
        down = curves.at(Curve.DOWN, self.times, self.steady)
        flow = curves.at(Curve.FLOW, self.times, self.steady) if self.is_frequency else 0 * down
        return np.array([down, flow])

    def certain_state(self, name: str) -> int | None:
        """1 if the event is down at all the times, and 0 if it is up and stays so."""
        down, up, flow = self.curves(name)
        if flow.any() or (down.any() and up.any()):
            return None
        return int(down.any())
