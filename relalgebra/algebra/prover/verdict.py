"""The answer to "are these two the same?", and how it reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from math import inf

from relalgebra._utils.types import Key
from relalgebra.algebra.operators import FailureTime
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.stored import storable

_SHOWN = 8
_STATES = {"active": "in service", "dormant": "while waiting"}


@storable
@dataclass(frozen=True, repr=False)
class Verdict:
    """What `ra.equivalent` returns. It is true when the two sides are proved equivalent.

    Attributes
    ----------
    distinct : bool
        Whether ties between events were ruled out.
    counterexample : dict or None
        A time for every event, fit for `ra.evaluate`.
    left, right : number or bool
        When each side then fails. With negation, whether it holds after those failures.
    held_back : pair of tuples
        For each side, the names of the events whose failure its restrictions then delay.

    Examples
    --------
    >>> verdict = ra.equivalent(dft.And(A, B), dft.Pand(A, B))
    >>> bool(verdict), verdict.counterexample, verdict.left, verdict.right
    (False, {A: 2, B: 1}, 2, inf)
    """

    distinct: bool
    counterexample: dict[Key, FailureTime] | None = None
    left: FailureTime | None = None
    right: FailureTime | None = None
    held_back: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())

    def __bool__(self) -> bool:
        return self.counterexample is None

    def __repr__(self) -> str:
        if self.counterexample is None:
            return "equivalent" + ", if no two events fail at the same time" * self.distinct
        notes = "".join(
            f"; a restriction on the {side} holds back {_listed(sorted(names))}"
            for side, names in zip(("left", "right"), self.held_back, strict=True)
            if names
        )
        return for_console(f"{story(self.counterexample)}: {_ending(self.left, self.right)}{notes}")

    def _repr_html_(self) -> str:
        return f"<p><b>{'Proved' if self else 'Not equivalent'}:</b> {escape(repr(self))}</p>"


def story(times: Mapping[Key, FailureTime]) -> str:
    """The failures in order. Times are given unless they just count 1, 2, 3, ...

    >>> story({"A": 2, "B": 1, "C": 2, "D": inf})
    'B fails, then A and C together'
    """
    together: dict[FailureTime, list[str]] = {}
    for event, time in times.items():
        if time != inf:
            together.setdefault(time, []).append(_called(event))
    instants = sorted(together)
    counted = all(time == place for place, time in enumerate(filter(None, instants), 1))
    steps: list[str] = []
    for time in instants:
        names = sorted(together[time])
        verb = "" if steps else " fails" if len(names) == 1 else " fail"
        when = " at the start" if time == 0 else "" if counted else f" at {time}"
        steps.append(f"{_listed(names)}{verb}{' together' * (len(names) > 1)}{when}")
    if len(steps) > 2 * _SHOWN:
        steps[_SHOWN:-_SHOWN] = [f"{len(steps) - 2 * _SHOWN:,} more steps"]
    return ", then ".join(steps) or "nothing fails"


def _called(event: Key) -> str:
    if isinstance(event, Mode):
        return f"{event.event.name} ({_STATES[event.state]})"
    return name_of(event)


def _listed(names: list[str]) -> str:
    if len(names) > _SHOWN + 1:
        names = [*names[:_SHOWN], f"{len(names) - _SHOWN:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _ending(left: FailureTime | None, right: FailureTime | None) -> str:
    if isinstance(left, bool):
        return "left holds, right does not" if left else "right holds, left does not"
    if inf in (left, right):
        return "left fails, right never does" if right == inf else "right fails, left never does"
    return f"left fails at {left}, right at {right}"
