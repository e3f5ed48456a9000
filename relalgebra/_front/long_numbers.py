"""Printing a formula whose numbers have more digits than Python converts to text by default."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import sympy as sp

from relalgebra.stored import call

_BITS = 14_000  # a little under the 4,300 digits of that limit
_lock = RLock()


def printable(formula: sp.Expr) -> sp.Expr:
    """The formula, as an equal one that prints if it has a very long coefficient."""
    kind = _PRINTABLE.get(type(formula))
    if kind is None or not _has_long_number(formula):
        return formula
    twin = sp.Expr.__new__(kind, *formula.args)
    if formula.is_Rational:
        twin.p = formula.p
        if not formula.is_Integer:
            twin.q = formula.q
    else:
        twin.is_commutative = True
    twin.plain = formula
    return twin


def _has_long_number(formula: sp.Expr) -> bool:
    factors = (factor for term in sp.Add.make_args(formula) for factor in sp.Mul.make_args(term))
    return any(x.is_Rational and max(abs(x.p), x.q).bit_length() > _BITS for x in factors)


@contextmanager
def _any_length() -> Iterator[None]:
    with _lock:
        limit = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            yield
        finally:
            sys.set_int_max_str_digits(limit)


class _Printable(sp.Expr):
    """Equals `plain`, and has each printer write that without the limit."""

    plain: sp.Expr

    def __new__(cls, *args: Any, **options: Any) -> sp.Expr:
        return cls.__bases__[1](*args, **options)

    @classmethod
    def _from_args(cls, *args: Any, **options: Any) -> sp.Expr:
        plain: Any = cls.__bases__[1]
        return plain._from_args(*args, **options)

    @property
    def func(self) -> type[sp.Expr]:
        return type(self.plain)

    def __eq__(self, other: object) -> bool:
        return self.plain == (other.plain if isinstance(other, _Printable) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.plain)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return call, ("long formula", self.plain)

    def _sympystr(self, printer: Any) -> Any:
        with _any_length():
            return printer._print(self.plain)

    _latex = _pretty = _sympyrepr = _sympystr


class _Integer(_Printable, sp.Integer):
    pass


class _Rational(_Printable, sp.Rational):
    pass


class _Sum(_Printable, sp.Add):
    pass


class _Product(_Printable, sp.Mul):
    pass


_PRINTABLE = {sp.Integer: _Integer, sp.Rational: _Rational, sp.Add: _Sum, sp.Mul: _Product}
