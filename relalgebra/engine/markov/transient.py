"""The outcomes of a chain at given times: the one entry to uniformization and squaring.

Uniformization takes as many steps as the fastest rate times the time. Where that is too many the
chain is stiff, and time advances by squaring instead, if the matrices fit.
"""

from __future__ import annotations

from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.chain import Lumped, OutcomeCurves
from relalgebra.engine.markov.squaring import Squarings
from relalgebra.engine.markov.uniformization import CELLS, DENSE_UP_TO, STEP_OVERHEAD, Uniformized
from relalgebra.engine.markov.view import View

MAX_STEPS = 200_000  # of one series
SQUARED_UP_TO = 1_500  # states of a chain with cycles
STACKED_UP_TO = 32  # states, for which many sets of rates are squared at once
_MAX_WORK = 4e9  # steps times moves, without cycles
_FEW_STEPS = 1_500  # cheaper, for many sets of rates at once, than squaring


def transient(
    lumped: Lumped, rates: Array, initial: Array, times: Array, flows: bool
) -> OutcomeCurves:
    """The outcomes at `times`. `rates` and `initial` have one column, or one for each time."""
    sets = max(rates.shape[1], initial.shape[1])
    if sets == 1:
        return Transient(lumped, rates, flows).curves(initial, times)
    rates, initial, times = (
        np.broadcast_to(array, (*array.shape[:-1], sets)) for array in (rates, initial, times)
    )
    stacked = lumped.size**2 if lumped.size <= STACKED_UP_TO else 0
    width = max(1, CELLS // (_FEW_STEPS + lumped.arrays.shape[1] + lumped.size + 8 * stacked))
    blocks = []
    for part in (slice(at, at + width) for at in range(0, sets, width)):
        solver = Transient(lumped, rates[:, part], flows)
        blocks.append(solver.seen(initial[:, part], times[part]))
    return solver.view.outcome_curves(np.hstack(blocks))


class Transient:
    """Keeps its matrices for the next question. `rates` has a column for each set.

    Raises `Unsolved` where the chain is too large for how stiff it is.
    """

    def __init__(self, lumped: Lumped, rates: Array, flows: bool = True) -> None:
        self.lumped, self.rates, self.flows = lumped, rates, flows
        self.chain = Uniformized(lumped, rates)
        self.view = View(lumped, self.chain.rates, flows)

    @cached_property
    def _squarings(self) -> Squarings:
        return Squarings(self.chain)

    @cached_property
    def rate_matrix(self) -> Any:
        """Sources by targets, for the only set."""
        from scipy.sparse import csr_array

        chain = self.chain
        return csr_array((chain.rates[:, 0], (chain.source, chain.target)), (chain.size,) * 2)

    def curves(self, initial: Array, times: Array) -> OutcomeCurves:
        return self.view.outcome_curves(self.seen(initial, times))

    def seen(self, initial: Array, times: Array) -> Array:
        """The sums of the view, by times. With several sets, each has one time."""
        if self.lumped.is_acyclic:
            return self._without_cycles(initial, times)
        if self.chain.sets > 1:
            return self._squared_sets(initial, times)
        result = np.empty((self.view.size, len(times)))
        is_finite = times < inf
        if is_finite.any():
            result[:, is_finite] = self._with_cycles(initial, times[is_finite])
        if not is_finite.all():
            from relalgebra.engine.markov.elimination import long_run

            limit = long_run(self.rate_matrix, initial[:, 0])
            result[:, ~is_finite] = self.view.of(limit[None, :, None])[0]
        return result

    def advanced(self, states: Array, duration: float) -> Array:
        """Distributions of the only set, a column each, after a time."""
        if self._is_squaring_cheaper(duration, states.shape[1]):
            return self._squarings.advanced(states, duration)
        means = duration * self.chain.speed
        return np.hstack([self.chain.marched(state[:, None], means, None) for state in states.T])

    def _without_cycles(self, initial: Array, times: Array) -> Array:
        chain = self.chain
        slowest = np.where(chain.exits > 0, chain.exits, inf).min(axis=0)
        # By then, whatever has yet to happen is less likely than the smallest float.
        times = np.minimum(times, np.minimum((800 + 8 * self.lumped.depth) / slowest, 1e308))
        means = times * chain.speed
        affordable = min(MAX_STEPS, _MAX_WORK / (1 + len(chain.source)))
        if chain.size > DENSE_UP_TO:
            is_stiff = means > min(affordable, 10 * chain.size)
        else:
            is_stiff = means > (64 if chain.sets == 1 else _FEW_STEPS)
        if not is_stiff.any():
            return chain.seen_without_cycles(initial, means, self.view)
        if chain.sets > 1:
            result = chain.seen_without_cycles(initial, np.where(is_stiff, 0.0, means), self.view)
            stiff = Transient(self.lumped, self.rates[:, is_stiff], self.flows)
            result[:, is_stiff] = stiff._squared_sets(initial[:, is_stiff], times[is_stiff])
            return result
        try:
            return self._squared(initial, times)
        except Unsolved:
            if means.max() > affordable:
                raise
        return chain.seen_without_cycles(initial, means, self.view)

    def _with_cycles(self, initial: Array, times: Array) -> Array:
        chain = self.chain
        means = times * chain.speed
        # One series serves all times, where squaring takes a product for each.
        is_crowded = means.max() < min(1e4, len(times) * chain.size / 50)
        if (is_crowded and chain.size > DENSE_UP_TO) or not self._is_squaring_cheaper(
            times.max(), 1
        ):
            return chain.marched(initial, means, self.view)
        return self._squared(initial, times)

    def _is_squaring_cheaper(self, duration: float, columns: int) -> bool:
        chain = self.chain
        if chain.size <= DENSE_UP_TO or self._squarings.powers:
            return True
        steps = columns * (2 * duration * chain.speed[0] + 30)
        marching = chain.work + steps * (len(chain.source) + STEP_OVERHEAD)
        return chain.size <= SQUARED_UP_TO and marching > 2 * chain.size**3

    def _squared(self, initial: Array, times: Array) -> Array:
        width = max(1, 4 * CELLS // len(self.view.states))
        blocks = []
        for at in range(0, len(times), width):
            states = self._squarings.from_one_start(initial, times[None, at : at + width])[0]
            blocks.append(self.view.of(states.T[..., None])[..., 0].T)
        return np.hstack(blocks)

    def _squared_sets(self, initial: Array, times: Array) -> Array:
        """A small chain takes all sets at once, and a larger one each distinct set by itself."""
        if self.chain.size <= STACKED_UP_TO:
            states = self._squarings.from_one_start(initial, times[:, None])
            return self.view.of(states.T)[0]
        numbers = np.vstack([self.rates, initial])
        _, firsts, group = np.unique(numbers, axis=1, return_index=True, return_inverse=True)
        result = np.empty((self.view.size, len(times)))
        for index, column in enumerate(firsts):
            alike = group.ravel() == index
            one = Transient(self.lumped, self.rates[:, [column]], self.flows)
            result[:, alike] = one.seen(initial[:, [column]], times[alike])
        return result
