"""Operations on formulas that visit each shared sub-expression once, as SymPy's own do not."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from math import log10
from operator import add, mul
from typing import Any

import sympy as sp
from sympy.core.assumptions import StdFactKB

from relalgebra._utils.traversal import depth_first
from relalgebra.engine.symbolic.generic import density_of
from relalgebra.errors import LimitError
from relalgebra.stored import storable

_ARITHMETIC = (sp.Add, sp.Mul, sp.Pow)
_DEEP = 5
_MAX_SPANS = 10_000  # between tests, that one integral adds up
MAX_DIGITS = 100_000

Probabilities = tuple[sp.Expr, sp.Expr]  # failed, working
Slopes = dict[sp.Basic, sp.Expr]  # the derivative of each sub-expression


@storable
class FiniteSum(sp.Sum):
    """SymPy's own evaluation stops at the first tiny terms, though later ones may be large."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        ((index, first, last),) = self.limits
        if not (first.is_Integer and last.is_Integer):
            return None
        terms = (self.function.xreplace({index: sp.Integer(j)}) for j in range(first, last + 1))
        return sp.Add(*(term.doit()._evalf(prec + 20) for term in terms))._evalf(prec)

    def doit(self, **hints: Any) -> sp.Expr:
        """Term by term. SymPy's own would first sum an inner sum for any limit."""
        ((index, first, last),) = self.limits
        if not (first.is_Integer and last.is_Integer):
            return super().doit(**hints)
        terms = (self.function.xreplace({index: sp.Integer(j)}) for j in range(first, last + 1))
        return sp.Add(*(term.doit(**hints) for term in terms))


@storable
class _UnfoldedIntegral(sp.Integral):
    """SymPy's own pulls a Piecewise out of an inner integral, and so sets its variable free."""

    def __new__(cls, function: sp.Expr, *limits: Any, **assumptions: Any) -> sp.Expr:
        self = sp.Expr.__new__(cls, sp.S(function), *sp.Integral(1, *limits).limits)
        self.is_commutative = True
        return self

    @property
    def is_number(self) -> bool:
        return False  # else printing a sum would evaluate it, only to order the terms

    def _eval_evalf(self, prec: int) -> sp.Expr:
        plain = sp.Expr.__new__(sp.Integral, *self.args)
        plain.is_commutative = True
        return self if self.free_symbols else plain._evalf(prec)


class IntegralOverTests(_UnfoldedIntegral):
    """Of a curve that jumps at each test. SymPy's quadrature cannot take the `ceiling` in it."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        ((variable, start, end),) = self.limits
        counts = [x for x in self.function.atoms(sp.ceiling) if x.has(variable)]
        if self.free_symbols or not counts:
            return super()._eval_evalf(prec)
        slopes = {count: count.args[0].diff(variable) for count in counts}
        total = sp.S.Zero
        for _ in range(_MAX_SPANS):
            # Just after `start` each count is the next whole number, until the first one moves on.
            now = {count: count.args[0].subs(variable, start) for count in counts}
            values = {count: sp.floor(now[count]) + 1 for count in counts}
            stop = min(end, *(start + (values[x] - now[x]) / slopes[x] for x in counts))
            span = sp.Integral(self.function.xreplace(values), (variable, start, stop))._evalf(prec)
            total += span
            if stop == end or (end is sp.oo and abs(span) < abs(total) / 2**prec):
                return total
            start = stop
        return None


def as_term(expr: sp.Expr) -> sp.Expr:
    """An integral without symbols, fit to be a term of a sum. Anything else stays."""
    return _UnfoldedIntegral(*expr.args) if type(expr) is sp.Integral and expr.is_number else expr


def unevaluated(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral as it stands."""
    has_cases = any(isinstance(node, sp.Piecewise) for node in nodes_of(integrand))
    return (_UnfoldedIntegral if has_cases else sp.Integral)(integrand, (variable, low, high))


@storable
class log(sp.log):  # printers go by this name
    """The logarithm of an age. SymPy's own is complex infinity at 0, where this one is -oo."""

    @classmethod
    def eval(cls, age: sp.Expr) -> sp.Expr | None:
        return -sp.oo if age == 0 else sp.log(age) if age.is_number else None

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.log(self.args[0].doit(**hints))


def defined_at_zero(expr: sp.Expr) -> sp.Expr:
    """A law's formula, into which the time 0 can be put."""
    logs = (node for node in nodes_of(expr) if type(node) is sp.log and not node.is_number)
    return substituted(expr, rule) if (rule := {x: log(*x.args) for x in logs}) else expr


def too_large(reason: str) -> LimitError:
    """The refusal of a formula, with what else the user can ask for."""
    return LimitError(
        f"{reason}. model.explain() writes a formula in steps, model.rare_event() gives a short "
        "approximation (`formula --explain`, `formula --rare-event`), and model.numeric() and "
        "`relalgebra analyze` give the values"
    )


def linear_terms(expr: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The multiple of each term, with products of sums multiplied out and powers left alone."""
    if expr.is_Add:
        parts = [item for arg in expr.args for item in linear_terms(arg).items()]
    elif expr.is_Mul and any(arg.is_Add for arg in expr.args):
        parts = [(sp.S.One, sp.S.One)]
        for terms in map(linear_terms, expr.args):
            parts = [(a * b, m * n) for a, m in parts for b, n in terms.items()]
    else:
        parts = [expr.as_coeff_Mul(rational=True)[::-1]]
    total: dict[sp.Expr, sp.Rational] = {}
    for kind, amount in parts:
        total[kind] = total.get(kind, 0) + amount
    return {kind: amount for kind, amount in total.items() if amount}


def common_factors(terms: Mapping[sp.Expr, sp.Rational]) -> list[sp.Expr]:
    """The sum of these multiples, as the factors that all terms share and the sum of the rest."""
    if len(terms) < 2:
        return [*terms.values(), *terms] or [sp.S.Zero]
    factors = [sp.Mul.make_args(kind) for kind in terms]
    shared = set(factors[0]).intersection(*factors[1:])
    amounts = set(map(abs, terms.values()))
    number = amounts.pop() if len(amounts) == 1 else sp.S.One
    rests = zip(terms.values(), factors, strict=True)
    rest = sp.Add(*(sp.Mul(n / number, *(x for x in own if x not in shared)) for n, own in rests))
    return [number, *shared, rest]


def sum_with_common_factors(terms: Sequence[sp.Expr]) -> sp.Expr:
    """The sum, with the factors that all of its terms hold in front."""
    factors = [sp.Mul.make_args(term) for term in terms]
    shared = set(factors[0]).intersection(*factors[1:])
    rests = (sp.Mul(*(factor for factor in own if factor not in shared)) for own in factors)
    return sp.Mul(*shared, sp.Add(*rests))


def exponential(terms: Mapping[sp.Expr, sp.Rational]) -> sp.Expr:
    """e to the minus the sum of these multiples."""
    return sp.exp(sp.Mul(-1, *common_factors(terms)))


def product(*factors: sp.Expr) -> sp.Expr:
    """The product, with its exponentials joined into one."""
    if any(factor is sp.S.Zero for factor in factors):
        return sp.S.Zero
    flat = [arg for factor in factors for arg in sp.Mul.make_args(factor)]
    exponents = [factor.exp for factor in flat if isinstance(factor, sp.exp)]
    if len(exponents) < 2:
        return sp.Mul(*flat)
    others = (factor for factor in flat if not isinstance(factor, sp.exp))
    return sp.Mul(exponential(linear_terms(-sp.Add(*exponents))), *others)


def nodes_of(expr: sp.Basic) -> list[sp.Basic]:
    """Every distinct sub-expression, arguments first."""
    return depth_first([expr], lambda node: node.args)


def depending_on(nodes: list[sp.Basic], symbol: sp.Symbol) -> set[sp.Basic]:
    found = {symbol}
    for node in nodes:
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def power(probability: sp.Expr, count: sp.Expr | int) -> sp.Expr:
    """A probability to a whole power, even if SymPy does not know that it is whole."""
    if count == 1:
        return probability
    factors = []
    for factor in sp.Mul.make_args(probability):
        digits = log10(max(abs(factor.p), factor.q)) if factor.is_Rational else 0
        if sp.S(count).is_Integer and digits * int(count) > MAX_DIGITS:
            raise LimitError(
                f"this exact number has more than {MAX_DIGITS:,} digits; keep the probability "
                "a symbol, or use model.numeric()"
            )
        base = factor.as_base_exp()[0]
        for term in base.args if base.is_Add else ():
            _declare_finite(term)
        if isinstance(factor, sp.exp) and factor.exp.is_Add:
            factors.append(exponential(linear_terms(-factor.exp * count)))
        else:
            factors.append(sp.exp(factor.exp * count) if base is sp.E else factor**count)
    return sp.Mul(*factors)


def _declare_finite(term: sp.Expr) -> None:
    """Pow asks whether the terms of its base are infinite, and takes a deep one as a tree."""
    layer = {term}
    for _ in range(_DEEP):
        layer = {arg for node in layer for arg in node.args}
    if layer and term._assumptions.get("finite") is None:
        known = {fact: holds for fact, holds in term._assumptions.items() if holds is not None}
        term._assumptions = StdFactKB(known | {"finite": True})


def substituted(expr: sp.Expr, rule: Mapping[sp.Basic, sp.Basic]) -> sp.Expr:
    """Like `xreplace`. An integral over an empty range is 0, and log(0) is -oo."""
    new = dict(rule)
    for node in depth_first([expr], lambda node: () if node in rule else node.args):
        if node in new or not any(arg in new for arg in node.args):
            continue
        args = [new.get(arg, arg) for arg in node.args]
        if isinstance(node, sp.Integral) and args[-1][1] == args[-1][2]:
            new[node] = sp.S.Zero
        elif node.is_Pow and args[1].is_Integer:
            new[node] = power(*args)
        else:
            new[node] = -sp.oo if isinstance(node, sp.log) and args[0] == 0 else node.func(*args)
    return new.get(expr, expr)


def value_of(
    expr: sp.Expr, atom: Callable[[sp.Expr], Any], function: Callable[[sp.Expr], Callable[..., Any]]
) -> Any:
    """Evaluate with `atom(node)` for numbers and symbols, `function(node)(*args)` for the rest."""
    value: dict[sp.Basic, Any] = {}
    for node in nodes_of(expr):
        args = [value[arg] for arg in node.args]
        if not args:
            value[node] = atom(node)
        elif isinstance(node, _ARITHMETIC):
            value[node] = reduce(add if node.is_Add else mul if node.is_Mul else pow, args)
        else:
            value[node] = function(node)(*args)
    return value[expr]


def derivative(expr: sp.Expr, time: sp.Symbol, known: Slopes | None = None) -> sp.Expr:
    """The derivative, by the product rule and with nothing expanded. Adds to `known`."""
    slope = {} if known is None else known
    slope[time] = sp.S.One
    for node in depth_first([expr], lambda node: () if node in slope else node.args):
        if node not in slope:
            slope[node] = _slope(node, time, slope)
    return slope[expr]


def _slope(node: sp.Basic, time: sp.Symbol, slope: Slopes) -> sp.Expr:
    args = node.args
    if all(slope[arg] is sp.S.Zero for arg in args):
        return sp.S.Zero
    if not isinstance(node, sp.Expr):
        return sp.S.One  # limits or a condition: it only matters that they move
    if node.is_Add:
        return sp.Add(*(slope[arg] for arg in args))
    if node.is_Mul:
        return _product_rule(args, slope)
    if node.is_Pow and slope[args[1]] is sp.S.Zero:
        return sp.Mul(args[1], args[0] ** (args[1] - 1), slope[args[0]])
    if isinstance(node, sp.exp):
        return _signed_product(node, slope[args[0]])
    if isinstance(node, sp.Integral | sp.Sum | sp.Product):
        return _of_range(node, time, slope[node.function])
    density = density_of(node)
    return node.diff(time) if density is None else density * slope[args[-1]]


def _product_rule(factors: tuple[sp.Expr, ...], slope: Slopes) -> sp.Expr:
    """Exponentials and all but one power of each base stay outside as common factors."""
    outside, rates, bases, slopes = [], [], [], []
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if slope[factor] is sp.S.Zero:
            outside.append(factor)
        elif isinstance(factor, sp.exp):
            outside.append(factor)
            rates.append(slope[factor.exp] if factor.exp in slope else slope[factor] / factor)
        elif base not in slope or slope.get(exponent, 0) != 0:
            bases.append(factor)
            slopes.append(slope[factor])
        else:
            outside.append(base ** (exponent - 1))
            bases.append(base)
            slopes.append(exponent * slope[base])
    inside = _signed_product(sp.Add(*rates), *bases) + _halved(bases, slopes)
    return _signed_product(inside, *outside)


def _signed_product(*factors: sp.Expr) -> sp.Expr:
    """With -(a + b) in the place of a factor -a - b."""
    if any(factor is sp.S.Zero for factor in factors):
        return sp.S.Zero  # SymPy would first ask whether the others are finite, which is slow
    negative = [x.is_Add and all(y.as_coeff_Mul()[0] < 0 for y in x.args) for x in factors]
    turned = (-x if turn else x for x, turn in zip(factors, negative, strict=True))
    return sp.Mul((-1) ** sum(negative), *turned)


def _halved(bases: list[sp.Expr], slopes: list[sp.Expr]) -> sp.Expr:
    """The derivative of a product, in a size that does not grow with the square of its length."""
    if len(bases) <= 8:
        return sp.Add(
            *(_signed_product(s, *bases[:i], *bases[i + 1 :]) for i, s in enumerate(slopes))
        )
    half = len(bases) // 2
    left, right = _halved(bases[:half], slopes[:half]), _halved(bases[half:], slopes[half:])
    return sp.Mul(left, *bases[half:]) + sp.Mul(right, *bases[:half])


def _of_range(node: sp.Expr, time: sp.Symbol, inner: sp.Expr) -> sp.Expr:
    *nested, (variable, low, high) = node.limits
    body = node.function
    if nested:  # SymPy merges directly nested ranges
        body = node.func(body, *nested)
        inner = derivative(body, time)
    if isinstance(node, sp.Product):
        return node * sp.Sum(inner / body, (variable, low, high))
    within = node.func(inner, (variable, low, high)) if inner != 0 else sp.S.Zero
    if high != time:
        return within
    end = substituted(body, {variable: time})
    # An event without a law has not failed at age 0.
    new = (x for x in nodes_of(end) if x.args[-1:] == (0,) and density_of(x) is not None)
    return within + substituted(end, dict.fromkeys(new, sp.S.Zero))
