"""The Laplace transform, the quantile and the signature."""

import random
from collections import Counter
from itertools import permutations
from math import factorial, inf

import pytest
import sympy as sp
from scipy.integrate import quad
from sympy import Rational

import relalgebra as ra
from relalgebra import Exponential, Model, dft, drbd
from relalgebra.cli import main
from relalgebra.errors import LimitError, ModelError

A, B, C, D, E = EVENTS = ra.events("A B C D E")
s, p, lam, mu, q = sp.symbols("s p lambda mu q", positive=True)
n = sp.Symbol("n", integer=True, positive=True)
BRIDGE = dft.Or(dft.And(A, B), dft.And(C, D), dft.And(A, E, D), dft.And(B, E, C))
UNLIKE = {x: Exponential(rate, dormancy=0.5) for rate, x in enumerate(EVENTS, 1)}
REPAIRED = Exponential(1, repair=2)


def test_transforms_of_the_textbooks():
    pair = Model(dft.And(A, B), Exponential(lam, repair=mu))
    expected = (s + 3 * lam + mu) / (s**2 + (3 * lam + mu) * s + 2 * lam**2)
    assert sp.cancel(pair.laplace(s) - expected) == 0
    assert pair.laplace(0) == pair.mttf()
    one = Model(A, Exponential(lam, repair=mu))
    assert one.laplace(s, "availability") == (s + mu) / (s * (s + lam + mu))
    standby = Model(dft.Spare(A, ra.copies(B, n)), Exponential(lam, dormancy=0))
    assert standby.laplace(s, "density") == (lam / (lam + s)) ** (n + 1)


@pytest.mark.parametrize(
    ("model", "measures"),
    [
        (Model(dft.Pand(dft.Spare(A, B), dft.And(C, D)), UNLIKE), ["unreliability", "density"]),
        (Model(dft.And(A, B), {A: ra.Erlang(2, 1), B: ra.Fixed(0.3)}), ["reliability", "density"]),
        (Model(dft.Or(A, B), {A: Exponential(1), B: ra.Fixed(0.3)}), ["unreliability", "density"]),
        (Model(dft.And(A, dft.Not(B)), UNLIKE), ["unreliability"]),
        (Model(dft.And(A, B), ra.Weibull(2, 1)), ["reliability"]),
        (Model(dft.Vote(2, A, B, C), REPAIRED), ["density", "availability", "failure_frequency"]),
        (
            Model(dft.And(A, B, C), REPAIRED, maintenance=ra.Crew(A, B, C)),
            ["unreliability", "unavailability", "failure_frequency"],
        ),
    ],
)
def test_a_transform_is_the_integral_of_its_curve(model, measures):
    for measure in measures:
        curve = getattr(model.numeric(), measure)
        expected = quad(lambda x, curve=curve: curve(x) * 20.0**-x, 0, 12)[0]
        found = model.laplace(s, measure).subs(s, sp.log(20))
        assert float(found) == pytest.approx(expected, rel=1e-7, abs=0), measure


@pytest.mark.parametrize("lost", [0, Rational(1, 4)])
def test_the_transform_of_a_vote_among_any_number(lost):
    k = sp.Symbol("k", integer=True, positive=True)
    top = dft.Or(drbd.KofN(k, ra.copies(A, n)), B)
    found = Model(top, {A: Exponential(1), B: ra.Fixed(lost)}).laplace(s, "density")
    # Two of four are left after three stages, of rates 4, 3 and 2.
    expected = (1 - lost) * Rational(4, 5) * Rational(3, 4) * Rational(2, 3)
    assert float(found.subs({k: 2, n: 4, s: 1})) == pytest.approx(expected, rel=1e-8)


def test_quantiles_of_the_textbooks():
    shape, scale = sp.symbols("beta eta", positive=True)
    assert Model(A, ra.Weibull(shape, scale)).quantile(p) == scale * (-sp.log(1 - p)) ** (1 / shape)
    series = Model(dft.Or(A, B), {A: Exponential(lam), B: Exponential(mu)})
    assert series.quantile(p) == -sp.log(1 - p) / (lam + mu)
    assert Model(drbd.KofN(2, A, B, C), Exponential(lam)).quantile(0.5) == sp.log(2) / lam
    parallel = Model(dft.And(ra.copies(A, n)), Exponential(lam))
    assert parallel.quantile(p) == -sp.log(1 - p ** (1 / n)) / lam


@pytest.mark.parametrize(
    "model",
    [
        Model(dft.Vote(2, A, B, C), ra.Weibull(1.5, 10)),
        Model(dft.And(A, B), ra.LogNormal(1, 0.5)),
        Model(dft.Or(A, dft.Spare(B, C)), Exponential(2, dormancy=0)),
        Model(dft.Pand(A, B), Exponential(1)),
        Model(dft.Or(A, B), {A: Exponential(1), B: ra.Fixed(0.2)}),
        Model(dft.And(A, B), Exponential(1), dependencies=dft.Pdep(0.3, A, B)),
        Model(dft.And(A, B), ra.Fixed(0.5)),
    ],
)
def test_a_quantile_is_that_of_the_numbers(model):
    for share in (0, 0.1, 0.45, 0.9):
        expected = model.numeric().quantile(share)
        for found in (model.quantile(share), model.quantile(p).subs(p, Rational(str(share)))):
            assert float(found) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_a_quantile_without_a_closed_form():
    bridge = Model(BRIDGE, Exponential(1))
    assert float(bridge.quantile(0.1)) == pytest.approx(bridge.numeric().quantile(0.1))
    assert bridge.quantile(1) == sp.oo
    odd = {A: Exponential(0.0010999999), B: Exponential(1), C: Exponential(1, dormancy=0)}
    for model in (
        bridge,
        Model(dft.And(A, dft.Spare(B, C)), odd),
        Model(A),
        Model(dft.And(A, B), REPAIRED),
    ):
        with pytest.raises(LimitError, match="numeric"):
            model.quantile(p)
    with pytest.raises(ModelError, match=r"\[0, 1\]"):
        bridge.quantile(1.5)


def test_the_signature_of_a_bridge_and_of_copies():
    assert Model(BRIDGE).signature() == (0, Rational(1, 5), Rational(3, 5), Rational(1, 5), 0)
    assert Model(dft.Vote(30, ra.copies(A, 50))).signature().index(1) == 29


@pytest.mark.parametrize("seed", range(8))
def test_a_signature_counts_the_orders_of_failure(seed):
    rng = random.Random(seed)
    terms = [*EVENTS, rng.choice(EVENTS)]
    while len(terms) > 1:
        rng.shuffle(terms)
        terms.append(rng.choice([dft.And, dft.Or, dft.Pand, dft.Por])(terms.pop(), terms.pop()))
    orders = (dict(zip(EVENTS, order, strict=True)) for order in permutations(range(1, 6)))
    fatal = Counter(ra.evaluate(terms[0], order) for order in orders)
    assert fatal.keys() <= {*range(1, 6), inf}
    assert Model(terms[0]).signature() == tuple(
        Rational(fatal[i], factorial(5)) for i in range(1, 6)
    )


def test_cold_spares_have_no_signature():
    with pytest.raises(ModelError, match="not hot"):
        Model(dft.Spare(A, B), Exponential(1, dormancy=0)).signature()


def test_on_the_command_line(tmp_path, capsys):
    ra.save(Model(dft.Or(A, B), Exponential(2)), path := tmp_path / "series.dft")
    for flags, expected in [
        (["--laplace", "--measure", "density"], "4/(4 + s)"),
        (["--quantile", "p"], "-log(1 - p)/4"),
        (["--measure", "signature"], "(1, 0)"),
    ]:
        assert main(["formula", str(path), *flags]) == 0
        assert capsys.readouterr().out.strip() == expected


def test_a_positive_mean_is_written_with_positive_factors():
    law = Exponential(lam, dormancy=0, repair=mu)
    found = Model(dft.Spare(A, B), law, dependencies=dft.Pdep(q, A, B)).mttf()
    assert found == ((2 - q) * lam + mu) / (lam * (lam + q * mu))


def test_short_repairs_leave_a_polynomial():
    def pair(rate, repair, interval):
        test = ra.ProofTest(A, B, interval=interval)
        return Model(dft.And(A, B), Exponential(rate, repair=repair), maintenance=test)

    found = pair(lam, mu, s).rare_event("mean_unavailability", sp.oo)
    assert sp.expand(found - lam**2 * (s**2 / 3 + s / (2 * mu) + 2 / mu**2)) == 0
    numbers = pair(2e-6, 1 / 8, 8760)
    found = numbers.rare_event("mean_unavailability", sp.oo).expr
    assert found.is_Rational
    assert float(found) == pytest.approx(numbers.numeric().mean_unavailability(inf), rel=0.02)
