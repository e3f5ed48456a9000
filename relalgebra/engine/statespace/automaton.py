"""The failure automaton of a circuit: its states, and who can fail next in each.

Idea: search breadth first from the states at time 0, a whole batch of transitions in each step
(transitions.py), and keep one of each set of symmetric states (symmetry.py). The automaton knows
no rates or laws, so circuits that differ only in those share one.

Invariant: each transition leaves fewer live events, since nothing is repaired. So there are no
cycles, and sorting by that number puts every target before its source.

Cost: transitions times the bits of a state. A search that grows large first estimates its own size
from random walks, so that a hopeless one ends at once.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.limits import TooManyStates
from relalgebra.engine.markov.chain import Outcomes, Start
from relalgebra.engine.modular.circuit import Circuit
from relalgebra.engine.statespace.bit_matrices import as_keys, as_rows, packed, sliced, unsliced
from relalgebra.engine.statespace.symmetry import families, sort_blocks
from relalgebra.engine.statespace.transitions import Bits, Transitions

MAX_ATOMS = 16
_BITS_PER_STATE = 8_000  # of work for each state of the budget: its transitions times its width
_BATCH_BITS = 1 << 25
_SYMMETRY_FROM = 5  # events; with fewer, looking costs more than it saves
_FORESIGHT_FROM = 25_000  # states
_WALKS, _LONGEST_WALK = 2_048, 40

# What an event is doing in a state. Under a shared load, ACTIVE + i means that i have failed.
GONE, BARRED, ASLEEP, ACTIVE = range(4)


class Traits(NamedTuple):
    """What the automaton must know about a kind of event."""

    atom: bool = False  # may have failed at 0
    timeless: bool = False  # cannot fail later
    cold: bool = False  # cannot fail while it waits


@dataclass
class Automaton:
    """Every transition leads to a state with a lower number. Transitions are sorted by source."""

    kinds: Array  # of each event
    status: Array  # states by events: GONE, BARRED, ASLEEP, ACTIVE or above
    outcome: Array  # of each state
    outcomes: Outcomes
    starts: list[Start]
    source: Array
    target: Array
    event: Array


class Expansion(NamedTuple):
    """Some states, a row each, and the transitions out of them."""

    status: Array  # by events
    failed: Array  # by outputs
    source: Array  # a row of this batch
    event: Array
    targets: list[bytes]


def explore(circuit: Circuit, traits: tuple[Traits, ...], budget: int) -> Automaton:
    """Search breadth first, up to symmetry. Raises `TooManyStates` past `budget` states."""
    space = StateSpace(circuit, traits, budget)
    starts = space.starts()
    statuses, patterns, transitions = [], [], []
    visited, foreseen = 0, False
    with Progress("exploring failure orders") as progress:
        while visited < len(space.keys):
            progress.show(f"{len(space.keys):,} states")
            if len(space.keys) > _FORESIGHT_FROM and not foreseen:
                foreseen = True
                if space.least_size(space.keys[visited:]) > budget:
                    raise TooManyStates
            status, failed, source, event, targets = space.expand(
                space.keys[visited : visited + space.batch]
            )
            statuses.append(status)
            patterns.append(failed)
            transitions.append(np.array([source + visited, space.number(targets), event], np.int32))
            visited += len(status)
            if len(space.keys) > budget or space.work > budget * _BITS_PER_STATE:
                raise TooManyStates
    status = np.concatenate(statuses)
    order = np.argsort((status != GONE).sum(axis=1), kind="stable")
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    found = np.hstack(transitions)
    source, target, event = found[:, np.argsort(rank[found[0]], kind="stable")]
    outcome, outcomes = _outcomes(np.concatenate(patterns), space.exchangeable)
    starts = [start._replace(state=int(rank[start.state])) for start in starts]
    return Automaton(
        space.kinds,
        status[order],
        outcome[order],
        outcomes,
        starts,
        rank[source],
        rank[target],
        event,
    )


def _outcomes(failed: Array, exchangeable: list[int]) -> tuple[Array, Outcomes]:
    """Number the distinct rows of a matrix of states by outputs."""
    if failed.shape[1] == 1:
        return failed[:, 0].astype(int), Outcomes([[False], [True]], exchangeable)
    failed[:, exchangeable] = np.sort(failed[:, exchangeable], axis=1)
    seen: dict[bytes, int] = {}
    outcome = np.array([seen.setdefault(row, len(seen)) for row in as_keys(failed)])
    return outcome, Outcomes([list(map(bool, row)) for row in seen], exchangeable)


class StateSpace:
    """The states of a circuit, found on demand. `keys[number]` holds a state's bits.

    Raises `TooManyStates` if the circuit or its start alone is too much work for `budget` states.
    """

    def __init__(self, circuit: Circuit, traits: tuple[Traits, ...], budget: int) -> None:
        self.events, self.budget = circuit.events, budget
        if len(self.events) * len(circuit.ops) > budget * _BITS_PER_STATE:
            raise TooManyStates
        kinds = [circuit.labels[node] for node in self.events]
        self.kinds = np.array(kinds, int)
        self.kind_count = len(traits)
        self.traits = [traits[kind] for kind in kinds]
        cold = {node for node, trait in zip(self.events, self.traits, strict=True) if trait.cold}
        rules = self.rules = Transitions(circuit, cold)
        # After time 0 the bit of a constant is 0 in every state.
        self.waiting = [rules.waiting.get(node, g.NEVER) for node in self.events]
        self.barred = [rules.barred.get(node, g.NEVER) for node in self.events]
        self.loads = {
            index: rules.tally[wake]
            for index, node in enumerate(self.events)
            for wake in circuit.inputs[node][:1]
            if circuit.ops[wake] == g.LOAD
        }
        wakes = {index: circuit.inputs[self.events[index]][0] for index in self.loads}
        self.on_and_off = {i for i, wake in wakes.items() if circuit.labels[wake] == g.ON_AND_OFF}
        self.least_status = np.array([ACTIVE if t.cold else ASLEEP for t in self.traits], np.uint8)
        worthwhile = len(kinds) >= _SYMMETRY_FROM and len(set(kinds)) < len(kinds)
        found = families(circuit) if worthwhile else []
        moved = {node for family in found for block in family for node in block}
        self.exchangeable = [i for i, node in enumerate(circuit.outputs) if node in moved]
        self.families = [
            [[slot for node in block for slot in rules.slots[node]] for block in family]
            for family in found
        ]
        self.batch = max(1, _BATCH_BITS // (rules.width * max(1, len(kinds))))  # states at once
        self.one_event = packed(np.eye(len(kinds), dtype=bool))
        self.numbers: dict[bytes, int] = {}
        self.keys: list[bytes] = []
        self.work = 0  # transitions times bits

    def starts(self) -> list[Start]:
        """The states after time 0, from every choice of events that may have failed by then."""
        atoms = [index for index, trait in enumerate(self.traits) if trait.atom]
        count = 1 << len(atoms)
        if len(atoms) > MAX_ATOMS or count * self.rules.width > self.budget * _BITS_PER_STATE:
            raise TooManyStates
        everyone = (1 << count) - 1
        choices = np.arange(count) >> np.arange(len(atoms))[:, None] & 1
        failing, dying = {g.ALWAYS: everyone}, {g.NEVER: everyone}
        failed = np.zeros((count, self.kind_count), int)
        masks = sliced(packed(choices.T)) if atoms else []
        for index, mask, row in zip(atoms, masks, choices, strict=False):
            failing[self.events[index]] = mask
            dying[self.events[index]] = everyone ^ mask if self.traits[index].timeless else 0
            failed[:, self.kinds[index]] += row
        after = self.rules.step(self.rules.before_time(everyone), failing, dying)
        states = self.number(self._keys(after, count))
        ways = Counter(zip(states, map(tuple, failed.tolist()), strict=True))
        return [Start(state, counts, n) for (state, counts), n in ways.items()]

    def number(self, keys: list[bytes]) -> list[int]:
        """The number of each state; new ones get the next."""
        numbers = self.numbers
        result = [numbers.setdefault(key, len(numbers)) for key in keys]
        self.keys += reversed(list(islice(reversed(numbers), len(numbers) - len(self.keys))))
        return result

    def read(self, keys: Sequence[bytes]) -> tuple[Array, Array]:
        """A matrix of bits by states, and the status of each event, states by events."""
        columns = np.ascontiguousarray(as_rows(keys).T)
        bits = np.unpackbits(columns, axis=0, count=self.rules.width, bitorder="little")
        ageing = ACTIVE - bits[self.waiting]
        for index, tally in self.loads.items():
            count = bits[tally].sum(axis=0)
            ageing[index] = ASLEEP + (count == 1) if index in self.on_and_off else ACTIVE + count
        return bits, (bits[self.events] * np.maximum(ageing * (1 - bits[self.barred]), BARRED)).T

    def expand(self, keys: Sequence[bytes]) -> Expansion:
        bits, status = self.read(keys)
        source, event = np.nonzero(status >= self.least_status)
        self.work += len(source) * self.rules.width
        targets = self._targets(keys, source, event)
        return Expansion(status, bits[self.rules.failed].T, source, event, targets)

    def least_size(self, roots: list[bytes]) -> float:
        """A number of states that can almost certainly be reached from `roots`.

        If random walks meet f1 states once and f2 twice, then by the Cauchy-Schwarz inequality they
        have missed about f1² / (2 f2) or more, however uneven the states' probabilities are.
        """
        random = np.random.default_rng(0)
        walks = min(_WALKS, self.batch * len(self.events))
        keys = [roots[at] for at in random.integers(len(roots), size=walks).tolist()]
        met: Counter[bytes] = Counter()
        least = 0.0
        for _ in range(_LONGEST_WALK):
            enabled = self.read(keys)[1] >= self.least_status
            source = np.flatnonzero(enabled.any(axis=1))
            event = (enabled * (1 + random.random(enabled.shape))).argmax(axis=1)[source]
            if not (keys := self._targets(keys, source, event)):
                break
            met.update(keys)
            times = Counter(met.values())
            # Walks that meet may go on together, so the margin for luck is wide.
            least = max(least, times[1] ** 2 / (3 * times[2] + 100))
        return least

    def _targets(self, keys: Sequence[bytes], source: Array, event: Array) -> list[bytes]:
        if not len(source):
            return []
        bits = sliced(as_rows(keys).take(source, axis=0))
        failing = dict(zip(self.events, sliced(self.one_event.take(event, axis=0)), strict=False))
        after = self.rules.step(bits[: self.rules.width], failing, {})
        return self._keys(after, len(source))

    def _keys(self, bits: Bits, count: int) -> list[bytes]:
        """The key of each state of a batch."""
        for blocks in self.families:
            sort_blocks(bits, blocks)
        return as_keys(unsliced(bits, count))
