"""Theory of the two algebras: a fault tree and its block diagram are one system."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.strategies import assignments, failure_times, terms

EVENTS = ra.events("A B C D")
few = settings(max_examples=40)
any_term = st.one_of(terms(EVENTS, "dft"), terms(EVENTS, "drbd"))
any_times = assignments(*EVENTS)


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


@few
@given(terms(EVENTS, "dft"), any_times, failure_times())
def test_events_are_complements(tree, times, t):
    """The DRBD event, "works after t", is the complement of the DFT event, "has failed by t"."""
    has_failed = ra.evaluate(tree, times) <= t
    works = ra.evaluate(ra.dual(tree), times) > t
    assert works is not has_failed


@settings(max_examples=10)
@given(terms(EVENTS[:3], "dft", max_gates=3))
def test_probabilities_are_complements(tree):
    """The unreliability of a tree and the reliability of its dual add up to 1."""
    laws = {event: ra.Exponential(rate) for rate, event in enumerate(EVENTS, 1)}
    plain = tree.xreplace({wsp: wsp.inputs[0] for wsp in tree.atoms(dft.Wsp)})
    total = ra.Model(plain, laws).unreliability() + ra.Model(ra.dual(plain), laws).reliability()
    assert total.expand() == 1
