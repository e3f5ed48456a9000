"""Users' numbers as exact SymPy numbers."""

import math
from decimal import Decimal
from numbers import Rational, Real
from typing import Any

import sympy as sp

from relalgebra.errors import ModelError


def exact(value: Any, what: str, *, infinite: bool = False) -> sp.Expr:
    """`value` as an expression in which each float is the decimal that was typed.

    >>> exact(1e-5, "a rate")
    1/100000
    """
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, sp.Expr) and not value.is_Number:
        if value.has(sp.nan, sp.oo, -sp.oo, sp.zoo, sp.I):
            raise ModelError(f"{what} must be real and finite, not {value}")
        return value.xreplace({part: exact(part, what) for part in value.atoms(sp.Float)})
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | sp.Number):
        raise ModelError(f"{what} must be a number or a SymPy expression, not {value!r}")
    if isinstance(value, Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        if infinite and float(value) == math.inf:
            return sp.S.Infinity
        raise ModelError(f"{what} must be finite, not {value}")
    decimal = value if isinstance(value, Decimal) else Decimal(repr(float(value)))
    return sp.Rational(*decimal.as_integer_ratio())
