"""Any measure of a system as a formula."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary

import sympy as sp
from sympy.core.cache import clear_cache

from relalgebra._utils.locking import Turns, exclusive
from relalgebra._utils.types import Time
from relalgebra.algebra.symbols import t
from relalgebra.engine.measures import lifetime_formulas, outage_formulas
from relalgebra.engine.measures.counted.coverage import covered_vote
from relalgebra.engine.measures.counted.units import for_any_count
from relalgebra.engine.measures.table import MEASURES, Measure, Operation
from relalgebra.engine.measures.times import checked_time
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.stand_ins import with_poisson_sums, with_standby_laws
from relalgebra.engine.symbolic.expressions import too_large
from relalgebra.engine.symbolic.shapes.by_phase import area_by_phase, boundaries, by_phase

_BUILDERS: WeakValueDictionary[sp.Expr, Turns] = WeakValueDictionary()


def formula(system: System, name: str, time: Time = t) -> sp.Expr:
    """A measure of the table, at `time` if it depends on time."""
    measure, when = MEASURES[name], checked_time(time)
    if system.groups and (found := covered_vote(system, measure, when, formula)) is not None:
        return found
    system.require_counts()
    system = system.for_measure(measure.to_first_outage)
    with building(system):
        if times := boundaries(system.laws.values()):
            return _in_phases(system, measure, when, times)
        system = with_standby_laws(system)
        return with_poisson_sums(for_any_count(system, measure, when, _solved), system)


def _solved(system: System, measure: Measure, time: sp.Expr) -> sp.Expr:
    formulas = lifetime_formulas if measure.to_first_outage else outage_formulas
    return formulas.formula(system, measure, time)


def _in_phases(system: System, measure: Measure, when: sp.Expr, times: list[sp.Expr]) -> sp.Expr:
    if measure.operation in (Operation.VALUE, Operation.OVER_UP) and not when.is_number:
        return by_phase(_solved(system, measure, t), times, when)
    whole = _solved(system, measure, when)
    if measure.operation is Operation.AREA and whole.has(sp.Integral):
        return area_by_phase(_solved(system, measure.base, t), times)
    return whole


@contextmanager
def building(system: System) -> Iterator[None]:
    """What the making of any formula needs around it.

    SymPy would compare a formula with an equal one in its cache as a tree. So the cache starts
    empty, and threads with the same top take turns.
    """
    with exclusive():
        turns = _BUILDERS.setdefault(system.structure.top, Turns())
    try:
        with turns:
            clear_cache()
            yield
    except RecursionError:
        raise too_large("this formula nests too deeply for SymPy") from None
