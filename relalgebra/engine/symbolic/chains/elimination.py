"""A small Markov chain with cycles, solved over the rational functions of its rates.

One elimination of states gives the mean time in each before the chain stops. The long run follows
from the time between two returns to a state, and the Laplace transform from stopping every state
at the rate s. The transform is turned back where its poles come from factors of degree 1 or 2.

Nothing is subtracted. So for a rare-event formula, in which failure rates carry the factor `SMALL`,
every intermediate result may be cut down to its lowest order.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy as sp
from sympy.polys.fields import FracElement, sfield

from relalgebra._utils.arrays import Array
from relalgebra._utils.progress import Progress
from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.circuit.cluster import Cluster
from relalgebra.engine.markov.chain import Chain
from relalgebra.engine.symbolic.chains.inversion import S, inverted
from relalgebra.errors import LimitError

SMALL = sp.Dummy("small", positive=True)
MAX_STATES = 400
_MAX_TRANSIENT_STATES = 12
_MAX_TERMS = 70  # of one rational function
_TINY = 6  # states, whose functions may be longer: few of them have to be cancelled
_MAX_WORK = 400_000  # products of terms

Row: TypeAlias = dict[int, FracElement]  # by state


def too_long(cluster: Cluster) -> LimitError:
    return LimitError(
        f"{cluster} has no formula short enough to read. model.explain() and `formula --explain` "
        "give the MTTF and the long run in named steps, model.rare_event(measure) approximates "
        "it, and model.numeric() and `relalgebra analyze` give its values"
    )


def no_closed_form(cluster: Cluster, why: str) -> LimitError:
    offer = "model.mttf()" if cluster.absorbing else "the long run, at t = sympy.oo,"
    return LimitError(
        f"{cluster} has no readable closed form in time: {why}. Try {offer} or "
        "model.rare_event(measure); model.numeric() and `relalgebra analyze` give its values"
    )


class RationalChain:
    """`initial`, `rates[state]` and `jumps[state]` are rows. It has one occasion at most."""

    def __init__(self, cluster: Cluster, chain: Chain) -> None:
        lumped = chain.lumped
        if lumped.size > MAX_STATES:
            raise too_long(cluster)
        self.cluster, self.lumped, self.work = cluster, lumped, 0
        weights = [rate * factor for rate, factor in chain.rates]
        initial = chain.initial(lambda _: ())  # a cluster has no atoms
        self.is_rare = any(weight.has(SMALL) for weight in (*weights, *initial.values()))
        self.field, values = sfield([S, SMALL, *weights, *initial.values()], domain=sp.QQ)
        self.s, small, *values = values
        self.order = self.field.gens.index(small)
        self.most_terms = _MAX_TERMS * (2 if lumped.size <= _TINY else 1)
        values = [self._cut(value) for value in values]
        self.weights = values[: len(weights)]
        starts = zip(initial, values[len(weights) :], strict=True)
        self.initial = {state: share for state, share in starts if share}
        self.rates = self._rows(lumped.arrays)
        self.jumps = next(map(self._rows, lumped.jumps.values()), [])

    def _rows(self, moves: Array) -> list[Row]:
        rows: list[Row] = [{} for _ in range(self.lumped.size)]
        for source, target, number, ways in moves.T.tolist():
            if weight := self.weights[number]:
                rows[source][target] = self.total([rows[source].get(target, 0), ways * weight])
        return rows

    def _cut(self, value: FracElement) -> FracElement:
        """To its lowest order, which for an exact formula is all of it."""
        sides = []
        for side in (value.numer, value.denom):
            least = min((powers[self.order] for powers in side), default=0)
            sides.append(side.new({p: c for p, c in side.items() if p[self.order] == least}))
        self.work += len(sides[0]) * len(sides[1])
        if max(map(len, sides)) > self.most_terms or self.work > _MAX_WORK:
            raise too_long(self.cluster)
        return value if sides == [value.numer, value.denom] else value.new(*sides)

    def total(self, values: Iterable[FracElement]) -> FracElement:
        result = self.field.zero
        for value in values:
            result = self._cut(result + value)
        return result

    def dot(self, row: Row, reward: Mapping[int, FracElement]) -> FracElement:
        return self.total(value * reward[state] for state, value in row.items() if state in reward)

    def where(self, outcome: int) -> Row:
        """A reward of 1 in the states of an outcome."""
        return {s: self.field.one for s, own in enumerate(self.lumped.outcome) if own == outcome}

    def flow(self, old: int = 0, new: int = 1) -> Row:
        """The rate from each state of one outcome into another; by default, of going down."""
        into = self.where(new)
        return {state: self.dot(self.rates[state], into) for state in self.where(old)}

    def _reached(self, states: Iterable[int]) -> list[list[int]]:
        return g.in_order([list(row) for row in self.rates], states)

    def occupancy(self, initial: Row, among: Iterable[int], stopping: FracElement = 0) -> Row:
        """The mean time in each state until the chain leaves `among`, or is stopped at a rate."""
        states = sorted(among)
        rows: dict[int, Row] = {state: {} for state in states}  # the rates within
        exits = {}  # the rate out
        for state, row in rows.items():
            own = self.rates[state]
            row.update((target, rate) for target, rate in own.items() if target in rows)
            exits[state] = self.total([stopping, *(own[x] for x in own.keys() - row.keys())])
        entries = {state: initial.get(state, self.field.zero) for state in states}
        steps = []
        with Progress("solving a Markov chain exactly") as progress:
            for state in reversed(states):
                progress.show(f"{len(rows):,} states left")
                steps.append((state, *self._eliminate(state, rows, exits, entries)))
            times: Row = {}
            for state, direct, shares in reversed(steps):
                progress.show(f"{len(times):,} states solved")
                times[state] = self.total([direct, self.dot(shares, times)])
        return times

    def _eliminate(
        self, state: int, rows: dict[int, Row], exits: Row, entries: Row
    ) -> tuple[FracElement, Row]:
        """Lead all that enters a state on to where it goes next.

        Returns the time in it that is due to the start, and that for each unit of time in another.
        """
        onward = rows.pop(state)
        leaving = self.total([exits[state], *onward.values()])
        direct = entries[state] / leaving
        for target, rate in onward.items():
            entries[target] = self.total([entries[target], direct * rate])
        shares = {source: row.pop(state) / leaving for source, row in rows.items() if state in row}
        for source, share in shares.items():
            exits[source] = self.total([exits[source], share * exits[state]])
            row = rows[source]
            for target in onward.keys() - {source}:  # a way back is no move
                row[target] = self.total([row.get(target, 0), share * onward[target]])
        return direct, shares

    def _classes(self, initial: Row) -> tuple[list[int], list[list[int]]]:
        """The states that are left for good, and the classes that never are."""
        passing, closed = [], []
        for group in self._reached(initial):
            if all(target in group for state in group for target in self.rates[state]):
                closed.append(sorted(group))
            else:
                passing += group
        return passing, closed

    def time_up(self, initial: Row) -> Row | None:
        """The mean time in each state before the first outage; None if there may be none."""
        passing, closed = self._classes(initial)
        if any(self.lumped.outcome[group[0]] == 0 for group in closed):
            return None
        return self.occupancy(initial, passing)

    def long_run(self) -> Row:
        passing, closed = self._classes(self.initial)
        before = self.occupancy(self.initial, passing) if len(closed) > 1 else {}
        shares: Row = {}
        for home, *others in closed:
            inside = dict.fromkeys([home, *others], self.field.one)
            arriving = {state: self.dot(self.rates[state], inside) for state in before}
            reached = self.total([self.dot(self.initial, inside), self.dot(before, arriving)])
            times = {home: self.field.one, **self.occupancy(self.rates[home], others)}
            scale = (reached if len(closed) > 1 else 1) / self.total(times.values())
            shares |= {state: time * scale for state, time in times.items()}
        return shares

    def transform(self, initial: Row) -> Row:
        """The Laplace transform of each state's probability."""
        states = [state for group in self._reached(initial) for state in group]
        if len(states) > _MAX_TRANSIENT_STATES and not self.is_rare:
            raise no_closed_form(self.cluster, f"its Markov chain has {len(states)} states")
        return self.occupancy(initial, states, self.s)

    def in_time(self, transform: FracElement, time: sp.Expr) -> sp.Expr:
        """The function of time that has this transform."""
        result = inverted(transform, time)
        if result is None:
            why = "its rates of decay solve an equation of high degree"
            raise no_closed_form(self.cluster, why)
        return result
