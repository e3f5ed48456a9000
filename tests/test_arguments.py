"""What users' floats and flags are taken to mean."""

import pickle
import sys
from fractions import Fraction
from math import exp, pi

import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, rules, strategies
from relalgebra.networks import sen
from relalgebra.uncertainty import Uncertainty

A, B = ra.events("A B")


@pytest.mark.parametrize("scale", [Fraction(1), Fraction(1, 10**9), Fraction(10**6)])
def test_the_float_nearest_to_a_simple_fraction_is_that_fraction(scale):
    denominators = [*range(1, 400), 730, 8760, 8766, 525_600]
    for fraction in (scale * Fraction(p, q) for p in (1, 5, 22) for q in denominators):
        assert ra.Exponential(float(fraction)).rate == fraction


@pytest.mark.parametrize(
    "text", ["0.333333333333", "0.333333333333333", "0.9999999999999999", "3.141592653589793"]
)
def test_any_other_float_is_its_decimal(text):
    assert ra.Exponential(float(text)).rate == Fraction(text)


@pytest.mark.parametrize(
    ("interval", "time"),
    [(1 / 12, 1), (1 / 12, 5 * (1 / 12)), (0.1, 3 * 0.1), (7 * (1 / 365), 14 / 365), (pi, 13 * pi)],
)
def test_a_time_that_rounds_to_a_test_has_the_value_from_before_it(interval, time):
    model = ra.Model(A, ra.Exponential(1), maintenance=[ra.ProofTest(A, interval=interval)])
    before = pytest.approx(1 - exp(-interval), rel=1e-12, abs=0)
    assert float(model.unavailability(time)) == before
    assert float(model.importance(A, "probability", time)) == before
    assert model.numeric().unavailability(time) == before
    assert float(model.rare_event("unavailability", time)) == pytest.approx(interval)
    simulated = model.simulate(time, 2_000, seed=1, measure="unavailability")
    assert simulated.value == pytest.approx(1 - exp(-interval), rel=0.5)


def test_an_exact_time_just_after_a_test_stays_after_it():
    model = ra.Model(A, ra.Exponential(1), maintenance=[ra.ProofTest(A, interval=1)])
    assert model.unavailability(1 + sp.Rational(1, 10**30)) == 1 - sp.exp(-sp.Rational(1, 10**30))


FLAGS = [
    (ra.derivation, [A], "distinct"),
    (ra.simplify, [A], "distinct"),
    (ra.equivalent, [A, A], "distinct"),
    (ra.draw, [A], "fold"),
    (lambda **given: ra.events("A", **given), [], "seq"),
    (lambda **given: ra.ProofTest(A, interval=1, **given), [], "available"),
    (rules.Rule, ["twice", dft.And(A, A), A], "distinct"),
    (rules.apply, ["dft.and-idempotent", dft.And(A, A)], "distinct"),
    (rules.sum_of_products, [A], "distinct"),
    (strategies.assignments, [A], "distinct"),
    (lambda **given: strategies.check_equivalent(A, A, max_examples=1, **given), [], "distinct"),
    (strategies.terms, [], "temporal"),
    (strategies.terms, [], "spares"),
    (sen.terminal, [4], "plus"),
    (sen.broadcast, [4], "plus"),
    (sen.network, [4], "plus"),
    (Uncertainty("mttf", np.array([1.0, 2.0])).histogram, [], "log"),
]


@pytest.mark.parametrize(("function", "arguments", "name"), FLAGS)
def test_no_flag_takes_a_term(function, arguments, name):
    for term in (B, dft.Or(A, B), ra.ALWAYS, ra.NEVER, sp.S.One, ra.Model(B)):
        with pytest.raises(ra.RelalgebraError, match=f"{name} must be True"):
            function(*arguments, **{name: term})
    for truth in (True, 0, np.True_):
        function(*arguments, **{name: truth})


def test_a_result_of_over_4300_digits_prints():
    limit, rate, big = sys.get_int_max_str_digits(), sp.Symbol("r", positive=True), 10**4400 + 1
    digits = "1" + "0" * 4399 + "1"
    for law, text, plain in [
        (ra.Exponential(big * rate), f"1/({digits}*r)", 1 / (big * rate)),
        (ra.Exponential(rate / big), f"{digits}/r", big / rate),
    ]:
        mean = ra.Model(A, law).mttf()
        assert repr(mean) == text and digits in sp.latex(mean)
        assert mean == plain and plain == mean and mean - plain == 0
        assert repr(pickle.loads(pickle.dumps(mean))) == text
    assert sys.get_int_max_str_digits() == limit


def test_the_mean_of_ten_thousand_in_parallel_prints():
    mean = ra.Model(dft.And(ra.copies(A, 10_100)), ra.Exponential(1)).mttf()
    assert len(repr(mean)) > 8_600 and mean.is_Rational
    assert float(mean) == pytest.approx(sum(1 / k for k in range(1, 10_101)), rel=1e-13)
