from math import inf

import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import Exponential as E
from relalgebra import Model, RelalgebraWarning
from relalgebra.dft import And, ExclusivePand, Mutex, Not, Or, Pand, Pdep, Seq, Spare, Vote, Wsp
from relalgebra.strategies import check_outlives

A, B, C, D, S = ra.events("A B C D S")
n = sp.Symbol("n", integer=True, positive=True)


@pytest.mark.parametrize(
    ("longer", "shorter"),
    [
        (Pand(A, B), And(A, B)),
        (Vote(3, A, B, C, D), Vote(2, A, B, C, D)),
        (Spare(A, S), A),
        (And(Spare(A, S), Spare(B, C)), And(Spare(A, S), B)),
        (And(A, Not(B)), A),
        (Vote(3, ra.copies(A, 4)), Vote(2, ra.copies(A, 4))),
    ],
)
def test_outlives_one_way_only(longer, shorter):
    assert str(ra.outlives(longer, shorter)) == "left never fails before right"
    check_outlives(longer, shorter, max_examples=20)
    verdict = ra.outlives(shorter, longer)
    assert not verdict and verdict.possible
    assert verdict.left is True or verdict.left < verdict.right


def test_a_check_of_outlives_can_fail():
    with pytest.raises(AssertionError, match="B fails, then A: left fails"):
        check_outlives(And(A, B), Pand(A, B))


def test_outlives_with_any_number_of_copies_and_without_ties():
    assert ra.outlives(And(B, Or(ra.copies(A, n))), Or(ra.copies(A, n)))
    assert not ra.outlives(Pand(A, B), ExclusivePand(A, B))
    assert ra.outlives(Pand(A, B), ExclusivePand(A, B), distinct=True)


def test_waiting_is_safe_below_static_gates_only():
    assert ra.outlives(Or(C, Spare(A, S)), Or(C, And(A, S)))
    assert ra.outlives(Model(And(A, B), restrictions=Seq(A, B)), And(A, B))
    # A spare that lasts longer gives C more time to fail first.
    with pytest.warns(RelalgebraWarning, match="the ageing of S differs"):
        assert ra.outlives(Pand(C, Spare(A, S)), Pand(C, And(A, S)))
    with pytest.warns(RelalgebraWarning, match="the ageing of S differs"):
        assert ra.outlives(Model(Spare(A, S), E(1, dormancy=2)), And(A, S))
    with pytest.raises(ra.RelalgebraError, match="need not last as long"):
        ra.outlives(And(A, B), Model(And(A, B), restrictions=Seq(A, B)))


def test_outlives_under_repair():
    def repaired(top):
        return Model(top, E(1, repair=1))

    assert ra.outlives(repaired(And(A, Pand(B, C))), repaired(Pand(B, C)))
    with pytest.warns(RelalgebraWarning, match="only while nothing is repaired"):
        assert ra.outlives(repaired(A), repaired(Or(ra.dft.Por(A, B), Pand(B, A))))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (Spare(A, S), And(A, S)),
        (Wsp(A, S.active, S.dormant), And(A, S)),
        (Model(Spare(A, S), E(1, dormancy=0)), Pand(A, S)),
        (Model(Pand(A, B), ra.Weibull(sp.Symbol("k"), 1)), ExclusivePand(A, B)),
        (Model(And(A, B), ra.Fixed(0.1)), Pand(A, B)),
        (Model(Or(A, B), {B: E(0)}), A),
        (Model(And(A, B), {B: ra.Fixed(1)}), A),
        (Model(A, dependencies=Pdep(1, B, A)), Or(A, B)),
    ],
)
def test_where_no_counterexample_is_possible_the_verdict_says_so(left, right):
    verdict = ra.equivalent(left, right)
    assert not verdict and verdict.possible is False
    assert 'by="distribution"' in str(verdict) and "then" not in str(verdict)


def test_a_possible_counterexample_is_preferred():
    warm = Model(Spare(A, S), E(1, dormancy=0.5))
    assert str(ra.equivalent(warm, Pand(A, S))).startswith("S (while waiting) fails, then A:")
    cold = Model(Or(Spare(A, S), And(B, C)), E(1, dormancy=0))
    verdict = ra.equivalent(cold, Or(Pand(A, S), Pand(B, C)))
    assert {x: t for x, t in verdict.counterexample.items() if t < inf} == {C: 1, B: 2}
    on_demand = Model(And(A, B), {A: E(1), B: ra.Fixed(0.1)})
    assert ra.equivalent(on_demand, Pand(A, B)).counterexample == {B: 0, A: 1}


@pytest.mark.filterwarnings("ignore:a tie")
def test_a_common_cause_makes_a_tie_possible():
    group = ra.CommonCause(A, B, beta=0.1)
    verdict = ra.equivalent(Model(Pand(A, B), E(1), dependencies=group), ExclusivePand(A, B))
    assert verdict.possible and verdict.counterexample == {A: 1, B: 1}


def test_many_restrictions_that_both_sides_have_cost_nothing():
    pairs = [ra.events(f"Open{i} Shut{i}") for i in range(150)]
    restrictions = [Mutex(*pair) for pair in pairs]
    left = And(*(Or(A, *pair) for pair in pairs))
    right = Or(A, And(*(Or(*pair) for pair in pairs)))
    assert ra.equivalent(
        *(Model(top, restrictions=restrictions) for top in (left, right)), timeout=20
    )


def test_a_verdict_in_latex_keeps_names_as_text():
    odd = ra.events(["50%_<1>"])[0]
    text = ra.latex(ra.equivalent(And(odd, B), Pand(odd, B)))
    assert r"\text{Not equivalent: }B\text{ fails, then }\mathrm{50\%\_{<}1{>}}" in text
    assert ra.latex(ra.outlives(A, A)) == r"\text{Proved: left never fails before right}"
