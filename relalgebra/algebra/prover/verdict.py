"""The answer to "are these two the same?", and how it reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from math import inf

from relalgebra._utils.types import Key
from relalgebra.algebra.operators import FailureTime
from relalgebra.algebra.printing.console import for_console
from relalgebra.algebra.printing.prose import Namer, prose_latex
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.stored import storable

_SHOWN = 8
_STATES = {"active": "in service", "dormant": "while waiting"}


@storable
@dataclass(frozen=True, repr=False)
class Verdict:
    """What `ra.equivalent` and `ra.outlives` return. It is true when the claim is proved.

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
    one_way : bool
        Whether the claim is that the left side outlives the right.
    possible : bool or None
        Whether the laws and spares of both sides allow the counterexample. False means that they
        allow none at all, and None that this is undecided.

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
    one_way: bool = False
    possible: bool | None = True

    def __bool__(self) -> bool:
        return self.counterexample is None

    def _sentence(self, named: Namer) -> str:
        """The verdict in words, with each name as `named` spells it."""
        if self.counterexample is None:
            claim = "left never fails before right" if self.one_way else "equivalent"
            return claim + ", if no two events fail at the same time" * self.distinct
        if self.possible is False:
            found = "left fails first" if self.one_way else "they differ"
            return (
                f"{found} only through failures that the laws or spares of one side rule out; "
                'compare them with by="distribution"'
            )
        parts = [f"{story(self.counterexample, named)}: {_ending(self.left, self.right)}"]
        for side, names in zip(("left", "right"), self.held_back, strict=True):
            if names:
                late = _listed([named(name) for name in sorted(names)])
                parts.append(f"a restriction on the {side} holds back {late}")
        if self.possible is None:
            parts.append("their laws or spares rule that out, and a better search was undecided")
        return "; ".join(parts)

    def _facts(self) -> dict[str, object]:
        """The verdict for JSON."""
        facts: dict[str, object] = {"distinct": self.distinct}
        if self.counterexample is not None:
            times = {name_of(event): time for event, time in self.counterexample.items()}
            facts |= {"counterexample": times, "left": self.left, "right": self.right}
            facts["possible"] = self.possible
        if any(self.held_back):
            facts["held_back"] = dict(zip(("left", "right"), self.held_back, strict=True))
        return facts

    @property
    def _heading(self) -> str:
        if self:
            return "Proved"
        return "Not on the safe side" if self.one_way else "Not equivalent"

    def __repr__(self) -> str:
        return for_console(self._sentence(str))

    def _repr_html_(self) -> str:
        return f"<p><b>{self._heading}:</b> {escape(repr(self))}</p>"

    def _latex(self, printer: object) -> str:
        return prose_latex(lambda named: f"{self._heading}: {self._sentence(named)}")


def story(times: Mapping[Key, FailureTime], named: Namer = str) -> str:
    """The failures in order. Times are given unless they just count 1, 2, 3, ...

    >>> story({"A": 2, "B": 1, "C": 2, "D": inf})
    'B fails, then A and C together'
    """
    together: dict[FailureTime, list[Key]] = {}
    for event, time in times.items():
        if time != inf:
            together.setdefault(time, []).append(event)
    instants = sorted(together)
    counted = all(time == place for place, time in enumerate(filter(None, instants), 1))
    steps: list[str] = []
    for time in instants:
        names = [_called(event, named) for event in sorted(together[time], key=name_of)]
        verb = "" if steps else " fails" if len(names) == 1 else " fail"
        when = " at the start" if time == 0 else "" if counted else f" at {time}"
        steps.append(f"{_listed(names)}{verb}{' together' * (len(names) > 1)}{when}")
    if len(steps) > 2 * _SHOWN:
        steps[_SHOWN:-_SHOWN] = [f"{len(steps) - 2 * _SHOWN:,} more steps"]
    return ", then ".join(steps) or "nothing fails"


def _called(event: Key, named: Namer) -> str:
    if isinstance(event, Mode):
        return f"{named(event.event.name)} ({_STATES[event.state]})"
    return named(name_of(event))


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
