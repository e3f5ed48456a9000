"""Duality: a fault tree and its block diagram are one system."""

from random import Random

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import relalgebra as ra
from proofs import sampling
from proofs.interpreter import below
from proofs.oracles import AnyLaws, close
from proofs.sampling import EVERY_OPERATOR, SPARES, STATIC, examples, random_cases
from relalgebra import dft, drbd
from relalgebra.strategies import assignments, terms

EVENTS = ra.events("A B C D")
few = examples(40)
any_term = st.one_of(terms(EVENTS, "dft"), terms(EVENTS, "drbd"))
any_times = assignments(*EVENTS)


def test_the_dual_of_a_large_vote():
    """Vote(k) of n, copies included, is written as KofN(n - k + 1)."""
    inputs = ra.events("X:11")
    assert ra.dual(dft.Vote(10, *inputs)) == drbd.KofN(2, *inputs)
    many = ra.copies(inputs[0], 11)
    assert ra.dual(dft.Vote(10, many)) == drbd.KofN(2, many)


@pytest.mark.parametrize("n", range(1, 6))
def test_gate_dualities(n):
    """For n inputs, And is parallel, Or is series, and Vote(k) is KofN(n - k + 1)."""
    inputs = ra.events(f"X:{n}")
    assert ra.equivalent(dft.And(*inputs), drbd.Or(*inputs))
    assert ra.equivalent(dft.Or(*inputs), drbd.And(*inputs))
    for k in range(1, n + 1):
        assert ra.equivalent(dft.Vote(k, *inputs), drbd.KofN(n - k + 1, *inputs))


@few
@given(any_term, any_times)
def test_dual_keeps_the_failure_time(term, times):
    """A term and its dual fail at the same time, ties included."""
    assert ra.evaluate(ra.dual(term), times) == ra.evaluate(term, times)
    assert ra.equivalent(term, ra.dual(term))


@few
@given(st.one_of(terms(EVENTS, "dft", temporal=False), terms(EVENTS, "drbd", temporal=False)))
def test_dual_is_an_involution(term):
    """The dual of the dual of a static term is that term."""
    assert ra.dual(ra.dual(term)) == term


@pytest.mark.filterwarnings("ignore:a tie", "ignore:.*count as independent events")
@random_cases(25)
def test_dual_keeps_a_model(rng):
    """So do a model and its dual, with shared spares, dependencies and restrictions."""
    for _ in range(4):
        more = {"dependencies": rng.randint(0, 1), "restrictions": rng.randint(0, 1)}
        parts = sampling.model(rng, EVERY_OPERATOR + STATIC + 3 * SPARES, gates=4, **more)
        with sampling.unless_refused("share that role"):
            model = ra.Model(
                parts[0], ra.Exponential(1), dependencies=parts[1], restrictions=parts[2]
            )
            other = ra.dual(model)
            sampling.fail_together(rng, parts, [other.top, other.dependencies, other.restrictions])


@few
@given(st.sampled_from([("dft", "drbd"), ("drbd", "dft")]), st.data())
def test_dual_is_in_the_other_algebra(algebras, data):
    """A dual is written in the other algebra, but for the gates that have no form there."""
    term = data.draw(terms(EVENTS, algebras[0]))
    carried = (dft.Before, dft.ExclusivePor, dft.Wsp, drbd.Wsp)
    gates = [part for part in below(ra.dual(term)) if part.args and not isinstance(part, carried)]
    assert {gate.algebra.lower() for gate in gates} <= {algebras[1]}


A, B, C, S = EVENTS
HARD_CASES = {
    "one spare as two events": dft.Wsp(A, B, C),
    "a mode under a Por": dft.Por(S.dormant, A),
    "a trigger that stays awake": dft.Spare(dft.Fdep(C, A), dft.Fdep(C, S)),
    "copies in a vote": dft.Vote(2, ra.copies(A, 2), ra.copies(B, 1), C),
    "After over a shared spare": drbd.Spare(drbd.After(B, drbd.Spare(A, S, C)), S),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_dual_keeps_the_formula(name):
    """A term and its dual have one formula, also where the form of a gate says what waits."""
    term, laws = HARD_CASES[name], AnyLaws(Random(0))
    one, other = (laws.value(ra.Model(x).unreliability()) for x in (term, ra.dual(term)))
    assert other == close(one)


def test_dual_keeps_names_and_cycles():
    """A model's named gates become their duals, and a cycle through an After keeps its meaning."""
    after, outside = drbd.After(A, B), drbd.Or(B, C)
    model = ra.Model(after, dependencies=dft.Fdep(after, A), names={"G": after, "H": outside})
    assert ra.equivalent(model, ra.dual(model))
    assert not ra.dual(HARD_CASES["After over a shared spare"]).has(dft.Before)
    assert ra.dual(model).names == {"G": ra.dual(model).top, "H": dft.And(B, C)}


@pytest.mark.parametrize(
    ("top", "dependencies"),
    [
        (dft.And(dft.Or(A, B), dft.Pand(C, dft.Fdep(A, B))), [dft.Fdep(S, dft.Or(A, B))]),
        (dft.And(dft.Por(A, B), dft.Pand(C, S)), [dft.Fdep(S, drbd.And(A, B))]),
        (dft.Or(dft.Spare(C, dft.And(A, B)), dft.Spare(S, drbd.Or(A, B))), []),
    ],
)
def test_dual_does_not_merge_roles(top, dependencies):
    """`dual` refuses where a spare or a dependent would come to look like another gate."""
    with pytest.raises(ra.RelalgebraError, match="share that role"):
        ra.dual(ra.Model(top, dependencies=dependencies))


def test_dual_follows_the_top():
    """The top gate says which algebra a term is in; symbolic votes and dependent gates turn too."""
    assert ra.dual(dft.And(drbd.And(A, B), C)) == drbd.Or(drbd.And(A, B), C)
    k, n = sp.symbols("k n", integer=True, positive=True)
    assert ra.dual(dft.Vote(k, ra.copies(A, n))) == drbd.KofN(n - k + 1, ra.copies(A, n))
    assert ra.dual(dft.Vote(k, A, B)) == drbd.KofN(3 - k, A, B)
    assert ra.dual(dft.Vote(3, ra.copies(A, 3))) == drbd.KofN(1, ra.copies(A, 3))
    inner = dft.And(A, B)
    model = ra.Model(dft.Or(C, dft.And(S, inner)), dependencies=dft.Fdep(drbd.And(C, S), inner))
    assert ra.dual(model).top == drbd.And(C, drbd.Or(S, drbd.Or(A, B)))
    model = ra.Model(inner, dependencies=dft.Spare(drbd.And(C, S), A))
    assert ra.dual(model).top == drbd.Or(A, B)
    model = ra.Model(inner, restrictions=dft.Seq(drbd.And(C, S)))
    assert ra.dual(model).top == drbd.Or(A, B)
    repaired = ra.Model(dft.Or(C, dft.Por(A, B)), ra.Exponential(1, repair=1))
    assert ra.dual(repaired).top == drbd.And(C, dft.Por(A, B))


@pytest.mark.parametrize("transform", [ra.dual, ra.simplify])
@random_cases(8)
def test_repair_is_kept(transform, rng):
    """With repair and a crew, `dual` and `simplify` keep the unavailability and the MTTF."""
    operators = [dft.And, dft.Or, dft.Vote, dft.Pand, dft.Por]
    top, *_ = sampling.model(rng, operators, leaves=EVENTS[:3])
    top = dft.Or(top, dft.Por(A, B), dft.Pand(B, A), dft.And(B, dft.Spare(C, S)), dft.And(B, C, S))
    laws = {event: ra.Exponential(rng.randint(1, 3), repair=5, dormancy=0.5) for event in EVENTS}
    model = ra.Model(top, laws, maintenance=[ra.Crew(A, B)] * rng.randint(0, 1))
    one, other = model.numeric(), transform(model).numeric()
    assert other.unavailability(0.5) == close(one.unavailability(0.5))
    assert other.mttf() == close(one.mttf())
