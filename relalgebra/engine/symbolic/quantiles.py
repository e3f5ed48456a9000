"""Solving F(t) = p for t, where that has a closed form.

Idea: while only one operand of the formula depends on time, its operation is undone on the other
side. What is left may be a polynomial in one quantity, such as e^(-λt), or a cold spare's
(a + bt) e^(-ct), which Lambert's W solves.

Invariant: `side` equals `target`, and is monotone in time; this picks each root.

Cost: linear in the depth of the formula, and the roots of one polynomial.
"""

from __future__ import annotations

from functools import reduce
from math import inf

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.expressions import (
    common_factors,
    depending_on,
    linear_terms,
    nodes_of,
    substituted,
)
from relalgebra.engine.symbolic.sizes import size

_MAX_SIZE = 2_000  # operations of what is read as a polynomial
_MAX_DEGREE = 40
_INVERSES = {sp.exp: sp.log, sp.log: sp.exp, sp.erf: sp.erfinv}

Equation = tuple[sp.Expr, sp.Expr]  # the side that depends on time, and its target


class NoClosedForm(Exception):
    """The equation is of no kind that is solved here."""


def time_at(failed: sp.Expr, p: sp.Expr) -> sp.Expr:
    """The time at which this formula in `ra.t` is p, for a p between its limits."""
    side, target = failed, p
    while side != t:
        moving = depending_on(nodes_of(side), t)
        operands = [arg for arg in side.args if arg in moving]
        if len(operands) == 1:
            side, target = operands[0], _undone(side, operands[0], target)
        else:
            side, target = _of_several(side, target, moving)
    return target


def _undone(side: sp.Expr, operand: sp.Expr, target: sp.Expr) -> sp.Expr:
    others = [arg for arg in side.args if arg != operand]
    if side.is_Add:
        return target - sp.Add(*others)
    if side.is_Mul:
        return target / sp.Mul(*others)
    if side.is_Pow and operand == side.base:  # a probability or an age, and so not negative
        return target ** (1 / side.exp)
    if side.is_Pow:
        return sp.log(target) / sp.log(side.base)
    if isinstance(side, sp.erfc):
        return sp.erfinv(1 - target)  # SymPy cannot evaluate its erfcinv
    for function, inverse in _INVERSES.items():
        if isinstance(side, function):
            return inverse(target)
    raise NoClosedForm


def _of_several(side: sp.Expr, target: sp.Expr, moving: set[sp.Basic]) -> Equation:
    """One step, for an operation with several operands that depend on time."""
    if size(side) > _MAX_SIZE:
        raise NoClosedForm
    constant, varying = side.as_independent(t, as_Add=side.is_Add)
    if (side.is_Add and constant != 0) or (side.is_Mul and constant != 1):
        return varying, target - constant if side.is_Add else target / constant
    if side.is_Add and (joined := _as_one_power(side)) is not None:
        return joined, target
    x = sp.Dummy(positive=True)
    quantity, rule = _quantity(side, moving, x)
    reduced = substituted(side, rule)
    if reduced.has(t):
        if _degree(reduced, x) > 1:
            raise NoClosedForm
        return t, _lambert(reduced, x, quantity, target)
    if sum(arg.has(x) for arg in reduced.args) < 2 and reduced != x:  # exponentials have joined
        return substituted(reduced, {x: quantity}), target
    return quantity, _root(reduced, x, target)


def _as_one_power(side: sp.Expr) -> sp.Expr | None:
    """A sum such as (t/a)^β + (t/b)^β, as a constant times a power of t."""
    terms = (sp.expand_power_base(term, force=True) for term in side.args)
    constants, powers = zip(*(x.as_independent(t, as_Add=False) for x in terms), strict=True)
    return sp.Add(*constants) * powers[0] if len(set(powers)) == 1 else None


def _quantity(
    side: sp.Expr, moving: set[sp.Basic], x: sp.Symbol
) -> tuple[sp.Expr, dict[sp.Basic, sp.Expr]]:
    """The one function of time that the side is made of, and how to write its powers in x."""
    functions = [node for node in moving if isinstance(node, sp.Function)]
    outermost = [f for f in functions if not any(f != g and g.has(f) for g in functions)]
    if len(outermost) == 1 and not isinstance(outermost[0], sp.erf):
        scale = 2 if isinstance(outermost[0], sp.erfc) else 1  # so that x runs from 0 to 1
        return outermost[0] / scale, {outermost[0]: scale * x}
    if not outermost or not all(isinstance(f, sp.exp) for f in outermost):
        raise NoClosedForm
    exposures = {f: linear_terms(-f.exp) for f in outermost}
    first = exposures[outermost[0]]
    kind = next(iter(first))
    ratios = {f: terms.get(kind, 0) / first[kind] for f, terms in exposures.items()}
    for f, terms in exposures.items():
        if ratios[f] <= 0 or terms != {own: n * ratios[f] for own, n in first.items()}:
            raise NoClosedForm
    unit = reduce(sp.Rational.gcd, ratios.values())
    exposure = common_factors({own: n * unit for own, n in first.items()})
    return sp.exp(sp.Mul(-1, *exposure)), {f: x ** (n / unit) for f, n in ratios.items()}


def _degree(expr: sp.Expr, x: sp.Symbol) -> float:
    """At most, and with nothing multiplied out; inf if it is no polynomial."""
    degrees: dict[sp.Basic, float] = {x: 1}
    for node in nodes_of(expr):
        below = [degrees[arg] for arg in node.args if arg in degrees]
        if not below:
            continue
        if node.is_Add or node.is_Mul:
            degrees[node] = max(below) if node.is_Add else sum(below)
        elif node.is_Pow and node.exp.is_Integer and 0 < node.exp <= _MAX_DEGREE:
            degrees[node] = below[0] * int(node.exp)
        else:
            degrees[node] = inf
    return degrees.get(expr, 0)


def _root(side: sp.Expr, x: sp.Symbol, target: sp.Expr) -> sp.Expr:
    """The x between 0 and 1 at which a polynomial that is monotone there has this value."""
    if _degree(side, x) > _MAX_DEGREE:
        raise NoClosedForm
    poly = sp.Poly(side, x)
    low, rise = poly.eval(0), poly.eval(1) - poly.eval(0)
    level = (target - low) / rise
    unit = sp.Poly(sp.cancel((side - low) / rise), x)  # rises from 0 to 1
    if unit.length() == 1:
        return level ** sp.Rational(1, unit.degree())
    if unit.as_expr() == sp.expand(1 - (1 - x) ** unit.degree()):
        return 1 - (1 - level) ** sp.Rational(1, unit.degree())
    if unit.degree() == 2:
        a, b, _ = unit.all_coeffs()
        return 2 * level / (b + sp.sqrt(b**2 + 4 * a * level))
    if level.is_Rational and all(number.is_Rational for number in unit.coeffs()):
        roots = (unit - level).real_roots()
        root = next(root for root in roots if 0 <= root.evalf(30) <= 1)
        if not root.has(sp.CRootOf) or unit.degree() > 3:
            return root
    if unit.as_expr() == 3 * x**2 - 2 * x**3:
        return sp.S.Half - sp.sin(sp.asin(1 - 2 * level) / 3)
    raise NoClosedForm


def _lambert(side: sp.Expr, x: sp.Symbol, decay: sp.Expr, target: sp.Expr) -> sp.Expr:
    """The time at which (a + bt) e^(-ct), with x for the exponential, falls to the target."""
    line = sp.cancel(side / x)
    if not isinstance(decay, sp.exp) or line.has(x) or not line.is_polynomial(t):
        raise NoClosedForm
    rate = sp.cancel(-decay.exp / t)
    if rate.has(t) or sp.degree(line, t) != 1:
        raise NoClosedForm
    slope, start = sp.Poly(line, t).all_coeffs()
    shift = sp.factor(rate * start / slope)
    branch = sp.LambertW(-shift * sp.exp(-shift) * target / start, -1)
    return -(shift + branch) / rate
