"""The instants of periodic tests, and integrals of a curve that jumps at them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import cached_property

import numpy as np

from relalgebra._utils.arrays import Array, Floats
from relalgebra._utils.progress import Progress
from relalgebra._utils.tabulation import clenshaw_curtis
from relalgebra.engine.circuit.components import Schedule
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Bind

MAX_INSTANTS = 50_000
SAME = 2e-15  # times that differ by less than this share are one instant, as 3 * 0.1 and 0.3
_MAX_PANELS = 600_000
_TOLERANCE = 1e-11


class Step(IntEnum):
    """A part of a test. Those that fall on one instant take place in this order."""

    END = 0
    WHOLE = 1
    START = 2


Occasion = tuple[tuple[Step, Schedule], ...]  # all that happens at one instant


def steps_of(schedules: Sequence[Schedule]) -> list[tuple[Step, Schedule]]:
    """All that can happen at an instant."""
    steps = []
    for schedule in schedules:
        own = [Step.WHOLE] if schedule.duration == 0 else [Step.START, Step.END]
        steps += [(step, schedule) for step in own]
    return steps


def just_before(times: Array) -> Array:
    return times * (1 - SAME)


def since_test(times: Array, interval: Floats, first: Floats) -> Array:
    """The time since the last test, or since 0."""
    last = first + (np.ceil((just_before(times) - first) / interval) - 1) * interval
    return times - np.where(just_before(times) > first, last, 0.0)


def _fraction(value: float) -> Fraction:
    near = Fraction(value).limit_denominator(10**6)
    return near if abs(near - value) <= SAME * value else Fraction(repr(value))


class Timetable:
    """From `start` on, the instants repeat with a `period`. Takes one set of parameters."""

    def __init__(self, schedules: Sequence[Schedule], bind: Bind) -> None:
        self.series: list[tuple[float, float, tuple[Step, Schedule]]] = []
        for schedule in schedules:
            interval, first, duration = (float(bind(value)) for value in schedule[:3])
            if duration > interval:
                raise ModelError(f"a test of duration {duration:g} does not fit {interval:g}")
            self.series.append(
                (first, interval, (Step.START if duration else Step.WHOLE, schedule))
            )
            if duration:
                self.series.append((first + duration, interval, (Step.END, schedule)))
        self.series.sort(key=lambda row: row[2][0])
        self.start = max((first for first, _, _ in self.series), default=0.0)
        self.reach = math.inf  # up to which there are few enough instants
        if self.series:
            frequency = sum(1 / interval for _, interval, _ in self.series)
            self.reach = min(first for first, _, _ in self.series) + MAX_INSTANTS / frequency

    @cached_property
    def period(self) -> float:
        intervals = [_fraction(interval) for _, interval, _ in self.series]
        numerator = math.lcm(*(interval.numerator for interval in intervals))
        period = Fraction(numerator, math.gcd(*(interval.denominator for interval in intervals)))
        return float(min(period, Fraction(10**300)))

    @property
    def end(self) -> float:
        """Of the first whole period."""
        return self.start + self.period

    @cached_property
    def first_period(self) -> tuple[Array, list[Occasion]]:
        """The `instants` up to its end, or as far as they are within reach."""
        return self.instants(min(self.end, self.reach))

    def require_reach(self, end: float, steady: bool) -> None:
        if end > self.reach:
            raise LimitError(
                f"the tests repeat only after more than {MAX_INSTANTS:,} of them, so their long "
                "run is out of reach; ask for a mission time, or make the intervals multiples of "
                "one another"
                if steady
                else f"more than {MAX_INSTANTS:,} tests lie before that time; ask for an earlier "
                "one, or for the long run"
            )

    def instants(self, end: float, steady: bool = False) -> tuple[Array, list[Occasion]]:
        """The instants up to `end`, and what happens at each."""
        self.require_reach(end, steady)
        times, series = [np.zeros(0)], [np.zeros(0, int)]
        for number, (first, interval, _) in enumerate(self.series):
            times.append(first + interval * np.arange((end * (1 + SAME) - first) // interval + 1))
            series.append(np.full(len(times[-1]), number))
        order = np.argsort(np.concatenate(times), kind="stable")
        ordered, numbers = np.concatenate(times)[order], np.concatenate(series)[order].tolist()
        starts = np.flatnonzero(np.diff(ordered, prepend=-1) > SAME * ordered).tolist()
        together = (sorted(numbers[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=False))
        return ordered[starts], [tuple(self.series[n][2] for n in group) for group in together]


def areas(curve: Callable[[Array], Array], edges: Array, fastest: float) -> Array:
    """The integral of a non-negative curve between each two edges, at which it may jump."""
    total = np.zeros(len(edges) - 1)
    for span, found, _, _ in _panels(curve, edges, fastest):
        total += np.bincount(span, found, len(total))
    return total


def quadrature_rule(
    curve: Callable[[Array], Array], edges: Array, fastest: float
) -> tuple[Array, Array]:
    """The times and weights by which `areas` integrates this curve, to use for others like it."""
    _, _, times, weights = zip(*_panels(curve, edges, fastest), strict=True)
    return np.concatenate(times).ravel(), np.concatenate(weights).ravel()


def _panels(
    curve: Callable[[Array], Array], edges: Array, fastest: float
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For the panels that are fine enough: each one's span, integral, times and weights.

    After an edge the panels grow geometrically from 1 / `fastest`, the shortest time in which
    anything changes, so that no brief transient falls between two points. Then they are halved.
    """
    lengths = np.diff(edges)
    levels = np.log(np.clip(lengths * fastest / 4, 1, 1e300)) // math.log(8) + 1
    span = np.repeat(np.arange(len(lengths)), levels.astype(int))
    level = np.arange(len(span)) - np.searchsorted(span, span)
    high = lengths[span] / 8.0**level
    low = np.where(level + 1 < levels[span], high / 8, 0.0)
    points, weights, to_tail = clenshaw_curtis()
    total, budget = np.zeros(len(lengths)), _MAX_PANELS
    with Progress("integrating over time") as progress:
        while len(span):
            progress.show(f"{len(span):,} panels")
            if (budget := budget - len(span) - 2_000) < 0:
                raise LimitError("the integral over time does not converge; ask for a shorter time")
            start = edges[span, None]
            times = start + low[:, None] + (high - low)[:, None] * points
            times = np.maximum(times, start * (1 + 2 * SAME) + 1e-300)  # just after the jump
            values = curve(times.ravel()).reshape(times.shape)
            found, errors = (
                (high - low) * (values @ weights),
                (high - low) * abs(values @ to_tail).T,
            )
            # The times themselves are rounded, which no halving can undo.
            noise = 4 * SAME * edges[span + 1] * values.max(axis=1)
            scale = (total + np.bincount(span, found, len(total)))[span]
            done = errors.max(axis=0) <= _TOLERANCE * scale + noise
            total += np.bincount(span[done], found[done], len(total))
            yield span[done], found[done], times[done], np.outer((high - low)[done], weights)
            span, low, high = span[~done], low[~done], high[~done]
            middle = (low + high) / 2
            span, low, high = np.tile(span, 2), np.append(low, middle), np.append(middle, high)
