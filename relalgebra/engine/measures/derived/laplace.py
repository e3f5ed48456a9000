"""The Laplace transform of a measure, ∫ e^(-st) M(t) dt.

That of the reliability is the MTTF of the system in series with an event of rate s, so it comes out
as means do. The unreliability and the density follow from it. A curve with ups and downs is
transformed term by term, or from its Markov chain.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import factorial

import sympy as sp

from relalgebra.algebra.gates import Or
from relalgebra.algebra.groups import members
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Event, Named, t
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.measures.formulas import building, formula
from relalgebra.engine.measures.table import MEASURES, Curve, Measure, Operation, measure_named
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.chains.inversion import S, written
from relalgebra.engine.symbolic.chains.rewards import ChainFormulas
from relalgebra.engine.symbolic.exponentials import expanded
from relalgebra.engine.symbolic.expressions import nodes_of, substituted, unevaluated
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.shapes.by_phase import boundaries
from relalgebra.engine.symbolic.sizes import shortest, size
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Exponential

TRANSFORMED = [row.name for row in MEASURES.values() if row.operation is Operation.VALUE]
_FACTORED_UP_TO = 60  # operations


def laplace(system: System, name: str, s: sp.Expr | float) -> sp.Expr:
    """See `Model.laplace`."""
    measure = measure_named(name, TRANSFORMED, "the measure of a Laplace transform")
    point = _checked(s)
    is_lifetime = all(law._is_lifetime for law in system.laws.values()) and not system.has_negation
    is_lifetime &= measure.to_first_outage or not system.repairable
    if point == 0 and is_lifetime and measure.curve is Curve.UP:
        return formula(system, "mttf")
    # With the name of the user's symbol, so that no index or variable of integration takes that.
    rate = sp.Dummy(point.name if point.is_Symbol else "s", positive=True)
    transform = (_of_lifetime if is_lifetime else _of_curve)(system, measure, rate)
    value = substituted(transform, {rate: point})
    if not {sp.nan, sp.zoo}.isdisjoint(nodes_of(value)):
        raise ModelError(
            f"the formula of this transform has no value at s = {point}; ask with a symbol for s, "
            "and take the limit"
        )
    return value


def _checked(s: sp.Expr | float) -> sp.Expr:
    is_complex = isinstance(s, sp.Expr) and s.has(sp.I)
    point: sp.Expr = s if is_complex else exact(s, "the variable of a Laplace transform")
    if point.atoms(Named, Term) or point.has(t):
        raise ModelError(f"the variable of a Laplace transform cannot be a time, as {point} is")
    if point.is_number and sp.re(point) < 0:
        raise ModelError(f"a Laplace transform needs an s whose real part is 0 or more, not {s}")
    return point


def _of_lifetime(system: System, measure: Measure, s: sp.Symbol) -> sp.Expr:
    stop = Event(f"[stop {s.dummy_index}]")
    structure = replace(system.structure, top=Or(system.structure.top, stop))
    terms = walk(*structure.roots, *members(system.groups))
    laws = {**system._given, stop.name: Exponential(s)}
    up = formula(System(structure, laws, terms, system.groups, system.maintenance), "mttf")
    if measure.curve is Curve.UP:
        return up
    if up.has(sp.Integral) or boundaries(system.laws.values()):  # phases begin with a jump
        return _of_curve(system, measure, s)
    lost = sp.Add(*(term * s for term in sp.Add.make_args(up)))
    if measure.curve is Curve.DOWN:
        return _tidied((1 - lost) / s)
    return _tidied(_working_at_zero(system) - lost)


def _working_at_zero(system: System) -> sp.Expr:
    """Nothing is restored by then, and the formula with repair may have no closed form."""
    if _starts_new(system):
        return sp.S.One
    if system.repairable:
        whole = system.at_one_time
        laws = {name: law._replace(repair=None) for name, law in whole._given.items()}
        system = System(whole.structure, laws, whole.terms, whole.groups)
    return shortened(formula(system, "reliability", sp.S.Zero))


def _starts_new(system: System) -> bool:
    """Whether nothing has failed at 0, which SymPy cannot see in a sum over any number of units."""
    if sp.S.Zero in system.terms or system.probabilities:
        return False
    return all(law.cdf(sp.S.Zero) == 0 for law in set(system.laws.values()))


def _tidied(transform: sp.Expr) -> sp.Expr:
    if size(transform) <= _FACTORED_UP_TO and transform.is_rational_function():
        return shortest(written(transform), shortened(transform))
    return transform


def _of_curve(system: System, measure: Measure, s: sp.Symbol) -> sp.Expr:
    try:
        curve = formula(system, measure.name)
    except LimitError:
        if (transform := _of_chain(system, measure, s)) is None:
            raise
        return transform
    if (terms := expanded(curve, t)) is not None:
        parts = (c * factorial(k) / (s + rate) ** (k + 1) for (rate, k), c in terms.items())
        return _tidied(sp.Add(*parts))
    if (transform := _of_chain(system, measure, s)) is not None:
        return transform
    return unevaluated(sp.exp(-s * t) * curve, t, sp.S.Zero, sp.oo)


def _of_chain(system: System, measure: Measure, s: sp.Symbol) -> sp.Expr | None:
    """None unless the whole system is a small Markov chain without tests."""
    counts_outages = measure.curve is Curve.FLOW and not measure.to_first_outage
    if counts_outages and any(law.repair is sp.oo for law in system.laws.values()):
        return None  # the chain has no state for an outage that takes no time
    with building(system), suppress(LimitError, ModelError):
        cluster = system.whole(absorbing=measure.to_first_outage and system.repairable)
        if not cluster.schedules:
            chain = ChainFormulas(system.solver, cluster, False).exact
            is_flow = measure.curve is Curve.FLOW
            reward = chain.flow() if is_flow else chain.where(measure.curve is Curve.DOWN)
            transform = chain.dot(chain.transform(chain.initial), reward)
            return written(transform.as_expr().xreplace({S: s}))
    return None
