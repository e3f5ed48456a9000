"""How the top's probability depends on each event, from the top module down in one pass.

Idea: the effect of an event on the top is its effect on its module, passed on through the effect
of that module on the one above. Under static gates one sweep over a vote or a diagram gives the
effects of all inputs. Under dynamic gates an effect is a pair of conditional probabilities, from
the joint probabilities of the module and the event; and so it is within a cluster.

Cost: one automaton that follows all of a module's events at once, where that is small; else up to
three more solutions of the module for each event.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import product
from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.bdd.diagram import Diagram
from relalgebra.engine.measures.importance.clusters import ITSELF, in_cluster
from relalgebra.engine.measures.importance.sweeps import (
    DiagramEffects,
    Effect,
    Row,
    in_diagram,
    in_vote,
)
from relalgebra.engine.measures.outage_numbers import require_limit
from relalgebra.engine.modular.circuit import cut_out
from relalgebra.engine.modular.parts import Gate, GeneralModule, Leaf, Part
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.placing import Solved
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.watched import Watched

_FAILED, _WORKING = range(2)
_MAX_JOINT_EVENTS = 500
_NEARLY_CERTAIN = 1e-3  # a reliability below which differences of unreliabilities lose digits


def effects(system: System, bind: Binding, time: float) -> tuple[float, dict[str, Row]]:
    """The probability that the top is down, and for each event its own and its effect on that."""
    watched = Watched(system)
    system.require_laws(watched.names)
    analysis = _Analysis(watched, bind, time)
    with Progress("importance") as analysis.progress:
        found = analysis.in_tree()
        analysis.add_others(found)
        analysis.add_coupled(found)
    total = analysis.probabilities(analysis.modules.root)[0]
    return total, {name: found[name] for name in watched.names}


class _Analysis:
    progress: Progress

    def __init__(self, watched: Watched, bind: Binding, time: float) -> None:
        self.watched, self.system = watched, watched.system
        self.modules = watched.modules(watched.graph, watched.top, keep_events=True)
        if time == inf:
            require_limit(self.modules.root)
        self.evaluator, self.times = Evaluator(self.system.solver, bind), np.array([time])
        self.values = self.evaluator.values(self.modules.root, self.times, False)
        self.of_diagrams: dict[Part, DiagramEffects] = {}

    def probabilities(self, part: Part) -> tuple[float, float]:
        """That the part has failed, and that it works."""
        if part not in self.values:
            if self.times[0] == inf:
                require_limit(part)
            self.values.update(self.evaluator.values(part, self.times, False))
        failed, working, _ = self.values[part]
        return float(failed[0]), float(working[0])

    def in_tree(self) -> dict[Hashable, Row]:
        """The row of each event that the top's failure time is a function of."""
        modules, graph = self.modules, self.modules.graph
        found: dict[Hashable, Row] = {}
        pending = [(modules.top, Effect(0.0, 1.0, 1.0))] * (modules.top > g.NEVER)
        while pending:
            node, outer = pending.pop()
            part, members = modules.parts[node], modules.members.get(node, ())
            # This also solves a part that the top turned out not to need.
            probability = self.probabilities(part)[0]
            if not members:
                found |= self._of_leaf(graph.labels[node], probability, outer)
                continue
            if isinstance(part, Gate):
                curves = [self.values[modules.parts[member]] for member in members]
                local = dict(zip(members, in_vote(part.k, curves), strict=True))
            else:
                assert isinstance(part, GeneralModule)
                local = self._in_module(part, members)
            pending += [(member, effect.through(outer)) for member, effect in local.items()]
            others = [member for member in members if member not in local]
            for name, (own, effect) in self._of_others(node, others).items():
                found[name] = own, effect.through(outer)
        return found

    def _of_leaf(self, label: Hashable, probability: float, outer: Effect) -> dict[Hashable, Row]:
        if not isinstance(label, Solved):
            return {label: (probability, outer)}
        if label.name is not None:
            return {label.name: (probability, outer)}
        rows = in_cluster(self.watched, label, ITSELF, self.evaluator, self.times)
        return {name: (own, effect.through(outer)) for name, (own, effect) in rows.items()}

    def _of_others(self, module: int, members: list[int]) -> dict[Hashable, Row]:
        """The effects on a module of what lies in its clusters, or under its dynamic gates."""
        graph, rows, events = self.modules.graph, dict[Hashable, Row](), []
        for node in sorted(g.below(graph.inputs, members)):
            label = graph.labels[node]
            if isinstance(label, Solved):
                given = self._given_outputs(self.modules.parts[module], label)
                rows.update(in_cluster(self.watched, label, given, self.evaluator, self.times))
            elif graph.ops[node] == g.EVENT:
                events.append(node)
        dynamic = self._under_dynamic_gates(module, events)
        return rows | {graph.labels[event]: row for event, row in dynamic.items()}

    def _given_outputs(self, module: Part, solved: Solved) -> dict[tuple[bool, ...], Decimal]:
        """The probability that a module is down, for each pattern of one cluster's outputs."""
        for process, given in self.of_diagrams[module].clusters.items():
            if process.cluster is solved.part.cluster:
                return dict(zip(map(tuple, process.outcomes.patterns), given, strict=True))
        total = Decimal(self.probabilities(module)[0])  # the diagram does not need the cluster
        return defaultdict(lambda: total)

    def add_coupled(self, found: dict[Hashable, Row]) -> None:
        """Add the events that only depend on something restored; they may still tell of the top."""
        for name in (name for name in self.watched.coupled if name not in found):
            joint = np.empty((2, 2))
            for top, state in product((_FAILED, _WORKING), repeat=2):
                both = self.watched.modules_where({name: state == _FAILED}, top == _FAILED)
                joint[top, state] = self.probabilities(both.root)[0]
            own = float(joint[:, _FAILED].sum())
            for state in np.flatnonzero(joint.sum(axis=0) == 0).tolist():  # nothing to impose
                joint[:, state] = self.probabilities(self.modules.root)
            found[name] = own, _conditional(joint)

    def add_others(self, found: dict[Hashable, Row]) -> None:
        """Add the events that cannot affect the top; through their guards they may tell of it.

        A Fixed event that a restriction holds back is taken again: so far only its draw was.
        """
        graph, top = self.watched.graph, self.watched.top
        total = self.probabilities(self.modules.root)
        causes = g.below(graph.inputs, [top]) - {g.ALWAYS, g.NEVER}
        for label, event in self.watched.events.items():
            guards, law = graph.inputs[event], self.system.law_of(label)
            if label in found and not (guards[1:] and law is not None and law._timeless):
                continue
            own = self._solved(graph, event, reduce=True)
            effect = found[label][1] if label in found else Effect(total[0], total[0], 0.0)
            if all(own) and not causes.isdisjoint(g.below(graph.inputs, guards)):
                effect = _conditional(self._joint(graph, top, event, total, own, reduce=True))
            found[label] = own[0], effect

    def _in_module(self, module: GeneralModule, members: Sequence[int]) -> dict[int, Effect]:
        """The effects of the members that lie under static gates only."""
        diagram = self.system.solver.numeric_solution(module)
        if not isinstance(diagram, Diagram):
            return {}
        if module not in self.of_diagrams:
            level_curves = self.evaluator.level_curves(diagram, self.values)
            self.of_diagrams[module] = in_diagram(diagram, level_curves)
        known, total = self.of_diagrams[module].events, self.probabilities(module)[0]
        return {
            member: known.get(event, Effect(total, total, 0.0))
            for member, event in zip(members, module.circuit.events, strict=True)
            if event in diagram.static_events
        }

    def _under_dynamic_gates(self, module: int, events: list[int]) -> dict[int, Row]:
        """The effects on a module, given that each event has, or has not, failed by the time."""
        if not events:
            return {}
        graph, total = self.modules.graph, self.probabilities(self.modules.parts[module])
        joints = self._all_joints(module, events)
        rows: dict[int, Row] = {}
        # An And has not failed before each of its inputs has, and a spare gate is an And.
        conjuncts = [
            edges if op == g.MAX else () for op, edges in zip(graph.ops, graph.inputs, strict=True)
        ]
        necessary = g.below(conjuncts, [module])
        for event in events:
            self.progress.show(f"{len(rows):,} of {len(events):,} under dynamic gates")
            if event in joints:
                joint = joints[event]
                own = tuple(joint.sum(axis=0).tolist())
            elif event in necessary:
                own = self._solved(graph, event)
                between = own[0] - total[0] if own[0] < total[1] else total[1] - own[1]
                joint = np.array([[total[0], 0.0], [max(between, 0.0), own[1]]])
            else:
                own = self._solved(graph, event)
                joint = self._joint(graph, module, event, total, own)
            for state in (_FAILED, _WORKING):
                if not own[state]:
                    joint[:, state] = self._imposed(module, event, state)
            rows[event] = own[0], _conditional(joint)
        return rows

    def _all_joints(self, module: int, events: list[int]) -> dict[int, Array]:
        """The joint probabilities of every event from one Markov chain, if a small one does."""
        part, graph = self.modules.parts[module], self.modules.graph.copy()
        if part.event_count > _MAX_JOINT_EVENTS:
            return {}
        inside = [node for node in g.below(graph.inputs, [module]) if graph.ops[node] == g.EVENT]
        leaves = {node: self._leaves[node] for node in inside}
        kinds = {node: self.system.catalogue.serial[leaf] for node, leaf in leaves.items()}
        # The module's output gets a node of its own, so that it is exchangeable with no event.
        circuit, members = cut_out(graph, [graph.fresh(g.MIN, (module,)), *events], kinds)
        inputs = list(dict.fromkeys(leaves[node] for node in members))
        chain = None if g.NOT in circuit.ops else self.system.solver.small_chain(circuit, inputs)
        if chain is None:
            return {}
        weights = self.evaluator.values(chain, self.times, False)[chain].probabilities[:, 0]
        failed, exchangeable = np.array(chain.outcomes.patterns, float), chain.outcomes.exchangeable
        if exchangeable:
            failed[:, exchangeable] = failed[:, exchangeable].mean(axis=1, keepdims=True)
        states = np.array([failed, 1 - failed])
        joints = np.einsum("o,mo,soe->ems", weights, states[..., 0], states[..., 1:])
        return dict(zip(events, joints, strict=True))

    @cached_property
    def _leaves(self) -> dict[int, Part]:
        """The part of each event on its own, without its guards."""
        leaves = {node: p for node, p in self.modules.parts.items() if isinstance(p, Leaf)}
        for node, part in self.modules.parts.items():
            if isinstance(part, GeneralModule):
                inputs = (part.inputs[part.circuit.labels[n]] for n in part.circuit.events)
                pairs = zip(self.modules.members[node], inputs, strict=True)
                leaves |= {member: p for member, p in pairs if isinstance(p, Leaf)}
        return dict(leaves)

    def _joint(
        self,
        graph: g.Graph,
        top: int,
        event: int,
        total: Sequence[float],
        own: Sequence[float],
        *,
        reduce: bool = False,
    ) -> Array:
        """The joint probabilities, solved for the rarer state of `top`, which keeps more digits."""
        joint, rare = np.zeros((2, 2)), int(total[_WORKING] < _NEARLY_CERTAIN)
        for state in (state for state in (_FAILED, _WORKING) if own[state]):
            both = graph.copy()
            sides = [(top, rare), (event, state)]
            node = both.max([both.negation(node) if works else node for node, works in sides])
            joint[rare, state] = self._solved(both, node, reduce=reduce)[0]
        joint[1 - rare] = np.maximum(own - joint[rare], 0.0)
        return joint

    def _imposed(self, module: int, event: int, state: int) -> tuple[float, float]:
        """A condition that cannot hold is imposed instead: failed at 0, or never."""
        graph = self.modules.graph.copy()
        graph.ops[event], graph.inputs[event] = g.MIN, (g.NEVER if state else g.ALWAYS,)
        graph.turns = {n: graph.labels[n] for n, op in enumerate(graph.ops) if op == g.HOLD}
        return self._solved(graph, module, reduce=True)

    def _solved(self, graph: g.Graph, top: int, *, reduce: bool = False) -> tuple[float, float]:
        if reduce:
            return self.probabilities(self.watched.modules(graph, top).root)
        return self.probabilities(self.system.decomposed(graph.copy(), top, {}).root)


def _conditional(joint: Array) -> Effect:
    """From the joint probabilities of something (rows) and an event (columns), failed first."""
    (if_failed, if_working), (spared, safe) = (joint / joint.sum(axis=0)).tolist()
    rare = if_failed + if_working < spared + safe
    return Effect(if_working, if_failed, if_failed - if_working if rare else safe - spared)
