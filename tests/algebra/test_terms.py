"""Terms as SymPy expressions, and the reference semantics."""

import pickle
from math import inf

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.errors import ModelError

A, B, C, S = ra.events("A B C S")
times = st.sampled_from([0, 1, 2, 3, inf])


@pytest.mark.parametrize(
    ("operator", "earlier", "tied", "later"),
    [
        (dft.And, 2, 1, 2),
        (dft.Or, 1, 1, 1),
        (dft.Fdep, 1, 1, 1),
        (dft.Pand, 2, 1, inf),
        (dft.ExclusivePand, 2, inf, inf),
        (dft.Por, 1, 1, inf),
        (dft.ExclusivePor, 1, inf, inf),
        (dft.Before, 1, inf, inf),
        (dft.InclusiveBefore, 1, 1, inf),
        (dft.Simultaneous, inf, 1, inf),
        (drbd.And, 1, 1, 1),
        (drbd.Or, 2, 1, 2),
        (drbd.After, inf, inf, 2),
        (drbd.InclusiveAfter, inf, 1, 2),
        (drbd.Simultaneous, inf, 1, inf),
    ],
)
def test_each_operator_in_each_order(operator, earlier, tied, later):
    for (a, b), expected in {(1, 2): earlier, (1, 1): tied, (2, 1): later}.items():
        term = operator(A, B)
        assert ra.evaluate(term, {A: a, "B": b}) == expected
        assert term.subs({A: a, B: b}) == expected
        assert term.rewrite(sp.Piecewise).subs({A: a, B: b}) == expected


def test_votes_and_empty_gates():
    given_times = {A: 3, B: 1, C: 2}
    assert [ra.evaluate(dft.Vote(k, A, B, C), given_times) for k in (1, 2, 3)] == [1, 2, 3]
    assert [ra.evaluate(drbd.KofN(k, A, B, C), given_times) for k in (1, 2, 3)] == [3, 2, 1]
    assert (dft.And(), dft.Or()) == (ra.ALWAYS, ra.NEVER)


@given(times, times, times)
def test_wsp_is_its_definition(y, active, dormant):
    spelled_out = dft.Or(
        dft.And(A, dft.Before(C, A)),
        dft.And(B, dft.Before(A, B)),
        dft.Simultaneous(A, B),
        dft.Simultaneous(A, C),
    )
    given_times = {A: y, B: active, C: dormant}
    assert ra.evaluate(dft.Wsp(A, B, C), given_times) == ra.evaluate(spelled_out, given_times)


def claims(gates, failure):
    """When each spare gate fails, by playing the failures through."""
    using, failed_at = {gate: gate[0] for gate in gates}, {}
    for event in sorted(failure, key=failure.get):
        for gate in (gate for gate in gates if using.get(gate) == event):
            free = (s for s in gate[1:] if failure[s] > failure[event] and s not in using.values())
            using[gate] = next(free, None)
            if using[gate] is None:
                failed_at[gate] = failure[event]
    return failed_at


@given(st.data())
def test_gates_that_share_spares(data):
    primaries, spares = ra.events("P:3"), ra.events("S:3")
    wanted = st.lists(st.sampled_from(spares), min_size=1, unique=True)
    gates = [(primary, *data.draw(wanted)) for primary in primaries]
    failure = dict(zip(primaries + spares, data.draw(st.permutations(range(1, 7))), strict=True))
    terms = [dft.Spare(*gate) for gate in gates]
    for term, gate in zip(terms, gates, strict=True):
        model = ra.Model(term, dependencies=terms)
        assert ra.evaluate(model, failure) == claims(gates, failure)[gate]


def test_dependencies_and_restrictions():
    cycle = ra.Model(dft.And(A, B), dependencies=[dft.Fdep(A, B), dft.Fdep(B, A)])
    assert ra.evaluate(cycle, {A: 5, B: 2}) == 2
    held = ra.Model(B, dependencies=[dft.Fdep(C, B)], restrictions=[dft.Seq(A, B)])
    assert ra.evaluate(held, {A: 4, B: 9, C: 1}) == 4
    exclusive = ra.Model(dft.And(A, B), restrictions=[dft.Mutex(A, B)])
    assert [ra.evaluate(exclusive, {A: 1, B: b}) for b in (1, 2)] == [inf, inf]


def test_a_restriction_on_a_gate_does_not_hold_back_an_equal_one():
    options = {
        "dependencies": dft.Fdep(S, drbd.Or(A, B)),
        "restrictions": dft.Seq(C, dft.And(A, B)),
    }
    assert ra.evaluate(ra.Model(drbd.Or(A, B), **options), {S: 1, A: 5, B: 5, C: 3}) == 1


def test_an_fdep_with_several_dependents():
    for dependencies in (dft.Fdep(C, A, B), [dft.Fdep(C, A, B)]):
        model = ra.Model(dft.And(A, B), dependencies=dependencies)
        assert model.dependencies == (dft.Fdep(C, A), dft.Fdep(C, B))
        assert ra.evaluate(model, {A: 5, B: 6, C: 2}) == 2


def test_deep_and_shared_terms_cost_their_size():
    term = A
    for event in ra.events("X:3000"):
        term = dft.Or(dft.And(term, event), dft.Pand(event, term))
    assert len(term.free_symbols) == 3001
    assert pickle.loads(pickle.dumps(term)) == term
    assert B in term.subs(A, B).free_symbols


def test_equality_ignores_order_only_where_it_means_nothing():
    assert dft.And(A, B) == dft.And(B, A)
    assert dft.Pand(A, B) != dft.Pand(B, A)
    assert dft.And(A, B) != drbd.And(A, B)


@pytest.mark.parametrize(
    ("mistake", "hint"),
    [
        (lambda: dft.And(A + B, C), "combine events with the gates"),
        (lambda: dft.And([A, B]), "unpack"),
        (lambda: dft.Or("A", B), "ra.events"),
        (lambda: dft.Or(A, -1), "negative"),
        (lambda: dft.Vote(3, A, B), "1 <= k <= 2"),
        (lambda: dft.Before(A), "takes 2"),
        (lambda: dft.Pand(ra.copies(A, 2), B), "inside And"),
        (lambda: ra.copies(A, ra.t), "mission time"),
        (lambda: dft.Vote(ra.t + 1, ra.copies(A, 3)), "mission time"),
        (lambda: ra.copies(A, sp.Symbol("n", negative=True)), "from 0 up"),
        (lambda: ra.events("A", positive=True), "no positive="),
        (lambda: A & B, r"dft\.And.*drbd\.And"),
        (lambda: dft.And(A, B) | C, r"dft\.Or.*drbd\.Or"),
        (lambda: sp.Symbol("x") & A, r"dft\.And"),
        (lambda: ~A, r"dft\.Not"),
        (lambda: A.active ^ B, r"dft\.Xor"),
        (lambda: dft.Or(C, dft.Fdep(S, A, B)), "dependencies="),
        (lambda: dft.Pdep(S, A, B), "comes first"),
        (lambda: dft.Pdep(ra.t, A, B), "is a time"),
        (lambda: ra.evaluate(dft.Or(A, B), {A: 1, "b": 2}), "did you mean 'b'"),
        (lambda: ra.evaluate(A, {A: float("nan")}), "a failure time"),
    ],
)
def test_mistakes_are_named(mistake, hint):
    with pytest.raises(ModelError, match=hint):
        mistake()
