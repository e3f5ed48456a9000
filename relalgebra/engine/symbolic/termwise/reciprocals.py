"""Coefficients as sums of products of reciprocals, such as a/(a + b) - a/((a + b)(a + 2c)).

Idea: integrating exponentials only ever divides by a sum of rates. Over one denominator, the
numerator of a coefficient would be the product of dozens of such sums, multiplied out. So fractions
are only added when they have the same divisors.

Invariant: each divisor is kept once, as a polynomial with no factor that is a number or a symbol,
and a denominator is the sorted places of its divisors.

Cost: no gcd of polynomials is taken. A division is only tried where the values at one point divide.
Work past `MAX_WORK` raises `TooLong`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from math import lcm, prod
from random import Random
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from sympy.polys.rings import PolyElement

from relalgebra._utils.progress import Progress
from relalgebra.engine.symbolic.expressions import linear_terms
from relalgebra.engine.symbolic.shapes.rational import lowest_term
from relalgebra.engine.symbolic.sizes import Sizes

MAX_WORK = 250_000  # products and sums of terms
_MAX_SYMBOLS = 24
_LONG_NUMBER = 100

Divisors: TypeAlias = tuple[int, ...]
Coefficient: TypeAlias = dict[Divisors, PolyElement]  # the numerator over each denominator


class TooLong(Exception):
    """The formula has too many symbols or terms to be written term by term."""


class Product(NamedTuple):
    """A number times whole powers of formulas."""

    number: sp.Rational
    powers: dict[sp.Expr, int]

    def formula(self) -> sp.Expr:
        return sp.Mul(self.number, *(factor**n for factor, n in self.powers.items()))

    def over(self, other: Product) -> Product:
        powers = {factor: n - other.powers.get(factor, 0) for factor, n in self.powers.items()}
        return Product(self.number / other.number, {f: n for f, n in powers.items() if n})


class Reciprocals:
    """The arithmetic of coefficients. It keeps the symbols and the divisors that they refer to."""

    def __init__(self) -> None:
        self.ring = sp.ring(sp.symbols(f"x:{_MAX_SYMBOLS}"), sp.QQ)[0]
        self.progress = Progress("integrating term by term")
        self._work = 0
        self._variables: dict[sp.Expr, PolyElement] = {}
        self._divisors: list[PolyElement] = []
        self._places: dict[PolyElement, int] = {}
        self._multipliers: set[int] = set()  # the divisors that have gone into a numerator
        self._probes: list[int] = []  # the value of each divisor at `_point`
        self._point = Random(0).sample(range(1 << 30, 1 << 31), _MAX_SYMBOLS)
        self._monomial_probes: dict[tuple[int, ...], int] = {}
        self._splits: dict[PolyElement, tuple[PolyElement, Divisors]] = {}
        self._formulas: dict[PolyElement, sp.Expr] = {}

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise TooLong
        self.progress.show(f"{self._work / MAX_WORK:.0%} of the limit")

    def polynomial(self, expr: sp.Expr) -> PolyElement:
        """A rate or a probability. What is no sum, product or whole power counts as a symbol."""
        total = self.ring.zero
        for kind, amount in linear_terms(expr).items():
            term = self.ring(sp.QQ(amount.p, amount.q))
            for factor in sp.Mul.make_args(kind) if kind != 1 else ():
                if factor.is_Pow and factor.exp.is_Integer and factor.exp > 0:
                    term *= self.polynomial(factor.base) ** factor.exp.p
                else:
                    term *= self._variable(factor)
            total += term
        return total

    def _variable(self, atom: sp.Expr) -> PolyElement:
        if atom not in self._variables:
            if len(self._variables) == _MAX_SYMBOLS:
                raise TooLong
            self._variables[atom] = self.ring.gens[len(self._variables)]
        return self._variables[atom]

    def total(self, parts: Iterable[Coefficient]) -> Coefficient:
        total: Coefficient = {}
        for part in parts:
            for below, above in part.items():
                total[below] = total[below] + above if below in total else above
        return {below: above for below, above in total.items() if above}

    def product(self, left: Coefficient, right: Coefficient) -> Coefficient:
        self.spend(term_count(left) * term_count(right))
        return self.total(
            {tuple(sorted(a + b)): x * y for b, y in right.items()} for a, x in left.items()
        )

    def times(self, value: Coefficient, rate: PolyElement) -> Coefficient:
        """The factors of the rate cancel where they are divisors."""
        self.spend(term_count(value))
        number, factors = self._split(rate)
        parts = []
        for below, above in value.items():
            kept, above = list(below), above * number
            for place in factors:
                if place in kept:
                    kept.remove(place)
                else:
                    above *= self._divisors[place]
                    self._multipliers.add(place)
            parts.append({tuple(kept): above})
        return self.total(parts)

    def over(self, value: Coefficient, rate: PolyElement) -> Coefficient:
        """The quotient, with each fraction in lowest terms."""
        self.spend(2 * term_count(value))
        number, factors = self._split(rate)
        parts = []
        for below, above in value.items():
            above, kept = self._cancelled(above.quo_ground(number.LC), sorted(below + factors))
            parts.append({kept: above})
        return self.total(parts)

    def _cancelled(self, above: PolyElement, places: Iterable[int]) -> tuple[PolyElement, Divisors]:
        """The numerator over those of the divisors that divide it, and the other divisors."""
        probe, kept = self._probe(above), []
        for place in places:
            if probe % self._probes[place] == 0:
                quotient, remainder = above.div(self._divisors[place])
                if not remainder:
                    above = quotient.copy()  # a quotient may carry the hash of its first term
                    probe = self._probe(above)
                    continue
            kept.append(place)
        return above, tuple(kept)

    def _probe(self, poly: PolyElement) -> int:
        """With whole coefficients, a factor's value at a whole point divides the polynomial's."""
        scale = lcm(*(int(number.denominator) for number in poly.values()))
        total = 0
        for monomial, number in poly.items():
            if monomial not in self._monomial_probes:
                self._monomial_probes[monomial] = prod(map(pow, self._point, monomial))
            whole = int(number.numerator) * scale // int(number.denominator)
            total += whole * self._monomial_probes[monomial]
        return total

    def _split(self, poly: PolyElement) -> tuple[PolyElement, Divisors]:
        """A number and divisors: the symbols that all terms share, and what is left."""
        if poly not in self._splits:
            shared = tuple(map(min, zip(*poly, strict=True)))
            factors = [x for x, n in zip(self.ring.gens, shared, strict=True) for _ in range(n)]
            if len(poly) > 1:
                factors.append(_normalised(poly.quo_term((shared, sp.QQ(1)))))
            number = poly.LC / factors[-1].LC if factors else poly.LC
            self._splits[poly] = self.ring(number), tuple(map(self._place, factors))
        return self._splits[poly]

    def _place(self, divisor: PolyElement) -> int:
        if divisor not in self._places:
            self._places[divisor] = len(self._divisors)
            self._divisors.append(divisor)
            self._probes.append(self._probe(divisor) or 1)
        return self._places[divisor]

    def formula(self, poly: PolyElement) -> sp.Expr:
        if poly not in self._formulas:
            terms = []
            for monomial, number in poly.items():
                powers = (x**n for x, n in zip(self._variables, monomial, strict=False) if n)
                terms.append(sp.Mul(sp.QQ.to_sympy(number), *powers))
            self._formulas[poly] = sp.Add(*terms)
        return self._formulas[poly]

    def products(self, value: Coefficient) -> list[Product]:
        """Each fraction, with the sums of rates that its numerator holds as factors."""
        known = sorted(self._multipliers)
        products = []
        for below, above in value.items():
            powers = Counter({place: -n for place, n in Counter(below).items()})
            candidates: Iterable[int] = known
            while len(above) > 1 and candidates:
                above, others = self._cancelled(above, candidates)
                candidates = sorted(set(candidates).difference(others))
                powers.update(candidates)
            number, factors = self._split(above)
            powers.update(factors)
            written = {self.formula(self._divisors[place]): n for place, n in powers.items() if n}
            products.append(Product(sp.QQ.to_sympy(number.LC), written))
        return products


def term_count(value: Coefficient) -> int:
    return sum(map(len, value.values()))


def _normalised(poly: PolyElement) -> PolyElement:
    """As a + 2b and 1 - q are written. A decimal rate stays one, as in a + 1/1000."""
    poly = poly.primitive()[1].copy()
    lowest = lowest_term(poly)
    if not any(lowest) and max(map(abs, poly.values())) > _LONG_NUMBER:
        poly = poly.quo_ground(abs(poly.LC))
    return poly if poly[lowest] > 0 else -poly


def gathered(products: Sequence[Product], sizes: Sizes) -> Product:
    """The sum, with the factors that several of its terms share in front of those terms."""
    if len(products) == 1:
        return products[0]
    front = _common_factor(products)
    rest = [product.over(front) for product in products]
    terms = []
    while shared := _most_shared(rest, sizes):
        factor, is_above = shared
        group: list[Any] = []
        others: list[Any] = []
        for product in rest:
            holds = factor in product.powers and (product.powers[factor] > 0) == is_above
            (group if holds else others).append(product)
        terms.append(gathered(group, sizes))
        rest = others
    inside = sp.Add(*(product.formula() for product in terms + rest))
    return Product(front.number, front.powers | {inside: front.powers.get(inside, 0) + 1})


def _common_factor(products: Sequence[Product]) -> Product:
    powers = {}
    for factor in products[0].powers:
        counts = [product.powers.get(factor, 0) for product in products]
        if min(counts) > 0 or max(counts) < 0:
            powers[factor] = min(counts, key=abs)
    number = sp.Rational(
        sp.igcd(0, *(product.number.p for product in products)),
        sp.igcd(0, *(product.number.q for product in products)),
    )
    if all(product.number.p < 0 for product in products):
        number = -number
    return Product(number, powers)


def _most_shared(products: Sequence[Product], sizes: Sizes) -> tuple[sp.Expr, bool] | None:
    """The factor that saves most in front of its terms, and whether it is above the line."""
    counts = Counter((f, n > 0) for product in products for f, n in product.powers.items())
    savings = {key: (count - 1) * (1 + sizes(key[0])) for key, count in counts.items() if count > 1}
    return max(savings, key=savings.__getitem__, default=None)
