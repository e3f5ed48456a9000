"""Choosing how to solve a general module: a diagram for its static logic, automata for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import groupby
from math import comb, inf, prod
from typing import Any

from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.terms import walk
from relalgebra.engine.bdd.diagram import MAX_NODES, Diagram, Process, Source, TooManyNodes, build
from relalgebra.engine.bdd.managers import MAX_VARIABLES
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.limits import SIMULATE, TooManyStates
from relalgebra.engine.markov.chain import Chain, Lumped
from relalgebra.engine.modular.circuit import Circuit, cut_out
from relalgebra.engine.modular.clusters import dynamic_clusters
from relalgebra.engine.modular.inlining import with_order_gates
from relalgebra.engine.modular.parts import GeneralModule, Leaf, Part, RestoredCluster
from relalgebra.engine.modular.standby import Standby, as_standby
from relalgebra.engine.statespace.automaton import (
    MAX_ATOMS,
    Automaton,
    Traits,
    explore,
)
from relalgebra.engine.statespace.clusters.search import Chains, ClusterProcess
from relalgebra.engine.statespace.ctmc import chain_of_lifetimes, lumped_automaton, phases_of
from relalgebra.engine.statespace.general_process import GeneralProcess
from relalgebra.engine.statespace.last_spares import LastSpares, only_last_spares
from relalgebra.errors import LimitError

MAX_STATES = 1_000_000
MAX_GENERAL_STATES = 20_000
_SMALL_CHAIN = 5_000
_MAX_EVENTS = 2_000
_FEW_EVENTS = 6
_MAX_CONDENSED = 120  # events
_SMALL_PROCESS = 500
_MAX_SPARE_STATES = 2_048  # ways in which a gate's waiting spares can have failed

Piece = Part | Process | Diagram | Standby


def can_truncate(module: GeneralModule) -> bool:
    """Whether a part of a dynamic module's states gives bounds: it must be one Markov chain."""
    parts = walk(module, below=lambda part: part.inputs)
    negated = any(isinstance(part, GeneralModule) and part.negated for part in parts)
    return module.event_count < inf and not negated


def _told_apart(graph: g.Graph, outputs: Sequence[int]) -> list[int]:
    """The outputs, each at the end of a row of aliases of another length."""
    result = list(outputs)
    for index in range(len(result) if len(result) > 1 else 0):
        for _ in range(index + 1):
            result[index] = graph.fresh(g.MIN, (result[index],))
    return result


class OverLimit(Exception):
    """A search passed the number of states that `Solver.limited` allows."""


class Solver:
    """Solves general modules when they are first needed. `describe` names one for an error."""

    def __init__(self, describe: Callable[[Part], str], has_negation: bool = False) -> None:
        self.describe = describe
        self.has_negation = has_negation
        self.processes: dict[Cluster, ClusterProcess] = {}
        self.chains: Chains = {}
        self.max_states = MAX_STATES
        self.automata: dict[tuple[Circuit, tuple[Traits, ...]], Automaton] = {}
        self.lumped: dict[tuple[Any, ...], Lumped] = {}
        self.wholly_dynamic: set[Circuit] = set()
        self.orders: dict[tuple[Piece, bool], list[Piece]] = {}
        self.shortcuts: dict[GeneralModule, Standby | LastSpares | None] = {}
        self.steps: dict[Part, Standby | None] = {}

    @contextmanager
    def limited(self, max_states: int) -> Iterator[None]:
        """Make a larger search raise `OverLimit`, so that no other way is tried or kept for it."""
        before, self.max_states = self.max_states, max_states
        try:
            yield
        finally:
            self.max_states = before

    def order(self, root: Piece, *, numeric: bool = False) -> list[Piece]:
        """The pieces whose values at a time give the root's at that time, inputs first."""

        def needs(piece: Piece) -> Sequence[Piece]:
            if isinstance(piece, GeneralModule):
                return [self.numeric_solution(piece) if numeric else self.solution(piece)]
            return () if isinstance(piece, GeneralProcess | Standby) else piece.inputs

        if (root, numeric) not in self.orders:
            self.orders[root, numeric] = walk(root, below=needs)
        return self.orders[root, numeric]

    def solution(self, module: GeneralModule) -> Process | Diagram:
        """What both a formula and numbers can be read from."""
        if module.solution is None:
            try:
                module.solution = self._solved(module)
            except (TooManyStates, TooManyNodes) as error:
                raise self._too_large(module, error) from None
        return module.solution

    def process(self, cluster: Cluster) -> ClusterProcess:
        """The solution of a cluster, shared by equal ones."""
        if cluster not in self.processes:
            self.processes[cluster] = ClusterProcess(cluster, self.chains)
        return self.processes[cluster]

    def numeric_solution(self, module: GeneralModule) -> Process | Diagram | Standby:
        """The solution, or a way to numbers in which the spares' ages are no part of a state."""
        if module.waits and not module.restored and module not in self.shortcuts:
            self.shortcuts[module] = self._convolution(module) or self._last_spares(module)
        return self.shortcuts.get(module) or self.solution(module)

    def standby_chain(self, last: Standby) -> list[Standby]:
        """The steps that end in this one, the first first."""
        steps = [last]
        while earlier := self._step(steps[-1].primary):
            steps.append(earlier)
        return steps[::-1]

    def _step(self, part: Part) -> Standby | None:
        if part not in self.steps:
            self.steps[part] = as_standby(part)
        return self.steps[part]

    def _convolution(self, module: GeneralModule) -> Standby | None:
        """The module as a standby chain, in place of nested integrals or too many states."""
        if module.event_count <= _FEW_EVENTS or not (last := self._step(module)):
            return None
        steps = self.standby_chain(last)
        if module.event_count > _MAX_EVENTS:
            return last if len(steps) > 1 or not isinstance(last.spare, Leaf) else None
        # Like spares in a row lump to the number of them that are alive.
        warm = [step.spare for step in steps if step.dormancy != 0]
        runs = [(spare.event_count, len(list(run))) for spare, run in groupby(warm)]
        states = prod(comb(int(phases) + count, count) for phases, count in runs)
        states *= 2 ** sum(step.dormant is not None for step in steps)
        uncondensed = module.event_count > _MAX_CONDENSED and 2 ** len(warm) > _MAX_SPARE_STATES
        return last if len(steps) > 1 and (states > _MAX_SPARE_STATES or uncondensed) else None

    def _last_spares(self, module: GeneralModule) -> LastSpares | None:
        circuit = module.circuit
        if module.event_count < inf or len(circuit.events) < 3 or not only_last_spares(circuit):
            return None
        top, spares = circuit.outputs[0], sum(bool(circuit.inputs[n]) for n in circuit.events)
        # A diagram over clusters is the cheaper while their integrals nest but little.
        if spares < 3 and dynamic_clusters(circuit.graph(), top, set()) != [[top]]:
            return None
        try:
            return LastSpares(circuit, module.inputs, partial(self._explore, MAX_GENERAL_STATES))
        except TooManyStates:
            return None

    def _too_large(self, module: GeneralModule, error: Exception) -> LimitError:
        bounded = can_truncate(module) or not (module.waits or module.compares)
        if isinstance(error, TooManyNodes):
            budget = f"a decision diagram of {MAX_NODES:,} nodes over {MAX_VARIABLES:,} inputs"
        elif module.event_count < inf:
            budget = f"{MAX_STATES:,} states, and {MAX_ATOMS} events that may have failed at time 0"
        else:
            budget = (
                f"{MAX_GENERAL_STATES:,} states, or {MAX_STATES:,} if all laws are Exponential, "
                "Erlang or Fixed"
            )
        bounds = (
            "get certain bounds with model.numeric().bounds(t) or `relalgebra analyze --bounds`"
        )
        return LimitError(
            f"{self.describe(module)} is too large to solve exactly: the budget is {budget}; "
            + (f"{bounds}, or {SIMULATE}" if bounded else SIMULATE)
        )

    def small_chain(self, circuit: Circuit, inputs: Sequence[Part]) -> Chain | None:
        """The circuit as a Markov chain, if that is quick to find and to solve."""
        try:
            return self._chain(circuit, inputs, _SMALL_CHAIN)
        except TooManyStates:
            return None

    def _solved(self, module: GeneralModule) -> Process | Diagram:
        circuit = module.circuit
        if circuit in self.wholly_dynamic:
            return self._process(circuit, module.inputs)
        graph, top = circuit.graph(), circuit.outputs[0]
        kinds = {node: circuit.labels[node] for node in circuit.events}
        cheap = {node for node, kind in kinds.items() if module.inputs[kind].event_count == 1}
        restored = self._restored_sources(module, graph)
        clusters = dynamic_clusters(graph, top, cheap)
        if clusters == [[top]]:
            self.wholly_dynamic.add(circuit)
            return self._process(circuit, module.inputs)
        sources: dict[int, Source] = {node: module.inputs[kind] for node, kind in kinds.items()}
        sources |= restored
        # An outage's frequency follows each output by itself, which exchangeable ones do not allow.
        apart = bool(restored) or (module.negated and self.has_negation)
        solved: dict[tuple[Circuit, tuple[Part, ...]], Process] = {}
        for outputs in clusters:
            piece, events = cut_out(graph, _told_apart(graph, outputs) if apart else outputs, kinds)
            key = (piece, tuple(dict.fromkeys(module.inputs[kinds[node]] for node in events)))
            try:
                solved[key] = solved.get(key) or self._process(*key)
            except TooManyStates:
                if module.negated or module.restored or len(kinds) > 2 * len(events):
                    raise
                # Seen from the top, most combinations of outputs may be one failed state.
                return self._process(circuit, module.inputs)
            sources.update(dict.fromkeys(outputs, (solved[key], outputs)))
        return build(graph, top, sources)

    def _restored_sources(self, module: GeneralModule, graph: g.Graph) -> dict[int, Source]:
        """Make each OUTPUT node of the module's graph a leaf, and say which cluster's it is."""
        by_event: dict[int, dict[int, int]] = {}
        for node in (node for node, op in enumerate(graph.ops) if op == g.OUTPUT):
            by_event.setdefault(graph.inputs[node][0], {})[graph.labels[node]] = node
            graph.inputs[node] = ()
        sources: dict[int, Source] = {}
        for event, used in by_event.items():
            part = module.inputs[graph.labels[event]]
            assert isinstance(part, RestoredCluster)
            indices = range(len(part.cluster.outputs))
            outputs = [used.get(index) or graph.fresh(g.OUTPUT) for index in indices]
            process = ClusterProcess(part.cluster, self.chains)
            sources |= dict.fromkeys(outputs, (process, outputs))
        return sources

    def _process(self, circuit: Circuit, inputs: Sequence[Part]) -> Process:
        """A Markov chain where that is small or the only way, and else a general process."""
        events = circuit.events
        event_count = sum(inputs[circuit.labels[node]].event_count for node in events)
        if event_count == len(events):
            return self._chain(circuit, inputs, MAX_STATES)
        if event_count <= _MAX_EVENTS:
            with suppress(TooManyStates):
                return self._chain(circuit, inputs, _SMALL_CHAIN)
            several_wait = sum(bool(circuit.inputs[node]) for node in events) > 1
            if self._condense_below(inputs) or several_wait:
                with suppress(TooManyStates):
                    budget = MAX_STATES if several_wait else _SMALL_CHAIN
                    return self._chain(circuit, inputs, budget)
        if any(isinstance(part, GeneralModule) and part.compares for part in inputs):
            with suppress(TooManyStates):  # one pass of integrals is cheaper than nested ones
                return GeneralProcess(
                    *with_order_gates(circuit, inputs), partial(self._explore, _SMALL_PROCESS)
                )
        return GeneralProcess(circuit, inputs, partial(self._explore, MAX_GENERAL_STATES))

    def _condense_below(self, inputs: Sequence[Part]) -> bool:
        """Lump the spare gates below one by one: n warm spares have 2^n states, but n futures."""
        gained = False
        for part in walk(*inputs, below=lambda part: part.inputs):
            if not isinstance(part, GeneralModule) or not part.waits or part.atom or part.solution:
                continue
            if not _FEW_EVENTS < part.event_count <= _MAX_CONDENSED:
                continue
            try:
                chain = self._chain(part.circuit, part.inputs, _SMALL_CHAIN)
            except TooManyStates:
                break
            part.solution, phases = chain, phases_of(chain)
            if len(phases) > 1 and sum(map(len, phases)) <= 4 * part.event_count:
                part.phases, gained = phases, True
        return gained

    def _chain(self, circuit: Circuit, inputs: Sequence[Part], budget: int) -> Chain:
        return chain_of_lifetimes(circuit, inputs, partial(self._lump, budget))

    def _lump(
        self,
        budget: int,
        circuit: Circuit,
        traits: tuple[Traits, ...],
        rate_numbers: tuple[tuple[int, ...], ...],
    ) -> Lumped:
        key = circuit, traits, rate_numbers
        if key not in self.lumped:
            self.lumped[key] = lumped_automaton(
                self._explore(budget, circuit, traits), rate_numbers
            )
        return self.lumped[key]

    def _explore(self, budget: int, circuit: Circuit, traits: tuple[Traits, ...]) -> Automaton:
        if (circuit, traits) not in self.automata:
            limit = min(budget, self.max_states)
            try:
                self.automata[circuit, traits] = explore(circuit, traits, limit)
            except TooManyStates:
                if limit < budget:
                    raise OverLimit from None
                raise
        return self.automata[circuit, traits]
