"""Writing a rational function in each of the usual ways, and keeping the shortest.

Idea: people write a sum with one term for each exponential, a product of factors, or 1 minus such
a product. Each factor and each coefficient is again written in its best way. Less usual shapes,
such as powers of 1 - e^(-λt) or one part split off, have to be clearly shorter to be taken.

Invariant: every candidate equals the formula as a rational function, so choosing needs no check.

Cost: milliseconds. A formula past the limits of `rational` comes back as it is, and the less usual
shapes are tried a fixed number of times.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from math import gcd, prod

import sympy as sp
from sympy.polys.rings import PolyElement

from relalgebra.algebra.symbols import t
from relalgebra.engine.symbolic.shapes.products import Monomial, Products
from relalgebra.engine.symbolic.shapes.rational import (
    WHOLE,
    Denominator,
    Factored,
    Fractions,
    Quantities,
    TooLarge,
    added,
    negated,
)
from relalgebra.engine.symbolic.sizes import Sizes

_MAX_SIZE = 3_000  # operations
_UNUSUAL_TERMS = 14
_UNUSUAL_TRIES = 24
_SPLIT_POLES = 4
_JOINED_DIVISORS = 3
_CLEARLY_SHORTER = 0.87


def shortened(expr: sp.Expr, time: sp.Expr = t) -> sp.Expr:
    """The shortest equal form that is found, or a usual one that is about as short."""
    return shortened_together([expr], time)[0]


def quotient(top: sp.Expr, bottom: sp.Expr, time: sp.Expr = t) -> sp.Expr:
    """The one formula over the other, with their common factors cancelled."""
    return shortened(top / bottom, time)


def shortened_together(
    formulas: Sequence[sp.Expr],
    time: sp.Expr = t,
    sizes: Sizes | None = None,
    usual: bool = False,
) -> list[sp.Expr]:
    """`shortened` for each of several formulas in the same quantities.

    If they are in a `usual` shape already, they only give way to one that saves something.
    """
    sizes = sizes or Sizes()
    if 1 < max(map(sizes, formulas)) <= _MAX_SIZE:
        with suppress(TooLarge):
            writer = _Writer(Quantities(formulas), time, sizes)
            return [writer.best(formula, usual) for formula in formulas]
    return list(formulas)


class _Writer(Products):
    def __init__(self, quantities: Quantities, time: sp.Expr, sizes: Sizes) -> None:
        super().__init__(quantities, time, sizes)
        self.one: Fractions = {WHOLE: self.ring.one}
        self.tries = self.limit = 0
        self.sums: dict[Hashable, sp.Expr] = {}

    def best(self, formula: sp.Expr, usual: bool) -> sp.Expr:
        value, self.tries = self.quantities.read(formula), 0
        self.limit = self.sizes(formula)
        if usual and not self._may_win(value.values(), joined=True):
            return formula
        forms = list(self._grouped(value))
        if list(value) == [WHOLE] and not self.varying and self._may_win(value.values()):
            forms.append(self._flat(value[WHOLE], self.ring.zero_monom))
        with suppress(TooLarge):
            product = self._over_one_denominator(value)
            # 3u² - 2u³ is the usual form, but so are λu²(1 - u) and (1 - u)².
            sums = [
                (f, n) for f, n in product.powers.items() if self.place.get(f) not in self.decays
            ]
            plain = [(len(f) > 1, set(map(abs, f.values())) != {1}, n) for f, n in sums] == [
                (1, 1, 1)
            ]
            first = self.varying and not (plain and list(value) == [WHOLE])
            forms[0 if first else len(forms) : 0] = self._promising(product)
            if len(value) == 1 and self._is_constant(next(iter(value))):
                opposite = self.quantities.factored(added([self.one, negated(value)]))
                forms += [1 - form for form in self._promising(opposite)]
            forms[:0] = self._decay_times_rising(value)
        best = self._chosen(self.sizes.shortest(*forms or [formula]), value)
        if usual:
            return self.sizes.shortest(formula, best)
        return min(best, formula, key=self.sizes)

    def _over_one_denominator(self, value: Fractions) -> Factored:
        """With many sums of rates below its exponentials, that only costs time."""
        sums = {factor for bottom in value for factor, _ in bottom if len(factor) > 1}
        if self.decays and len(value) > 1 and len(sums) > _JOINED_DIVISORS:
            raise TooLarge
        return self.quantities.factored(value)

    def _chosen(self, best: sp.Expr, value: Fractions) -> sp.Expr:
        """An unusual form if it is clearly shorter than the best usual one."""
        if self.tries < _UNUSUAL_TRIES and self._has_unusual_forms(value):
            self.tries += 1
            with suppress(TooLarge):
                other = min(self._unusual(value), key=self.sizes, default=best)
                # 1/a + 1/b - 1/(a + b) is not given up for one operation.
                saved = self.sizes(best) - self.sizes(other) - _is_sum_of_reciprocals(best)
                if saved > 0 and self.sizes(other) < _CLEARLY_SHORTER * self.sizes(best):
                    return other
        return best

    def _is_constant(self, denominator: Denominator) -> bool:
        """Whether no sum in the denominator varies with time."""
        sums = (factor for factor, _ in denominator if len(factor) > 1)
        return not any(term[at] for factor in sums for term in factor for at in self.varying)

    def _has_unusual_forms(self, value: Fractions) -> bool:
        """With numbers for all rates, those would rest on coincidences."""
        symbolic = len(self.varying) < self.ring.ngens
        return symbolic and 2 < sum(map(len, value.values())) <= _UNUSUAL_TERMS

    def _may_win(self, polys: Iterable[PolyElement], joined: bool = False) -> bool:
        """Writing costs the most time, and each exponential takes 3 operations at the least."""
        decays = [{term[: len(self.decays)] for term in poly} for poly in polys]
        count = len(set().union(*decays)) - 1 if joined else sum(len(own) - 1 for own in decays)
        return 3 * count <= self.limit

    def _promising(self, product: Factored) -> list[sp.Expr]:
        worthwhile = self._may_win(product.powers) and not self._cancels_in_part(product)
        return [self._product(product)] if worthwhile else []

    def _cancels_in_part(self, product: Factored) -> bool:
        """As a + b does in ((a + b) e^(-at) + ...)/(a + b), which is better term by term."""
        below = {f: n for f, n in product.powers.items() if n < 0 and len(f) > 1}
        if not below or not self._is_constant(frozenset(below.items())):
            return False
        above = (f for f, n in product.powers.items() if n == 1 and len(f) > 2)
        groups = (self._split({WHOLE: f}, self._powers_of(self.decays)) for f in above)
        coefficients = (self.quantities.factored(c) for own in groups if len(own) > 1 for c in own)
        return any(not below.keys().isdisjoint(own.powers) for own in coefficients)

    def _grouped(self, value: Fractions) -> Iterator[sp.Expr]:
        """With a term for each exponential, for each power of time too, or for each fraction."""
        if not all(map(self._is_constant, value)) or not self._may_win(value.values(), True):
            return
        groupings = [self._split(value, self._powers_of(at)) for at in (self.decays, self.varying)]
        if not self.varying:
            groupings = [[{bottom: top} for bottom, top in value.items()]]
        for groups in {len(groups): groups for groups in groupings if len(groups) > 1}.values():
            with suppress(TooLarge):
                terms = list(map(self.quantities.factored, groups))
                yield from self._summed(terms)
                if len(self.varying) == len(self.decays) and any(value):
                    yield from self._rising(terms)

    def _decay_times_rising(self, value: Fractions) -> Iterator[sp.Expr]:
        """Two terms as a spare's reliability is written: e^(-λt) (1 + (1 - e^(-αλt))/α)."""
        groups = self._split(value, self._powers_of(self.decays))
        if len(groups) != 2 or len(self.varying) > len(self.decays) or not any(value):
            return
        terms = list(map(self.quantities.factored, groups))
        shared = self._common_factor(terms).powers.items()
        decay = Factored(sp.QQ(1), {f: n for f, n in shared if self.place.get(f) in self.decays})
        if decay.powers and all(map(self._is_constant, value)):
            rests = self._rising([term.over(decay) for term in terms])
            yield from (self._product(decay) * x for x in rests if sp.S.One in sp.Add.make_args(x))

    def _rising(self, terms: list[Factored]) -> Iterator[sp.Expr]:
        """Each c e^(-at) as -c (1 - e^(-at)), which uses up a constant term that is their sum."""
        quantities, coefficients, rising = self.quantities, [], []
        for number, powers in terms:
            decay = {f: n for f, n in powers.items() if self.place.get(f) in self.decays}
            coefficients.append(Factored(number, powers).over(Factored(sp.QQ(1), decay)))
            if any(n < 0 for n in decay.values()):
                return
            if decay:
                factor = 1 - quantities.expanded(Factored(sp.QQ(1), decay))[WHOLE]
                rising.append(Factored(-number, coefficients[-1].powers | {factor: 1}))
        if len(rising) < len(terms):
            at_zero = quantities.factored(added(map(quantities.expanded, coefficients)))
            yield from self._summed([at_zero, *rising])

    def _powers_of(self, places: Sequence[int]) -> Callable[[Monomial], Monomial]:
        return lambda term: tuple(term[at] for at in places)

    def _split(self, value: Fractions, key: Callable[[Monomial], Hashable]) -> list[Fractions]:
        groups: dict[Hashable, dict[Denominator, dict[Monomial, object]]] = {}
        for bottom, top in value.items():
            lowered = [0] * self.ring.ngens
            for factor, count in bottom:
                if factor in self.place:
                    lowered[self.place[factor]] = count
            for term, number in top.items():
                powers = tuple(a - b for a, b in zip(term, lowered, strict=True))
                groups.setdefault(key(powers), {}).setdefault(bottom, {})[term] = number
        return [{b: self.ring(top) for b, top in group.items()} for group in groups.values()]

    def _summed(self, terms: list[Factored]) -> Iterator[sp.Expr]:
        """The terms as they are, those of one coefficient together, and with a factor in front."""
        terms = [term for term in terms if term.number]
        common = self._common_factor(terms)
        constant = {f: n for f, n in common.powers.items() if self.place.get(f) not in self.decays}
        if constant:
            yield self._pulled_out(Factored(common.number, constant), terms)
        yield sp.Add(*map(self._product, terms))
        if common.powers:
            if not constant:
                yield self._pulled_out(common, terms)
            return
        alike: dict[frozenset[tuple[PolyElement, int]], list[Factored]] = {}
        for term in terms:
            powers = term.powers.items()
            coefficient = (item for item in powers if self.place.get(item[0]) not in self.varying)
            alike.setdefault(frozenset(coefficient), []).append(term)
        if 1 < len(alike) < len(terms):
            yield sp.Add(*(min(self._summed(group), key=self.sizes) for group in alike.values()))

    def _pulled_out(self, common: Factored, terms: list[Factored]) -> sp.Expr:
        sign = -1 if 2 * sum(term.number < 0 for term in terms) > len(terms) + 1 else 1
        front = Factored(sign * common.number, common.powers)
        inside = min(self._summed([term.over(front) for term in terms]), key=self.sizes)
        return sp.Mul(sign, self._product(common), inside)

    def _sum(self, poly: PolyElement, lowered: Monomial) -> sp.Expr:
        """A polynomial over a monomial in the decays."""
        key = poly, lowered
        if key not in self.sums:
            flat = self.sums[key] = self._flat(poly, lowered)  # also ends a circle of attempts
            if len(poly) > 2:
                value = {frozenset(x for x in zip(self.place, lowered, strict=True) if x[1]): poly}
                best = min([flat, *self._grouped(value)], key=self.sizes)
                self.sums[key] = self._chosen(best, value)
        return self.sums[key]

    def _flat(self, poly: PolyElement, lowered: Monomial) -> sp.Expr:
        powers = ([a - b for a, b in zip(term, lowered, strict=True)] for term in poly)
        return sp.Add(*map(self._monomial, poly.values(), powers))

    def _common_factor(self, terms: list[Factored]) -> Factored:
        powers = {}
        for factor in terms[0].powers if len(terms) > 1 else ():
            counts = [term.powers.get(factor, 0) for term in terms]
            if min(counts) > 0 or max(counts) < 0:
                powers[factor] = min(counts, key=abs)
        if self.divisors and any(self.place.get(factor) in self.decays for factor in powers):
            slowest = self._slowest([tuple(x.powers.get(f, 0) for f in self.place) for x in terms])
            powers |= {self.ring.gens[at]: slowest[at] for at in self.divisors if slowest[at]}
        top = gcd(*(int(term.number.numerator) for term in terms))
        bottom = gcd(*(int(term.number.denominator) for term in terms))
        return Factored(sp.QQ(top, bottom or 1), powers)

    def _unusual(self, value: Fractions) -> Iterator[sp.Expr]:
        factored = self.quantities.factored
        if not all(map(self._is_constant, value)):
            return
        if not self.varying and any(value):
            yield from self._partial_fractions(value)
        if len(value) > 1:
            return
        ((bottom, top),) = value.items()
        used = [at for at, degree in enumerate(top.degrees()) if degree]
        for key in [any, *(lambda term, at=at: term[at] > 0 for at in used)]:
            parts = list(map(factored, self._split(value, key)))
            # Splitting off a part that has no factors of its own would only give Horner's scheme.
            if len(parts) == 2 and any(map(_has_factors, parts)) and min(map(_length, parts)) < 3:
                yield sp.Add(*map(self._product, parts))
        for at in (at for at in used if at in self.decays and 1 < top.degree(at) < _UNUSUAL_TERMS):
            x = self.ring.gens[at]
            shifted = top.compose(x, 1 - x)
            coefficients = {term[at]: shifted.coeff_wrt(at, term[at]) for term in shifted}
            terms = (factored({bottom: c * (1 - x) ** n}) for n, c in coefficients.items())
            yield from self._summed(list(terms))

    def _partial_fractions(self, value: Fractions) -> Iterator[sp.Expr]:
        """With one, or all, of the terms split off that are a number over a single factor."""
        quantities, terms = self.quantities, []
        whole = quantities.factored(value)
        if sum(count < 0 for count in whole.powers.values()) > _SPLIT_POLES:
            return
        (top,) = quantities.expanded(whole).values()
        for pole in [factor for factor, count in whole.powers.items() if count == -1]:
            others = (f**-n for f, n in whole.powers.items() if n < 0 and f != pole)
            above, below = top.rem(pole), prod(others, start=self.ring.one).rem(pole)
            if above and below and above * below.LC == below * above.LC:
                terms.append(Factored(above.LC / below.LC, {pole: -1}))
        for taken in [[term] for term in terms] + [terms] * (len(terms) > 1):
            parts = (negated(quantities.expanded(term)) for term in taken)
            yield from self._summed([*taken, quantities.factored(added([value, *parts]))])


def _is_sum_of_reciprocals(expr: sp.Expr) -> bool:
    return all(term.as_coeff_Mul()[1].is_Pow for term in sp.Add.make_args(expr))


def _has_factors(product: Factored) -> bool:
    """Whether it is a power of a sum, or a product of sums in different quantities."""
    sums = {factor: n for factor, n in product.powers.items() if len(factor) > 1 and n > 0}
    quantities = {tuple(map(bool, factor.degrees())) for factor in sums}
    return len(quantities) > 1 or (len(sums) == 1 and max(sums.values()) > 1)


def _length(product: Factored) -> int:
    return prod(len(factor) for factor, count in product.powers.items() if count > 0)
