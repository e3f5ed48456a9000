"""Bounds on the network reliability of SEN+."""

from typing import Any, NamedTuple

import sympy as sp

from relalgebra.laws import PROBABILITY, checked
from relalgebra.networks.sen.arguments import is_symbolic, reliabilities, size_and_order


class Bounds(NamedTuple):
    lower: Any
    upper: Any


def bounds(N: Any, r: Any) -> Bounds:
    """The Blake-Trivedi bounds on the network reliability of SEN+, when a switch works with `r`.

    Between its first and last stage SEN+ falls into two equal halves. It is enough that one half
    is whole, and it is necessary that no switch fails together with its twin in the other half.
    Numbers and arrays give floats; a SymPy `r` or a symbolic `N` gives expressions.

    >>> [round(bound, 6) for bound in bounds(16, 0.99099)]
    [0.856019, 0.864341]
    """
    size, order = size_and_order(N, "a shuffle-exchange network")
    half = (order - 1) * size / 4
    if is_symbolic(N) or isinstance(r, sp.Expr):
        r = checked(r, "r, the reliability of a switch,", PROBABILITY)
        return Bounds(r**size * (1 - (1 - r**half) ** 2), r**size * (1 - (1 - r) ** 2) ** half)
    # The same two formulas, in forms that do not cancel when r**half is small.
    r, size, half = reliabilities(r), int(size), int(half)
    lower, upper = r ** (size + half) * (2 - r**half), r**size * (r * (2 - r)) ** half
    return Bounds(lower, upper) if r.ndim else Bounds(float(lower), float(upper))
