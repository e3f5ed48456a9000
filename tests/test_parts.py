"""A model as the law of an event."""

import pickle
from math import exp

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft

A, B, X, Y = ra.events("A B X Y")
RATE, N = sp.Symbol("rate", positive=True), sp.Symbol("n", integer=True, positive=True)
PAIR = ra.Model(dft.And(X, Y), ra.Exponential(RATE), labels={X: "Motor", RATE: "Vendor"})
CREWED = ra.Model(dft.And(X, Y), ra.Exponential(1, repair=2), maintenance=[ra.Crew(X, Y)])
Q = 1 - exp(-1)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def test_the_events_of_a_part_stand_under_its_name():
    model = ra.Model(dft.Or(A, B), {"A": PAIR, B: ra.Fixed(0.5)}, labels={A: "Train"})
    assert [model.cut_sets().names(each) for each in model.cut_sets()] == [["B"], ["A.X", "A.Y"]]
    assert model.labels == {"A": "Train", "A.X": "Motor", "rate": "Vendor"}
    table = model.numeric({RATE: 1}).importance(1)
    assert (table["A.X"].birnbaum, table[A].birnbaum) == close((Q / 2, 1 / 2))
    assert model.subs(A, ra.NEVER).unreliability() == sp.S.Half
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_part_has_a_line_in_the_worked_solution():
    assert "F_A(t)" in str(ra.Model(dft.And(A, B), PAIR).explain())


def test_each_instance_has_its_own_crew():
    """A pair with one crew is down with the probability 2/(4 + 4 + 2) in the long run."""
    for top in (dft.And(A, B), dft.And(ra.copies(A, 2))):
        assert ra.Model(top, CREWED).unavailability(sp.oo) == sp.Rational(1, 25)


def test_copies_of_a_plain_part_may_be_any_number():
    formula = ra.Model(dft.Or(ra.copies(A, N)), PAIR).reliability(1)
    assert float(formula.subs({N: 7, RATE: 1})) == close((1 - Q * Q) ** 7)


def test_one_copy_or_one_inner_event_may_differ():
    top = dft.And(ra.copies(A, 3))
    for laws, expected in [
        ({A: PAIR, "A_2": ra.Fixed(0.5)}, Q**4 / 2),
        ({A: ra.Fixed(0.5), "A_2": PAIR}, Q**2 / 4),
        ({A: PAIR, "A_2.X": ra.Fixed(0.5)}, Q**5 / 2),
    ]:
        assert ra.Model(top, laws).numeric({RATE: 1}).unreliability(1) == close(expected)


def test_copies_that_are_written_out_keep_their_label():
    model = ra.Model(dft.And(ra.copies(A, 2)), CREWED, labels={"A": "Train"})
    assert model.labels == {"A": "Train"} and "Train" in ra.draw(model).dot


def test_parts_nest():
    inner = ra.Model(dft.Or(X, Y), {X: PAIR, Y: ra.Fixed(0.5)})
    model = ra.Model(dft.And(A, B), inner)
    assert ra.events("B.X.Y") in model.laws
    assert model.numeric({RATE: 1}).unreliability(1) == close((0.5 + Q * Q / 2) ** 2)


def test_a_part_waits_as_a_spare():
    cold = ra.Model(dft.And(X, Y), ra.Exponential(1, dormancy=0))
    assert ra.Model(dft.Spare(A, B), cold).mttf() == 3


def test_an_uncovered_failure_brings_down_only_its_part():
    covered = ra.Model(
        PAIR.top, ra.Exponential(1), dependencies=[ra.Coverage(X, Y, probability=0.9)]
    )
    down = 1 - ((1 - Q + 0.9 * Q) ** 2 - (0.9 * Q) ** 2)
    assert ra.Model(dft.And(A, B), covered).numeric().unreliability(1) == close(down**2)


def test_the_outer_model_may_join_the_events_of_parts():
    cause = ra.CommonCause(*ra.events("A.X B.X"), beta=0.5)
    single = ra.Model(X, ra.Exponential(1))
    model = ra.Model(dft.And(A, B), single, dependencies=[cause])
    assert model.numeric().reliability(1) == close(exp(-0.5) * (1 - (1 - exp(-0.5)) ** 2))


def test_like_instances_are_solved_once():
    model = ra.Model(dft.Or(*ra.events("P1:201")), CREWED)
    assert model.numeric().availability(float("inf")) == close(0.8**200)
    assert len(set(map(id, model._system.modules.parts.values()))) == 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: ra.Model(A, PAIR, maintenance=[ra.ProofTest(A, interval=1)]),
            "A is a whole model",
        ),
        (lambda: ra.Model(dft.Or(ra.copies(A, N)), CREWED), "give their number"),
        (lambda: ra.Model(dft.Wsp(A, B.active, B.dormant), PAIR), "has no B.active"),
        (lambda: ra.Model(A, {"a": PAIR}), "did you mean 'A'"),
        (lambda: ra.Model(A, {A: PAIR, "A.Z": ra.Fixed(1)}), "no event 'A.Z'"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        build()
