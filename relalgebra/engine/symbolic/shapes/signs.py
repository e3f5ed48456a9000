"""Writing a positive quantity with positive factors: 1 - c, and never a minus over a minus."""

from __future__ import annotations

from random import Random

import sympy as sp

_POINTS = 8


def with_positive_factors(expr: sp.Expr) -> sp.Expr:
    """A small formula, with those sums turned around whose minus then meets another."""
    if expr.is_Mul or expr.is_Pow:
        expr = _turned(expr)
    if expr.is_Atom or not isinstance(expr, sp.Expr) or expr.is_number:
        return expr
    if expr.is_Add:  # the minus of a term is no blemish
        signed = ((-1, -x) if x.could_extract_minus_sign() else (1, x) for x in expr.args)
        return sp.Add(*(sign * with_positive_factors(term) for sign, term in signed))
    args = tuple(map(with_positive_factors, expr.args))
    return expr if args == expr.args else expr.func(*args)


def _turned(product: sp.Expr) -> sp.Expr:
    number, factors = product.as_coeff_mul()
    powers = dict(factor.as_base_exp() for factor in factors if _is_odd_power_of_sum(factor))
    plain = [base for base in powers if all(x.could_extract_minus_sign() for x in base.args)]
    negative = [base for base in powers if base in plain or _is_negative(base)]
    sides = {powers[base] > 0 for base in negative}
    is_positive = (number < 0) == (len(negative) % 2 == 1)
    chosen = negative if is_positive and (number < 0 or len(sides) == 2) else plain
    kept = (x for x in factors if x.as_base_exp()[0] not in chosen)
    turned = (sp.Add(*(_turned(-x) for x in base.args)) ** powers[base] for base in chosen)
    return sp.Mul(number * (-1) ** len(chosen), *kept, *turned) if chosen else product


def _is_odd_power_of_sum(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    return bool(base.is_Add and exponent.is_Integer and exponent % 2)


def _is_negative(expr: sp.Expr) -> bool:
    """At a few points, where counts are large and all else is a share. This only picks a shape."""
    if not any(node.is_Number and node < 0 for node in sp.preorder_traversal(expr)):
        return False
    rng, symbols = Random(0), sorted(expr.free_symbols, key=str)
    for _ in range(_POINTS):
        point = {x: rng.randrange(5, 50) if x.is_integer else rng.random() ** 3 for x in symbols}
        if not expr.xreplace({x: sp.S(value) for x, value in point.items()}).is_negative:
            return False
    return True
