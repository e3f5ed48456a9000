"""What proof tests do to a batch of states.

Several tests of one event at one instant are one test, with the best detection among them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from relalgebra.engine.circuit.components import Check
from relalgebra.engine.markov.timetable import Occasion, Step
from relalgebra.engine.statespace.clusters.batches import Batch
from relalgebra.engine.statespace.clusters.events import Event

Numbered = list[tuple[int, Check]]  # by which number an event's row `testing` knows each


def tested(batch: Batch, events: Iterable[Event], occasion: Occasion) -> Batch:
    """The batch after all that happens on this occasion. Overwrites its states."""
    for step in Step:
        schedules = [schedule for own, schedule in occasion if own is step]
        for event in events if schedules else ():
            numbered = list(enumerate(event.component.checks, 1))
            groups = [[pair for pair in numbered if pair[1].schedule == s] for s in schedules]
            if step is Step.WHOLE:
                groups = [[pair for group in groups for pair in group]]
            for checks in filter(None, groups):
                if step is not Step.END:
                    batch = _begun(batch, event, checks)
                if step is not Step.START:
                    batch = _concluded(batch, event, checks)
    return batch


def _largest(probabilities: Sequence[sp.Expr]) -> sp.Expr:
    distinct = set(probabilities) - {sp.S.Zero}
    return sp.S.One if sp.S.One in distinct else sp.Max(*distinct) if distinct else sp.S.Zero


def _begun(batch: Batch, event: Event, checks: Numbered) -> Batch:
    states = batch.states
    is_idle = (states[event.due] == 0) & (states[event.testing] == 0)
    # Of tests that are one, the row names that which asks most of the event.
    number, _ = min(checks, key=lambda pair: (pair[1].available, pair[1].test_rate is None))
    states[event.testing, is_idle] = number
    harm = _largest([check.test_failure for _, check in checks])
    batch, harmed = event.weights.split(batch, is_idle & ~event.is_down(states), harm)
    event.fail(batch.states, harmed)
    return batch


def _concluded(batch: Batch, event: Event, checks: Numbered) -> Batch:
    numbers = [number for number, _ in checks]
    by_detection: dict[sp.Expr, list[int]] = {}
    for state, is_down in enumerate(event.down_states.tolist()):
        seeing = (c for _, c in checks if is_down or (c.threshold and state >= c.threshold))
        by_detection.setdefault(_largest([check.detection for check in seeing]), []).append(state)
    for detection, worn in by_detection.items():
        states = batch.states
        where = np.isin(states[event.testing], numbers) & np.isin(states[event.wear], worn)
        states[event.testing, where] = 0
        batch, found = event.weights.split(batch, where, detection)
        batch = event.found(batch, found)
    return batch
