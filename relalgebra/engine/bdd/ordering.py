"""Variable orders for a decision diagram.

A diagram's size can differ a hundredfold between two orders, and no cheap rule is good for every
tree. So there are several, of different kinds, for the builder to try. Each costs a few passes over
the circuit.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g

_SMALL = 48  # nodes
_ROUNDS = 12  # in which the influential inputs are taken out
_PULLS = 2
_TINY = 4  # inputs

Edges = Sequence[Sequence[int]]


class Orders:
    """Each method gives the inputs below `top`, the diagram's topmost first."""

    def __init__(self, edges: Edges, top: int) -> None:
        self.edges, self.top = edges, top
        self.nodes = g.inputs_first(edges, [top])
        self.gates = [node for node in self.nodes if edges[node]]
        self.leaves = self._leaves(self.nodes)
        self._influential: list[int] = []

    def _leaves(self, nodes: Sequence[int]) -> list[int]:
        return [node for node in nodes if not self.edges[node] and node > g.NEVER]

    def _depth_first(self, key: Callable[[int], tuple[float, ...] | float]) -> list[int]:
        edges = {node: sorted(self.edges[node], key=key) for node in self.nodes}
        return self._leaves(g.inputs_first(edges, [self.top]))

    def as_written(self) -> list[int]:
        return self.leaves

    @cached_property
    def _parents(self) -> Counter[int]:
        return Counter([child for node in self.gates for child in self.edges[node]])

    def shared_first(self) -> list[int]:
        parents = self._parents
        if len(self.nodes) <= _SMALL:
            # Any order will do, and a person conditions on the most repeated event first.
            return sorted(self.leaves, key=lambda node: -parents[node])
        return self._depth_first(lambda node: (not self.edges[node], -parents[node]))

    def histories_together(self, is_or: Callable[[int], bool]) -> list[int]:
        """As `tallest_first`, but an input brings along its chain Or(Or(a, b), c) of phases."""
        chain_of = {leaf: [leaf] for leaf in self.leaves}
        for gate in (gate for gate in self.gates if is_or(gate) and len(self.edges[gate]) == 2):
            chains = [chain_of.get(node) for node in self.edges[gate]]
            news = [n for n in self.edges[gate] if not self.edges[n] and self._parents[n] == 1]
            if news and None not in chains:
                (earlier,) = (node for node in self.edges[gate] if node != news[-1])
                chain_of[earlier].append(news[-1])
                chain_of[gate] = chain_of[news[-1]] = chain_of[earlier]
        return list(dict.fromkeys(x for leaf in self.tallest_first() for x in chain_of[leaf]))

    def tallest_first(self) -> list[int]:
        """The tallest subtree first. Only the top's tiny ones go before: last, they copy it all."""
        height: dict[int, int] = {}
        size: dict[int, int] = {}  # in inputs, as far as it tells what is tiny
        for node in self.nodes:
            inputs = self.edges[node]
            height[node] = 1 + max([height[child] for child in inputs], default=0)
            size[node] = min(_TINY + 1, sum([size[child] for child in inputs]) or 1)
        tiny = g.inputs_first(self.edges, [n for n in self.edges[self.top] if size[n] <= _TINY])
        others = self._depth_first(lambda node: (-height[node], -self._parents[node]))
        return list(dict.fromkeys(self._leaves(tiny) + others))

    def neighbours_together(self) -> list[int]:
        """The influential first, after which each node is drawn towards the gates it belongs to.

        A gate and its inputs have a centre, and a node moves to the mean of its centres. More
        rounds than a few would lose the influence.
        """
        order, place = self.influential_first(), self._places_by_influence()
        pairs = [(gate, node) for gate in self.gates for node in (gate, *self.edges[gate])]
        gates, members = np.array(pairs, int).reshape(-1, 2).T
        nodes, size = np.array(self.nodes), len(place)

        def means(groups: Array, values: Array) -> Array:
            counts = np.bincount(groups, minlength=size)
            return np.bincount(groups, values, size) / np.maximum(counts, 1)

        places = np.array(place)
        for _ in range(_PULLS):
            centres = means(gates, places[members])
            pulled = means(members, centres[gates])
            places[nodes[np.argsort(pulled[nodes], kind="stable")]] = np.arange(len(nodes))
        return sorted(order, key=places.tolist().__getitem__)

    def influential_first(self) -> list[int]:
        """A weight flows down from the top, split evenly at each gate; who gets most goes first.

        These inputs are then taken out, and the weight flows again.
        """
        if self._influential:
            return self._influential
        left, batch = [*self.leaves], len(self.leaves) // _ROUNDS + 1
        edges = {node: self.edges[node] for node in self.gates}
        while left:
            weight = [0.0] * len(self.edges)
            weight[self.top] = 1.0
            for node, inputs in reversed(edges.items()):
                share = weight[node] / len(inputs)
                for child in inputs:
                    weight[child] += share
            left.sort(key=weight.__getitem__, reverse=True)
            gone = set(left[:batch])
            self._influential += left[:batch]
            del left[:batch]
            for node, inputs in list(edges.items()):
                if not gone.isdisjoint(inputs):
                    edges[node] = [child for child in inputs if child not in gone]
                    if not edges[node]:
                        gone.add(node)
                        del edges[node]
        return self._influential

    def _places_by_influence(self) -> list[float]:
        """An input's place in `influential_first`, and for a gate the mean of its inputs'."""
        place = [0.0] * len(self.edges)
        for at, node in enumerate(self.influential_first()):
            place[node] = at
        for node in self.gates:
            inputs = self.edges[node]
            place[node] = sum([place[child] for child in inputs]) / len(inputs)
        return place

    def influential_subtrees_first(self) -> list[int]:
        return self._depth_first(self._places_by_influence().__getitem__)

    @cached_property
    def depths(self) -> dict[int, int]:
        """For each node, the most gates on a path down to it from the top."""
        depth = dict.fromkeys(self.nodes, 0)
        for node in reversed(self.gates):
            below = depth[node] + 1
            for child in self.edges[node]:
                if depth[child] < below:
                    depth[child] = below
        return depth

    def deepest_first(self) -> list[int]:
        """The order in which a long circuit has grown."""
        return sorted(self.leaves, key=self.depths.__getitem__, reverse=True)
