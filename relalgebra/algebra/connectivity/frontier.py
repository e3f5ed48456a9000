"""The term for a mesh, by taking its nodes in the order of a sweep.

For each two nodes on the frontier there is a gate that works while they are connected through the
nodes taken so far, both ends included. A new node is connected to whatever its links lead to, and
then joins any two that are connected to it. So the gates always describe a partition of the
frontier, and equal partitions look alike to the decision diagram. Elimination would tell them
apart by the paths that made them, at ten times the states.

A node costs the square of the frontier's width in gates.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from relalgebra.algebra.connectivity.logic import WORKS, Logic

Arcs = Sequence[Mapping[int, int]]  # for each node, the gate of the arc to or from each neighbour


class Frontier:
    """`joined[u][v]` works while a path leads from u to v. It is missing if none can."""

    def __init__(self, logic: Logic, into: Arcs, out: Arcs, kept: Collection[int]) -> None:
        self.logic, self.into, self.out, self.kept = logic, into, out, kept
        self.joined: dict[int, dict[int, int]] = {}
        self._untaken: dict[int, set[int]] = {}  # the neighbours of each node on the frontier

    def take(self, node: int, block: int) -> list[int]:
        """Add a node. Returns the gates that tell if the nodes that leave are cut off for good."""
        joined = self.joined
        reaching = self._reaching(node, block)
        reached = reaching if self.into is self.out else self._reached(node, block)
        neighbours = {*self.into[node], *self.out[node]}
        if len(neighbours & joined.keys()) > 1:  # else no path leads through it
            self._join_through(reaching, reached)
        for tail, path in reaching.items():
            joined[tail][node] = path
        joined[node] = {**reached, node: block}
        self._untaken[node] = neighbours - joined.keys()
        for other in neighbours & joined.keys():
            self._untaken[other].remove(node)
        done = [n for n, left in self._untaken.items() if not left and n not in self.kept]
        return [self._drop(other) for other in done]

    def _reaching(self, node: int, block: int) -> dict[int, int]:
        """The gate of the paths to a new node, from each node on the frontier that has any."""
        arcs, series = self.into[node].items(), self.logic.series
        ways = {
            tail: [series(row[last], arc) for last, arc in arcs if last in row]
            for tail, row in self.joined.items()
        }
        return self._through(block, ways)

    def _reached(self, node: int, block: int) -> dict[int, int]:
        series = self.logic.series
        rows = [(arc, self.joined[n]) for n, arc in self.out[node].items() if n in self.joined]
        ways = {
            head: [series(arc, row[head]) for arc, row in rows if head in row]
            for head in self.joined
        }
        return self._through(block, ways)

    def _through(self, block: int, ways: Mapping[int, list[int]]) -> dict[int, int]:
        logic = self.logic
        return {n: logic.series(logic.parallel(*own), block) for n, own in ways.items() if own}

    def _join_through(self, reaching: Mapping[int, int], reached: Mapping[int, int]) -> None:
        logic, joined, directed = self.logic, self.joined, self.into is not self.out
        for tail, before in reaching.items():
            for head, after in reached.items():
                if tail < head or (directed and tail != head):
                    path = logic.series(before, after)
                    joined[tail][head] = logic.parallel(joined[tail].get(head, path), path)
                    if not directed:
                        joined[head][tail] = joined[tail][head]

    def _drop(self, node: int) -> int:
        """Returns the gate that works while the node has a path to the rest of the frontier."""
        paths = [path for head, path in self.joined.pop(node).items() if head != node]
        del self._untaken[node]
        for row in self.joined.values():
            row.pop(node, None)
        return self.logic.parallel(*paths) if paths else WORKS
