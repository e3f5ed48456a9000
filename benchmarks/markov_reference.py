"""A plain Markov chain of a small fault tree, with a switch for each rule on which tools differ.

It shares no code with the package. With no switch on, it follows docs/formats.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

SPARE = "wsp"
ORDERED = "Storm fails dependents after their trigger, one by one"
INCLUSIVE = "Storm's pand-excl and por-excl accept an event that fails two inputs at once"
STAGES = "Storm's Erlang is a seq of separate events, of which only the last is the named one"
DROPPED = "Storm's spare gate drops a spare that cannot fail any more when another input fails"
RULES = (ORDERED, INCLUSIVE, STAGES, DROPPED)


class Event(NamedTuple):
    rate: float
    dormancy: float
    phases: int


class Gate(NamedTuple):
    kind: str
    inputs: list[str]


@dataclass(frozen=True)
class Tree:
    """The top event is T. Gates come after their inputs; restrictions are over events."""

    events: dict[str, Event] = field(default_factory=dict)
    gates: dict[str, Gate] = field(default_factory=dict)
    dependencies: list[tuple[float, str, list[str]]] = field(default_factory=list)
    restrictions: list[Gate] = field(default_factory=list)


class State(NamedTuple):
    failed: frozenset[str]
    worn: frozenset[str]  # events in the second of two phases
    safe: frozenset[str]  # gates that can no longer fail
    in_use: frozenset[tuple[str, str]]  # by each spare gate
    awake: frozenset[str]


def unreliability(
    tree: Tree, mission: float, rules: Sequence[str] = (), order: Sequence[str] = ()
) -> float:
    """`order` says which dependent goes first where they go one by one."""
    total = 0.0
    outcomes = [[(p, True), (1 - p, False)][: 1 + (p < 1)] for p, _, _ in tree.dependencies]
    for coins in product(*outcomes):
        links = [
            (trigger, dependent)
            for (_, acts), (_, trigger, dependents) in zip(coins, tree.dependencies, strict=True)
            for dependent in dependents
            if acts
        ]
        links.sort(key=lambda link: order.index(link[1]) if order else 0)
        total += prod(p for p, _ in coins) * _Chain(tree, links, rules).solve(mission)
    return total


class _Chain:
    def __init__(self, tree: Tree, links: list[tuple[str, str]], rules: Sequence[str]) -> None:
        self.tree, self.links, self.rules = tree, links, rules
        depth: dict[str, int] = {}
        for name, (kind, inputs) in tree.gates.items():
            depth[name] = max(depth.get(child, 0) for child in inputs) + (kind == SPARE)
        self.gates = sorted(tree.gates.items(), key=lambda item: depth[item[0]])

    def solve(self, mission: float) -> float:
        in_use = {name: inputs[0] for name, (kind, inputs) in self.gates if kind == SPARE}
        direct = set(self._module("T"))
        heads = [head for gate in in_use for head in self.tree.gates[gate].inputs]
        roots = ["T", *(head for head in heads if direct.intersection(self._module(head)))]
        outside = self.tree.events.keys() - {e for head in heads for e in self._module(head)}
        nothing: frozenset[str] = frozenset()
        awake = self._awake({*roots, *outside}, in_use)
        states = [State(nothing, nothing, nothing, frozenset(in_use.items()), awake)]
        index, entries = {states[0]: 1}, []  # state 0 is the failed system
        for source, state in enumerate(states, start=1):
            for rate, following in self._moves(state):
                if "T" not in following.failed and following not in index:
                    states.append(following)
                    index[following] = len(states)
                entries += [(rate, index.get(following, 0), source), (-rate, source, source)]
        rates, rows, columns = zip(*entries, strict=True)
        size = len(states) + 1
        generator = coo_array((rates, (rows, columns)), shape=(size, size)).tocsr()
        return float(expm_multiply(generator * float(mission), np.eye(1, size, 1)[0])[0])

    def _module(self, head: str) -> Iterator[str]:
        yield head
        kind, inputs = self.tree.gates.get(head, (SPARE, []))
        for child in [] if kind == SPARE else inputs:
            yield from self._module(child)

    def _awake(self, roots: set[str] | frozenset[str], in_use: dict[str, str]) -> frozenset[str]:
        awake, pending = set(), list(roots)
        for name in pending:
            if name not in awake:
                awake.add(name)
                kind, inputs = self.tree.gates.get(name, ("", []))
                pending += [in_use[name]] if kind == SPARE else inputs
        return frozenset(awake)

    def _moves(self, state: State) -> Iterator[tuple[float, State]]:
        for name, event in self.tree.events.items():
            early = event.phases == 2 and name not in state.worn
            apart = early and STAGES in self.rules
            rate = event.rate * (1 if apart or name in state.awake else event.dormancy)
            if rate and name not in state.failed and (apart or self._allowed(name, state.failed)):
                before = state._replace(worn=state.worn | {name}) if early else state
                yield rate, self._instant(before, set() if early else {name})

    def _allowed(self, name: str, failed: frozenset[str] | set[str]) -> bool:
        return all(
            failed.issuperset(inputs[: inputs.index(name)])
            if kind == "seq"
            else failed.isdisjoint(inputs)
            for kind, inputs in self.tree.restrictions
            if name in inputs
        )

    def _due(self, state: State, fired: frozenset[str], failing: set[str]) -> str | None:
        """The next dependent to fail."""
        failed = state.failed | failing
        for trigger, name in self.links:
            held = STAGES in self.rules and self.tree.events[name].phases == 2
            free = name in state.worn or not held
            if trigger in fired and name not in failed and free and self._allowed(name, failed):
                return name
        return None

    def _instant(self, state: State, causes: set[str]) -> State:
        after = self._spread(state, causes)
        if ORDERED in self.rules:
            while "T" not in after.failed and (name := self._due(after, after.failed, set())):
                after = self._spread(after, {name})
            return after
        for _ in range(2 * len(self.links)):  # until causes and effects agree
            failing = set(causes)
            while name := self._due(state, after.failed, failing):
                failing.add(name)
            after, previous = self._spread(state, failing), after
            if after == previous:
                break
        return after

    def _spread(self, state: State, failing: set[str]) -> State:
        """The state after some events fail at one instant."""
        failed, safe, in_use = set(state.failed | failing), set(state.safe), dict(state.in_use)
        for name, (kind, inputs) in self.gates:
            if name in failed or name in safe:
                continue
            down = [child in failed for child in inputs]
            strict = kind.endswith("-excl") and INCLUSIVE not in self.rules
            fresh = sum(down) - sum(child in state.failed for child in inputs)
            if kind == SPARE:
                free = [c for c in inputs if c not in failed and c not in in_use.values()]
                held = in_use[name]
                lost = held in failed or (
                    DROPPED in self.rules and held in state.safe and fresh > 0
                )
                fails = lost and not free
                if lost and free:
                    in_use[name] = free[0]
                elif held in safe and held not in state.safe:
                    safe.add(name)
            elif kind.startswith("pand"):
                fails = all(down)
                if any(b > a for a, b in pairwise(down)) or (strict and fresh > 1):
                    safe.add(name)
            elif kind.startswith("por"):
                fails = down[0]
                if any(down[1:]) and (strict or not fails):
                    safe.add(name)
            else:
                fails = sum(down) >= {"or": 1, "2of3": 2, "and": len(down)}[kind]
            if fails and name not in safe:
                failed.add(name)
        awake = self._awake(state.awake, in_use)
        worn = state.worn - failed
        return State(frozenset(failed), worn, frozenset(safe), frozenset(in_use.items()), awake)
