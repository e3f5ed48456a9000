"""Theory of probabilities. The right-hand sides are written here; the engine derives its own."""

import math
from functools import reduce
from itertools import combinations

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import relalgebra as ra
from relalgebra import dft, drbd
from relalgebra.strategies import failure_times, terms

EVENTS = ra.events("A B C D")
X, Y = ra.events("X Y")
few = settings(max_examples=15)
chances = st.integers(1, 99).map(lambda percent: sp.Rational(percent, 100))
moderate = st.integers(5, 30).map(lambda tenths: tenths / 10)
weibulls = st.tuples(st.integers(1, 3), moderate)


def cdf(law, x):
    shape, scale = law
    return -math.expm1(-((x / scale) ** shape))


def pdf(law, x):
    shape, scale = law
    return shape / scale * (x / scale) ** (shape - 1) * (1 - cdf(law, x))


@given(st.lists(failure_times(), min_size=1, max_size=6), failure_times())
def test_gates_are_intersection_and_union(times, t):
    """By time t, an n-ary And is the intersection of its inputs' events, and an Or their union."""
    inputs = ra.events(f"E:{len(times)}")
    given_times = dict(zip(inputs, times, strict=True))
    assert (ra.evaluate(dft.And(*inputs), given_times) <= t) == all(x <= t for x in times)
    assert (ra.evaluate(dft.Or(*inputs), given_times) <= t) == any(x <= t for x in times)
    assert (ra.evaluate(drbd.And(*inputs), given_times) > t) == all(x > t for x in times)
    assert (ra.evaluate(drbd.Or(*inputs), given_times) > t) == any(x > t for x in times)


@few
@given(st.lists(chances, min_size=1, max_size=8))
def test_product_formulas(q):
    """Over independent inputs, And has probability ∏ F and Or has 1 - ∏ (1 - F); blocks alike."""
    inputs = ra.events(f"E:{len(q)}")
    laws = dict(zip(inputs, map(ra.Fixed, q), strict=True))
    all_fail, all_work = math.prod(q), math.prod(1 - x for x in q)
    assert ra.Model(dft.And(*inputs), laws).unreliability() == all_fail
    assert ra.Model(dft.Or(*inputs), laws).unreliability() == 1 - all_work
    assert ra.Model(drbd.And(*inputs), laws).reliability() == all_work
    assert ra.Model(drbd.Or(*inputs), laws).reliability() == 1 - all_fail


@few
@given(
    st.lists(terms(EVENTS, temporal=False, max_gates=2), min_size=2, max_size=4),
    st.tuples(*[chances] * len(EVENTS)),
)
def test_inclusion_exclusion(parts, q):
    """The probability of an Or of any terms is the alternating sum over the Ands of its inputs."""
    laws = dict(zip(EVENTS, map(ra.Fixed, q), strict=True))
    alternating = sum(
        (-1) ** (size + 1) * ra.Model(reduce(dft.And, chosen), laws).unreliability()
        for size in range(1, len(parts) + 1)
        for chosen in combinations(parts, size)
    )
    assert ra.Model(dft.Or(*parts), laws).unreliability() == alternating


@few
@given(weibulls, weibulls, moderate)
def test_pand_formula(x, y, t):
    """Pand(X, Y) has failed by t with probability ∫₀ᵗ f_Y(y) F_X(y) dy."""
    expected, _ = quad(lambda u: pdf(y, u) * cdf(x, u), 0, t)
    model = ra.Model(dft.Pand(X, Y), {X: ra.Weibull(*x), Y: ra.Weibull(*y)})
    assert model.numeric().unreliability(t) == pytest.approx(expected, rel=1e-6)


@few
@given(weibulls, weibulls, st.sampled_from([0, 0.1, 0.5, 1]), moderate)
def test_spare_formula(y, x, dormancy, t):
    """At dormancy α, Spare(Y, X) fails by t with probability ∫₀ᵗ f_Y(v) F_X(αv + t - v) dv."""
    expected, _ = quad(lambda v: pdf(y, v) * cdf(x, dormancy * v + t - v), 0, t)
    model = ra.Model(dft.Spare(Y, X), {Y: ra.Weibull(*y), X: ra.Weibull(*x, dormancy=dormancy)})
    assert model.numeric().unreliability(t) == pytest.approx(expected, rel=1e-6)


rate, alpha = sp.symbols("lambda alpha", positive=True)
alone = sp.exp(-rate * ra.t)
SPARES = {
    "hot": (1, 1 - (1 - alone) ** 2),
    "warm": (alpha, alone * (1 + (1 - sp.exp(-alpha * rate * ra.t)) / alpha)),
    "cold": (0, alone * (1 + rate * ra.t)),
}


@pytest.mark.parametrize(("dormancy", "reliability"), SPARES.values(), ids=SPARES)
def test_exponential_spares(dormancy, reliability):
    """Hot, warm and cold spares of rate λ have their closed forms, and MTTF (2 + α)/((1 + α)λ)."""
    for gate in (dft.Spare(Y, X), drbd.Spare(Y, X), dft.Wsp(Y, X.active, X.dormant)):
        model = ra.Model(gate, ra.Exponential(rate, dormancy=dormancy))
        assert (model.reliability() - reliability).expand() == 0
        assert sp.cancel(model.mttf() - (2 + dormancy) / ((1 + dormancy) * rate)) == 0
