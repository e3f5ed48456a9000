"""Numbers for a model's parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from relalgebra.algebra.numbers import exact
from relalgebra.engine.expressions import value_of
from relalgebra.errors import ModelError
from relalgebra.laws import Array, Domain


class Binding:
    """Evaluates constant expressions. A value is a float or a one-dimensional array."""

    def __init__(self, values: Mapping[sp.Symbol, Array]) -> None:
        self.values = values
        self.known: dict[sp.Expr, Array] = {}

    def __call__(self, expr: sp.Expr) -> Array:
        if expr.is_Rational:
            return expr.p / expr.q
        if expr not in self.known:
            with np.errstate(all="ignore"):
                value = value_of(expr, self._atom, _numpy_function)
            self.known[expr] = value if np.ndim(value) else self._uncancelled(expr, float(value))
        return self.known[expr]

    def _uncancelled(self, expr: sp.Expr, value: float) -> float:
        """Take 1 - r with r as the decimal that was typed."""
        if not expr.is_Add or not math.isfinite(value):
            return value
        typed = {s: exact(float(self.values[s]), s.name) for s in expr.free_symbols}
        return float(expr.xreplace(typed))

    def _atom(self, node: sp.Expr) -> Array:
        if not node.is_Symbol:
            return np.float64(node)
        if node not in self.values:
            raise unbound([node])
        return np.asarray(self.values[node], float)

    @property
    def varies(self) -> bool:
        return any(np.ndim(value) for value in self.values.values())

    def select(self, columns: Any) -> Binding:
        """The binding for a slice of the arrays, or for one position in them."""
        if not self.varies:
            return self
        return Binding({s: v[columns] if np.ndim(v) else v for s, v in self.values.items()})

    def check(self, expr: sp.Expr, what: str, domain: Domain) -> None:
        if expr.is_number or not expr.free_symbols <= self.values.keys():
            return
        value = np.ravel(self(expr))
        with np.errstate(all="ignore"):
            wrong = value[~(np.isfinite(value) & domain[1](value))]
        if len(wrong):
            raise ModelError(f"{what} must be {domain[0]}, but {expr} is {wrong[0]:g}")


def unbound(symbols: list[sp.Symbol]) -> ModelError:
    names = ", ".join(sorted(map(str, symbols))[:8]) + ", ..." * (len(symbols) > 8)
    return ModelError(
        f"no value is given for {names}; bind parameters with model.numeric({{name: value}}), "
        "model.subs or --set NAME=VALUE, or ask for a formula"
    )


def _numpy_function(node: sp.Expr) -> Callable[..., Array]:
    if isinstance(node, sp.exp | sp.log):
        return getattr(np, type(node).__name__)
    # Only the function's own name is compiled: users' symbols stay outside.
    slots = sp.symbols(f"x:{len(node.args)}")
    try:
        return sp.lambdify(slots, node.func(*slots), ["scipy", "numpy"])
    except (TypeError, ValueError, NotImplementedError):
        raise ModelError(f"cannot evaluate {node}; put in numbers with model.subs") from None
