"""Many states at once, each with the move that has led to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.engine.limits import TooManyStates

MAX_CELLS = 1 << 27


@dataclass
class Batch:
    states: Array  # rows by states
    source: Array  # where each has come from
    weight: Array  # the number of the rate or probability with which it has
    ways: Array  # for how many like moves it stands

    @classmethod
    def of(cls, states: Array) -> Batch:
        """Each state as it has come from itself, for certain."""
        count = states.shape[1]
        return cls(states, np.arange(count), np.zeros(count, np.int32), np.ones(count, int))

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, columns: Array | slice) -> Batch:
        if not isinstance(columns, slice):
            columns = np.flatnonzero(columns)  # a mask is read once, and not for each part
        states = self.states[:, columns]
        return Batch(states, self.source[columns], self.weight[columns], self.ways[columns])

    @property
    def everywhere(self) -> Array:
        return np.ones(len(self), bool)


def joined(batches: Sequence[Batch]) -> Batch:
    parts = zip(*(vars(batch).values() for batch in batches), strict=True)
    return Batch(*(np.concatenate(part, axis=-1) for part in parts))


class Weights:
    """Numbers the rates and probabilities that turn up."""

    def __init__(self) -> None:
        self.numbers: dict[sp.Expr, int] = {sp.S.One: 0}

    def scaled(self, batch: Batch, factor: sp.Expr) -> Batch:
        if not batch.weight.any():  # no factor yet
            number = self.numbers.setdefault(factor, len(self.numbers))
            return Batch(batch.states, batch.source, batch.weight + number, batch.ways)
        known = list(self.numbers)
        renumbered = np.zeros(len(known), np.int32)
        for old in np.flatnonzero(np.bincount(batch.weight)).tolist():
            renumbered[old] = self.numbers.setdefault(known[old] * factor, len(self.numbers))
        return replace(batch, weight=renumbered[batch.weight])

    def split(self, batch: Batch, where: Array, probability: sp.Expr) -> tuple[Batch, Array]:
        """Let something happen `where` with a probability; and in which states it did."""
        if probability in (0, 1) or not where.any():
            return batch, where & (probability == 1)
        if batch.states.size > MAX_CELLS:
            raise TooManyStates
        missed = self.scaled(batch[where], 1 - probability)
        happened = self.scaled(batch[where], probability)
        result = joined([batch[~where], missed, happened])
        return result, np.arange(len(result)) >= len(batch)
