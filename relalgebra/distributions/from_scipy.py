"""Laws from `scipy.stats`."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Floats, Times
from relalgebra._utils.quantiles import quantiles
from relalgebra._utils.types import Parameter
from relalgebra.algebra.numbers import exact
from relalgebra.distributions.scipy_curves import ScipyCurves, defines
from relalgebra.errors import ModelError, warn
from relalgebra.laws import (
    Bind,
    Curves,
    Erlang,
    Exponential,
    Law,
    LogNormal,
    ShiftedWeibull,
    Weibull,
)
from relalgebra.stored import call

# Distribution functions at x = (age - loc) / scale, from the start of the support on.
_FORMULAS: dict[str, Callable[..., sp.Expr]] = {
    "fisk": lambda x, c: x**c / (1 + x**c),
    "gamma": lambda x, a: sp.lowergamma(a, x) / sp.gamma(a),
    "halfnorm": lambda x: sp.erf(x / sp.sqrt(2)),
    "lomax": lambda x, c: 1 - (1 + x) ** -c,
    "pareto": lambda x, b: 1 - x**-b,
    "rayleigh": lambda x: 1 - sp.exp(-(x**2) / 2),
    "uniform": lambda x: sp.Piecewise((x, x < 1), (1, True)),
    "expon": lambda x: 1 - sp.exp(-x),
    "weibull_min": lambda x, c: 1 - sp.exp(-(x**c)),
}


def scipy_law(frozen: Any) -> Law:
    """The built-in law that a frozen distribution is, or else a law around it."""
    from scipy import stats

    name = frozen.dist.name
    lowest = frozen.support()[0]
    if np.ndim(lowest) or np.isnan(lowest):
        raise ModelError(f"the parameters of scipy.stats.{name} must be valid single numbers")
    below = frozen.cdf(0) if lowest < 0 else 0
    if name == "norm" and lowest < 0 and below < 1e-6:
        if below > 1e-16:
            warn(f"a normal law is truncated at 0, which drops a probability of {below:.1e}")
        mean, deviation = frozen.mean(), frozen.std()
        return scipy_law(stats.truncnorm(-mean / deviation, np.inf, mean, deviation))
    if below != 0:
        raise ModelError(f"scipy.stats.{name} allows lifetimes below 0; truncate it at 0 first")
    keys = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(keys, frozen.args, strict=False)), **frozen.kwds}
    numbers = [float(given[key]) for key in keys]
    standard = type(getattr(stats, name, None)) is type(frozen.dist)
    if (
        standard
        and numbers[-2] == 0
        and name in ("expon", "weibull_min", "lognorm", "gamma", "erlang")
    ):
        shape, *_, scale = (exact(number, "a parameter") for number in numbers)
        if name == "expon":
            return Exponential(1 / scale)
        if name == "weibull_min":
            return Weibull(shape, scale)
        if name == "lognorm":
            return LogNormal(sp.log(scale), shape)
        if shape.is_Integer:
            return Erlang(shape, 1 / scale)
    if standard and name == "weibull_min" and numbers[1] > 0:
        return ShiftedWeibull(numbers[0], numbers[2], numbers[1])
    law = _Frozen(frozen, name, tuple(numbers))
    if standard:
        return law
    checksum = ScipyCurves(frozen, "this distribution", law._kinks(float)).fingerprint()
    return _Frozen(frozen, f"custom{checksum:08x}", tuple(numbers))


class _Frozen(Law):
    """`numbers` are the family's shapes, then its location and scale."""

    frozen: Any
    family: str
    numbers: tuple[float, ...]

    def __init__(
        self,
        frozen: Any,
        family: str,
        numbers: tuple[float, ...],
        *,
        dormancy: Parameter = 1,
        repair: Parameter | None = None,
    ) -> None:
        self.__dict__.update(frozen=frozen, family=family, numbers=numbers)
        self._set(dormancy=dormancy, repair=repair)

    @property
    def name(self) -> str:
        return f"{self.family}({', '.join(f'{number:.15g}' for number in self.numbers)})"

    def _identity(self) -> object:
        return (self.family, self.numbers)

    def _arguments(self) -> tuple[Any, ...]:
        return self.frozen, self.family, self.numbers

    def __repr__(self) -> str:
        return self._shown("Distribution", [self.name])

    @property
    def _lifetime(self) -> _Frozen:
        """The law without what does not change its distribution."""
        return _Frozen(*self._arguments())

    def cdf(self, age: sp.Expr) -> sp.Expr:
        if self.family not in _FORMULAS:
            return _opaque(self._lifetime, "cdf", age)
        *shapes, location, scale = (exact(number, "a parameter") for number in self.numbers)
        formula = _FORMULAS[self.family]((age - location) / scale, *shapes)
        start = exact(float(self.frozen.support()[0]), "the support")
        return sp.Piecewise((0, age <= start), (formula, True)) if start else formula

    def survival(self, age: sp.Expr) -> sp.Expr:
        return 1 - self.cdf(age)

    @cached_property
    def _values(self) -> ScipyCurves:
        return _curves_of(self._lifetime)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        return self._values(age)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        if defines(self.frozen, "_rvs") or defines(self.frozen, "_ppf"):
            return self.frozen.rvs(size=size, random_state=rng)
        return quantiles(self._values, rng.random(size))  # SciPy would solve for one at a time

    def _kinks(self, bind: Bind) -> list[float]:
        *shapes, location, scale = self.numbers
        corners = {"triang": shapes, "trapezoid": shapes, "loglaplace": [1.0]}.get(self.family)
        inner = corners or getattr(self.frozen.dist, "_hbins", [])
        ages = {*self.frozen.support(), *(location + scale * x for x in inner)}
        return [float(age) for age in ages if 0 < age < np.inf]


@lru_cache(maxsize=4_096)
def _curves_of(law: _Frozen) -> ScipyCurves:
    return ScipyCurves(law.frozen, repr(law), law._kinks(float))


def _opaque(law: _Frozen, method: str, age: sp.Expr) -> sp.Expr:
    return _opaque_function(law, method)(age)


@cache
def _opaque_function(law: _Frozen, method: str) -> type[sp.Function]:
    """The law's "cdf" or "pdf" as a function that has values, but no closed form."""
    words = re.findall(r"\w+", law.name.replace(".", "p").replace("-", "m"))

    def value(age: Times) -> Floats:
        ages = np.asarray(age, float)
        return law._values(ages.ravel())[0 if method == "cdf" else 2].reshape(ages.shape)[()]

    members: dict[str, Any] = {
        "_imp_": staticmethod(value),
        "__reduce_ex__": lambda self, protocol: (call, ("SciPy function", law, method, *self.args)),
    }
    if method == "cdf":
        members["fdiff"] = lambda self, argindex=1: _opaque(law, "pdf", *self.args)
    return type("_".join(["F" if method == "cdf" else "f", *words]), (sp.Function,), members)
