"""Measures where the reliability is too small for a float, from their exact formulas."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import nan
from typing import Any

import mpmath
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import t
from relalgebra.engine.measures.formulas import building, formula
from relalgebra.engine.measures.lifetime_formulas import late_hazard
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.expressions import value_of
from relalgebra.errors import RelalgebraError

_DIGITS = (40, 80, 200, 600, 2_000)
_FOREVER = 1e300


class _NoValue(Exception):
    """The formula holds an integral, or a function that is only known as floats."""


def hazards(system: System, bind: Binding, times: Array) -> list[float]:
    """The hazard at each time; nan where it cannot be found."""
    return _values(late_hazard, system, bind, times)


def residual_lives(system: System, bind: Binding, times: Array) -> list[float]:
    """The mean life left at each time; nan where it cannot be found."""
    return _values(lambda known: formula(known, "residual_life"), system, bind, times)


def _values(
    measure: Callable[[System], sp.Expr], system: System, bind: Binding, times: Array
) -> list[float]:
    rule = {symbol: exact(float(value), str(symbol)) for symbol, value in bind.values.items()}
    with suppress(RelalgebraError, _NoValue):
        with building(system):
            expr = measure(system.substituted(rule))
        context = mpmath.MPContext()  # the global one's precision is shared between threads
        return [_settled(expr, min(time, _FOREVER), context) for time in times.tolist()]
    return [nan] * len(times)


def _settled(expr: sp.Expr, time: float, context: mpmath.MPContext) -> float:
    """The value, once more digits no longer change it."""

    def atom(node: sp.Expr) -> Any:
        if node != t and not (isinstance(node, sp.Expr) and node.is_number):
            raise _NoValue
        return context.convert(time if node == t else node._to_mpmath(context.prec))

    def function(node: sp.Expr) -> Callable[..., Any]:
        if isinstance(node, sp.lowergamma):
            return lambda shape, x: context.gammainc(shape, 0, x)
        if isinstance(node, sp.uppergamma):
            return context.gammainc
        if not isinstance(node, sp.exp | sp.log | sp.erf | sp.erfc | sp.gamma):
            raise _NoValue
        return getattr(context, type(node).__name__)

    previous = None
    for context.dps in _DIGITS:
        with suppress(ZeroDivisionError):
            value = value_of(expr, atom, function)
            if previous is not None and abs(value - previous) <= 1e-14 * value:
                return float(value)
            previous = value
    return nan
