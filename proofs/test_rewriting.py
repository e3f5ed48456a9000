"""Theory of rewriting: `simplify` and the canonical form keep what a term means."""

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import relalgebra as ra
from relalgebra.algebra.terms import walk
from relalgebra.rules import sum_of_products
from relalgebra.strategies import assignments, terms

EVENTS = ra.events("A B C D")
any_term = st.one_of(terms(EVENTS, "dft", spares=True), terms(EVENTS, "drbd", spares=True))


def parts(term):
    return list(sp.preorder_traversal(term))


@settings(max_examples=60)
@given(any_term, st.booleans(), st.data())
def test_every_step_is_sound(term, distinct, data):
    """Every term of a derivation fails when the first does, and the last is the result."""
    times = data.draw(assignments(term, distinct=distinct))
    derivation = ra.derivation(term, distinct)
    *_, last = steps = list(derivation.terms())
    assert {ra.evaluate(step, times) for step in steps} == {ra.evaluate(term, times)}
    assert last == derivation.result


@settings(max_examples=60)
@given(any_term, st.booleans())
def test_simplify_is_idempotent_and_never_grows(term, distinct):
    """`simplify` leaves its own result alone, and adds neither nodes nor distinct sub-terms."""
    simple = ra.simplify(term, distinct)
    assert ra.simplify(simple, distinct) == simple
    assert len(parts(simple)) <= len(parts(term))
    assert len(walk(simple)) <= len(walk(term))


@settings(max_examples=15)
@given(terms(EVENTS[:3], max_gates=4), st.booleans())
def test_sum_of_products_is_canonical(term, distinct):
    """The sum of products is equivalent to the term, and the same for other forms of it."""
    form = sum_of_products(term, distinct)
    assert ra.equivalent(term, form, distinct)
    assert sum_of_products(ra.dual(ra.simplify(term)), distinct) == form
