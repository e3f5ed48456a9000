"""What can happen next in a batch of a cluster's states: wear, repair and tests.

Beside the rows of `Gates`, a state has those of each `Event`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit import couplings as c
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.limits import TooManyStates
from relalgebra.engine.markov.timetable import Occasion, Step
from relalgebra.engine.statespace.clusters.batches import MAX_CELLS, Batch, Weights, joined
from relalgebra.engine.statespace.clusters.events import ROWS, Event, Queue
from relalgebra.engine.statespace.clusters.gates import ACTS, MISSES, Gates
from relalgebra.engine.statespace.clusters.inspections import tested
from relalgebra.laws import whole


class Moves:
    """Gives batches whose gates have followed their events."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.gates = gates = Gates(cluster)
        self.weights = Weights()
        first = gates.size + len(gates.memory)
        self.width = first + ROWS * len(cluster.names)
        if len(cluster.names) * self.width > MAX_CELLS:
            raise TooManyStates
        self.events = {
            node: Event(gates, self.weights, node, first + ROWS * index)
            for index, node in enumerate(cluster.names)
        }
        for crew in cluster.nodes(c.CREW):
            members = [self.events[node] for node in cluster.inputs[crew]]
            queue = Queue(cluster.labels[crew], members)
            for member in members:
                member.queue = queue
        for driver in cluster.nodes(c.DRIVER):
            leader, *followers = (self.events[node] for node in cluster.inputs[driver])
            for follower in followers:
                follower.wear, follower.follows = leader.wear, True
        self.clocks = {
            node: whole(cluster.labels[node].phases, "the phases of a ProofTest")
            for node in cluster.nodes(c.CLOCK)
        }
        events = list(self.events.values())
        sizes = [event.diagram.size for event in events]
        self.kind = np.min_scalar_type(
            max([gates.size, *sizes, *(event.undrawn for event in events), *self.clocks.values()])
        )
        # One look-up tells of all events at once whether they are down.
        self._nodes = list(self.events)
        self._wear_rows = [event.wear for event in events]
        self._due_rows = [event.due for event in events]
        self._down_states = np.concatenate([np.zeros(0, bool), *(e.down_states for e in events)])
        self._offsets = np.cumsum([0, *sizes])[:-1, None]
        self._leads = np.array([not event.follows for event in events], bool)[:, None]
        self._recovers = np.array([bool(e.steps_while_down) for e in events], bool)[:, None]
        self._instant = [event for event in events if event.component.is_instant]
        self._mixed_repairs = [event for event in events if event.begun == event.undrawn]
        self._modes = [event for event in events if event.component.mode]
        self._taken_out = [  # of service, by these of their tests
            (event, number)
            for event in events
            for number, check in enumerate(event.component.checks, 1)
            if not check.available
        ]

    def initial(self) -> Batch:
        batch = Batch.of(np.zeros((self.width, 1), self.kind))
        for event in self.events.values():
            batch = event.started(batch)
            if batch.states.size > MAX_CELLS:
                raise TooManyStates
        return self._settled(batch)

    def in_time(self, states: Array, ways: Array) -> Batch:
        """The moves that have a rate. `ways` tells for how many events each node stands."""
        start = Batch.of(states)
        moves = [start[:0]]
        stands, has_failed = (ways[self._nodes] > 0) & self._leads, self._failed(states)
        kinds = (
            (stands & ~has_failed, Event.wears),
            (stands & has_failed & self._recovers, Event.recovers),
            (stands & (states[self._due_rows] != 0), Event.repairs),
        )
        for where, happen in kinds:
            for index in np.flatnonzero(where.any(axis=1)):
                event = self.events[self._nodes[index]]
                moves += happen(event, replace(start, ways=ways[event.node]), where[index])
        moves += self._ticks(start)
        return self._settled(joined(moves))

    def at_instant(self, states: Array, occasion: Occasion) -> Batch:
        """The moves that have a probability."""
        return self._settled(tested(Batch.of(states.copy()), self.events.values(), occasion))

    def _ticks(self, start: Batch) -> Iterator[Batch]:
        """The clock of a random test goes on by one phase, and after the last the test is made."""
        for clock, phases in self.clocks.items():
            row, schedule = self.gates.memory[clock], self.cluster.labels[clock]
            rate = phases / schedule.interval
            is_last = start.states[row] == phases - 1
            waiting = self.weights.scaled(start[~is_last], rate)
            waiting.states[row] += 1
            yield waiting
            due = self.weights.scaled(start[is_last], rate)
            due.states[row] = 0
            yield tested(due, self.events.values(), ((Step.WHOLE, schedule),))

    def _settled(self, batch: Batch) -> Batch:
        """The states that last. The gates see an event with mttr=0 go down, and then come up."""
        batch = self._followed(batch)
        while self._instant:
            has_changed = False
            for event in self._instant:
                has_ended = (batch.states[self.cluster.outputs[0]] != 0) & self.cluster.absorbing
                is_down = event.is_down(batch.states) & ~has_ended
                has_changed |= bool(is_down.any())
                batch = event.restored(batch, is_down)
            if not has_changed:
                break
            batch = self._followed(batch)
        return batch

    def _followed(self, batch: Batch) -> Batch:
        """Bring the gates up to date, tossing each coin that has become due on the way."""
        gates = self.gates
        while True:
            down, using = gates.settled(batch.states, self._sources(batch.states))
            if (tossed := self._tossed(batch, down)) is None:
                break
            batch = tossed
        states = batch.states
        states[: gates.size] = down
        for gate, position in using.items():
            states[gates.memory[gate]] = position
        for coin in self.cluster.nodes(g.COIN):
            states[gates.memory[coin]] *= down[self.cluster.inputs[coin][0]]
        for mode in self._modes:  # it will start anew
            states[mode.wear] *= down[mode.awake] | down[mode.node]
        return batch

    def _tossed(self, batch: Batch, down: Array) -> Batch | None:
        """The batch after one toss: of a Pdep whose trigger went down, or of a spare on demand."""
        states = batch.states
        for coin in self.cluster.nodes(g.COIN):
            row = self.gates.memory[coin]
            is_due = down[self.cluster.inputs[coin][0]] & (states[row] == 0)
            if is_due.any():
                states[row, is_due] = MISSES
                batch, acts = self.weights.split(batch, is_due, self.cluster.labels[coin])
                batch.states[row, acts] = ACTS
                return batch
        for event in self._mixed_repairs:
            if (is_due := states[event.due] == event.undrawn).any():
                return event.with_repair_drawn(batch, is_due)
        for mode in (mode for mode in self._modes if mode.component.fails_on_demand):
            is_due = down[mode.awake] & (states[mode.awake] == 0)
            if is_due.any():
                states[mode.awake, is_due] = 1  # no gate reads this row, so it can mark the toss
                return mode.demanded(batch, is_due)
        return None

    def _failed(self, states: Array) -> Array:
        return self._down_states[self._offsets + states[self._wear_rows]]

    def _sources(self, states: Array) -> Array:
        down = np.zeros((self.gates.size, states.shape[1]), bool)
        down[g.ALWAYS] = True
        down[self._nodes] = self._failed(states)
        for event, number in self._taken_out:
            down[event.node] |= states[event.testing] == number
        return down
