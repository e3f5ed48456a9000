"""Two structures side by side in one graph, and the search for times that tell them apart."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import inf

import sympy as sp

from relalgebra.algebra.operators import FailureTime
from relalgebra.algebra.prover.causality import LOST, can_undo, without_waking
from relalgebra.algebra.prover.instants import at_few_instants
from relalgebra.algebra.prover.merging import Merged
from relalgebra.algebra.prover.smt import Budget, Query, Solver, joined
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.lowering import Coin, Group, lower
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Mode, name_of, spare_name
from relalgebra.errors import LimitError

Times = dict[str, FailureTime]
Conditions = Callable[[Query], Iterable[str]]  # on the times, in SMT-LIB

_TIES_IN_A_CYCLE = (
    "undecided: the answer rests on ties within a cycle through a restriction and a strict Before "
    "or a shared spare; compare the two without that restriction, or compare their formulas"
)


def merge(
    structures: Sequence[Structure],
    budget: Budget,
    distinct: bool,
    *,
    group_key: Callable[[Group], Hashable] = lambda group: group,
    ageing: bool = False,
    watched: Sequence[Sequence[sp.Expr]] = (),
    hot: Container[str] = (),
) -> tuple[Merged, list[int]]:
    """One graph for all the structures, and the top of each.

    Groups of copies with one `group_key` are one unknown. With `ageing`, a failure that a
    restriction forbids does not wait but is lost, which shows where clocks stand still. The graph
    gets an `actual` node for each structure's `watched` terms. A `hot` spare has one time for both
    of its modes, since it fails at that time whenever it is taken.
    """
    lowered = [lower(structure, modes=not ageing) for structure in structures]
    spares: dict[str, None] = {}
    for side in lowered:
        labels = {label for label in side.graph.labels if isinstance(label, str)}
        for term in side.nodes:
            if isinstance(term, Mode):
                spares[term.event.name] = None
            elif isinstance(term, sp.Symbol) and name_of(term) not in labels:
                spares[name_of(term)] = None  # lowering has put its two modes in its place
    merged = Merged(budget, distinct, {name: None for name in spares if name not in hot})
    tops = []

    def leaf(label: str | Coin | Group) -> int:
        if isinstance(label, Group):
            return merged.unknown(("copies", group_key(label)))
        if isinstance(label, Coin):
            return merged.coin(label.name)
        return merged.event(spare_name(label) if spare_name(label) in hot else label)

    for side, terms in zip(lowered, watched or [()] * len(lowered), strict=True):
        graph = without_waking(side.graph) if ageing else side.graph
        events = (node for node, op in enumerate(graph.ops) if op == g.EVENT)
        leaves = {node: leaf(graph.labels[node]) for node in events}
        roots = [side.top, *(side.nodes[term] for term in terms)]
        top, *actual = merged.images(graph, roots, leaves, LOST if ageing else g.HOLD)
        tops.append(top)
        merged.actual.append(dict(zip(terms, actual, strict=True)))
    return merged, tops


def differences(
    merged: Merged,
    tops: Sequence[int],
    *,
    exact: bool = False,
    one_way: bool = False,
    conditions: Conditions | None = None,
    untied: Container[str] = (),
) -> Iterator[Times]:
    """Times at which the two nodes may differ. If there is none, they are proved equal.

    Ties are treated loosely at first, which is cheap. Ask for the next when one does not stand
    up: the last is exact. With `exact`, only that one is given. With `one_way`, only the left
    node's failing first counts. Only times that meet the `conditions` are considered, and in which
    no two of the `untied` events fail together.
    """
    left, right = tops
    untied = merged.events if merged.distinct else untied
    guessing = not exact and conditions is None
    sampled = merged.sampled_difference(left, right) if guessing else None
    if sampled and not _tied(merged, sampled, untied):
        yield sampled
    if left == right or merged.locally_equal(left, right):
        return
    if guessing and (found := at_few_instants(merged, left, right)):
        yield found
    query, cycles = merged.query([left, right])
    query.require(f"(distinct {query.states[left]} {query.states[right]})")
    if one_way:
        query.require(query.states[left])
    for condition in conditions(query) if conditions else ():
        query.require(condition)
    solver = Solver(query, merged.budget)
    while solver.possible():
        times = _solution(merged, solver)
        tied = _tied(merged, times, untied)
        if not (exact and (tied or cycles)):
            yield _untied(times, tied, merged.constants)
        if tied:
            for names in tied:
                query.require(joined("distinct", [query.time(merged.events[n]) for n in names]))
        elif cycles:
            while cycles:
                cycles.pop().settle_ties()
        else:
            raise LimitError(_TIES_IN_A_CYCLE)
    if any(map(can_undo, merged.cycles)):
        raise LimitError(_TIES_IN_A_CYCLE)


def _solution(merged: Merged, solver: Solver) -> Times:
    """What fails after the difference has shown might as well never fail."""
    query = solver.query
    times: Times = {}
    unordered = []
    for name, node in (merged.events | merged.coins).items():
        times[name] = inf
        if solver.holds(query.states[node]):
            if node in query.times:
                times[name] = solver.number(query.times[node])
            else:
                unordered.append(name)
    horizon = solver.number("t") if merged.constants else Fraction(1)
    earliest = min([horizon, *(time for time in times.values() if time)])
    for place, name in enumerate(unordered, 1):
        times[name] = earliest * place / (len(unordered) + 1)
    return times


def _tied(merged: Merged, times: Times, untied: Container[str]) -> list[list[str]]:
    """The sets of events that fail together and should not. Laws do let them, at the start."""
    together: dict[FailureTime, list[str]] = {}
    for name in merged.events:
        if name in untied and times[name] != inf and (merged.distinct or times[name] > 0):
            together.setdefault(times[name], []).append(name)
    return [names for names in together.values() if len(names) > 1]


def smallest_gap(times: Times, constants: Sequence[sp.Rational]) -> Fraction:
    """No two different instants among the times and constants are closer than this."""
    instants = sorted({Fraction(0), *map(Fraction, map(str, constants)), *times.values()} - {inf})
    return Fraction(min((b - a for a, b in pairwise(instants)), default=1))


def _untied(times: Times, tied: list[list[str]], constants: Sequence[sp.Rational]) -> Times:
    gap = smallest_gap(times, constants) if tied else 0
    return times | {
        name: times[name] + gap * Fraction(place, len(names))
        for names in tied
        for place, name in enumerate(names)
    }
