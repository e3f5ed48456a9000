"""Checking an argument that is True or False."""

from numbers import Real

import sympy as sp

from relalgebra.errors import ModelError


def flag(value: object, name: str) -> bool:
    """`value` as a bool. Anything else, such as a term in the wrong place, would pass for True."""
    is_number = isinstance(value, Real) and not isinstance(value, sp.Basic)
    is_numpy_bool = getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", 1) == 0
    if value is None or value is sp.true or value is sp.false or is_number or is_numpy_bool:
        return bool(value)
    shown = repr(value) if isinstance(value, str | sp.Atom) else f"a {type(value).__name__}"
    raise ModelError(f"{name} must be True or False, not {shown}; check the order of the arguments")
