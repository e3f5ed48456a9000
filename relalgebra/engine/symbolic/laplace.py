"""Exact probabilities and means of an acyclic Markov chain.

Idea: let P_i(t) be the probability of being in some outcome a time t after being in state i. If i
is left at the total rate a_i, and for state j at the rate r_ij, the Laplace transforms satisfy

    P_i(s) = ([i is in the outcome] + Σ_j r_ij P_j(s)) / (s + a_i).

So the only poles are the -a_i, and P(t) is the sum over them of e^(-at) times a polynomial in t,
whose coefficients are those of the negative powers in the Laurent series of P(s) around -a. They
come out as products of rates over products of differences of rates, as in the textbooks;
integrating step by step would give the same number as a long sum.

Invariant: every transition leads to a lower state, so one pass from state 0 upward finds each
series from finished ones. A pole's order is at most the number of states with that rate on one
path, and a series needs no more coefficients than that.

Cost: transitions times distinct poles times that order. Rates that are all multiples of one
expression, such as λ, 2λ and λ/2, are handled as plain fractions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache, cached_property, reduce
from math import comb, factorial, lcm, prod
from operator import or_
from typing import Any

import sympy as sp

from relalgebra._utils.progress import Progress
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.symbolic.expressions import common_factors, linear_terms, too_large

MAX_NUMERIC_WORK = 2_000_000
MAX_SYMBOLIC_WORK = 100_000
_MAX_FRACTION_WORK = 60_000  # transitions times terms
_CANCELLED_UP_TO = (3, 2_000)  # symbols and work; past either, fractions are left as they come

Terms = dict[tuple[sp.Expr, int], sp.Expr]  # the coefficient of t^k e^(-a t), by (a, k)
Series = tuple[int, list[Any]]  # the order of the pole, and coefficients from there up
Rate = tuple[int, ...]  # a whole multiple of each of a chain's `kinds` of rate


class ExactChain:
    """`transitions[state]` has the rate to each target, and `exits[state]` their sum."""

    def __init__(self, chain: Chain) -> None:
        self.lumped = chain.lumped
        terms = [linear_terms(rate * factor) for rate, factor in chain.rates]
        kinds = list(dict.fromkeys(kind for own in terms for kind in own)) or [sp.S.One]
        scale = lcm(*(amount.q for own in terms for amount in own.values()))
        self.kinds = [kind / scale for kind in kinds]
        self.numeric = len(kinds) == 1
        self.size = sum(map(len, self.lumped.transitions))
        self._rates = [[int(own.get(kind, 0) * scale) for kind in kinds] for own in terms]
        self._limit = MAX_NUMERIC_WORK if self.numeric else MAX_SYMBOLIC_WORK
        self._written: dict[Rate, sp.Expr] = {}

    @cached_property
    def transitions(self) -> list[dict[int, Rate]]:
        self._refuse_past(self.size)
        result = []
        for transitions in self.lumped.transitions:
            parts: dict[int, list[Rate]] = {}
            for target, rate, ways in transitions:
                parts.setdefault(target, []).append(tuple(ways * n for n in self._rates[rate]))
            result.append({target: self._total(own) for target, own in parts.items()})
        return result

    @cached_property
    def exits(self) -> list[Rate]:
        return [self._total(list(own.values())) for own in self.transitions]

    def _total(self, rates: list[Rate]) -> Rate:
        return tuple(map(sum, zip(*rates, strict=True))) or (0,) * len(self.kinds)

    def rate(self, rate: Rate, extra: sp.Expr = sp.S.Zero) -> sp.Expr:
        """The rate as a formula, with the factors that its terms share in front."""
        if extra != 0:
            return sp.Mul(*common_factors(linear_terms(self.rate(rate) + extra)))
        if rate not in self._written:
            total = sp.Add(*(n * kind for n, kind in zip(rate, self.kinds, strict=True)))
            self._written[rate] = sp.Mul(*common_factors(linear_terms(total)))
        return self._written[rate]

    @property
    def work(self) -> int:
        return self.size * len(set(self.exits)) * max(1, len(self.lumped.outcomes.patterns) - 1)

    @property
    def is_writable(self) -> bool:
        return self.size <= self._limit and self.work <= self._limit

    def _refuse_past(self, work: int) -> None:
        if work > self._limit:
            raise too_large(
                f"the formula of a subsystem with {len(self.lumped.transitions):,} states is too "
                "large to write out"
            )

    def may_survive(self, initial: Mapping[int, sp.Expr]) -> bool:
        stuck: list[bool] = []
        for outcome, targets in zip(self.lumped.outcome, self.transitions, strict=True):
            stuck.append(outcome == 0 and (not targets or any(stuck[x] for x in targets)))
        return any(stuck[state] and weight != 0 for state, weight in initial.items())

    @cached_property
    def field(self) -> Any:
        """Where fractions of the rates are cancelled as they come; None if that would be slow."""
        if self.numeric:
            return sp.QQ
        symbols = sorted({s for kind in self.kinds for s in kind.free_symbols}, key=str)
        atoms = (x.as_base_exp() for kind in self.kinds for x in sp.Mul.make_args(kind))
        plain = all((base.is_Symbol or base.is_Rational) and n.is_Integer for base, n in atoms)
        few = len(symbols) <= _CANCELLED_UP_TO[0] and self.work <= _CANCELLED_UP_TO[1]
        return sp.QQ.frac_field(*symbols) if plain and few else None

    def number(self, rate: Rate) -> Any:
        """The rate in the `field`. With one kind of rate, that kind is the unit."""
        if self.numeric:
            return sp.QQ(rate[0])
        return self.field.from_sympy(self.rate(rate)) if self.field else self.rate(rate)

    def expression(self, value: Any, dimension: int) -> sp.Expr:
        """Back from the `field`, for a value that is a rate to the power `dimension`."""
        if not self.field:
            return sp.S(value)
        expr = self.field.to_sympy(self.field.convert(value))
        return expr * self.kinds[0] ** dimension if self.numeric else sp.factor(expr)

    def mean_as_fraction(self, initial: Mapping[int, sp.Expr]) -> sp.Expr | None:
        """The mean time to a certain failure over one denominator; None if that would be slow.

        With few kinds of rate it has far fewer terms than the chain has paths. The denominator is
        known beforehand, so that no gcd is needed.
        """
        ring, *variables = sp.ring(sp.symbols(f"x:{len(self.kinds)}"), sp.QQ)

        def linear(rate: Rate) -> Any:
            return sum((n * x for n, x in zip(rate, variables, strict=True)), ring.zero)

        working = [state for state, outcome in enumerate(self.lumped.outcome) if not outcome]
        divisors: dict[int, Counter[Any]] = {}  # how often each may stand on one path
        for state in working:
            later = (divisors[target] for target in self.transitions[state] if target in divisors)
            own = linear(self.exits[state]).primitive()[1].copy()
            divisors[state] = reduce(or_, later, Counter()) + Counter([own])
        needed: Counter[Any] = reduce(or_, divisors.values(), Counter())
        terms = comb(needed.total() + len(variables) - 1, len(variables) - 1)
        if ring.zero in needed or terms * self.size > _MAX_FRACTION_WORK:
            return None
        common: Any = prod(needed.elements(), start=ring.one)
        means: dict[int, Any] = {}
        for state in working:
            steps = self.transitions[state].items()
            total: Any = sum((linear(rate) * means[x] for x, rate in steps if x in means), common)
            means[state] = total.exquo(linear(self.exits[state]))
        parts = []
        for state in (state for state in initial if state in means):
            above, below = means[state], []
            for divisor in needed.elements():
                quotient, remainder = above.div(divisor)
                above = above if remainder else quotient
                below += [divisor.as_expr(*self.kinds)] * bool(remainder)
            number, whole = above.as_expr(*self.kinds).as_content_primitive()
            parts.append(sp.Mul(initial[state], number, whole, *(1 / x for x in below)))
        return sp.Add(*parts)

    def terms(self, outcome: int, initial: Mapping[int, sp.Expr], lasting: bool = True) -> Terms:
        """The probability of an outcome; without `lasting`, less its limit."""
        self._refuse_past(self.work)
        number = cache(self.number)
        terms: Terms = {}
        poles = [pole for pole in dict.fromkeys(self.exits) if lasting or any(pole)]
        with Progress("solving a Markov chain exactly") as progress:
            for done, pole in enumerate(poles):
                progress.show(f"{done:,} of {len(poles):,} exponentials")
                series, rate = self._series(outcome, pole, number), self.rate(pole)
                for state, weight in initial.items():
                    order, coefficients = series[state] or (0, [])
                    for power in range(order):  # 1/(s + a)^(k + 1) is t^k e^(-at) / k!
                        value = self.expression(coefficients[order - 1 - power], power)
                        share = sp.Mul(weight, value, sp.Rational(1, factorial(power)))
                        terms[rate, power] = terms.get((rate, power), 0) + share
        return {key: value for key, value in terms.items() if value != 0}

    def _series(
        self, outcome: int, pole: Rate, number: Callable[[Rate], Any]
    ) -> list[Series | None]:
        """Each state's transform in powers of x = s + pole; None where it is 0."""
        repeats: list[int] = []
        for own, targets in zip(self.exits, self.transitions, strict=True):
            repeats.append((own == pole) + max([repeats[x] for x in targets], default=0))
        length, zero = max(repeats), number(tuple(0 for _ in pole))
        series: list[Series | None] = []
        for state, (own, targets) in enumerate(zip(self.exits, self.transitions, strict=True)):
            later = [(number(rate), *found) for x, rate in targets.items() if (found := series[x])]
            if self.lumped.outcome[state] == outcome:
                later.append((1, 0, [zero + 1]))
            if not later:
                series.append(None)
                continue
            order = max(part[1] for part in later)
            sums = [zero] * length
            for rate, lower, coefficients in later:  # aligned at the most negative power
                for at, value in zip(range(order - lower, length), coefficients, strict=False):
                    sums[at] += rate * value
            if own != pole:  # long division by x + gap; at the pole itself, only the order rises
                gap = number(tuple(a - b for a, b in zip(own, pole, strict=True)))
                for at in range(length):
                    sums[at] = (sums[at] - sums[at - 1] if at else sums[at]) / gap
            series.append((order + (own == pole), sums))
        return series
