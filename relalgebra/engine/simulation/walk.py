"""Random paths through the state diagram of a law."""

from __future__ import annotations

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.errors import LimitError
from relalgebra.laws import Bind, Shares, StateDiagram

MAX_MOVES = 100_000  # of one path


class Walk:
    """`exits` has the rate at which each state is left."""

    def __init__(self, diagram: StateDiagram, bind: Bind) -> None:
        self.diagram, self.bind = diagram, bind
        values = {rate: float(bind(rate)) for _, _, rate in diagram.moves}
        moves = sorted((old, new, values[rate]) for old, new, rate in diagram.moves if values[rate])
        sources = np.array([old for old, _, _ in moves], int)
        rates = np.array([rate for _, _, rate in moves], float)
        self.targets = np.array([new for _, new, _ in moves], int)
        self.exits = np.bincount(sources, rates, diagram.size).astype(float)
        self.is_down = np.isin(np.arange(diagram.size), diagram.down)
        # The moves out of each state share an interval of length 1, in proportion to their rates.
        self._ends = np.cumsum(rates / self.exits[sources])
        self._first = np.searchsorted(sources, np.arange(diagram.size + 1))

    def drawn(self, rng: np.random.Generator, shares: Shares, count: int) -> Array:
        weights = np.array([float(self.bind(share)) for _, share in shares])
        return rng.choice([state for state, _ in shares], count, p=weights / weights.sum())

    def moved(self, rng: np.random.Generator, states: Array) -> Array:
        """The next of each of these states, none of which is final."""
        first, last = self._first[states], self._first[states + 1] - 1
        start = np.append(0.0, self._ends)[first]
        chosen = np.searchsorted(self._ends, start + rng.random(len(states)))
        return self.targets[np.clip(chosen, first, last)]

    def times_to_down(self, rng: np.random.Generator, count: int) -> Array:
        can_fail = self._can_fail()
        states = self.drawn(rng, self.diagram.initial, count)
        times, running = np.zeros(count), np.arange(count)
        for _ in range(MAX_MOVES):
            times[running[~can_fail[states]]] = np.inf
            goes_on = can_fail[states] & ~self.is_down[states]
            states, running = states[goes_on], running[goes_on]
            if not len(running):
                return times
            times[running] += rng.exponential(size=len(running)) / self.exits[states]
            states = self.moved(rng, states)
        raise LimitError(
            f"a Markov law makes more than {MAX_MOVES:,} moves before it fails, too many to "
            "simulate; use model.numeric()"
        )

    def _can_fail(self) -> Array:
        sources = np.repeat(np.arange(self.diagram.size), np.diff(self._first))
        can_fail = self.is_down.copy()
        while (found := sources[can_fail[self.targets] & ~can_fail[sources]]).size:
            can_fail[found] = True
        return can_fail
