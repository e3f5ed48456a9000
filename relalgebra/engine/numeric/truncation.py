"""Certain bounds on a dynamic module that has too many states, from a part of them.

Idea: expand only some states. Paths that stay among them are followed exactly. A path that leaves
them in one slice of time is finished by the bounds of relaxation.py: the lower as if it left at the
slice's end, the upper as if at its start. Each round either expands the states that add most to the
gap, or halves the slices, whichever of the two leaves the larger gap.

Invariant: every path counts in the upper bound and none too much in the lower, also those that
uniformization did not follow to the end. So each round's interval holds the exact value.

Cost: a round takes the states at the frontier times the slices times the size of the circuit, and
about twice as long as the one before.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import OutOfTime, Progress, time_limit
from relalgebra.engine.limits import SIMULATE, TooManyStates
from relalgebra.engine.markov.transient import MAX_STEPS
from relalgebra.engine.modular.inlining import down_to_rates
from relalgebra.engine.modular.parts import GeneralModule, Part
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.numeric.relaxation import Relaxation
from relalgebra.engine.plan.solving import MAX_STATES, can_truncate
from relalgebra.engine.statespace.automaton import ACTIVE, MAX_ATOMS, StateSpace
from relalgebra.engine.statespace.ctmc import traits_of
from relalgebra.errors import LimitError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_BYTES = 1e9
_MAX_SLICES = 1 << 10
_MAX_CELLS = 1 << 24  # expanded states times slices
_CELLS = 1 << 14  # frontier states times slices at once
_EXACT = 1e-10  # a relative gap


class _Round(NamedTuple):
    low: float
    high: float
    frontier: Array  # the numbers of its states
    gaps: Array  # what each of them adds to the gap
    lasting: Array  # the part of that which finer slices would leave


def truncated_bounds(
    module: GeneralModule, evaluator: Evaluator, time: float, deadline: float
) -> Iterator[tuple[float, float]]:
    """Nested intervals around the module's unreliability, until `deadline` by `monotonic`."""
    chain = _Truncated(module, evaluator, time)
    chosen, slices = chain.working_starts, 2
    low, high = chain.failed_at_once, 1.0 if len(chosen) else chain.failed_at_once
    yield low, high
    while len(chosen) or chain.expanded:
        try:
            with time_limit(deadline - monotonic()), Progress("narrowing bounds") as progress:
                chain.expand(chosen, progress)
                most = min(_MAX_SLICES, max(2, _MAX_CELLS // len(chain.expanded)))
                slices = min(slices, most) if time < math.inf else 1
                found = chain.solve(slices, _EXACT * high / 100, progress)
        except OutOfTime:
            if monotonic() < deadline:  # the caller's own limit
                raise
            return
        low, high = max(low, min(found.low, high)), min(high, max(found.high, low))
        yield low, high
        refinable = 2 * slices <= most and time < math.inf
        scores = found.lasting if refinable else found.gaps
        if high - low <= _EXACT * high or not found.gaps.any():
            return
        if refinable and (chain.is_full or 2 * scores.sum() < found.gaps.sum()):
            slices, chosen = 2 * slices, chosen[:0]
        elif chain.is_full:
            return
        else:
            best = np.argsort(-scores)[: max(200, len(chain.expanded))]
            chosen = found.frontier[best[scores[best] > 1e-9 * scores.max()]]


class _Truncated:
    """`expanded` lists the states whose transitions are known; a source is a position in it."""

    def __init__(self, module: GeneralModule, evaluator: Evaluator, time: float) -> None:
        self.time, name = time, evaluator.solver.describe(module)
        if not can_truncate(module):
            raise LimitError(
                f"{name} is too large to solve exactly, and bounds under dynamic gates need "
                f"Exponential, Erlang or Fixed laws and no negation; {SIMULATE}"
            )
        circuit, kinds = down_to_rates(module.circuit, module.inputs)
        try:
            self.space = space = StateSpace(circuit, tuple(map(traits_of, kinds)), MAX_STATES)
            starts = space.starts()
        except TooManyStates:
            raise LimitError(
                f"{name} is too large even for bounds: it has many thousands of events, or more "
                f"than {MAX_ATOMS} that may have failed at time 0; {SIMULATE}"
            ) from None
        lengths = (len(kind[1]) for kind in kinds if not isinstance(kind, Part))
        rates = np.zeros((len(kinds), max(lengths, default=ACTIVE + 1)))
        weights = np.array([start.ways for start in starts], float)
        for index, kind in enumerate(kinds):
            if isinstance(kind, Part):
                yes, no = evaluator.curves(kind, np.zeros(1), False)[:2]
                count = np.array([start.failed[index] for start in starts])
                weights *= yes**count * no ** ((space.kinds == index).sum() - count)
            else:
                row = [evaluator.bind(kind[0]) * evaluator.bind(factor) for factor in kind[1]]
                rates[index, : len(row)] = row
        self.rates = rates[space.kinds]
        self.relaxation = Relaxation(space, self.rates)
        initial = np.bincount([start.state for start in starts], weights)
        # A failed state is never expanded, so what flows into it is counted at the frontier.
        failed = space.read(space.keys)[0][space.rules.failed[0]] == 1
        self.failed_at_once = float(initial[failed].sum())
        self.working_starts, self.initial = np.flatnonzero(~failed), initial[~failed]
        self.expanded: list[int] = []
        self.transitions: list[tuple[Array, Array, Array]] = []  # position, target, rate

    @property
    def is_full(self) -> bool:
        keys, count = self.space.keys, sum(len(part[0]) for part in self.transitions)
        return len(keys) * (200 + len(keys[0])) + 60 * count > _MAX_BYTES

    def expand(self, states: Array, progress: Progress) -> None:
        space = self.space
        for at in range(0, len(states), space.batch):
            progress.show(f"{len(space.keys):,} states")
            if self.is_full and len(self.expanded) >= len(self.initial):
                return
            batch = states[at : at + space.batch].tolist()
            status, _, source, event, targets = space.expand([space.keys[state] for state in batch])
            numbers = np.array(space.number(targets), np.int32)
            rates = self.rates[event, status[source, event]]
            self.transitions.append((source.astype(np.int32) + len(self.expanded), numbers, rates))
            self.expanded += batch

    def solve(self, slices: int, negligible: float, progress: Progress) -> _Round:
        from scipy.sparse import csr_array

        keys, time = self.space.keys, self.time
        source, target, rate = map(np.concatenate, zip(*self.transitions, strict=True))
        into = csr_array((rate, (target, source)), (len(keys), len(self.expanded)))
        exits = np.bincount(source, rate, len(self.expanded))
        # Paths leave early more often than late, so the early slices are the finer.
        edges = np.append(0.0, time * (np.arange(1, slices + 1) / slices) ** 2)
        horizons = time - edges if time < math.inf else np.full(2, time)
        dwell, lost = self._dwell(into[self.expanded], exits, edges, negligible, progress)
        frontier = np.setdiff1d(np.arange(len(keys)), self.expanded, assume_unique=True)
        into, step = into[frontier], max(1, _CELLS // len(edges))
        sums = np.zeros((3, len(frontier)))
        for at in range(0, len(frontier), step):
            progress.show(f"{at:,} of {len(frontier):,} states, {slices} slices of time")
            part = slice(at, at + step)
            mass = into[part] @ dwell
            low, high = self.relaxation.bounds([keys[s] for s in frontier[part].tolist()], horizons)
            sides = low[:, 1:], high[:, :-1], (high - low)[:, :-1]
            sums[:, part] = [(mass * side).sum(axis=1) for side in sides]
        low, high = self.failed_at_once + sums[:2].sum(axis=1)
        return _Round(float(low), float(high + lost), frontier, sums[1] - sums[0], sums[2])

    def _dwell(
        self, inner: csr_array, exits: Array, edges: Array, negligible: float, progress: Progress
    ) -> tuple[Array, float]:
        """The mean time in each expanded state during each slice, and the mass not followed."""
        from scipy.special import gammainc

        uniform_rate = exits.max() or 1.0
        moving, staying = exits > 0, 1 - exits / uniform_rate
        state = np.zeros(len(exits))
        state[: len(self.initial)] = self.initial  # the first to be expanded
        dwell, block = np.zeros((len(exits), len(edges) - 1)), 16
        for first in range(0, MAX_STEPS, block):
            progress.show(f"step {first:,}")
            history = np.empty((block, len(state)))
            for row in history:
                row[:] = state = state * moving
                state = inner @ state / uniform_rate + staying * state
            # That more than k jumps have come by each edge.
            more = gammainc(np.arange(first, first + block + 1)[:, None] + 1, uniform_rate * edges)
            dwell += history.T @ (np.maximum(np.diff(more[:-1]), 0.0) / uniform_rate)
            lost = float(state @ moving * more[-1, -1])
            if lost <= negligible:
                break
        return dwell, lost
