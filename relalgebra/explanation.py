"""A worked solution, as `Model.explain` gives it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.types import Time
from relalgebra.algebra.symbols import t
from relalgebra.engine.measures.explain.conditions import (
    divisors,
    long_run_conditions,
    positive_parameters,
)
from relalgebra.engine.measures.explain.solution import solve
from relalgebra.engine.measures.formulas import formula
from relalgebra.engine.measures.times import checked_time
from relalgebra.engine.plan.system import System
from relalgebra.stored import storable

if TYPE_CHECKING:
    from sympy.printing.printer import Printer


@storable
class Explanation:
    """One equation for each subsystem, from the basic events up to the measure.

    It prints as text, shows as mathematics in a notebook, and goes into `ra.latex`.

    Attributes
    ----------
    measure : str
        What the last equation gives.

    Examples
    --------
    >>> import relalgebra as ra
    >>> A, B, C = ra.events("A B C")
    >>> pumps = ra.dft.And(A, B)
    >>> model = ra.Model(ra.dft.Or(pumps, C), names={"Pumps": pumps})
    >>> model.explain().equations[0]
    Eq(F_Pumps(t), F_A(t)*F_B(t))
    """

    _long_run: Sequence[sp.Expr] = ()  # which the pickles of earlier releases lack

    def __init__(
        self,
        system: System,
        names: Mapping[str, sp.Expr],
        measure: str,
        time: Time = t,
        *,
        closed: bool = False,
    ) -> None:
        self.measure = measure
        self._steps = solve(system, names, measure, checked_time(time), formula, closed=closed)
        self._positive = positive_parameters(system)
        if checked_time(time) is sp.oo:
            self._long_run = long_run_conditions(system)

    @property
    def equations(self) -> list[sp.Eq]:
        """The exact equations, each of which uses only earlier ones; the last is the measure.

        The left side is a function of `ra.t`, also for the MTTF. Within copies that have no law
        it has their indices as its first arguments.
        """
        return [sp.Eq(step.call, step.formula, evaluate=False) for step in self._steps]

    @property
    def conditions(self) -> list[sp.Expr]:
        """The expressions in the parameters that must not be 0.

        An equation divides by them, or they are repair rates without which the long run is another.
        """
        return list(dict.fromkeys(divisor for found in self._divisors for divisor in found))

    @cached_property
    def _divisors(self) -> list[list[sp.Expr]]:
        found = [divisors(step.formula, self._positive) for step in self._steps]
        found[-1] += [rate for rate in self._long_run if rate not in found[-1]]
        return found

    def __str__(self) -> str:
        return upward.worked.solution_text(self._steps, self._divisors)

    def __repr__(self) -> str:
        return upward.worked.solution_summary(self._steps, self._divisors)

    def _latex(self, printer: Printer) -> str:
        return upward.worked.solution_sheet(self._steps, self._divisors).as_latex()

    def _repr_latex_(self) -> str | None:
        return upward.worked.solution_display(self._steps, self._divisors)
