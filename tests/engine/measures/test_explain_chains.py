"""Worked solutions of Markov chains, against chains that are written out here."""

import pickle
from itertools import product

import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.engine.measures.explain import chains
from relalgebra.laws import InitiallyFailed

A, B, C, D = ra.events("A B C D")
lam, mu = sp.symbols("lambda mu", positive=True)
PAIR = ra.Model(dft.And(A, B), ra.Exponential(lam, repair=mu), maintenance=[ra.Crew(A, B)])


def value(explanation, numbers):
    known = {}
    for equation in explanation.equations:
        known[equation.lhs] = equation.rhs.xreplace(known).subs(numbers)
    return float(known[equation.lhs])


def test_three_unlike_pumps_in_named_steps():
    rates, repairs = [1, 2, 3], [5, 7, 11]
    laws = {
        x: ra.Exponential(a, repair=b) for x, a, b in zip((A, B, C), rates, repairs, strict=True)
    }
    numbers = {f"lambda_{x}": a for x, a in zip("ABC", rates, strict=True)}
    numbers |= {f"mu_{x}": b for x, b in zip("ABC", repairs, strict=True)}
    model = ra.Model(dft.And(A, B, C), laws).symbolic("event")
    explanation = pickle.loads(pickle.dumps(model.explain("mttf")))
    states = list(product((0, 1), repeat=3))
    generator = np.zeros((8, 8))
    for (at, state), pump in product(enumerate(states), range(3)):
        rate = (repairs if state[pump] else rates)[pump]
        generator[at, at ^ (4 >> pump)] += rate
        generator[at, at] -= rate
    expected = np.linalg.solve(-generator[:7, :7], np.ones(7))[0]
    found = value(explanation, {x: numbers[x.name] for x in model.parameters})
    assert found == pytest.approx(expected, rel=1e-12, abs=0)
    assert len(explanation.equations) <= 30 and "4: A, B;" in str(explanation)
    assert "(lambda_C + mu_A + mu_B)*T_4 = 1 + mu_B*T_1 + mu_A*T_2" in str(explanation)


def test_a_small_chain_shows_its_equations_and_their_solution():
    mean = str(PAIR.explain("mttf"))
    assert "(lambda + mu)*T_1 = 1 + mu*T_0" in mean
    assert mean.endswith("MTTF = T_0 = (3*lambda + mu)/(2*lambda**2)")
    assert "2*lambda*p_0 = mu*p_1" in str(PAIR.explain("unavailability", sp.oo))
    assert "p_2'(t) = lambda*p_1(t)" in str(PAIR.explain("reliability"))
    assert r"p'_{2}(t) = \lambda p_{1}(t)" in ra.latex(PAIR.explain("reliability"))
    assert ra.document(PAIR).count("Grey") == 2


def test_like_subsystems_share_one_chain():
    crews = [ra.Crew(A, B), ra.Crew(C, D)]
    model = ra.Model(dft.Or(dft.And(A, B), dft.And(C, D)), PAIR.laws[A], maintenance=crews)
    assert str(model.explain("unavailability", sp.oo)).count("a Markov chain") == 1


TOPS = [
    dft.Vote(2, A, B, C),
    dft.Spare(A, dft.Or(B, C)),
    dft.Or(dft.Spare(A, B), dft.And(C, D)),
    dft.Or(dft.Pand(A, B), C),
]


@pytest.mark.parametrize("top", TOPS, ids=str)
def test_the_steps_give_what_the_numerical_engine_does(top, monkeypatch):
    monkeypatch.setattr(chains, "_LONGEST_EXPANDED", -1)
    laws = {
        x: ra.Exponential(i + 1, repair=9 - i, dormancy=0.5) for i, x in enumerate((A, B, C, D))
    }
    laws[C] = InitiallyFailed(0.25, 3, repair=7) if top == TOPS[0] else laws[C]
    model = ra.Model(top, laws, maintenance=[ra.Crew(A, B)])
    for measure, *time in [["mttf"], ["availability", sp.oo], ["failure_frequency", sp.oo]]:
        explanation = model.explain(measure, *time)
        expected = getattr(model.numeric(), measure)(*map(float, time))
        assert "eliminat" in str(explanation)
        assert value(explanation, {}) == pytest.approx(expected, rel=1e-9, abs=0)


def test_steps_with_a_markov_law_a_repair_law_and_an_instant_repair(monkeypatch):
    monkeypatch.setattr(chains, "_LONGEST_EXPANDED", -1)
    wear = ra.Markov({(0, 1): 2, (1, 0): 3, (1, 2): 1, (2, 0): 5}, [2])
    laws = {A: wear, B: ra.Exponential(1, repair=ra.Erlang(2, 7)), C: ra.Exponential(2, mttr=0)}
    model = ra.Model(dft.Or(dft.And(A, B), dft.And(B, C)), laws)
    for measure, *time in [["mttf"], ["failure_frequency", sp.oo]]:
        expected = getattr(model.numeric(), measure)(*map(float, time))
        assert value(model.explain(measure, *time), {}) == pytest.approx(expected, rel=1e-9, abs=0)
