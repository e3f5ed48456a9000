"""The part of a lifetime that falls into one span of time.

An event is the Or of such parts, which are independent: each is its failure within one span, given
that it has lasted until then. So "failed by the end of a span" is a static gate over events.
"""

from __future__ import annotations

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.quantiles import quantiles
from relalgebra._utils.types import Key, Parameter, Replacements
from relalgebra.algebra.numbers import SAME_INSTANT
from relalgebra.algebra.terms import substitution_pairs
from relalgebra.errors import ModelError
from relalgebra.laws import NON_NEGATIVE, Bind, Curves, Fixed, Law, checked, parameter_rule


class InPhase(Law):
    """Can fail only for `duration` from `start` on, as `law` does from `age` on.

    Without a duration it goes on for ever. Without an age it is new, and may fail at once.
    """

    _static_only = True
    law: Law
    start: sp.Expr
    duration: sp.Expr | None
    age: sp.Expr | None

    def __init__(
        self,
        law: Law,
        start: sp.Expr,
        duration: sp.Expr | None = None,
        age: sp.Expr | None = None,
        *,
        dormancy: Parameter = 1,
        repair: Parameter | None = None,
    ) -> None:
        if repair is not None:
            raise ModelError("an event of a mission in phases cannot be repaired")
        if age is not None and age.has(sp.zoo):  # from the logarithm of a survival of 0
            duration, age = sp.S.Zero, sp.S.Zero  # it has failed for certain, and cannot again
        times = [checked(x, "a phase's time", NON_NEGATIVE) for x in (start, duration or 0)]
        self.__dict__.update(law=law, start=start, duration=duration, age=age, _floor=law._floor)
        self._set(dormancy=dormancy, repair=None)
        self.__dict__["parameters"] = (*times, age or sp.S.Zero, *law.parameters)

    def _identity(self) -> object:
        return InPhase, self._arguments()

    def _arguments(self) -> tuple[Law, sp.Expr, sp.Expr | None, sp.Expr | None]:
        return self.law, self.start, self.duration, self.age

    @property
    def name(self) -> str:
        if self.law._timeless:
            return f"at {self.start}" if self.law._certain else f"{self.law!r} at {self.start}"
        end = "on" if self.duration is None else f"to {self.start + self.duration}"
        return f"{self.law!r} from {self.start} {end}" + f", aged {self.age}" * bool(self.age)

    def __repr__(self) -> str:
        return f"InPhase({self.name})"

    def subs(self, *args: Key | Parameter | Replacements) -> Law:
        rule = parameter_rule(substitution_pairs(args), self.free_symbols)
        times = (x if x is None else x.xreplace(rule) for x in self._arguments()[1:])
        return InPhase(self.law.subs(rule), *times, dormancy=self.dormancy) if rule else self

    def _lasting(self, spent: sp.Expr) -> sp.Expr:
        if self.age is None:
            return self.law.survival(spent)
        entered = self.law.survival(self.age)
        return self.law.survival(self.age + spent) / entered if entered != 0 else sp.S.One

    def survival(self, age: sp.Expr) -> sp.Expr:
        cases = [(sp.S.One, age < self.start)]
        if self.duration is None:
            return sp.Piecewise(*cases, (self._lasting(age - self.start), True))
        cases.append((self._lasting(age - self.start), age < self.start + self.duration))
        return sp.Piecewise(*cases, (self._lasting(self.duration), True))

    def _early(self, age: sp.Expr) -> sp.Expr | None:
        if self.age is not None or self.duration is None or self.law._early(age) is None:
            return None
        spent, end = age - self.start, self.start + self.duration
        cases = (0, age < self.start), (self.law._early(spent), age < end)
        return sp.Piecewise(*cases, (self.law._early(self.duration), True))

    def _curves(self, age: Array, bind: Bind) -> Curves:
        start = bind(self.start)
        duration = np.inf if self.duration is None else bind(self.duration)
        self._check(bind, np.minimum(start, duration))
        has_begun = age >= start * (1 - SAME_INSTANT)
        spent = np.clip(age - start, 0, duration)
        entry = 0.0 if self.age is None else bind(self.age)
        failed, working, density = self.law._curves(entry + spent, bind)
        if self.age is not None:
            before, entered, _ = self.law._curves(np.zeros(np.shape(spent)) + entry, bind)
            lost = np.where(before < 0.5, failed - before, entered - working)
            is_left = entered > 0
            failed, density = (np.where(is_left, x / entered, 0.0) for x in (lost, density))
            working = np.where(is_left, working / entered, 1.0)
        return (
            np.where(has_begun, np.maximum(failed, 0), 0.0),
            np.where(has_begun, working, 1.0),
            np.where(has_begun & (age <= start + duration), density, 0.0),
        )

    def _check(self, bind: Bind, earliest: Array) -> None:
        if np.any(earliest < 0):
            raise ModelError("the duration of a phase must be 0 or more")
        for name, (allowed, holds) in self.law._domains.items():
            value = getattr(self.law, name)
            if not value.is_number and not np.all(holds(np.asarray(bind(value)))):
                raise ModelError(f"the {name} of {self.law!r} must be {allowed}")

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        start, duration = bind(self.start), np.inf if self.duration is None else bind(self.duration)
        if self.age is None:
            lives = self.law._sample(rng, size, bind)
            return np.where(lives <= duration, start + lives, np.inf)
        shares, times = rng.random(size), np.full(size, np.inf)
        fails = shares < self._curves(np.array([np.inf]), bind)[0]
        if fails.any():
            times[fails] = quantiles(lambda ages: self._curves(ages, bind), shares[fails])
        return times

    def _kinks(self, bind: Bind) -> list[float]:
        start, entry = bind(self.start), 0.0 if self.age is None else bind(self.age)
        end = np.inf if self.duration is None else start + bind(self.duration)
        inner = (start + kink - entry for kink in self.law._kinks(bind))
        return [time for time in (start, end, *inner) if start <= time <= end and 0 < time < np.inf]


def at_time(time: sp.Expr) -> InPhase:
    """The law of what is certain to happen at that time."""
    return InPhase(Fixed(1), time)
