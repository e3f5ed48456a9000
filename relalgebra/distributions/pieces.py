"""A formula in the time as smooth pieces between corners, and their integrals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.integrals.manualintegrate import manualintegrate

from relalgebra.algebra.symbols import t
from relalgebra.errors import ModelError

Values = Mapping[sp.Symbol, sp.Expr]

_WITH_CORNERS = (sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.sign)
_NOT_READ = (
    sp.floor,
    sp.ceiling,
    sp.frac,
    sp.Mod,
    sp.DiracDelta,
    sp.Integral,
    sp.Sum,
    AppliedUndef,
)


class Piece(NamedTuple):
    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr


def with_cases(formula: sp.Expr) -> sp.Expr:
    """Each minimum, maximum or step in the time as a `Piecewise`."""
    for part in (part for part in sp.preorder_traversal(formula) if isinstance(part, _NOT_READ)):
        if part.has(t) or isinstance(part, AppliedUndef):
            raise ModelError(
                f"{part.func} cannot be part of a law; write it with Piecewise, Min, Max and "
                "smooth functions"
            )
    return formula.replace(lambda x: isinstance(x, _WITH_CORNERS) and x.has(t), _as_cases)


def _as_cases(function: sp.Expr) -> sp.Expr:
    first, *others = function.args
    if isinstance(function, sp.Min | sp.Max):
        for other in others:
            is_lower = first < other
            chosen = (first, other) if isinstance(function, sp.Min) else (other, first)
            first = sp.Piecewise((chosen[0], is_lower), (chosen[1], True))
        return first
    below, above = {sp.Abs: (-first, first), sp.sign: (-1, 1)}.get(function.func, (0, 1))
    return sp.Piecewise((below, first < 0), (above, True))


def corners_of(formula: sp.Expr) -> list[sp.Expr]:
    """The times at which a condition may change, in no order."""
    corners: set[sp.Expr] = set()
    for rule in (rule for rule in formula.atoms(sp.Rel) if rule.has(t)):
        gap = sp.piecewise_fold(rule.lhs - rule.rhs)
        for case in [case for case, _ in gap.args] if isinstance(gap, sp.Piecewise) else [gap]:
            try:
                corners.update(sp.solve(case, t, simplify=False, check=False))
            except (NotImplementedError, TypeError):
                cause = f"the time at which {rule} begins to hold is not found"
                raise ModelError(f"{cause}; write each condition as ra.t < time") from None
    return sorted(corners, key=sp.default_sort_key)


def pieces_of(formula: sp.Expr, corners: list[sp.Expr], values: Values) -> list[Piece]:
    """From 0 to infinity, in the order that the corners have at those `values`."""
    rules = [rule for rule in formula.atoms(sp.Rel) if rule.has(t)]
    if not rules:
        return [Piece(sp.S.Zero, sp.oo, formula)]
    places = {corner: corner.xreplace(values).evalf(30) for corner in corners}
    inner = {places[x]: x for x in corners if places[x].is_positive and places[x].is_finite}
    edges = [(sp.S.Zero, sp.S.Zero), *sorted(inner.items()), (sp.oo, sp.oo)]
    pieces: list[Piece] = []
    for (low, start), (high, end) in pairwise(edges):
        within = {**values, t: 2 * low + 1 if high == sp.oo else (low + high) / 2}
        chosen = formula.xreplace({rule: rule.xreplace(within) for rule in rules})
        if pieces and pieces[-1].formula == chosen:
            start = pieces.pop().start
        pieces.append(Piece(start, end, chosen))
    return pieces


def joined(pieces: Sequence[Piece]) -> sp.Expr:
    *inner, last = pieces
    return sp.Piecewise(*((piece.formula, t < piece.end) for piece in inner), (last.formula, True))


@lru_cache(maxsize=256)
def integrated(pieces: tuple[Piece, ...]) -> list[Piece]:
    """The integral from 0 to the time. What has no closed form stays an `Integral`."""
    past, result = sp.S.Zero, []
    running: dict[sp.Expr, sp.Expr] = {}  # a term that several pieces share is integrated once
    for start, end, formula in pieces:
        terms = sp.Add.make_args(formula)
        for term in [term for term in running if term not in terms]:
            past += running.pop(term).xreplace({t: start})
        running |= {term: _integral(term, start) for term in terms if term not in running}
        result.append(Piece(start, end, sp.Add(past, *running.values())))
    return result


def _integral(term: sp.Expr, start: sp.Expr) -> sp.Expr:
    """From `start` to the time. Symbols count as positive, and as unlike any special value."""
    age = sp.Dummy("x", positive=True)
    factor, varying = term.as_independent(t, as_Add=False)
    if not varying.has(t):
        return term * (t - start)
    symbols = (varying.free_symbols | start.free_symbols) - {t}
    positive = {x: sp.Dummy(positive=True) for x in symbols if not x.is_nonpositive}
    primitive = _primitive(varying.xreplace({**positive, t: age}), age)
    if primitive is not None:
        first = {age: start.xreplace(positive)}
        rise = sp.Add(*(_rise(part, first) for part in sp.Add.make_args(primitive)))
        if not rise.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            back = {dummy: symbol for symbol, dummy in positive.items()}
            whole = factor * rise.xreplace({**back, age: t})
            return min(whole, sp.factor_terms(whole), key=sp.count_ops)
    return factor * sp.Integral(varying.xreplace({t: age}), (age, start, t))


def _rise(term: sp.Expr, first: Values) -> sp.Expr:
    """As the logarithm of a ratio, a difference of logarithms is real."""
    factor, varying = term.as_independent(*first, as_Add=False)
    if not isinstance(varying, sp.log):
        return term - term.xreplace(first)
    (argument,) = varying.args
    return factor * sp.log(sp.factor_terms(argument) / argument.xreplace(first))


def _primitive(term: sp.Expr, age: sp.Symbol) -> sp.Expr | None:
    """By the rules of a table, since SymPy's searches for an integral may not end."""
    base, exponent = term.as_base_exp()
    if not exponent.has(age) and exponent != -1 and not (slope := base.diff(age)).has(age):
        return base ** (exponent + 1) / (slope * (exponent + 1))
    if sp.count_ops(term) > 20:
        return None
    try:
        found = manualintegrate(term, age)
    except (NotImplementedError, RecursionError, TypeError, ValueError, sp.PolynomialError):
        return None
    found = found.xreplace({rule: rule.func is sp.Ne for rule in found.atoms(sp.Ne, sp.Eq)})
    # These may jump, or be complex, where the integral does not.
    return None if found.has(sp.Integral, sp.Piecewise, sp.I, sp.tan, sp.RootSum) else found


def moment(survival: list[Piece], order: int) -> sp.Expr | None:
    """The mean of the lifetime to a power, where each piece is a polynomial or an exponential."""
    total = sp.S.Zero
    for start, end, formula in survival:
        if formula.is_polynomial(t) and (end != sp.oo or formula == 0):
            primitive = sp.Poly(order * t ** (order - 1) * formula, t).integrate().as_expr()
        elif (
            isinstance(formula, sp.exp) and not (rate := -formula.exp.diff(t)).has(t) and rate != 0
        ):
            primitive = -formula * sp.Add(
                *(sp.ff(order, k) * t ** (order - k) / rate**k for k in range(1, order + 1))
            )
        else:
            return None
        last = primitive.xreplace({t: end}) if end != sp.oo else 0
        total += last - primitive.xreplace({t: start})
    return total
