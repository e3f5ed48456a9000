"""A chain followed through time in a Poisson number of equal steps.

Idea: let every state be left at the fastest rate, the slower ones mostly for themselves. The
distribution at a time is then a mean of those after 0, 1, 2, ... steps. Without cycles the number
of steps that matter is known beforehand. With cycles the series runs until no term counts any more,
in strides; once the live states keep their proportions, they decay at a constant rate.

Invariant: only non-negative numbers are added and multiplied.

Cost: the moves times the fastest rate times the time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Array, Floats
from relalgebra._utils.progress import Progress
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.chain import Lumped
from relalgebra.engine.markov.view import View

DENSE_UP_TO = 160  # states
CELLS = 1 << 22
STEP_OVERHEAD = 20_000  # moves that take as long as starting a step
_MAX_WORK = 1.5e10  # steps times moves
_STRIDE = 400.0  # mean steps in one series; its weights must not underflow
_SETTLED = 2e-11

Matrix = Any  # a NumPy array while it is small, and else a SciPy sparse array


def poisson(steps: int, means: Array) -> Array:
    """The probabilities of 0 to `steps` - 1, a row each."""
    logs = np.empty((steps, len(means)))
    logs[0] = -means
    logs[1:] = np.arange(1, steps)[:, None] * np.log(means) - means
    return np.exp(logs - np.array([math.lgamma(k + 1) for k in range(steps)])[:, None])


class Uniformized:
    """A chain with numbers for its rates, a column for each set of them.

    The first axis of a distribution runs over states. With several sets, its last runs over those.
    """

    def __init__(self, lumped: Lumped, rates: Array) -> None:
        self.lumped = lumped
        self.size, self.sets = lumped.size, rates.shape[1]
        self.source, self.target, number, ways = lumped.arrays
        self.rates = rates[number] * ways[:, None]  # of each move
        self.exits = np.zeros((self.size, self.sets))
        np.add.at(self.exits, self.source, self.rates)
        fastest = self.exits.max(axis=0)
        # With cycles the diagonal counts again and again, so none may be a small difference.
        margin = 1.0 if lumped.is_acyclic else 1.05
        self.speed = np.where(fastest > 0, margin * fastest, 1.0)
        self.work = 0.0

    def _step(self) -> tuple[Array, Array, Array]:
        """The source, the target and the probabilities of each entry of one step."""
        diagonal = np.arange(self.size)
        rates = np.concatenate([self.rates, self.speed - self.exits])
        sources = np.concatenate([self.source, diagonal])
        targets = np.concatenate([self.target, diagonal])
        return sources, targets, rates / self.speed

    @cached_property
    def forward(self) -> Matrix:
        """What takes a distribution one step on, for the only set of rates."""
        sources, targets, probabilities = self._step()
        if self.size > DENSE_UP_TO:
            from scipy.sparse import csr_array

            return csr_array((probabilities[:, 0], (targets, sources)), (self.size, self.size))
        entries = np.bincount(targets * self.size + sources, probabilities[:, 0], self.size**2)
        return entries.reshape(self.size, self.size)

    def walk(self, states: Array) -> Iterator[Array]:
        """The distributions after 0, 1, 2, ... steps."""
        if self.sets == 1:
            forward = self.forward
            while True:
                yield states
                states = forward @ states
        sources, targets, probabilities = self._step()
        order = np.argsort(targets, kind="stable")
        sources = sources[order]
        starts = np.searchsorted(targets[order], np.arange(self.size))
        probabilities = probabilities[order].reshape(-1, *[1] * (states.ndim - 2), self.sets)
        while True:
            yield states
            states = np.add.reduceat(states[sources] * probabilities, starts)

    def steps_for(self, mean: float) -> int:
        """How many steps matter in a chain without cycles."""
        return self.lumped.depth + int(mean + 8 * math.sqrt(mean)) + 14

    def series(self, states: Array, mean: float) -> Iterator[Array]:
        """The `walk`, as far as it matters for a Poisson number of steps with this mean."""
        if self.lumped.is_acyclic:
            yield from islice(self.walk(states), self.steps_for(mean))
            return
        weight, tail = 1.0, np.zeros(())
        for steps, later in enumerate(self.walk(states)):
            yield later
            if steps + 1 <= mean:
                continue
            term = later * weight
            tail = tail + term
            weight *= mean / (steps + 1)
            # A state that is reached for the first time has nothing but this term.
            if steps % 4 == 3 and not (term > 1e-17 * tail).any():
                return

    def after(
        self, states: Array, means: Floats, watch: Callable[[Array], object] | None = None
    ) -> Array:
        """The distributions after a Poisson number of steps. `watch` sees each step."""
        weight = np.exp(-means)
        total = np.zeros(states.shape)
        for steps, later in enumerate(self.series(states, float(np.max(means))), 1):
            total += later * weight
            weight = weight * means / steps
            self.work += len(self.source) + STEP_OVERHEAD
            if watch is not None:
                watch(later)
        return total / total.sum(axis=0)

    def seen_without_cycles(self, initial: Array, means: Array, view: View) -> Array:
        """The view after so many mean steps: several for one set, or one for each set."""
        steps, walk = self.steps_for(means.max()), self.walk(initial)
        block = max(1, CELLS // (view.weights.size + self.rates.size // 8))
        weights = poisson(steps, means) if self.sets > 1 else None
        blocks = []
        with Progress("solving a Markov chain") as progress:
            for at in range(0, steps, block):
                progress.show(f"step {at:,} of {steps:,}")
                seen = view.of(np.array(list(islice(walk, min(block, steps - at)))))
                if weights is None:
                    blocks.append(seen[..., 0])
                else:
                    blocks.append((seen * weights[at : at + block, None]).sum(axis=0))
        if weights is not None:
            return np.sum(blocks, axis=0)
        history = np.concatenate(blocks).T
        width = max(1, CELLS // steps)
        parts = (means[at : at + width] for at in range(0, len(means), width))
        return np.hstack([history @ poisson(steps, part) for part in parts])

    def marched(self, state: Array, means: Array, view: View | None) -> Array:
        """The view after so many mean steps, for one set. Without a view, the one distribution."""
        result = np.empty((self.size if view is None else view.size, len(means)))
        history: list[Array] = []
        watch = None if view is None else lambda later: history.append(view.of(later[None])[0])
        done, last = 0.0, means.max()
        earlier, compared_at = state, _STRIDE
        with Progress("solving a Markov chain") as progress:
            while self.work <= _MAX_WORK:
                progress.show(f"step {done:,.0f} of {last:,.0f}")
                stride = min(_STRIDE, last - done)
                history.clear()
                state = self.after(state, stride, watch)
                here = (means >= done) & (means - done <= stride)
                if view is None:
                    result[:, here] = state
                elif here.any():
                    result[:, here] = np.hstack(history) @ poisson(len(history), means[here] - done)
                done += stride
                if stride < _STRIDE or done >= last:
                    return result
                if done == compared_at:
                    if self._has_settled(earlier[:, 0], state[:, 0]):
                        durations = (means[means > done] - done) / self.speed
                        result[:, means > done] = self._decayed(state[:, 0], durations, view)
                        return result
                    earlier, compared_at = state, 2 * done
        raise Unsolved

    def _has_settled(self, earlier: Array, state: Array) -> bool:
        """A slow change would show, since what it fills has doubled in twice the time."""
        is_live = self.exits[:, 0] > 0
        if not state[is_live].any():
            return True
        old, new = (shares[is_live] / shares[is_live].sum() for shares in (earlier, state))
        return bool((abs(new - old) <= _SETTLED * new + 1e-290).all())

    def _decayed(self, state: Array, durations: Array, view: View | None) -> Array:
        is_live = self.exits[:, 0] > 0
        live, ended = state * is_live, state * ~is_live
        inflow = np.bincount(self.target, live[self.source] * self.rates[:, 0], self.size)
        ending = inflow * ~is_live
        rate = ending.sum() / live.sum() if ending.any() else 0.0
        parts = np.array([ended, live, ending / (rate or 1)])
        seen = parts if view is None else view.of(parts[..., None])[..., 0]
        shares = [np.ones(len(durations)), np.exp(-rate * durations), -np.expm1(-rate * durations)]
        return seen.T @ np.array(shares)
