"""A simulation's independent subsystems, and the static gates above them.

A step of a run looks at every event, and a run takes steps in proportion to its events. So a large
model is taken apart: only what a dynamic gate, a dependency, a restriction, a load, a crew, a
Markov chain or a random test ties together is stepped together. Periodic tests tie nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx
import sympy as sp

from relalgebra.algebra.operators import Kind
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import NEVER
from relalgebra.algebra.terms import Term, inputs_of, walk
from relalgebra.engine.simulation.trial import Trial

_STATIC = {Kind.MIN, Kind.MAX, Kind.FDEP, Kind.VOTE, Kind.KOFN, Kind.NOT, Kind.XOR}


class Subsystem(NamedTuple):
    trial: Trial
    outputs: list[sp.Expr]  # its terms that the static gates read


class Partition:
    """`gates` has the static gates, inputs first."""

    def __init__(self, trial: Trial) -> None:
        self.trial, structure = trial, trial.tree.structure
        forced = {term for term, _ in trial.tree.holds}

        def is_static(term: sp.Expr) -> bool:
            return isinstance(term, Term) and term.kind in _STATIC and term not in forced

        above = walk(structure.top, below=lambda term: term.inputs if is_static(term) else ())
        self.gates = [term for term in above if is_static(term)]
        outputs = [term for term in above if not is_static(term)]
        leader = nx.utils.UnionFind()
        for terms in _ties(trial, outputs):
            leader.union(*terms)

        def by_subsystem(items: Sequence[Any], terms: Sequence[sp.Expr]) -> dict[Any, list[Any]]:
            groups: dict[Any, list[Any]] = {}
            for item, term in zip(items, terms, strict=True):
                groups.setdefault(leader[term], []).append(item)
            return groups

        rows = by_subsystem(range(len(trial.events)), trial.events)
        dependencies, restrictions = (
            by_subsystem(items, [item.inputs[0] for item in items])
            for items in (structure.dependencies, structure.restrictions)
        )
        self.subsystems = []
        for key, own in by_subsystem(outputs, outputs).items():
            ties = tuple(dependencies.get(key, ())), tuple(restrictions.get(key, ()))
            part = trial.part(Structure(NEVER, *ties), rows.get(key, []), own)
            self.subsystems.append(Subsystem(part, own))


def _ties(trial: Trial, outputs: list[sp.Expr]) -> Iterator[Sequence[sp.Expr]]:
    """Sets of terms that must be stepped together."""
    structure = trial.tree.structure
    for term in walk(*outputs, *structure.roots[1:]):
        yield [term, *inputs_of(term)]
    for item in (*structure.dependencies, *structure.restrictions, *trial.loads):
        yield item.inputs
    for _, rows in trial.crews:
        yield [trial.events[row] for row in rows]
    for first, others in trial.followers.items():
        yield [trial.events[row] for row in (first, *others)]
    on_one_clock: dict[int, list[sp.Expr]] = {}
    for event, watches in zip(trial.events, trial.watches, strict=True):
        for watch in (watch for watch in watches if watch.test.phases is not None):
            on_one_clock.setdefault(watch.number, []).append(event)
    yield from on_one_clock.values()
