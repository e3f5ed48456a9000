"""Exact formulas against those of the textbooks."""

import pytest
import scipy.stats
import sympy as sp
from sympy import Function, Integral, Rational, exp

import relalgebra as ra
from relalgebra import dft, drbd, t
from relalgebra.engine.symbolic.sizes import size
from relalgebra.errors import LimitError, ModelError
from relalgebra.networks import torus

A, B, C, P, S, X, Y = ra.events("A B C P S X Y")
lam, mu, alpha, q = sp.symbols("lambda mu alpha q", positive=True)
u, v = sp.symbols("u v", positive=True)
n = sp.Symbol("n", integer=True, positive=True)
WARM = ra.Exponential(lam, dormancy=alpha)


def same(found, expected):
    return sp.simplify(found - expected) == 0


def test_pand_without_laws():
    model = ra.Model(dft.Pand(X, Y))
    assert model.unreliability() == Integral(Function("f_Y")(u) * Function("F_X")(u), (u, 0, t))
    assert model.density() == Function("f_Y")(t) * Function("F_X")(t)


@pytest.mark.parametrize(
    ("top", "active", "dormant"),
    [
        (dft.Spare(Y, X), "f_X.active|Y", "F_X.dormant"),
        (dft.Wsp(Y, X.active, X.dormant), "f_X.active|Y", "F_X.dormant"),
        (drbd.Wsp(Y, X.active, X.dormant), "f_X.active|Y", "F_X.dormant"),
        (dft.Wsp(Y, A, B), "f_A|Y", "F_B"),
    ],
)
def test_a_spare_without_laws(top, active, dormant):
    main = Function("f_Y")(u)
    taking_over = Integral(main * Integral(Function(active)(v, u), (v, u, t)), (u, 0, t))
    waiting = Integral(main * Function(dormant)(u), (u, 0, t))
    assert ra.Model(top).unreliability() == taking_over + waiting


def test_failures_in_any_order_need_no_integral():
    a, b = Function("F_A"), Function("F_B")
    assert ra.Model(dft.Or(dft.Pand(A, B), dft.Pand(B, A))).unreliability() == a(t) * b(t)
    found = ra.Model(dft.Or(dft.Pand(A, C), dft.Pand(B, C))).unreliability()
    (integral,) = found.atoms(Integral)
    assert found == integral
    assert same(integral.function, Function("f_C")(u) * (1 - (1 - a(u)) * (1 - b(u))))


def test_order_gates_that_share_an_event_are_one_integral():
    top = dft.Pand(dft.Or(A, B), dft.Pand(dft.And(X, Y), dft.Or(A, C)))
    laws = {x: ra.Weibull(shape, 1) for shape, x in enumerate([A, B, C, X, Y], 2)}
    found = ra.Model(top, laws).unreliability(1)
    assert len(found.atoms(Integral)) == 1
    expected = ra.Model(top, laws).numeric().unreliability(1)
    assert float(found) == pytest.approx(expected, rel=1e-7)


def test_a_repeated_event_is_not_taken_for_two():
    a, b, c = (Function(f"F_{name}")(t) for name in "ABC")
    top = dft.And(dft.Or(A, B), dft.Or(A, C))
    assert ra.Model(top).reliability() == (1 - a) * (1 - b * c)


@pytest.mark.parametrize("top", [dft.Spare(P, S), dft.Wsp(P, S.active, S.dormant)])
def test_a_warm_spare(top):
    model = ra.Model(top, WARM)
    assert same(model.reliability(), exp(-lam * t) * (1 + (1 - exp(-alpha * lam * t)) / alpha))
    assert model.mttf() == (1 + 1 / (1 + alpha)) / lam
    assert same(model.subs(alpha, 0).reliability(), exp(-lam * t) * (1 + lam * t))
    assert same(model.subs(alpha, 0).hazard(), lam**2 * t / (1 + lam * t))


def test_a_trigger_that_hits_the_main_part_and_its_spare():
    model = ra.Model(dft.Spare(dft.Fdep(X, P), dft.Fdep(X, S)), ra.Exponential(lam, dormancy=0))
    assert same(model.reliability(), exp(-2 * lam * t) * (1 + lam * t))


def test_two_gates_share_a_cold_spare():
    top = dft.And(dft.Spare(A, S), dft.Spare(B, S))
    assert ra.Model(top, ra.Exponential(lam, dormancy=0)).mttf() == 2 / lam


def test_identical_factors_become_powers():
    pairs = [dft.And(*ra.events(f"A{i} B{i}")) for i in range(40)]
    found = ra.Model(dft.Or(*pairs), ra.Exponential(lam)).reliability()
    assert found == (1 - (1 - exp(-lam * t)) ** 2) ** 40


def test_the_limit_with_rates_of_many_digits():
    cold = ra.Exponential(0.002, dormancy=0)
    laws = {A: ra.Exponential(0.00109999999999), P: cold, S: cold, X: ra.Fixed(0.25)}
    assert ra.Model(dft.And(X, dft.Or(A, dft.Spare(P, S))), laws).unreliability(sp.oo) == Rational(
        1, 4
    )


def test_a_typed_rate_is_exact():
    assert ra.Model(dft.And(A, B), ra.Exponential(1e-5)).mttf() == 150_000


def test_a_pand_of_six_symbolic_rates():
    events, rates = ra.events("X:6"), sp.symbols("r:6", positive=True)
    model = ra.Model(dft.Pand(*events), dict(zip(events, map(ra.Exponential, rates), strict=True)))
    limit = model.unreliability().replace(exp, lambda _: 0)
    assert limit == sp.Mul(*(rate / sum(rates[i:]) for i, rate in enumerate(rates)))
    assert model.mttf() == sp.oo


def test_erlang_and_fixed_laws():
    cold = ra.Model(dft.Spare(P, S), ra.Erlang(2, lam, dormancy=0))
    assert same(cold.density(), lam**4 * t**3 * exp(-lam * t) / 6)
    switched = ra.Model(dft.Spare(P, dft.Or(S, X)), {P: WARM, S: WARM, X: ra.Fixed(q)})
    assert same(switched.mttf(), (1 + (1 - q) / (1 + alpha)) / lam)
    assert ra.Model(dft.And(A, X), {A: WARM, X: ra.Fixed(q)}).mttf() == sp.oo


def test_weibull_laws_of_one_shape_have_closed_forms():
    model = ra.Model(dft.Pand(A, B), ra.Weibull(3, mu))
    assert same(model.unreliability(), (1 - exp(-((t / mu) ** 3))) ** 2 / 2)
    mean = ra.Model(dft.Or(A, B), ra.Weibull(3, mu)).mttf()
    assert same(mean, mu * sp.gamma(Rational(4, 3)) / sp.cbrt(2))


def test_laws_for_some_events_only():
    found = ra.Model(dft.Pand(A, B), {B: WARM}).unreliability()
    assert found == Integral(lam * exp(-lam * u) * Function("F_A")(u), (u, 0, t))


def test_integration_variables_avoid_parameters():
    found = ra.Model(dft.Pand(A, B), {B: ra.Exponential(u)}).unreliability()
    assert found.free_symbols == {t, u}


def test_symbolic_copies():
    series = ra.Model(drbd.And(ra.copies(X, n))).reliability()
    assert isinstance(series, sp.Product)
    assert series.subs(n, 2).doit() == (1 - Function("F_X_1")(t)) * (1 - Function("F_X_2")(t))
    parallel = ra.Model(drbd.Or(ra.copies(X, n)), WARM)
    assert parallel.unreliability() == (1 - exp(-lam * t)) ** n
    assert parallel.mttf() == sp.harmonic(n) / lam


def test_the_mttf_with_symbolic_sizes_and_laws():
    assert ra.Model(dft.Or(ra.copies(X, 2**n)), ra.Fixed(q)).mttf() == sp.oo
    assert ra.Model(dft.Pand(A, B), {A: ra.Weibull(3, 1), B: ra.Weibull(2, mu)}).mttf() == sp.oo
    assert ra.Model(A, ra.Erlang(n, lam)).mttf() == n / lam


def test_sympy_differentiates_a_product_over_copies():
    slope = ra.Model(drbd.And(ra.copies(X, n))).unreliability().subs(n, 1).diff(t).doit()
    assert slope == Function("f_X_1")(t)


def test_a_long_binomial_sum_is_evaluated_whole():
    formula = ra.Model(dft.Vote(n, ra.copies(X, 2 * n - 1)), ra.Fixed(q)).unreliability()
    assert float(formula.subs({n: 300, q: 0.5})) == pytest.approx(0.5)


def test_an_exact_number_past_the_limit():
    with pytest.raises(LimitError, match="digits"):
        ra.Model(dft.Or(ra.copies(X, 10**9)), ra.Fixed(0.3)).reliability()


def test_many_copies_under_a_dynamic_gate():
    model = ra.Model(dft.Pand(dft.And(ra.copies(X, 200)), Y), ra.Exponential(1))
    expected = (1 - exp(-sp.S(5))) ** 201 / 201
    assert sp.N(model.unreliability().subs(t, 5), 15, maxn=300) == pytest.approx(float(expected))
    assert model.numeric().unreliability(5) == pytest.approx(float(expected), rel=1e-9)


def test_a_large_diagram_over_one_law_is_a_polynomial():
    ring = ra.events("X:16")
    top = dft.Or(*(dft.And(x, y) for x, y in zip(ring, [*ring[1:], ring[0]], strict=True)))
    # So many ways are there to pick k places on a ring, no two of them neighbours.
    ways = [Rational(16, 16 - k) * sp.binomial(16 - k, k) for k in range(9)]
    expected = sum(count * q**k * (1 - q) ** (16 - k) for k, count in enumerate(ways))
    assert sp.expand(ra.Model(top, ra.Fixed(q)).reliability() - expected) == 0


def test_a_formula_past_the_limit_points_to_numbers():
    events = ra.events("X:40")
    laws = {event: ra.Exponential(2**i) for i, event in enumerate(events)}
    with pytest.raises(LimitError, match="numeric"):
        ra.Model(dft.And(*events), laws).mttf()


@pytest.mark.parametrize("measure", ["mttf", "density", "hazard"])
def test_negation_has_no_lifetime(measure):
    model = ra.Model(dft.And(A, dft.Not(B)), WARM)
    assert same(model.unreliability(), (1 - exp(-lam * t)) * exp(-lam * t))
    with pytest.raises(ModelError, match="no lifetime"):
        getattr(model, measure)()


def test_modes_need_something_to_wake_them():
    with pytest.raises(ModelError, match="takes over"):
        ra.Model(dft.Or(A, S.active), WARM).reliability()


def test_plain_events_in_a_wsp_with_laws_warn():
    with pytest.warns(ra.RelalgebraWarning, match="independent"):
        ra.Model(dft.Wsp(Y, A, B), WARM).reliability()


def test_a_law_with_cases_under_nested_integrals():
    laws = {A: scipy.stats.uniform(0.5, 2), B: ra.Weibull(2, 1, dormancy=0), C: ra.Weibull(3, mu)}
    found = ra.Model(dft.Por(C, dft.Spare(A, B)), laws).unreliability()
    assert found.free_symbols == {t, mu} and found.subs(mu, 1).free_symbols == {t}


def test_the_hazard_of_a_series_without_laws_is_a_sum():
    own = [Function(f"f_{name}")(t) / (1 - Function(f"F_{name}")(t)) for name in "AB"]
    assert ra.Model(dft.Or(A, B)).hazard() == sum(own)


@pytest.mark.filterwarnings("ignore:this formula has")
def test_a_deep_formula_is_never_walked_as_a_tree():
    """A SymPy that walked it, to compare it or to ask whether it is finite, would not end."""
    events = ra.events("X:60")
    top = dft.Or(*(dft.And(*events[i : i + 2], events[i + 3]) for i in range(57)))
    laws = {x: ra.Exponential(sp.Symbol(f"r{x}", positive=True)) for x in events}
    for _ in range(2):
        assert size(ra.Model(top, laws).density()) > 10**9
    assert size(ra.Model(torus.terminal(64, "ora"), WARM).reliability()) > 10**6
