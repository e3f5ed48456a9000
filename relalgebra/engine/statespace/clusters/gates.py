"""How the gates of a cluster follow its events, for many states at once.

Idea: a state is a column. Its first rows say which nodes are down, and further rows hold what a
node has to remember. Whoever changes an event leaves the nodes' rows alone, so that `settled` sees
both the new events and the old gates, and can tell which outage began first.

Invariant: dependencies are taken at their least fixed point, so a cycle of them does not hold
itself down.

Cost: a few passes over the nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit import couplings as c
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.errors import ModelError

ACTS, MISSES = 1, 2  # what a COIN remembers while its trigger is down

Using = dict[int, Array]  # for each spare gate, the position of the input that it runs on


class Settled(NamedTuple):
    down: Array  # nodes by states
    using: Using


class Gates:
    """`memory[node]` is the row in which a SPARE, COIN or CLOCK remembers a number."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.size = len(cluster.ops)
        remembering = cluster.nodes(g.SPARE, g.COIN, c.CLOCK)
        self.memory = {node: row for row, node in enumerate(remembering, self.size)}
        self.gates = cluster.nodes(*g.STATIC, *g.COMPARISONS, g.SPARE, g.COIN, c.TAKEN, c.AWAKE)
        self.spares = cluster.nodes(g.SPARE)
        self.links = cluster.nodes(g.LINK)
        self.causes = [cluster.inputs[link][0] for link in self.links]
        held = (link for link in self.links if self.restrictions(link))
        self.held = sorted(held, key=cluster.labels.__getitem__)
        self.rivals = {gate: self._rivals(gate) for gate in self.spares}

    def restrictions(self, node: int) -> list[int]:
        influences = self.cluster.inputs[node][1:]
        return [other for other in influences if self.cluster.ops[other] in (c.SEQ, c.MUTEX)]

    def _rivals(self, gate: int) -> list[list[tuple[int, int]]]:
        """For each of a gate's inputs, the other gates that have it as a spare, and where."""
        inputs = self.cluster.inputs
        pool, _, *spares = inputs[gate]
        places = [
            (spare, other, position)
            for other in inputs[pool]
            for position, spare in enumerate(inputs[other][2:], 1)
            if other != gate
        ]
        return [[], *([(o, at) for own, o, at in places if own == spare] for spare in spares)]

    def settled(self, states: Array, sources: Array) -> Settled:
        """The nodes, given `sources`: a matrix like theirs in which the events' rows count."""
        allowed = np.ones(sources.shape, bool)
        allowed[self.held] = states[self.held]  # one that is down already stays so
        while True:
            result = self._fixed_point(states, sources, allowed)
            # In each state the first link that is due and free goes down; that may bar the next.
            released = np.zeros(states.shape[1], bool)
            for link in self.held:
                cause = self.cluster.inputs[link][0]
                is_due = result.down[cause] & ~allowed[link] & ~released
                if is_due.any():
                    is_due &= ~self.forbidden(link, states, result.down)
                    allowed[link] |= is_due
                    released |= is_due
            if not released.any():
                return result

    def forbidden(self, node: int, states: Array, down: Array) -> Array:
        """Where it would break a restriction if an event or link went down as well."""
        supposed = down.copy()
        supposed[node] = True
        after = self._evaluated(states, supposed).down
        broken = np.zeros(states.shape[1], bool)
        for restriction in self.restrictions(node):
            inputs = list(self.cluster.inputs[restriction])
            is_down = after[inputs]
            goes_down = is_down & ~down[inputs]
            if self.cluster.ops[restriction] == c.MUTEX:
                broken |= goes_down.any(axis=0) & (is_down.sum(axis=0) > 1)
            else:
                all_before_are_down = np.logical_and.accumulate(is_down[:-1])
                broken |= (goes_down[1:] & ~all_before_are_down).any(axis=0)
        return broken

    def _fixed_point(self, states: Array, sources: Array, allowed: Array) -> Settled:
        down = sources.copy()
        down[self.links] = False
        for _ in range(2 * len(self.links) + 1):
            result = self._evaluated(states, down)
            is_due = down[self.causes] & allowed[self.links]
            if (is_due == down[self.links]).all():
                return result
            down[self.links] = is_due
        raise ModelError(
            f"{self.cluster} is undefined: a gate fails its own inputs through a dependency, and "
            "that brings it up again; break the cycle"
        )

    def _evaluated(self, states: Array, down: Array) -> Settled:
        """Fill in the gates. Of those that share spares, the first that can do better moves."""
        using = {gate: states[self.memory[gate]] for gate in self.spares}
        moved = np.ones(states.shape[1], bool)
        while moved.any():
            moved[:] = False
            for node in self.gates:
                if node in using:
                    self._choose(node, down, using, moved)
                else:
                    down[node] = self._gate(node, states, down, using)
        return Settled(down, using)

    def _choose(self, gate: int, down: Array, using: Using, moved: Array) -> None:
        """Let a spare gate run on its leftmost input that works and is free."""
        pool, *inputs = self.cluster.inputs[gate]
        nothing = len(inputs)
        best = np.full(len(moved), nothing, using[gate].dtype)
        for position in reversed(range(len(inputs))):
            is_usable = ~down[inputs[position]]
            for rival, there in self.rivals[gate][position]:
                is_usable &= using[rival] != there
            best[is_usable] = position
        if pool != g.NEVER:
            best = np.where(moved, using[gate], best)
            moved |= best != using[gate]
        using[gate] = best
        down[gate] = best == nothing

    def _gate(self, node: int, states: Array, down: Array, using: Using) -> Array:
        cluster = self.cluster
        op, inputs, label = cluster.ops[node], list(cluster.inputs[node]), cluster.labels[node]
        if op == g.MIN:
            return np.logical_or.reduce(down[inputs])
        if op == g.MAX:
            return np.logical_and.reduce(down[inputs])
        if op == g.VOTE:
            return down[inputs].sum(axis=0) >= label
        if op == g.NOT:
            return ~down[inputs[0]]
        if op == g.COIN:
            return down[inputs[0]] & (states[self.memory[node]] == ACTS)
        if op == c.TAKEN:
            gate, spare = inputs
            # A spare that goes down at the instant at which it is asked for has failed in service.
            is_just_lost = (using[gate] > label) & down[spare] & (states[spare] == 0)
            return (using[gate] == label) | is_just_lost
        if op == c.AWAKE:
            taken, spare = inputs
            return down[taken] | (down[spare] & (states[node] != 0))
        return _in_order(op, down[inputs], states[inputs] != 0, states[node] != 0)


def _in_order(op: int, is_down: Array, was_down: Array, held: Array) -> Array:
    """A comparison of x with y: it goes down with x, if y's state at that instant allows it."""
    x, y = is_down
    x_goes_down = x & ~was_down[0]
    y_goes_down = y & ~was_down[1]
    if op in (g.LT, g.LE):  # it then stays down as long as x does
        is_first = ~y | y_goes_down if op == g.LE else ~y
        return x & (held | (x_goes_down & is_first))
    if op == g.GE:
        is_in_order = y
    elif op == g.GT:
        is_in_order = y & ~y_goes_down
    else:
        is_in_order = y_goes_down
    return x & y & (held | (x_goes_down & is_in_order))
