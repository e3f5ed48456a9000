"""What a measure would be if an event or a gate never failed, and if it were always down.

A static tree over independent events gives this for all its events in one pass, with every digit.
Any other system is solved again, twice for each event, and the results are subtracted.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cached_property
from math import nan
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.progress import Progress
from relalgebra.algebra.gates import And, Fdep
from relalgebra.algebra.groups import CommonCause, Coverage
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import ALWAYS, NEVER, Event, name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.measures import outage_numbers
from relalgebra.engine.measures.contributions.samples import Samples
from relalgebra.engine.measures.contributions.static import StaticTree
from relalgebra.engine.measures.importance.sweeps import Effect
from relalgebra.engine.measures.numbers import Measures
from relalgebra.engine.measures.part_curves import PartCurves
from relalgebra.engine.measures.table import MEASURES, Curve, Measure
from relalgebra.engine.numeric.bdd_probability import LONG
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.watched import Watched
from relalgebra.errors import RelalgebraError
from relalgebra.maintenance import ProofTest

_SAME_SOLUTION = 1e-12  # a share of the measure below which two solutions do not differ
_AGREEMENT = 1e-7


class Change(NamedTuple):
    """The differences are computed on their own, where subtracting would lose them."""

    probability: float  # that the part is down
    if_never: float
    if_always: float
    loss: float  # the measure less `if_never`
    span: float  # `if_always` less `if_never`
    while_down: float  # the part of the measure in which the part is down

    @classmethod
    def of_conditions(cls, probability: float, effect: Effect) -> Change:
        """From the probabilities of the top, given that the event is up and that it is down."""
        if_up, if_down, span = effect
        return cls(probability, if_up, if_down, probability * span, span, probability * if_down)


def changes(measures: Measures, measure: Measure, time: float) -> BySolving | InOnePass:
    """Either has the `total`, and gives the change for each event and for any gate."""
    by_solving = BySolving(measures, measure, time)
    system = measures.system
    if (measure.to_first_outage and system.repairable) or not _is_static(system):
        return by_solving
    in_one_pass = InOnePass(Samples(measures, measure, time), by_solving.total)
    return in_one_pass if in_one_pass.applies() else by_solving


def _is_static(system: System) -> bool:
    """Whether the top is a static function of independent events."""
    links = (getattr(item, "kind", None) is Kind.FDEP for item in system.structure.dependencies)
    groups = (isinstance(group, CommonCause | Coverage) for group in system.groups)
    tests = (isinstance(item, ProofTest) and item.phases is None for item in system.maintenance)
    terms = (isinstance(x, Term | sp.Symbol) or x in (ALWAYS, NEVER) for x in system.terms)
    return system.is_static and all([*links, *groups, *tests, *terms])


def _events_below(*terms: sp.Expr) -> list[str]:
    return [name_of(term) for term in walk(*terms) if isinstance(term, sp.Symbol)]


def _initiators(system: System, names: Iterable[str]) -> set[str]:
    """The events that are restored at once, and so cannot be taken to be down."""
    laws = {name: system.law_of(name) for name in names}
    return {name for name, law in laws.items() if law is not None and law.repair is sp.oo}


def _held(structure: Structure, gate: sp.Expr, state: sp.Expr) -> Structure:
    """With a constant for the gate.

    In a phased mission an event is an Or of its failures in each phase. The earlier phases read
    only some of those, so they are all replaced.
    """
    terms = walk(gate)
    events = [term for term in terms if isinstance(term, sp.Symbol)]
    wholes = {name_of(event).rpartition(" in phase ")[0] for event in events}
    only_ors = all(term.kind is Kind.MIN for term in terms if isinstance(term, Term))
    is_one_event = only_ors and len(wholes) == 1 and "" not in wholes
    return structure.replaced(dict.fromkeys(events if is_one_event else [gate], state))


def _per_occurrence(change: Change, frequency: float) -> Change:
    """An initiator's span is the probability that it begins an outage when it occurs."""
    return change._replace(if_always=nan, span=change.loss / frequency if frequency else nan)


class InOnePass:
    def __init__(self, samples: Samples, total: float) -> None:
        self.samples, self.system, self.total = samples, samples.system, total
        self.tree = StaticTree(self.system.structure, samples)
        self.initiators = _initiators(self.system, self.tree.names)

    def applies(self) -> bool:
        samples, tree = self.samples, self.tree
        if not (tree.is_solved and all(np.isfinite(samples.curves(x)).all() for x in tree.names)):
            return False
        if samples.is_frequency and not self._only_failures_begin_outages():
            return False
        return abs(float(self._measure) - self.total) <= _AGREEMENT * self.total + self._noise

    def _only_failures_begin_outages(self) -> bool:
        """And no failure ends one. Otherwise the frequency is not the growth of a probability."""
        system = self.system
        if not system.has_negation:
            return True
        terms = walk(*written_out(system.structure).roots)
        negations = [x for x in terms if getattr(x, "kind", None) in (Kind.NOT, Kind.XOR)]
        negated = _events_below(*negations, *system.structure.dependencies)
        components = (system.components[name] for name in negated)
        if all(x.law is not None and x.law._timeless and not x.is_restored for x in components):
            return True
        return self.initiators.isdisjoint(negated) and not self.tree.can_fail_without(
            self.initiators
        )

    @cached_property
    def _measure(self) -> Decimal:
        return self.tree.measure()

    @cached_property
    def _noise(self) -> float:
        """What is left of a difference that is 0."""
        return 1e-130 * self.total + 1e-50 * self.samples.highest_frequency

    def _change(
        self, probability: float, never: Decimal, always: Decimal, while_down: Decimal
    ) -> Change:
        exact = (never, always, self._measure - never, always - never, while_down)
        return Change(probability, *(0.0 if abs(x) < self._noise else x for x in map(float, exact)))

    def of_events(self) -> dict[str, Change]:
        found = {}
        with localcontext(LONG):
            for name, (slope, loss, beside) in self.tree.sums().items():
                down, _, flow = self.samples.curves(name) @ self.samples.weights
                never = self._measure - loss
                change = self._change(float(down), never, never + slope, loss + beside)
                if name in self.initiators and self.samples.is_frequency:
                    change = _per_occurrence(change, float(flow))
                found[name] = change
        return found

    def of_gate(self, gate: sp.Expr) -> Change:
        structure, samples = self.system.structure, self.samples

        def measure(changed: Structure) -> Decimal:
            return StaticTree(changed, samples).measure()

        own = StaticTree(replace(structure, top=gate), samples)
        probability = float(own.measure(of_probability=True))
        never, always, both = measure(_held(structure, gate, NEVER)), Decimal(nan), Decimal(nan)
        if not (samples.is_frequency and _initiators(self.system, _events_below(gate))):
            always = measure(_held(structure, gate, ALWAYS))
        if not samples.is_frequency:
            both = measure(replace(structure, top=And(structure.top, gate)))
        with localcontext(LONG):
            return self._change(probability, never, always, both)


class BySolving:
    def __init__(self, measures: Measures, measure: Measure, time: float) -> None:
        self.system, self.bind = measures.system, measures.bind
        self.measure, self.times = measure, np.array([time])
        self.total = float(measures.value(measure, self.times)[0])

    def _solved(self, system: System) -> float:
        return float(Measures(system, self.bind).value(self.measure, self.times)[0])

    def _if_always(self, structure: Structure, among: set[str] | None = None) -> float:
        """A part that is always down may have no meaning, as under a restriction."""
        try:
            return self._solved(self.system.with_structure(structure, among))
        except RelalgebraError:
            return nan

    def _difference(self, one: float, other: float) -> float:
        return 0.0 if abs(one - other) <= _SAME_SOLUTION * abs(one) else one - other

    def _change(self, probability: float, never: float, always: float, both: float) -> Change:
        loss, span = self._difference(self.total, never), self._difference(always, never)
        return Change(probability, never, always, loss, span, both)

    def of_events(self) -> dict[str, Change]:
        watched = Watched(self.system)
        names = list(dict.fromkeys(without_mode(name)[0] for name in watched.names))
        self.system.require_laws(watched.names)
        found: dict[str, Change] = {}
        with Progress("importance") as progress:
            for name in names:
                progress.show(f"{len(found):,} of {len(names):,} events")
                found[name] = self._of_event(watched, name, {*names} - {name})
        return found

    def _of_event(self, watched: Watched, name: str, others: set[str]) -> Change:
        system, structure = self.system, self.system.structure
        never, always = self._solved(system.only(others)), nan
        restricted = (x for item in written_out(structure).restrictions for x in item.inputs)
        is_restricted = name in _events_below(*restricted)
        if not (is_restricted or _initiators(system, [name])):
            event = next((x for x in system.terms if x.is_Symbol and name_of(x) == name), None)
            held_down = Fdep(ALWAYS, Event(name) if event is None else event)
            dependencies = (*structure.dependencies, held_down)
            always = self._if_always(replace(structure, dependencies=dependencies), others)

        def of_being_down(measure: Measure, top_is_down: bool | None = None) -> float:
            root = watched.modules_where({name: True}, top_is_down).root
            curves = PartCurves(system, self.bind, root)
            return float(outage_numbers.value(curves, measure, self.times)[0])

        measure = self.measure
        if measure.curve is Curve.DOWN and not measure.to_first_outage:
            return self._change(of_being_down(measure), never, always, of_being_down(measure, True))
        change = self._change(of_being_down(MEASURES["unavailability"]), never, always, nan)
        if measure.curve is Curve.FLOW and _initiators(system, [name]):
            return _per_occurrence(change, of_being_down(measure))
        return change

    def of_gate(self, gate: sp.Expr) -> Change:
        system, structure = self.system, self.system.structure
        never, always = self._solved(system.with_structure(_held(structure, gate, NEVER))), nan
        if not _initiators(system, _events_below(gate)):
            always = self._if_always(_held(structure, gate, ALWAYS))
        return self._change(nan, never, always, nan)
