"""Sums over a family of sets, and its likeliest members, without listing the family.

A set's probability is the product of its events'. A union adds and a join multiplies, so one pass
over the family's rows gives the sum over all members, or the likeliest one, and one pass back gives
each event's part of the sum. Each further member costs one walk from a fork down to its events.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from heapq import heappop, heappush
from itertools import count, takewhile
from math import expm1, inf, log, log1p, prod
from sys import maxsize
from typing import Any, TypeAlias

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.cutsets.families import EMPTY, EVENT, JOIN, NOTHING, UNION, Families
from relalgebra.stored import storable

_LIKELY = 0.1  # above this, a set is kept out of the series for the upper bound
_LOG_OF_ZERO = -1e5  # finite, so that impossible sets are still listed, last
_NEGLIGIBLE = 1e-17

Factor: TypeAlias = str | tuple[str, ...]  # an event, or several that have one joint probability
Linked: TypeAlias = "tuple[int, Linked] | None"  # a list of rows whose tail can be shared


@storable
class WeightedFamily:
    """A family of sets without copies, and the probability of each event by name."""

    def __init__(
        self, families: Families, root: int, probability_of: Callable[[Factor], float]
    ) -> None:
        self.rows, self.root = families.rows[: max(root, EMPTY) + 1], root
        self.events = {
            row: probability_of(name) for row, (op, name, _) in enumerate(self.rows) if op == EVENT
        }

    def names_at(self, row: int) -> tuple[str, ...]:
        factor = self.rows[row][1]
        return (factor,) if isinstance(factor, str) else factor

    @cached_property
    def _layers(self) -> list[tuple[bool, Array, Array, Array]]:
        """Whether they are unions, some rows, and their two parts, which lie in earlier layers."""
        height, table = [0] * len(self.rows), []
        for row, (op, a, b) in enumerate(self.rows):
            if op in (UNION, JOIN):
                height[row] = 1 + max(height[a], height[b])
                table.append((2 * height[row] + (op == UNION), row, a, b))
        if not table:
            return []
        rows = np.array(table)
        rows = rows[np.argsort(rows[:, 0])]
        layers = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
        return [(bool(x[0, 0] % 2), x[:, 1], x[:, 2], x[:, 3]) for x in layers]

    def _folded(
        self, ends: tuple[float, float], events: Array, union: np.ufunc, join: np.ufunc
    ) -> Array:
        value = np.empty(len(self.rows))
        value[[NOTHING, EMPTY]], value[list(self.events)] = ends, events
        with np.errstate(all="ignore"):
            for is_union, rows, a, b in self._layers:
                value[rows] = (union if is_union else join)(value[a], value[b])
        return value

    @cached_property
    def _logs(self) -> Array:
        return np.array([log(p) if p else _LOG_OF_ZERO for p in self.events.values()])

    def _log_sums(self, power: int) -> Array:
        """In logarithms: a part may have 1e400 members, and another a probability of 1e-400."""
        return self._folded((-inf, 0), power * self._logs, np.logaddexp, np.add)

    def total(self, power: int = 1) -> float:
        """The sum over all sets of a power of their probability."""
        with np.errstate(all="ignore"):
            return float(np.exp(self._log_sums(power)[self.root]))

    def upper_bound(self) -> float:
        """1 - Π(1 - p) over all sets, from the series log(1 - p) = -Σ p^k / k."""
        likely, logarithm = [], 0.0
        for _, probability in takewhile(lambda member: member[1] > _LIKELY, self.likeliest()):
            likely.append(probability)
            logarithm += log1p(-probability) if probability < 1 else -inf
            if logarithm < log(_NEGLIGIBLE):
                return 1.0
        for power in range(1, 18):
            term = (self.total(power) - sum(p**power for p in likely)) / power
            logarithm -= term
            if term <= -_NEGLIGIBLE * logarithm:
                break
        return 0.0 - expm1(logarithm)

    def shares(self) -> dict[str, float]:
        """For each event in some set, the part of the sum that the sets with it make up."""
        logs, share = self._log_sums(1), np.zeros(len(self.rows))
        share[self.root] = 1
        reached = share > 0
        for is_union, rows, *parts in reversed(self._layers):
            for part in parts:
                np.add.at(
                    share, part, share[rows] * (np.exp(logs[part] - logs[rows]) if is_union else 1)
                )
                reached[part[reached[rows]]] = True
        found: dict[str, float] = {}
        for row in filter(reached.__getitem__, self.events):
            for name in self.names_at(row):
                found[name] = found.get(name, 0.0) + float(share[row])
        return found

    @cached_property
    def _steps(self) -> list[tuple[int, Any, Any, float]]:
        """The rows with the better side of a union first, and the log-probability between them."""
        best = self._folded((-inf, 0), self._logs, np.maximum, np.add).tolist()
        steps = []
        for op, a, b in self.rows:
            if op == UNION and best[a] < best[b]:
                a, b = b, a
            steps.append((op, a, b, best[a] - best[b] if op == UNION else 0.0))
        return steps

    def likeliest(self, most: int = maxsize) -> Iterator[tuple[list[str], float]]:
        """The first `most` sets with their probabilities, which fall but for rounding.

        A walk takes the better side of each union, and leaves the other in a heap, under what the
        best set that lies that way loses against the best of all.
        """
        if self.root == NOTHING:
            return
        steps, newest = self._steps, count(-1, -1)
        heap: list[tuple[float, int, Linked, Linked]] = [(0.0, 0, (self.root, None), None)]
        hopeless = inf  # a loss that enough forks in the heap do not pass
        for wanted in range(most, 0, -1):
            if not heap:
                return
            if len(heap) > 2 * wanted:
                heap.sort()  # a sorted list is a heap
                del heap[wanted:]
                hopeless = heap[-1][0]
            loss, _, todo, chosen = heappop(heap)
            while todo:
                row, todo = todo
                op, a, b, gap = steps[row]
                while op == UNION:
                    if loss + gap < hopeless:
                        heappush(heap, (loss + gap, next(newest), (b, todo), chosen))
                    row = a
                    op, a, b, gap = steps[row]
                if op == EVENT:
                    chosen = (row, chosen)
                elif op == JOIN:
                    todo = (a, (b, todo))
            yield self._member(chosen)

    def _member(self, chosen: Linked) -> tuple[list[str], float]:
        names: list[str] = []
        factors = []
        while chosen:
            row, chosen = chosen
            names += self.names_at(row)
            factors.append(self.events[row])
        factors.sort()  # so that equal sets tie
        return names, prod(factors, start=1.0)
