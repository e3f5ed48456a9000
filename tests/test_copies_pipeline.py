"""`copies` from the term to the numbers: it must behave like the copies written out."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.stats import binom

import relalgebra as ra
from relalgebra import dft, drbd

A, B, S, X, Y = ra.events("A B S X Y")
n, k = sp.symbols("n k", integer=True, positive=True)
rate = sp.Symbol("lambda", positive=True)
TIMES = np.array([0.01, 0.4, 2.0])


def each(event, count):
    return [ra.events(f"{event}_{i}") for i in range(1, count + 1)]


# A name, the term for a count that may be symbolic, and the same written out for 3.
CASES = {
    "series": (lambda n: drbd.And(ra.copies(X, n)), drbd.And(*each(X, 3))),
    "parallel": (lambda n: dft.And(A, ra.copies(X, n)), dft.And(A, *each(X, 3))),
    "vote": (lambda n: dft.Vote(2, ra.copies(X, n)), dft.Vote(2, *each(X, 3))),
    "k of n": (lambda n: drbd.KofN(n - 1, ra.copies(X, n)), drbd.KofN(2, *each(X, 3))),
    "spares": (
        lambda n: dft.Or(ra.copies(dft.Spare(Y, S), n)),
        dft.Or(*map(dft.Spare, each(Y, 3), each(S, 3))),
    ),
    "under a priority gate": (
        lambda n: dft.Pand(dft.Or(ra.copies(X, n)), A),
        dft.Pand(dft.Or(*each(X, 3)), A),
    ),
    "nested": (
        lambda n: drbd.And(ra.copies(drbd.Or(ra.copies(X, 2)), n)),
        drbd.And(*(drbd.Or(*ra.events(f"X_{i}_1 X_{i}_2")) for i in (1, 2, 3))),
    ),
}
cases = pytest.mark.parametrize(("build", "written"), CASES.values(), ids=CASES)


@cases
def test_putting_in_a_number_gives_the_term_of_that_size(build, written):
    assert build(n).subs(n, 3) == build(3) != build(4)
    assert pickle.loads(pickle.dumps(build(n))) == build(n)
    assert ra.equivalent(build(3), written)
    assert not ra.equivalent(build(4), written)


@cases
def test_printing_shows_the_count_and_writes_nothing_out(build, written):
    for show in (str, ra.latex):
        assert "1000001" in show(build(1_000_001))
        assert len(show(build(1_000_001))) < 300
        assert show(build(n)) != show(build(k))


@cases
def test_the_dual_keeps_the_copies(build, written):
    dual = ra.dual(build(n))
    assert n in dual.free_symbols
    assert ra.equivalent(dual.subs(n, 3), written)


@cases
def test_formulas_and_numbers_equal_those_of_the_copies_written_out(build, written):
    law = ra.Exponential(0.7, dormancy=0.25)
    expected = pytest.approx(ra.Model(written, law).numeric().unreliability(TIMES), rel=1e-10)
    general, sized = ra.Model(build(n), law), ra.Model(build(3), law)
    assert sized.numeric().unreliability(TIMES) == expected
    assert general.numeric({n: 3}).unreliability(TIMES) == expected
    assert general.lambdify("unreliability", n)(TIMES, 3) == expected
    for formula in (sized.unreliability(), general.unreliability().subs(n, 3).doit()):
        assert [float(formula.subs(ra.t, sp.Rational(time))) for time in TIMES] == expected
    assert general.subs({n: 3}).mttf() == ra.Model(written, law).mttf()


@cases
def test_without_laws_each_copy_has_its_own(build, written):
    found = ra.Model(build(3)).unreliability().doit(integrals=False)
    assert sp.expand(found - ra.Model(written).unreliability()) == 0


def test_a_symbolic_count_gives_a_product_without_laws_and_a_power_with_one():
    term = dft.And(ra.copies(X, n))
    product = ra.Model(term).unreliability()
    assert isinstance(product, sp.Product)
    assert "F_{X_{i}}" in ra.latex(product)
    assert product.subs(n, 3).doit() == ra.Model(dft.And(*each(X, 3))).unreliability()
    assert ra.Model(term, ra.Exponential(rate)).unreliability() == (1 - sp.exp(-rate * ra.t)) ** n


def test_one_copy_can_have_a_law_of_its_own():
    laws = {X: ra.Exponential(1), "X_2": ra.Exponential(10)}
    assert ra.Model(drbd.And(ra.copies(X, 4)), laws).mttf() == sp.Rational(1, 13)


def test_the_same_copies_twice_are_the_same_components():
    group = ra.copies(X, 3)
    model = ra.Model(dft.And(dft.Or(group, A), dft.Or(group, B)), ra.Fixed(0.5))
    assert model.unreliability() == 1 - sp.Rational(1, 8) * sp.Rational(3, 4)


def test_a_million_copies_keep_their_digits():
    model = ra.Model(dft.Vote(5, ra.copies(X, 10**6)), ra.Fixed(1e-9))
    expected = binom.sf(4, 10**6, 1e-9)
    assert model.numeric().unreliability(1) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_curve_over_counts():
    curve = ra.Model(drbd.Or(ra.copies(X, n)), ra.Exponential(1)).lambdify("mttf", n)
    assert curve(np.array([1, 2, 3])) == pytest.approx([1, 3 / 2, 11 / 6], rel=1e-9)


def test_simulation_and_cut_sets_see_the_single_copies():
    model = ra.Model(dft.Vote(2, ra.copies(X, 4)), ra.Fixed(0.5))
    assert len(model.cut_sets()) == 6
    estimate = model.simulate(1, samples=20_000, seed=1)
    assert estimate.value == pytest.approx(11 / 16, abs=0.015)


@pytest.mark.parametrize("count", [2.5, -1])
def test_a_count_must_be_a_whole_number_however_it_arrives(count):
    model = ra.Model(drbd.Or(ra.copies(X, n)), ra.Exponential(1))
    for call in (
        lambda: model.subs({n: count}),
        lambda: model.numeric({n: count}).reliability(1),
        lambda: model.lambdify("reliability", n)(1, count),
    ):
        with pytest.raises(ra.RelalgebraError):
            call()
