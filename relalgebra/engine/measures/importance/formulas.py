"""The importance measures of one event as formulas.

Under static gates the top's probability is linear in the event's, so the Birnbaum importance is a
derivative: a product of one factor for each module on the way up. Otherwise the conditional
probabilities come from the probability that both the top and the event have failed.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from relalgebra._utils.types import Key, Time
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import copied_events
from relalgebra.algebra.symbols import name_of, t
from relalgebra.distributions.assignment import event_finder
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Schedule
from relalgebra.engine.cutsets.minimal_sets import is_static
from relalgebra.engine.measures import periods
from relalgebra.engine.measures.formulas import building, formula
from relalgebra.engine.measures.lifetime_formulas import forms_of
from relalgebra.engine.measures.outage_formulas import StateFormulas
from relalgebra.engine.measures.outage_numbers import require_limit
from relalgebra.engine.measures.table import Curve, value_of
from relalgebra.engine.measures.times import at_time, checked_time
from relalgebra.engine.modular.modules import Modules
from relalgebra.engine.modular.parts import schedules_below
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.watched import Watched
from relalgebra.engine.symbolic.chains.clusters import formulas_of
from relalgebra.engine.symbolic.expressions import defined_at_zero, derivative, substituted
from relalgebra.engine.symbolic.generic import named_function
from relalgebra.engine.symbolic.shapes import quotient, shortened
from relalgebra.engine.symbolic.sizes import shortest
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import Fixed


class Effect(NamedTuple):
    probability: sp.Expr  # of the event
    if_working: sp.Expr
    if_failed: sp.Expr
    difference: sp.Expr


def importance(system: System, event: Key, measure: str = "birnbaum", time: Time = t) -> sp.Expr:
    """See `Model.importance`."""
    when = checked_time(time)
    with building(system):
        effects = _Effects(system, steady=when is sp.oo and system.repairable)
        if effects.steady:
            require_limit(system.modules.root)
        curve = measure_of(effects.of(name_of(event)), effects.total, measure)
    if effects.steady:
        return curve
    return periods.at(curve, effects.schedules, when) if effects.schedules else at_time(curve, when)


def measure_of(effect: Effect, total: sp.Expr, measure: str) -> sp.Expr:
    """`total` is the probability of the top."""
    q, if_working, if_failed, difference = effect
    fractions = {
        "probability": (q, 1),
        "birnbaum": (difference, 1),
        "criticality": (q * difference, total),
        "fussell_vesely": (q * difference, total),
        "risk_achievement_worth": (if_failed, total),
        "risk_reduction_worth": (total, if_working),
        "diagnosis": (q * if_failed, total),
    }
    if not isinstance(measure, str) or measure not in fractions:
        raise ModelError(
            f"the importance measure must be one of {', '.join(fractions)}, not {measure!r}"
            f"{did_you_mean(str(measure), fractions)}"
        )
    top, bottom = fractions[measure]
    if bottom == 0:
        return sp.nan if top == 0 else sp.oo
    return top if bottom == 1 else quotient(top, bottom)


class _Effects:
    """Formulas in `ra.t` and the hands of the `schedules`; if `steady`, in the long run."""

    def __init__(self, system: System, steady: bool) -> None:
        self.system, self.steady = system, steady
        self.schedules: list[Schedule] = []
        self.total = self._curve(system, Curve.DOWN)

    def _curve(self, system: System, curve: Curve) -> sp.Expr:
        if not self.system.repairable:
            return formula(system, value_of(curve, to_first_outage=True).name)
        return self._down(system.modules, system, curve)

    def _down(self, modules: Modules, system: System, curve: Curve = Curve.DOWN) -> sp.Expr:
        if not self.system.repairable:
            return forms_of(system, True).probabilities(modules.root, t)[0]
        self.schedules += [x for x in schedules_below(modules.root) if x not in self.schedules]
        return StateFormulas(system, modules.root, self.steady).curve(curve)

    def of(self, name: str) -> Effect:
        system = self.system
        depths = {depth for own, depth in copied_events(system.structure.top) if own == name}
        if depths and 0 not in depths:
            raise ModelError(f"{name} appears only as copies; name one of them, such as {name}_1")
        may_couple = system.loads or system.drivers or system.maintenance
        is_plain = is_static(system.structure) and not may_couple
        if is_plain and event_finder(system.terms)(name):
            return self._under_static_gates(name)
        watched = Watched(system)
        if name not in watched.names:
            raise ModelError(f"the model has no event {name!r}{did_you_mean(name, watched.names)}")
        graph = watched.graph
        dynamic = [n for n, op in enumerate(graph.ops) if graph.inputs[n] and op not in g.STATIC]
        if name in watched.coupled or watched.events[name] in g.below(graph.inputs, dynamic):
            return self._conditional(watched, name)
        return self._under_static_gates(name)

    def _conditional(self, watched: Watched, name: str) -> Effect:
        """From the probability that both the top and the event are down."""
        q = self._down(watched.modules_where({name: True}), self.system)
        both = self._down(watched.modules_where({name: True}, True), self.system)
        if_failed = self._imposed(watched, name, g.ALWAYS) if q == 0 else quotient(both, q)
        if q == 1:
            if_working = self._imposed(watched, name, g.NEVER)
        else:
            if_working = quotient(shortened(self.total - both), shortened(1 - q))
        return Effect(q, if_working, if_failed, shortened(if_failed - if_working))

    def _imposed(self, watched: Watched, name: str, time: int) -> sp.Expr:
        """A condition that cannot hold is imposed instead: failed at 0, or never."""
        if name in watched.coupled:
            return sp.nan
        graph = watched.graph.copy()
        graph.alias(watched.events[name], time)
        return self._down(watched.modules(graph, watched.top), self.system)

    def _under_static_gates(self, name: str) -> Effect:
        system, q = self.system, sp.Dummy("q", positive=True)
        changed = system.with_laws({**system.laws, name: Fixed(q)}, final=[name])
        failed, working = self._curve(changed, Curve.DOWN), self._curve(changed, Curve.UP)
        if_working, if_failed = (
            shortened(shortest(substituted(failed, {q: x}), 1 - substituted(working, {q: x})))
            for x in (sp.S.Zero, sp.S.One)
        )
        slopes = derivative(failed, q), -derivative(working, q)
        difference = shortest(*(substituted(slope, {q: sp.S.Zero}) for slope in slopes))
        return Effect(self._alone(name), if_working, if_failed, shortened(difference))

    def _alone(self, name: str) -> sp.Expr:
        event = self.system.components[name]
        if event.is_restored:
            self.schedules += [x for x in event.schedules if x not in self.schedules]
            return formulas_of(self.system.solver, Cluster.alone(name, event), self.steady).down
        down = defined_at_zero(event.law.cdf(t)) if event.law else named_function(f"F_{name}")(t)
        return at_time(down, sp.oo) if self.steady else down
