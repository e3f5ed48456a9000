"""The operators of fault trees. A gate's value is the time at which it fails."""

import sympy as sp

from relalgebra._utils.types import TermLike
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.terms import SeveralDependencies, Term, Threshold


class Gate(Term):
    __slots__ = ()
    algebra = "DFT"


class And(Gate):
    """Fails when all inputs have failed: the latest of their times. Printed as ``A·B``.

    Parameters
    ----------
    *inputs : event, gate or `ra.copies`
        With none, the result is `ra.ALWAYS`.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 3.

    Examples
    --------
    >>> gate = dft.And(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2})
    2
    """

    kind = Kind.MAX
    arity = (0, None)


class Or(Gate):
    """Fails when any input has failed: the earliest of their times. Printed as ``A + B``.

    Parameters
    ----------
    *inputs : event, gate or `ra.copies`
        With none, the result is `ra.NEVER`.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 3.

    Examples
    --------
    >>> gate = dft.Or(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2})
    1
    """

    kind = Kind.MIN
    arity = (0, None)


class Vote(Threshold, Gate):
    """Fails when `k` of its inputs have failed: the k-th earliest of their times.

    Parameters
    ----------
    k : int or symbol
        A symbol needs one `ra.copies` as the only input.
    *inputs : event, gate or `ra.copies`

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        Unless `k` lies between 1 and the number of inputs.

    Examples
    --------
    >>> gate = dft.Vote(2, A, B, C)
    >>> ra.evaluate(gate, {A: 5, B: 1, C: 3})
    3
    """

    kind = Kind.VOTE


class Pand(Gate):
    """Priority And: fails with its last input if the inputs fail from left to right.

    Inputs that fail together are in order. Once the order is broken, it never fails.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 3.

    Examples
    --------
    >>> gate = dft.Pand(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 1})
    (2, inf)
    """

    kind = Kind.PAND


class ExclusivePand(Gate):
    """A `Pand` for which a tie breaks the order.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> gate = dft.ExclusivePand(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 2})
    (2, inf)
    """

    kind = Kind.EXCLUSIVE_PAND


class Por(Gate):
    """Priority Or: fails with its first input if no other input fails earlier, and else never.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> gate = dft.Por(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 1})
    (1, inf)
    """

    kind = Kind.POR


class ExclusivePor(Gate):
    """A `Por` that does not fail if another input ties with the first.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> gate = dft.ExclusivePor(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 2})
    (1, inf)
    """

    kind = Kind.EXCLUSIVE_POR


class Fdep(Gate):
    """Functional dependency: the dependent also fails when the trigger does.

    As a term it stands for the dependent in that one place. Among a model's `dependencies` it
    acts on every mention of the dependent. A trigger is never part of a spare.

    Parameters
    ----------
    trigger : event or gate
    *dependents : event or gate
        With several, the result is only for a model's `dependencies`.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If there is no dependent.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 3.

    Examples
    --------
    >>> model = ra.Model(dft.And(A, B), dependencies=[dft.Fdep(C, A, B)])
    >>> ra.evaluate(model, {A: 5, B: 6, C: 2})
    2
    """

    kind = Kind.FDEP
    arity = (2, 2)

    def __new__(cls, *args: TermLike) -> sp.Expr:
        if len(args) > 2:
            return SeveralDependencies(cls(args[0], dependent) for dependent in args[1:])
        return super().__new__(cls, *args)


class Spare(Gate):
    """Runs on its primary, then on the first spare that works and is not in use.

    It fails when there is none. A spare ages at its law's `dormancy` until it is taken.

    Parameters
    ----------
    primary : event, gate or `ra.copies`
        Copies are units that are all needed and share the spares, each as a gate of its own.
    *spares : event, gate or `ra.copies`
        In the order in which they are taken. Gates may share spares.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate, copies or a constant failure time.

    Examples
    --------
    >>> ra.Model(dft.Spare(A, B, C), ra.Exponential(1, dormancy=0)).mttf()
    3
    >>> pool = dft.Spare(ra.copies(A, 4), ra.copies(B, 2))
    >>> ra.Model(pool, ra.Exponential(1, dormancy=0)).mttf()
    3/4
    """

    kind = Kind.SPARE


class Wsp(Gate):
    """The warm spare gate over the times at which its spare fails active or dormant.

    It fails with `active` if `main` is no later, or with `main` if `dormant` is no later.

    Parameters
    ----------
    main : event or gate
    active, dormant : event or gate
        Usually `X.active` and `X.dormant`. A model reads two plain events that have no laws
        and no other use as one spare, too.

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 3.

    Examples
    --------
    >>> ra.equivalent(dft.Wsp(A, B.active, B.dormant), dft.Spare(A, B))
    equivalent
    """

    kind = Kind.WSP
    arity = (3, 3)


class Before(Gate):
    """``X ◁ Y``: fails with X if X < Y, and else never.

    Parameters
    ----------
    x, y : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 2.

    Examples
    --------
    >>> gate = dft.Before(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 2})
    (1, inf)
    """

    kind = Kind.BEFORE
    arity = (2, 2)


class InclusiveBefore(Gate):
    """``X ⊴ Y``: fails with X if X <= Y, and else never.

    Parameters
    ----------
    x, y : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 2.

    Examples
    --------
    >>> gate = dft.InclusiveBefore(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 2})
    (1, 2)
    """

    kind = Kind.INCLUSIVE_BEFORE
    arity = (2, 2)


class Simultaneous(Gate):
    """``X Δ Y``: fails with its inputs if they all fail together, and else never.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    References
    ----------
    Y. Elderhalli, O. Hasan and S. Tahar, "Dynamic dependability analysis of shuffle-exchange
    networks", 2024, table 2.

    Examples
    --------
    >>> gate = dft.Simultaneous(A, B)
    >>> ra.evaluate(gate, {A: 1, B: 2}), ra.evaluate(gate, {A: 2, B: 2})
    (inf, 2)
    """

    kind = Kind.SIMULTANEOUS


class Not(Gate):
    """Holds while its input has not failed.

    A tree with negation has a probability at each time, but no lifetime, and so no MTTF.

    Parameters
    ----------
    x : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> ra.Model(dft.And(A, dft.Not(B)), ra.Fixed(0.1)).unreliability()
    9/100
    """

    kind = Kind.NOT
    arity = (1, 1)


class Xor(Gate):
    """Holds while an odd number of its inputs have failed. Like `Not`, it has no lifetime.

    Parameters
    ----------
    *inputs : event or gate

    Returns
    -------
    term

    Raises
    ------
    RelalgebraError
        If an input is not an event, a gate or a constant failure time.

    Examples
    --------
    >>> ra.Model(dft.Xor(A, B), ra.Fixed(0.1)).unreliability()
    9/50
    """

    kind = Kind.XOR
