"""The outcomes of a general process in numbers.

Idea: while no event changes its acceleration, all ages are known from the time alone. The weight
of each state is then a running integral of earlier weights, and one pass over the states on one
grid gives them all. Where an acceleration changes, each grid point starts such a pass of its own.
The grid is Gauss panels in the logit of the share of the span, which crowd towards both its ends,
where densities may be infinite and where all happens if the span is long.

Invariant: only non-negative numbers are added, so small probabilities keep their relative accuracy.
A result is given only when two rules in a row agree and the outcomes sum to 1.

Cost: transitions times points to the power `process.nesting + 1`, with some 200 points a span.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from relalgebra._utils.arrays import Array, Floats
from relalgebra._utils.progress import Progress
from relalgebra._utils.tabulation import FLOOR
from relalgebra.engine.limits import SIMULATE
from relalgebra.engine.numeric.scales import Scales, combined
from relalgebra.engine.statespace.general_process import Census, GeneralProcess
from relalgebra.errors import LimitError
from relalgebra.laws import Curves

MAX_POINTS = 3e9  # quadrature points times transitions, for one request
_AGREEMENT = 2e-8
_LEAST_AGREEMENT = 1e-7  # for fine rules, which only rounding in a law keeps apart
_RULES = [(6, 1), (8, 1), (11, 1), (11, 2), (12, 4), (12, 10), (12, 30)]  # points; panels a unit
_CELLS = 1 << 18


class _Rule(NamedTuple):
    """On [0, 1], panels by points: the positions, 1 minus them, and the local stretch."""

    elapsed: Array
    left: Array
    stretch: Array
    weights: Array  # of the points in a panel
    running: Array  # from values in a panel to the integrals up to each of its points


@cache
def _rule(points: int, density: int, core: int, reach: int) -> _Rule:
    """Panels of equal width in the logit out to `core`, then doubling for a further `reach`."""
    pieces = []
    for step in range(math.ceil(math.log2(reach + 1))):
        splits = max(density >> step, math.ceil(math.sqrt(density)))
        pieces.append(core + 2.0**step * (1 + np.arange(1, splits + 1) / splits) - 1)
    tail = np.minimum(np.concatenate(pieces), 700)
    edges = np.concatenate([-tail[::-1], np.linspace(-core, core, 2 * core * density + 1), tail])
    nodes, weights = legendre.leggauss(points)
    half = np.diff(edges)[:, None] / 2
    logit = edges[:-1, None] + half * (nodes + 1)
    elapsed, left = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
    basis = np.linalg.inv(legendre.legvander(nodes, points - 1))
    running = legendre.legval(nodes, legendre.legint(basis, lbnd=-1))
    return _Rule(elapsed, left, half * elapsed * left, weights, running)


class Quadrature:
    """Rows of the probability of each outcome, then of each of `process.flows`.

    `curves[kind](ages)`, `accelerations[kind][status]` and `scales[kind]` describe the events.
    """

    def __init__(
        self,
        process: GeneralProcess,
        curves: Sequence[Callable[[Array], Curves]],
        accelerations: Sequence[Sequence[float]],
        scales: Sequence[Scales],
    ) -> None:
        self.process, self.curves, self.accelerations = process, curves, accelerations
        self.kinks = [sorted(scale.kinks) for scale in scales]
        self.scales = combined(scales, in_turn=not process.is_steady)
        self.count = len(process.outcomes.patterns)
        self.flow_rows = {pair: row for row, pair in enumerate(process.flows, self.count)}
        self.rows = self.count + len(self.flow_rows)
        self.transitions = sum(map(len, process.transitions))

    def __call__(self, times: Array) -> Array:
        times = np.where(times < 1e-200, 0.0, times)  # the rule's points would underflow
        spans, position = np.unique(np.minimum(times, self.scales.horizon), return_inverse=True)
        # The even part of a rule must reach from the middle of a span to the earliest failures.
        depth = np.log(np.maximum(spans / self.scales.shortest, 1.0))
        cores = 2 * np.ceil(depth / 2 + 0.6).astype(int)
        result = np.empty((self.rows, len(spans)))
        self.points_spent = 0.0
        self._afford(self._rule(*_RULES[1], int(cores.min())), len(spans), spend=False)
        with Progress("integrating") as self.progress:
            for core in np.unique(cores).tolist():
                result[:, cores == core] = self._converged(spans[cores == core], core)
        over = result[:, spans >= self.scales.horizon]
        result[:, spans >= self.scales.horizon] = np.where(over < FLOOR, 0.0, over)
        return result[:, position]

    def _rule(self, points: int, density: int, core: int) -> _Rule:
        density *= math.ceil(min(20.0, 0.6 / max(self.scales.sharpest, 1e-3)))
        return _rule(points, density, core, math.ceil(self.scales.reach))

    def _afford(self, rule: _Rule, count: int, *, spend: bool) -> None:
        points = (
            count * float(rule.elapsed.size) ** (self.process.nesting + 1) * self.transitions / 4
        )
        if self.points_spent + points > MAX_POINTS:
            raise LimitError(
                f"with these laws, {self.process.nesting} or more spares, restrictions or changes "
                "of load in a row take too long to integrate: the budget is "
                f"{MAX_POINTS:.0e} points; {SIMULATE}"
            )
        self.points_spent += points * spend

    def _converged(self, spans: Array, core: int) -> Array:
        result = np.full((self.rows, len(spans)), np.inf)
        open_ = np.arange(len(spans))
        for points, density in _RULES:
            self.rule = self._rule(points, density, core)
            self._afford(self.rule, len(open_), spend=True)
            new = self._from_the_start(spans[open_])
            scale = np.ones(new.shape)
            scale[self.count :] = spans[open_]
            # A flow that is tiny beside the probability of each outcome cannot matter.
            slack = np.full(new.shape, FLOOR)
            slack[self.count :] += 1e-13 * new[: self.count].min(axis=0)
            tolerance = _AGREEMENT if density < 4 else _LEAST_AGREEMENT
            error = np.abs(new - result[:, open_]) * scale
            agreed = (error <= tolerance * new * scale + slack).all(axis=0) | (spans[open_] == 0)
            whole = np.abs(new[: self.count].sum(axis=0) - 1) <= tolerance
            result[:, open_] = new
            open_ = open_[~(agreed & whole)]
            if not len(open_):
                return result
        raise LimitError(
            f"the integrals for time {spans[open_[0]]:g} do not reach 1e-7, because a law is too "
            "sharp or too rough; estimate the result with model.simulate or `relalgebra simulate`"
        )

    def _from_the_start(self, spans: Array) -> Array:
        zero = np.zeros(len(spans))
        at_zero = [curves(zero[:1]) for curves in self.curves]
        result = np.zeros((self.rows, len(spans)))
        for state, failed, ways in self.process.starts:
            weight = ways * math.prod(at_zero[kind][0] ** n for kind, n in enumerate(failed))
            weight = survival(weight, at_zero, self.process.dropped_at_start(state, failed))
            if np.any(weight):
                ages = dict.fromkeys(self.process.live[state], zero)
                result += weight * self._onward(state, ages, spans)
        if any(np.isinf(curves[2]).any() for curves in at_zero):
            result[self.count :, spans == 0] = np.nan  # only a limit can tell
        return result

    def _onward(self, entry: int, ages: dict[int, Array], spans: Array) -> Array:
        """The rows after `spans`, from a state in which the live events have these ages."""
        process = self.process
        accelerations = {
            kind: self.accelerations[kind][status] for kind, status in process.status[entry].items()
        }
        if process.has_one_event_left(entry) or not process.transitions[entry]:
            return self._last_event(entry, ages, accelerations, spans)
        step = max(1, _CELLS // self.rule.elapsed.size // (1 + self.transitions // 50))
        parts = [slice(at, at + step) for at in range(0, len(spans), step)]
        return np.hstack(
            [
                self._segment(entry, {k: a[p] for k, a in ages.items()}, accelerations, spans[p])
                for p in parts
            ]
        )

    def _at(self, kind: int, age: Array, acceleration: float) -> Curves:
        """A kind's curves at these ages, its density being per unit of time."""
        failed, working, density = self.curves[kind](age.ravel())
        density = acceleration * density if acceleration else np.zeros(1)
        failed, working, density = (
            np.broadcast_to(curve, age.size).reshape(age.shape)
            for curve in (failed, working, density)
        )
        return failed, working, density

    def _last_event(
        self, state: int, ages: dict[int, Array], accelerations: dict[int, float], spans: Array
    ) -> Array:
        """With one event left its law gives the rows, and no integral is needed."""
        process = self.process
        result = np.zeros((self.rows, len(spans)))
        end = {
            kind: self._at(kind, ages[kind] + acceleration * spans, acceleration)
            for kind, acceleration in accelerations.items()
        }
        result[process.outcome[state]] = survival(1.0, end, process.live[state])
        for transition in process.transitions[state]:
            then, now = self._at(transition.kind, ages[transition.kind], 0.0), end[transition.kind]
            result[process.outcome[transition.target]] += between(then, now)
            if row := self.flow_rows.get(
                (process.outcome[state], process.outcome[transition.target])
            ):
                result[row] = now[2]
        return result

    def _segment(
        self, entry: int, ages: dict[int, Array], accelerations: dict[int, float], spans: Array
    ) -> Array:
        """One pass over the states that `entry` leads to with no change of acceleration."""
        process, rule = self.process, self.rule
        self.progress.show(f"{self.points_spent:.1e} points")
        elapsed, left, stretch = self._grid(ages, accelerations, spans)
        aged = {
            kind: ages[kind][:, None, None] + acceleration * elapsed
            for kind, acceleration in accelerations.items()
        }
        during = {
            kind: self._at(kind, aged[kind], acceleration)
            for kind, acceleration in accelerations.items()
        }
        end = {
            kind: self._at(kind, ages[kind] + acceleration * spans, acceleration)
            for kind, acceleration in accelerations.items()
        }
        failing = {k: np.where(c[2] < np.inf, c[2] * stretch, 0.0) for k, c in during.items()}
        result = np.zeros((self.rows, len(spans)))
        inflow: dict[int, Array] = {}
        switching: dict[int, Array] = {}  # the flow into states in which an acceleration is new
        for state in process.segment(entry):
            weight: Floats = 1.0
            final: Floats = 1.0
            if state != entry:
                weight, final = accumulated(inflow.pop(state), rule)
                weight = np.maximum(weight, 0.0)  # a polynomial can dip below 0
            outcome, live = process.outcome[state], process.live[state]
            result[outcome] += survival(final, end, live)
            for target, kind, ways, dropped, switches in process.transitions[state]:
                flow = survival(ways * weight * failing[kind], during, dropped)
                into = switching if switches else inflow
                into[target] = into.get(target, 0.0) + flow
                if row := self.flow_rows.get((outcome, process.outcome[target])):
                    others = {**live, kind: live[kind] - 1}
                    result[row] += survival(ways * final * end[kind][2], end, others)
        for target, flow in switching.items():  # each point of the grid starts a span of its own
            mass = flow * rule.weights
            used = mass > 1e-200
            if used.any():
                later = {kind: aged[kind][used] for kind in process.live[target]}
                rows = mass[used] * self._onward(target, later, left[used])
                owner = np.nonzero(used)[0]
                result += [np.bincount(owner, row, len(spans)) for row in rows]
        return result

    def _grid(
        self, ages: dict[int, Array], accelerations: dict[int, float], spans: Array
    ) -> tuple[Array, Array, Array]:
        """The rule on each span, once between each two kinks: spans by panels by points."""
        kinks = []
        for kind, acceleration in accelerations.items():
            for kink in self.kinks[kind]:
                # When it reaches the kink; when waking then makes it do so just at the end.
                kinks += [(kink - ages[kind]) / acceleration] if acceleration else []
                kinks += (
                    [(ages[kind] + spans - kink) / (1 - acceleration)] if acceleration != 1 else []
                )
                kinks += (
                    [spans - (kink - ages[kind])]
                    if acceleration == 1 and not self.process.is_steady
                    else []
                )
        inside = [np.clip(time, 0, spans) for time in kinks if ((time > 0) & (time < spans)).any()]
        edges = np.sort([0 * spans, *inside, spans], axis=0).T[..., None, None]
        widths, rule = np.diff(edges, axis=1), self.rule
        elapsed, left, stretch = (
            grid.reshape(len(spans), -1, len(rule.weights))
            for grid in (
                edges[:, :-1] + widths * rule.elapsed,
                edges[:, -1:] - edges[:, 1:] + widths * rule.left,
                widths * rule.stretch,
            )
        )
        return elapsed, left, stretch


def survival(weight: Floats, curves: Sequence[Curves] | dict[int, Curves], census: Census) -> Array:
    """The weight times the probability that all these events work."""
    for kind, count in census.items():
        weight = weight * (curves[kind][1] if count == 1 else curves[kind][1] ** count)
    return np.asarray(weight)


def between(then: Curves, now: Curves) -> Array:
    """The probability of a failure between two ages, from whichever side keeps more digits."""
    return np.maximum(np.where(now[0] < then[1], now[0] - then[0], then[1] - now[1]), 0.0)


def accumulated(values: Array, rule: _Rule) -> tuple[Array, Array]:
    """The running integral at each point, and the whole. The last axes are panels and points."""
    totals = np.cumsum(values @ rule.weights, axis=-1)
    running = values @ rule.running
    running[..., 1:, :] += totals[..., :-1, None]
    return running, totals[..., -1]
