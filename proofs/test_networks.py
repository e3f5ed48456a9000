"""Theorems about shuffle-exchange and torus networks.

The formulas on the right-hand sides appear nowhere in the package: the engine derives them from
the structure functions.
"""

import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import relalgebra as ra
from relalgebra.networks import sen, torus

few = settings(max_examples=15)
lengths = st.integers(1, 5)
algebras = st.sampled_from(["drbd", "dft"])
chances = st.integers(1, 99).map(lambda percent: sp.Rational(percent, 100))
r = sp.Symbol("r", positive=True)


class Switches:
    """Draws a different law for every switch, and knows each reliability at time 1."""

    def __init__(self, data):
        self.draw, self.laws = data.draw, {}

    def plain(self, name, count):
        found = []
        for i in range(1, count + 1):
            shape, hazard = self.draw(st.integers(1, 3)), self.draw(chances)
            self.laws[f"{name}_{i}"] = ra.Weibull(shape, 1 / hazard)
            found.append(math.exp(-(hazard**shape)))
        return found

    def spared(self, count):
        """The main part lasts, or fails at some v while the spare waits and then lasts to 1."""
        found = []
        for i in range(1, count + 1):
            main, spare, dormancy = (self.draw(chances) for _ in range(3))
            self.laws[f"Y_{i}"] = ra.Exponential(main)
            self.laws[f"S_{i}"] = ra.Exponential(spare, dormancy=dormancy)
            decay = main - (1 - dormancy) * spare
            integral = -math.expm1(-decay) / decay if decay else 1
            found.append(math.exp(-main) + main * math.exp(-spare) * integral)
        return found

    def alone(self, count, spares):
        return math.prod(self.spared(spares) + self.plain("X", count - spares))

    def two_chains(self, upper, lower):
        return 1 - (1 - math.prod(self.plain("A", upper))) * (1 - math.prod(self.plain("B", lower)))

    def pairs(self, count):
        twins = zip(self.plain("P", count), self.plain("Q", count), strict=True)
        return math.prod(1 - (1 - p) * (1 - q) for p, q in twins)

    def check(self, term, reliability):
        model, expected = ra.Model(term, self.laws), float(reliability)
        assert float(model.reliability().subs(ra.t, 1)) == pytest.approx(expected, rel=1e-10)
        assert float(model.unreliability().subs(ra.t, 1)) == pytest.approx(1 - expected, rel=1e-9)
        assert model.numeric().reliability(1) == pytest.approx(expected, rel=1e-10)


def derived(term):
    return ra.Model(term, ra.Fixed(1 - r)).reliability()


def computed(term, chance):
    return ra.Model(term, ra.Fixed(1 - chance)).numeric().reliability(0)


# The generic theorems: any lengths, any number of spares, a different law for every switch.


@few
@given(st.data(), lengths, algebras)
def test_sen_is_a_product(data, length, algebra):
    s, spares = Switches(data), data.draw(st.integers(0, length))
    s.check(sen.generic(length, spares=spares, algebra=algebra), s.alone(length, spares))


@few
@given(st.data(), lengths, lengths, st.integers(0, 2), algebras)
def test_sen_plus_terminal(data, upper, lower, spares, algebra):
    s = Switches(data)
    term = sen.generic(2, (upper, lower), spares=spares, algebra=algebra)
    s.check(term, s.alone(2, spares) * s.two_chains(upper, lower))


@few
@given(st.data(), lengths, lengths, lengths, algebras)
def test_sen_plus_broadcast(data, upper, lower, outputs, algebra):
    s, spares = Switches(data), data.draw(st.integers(0, 1 + outputs))
    term = sen.generic(1 + outputs, (upper, lower), spares=spares, algebra=algebra)
    s.check(term, s.alone(1 + outputs, spares) * s.two_chains(upper, lower))


@few
@given(st.data(), lengths, lengths, lengths, lengths, algebras)
def test_sen_plus_network(data, alone, upper, lower, pairs, algebra):
    s, spares = Switches(data), data.draw(st.integers(0, alone))
    term = sen.generic(alone, (upper, lower), pairs, spares=spares, algebra=algebra)
    s.check(term, s.alone(alone, spares) * s.two_chains(upper, lower) * s.pairs(pairs))


def test_with_one_law_the_products_are_powers_for_symbolic_lengths():
    alone, upper, lower, pairs = sp.symbols("L1:5", integer=True, positive=True)
    expected = r**alone * (1 - (1 - r**upper) * (1 - r**lower)) * (1 - (1 - r) ** 2) ** pairs
    assert sp.simplify(derived(sen.generic(alone, (upper, lower), pairs)) - expected) == 0


# Each fault tree is its block diagram.


@few
@given(st.data(), lengths, st.none() | st.tuples(lengths, lengths), st.integers(0, 3))
def test_generic_fault_tree_equals_block_diagram(data, alone, chains, pairs):
    spares = data.draw(st.integers(0, alone))
    tree = sen.generic(alone, chains, pairs, spares=spares, algebra="dft")
    blocks = sen.generic(alone, chains, pairs, spares=spares, algebra="drbd")
    assert ra.equivalent(tree, blocks)
    assert ra.dual(tree) == blocks


@few
@given(
    st.sampled_from([sen.terminal, sen.broadcast, sen.network]),
    st.sampled_from([4, 8, 16, 32, 128]),
    st.booleans(),
    st.integers(0, 2),
)
def test_fault_tree_equals_block_diagram(model, N, plus, spares):
    assert ra.equivalent(model(N, plus, spares, "dft"), model(N, plus, spares, "drbd"))


# The block models and the real wiring.


@pytest.mark.parametrize("N", [2, 4, 16, 128])
def test_the_models_of_sen_and_the_terminal_model_of_sen_plus_are_exact(N):
    for measure in ("terminal", "broadcast", "network"):
        assert derived(getattr(sen, measure)(N, plus=False)) == derived(sen.exact(measure, N, 0))
    assert sp.expand(derived(sen.terminal(N)) - derived(sen.exact("terminal", N))) == 0


@pytest.mark.parametrize("n", range(1, 7))
def test_exact_broadcast_follows_its_recursion(n):
    both = sp.Poly(1, r)
    for k in range(1, n):
        both = r**2 * both**2 + 2 * (1 - r) * r ** (2**k - 1)
    assert sp.Poly(derived(sen.exact("broadcast", 2**n)), r) == r ** (1 + 2 ** (n - 1)) * both


@few
@given(st.sampled_from([8, 16, 64]), chances)
def test_the_broadcast_model_is_a_lower_bound(N, chance):
    assert computed(sen.broadcast(N), chance) < computed(sen.exact("broadcast", N), chance)


def test_the_network_model_is_no_bound():
    chance = sp.Rational("0.99099")
    assert computed(sen.network(16), chance) > computed(sen.exact("network", 16), chance)
    assert computed(sen.network(32), chance) < computed(sen.exact("network", 32), chance)


@few
@given(st.sampled_from([8, 16, 32]), chances)
def test_the_blake_trivedi_bounds_hold(N, chance):
    lower, upper = sen.bounds(N, chance)
    assert lower < computed(sen.exact("network", N), chance) < upper


# The torus.


def parallel(x, k):
    return 1 - (1 - x) ** k


def majority(x):
    return 3 * x**2 - 2 * x**3


@few
@given(st.integers(2, 7), chances)
def test_torus_terminal(n, chance):
    xy = ora = node = float(chance)
    for _ in range(n - 1):
        for _ in range(4):
            xy = node * parallel(xy, 2)
        for _ in range(3):
            ora = node * majority(ora)
        ora = majority(ora)
    assert computed(torus.terminal(2**n, "xy"), chance) == pytest.approx(xy, rel=1e-10)
    assert computed(torus.terminal(2**n, "ora"), chance) == pytest.approx(ora, rel=1e-10)


@few
@given(st.integers(2, 7), chances, st.sampled_from([("xy", 2), ("ora", 3)]))
def test_torus_broadcast(n, chance, routing):
    (name, k), x = routing, chance.evalf(400)
    for size in (2**i for i in range(2, n + 1)):
        x = chance ** (size // 2) * parallel(x, k)
        for _ in range(3):
            x = chance * parallel(x, k)
    found = computed(torus.broadcast(2**n, name), chance)
    assert found == pytest.approx(float(x), rel=1e-10, abs=1e-300)
