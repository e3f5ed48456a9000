"""Numbers as their authors meant them."""

from decimal import Context

import sympy as sp

_DIGITS = 12
_NOISE = sp.Rational(1, 10**15)  # a float is off by a few parts in 10**16


def without_noise(value: sp.Expr) -> sp.Expr:
    """A short decimal in the place of a float next to it, as programs write them into files.

    >>> without_noise(sp.Rational("0.0010999999999999998"))
    11/10000
    """
    if not value.is_Rational or not 10**_DIGITS < abs(value.p) < 10**18 or value.q > 10**300:
        return value
    short = sp.Rational(str(Context(prec=_DIGITS).divide(int(value.p), int(value.q))))
    return short if abs(short - value) < _NOISE * abs(value) else value
