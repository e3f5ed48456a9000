"""The plan of a model: its independent modules, equal ones represented once.

A part stands for a distribution, not for particular components: a part that appears twice among
some inputs means two independent modules that are alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any

import sympy as sp

from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.components import Schedule
from relalgebra.engine.modular.circuit import Circuit
from relalgebra.laws import Law

# For each phase of a lifetime, the rate to each later one. It starts in the last and fails in 0.
Phases = list[dict[int, sp.Expr]]


class Part:
    inputs: tuple[Part, ...] = ()
    timeless = False  # has failed at 0, or never does
    atom = False  # may have failed at 0
    restored = False  # something in it comes up again, so that no lifetimes tell its state
    memoryless = False  # fails at a constant `rate`
    event_count: float = inf  # how many events it has as a Markov chain; inf if it is none
    rate: sp.Expr
    load: tuple[sp.Expr, ...] = ()  # an event's accelerations after 1, 2, ... of its group failed
    dormancy: sp.Expr | None = None  # how an event ages while it waits, if the model says so

    @property
    def accelerations(self) -> tuple[sp.Expr, ...]:
        """How fast it ages as a guarded event, by its status in an automaton."""
        waiting = sp.S.One if self.load or self.dormancy is None else self.dormancy
        return (sp.S.Zero, sp.S.Zero, waiting, sp.S.One, *self.load)

    def _inherit(self, inputs: Sequence[Part], event_count: float, *, static: bool = True) -> None:
        self.inputs = tuple(inputs)
        self.restored = any(part.restored for part in inputs)
        self.timeless = all(part.timeless for part in inputs)
        self.atom = not static or any(part.atom for part in inputs)
        self.event_count = 1 if self.timeless or self.memoryless else event_count


class Leaf(Part):
    """An event with a law."""

    def __init__(self, law: Law, load: tuple[sp.Expr, ...] = ()) -> None:
        self.law, self.load, self.dormancy = law, load, law.dormancy
        self.timeless = self.atom = law._timeless
        stages = law._stages
        if self.timeless:
            self.event_count = 1
        elif stages and stages.at_once == 0 and stages.phases.is_Integer:
            self.event_count = stages.phases.p
            self.memoryless = stages.phases == 1
            self.rate = stages.rate


class RestoredCluster(Part):
    """A cluster as a part, be it one event that is repaired or tested by itself.

    One with several outputs stands below an OUTPUT node for each. An absorbing one is down from its
    first outage on. Equal clusters share a part, unless `instance` tells them apart.
    """

    restored = atom = True

    def __init__(self, cluster: Cluster, *instance: str) -> None:
        self.cluster = cluster


class Generic(Part):
    """An event with no law; within `depth` levels of copies, one for each value of the indices.

    A spare may have a `pair` of names for its two modes, and the name of the event that wakes it.
    """

    def __init__(
        self,
        name: str,
        depth: int,
        pair: tuple[str, str] | None,
        waker: str,
        load: tuple[sp.Expr, ...] = (),
        dormancy: sp.Expr | None = None,
    ) -> None:
        self.name, self.depth, self.pair, self.waker = name, depth, pair, waker
        self.load, self.dormancy = load, dormancy


class Gate(Part):
    """Fails when `k` of its inputs have, where input i stands `counts[i]` times."""

    def __init__(self, k: int, inputs: Sequence[Part], counts: Sequence[int]) -> None:
        self.k, self.counts, self.size = k, counts, sum(counts)
        self.memoryless = k == 1 and all(part.memoryless for part in inputs)
        self._inherit(inputs, sum(p.event_count * c for p, c in zip(inputs, counts, strict=True)))

    @cached_property
    def rate(self) -> sp.Expr:  # type: ignore[override]
        rates = [part.rate * count for part, count in zip(self.inputs, self.counts, strict=True)]
        return sum(rates[1:], rates[0]) if all(r.is_Rational for r in rates) else sp.Add(*rates)


class Replicas(Part):
    """Fails when `k` of `n` copies of its one input have. Both may be symbolic."""

    def __init__(self, k: sp.Expr, n: sp.Expr, body: Part, depth: int) -> None:
        self.k, self.n, self.depth = k, n, depth
        self.memoryless = k == 1 and body.memoryless
        self._inherit([body], n.p * body.event_count if n.is_Integer and k.is_Integer else inf)
        self.atom |= not k.is_positive  # none of no copies have failed at 0

    @cached_property
    def rate(self) -> sp.Expr:  # type: ignore[override]
        return self.n * self.inputs[0].rate


class GeneralModule(Part):
    """Any other module: a circuit whose events of kind i are independent copies of input i."""

    def __init__(self, circuit: Circuit, inputs: Sequence[Part]) -> None:
        self.circuit = circuit
        self.solution: Any = None  # see solving.py
        self.phases: Phases | None = None  # a shorter way to write it into another chain
        self.negated = g.NOT in circuit.ops
        self.compares = not set(circuit.ops).isdisjoint(g.COMPARISONS)
        events = circuit.events
        self.waits = any(circuit.inputs[node] for node in events)
        event_count = sum(inputs[circuit.labels[node]].event_count for node in events)
        self._inherit(inputs, event_count, static=not self.negated and not _has_constants(circuit))


def clusters_below(root: Part) -> list[RestoredCluster]:
    """The parts in which something is restored, and which have no inputs."""
    parts = depth_first([root], lambda part: part.inputs if part.restored else ())
    return [part for part in parts if isinstance(part, RestoredCluster)]


def schedules_below(root: Part) -> list[Schedule]:
    """Those of the periodic tests that matter to a part."""
    found = (schedule for part in clusters_below(root) for schedule in part.cluster.schedules)
    return list(dict.fromkeys(found))


def _has_constants(circuit: Circuit) -> bool:
    """Whether a gate has an input that has failed at 0, and so may fail at 0 by itself."""
    return circuit.outputs[0] == g.ALWAYS or any(
        g.ALWAYS in (inputs[:1] if op == g.HOLD else inputs)
        for op, inputs in zip(circuit.ops, circuit.inputs, strict=True)
        if op != g.EVENT
    )
