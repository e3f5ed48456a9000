"""Formulas for any number of units, against the literature's and against the units one by one."""

import numpy as np
import pytest
import sympy as sp
from sympy import Rational, binomial, exp, factorial

import relalgebra as ra
from relalgebra import Crew, Exponential, Model, copies, dft, drbd, t
from relalgebra.errors import ModelError

A, B, P, S = ra.events("A B P S")
a, lam, mu, alpha, beta, tau = sp.symbols("a lambda mu alpha beta tau", positive=True)
n, k = sp.symbols("n k", integer=True, positive=True)
RATES = {a: 0.4, lam: 0.7, mu: 1.3, alpha: 0.3, beta: 0.2, tau: 0.5, t: 1.5}
RATES = {symbol: Rational(str(number)) for symbol, number in RATES.items()}
rho = lam / mu
COLD, WARM = Exponential(lam, dormancy=0), Exponential(lam, dormancy=alpha)
REPAIRED = Exponential(lam, repair=mu)
POOL = dft.Spare(copies(P, k), copies(S, n))
PARALLEL, VOTE = dft.And(copies(A, n)), drbd.KofN(k, copies(A, n))
COMMON = ra.CommonCause(copies(A, n), beta=beta)


def value(formula, needed=2, units=4):
    return float(sp.S(formula).subs(RATES | {k: needed, n: units}))


def up_to(last, term):
    return sum(map(term, range(last + 1)))


def mean_of_vote(k, n):
    def weight(j):
        return binomial(n, j) * rho**j

    return up_to(n - k, lambda j: up_to(j, weight) / ((n - j) * lam * weight(j)))


WRITTEN = {
    "shared spares": (
        lambda: Model(POOL, WARM).mttf(),
        lambda k, n: up_to(n, lambda i: 1 / ((k + i * alpha) * lam)),
    ),
    "shared cold spares": (
        lambda: Model(POOL, COLD).reliability(),
        lambda k, n: exp(-k * lam * t) * up_to(n, lambda i: (k * lam * t) ** i / factorial(i)),
    ),
    "cold spares in series": (
        lambda: Model(
            dft.Or(A, dft.Spare(P, copies(S, n))), {A: Exponential(a), P: COLD, S: COLD}
        ).mttf(),
        lambda k, n: (1 - (lam / (lam + a)) ** (n + 1)) / a,
    ),
    "one crew": (
        lambda: Model(PARALLEL, REPAIRED, maintenance=Crew(A)).unavailability(sp.oo),
        lambda k, n: 1 / up_to(n, lambda i: rho**-i / factorial(i)),
    ),
    "a repaired vote": (lambda: Model(VOTE, REPAIRED).mttf(), mean_of_vote),
    "a tested vote": (
        lambda: Model(VOTE, Exponential(lam), maintenance=ra.ProofTest(A, interval=tau)).rare_event(
            "mean_unavailability", sp.oo
        ),
        lambda k, n: binomial(n, k - 1) * (lam * tau) ** (n - k + 1) / (n - k + 2),
    ),
    "a common cause": (
        lambda: Model(PARALLEL, Exponential(lam), dependencies=COMMON).reliability(),
        lambda k, n: exp(-beta * lam * t) * (1 - (1 - exp(-(1 - beta) * lam * t)) ** n),
    ),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_a_formula_of_the_literature(name):
    ours, written = WRITTEN[name]
    found = ours()
    assert not found.has(sp.Integral, sp.uppergamma) and sp.count_ops(found) < 40
    for counts in [(1, 1), (2, 5), (3, 3)]:
        assert value(found, *counts) == pytest.approx(value(written(*counts)), rel=1e-12, abs=0)


def loaded(top, law, factor, **options):
    return Model(top, law, dependencies=dft.LoadSharing(copies(A, n), factors=factor), **options)


def spared(dormancy, *crew):
    return Model(POOL, Exponential(lam, dormancy=dormancy, repair=mu), maintenance=crew)


LIFE = ["mttf", "variance", "reliability", "density"]
LONG_RUN = ["unavailability", "failure_frequency"]
REPAIR = ["mttf", *LONG_RUN]
NEIGHBOURS = {
    "warm pool": (Model(POOL, WARM), LIFE),
    "hot pool": (Model(POOL, Exponential(lam)), LIFE),
    "pool of two spares": (Model(dft.Spare(copies(P, k), A, B), WARM), LIFE),
    "pool in series": (Model(dft.Or(A, POOL), WARM), ["mttf", "reliability"]),
    "vote in series": (Model(dft.Or(B, VOTE), WARM), ["mttf"]),
    "equal shares": (loaded(VOTE, WARM, lambda i: n / (n - i)), LIFE),
    "rising load": (loaded(VOTE, WARM, lambda i: 1 + a * i), LIFE),
    "constant load": (loaded(VOTE, WARM, lambda i: 3 + a), LIFE),
    "repaired load": (loaded(VOTE, REPAIRED, lambda i: 1 + a * i), REPAIR),
    "constant load, crew": (loaded(VOTE, REPAIRED, lambda i: 3, maintenance=Crew(A)), REPAIR),
    "repaired cold pool": (spared(0), REPAIR),
    "repaired warm pool, crew": (spared(alpha, Crew(P, S)), REPAIR),
    "repaired hot pool, two repairers": (spared(1, Crew(P, S, size=2)), REPAIR),
    "vote, three repairers": (Model(VOTE, REPAIRED, maintenance=Crew(A, size=3)), REPAIR),
    "crew in series": (Model(dft.Or(B, VOTE), REPAIRED, maintenance=Crew(A)), LONG_RUN),
    "common cause": (Model(VOTE, WARM, dependencies=COMMON), ["mttf", "reliability"]),
    "common cause, repair": (Model(VOTE, REPAIRED, dependencies=COMMON), LONG_RUN),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_a_formula_agrees_with_its_units_one_by_one(name):
    model, measures = NEIGHBOURS[name]
    for measure in measures:
        times = [] if measure in ("mttf", "variance") else [sp.oo if measure in REPAIR else 1.5]
        found = getattr(model, measure)(*times)
        for needed, units in [(1, 2), (2, 2), (2, 4) if model.top == VOTE else (3, 2)]:
            if needed > units and model.top.has(drbd.KofN):
                continue
            values = RATES | {k: needed, n: units}
            numbers = model.subs({x: values[x] for x in model.parameters}).numeric()
            expected = getattr(numbers, measure)(*map(float, times))
            assert value(found, needed, units) == pytest.approx(expected, rel=1e-8, abs=0), measure


def test_a_common_cause_of_tested_copies():
    tested = {"dependencies": COMMON, "maintenance": ra.ProofTest(A, interval=tau)}
    found = Model(PARALLEL, Exponential(lam), **tested).rare_event("mean_unavailability", sp.oo)
    expected = ((1 - beta) * lam * tau) ** 2 / 3 + beta * lam * tau / 2
    assert value(found, units=2) == pytest.approx(value(expected), rel=1e-12)


def test_rare_events_of_a_crew():
    model = Model(PARALLEL, REPAIRED, maintenance=Crew(A))
    assert value(model.rare_event("unavailability", sp.oo)) == pytest.approx(value(24 * rho**4))
    assert value(model.rare_event("mttf")) == pytest.approx(value(1 / (24 * mu * rho**4)))


def test_lambdify_takes_arrays_of_counts():
    mean = Model(POOL, Exponential(2, dormancy=0.5)).lambdify("mttf", k, n)
    needed, spares = np.array([1, 3, 50, 200]), np.array([0, 2, 20, 1000])
    expected = [
        up_to(y, lambda i, x=x: 1 / (2 * x + i)) for x, y in zip(needed, spares, strict=True)
    ]
    assert mean(needed, spares) == pytest.approx(expected, rel=1e-8)
    model = Model(PARALLEL, Exponential(lam), dependencies=COMMON)
    found = model.lambdify("reliability", lam, beta, n)(1.5, 0.7, 0.2, np.arange(1, 5))
    assert found == pytest.approx([value(WRITTEN["a common cause"][1](1, x)) for x in range(1, 5)])


def test_a_large_pool_keeps_the_digits_of_a_small_probability():
    model = Model(POOL.subs({k: 20, n: 12}), Exponential(1, dormancy=0.5))
    first_term = sp.prod(20 + Rational(i, 2) for i in range(13)) / factorial(13) * 1e-9**13
    assert model.numeric().unreliability(1e-9) == pytest.approx(float(first_term), rel=1e-6, abs=0)


def test_a_group_over_a_number_of_copies_is_the_group_of_those_events():
    listed = ra.events("A_1 A_2 A_3")
    law = Exponential(1, repair=2)

    def model(*members, crew):
        group = ra.CommonCause(*members, alpha=[0.8, 0.1, 0.1])
        return Model(dft.Vote(2, *members), law, dependencies=group, maintenance=crew)

    assert model(copies(A, 3), crew=Crew(A)) == model(*listed, crew=Crew(*listed))


def test_simulation_of_a_pool_and_of_a_shared_load():
    pool = Model(POOL.subs({k: 3, n: 2}), Exponential(1, dormancy=0))
    shared = loaded(PARALLEL, Exponential(1), lambda i: n / (n - i)).subs(n, 3)
    for model in (pool, shared):  # each has three stages of rate 3
        estimate = model.simulate(1, 20_000, seed=1)
        assert estimate.value == pytest.approx(1 - 8.5 * np.exp(-3), abs=0.015)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: Model(POOL, {P: WARM, S: Exponential(a)}).mttf(),
        lambda: Model(POOL, {P: WARM, S: WARM, "S_1": COLD}).mttf(),
        lambda: spared(0, Crew(P)).unavailability(sp.oo),
        lambda: spared(0).unavailability(),
        lambda: Model(dft.And(copies(VOTE, 2)), REPAIRED, maintenance=Crew(A)).unavailability(
            sp.oo
        ),
        lambda: Model(dft.Pand(B, VOTE), REPAIRED, maintenance=Crew(A)).unavailability(sp.oo),
        lambda: Model(dft.Or(B, VOTE), REPAIRED, maintenance=Crew(A, B)).unavailability(sp.oo),
        lambda: Model(VOTE, REPAIRED, dependencies=COMMON, maintenance=Crew(A)).mttf(),
        lambda: loaded(VOTE, ra.Weibull(2, 1), lambda i: 2).mttf(),
    ],
)
def test_what_is_no_birth_death_chain_needs_a_number(ask):
    with pytest.raises(ModelError, match="put in a number for"):
        ask()
