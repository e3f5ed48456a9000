"""Families of sets or of sequences, held as a shared formula so that counting lists nothing.

A row is an event, a union or a join of two earlier rows, or a renamed copy of one. No member arises
in two ways, so counts add over unions and multiply over joins, in one pass over the rows. Listing
follows only the rows that have a member of the order wanted, so it meets no dead end.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb
from typing import Any

from relalgebra.algebra.semantics.copying import original_names
from relalgebra.algebra.terms import walk
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.errors import LimitError
from relalgebra.stored import blank

MAX_ROWS = 4_000_000
MAX_COUNT_BITS = 1 << 23
MAX_LENGTH = 50_000  # of a member that is listed, or counted by its order

NOTHING, EMPTY = 0, 1  # the family with no member, and the one whose member has no event
CONSTANT, EVENT, UNION, JOIN, THEN, COPY = range(6)

Task = tuple[int, int, tuple[int, ...], str]  # family, order, places in a sequence, copy suffix


def _copy_name(name: str, suffix: str) -> str:
    event, mode = without_mode(name)
    return event + suffix + mode


class Families:
    """A family is a row number. Members are sequences if `ordered`, else sets.

    Families that are united must have no member in common, and those that are joined no event.
    """

    def __init__(self, *, ordered: bool) -> None:
        self.ordered = ordered
        self.rows: list[tuple[int, Any, Any]] = [(CONSTANT, 0, 0), (CONSTANT, 0, 0)]
        self.lowest, self.highest = [0, 0], [-1, 0]  # orders
        self._counts: list[list[int]] = []
        self._width = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, ("Families",), vars(self) | {"_counts": [], "_width": 0}

    def _add(self, op: int, a: Any, b: Any, lowest: int, highest: int) -> int:
        if len(self.rows) >= MAX_ROWS:
            raise LimitError(
                f"the minimal sets need more than {MAX_ROWS:,} nodes; ask about a gate further down"
            )
        self.rows.append((op, a, b))
        self.lowest.append(lowest)
        self.highest.append(highest)
        return len(self.rows) - 1

    def event(self, name: str) -> int:
        return self._add(EVENT, name, None, 1, 1)

    def copy(self, family: int, index: int) -> int:
        """The family in which each event X is `X_index`."""
        if family <= EMPTY:
            return family
        return self._add(COPY, family, f"_{index}", self.lowest[family], self.highest[family])

    def union(self, a: int, b: int) -> int:
        if NOTHING in (a, b):
            return a or b
        low, high = self.lowest, self.highest
        return self._add(UNION, a, b, min(low[a], low[b]), max(high[a], high[b]))

    def join(self, a: int, b: int, *, in_turn: bool = False) -> int:
        """A member of each, interleaved in any way; `in_turn`, so that `a`'s ends first."""
        if min(a, b) <= EMPTY:
            return max(a, b) if min(a, b) == EMPTY else NOTHING
        low, high = self.lowest, self.highest
        return self._add(THEN if in_turn else JOIN, a, b, low[a] + low[b], high[a] + high[b])

    def choose(self, k: int, families: Sequence[int]) -> int:
        """A member each of any `k` of the families."""
        layer = [family for family in families if family != NOTHING]
        if not 0 < k <= len(layer):
            return EMPTY if k == 0 else NOTHING
        if k in (1, len(layer)):
            both = self.union if k == 1 else self.join
            while len(layer) > 1:
                layer = [*map(both, layer[::2], layer[1::2]), *layer[len(layer) & ~1 :]]
            return layer[0]
        chosen = [EMPTY] + [NOTHING] * k
        for seen, family in enumerate(reversed(layer), 1):
            for j in range(min(k, seen), max(0, k - len(layer) + seen - 1), -1):
                chosen[j] = self.union(self.join(family, chosen[j - 1]), chosen[j])
        return chosen[k]

    def total(self, family: int) -> int:
        """The number of members."""
        if self.ordered:
            return sum(self.by_order(family, self.highest[family]).values())
        totals = [0, 1]
        for op, a, b in self.rows[2 : family + 1]:
            if op == JOIN and totals[a].bit_length() + totals[b].bit_length() > MAX_COUNT_BITS:
                raise LimitError("the count has millions of digits; give a max_order")
            if op in (UNION, JOIN):
                totals.append(totals[a] + totals[b] if op == UNION else totals[a] * totals[b])
            else:
                totals.append(1 if op == EVENT else totals[a])
        return totals[family]

    def by_order(self, family: int, max_order: int) -> dict[int, int]:
        """The number of members of each order up to `max_order`."""
        lowest, highest = self.lowest[family], min(max_order, self.highest[family])
        if highest < lowest:
            return {}
        if highest > MAX_LENGTH:
            raise LimitError(
                f"members of more than {MAX_LENGTH:,} events are neither listed nor counted by "
                "order; give a smaller max_order"
            )
        if highest - lowest >= self._width:
            self._count(max(highest - lowest + 1, 2 * self._width), self.highest[family])
        orders = zip(range(lowest, highest + 1), self._counts[family], strict=False)
        return {order: count for order, count in orders if count}

    def _count(self, width: int, longest: int) -> None:
        """For every family, the counts of its `width` lowest orders."""
        low, counts = self.lowest, [[], [1]]
        for row in range(2, len(self.rows)):
            op, a, b = self.rows[row]
            size = min(width, self.highest[row] - low[row] + 1)
            if low[row] > min(longest, MAX_LENGTH):
                own: list[int] = []
            elif op in (EVENT, COPY):
                own = [1] if op == EVENT else counts[a]
            elif op == UNION:
                own = [0] * size
                for part in (a, b):
                    for at, count in zip(
                        range(low[part] - low[row], size), counts[part], strict=False
                    ):
                        own[at] += count
            elif self.rows[a][0] == EVENT and not self.ordered:
                own = counts[b]
            else:
                own = [0] * size
                for i, x in enumerate(counts[a]):
                    for j, y in enumerate(counts[b][: size - i] if x else ()):
                        own[i + j] += x * y * self._interleavings(op, low[a] + i, low[b] + j)
            counts.append(own)
        self._counts, self._width = counts, width

    def _interleavings(self, op: int, first: int, second: int) -> int:
        return comb(first + second - (op == THEN), first) if self.ordered else 1

    def _has(self, family: int, order: int) -> bool:
        counts, at = self._counts[family], order - self.lowest[family]
        return 0 <= at < len(counts) and counts[at] > 0

    def members(self, family: int, order: int) -> Iterator[list[str]]:
        """The members of one order, one at a time."""
        if order not in self.by_order(family, order):
            return
        places = tuple(range(order)) if self.ordered else ()
        # What is left to do and what has been chosen are linked lists, shared between branches.
        stack: list[tuple[Any, Any, Any]] = [(iter([[(family, order, places, "")]]), None, None)]
        while stack:
            options, todo, chosen = stack[-1]
            if (tasks := next(options, None)) is None:
                stack.pop()
                continue
            for task in reversed(tasks):
                todo = (task, todo)
            while todo:
                task, todo = todo
                op, name, _ = self.rows[task[0]]
                if op == EVENT:
                    chosen = ((task[2], _copy_name(name, task[3]) if task[3] else name), chosen)
                elif op != CONSTANT:
                    stack.append((self._options(task), todo, chosen))
                    break
            else:
                found = []
                while chosen:
                    item, chosen = chosen
                    found.append(item)
                yield [name for _, name in sorted(found)]

    def _options(self, task: Task) -> Iterator[list[Task]]:
        family, order, places, suffix = task
        op, a, b = self.rows[family]
        if op == COPY:
            yield [(a, order, places, suffix + b)]
        elif op == UNION:
            yield from ([(part, *task[1:])] for part in (a, b) if self._has(part, order))
        else:
            for first, count in enumerate(self._counts[a], self.lowest[a]):
                if count and self._has(b, order - first):
                    open_places = places[:-1] if op == THEN else places
                    for ours in combinations(open_places, first if self.ordered else 0):
                        theirs = tuple(sorted(set(places).difference(ours)))
                        yield [(a, first, ours, suffix), (b, order - first, theirs, suffix)]

    def contains(self, family: int, names: Sequence[str]) -> bool:
        """Whether these distinct events are a member, given that no member is within another.

        So it is enough to know of each part one member within `names` for each last event.
        """
        bit = {name: 1 << place for place, name in enumerate(names)}
        suffixes = {""}
        for name in (without_mode(name)[0] for name in names):
            for original, _ in original_names(name):
                indices = name[len(original) :].split("_")
                suffixes.update("_".join(indices[: end + 1]) for end in range(len(indices)))

        def parts(key: tuple[int, str]) -> list[tuple[int, str]]:
            (op, a, b), suffix = self.rows[key[0]], key[1]
            if op == COPY:
                return [(a, suffix + b)] * (suffix + b in suffixes)
            return [] if op in (CONSTANT, EVENT) else [(a, suffix), (b, suffix)]

        within: dict[tuple[int, str], list[int]] = {}
        for key in walk((family, ""), below=parts):
            op, name, _ = self.rows[key[0]]
            below = [within[part] for part in parts(key)]
            if op == EVENT:
                found = [bit[own]] if (own := _copy_name(name, key[1])) in bit else []
            elif op in (JOIN, THEN):
                found = [x | y for x in below[0] for y in below[1] if op == JOIN or x < y]
            else:
                found = [0] * (key[0] == EMPTY) + [x for masks in below for x in masks]
            within[key] = list({x.bit_length() * self.ordered: x for x in found}.values())
        return (1 << len(names)) - 1 in within[family, ""]
