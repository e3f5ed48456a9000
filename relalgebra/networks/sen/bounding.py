"""Bounds on the network reliability of SEN+."""

from typing import NamedTuple

import sympy as sp
from numpy.typing import ArrayLike

from relalgebra._utils.arrays import Floats
from relalgebra.laws import PROBABILITY, checked
from relalgebra.networks.sen.arguments import Count, is_symbolic, reliabilities, size_and_order
from relalgebra.stored import storable


@storable
class Bounds(NamedTuple):
    lower: Floats | sp.Expr
    upper: Floats | sp.Expr


def bounds(N: Count, r: ArrayLike | sp.Expr) -> Bounds:
    """Return the Blake-Trivedi bounds on the network reliability of SEN+.

    Between its first and last stage SEN+ falls into two equal halves. It is enough that one half
    is whole, and it is necessary that no switch fails together with its twin in the other half.

    Parameters
    ----------
    N : int or symbol
        The number of inputs, a power of two.
    r : number, array or expression
        The reliability of a switch.

    Returns
    -------
    lower, upper
        Floats or arrays; expressions for a SymPy `r` or a symbolic `N`.

    Raises
    ------
    RelalgebraError
        If `N` is no power of two, or `r` no probability.

    References
    ----------
    Gunawan, "Evaluation of Multistage Interconnection Networks Reliability using Monte Carlo
    Method", 2025, doi:10.46254/EU08.20250161.

    Examples
    --------
    >>> [round(bound, 6) for bound in bounds(16, 0.99099)]
    [0.856019, 0.864341]
    """
    size, order = size_and_order(N, "a shuffle-exchange network")
    half = (order - 1) * size / 4
    if is_symbolic(N) or isinstance(r, sp.Expr):
        p = checked(r, "r, the reliability of a switch,", PROBABILITY)
        return Bounds(p**size * (1 - (1 - p**half) ** 2), p**size * (1 - (1 - p) ** 2) ** half)
    # The same two formulas, in forms that do not cancel when p**half is small.
    p, size, half = reliabilities(r), int(size), int(half)
    lower, upper = p ** (size + half) * (2 - p**half), p**size * (p * (2 - p)) ** half
    return Bounds(lower, upper) if p.ndim else Bounds(float(lower), float(upper))
