"""The probability of each cut set: that all its events are down.

Idea: for independent events that is a product. Events that depend on one another, as under a crew,
a shared load or a spare gate, are taken together: the family is split by which of them a set has,
and each such choice becomes one event with its exact probability.

Cost: a solution of the events' cluster for each choice; the sets are never listed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from math import prod

import numpy as np

from relalgebra._utils.progress import Progress
from relalgebra._utils.traversal import depth_first
from relalgebra.algebra.operators import Kind
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.cutsets.families import EMPTY, EVENT, NOTHING, UNION, Families
from relalgebra.engine.cutsets.ranking import Factor, WeightedFamily
from relalgebra.engine.modular.parts import Part
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.watched import Watched
from relalgebra.errors import LimitError
from relalgebra.maintenance import ProofTest

MAX_CHOICES = 300  # of events that depend on one another

Split = dict[frozenset[str], int]  # for each choice of dependent events, the family of the rest


class Weighing:
    """At one time, for one set of parameters."""

    def __init__(self, system: System, bind: Binding, time: float) -> None:
        self.system, self.bind = system, bind
        self.evaluator = Evaluator(system.solver, bind)
        self.times = np.array([time])
        self._of_cluster = cache(self._down)
        self.watched = Watched(system) if _may_couple(system) else None
        self.group_of = self.watched.dependent_groups() if self.watched else {}

    def alone(self, name: str) -> float:
        """That an event is down, if it were in service from the start and on its own."""
        event = without_mode(name)[0]
        self.system.require_laws([event])
        return self._of_cluster(Cluster.alone(event, self.system.components[event]))

    def _down(self, cluster: Cluster) -> float:
        (event,) = cluster.components
        assert event.law is not None
        if not event.is_restored:
            return float(event.law._curves(self.times, self.bind)[0][0])
        return float(self.evaluator.restored.curves(cluster, self.times, False)[0][0])

    def is_impossible(self, name: str) -> bool:
        is_plain = name not in self.group_of and self.system.law_of(name) is not None
        return is_plain and not np.any(self.alone(name))

    def exactly(self, families: Families, root: int) -> WeightedFamily:
        """Raises `LimitError` where there are too many choices, or one cannot be solved."""
        if not self.group_of:
            return self.family(families, root, self._of_factor)
        weighed, total = Families(ordered=False), NOTHING
        for choice, rest in self._split(families, root, weighed).items():
            groups: dict[int, list[str]] = {}
            for name in sorted(choice):
                groups.setdefault(self.group_of[without_mode(name)[0]], []).append(name)
            for names in groups.values():
                rest = weighed.join(rest, weighed.event(tuple(names)))  # type: ignore[arg-type]
            total = weighed.union(total, rest)
        with Progress("weighing cut sets") as self.progress:
            return self.family(weighed, total, self._of_factor)

    def family(
        self, families: Families, root: int, value_of: Callable[[Factor], float]
    ) -> WeightedFamily:
        return WeightedFamily(families, root, value_of)

    def _split(self, families: Families, root: int, weighed: Families) -> Split:
        rows = families.rows
        splits: dict[int, Split] = {NOTHING: {}, EMPTY: {frozenset(): EMPTY}}

        def parts(row: int) -> Iterable[int]:
            return () if row in splits or rows[row][0] == EVENT else rows[row][1:]

        for row in (row for row in depth_first([root], parts) if row not in splits):
            op, a, b = rows[row]
            if op == EVENT and without_mode(a)[0] in self.group_of:
                ways = [(frozenset([a]), EMPTY)]
            elif op == EVENT:
                ways = [(frozenset(), weighed.event(a))]
            elif op == UNION:
                ways = [*splits[a].items(), *splits[b].items()]
            else:
                ways = _joined(splits[a], splits[b], weighed)
            split = splits[row] = {}
            for choice, rest in ways:
                split[choice] = weighed.union(split.get(choice, NOTHING), rest)
            _require_few(len(split))
        return splits[root]

    def _of_factor(self, factor: Factor) -> float:
        if isinstance(factor, str):
            return self.alone(factor)
        assert self.watched is not None
        self.progress.show(", ".join(factor))
        events = [without_mode(name)[0] for name in factor]
        if not any(map(self.watched.is_guarded, events)):
            return self._together(events)
        return self._of_part(self.watched.modules_where(dict.fromkeys(events, True)).root)

    def _together(self, events: list[str]) -> float:
        return prod(map(self.alone, events))

    def _of_part(self, part: Part) -> float:
        return float(self.evaluator.curves(part, self.times, False)[0][0])


def _joined(one: Split, other: Split, weighed: Families) -> list[tuple[frozenset[str], int]]:
    _require_few(len(one) * len(other))
    return [(x | y, weighed.join(a, b)) for x, a in one.items() for y, b in other.items()]


def _require_few(choices: int) -> None:
    if choices > MAX_CHOICES:
        raise LimitError(
            f"the cut sets hold more than {MAX_CHOICES} choices of events that depend on one "
            "another, each of which needs a solution of its own; ask for the cut sets without a "
            "time, or for importance"
        )


def _may_couple(system: System) -> bool:
    is_periodic = (isinstance(x, ProofTest) and x.phases is None for x in system.maintenance)
    has_spares = system.has(Kind.SPARE, Kind.WSP, Kind.STRICT_WSP)
    ties = system.structure.restrictions or system.loads or system.drivers
    return bool(has_spares or ties or not all(is_periodic))
