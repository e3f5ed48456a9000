"""Hypothesis strategies for failure times and terms, and checks for your own test suites.

>>> from relalgebra import dft, events
>>> A, B = events("A B")
>>> check_equivalent(dft.Or(A, dft.And(A, B)), A)
>>> check_equivalent(dft.And(A, B), dft.Pand(A, B))
Traceback (most recent call last):
AssertionError: B fails, then A: left fails, right never does...
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import inf
from random import Random
from typing import TYPE_CHECKING

import sympy as sp

from relalgebra import dft, drbd
from relalgebra._utils.extras import require
from relalgebra._utils.flags import flag
from relalgebra._utils.sampling import whole_number
from relalgebra._utils.types import Key
from relalgebra.algebra.operators import FailureTime
from relalgebra.algebra.prover.counterexamples import outcomes, refutes
from relalgebra.algebra.prover.verdict import Verdict
from relalgebra.algebra.semantics.copying import written_out
from relalgebra.algebra.semantics.spares import owners
from relalgebra.algebra.structure import Pdep, structure_of
from relalgebra.algebra.subjects import Subject
from relalgebra.algebra.symbols import ALWAYS, NEVER, Event, Mode, name_of
from relalgebra.algebra.terms import Term, Threshold, walk
from relalgebra.errors import ModelError

if TYPE_CHECKING:
    import hypothesis
    from hypothesis import strategies as st
else:
    hypothesis, st = require("hypothesis"), require("hypothesis.strategies")

__all__ = ["assignments", "check_equivalent", "check_outlives", "failure_times", "terms"]

Assignment = dict[Key, FailureTime]

_STATIC: dict[str, list[type[Term]]] = {
    "dft": [dft.And, dft.Or, dft.Vote],
    "drbd": [drbd.And, drbd.Or, drbd.KofN],
}
_TEMPORAL: dict[str, list[type[Term]]] = {
    "dft": [
        *(dft.Pand, dft.Por, dft.Before, dft.InclusiveBefore, dft.Simultaneous),
        *(dft.Fdep, dft.Wsp, dft.ExclusivePand, dft.ExclusivePor),
    ],
    "drbd": [drbd.After, drbd.InclusiveAfter, drbd.Simultaneous, drbd.Wsp],
}
_SPARE = {"dft": dft.Spare, "drbd": drbd.Spare}
_WIDEST = 4


def failure_times() -> st.SearchStrategy[FailureTime]:
    """Return a strategy for times in [0, inf], among which ties, 0 and infinity are common.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Its times shrink to infinity, so that a shrunk example has few failures.

    Examples
    --------
    >>> hypothesis.find(failure_times(), lambda time: time > 0)
    inf
    """
    few = st.sampled_from([inf, 1, 2, 3, 0])
    return st.one_of(few, few.map(float), st.integers(0, 12), st.floats(0, 1e6))


def assignments(*subjects: Subject, distinct: bool = False) -> st.SearchStrategy[Assignment]:
    """Return a strategy that gives every event a time, fit for `ra.evaluate`.

    A spare fails in at most one of its two modes.

    Parameters
    ----------
    *subjects : term or Model
    distinct : bool, default False
        Let no two events share a finite time.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    RelalgebraError
        If a number of copies is symbolic.

    Examples
    --------
    >>> hypothesis.find(assignments(dft.Spare(A, B)), lambda times: True)
    {A: inf, B.active: inf, B.dormant: inf}
    """
    distinct = flag(distinct, "distinct")
    events, spares, coins, constants = _ingredients(subjects)
    near = [x + step for x in constants for step in (0, -x / 2, 1)]
    one_time = st.one_of(failure_times(), st.sampled_from(near)) if near else failure_times()

    @st.composite
    def drawn(draw: st.DrawFn) -> Assignment:
        times: Assignment = {coin: draw(st.sampled_from([inf, 0])) for coin in coins}
        taken: set[FailureTime] = set()
        for name, event in events.items():
            time = draw(one_time)
            while distinct and time != inf and time in taken:
                time += Fraction(draw(st.sampled_from([1, -1])) if time >= 1 else 1, 2)
                time += Fraction(1, 3 + len(taken))
            taken.add(time)
            if name in spares:
                modes = [Event(name).active, Event(name).dormant]
                times |= dict.fromkeys(modes, inf) | {draw(st.sampled_from(modes)): time}
            else:
                times[event] = time
        return times

    return drawn()


def _ingredients(
    subjects: Iterable[Subject],
) -> tuple[dict[str, sp.Symbol], set[str], list[str], list[Fraction]]:
    """The events by name, those of them that are spares, the Pdeps and the constant times."""
    events: dict[str, sp.Symbol] = {}
    spares, constants, pdeps = set(), set(), 0
    for subject in subjects:
        structure = written_out(structure_of(subject))
        nodes = walk(*structure.roots)
        waiting = owners(nodes)
        pdeps = max(pdeps, sum(isinstance(item, Pdep) for item in structure.dependencies))
        for node in nodes:
            if isinstance(node, sp.Symbol):
                event = node.event if isinstance(node, Mode) else node
                events[name_of(event)] = event
                if node in waiting or isinstance(node, Mode):
                    spares.add(name_of(event))
            elif node.is_Rational and node != ALWAYS:
                constants.add(Fraction(node.p, node.q))
    coins = [f"pdep {number}" for number in range(1, pdeps + 1)]
    return dict(sorted(events.items())), spares, coins, sorted(constants)


def terms(
    events: Sequence[sp.Symbol] | None = None,
    algebra: str = "dft",
    *,
    temporal: bool = True,
    spares: bool = False,
    max_gates: int = 6,
) -> st.SearchStrategy[sp.Expr]:
    """Return a strategy for terms in which events and gates repeat, and constants turn up.

    Parameters
    ----------
    events : list of events, default A, B, C and D
    algebra : "dft" or "drbd", default "dft"
    temporal : bool, default True
        Allow the operators that depend on the order of failures.
    spares : bool, default False
        Allow `Spare` gates, whose spares may be shared or be subtrees.
    max_gates : int, default 6

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    RelalgebraError
        If there is no event, or the algebra is unknown.

    Examples
    --------
    >>> hypothesis.find(terms([A, B], "drbd"), lambda term: True)
    DRBD[A·A]
    """
    temporal, spares = flag(temporal, "temporal"), flag(spares, "spares")
    if algebra not in _STATIC:
        raise ModelError(f"algebra must be 'dft' or 'drbd', not {algebra!r}")
    leaves = [Event(name) for name in "ABCD"] if events is None else list(events)
    if not leaves or not all(isinstance(leaf, sp.Symbol) for leaf in leaves):
        raise ModelError("events must be one or more events, as from ra.events('A B C')")
    operators = (
        _STATIC[algebra] * 2 + _TEMPORAL[algebra] * temporal + [_SPARE[algebra]] * 3 * spares
    )
    gates = st.integers(1, whole_number(max_gates, "max_gates"))

    @st.composite
    def drawn(draw: st.DrawFn) -> sp.Expr:
        pool = [*leaves, *leaves, *leaves, NEVER, ALWAYS]
        unused: list[sp.Expr] = []
        for _ in range(draw(gates)):
            operator = draw(st.sampled_from(operators))
            fewest, most = operator.arity
            width = draw(st.integers(max(2, fewest), most or _WIDEST))
            inputs = [pool[draw(st.integers(0, len(pool) - 1))] for _ in range(width)]
            if unused:
                inputs[draw(st.integers(0, width - 1))] = unused.pop()
            counts = [draw(st.integers(1, width))] if issubclass(operator, Threshold) else []
            unused.append(operator(*counts, *inputs))
            pool += unused * 2
        return unused[0]

    return drawn()


def check_equivalent(
    a: Subject, b: Subject, distinct: bool = False, *, max_examples: int = 300
) -> None:
    """Look for random times at which `a` and `b` fail differently.

    The search is seeded. Passing is evidence; `ra.equivalent` gives a proof.

    Parameters
    ----------
    a, b : term or Model
    distinct : bool, default False
        Let no two events share a finite time.
    max_examples : int, default 300

    Raises
    ------
    AssertionError
        With a shrunk counterexample.

    Examples
    --------
    >>> check_equivalent(dft.Vote(2, A, B, C), drbd.KofN(2, A, B, C), max_examples=20)
    """
    _check(a, b, distinct, max_examples, one_way=False)


def check_outlives(
    a: Subject, b: Subject, distinct: bool = False, *, max_examples: int = 300
) -> None:
    """Look for random times at which `a` fails before `b`.

    The search is seeded. Passing is evidence; `ra.outlives` gives a proof.

    Parameters
    ----------
    a, b : term or Model
    distinct : bool, default False
        Let no two events share a finite time.
    max_examples : int, default 300

    Raises
    ------
    AssertionError
        With a shrunk counterexample.

    Examples
    --------
    >>> check_outlives(dft.Pand(A, B), dft.And(A, B), max_examples=20)
    """
    _check(a, b, distinct, max_examples, one_way=True)


def _check(a: Subject, b: Subject, distinct: bool, max_examples: int, *, one_way: bool) -> None:
    left, right = (written_out(structure_of(side)) for side in (a, b))

    def results(times: Assignment) -> tuple[FailureTime, FailureTime]:
        return outcomes(left, right, {name_of(event): time for event, time in times.items()})

    def differ(times: Assignment) -> bool:
        return refutes(*results(times), one_way)

    settings = hypothesis.settings(
        max_examples=whole_number(max_examples, "max_examples"), database=None, deadline=None
    )
    strategy = assignments(left, right, distinct=distinct)
    try:
        times = hypothesis.find(strategy, differ, settings=settings, random=Random(0))
    except hypothesis.errors.NoSuchExample:
        return
    raise AssertionError(f"{Verdict(distinct, times, *results(times))}\ncounterexample: {times}")
