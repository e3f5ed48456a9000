"""The time of a formula: checking one that a user gives, and putting it in."""

from __future__ import annotations

import sympy as sp

from relalgebra._utils.types import Time
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Named, t
from relalgebra.algebra.terms import Term
from relalgebra.engine.symbolic.exponentials import expanded
from relalgebra.engine.symbolic.expressions import nodes_of, substituted
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import ModelError

_LIMIT_UP_TO = 300  # operations


def checked_time(time: Time) -> sp.Expr:
    if time is t or (isinstance(time, float | sp.Expr) and time == sp.oo):
        return sp.S(time)
    try:
        when = exact(time, "the time of a formula")
    except ModelError as error:
        raise ModelError(f"{error}; model.numeric() takes arrays of times") from None
    if when.atoms(Named, Term):
        raise ModelError(f"the time of a formula cannot be an event or a gate, as {when} is")
    if when.is_negative or when.is_extended_real is False:
        raise ModelError(f"a time must be 0 or more, not {time}")
    return when


def at_time(expr: sp.Expr, time: sp.Expr) -> sp.Expr:
    """A formula in `ra.t` at a checked time; at 0 and at oo, its limit."""
    if time is t:
        return expr
    nodes = nodes_of(expr)
    names = {symbol.name for symbol in time.free_symbols}
    ranges = (node for node in nodes if isinstance(node, sp.Integral | sp.Sum | sp.Product))
    bound = {x for node in ranges for x in node.variables if x.name in names}
    names |= {node.name for node in nodes if node.is_Symbol}
    rule = {x: _renamed(x, names) for x in sorted(bound, key=str)}
    value = substituted(expr, rule | {t: time})
    if time not in (0, sp.oo) or _has_value(value):
        return value
    if size(expr) <= _LIMIT_UP_TO and _has_value(value := _limit(expr, time)):
        return value
    raise ModelError(
        f"the limit of this formula at time {time} depends on its parameters, or was not found; "
        "put in numbers with subs, or use model.numeric()"
    )


def _renamed(symbol: sp.Symbol, taken: set[str]) -> sp.Symbol:
    name = next(f"{symbol}{n}" for n in range(1, len(taken) + 2) if f"{symbol}{n}" not in taken)
    taken.add(name)
    return sp.Symbol(name, **symbol.assumptions0)


def _has_value(expr: sp.Expr) -> bool:
    """Infinity may be the value, a limit of an integral, or the argument of an unknown function."""
    for node in nodes_of(expr):
        if node in (sp.nan, sp.zoo) or isinstance(node, sp.Limit | sp.AccumBounds):
            return False
        if (node.is_Add or node.is_Mul) and any(arg in (sp.oo, -sp.oo) for arg in node.args):
            return False
    return True


def _limit(expr: sp.Expr, time: sp.Expr) -> sp.Expr:
    """Rates, scales and shapes are above 0, whether or not their symbols say so."""
    if expr.has(sp.Integral, sp.Sum, sp.Product):
        return sp.nan
    # SymPy would take e^(-0.0010999t) for a huge power of a slower exponential.
    terms = expanded(expr, t) if time is sp.oo else None
    if terms and all(rate.is_number and (rate > 0 or rate == power == 0) for rate, power in terms):
        return terms.get((sp.S.Zero, 0), sp.S.Zero)
    plain = expr.doit()
    unsigned = (x for x in plain.free_symbols if x.is_positive is None)
    positive = {x: sp.Dummy(positive=True) for x in unsigned}
    try:
        value = sp.limit(plain.xreplace(positive), positive[t], time)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        return sp.nan
    return value.xreplace({dummy: x for x, dummy in positive.items()})
