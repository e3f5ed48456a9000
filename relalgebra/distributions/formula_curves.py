"""The numbers of a law that is given by a formula, and the check that it is a distribution.

A user's formula may cancel anywhere, so it is evaluated with many digits, and interpolated where it
is asked for at many ages. The check probes all time scales, then the bulk of the law closely, and
both sides of each corner. Every value that is computed later is checked too.
"""

from __future__ import annotations

import math
import warnings
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.tabulation import FLOOR, Table
from relalgebra.algebra.symbols import t
from relalgebra.distributions.pieces import Piece

_FIRST, _LAST = 1e-300, 1e300
_DIGITS = 70
_NOISE = 1e-55
_ROUNDING = 1e-12  # of values that come as floats
_SPENT = 140  # a cumulative hazard past which nothing survives
_SCALES = [
    *(10.0**power for power in range(-300, -20, 40)),
    *(10 ** (quarter / 4) for quarter in range(-80, 80)),
    *(10.0**power for power in range(20, 301, 20)),
]
_CLOSE_PROBES = 200


class NoDistribution(Exception):
    """The argument says why, as a sentence about "it"."""


@cache
def _context() -> Any:
    """A precision of our own, since mpmath's belongs to the whole process."""
    return mpmath.MPContext()


def _exp(x: Any) -> Any:
    """A double exponential leaves even the range of mpmath."""
    context = _context()
    if isinstance(x, context.mpf) and abs(x) > 1e305:
        return context.inf if x > 0 else context.zero
    return context.exp(x)


def _compiled(formulas: Sequence[sp.Expr], parameters: Sequence[sp.Symbol]) -> Callable[..., Any]:
    def is_exponential(x: sp.Basic) -> bool:
        return x.is_Pow and x.exp.has(t)

    guarded = [
        sp.S(formula).replace(
            is_exponential, lambda x: sp.exp(x.exp * sp.log(x.base), evaluate=False)
        )
        for formula in formulas
    ]
    function = sp.lambdify([t, *parameters], guarded, "mpmath", dummify=True, docstring_limit=0)
    names, context = function.__globals__, _context()
    names.update({name: getattr(context, name) for name in names if hasattr(context, name)})
    names["exp"] = _exp
    return function


class Compiled:
    """The pieces of a law as functions of the age and its parameters."""

    def __init__(
        self,
        given: Sequence[Piece],
        cumulative: list[Piece] | None,
        parameters: Sequence[sp.Symbol],
    ) -> None:
        """`given` is a distribution function, or else a hazard with its `cumulative` one."""
        self.is_hazard = cumulative is not None
        self.is_integrated = any(piece.formula.has(sp.Integral) for piece in cumulative or ())
        self.corners = _compiled([piece.start for piece in given[1:]], parameters)
        if cumulative is None:
            rows = [(piece.formula, piece.formula.diff(t)) for piece in given]
        else:
            totals = [0 if self.is_integrated else piece.formula for piece in cumulative]
            rows = [(total, piece.formula) for total, piece in zip(totals, given, strict=True)]
        self.pieces = [_compiled(row, parameters) for row in rows]


class FormulaCurves:
    """One law with numbers for its parameters. Only one thread may use it at a time."""

    def __init__(self, compiled: Compiled, values: Sequence[float]) -> None:
        self.compiled = compiled
        self.values = [_context().mpf(value) for value in values]
        self.corners = list(map(float, self._reals(compiled.corners, 1.0) or ()))
        self.end = _LAST  # nothing survives past it
        self.table = Table(self.direct, rates=2)
        self._totals = [0.0]

    def _reals(self, function: Callable[..., Any], age: float) -> list[Any] | None:
        context = _context()
        context.dps = _DIGITS + 2 * abs(round(math.log10(age or 1)))
        try:
            results = list(map(context.convert, function(context.mpf(age), *self.values)))
        except (ArithmeticError, ValueError, TypeError, NameError, mpmath.libmp.NoConvergence):
            return None
        if any(abs(result.imag) > _NOISE for result in results):
            return None
        return [result.real for result in results]

    def direct(self, ages: Array) -> Array:
        """Rows of the probabilities of having failed and of working, and of the density."""
        return np.array([self._at(age) for age in ages.tolist()]).reshape(-1, 3).T

    def _at(self, age: float, piece: int | None = None) -> tuple[float, float, float]:
        if age > self.end and self.end < _LAST:
            return 1.0, 0.0, 0.0
        age = min(age, _LAST)
        index = bisect_right(self.corners, age) if piece is None else piece
        results = self._reals(self.compiled.pieces[index], age)
        if results is None or results[0] != results[0]:
            return self._limit(age, index)
        value, slope = results
        what = "hazard" if self.compiled.is_hazard else "slope"
        if self.compiled.is_hazard:
            total = self._integral(age) if self.compiled.is_integrated else value
            failed, working = -_context().expm1(-min(total, 1e6)), _exp(-total)
        else:
            failed, working = value, 1 - value
        if working < FLOOR**2 and slope != slope:
            slope = 0
        if slope * (age or 1) < -_NOISE:
            verb = "is negative" if what == "hazard" else "falls"
            raise NoDistribution(f"it {verb} at t = {age:.4g}")
        if not -_ROUNDING <= failed <= 1 + _ROUNDING:
            if what == "hazard":
                raise NoDistribution(f"it is negative or has no integral before t = {age:.4g}")
            hint = "; if it ends at 1, write Min(1, ...)" if failed > 1 else ""
            raise NoDistribution(f"it is {float(failed):.4g} at t = {age:.4g}{hint}")
        density = slope * working if what == "hazard" and working else slope if working > 0 else 0
        if density != density:
            return self._limit(age, index)
        return _share(failed), _share(working), max(float(density), 0.0)

    def _limit(self, age: float, index: int) -> tuple[float, float, float]:
        """At the ends of a piece, a formula may have a value only as a limit."""
        starts = age == (self.corners[index - 1] if index else 0)
        if not (starts or age in self.corners[index : index + 1]):
            raise NoDistribution(f"it has no real, finite value at t = {age:.4g}")
        step = (age * 2.0**-50 or _FIRST) * (1 if starts else -1)
        (failed, working, density), further = (self._at(age + k * step, index) for k in (1, 1000))
        if not age and failed < 0.99 * further[0]:
            failed, working = 0.0, 1.0
        return failed, working, math.inf if density > 1.01 * further[2] else density

    @cached_property
    def _edges(self) -> list[float]:
        return sorted({0.0, *(2.0**power for power in range(-100, 997)), *self.corners})

    def _integral(self, age: float) -> float:
        """Of a hazard that has no closed form, from 0 to `age`."""
        edges, totals = self._edges, self._totals
        index = bisect_right(edges, age) - 1
        while len(totals) <= index and totals[-1] < _SPENT:
            totals.append(totals[-1] + self._quadrature(*edges[len(totals) - 1 : len(totals) + 1]))
        if len(totals) <= index:
            return math.inf
        return totals[index] + self._quadrature(edges[index], age)

    def _quadrature(self, low: float, high: float) -> float:
        from scipy.integrate import quad

        def hazard(age: float) -> float:
            results = self._reals(self.compiled.pieces[bisect_right(self.corners, low)], age)
            if results is None or not 0 <= results[1] < math.inf:
                raise NoDistribution(f"it is negative, or no finite number, at t = {age:.4g}")
            return float(results[1])

        if low == high:
            return 0.0
        with warnings.catch_warnings(action="ignore"):
            value, error = quad(hazard, low, high, epsabs=0, epsrel=1e-12, limit=200)
        if not (value >= 0 and error <= 1e-8 * value + _NOISE):
            raise NoDistribution(f"it cannot be integrated from {low:.4g} to {high:.4g}")
        return value

    def check(self) -> None:
        """Raise `NoDistribution` unless the probability of having failed rises without a jump."""
        seen: list[tuple[float, float, float]] = []
        middles = ((low + high) / 2 for low, high in pairwise([0, *self.corners]))
        self._at(1.0 if not self.corners else self.corners[0] / 2)  # the likeliest to tell a slip
        for age in sorted({0.0, *_SCALES, *middles, *self.corners}):
            seen.append((age, *self._at(age)[:2]))
            if seen[-1][2] < FLOOR * 1e-10 and age > max(self.corners, default=0):
                # It may go wrong after all have failed, as t/10 does.
                for factor in (1.01, 2, 10, 1e3, 1e6):
                    self._at(age * factor)
                self.end = age
                break
        for index, corner in enumerate(() if self.compiled.is_hazard else self.corners):
            before, after = (self._at(corner, piece)[0] for piece in (index, index + 1))
            if abs(before - after) > 1e-7 * max(before, after) + _ROUNDING:
                raise NoDistribution(
                    f"it jumps from {before:.8g} to {after:.8g} at t = {corner:.4g}, and a "
                    "lifetime must be continuous after 0"
                )
        first, last = seen[0][1], seen[-1][1]
        bulk = [
            (low[0], high[0])
            for low, high in pairwise(seen)
            if high[1] > first + 1e-6 and low[1] < last - 1e-6 and low[0] > 0
        ]
        for age in np.geomspace(bulk[0][0], bulk[-1][1], _CLOSE_PROBES).tolist() if bulk else ():
            seen.append((age, *self._at(age)[:2]))
        for earlier, later in pairwise(sorted(seen)):
            if later[1] < earlier[1] * (1 - 1e-6) - _ROUNDING:
                raise NoDistribution(f"it falls between t = {earlier[0]:.4g} and {later[0]:.4g}")

    @cached_property
    def at_once(self) -> float:
        """The probability of having failed at 0."""
        return self._at(0.0)[0]

    @cached_property
    def never(self) -> float:
        """The probability of never failing."""
        working = self._at(_LAST)[1]
        return working if working > _ROUNDING else 0.0


def _share(value: Any) -> float:
    return min(float(value), 1.0) if value > _NOISE else 0.0
