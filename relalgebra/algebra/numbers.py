"""Users' numbers as exact SymPy numbers."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import sympy as sp

from relalgebra.errors import ModelError

SAME_INSTANT = 2e-15  # floats that differ by less than this share are one time, as 3 * 0.1 and 0.3
_MOST_TYPED_DIGITS = 12
_MAX_DENOMINATOR = 10**6


def exact(value: Any, what: str, *, infinite: bool = False) -> sp.Expr:
    """`value` as an expression in which each float is the decimal or fraction that was typed.

    >>> exact(1e-5, "a rate"), exact(1 / 24, "a rate")
    (1/100000, 1/24)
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
    typed = value if isinstance(value, Decimal) else as_typed(float(value))
    return sp.Rational(*typed.as_integer_ratio())


def as_typed(value: float, tolerance: float = 0.0) -> Decimal | Fraction:
    """A short decimal; else a simple fraction that rounds to `value`; else the long decimal.

    The fraction may also miss `value` by the share `tolerance`. Powers of ten cost it nothing,
    so 1/24e6 is as simple as 1/24.
    """
    decimal = Decimal(repr(value))
    digits = len(bytes(decimal.as_tuple().digits).strip(b"\0"))
    if digits <= _MOST_TYPED_DIGITS:
        return decimal
    scale = Fraction(10) ** decimal.adjusted()
    mantissa = (Fraction(value) / scale).limit_denominator(_MAX_DENOMINATOR)
    # Some fraction is near any number; it counts if it says the same in fewer digits.
    if 2 * len(str(mantissa.denominator)) + 3 > digits:
        return decimal
    fraction = mantissa * scale
    return fraction if abs(float(fraction) - value) <= tolerance * abs(value) else decimal
