"""Probabilities of dynamic gates. The right sides are written here; the engine derives its own."""

import math
from itertools import compress, product

import numpy as np
import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import relalgebra as ra
from proofs import sampling
from proofs.oracles import AnyLaws, Weibull, close, integral, markov_unreliability, value_at
from proofs.sampling import EVENTS, SPARES, random_cases
from relalgebra import dft, drbd

X, Y, Z = ra.events("X Y Z")
few = random_cases(8)


def has_unreliability(model, t, expected):
    assert model.numeric().unreliability(t) == close(expected, 1e-6)
    assert value_at(model.unreliability(), t) == close(expected, 1e-6)
    assert value_at(model.reliability(), t) == close(1 - expected, 1e-6)


@few
def test_pand_formula(rng):
    """Pand(X, Y) has failed by t with probability ∫₀ᵗ f_Y(y) F_X(y) dy, with atoms at 0 too."""
    x, y, t = Weibull(rng), Weibull(rng), rng.uniform(0.5, 1)
    expected = integral(lambda u: y.f(u) * x.F(u), 0, t)
    has_unreliability(ra.Model(dft.Pand(X, Y), {X: x.law(), Y: y.law()}), t, expected)
    # Either may also have failed from the start, and two such failures are in order.
    top = dft.Pand(dft.Or(X, EVENTS[0]), dft.Or(Y, EVENTS[1]))
    laws = {X: x.law(), Y: y.law(), EVENTS[0]: ra.Fixed(0.2), EVENTS[1]: ra.Fixed(0.3)}
    has_unreliability(ra.Model(top, laws), t, 0.06 + 0.7 * (0.2 * y.F(t) + 0.8 * expected))


@few
def test_spare_formula(rng):
    """At dormancy α, Spare(Y, X) fails by t with probability ∫₀ᵗ f_Y(v) F_X(αv + t − v) dv."""
    x, y, t, alpha = Weibull(rng), Weibull(rng), rng.uniform(0.5, 1), rng.choice([0, 0.1, 0.5, 1])
    expected = integral(lambda v: y.f(v) * x.F(alpha * v + t - v), 0, t)
    laws = {Y: y.law(), X: x.law(dormancy=alpha)}
    has_unreliability(ra.Model(dft.Spare(Y, X), laws), t, expected)
    free = AnyLaws(rng)
    expected = integral(lambda v: free.f("Y", v) * free.F("X", alpha * v + free.t - v), 0, free.t)
    model = ra.Model(dft.Spare(Y, X), {X: ra.Distribution(dormancy=alpha)})
    assert free.value(model.unreliability()) == close(expected)


@few
def test_like_gates_that_share_a_spare(rng):
    """Two like primaries with one cold spare work with R² + 2 R(t) ∫₀ᵗ f(v) R_X(t − v) dv."""
    y, x, t = Weibull(rng), Weibull(rng), rng.uniform(0.5, 1)
    taken = integral(lambda v: y.f(v) * (1 - x.F(t - v)), 0, t)
    laws = {Y: y.law(), Z: y.law(), X: x.law(dormancy=0)}
    model = ra.Model(dft.Or(dft.Spare(Y, X), dft.Spare(Z, X)), laws)
    has_unreliability(model, t, 1 - (1 - y.F(t)) ** 2 - 2 * (1 - y.F(t)) * taken)


@few
def test_like_events_that_survive_together(rng):
    """Pand(Or(A, B, C), Or(X, And(A, B, C))), A to C alike: ∫₀ᵗ f_X (1 − R³ − F³) + (F³)′ R_X."""
    like, laws, three = Weibull(rng), AnyLaws(rng), EVENTS[:3]

    def density(u):
        F = like.F(u)
        return laws.f("X", u) * (1 - (1 - F) ** 3 - F**3) + 3 * like.f(u) * F**2 * laws.R("X", u)

    top = dft.Pand(dft.Or(*three), dft.Or(X, dft.And(*three)))
    model = ra.Model(top, dict.fromkeys(three, like.law()))
    assert laws.value(model.unreliability()) == close(integral(density, 0, laws.t), 1e-6)


@few
def test_seq_formula(rng):
    """Under Seq(Y, X), X does not age until Y has failed: ∫₀ᵗ f_Y(v) F_X(t − v) dv."""
    laws = AnyLaws(rng)
    expected = integral(lambda v: laws.f("Y", v) * laws.F("X", laws.t - v), 0, laws.t)
    assert laws.value(ra.Model(X, restrictions=dft.Seq(Y, X)).unreliability()) == close(expected)


@pytest.mark.filterwarnings("ignore:a tie")
@random_cases(40)
def test_a_formula_without_laws_holds_for_exponential_ones(rng):
    """A law-free formula, given exponential functions, is the unreliability of the Markov chain."""
    operators = [dft.And, dft.Or, dft.Vote, dft.Pand, dft.Por, *SPARES]
    parts = sampling.model(
        rng, operators, gates=2, dependencies=rng.randint(0, 1), leaves=EVENTS[: rng.randint(3, 4)]
    )
    parts = parts[0], [item for item in parts[1] if not isinstance(item, dft.Pdep)]
    with sampling.unless_refused():
        holds_for_exponential_laws(rng, *parts)


def holds_for_exponential_laws(rng, top, dependencies=(), fixed=()):
    """The `fixed` events have failed from the start with the probability 0.3, or never do."""
    rates = {event.name: (rng.uniform(0.3, 1), rng.uniform(0.1, 0.3)) for event in EVENTS}

    def unknown(name, x, since=0):
        event, _, mode = name[2:].partition("|")[0].partition(".")
        active, dormant = rates[event]
        rate = dormant if mode == "dormant" else active
        survival = np.exp(-dormant * since - rate * (x - since))
        return {"F": 1 - survival, "R": survival, "f": rate * survival}[name[0]]

    def rate_of(event, state):
        return rates[event.name][not state.is_awake(event)] * (event not in fixed)

    expected = 0
    for down in product([False, True], repeat=len(fixed)):
        start = [dft.Fdep(ra.ALWAYS, event) for event in compress(fixed, down)]
        weight = math.prod(0.3 if failed else 0.7 for failed in down)
        expected += weight * markov_unreliability([top, [*dependencies, *start]], rate_of, 0.7)
    model = ra.Model(top, dict.fromkeys(fixed, ra.Fixed(0.3)), dependencies=dependencies)
    found = value_at(model.unreliability(), 0.7, unknown)
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-14)
    assert value_at(model.reliability(), 0.7, unknown) == close(1 - expected)
    at_1 = value_at(model.unreliability(), 1, unknown)
    assert value_at(model.unreliability(1), None, unknown) == pytest.approx(at_1, abs=1e-12)


A, B, C, D, E = EVENTS
HARD_CASES = {
    "an outcome with events left": (dft.Por(A, B, dft.Pand(B, C)), (), ()),
    "two spares": (dft.Spare(A, B, C), (), ()),
    "a shared spare": (dft.Or(dft.Spare(A, C), dft.Spare(B, C)), (), ()),
    "a pool": (dft.Spare(A, C, D), (dft.Spare(B, C, D),), ()),
    "a spare in order": (dft.Pand(dft.Spare(A, B), dft.Or(A, C)), (), ()),
    "a spare beside its gate": (dft.Pand(B, dft.Spare(A, B, C)), (), ()),
    "a spare that serves while another wakes": (
        dft.And(dft.Spare(A, B), dft.Spare(dft.And(A, C), D)),
        (),
        (),
    ),
    "a primary that may be dead": (dft.Spare(dft.Or(A, B), C), (), (A,)),
    "a spare that may be dead": (dft.Spare(A, B, C), (), (B,)),
    "two that may be dead": (dft.Pand(dft.Or(A, C), dft.Vote(2, A, B, D)), (), (A, B)),
    "two that cease to matter": (dft.Pand(dft.Or(A, dft.Vote(2, B, D, C)), C), (), (A, B, D)),
    "two that cease to wait": (dft.Spare(C, A, B, D), (dft.Fdep(A, C),), (A, B, D)),
    "one that ceases to matter": (dft.Por(dft.Or(A, C), dft.And(A, B, D)), (), (A, B, D)),
}


@pytest.mark.filterwarnings("ignore:a tie")
@pytest.mark.parametrize("name", HARD_CASES)
@random_cases(1)
def test_the_hard_cases(name, rng):
    """So it is with shared spares, and with events that may have failed from the start."""
    holds_for_exponential_laws(rng, *HARD_CASES[name])


def test_the_density_of_a_spare_names_what_it_takes_over_from():
    """A spare's density is given its primary, or given nothing where several gates can take it."""

    def densities(top):
        functions = ra.Model(top).unreliability().atoms(AppliedUndef)
        return {function.name for function in functions if "active" in function.name}

    assert densities(dft.Spare(A, C)) == {"f_C.active|A"}
    assert densities(dft.Or(dft.Spare(A, C), dft.Spare(B, C))) == {"f_C.active"}


@few
def test_the_density_is_the_derivative(rng):
    """The law-free density of n copies in parallel, n a symbol, and of Pand and Spare."""
    n, count, laws = sp.Symbol("n", integer=True, positive=True), rng.randint(1, 4), AnyLaws(rng)
    model = ra.Model(drbd.Or(ra.copies(X, n)))
    names = [f"X_{i}" for i in range(1, count + 1)]
    failed = math.prod(map(laws.F, names))
    density = failed * sum(laws.f(name, laws.t) / laws.F(name) for name in names)
    assert laws.value(model.unreliability().subs(n, count)) == close(failed)
    assert laws.value(model.density().subs(n, count)) == close(density)
    both = laws.f("Y", laws.t) * laws.F("X")
    assert laws.value(ra.Model(dft.Pand(X, Y)).density()) == close(both)
    taking_over = integral(lambda v: laws.f("Y", v) * laws.f("X.active|Y", laws.t, v), 0, laws.t)
    spare = taking_over + laws.f("Y", laws.t) * laws.F("X.dormant")
    assert laws.value(ra.Model(dft.Spare(Y, X)).density()) == close(spare)


@few
def test_a_function_in_a_parameter_is_no_distribution(rng):
    """Pand(X, Y) has the density f_Y F_X also if Y's rate is g(0), for an unknown function g."""
    laws, rate, g = AnyLaws(rng), rng.uniform(0.3, 1), sp.Function("g")
    density = ra.Model(dft.Pand(X, Y), {Y: ra.Exponential(g(0))}).density()
    assert laws.value(density.subs(g(0), rate)) == close(
        rate * math.exp(-rate * laws.t) * laws.F("X")
    )


@pytest.mark.parametrize("scale", [sp.Rational(1, 4), sp.S(3)], ids=str)
@pytest.mark.parametrize(("a", "b"), list(product([sp.S.Half, sp.S(2)], repeat=2)), ids=str)
def test_the_leading_term_of_pand(a, b, scale):
    """With Weibull shapes a and b, Pand(X, Y) starts as b/(a + b) (t/η_X)^a (t/η_Y)^b."""
    # At the shapes 1/2 and the scale 1/4, the integrand f_Y F_X starts as exactly 1.
    model = ra.Model(dft.Pand(X, Y), {X: ra.Weibull(a, scale), Y: ra.Weibull(b, 1)})
    expected = b / (a + b) * (0.01 / scale) ** a * 0.01**b
    assert value_at(model.rare_event().expr, 0.01) == close(float(expected))


rate, alpha = sp.symbols("lambda alpha", positive=True)
alone = sp.exp(-rate * ra.t)
STANDBY = {
    "hot": (1, 1 - (1 - alone) ** 2),
    "warm": (alpha, alone * (1 + (1 - sp.exp(-alpha * rate * ra.t)) / alpha)),
    "cold": (0, alone * (1 + rate * ra.t)),
}


@pytest.mark.parametrize(("dormancy", "reliability"), STANDBY.values(), ids=STANDBY)
def test_exponential_spares(dormancy, reliability):
    """Hot, warm and cold spares of rate λ have their closed forms, and MTTF (2 + α)/((1 + α)λ)."""
    for gate in (dft.Spare(Y, X), drbd.Spare(Y, X), dft.Wsp(Y, X.active, X.dormant)):
        model = ra.Model(gate, ra.Exponential(rate, dormancy=dormancy))
        assert (model.reliability() - reliability).expand() == 0
        assert sp.cancel(model.mttf() - (2 + dormancy) / ((1 + dormancy) * rate)) == 0


def test_any_number_of_cold_spares():
    """With n like cold spares of rate λ, n a symbol, the MTTF is (n + 1)/λ."""
    n = sp.Symbol("n", integer=True, positive=True)
    model = ra.Model(dft.Spare(Y, ra.copies(X, n)), ra.Exponential(rate, dormancy=0))
    assert sp.cancel(model.mttf() - (n + 1) / rate) == 0
    erlang = sum((rate * ra.t) ** i / math.factorial(i) for i in range(4)) * alone
    point = {rate: 2, ra.t: sp.S.Half}
    assert float(model.reliability().subs(n, 3).subs(point).doit()) == close(
        float(erlang.subs(point))
    )


class WearingOut:
    """A hazard that is constant at first, and then rises."""

    def __init__(self, rng):
        self.rate, self.onset, self.slope = (rng.randint(1, 8) / 8 for _ in range(3))
        self.by_hazard = rng.random() < 0.5

    def law(self, **options):
        worn = sp.Max(ra.t - self.onset, 0)
        if self.by_hazard:
            return ra.Distribution(hazard=self.rate + self.slope * worn, **options)
        total = self.rate * ra.t + self.slope * worn**2 / 2
        return ra.Distribution(cdf=1 - sp.exp(-total), **options)

    def F(self, x):
        return -math.expm1(-self.rate * x - self.slope * max(x - self.onset, 0) ** 2 / 2)

    def f(self, x):
        return (self.rate + self.slope * max(x - self.onset, 0)) * (1 - self.F(x))


@random_cases(3)
def test_a_law_from_a_formula(rng):
    """A hazard h gives F(t) = 1 − exp(−∫₀ᵗ h), under And, Pand and a spare gate alike."""
    x, y, t, alpha = WearingOut(rng), WearingOut(rng), 1.5, rng.choice([0, 0.5, 1])
    laws = {X: x.law(dormancy=alpha), Y: y.law()}
    for top, failed in [
        (dft.And(X, Y), lambda v: x.F(t)),
        (dft.Pand(X, Y), x.F),
        (dft.Spare(Y, X), lambda v: x.F(alpha * v + t - v)),
    ]:
        model = ra.Model(top, laws)
        expected = integral(lambda v, failed=failed: y.f(v) * failed(v), 0, t)
        assert model.numeric().unreliability(t) == close(expected, 1e-6)
        formula = sp.lambdify([], model.unreliability(t), "scipy")
        assert formula() == close(expected, 1e-6)
    assert model.simulate(t, 5_000, seed=1).value == pytest.approx(expected, abs=0.03)
