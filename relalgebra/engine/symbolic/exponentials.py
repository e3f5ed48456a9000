"""Sums of c t^k e^(-a t): reading a formula as one, integrating it, and writing it back."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from math import factorial, lcm
from operator import add

import sympy as sp
from sympy.polys.rings import PolyElement

from relalgebra._utils.traversal import depth_first
from relalgebra.engine.symbolic.expressions import (
    common_factors,
    depending_on,
    linear_terms,
    nodes_of,
    too_large,
    unevaluated,
)
from relalgebra.engine.symbolic.laplace import Terms

MAX_TERMS = 30_000
_MAX_PRODUCTS = 2_000_000

Exponent = tuple[sp.Expr, dict[sp.Expr, sp.Rational]]  # the value at time 0, and the rate's terms


def written(terms: Terms, time: sp.Expr) -> sp.Expr:
    """The sum, with a polynomial for each exponential and a symbolic common decay in front."""
    rates = list(dict.fromkeys(rate for rate, _ in terms))
    common = sp.S.Zero
    if 1 < len(rates) <= 8 and not all(rate.is_number for rate in rates):
        slowest = (a for a in rates if all(_has_no_minus(b - a) for b in rates))
        common = next(slowest, common)
    factors: dict[sp.Expr, list[sp.Expr]] = {rate: [] for rate in rates}
    for (rate, power), coefficient in terms.items():
        factors[rate].append(coefficient * time**power)
    parts = (sp.Add(*factor) * decay(rate - common, time) for rate, factor in factors.items())
    return decay(common, time) * sp.Add(*parts)


def _has_no_minus(expr: sp.Expr) -> bool:
    return all(amount > 0 for amount in linear_terms(expr).values())


def decay(rate: sp.Expr, time: sp.Expr) -> sp.Expr:
    return sp.exp(sp.Mul(-1, *common_factors(linear_terms(rate)), time))


def expanded(expr: sp.Expr, time: sp.Symbol) -> Terms | None:
    """The terms of a formula, or None if it is no such sum. Constant factors stay unexpanded."""
    moving = depending_on(nodes_of(expr), time)
    nodes = depth_first([expr], lambda x: x.args if x in moving and type(x) is not sp.exp else ())
    exponents: dict[sp.Expr, Exponent] = {}
    for node in nodes:
        if node not in moving or node == time or node.is_Add or node.is_Mul:
            continue
        if isinstance(node, sp.exp):
            terms = linear_terms(-node.exp).items()
            rate = {kind / time: n for kind, n in terms if kind.has(time)}
            if any(kind.has(time) for kind in rate):
                return None
            exponents[node] = sp.exp(node.exp.xreplace({time: 0})), rate
        elif not (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            return None
    return _Expansion(nodes, moving, exponents, time).terms()


class _Expansion:
    """Polynomial arithmetic in the time, one decay for each kind of rate, and the constants."""

    def __init__(
        self,
        nodes: list[sp.Expr],
        moving: set[sp.Basic],
        exponents: dict[sp.Expr, Exponent],
        time: sp.Symbol,
    ) -> None:
        self.nodes, self.exponents, self.time = nodes, exponents, time
        self.work = 0.0
        self.units: dict[sp.Expr, int] = {}  # rates are whole multiples of kind / unit
        for _, rate in exponents.values():
            for kind, amount in rate.items():
                self.units[kind] = lcm(self.units.get(kind, 1), amount.q)
        constants = [n for n in nodes if n not in moving] + [c for c, _ in exponents.values()]
        self.constants = [c for c in dict.fromkeys(constants) if not c.is_Rational]
        size = 1 + len(self.units) + len(self.constants)
        self.ring, *generators = sp.ring(sp.symbols(f"x:{size}"), sp.QQ)
        self.integers = self.ring.clone(domain=sp.ZZ)
        self.value = dict(
            zip(
                [time, *self.constants],
                [generators[0], *generators[1 + len(self.units) :]],
                strict=True,
            )
        )

    def terms(self) -> Terms:
        value = self.value
        for node in self.nodes:
            if node not in value:
                value[node] = self._polynomial(node)
        kinds, terms = len(self.units), {}
        grouped: dict[tuple[int, ...], list[sp.Expr]] = {}
        for powers, amount in value[self.nodes[-1]].items():
            factors = (c**p for c, p in zip(self.constants, powers[1 + kinds :], strict=True) if p)
            grouped.setdefault(powers[: 1 + kinds], []).append(
                sp.Mul(sp.QQ.to_sympy(amount), *factors)
            )
        for (power, *amounts), parts in grouped.items():
            shares = zip(self.units.items(), amounts, strict=True)
            rate = sp.Add(*(sp.Rational(n, unit) * kind for (kind, unit), n in shares if n))
            terms[rate, power] = sp.Add(*parts)
        return terms

    def _polynomial(self, node: sp.Expr) -> PolyElement:
        value, ring = self.value, self.ring
        if node.is_Rational:
            return ring(sp.QQ(node.p, node.q))
        if node in self.exponents:
            constant, rate = self.exponents[node]
            amounts = [int(rate.get(kind, 0) * unit) for kind, unit in self.units.items()]
            monomial = ring({(0, *amounts, *[0] * len(self.constants)): sp.QQ(1)})
            return monomial * (
                self._polynomial(constant) if constant.is_Rational else value[constant]
            )
        if node.is_Add:
            return sum((value[arg] for arg in node.args), ring.zero)
        result = ring.one
        if node.is_Mul:
            for factor in sorted((value[arg] for arg in node.args), key=len):
                result = self._product(result, factor)
            return result
        base, power = value[node.base], node.exp.p
        if len(base) < 2 or (len(base) == 2 and power <= MAX_TERMS):
            return base**power
        for _ in range(power):
            result = self._product(result, base)
        return result

    def _whole(self, poly: PolyElement) -> PolyElement:
        return self.integers({term: number.numerator for term, number in poly.items()})

    def _product(self, left: PolyElement, right: PolyElement) -> PolyElement:
        digits = max((abs(c.numerator).bit_length() for c in left.values()), default=0)
        self.work += len(left) * len(right) * (1 + digits / 1_000) ** 2
        if self.work <= _MAX_PRODUCTS:
            # In whole numbers, since each product of fractions would take a gcd.
            (m, a), (n, b) = (poly.clear_denoms() for poly in (left, right))
            if len(result := self._whole(a) * self._whole(b)) <= MAX_TERMS:
                return self.ring({term: sp.QQ(c, m * n) for term, c in result.items()})
        raise too_large(
            f"this formula is too large to multiply out: the limits are {MAX_TERMS:,} terms and "
            f"{_MAX_PRODUCTS:,} products"
        )


def integral(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral in closed form for a sum of exponentials or of powers, else unevaluated."""
    terms = expanded(integrand, variable)
    if terms is not None:
        antiderivative = primitive(terms)
        return written(antiderivative, high) - written(antiderivative, low)
    if not any(node.is_Function and node.has(variable) for node in nodes_of(integrand)):
        powers = linear_terms(integrand).items()
        areas = [(n, _under_powers(kind, variable, low, high)) for kind, n in powers]
        if all(own is not None for _, own in areas):
            return sp.Add(*(n * own for n, own in areas))
    return unevaluated(integrand, variable, low, high)


def primitive(terms: Terms) -> Terms:
    """An antiderivative; of a decaying sum, the one that ends at 0."""
    result: Terms = {}
    for (rate, power), coefficient in terms.items():
        if rate == 0:
            result[rate, power + 1] = coefficient / (power + 1)
            continue
        for lower in range(power + 1):
            share = factorial(power) // factorial(lower) / rate ** (power - lower + 1)
            result[rate, lower] = result.get((rate, lower), 0) - coefficient * share
    return result


def _under_powers(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The integral of one power of a linear function, or of those that vanish at a limit."""
    constant, moving = term.as_independent(x, as_Add=False)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(moving) if factor != 1]
    if any(n.has(x) or not base.is_polynomial(x) or base.diff(x).has(x) for base, n in powers):
        return None
    if len(powers) == 1:
        ((base, n),) = powers
        ends = [base.subs(x, end) for end in (low, high)]
        if ends[0] == 0 and base.is_Mul:  # (λτ)^n τ, and not (λτ)^(n + 1)/λ
            return constant * (high - low) * ends[1] ** n / (n + 1)
        first, last = (end ** (n + 1) if end.expand() != 0 else 0 for end in ends)
        return constant * (last - first) / ((n + 1) * base.diff(x))
    rising = [(base, n) for base, n in powers if base.subs(x, low).expand() == 0]
    falling = [(base, n) for base, n in powers if base.subs(x, high).expand() == 0]
    if not powers or len(rising) + len(falling) != len(powers):
        return None if powers else constant * (high - low)
    a, b = (sp.Add(*(n for _, n in side)) + 1 for side in (rising, falling))
    euler = 1 / (a * b) if 1 in (a, b) else sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
    peaks = [(base.subs(x, high), n) for base, n in rising]
    peaks += [(base.subs(x, low), n) for base, n in falling]
    # The length of the range goes into the power that a derivative has lowered.
    (base, n), *others = sorted(peaks, key=lambda peak: peak[1].as_coeff_Add()[0])
    length = sp.cancel((high - low) / base)
    return sp.Mul(constant, euler, length, base ** (n + 1), *(own**m for own, m in others))


def area(terms: Terms, order: int = 1) -> sp.Expr:
    """The mean of the lifetime to the power `order`, if the decaying sum is its reliability."""
    if all(rate.is_Rational and c.is_Rational for (rate, _), c in terms.items()):
        parts = [
            Fraction(c.p * factorial(k + order - 1) * a.q ** (k + order), c.q * a.p ** (k + order))
            for (a, k), c in terms.items()
        ]
        while len(parts) > 1:  # in pairs, so that few sums have huge denominators
            parts = [reduce(add, parts[at : at + 2]) for at in range(0, len(parts), 2)]
        return sp.Rational(order * parts[0]) if parts else sp.S.Zero
    # Each of these is to be divided by its rate to the power k.
    moments = {(a, k + order): c * order * factorial(k + order - 1) for (a, k), c in terms.items()}
    # Factoring each rate by itself takes milliseconds; what they all share is most of it.
    rates = [sp.Add.make_args(rate) for rate, _ in moments]
    kinds = {part.as_coeff_Mul()[1] for parts in rates for part in parts}
    unit = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(kind)) for kind in kinds)))
    own = (sp.Add(*(part / unit for part in parts)) for parts in rates)
    reciprocals = (
        sp.Mul(c, sp.Pow(a, -k, evaluate=not a.is_Add), unit ** (order - k))
        for a, ((_, k), c) in zip(own, moments.items(), strict=True)
    )
    return sp.Add(*reciprocals) / unit**order
