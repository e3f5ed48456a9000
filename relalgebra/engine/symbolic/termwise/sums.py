"""Sums of c t^k e^(-at) with `reciprocals` for coefficients: their calculus, and writing them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from math import factorial
from typing import TypeAlias

import sympy as sp
from sympy.polys.rings import PolyElement

from relalgebra.engine.symbolic.exponentials import decay
from relalgebra.engine.symbolic.sizes import Sizes
from relalgebra.engine.symbolic.termwise.reciprocals import (
    Coefficient,
    Product,
    Reciprocals,
    TooLong,
    gathered,
    term_count,
)

MAX_TERMS = 10_000  # in the numerators of a formula that is written out

Key: TypeAlias = tuple[PolyElement, int]  # (a, k) of t^k e^(-at)
Sum: TypeAlias = dict[Key, Coefficient]


class Sums:
    """The arithmetic of sums of c t^k e^(-at)."""

    def __init__(self, sizes: Sizes) -> None:
        self.numbers, self.sizes = Reciprocals(), sizes
        self.ring = self.numbers.ring
        self.one = self.constant(sp.S.One)

    def constant(self, expr: sp.Expr) -> Sum:
        return self.term(expr, sp.S.Zero, 0)

    def term(self, coefficient: sp.Expr, rate: sp.Expr, power: int) -> Sum:
        value = self.numbers.polynomial(coefficient)
        return {(self.numbers.polynomial(rate), power): {(): value}} if value else {}

    def _collected(self, terms: Iterable[tuple[Key, Coefficient]]) -> Sum:
        groups: dict[Key, list[Coefficient]] = {}
        for key, value in terms:
            groups.setdefault(key, []).append(value)
        totals = {key: self.numbers.total(values) for key, values in groups.items()}
        return {key: value for key, value in totals.items() if value}

    def total(self, parts: Iterable[Sum]) -> Sum:
        return self._collected(term for part in parts for term in part.items())

    def scaled(self, value: Sum, factor: PolyElement | int) -> Sum:
        if factor == 1:
            return value
        rate = self.ring(factor)
        return {key: self.numbers.times(own, rate) for key, own in value.items()}

    def complement(self, value: Sum) -> Sum:
        return self.total([self.one, self.scaled(value, -1)])

    def product(self, parts: Iterable[Sum]) -> Sum:
        return reduce(self._times, sorted(parts, key=len), self.one)

    def _times(self, left: Sum, right: Sum) -> Sum:
        if left is self.one or right is self.one:
            return right if left is self.one else left
        return self._collected(
            ((a + b, j + k), self.numbers.product(x, y))
            for (a, j), x in left.items()
            for (b, k), y in right.items()
        )

    def at_zero(self, value: Sum) -> Sum:
        return self._collected(((self.ring.zero, 0), c) for (_, k), c in value.items() if not k)

    def derivative(self, value: Sum) -> Sum:
        terms = []
        for (rate, power), coefficient in value.items():
            if rate:
                terms.append(((rate, power), self.numbers.times(coefficient, -rate)))
            if power:
                terms.append(((rate, power - 1), self.numbers.times(coefficient, self.ring(power))))
        return self._collected(terms)

    def integral(self, value: Sum, leaving: PolyElement | int = 0) -> Sum:
        """From 0 to t, of value(u) e^(-leaving (t - u))."""
        numbers, own_rate = self.numbers, self.ring(leaving)
        terms = []
        for (rate, power), share in value.items():
            if rate == own_rate:
                terms.append(((rate, power + 1), numbers.over(share, self.ring(power + 1))))
                continue
            for lower in range(power, -1, -1):  # by parts
                share = numbers.over(share, own_rate - rate)
                terms.append(((rate, lower), share))
                share = numbers.times(share, self.ring(-lower or -1))
            terms.append(((own_rate, 0), share))
        return self._collected(terms)

    def moment(self, reliability: Sum, order: int) -> Sum:
        """The integral of order t^(order - 1) times the decaying terms, over all time."""
        areas = []
        for (rate, power), share in reliability.items():
            if rate:
                for _ in range(power + order):
                    share = self.numbers.over(share, rate)
                weight = self.ring(order * factorial(power + order - 1))
                areas.append(((self.ring.zero, 0), self.numbers.times(share, weight)))
        return self._collected(areas)

    def formula(self, value: Sum, time: sp.Expr) -> sp.Expr:
        """In decays e^(-at), or in 1 - e^(-at) if that leaves fewer fractions."""
        constant = self.ring.zero, 0
        at_zero = self.at_zero(value).get(constant, {})
        rising = len(at_zero) + 1 < len(value.get(constant, {}))
        terms = value | {constant: at_zero} if rising else value
        if sum(map(term_count, terms.values())) > MAX_TERMS:
            raise TooLong
        products = []
        for done, ((rate, power), coefficient) in enumerate(terms.items()):
            self.numbers.progress.show(f"writing term {done + 1:,} of {len(terms):,}")
            if not coefficient:
                continue
            number, powers = gathered(self.numbers.products(coefficient), self.sizes)
            fading = decay(self.numbers.formula(rate), time)
            if rising and rate and not power:
                number, curve = -number, 1 - fading
            else:
                curve = time**power * fading
            products.append(Product(number, powers | {curve: powers.get(curve, 0) + 1}))
        return gathered(products, self.sizes).formula() if products else sp.S.Zero


def fraction_count(value: Sum) -> int:
    """A measure of the written length, in which the constant is free if 1 - e^(-at) spares it."""
    return sum(
        len(above) + len(below)
        for (rate, _), coefficient in value.items()
        if rate
        for below, above in coefficient.items()
    )
