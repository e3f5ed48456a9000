"""Crews and proof tests as users write them, and what is refused."""

import pickle

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

A, B, C = ra.events("A B C")
tau = sp.Symbol("tau", positive=True)
REPAIRED = ra.Exponential(1, repair=2)


def test_items_print_compare_and_pickle():
    test = ra.ProofTest(A, "B", interval=tau, first=tau / 2, threshold=[1, None])
    assert repr(test) == "ProofTest(A, B, interval=tau, first=tau/2, threshold=(1, None))"
    assert pickle.loads(pickle.dumps(test)) == test != ra.ProofTest(A, B, interval=tau)
    assert ra.Crew(ra.copies(A, 3)) == ra.Crew("A", size=1)


def test_subs_reaches_events_and_settings():
    model = ra.Model(dft.And(A, B), REPAIRED, maintenance=[ra.ProofTest(A, interval=tau)])
    assert model.subs({A: C, tau: 5}).maintenance == (ra.ProofTest(C, interval=5),)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ra.Crew(), "at least one event"),
        (lambda: ra.Crew(A, A), "twice"),
        (lambda: ra.Crew(A, B, 2), "basic events"),
        (lambda: ra.Crew(dft.And(A, B)), "basic events"),
        (lambda: ra.Crew(A, size=0), "whole number"),
        (lambda: ra.ProofTest(A, interval=0), "above 0"),
        (lambda: ra.ProofTest(A, interval=1, first=-1), "0 or more"),
        (lambda: ra.ProofTest(A, interval=1, duration=2), "does not fit"),
        (lambda: ra.ProofTest(A, interval=1, phases=2, first=0), "random intervals"),
        (lambda: ra.ProofTest(A, B, interval=1, threshold=[1]), "one for each"),
    ],
)
def test_bad_items(make, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        make()


@pytest.mark.parametrize(
    "top, laws, maintenance, message",
    [
        (dft.And(A, B), REPAIRED, [ra.Crew(A, C)], "C, which is not in the model"),
        (dft.And(A, B), REPAIRED, [ra.Crew(A, B), ra.Crew(B)], "two crews"),
        (dft.And(A, B), ra.Exponential(1), [ra.Crew(A, B)], "no repair rate"),
        (dft.And(A, B), {A: REPAIRED}, [ra.ProofTest(B, interval=1)], "needs a law"),
        (A, ra.Erlang(2, 1), [ra.ProofTest(A, interval=1, threshold=3)], "lower the threshold"),
        (A, ra.Weibull(2, 1), [ra.ProofTest(A, interval=1, test_rate=1)], "Exponential"),
        (dft.Wsp(A, B.active, B.dormant), REPAIRED, [], "write Spare"),
        (
            dft.Spare(A, B),
            {A: REPAIRED, B.active: REPAIRED, B.dormant: REPAIRED},
            [ra.ProofTest(B, interval=1, test_failure=0.25)],
            "neither of its modes",
        ),
    ],
)
def test_bad_models(top, laws, maintenance, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        ra.Model(top, laws, maintenance=maintenance)


def test_bound_settings_are_checked():
    test = ra.ProofTest(A, interval=tau, duration=1)
    model = ra.Model(A, REPAIRED, maintenance=[test])
    with pytest.raises(ra.RelalgebraError, match="interval of ProofTest"):
        model.numeric({tau: -1})
    with pytest.raises(ra.RelalgebraError, match="does not fit"):
        model.numeric({tau: 0.5}).unavailability(3)
