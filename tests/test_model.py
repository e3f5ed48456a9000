import pickle
import warnings
from math import exp, inf

import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.errors import ModelError

A, B, C, T = ra.events("A B C T")
lam, alpha = sp.symbols("lambda alpha", positive=True)
MODEL = ra.Model(dft.Spare(A, B), ra.Exponential(lam, dormancy=alpha))
PLAIN = MODEL.subs({lam: 1, "alpha": 0})
BOTH = [dft.Fdep(T, A), dft.Fdep(T, B)]


def test_a_model_is_a_value():
    assert pickle.loads(pickle.dumps(MODEL)) == MODEL != PLAIN
    assert PLAIN.laws[B] == ra.Exponential(1, dormancy=0)
    assert MODEL.parameters == (alpha, lam)
    with pytest.raises(AttributeError):
        MODEL.top = A


def test_a_replaced_event_inherits_its_law():
    assert PLAIN.subs(B, C) == ra.Model(dft.Spare(A, C), ra.Exponential(1, dormancy=0))


def test_results_have_the_shape_of_their_arguments():
    numeric = PLAIN.numeric()
    assert isinstance(numeric.reliability(1), float)
    assert numeric.reliability(np.ones((2, 3))) == pytest.approx(np.full((2, 3), 2 / exp(1)))
    assert numeric.reliability([]).shape == (0,)
    assert ra.Model(A, ra.Fixed(0.25)).numeric().unreliability([0, 1]).tolist() == [0.25, 0.25]
    assert ra.Model(ra.NEVER).numeric().mttf() == inf


def test_a_lambdified_curve_can_go_to_another_process():
    curve = pickle.loads(pickle.dumps(MODEL.lambdify("reliability", lam, alpha)))
    assert curve(1, 1, 0) == pytest.approx(2 / exp(1))


def test_a_bound_value_is_the_decimal_that_was_typed():
    r = sp.Symbol("r")
    numeric = ra.Model(A, ra.Fixed(1 - r)).numeric({r: 0.999999999999})
    assert numeric.unreliability(0) == pytest.approx(1e-12, rel=1e-12, abs=0)


def test_parameters_that_cancel_keep_their_digits():
    curve = ra.Model(A, ra.Fixed(1 - sp.exp(-lam))).lambdify("unreliability", lam)
    assert curve(1, [1e-12, 1e-20]) == pytest.approx([1e-12, 1e-20], rel=1e-11, abs=0)


def test_a_bound_count_lets_copies_be_written_out():
    n = sp.Symbol("n")
    model = ra.Model(dft.Vote(3, ra.copies(A, n), B), ra.Fixed(0.5))
    assert model.numeric({n: 3}).unreliability(0) == pytest.approx(5 / 16)


@pytest.mark.parametrize(
    ("mistake", "hint"),
    [
        (lambda: ra.Exponential(-1), "0 or more"),
        (lambda: ra.Exponential("1e-5"), "must be a number"),
        (lambda: ra.Exponential(ra.t), "depends on a time"),
        (lambda: ra.Erlang(1.5, 1), "whole number"),
        (lambda: ra.Fixed(1.5), r"\[0, 1\]"),
        (lambda: ra.Model(A, {"a": ra.Fixed(0)}), "did you mean 'A'"),
        (lambda: ra.Model(dft.And(A, 5)).reliability(), "constant failure time"),
        (lambda: ra.Model(dft.And(A, B), {A: ra.Fixed(0.5)}).numeric(), "no law is given for B"),
        (lambda: ra.Model(dft.Pand(dft.Not(A), B)).reliability(), "no lifetime"),
        (lambda: ra.Model(dft.And(ra.copies(A, 2)), dependencies=BOTH), "only as copies"),
        (lambda: MODEL.numeric(), "no value is given for alpha, lambda"),
        (lambda: MODEL.numeric({lam: 1}).reliability(1), "no value is given for alpha"),
        (lambda: MODEL.numeric({"lamda": 1}), "did you mean 'lambda'"),
        (lambda: MODEL.numeric({lam: [1, -2], alpha: 0}), "lambda is -2"),
        (lambda: MODEL.numeric({lam: [1, 2], alpha: 0}).reliability([1, 2, 3]), "broadcast"),
        (lambda: MODEL.lambdify("reliabilty", lam, alpha), "did you mean"),
        (lambda: MODEL.lambdify("mttf", lam, alpha)(1, 1, 1), r"mttf\(lambda, alpha\)"),
        (lambda: MODEL.simulate(1), "no value is given"),
        (lambda: PLAIN.numeric().reliability(-1), "0 or more"),
        (lambda: PLAIN.numeric().reliability(np.nan), "0 or more"),
        (lambda: PLAIN.numeric().quantile(10), r"\[0, 1\]"),
        (lambda: PLAIN.simulate(1, samples=0), "samples"),
    ],
)
def test_mistakes_are_named(mistake, hint):
    with pytest.raises(ModelError, match=hint):
        mistake()


@pytest.mark.parametrize(
    "arguments",
    [
        {"top": dft.Pand(A, B), "dependencies": BOTH},
        {"top": dft.Por(T, A), "dependencies": BOTH},
        {"top": dft.And(dft.Spare(A, C), dft.Spare(B, C)), "dependencies": BOTH},
        {"top": A, "dependencies": BOTH, "restrictions": [dft.Mutex(A, B)]},
        {"top": A, "laws": ra.Fixed(0.5), "restrictions": [dft.Mutex(A, B)]},
    ],
)
def test_a_tie_is_pointed_out(arguments):
    with pytest.warns(ra.RelalgebraWarning, match="a tie"):
        ra.Model(**arguments)


def test_no_tie_no_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ra.Model(dft.Pand(dft.And(A, B), C), dependencies=BOTH)
        ra.Model(dft.Spare(A, B), dependencies=BOTH)
    assert not caught


def test_a_restriction_reaches_into_copies():
    either = dft.Or(ra.copies(B, 2))
    model = ra.Model(either, ra.Exponential(1), restrictions=[dft.Seq(A, either)])
    assert model.mttf() == sp.Rational(3, 2)


def test_simulated_intervals_cover():
    estimates = [PLAIN.simulate(1, samples=400, seed=seed) for seed in range(200)]
    assert sum(e.low <= 1 - 2 / exp(1) <= e.high for e in estimates) >= 184
    assert PLAIN.simulate(1, samples=400, seed=0) == estimates[0]


def test_a_simulation_that_sees_no_failure_still_has_an_interval():
    estimate = PLAIN.simulate(1e-9, samples=1_000, seed=1)
    assert (estimate.value, estimate.high) == pytest.approx((0, 1 - 0.025**0.001))


def test_simulation_of_negation():
    estimate = ra.Model(dft.Xor(A, B), ra.Fixed(0.25)).simulate(1, seed=1)
    assert estimate.value == pytest.approx(0.375, abs=0.01)
