"""Telling early that the runs of a simulation are too long to finish.

Each time the number of steps has doubled, the pace since the last look is carried forward.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import exp, inf
from typing import Protocol

from relalgebra.engine.simulation.trial import Trial
from relalgebra.errors import LimitError

MAX_STEPS = 100_000  # of one run
_FIRST_LOOK = 128  # steps
_MARGIN = 1.1  # for chance in the pace
_UNSEEN = 3  # outages that a sample may well have missed


class Ageing(Protocol):
    def may_still_age(self) -> bool: ...


def too_long() -> LimitError:
    return LimitError(
        f"at its pace, a run of this simulation takes more than {MAX_STEPS:,} failures, repairs "
        "and tests; ask for an earlier time"
    )


class Pace:
    def __init__(self, trial: Trial) -> None:
        self.trial, self.next_look = trial, _FIRST_LOOK
        self.last: tuple[int, float, int] | None = None

    def check(self, steps: int, now: float, going: int, runs: Iterable[Ageing]) -> None:
        """Refuse to go on if so many runs, which have reached `now`, will not all end in time."""
        if steps < self.next_look or not going or now == inf:
            return
        last, self.last, self.next_look = self.last, (steps, now, going), 2 * steps
        if last is None:
            return
        strides = (_MARGIN * MAX_STEPS - steps) / (steps - last[0])  # like the last, to the limit
        if now + strides * (now - last[1]) >= self.trial.time:
            return
        if self.trial.to_first_outage:
            # Outages end the runs, and may come faster once slow events have aged.
            share_ending = (last[2] - going + _UNSEEN) / last[2]
            if going * exp(-strides * share_ending) < 1 or any(r.may_still_age() for r in runs):
                return
        raise too_long()
