"""`Distribution(cdf=...)` and `Distribution(hazard=...)`."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

import relalgebra as ra
from relalgebra import Distribution, dft, t

A, B = ra.events("A B")
a, b, k, T = sp.symbols("a b k T", positive=True)


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        ({"cdf": 1 - (1 + t) * sp.exp(-t)}, stats.gamma(2)),
        ({"cdf": t**3 / (1 + t**3)}, stats.fisk(3)),
        ({"cdf": (1 + sp.erf(sp.log(t) / sp.sqrt(2))) / 2}, stats.lognorm(1)),
        ({"cdf": sp.Min(1, sp.Max(0, (t - 0.25) / 8))}, stats.uniform(0.25, 8)),
        ({"hazard": 2 * sp.exp(t)}, stats.gompertz(2)),
        ({"hazard": 3 / (1 + sp.Symbol("t"))}, stats.lomax(3)),
        ({"hazard": sp.Heaviside(t - 0.25) / 2}, stats.expon(0.25, 2)),
    ],
)
def test_numbers_and_formulas_are_those_of_scipy(given, peer):
    model = ra.Model(A, Distribution(**given))
    numeric, times = model.numeric(), np.array([0, 1e-9, 0.5, 3, 1e6])
    small = {"rel": 1e-9, "abs": 1e-44}
    assert numeric.unreliability(times) == pytest.approx(peer.cdf(times), **small)
    assert numeric.reliability(times[:4]) == pytest.approx(peer.sf(times[:4]), **small)
    assert numeric.density(times[1:4]) == pytest.approx(peer.pdf(times[1:4]), **small)
    assert numeric.mttf() == pytest.approx(peer.mean(), rel=1e-8)
    assert float(model.reliability(3)) == pytest.approx(peer.sf(3), **small)
    assert float(model.density().subs(t, 3)) == pytest.approx(peer.pdf(3), **small)


def test_a_tail_that_cancels_keeps_its_digits():
    numeric = ra.Model(A, Distribution(cdf=t**3 / (1 + t**3))).numeric()
    assert numeric.reliability(1e10) == pytest.approx(1e-30, rel=1e-9, abs=0)


def test_a_hazard_without_an_integral_in_closed_form():
    model = ra.Model(A, Distribution(hazard=sp.sqrt(1 + t**3)))
    expected = math.exp(-integrate.quad(lambda x: math.sqrt(1 + x**3), 0, 2)[0])
    assert model.numeric().reliability(2) == pytest.approx(expected, rel=1e-10)
    assert float(model.reliability(2)) == pytest.approx(expected, rel=1e-10)


def test_built_in_laws_are_recognised():
    assert Distribution(hazard=a, dormancy=0) == ra.Exponential(a, dormancy=0)
    assert Distribution(cdf=1 - sp.exp(-0.5 * t), repair=2) == ra.Exponential(0.5, repair=2)
    assert Distribution(hazard=k / a * (t / a) ** (k - 1)) == ra.Weibull(k, a)


def test_pieces_with_symbols():
    law = Distribution(hazard=sp.Piecewise((a, t < T), (b, t < k), (a, True)))
    model = ra.Model(A, law)
    assert model.reliability().subs({T: 1, k: 2, t: 3}) == sp.exp(-2 * a - b)
    for values, total in [({"T": 1, "k": 2}, 4), ({"T": 2, "k": 1}, 3)]:
        numeric = model.numeric(values | {"a": 1, "b": 2})
        assert numeric.reliability(3) == pytest.approx(math.exp(-total))
    step = ra.Model(A, Distribution(hazard=sp.Piecewise((a, t < T), (b, True))))
    assert sp.simplify(step.mttf() - (1 - sp.exp(-a * T)) / a - sp.exp(-a * T) / b) == 0
    assert pickle.loads(pickle.dumps(model)) == model
    assert r"\begin{cases}" in ra.latex(law)


def test_a_branch_that_the_parameters_choose():
    model = ra.Model(A, Distribution(hazard=1 + sp.Min(a * t, b * t)))
    for values in ({a: 1, b: 4}, {a: 4, b: 1}):
        assert model.numeric(values).reliability(2) == pytest.approx(math.exp(-4))
        assert float(model.reliability(2).subs(values)) == pytest.approx(math.exp(-4))


def test_many_values_at_once():
    model = ra.Model(A, Distribution(hazard=a + t))
    result = model.uncertainty("reliability", 1, {a: stats.uniform(0, 1)}, samples=400, seed=1)
    assert result.mean == pytest.approx(math.exp(-0.5) * (1 - math.exp(-1)), abs=0.02)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"cdf": sp.exp(-t)}, "it falls at t = "),
        ({"cdf": sp.exp(-a * t)}, "no values that were tried make it one. With a = "),
        ({"cdf": t / 10}, r"write Min\(1, ...\)"),
        ({"cdf": 1 - 2 * sp.exp(-t)}, "it is -1 at t = 0"),
        ({"cdf": 1 - sp.exp(-t) * (1 + sp.sin(5 * t) ** 2 / 4)}, "it falls"),
        ({"cdf": sp.Piecewise((t / 4, t < 1), (1, True))}, "jumps from 0.25 to 1 at t = 1"),
        ({"cdf": sp.sqrt(1 - 1 / t)}, "no real, finite value"),
        ({"cdf": sp.floor(t) / 4}, "floor cannot be part of a law"),
        ({"hazard": 1000 - t}, "it is negative at"),
        ({"hazard": 1 / t}, "cannot be integrated from 0"),
        ({"hazard": sp.Piecewise((1, t < 1))}, "no value after t = 1"),
        ({"hazard": "2*t"}, "must be a number or a SymPy expression"),
        ({"hazard": A * t}, "not in events"),
        ({"hazard": 1, "cdf": 0}, "only one of"),
    ],
)
def test_what_is_no_distribution_is_refused(given, reason):
    with pytest.raises(ra.RelalgebraError, match=reason):
        Distribution(**given)


def test_values_that_make_it_no_distribution_are_refused():
    model = ra.Model(A, Distribution(cdf=1 - k * sp.exp(-t) - (1 - k) * sp.exp(-2 * t)))
    with pytest.raises(ra.RelalgebraError, match="no distribution with k = 3"):
        model.numeric({k: 3}).unreliability(5)
    with pytest.raises(ra.RelalgebraError, match="no distribution"):
        model.subs(k, 3)


def test_a_law_that_may_never_fail_is_for_static_gates():
    with pytest.warns(ra.RelalgebraWarning, match="never fails with probability 0.368"):
        law = Distribution(hazard=sp.Piecewise((1, t < 1), (0, True)))
    model = ra.Model(dft.Or(A, B), law)
    assert model.numeric().reliability(5) == pytest.approx(math.exp(-2))
    assert model.mttf() == sp.oo == model.numeric().mttf()
    with pytest.raises(ra.RelalgebraError, match="static gates only"):
        ra.Model(dft.Pand(A, B), law)
