"""The operators of block diagrams. A block's value is the time at which it stops working."""

from relalgebra.algebra.operators import Kind
from relalgebra.algebra.terms import Term, Threshold


class Block(Term):
    __slots__ = ()
    algebra = "DRBD"


class And(Block):
    """Blocks in series: works while all of them work. Printed as ``A·B``.

    Parameters
    ----------
    *inputs : event, block or `ra.copies`
        With none, the result is `ra.NEVER`.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 4.

    Examples
    --------
    >>> block = drbd.And(A, B)
    >>> ra.evaluate(block, {A: 1, B: 2})
    1
    """

    kind = Kind.MIN
    arity = (0, None)


class Or(Block):
    """Blocks in parallel: works while any of them works. Printed as ``A + B``.

    Parameters
    ----------
    *inputs : event, block or `ra.copies`
        With none, the result is `ra.ALWAYS`.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 4.

    Examples
    --------
    >>> block = drbd.Or(A, B)
    >>> ra.evaluate(block, {A: 1, B: 2})
    2
    """

    kind = Kind.MAX
    arity = (0, None)


class KofN(Threshold, Block):
    """Works while `k` of its blocks work.

    Parameters
    ----------
    k : int or symbol
        A symbol needs one `ra.copies` as the only input.
    *inputs : event, block or `ra.copies`

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        Unless `k` lies between 1 and the number of inputs.

    Examples
    --------
    >>> ra.Model(drbd.KofN(2, A, B, C), ra.Exponential(1)).mttf()
    5/6
    """

    kind = Kind.KOFN


class After(Block):
    """``X ▷ Y``: fails with X if X > Y, and else never.

    Parameters
    ----------
    x, y : event or block

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 4.

    Examples
    --------
    >>> block = drbd.After(A, B)
    >>> ra.evaluate(block, {A: 3, B: 2}), ra.evaluate(block, {A: 2, B: 2})
    (3, inf)
    """

    kind = Kind.AFTER
    arity = (2, 2)


class InclusiveAfter(Block):
    """``X ⊵ Y``: fails with X if X >= Y, and else never. It is `dft.Pand(Y, X)`.

    Parameters
    ----------
    x, y : event or block

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 4.

    Examples
    --------
    >>> block = drbd.InclusiveAfter(A, B)
    >>> ra.evaluate(block, {A: 3, B: 2}), ra.evaluate(block, {A: 2, B: 2})
    (3, 2)
    """

    kind = Kind.INCLUSIVE_AFTER
    arity = (2, 2)


class Simultaneous(Block):
    """``X Δ Y``: fails with its blocks if they all fail together, and else never.

    Parameters
    ----------
    *inputs : event or block

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 4.

    Examples
    --------
    >>> block = drbd.Simultaneous(A, B)
    >>> ra.evaluate(block, {A: 1, B: 2}), ra.evaluate(block, {A: 2, B: 2})
    (inf, 2)
    """

    kind = Kind.SIMULTANEOUS


class Spare(Block):
    """A block with standby blocks, which take over in turn; the same as `dft.Spare`.

    Parameters
    ----------
    primary : event, block or `ra.copies`
        Copies are units that are all needed and share the spares.
    *spares : event, block or `ra.copies`
        In the order in which they are taken. Blocks may share spares.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block, copies or a constant failure time.

    Examples
    --------
    >>> ra.Model(drbd.Spare(A, B), ra.Exponential(1, dormancy=0.5)).mttf()
    5/3
    """

    kind = Kind.SPARE


class Wsp(Block):
    """The spare construct ``(Xa ▷ Y)·(Y ▷ Xd)``. Unlike `dft.Wsp`, a tie does not fail it.

    Parameters
    ----------
    main : event or block
    active, dormant : event or block
        Usually `X.active` and `X.dormant`. A model reads two plain events that have no laws
        and no other use as one spare, too.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a block or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 5.

    Examples
    --------
    >>> ra.equivalent(drbd.Wsp(A, B, C), dft.Wsp(A, B, C), distinct=True)
    equivalent, if no two events fail at the same time
    """

    kind = Kind.STRICT_WSP
    arity = (3, 3)
