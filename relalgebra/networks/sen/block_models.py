"""The series-parallel models of SEN and SEN+, as block diagrams or fault trees."""

import sympy as sp

from relalgebra import copies, dft, drbd, events
from relalgebra._utils.sampling import whole_number
from relalgebra.errors import ModelError
from relalgebra.networks.sen.arguments import Count, is_symbolic, size_and_order

# Series, parallel and standby in each algebra.
_OPERATORS = {"drbd": (drbd.And, drbd.Or, drbd.Spare), "dft": (dft.Or, dft.And, dft.Spare)}


def terminal(N: Count, plus: bool = True, spares: Count = 0, algebra: str = "drbd") -> sp.Expr:
    """Return the block model of one input reaching one output. It is exact.

    Parameters
    ----------
    N : int or symbol
        The number of inputs, a power of two.
    plus : bool, default True
        SEN+, which has an extra stage, or else SEN.
    spares : int or symbol, default 0
        How many of the switches that stand alone in series get a spare, from the input side.
    algebra : "drbd" or "dft", default "drbd"
        A block diagram or a fault tree.

    Returns
    -------
    term
        Over the events that `generic` names.

    Raises
    ------
    RelalgebraError
        If `N` is no power of two, or there are more spares than such switches.

    References
    ----------
    Elderhalli, Hasan and Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024.

    Examples
    --------
    >>> ra.Model(terminal(8, plus=False), ra.Exponential(1)).mttf()
    1/3
    """
    _, n = size_and_order(N, "a shuffle-exchange network")
    if not _is_plus(plus):
        return generic(n, spares=spares, algebra=algebra)
    return generic(2, (n - 1, n - 1), spares=spares, algebra=algebra)


def broadcast(N: Count, plus: bool = True, spares: Count = 0, algebra: str = "drbd") -> sp.Expr:
    """Return the block model of one input reaching all outputs.

    It is exact for SEN, and for SEN+ a lower bound on the reliability.

    Parameters
    ----------
    N : int or symbol
        The number of inputs, a power of two.
    plus : bool, default True
        SEN+, which has an extra stage, or else SEN.
    spares : int or symbol, default 0
        How many of the switches that stand alone in series get a spare, from the input side.
    algebra : "drbd" or "dft", default "drbd"
        A block diagram or a fault tree.

    Returns
    -------
    term
        Over the events that `generic` names.

    Raises
    ------
    RelalgebraError
        If `N` is no power of two, or there are more spares than such switches.

    References
    ----------
    Elderhalli, Hasan and Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024.

    Examples
    --------
    >>> ra.Model(broadcast(8, plus=False), ra.Exponential(1)).mttf()
    1/7
    """
    size, _ = size_and_order(N, "a shuffle-exchange network")
    if not _is_plus(plus):
        return generic(size - 1, spares=spares, algebra=algebra)
    return generic(1 + size / 2, (size / 2 - 1, size / 2 - 1), spares=spares, algebra=algebra)


def network(N: Count, plus: bool = True, spares: Count = 0, algebra: str = "drbd") -> sp.Expr:
    """Return the block model of all inputs reaching all outputs.

    It is exact for SEN, and for SEN+ an approximation that is no bound.

    Parameters
    ----------
    N : int or symbol
        The number of inputs, a power of two.
    plus : bool, default True
        SEN+, which has an extra stage, or else SEN.
    spares : int or symbol, default 0
        How many of the switches that stand alone in series get a spare, from the input side.
    algebra : "drbd" or "dft", default "drbd"
        A block diagram or a fault tree.

    Returns
    -------
    term
        Over the events that `generic` names.

    Raises
    ------
    RelalgebraError
        If `N` is no power of two, or there are more spares than such switches.

    References
    ----------
    Elderhalli, Hasan and Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024.

    Examples
    --------
    >>> ra.Model(network(8, plus=False), ra.Exponential(1)).mttf()
    1/12
    """
    if not _is_plus(plus):
        size, n = size_and_order(N, "a shuffle-exchange network")
        return generic(n * size / 2, spares=spares, algebra=algebra)
    size, n = size_and_order(N, "the network model of SEN+", least=4)
    chain = (n - 2) * size / 4
    return generic(size, (chain, chain), size / 4, spares=spares, algebra=algebra)


def generic(
    alone: Count,
    chains: tuple[Count, Count] | None = None,
    pairs: Count = 0,
    *,
    spares: Count = 0,
    algebra: str = "drbd",
) -> sp.Expr:
    """Return the shape of every block model, with lengths that are whole numbers or symbols.

    Parameters
    ----------
    alone : int or symbol
        Single switches in series: copies of `X`.
    chains : two lengths, optional
        In series with them, two parallel chains: copies of `A` and of `B`.
    pairs : int or symbol, default 0
        In series with them, parallel pairs: copies of `P` and `Q`.
    spares : int or symbol, default 0
        So many of the single switches are copies of `Y` instead, each with a spare `S`.
    algebra : "drbd" or "dft", default "drbd"
        A block diagram or a fault tree.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If a length is negative, or there are more spares than single switches.

    References
    ----------
    Elderhalli, Hasan and Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024.

    Examples
    --------
    >>> import relalgebra as ra
    >>> r, k = sp.symbols("r k", positive=True)
    >>> ra.Model(generic(2, (k, k)), ra.Fixed(1 - r)).reliability()
    r**2*(1 - (1 - r**k)**2)
    """
    if not isinstance(algebra, str) or algebra not in _OPERATORS:
        raise ModelError(f"algebra must be 'drbd' or 'dft', not {algebra!r}")
    series, parallel, standby = _OPERATORS[algebra]
    alone, pairs, spares = _count(alone, "alone"), _count(pairs, "pairs"), _count(spares, "spares")
    if (alone - spares).is_negative:
        raise ModelError(
            f"spares must be from 0 to {alone}, the switches that stand alone in series, "
            f"not {spares}"
        )
    A, B, P, Q, S, X, Y = events("A B P Q S X Y")
    parts = [copies(standby(Y, S), spares)] if spares != 0 else []
    parts.append(copies(X, alone - spares))
    if pairs != 0:
        parts.append(copies(parallel(P, Q), pairs))
    if chains is not None:
        if not isinstance(chains, tuple | list) or len(chains) != 2:
            raise ModelError(f"chains must be two lengths, such as (6, 6), not {chains!r}")
        upper, lower = (_count(length, "the length of a chain") for length in chains)
        parts.append(parallel(series(copies(A, upper)), series(copies(B, lower))))
    return series(*parts)


def _count(value: Count, what: str) -> sp.Expr:
    return value if is_symbolic(value) else sp.Integer(whole_number(value, what, 0))


def _is_plus(plus: bool) -> bool:
    if isinstance(plus, sp.Expr) or plus not in (True, False):
        raise ModelError(f"plus must be True for SEN+ or False for SEN, not {plus!r}")
    return bool(plus)
