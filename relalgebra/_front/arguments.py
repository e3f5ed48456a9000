"""Times and values of parameters as checked arrays, and results in the shape that they ask for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array, Floats, Times
from relalgebra._utils.types import Key
from relalgebra.algebra.groups import CommonCause, Coverage
from relalgebra.algebra.numbers import exact
from relalgebra.algebra.terms import Copies, Term, replace_all
from relalgebra.engine.plan.binding import Binding, unbound
from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import POSITIVE, PROBABILITY, Domain

Values = Mapping[Key, Times]
_COUNT: Domain = ("a whole number from 0 up", lambda x: (x >= 0) & (abs(x - np.rint(x)) < 1e-9))


def bound(system: System) -> Binding:
    """The binding of a model that must have no parameters left."""
    require_values(system, {})
    return Binding({})


def one_time(t: Times) -> float:
    times = as_times(t)
    if times.ndim:
        raise ModelError("give one time here, not an array")
    return float(times)


def as_times(t: Times) -> Array:
    times = as_numbers(t, "a time")
    if not (times >= 0).all():
        raise ModelError(f"a time must be 0 or more, not {times[~(times >= 0)].flat[0]}")
    return times + 0.0  # no -0.0


def as_numbers(value: Times, what: str) -> Array:
    try:
        if value is None or isinstance(value, str | bytes) or np.iscomplexobj(value):
            raise TypeError
        return np.asarray(value, float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{what} must be a number or an array of numbers, not {value!r}") from None


def common_shape(arrays: Iterable[Array]) -> tuple[int, ...]:
    shapes = [array.shape for array in arrays]
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        raise ModelError(f"times and values of shapes {shapes} do not broadcast") from None


def shaped(values: Array, shape: tuple[int, ...]) -> Floats:
    if not shape:
        return values[0]
    return (
        values.reshape(shape)
        if values.size > 1
        else np.full(shape, values[0] if len(values) else 0)
    )


def by_symbol(system: System, values: Values) -> dict[sp.Symbol, Array]:
    if not isinstance(values, Mapping):
        raise ModelError("values must map parameters, or their names, to numbers")
    found = {}
    named: dict[str, list[sp.Symbol]] = {}
    for symbol in system.parameters:
        named.setdefault(symbol.name, []).append(symbol)
    for key, value in values.items():
        if not isinstance(key, str | sp.Symbol):
            raise ModelError(f"a parameter is a symbol or its name, not {key!r}")
        name = key if isinstance(key, str) else key.name
        matches = named.get(name)
        if not matches and isinstance(key, str):
            hint = did_you_mean(key, named)
            raise ModelError(f"the model has no parameter {key!r}{hint}")
        # A symbol that the model lacks still takes part in broadcasting.
        for symbol in matches or [key]:
            if symbol == key or symbol not in found:
                found[symbol] = as_numbers(value, f"the value of {name}")
    return found


def require_values(system: System, values: Mapping[sp.Symbol, Floats]) -> None:
    """A dormancy may go without a value, since it only matters to spares."""
    if missing := set(system.parameters).difference(values):
        laws = set(system.laws.values())
        needed = [
            *system.probabilities,
            *system.counts,
            *(p for law in laws for p in law.parameters),
            *(law.repair for law in laws if law.repair is not None),
            *system.groups,
            *system.maintenance,
        ]
        if not missing.isdisjoint(s for expr in needed for s in expr.free_symbols):
            raise unbound(list(missing))


def checked(system: System, bind: Binding) -> Binding:
    if not system.parameters:
        return bind
    require_values(system, bind.values)
    for group in system.groups:
        domain = PROBABILITY if isinstance(group, CommonCause | Coverage) else POSITIVE
        for factor in group.factors:
            bind.check(factor, f"a factor of {type(group).__name__}", domain)
    for item in system.maintenance:
        for setting in item._constants():
            bind.check(*setting)
    for law in set(system.laws.values()):
        for value, what, domain in law._ranges():
            bind.check(value, what, domain)
    for probability in system.probabilities:
        bind.check(probability, "the probability of a Pdep", PROBABILITY)
    for count in system.counts:
        bind.check(count, "a count", _COUNT)
    _check_each_set(system, bind)
    return bind


def _check_each_set(system: System, bind: Binding) -> None:
    """Put arrays of counts, and of alpha factors, through the checks that one value gets."""
    for gate in (node for node in system.terms if isinstance(node, Term) and node.counts):
        counts = [*gate.counts, *(x.count for x in gate.inputs if isinstance(x, Copies))]
        for rule in _distinct_values(counts, bind):
            replace_all([gate], rule)
    for group in system.groups:
        if isinstance(group, CommonCause) and group.method == "alpha":
            for rule in _distinct_values(group.factors, bind):
                group._replaced(rule)


def _distinct_values(
    constants: Iterable[sp.Expr], bind: Binding
) -> Iterator[dict[sp.Expr, sp.Expr]]:
    if symbols := list({symbol for constant in constants for symbol in constant.free_symbols}):
        columns = np.broadcast_arrays(*(np.ravel(bind(symbol)) for symbol in symbols))
        for row in np.unique(columns, axis=1).T.tolist():
            yield {s: exact(value, s.name) for s, value in zip(symbols, row, strict=True)}
