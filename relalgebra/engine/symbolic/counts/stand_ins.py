"""Gates over a symbolic number of copies that nothing restores, as events that have formulas.

Hot spares are a parallel group. Cold ones live one after another, so exponential ones are an
Erlang law. Other like units with a constant rate fail in the stages of a birth-death chain.
"""

from __future__ import annotations

from itertools import count
from typing import ClassVar, NoReturn

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.types import Parameter
from relalgebra.algebra.gates import And, Spare
from relalgebra.algebra.semantics.copying import has_counted_spares
from relalgebra.algebra.semantics.spares import is_spare_gate
from relalgebra.algebra.symbols import Event, name_of
from relalgebra.algebra.terms import Copies, Term
from relalgebra.engine.plan.system import System
from relalgebra.engine.symbolic.counts.birth_death import BirthDeath
from relalgebra.engine.symbolic.counts.common_cause import with_causes_in_series
from relalgebra.engine.symbolic.counts.like_units import (
    event_names,
    has_symbolic_count,
    like_units,
    load_on,
    modules_among,
    with_stand_ins,
)
from relalgebra.engine.symbolic.expressions import FiniteSum, nodes_of, substituted
from relalgebra.errors import ModelError
from relalgebra.laws import NON_NEGATIVE, Bind, Curves, Erlang, Exponential, Law, exposure

_FOLLOWED_UP_TO = 8  # spares that several like units share; each doubles the states


def with_standby_laws(system: System) -> System:
    """The system itself if it has no such gate."""
    if not system.counts:
        return system
    system = with_causes_in_series(system)

    def wanted(gate: sp.Expr) -> bool:
        if has_symbolic_count(gate):
            is_chosen = has_counted_spares(gate) or _is_coupled(gate, system)
        else:
            is_chosen = _is_large_pool(gate, system)
        return is_chosen and not any(map(system.components.is_restored, event_names(gate)))

    structure, gates = modules_among(system, wanted)
    if not gates:
        return system
    laws: dict[str, Law] = {}
    rule = {}
    for event, gate in gates.items():
        rule[event], law = _equivalent(event, gate, system)
        laws |= {event.name: law} if law else {}
    return with_standby_laws(with_stand_ins(system, structure.replaced(rule), gates, laws))


def _is_coupled(gate: Term, system: System) -> bool:
    is_coupled = is_spare_gate(gate) or load_on(gate, system) is not None
    return is_coupled and like_units(gate, system) is not None


def _is_large_pool(gate: sp.Expr, system: System) -> bool:
    if (
        not is_spare_gate(gate)
        or not isinstance(gate.inputs[0], Copies)
        or not gate.inputs[0].count
    ):
        return False
    units = like_units(gate, system)
    return units is not None and bool(units.waiting > _FOLLOWED_UP_TO)


def with_poisson_sums(formula: sp.Expr, system: System) -> sp.Expr:
    """An Erlang law of any number of phases is derived in Γ(n, x), and written as people do."""
    phases = (law.phases for law in system.laws.values() if isinstance(law, Erlang))
    whole = {symbol for number in phases for symbol in number.free_symbols}
    if not whole:
        return formula
    nodes = nodes_of(formula)
    taken = {node.name for node in nodes if node.is_Symbol}
    name = next(name for name in ("i" + "'" * n for n in count()) if name not in taken)
    index, rule = sp.Symbol(name, integer=True, nonnegative=True), {}
    for node in (node for node in nodes if isinstance(node, sp.gamma | sp.uppergamma)):
        last = node.args[0] - 1
        if not last.free_symbols or not last.free_symbols <= whole or not last.is_polynomial():
            continue
        if not all(number.is_Integer for number in last.atoms(sp.Number)):
            continue
        rule[node] = sp.factorial(last)
        if isinstance(node, sp.uppergamma):
            mean = node.args[1]
            terms = FiniteSum(sp.Pow(mean, index) / sp.factorial(index), (index, 0, last))
            rule[node] *= sp.exp(-mean) * terms
    return substituted(formula, rule)


def _equivalent(event: Event, gate: Term, system: System) -> tuple[sp.Expr, Law | None]:
    """A term for the gate, and the law of `event` in it."""
    units = like_units(gate, system)
    if units is not None and (units.dormancy != 1 or not has_counted_spares(gate)):
        rate = units.steady_rate
        return event, LikeUnits(units) if rate is None else Erlang(units.fatal, rate)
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
    elif law is not None and law.dormancy == 0 and law._moment(1) not in (None, sp.oo):
        return Spare(primary, event), _InTurn(n, law._moment(1), law._moment(2))
    raise ModelError(
        f"{gate} has a formula in {n} only if the spare is one event that is hot, or cold "
        "with a law whose mean is known, or warm with the primary's exponential law; "
        f"put in a number for {n} with subs"
    )


def _phases(law: Law | None) -> sp.Expr:
    return law.phases if isinstance(law, Erlang) else sp.S.One


class LikeUnits(Law):
    """The life of like units without repair, whose stages have different rates."""

    _domains: ClassVar = dict.fromkeys(("running", "fatal", "rate", "alpha"), NON_NEGATIVE)
    units: BirthDeath

    def __init__(self, units: BirthDeath) -> None:
        self.__dict__["units"] = units
        running = sp.expand(units.units - units.waiting)
        self._set(running, units.fatal, units.rate, units.dormancy, dormancy=1, repair=None)

    def _identity(self) -> BirthDeath:
        return self.units

    def _replace(self, **changes: Parameter | None) -> Law:
        """Its gate never waits and is not restored, so there is nothing to change."""
        assert changes.items() <= {"dormancy": 1, "repair": None}.items()
        return self

    def survival(self, age: sp.Expr) -> sp.Expr:
        if age in (0, sp.oo):
            return sp.Integer(age == 0)
        return self.units.survival(age)

    def _moment(self, order: int) -> sp.Expr:
        mean = self.units.cumulant(1)
        return mean if order == 1 else self.units.cumulant(2) + mean**2

    def _early(self, age: sp.Expr) -> sp.Expr:
        return self.units.first_term(age)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        """The negative binomial sum is an incomplete beta function.

        Under a load, which only formulas meet, this merely says that failure is certain.
        """
        from scipy.special import betainc, betaincc, betaln, xlogy

        running, fatal, rate, alpha = map(bind, self.parameters)
        step, last = exposure(alpha * rate, age), running / np.where(alpha == 0, 1, alpha)
        lost, kept = -np.expm1(-step), np.exp(-step)
        logarithm = xlogy(fatal - 1, lost) - last * step - betaln(fatal, last)
        # Each tail from whichever of the two arguments has all its digits.
        failed = np.where(lost < kept, betainc(fatal, last, lost), betaincc(last, fatal, kept))
        working = np.where(lost < kept, betaincc(fatal, last, lost), betainc(last, fatal, kept))
        warm = failed, working, alpha * rate * np.exp(logarithm)
        cold = Erlang(self.units.fatal, self.parameters[0] * self.units.rate)._curves(age, bind)
        failed, working, density = (np.where(alpha == 0, *x) for x in zip(cold, warm, strict=True))
        return failed, working, density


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
