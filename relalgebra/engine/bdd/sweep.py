"""The decision diagram of a long and narrow circuit, such as a network's, built from the top down.

The inputs are decided one by one. A gate that has read some of its inputs, but not all, holds one
bit: the And or Or of those so far. Two histories that leave the same bits in these open gates have
the same future, so they are one node. For a network the open gates are the connections between the
nodes on a frontier, and this is the frontier method.

No diagram of an inner gate is ever made, so the cost is the number of states times the number of
open gates, all in array operations. Where the states are too many, following only the
likeliest gives bounds.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from math import ceil, prod
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.bdd.managers import Report
from relalgebra.engine.bdd.ordering import Orders

_FEWEST_GATES, _GATES_PER_INPUT = 150, 3
_MOST_BITS = 1 << 29  # states times open gates, at one level
_MANY_STATES = 2_000  # from here on, a better choice of the next input repays looking for it
_STATES_PER_GATE = 40  # that repay a pass over all the gates
_COMBINE = {g.MIN: or_, g.MAX: and_}  # a bit is 1 for "has failed"
_BOTH_VALUES = np.array([[0], [1]], np.uint8)
_BIT_VALUES = [np.uint8(1 << bit) for bit in range(8)]
_SHIFTS = np.arange(8, dtype=np.uint8)[:, None]


def suits(graph: g.Graph, orders: Orders) -> bool:
    """Whether the circuit reuses its gates as heavily, and is as long, as a network's."""
    return (
        len(orders.gates) >= max(_FEWEST_GATES, _GATES_PER_INPUT * len(orders.leaves))
        and len(orders.gates) + len(orders.leaves) == len(orders.nodes)  # no constant
        and all(graph.ops[gate] in (g.MIN, g.MAX) for gate in orders.gates)
        and 4 * max(orders.depths.values()) >= len(orders.leaves)
    )


class _States:
    """The states between two inputs, each a column of the bits that the open gates hold."""

    def __init__(self, graph: g.Graph, gates: Sequence[int], order: Sequence[int]) -> None:
        self.inputs = graph.inputs
        self.readers: dict[int, list[int]] = {}
        for gate in gates:
            for child in graph.inputs[gate]:
                self.readers.setdefault(child, []).append(gate)
        self.combine = {gate: _COMBINE[graph.ops[gate]] for gate in gates}
        self.unread = {gate: len(graph.inputs[gate]) for gate in gates}  # of unfinished gates
        self.undecided = list(reversed(order))
        self.held: dict[int, Array] = {}  # for each open gate, its bit in each state
        self.count = 1
        self._unchecked = 0  # states since the last search for those that tell the top
        self._overtaken: int | None = None

    @property
    def too_large(self) -> bool:
        return 2 * self.count * len(self.held) > _MOST_BITS

    def next_input(self) -> int:
        """The next in order, or the one after it if only that frees a bit of the states."""
        waiting = self.undecided
        if self.count < _MANY_STATES or len(waiting) < 2 or waiting[-1] == self._overtaken:
            return waiting.pop()
        if self._frees_a_bit(waiting[-1]) or not self._frees_a_bit(waiting[-2]):
            return waiting.pop()
        self._overtaken = waiting[-1]
        return waiting.pop(-2)

    def _frees_a_bit(self, variable: int) -> bool:
        readers = set(self.readers[variable])
        others = {id(bits) for gate, bits in self.held.items() if gate not in readers}
        return any(id(self.held[gate]) not in others for gate in readers & self.held.keys())

    def decide(self, variable: int) -> Array:
        """For each value of the input and each old state: 0 works, 1 fails, 2 + i is state i."""
        held, unread = self.held, self.unread
        # Bits have a row for each value of the input, or one row if they do not depend on it.
        finished = [(variable, _BOTH_VALUES)]
        for node, bits in finished:
            for gate in self.readers.get(node, ()):
                held[gate] = self.combine[gate](held[gate], bits) if gate in held else bits
                unread[gate] -= 1
                if not unread[gate]:
                    del unread[gate]
                    finished.append((gate, held.pop(gate)))
        shape = (2, self.count)
        if not held:
            self.count = 0
            return np.broadcast_to(finished[-1][1], shape)
        finished.clear()
        self._unchecked += self.count
        if self._unchecked < _STATES_PER_GATE * len(unread):
            return self._merge(shape, slice(None)).reshape(shape) + 2
        # Many states already tell the top, as one with a source that is cut off does.
        self._unchecked = 0
        at_best, at_worst = self._top_at_best_and_worst(shape)
        successors, in_doubt = at_best.astype(np.int32), np.flatnonzero(at_best != at_worst)
        successors[in_doubt] = self._merge(shape, in_doubt) + 2
        return successors.reshape(shape)

    def _top_at_best_and_worst(self, shape: tuple[int, int]) -> Iterator[Array]:
        """The top's bit in each history if all the undecided inputs work, and if all fail."""
        # A row of bits is one integer here, so that the constants 0 and -1 cost nothing.
        distinct = {id(bits): bits for bits in self.held.values()}
        rows = {
            key: int.from_bytes(np.packbits(np.broadcast_to(bits, shape)).tobytes())
            for key, bits in distinct.items()
        }
        length = ceil(prod(shape) / 8)
        for constant in (0, -1):
            values = dict.fromkeys(self.undecided, constant)
            for gate in self.unread:
                inputs = [values[child] for child in self.inputs[gate] if child in values]
                if gate in self.held:
                    inputs.append(rows[id(self.held[gate])])
                values[gate] = reduce(self.combine[gate], inputs)
            top = (values[gate] & (1 << 8 * length) - 1).to_bytes(length)
            yield np.unpackbits(np.frombuffer(top, np.uint8), count=prod(shape))

    def _merge(self, shape: tuple[int, int], histories: Array | slice) -> Array:
        """Make a state of each distinct column among these, and return the state of each."""
        distinct = {id(bits): bits for bits in self.held.values()}  # some gates share theirs
        place = {key: at for at, key in enumerate(distinct)}
        places = {gate: place[id(bits)] for gate, bits in self.held.items()}
        packed = np.zeros((8 * ceil(len(place) / 64), *shape), np.uint8)
        for at, bits in enumerate(distinct.values()):
            packed[at >> 3] |= bits * _BIT_VALUES[at & 7]
        self.held.clear()
        distinct.clear()
        words = np.ascontiguousarray(packed.reshape(len(packed), -1).T).view(np.uint64)
        words, numbers = _distinct_rows(words[histories])
        packed = np.ascontiguousarray(words.view(np.uint8).T[: ceil(len(place) / 8)])
        self.count = len(words)
        rows = list((packed[:, None] >> _SHIFTS & 1).reshape(8 * len(packed), self.count))
        self.held = {gate: rows[at] for gate, at in places.items()}
        return numbers

    def keep(self, states: Array) -> None:
        distinct = {id(bits): bits for bits in self.held.values()}
        kept = {key: bits.take(states) for key, bits in distinct.items()}
        self.held = {gate: kept[id(bits)] for gate, bits in self.held.items()}
        self.count = len(states)


def _distinct_rows(words: Array) -> tuple[Array, Array]:
    """The distinct rows, and the number of each row among them."""
    # Sorting by a hash brings equal rows together. If two others share one, a state is made
    # twice, which costs time and no accuracy.
    hashes = np.zeros(len(words), np.uint64)
    for word in words.T:
        hashes = (hashes ^ hashes >> np.uint64(29) ^ word) * np.uint64(0x9E3779B97F4A7C15)
    by_hash = np.argsort(hashes)
    words = words.take(by_hash, axis=0)
    new = np.zeros(len(words), bool)
    new[:1] = True
    for word in words.T:
        new[1:] |= word[1:] != word[:-1]
    numbers = np.empty(len(words), np.int32)
    numbers[by_hash] = np.cumsum(new) - 1
    return words.compress(new, axis=0), numbers


def swept(
    graph: g.Graph, gates: Sequence[int], order: Sequence[int], budget: int, report: Report
) -> tuple[dict[int, tuple[Array, Array]], int] | None:
    """For each input its nodes and their children, and the root; None past `budget` states.

    The last of the `gates` is the top. Inputs and nodes come from the bottom up, the nodes
    numbered from 2. The inputs are decided nearly in `order`.
    """
    states, successors = _States(graph, gates, order), {}
    while states.count:
        left = len(states.undecided)
        report(f"input {len(order) - left:,} of {len(order):,}, {states.count:,} states")
        budget -= states.count
        # The next quarter of the levels will hardly be narrower than this one.
        if states.count * left > 4 * budget or states.too_large:
            return None
        variable = states.next_input()
        successors[variable] = states.decide(variable)
    return _reduced(successors)


class Outcomes(NamedTuple):
    """The probabilities of the histories that end in each way, for each case of the inputs."""

    working: Array
    failed: Array
    dropped: Array


def likeliest_histories(
    graph: g.Graph, gates: Sequence[int], chances: Mapping[int, Array], width: int, report: Report
) -> Outcomes | None:
    """Sweep with only the `width` likeliest states of each level; None if memory is short.

    `chances` has the inputs in order, and for each a row for each case, with the probabilities of
    working and of having failed.
    """
    states = _States(graph, gates, list(chances))
    cases = len(next(iter(chances.values())))
    weights: Array = np.ones((cases, 1))
    ends, dropped = np.zeros((cases, 2)), np.zeros(cases)
    while states.count:
        report(f"{len(states.undecided):,} inputs to go, {width:,} states wide")
        if states.count > width:
            ranked = np.argpartition(-weights.sum(axis=0), width)
            dropped += weights[:, ranked[width:]].sum(axis=1)
            weights = weights[:, ranked[:width]]
            states.keep(ranked[:width])
        if states.too_large:
            return None
        variable = states.next_input()
        successors = states.decide(variable).ravel()
        flows = map(np.outer, chances[variable], weights)
        arrived = np.array([np.bincount(successors, flow.ravel(), 2) for flow in flows])
        ends += arrived[:, :2]
        weights = arrived[:, 2:]
    return Outcomes(ends[:, 0], ends[:, 1], dropped)


def _reduced(successors: dict[int, Array]) -> tuple[dict[int, tuple[Array, Array]], int]:
    """Merge the states that turn out to have the same function, and skip idle tests."""
    node_of = ends = np.arange(2)
    size, levels = 2, {}
    while successors:
        variable, targets = successors.popitem()
        low, high = node_of[targets]
        tests = low != high
        pairs, inverse = np.unique(low[tests] * size + high[tests], return_inverse=True)
        low[tests] = size + inverse
        node_of = np.concatenate([ends, low])
        nodes = np.arange(size, size + len(pairs), dtype=np.int32)
        levels[variable] = nodes, np.stack(np.divmod(pairs, size), axis=1).astype(np.int32)
        size += len(pairs)
    return levels, int(node_of[2])
