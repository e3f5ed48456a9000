import mpmath
import pytest
import sympy as sp

from relalgebra.comparison import chains
from relalgebra.comparison.chains import Chain, error_of_equality, witness
from relalgebra.comparison.witnesses import Trial

a, b, p = sp.symbols("a b p", positive=True)
TINY = sp.Rational(1, 10**30)


def in_turn(*rates):
    moves = [{state + 1: sp.S(rate)} for state, rate in enumerate(rates)]
    return Chain([*moves, {}], {0: sp.S.One}, [False] * len(rates) + [True])


def decided(left, right):
    return error_of_equality(left, right, lambda: None)


@pytest.mark.parametrize("rates", [(1, 2, 5), (a, b, 1 / a), (sp.sqrt(2), a / (1 + b), 3)])
def test_stages_in_another_order_have_no_like_states_and_are_equal(rates):
    assert decided(in_turn(*rates), in_turn(*reversed(rates))) == 0
    assert decided(in_turn(*rates), in_turn(*rates[1:], rates[0] + TINY)) is None


def test_a_mixture_against_stages():
    """With probability p the rate is a + b, and otherwise b: so is a first stage of a + b."""
    mixed = Chain([{2: a + b}, {2: b}, {}], {0: p, 1: 1 - p}, [False, False, True])
    staged = Chain([{1: (1 - p) * a, 2: p * a + b}, {2: b}, {}], {0: sp.S.One}, mixed.down)
    assert decided(mixed, staged) == 0


def test_a_difference_in_the_last_moment_that_counts():
    assert decided(in_turn(*[1] * 40), Chain([{}], {0: sp.S.One}, [False])) is None


def test_a_long_proof_is_randomised(monkeypatch):
    monkeypatch.setattr(chains, "_MAX_EXACT_WORK", 0)
    assert decided(in_turn(a, b), in_turn(b, a)) == 1e-60
    assert decided(in_turn(a, b), in_turn(a, b)) == 0


def test_the_two_numbers_have_enough_digits():
    trial = Trial(None, None, {a: sp.Integer(3)})
    verdict = witness(in_turn(a), in_turn(a + TINY), trial, "unreliability", lambda: None)
    t = float(verdict.time)
    assert float(verdict.left) == pytest.approx(float(-mpmath.expm1(-3 * t)), rel=1e-14)
    assert float(verdict.right - verdict.left) == pytest.approx(
        1e-30 * t * float(mpmath.exp(-3 * t))
    )
