"""The distributions of uncertain parameters, under the names that Open-PSA has for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Floats
from relalgebra.errors import ModelError
from relalgebra.stored import storable

# The ways to give each family in a file of our own. The first is the order for `draw`.
SPELLINGS = {
    "lognormal": [("mu", "sigma"), ("mean", "error_factor")],
    "uniform": [("low", "high")],
    "loguniform": [("low", "high")],
    "normal": [("mean", "deviation")],
    "gamma": [("shape", "scale")],
    "beta": [("alpha", "beta")],
    "histogram": [("bounds", "weights")],
}
_SCORE_OF_95_PERCENT = sp.Rational("1.644853626951472714863848907992")


@storable
class Deviate(NamedTuple):
    """A family, and its arguments in one of its `SPELLINGS`."""

    family: str
    arguments: dict[str, sp.Basic]

    @classmethod
    def of_drawing(cls, family: str, arguments: Sequence[sp.Expr]) -> Deviate:
        """The inverse of `for_drawing`."""
        if family == "histogram":
            arguments = sp.Tuple(arguments[0], *arguments[1::2]), sp.Tuple(*arguments[2::2])
        return cls(family, dict(zip(SPELLINGS[family][0], arguments, strict=True)))

    def for_drawing(self) -> tuple[str, tuple[sp.Expr, ...]]:
        """The family and the arguments that `draw` takes."""
        given = self.arguments
        if "error_factor" in given:  # the ratio of the 95 % quantile to the median
            sigma = sp.log(given["error_factor"]) / _SCORE_OF_95_PERCENT
            return self.family, (sp.log(given["mean"]) - sigma**2 / 2, sigma)
        if self.family == "histogram":
            lowest, *uppers = given["bounds"]
            bins = zip(uppers, given["weights"], strict=True)
            return self.family, (lowest, *(number for pair in bins for number in pair))
        return self.family, tuple(given[key] for key in SPELLINGS[self.family][0])

    @property
    def mean(self) -> sp.Expr:
        if "mean" in self.arguments:
            return self.arguments["mean"]
        first, second = (self.arguments[key] for key in SPELLINGS[self.family][0])
        match self.family:
            case "lognormal":
                return sp.exp(first + second**2 / 2)
            case "uniform":
                return (first + second) / 2
            case "loguniform":
                return (second - first) / sp.log(second / first)
            case "gamma":
                return first * second
            case "beta":
                return first / (first + second)
        bins = zip(pairwise(first), second, strict=True)
        return sum(weight * (low + high) / 2 for (low, high), weight in bins) / sum(second)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {symbol for value in self.arguments.values() for symbol in value.free_symbols}

    def replaced(self, rule: Mapping[sp.Symbol, sp.Expr]) -> Deviate:
        return Deviate(
            self.family, {k: value.xreplace(rule) for k, value in self.arguments.items()}
        )

    def check(self) -> None:
        """Refuse numbers that give no distribution."""
        given = self.arguments
        above_zero = {"sigma", "deviation", "shape", "scale", "alpha", "beta"}
        above_zero |= {"lognormal": {"mean"}, "loguniform": {"low"}}.get(self.family, set())
        rules = [(given[key], f"its {key} must be above 0") for key in given if key in above_zero]
        if "error_factor" in given:
            rules.append((given["error_factor"] - 1, "its error_factor must be above 1"))
        if "high" in given:
            rules.append((given["high"] - given["low"], "its high must be above its low"))
        if self.family == "histogram":
            rules += [(b - a, "its bounds must rise") for a, b in pairwise(given["bounds"])]
            lowest = sp.Min(0, *given["weights"])
            weight = lowest if lowest.is_negative else sp.Add(*given["weights"])
            rules.append((weight, "its weights must be 0 or more, and not all 0"))
        for value, rule in rules:
            if value.is_positive is False:
                raise ModelError(f"this is no {self.family} distribution: {rule}")


def _histogram(rng: np.random.Generator, *arguments: Any) -> Array:
    """From a lower bound, an upper bound and a weight for each bin, and the size."""
    *numbers, size = arguments
    rows = np.array([np.broadcast_to(number, size) for number in numbers])
    bounds, weights = np.vstack([rows[:1], rows[1::2]]), np.cumsum(rows[2::2], axis=0)
    bins, runs = (weights <= rng.random(size) * weights[-1]).sum(axis=0), np.arange(size)
    return rng.uniform(bounds[bins, runs], bounds[bins + 1, runs])


def _loguniform(rng: np.random.Generator, low: Floats, high: Floats, size: int) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


_FAMILIES: dict[str, Callable[..., Array]] = {
    "uniform": np.random.Generator.uniform,
    "normal": np.random.Generator.normal,
    "lognormal": np.random.Generator.lognormal,  # by the mean and deviation of the logarithm
    "gamma": np.random.Generator.gamma,
    "beta": np.random.Generator.beta,
    "loguniform": _loguniform,
    "histogram": _histogram,
}


def draw(
    name: str, family: str, arguments: Sequence[Floats], rng: np.random.Generator, size: int
) -> Array:
    """Values of the deviate `name`. An argument may have a value for each of them."""
    try:
        return _FAMILIES[family](rng, *arguments, size)
    except (ValueError, OverflowError, IndexError) as error:
        raise ModelError(f"the {family} deviate of {name} cannot be drawn: {error}") from None
