"""From the probabilities of a chain's states to those of its outcomes, and the flows between."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.markov.chain import Lumped, OutcomeCurves

_SPARSE_FROM = 2_000  # terms, from which a sparse product is worth the import of SciPy


class View:
    """Weighted sums of states: one for each outcome, then with `flows` one for each pair of them.

    `rates` has the rate of each move, a column for each set.
    """

    def __init__(self, lumped: Lumped, rates: Array, flows: bool) -> None:
        self.count = len(lumped.outcomes.patterns)
        self.state_count = lumped.size
        outcome = np.array(lumped.outcome)
        source, target = lumped.arrays[:2]
        crossing = np.flatnonzero(outcome[source] != outcome[target]) if flows else source[:0]
        codes = (outcome[source[crossing]] * self.count + outcome[target[crossing]]).tolist()
        self.pairs = {code: row for row, code in enumerate(dict.fromkeys(codes), self.count)}
        self.size = self.count + len(self.pairs)
        # Each outcome also gets state 0 with weight 0, so that no sum is empty.
        rows = np.array([*range(self.count), *lumped.outcome, *map(self.pairs.get, codes)])
        states = np.concatenate(
            [np.zeros(self.count, int), np.arange(lumped.size), source[crossing]]
        )
        weights = np.ones((len(rows), rates.shape[1]))
        weights[: self.count] = 0
        weights[self.count + lumped.size :] = rates[crossing]
        order = np.argsort(rows, kind="stable")
        self.states, self.weights = states[order], weights[order]
        self.starts = np.searchsorted(rows[order], np.arange(self.size))

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_array

        bounds = np.append(self.starts, len(self.states))
        return csr_array((self.weights[:, 0], self.states, bounds), (self.size, self.state_count))

    def of(self, states: Array) -> Array:
        """From anything by states by sets, to the same by sums by sets."""
        if len(self.states) > _SPARSE_FROM and states.shape[2] == 1:
            return (self._matrix @ states[..., 0].T).T[..., None]
        return np.add.reduceat(states[:, self.states] * self.weights, self.starts, axis=1)

    def outcome_curves(self, sums: Array) -> OutcomeCurves:
        flows = {divmod(code, self.count): sums[row] for code, row in self.pairs.items()}
        return OutcomeCurves(sums[: self.count], flows)
