"""Laws from `scipy.stats` and `sympy.stats`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from relalgebra.algebra.numbers import exact
from relalgebra.engine.lifetime import quantiles
from relalgebra.engine.tabulation import Table
from relalgebra.errors import ModelError
from relalgebra.laws import (
    NON_NEGATIVE,
    Array,
    Bind,
    Curves,
    Erlang,
    Exponential,
    Law,
    LogNormal,
    Weibull,
    checked,
    parameter_rule,
)

_AGE = sp.Dummy("age", positive=True)


def Distribution(distribution: Any, *, dormancy: Any = 1) -> Law:
    """The law of a frozen `scipy.stats` distribution or a `sympy.stats` variable.

    A model takes either as it is; this is the way to give one a dormancy. It must be continuous,
    with no chance below 0. One that is a built-in law becomes that law.

    >>> from scipy import stats
    >>> Distribution(stats.weibull_min(2, scale=100), dormancy=0.5)
    Weibull(2, 100, dormancy=1/2)
    """
    if isinstance(distribution, Law):
        return distribution._with_dormancy(dormancy)
    if hasattr(distribution, "pspace") and hasattr(distribution.pspace, "distribution"):
        return _from_sympy(distribution, dormancy)
    if all(hasattr(distribution, name) for name in ("dist", "args", "pdf", "sf")):
        return _from_scipy(distribution, dormancy)
    raise ModelError(
        f"{distribution!r} is not a lifetime law; use Exponential, Erlang, Weibull, LogNormal, "
        "Fixed, a continuous sympy.stats variable or a frozen continuous scipy.stats distribution"
    )


def _refuse_negative_lives(name: str) -> ModelError:
    return ModelError(f"{name} gives a chance to lifetimes below 0; truncate it at 0 first")


def _from_scipy(frozen: Any, dormancy: Any) -> Law:
    name = frozen.dist.name
    lowest = frozen.support()[0]
    if np.ndim(lowest) or np.isnan(lowest):
        raise ModelError(f"the parameters of scipy.stats.{name} must be valid single numbers")
    if frozen.cdf(0) > 0:
        raise _refuse_negative_lives(f"scipy.stats.{name}")
    keys = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(keys, frozen.args, strict=False)), **frozen.kwds}
    *shapes, location, scale = (exact(float(given[key]), key) for key in keys)
    if location == 0 and type(frozen.dist).__module__.startswith("scipy."):
        if name == "expon":
            return Exponential(1 / scale, dormancy=dormancy)
        if name == "weibull_min":
            return Weibull(shapes[0], scale, dormancy=dormancy)
        if name == "lognorm":
            return LogNormal(sp.log(scale), shapes[0], dormancy=dormancy)
        if name in ("gamma", "erlang") and shapes[0].is_Integer:
            return Erlang(shapes[0], 1 / scale, dormancy=dormancy)
    arguments = ", ".join(f"{float(given[key]):.12g}" for key in keys)
    return _Frozen(frozen, f"{name}({arguments})", dormancy=dormancy)


def _from_sympy(variable: Any, dormancy: Any) -> Law:
    distribution = variable.pspace.distribution
    name = type(distribution).__name__.removesuffix("Distribution")
    if not variable.pspace.is_Continuous:
        raise ModelError(f"a lifetime law must be continuous, and {name} is not")
    if name in ("Exponential", "Weibull", "LogNormal", "Gamma"):
        first, *rest = (exact(arg, f"a parameter of {name}") for arg in distribution.args)
        if name == "Exponential":
            return Exponential(first, dormancy=dormancy)
        if name == "Weibull":
            return Weibull(rest[0], first, dormancy=dormancy)
        if name == "LogNormal":
            return LogNormal(first, rest[0], dormancy=dormancy)
        if first.is_Integer:
            return Erlang(first, 1 / rest[0], dormancy=dormancy)
    cdf = distribution.cdf(_AGE)
    cdf = cdf.xreplace({number: exact(number, "a number") for number in cdf.atoms(sp.Float)})
    ends = [exact(end, "an end") for end in distribution.set.boundary if end.is_finite is not False]
    at_zero = distribution.cdf(sp.S.Zero) if not distribution.set.inf.is_nonnegative else sp.S.Zero
    if at_zero.is_positive or (distribution.set.inf == -sp.oo and at_zero != 0):
        raise _refuse_negative_lives(f"sympy.stats.{name}")
    return _Symbolic(name, cdf, *ends, dormancy=dormancy)


class _Frozen(Law):
    """In formulas, a function that can be evaluated but has no closed form."""

    frozen: Any
    name: str

    def __init__(self, frozen: Any, name: str, *, dormancy: Any = 1) -> None:
        self.__dict__.update(frozen=frozen, name=name)
        self._set(dormancy=dormancy)

    def _key(self) -> tuple[Any, ...]:
        # A family that SciPy does not name, such as a histogram, has data of its own.
        from scipy import stats

        family = self.frozen.dist
        standard = type(getattr(stats, family.name, None)) is type(family)
        return (self.name if standard else id(self.frozen), self.frozen.args, self.dormancy)

    def _arguments(self) -> tuple[Any, ...]:
        return self.frozen, self.name

    def __repr__(self) -> str:
        return f"Distribution({self.name}{f', dormancy={self.dormancy}' * (self.dormancy != 1)})"

    @cached_property
    def _function(self) -> Any:
        def implemented(letter: str, method: Callable[..., Any], **more: Any) -> Any:
            numbers = staticmethod(lambda age: method(np.asarray(age, float))[()])
            return sp.Function(f"{letter}_{self.name}", _imp_=numbers, **more)

        return implemented("F", self.frozen.cdf, density=implemented("f", self.frozen.pdf))

    def survival(self, age: sp.Expr) -> sp.Expr:
        return 1 - self._function(age)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        frozen = self.frozen
        working = frozen.sf(age)
        return frozen.cdf(age), working, np.where(working > 0, frozen.pdf(age), 0.0)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return self.frozen.rvs(size=size, random_state=rng)

    def _kinks(self, bind: Bind) -> list[float]:
        return [float(end) for end in self.frozen.support() if 0 < end < np.inf]


class _Symbolic(Law):
    """A law given by the formula of its distribution function and the ends of its support."""

    name: str
    formula: sp.Expr
    ends: tuple[sp.Expr, ...]
    tables: dict[tuple[float, ...], Table]

    def __init__(self, name: str, formula: sp.Expr, *ends: sp.Expr, dormancy: Any = 1) -> None:
        symbols = tuple(sorted(formula.free_symbols - {_AGE}, key=str))
        self.__dict__.update(name=name, formula=formula, ends=ends, tables={}, parameters=symbols)
        self.__dict__["dormancy"] = checked(dormancy, "dormancy", NON_NEGATIVE)
        self.__dict__["_hash"] = hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return (self.formula, self.dormancy)

    def _arguments(self) -> tuple[Any, ...]:
        return self.name, self.formula, *self.ends

    def __repr__(self) -> str:
        return f"Distribution({self.name}{f', dormancy={self.dormancy}' * (self.dormancy != 1)})"

    def cdf(self, age: sp.Expr) -> sp.Expr:
        return self.formula.xreplace({_AGE: age}) if age != 0 else sp.S.Zero

    def survival(self, age: sp.Expr) -> sp.Expr:
        return 1 - self.cdf(age)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        age, *values = np.broadcast_arrays(age, *map(bind, self.parameters))
        result = np.empty((3, len(age)))
        sets = np.array(values).reshape(len(values), len(age))
        for numbers in {tuple(column) for column in np.unique(sets, axis=1).T.tolist()} or {()}:
            if numbers not in self.tables:
                self.tables[numbers] = Table(self._precisely(numbers), 2)
            alike = (sets == np.array(numbers).reshape(-1, 1)).all(axis=0)
            result[:, alike] = self.tables[numbers](age[alike])
        return result[0], result[1], result[2]

    def _precisely(self, numbers: tuple[float, ...]) -> Callable[[Array], Array]:
        """The curves with enough digits for 1 minus the formula to keep some."""
        import mpmath

        rule = parameter_rule(
            list(zip(self.parameters, numbers, strict=True)), set(self.parameters)
        )
        formula = self.formula.xreplace(rule)
        try:
            both = sp.lambdify(_AGE, [formula, formula.diff(_AGE)], "mpmath")
        except NotImplementedError:
            raise ModelError(f"cannot evaluate sympy.stats.{self.name}; use scipy.stats") from None

        def curves(ages: Array) -> Array:
            with mpmath.workdps(80):
                pairs = [both(mpmath.mpf(age)) for age in np.clip(ages, 1e-300, 1e300).tolist()]
                rows = np.array([[float(x.real) for x in (F, 1 - F, f)] for F, f in pairs]).T
            return np.where(
                ages == 0,
                rows * [[0], [1], [1]],
                np.where(rows > 1e-70 * np.array([[0], [1], [0]]), rows, 0.0),
            )

        return curves

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return quantiles(lambda ages: self._curves(ages, bind), rng.random(size))

    def _kinks(self, bind: Bind) -> list[float]:
        return [age for end in self.ends if (age := bind(end)) > 0]
