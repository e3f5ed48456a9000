"""When events age: two structures can agree for all event times, and differ in that."""

from __future__ import annotations

from collections.abc import Container, Hashable, Sequence
from math import inf

import sympy as sp

from relalgebra.algebra.operators import STATIC
from relalgebra.algebra.prover.caveats import with_pdeps_as_in
from relalgebra.algebra.prover.comparison import differences, merge
from relalgebra.algebra.prover.smt import Budget
from relalgebra.algebra.prover.verdict import story
from relalgebra.algebra.semantics import graph as g
from relalgebra.algebra.semantics.copying import (
    written_out,
)
from relalgebra.algebra.semantics.evaluate import restricted_events
from relalgebra.algebra.semantics.spares import is_spare_gate, owners
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Mode, name_of
from relalgebra.algebra.terms import Term, walk
from relalgebra.errors import ModelError


def ageing_differences(
    sides: Sequence[Structure],
    budget: Budget,
    distinct: bool,
    hot: Container[str] = (),
    *,
    until_failure: bool = False,
) -> list[sp.Symbol]:
    """The events that wait as spares, or are held back, at different times on the two sides.

    With `until_failure`, what happens after the top event has failed does not count.
    """
    nodes = [walk(*side.roots) for side in sides]
    if _pauses(sides[0], nodes[0]) == _pauses(sides[1], nodes[1]):
        return []
    sides = [written_out(side) for side in (sides[0], with_pdeps_as_in(*sides))]
    nodes = [walk(*side.roots) for side in sides]
    waiting = {term for own in nodes for term in owners(own) if term.is_Symbol}
    pausing = waiting.union(*map(restricted_events, sides))
    common = sorted(pausing.intersection(*nodes), key=name_of)
    # A spare that one side knows by its modes only has no time of its own to compare.
    by_mode = [{node.event for node in own if isinstance(node, Mode)} for own in nodes]
    found = {x for x in pausing if x not in common and (x in by_mode[0] or x in by_mode[1])}
    for ageing in {False, any(side.restrictions for side in sides)}:
        merged, tops = merge(sides, budget, distinct, ageing=ageing, watched=[common] * 2, hot=hot)
        horizon = tops[:1] if until_failure and not merged.negated else []
        for event in common:
            pair = [merged.gate(g.MIN, [actual[event], *horizon]) for actual in merged.actual]
            if next(differences(merged, pair, exact=True), None) is not None:
                found.add(event)
    return sorted(found, key=name_of)


def require_same_ageing(
    sides: Sequence[Structure], budget: Budget, distinct: bool, one_way: bool
) -> None:
    """And(A, B) has one value with or without Seq(A, B), but under Seq, B ages late."""
    merged, tops = merge(sides, budget, distinct, ageing=True)
    found = next(differences(merged, tops, exact=True, one_way=one_way), None)
    if found is None:
        return
    times = {name: time for name, time in found.items() if time != inf}
    rank = {time: place for place, time in enumerate(sorted({*times.values()}), 1)}
    claim = "the two agree for all event times, but are not the same system"
    remedy = 'compare them with by="distribution"'
    if one_way:
        claim = "left fails no earlier for any event times, but need not last as long"
        remedy = "compare their measures"
    raise ModelError(
        f"{claim}: their restrictions keep different events from ageing, as when "
        f"{story({name: rank[time] for name, time in times.items()})}; {remedy}"
    )


def unrestricted(left: Structure, right: Structure) -> list[Structure] | None:
    """The two tops alone, if all that acts on them is the same and acts on events.

    What holds for any event times then holds for those that the restrictions leave, and is much
    easier to prove: each Mutex is a cycle.
    """
    sides = left, right
    if not left.restrictions:
        return None
    ours, theirs = (walk(*side.roots) for side in sides)
    by_mode = any(isinstance(node, Mode) for node in (*ours, *theirs))
    if by_mode or _pauses(left, ours) != _pauses(right, theirs):
        return None
    acting = walk(*left.roots[1:])
    dependents = (dependent for item in left.dependencies for dependent in item.inputs[1:])
    static = all(node.kind in STATIC for node in acting if isinstance(node, Term))
    if not static or any(isinstance(dependent, Term) for dependent in dependents):
        return None
    return [Structure(side.top) for side in sides]


def _pauses(side: Structure, nodes: list[sp.Expr]) -> Hashable:
    """All that decides when events age; nothing, if they always do."""
    gates = frozenset(filter(is_spare_gate, nodes))
    if not gates and not side.restrictions:
        return None
    return gates, frozenset(side.dependencies), frozenset(side.restrictions)
