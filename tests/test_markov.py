"""`ra.Markov`, `repair=` with a law, and `mttr=`, as a user meets them."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import sympy as sp
from scipy.linalg import expm

import relalgebra as ra
from relalgebra import dft

A, B = ra.events("A B")
a, b, mu = sp.symbols("a b mu", positive=True)
WEAR = {("new", "worn"): a, ("worn", "new"): mu, ("worn", "failed"): b}
CYCLE = {("up", "down"): 1, ("down", "up"): 9}
MODES = ra.Markov({("ok", "open"): a, ("ok", "short"): b}, {A: "open", B: "short"})
VALUES = {a: 1, b: 2, mu: 3}


def test_state_probabilities_are_those_of_the_matrix_exponential():
    chain = ra.Markov(WEAR, "failed", {"new": 0.25, "worn": 0.75})
    generator = np.array([[-1, 1, 0], [3, -5, 2], [0, 0, 0]])
    assert chain.generator.subs(VALUES).tolist() == generator.tolist()
    found = [float(p.subs(VALUES)) for p in chain.probabilities(0.7).values()]
    assert found == pytest.approx([0.25, 0.75, 0] @ expm(0.7 * generator))
    assert chain.probabilities(sp.oo) == {"new": 0, "worn": 0, "failed": 1}


def test_a_graph_gives_the_same_law():
    graph = nx.DiGraph([(old, new, {"rate": rate}) for (old, new), rate in WEAR.items()])
    assert ra.Markov(graph, ["failed"]) == ra.Markov(WEAR, "failed")


def test_a_tiny_probability_keeps_its_digits():
    numeric = ra.Model(A, ra.Markov(WEAR, "failed")).numeric({a: 1e-9, b: 1e-9, mu: 1e-9})
    assert numeric.unreliability(1e-3) == pytest.approx(0.5e-24, rel=1e-9, abs=0)


def test_arrays_of_rates():
    mttf = ra.Model(A, ra.Markov(WEAR, "failed")).lambdify("mttf", a, b, mu)
    assert mttf([1, 2], 2, 3) == pytest.approx([3, 7 / 4])


@pytest.mark.parametrize(
    "model",
    [
        ra.Model(A, ra.Markov(WEAR, "failed", mttr=2)),
        ra.Model(dft.Or(A, B), dependencies=[MODES]),
        ra.Model(A, ra.Exponential(a, repair=ra.Erlang(2, mu))),
        ra.Model(A, ra.Exponential(a, mttr=0)),
    ],
)
def test_pickles_and_subs(model):
    assert pickle.loads(pickle.dumps(model)) == model
    values = {symbol: VALUES[symbol] for symbol in model.parameters}
    assert model.subs(values).parameters == ()
    assert model.subs(values).mttf() == model.mttf().subs(values)


def test_mttr_and_an_exponential_time_are_a_rate():
    laws = [ra.Exponential(1, mttr=4), ra.Exponential(1, repair=ra.Exponential(0.25))]
    assert laws == [ra.Exponential(1, repair=0.25)] * 2


def test_a_symbolic_mttr_may_be_0():
    model = ra.Model(A, ra.Exponential(2, mttr=sp.Symbol("m")))
    assert model.subs("m", 0).laws[A] == ra.Exponential(2, mttr=0)
    assert model.subs("m", 0).numeric().failure_frequency(1) == 2
    with pytest.raises(ra.RelalgebraError, match="subs"):
        model.numeric({"m": 0})


def test_a_repair_time_from_scipy():
    model = ra.Model(A, ra.Exponential(0.5, repair=scipy.stats.uniform(1, 2)))
    assert model.numeric().availability(math.inf) == pytest.approx(0.5)
    estimate = model.simulate(400, 200, seed=1, measure="mean_unavailability")
    assert estimate.value == pytest.approx(0.5, abs=0.02)
    with pytest.raises(ra.RelalgebraError, match="simulate"):
        model.numeric().unavailability(1)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ra.Markov({("up", "down"): -1}, "down"), "from 'up' to 'down' must be 0 or more"),
        (lambda: ra.Markov(CYCLE, "dwon"), "no state 'dwon'; did you mean 'down'"),
        (lambda: ra.Markov(CYCLE, "down", "new"), "no state 'new'"),
        (lambda: ra.Markov(CYCLE, "down", {"up": 0.5, "down": 0.4}), "sum to 1, not to 0.9"),
        (lambda: ra.Markov({("up", "up"): 1}, []), "diagonal"),
        (lambda: ra.Markov([[0, 1], [0, 0]], [1]), "map .from, to. to a rate"),
        (lambda: ra.Markov(nx.Graph([(0, 1)]), [1]), "directed"),
        (lambda: ra.Markov(CYCLE, "down", repair=1), "among its rates"),
        (lambda: ra.Model(A, MODES), "goes into dependencies"),
        (lambda: ra.Model(A, {A: ra.Fixed(0)}, dependencies=[MODES]), "no law of its own"),
        (lambda: ra.Model(A, dependencies=[MODES], maintenance=[ra.Crew(A)]), "among the rates"),
        (lambda: ra.Model(A, ra.Markov(WEAR, "failed")).numeric(VALUES | {a: -1}), "0 or more"),
        (lambda: ra.Exponential(1, repair=1, mttr=1), "not both"),
        (lambda: ra.Exponential(1, repair=ra.Fixed(0.5)), "time above 0"),
        (lambda: ra.Model(A, ra.Weibull(2, 1)).markov(), "Weibull"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        make()
