"""`Model.subs` as the question "what if this were doubled, or out of service?"."""

from math import exp

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, safety

A, B, C, D = ra.events("A B C D")
LAWS = {A: ra.Exponential(1), B: ra.Exponential(2), C: ra.Exponential(3)}


def down(rate, time=1):
    return 1 - exp(-rate * time)


def at(model, time=1):
    return pytest.approx(model.numeric().unavailability(time), rel=1e-9, abs=0)


@pytest.mark.parametrize("event", [B, D])
def test_a_doubled_event_keeps_its_law_tests_and_label(event):
    test = ra.ProofTest(B, interval=0.75)
    model = ra.Model(dft.Or(A, B), LAWS, maintenance=[test], labels={B: "Valve"})
    doubled = model.subs(B, dft.And(ra.copies(event, 2)))
    assert at(doubled) == 1 - exp(-1) * (1 - down(2, 0.25) ** 2)
    assert doubled.labels == {event.name: "Valve"}


def test_an_event_keeps_its_law_beside_another():
    model = ra.Model(dft.Or(A, B), LAWS).subs(B, dft.And(B, A))
    assert model.laws == {A: LAWS[A], B: LAWS[B]}
    assert ra.Model(dft.Or(A, B), LAWS).subs(B, dft.And(B, D)).laws.keys() == {A, B}


def test_a_spare_keeps_the_laws_of_its_modes():
    laws = {A: LAWS[A], B.active: ra.Exponential(2), B.dormant: ra.Exponential(0)}
    model = ra.Model(dft.Spare(A, B), laws).subs(A, dft.And(ra.copies(A, 2)))
    assert model.mttf() == sp.Rational(3, 2) + sp.Rational(1, 2)


def test_a_tested_event_goes_out_of_service_or_is_made_perfect():
    tests = [ra.ProofTest(A, B, interval=0.75), ra.ProofTest(B, interval=0.1)]
    model = ra.Model(dft.Vote(2, A, B, C), LAWS, maintenance=tests)
    assert at(model.subs(B, ra.ALWAYS)) == 1 - exp(-0.25 - 3)
    assert at(model.subs("B", ra.NEVER)) == down(1, 0.25) * down(3)


def test_an_event_out_of_service_takes_no_time_of_the_crew():
    model = ra.Model(dft.And(A, B), ra.Exponential(1, repair=3), maintenance=[ra.Crew(A, B)])
    assert model.subs(B, ra.ALWAYS).unavailability(sp.oo) == sp.Rational(1, 4)


@pytest.mark.parametrize("interval", [None, 0.75])
def test_the_others_keep_their_common_cause(interval):
    tests = [ra.ProofTest(A, B, C, interval=interval)] if interval else []
    cause = ra.CommonCause(A, B, C, beta=0.1)
    model = ra.Model(dft.And(A, B, C), LAWS[A], dependencies=[cause], maintenance=tests)
    age = 1 - (interval or 0)
    both = 1 - exp(-0.1 * age) * (1 - down(0.9, age) ** 2)
    assert at(model.subs(B, ra.ALWAYS)) == both
    assert at(model.subs({B: ra.ALWAYS, C: ra.ALWAYS})) == down(1, age)


def test_the_others_carry_the_load():
    load = dft.LoadSharing(A, B, C, factors=[2, 5])
    model = ra.Model(dft.And(A, B, C), LAWS[A], dependencies=[load])
    assert model.subs(B, ra.ALWAYS).mttf() == sp.Rational(1, 4) + sp.Rational(1, 5)
    pair = ra.Model(dft.And(A, C), LAWS[A], dependencies=[load])
    assert pair.subs(B, ra.NEVER).mttf() == sp.Rational(1, 2) + sp.Rational(1, 2)


def test_an_idle_event_has_no_uncovered_failures():
    model = ra.Model(dft.And(A, B), LAWS, dependencies=[ra.Coverage(A, B, probability=0.9)])
    assert at(model.subs(B, ra.NEVER)) == 0.1 * down(1)
    assert at(model.subs(B, ra.ALWAYS)) == down(1)


def test_a_named_gate_goes_out_of_service_with_its_tests():
    pair = dft.And(B, C)
    tests = [ra.ProofTest(B, C, interval=0.5)]
    model = ra.Model(dft.And(A, pair), LAWS, names={"Train": pair}, maintenance=tests)
    assert at(model.subs("Train", ra.ALWAYS)) == down(1)


def test_what_has_no_clear_meaning_is_refused():
    grouped = ra.Model(dft.And(A, B), LAWS[A], dependencies=[ra.CommonCause(A, B, beta=0.1)])
    with pytest.raises(ra.RelalgebraError, match="B is in CommonCause"):
        grouped.subs(B, dft.And(ra.copies(B, 2)))
    load = dft.LoadSharing(A, B, factors=[2])
    both = ra.Model(grouped.top, LAWS[A], dependencies=[*grouped.dependencies, load])
    with pytest.raises(ra.RelalgebraError, match="B both shares a load and is in CommonCause"):
        both.subs(B, ra.ALWAYS)
    tested = ra.Model(dft.And(A, B), LAWS, maintenance=[ra.ProofTest(B, interval=1)])
    with pytest.raises(ra.RelalgebraError, match="B is in ProofTest"):
        tested.subs(B, dft.And(C, D))


def test_values_make_a_safety_function_anew():
    def function(mttr, mission):
        return safety.Function(
            safety.Group("V", 1, 2, 1e-6, 100, dc=0.9, mttr=mttr), mission=mission
        )

    general = function(*sp.symbols("MTTR T", positive=True)).model
    assert general.subs({"MTTR": 0, "T": 1000})._details["safety"] == function(0, 1000)
