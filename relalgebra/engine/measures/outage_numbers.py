"""The measures of a system that goes down and comes up, in numbers.

Without repair these are the curves of its lifetime, but for the frequency under a negation.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.structure import Mutex
from relalgebra.engine.markov.timetable import Timetable, areas
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import Curve, Measure, Operation
from relalgebra.engine.modular.parts import Part, clusters_below, schedules_below
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError

_FIRST_PANEL = 1e-18  # of the time up to the first test

OfTime = Callable[[Array], Array]


def require_frequency(system: System, root: Part) -> None:
    """Refuse a model whose outages have no rate."""
    for name in (name for name, law in system.laws.items() if not law._is_lifetime):
        raise ModelError(
            f"the law of {name} tells how likely it is to be down, but not how often it goes "
            "down; ask for the unavailability"
        )
    for cluster in (part.cluster for part in clusters_below(root)):
        stages = cluster.lone_event.stages if cluster.lone_event else None
        if any(event.is_instant for event in cluster.components) and not (
            stages and stages.phases == 1
        ):
            raise LimitError(
                "the failure frequency is exact for an event with mttr=0 only if it has a constant "
                f"rate and static gates above it, unlike in {cluster}; give it a short repair "
                'time, or count with model.simulate(t, measure="outages")'
            )
    events = (event for part in clusters_below(root) for event in part.cluster.components)
    checks = [check for event in events for check in event.checks if check.schedule.is_periodic]
    has_mutex = any(isinstance(item, Mutex) for item in system.structure.restrictions)
    can_wait = system.structure.dependencies or any(law._timeless for law in system.laws.values())
    # A test that restores one event can free another's failure, or fail a negation.
    restoring_harms = (has_mutex and can_wait) or system.has_negation
    if any(check.does_harm or restoring_harms for check in checks):
        raise ModelError(
            "in this model an outage can begin at the very instant of a test, so outages have "
            'no rate; count them with model.simulate(t, measure="outages")'
        )


def require_limit(root: Part) -> None:
    if schedules_below(root):
        raise ModelError(
            "under periodic tests what is down has no limit, but keeps changing; ask for a time, "
            "such as that of a test, for the values just before it"
        )


def value(curves: PartCurves, measure: Measure, times: Array) -> Array:
    """`curves` are those of whether the top is down. The time inf stands for the long run."""
    if measure.curve is Curve.FLOW:
        require_frequency(curves.system, curves.root)
    is_average = measure.operation is Operation.AVERAGE
    if not is_average and not (times.max() == inf and schedules_below(curves.root)):
        return curves.at(measure.curve, times)

    def of_one_set(bind: Binding, own: Array) -> Array:
        curve = partial(curves.bound(bind).at, measure.curve)
        averages = Averages(curves.root, bind)
        result, is_finite = np.empty(len(own)), own < inf
        if not is_finite.all():
            result[~is_finite] = averages.in_the_long_run(partial(curve, steady=True))
        if is_finite.any():
            finite = own[is_finite]
            result[is_finite] = averages.up_to(curve, finite) if is_average else curve(finite)
        return result

    return curves.bind.by_set(times, of_one_set)


class Averages:
    """Averages over time of curves that jump at a part's tests. Takes one set of parameters."""

    def __init__(self, root: Part, bind: Binding) -> None:
        self.table = Timetable(schedules_below(root), bind)
        self.fastest = 0.0  # a bound on how fast an event can change after a test
        for part in clusters_below(root) if self.table.series else ():
            for event in part.cluster.components:
                self.fastest = max([self.fastest, *event.rates(bind, of_wear=True)])

    def one_period(self) -> Array:
        """The instants of the tests, once these repeat."""
        instants = self.table.instants(self.table.end, steady=True)[0]
        return instants[np.searchsorted(instants, self.table.start * (1 - 1e-14)) :]

    def in_the_long_run(self, steady_curve: OfTime) -> float:
        if not self.table.series:
            return steady_curve(np.array([inf]))[0]
        edges = self.one_period()
        return areas(steady_curve, edges, self.fastest).sum() / (edges[-1] - edges[0])

    def edges(self, times: Array) -> Array:
        """From 0 to the last time, which is above 0, with all the times and tests among them."""
        edges = np.unique([0.0, *self.table.instants(times.max())[0], *times])
        # A law may rise steeply from 0, so the first span is cut ever finer towards it.
        early = edges[1] * 8.0 ** np.arange(np.log2(_FIRST_PANEL) // 3, 0)
        return np.insert(edges, 1, early)

    def up_to(self, curve: OfTime, times: Array) -> Array:
        """From 0 to each time."""
        if not times.any():
            return curve(times)
        edges = self.edges(times)
        total = np.append(0.0, np.cumsum(areas(curve, edges, self.fastest)))
        means = total[np.searchsorted(edges, times)] / times
        return means if times.all() else np.where(times > 0, means, curve(np.zeros(1)))
