"""The symbols of the algebra: events, the modes of a spare, and the mission time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, NoReturn, Self

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.flags import flag
from relalgebra._utils.types import Key
from relalgebra.errors import ModelError
from relalgebra.stored import call, stored_name

t = sp.Symbol("t", nonnegative=True)
ALWAYS = sp.S.Zero
NEVER = sp.S.Infinity


class NoBooleanOperators:
    """Refuses `&`, `|`, `^` and `~`, which SymPy would read as logic without any order in time."""

    __slots__ = ()

    def __and__(self, other: object) -> NoReturn:
        raise ModelError(
            "A & B could mean that both fail or that both work; write dft.And(A, B) for a fault "
            "tree's gate, or drbd.And(A, B) for blocks in series"
        )

    def __or__(self, other: object) -> NoReturn:
        raise ModelError(
            "A | B could mean that either fails or that either works; write dft.Or(A, B) for a "
            "fault tree's gate, or drbd.Or(A, B) for blocks in parallel"
        )

    def __xor__(self, other: object) -> NoReturn:
        raise ModelError("events take no ^; write dft.Xor(A, B)")

    def __invert__(self) -> NoReturn:
        raise ModelError("events take no ~; write dft.Not(A)")

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


class Named(sp.Symbol):
    """A symbol whose name is the user's text, never markup."""

    __slots__ = ("_digest",)

    def _latex(self, printer: object) -> str:
        return upward.notation.latex_symbol(self)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        _, assumptions = self.__getnewargs_ex__()
        return partial(call, stored_name(type(self)), **assumptions), (self.name,)


class _FailureTime(NoBooleanOperators, Named):
    __slots__ = ()

    def __new__(cls, name: str, **assumptions: bool) -> Self:
        # An old pickle passes the assumptions, which are always the same.
        if not isinstance(name, str):
            raise ModelError(f"the name of an event is text, not {name!r}")
        # Past SymPy's cache, which a large tree would only flush.
        symbol = cls.__xnew__(cls, name, extended_nonnegative=True)
        symbol._mhash = hash((cls.__name__, name))
        return symbol

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return call, (stored_name(type(self)), self.name)


class Event(_FailureTime):
    """The time at which a component fails."""

    __slots__ = ()

    @property
    def active(self) -> Mode:
        """When this spare fails after taking over; never, if it fails while waiting."""
        return Mode(f"{self.name}.active")

    @property
    def dormant(self) -> Mode:
        """When this spare fails while waiting; never, if it lasts until it takes over."""
        return Mode(f"{self.name}.dormant")


class Mode(_FailureTime):
    """`X.active` or `X.dormant`."""

    __slots__ = ()

    @property
    def event(self) -> Event:
        return Event(self.name.rpartition(".")[0])

    @property
    def state(self) -> str:
        return self.name.rpartition(".")[2]


def events(names: str | Iterable[str], **options: bool) -> Any:
    """Return basic events: symbols that stand for the times at which components fail.

    An event is known by its name alone. As a spare, `X` has the modes `X.active` and `X.dormant`.

    Parameters
    ----------
    names : str or list of str
        As for `sympy.symbols`: separated by spaces or commas, with ranges such as ``"X1:4"``.
    **options
        Only ``seq=True``, which gives a tuple even for one name.

    Returns
    -------
    event, or a tuple or list of events

    Raises
    ------
    RelalgebraError
        If there is no name, or an assumption such as ``positive=True``.

    Examples
    --------
    >>> ra.events("A B"), ra.events("X1:4")
    ((A, B), (X1, X2, X3))
    """
    if unknown := sorted(options.keys() - {"seq"}):
        raise ModelError(
            f"events takes no {unknown[0]}=, since a failure time is always anywhere from 0 to "
            "infinity; leave it out, or use sympy.symbols for a rate or another parameter"
        )
    options = {name: flag(value, name) for name, value in options.items()}
    try:
        return sp.symbols(names, cls=Event, **options)
    except (TypeError, ValueError) as error:
        raise ModelError(f"cannot make events from {names!r}: {error}; try 'A B C'") from None


def name_of(event: Key) -> str:
    """The name that identifies an event, given the event or the name."""
    if isinstance(event, Named):
        return event.name
    if isinstance(event, str):
        return event
    if isinstance(event, sp.Dummy):
        return f"{event.name}#{event.dummy_index}"
    if isinstance(event, sp.Symbol):
        return event.name
    raise ModelError(f"expected an event or its name, not {type(event).__name__}")


def spare_name(name: str) -> str:
    """The name of an event, given its own or that of one of its modes."""
    return name.removesuffix(".active").removesuffix(".dormant")


def original_names(name: str) -> Iterable[tuple[str, int]]:
    """The events of which `name` could be a copy, nearest first, with the depth of nesting.

    >>> list(original_names("X_2_1"))
    [('X_2', 1), ('X', 2)]
    """
    depth = 0
    while True:
        name, underscore, index = name.rpartition("_")
        if not (underscore and index.isascii() and index.isdigit() and index[0] != "0"):
            return
        depth += 1
        yield name, depth
