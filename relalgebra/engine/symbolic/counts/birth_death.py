"""Like units as a birth-death chain, solved once for any number of them.

Idea: the state is the number j of failed units. It rises at the rate λ_j and falls at the rate μ_j.
In the long run the flows between neighbours balance, so state j has the weight
W_j = (λ_0 ... λ_(j-1))/(μ_1 ... μ_j). The mean time from j to j + 1 is (W_0 + ... + W_j)/(λ_j W_j),
and the MTTF is the sum of these. Without repair the life is a sum of exponential stages.

Invariant: a sum whose number of terms is a small number is written out, and any other is a
`FiniteSum`.

Cost: none that grows with a count.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import sympy as sp

from relalgebra.engine.symbolic.expressions import FiniteSum
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.sizes import shortest, size

_LISTED = 30  # terms of a sum
_FACTORED = 4  # states of an MTTF that is one fraction

Term = Callable[[sp.Expr], sp.Expr]


@dataclass(frozen=True)
class BirthDeath:
    """`units` of one `rate`, which are down from `fatal` failures on.

    The number `waiting` of them start as spares, with this `dormancy`. After j failures the others
    age at `load(j)` times their rate. A `crew` limits how many are under `repair` at a time.
    The indices of sums avoid the names that are `taken`.
    """

    units: sp.Expr
    fatal: sp.Expr
    rate: sp.Expr
    waiting: sp.Expr = sp.S.Zero
    dormancy: sp.Expr = sp.S.One
    load: sp.Lambda | None = None
    repair: sp.Expr | None = None
    crew: sp.Expr | None = None
    taken: frozenset[str] = frozenset()

    def _index(self, letter: str) -> sp.Symbol:
        names = (letter + "'" * primes for primes in count())
        name = next(name for name in names if name not in self.taken)
        return sp.Symbol(name, integer=True, nonnegative=True)

    @property
    def _first_is_apart(self) -> bool:
        """Whether the formula of the load is wrong for no failures, as a constant is."""
        return self.load is not None and sp.cancel(self.load(0)) != 1

    def _sum(self, term: Term, letter: str, first: sp.Expr | int, last: sp.Expr) -> sp.Expr:
        length = sp.expand(last - first + 1)
        if length.is_Integer and length <= _LISTED:
            return sp.Add(*(term(sp.expand(first + sp.S(step))) for step in range(length)))
        if first == 0 and self._first_is_apart:
            return term(sp.S.Zero) + self._sum(term, letter, 1, last)
        index = self._index(letter)
        constant, varying = term(index).as_independent(index, as_Add=False)
        return constant * (length if varying == 1 else FiniteSum(varying, (index, first, last)))

    def _product(self, factor: Term, first: sp.Expr | int, last: sp.Expr) -> sp.Expr:
        length = sp.expand(last - first + 1)
        if length.is_Integer and length <= _LISTED:
            return sp.Mul(*(factor(sp.expand(first + sp.S(step))) for step in range(length)))
        if first == 0 and self._first_is_apart:
            return factor(sp.S.Zero) * self._product(factor, 1, last)
        index = self._index("l")
        constant, varying = factor(index).as_independent(index, as_Add=False)
        closed, others = [constant**length], []
        for own in sp.Mul.make_args(varying) if varying != 1 else ():
            highest = sp.expand(own + index - first)
            if highest.has(index):
                others.append(own)
            elif highest == length:
                closed.append(sp.factorial(length))
            else:  # a falling factorial
                closed += [sp.binomial(highest, length), sp.factorial(length)]
        if others:
            closed.append(sp.Product(sp.Mul(*others), (index, first, last)))
        return sp.Mul(*closed)

    def _ageing(self, failed: sp.Expr) -> sp.Expr:
        """λ_j/λ, while no more have failed than there were spares, or if there were none."""
        running, spares = self.units - self.waiting, sp.expand(self.waiting - failed)
        own = sp.expand(running) + spares * self.dormancy
        if self.load is None or failed == 0:
            return own
        loaded = own * self.load(failed)
        return min(loaded, sp.cancel(loaded), key=size)

    # Without repair

    def _ageing_from_the_end(self, left: sp.Expr) -> sp.Expr:
        return self._ageing(self.fatal - 1 - left)

    def cumulant(self, order: int) -> sp.Expr:
        """The mean or the variance of the life without repair."""
        ageing = self._ageing if self.load else self._ageing_from_the_end
        stages = self._sum(lambda i: ageing(i) ** -order, "i", 0, self.fatal - 1)
        return stages / self.rate**order

    def transform(self, s: sp.Expr) -> sp.Expr:
        """The Laplace transform of the density without repair."""
        ageing = self._ageing if self.load else self._ageing_from_the_end

        def stage(i: sp.Expr) -> sp.Expr:
            return ageing(i) * self.rate / (ageing(i) * self.rate + s)

        if not stage(index := self._index("l")).has(index) and not self._first_is_apart:
            return sp.Pow(stage(index), self.fatal)
        if self.fatal.is_Integer or self._first_is_apart:
            return self._product(stage, 0, self.fatal - 1)
        return sp.Product(stage(index), (index, 0, self.fatal - 1))

    def first_term(self, time: sp.Expr) -> sp.Expr:
        """The lowest order in time of the probability of having failed."""
        ways = self._product(self._ageing, 0, self.fatal - 1) / sp.factorial(self.fatal)
        return ways * (self.rate * time) ** self.fatal

    @property
    def steady_rate(self) -> sp.Expr | None:
        """The rate of every stage, if they all have one."""
        index = self._index("j")
        ageing = self._ageing(index)
        return None if ageing.has(index) or self._first_is_apart else ageing * self.rate

    def survival(self, time: sp.Expr) -> sp.Expr:
        """The reliability without repair, for stages whose rates differ."""
        j, last = self._index("j"), self.fatal - 1
        if self.load is None:  # rates in equal steps give a negative binomial sum
            slowest, step = self._ageing(last), self.dormancy
            lost = 1 - sp.exp(-step * self.rate * time)
            terms = FiniteSum(sp.binomial(j - 1 + slowest / step, j) * lost**j, (j, 0, last))
            return sp.exp(-slowest * self.rate * time) * terms

        def term(own: sp.Expr) -> sp.Expr:
            def share(other: sp.Expr) -> sp.Expr:
                return self._ageing(other) / (self._ageing(other) - self._ageing(own))

            earlier = self._product(share, 0, own - 1)
            later = self._product(share, own + 1, last)
            return earlier * later * sp.exp(-self._ageing(own) * self.rate * time)

        return self._sum(term, "j", 0, last)

    # With repair

    def _repairing(self, failed: sp.Expr) -> sp.Expr:
        """μ_j/μ."""
        if self.crew == 1:
            return sp.S.One
        return failed if self.crew is None else sp.Min(failed, self.crew)

    def _repairs(self, failed: sp.Expr) -> sp.Expr:
        """μ_1 ... μ_j/μ^j."""
        if self.crew == 1:
            return sp.S.One
        if self.crew is None:
            return sp.factorial(failed)
        busy = sp.Min(failed, self.crew)
        return sp.factorial(busy) * self.crew ** (failed - busy)

    def _weight(self, failed: sp.Expr) -> sp.Expr:
        """W_j, up to the first state that is down."""
        ways = self._product(self._ageing, 0, failed - 1) / self._repairs(failed)
        return ways * (self.rate / self.repair) ** failed

    def _weight_when_down(self, failed: sp.Expr) -> sp.Expr:
        """With no spare left, each failure leaves one unit fewer to fail."""
        if self.dormancy == 1 or failed == self.fatal:
            return self._weight(failed)
        running = sp.expand(self.units - self.waiting)
        later = sp.factorial(running) / sp.factorial(sp.expand(self.units - failed))
        ways = self._product(self._ageing, 0, self.waiting - 1) * later / self._repairs(failed)
        return ways * (self.rate / self.repair) ** failed

    @property
    def _total_weight(self) -> sp.Expr:
        if self.dormancy == 1 and self.load is None and self.crew is None:
            return (1 + self.rate / self.repair) ** self.units
        if self.dormancy == 1 or self.fatal == self.units:
            return self._sum(self._weight, "j", 0, self.units)
        return self._weight_up + self._weight_down

    @property
    def _weight_up(self) -> sp.Expr:
        return self._sum(self._weight, "j", 0, self.fatal - 1)

    @property
    def _weight_down(self) -> sp.Expr:
        return self._sum(self._weight_when_down, "j", self.fatal, self.units)

    def _unavailabilities(self) -> Iterator[sp.Expr]:
        if self.fatal == self.units and self.crew == 1 and self.dormancy == 1 and not self.load:
            ratio = self.repair / self.rate  # W_(n-i)/W_n
            yield 1 / self._sum(lambda i: ratio**i / sp.factorial(i), "i", 0, self.units)
        yield self._weight_down / self._total_weight
        yield 1 - self._weight_up / self._total_weight

    def unavailability(self) -> sp.Expr:
        """In the long run."""
        return shortest(*self._unavailabilities())

    def _returns(self) -> sp.Expr:
        """The rate at which the first state that is down is left upwards."""
        return self._repairing(self.fatal) * self.repair

    def failure_frequency(self) -> sp.Expr:
        """In the long run, outages begin as often as they end."""
        if self.fatal == self.units:
            return self._returns() * self.unavailability()
        return self._returns() * self._weight(self.fatal) / self._total_weight

    def mttf(self) -> sp.Expr:
        """The mean time to the first outage, with repair going on until then."""

        def passage(j: sp.Expr) -> sp.Expr:
            below = self._sum(self._weight, "i", 0, j)
            return below / (self._ageing(j) * self.rate * self._weight(j))

        total = self._sum(passage, "j", 0, self.fatal - 1)
        if not (self.fatal.is_Integer and self.fatal <= _FACTORED):
            return total
        above, below = sp.fraction(sp.factor(total))
        return shortened(sp.collect(sp.expand(above), self.repair, sp.factor) / below)

    def rare_unavailability(self) -> sp.Expr:
        """The lowest order in the failure rate, in the long run."""
        return self._weight(self.fatal)

    def rare_frequency(self) -> sp.Expr:
        return self._returns() * self._weight(self.fatal)
