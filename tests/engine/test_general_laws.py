"""Laws that no Markov chain holds, under dynamic gates."""

from math import exp, gamma, inf

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
import sympy.stats
from scipy import stats
from scipy.integrate import quad

import relalgebra as ra
from relalgebra import dft
from relalgebra.errors import LimitError, ModelError

A, B, C, P, S = ra.events("A B C P S")
LAWS = [
    (ra.Weibull(2.5, 3), stats.weibull_min(2.5, scale=3)),
    (ra.Weibull(0.6, 2), stats.weibull_min(0.6, scale=2)),
    (ra.Weibull(25, 2), stats.weibull_min(25, scale=2)),
    (ra.LogNormal(0.5, 0.8), stats.lognorm(0.8, scale=exp(0.5))),
    (stats.gamma(1.7, scale=2), stats.gamma(1.7, scale=2)),
    (stats.uniform(1, 2), stats.uniform(1, 2)),
    (sympy.stats.Rayleigh("R", 2), stats.rayleigh(scale=2)),
    (sympy.stats.Uniform("U", 1, 3), stats.uniform(1, 2)),
]


def integral(function, end):
    return quad(
        function, 0, end, points=np.linspace(0, end, 11), epsabs=0, epsrel=1e-10, limit=500
    )[0]


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_pand(law, reference):
    model = ra.Model(dft.Pand(A, B), {A: ra.Exponential(0.5), B: law})
    expected = integral(lambda y: reference.pdf(y) * (1 - exp(-y / 2)), 2.5)
    assert model.numeric().unreliability(2.5) == pytest.approx(expected, rel=1e-8)
    assert model.numeric().mttf() == inf


@pytest.mark.parametrize("dormancy", [0, 0.4])
@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_a_spare_keeps_its_age(law, reference, dormancy):
    model = ra.Model(dft.Spare(P, S), ra.Distribution(law, dormancy=dormancy))
    expected = integral(lambda v: reference.pdf(v) * reference.cdf(dormancy * v + 3.5 - v), 3.5)
    assert model.numeric().unreliability(3.5) == pytest.approx(expected, rel=1e-7)
    estimate = model.simulate(3.5, samples=5_000, seed=2)
    assert abs(estimate.value - expected) < estimate.high - estimate.low


def test_cold_spares_add_up():
    numeric = ra.Model(dft.Spare(A, B, C), ra.Distribution(stats.gamma(0.5), dormancy=0)).numeric()
    times, total = np.geomspace(1e-12, 60, 300), stats.gamma(1.5)
    assert numeric.unreliability(times) == pytest.approx(total.cdf(times), rel=1e-7, abs=0)
    assert numeric.reliability(times) == pytest.approx(total.sf(times), rel=1e-7, abs=0)
    assert numeric.density(times) == pytest.approx(total.pdf(times), rel=1e-7, abs=0)


def test_the_mttf_of_a_sequence_is_a_sum():
    model = ra.Model(dft.And(A, B, C), ra.Weibull(2, 5), restrictions=[dft.Seq(A, B, C)])
    assert model.numeric().mttf() == pytest.approx(15 * gamma(1.5), rel=1e-7)


def test_a_shared_spare():
    top = dft.And(dft.Spare(A, S), dft.Spare(B, S))
    life = stats.weibull_min(1.5)
    # The first primary fails at v; the other, and the cold spare, fail by 2.
    expected = integral(
        lambda v: 2 * life.pdf(v) * (life.cdf(2) - life.cdf(v)) * life.cdf(2 - v), 2
    )
    model = ra.Model(top, ra.Weibull(1.5, 1, dormancy=0))
    assert model.numeric().unreliability(2) == pytest.approx(expected, rel=1e-8)


def test_the_formula_with_integrals_has_the_same_value():
    model = ra.Model(dft.Spare(P, S), ra.Weibull(2, 1, dormancy=0.5))
    expected = mp.quad(lambda v: 2 * v * mp.exp(-(v**2)) * -mp.expm1(-((1 - v / 2) ** 2)), [0, 1])
    assert float(model.unreliability().subs(ra.t, 1)) == pytest.approx(float(expected))
    assert float(model.density().subs(ra.t, 1)) == pytest.approx(model.numeric().density(1))


def test_a_scipy_law_can_be_evaluated_in_a_formula():
    model = ra.Model(dft.And(A, B), stats.fisk(3))
    assert float(model.unreliability().subs(ra.t, 2)) == pytest.approx((8 / 9) ** 2)
    assert float(model.density().subs(ra.t, 2)) == pytest.approx(2 * 8 / 9 * 12 / 81)


def test_the_density_at_zero_is_a_limit():
    densities = [
        ra.Model(dft.And(A, B), ra.Weibull(k, 1)).numeric().density(0) for k in (0.4, 0.5, 0.6)
    ]
    assert densities == pytest.approx([inf, 1, 0])


def test_parameters_broadcast():
    scale = sp.Symbol("s", positive=True)
    curve = ra.Model(dft.Pand(A, B), ra.Weibull(2, scale)).lambdify("unreliability", scale)
    times, scales = np.array([0.5, 2]), np.array([[1], [3]])
    assert curve(times, scales) == pytest.approx(np.expm1(-((times / scales) ** 2)) ** 2 / 2)


def test_a_tail_with_no_mean():
    assert ra.Model(A, stats.lomax(0.8)).numeric().mttf() == inf
    assert ra.Model(dft.Or(A, B), stats.lomax(0.8)).numeric().mttf() == pytest.approx(1 / 0.6)


def test_deep_nesting_points_to_simulation():
    spares = ra.events("S:5")
    top = dft.And(dft.Spare(A, *spares), dft.Spare(B, *spares))
    with pytest.raises(LimitError, match="simulate"):
        ra.Model(top, ra.Weibull(2, 1, dormancy=0.5)).numeric().unreliability(1)


@pytest.mark.parametrize(
    "law", [stats.norm(1), stats.poisson(3), stats.expon, sympy.stats.Normal("N", 1, 1), "weibull"]
)
def test_what_is_no_lifetime_is_refused(law):
    with pytest.raises(ModelError):
        ra.Model(A, law)
