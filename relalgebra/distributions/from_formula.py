"""Laws from a formula in the time: a distribution function or a hazard."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache
from random import Random
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.locking import exclusive
from relalgebra._utils.quantiles import quantiles
from relalgebra._utils.tabulation import FLOOR
from relalgebra._utils.types import Parameter
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.symbols import Event, Mode, t
from relalgebra.algebra.terms import Term
from relalgebra.distributions import pieces
from relalgebra.distributions.formula_curves import Compiled, FormulaCurves, NoDistribution
from relalgebra.errors import ModelError, warn
from relalgebra.laws import Bind, Curves, Exponential, Law, Weibull

_TRIALS = 60
_TRIAL_SIZES = (1 / 128, 1 / 8, 1, 1, 8)

Numbers = tuple[float, ...]  # for the parameters
Pieces = tuple[pieces.Piece, ...]


def formula_law(kind: type[FromFormula], given: Any) -> Law:
    """The built-in law that a formula is, or else a law around it."""
    formula = exact(given, f"the {kind.keyword}")
    if formula.atoms(Event, Mode, Term):
        raise ModelError(f"the {kind.keyword} is a formula in ra.t and parameters, not in events")
    own_times = {symbol: t for symbol in formula.free_symbols if symbol.name == t.name}
    formula = formula.xreplace(own_times)
    if kind is FromHazard and not formula.has(t):
        return Exponential(formula)
    law = kind(formula)
    if (built_in := law._built_in()) is not None:
        return built_in
    if not law.parameters and (never := law._reading.typical.never):
        warn(
            f"with the {kind.keyword} {formula}, an event never fails with probability {never:.3g}"
        )
    return law


class _Reading:
    """A formula in pieces, whose order may depend on the values of its symbols."""

    def __init__(self, formula: sp.Expr, is_hazard: bool) -> None:
        self.formula, self.is_hazard = formula, is_hazard
        self.parameters = tuple(sorted(formula.free_symbols - {t}, key=str))
        self._cases = pieces.with_cases(formula)
        self._corners = pieces.corners_of(self._cases)
        self._compiled = cache(self._compile)
        self.checked = lru_cache(maxsize=64)(self._check)
        trials = {values: self.pieces_at(values) for values in _trials(self.parameters)}
        most = max(map(len, trials.values()))
        trials = {values: parts for values, parts in trials.items() if len(parts) == most}
        self.typical, parts = self._first_to_pass(trials)
        # With symbols, the pieces are those of the values that use them all, if these agree.
        self.parts = parts if len(set(trials.values())) == 1 else None

    def _first_to_pass(self, trials: dict[Numbers, Pieces]) -> tuple[FormulaCurves, Pieces]:
        causes = []
        for values, parts in trials.items():
            try:
                return self.checked(values), parts
            except NoDistribution as cause:
                listed = _listed(self.parameters, values)
                example = f"no values that were tried make it one. With {listed}, " * bool(values)
                causes.append(f"{example}{cause}")
        raise NoDistribution(causes[0])

    def pieces_at(self, values: Numbers) -> Pieces:
        rule = dict(zip(self.parameters, map(sp.Rational, values), strict=True))
        return tuple(pieces.pieces_of(self._cases, self._corners, rule))

    def curves(self, values: Numbers) -> FormulaCurves:
        return FormulaCurves(self._compiled(self.pieces_at(values)), values)

    def _check(self, values: Numbers) -> FormulaCurves:
        curves = self.curves(values)
        curves.check()
        return curves

    def _compile(self, parts: Pieces) -> Compiled:
        for part in (part for part in parts if part.formula.has(sp.nan, sp.zoo)):
            cause = f"it has no value after t = {part.start}; end a Piecewise with (value, True)"
            raise NoDistribution(cause)
        return Compiled(
            parts, pieces.integrated(parts) if self.is_hazard else None, self.parameters
        )

    @cached_property
    def survival(self) -> list[pieces.Piece] | None:
        if self.parts is None:
            return None
        if not self.is_hazard:
            return [part._replace(formula=1 - part.formula) for part in self.parts]
        totals = pieces.integrated(self.parts)
        return [total._replace(formula=sp.exp(-total.formula)) for total in totals]


_reading_of = lru_cache(maxsize=256)(_Reading)


class FromFormula(Law):
    """Its `parameters` are the symbols in the formula."""

    keyword: ClassVar[str]
    _floor = FLOOR
    formula: sp.Expr
    _reading: _Reading

    def __init__(
        self, formula: sp.Expr, *, dormancy: Parameter = 1, repair: Parameter | None = None
    ) -> None:
        self.__dict__["formula"] = formula
        self._set(dormancy=dormancy, repair=repair)
        with self._refusing():
            self.__dict__["_reading"] = _reading_of(formula, type(self) is FromHazard)
        self.__dict__["parameters"] = self._reading.parameters

    @contextmanager
    def _refusing(self, values: Numbers = ()) -> Iterator[None]:
        try:
            with exclusive(), np.errstate(all="ignore"):
                yield
        except NoDistribution as cause:
            given = f" with {_listed(self.parameters, values)}" if values else ""
            subject = f"the {self.keyword} {self.formula}"
            raise ModelError(f"{subject} gives no distribution{given}: {cause}") from None

    def _identity(self) -> object:
        return type(self), self.formula

    def _arguments(self) -> tuple[sp.Expr]:
        return (self.formula,)

    @property
    def name(self) -> str:
        return f"{self.keyword}={self.formula}"

    def __repr__(self) -> str:
        return self._shown("Distribution", [self.name])

    @cached_property
    def _static_only(self) -> bool:  # type: ignore[override]
        with self._refusing():
            return bool(self._reading.typical.at_once or self._reading.typical.never)

    def _built_in(self) -> Law | None:
        """The exponential or Weibull law that has this very formula."""
        if len(parts := self._reading.survival or []) != 1:
            return None
        survival = parts[0].formula
        if survival == 1:
            return Exponential(0)
        if not isinstance(survival, sp.exp):
            return None
        total = -survival.exp
        if not (total / t).has(t):
            return Exponential(total / t)
        factor, power = total.as_independent(t, as_Add=False)
        base, shape = power.as_base_exp()
        if shape.has(t) or (base / t).has(t):
            return None
        scale = sp.powdenest(t / base / factor ** (1 / shape), force=True)
        law = Weibull(shape, scale)
        return law if sp.count_ops(law.survival(t)) <= sp.count_ops(survival) else None

    def _moment(self, order: int) -> sp.Expr | None:
        if self._reading.typical.never:
            return None if self.parameters else sp.oo
        survival = self._reading.survival
        return pieces.moment(survival, order) if survival else None

    def _checked(self, values: Numbers) -> FormulaCurves:
        curves = self._reading.checked(values)
        if (curves.at_once or curves.never) and not self._static_only:
            raise ModelError(
                f"with {_listed(self.parameters, values)}, {self!r} may fail at 0 or never, unlike "
                "with other values; put these in with model.subs"
            )
        return curves

    def _curves(self, age: Array, bind: Bind) -> Curves:
        values = list(map(bind, self.parameters))
        if any(map(np.ndim, values)):
            return self._curves_of_sets(*np.broadcast_arrays(age, *values))
        numbers, ages = tuple(map(float, values)), np.asarray(age, float)
        if not ages.size:
            return ages, ages, ages
        with self._refusing(numbers):
            failed, working, density = self._checked(numbers).table(ages.ravel())
        return failed.reshape(ages.shape), working.reshape(ages.shape), density.reshape(ages.shape)

    def _curves_of_sets(self, ages: Array, *values: Array) -> Curves:
        """Of many sets of values, only the extreme ones are checked at all ages."""
        sets, which = np.unique(np.reshape(values, (len(values), -1)), axis=1, return_inverse=True)
        extremes = {*sets.argmin(axis=1).tolist(), *sets.argmax(axis=1).tolist()}
        result = np.empty((3, ages.size))
        for index, numbers in enumerate(map(tuple, sets.T.tolist())):
            alike = np.flatnonzero(which.ravel() == index)
            with self._refusing(numbers):
                curves = (self._checked if index in extremes else self._reading.curves)(numbers)
                result[:, alike] = curves.direct(ages.ravel()[alike])
        failed, working, density = result.reshape(3, *ages.shape)
        return failed, working, density

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return quantiles(lambda ages: self._curves(ages, bind), rng.random(size))

    def _kinks(self, bind: Bind) -> list[float]:
        with self._refusing(values := tuple(float(bind(x)) for x in self.parameters)):
            return self._reading.curves(values).corners


class FromCdf(FromFormula):
    keyword = "cdf"

    def cdf(self, age: sp.Expr) -> sp.Expr:
        if age == 0 and not self._static_only:
            return sp.S.Zero
        parts = self._reading.parts
        # A Max has a step for a derivative, with which SymPy's integrals are slow.
        formula = self.formula if parts is None else pieces.joined(parts)
        return formula.xreplace({t: age})

    def survival(self, age: sp.Expr) -> sp.Expr:
        failed = self.cdf(age)
        if isinstance(failed, sp.Piecewise):
            return sp.Piecewise(*((1 - value, condition) for value, condition in failed.args))
        return 1 - failed


class FromHazard(FromFormula):
    keyword = "hazard"

    def survival(self, age: sp.Expr) -> sp.Expr:
        if age == 0:
            return sp.S.One
        if (parts := self._reading.parts) is not None:
            return sp.exp(-pieces.joined(pieces.integrated(parts)).xreplace({t: age}))
        variable = sp.Dummy("x", positive=True)
        return sp.exp(-sp.Integral(self.formula.xreplace({t: variable}), (variable, 0, age)))


def _listed(symbols: tuple[sp.Symbol, ...], values: Numbers) -> str:
    return ", ".join(f"{x} = {value:g}" for x, value in zip(symbols, values, strict=True))


def _trials(parameters: tuple[sp.Symbol, ...]) -> Iterator[Numbers]:
    """Values of mixed sizes, some in the order of the names. Only late ones are negative."""
    rng = Random(0)
    for number in range(_TRIALS if parameters else 1):
        sizes = [rng.randint(11, 99) / 32 * rng.choice(_TRIAL_SIZES) for _ in parameters]
        if number % 3 == 0:
            sizes.sort()
        values = []
        for symbol, size in zip(parameters, sizes, strict=True):
            may_be_negative = number > _TRIALS * 2 // 3 and not symbol.is_nonnegative
            sign = -1 if symbol.is_nonpositive or (may_be_negative and rng.random() < 0.3) else 1
            values.append(sign * float(math.ceil(size) if symbol.is_integer else size))
        yield tuple(values)
