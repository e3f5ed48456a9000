"""The Markov chain of a cluster: its states up to symmetry, then lumped.

Idea: search breadth first, a batch of states at a time. Interchangeable blocks are put in one order
in each state, so that n like events give n + 1 states and not 2^n.

Invariant: the states are numbered as they are found, so the first is the start.

Cost: the moves times the width of a state.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from itertools import islice, product
from typing import Any

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit import couplings as c
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.limits import SIMULATE_MEASURE, TooManyStates
from relalgebra.engine.markov.chain import Chain, Lumped, Outcomes, Start
from relalgebra.engine.markov.lumping import lump, salt
from relalgebra.engine.markov.timetable import Occasion, steps_of
from relalgebra.engine.modular.circuit import Circuit
from relalgebra.engine.statespace.clusters.batches import Batch
from relalgebra.engine.statespace.clusters.diagrams import chain_of_diagram
from relalgebra.engine.statespace.clusters.moves import Moves
from relalgebra.engine.statespace.symmetry import families
from relalgebra.errors import LimitError

MAX_STATES = 300_000
_MAX_CELLS = 2e9  # moves times the width of a state
_CELLS_PER_CALL = 2_000  # what a call to NumPy costs
_CELLS_PER_MOVE = 50
_BATCH_CELLS = 1 << 23
_SYMMETRY_FROM = 4  # events
_FEW_OUTPUTS = 6

Chains = dict[tuple[Cluster, tuple[Occasion, ...]], Chain]


class ClusterProcess:
    """A cluster as a solved module. Its chain depends on which periodic tests fall together.

    `chains` is shared, so that equal clusters are searched once.
    """

    inputs = ()

    def __init__(self, cluster: Cluster, chains: Chains | None = None) -> None:
        self.cluster = cluster
        self.chains = {} if chains is None else chains
        self.latest: tuple[Any, Any] | None = None  # the last set of parameters, and its solver

    def chain(self, occasions: tuple[Occasion, ...] = ()) -> Chain:
        """The chain in which the periodic tests take place on these occasions."""
        key = self.cluster, occasions
        if key not in self.chains:
            self.chains[key] = chain_of(*key)
        return self.chains[key]

    @cached_property
    def outcomes(self) -> Outcomes:
        """Those that it can have, whatever the times of its tests."""
        cluster = self.cluster
        count = len(cluster.outputs)
        if count == 1 or (cluster.schedules and count <= _FEW_OUTPUTS):
            return Outcomes([list(each) for each in product((False, True), repeat=count)], [])
        steps = sorted(steps_of(cluster.schedules), key=lambda step: step[0])
        occasions = [*((step,) for step in steps), *[tuple(steps)] * (len(steps) > 1)]
        return self.chain(tuple(occasions)).outcomes

    def outcome_numbers(self, chain: Chain) -> list[int]:
        """For each outcome of one of its chains, the number of that among its `outcomes`."""
        numbers = {tuple(pattern): at for at, pattern in enumerate(self.outcomes.patterns)}
        found = [numbers.get(tuple(pattern), -1) for pattern in chain.outcomes.patterns]
        if -1 in found:
            raise LimitError(
                f"{self.cluster} has too many outputs for its tests; {SIMULATE_MEASURE}"
            )
        return found


def chain_of(cluster: Cluster, occasions: tuple[Occasion, ...] = ()) -> Chain:
    event = cluster.lone_event
    if event and event.law and event.law._comes_up and event.law._diagram:
        return chain_of_diagram(event.law._diagram)
    try:
        return _Search(cluster, occasions).run()
    except TooManyStates:
        hint = ", or ask for the unavailability" * cluster.absorbing
        raise LimitError(
            f"{cluster} needs a Markov chain that is too large: the budget is {MAX_STATES:,} "
            f"states, and fewer with many events; {SIMULATE_MEASURE}{hint}"
        ) from None


class _Search:
    def __init__(self, cluster: Cluster, occasions: Sequence[Occasion]) -> None:
        self.cluster, self.occasions = cluster, occasions
        self.moves = Moves(cluster)
        self.cells_left = _MAX_CELLS
        self.families = self._families()
        self.numbers: dict[bytes, int] = {}
        self.unvisited: list[bytes] = []

    def _families(self) -> list[Array]:
        """For each family of interchangeable blocks, the rows of each block."""
        cluster, events, memory = self.cluster, self.moves.events, self.moves.gates.memory
        if len(cluster.names) < max(_SYMMETRY_FROM, len(set(cluster.components)) + 1):
            return []
        kinds: dict[Hashable, int] = {}
        labels = []
        for node, (op, label) in enumerate(zip(cluster.ops, cluster.labels, strict=True)):
            event = events.get(node)
            takes_turns = event is not None and event.queue and event.queues_in_company
            is_driven = event is not None and c.DRIVER in event.under
            own = node if takes_turns or is_driven or node in cluster.outputs else None
            labels.append(kinds.setdefault((op, label, own), len(kinds)))
        ops = [g.MAX if op in (c.CREW, c.MUTEX, c.STANDBY) else op for op in cluster.ops]

        def rows(node: int) -> list[int]:
            if node in events:
                return [node, *events[node].rows]
            return [node, memory[node]] if node in memory else [node]

        return [
            np.array([[row for node in block for row in rows(node)] for block in family])
            for family in families(Circuit(tuple(ops), cluster.inputs, tuple(labels), ()))
        ]

    def run(self) -> Chain:
        cluster, moves = self.cluster, self.moves
        initial = self._numbered(moves.initial(), np.zeros(1, int))
        size = max(1, _BATCH_CELLS // (moves.width * max(1, len(cluster.names))))
        rates: list[Array] = []
        jumps: dict[Occasion, list[Array]] = {occasion: [] for occasion in self.occasions}
        outputs, visited = [], 0
        with Progress("exploring failures and repairs") as progress:
            while self.unvisited:
                progress.show(f"{len(self.numbers):,} states")
                states = _unpacked(self.unvisited[:size], moves.kind)
                del self.unvisited[:size]
                numbers = np.arange(visited, visited + states.shape[1])
                visited += len(numbers)
                outputs.append(states[list(cluster.outputs)].T != 0)
                has_ended = outputs[-1][:, 0] & cluster.absorbing
                states = np.ascontiguousarray(states[:, ~has_ended])
                live, ended = numbers[~has_ended], numbers[has_ended]
                rates.append(self._numbered(moves.in_time(states, self._ways(states)), live))
                for occasion, found in jumps.items():
                    found.append(self._numbered(moves.at_instant(states, occasion), live))
                    found.append(np.array([ended, ended, 0 * ended], np.int32))
        tables = [np.hstack(found) for found in (rates, *jumps.values())]
        return self._lumped(np.concatenate(outputs), initial, tables)

    def _lumped(self, outputs: Array, initial: Array, tables: list[Array]) -> Chain:
        if outputs.shape[1] == 1:
            patterns, outcome = np.array([[False], [True]]), outputs[:, 0].astype(int)
        else:
            patterns, outcome = np.unique(outputs, axis=0, return_inverse=True)
        classes, leaders, (arrays, *jumps) = lump(outcome.ravel(), tables)
        weights = list(self.moves.weights.numbers)
        shares: dict[int, list[sp.Expr]] = {}
        for _, state, weight in initial.T.tolist():
            shares.setdefault(int(classes[state]), []).append(weights[weight])
        lumped = Lumped(
            outcome.ravel()[leaders].tolist(),
            Outcomes(patterns.tolist(), []),
            arrays,
            [Start(state, (), sp.Add(*own)) for state, own in shares.items()],
            is_acyclic=False,
            jumps=dict(zip(self.occasions, jumps, strict=True)),
        )
        keys = list(self.numbers)
        names = partial(_state_names, self.moves, [keys[leader] for leader in leaders])
        return Chain(lumped, [(weight, sp.S.One) for weight in weights], state_names=names)

    def _ways(self, states: Array) -> Array:
        """Of neighbouring blocks in one state, the first moves for all."""
        size = self.moves.gates.size
        ways = np.ones((size, states.shape[1]), np.int32)
        for rows in self.families:
            blocks, count = states[rows], len(rows)
            starts_run = np.ones((count + 1, states.shape[1]), bool)
            starts_run[1:-1] = (blocks[1:] != blocks[:-1]).any(axis=1)
            places = np.where(starts_run, np.arange(count + 1, dtype=np.int32)[:, None], count)
            next_start = np.minimum.accumulate(places[::-1])[::-1]
            lengths = np.diff(next_start, axis=0) * starts_run[:-1]
            ways[rows[:, rows[0] < size]] *= lengths[:, None]
        return ways

    def _numbered(self, batch: Batch, sources: Array) -> Array:
        """A batch as moves: source, target and weight. New states are queued."""
        states, numbers = batch.states, self.numbers
        self._make_canonical(states)
        known = len(numbers)
        packed = np.ascontiguousarray(states.T).view(f"V{len(states) * states.itemsize}")
        targets = [numbers.setdefault(key, len(numbers)) for key in packed.ravel().tolist()]
        self.unvisited += reversed(list(islice(reversed(numbers), len(numbers) - known)))
        self.cells_left -= states.size + _CELLS_PER_CALL * len(self.moves.gates.gates)
        self.cells_left -= _CELLS_PER_MOVE * batch.ways.sum()
        if len(numbers) > MAX_STATES or self.cells_left < 0:
            raise TooManyStates
        moves = np.array([sources[batch.source], targets, batch.weight], np.int32)
        return np.repeat(moves, batch.ways, axis=1)

    def _make_canonical(self, states: Array) -> None:
        if self.cluster.absorbing:  # all outages are one state
            output = self.cluster.outputs[0]
            is_down = states[output].copy()
            states *= is_down == 0
            states[output] = is_down
        for rows in self.families:
            blocks = states[rows]
            keys = np.einsum("brs,r->bs", blocks, salt(rows.shape[1]))
            states[rows] = np.take_along_axis(blocks, keys.argsort(axis=0)[:, None], axis=0)


def _unpacked(keys: Sequence[bytes], kind: np.dtype[Any]) -> Array:
    return np.frombuffer(b"".join(keys), kind).reshape(len(keys), -1).T


def _state_names(moves: Moves, keys: Sequence[bytes]) -> list[str]:
    """What is down in each state, in the order of any queue. A lumped state has one member's."""
    cluster, names = moves.cluster, []
    seen: Counter[str] = Counter()
    for state in _unpacked(keys, moves.kind).T:
        parts = []
        for event in sorted(moves.events.values(), key=lambda event: state[event.place]):
            name, stage = cluster.names[event.node], state[event.wear]
            own_names = getattr(event.component.law, "states", None)
            if own_names and c.DRIVER not in event.under and len(own_names) > 2:
                parts += [f"{name} {own_names[stage]}"] * bool(stage)
            elif event.down_states[stage]:
                is_hidden = event.component.checks and not state[event.due]
                parts.append(f"{name} hidden" if is_hidden and event.component.repair else name)
            elif stage and not own_names:
                parts.append(f"{name} in phase {stage + 1}")
        has_ended = cluster.absorbing and state[cluster.outputs[0]]
        name = "down" if has_ended else ", ".join(parts) or "up"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
