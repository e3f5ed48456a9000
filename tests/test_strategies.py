from math import inf

import pytest
from hypothesis import find, given

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.errors import ModelError
from relalgebra.strategies import assignments, check_equivalent, terms

A, B, S = ra.events("A B S")


def test_ties_zero_and_infinity_turn_up():
    for wanted in (0, 1, inf):
        times = find(assignments(A, B), lambda times, x=wanted: times[A] == times[B] == x)
        assert times == {A: wanted, B: wanted}


@given(assignments(dft.Spare(A, S), B, distinct=True))
def test_distinct_times_and_modes(times):
    finite = [time for time in times.values() if time < inf]
    assert len(set(finite)) == len(finite)
    assert inf in (times[S.active], times[S.dormant])


@given(terms(algebra="drbd", temporal=False))
def test_terms_stay_in_their_algebra(term):
    assert not term.has(dft.And, dft.Or, dft.Vote, drbd.After, drbd.InclusiveAfter)


def test_a_counterexample_is_shrunk():
    with pytest.raises(AssertionError, match=r"\{A: 1, B: 1, S: inf\}"):
        check_equivalent(dft.Or(dft.Pand(A, B), S), dft.Or(dft.ExclusivePand(A, B), S))
    check_equivalent(dft.Pand(A, B), dft.ExclusivePand(A, B), distinct=True, max_examples=50)


def test_bad_arguments():
    with pytest.raises(ModelError, match="algebra"):
        terms(algebra="rbd")
