"""With constant rates, no formula is longer than what integrating term by term gives."""

import random
from collections import Counter
from functools import reduce

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft, t
from relalgebra.engine.symbolic.sizes import size

RATES = a, b, c = sp.symbols("a b c", positive=True)
EVENTS = ra.events("X:16")
POINT = {a: sp.Rational(7, 10), b: sp.Rational(13, 11), c: sp.Rational(17, 9), t: 1}

# By hand, a probability is a sum of terms: a whole number for each product of rates and
# reciprocals, times an exponential. Each rate is a triple of multiples of a, b and c.
ONE = {((0, 0, 0), ()): 1}


def added(terms):
    total = Counter()
    for key, number in terms:
        total[key] += number
    return {key: number for key, number in total.items() if number}


def joined(*factors):
    return tuple(sorted(added(factors).items()))


def times(left, right):
    return added(
        ((tuple(map(sum, zip(r, s, strict=True))), joined(*f, *g)), m * n)
        for (r, f), m in left.items()
        for (s, g), n in right.items()
    )


def opposite(terms):
    return added([*ONE.items(), *((key, -n) for key, n in terms.items())])


def by_hand(tree):
    """The probability of having failed, and for a Pand the terms w/r of its w (1 - e^(-rt))/r."""
    if isinstance(tree, int):
        return opposite({(tuple(int(at == tree) for at in range(3)), ()): 1}), None
    gate, *inputs = tree
    failed = [by_hand(own)[0] for own in inputs]
    if gate is dft.And:
        return reduce(times, failed), None
    if gate is dft.Or:
        return opposite(reduce(times, map(opposite, failed))), None
    density = added(((r, joined(*f, (r, 1))), -n) for (r, f), n in failed[1].items() if any(r))
    rising = added(((r, joined(*f, (r, -1))), n) for (r, f), n in times(failed[0], density).items())
    constant = [(((0, 0, 0), f), n) for (_, f), n in rising.items()]
    return added(constant + [(key, -n) for key, n in rising.items()]), rising


def written_by_hand(tree):
    def rate(multiples):
        return sp.Add(*(n * x for n, x in zip(multiples, RATES, strict=True)))

    def written(terms, curve):
        groups = {}
        for (r, factors), n in terms.items():
            groups.setdefault(r, []).append(sp.Mul(n, *(rate(f) ** k for f, k in factors)))
        return sp.Add(*(sp.Add(*own) * curve(sp.exp(-rate(r) * t)) for r, own in groups.items()))

    plain, rising = by_hand(tree)
    return written(rising, lambda x: 1 - x) if rising else written(plain, lambda x: x)


def random_tree(rng, events, gates=(dft.And, dft.Or, dft.Pand)):
    if events == 1:
        return rng.randrange(3)
    left = rng.randrange(1, events)
    return rng.choice(gates), random_tree(rng, left), random_tree(rng, events - left)


def model_of(tree):
    laws = {}

    def term(node):
        if not isinstance(node, int):
            return node[0](*map(term, node[1:]))
        event = EVENTS[len(laws)]
        laws[event] = ra.Exponential(RATES[node])
        return event

    return ra.Model(term(tree), laws)


def value(formula):
    return float(formula.xreplace(POINT).evalf(30))


@pytest.mark.filterwarnings("ignore:this formula has")
@pytest.mark.parametrize("seed", range(12))
def test_a_random_tree_is_no_longer_than_term_by_term(seed):
    tree = random_tree(random.Random(seed), 6 + seed % 6, [dft.Pand])
    found, expected = model_of(tree).unreliability(), written_by_hand(tree)
    assert not found.has(sp.Integral)
    assert size(found) <= size(expected)
    assert value(found) == pytest.approx(value(expected), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("width", "operations", "expected"), [(3, 637, 0.026193623226605), (4, 1406, 0.013070081187809)]
)
def test_the_cascaded_pand(width, operations, expected):
    first, second, third = ((dft.And, *[kind] * width) for kind in range(3))
    found = model_of((dft.Pand, first, (dft.Pand, second, third))).unreliability()
    assert sp.count_ops(found) <= operations
    assert float(found.subs({a: 1, b: 2, c: 3, t: 1})) == pytest.approx(expected, rel=1e-12)


@pytest.mark.filterwarnings("ignore:this formula has")
@pytest.mark.parametrize("seed", range(6))
def test_spares_and_shared_events_below_order_gates(seed):
    rng = random.Random(seed)
    x = EVENTS[:7]
    laws = {e: ra.Exponential(rng.choice(RATES), dormancy=rng.choice([0, 0.5])) for e in x}
    laws |= {x[0]: ra.Erlang(2, a), x[5]: ra.Fixed(0.25), x[6]: ra.Exponential(b + c)}
    parts = [dft.Spare(x[1], x[2]), dft.And(x[0], x[3]), dft.Vote(2, x[4], x[5], x[3]), x[6]]
    rng.shuffle(parts)
    model = ra.Model(dft.Pand(dft.Por(*parts[:2]), dft.Or(*parts[2:])), laws)
    numbers = model.subs({rate: POINT[rate] for rate in RATES}).numeric()
    for measure in ("unreliability", "density"):
        expected = getattr(numbers, measure)(1)
        assert value(getattr(model, measure)()) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_mean_over_many_paths_and_two_rates_is_one_short_fraction():
    laws = {x: ra.Exponential(RATES[i % 2], dormancy=0.5) for i, x in enumerate(EVENTS[:8])}
    model = ra.Model(dft.Spare(*laws), laws)
    assert size(model.mttf()) < 250
    expected = model.numeric({a: POINT[a], b: POINT[b]}).mttf()
    assert value(model.mttf()) == pytest.approx(expected, rel=1e-9)


def test_the_mean_of_order_gates_in_series_is_term_by_term():
    first, second, third = ((dft.And, kind, kind, kind) for kind in range(3))
    model = model_of((dft.Or, 0, (dft.Pand, first, (dft.Pand, second, third))))
    assert size(model.mttf()) < 637
    expected = model.numeric({rate: POINT[rate] for rate in RATES}).mttf()
    assert value(model.mttf()) == pytest.approx(expected, rel=1e-9)


def test_a_long_formula_points_to_explain():
    with pytest.warns(UserWarning, match=r"operations.*explain"):
        model_of((dft.Pand, *[0, 1, 2] * 4)).unreliability()
