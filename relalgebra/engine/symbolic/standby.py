"""`Spare(P, copies(S, n))` with a symbolic n, as a structure and laws that have formulas.

Hot spares are a parallel group. Cold ones live one after another, so exponential ones are an
Erlang law. Warm exponential ones at the primary's rate are stages with the rates λ(1 + jα).
"""

from __future__ import annotations

from itertools import count
from typing import ClassVar, NoReturn

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.gates import And, Spare
from relalgebra.algebra.groups import members
from relalgebra.algebra.semantics.copying import standby_events
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.expressions import FiniteSum
from relalgebra.errors import ModelError
from relalgebra.laws import NON_NEGATIVE, Bind, Curves, Erlang, Exponential, Law


def with_standby_laws(system: System) -> System:
    """The system itself if it has no such gate."""
    if all(number.is_Integer for number in system.counts):
        return system
    names = {name_of(node) for node in system.terms if isinstance(node, sp.Symbol)}
    singled_out = {*(system.laws.keys() - names), *map(name_of, members(system.groups))}
    if system.repairable:
        singled_out |= set(filter(system.components.is_restored, names))
    structure, gates = standby_events(system.structure, singled_out)
    if not gates:
        return system
    laws, rule = dict(system._given), {}
    for event in gates.keys() & walk(*structure.roots):
        rule[event], law = _equivalent(event, gates[event], system)
        laws |= {event.name: law} if law else {}
    structure = structure.replaced(rule)
    terms = walk(*structure.roots, *members(system.groups))
    return with_standby_laws(System(structure, laws, terms, system.groups, system.maintenance))


def _equivalent(event: Event, gate: Term, system: System) -> tuple[sp.Expr, Law | None]:
    """A term for the gate, and the law of `event` in it."""
    primary, spares = gate.inputs
    first, law = (
        system._given.get(name_of(x)) if isinstance(x, sp.Symbol) else None
        for x in (primary, spares.body)
    )
    n = spares.count
    if law is not None and law.dormancy == 1:
        return And(primary, And(spares)), None
    if isinstance(law, Exponential | Erlang):
        alike = isinstance(first, Exponential | Erlang) and first.rate == law.rate
        if law.dormancy == 0 and alike:
            return event, Erlang(_phases(first) + n * _phases(law), law.rate)
        if law.dormancy == 0:
            return Spare(primary, event), Erlang(n * _phases(law), law.rate, dormancy=0)
        if alike and _phases(first) == _phases(law) == 1:
            return event, _WarmStandby(n, law.rate, law.dormancy)
    elif law is not None and law.dormancy == 0 and law._moment(1) not in (None, sp.oo):
        return Spare(primary, event), _InTurn(n, law._moment(1), law._moment(2))
    raise ModelError(
        f"{gate} has a formula in {n} only if the spare is one event that is hot, or cold "
        "with a law whose mean is known, or warm with the primary's exponential law; "
        f"put in a number for {n} with subs"
    )


def _phases(law: Law | None) -> sp.Expr:
    return law.phases if isinstance(law, Erlang) else sp.S.One


class _WarmStandby(Law):
    """A primary and n spares of one `rate`, which wait at `alpha` times that rate."""

    _domains: ClassVar = dict.fromkeys(("n", "rate", "alpha"), NON_NEGATIVE)
    n: sp.Expr
    rate: sp.Expr
    alpha: sp.Expr

    def __init__(self, n: sp.Expr, rate: sp.Expr, alpha: sp.Expr) -> None:
        self._set(n, rate, alpha, dormancy=1, repair=None)

    def _index(self) -> sp.Symbol:
        taken = {symbol.name for symbol in self.free_symbols}
        name = next(
            name for name in ("j" + "'" * primes for primes in count()) if name not in taken
        )
        return sp.Symbol(name, integer=True, nonnegative=True)

    def survival(self, age: sp.Expr) -> sp.Expr:
        j, lost = self._index(), 1 - sp.exp(-self.alpha * self.rate * age)
        terms = sp.binomial(j - 1 + 1 / self.alpha, j) * lost**j
        return sp.exp(-self.rate * age) * FiniteSum(terms, (j, 0, self.n))

    def _moment(self, order: int) -> sp.Expr:
        j = self._index()
        mean, variance = (
            FiniteSum((1 + j * self.alpha) ** -k, (j, 0, self.n)) / self.rate**k for k in (1, 2)
        )
        return mean if order == 1 else variance + mean**2

    def _curves(self, age: Array, bind: Bind) -> Curves:
        from scipy.special import beta, betainc

        n, rate, alpha = map(bind, self.parameters)
        lost = -np.expm1(-alpha * rate * age)
        density = alpha * rate * np.exp(-rate * age) * lost**n / beta(n + 1, 1 / alpha)
        return betainc(n + 1, 1 / alpha, lost), betainc(1 / alpha, n + 1, 1 - lost), density


class _InTurn(Law):
    """n cold spares of any law, of whose total life only the mean and the variance are known."""

    _domains: ClassVar = {"n": NON_NEGATIVE}
    n: sp.Expr
    moments: tuple[sp.Expr, sp.Expr | None]

    def __init__(self, n: sp.Expr, mean: sp.Expr, square: sp.Expr | None) -> None:
        self.__dict__["moments"] = mean, square
        self._set(n, dormancy=0, repair=None)

    def _identity(self) -> tuple[sp.Expr | None, ...]:
        return self.n, *self.moments

    def _moment(self, order: int) -> sp.Expr | None:
        (mean, square), n = self.moments, self.n
        if order == 1:
            return n * mean
        return None if square is None else n * (square - mean**2) + (n * mean) ** 2

    def survival(self, age: sp.Expr) -> NoReturn:
        self._refuse()

    def _curves(self, age: Array, bind: Bind) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise ModelError(
            f"of {self.n} cold spares that are neither exponential nor Erlang, only the gate's own "
            f"MTTF and variance have a formula; put in a number for {self.n} with subs"
        )
