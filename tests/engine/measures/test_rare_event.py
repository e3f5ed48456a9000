"""Rare-event formulas against written forms, and against the exact values at small rates."""

import pickle
import random

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import Exponential as E
from relalgebra import dft, drbd, t

A, B, C, D, G, P, S = ra.events("A B C D G P S")
a, b, c, d, lam, alpha, beta, eta, q = sp.symbols("a b c d lambda alpha beta eta q", positive=True)
n, k = sp.symbols("n k", integer=True, positive=True)
RATES = {A: a, B: b, C: c, D: d}
BRIDGE = dft.Or(dft.And(A, B), dft.And(C, D), dft.And(A, G, D), dft.And(B, G, C))
COLD, WARM, x = E(lam, dormancy=0), E(lam, dormancy=alpha), (t / eta) ** beta


def unlike(top, dormancy=1, **more):
    laws = {event: E(rate, dormancy=dormancy) for event, rate in RATES.items() if top.has(event)}
    return ra.Model(top, laws, **more)


WRITTEN = {
    "2-of-3": (ra.Model(dft.Vote(2, A, B, C), E(lam)), 3 * lam**2 * t**2),
    "2-of-3, unlike": (unlike(dft.Vote(2, A, B, C)), (a * b + a * c + b * c) * t**2),
    "bridge": (ra.Model(BRIDGE, ra.Fixed(q)), 2 * q**2 + 2 * q**3),
    "Pand in series": (unlike(dft.Or(A, dft.Pand(B, C))), a * t + b * c * t**2 / 2),
    "Pand over a pair": (unlike(dft.Pand(dft.And(A, B), C)), a * b * c * t**3 / 3),
    "Por": (unlike(dft.Por(A, B)), a * t),
    "strings": (unlike(dft.And(dft.Or(A, B), dft.Or(C, D))), (a + b) * (c + d) * t**2),
    "warm spare": (ra.Model(dft.Spare(P, S), WARM), (1 + alpha) * lam**2 * t**2 / 2),
    "two warm spares": (
        ra.Model(dft.Spare(P, A, B), WARM),
        (1 + alpha) * (1 + 2 * alpha) * lam**3 * t**3 / 6,
    ),
    "ten cold spares": (
        ra.Model(dft.Spare(P, ra.copies(S, 10)), COLD),
        (lam * t) ** 11 / sp.factorial(11),
    ),
    "n cold spares": (
        ra.Model(dft.Spare(P, ra.copies(S, n)), COLD),
        (lam * t) ** (n + 1) / sp.factorial(n + 1),
    ),
    "shared spare": (
        unlike(dft.Or(dft.Spare(A, C), dft.Spare(B, C)), 0),
        (a * b + (a + b) * c / 2) * t**2,
    ),
    "a cold spare that the top watches": (
        ra.Model(dft.Or(dft.Spare(P, S, A), S), COLD),
        lam**2 * t**2 / 2,
    ),
    "Seq": (unlike(dft.And(A, B), restrictions=[dft.Seq(A, B)]), a * b * t**2 / 2),
    "Mutex": (unlike(dft.Or(C, dft.And(A, B)), restrictions=[dft.Mutex(A, B)]), c * t),
    "a trigger that covers a larger set": (
        ra.Model(dft.Spare(P, S), COLD, dependencies=[dft.Fdep(P, S)]),
        lam * t,
    ),
    "common cause": (
        ra.Model(dft.And(A, B), E(lam), dependencies=[ra.CommonCause(A, B, beta=beta)]),
        beta * lam * t + (1 - beta) ** 2 * lam**2 * t**2,
    ),
    "shared load": (
        ra.Model(dft.And(A, B), E(lam), dependencies=[dft.LoadSharing(A, B, factors=[c])]),
        c * lam**2 * t**2,
    ),
    "switch": (
        ra.Model(dft.Spare(P, dft.Or(S, G)), {P: COLD, S: COLD, G: ra.Fixed(q)}),
        q * lam * t + lam**2 * t**2 / 2,
    ),
    "k-of-n": (ra.Model(dft.Vote(k, ra.copies(A, n)), E(lam)), sp.binomial(n, k) * (lam * t) ** k),
    "Erlang": (ra.Model(A, ra.Erlang(3, lam)), lam**3 * t**3 / 6),
    "Weibull Pand": (ra.Model(dft.Pand(A, B), ra.Weibull(beta, eta)), x**2 / 2),
    "Weibull spare": (ra.Model(dft.Spare(A, B), ra.Weibull(2, eta, dormancy=0)), t**4 / 6 / eta**4),
    "negation": (unlike(dft.And(A, dft.Not(dft.Or(B, dft.Not(C))))), a * c * t**2),
    "failed at rest": (unlike(dft.Not(dft.And(A, B))), 1 - a * b * t**2),
    "no laws": (
        ra.Model(dft.Or(A, dft.And(B, C))),
        sp.Function("F_A")(t) + sp.Function("F_B")(t) * sp.Function("F_C")(t),
    ),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_the_written_form(name):
    model, written = WRITTEN[name]
    found = model.rare_event()
    assert sp.simplify(found - written) == 0
    assert sp.count_ops(found) <= 1.25 * sp.count_ops(written) + 1


def test_a_cold_weibull_spare_of_any_shape():
    found = ra.Model(dft.Spare(A, B), ra.Weibull(beta, eta, dormancy=0)).rare_event()
    written = sp.gamma(1 + beta) ** 2 / sp.gamma(1 + 2 * beta) * x**2
    values = {beta: 1.7, eta: 3, t: 0.2}
    assert not found.has(sp.Integral)
    assert float(found.subs(values)) == pytest.approx(float(written.subs(values)), 1e-12, 0)


def random_model(rng):
    pool = list(ra.events("X:5"))
    for _ in range(3):
        gate = rng.choice([dft.And, dft.Or, dft.Pand, dft.Por, dft.Or, dft.And])
        pool.append(gate(pool[-1], rng.choice(pool[:-1])))
    spares = [dft.Spare(event, S) for event in rng.sample([P, *pool[:2]], rng.randint(1, 2))]
    top = rng.choice([dft.And, dft.Or, dft.Pand])(pool[-1], rng.choice([dft.And, dft.Or])(*spares))
    laws = {
        event: E(rng.randint(1, 5) * 1e-7, dormancy=rng.choice([0, 0.5]))
        for event in [*pool[:5], P, S]
        if top.has(event)
    }
    return ra.Model(top, laws)


@pytest.mark.filterwarnings("ignore::relalgebra.RelalgebraWarning")
@pytest.mark.parametrize("seed", range(30))
def test_it_is_the_exact_value_when_failures_are_rare(seed):
    model = random_model(random.Random(seed))
    exact = model.numeric().unreliability(1)
    assert float(model.rare_event(t=1)) == pytest.approx(exact, rel=1e-4, abs=0)


def test_the_other_measures():
    model = ra.Model(drbd.KofN(2, A, B, C), E(lam))
    assert model.rare_event("reliability", t=a) == 1 - 3 * lam**2 * a**2
    assert model.rare_event("density") == model.rare_event("hazard") == 6 * lam**2 * t
    with pytest.raises(ra.RelalgebraError, match="while failures are rare"):
        model.rare_event("mttf")


def test_it_says_that_it_is_an_approximation_and_still_is_an_expression():
    found = ra.Model(dft.Vote(2, A, B, C), E(lam)).rare_event()
    for shown in (found, found.subs(lam, 2), 2 * found, pickle.loads(pickle.dumps(found))):
        assert str(shown).startswith("≈ ") and sp.latex(shown).startswith(r"\approx")
    assert found == 3 * lam**2 * t**2 == found
    assert sp.Poly(found, t).all_coeffs() == [3 * lam**2, 0, 0]
    assert sp.solve(found.subs(t, 2) - 3, lam) == [sp.S.Half]
    assert sp.limit(found / t**2, t, 0) == 3 * lam**2
    assert sp.lambdify((lam, t), found)(2, 3) == 108
    number = found.subs({lam: 2, t: 3})
    assert 107 < number < 109 and sp.Max(number, 1) == 108 and sp.N(number) == pytest.approx(108)


def test_a_single_symbol_and_a_number_keep_the_label():
    found = ra.Model(A, ra.Fixed(q)).rare_event()
    for shown in (found, found.subs(q, 0.5), found.subs(q, 0.5).evalf()):
        assert str(shown).startswith("≈ ") and r"\approx" in ra.latex(shown)


def test_it_stays_short_where_the_exact_formula_cannot():
    events = ra.events("X:60")
    ring = dft.Or(*(dft.And(x, events[i - 1], events[i - 7]) for i, x in enumerate(events)))
    assert ra.Model(ring, E(lam)).rare_event() == 60 * lam**3 * t**3


def test_a_crew_and_a_common_cause():
    first, second = ra.events("first second")
    rate, repair, beta = sp.symbols("rate repair beta", positive=True)
    model = ra.Model(
        ra.dft.And(first, second),
        ra.Exponential(rate, repair=repair),
        dependencies=[ra.CommonCause(first, second, beta=beta)],
        maintenance=[ra.Crew(first, second)],
    )
    expected = beta * rate / repair + 2 * ((1 - beta) * rate / repair) ** 2
    assert sp.simplify(model.rare_event("unavailability", sp.oo).expr - expected) == 0
