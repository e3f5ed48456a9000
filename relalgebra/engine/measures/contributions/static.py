"""What each event adds to a measure of a static tree over independent events.

Idea: the top's probability F is linear in each event's q, with a slope B. One pass up the modules
gives F and one pass down every B, and then F0 = F - q·B and F1 = F0 + B. A mean over time is a
weighted sum of F over some times. The failure frequency is how fast F would grow if each q grew at
its event's frequency, so it is a weighted sum too: the difference across a tiny step, over that
step. All is done in decimals long enough for these differences.

Cost: the nodes of all modules, times the number of sampled times.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import Any, NamedTuple, cast

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import name_of
from relalgebra.algebra.terms import walk
from relalgebra.engine.bdd.diagram import Diagram, Level
from relalgebra.engine.measures.contributions.samples import Samples
from relalgebra.engine.modular.parts import Gate, GeneralModule
from relalgebra.engine.numeric.bdd_probability import LONG
from relalgebra.engine.plan.system import System
from relalgebra.engine.plan.watched import Watched
from relalgebra.laws import Fixed

_STEP = Decimal("1e-60")  # of the mean time between two failures of the fastest event
_CELLS = 500_000  # decimals that are held at once
_as_decimals: Callable[[Array], Array] = np.frompyfunc(Decimal, 1, 1)


class Columns(NamedTuple):
    """A measure is the sum, with `weights`, of a probability over the columns."""

    weights: Array
    down: Mapping[str, Array]
    before_step: Mapping[str, Array]


class Sums(NamedTuple):
    """For one event, the measure of B, of q·B, and of q·F0 with q before the step."""

    slope: Decimal
    loss: Decimal
    beside: Decimal


class StaticTree:
    def __init__(self, structure: Structure, samples: Samples) -> None:
        whole = written_out(structure)
        terms = walk(*whole.roots)
        self.names = [name_of(term) for term in terms if isinstance(term, sp.Symbol)]
        self.samples = samples
        # These laws only tell the diagrams which events are certain.
        laws = {None: Fixed(sp.S.Half), 0: Fixed(0), 1: Fixed(1)}
        system = System(whole, {x: laws[samples.certain_state(x)] for x in self.names}, terms)
        watched = Watched(system)
        self.modules = watched.modules(watched.graph, watched.top, keep_events=True)
        self.diagrams: dict[int, Any] = {
            node: system.solver.numeric_solution(part)
            for node, part in self.modules.parts.items()
            if isinstance(part, GeneralModule)
        }

    @property
    def is_solved(self) -> bool:
        """Whether votes and diagrams over events are all that it takes."""
        return all(
            isinstance(diagram, Diagram) and all(x.origin is not None for x in diagram.levels)
            for diagram in self.diagrams.values()
        )

    def measure(self, of_probability: bool = False) -> Decimal:
        """With `of_probability`, the mean probability also where the samples are of a frequency."""
        top, stepped = self.modules.top, self.samples.is_frequency and not of_probability
        with localcontext(LONG):
            sums = (x.weights @ self._up(x)[0][top] for x in self._columns(stepped))
            return cast(Decimal, sum(sums))

    def can_fail_without(self, names: Collection[str]) -> bool:
        down = {x: np.array([Decimal(0 if x in names else "0.5")]) for x in self.names}
        with localcontext(LONG):
            values, _ = self._up(Columns(np.array([Decimal(1)]), down, down))
        return bool(values[self.modules.top][0])

    def sums(self) -> dict[str, Sums]:
        found = {name: np.zeros(3, object) for name in self.names}
        with localcontext(LONG):
            for columns in self._columns(self.samples.is_frequency):
                values, inner = self._up(columns)
                top, slopes = values[self.modules.top], self._down(values, inner)
                for name, sums in found.items():
                    slope = slopes.get(name, values[g.NEVER])
                    loss = columns.down[name] * slope
                    beside = columns.before_step[name] * (top - loss)
                    sums += np.array([slope, loss, beside]) @ columns.weights
        return {name: Sums(*sums) for name, sums in found.items()}

    def _columns(self, stepped: bool) -> Iterator[Columns]:
        size = len(self.modules.graph.ops) + sum(x.size for x in self.diagrams.values())
        width, count = max(1, _CELLS // size), len(self.samples.weights)
        with Progress("importance") as progress:
            for start in range(0, count, width):
                progress.show(f"{start:,} of {count:,} times")
                yield self._block(slice(start, start + width), stepped)

    def _block(self, times: slice, stepped: bool) -> Columns:
        samples = self.samples
        weights, down = _as_decimals(samples.weights[times]), {}
        for name in self.names:
            q, p, _ = samples.curves(name)[:, times]
            down[name] = np.where(q <= p, _as_decimals(q), 1 - _as_decimals(p))
        if not stepped:
            return Columns(weights, down, down)
        step: Any = _STEP / Decimal(samples.highest_frequency or 1)
        after = {
            name: np.append(q, q + step * _as_decimals(samples.curves(name)[2, times]))
            for name, q in down.items()
        }
        before = {name: np.tile(q, 2) for name, q in down.items()}
        return Columns(np.append(-weights, weights) / step, after, before)

    def _up(self, columns: Columns) -> tuple[dict[int, Array], dict[int, Array]]:
        """The probability of each module, and of each node in its diagram if it has one."""
        modules, zero = self.modules, 0 * columns.weights
        values, inner = {g.NEVER: zero, g.ALWAYS: zero + 1}, {}
        for node, part in modules.parts.items():
            members = modules.members.get(node, ())
            if node in self.diagrams:
                diagram = self.diagrams[node]
                table = inner[node] = np.zeros((diagram.size, len(zero)), object)
                table[1] = values[g.ALWAYS]
                for level, member in self._levels(node):
                    low, high = table[level.children.T]
                    table[level.nodes] = low + values[member] * (high - low)
                values[node] = table[diagram.root] + zero
            elif isinstance(part, Gate):
                values[node] = _vote(part.k, [values[member] for member in members])
            elif node not in values:
                values[node] = columns.down[modules.graph.labels[node]]
        return values, inner

    def _down(self, values: dict[int, Array], inner: dict[int, Array]) -> dict[str, Array]:
        """The slope of the top in each event."""
        modules, found = self.modules, {}
        pending = [(modules.top, values[g.ALWAYS])] * (modules.top > g.NEVER)
        while pending:
            node, outer = pending.pop()
            part, members = modules.parts[node], modules.members.get(node, ())
            if node in self.diagrams:
                table, reach = inner[node], np.zeros_like(inner[node])
                reach[self.diagrams[node].root] = outer
                for level, member in reversed(self._levels(node)):
                    here, (low, high) = reach[level.nodes], level.children.T
                    np.add.at(reach, low, here * (1 - values[member]))
                    np.add.at(reach, high, here * values[member])
                    pending.append((member, (here * (table[high] - table[low])).sum(axis=0)))
            elif isinstance(part, Gate):
                slopes = _pivotal(part.k, [values[member] for member in members])
                pending += [(x, outer * slope) for x, slope in zip(members, slopes, strict=True)]
            else:
                found[modules.graph.labels[node]] = outer
        return found

    def _levels(self, node: int) -> list[tuple[Level, int]]:
        """Each level of a module's diagram, with the member that it tests."""
        module = self.modules.parts[node]
        assert isinstance(module, GeneralModule)
        member_of = dict(zip(module.circuit.events, self.modules.members[node], strict=True))
        return [(level, member_of[level.origin]) for level in self.diagrams[node].levels]


def _tallies(k: int, inputs: Sequence[Array]) -> Iterator[Array]:
    """Before each input and after the last: that 0, 1, ..., k - 1 have failed, or k or more."""
    tally = np.zeros((k + 1, len(inputs[0])), object)
    tally[0] = 1
    yield tally
    for q in inputs:
        moved = tally[:-1] * q
        tally = tally.copy()
        tally[:-1] -= moved
        tally[1:] += moved
        yield tally


def _counts_working(k: int, inputs: Sequence[Array]) -> bool:
    """Whether the tallies of the working inputs are the shorter."""
    return 2 * k > len(inputs) + 1


def _vote(k: int, inputs: Sequence[Array]) -> Array:
    if _counts_working(k, inputs):
        *_, tally = _tallies(len(inputs) - k + 1, [1 - q for q in inputs])
        return tally[:-1].sum(axis=0)
    *_, tally = _tallies(k, inputs)
    return tally[-1]


def _pivotal(k: int, inputs: Sequence[Array]) -> list[Array]:
    """For each input, that exactly k - 1 of the others have failed."""
    if _counts_working(k, inputs):
        k, inputs = len(inputs) - k + 1, [1 - q for q in inputs]
    before, after = list(_tallies(k, inputs))[:-1], list(_tallies(k, inputs[::-1]))[-2::-1]
    return [(a[:k] * b[k - 1 :: -1]).sum(axis=0) for a, b in zip(before, after, strict=True)]
