"""Formulas under periodic tests, at a time and averaged over time.

Such a formula is first written in `ra.t`, and for each schedule in the time since its last test and
the number of its tests so far. Between two instants these are linear in time and constant, so the
average is a sum of integrals of exponentials.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from itertools import count as counting

import sympy as sp

from relalgebra.algebra.symbols import t
from relalgebra.engine.circuit.components import Schedule
from relalgebra.engine.measures.times import at_time
from relalgebra.engine.symbolic.chains.rewards import hands
from relalgebra.engine.symbolic.exponentials import decay, expanded, integral, primitive, written
from relalgebra.engine.symbolic.expressions import nodes_of, substituted
from relalgebra.engine.symbolic.shapes import shortened
from relalgebra.engine.symbolic.sizes import shortest, size
from relalgebra.errors import LimitError

_MAX_SPANS = 64
_MAX_CASES = 8
_CLEARLY_SHORTER = 0.6


def _among(curve: sp.Expr, schedules: Sequence[Schedule]) -> list[Schedule]:
    symbols = curve.free_symbols if schedules else set()
    return [schedule for schedule in schedules if not symbols.isdisjoint(hands(schedule))]


def _irregular(why: str) -> LimitError:
    return LimitError(
        f"the average under these tests has no readable closed form: {why}. model.numeric() and "
        "`relalgebra analyze` give its values"
    )


def at(curve: sp.Expr, schedules: Sequence[Schedule], time: sp.Expr) -> sp.Expr:
    """At a finite time; at the instant of a test, just before it."""
    rule: dict[sp.Symbol, sp.Expr] = {}
    for schedule in _among(curve, schedules):
        interval, first = schedule[:2]
        begun = sp.ceiling(sp.expand((time - first) / interval))
        count = sp.Max(0, begun)
        if first == interval:
            last = interval * count
        elif count.is_Integer or (interval - first).is_nonnegative:
            last = first + interval * (begun - 1)
            last = (last if count else 0) if count.is_Integer else sp.Max(0, last)
        else:
            last = sp.Piecewise((0, time <= first), (first + interval * (begun - 1), True))
        rule |= dict(zip(hands(schedule), (time - last, count), strict=True))
    return at_time(curve, time).xreplace(rule) if rule else at_time(curve, time)


def _area(curve: sp.Expr, variable: sp.Symbol, length: sp.Expr, per: sp.Expr = sp.S.One) -> sp.Expr:
    """The integral from 0, divided by `per`; an exponential gives (1 - exp(-a T)) / (a T)."""
    terms = expanded(curve, variable)
    if terms is None and curve.has(sp.cosh, sp.sinh):
        terms = expanded(curve.rewrite([sp.cosh, sp.sinh], sp.exp), variable)
    if terms is None:
        # The variables of inner integrals are taken too, or they would capture this one.
        taken = {node.name for node in nodes_of(sp.Tuple(curve, length)) if node.is_Symbol}
        names = chain("uvw", (f"u{number}" for number in counting(4)))
        shown = sp.Symbol(next(name for name in names if name not in taken), positive=True)
        return integral(substituted(curve, {variable: shown}), shown, sp.S.Zero, length) / per
    parts = []
    for (rate, power), factor in terms.items():
        if rate != 0 and power == 0:
            left = decay(rate, variable)
            exponent = left.exp.xreplace({variable: per})
            parts.append(sp.Mul(-factor / exponent, 1 - left.xreplace({variable: length})))
        else:
            own = primitive({(rate, power): factor})
            parts.append((written(own, length) - written(own, sp.S.Zero)) / per)
    mixed = any(rate != 0 and power for rate, power in terms)
    return shortened(sp.Add(*parts)) if mixed else sp.Add(*parts)


class _Calendar:
    """Times are counted in the first interval, of which all others must be known multiples."""

    def __init__(self, curve: sp.Expr, schedules: Sequence[Schedule], steady: bool) -> None:
        self.curve, self.schedules, self.unit = curve, schedules, schedules[0].interval
        self.intervals = [sp.cancel(schedule.interval / self.unit) for schedule in schedules]
        shift = schedules[0].first if steady else 0
        self.firsts = [sp.cancel((schedule.first - shift) / self.unit) for schedule in schedules]
        self.offset: dict[sp.Expr, sp.Expr] = {}
        if steady and self.intervals == [1, 1] and not self.firsts[1].is_Rational:
            # Two tests take turns whatever lies between them: any value tells the order.
            free = sp.Dummy(positive=True)
            self.offset = {free: sp.Mod(schedules[1].first - shift, self.unit) / self.unit}
            self.firsts[1] = free
        if not all(self._value(x).is_Rational for x in (*self.intervals, *self.firsts)):
            raise _irregular("their intervals and first times are not known multiples of one time")
        self.period = sp.Rational(
            math.lcm(*(x.p for x in self.intervals)), math.gcd(*(x.q for x in self.intervals))
        )
        if steady:
            pairs = zip(self.firsts, self.intervals, strict=True)
            self.firsts = [
                first - (sp.floor(self._value(first) / step) + 1) * step for first, step in pairs
            ]

    def _value(self, time: sp.Expr) -> sp.Expr:
        return time.xreplace(dict.fromkeys(self.offset, sp.S.Half))

    def _real(self, time: sp.Expr) -> sp.Expr:
        return sp.Add(*(term * self.unit for term in sp.Add.make_args(time.xreplace(self.offset))))

    def edges(self, start: sp.Expr, end: sp.Expr) -> list[sp.Expr]:
        found = {start, end}
        for first, interval in zip(self.firsts, self.intervals, strict=True):
            steps = range(sp.floor((end - self._value(first)) / interval) + 1)
            if len(steps) > _MAX_SPANS + 1:
                raise _irregular(f"it has more than {_MAX_SPANS} terms")
            found |= {x for k in steps if self._value(x := first + k * interval) > start}
        return sorted(found, key=self._value)

    def area(self, start: sp.Expr, length: sp.Expr, per: sp.Expr = sp.S.One) -> sp.Expr:
        """From an edge on, for a length of real time that ends before the next."""
        since = sp.Dummy(positive=True)
        rule, ages = {t: self._real(start) + since}, {}
        for schedule, first, interval in zip(
            self.schedules, self.firsts, self.intervals, strict=True
        ):
            count = max(sp.floor(self._value(start - first) / interval) + 1, sp.S.Zero)
            age = start - (first + (count - 1) * interval if count else 0)
            ages[hands(schedule).age] = self._value(age)
            rule |= dict(zip(hands(schedule), (self._real(age) + since, count), strict=True))
        latest = {
            x: min(x.args, key=ages.__getitem__)
            for x in self.curve.atoms(sp.Min)
            if x.args[0] in ages
        }
        curve = self.curve.xreplace(latest).xreplace(rule)
        return _area(curve, since, length, per)

    def between(self, start: sp.Expr, end: sp.Expr, per: sp.Expr = sp.S.One) -> sp.Expr:
        spans = pairwise(self.edges(start, end))
        return sp.Add(*(self.area(low, self._real(high - low), per) for low, high in spans))

    def up_to(self, time: sp.Expr) -> sp.Expr:
        """The integral from 0 of a curve that depends only on the times since the tests."""
        pairs = zip(self.firsts, self.intervals, strict=True)
        start = max((first for first, interval in pairs if first != interval), default=sp.S.Zero)
        length = self.period * self.unit
        periods = sp.floor((time - start * self.unit) / length)
        rest = sp.Mod(time - start * self.unit, length)
        late = self._cases(start, start + self.period, rest)
        late += self.between(sp.S.Zero, start) + periods * self.between(start, start + self.period)
        if start == 0:
            return late
        early = self._cases(sp.S.Zero, start, time)
        return sp.Piecewise((early, time <= start * self.unit), (late, True))

    def _cases(self, start: sp.Expr, end: sp.Expr, elapsed: sp.Expr) -> sp.Expr:
        spans = list(pairwise(self.edges(start, end)))
        if len(spans) > _MAX_CASES and elapsed.free_symbols:
            raise _irregular("it has too many cases; ask for the long run, or give the time")
        cases = [
            (
                self.between(start, low) + self.area(low, elapsed - (low - start) * self.unit),
                high == end or elapsed <= (high - start) * self.unit,
            )
            for low, high in spans
        ]
        return sp.Piecewise(*cases)


def mean(curve: sp.Expr, schedules: Sequence[Schedule], time: sp.Expr) -> sp.Expr:
    """The average from 0 to `time`. For `oo`, the curve must be that of the long run."""
    schedules = _among(curve, schedules)
    if time == 0 or (time is sp.oo and not schedules):
        return at(curve, schedules, time)
    moving = t, *(hand for schedule in schedules for hand in hands(schedule))
    offset, rest = curve.as_independent(*moving, as_Add=True)
    factor, rest = rest.as_independent(*moving, as_Add=False)
    if not factor.is_Number and rest.has(sp.exp):  # such as the availability of what is not tested
        return offset + sp.Mul(factor, mean(rest, schedules, time))
    if not schedules:
        return _tidied(_area(curve, t, time, time))
    if len(schedules) > 1 and len(terms := sp.Add.make_args(curve)) > 1:
        groups: dict[tuple[Schedule, ...], list[sp.Expr]] = {}
        for term in terms:  # tests that never meet in one term need no common period
            groups.setdefault(tuple(_among(term, schedules)), []).append(term)
        if tuple(schedules) not in groups:
            return sp.Add(*(mean(sp.Add(*group), schedules, time) for group in groups.values()))
    calendar = _Calendar(curve, schedules, time is sp.oo)
    if time is sp.oo:
        return _tidied(
            calendar.between(sp.S.Zero, calendar.period, calendar.period * calendar.unit)
        )
    end = sp.cancel(time / calendar.unit)
    periodic = not curve.has(t, *(hands(schedule).count for schedule in schedules))
    if periodic and calendar.firsts == calendar.intervals and (end / calendar.period).is_integer:
        return mean(curve, schedules, sp.oo)
    if end.is_Rational and not (periodic and end > 2 * calendar.period):
        return _tidied(calendar.between(sp.S.Zero, end, time))
    if not periodic:
        raise _irregular(
            "the periods differ from one another, so their number must be known; ask for a time "
            "that is a known multiple of the interval, or, if every event is restored, for the "
            "long run"
        )
    result = calendar.up_to(time) / time
    return _tidied(result) if end.is_Rational else result


def _tidied(average: sp.Expr) -> sp.Expr:
    """Term by term as it stands, unless another form is clearly shorter."""
    if average.has(sp.Integral):
        return average
    if not average.has(sp.exp):
        return shortest(average, sp.factor(average))
    other = shortened(average)
    return other if size(other) < _CLEARLY_SHORTER * size(average) else average
