"""The order of the terms of a sum.

Slow decays come before fast ones, and low orders before high ones, as in a rare-event formula. A
polynomial that has one degree in two symbols runs by falling powers of the first of them.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.symbols import t

Powers = Counter[sp.Symbol]

_LEVELS, _MOST_TERMS = 2, 40  # of brackets that are looked into; deeper ones are shared widely
_MOST_PAIRED = 8  # symbols
_NUMBERED = re.compile(r"[a-zT](_[0-9]+)+")
_PROBABILITY = re.compile(r"q(\d*|_.*)", re.DOTALL)  # as small as a rate times the time


def ordered(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The terms as one would write them."""
    powers = {term: _powers(term, _LEVELS) for term in terms}
    leading = _leading_symbol(list(powers.values()))

    def place(term: sp.Expr) -> tuple[Any, ...]:
        factors, own = sp.Mul.make_args(term), powers[term]
        ranges = sum(isinstance(x, sp.Integral | sp.Sum | sp.Product) for x in factors)
        falling = -own[leading] if leading is not None else 0
        kind = not term.is_Rational, ranges, _decay(factors), _unknowns(factors)
        return *kind, _order(own), falling, _degrees(own)

    return sorted(terms, key=place)


def _decay(factors: Iterable[sp.Expr]) -> sp.Expr | int:
    """The sum of the rates in the exponents, with 1 for each symbol."""
    exponents = (factor.exp for factor in factors if isinstance(factor, sp.exp))
    firsts = (sp.Mul.make_args(term)[0] for x in exponents for term in sp.Add.make_args(x))
    return sum(abs(number) if number.is_Number else 1 for number in firsts)


def _unknowns(factors: Iterable[sp.Expr]) -> list[Any]:
    """The indices of the numbered functions, such as the p_3 of a chain's equations."""
    bases = (factor.base if factor.is_Pow else factor for factor in factors)
    return sorted(natural_key(base.name[2:]) for base in bases if is_numbered(base))


def is_numbered(factor: object) -> bool:
    return isinstance(factor, AppliedUndef) and bool(_NUMBERED.fullmatch(factor.name))


def _powers(term: sp.Expr, levels: int) -> Powers:
    """The powers of the symbols above the fraction bar. A bracket counts as its lowest term."""
    powers = Powers()
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if not exponent.is_Integer or exponent.p < 0:
            continue
        if base.is_Symbol:
            powers[base] += exponent.p
        elif base.is_Add and levels and len(base.args) <= _MOST_TERMS:
            inner = (_powers(part, levels - 1) for part in base.args)
            lowest = min(inner, key=lambda each: (_order(each), _degrees(each)))
            powers.update({symbol: power * exponent.p for symbol, power in lowest.items()})
    return powers


def _order(powers: Powers) -> int:
    """How many failures a term stands for, if the time or probabilities tell."""
    return sum(power for x, power in powers.items() if x == t or _PROBABILITY.fullmatch(x.name))


def _degrees(powers: Powers) -> tuple[int, list[Any]]:
    by_name = sorted((natural_key(symbol.name), -power) for symbol, power in powers.items())
    return powers.total(), by_name


def _leading_symbol(terms: Sequence[Powers]) -> sp.Symbol | None:
    """The first of two symbols whose powers add up to the same, at least 2, in every term."""
    symbols = {symbol for powers in terms for symbol in powers} - {t}
    if len(symbols) > _MOST_PAIRED:
        return None
    for first, second in combinations(sorted(symbols, key=lambda x: natural_key(x.name)), 2):
        degrees = {powers[first] + powers[second] for powers in terms}
        if len(degrees) == 1 and degrees.pop() > 1:
            return first
    return None
