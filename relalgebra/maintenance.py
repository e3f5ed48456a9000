"""What a model's `maintenance` holds: crews that share repairs, and periodic tests."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from itertools import compress
from math import isfinite
from typing import Any, ClassVar, Self

import sympy as sp

from relalgebra._utils.flags import flag
from relalgebra._utils.types import Key, Parameter
from relalgebra.algebra.numbers import SAME_INSTANT, as_typed, exact
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.algebra.terms import Copies
from relalgebra.errors import ModelError
from relalgebra.laws import NON_NEGATIVE, POSITIVE, PROBABILITY, WHOLE, Domain, checked
from relalgebra.stored import storable


@storable
@dataclass(frozen=True, init=False, repr=False)
class Maintenance:
    """Base of the items of `maintenance`. Immutable. An event stands for its copies too."""

    events: tuple[sp.Symbol, ...]
    _domains: ClassVar[dict[str, Domain]] = {}
    _couples: ClassVar[bool] = False  # whether its events act on one another

    def _set(self, events: Iterable[Key | Copies], **settings: Any) -> None:
        kind = type(self).__name__
        members = tuple(_event(event, kind) for event in events)
        if not members:
            raise ModelError(f"{kind} needs at least one event, as in {kind}(A, B, ...)")
        if len(set(map(name_of, members))) < len(members):
            raise ModelError(f"{kind} lists an event twice; name each once")
        for name, domain in self._domains.items():
            if settings[name] is not None:
                settings[name] = checked(settings[name], f"the {name} of {kind}", domain)
        self.__dict__.update(settings, events=members)

    def _settings(self) -> dict[str, Any]:
        """The keyword arguments that make this item."""
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def __repr__(self) -> str:
        defaults = type(self).__init__.__kwdefaults__ or {}
        settings = (f"{k}={v}" for k, v in self._settings().items() if v != defaults.get(k))
        return f"{type(self).__name__}({', '.join([*map(str, self.events), *settings])})"

    def _constants(self) -> Iterator[tuple[sp.Expr, str, Domain]]:
        """Each numeric setting, with its name for an error and the values that it may take."""
        for name, domain in self._domains.items():
            if (value := getattr(self, name)) is not None:
                yield value, f"the {name} of {type(self).__name__}", domain

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the settings."""
        return {symbol for value, _, _ in self._constants() for symbol in value.free_symbols}

    def _replaced(self, rule: Mapping[Any, sp.Expr]) -> Self:
        """The item with events renamed and parameters replaced."""
        settings = {
            name: value.xreplace(rule) if isinstance(value, sp.Expr) else value
            for name, value in self._settings().items()
        }
        renamed = {name_of(old): new for old, new in rule.items() if isinstance(old, sp.Symbol)}
        return type(self)(*(renamed.get(name_of(e), e) for e in self.events), **settings)

    def _among(self, kept: Callable[[str], bool]) -> Self | None:
        """The item for just the events whose names are kept; None if there is none."""
        keep = [kept(name_of(event)) for event in self.events]
        settings = {
            name: tuple(compress(value, keep)) if isinstance(value, tuple) else value
            for name, value in self._settings().items()
        }
        return type(self)(*compress(self.events, keep), **settings) if any(keep) else None

    def _for_heirs(self, heirs: Mapping[str, Sequence[str]]) -> Self:
        """The item with each event's heirs in its place, if it has any."""
        places = {
            heir: place
            for place, name in enumerate(map(name_of, self.events))
            for heir in heirs.get(name, [name])
        }
        settings = {
            name: tuple(value[at] for at in places.values()) if isinstance(value, tuple) else value
            for name, value in self._settings().items()
        }
        return type(self)(*places, **settings)


def _event(event: Any, kind: str) -> sp.Symbol:
    if isinstance(event, Copies):
        return _event(event.body, kind)
    if isinstance(event, str):
        return Event(event)
    if not isinstance(event, sp.Symbol) or isinstance(event, Mode):
        raise ModelError(
            f"{kind} takes basic events, not {event!r}; list the events one by one, and give "
            "every setting by its keyword"
        )
    return event


@dataclass(frozen=True, init=False, repr=False)
class Crew(Maintenance):
    """Repairers who are shared by some events, and serve those that have waited longest.

    An event outside any crew is repaired at once, by itself.

    Parameters
    ----------
    *events : event or name
        Each needs ``repair=`` on its law, and belongs to one crew at most.
    size : int, default 1
        How many of them can be under repair at one time.

    Raises
    ------
    RelalgebraError
        If an argument is not a basic event, or `size` is not a whole number from 1 up.

    Examples
    --------
    >>> from relalgebra import events
    >>> Crew(*events("A B C"), size=2)
    Crew(A, B, C, size=2)
    """

    size: sp.Expr
    _domains: ClassVar = {"size": WHOLE}
    _couples: ClassVar = True

    def __init__(self, *events: Key | Copies, size: int | sp.Expr = 1) -> None:
        self._set(events, size=size)


@dataclass(frozen=True, init=False, repr=False)
class ProofTest(Maintenance):
    """A test of some events at `first`, ``first + interval``, and so on.

    Their failures are hidden until a test finds them. An event without ``repair=`` is then
    restored at once; the repair of one with it starts then. An event that is found working keeps
    its age. At the very instant of a test, a measure has the value that it had just before.

    Parameters
    ----------
    *events : event or name
        An event may be in several tests.
    interval : number or expression
        The time between two tests.
    first : number or expression, default `interval`
        The time of the first test. Tests with different `first` are staggered.
    phases : int, optional
        Makes the intervals random: independent, Erlang with this many phases, and of mean
        `interval`. Then there is no `first` and no `duration`.
    threshold : int, or one int or None for each event, optional
        An Erlang event is found once this many of its phases have passed, failed or not.
    detection : probability, default 1
        That a test finds a failure. Each test tries afresh.
    duration : number or expression, default 0
        How long a test takes. What it finds is known at its end. It skips an event under repair.
    available : bool, default True
        Whether an event can do its work while it is being tested.
    test_rate : number or expression, optional
        The failure rate of an exponential event while it is being tested.
    test_failure : probability, default 0
        That the start of a test makes the event fail.
    restart_failure : probability, default 0
        That a restored event is failed again at once, unnoticed.

    Raises
    ------
    RelalgebraError
        If an argument is not a basic event, or a setting is out of range.

    Examples
    --------
    >>> from relalgebra import events
    >>> ProofTest(*events("A B"), interval=8760, first=4380)
    ProofTest(A, B, interval=8760, first=4380)
    """

    interval: sp.Expr
    first: sp.Expr
    phases: sp.Expr | None
    threshold: tuple[int | None, ...]
    detection: sp.Expr
    duration: sp.Expr
    available: bool
    test_rate: sp.Expr | None
    test_failure: sp.Expr
    restart_failure: sp.Expr
    _domains: ClassVar = {
        "interval": POSITIVE,
        "first": NON_NEGATIVE,
        "phases": WHOLE,
        "detection": PROBABILITY,
        "duration": NON_NEGATIVE,
        "test_rate": NON_NEGATIVE,
        "test_failure": PROBABILITY,
        "restart_failure": PROBABILITY,
    }

    def __init__(
        self,
        *events: Key | Copies,
        interval: Parameter,
        first: Parameter | None = None,
        phases: int | sp.Expr | None = None,
        threshold: int | Iterable[int | None] | None = None,
        detection: Parameter = 1,
        duration: Parameter = 0,
        available: bool = True,
        test_rate: Parameter | None = None,
        test_failure: Parameter = 0,
        restart_failure: Parameter = 0,
    ) -> None:
        if interval is None:
            raise ModelError("ProofTest needs an interval, the time between two tests")
        self._set(
            events,
            interval=_without_rounding(interval),
            first=_without_rounding(interval if first is None else first),
            phases=phases,
            threshold=_thresholds(threshold, len(events)),
            detection=detection,
            duration=_without_rounding(duration),
            available=flag(available, "available"),
            test_rate=test_rate,
            test_failure=test_failure,
            restart_failure=restart_failure,
        )
        if phases is not None and (self.first != self.interval or self.duration != 0):
            raise ModelError("a ProofTest at random intervals (phases=) has no first or duration")
        if (self.duration - self.interval).is_positive:
            raise ModelError(f"a test of duration {duration} does not fit the interval {interval}")

    def _settings(self) -> dict[str, Any]:
        settings = super()._settings()
        if self.first == self.interval:
            settings["first"] = None
        if len(set(self.threshold)) == 1:
            settings["threshold"] = self.threshold[0]
        return settings


def _without_rounding(time: Parameter) -> Parameter:
    """Tests at 3 * 0.1 and at 0.3 take place together, in formulas as in numbers."""
    is_float = isinstance(time, float) and isfinite(time)
    return as_typed(float(time), SAME_INSTANT) if is_float else time


def at_test(time: Any, maintenance: Iterable[Maintenance]) -> Any:
    """The start or end of a test, if `time` is a float that misses it by rounding; else `time`."""
    if not isinstance(time, float | Decimal | sp.Float) or not isfinite(time):
        return time
    when = exact(time, "a time")
    for test in (item for item in maintenance if isinstance(item, ProofTest)):
        for first in (test.first, test.first + test.duration):
            periods = (when - first) / test.interval
            if test.phases is None and periods.is_number:
                instant = first + max(round(periods), 0) * test.interval
                if abs(instant - when) <= SAME_INSTANT * when:
                    return instant
    return time


def _thresholds(threshold: Any, count: int) -> tuple[int | None, ...]:
    given = list(threshold) if isinstance(threshold, Iterable) else [threshold] * count
    numbers = [k if k is None else checked(k, "the threshold of ProofTest", WHOLE) for k in given]
    if len(given) != count or not all(k is None or k.is_Integer for k in numbers):
        raise ModelError("the threshold of ProofTest is one whole number, or one for each event")
    return tuple(k if k is None else int(k) for k in numbers)
