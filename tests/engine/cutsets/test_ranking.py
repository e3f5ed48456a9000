import math
import random
from fractions import Fraction
from itertools import combinations
from math import comb, exp, expm1, log1p, prod

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra.dft import And, Not, Or, Pand, Spare, Vote
from relalgebra.errors import LimitError, ModelError

A, B, C = ra.events("A B C")


def close(value):
    return pytest.approx(float(value), rel=1e-11, abs=0)


def random_tree(rng, events):
    """A term, and the same logic as a test on a set of failed events."""
    pool = [(event, lambda failed, event=event: event in failed) for event in events]
    for _ in range(8):
        terms, tests = zip(pool[-1], *rng.sample(pool[:-1], rng.randint(1, 3)), strict=True)
        k = rng.randint(1, len(terms))
        pool.append((Vote(k, *terms), lambda f, k=k, tests=tests: sum(t(f) for t in tests) >= k))
    return pool[-1]


@pytest.mark.parametrize("seed", range(25))
def test_random_trees_against_listing_everything(seed):
    rng, events = random.Random(seed), ra.events("E:7")
    top, fails = random_tree(rng, events)
    scale = rng.choice([100, 100, 10**9])
    q = {event: Fraction(rng.randint(1, 100), scale) for event in events}
    subsets = (frozenset(s) for n in range(8) for s in combinations(events, n))
    cuts = [s for s in subsets if fails(s) and not any(fails(s - {e}) for e in s)]
    p = {cut: prod(q[e] for e in cut) for cut in cuts}
    total = sum(p.values())
    numeric = ra.Model(top, {e: ra.Fixed(q[e]) for e in events}).numeric()
    ranked = numeric.cut_sets(1)
    assert {row.events: row.probability for row in ranked} == {s: close(p[s]) for s in p}
    falling = sorted(p.values(), reverse=True)
    assert [row.probability for row in numeric.cut_sets(1, 3)] == list(map(close, falling[:3]))
    assert [row.share for row in ranked] == [close(x / total) for x in falling]
    middle = falling[len(falling) // 2]
    assert len(numeric.cut_sets(1, cutoff=middle)) == sum(x >= middle for x in falling)
    first = numeric.cut_sets(1, limit=1)
    assert first.rare_event == close(total)
    assert first.upper_bound == close(1 - prod(1 - x for x in falling))
    assert first.fussell_vesely == {
        e.name: close(sum(p[s] for s in p if e in s) / total) for e in set().union(*cuts)
    }


def test_the_first_of_astronomically_many():
    laws = {"X": ra.Fixed(0.05), "X_7": ra.Fixed(0.5)}
    numeric = ra.Model(Vote(30, ra.copies(ra.events("X"), 100)), laws).numeric()
    ranked = numeric.cut_sets(1, limit=100)
    assert len({row.events for row in ranked}) == 100
    assert all(row.probability == close(0.5 * 0.05**29) for row in ranked)
    assert ranked.rare_event == close(comb(99, 29) * 0.5 * 0.05**29 + comb(99, 30) * 0.05**30)
    assert "..." in repr(numeric.cut_sets(1))
    with pytest.raises(LimitError, match="give a limit"):
        list(numeric.cut_sets(1))


def test_the_upper_bound_of_many_likely_sets():
    model = ra.Model(Vote(3, ra.copies(A, 6)), ra.Fixed(0.45))
    expected = -expm1(20 * log1p(-(0.45**3)))
    assert model.numeric().cut_sets(1).upper_bound == close(expected)
    assert ra.Model(Vote(9, ra.copies(A, 90)), ra.Fixed(0.9)).numeric().cut_sets(1).upper_bound == 1


def test_parameters_and_common_causes():
    rate = sp.Symbol("rate", positive=True)
    model = ra.Model(And(A, B), ra.Exponential(rate), dependencies=[ra.CommonCause(A, B, beta=0.1)])
    ranked = model.numeric({rate: 0.01}).cut_sets(2)
    assert [{e.name for e in row.events} for row in ranked] == [{"[A B]"}, {"A", "B"}]
    assert [row.probability for row in ranked] == [close(-expm1(-0.002)), close(expm1(-0.018) ** 2)]
    assert not ranked.notes


def test_negation_and_order_are_pointed_out():
    negated = ra.Model(And(A, Not(B)), ra.Fixed(0.25)).numeric().cut_sets(1)
    assert (negated[0].events, negated.rare_event, negated.exact) == ({A}, 0.25, 0.1875)
    assert "all others work" in repr(negated)
    ordered = ra.Model(Pand(A, B), ra.Exponential(1)).numeric().cut_sets(1)
    assert ordered.rare_event == close((1 - exp(-1)) ** 2) == 2 * ordered.exact
    assert "overstates" in ordered._repr_html_()


def test_constant_tops():
    never, always = (ra.Model(top(A, Not(A)), ra.Fixed(0.5)).numeric() for top in (And, Or))
    assert (list(never.cut_sets(1)), never.cut_sets(1).upper_bound) == ([], 0)
    assert list(always.cut_sets(1)) == [(frozenset(), 1, 1)]


def test_refusals():
    numeric = ra.Model(Spare(A, B), ra.Exponential(1, dormancy=2)).numeric()
    for arguments, message in [((1, -1), "limit"), ((1, 1, 2), "cut-off")]:
        with pytest.raises(ModelError, match=message):
            numeric.cut_sets(*arguments)


def test_a_spare_that_ages_faster_while_it_waits():
    """Both have failed by 1, where A fails at s and B has had the wear 2 s + (1 - s)."""
    numeric = ra.Model(Spare(A, B), ra.Exponential(1, dormancy=2)).numeric()
    expected = 1 - math.exp(-1) - math.exp(-1) * (1 - math.exp(-2)) / 2
    assert numeric.cut_sets(1)[0].probability == pytest.approx(expected)


def test_impossible_cut_sets_come_last():
    numeric = ra.Model(
        Or(A, And(B, C)), {A: ra.Fixed(0), B: ra.Fixed(1), C: ra.Fixed(0.5)}
    ).numeric()
    assert [row[:2] for row in numeric.cut_sets(1)] == [({B, C}, 0.5), ({A}, 0)]


@pytest.mark.parametrize("seed", range(10))
def test_a_limit_keeps_the_likeliest(seed):
    rng, events = random.Random(seed), ra.events("E:12")
    chances = [rng.choice([0.5, 0.1, rng.random()]) for _ in events]
    laws = dict(zip(events, map(ra.Fixed, chances), strict=True))
    numeric = ra.Model(Vote(4, *events), laws).numeric()
    expected = sorted(map(prod, combinations(chances, 4)), reverse=True)
    for limit in (1, 3, 40):
        rows = numeric.cut_sets(1, limit)
        assert [row.probability for row in rows] == [close(p) for p in expected[:limit]]
        assert len({row.events for row in rows}) == limit


def test_a_large_tree_leaves_out_the_cut_sets_that_cannot_happen():
    flags, trains = ra.events("F:24"), range(24)
    cells = [ra.events(f"X{train}_:24") for train in trains]
    switched = [Or(*map(And, flags, row)) for row in cells]
    top = Or(And(A, B), And(C, Vote(12, *switched)), And(A, C, flags[0]))
    laws = {event: ra.Fixed(0.25) for row in [*cells, [A, C]] for event in row}
    laws |= {B: ra.Fixed(1)} | dict.fromkeys(flags, ra.Fixed(0))
    ranked = ra.Model(top, laws).numeric().cut_sets(1)
    assert [row[:2] for row in ranked] == [({A, B}, 0.25)]
    assert ranked.total == 1 and "neither listed nor counted" in ranked.notes[0]
    assert ranked.fussell_vesely["A"] == 1 and ranked.fussell_vesely["F7"] == 0


@pytest.mark.parametrize(
    "model",
    [
        ra.Model(Or(A, B), ra.Exponential(1), restrictions=[ra.dft.Mutex(A, B)]),
        ra.Model(Or(A, B), dependencies=[ra.Markov({(0, 1): 1, (0, 2): 1}, {A: 1, B: 2})]),
    ],
    ids=["mutex", "failure modes"],
)
def test_no_upper_bound_is_given_below_the_exact_value(model):
    ranked = model.numeric().cut_sets(1)
    assert ranked.exact == close(1 - exp(-2))  # 1 - Π(1 - p) is only 0.678
    assert math.isnan(ranked.upper_bound)
    assert "min-cut upper bound is left out" in repr(ranked)
    assert "0.677" not in repr(ranked)
