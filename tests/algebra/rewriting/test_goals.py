from itertools import combinations, permutations

import pytest

import relalgebra as ra
from relalgebra import Exponential as E
from relalgebra import Model, drbd, rules
from relalgebra.dft import And, Fdep, Or, Pand, Pdep, Por, Seq, Spare, Vote, Wsp
from relalgebra.errors import ModelError
from relalgebra.networks import sen

A, B, C, D, P, S, T = ra.events("A B C D P S T")
PUMPS = And(Spare(C, S), Spare(D, S))
ASSIST = Model(Or(Spare(P, B), PUMPS), E(1, dormancy=0.5), dependencies=Fdep(Or(T, A), P, B))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (Vote(2, Or(T, A), Or(T, B), Or(T, C)), Or(T, Vote(2, A, B, C))),
        (Vote(2, Fdep(T, A), Fdep(T, B), C), Or(T, Vote(2, A, B, C))),
        (Vote(3, And(T, A), And(T, B), C, D), And(T, Vote(3, A, B, C, D))),
        (drbd.KofN(3, drbd.And(T, A), drbd.And(T, B), C, D), drbd.And(T, drbd.KofN(3, A, B, C, D))),
        (Vote(3, Or(T, A), Or(T, B), C, D), Vote(3, Or(T, A), Or(T, B), C, D)),
        (Or(T, *(Pand(*order) for order in permutations([A, B, C, D]))), Or(T, And(A, B, C, D))),
        (Or(Pand(A, B, C), Pand(B, A, C)), Pand(And(A, B), C)),
        (Or(Por(A, B, C), Por(B, C, A), Por(C, A, B)), Or(A, B, C)),
        (Spare(Fdep(Or(T, A), P), Fdep(Or(T, A), B)), Or(T, A, Spare(P, B))),
        (And(Spare(Or(T, C), Or(T, S)), Spare(Or(T, D), Or(T, S))), Or(T, PUMPS)),
    ],
)
def test_simplify_sees_what_a_person_sees(term, expected):
    assert ra.simplify(term) == expected
    assert ra.equivalent(term, expected)


def test_five_orders_of_six_are_no_and():
    term = Or(*(Pand(*order) for order in list(permutations([A, B, C]))[1:]))
    assert ra.equivalent(term, ra.simplify(term))


def test_an_fdep_on_all_of_a_gate_moves_into_the_tree():
    simple = ra.simplify(ASSIST)
    assert simple.top == Or(T, A, Spare(P, B), PUMPS) and not simple.dependencies
    assert simple.mttf() == ASSIST.mttf()
    assert list(ra.derivation(ASSIST).terms())[-1] == simple.top


@pytest.mark.parametrize(
    "model",
    [
        Model(And(Spare(P, B), Pand(B, C)), dependencies=Fdep(T, P, B)),
        Model(And(P, B), dependencies=[Fdep(T, P, B), ra.dft.LoadSharing(P, C, factors=[2])]),
        Model(And(P, B), dependencies=Fdep(T, P, B), restrictions=Seq(C, B)),
        Model(And(Spare(Or(T, C), Or(T, S)), Spare(D, Or(T, S)))),
    ],
)
def test_a_trigger_stays_where_it_does_more(model):
    assert ra.simplify(model) == model


GOALS = {
    "a common supply": (And(Or(T, A), Or(T, B)), Or(T, And(A, B)), 1),
    "a vote": (Vote(3, A, B, C, D), Or(*(And(*x) for x in combinations([A, B, C, D], 3))), 1),
    "cut sets and path sets": (Vote(2, A, B, C), And(Or(A, B), Or(A, C), Or(B, C)), 5),
    "both orders": (And(A, B), Or(Pand(A, B), Pand(B, A)), 1),
    "a chain": (Pand(A, B, C), And(Pand(A, B), Pand(B, C)), 3),
    "a spare": (Spare(A, S), rules.sum_of_products(Spare(A, S)), 3),
    "the other algebra": (sen.terminal(8, spares=2, algebra="dft"), sen.terminal(8, spares=2), 3),
    "two places": (
        Or(Pand(Or(A, B), C), And(D, Or(D, T))),
        Or(D, Or(Pand(A, C), Pand(B, C))),
        3,
    ),
    "an Fdep": (ASSIST, Or(T, A, Spare(P, B), PUMPS), 3),
}


@pytest.mark.parametrize("name", GOALS)
@pytest.mark.parametrize("backward", [False, True])
def test_a_few_named_steps_lead_to_the_goal(name, backward):
    *ends, most = GOALS[name]
    start, goal = reversed(ends) if backward else ends
    steps = ra.derivation(start, to=goal)
    terms = list(steps.terms())
    assert [terms[0], terms[-1]] == [getattr(end, "top", end) for end in (start, goal)]
    assert 0 < len(steps) <= most and len(terms) == len(steps) + 1
    for step in steps:
        assert step.rule is rules.CATALOGUE[step.rule.name]
        assert "fdep" in step.rule.name or ra.equivalent(step.before, step.after)
    assert ra.latex(steps).count(r"\text{by ") == len(steps)


def test_a_gap_between_rules_is_left_to_the_prover():
    events = ra.events("X:7")
    vote = Vote(4, *events)
    by_cases = Or(And(events[0], Vote(3, *events[1:])), Vote(4, *events[1:]))
    steps = ra.derivation(Or(A, vote), to=Or(A, by_cases))
    assert list(steps.terms())[-1] == Or(A, by_cases)
    assert all(ra.equivalent(step.before, step.after) for step in steps)


def test_a_small_change_in_a_large_tree_is_one_step():
    rest = [Pand(*ra.events(f"X{i} Y{i}")) for i in range(300)]
    (step,) = ra.derivation(Or(*rest, And(A, Or(A, B))), to=Or(A, *rest))
    assert (step.rule.name, step.before, step.after) == ("dft.and-absorption", And(A, Or(A, B)), A)


def test_a_goal_may_need_distinct_times_or_be_there_already():
    strict = ra.dft.Before(A, B)
    assert [s.rule.name for s in ra.derivation(Por(A, B), True, to=strict)] == ["dft.distinct-por"]
    assert len(ra.derivation(And(A, B), to=And(B, A))) == 0
    with pytest.raises(ModelError, match=r"not equivalent.*A and B fail together"):
        ra.derivation(Por(A, B), to=strict)


def test_under_repair_no_rule_about_order_leads_anywhere():
    repaired = Model(Or(Por(A, B), Pand(B, A)), E(1, repair=1))
    with pytest.raises(ModelError, match="only while nothing is repaired"):
        ra.derivation(repaired, to=A)


def test_the_canonical_model_of_a_shared_spare():
    model = Model(PUMPS, E(1, dormancy=0))
    form = model.canonical()
    assert form.top == rules.sum_of_products(PUMPS)
    assert form.mttf() == 2  # 1/2 to the first failure, 1/2 to the second, and 1 to the last
    assert form.canonical() == form


@pytest.mark.parametrize(
    "model",
    [
        ASSIST,
        Model(PUMPS, ra.Weibull(2, 1, dormancy=0.5)),
        Model(PUMPS, E(1, dormancy=0), dependencies=Pdep(0.3, T, S)),
        Model(Spare(A, S), E(1, dormancy=0.5), dependencies=ra.CommonCause(A, S, beta=0.2)),
        Model(Vote(2, A, B, C), E(1), restrictions=Seq(A, B)),
        Model(Wsp(Or(A, B), S.active, S.dormant), E(1, dormancy=0.5)),
        Model(Spare(A, S), {A: E(1), S.active: E(2), S.dormant: E(0.5)}),
        Model(And(ra.copies(Spare(A, S), 2)), E(1, dormancy=0)),
        Model(Vote(2, A, B, C), E(1, repair=3), maintenance=ra.Crew(A, B, C)),
    ],
)
def test_the_canonical_model_keeps_the_measures(model):
    ours, theirs = model.numeric(), model.canonical().numeric()
    assert theirs.unavailability(0.7) == pytest.approx(ours.unavailability(0.7), rel=1e-7)
    assert theirs.mttf() == pytest.approx(ours.mttf(), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "distinct", "cause"),
    [
        (Model(Pand(A, B), E(1, repair=1)), False, "under repair"),
        (Model(Or(A, And(A, B)), E(1, repair=1), maintenance=ra.Crew(A, B)), False, "crew busy"),
        (Model(Pand(A, B), ra.Fixed(0.1)), True, "would change the measures"),
        (Model(Wsp(A, B, C)), False, "are one spare"),
        (Model(ra.dft.Not(A)), False, "no place for Not"),
    ],
)
def test_where_no_sum_of_products_keeps_the_measures(model, distinct, cause):
    with pytest.raises(ModelError, match=cause):
        model.canonical(distinct)
