"""Numbers for a model's parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from relalgebra._utils.arrays import Array, Floats
from relalgebra.algebra.numbers import exact
from relalgebra.distributions.elementwise import elementwise
from relalgebra.errors import ModelError
from relalgebra.laws import Domain

_CANCELLED = 1e-3
# These need no SciPy, which is slow to load.
_BINARY: dict[type, np.ufunc] = {
    sp.Add: np.add,
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    sp.Min: np.minimum,
    sp.Max: np.maximum,
}
_UNARY: dict[type, np.ufunc] = {sp.exp: np.exp, sp.log: np.log}


class Binding:
    """Evaluates constant expressions. A value is a float or a one-dimensional array."""

    def __init__(self, values: Mapping[sp.Symbol, Floats]) -> None:
        self.values = values
        self.known: dict[sp.Expr, Floats] = {}

    def __call__(self, expr: sp.Expr) -> Any:
        """A float, unless the binding `varies`, which only the caller knows."""
        if expr.is_Rational:
            return expr.p / expr.q
        if expr not in self.known:
            with np.errstate(all="ignore"):
                value = self._computed(expr)
            self.known[expr] = value if np.ndim(value) else float(value)
        return self.known[expr]

    def _computed(self, expr: sp.Expr) -> Floats:
        if expr.is_Symbol:
            if expr not in self.values:
                raise unbound([expr])
            return self.values[expr]
        if not expr.args:
            return float(bool(expr) if expr.is_Boolean else expr)
        if isinstance(expr, sp.Piecewise):
            holds = [np.not_equal(self(condition), 0) for _, condition in expr.args]
            return np.select(holds, [self(value) for value, _ in expr.args], np.nan)
        if isinstance(expr, AppliedUndef) or not all(
            isinstance(x, sp.Expr | Boolean) for x in expr.args
        ):
            raise ModelError(f"cannot evaluate {expr}; put in numbers with model.subs")
        args = [self(arg) for arg in expr.args]
        if type(expr) in _BINARY:
            value = np.array(reduce(_BINARY[type(expr)], args), float)
        else:
            function = _UNARY.get(type(expr)) or elementwise(expr.func, len(args))
            value = np.array(function(*args), float)
        if expr.is_Add or isinstance(expr, sp.log):
            # As in 1 - r: start again from the decimals that were typed.
            for at in np.flatnonzero(abs(value) < _CANCELLED * sum(map(abs, args))).tolist():
                values = self.select(at).values
                typed = {s: exact(float(values[s]), s.name) for s in expr.free_symbols}
                value.flat[at] = expr.xreplace(typed).evalf(20, maxn=700)
        return value

    @property
    def varies(self) -> bool:
        return any(np.ndim(value) for value in self.values.values())

    def select(self, columns: int | slice) -> Binding:
        """The binding for a slice of the arrays, or for one position in them."""
        if not self.varies:
            return self
        return Binding(
            {s: np.asarray(v)[columns] if np.ndim(v) else v for s, v in self.values.items()}
        )

    def distinct(self) -> Iterator[tuple[Binding, Array]]:
        """Each distinct set of values of a binding that varies, and the positions that have it."""
        varying = np.array([value for value in self.values.values() if np.ndim(value)])
        _, firsts, group = np.unique(varying, axis=1, return_index=True, return_inverse=True)
        order = np.argsort(group.ravel(), kind="stable")
        alike = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
        return zip(map(self.select, firsts.tolist()), alike, strict=True)

    def by_set(self, times: Array, compute: Callable[[Binding, Array], Array]) -> Array:
        """What `compute` gives for one set of parameters and its times, for every set."""
        if not self.varies:
            return compute(self, times)
        result = np.empty(self.sets)
        for one, columns in self.distinct():
            result[columns] = compute(one, np.broadcast_to(times, self.sets)[columns])
        return result

    @property
    def sets(self) -> int:
        return max((np.size(value) for value in self.values.values()), default=1)

    def check(self, expr: sp.Expr, what: str, domain: Domain) -> None:
        """Refuse values outside `domain`. A plain number was checked when it was given."""
        if expr.is_number or not expr.free_symbols <= self.values.keys():
            return
        value = np.ravel(self(expr))
        with np.errstate(all="ignore"):
            wrong = value[~(np.isfinite(value) & domain[1](value))]
        if len(wrong):
            raise ModelError(f"{what} must be {domain[0]}, but {expr} is {wrong[0]:g}")


def unbound(symbols: list[sp.Symbol]) -> ModelError:
    """The error for parameters that have no value."""
    names = ", ".join(sorted(map(str, symbols))[:8]) + ", ..." * (len(symbols) > 8)
    return ModelError(
        f"no value is given for {names}; bind parameters with model.numeric({{name: value}}), "
        "model.subs or --set NAME=VALUE, or ask for a formula"
    )
