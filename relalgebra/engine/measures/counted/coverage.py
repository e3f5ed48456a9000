"""A vote among any number of like events under imperfect coverage, as a formula.

Each of n independent units is up with p, down and covered with c·q, or else takes the system down.
So the system is up with the binomial sum over fewer than k covered failures. Up to the first outage
under repair the units are not independent; a vote of k failures is then k events that share a load.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from relalgebra.algebra.groups import Coverage
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import name_of, t
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.engine.circuit.counted import as_counted
from relalgebra.engine.measures.table import MEASURES, Curve, Measure, Operation
from relalgebra.engine.plan.system import System
from relalgebra.laws import Exponential

Formula = Callable[[System, str, sp.Expr], sp.Expr]
_VOTES = (Kind.MAX, Kind.MIN, Kind.VOTE, Kind.KOFN)
_FEWEST = 3  # members; the diagram gives a pair in a better shape
_MOST_WRITTEN_OUT = 4  # terms of a sum


class _Vote(NamedTuple):
    k: sp.Expr  # failures that fail it
    n: sp.Expr
    unit: sp.Symbol


def _lone_vote(system: System, group: Coverage) -> _Vote | None:
    """None unless the model is nothing but a vote among the group's members, which are alike."""
    if system.final or system.among is not None:  # an event or a flag has been singled out
        return None
    structure = system.at_one_time.structure
    top, count = structure.top, sp.Integer(len(group.inputs))
    if structure != Structure(top) or not isinstance(top, Term):
        return None
    if group.counted is not None:
        count = group.counted.count
        if not system._given.keys() <= {name_of(group.counted.body)}:
            return None
    else:
        laws = {system.laws.get(name_of(member)) for member in group.inputs}
        votes = [x for x in top.inputs if set(inputs_of(x)) == set(group.inputs)]
        if count < _FEWEST or len(laws) > 1 or None in laws or len(top.inputs) != count + 1:
            return None
        if group.probability == 1 or len(votes) != 1:
            return None
        (top,) = votes
    if top.kind not in _VOTES or Counter(top.inputs) != Counter(group.inputs):
        return None
    k = {Kind.MAX: count, Kind.MIN: sp.S.One}.get(top.kind) or top.counts[0]
    return _Vote(sp.expand(count - k + 1) if top.kind is Kind.KOFN else k, count, group.events[0])


def _first_outage(system: System, c: sp.Expr) -> System | None:
    counted = as_counted(system.structure, system.laws, (), system.maintenance)
    if counted is None:
        return None
    events = [term for term in walk(counted.top) if term.is_Symbol]
    laws = {event: counted.laws[name_of(event)] for event in events}
    groups = (*counted.groups, Coverage(*events, probability=c))
    return System.of(Structure(counted.top), laws, walk(counted.top), groups, counted.maintenance)


def covered_vote(
    system: System, measure: Measure, time: sp.Expr, formula: Formula
) -> sp.Expr | None:
    """None for any other model, and where the measure is no such sum."""
    group, *others = system.groups
    if others or not isinstance(group, Coverage) or (vote := _lone_vote(system, group)) is None:
        return None
    (k, n, event), c = vote, group.probability
    if system.repairable and measure.to_first_outage:
        counted = _first_outage(system, c) if group.counted else None
        return None if counted is None else formula(counted, measure.name, time)

    law = system.law_of(name_of(event))
    if measure.operation is Operation.AREA and isinstance(law, Exponential) and law.rate != 0:
        return _sum(lambda i: c**i / (n - i), k, system) / law.rate
    is_mean = measure.operation is Operation.AVERAGE and time is not sp.oo
    if system.maintenance or is_mean or not measure.takes_time or measure.name == "residual_life":
        return None
    if measure.name == "hazard" and time is sp.oo:
        return None
    unit = System(Structure(event), {} if law is None else {name_of(event): law}, [event])
    down, up, flow = ("unavailability", "availability", "failure_frequency")
    q, p = formula(unit, down, time), formula(unit, up, time)

    def works(units: sp.Expr) -> sp.Expr:
        """That fewer than k of so many have failed, each of them covered."""
        if k == n:
            return (p + c * q) ** units - ((c * q) ** n if units == n else 0)
        return _sum(lambda i: _ways(units, i) * (c * q) ** i * p ** (units - i), k, system)

    if measure.curve is not Curve.FLOW:
        return works(n) if measure.curve is Curve.UP else 1 - works(n)
    is_last = _ways(n - 1, k - 1) * (c * q) ** (k - 1) * p ** (n - k)
    frequency = sp.Mul(n, formula(unit, flow, time), (1 - c) * works(n - 1) + c * is_last)
    return frequency / works(n) if measure is MEASURES["hazard"] else frequency


def _ways(count: sp.Expr, chosen: sp.Expr) -> sp.Expr:
    if count == chosen:
        return sp.S.One
    return (
        sp.expand_func(sp.binomial(count, chosen))
        if chosen.is_Integer
        else sp.binomial(count, chosen)
    )


def _sum(term: Callable[[sp.Expr], sp.Expr], count: sp.Expr, system: System) -> sp.Expr:
    """From 0 to `count` - 1."""
    if count.is_Integer and count <= _MOST_WRITTEN_OUT:
        return sp.Add(*(term(sp.Integer(i)) for i in range(count)))
    taken = {symbol.name for symbol in (*system.parameters, t)}
    index = sp.Symbol(next(x for x in ("i", "j", "i_1", "i_2") if x not in taken), integer=True)
    return sp.Sum(term(index), (index, 0, count - 1))
