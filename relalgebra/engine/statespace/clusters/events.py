"""One event within the states of a cluster: its wear, its repair and its place in a queue."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit import couplings as c
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Component
from relalgebra.engine.limits import SIMULATE_MEASURE
from relalgebra.engine.statespace.clusters.batches import Batch, Weights, joined
from relalgebra.engine.statespace.clusters.gates import Gates
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import StateDiagram

ROWS = 4  # of a state, for each event
_STAYS = -1


class Queue:
    """The events of a crew. A place is 0 for one that needs no repair, and 1 at the front."""

    def __init__(self, size: int, members: Sequence[Event]) -> None:
        self.size = size
        self.places = [member.place for member in members]
        self.dues = [member.due for member in members]
        # The order of those under repair matters only if a hidden failure can displace one.
        self.has_hidden = any(member.component.checks for member in members)
        self.at_front = 1 if self.has_hidden else size

    def join(self, place: int, states: Array, where: Array) -> None:
        places = states[self.places]
        has_room = (places > 0).sum(axis=0) < self.at_front
        is_new = where & (states[place] == 0)
        states[place, is_new] = np.where(has_room, 1, places.max(axis=0) + 1)[is_new]

    def leave(self, place: int, states: Array, where: Array) -> None:
        is_behind = (states[self.places] > states[place]) & (states[place] > 0)
        states[self.places] -= where & is_behind

    def is_served(self, place: int, states: Array) -> Array:
        if not self.has_hidden:
            return states[place] == 1
        is_ahead = (states[self.places] < states[place]) & (states[self.dues] != 0)
        return is_ahead.sum(axis=0) < self.size


class Event:
    """Its rows hold the state of its law, whether its repair is due, its test, and its place."""

    def __init__(self, gates: Gates, weights: Weights, node: int, first_row: int) -> None:
        cluster = gates.cluster
        self.gates, self.weights, self.node = gates, weights, node
        self.component: Component = cluster.labels[node]
        self.diagram = _diagram_of(cluster, node)
        self.rows = range(first_row, first_row + ROWS)
        self.wear, self.due, self.testing, self.place = self.rows
        self.awake, *influences = cluster.inputs[node] or (g.ALWAYS,)
        self.under = {cluster.ops[other]: other for other in influences}
        self.queue: Queue | None = None
        self.down_states = np.isin(np.arange(self.diagram.size), self.diagram.down)
        moves, is_down = self.diagram.moves, self.down_states
        self.steps = _steps_by_rate(self.diagram.size, (m for m in moves if not is_down[m[0]]))
        self.steps_while_down = _steps_by_rate(
            self.diagram.size, (m for m in moves if is_down[m[0]])
        )
        self.follows = False  # the state of another event's chain
        # While a repair is due, its row holds 1 more than the state of the repair's own diagram.
        self.repair = repair = self.component.repair_diagram or _no_diagram(cluster, node)
        self.repair_steps = _steps_by_rate(repair.size, repair.moves)
        self.undrawn = repair.size + 1  # a repair that has yet to draw its first state
        self.begun = repair.initial[0][0] + 1 if len(repair.initial) == 1 else self.undrawn
        checks = self.component.checks
        is_sudden = self.diagram.may_start_down or any(check.does_harm for check in checks)
        # Events that join a queue at one instant do so in the order of their nodes.
        self.queues_in_company = is_sudden or any(check.threshold for check in checks)
        self.is_restricted = c.SEQ in self.under or c.MUTEX in self.under
        if self.is_restricted and c.DRIVER in self.under:
            raise ModelError(
                f"a Markov chain drives {cluster.names[node]}, so no Seq or Mutex can hold it; "
                "say in the chain's rates which orders are possible"
            )
        if self.is_restricted and (is_sudden or self.component.restart_failure != 0):
            raise ModelError(
                f"{cluster.names[node]} can be down from the start or by a test, which a Seq or "
                "Mutex cannot hold back under repair; take it out of the restriction"
            )

    def is_down(self, states: Array) -> Array:
        return self.down_states[states[self.wear]]

    def started(self, batch: Batch) -> Batch:
        """The batch with the event in each state that it can have at time 0."""
        if self.component.fails_on_demand or self.follows:
            return batch
        return self._entering(batch, batch.everywhere, self.diagram.initial)

    def demanded(self, batch: Batch, where: Array) -> Batch:
        """It takes over, and may fail on demand."""
        return self._entering(batch, where, self.diagram.initial)

    def _entering(self, batch: Batch, where: Array, shares: Sequence[tuple[int, sp.Expr]]) -> Batch:
        """Put it, `where` it is new, into one of some states by their probabilities."""
        is_there = [state for state, _ in shares] == [0] and not self.down_states[0]
        if is_there or not where.any():
            return batch
        parts = [batch[~where]]
        for state, share in shares:
            part = self.weights.scaled(batch[where], share)
            part.states[self.wear] = state
            self._report(part.states, self.is_down(part.states))
            parts.append(part)
        return joined(parts)

    def fail(self, states: Array, where: Array) -> None:
        states[self.wear, where] = self.diagram.down[0]
        self._report(states, where)

    def _report(self, states: Array, where: Array) -> None:
        """It has gone down. Unless that stays hidden, its repair is due."""
        if self.component.repair is not None and not self.component.checks:
            states[self.due, where] = self.begun
        if self.queue is not None:
            self.queue.join(self.place, states, where)

    def found(self, batch: Batch, where: Array) -> Batch:
        """A test has found it in need of repair."""
        if self.component.repair is None:
            return self.restored(batch, where)
        batch.states[self.due, where] = self.begun
        if self.queue is not None:
            self.queue.join(self.place, batch.states, where)
        return batch

    def restored(self, batch: Batch, where: Array) -> Batch:
        if self.queue is not None:
            self.queue.leave(self.place, batch.states, where)
        batch.states[self.rows.start : self.rows.stop] *= ~where
        if (spoiled := self.component.restart_failure) == 0:
            return self._entering(batch, where, self.diagram.renewed)
        shares = [(state, share * (1 - spoiled)) for state, share in self.diagram.renewed]
        shares.append((self.diagram.down[0], spoiled))
        return self._entering(batch, where, [pair for pair in shares if pair[1] != 0])

    def repairs(self, start: Batch, where: Array) -> Iterator[Batch]:
        """The moves of its repair, `where` that is due."""
        if self.queue is not None:
            where = where & self.queue.is_served(self.place, start.states)
        if not where.any():
            return
        if rate := self.component.repair_rate:  # the usual repair, of one step
            move = self.weights.scaled(start[where], rate)
            yield self.restored(move, move.everywhere)
            return
        for rate, targets in self.repair_steps:
            can_move = where & (targets[start.states[self.due].astype(int) - 1] != _STAYS)
            if not can_move.any():
                continue
            move = self.weights.scaled(start[can_move], rate)
            reached = targets[move.states[self.due] - 1]
            move.states[self.due] = reached + 1
            yield self.restored(move, np.isin(reached, self.repair.down))

    def with_repair_drawn(self, batch: Batch, where: Array) -> Batch:
        """The batch with a new repair in each state that it can begin in."""
        parts = [batch[~where]]
        for state, share in self.repair.initial:
            part = self.weights.scaled(batch[where], share)
            part.states[self.due] = state + 1
            parts.append(part)
        return joined(parts)

    def recovers(self, start: Batch, where: Array) -> Iterator[Batch]:
        """The moves of its own law out of a down state, which nothing slows or holds back."""
        for rate, targets in self.steps_while_down:
            can_move = where & (targets[start.states[self.wear]] != _STAYS)
            yield from self._moved(start, can_move, rate, targets)

    def wears(self, start: Batch, where: Array) -> Iterator[Batch]:
        """The moves of its own law out of an up state."""
        states = start.states
        if self.is_restricted:
            down = states[: self.gates.size] != 0
            where = where & ~self.gates.forbidden(self.node, states, down)
        for number, check in enumerate(self.component.checks, 1):
            if check.test_rate is not None:
                in_test = where & (states[self.testing] == number) & ~self.is_down(states)
                yield from self._moved(start, in_test, check.test_rate, np.array(self.diagram.down))
                where = where & ~in_test
        for here, pace in self._paces(states, where):
            for rate, targets in self.steps:
                can_move = here & (targets[states[self.wear]] != _STAYS)
                yield from self._moved(start, can_move, rate * pace, targets)

    def _moved(self, start: Batch, where: Array, rate: sp.Expr, targets: Array) -> Iterator[Batch]:
        if rate == 0 or not where.any():
            return
        move = self.weights.scaled(start[where], rate)
        was_down = self.is_down(move.states)
        move.states[self.wear] = targets[move.states[self.wear]]
        self._report(move.states, self.is_down(move.states) & ~was_down)
        yield move

    def _paces(self, states: Array, where: Array) -> list[tuple[Array, sp.Expr]]:
        """How fast it ages, in which of the states."""
        inputs = self.gates.cluster.inputs
        assert self.component.law is not None
        dormancy = self.component.law.dormancy
        is_awake = states[self.awake] != 0
        paces = [(where & ~is_awake, dormancy)]
        if c.STANDBY in self.under:  # each that works is as likely to be the one in use
            working = (states[list(inputs[self.under[c.STANDBY]])] == 0).sum(axis=0)
            for count in np.unique(working[where & is_awake]).tolist():
                mean_pace = (1 + (count - 1) * dormancy) / count
                paces.append((where & is_awake & (working == count), mean_pace))
        else:
            paces.append((where & is_awake, sp.S.One))
        if g.LOAD not in self.under:
            return paces
        load = self.under[g.LOAD]
        factors = [sp.S.One, *self.gates.cluster.labels[load]]
        failed = np.minimum(states[list(inputs[load])].sum(axis=0), len(factors) - 1)
        return [
            (here & (failed == count), pace * factor)
            for here, pace in paces
            for count, factor in enumerate(factors)
        ]


def _diagram_of(cluster: Cluster, node: int) -> StateDiagram:
    name, law = cluster.names[node], cluster.labels[node].law
    if law is None:
        raise ModelError(f"no law is given for {name}, which {cluster} needs; pass one to Model")
    return law._diagram or _no_diagram(cluster, node)


def _no_diagram(cluster: Cluster, node: int) -> NoReturn:
    raise LimitError(
        f"{cluster} is exact for Exponential, Erlang, Fixed and Markov laws only, and "
        f"{cluster.names[node]} has {cluster.labels[node].law}; {SIMULATE_MEASURE}"
    )


def _steps_by_rate(
    size: int, moves: Iterable[tuple[int, int, sp.Expr]]
) -> list[tuple[sp.Expr, Array]]:
    """The moves in groups of one rate, each as the target of every state."""
    groups: dict[tuple[sp.Expr, int], Array] = {}
    earlier: Counter[tuple[sp.Expr, int]] = Counter()
    for source, target, rate in moves:
        key = rate, earlier[rate, source]
        earlier[rate, source] += 1
        if key not in groups:
            groups[key] = np.full(size, _STAYS)
        groups[key][source] = target
    return [(rate, targets) for (rate, _), targets in groups.items()]
