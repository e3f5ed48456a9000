"""Cut sets ranked by a mean over time of their unavailability, or of their failure frequency.

Each event has a pair of curves over some times: that it is down, and how often it goes down. A set
is down with the product of the first, and goes down as often as the product rule says. Pairs add
over unions and multiply over joins, so sums and shares take one pass each, as in `ranking.py`.

A mean of products is no product, so the order needs a search. The largest pair of a row's members,
time by time, bounds all that a partial choice can still become, and the best bound is opened first.
Among like events the bound is exact, so ties cost nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from heapq import heappop, heappush
from itertools import count
from math import nan
from sys import maxsize

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.engine.cutsets.families import EMPTY, EVENT, JOIN, NOTHING, Families
from relalgebra.engine.cutsets.ranking import Factor, Linked, WeightedFamily
from relalgebra.errors import LimitError
from relalgebra.stored import storable

MAX_CELLS = 30_000_000  # rows by times
MAX_OPEN = 3_000_000  # partial choices
_TIE = 1 - 1e-12
_ONE = np.array([[1.0], [0.0]])


def product(left: Array, right: Array) -> Array:
    """Of pairs, which lie along the last axis but one."""
    result = left[..., :1, :] * right
    result[..., 1, :] += left[..., 1, :] * right[..., 0, :]
    return result


@storable
class TimedFamily(WeightedFamily):
    """`curves_of(name)` has two rows, and so has `weights`; their dot product is the value."""

    def __init__(
        self, families: Families, root: int, curves_of: Callable[[Factor], Array], weights: Array
    ) -> None:
        super().__init__(families, root, lambda name: nan)
        if len(self.rows) * weights.shape[1] > MAX_CELLS:
            raise LimitError(
                f"the cut sets have {len(self.rows):,} nodes, which is too many to follow over "
                f"{weights.shape[1]:,} times; ask for a shorter mission, or for one instant"
            )
        self.weights = weights
        self.curves = {row: curves_of(self.rows[row][1]) for row in self.events}

    def _pairs(self, union: np.ufunc) -> Array:
        pairs = np.zeros((len(self.rows), *self.weights.shape))
        pairs[EMPTY] = _ONE
        for row, curves in self.curves.items():
            pairs[row] = curves
        for is_union, rows, a, b in self._layers:
            pairs[rows] = (union if is_union else product)(pairs[a], pairs[b])
        return pairs

    def _value(self, pair: Array) -> float:
        return float((self.weights * pair).sum())

    def total(self, power: int = 1) -> float:
        return self._value(self._pairs(np.add)[self.root])

    def upper_bound(self) -> float:
        """It is a formula for a probability at one time."""
        return nan

    def shares(self) -> dict[str, float]:
        sums = self._pairs(np.add)
        total = self._value(sums[self.root]) or nan
        beside = np.zeros_like(sums)  # the sum of all that a row's members are joined with
        beside[self.root] = _ONE
        reached = np.arange(len(sums)) == self.root
        for is_union, rows, a, b in reversed(self._layers):
            for part, other in ((a, b), (b, a)):
                passed = beside[rows] if is_union else product(beside[rows], sums[other])
                np.add.at(beside, part, passed)
                reached[part[reached[rows]]] = True
        found: dict[str, float] = {}
        for row in filter(reached.__getitem__, self.events):
            share = self._value(product(beside[row], sums[row])) / total
            for name in self.names_at(row):
                found[name] = found.get(name, 0.0) + share
        return found

    @cached_property
    def _largest(self) -> Array:
        return self._pairs(np.maximum)

    def likeliest(self, most: int = maxsize) -> Iterator[tuple[list[str], float]]:
        if self.root == NOTHING:
            return
        largest, newest = self._largest, count(-1, -1)
        heap: list[tuple[float, int, Linked, Linked]]
        heap = [(-self._value(largest[self.root]), 0, (self.root, None), None)]
        with Progress("ranking cut sets") as progress:
            while heap and most:
                negated, _, todo, chosen = heappop(heap)
                fork, todo, chosen = self._next_fork(todo, chosen)
                if fork is None:
                    yield self._valued(chosen)
                    most -= 1
                    continue
                rest = reduce(product, largest[[*_items(chosen), *_items(todo)]], _ONE)
                for side in fork:
                    bound = self._value(product(rest, largest[side]))
                    # Rounding must not part a tie, or the search would open all of it.
                    key = negated if bound >= -negated * _TIE else -bound
                    heappush(heap, (key, next(newest), (side, todo), chosen))
                progress.show(f"{len(heap):,} ways open")
                if len(heap) > MAX_OPEN:
                    raise LimitError("these cut sets are too many to rank; give a lower limit")

    def _next_fork(
        self, todo: Linked, chosen: Linked
    ) -> tuple[tuple[int, int] | None, Linked, Linked]:
        """Take events and joins up to a union, whose sides are the fork."""
        while todo:
            row, todo = todo
            op, a, b = self.rows[row]
            if op == EVENT:
                chosen = (row, chosen)
            elif op == JOIN:
                todo = (a, (b, todo))
            elif row != EMPTY:
                return (a, b), todo, chosen
        return None, None, chosen

    def _valued(self, chosen: Linked) -> tuple[list[str], float]:
        rows = list(_items(chosen))
        factors = sorted(map(self.curves.__getitem__, rows), key=np.ndarray.tobytes)  # for ties
        names = [name for row in rows for name in self.names_at(row)]
        return names, self._value(reduce(product, factors, _ONE))


def _items(linked: Linked) -> Iterator[int]:
    while linked:
        row, linked = linked
        yield row
