"""The paper's structural theorems for every size, by induction.

`sen.generic` with symbolic lengths is one term for all sizes, in which a set of switches is a
`copies` below a gate. As in HOL4, a gate over n + 1 inputs is that gate over the first n and one
more. For each set, z3 decides the base and the step of "the gate's event is the union, or the
intersection, of its members' events". In the step, the gate over the first n is a free time, of
which only that hypothesis is known. z3 then decides the theorem, with a free time for each set.
"""

from collections.abc import Callable
from itertools import combinations
from random import Random
from typing import NamedTuple

import pytest
import sympy as sp

import relalgebra as ra
from proofs.oracles import Outcome, decided
from relalgebra import dft, drbd
from relalgebra.algebra import operators
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics import graph
from relalgebra.algebra.terms import Copies, inputs_of, walk
from relalgebra.networks import sen
from relalgebra.networks.sen import block_models

A, B, P, Q, S, X, Y, REST = ra.events("A B P Q S X Y Rest")
n, upper, lower, pairs = sp.symbols("n upper lower pairs", integer=True, nonnegative=True)
SETS = {"spared": Y, "single": X, "upper": A, "lower": B, "pairs": P}  # and an event of a member
WHOLE = dict(zip(SETS, ra.events(list(SETS)), strict=True))  # stands for the gate over a set


class Reading(NamedTuple):
    """Events are those of failing in a tree, and of working in a diagram."""

    algebra: object
    event: Callable
    series: Callable
    parallel: Callable


def reading_of(algebra):
    def union(o, events):
        return o.any(events)

    def intersection(o, events):
        return o.all(events)

    if algebra is dft:
        return Reading(dft, Outcome.failed, union, intersection)
    return Reading(drbd, Outcome.works, intersection, union)


def holds(terms, claim, given=lambda o: True):
    events = sorted({event for term in terms for event in term.free_symbols}, key=str)
    decided(Random(0), events, claim, given)


def by_induction(gate, member, event, join, member_event, given=lambda o: True):
    """For every n, the event of `gate` over n members is the `join` of each one's event."""
    empty = gate(ra.copies(member, 0))
    holds([X], lambda o: (event(o, empty), join(o, [])))
    longer = gate(REST, member)
    holds([longer], lambda o: (event(o, longer), join(o, [event(o, REST), member_event(o)])), given)


def spare_event(reading, o):
    """Tables 3 and 5 of the paper. Only the tree counts a tie as a failure."""
    y, active, dormant = map(o.time, (Y, S.active, S.dormant))
    if reading.algebra is dft:
        return o.any([o.all([y <= active, active <= o.t]), o.all([dormant <= y, y <= o.t])])
    return o.all([o.any([y >= active, active > o.t]), o.any([dormant >= y, y > o.t])])


def member_event(reading, name, o):
    if name == "spared":
        return spare_event(reading, o)
    if name == "pairs":
        return reading.parallel(o, [reading.event(o, P), reading.event(o, Q)])
    return reading.event(o, SETS[name])


def built(algebra, sizes):
    """The builder's term for sets of these sizes, with the paper's gate for a spare."""
    term = sen.generic(
        sizes.get("spared", 0) + sizes.get("single", 0),
        (sizes["upper"], sizes["lower"]) if "upper" in sizes else None,
        sizes.get("pairs", 0),
        spares=sizes.get("spared", 0),
        algebra="dft" if algebra is dft else "drbd",
    )
    wsp = algebra.Wsp(Y, S.active, S.dormant)
    assert ra.equivalent(algebra.Spare(Y, S), wsp, distinct=algebra is drbd)
    return term.xreplace({algebra.Spare(Y, S): wsp})


def sets_in(term, sizes):
    """By name, each set's `copies` and the operator above it. The sizes must be those asked for."""
    found = {}
    for gate in walk(term):
        for copies in (arg for arg in inputs_of(gate) if isinstance(arg, Copies)):
            (name,) = (name for name, event in SETS.items() if copies.has(event))
            assert name not in found and copies.count == sizes.get(name, 0)
            found[name] = copies, gate.func
    assert found.keys() >= sizes.keys()
    return found


def folded(term, sets):
    """The term with a free time for the gate over each set."""
    return term.xreplace({copies: WHOLE[name] for name, (copies, _) in sets.items()})


def has_the_paper_s_event(algebra, **sizes):
    reading, term = reading_of(algebra), built(algebra, sizes)
    sets = sets_in(term, sizes)
    for name, (copies, gate) in sets.items():
        by_induction(
            gate,
            copies.body,
            reading.event,
            reading.series,
            lambda o, name=name: member_event(reading, name, o),
        )

    def as_in_the_paper(o):
        events = {name: reading.event(o, WHOLE[name]) for name in sets}
        chains = [events.pop(name) for name in ("upper", "lower") if name in sizes]
        return reading.series(o, [*events.values(), *[reading.parallel(o, chains)] * bool(chains)])

    whole = folded(term, sets)
    holds([whole], lambda o: (reading.event(o, whole), as_in_the_paper(o)))


def untied(o):
    times = map(o.time, (Y, S.active, S.dormant))
    return o.all([one != other for one, other in combinations(times, 2)])


def are_complements(**sizes):
    """The hypothesis is that the two gates over the first n members have failed or not alike."""
    tree, diagram = built(dft, sizes), built(drbd, sizes)
    ours, theirs = sets_in(tree, sizes), sets_in(diagram, sizes)
    assert ours.keys() == theirs.keys()
    for name, (copies, gate) in ours.items():
        blocks, block = theirs[name]
        agree(gate(ra.copies(copies.body, 0)), block(ra.copies(blocks.body, 0)))
        agree(gate(REST, copies.body), block(REST, blocks.body))
    agree(folded(tree, ours), folded(diagram, theirs))


def agree(tree, diagram):
    terms = [tree, diagram, Y, S.active, S.dormant]
    holds(terms, lambda o: (o.works(diagram), o.time(tree) > o.t), untied)


def test_theorem_3():
    """The event of an Or of any number of inputs is the union of their events."""
    by_induction(dft.Or, X, Outcome.failed, lambda o, x: o.any(x), lambda o: o.failed(X))


def test_theorem_6():
    """The event of an And of any number of inputs is the intersection of their events."""
    by_induction(dft.And, X, Outcome.failed, lambda o, x: o.all(x), lambda o: o.failed(X))


def test_theorem_8():
    """For all L1 and L2, the terminal SEN+ tree's event is WSP_Y ∪ (⋃_L1 ∩ ⋃_L2) ∪ WSP_Z."""
    has_the_paper_s_event(dft, spared=2, upper=upper, lower=lower)


def test_theorem_10():
    """For all L, the SEN diagram's event is WSP_Y ∩ ⋂_L."""
    has_the_paper_s_event(drbd, spared=1, single=n)


def test_theorem_12():
    """For all L1 and L2, the terminal SEN+ diagram's event is WSP_Y ∩ (⋂_L1 ∪ ⋂_L2) ∩ WSP_Z."""
    has_the_paper_s_event(drbd, spared=2, upper=upper, lower=lower)


def test_theorem_14():
    """For all L, if Y, Ya and Yd differ, the events of SEN's diagram and tree are complements."""
    are_complements(spared=1, single=n)


def test_theorem_15():
    """For all L1 and L2, so are those of terminal SEN+."""
    are_complements(spared=2, upper=upper, lower=lower)


def test_theorem_18():
    """For all L1, L2 and L3, so are those of broadcast SEN+."""
    are_complements(spared=1, single=n, upper=upper, lower=lower)


def test_theorem_20():
    """For all sets, the SEN+ network tree's event is the union that theorem 20 states."""
    has_the_paper_s_event(dft, spared=1, single=n, upper=upper, lower=lower, pairs=pairs)


def test_theorem_24():
    """For all sets, the SEN+ network diagram's event is the intersection that theorem 24 states."""
    has_the_paper_s_event(drbd, spared=1, single=n, upper=upper, lower=lower, pairs=pairs)


def test_a_wide_gate_is_a_fold():
    """What the induction takes as the meaning of n + 1 inputs, the package does, up to n = 16."""
    for gate in (dft.And, dft.Or, drbd.And, drbd.Or):
        for size in range(17):
            first, last = ra.copies(X, size), ra.events(f"X_{size + 1}")
            assert ra.equivalent(gate(ra.copies(X, size + 1)), gate(gate(first), last))
            assert ra.equivalent(gate(A, first, B), gate(A, gate(first), B))


def test_the_symbolic_term_is_every_size():
    """With numbers put in, it is what the builder makes of numbers; each network is one case."""
    N = sp.Symbol("N", integer=True, positive=True)
    stages = sp.log(N, 2)
    for algebra in ("dft", "drbd"):
        every = sen.generic(n + 1, (upper, lower), pairs, spares=1, algebra=algebra)
        for a, b, c, d in [(0, 0, 1, 0), (1, 2, 3, 1), (5, 4, 1, 3)]:
            one = sen.generic(a + 1, (b, c), d, spares=1, algebra=algebra)
            assert ra.equivalent(every.subs({n: a, upper: b, lower: c, pairs: d}), one)
        lengths = {
            sen.terminal: (1, stages - 1, 0),
            sen.broadcast: (N / 2, N / 2 - 1, 0),
            sen.network: (N - 1, (stages - 2) * N / 4, N / 4),
        }
        for builder, (single, chain, count) in lengths.items():
            case = sen.generic(single + 1, (chain, chain), count, spares=1, algebra=algebra)
            for size in (8, 64):
                network = builder(N, spares=1, algebra=algebra).subs(N, size)
                assert ra.equivalent(network, case.subs(N, size))


def _swapped(algebra):
    series, parallel, standby = block_models._OPERATORS[algebra]
    return lambda patch: patch.setitem(
        block_models._OPERATORS, algebra, (parallel, series, standby)
    )


def _without_spare(algebra):
    series, parallel, _ = block_models._OPERATORS[algebra]
    return lambda patch: patch.setitem(block_models._OPERATORS, algebra, (series, parallel, series))


def _kind(gate, kind):
    return lambda patch: patch.setattr(gate, "kind", kind)


def _one_more(patch):
    patch.setattr(block_models, "copies", lambda term, count: ra.copies(term, count + 1))


def _lowered_wrongly(patch):
    earliest, latest = graph.Graph.min, graph.Graph.max
    patch.setattr(graph.Graph, "min", latest)
    patch.setattr(graph.Graph, "max", earliest)


def _evaluated_wrongly(patch):
    patch.setitem(operators._VALUE, Kind.MIN, operators._VALUE[Kind.MAX])


TREES, DIAGRAMS, BOTH = [8, 20], [10, 12, 24], [14, 15, 18]
FAULTS = {
    "Or is And": (_kind(dft.Or, Kind.MAX), [3, *TREES, *BOTH]),
    "And is Or": (_kind(dft.And, Kind.MIN), [6, *TREES, 15, 18]),
    "series is parallel": (_kind(drbd.And, Kind.MAX), [*DIAGRAMS, *BOTH]),
    "parallel is series": (_kind(drbd.Or, Kind.MIN), [12, 24, 15, 18]),
    "a tie spares the tree": (_kind(dft.Wsp, Kind.STRICT_WSP), [*TREES, *BOTH]),
    "the flat graph": (_lowered_wrongly, [3, 6, *TREES, *DIAGRAMS]),
    "evaluate": (_evaluated_wrongly, [3, *TREES, *DIAGRAMS]),
    "the tree's builder": (_swapped("dft"), [*TREES, *BOTH]),
    "the diagram's builder": (_swapped("drbd"), [*DIAGRAMS, *BOTH]),
    "no spare in the tree": (_without_spare("dft"), [*TREES, *BOTH]),
    "no spare in the diagram": (_without_spare("drbd"), [*DIAGRAMS, *BOTH]),
    "one switch too many": (_one_more, [*TREES, *DIAGRAMS, *BOTH]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_gate_or_builder_fails_its_theorems(fault, monkeypatch):
    """Each of these proofs fails when a gate, its value, its flat graph or the builder is wrong."""
    put_in, theorems = FAULTS[fault]
    put_in(monkeypatch)
    for number in theorems:
        with pytest.raises(AssertionError):
            globals()[f"test_theorem_{number}"]()
