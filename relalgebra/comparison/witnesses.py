"""Values of the parameters, and a time, at which two models differ."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from relalgebra.algebra.groups import DrivenEvents
from relalgebra.algebra.semantics.two_modes import paired_events
from relalgebra.algebra.subjects import family_namer, has_distribution, law_finder, laws_by_name
from relalgebra.algebra.symbols import Event, name_of, spare_name, t
from relalgebra.algebra.terms import Term, walk
from relalgebra.comparison.verdict import DistributionVerdict, digits_needed
from relalgebra.engine.symbolic.expressions import value_of
from relalgebra.errors import RelalgebraError
from relalgebra.laws import WHOLE, Exponential, Law, Weibull
from relalgebra.maintenance import Maintenance, ProofTest
from relalgebra.model import Model

_TRIALS = 3
_SIGNIFICANT = 1e-6  # a share of the value, far above the error of any numeric method
_SMALLEST = 1e-12  # below this, a law that is only known as floats may read as 0
_MOST_TIMES = 8
_DIGITS = (60, 120, 400, 2_000)
_FUNCTIONS = {
    **{getattr(sp, name): name for name in ["exp", "log", "erf", "erfc", "gamma"]},
    **{getattr(sp, name): name for name in ["sin", "cos", "sinh", "cosh"]},
    sp.uppergamma: "gammainc",
}


class Trial(NamedTuple):
    """Two models with numbers for their parameters and laws for their events, and those values."""

    a: Model
    b: Model
    values: dict[sp.Symbol, Any]

    def verdict(
        self, measure: str, time: sp.Rational, left: Any, right: Any, method: str
    ) -> DistributionVerdict:
        counterexample = self.values | {t: time}
        return DistributionVerdict(
            False, counterexample, left, right, measure=measure, method=method
        )


def trials(a: Model, b: Model) -> list[Trial]:
    """A few choices of values, the roundest first. Those that a law refuses are left out."""
    if any(paired_events(model._structure, laws_by_name(model)) for model in (a, b)):
        return []  # laws would make two events of what is one spare
    parameters = sorted({*a.parameters, *b.parameters}, key=str)
    whole = _whole_parameters(a) | _whole_parameters(b)
    family = family_namer(a, b)
    lawless = [_lawless_events(model) for model in (a, b)]
    families = sorted({family(name) for names in lawless for name in names})
    found = []
    for number in range(_TRIALS if parameters or families else 1):
        rng = Random(number)
        shares = _shares(rng, len(parameters) + len(families), number + 1)
        values: dict[sp.Symbol, Any] = {}
        for parameter in parameters:
            count = 2 + (number + len(values)) % 3
            values[parameter] = sp.Integer(count) if parameter in whole else shares.pop()
        laws = {name: _some_law(shares.pop(), number) for name in families}
        with suppress(RelalgebraError):
            left, right = [
                _filled(model, values, {name: laws[family(name)] for name in names})
                for model, names in zip((a, b), lawless, strict=True)
            ]
            found.append(
                Trial(left, right, values | {Event(name): law for name, law in laws.items()})
            )
    return found


def _shares(rng: Random, count: int, digits: int) -> list[sp.Rational]:
    """Different decimals in (0, 1), which suit a rate, a probability and a dormancy alike."""
    scale = 10 ** max(digits, len(str(count + 1)))
    return [sp.Rational(part, scale) for part in rng.sample(range(1, scale), count)]


def _some_law(share: sp.Rational, trial: int) -> Law:
    if trial < _TRIALS - 1:
        return Exponential(share, dormancy=sp.S.Half)
    return Weibull(2, share, dormancy=sp.S.Half)


def _whole_parameters(model: Model) -> set[sp.Symbol]:
    gates = (node for node in walk(*model._structure.roots) if isinstance(node, Term))
    counts = [count for gate in gates for count in gate.counts]
    items: list[Law | Maintenance] = [*set(model.laws.values()), *model.maintenance]
    for item in items:
        counts += [getattr(item, name) for name, domain in item._domains.items() if domain is WHOLE]
    symbols = {symbol for count in counts if count is not None for symbol in count.free_symbols}
    return symbols | {parameter for parameter in model.parameters if parameter.is_integer}


def _lawless_events(model: Model) -> list[str]:
    members = [member for group in model._groups for member in group.inputs]
    symbols = (node for node in walk(*model._structure.roots, *members) if node.is_Symbol)
    law_of = law_finder(model)
    drivers = (group for group in model._groups if isinstance(group, DrivenEvents))
    driven = {name_of(event) for group in drivers for event in group.inputs}
    names = {spare_name(name_of(symbol)) for symbol in symbols} - driven
    return sorted(name for name in names if not has_distribution(law_of(name)))


def _filled(model: Model, values: dict[sp.Symbol, Any], new_laws: dict[str, Law]) -> Model:
    if new_laws:
        laws = laws_by_name(model)
        for name, law in new_laws.items():  # a file may give a dormancy and no more
            laws[name] = law._replace(dormancy=laws[name].dormancy) if name in laws else law
        model = model._replace(laws=laws)
    own = {parameter: values[parameter] for parameter in model.parameters}
    return model.subs(own) if own else model


def telling_times(trial: Trial) -> list[sp.Rational]:
    """Round times at which the laws and tests of the two models have something to show."""
    decades = np.arange(-12, 16)
    typical = set()
    for law in {*trial.a._system.laws.values(), *trial.b._system.laws.values()}:
        with suppress(RelalgebraError):
            alone = Model(Event("X"), law._first_failure())
            failed = np.asarray(alone.numeric().unreliability(10.0**decades))
            risen = np.abs(failed - failed[0])
            if risen.any():
                typical.add(int(decades[np.argmax(risen >= risen.max() / 2)]))
    low, high = min(typical, default=0) - 2, max(typical, default=0)
    step = 1 + (high - low) // _MOST_TIMES
    times = {sp.Integer(10) ** decade for decade in range(high, low - 1, -step)}
    tests = [x for x in (*trial.a.maintenance, *trial.b.maintenance) if isinstance(x, ProofTest)]
    rounds = sorted({test.first + test.interval * sp.Rational(3, 2) for test in tests})
    if rounds:  # later on, a tested system only repeats itself
        times = {time for time in times if time <= 10 * rounds[-1]}
    return sorted(times.union(rounds[:2], rounds[-2:]))


def by_numbers(trial: Trial, measure: str) -> DistributionVerdict | None:
    """A difference that is large enough for floats to show."""
    times = telling_times(trial)
    for tried in (times, times[:2]):  # a long time may be past a limit
        with suppress(RelalgebraError):
            left, right = (
                np.asarray(getattr(model.numeric(), measure)([float(time) for time in tried]))
                for model in (trial.a, trial.b)
            )
            larger, gaps = np.maximum(left, right), np.abs(left - right)
            clear = (gaps > _SIGNIFICANT * larger) & (larger > _SMALLEST)
            if not clear.any():
                return None
            at = int(np.argmax(np.where(clear, gaps, 0)))
            return trial.verdict(measure, tried[at], float(left[at]), float(right[at]), "numbers")
    return None


class _NoValue(Exception):
    """The formula holds an integral, or a function that is only known as floats."""


def by_formulas(
    trial: Trial, measure: str, check: Callable[[], object]
) -> DistributionVerdict | None:
    """A difference of any size, from exact formulas. `check` raises when time is up."""
    with suppress(_NoValue):
        for time in _middle_first(telling_times(trial)):
            check()
            formulas = [getattr(model, measure)(time) for model in (trial.a, trial.b)]
            values = told_apart(*(partial(_value, formula) for formula in formulas))
            if values:
                return trial.verdict(measure, time, *values, "formulas")
    return None


def _middle_first(times: list[sp.Rational]) -> Iterator[sp.Rational]:
    middle = len(times) // 2
    return iter(times[middle:] + times[:middle])


def told_apart(*sides: Callable[[mpmath.MPContext], Any]) -> tuple[sp.Float, sp.Float] | None:
    """Two values, once their difference is not 0 and more digits no longer change it."""
    context = mpmath.MPContext()  # the global one's precision is shared between threads
    previous = 0
    for context.dps in _DIGITS:
        with suppress(ZeroDivisionError):
            left, right = (context.re(side(context)) for side in sides)
            gap = left - right
            if gap and abs(gap - previous) < 1e-9 * abs(gap):
                exact = [sp.Float(context.nstr(x, context.dps), context.dps) for x in (left, right)]
                digits = digits_needed(*exact) + 12
                return exact[0].evalf(digits), exact[1].evalf(digits)
            previous = gap
    return None


def _value(formula: sp.Expr, context: mpmath.MPContext) -> Any:
    def atom(node: sp.Expr) -> Any:
        if not (isinstance(node, sp.Expr) and node.is_number and node.is_Atom):
            raise _NoValue
        return context.convert(node._to_mpmath(context.prec))

    def function(node: sp.Expr) -> Callable[..., Any]:
        if isinstance(node, sp.lowergamma):
            return lambda shape, x: context.gammainc(shape, 0, x)
        if node.func not in _FUNCTIONS:
            raise _NoValue
        return getattr(context, _FUNCTIONS[node.func])

    return value_of(formula, atom, function)
