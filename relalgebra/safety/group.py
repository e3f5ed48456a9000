"""A voted group of like channels, and the events, laws and tests that it stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from relalgebra._utils.types import Parameter
from relalgebra.algebra.gates import And, Or, Vote
from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.symbols import ALWAYS, Event
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    WHOLE,
    Exponential,
    Law,
    checked,
)
from relalgebra.maintenance import ProofTest
from relalgebra.stored import storable

MAX_CHANNELS = 100
_DOMAINS = {
    "rate": NON_NEGATIVE,
    "interval": POSITIVE,
    "dc": PROBABILITY,
    "beta": PROBABILITY,
    "beta_d": PROBABILITY,
    "mttr": NON_NEGATIVE,
    "mrt": NON_NEGATIVE,
    "coverage": PROBABILITY,
}


class _Failure(NamedTuple):
    """One kind of dangerous failure of a channel."""

    suffix: str
    meaning: str
    law: Law
    beta: sp.Expr
    tested: bool = False


@storable
@dataclass(frozen=True, init=False, repr=False)
class Group:
    """`n` like channels, of which `k` must work: a 1oo2 has k = 1 and n = 2. Immutable.

    A channel's dangerous rate is split into three events. ``name_1_DD`` is detected by the
    diagnostics, ``name_1_DU`` is found by the proof test, and ``name_1_DN`` is never found. All
    channels are tested at the same instants, and repair times are exponential. All times are in
    hours, and all but `k` and `n` may be symbols.

    Parameters
    ----------
    name : str
    k, n : int
    rate : number or expression
        Dangerous failures of one channel per hour, λ_D = λ_DD + λ_DU.
    interval : number or expression
        The time between two proof tests.
    dc : probability, default 0
        The diagnostic coverage, λ_DD / λ_D.
    beta, beta_d : probability, default 0
        The shares of the undetected and of the detected failures that strike all channels.
    mttr : number or expression, default 0
        The mean time to restore a detected failure. With 0 such failures cost no time, and the
        model has no event for them.
    mrt : number or expression, default `mttr`
        The mean time to repair a failure that a proof test has found.
    coverage : probability, default 1
        The share of the undetected failures that a proof test can find. The others stay until the
        end of the mission, unlike those that ``ProofTest(detection=...)`` misses.

    Raises
    ------
    RelalgebraError
        If an argument is out of range.

    Examples
    --------
    >>> Group("PT", 2, 3, 2.5e-6, 8760, dc=0.9, beta=0.1, beta_d=0.05, mttr=8)
    Group('PT', 2, 3, 2.5e-06, 8760, dc=0.9, beta=0.1, beta_d=0.05, mttr=8)
    """

    name: str
    k: int
    n: int
    rate: sp.Expr
    interval: sp.Expr
    dc: sp.Expr
    beta: sp.Expr
    beta_d: sp.Expr
    mttr: sp.Expr
    mrt: sp.Expr
    coverage: sp.Expr

    def __init__(
        self,
        name: str,
        k: int,
        n: int,
        rate: Parameter,
        interval: Parameter,
        *,
        dc: Parameter = 0,
        beta: Parameter = 0,
        beta_d: Parameter = 0,
        mttr: Parameter = 0,
        mrt: Parameter | None = None,
        coverage: Parameter = 1,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"a Group begins with its name, as in Group('PT', ...); not {name!r}")
        k, n = _count(k, f"k of the group {name}"), _count(n, f"n of the group {name}")
        if k > n:
            raise ModelError(f"the group {name} cannot need k = {k} of n = {n} channels")
        given = (rate, interval, dc, beta, beta_d, mttr, mttr if mrt is None else mrt, coverage)
        for (key, domain), value in zip(_DOMAINS.items(), given, strict=True):
            self.__dict__[key] = checked(value, f"the {key} of the group {name}", domain)
        self.__dict__.update(name=name, k=k, n=n)

    def _settings(self) -> dict[str, sp.Expr]:
        """The keyword arguments that make this group, without those at their defaults."""
        defaults = {**(Group.__init__.__kwdefaults__ or {}), "mrt": self.mttr}
        settings = {key: getattr(self, key) for key in _DOMAINS}
        return {key: value for key, value in settings.items() if value != defaults.get(key)}

    def __repr__(self) -> str:
        settings = {key: as_typed(value) for key, value in self._settings().items()}
        leading = [repr(self.name), self.k, self.n, settings.pop("rate"), settings.pop("interval")]
        keywords = [f"{key}={value}" for key, value in settings.items()]
        return f"Group({', '.join(map(str, leading + keywords))})"

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in the settings."""
        return {symbol for value in self._settings().values() for symbol in value.free_symbols}

    def _replaced(self, rule: Mapping[sp.Symbol, sp.Expr]) -> Group:
        settings = {key: value.xreplace(rule) for key, value in self._settings().items()}
        return Group(self.name, self.k, self.n, **settings)

    @property
    def _undetected_rates(self) -> tuple[sp.Expr, sp.Expr]:
        """Of one channel by itself, and of all channels at once."""
        return self._split((1 - self.dc) * self.rate, self.beta)

    @property
    def _detected_rates(self) -> tuple[sp.Expr, sp.Expr]:
        return self._split(self.dc * self.rate, self.beta_d)

    def _split(self, rate: sp.Expr, beta: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        common = beta if self.n > 1 else sp.S.Zero
        return (1 - common) * rate, common * rate


def as_typed(value: sp.Expr) -> str:
    return repr(float(value)) if value.is_Rational and not value.is_Integer else str(value)


def _count(value: int, what: str) -> int:
    count = checked(value, what, WHOLE)
    if not count.is_Integer:
        raise ModelError(f"{what} must be a number, not {value}; the other settings take symbols")
    if count > MAX_CHANNELS:
        raise LimitError(f"{what} is {count}, and a group has at most {MAX_CHANNELS} channels")
    return int(count)


class Wiring:
    """What a group adds to a model."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.laws: dict[sp.Symbol, Law] = {}
        self.labels = {group.name: f"{group.k}oo{group.n} group"}
        self.causes: list[CommonCause] = []
        self.tests: list[ProofTest] = []

        numbers = range(1, group.n + 1)
        channels = [f"{group.name}_{i}" for i in numbers] if group.n > 1 else [group.name]
        self.labels = dict.fromkeys(channels, "channel") | self.labels
        by_failure = [self._add(failure, channels) for failure in _failures(group)]
        self.channels = [Or(*events) for events in zip(*by_failure, strict=True)]
        self.top = self.down(group.n - group.k + 1)
        named = {**dict(zip(channels, self.channels, strict=True)), group.name: self.top}
        self.gates = {name: gate for name, gate in named.items() if gate not in self.laws}

    def _add(self, failure: _Failure, channels: list[str]) -> list[Event]:
        events = [Event(f"{channel}_{failure.suffix}") for channel in channels]
        self.laws |= dict.fromkeys(events, failure.law)
        self.labels |= {event.name: failure.meaning for event in events}
        if len(events) > 1 and failure.beta != 0:
            self.causes.append(CommonCause(*events, beta=failure.beta))
        if failure.tested:
            self.tests.append(ProofTest(*events, interval=self.group.interval))
        return events

    def down(self, count: int) -> sp.Expr:
        """That at least so many channels are down."""
        if count == 0:
            return ALWAYS
        if count == 1:
            return Or(*self.channels)
        return And(*self.channels) if count == len(self.channels) else Vote(count, *self.channels)


def _failures(group: Group) -> list[_Failure]:
    """Those that the settings do not rule out; there is always one."""
    undetected = (1 - group.dc) * group.rate
    failures = []
    if group.dc != 0 and group.mttr != 0:
        law = Exponential(group.dc * group.rate, repair=1 / group.mttr)
        failures.append(_Failure("DD", "detected failure", law, group.beta_d))
    if group.coverage != 0:
        repair = None if group.mrt == 0 else 1 / group.mrt
        law = Exponential(group.coverage * undetected, repair=repair)
        failures.append(_Failure("DU", "undetected failure", law, group.beta, tested=True))
    if group.coverage != 1:
        law = Exponential((1 - group.coverage) * undetected)
        failures.append(_Failure("DN", "untestable failure", law, group.beta))
    return failures
