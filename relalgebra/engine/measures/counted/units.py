"""The formulas of like units with repair, for any number of them.

In the long run such a gate is down with a fixed probability, whatever else is. So under static
gates it stands as a `Fixed` event, and its outages count by the difference that it makes.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from relalgebra.algebra.operators import STATIC
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.measures.table import Curve, Measure, Operation, value_of
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.like_units import (
    event_names,
    has_symbolic_count,
    like_units,
    modules_among,
    with_stand_ins,
)
from relalgebra.engine.symbolic.expressions import derivative, substituted
from relalgebra.errors import ModelError
from relalgebra.laws import Fixed

Solve = Callable[[System, Measure, sp.Expr], sp.Expr]


def for_any_count(
    system: System, measure: Measure, time: sp.Expr, solve: Solve, *, rare: bool = False
) -> sp.Expr:
    """What `solve` gives, with a birth-death chain for what it would need one by one."""
    if not system.repairable or all(count.is_Integer for count in system.counts):
        return solve(system, measure, time)
    is_mean_life = measure.operation is Operation.AREA
    if is_mean_life and not rare:
        mean = _mttf(system)
        return solve(system, measure, time) if mean is None else mean
    if is_mean_life:
        frequency = _long_run(system, Curve.FLOW, solve, rare)
        return solve(system, measure, time) if frequency is None else 1 / frequency
    if time is sp.oo and not measure.to_first_outage:
        curve = Curve.DOWN if rare and measure.curve is Curve.UP else measure.curve
        if (found := _long_run(system, curve, solve, rare)) is not None:
            return found
    return solve(system, measure, time)


def _mttf(system: System) -> sp.Expr | None:
    """Of a model that is one such gate. A vote that few failures defeat is a plain chain."""
    top = system.structure.top
    structure, gates = modules_among(system, lambda gate: gate == top and has_symbolic_count(gate))
    units = like_units(top, system) if gates and structure.roots == [*gates] else None
    if units is None or units.repair is None:
        return None
    is_plain = units.fatal.is_Integer and not (units.load or is_spare_gate(top))
    return None if is_plain and len(system.laws) == 1 else units.mttf()


def _long_run(system: System, curve: Curve, solve: Solve, rare: bool) -> sp.Expr | None:
    def is_coupled(gate: sp.Expr) -> bool:
        if not has_symbolic_count(gate) or (units := like_units(gate, system)) is None:
            return False
        return bool(units.repair and (units.crew or units.load or is_spare_gate(gate)))

    structure, gates = modules_among(system, is_coupled)
    timed = (x for x in walk(*structure.roots) if isinstance(x, Term) and x.kind not in STATIC)
    ordered = {name for node in (*timed, *structure.roots[1:]) for name in event_names(node)}
    if not gates or not ordered.isdisjoint(event.name for event in gates):
        return None
    if system.has_negation and (rare or curve is Curve.FLOW):
        return None
    shares = {event: sp.Dummy(positive=True) for event in gates}
    laws = {event.name: Fixed(share) for event, share in shares.items()}
    rest = with_stand_ins(system, structure, gates, laws)

    def of_rest(own: Curve) -> sp.Expr:
        measure = value_of(own, to_first_outage=False)
        if rare and not rest.repairable:
            _require_timeless(rest)
            return solve(rest, measure, sp.S.Zero)
        return solve(rest, measure, sp.oo)

    total, rule = of_rest(curve), {}
    for event, share in shares.items():
        units = like_units(gates[event], system)
        assert units is not None
        rule[share] = units.rare_unavailability() if rare else units.unavailability()
        if curve is Curve.FLOW:
            outages = units.rare_frequency() if rare else units.failure_frequency()
            total += outages * derivative(of_rest(Curve.DOWN), share)
    return substituted(total, rule)


def _require_timeless(rest: System) -> None:
    for name in (name for name, law in rest.laws.items() if not law._timeless):
        raise ModelError(
            f"{name} is never restored, so it is not rare in the long run; give it a repair rate "
            "or a proof test"
        )
