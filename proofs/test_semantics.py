"""The lowering against an interpreter of terms."""

import warnings
from itertools import permutations, product
from math import inf

import pytest
import sympy as sp

import relalgebra as ra
from proofs import interpreter, sampling
from proofs.oracles import close, markov_unreliability
from proofs.sampling import EVENTS, EVERY_OPERATOR, SPARES, STATIC, random_cases
from relalgebra import dft, drbd
from relalgebra.algebra.semantics.evaluate import failure_times, held_back
from relalgebra.algebra.structure import Structure

A, B, C, S, T, X = ra.events("A B C S T X")
CONSTANTS = (*EVENTS, ra.ALWAYS, ra.NEVER, sp.Integer(2))
KINDS = {
    "operators": {"operators": EVERY_OPERATOR, "leaves": CONSTANTS},
    "spares": {"operators": STATIC + 3 * SPARES, "gates": 4},
    "shared spares": {"operators": [dft.And, *SPARES], "gates": 4, "leaves": EVENTS[1:]},
    "spares in order": {"operators": EVERY_OPERATOR + 3 * SPARES, "leaves": CONSTANTS},
    "dependencies": {"operators": EVERY_OPERATOR + SPARES, "dependencies": 3},
    "restrictions": {"operators": EVERY_OPERATOR + 2 * STATIC, "restrictions": 2},
    "restricted spares": {"operators": STATIC + SPARES, "restrictions": 1, "over": STATIC + SPARES},
    "all": {"operators": EVERY_OPERATOR + SPARES + STATIC, "restrictions": 2, "dependencies": 2},
}
pytestmark = pytest.mark.filterwarnings("ignore:a tie", "ignore:.*count as independent events")


def agree(parts, times):
    played, structure = interpreter.played(times, *parts), Structure(*parts)
    # What happens within a spare that has failed matters only as it shows outside.
    terms = [term for term in played.parts if not played.holders[term]]
    expected = [played.failed.get(term, inf) for term in terms]
    assert failure_times(structure, times, terms) == expected, (parts, times)
    assert ra.evaluate(structure, times) == played.failed.get(played.top, inf), (parts, times)


@pytest.mark.parametrize(
    "operator", [*EVERY_OPERATOR, dft.Spare], ids=lambda x: x.algebra + x.__name__
)
def test_each_operator_in_every_order(operator):
    """Each operator has its value for every order of up to three inputs, constant or repeated."""
    value = interpreter.VALUE.get(operator, lambda *times: max(times))
    width, counted = operator.arity[1] or 3, operator in (dft.Vote, drbd.KofN)
    inputs = product([A, B, ra.ALWAYS, ra.NEVER], repeat=width)
    for k, args in product([[1], [2], [3]] if counted else [[]], [(A, B, C)[:width], *inputs]):
        term, events = operator(*k, *args), [x for x in (A, B, C) if x in args]
        for drawn in product([0, 1, 2, inf][len(events) > 2 :], repeat=len(events)):
            times = dict(zip(events, drawn, strict=True))
            expected = value(*k, *(times.get(arg, arg) for arg in args))
            assert ra.evaluate(term, times) == expected
            assert failure_times(Structure(term), times, [term]) == [expected]
    term = operator(*k, *(A, B, C)[:width])
    for drawn in ([1, 2, 3], [2, 1, 3], [1, 1, 1]):
        times, expected = dict(zip((A, B, C), drawn, strict=True)), value(*k, *drawn[:width])
        assert operator(*k, *drawn[:width]) == expected
        assert term.rewrite(sp.Piecewise).xreplace(times) == expected
    assert ra.Model(term, ra.Fixed(1)).simulate(0, 10, seed=1).value == (expected == 1)
    symmetric = all(
        len({value(*k, *x) for x in permutations(times[:width])}) == 1
        for times in ([1, 2, 3], [1, 1, 2])
    )
    turned = operator(*k, *(A, B, C)[:width]) == operator(*k, *(B, A, C)[:width])
    assert turned == (symmetric and operator not in (dft.Fdep, dft.Spare))


def test_gates_without_inputs():
    """The latest of no times is ALWAYS, and the earliest is NEVER; of two times, they differ."""
    assert not ra.equivalent(dft.Or(A, B), dft.And(A, B))
    assert [dft.And(), drbd.Or(), dft.Or(), drbd.And()] == [0, 0, sp.oo, sp.oo]


def ties_have_a_rule(parts):
    """Not where a shared spare or a trigger hands a tie on from one contest to another."""
    if parts[1] and len(parts[2]) > 1:
        return False
    gates = interpreter.System(*parts).gates
    restricted = interpreter.below(*(arg for item in parts[2] for arg in item.inputs))
    return not any(
        set(gate.inputs[1:]) & set(other.inputs[1:])
        for gate, other in permutations(gates, 2)
        if gate in restricted
    )


@pytest.mark.parametrize("kind", KINDS)
@random_cases(25)
def test_evaluate_is_the_interpreter(kind, rng):
    """`evaluate` is the interpreter, for every operator, spare, dependency and restriction."""
    checked = 0
    while checked < 10:
        parts = sampling.model(rng, **KINDS[kind])
        with sampling.unless_refused():
            agree(parts, sampling.times(rng, parts, ties=ties_have_a_rule(parts)))
            agree(parts, sampling.times(rng, parts, ties=False, modes=True))
            checked += 1


TOGETHER = (dft.Fdep(T, A), dft.Fdep(T, B))
HARD_CASES = {
    "a tie for a spare": (dft.Spare(B, S), (dft.Spare(A, S), *TOGETHER), ()),
    "a tie for a later spare": (
        dft.Spare(X, ra.ALWAYS, B, S),
        (dft.Spare(C, ra.ALWAYS, A, S), *TOGETHER),
        (),
    ),
    "a tie past spares of their own": (dft.Spare(B, X, S), (dft.Spare(A, C, S), *TOGETHER), ()),
    "a part of both primaries": (dft.Spare(dft.Or(B, T), S), (dft.Spare(T, S),), ()),
    "the inner gate goes first": (
        dft.Spare(B, S),
        (dft.Spare(dft.Or(A, dft.Spare(C, X)), S), *TOGETHER),
        (),
    ),
    "a gate that waits wins a spare": (
        S,
        (dft.Spare(X, dft.Spare(A, S)), dft.Spare(B, S), *TOGETHER),
        (),
    ),
    "a trigger in a spare": (dft.Spare(X, dft.Fdep(T, S)), (), ()),
    "part of a spare is seen": (B, (dft.Spare(X, dft.Or(A, B)),), ()),
    "a spare fails as it is needed": (B, (dft.Spare(X, dft.Or(A, B)), dft.Fdep(X, A)), ()),
    "a spare that is never needed": (S, (dft.Spare(ra.NEVER, S),), ()),
    "spares in opposite orders": (dft.Before(dft.Spare(A, S, T), dft.Spare(B, T, S)), (), ()),
    "a tie in a mutex": (B, TOGETHER, (dft.Mutex(A, B),)),
    "a mutex after a sequence": (C, (), (dft.Seq(T, X, A), dft.Mutex(A, C))),
    "both orders": (dft.Or(dft.Pand(A, B), dft.And(dft.Pand(B, A), C)), (), ()),
    "a dependent due at the start": (B, (dft.Fdep(ra.ALWAYS, B),), (dft.Mutex(C, B),)),
    "a dependent held twice": (B, TOGETHER[1:], (dft.Seq(X, B), dft.Mutex(C, B))),
    "a sequence within a tie": (C, (), (dft.Seq(dft.Or(T, C), X, A), dft.Mutex(A, C))),
    "a tie under two restrictions": (A, (), (dft.Mutex(A, B), dft.Seq(B, dft.And(C, A)))),
    "a tie for the last place": (B, (), (dft.Seq(T, dft.And(B, C)), dft.Mutex(B, X))),
    "a tie released twice": (A, (), (dft.Mutex(A, X), dft.Seq(T, dft.And(T, C), A))),
    "a constant is no dependent": (dft.Or(A, ra.NEVER), (dft.Pdep(0.5, T, ra.NEVER, B),), ()),
    "a cycle that takes time": (B, (dft.Fdep(dft.InclusiveBefore(C, dft.Before(A, B)), B),), ()),
    "a cycle through After": (B, (dft.Fdep(drbd.After(C, dft.Before(A, B)), B),), ()),
    "a spare that its own failure keeps waiting": (dft.Spare(dft.Before(A, S), S), (), ()),
    "two Pdeps": (dft.Pand(A, B), (dft.Pdep(0.5, T, A), dft.Pdep(0.5, X, B)), ()),
    "equal gates, one restricted": (
        drbd.Or(A, B),
        (dft.Fdep(T, drbd.Or(A, B)),),
        (dft.Seq(C, dft.And(A, B)),),
    ),
}


@pytest.mark.parametrize("name", HARD_CASES)
@random_cases(1)
def test_the_hard_cases(name, rng):
    """So it is, in times and in probability, in the cases that random models seldom hit."""
    parts = HARD_CASES[name]
    for ties in [True, False, False] * 15:
        agree(parts, sampling.times(rng, parts, ties=ties, modes=not ties))
    agree(parts, dict.fromkeys(sampling.times(rng, parts, ties=True), 0))
    has_the_probability_of_its_chain(rng, *parts)


@random_cases(1)
def test_a_cycle_through_the_waking_of_a_spare(rng):
    """A Before may wake its own input, since waking a spare does not make it fail at once."""
    has_the_probability_of_its_chain(rng, dft.Spare(B, S), [dft.Fdep(dft.Before(A, S), B)], [])


def test_a_tie_for_a_spare_at_the_start():
    """Two gates whose primaries have both failed from the start do not both get the spare."""
    gates = [dft.Spare(dft.Or(event, other), S) for event, other in ((A, C), (B, X))]
    laws = {A: ra.Fixed(1), B: ra.Fixed(1)} | dict.fromkeys([C, S, X], ra.Exponential(1))
    found = [ra.Model(gate, laws, dependencies=gates).numeric().unreliability(0) for gate in gates]
    assert found == [0, 1]


def test_the_times_of_a_spare_and_of_its_modes():
    """An event fails with the earlier of its modes, and a time is a number from 0 to infinity."""
    assert ra.evaluate(S, {S.active: 2, S.dormant: 1}) == 1
    for times in ({A: -1}, {A: "1"}, {A: float("nan")}, {A: sp.nan}):
        with pytest.raises(ra.RelalgebraError, match="a failure time is"):
            ra.evaluate(A, times)
    with pytest.raises(ra.RelalgebraError, match="no failure time"):
        ra.evaluate(ra.events("A.b"), {A: 1})


def test_a_possible_tie_for_a_spare_is_found():
    """Gates can tie through a part of both primaries, or through spares that fail together."""
    P, Q = ra.events("P Q")
    for gates in (
        [dft.Spare(dft.Or(B, T), S), dft.Spare(T, S)],
        [dft.Spare(P, X, B, S), dft.Spare(Q, C, A, S)],
    ):
        with pytest.warns(ra.RelalgebraWarning, match="can ask for a shared spare"):
            ra.Model(dft.And(*gates), dependencies=TOGETHER if gates[0].has(P) else dft.Fdep(X, C))


def test_only_gates_that_can_tie_get_a_warning():
    """Gates that share a spare are said to tie just if one failure can reach both."""
    top = dft.And(dft.Spare(dft.Or(A, dft.And(A, X)), C, S), dft.Spare(B, S))
    for dependents, can_tie in ([A], False), ([A, X], False), ([A, C], False), ([A, B], True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ra.Model(top, ra.Exponential(1), dependencies=dft.Fdep(T, *dependents))
        assert any("ask for a shared spare" in str(w.message) for w in caught) == can_tie


def test_an_event_is_not_its_copy():
    """An event does not wait just because its copies do."""
    top = dft.Or(B, ra.copies(dft.Spare(A, B), 1))
    assert ra.Model(top, ra.Exponential(1, dormancy=0)).mttf() == sp.Rational(3, 4)


def test_a_common_cause_is_a_trigger():
    """A common cause fails its members, if it is given a time."""
    model = ra.Model(
        dft.And(A, B), ra.Exponential(1), dependencies=ra.CommonCause(A, B, C, mgl=[0.1, 0.1])
    )
    assert [ra.evaluate(model, {A: 3, B: 4, C: 5} | more) for more in ({}, {"[A B]": 1})] == [4, 1]


def test_a_spare_that_fails_as_it_is_taken():
    """Either mode counts at the very instant at which a spare takes over."""
    for mode in (S.active, S.dormant):
        assert ra.evaluate(dft.Spare(A, S), {A: 1, mode: 1}) == 1


@random_cases(20)
def test_a_restriction_forbids_the_failures_that_would_break_it(rng):
    """Over gates of any kind too, an event may fail just if no restriction would then be broken."""
    for _ in range(6):
        parts = sampling.model(rng, EVERY_OPERATOR, restrictions=2, over=EVERY_OPERATOR)
        state = interpreter.System(*parts).after(0, [])
        times = dict.fromkeys(state.events, inf)
        for now, event in enumerate(rng.sample(state.events, len(state.events)), 1):
            allowed = state.allows(now, event)
            with sampling.unless_refused():
                found = ra.evaluate(Structure(event, (), parts[2]), times | {event: now})
                assert found == (now if allowed else inf), (parts, times, event)
            if allowed:
                state, times[event] = state.after(now, [event]), now


def test_a_failure_that_is_held_back():
    """A failure counts as held back just if it comes later than it was due."""
    structure = Structure(C, (), (dft.Seq(A, B, C),))
    assert held_back(structure, {"A": 2, "B": 1, "C": 2}) == ["B"]
    assert held_back(structure, {"A": inf, "B": inf, "C": 2}) == ["C"]


@random_cases(15)
def test_a_term_is_its_piecewise_form(rng):
    """A term has the value of its form in Min, Max and Piecewise, and takes numbers by `subs`."""
    for _ in range(3):
        top, *_ = sampling.model(rng, EVERY_OPERATOR, leaves=CONSTANTS)
        top = rng.choice([top, dft.Spare(top, S)])
        times = sampling.times(rng, [top], ties=True)
        expected = interpreter.played(times, top).failed.get(top, inf)
        values = {event: sp.S(times[event.name]) for event in top.free_symbols}
        assert top.subs(values) == expected
        assert top.rewrite(sp.Piecewise).xreplace(values) == expected
    shared = dft.Pand(dft.Spare(A, S), dft.Spare(B, S))
    assert shared.rewrite(sp.Piecewise).xreplace({A: 1, S: 2, B: 3}) == 3
    with pytest.raises(ra.RelalgebraError, match="no piecewise form"):
        dft.Not(A).rewrite(sp.Piecewise)


def with_copies(rng):
    """A tree in which copies are nested, shared, spares, and beside a single copy."""
    body = rng.choice([A, dft.Pand(A, B), dft.Spare(A, B), drbd.Or(ra.copies(A, 2))])
    many = ra.copies(body, rng.choice([1, 2, 2]))
    pool = [
        rng.choice([dft.And, dft.Or, drbd.And, drbd.Or])(many),
        rng.choice([dft.Vote, drbd.KofN])(rng.randint(1, many.count), many),
        rng.choice([dft.Vote, drbd.KofN])(2, many, C),
        dft.Spare(C, many),
        dft.Or(C, ra.copies(X, 0)),
        dft.And(C, ra.copies(X, 0)),
        dft.And(ra.copies(A, 1)),
        ra.events(rng.choice(["A_1", "A_2", "A_3", "A_1_2"])),
        A,
        B,
    ]
    return rng.choice([dft.And, dft.Or, dft.Pand])(*rng.sample(pool, 2))


@pytest.mark.filterwarnings("ignore:.*cop(y|ies)")
@random_cases(60)
def test_copies_are_events_of_their_own(rng):
    """Copy i of X is the event X_i, in a failure time and in a probability."""
    top = with_copies(rng)
    (flat,) = interpreter.written_out(top)
    times = sampling.times(rng, [flat], ties=False, modes=True)
    assert ra.evaluate(top, times) == interpreter.played(times, flat).failed.get(flat, inf)
    if len(flat.free_symbols) <= 5:
        own = dict.fromkeys(rng.sample(sorted(flat.free_symbols, key=str), rng.randint(0, 1)), 3)
        own = {event: rate for event, rate in own.items() if "_" in event.name}
        own |= {e: 3 for e in flat.free_symbols if e.name.rpartition("_")[0] in map(str, own)}
        laws = {event: own.get(event, 1) for event in (*top.free_symbols, *own)}
        model = ra.Model(top, {e: ra.Exponential(r, dormancy=0.5) for e, r in laws.items()})
        expected = markov_unreliability(
            [flat], lambda e, state: own.get(e, 1) * (1 if state.is_awake(e) else 0.5), 0.5
        )
        assert model.numeric().unreliability(0.5) == close(expected)


@pytest.mark.parametrize("kind", [*list(KINDS)[1:], "restricted order"])
@random_cases(25)
def test_the_probability_is_that_of_the_interpreter_s_markov_chain(kind, rng):
    """With exponential laws, the unreliability is that of a chain over all orders of failure."""
    order = {"operators": EVERY_OPERATOR, "restrictions": 1, "over": EVERY_OPERATOR}
    options = KINDS.get(kind, order) | {"leaves": EVENTS[1:]}
    top, dependencies, restrictions = sampling.model(rng, **options)
    if restrictions and dependencies:
        restrictions = restrictions[:1]
    with sampling.unless_refused():
        has_the_probability_of_its_chain(rng, top, dependencies, restrictions)


def has_the_probability_of_its_chain(rng, top, dependencies, restrictions):
    events = interpreter.System(top, dependencies, restrictions).events
    rates = {event: (rng.randint(1, 4), rng.choice([0, 0.25, 0.5])) for event in events}

    def rate_of(event, state):
        return rates[event][0] * (1 if state.is_awake(event) else rates[event][1])

    pdeps = sum(isinstance(item, dft.Pdep) for item in dependencies)
    cases = [[bits >> place & 1 for place in range(pdeps)] for bits in range(2**pdeps)]
    laws = {event: ra.Exponential(rate, dormancy=d) for event, (rate, d) in rates.items()}
    model = ra.Model(top, laws, dependencies=dependencies, restrictions=restrictions)
    found = model.numeric().unreliability(0.5)
    chains = ([top, dependencies, restrictions, lambda n, c=c: c[n - 1]] for c in cases)
    expected = sum(markov_unreliability(parts, rate_of, 0.5) for parts in chains) / len(cases)
    assert found == close(expected)


@random_cases(25)
def test_negation_is_boolean(rng):
    """A tree with Not and Xor holds with the probability of the states in which it is true."""
    static = [operator for operator in STATIC if operator is not dft.Fdep]
    top, *_ = sampling.model(rng, [*static, *[dft.Not, dft.Xor] * 3], leaves=CONSTANTS[1:-1])
    q = {event: sp.Rational(rng.randint(1, 9), 10) for event in EVENTS[1:]}

    def holds(term, down):
        values = [holds(arg, down) for arg in interpreter.inputs(term)]
        if isinstance(term, dft.Not | dft.Xor):
            return sum(values) % 2 == isinstance(term, dft.Xor)
        times = (0 if value else inf for value in values)
        return (
            (interpreter.VALUE[type(term)](*term.counts, *times) == 0) if values else term in down
        )

    states = ({e for i, e in enumerate(q) if bits >> i & 1} for bits in range(2 ** len(q)))
    expected = sum(
        sp.prod(q[e] if e in down else 1 - q[e] for e in q)
        for down in states
        if holds(top, {*down, ra.ALWAYS})
    )
    assert ra.Model(top, {e: ra.Fixed(x) for e, x in q.items()}).unreliability() == expected


def test_order_beside_negation():
    """An order gate may stand beside a negation."""
    laws = {A: ra.Fixed(0.5), B: ra.Fixed(0.5), C: ra.Fixed(0.1)}
    assert ra.Model(dft.And(dft.Not(C), dft.Pand(A, B)), laws).unreliability() == sp.Rational(9, 40)
    for first, second, other in permutations((A, B, C)):  # whichever of the two is met first
        top = dft.And(dft.Or(dft.Not(other), X), dft.Or(dft.Pand(first, second), X))
        assert ra.Model(top, ra.Fixed(0.5)).unreliability() == sp.Rational(9, 16)


NO_MEANING = {
    "a Before that undoes itself": (C, [dft.Fdep(dft.Before(A, B), B)], []),
    "a Por that undoes itself": (C, [dft.Fdep(dft.ExclusivePor(A, B), B)], []),
    "a Before that frees its input": (C, [], [dft.Seq(dft.Before(A, B), B)]),
    "a restricted spare with no law": (dft.Spare(A, S), [], [dft.Seq(B, S)]),
    "a Before that frees it last": (C, [], [dft.Seq(X, B), dft.Seq(dft.Before(A, B), B)]),
    "order over negation": (dft.Pand(dft.And(dft.Not(A), B), C), [], []),
    "a trigger with negation": (C, [dft.Fdep(dft.Xor(A, B), C)], []),
    "a dependency that misses the copies": (dft.And(ra.copies(A, 2)), [dft.Fdep(T, A)], []),
    "a symbolic k over single inputs": (dft.Vote(sp.Symbol("k"), A, B), [], []),
    "modes that never wake": (dft.Or(A, S.active), [], []),
    "modes that wake twice": (dft.Or(dft.Pand(A, S.active), dft.Pand(B, S.active)), [], []),
    "a restriction over gates that wait for each other": (
        C,
        [dft.Spare(B, T, S)],
        [dft.Seq(dft.Spare(A, S, T), C)],
    ),
}


@pytest.mark.parametrize("name", NO_MEANING)
def test_what_has_no_meaning_is_refused(name):
    """A model that has no meaning gets no formula."""
    top, dependencies, restrictions = NO_MEANING[name]
    with pytest.raises(ra.RelalgebraError):
        ra.Model(top, dependencies=dependencies, restrictions=restrictions).unreliability()
