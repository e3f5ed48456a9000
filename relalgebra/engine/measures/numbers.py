"""Any measure of a system in numbers, for flat arrays of times and parameters."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.gc_pause import paused
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.operators import Kind
from relalgebra.distributions.in_phase import InPhase
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.markov.timetable import Timetable
from relalgebra.engine.measures import lifetime_numbers, outage_numbers
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import Measure
from relalgebra.engine.modular.parts import schedules_below
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.stand_ins import with_standby_laws
from relalgebra.maintenance import ProofTest


class Measures:
    """Bound arrays and `times` have one length, or `times` has length 1.

    With repair the first outage and the state are two plans. Each is made when it is first asked
    for, since one may be out of reach and the other not.
    """

    def __init__(self, system: System, bind: Binding) -> None:
        awaits_counts = system.has(Kind.COPIES) and system.has_constant_times
        is_shaped = system.repairable or system.has(Kind.SPARE) or system.groups or awaits_counts
        shaping = _shaping_symbols(system, bind) if bind.values and is_shaped else set()
        known = {s: exact(bind(s), s.name) for s in shaping if not np.ndim(bind(s))}
        self.system, self.bind = system.substituted(known), bind
        self._shapes_differ = len(known) < len(shaping)  # so each set has chains of its own
        if not (self.system.repairable or self._shapes_differ):
            self.first_outage  # noqa: B018 - an event without a law is refused at once

    @cached_property
    @paused()
    def first_outage(self) -> PartCurves:
        system = with_standby_laws(self.system)  # a large pool of like spares is one law
        return PartCurves(system, self.bind, system.first_outage.root)

    @cached_property
    @paused()
    def state(self) -> PartCurves:
        if not self.system.repairable:
            return self.first_outage
        system = self.system.at_one_time
        return PartCurves(system, self.bind, system.modules.root)

    def for_measure(self, measure: Measure) -> Measures:
        """With the simplest system that has the measure."""
        system = self.system.for_measure(measure.to_first_outage)
        return self if system is self.system else Measures(system, self.bind)

    def value(self, measure: Measure, times: Array) -> Array:
        """A measure without a time ignores the `times`."""
        if self._shapes_differ:
            return self.bind.by_set(
                times, lambda one, own: Measures(self.system, one).value(measure, own)
            )
        if measure.to_first_outage:
            return lifetime_numbers.value(self.first_outage, measure, times)
        return outage_numbers.value(self.state, measure, times)

    def quantiles(self, shares: Array) -> Array:
        return lifetime_numbers.quantiles_of(self.first_outage, shares)

    def settling_time(self) -> float:
        """By when the slowest repair has settled and each test has come three times."""
        bind, laws = self.bind, set(self.system.laws.values())
        tests = [item for item in self.system.maintenance if isinstance(item, ProofTest)]
        ends = [bind(test.first) + 2 * bind(test.interval) for test in tests]
        rates = [rate for law in laws for rate in Component(law).rates(bind, of_wear=False)]
        return float(max([*ends, *(6 / rate for rate in rates if rate)], default=1.0))

    def phase_changes(self, end: float) -> Array:
        """The times just before and at each start of a phase, at which a curve jumps."""
        laws = {law for law in self.system.laws.values() if isinstance(law, InPhase)}
        starts = np.array([x for law in laws for x in np.ravel(self.bind(law.start)) if x <= end])
        return np.append(starts, starts * (1 - 1e-9))

    def jumps(self, end: float) -> Array:
        """The times just before and after each test, at which a curve jumps."""
        table = Timetable(schedules_below(self.state.root), self.bind)
        instants = table.instants(end)[0] if end <= table.reach else np.zeros(0)
        return np.append(instants, instants[instants < end] + 1e-9 * end)


def _shaping_symbols(system: System, bind: Binding) -> set[sp.Symbol]:
    """Those that shape the plan: in counts, phases and crews, and a repair rate of 0."""
    if not system.repairable:
        return {symbol for count in system.counts for symbol in count.free_symbols}
    laws = set(system.laws.values())
    shaping = [*system.counts, *(law._stages.phases for law in laws if law._stages)]
    for item in system.maintenance:
        shaping += filter(None, (getattr(item, name, None) for name in ("size", "phases")))
    shaping += [law.repair._stages.phases for law in laws if getattr(law.repair, "_stages", None)]
    repairs = filter(None, (Component(law).repair_rate for law in laws))
    shaping += [rate for rate in repairs if not np.ndim(bind(rate)) and bind(rate) == 0]
    return {symbol for value in shaping for symbol in value.free_symbols}
