"""Models whose events are tied by crews, tests, spares and restrictions, on every route.

Values are worked by hand, or come from the explicit chain in `proofs/net`.
"""

from itertools import permutations
from math import exp, inf

import pytest
import sympy as sp
from scipy.integrate import dblquad

import relalgebra as ra
from proofs.net.laws import Erlang, Exponential, Fixed
from proofs.net.routes import ask
from proofs.net.system import CommonCause, Crew, LoadSharing, ProofTest, System, gate
from relalgebra import dft

A, B, C, P, S, T, X, Y, Z = ra.events("A B C P S T X Y Z")
REPAIRED = ra.Exponential(1, repair=2)
lam, mu, nu = sp.symbols("lambda mu nu", positive=True)


def described(top, law, *items, **laws):
    """A model for the explicit chain: `law` for every event but those named."""
    restrictions = tuple(x for x in items if getattr(x, "kind", None) in ("Seq", "Mutex"))
    maintenance = tuple(x for x in items if isinstance(x, Crew | ProofTest))
    dependencies = tuple(x for x in items if x not in restrictions + maintenance)
    laws = dict.fromkeys("ABCDPSTXY", law) | laws
    return System(top, laws, dependencies, restrictions, maintenance)


def verdicts(system, route, *topics):
    """What the route's answers are worth; the test fails at a wrong one, or a raw exception."""
    outcomes = [outcome for topic in topics or [None] for outcome in ask(system, route, only=topic)]
    assert outcomes
    for outcome in outcomes:
        assert not outcome.failed, outcome.program()
    return {outcome.verdict for outcome in outcomes}


# A crew that ties only some inputs of a gate


@pytest.mark.parametrize("crew", [(A, B), (A, C), (B, C)])
def test_the_frequency_of_a_vote_with_a_crew_for_two(crew):
    model = ra.Model(dft.Vote(2, A, B, C), REPAIRED, maintenance=[ra.Crew(*crew)])
    # The pair has 0, 1 or 2 down with 2/5, 2/5 and 1/5; the third event is down with 1/3.
    assert model.failure_frequency(sp.oo) == sp.Rational(4, 5)


def test_birnbaum_in_a_series_with_a_crew_for_two():
    model = ra.Model(dft.Or(A, B, C), REPAIRED, maintenance=[ra.Crew(B, C)])
    assert model.importance(B, "birnbaum", sp.oo) == sp.Rational(4, 9)


def test_the_rare_mttf_of_a_vote_with_a_crew_for_two():
    law = ra.Exponential(lam, repair=mu)
    model = ra.Model(dft.Vote(2, A, B, C), law, maintenance=[ra.Crew(A, B)])
    assert model.rare_event("mttf") == mu / (6 * lam**2)


@pytest.mark.parametrize(
    "tie", [Crew(("B", "C")), LoadSharing(("A", "C"), (3,)), gate("Seq", "C", "B")], ids=str
)
@pytest.mark.parametrize(
    "top", [gate("Or", "A", "B", "C"), gate("And", "A", "B", gate("Or", "C", "D"))], ids=str
)
def test_long_run_formulas_where_some_inputs_are_tied(top, tie):
    system = described(top, Exponential(1, repair=2), tie, B=Exponential(2, repair=3))
    assert verdicts(system, "formula", "failure_frequency in the long run") == {"right"}
    assert verdicts(system, "importance_formula", "birnbaum in the long run") == {"right"}


# Rare failures that pile up, because nothing restores them


@pytest.mark.parametrize(
    "system",
    [
        described(gate("Or", "A", "B"), Exponential(1), gate("Seq", "A", "B")),
        described(gate("Or", "A", "B"), Exponential(1)),
        described(gate("And", "A", "B"), Exponential(1)),
        described(gate("Spare", "A", "B"), Exponential(1, dormancy=0)),
        described("A", Exponential(1), LoadSharing(("A", "B"), (3,))),
        described("A", Exponential(1), gate("Mutex", "A", "B")),
        described("A", Exponential(1), gate("Pdep", "B", "A", number=0.5)),
        described(gate("And", "A", "B"), Fixed(0.25)),
        described(gate("Pand", "B", "C"), Exponential(1), gate("Fdep", "A", "B", "C")),
    ],
    ids=["seq", "or", "and", "cold spare", "shared load", "mutex", "pdep", "fixed", "triggered"],
)
def test_a_rare_long_run_with_an_event_that_is_never_restored_is_right_or_refused(system):
    system.laws["A"] = Exponential(1, repair=2)
    long_run = [f"{name} in the long run" for name in ("unavailability", "failure_frequency")]
    verdicts(system, "rare_event", "mttf", *long_run)


# A top that a restriction keeps from ever failing


@pytest.mark.parametrize("first, second, third", list(permutations((A, B, C))))
def test_a_top_that_cannot_fail_has_no_outages(first, second, third):
    top = dft.And(dft.And(first, second), third)
    numeric = ra.Model(top, REPAIRED, restrictions=[dft.Mutex(A, C)]).numeric()
    assert [numeric.failure_frequency(t) for t in (1, inf)] == [0, 0]


@pytest.mark.parametrize("kind", ["And", "Or", "Xor"])
def test_a_module_that_cannot_fail_beside_one_that_can(kind):
    top = gate(kind, gate("And", gate("And", "A", "B"), "C"), "D")
    system = described(top, Exponential(1, repair=2), gate("Mutex", "A", "C"))
    assert verdicts(system, "numeric", "failure_frequency", "unavailability") == {"right"}


@pytest.mark.parametrize(
    "law, upkeep", [(Fixed(0.25, repair=2), []), (Fixed(0.25), [ProofTest(("B",), 1)])], ids=str
)
def test_a_restored_event_that_starts_down_does_not_slip_through_a_restriction(law, upkeep):
    system = described("B", Exponential(1), gate("Seq", "A", "B"), *upkeep, B=law)
    assert verdicts(system, "numeric", "unreliability") == {"right"}
    verdicts(system, "simulation")


# A spare that a trigger has failed


@pytest.mark.parametrize("repair", [None, 0, 1e-12])
def test_a_cold_spare_that_a_trigger_has_failed_does_not_age(repair):
    law = ra.Exponential(1, dormancy=0, repair=repair)
    model = ra.Model(dft.Spare(A, S), law, dependencies=[dft.Fdep(T, S)])
    # A fails and then S, both before T: two stages, each left at rate 2 and passed with 1/2.
    right = (1 - 3 * exp(-2)) / 4
    assert model.numeric().importance(1)[S].probability == pytest.approx(right, rel=1e-9)
    if not repair:
        assert float(model.importance(S, "probability", 1)) == pytest.approx(right, rel=1e-9)


def test_a_wearing_spare_keeps_its_age_and_waits_again_once_a_trigger_has_failed_it():
    laws = {A: ra.Exponential(1), T: ra.Exponential(1), S: ra.Weibull(2, 1, dormancy=0.5)}
    model = ra.Model(dft.Spare(A, S), laws, dependencies=[dft.Fdep(T, S)])

    def fails(trigger, primary):
        """S ages at half its pace, but for the time from A's failure to T's."""
        age = (1 + min(trigger, 1) - primary) / 2
        return exp(-primary - trigger) * (1 - exp(-(age**2)))

    served = dblquad(fails, 0, 1, lambda primary: primary, 1)[0]
    served += dblquad(fails, 0, 1, 1, inf)[0]
    right = served + (1 + exp(-2)) / 2 * (1 - exp(-1 / 4))
    assert model.numeric().importance(1)[S].probability == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("dormancy", [0, 0.5])
@pytest.mark.parametrize(
    "spare, cause",
    [
        ("S", gate("Pdep", "T", "S", number=0.5)),
        ("S", CommonCause(("A", "S"), beta=0.25)),
        (gate("And", "S", "X"), gate("Fdep", "T", "S", "X")),
        (gate("Or", "S", "X"), gate("Fdep", "T", "X")),
    ],
    ids=str,
)
def test_importance_of_a_spare_with_another_cause_of_failure(spare, cause, dormancy):
    system = described(gate("Spare", "A", spare), Exponential(1, dormancy), cause)
    assert verdicts(system, "importance") == {"right"}


@pytest.mark.parametrize(
    "items",
    [
        [gate("Seq", "A", "B")],
        [CommonCause(("A", "B"), beta=0.25), ProofTest(("B",), 1, phases=2)],
    ],
    ids=["restriction", "random test"],
)
def test_importance_of_an_event_that_only_reveals_the_top(items):
    system = described("A", Exponential(1, repair=2), *items)
    assert verdicts(system, "importance") == {"right"}


def test_a_tested_event_outside_the_tree_has_no_row_of_nan_in_the_long_run():
    system = described("A", Exponential(1), gate("Fdep", "T", "B"), ProofTest(("B",), 0.5))
    verdicts(system, "importance", "probability in the long run")


# Tests at one instant


@pytest.mark.parametrize("repair", [None, 2])
@pytest.mark.parametrize(
    "tests",
    [
        [("A", "B", 1)],
        [("A", 1), ("B", 1)],
        [("A", 1), ("B", 0.5)],
        [("A", "B", 1), ("A", 1)],
        [("A", "B", 1), ("A", "B", 0.5)],
    ],
    ids=str,
)
def test_tests_of_one_event_at_one_instant_are_one_test(tests, repair):
    tests = [ProofTest(tuple(events), interval, detection=0.5) for *events, interval in tests]
    common = CommonCause(("A", "B"), beta=0.25)
    system = described(gate("And", "A", "B"), Exponential(1, repair=repair), common, *tests)
    topics = "unavailability", "unavailability in the long run", "mttf"
    assert verdicts(system, "numeric", *topics) == {"right"}
    assert verdicts(system, "simulation", "unavailability") == {"right"}


def test_a_test_of_two_events_is_a_test_of_each():
    def mean(*groups):
        model = ra.Model(
            dft.And(A, B),
            ra.Exponential(lam),
            dependencies=[ra.CommonCause(A, B, beta=0.1)],
            maintenance=[ra.ProofTest(*group, interval=1, detection=0.5) for group in groups],
        )
        return model.rare_event("mean_unavailability", sp.oo).expr.diff(lam).subs(lam, 0)

    # The common cause waits half an interval for a test, and on average one more to be found.
    assert mean((A, B)) == mean((A,), (B,)) == sp.Rational(1, 10) * sp.Rational(3, 2)


# A long run that is another one without repair


@pytest.mark.parametrize("measure", ["unavailability", "availability", "mean_unavailability"])
@pytest.mark.parametrize(
    "top, restrictions",
    [(dft.Pand(A, B), []), (dft.Por(A, B), []), (A, [dft.Mutex(A, B)])],
    ids=["pand", "por", "mutex"],
)
def test_the_conditions_of_a_long_run_exclude_a_repair_rate_of_0(top, restrictions, measure):
    # With no repair each top fails if A is first, which has probability 1/3.
    laws = {A: ra.Exponential(1, repair=mu), B: ra.Exponential(2, repair=mu)}
    conditions = ra.Model(top, laws, restrictions=restrictions).explain(measure, sp.oo).conditions
    assert any(condition.subs(mu, 0) == 0 for condition in conditions)


def test_the_conditions_of_a_long_run_name_each_repair_rate():
    laws = {A: ra.Exponential(1, repair=mu), B: ra.Exponential(2, repair=nu)}
    model = ra.Model(dft.Or(dft.Pand(A, B), C), laws | {C: REPAIRED})
    explanation = model.explain("unavailability", sp.oo)
    assert any(condition.subs({mu: 0, nu: 0}) == 0 for condition in explanation.conditions)


# Staggered tests


@pytest.mark.parametrize("kind", ["And", "Or"])
@pytest.mark.parametrize(
    "laws, items",
    [
        ({}, [Crew(("A", "B")), ProofTest(("A",), 1, first=0.5)]),
        ({}, [Crew(("A", "B")), ProofTest(("A", "B"), 1, first=0.25)]),
        ({}, [Crew(("A", "B")), ProofTest(("C",), 1, first=0.5)]),
        ({"B": Fixed(0.25)}, [LoadSharing(("A", "B"), (2,)), ProofTest(("A",), 1, first=0.5)]),
        (
            {"A": Exponential(1), "B": Fixed(0.25), "C": Erlang(2, 1)},
            [LoadSharing(("A", "B"), (2,)), ProofTest(("A",), 1, 0.5), ProofTest(("B", "C"), 1)],
        ),
    ],
    ids=["crew, one tested", "crew, both tested", "crew beside", "load", "load, staggered"],
)
def test_rare_events_under_a_late_first_test_are_right_or_refused(kind, laws, items):
    system = described(gate(kind, "A", "B", "C"), Exponential(1, repair=2), *items, **laws)
    verdicts(system, "rare_event", "unavailability", "mean_unavailability", "unreliability")


@pytest.mark.parametrize("kind, first", [("And", 0.5), ("Or", 0.5), ("And", 0.25)])
def test_the_worked_average_of_a_staggered_pair_has_a_value(kind, first):
    tests = ProofTest(("A",), 1), ProofTest(("B",), 1, first)
    system = described(gate(kind, "A", "B"), Exponential(1), *tests)
    assert verdicts(system, "explain", "mean_unavailability") == {"right"}


# A spare subtree that fails in service


@pytest.mark.parametrize("repair", [None, 0, 1])
def test_a_repaired_event_elsewhere_does_not_put_a_failed_spare_subtree_to_sleep(repair):
    laws = dict.fromkeys((P, X, Y), ra.Exponential(1, dormancy=0))
    top = dft.Or(Z, dft.And(dft.Spare(P, dft.Or(X, Y)), Y))
    model = ra.Model(top, laws | {Z: ra.Exponential(1e-9, repair=repair)})
    right = 1 - 2 * exp(-1)  # P fails and then Y, whatever X does
    assert model.numeric().unreliability(1) == pytest.approx(right, rel=1e-7)
    assert float(model.unreliability(1)) == pytest.approx(right, rel=1e-7)
    assert model.numeric().mttf() == pytest.approx(2, rel=1e-7)
    assert model.simulate(1, 20_000, seed=1).value == pytest.approx(right, abs=0.015)


@pytest.mark.parametrize("repaired", ["P", "X", "Y", "PXY"])
def test_a_spare_subtree_stays_awake_until_it_is_restored(repaired):
    top = gate("And", gate("Spare", "P", gate("Or", "X", "Y")), "Y")
    laws = dict.fromkeys(repaired, Exponential(1, dormancy=0, repair=2))
    system = described(top, Exponential(1, dormancy=0), **laws)
    assert verdicts(system, "numeric") == {"right"}
    assert verdicts(system, "simulation", "unavailability") == {"right"}


def test_the_life_left_to_a_tested_system_that_has_all_but_failed():
    """It is up while all four are down. The value is a sum over the tests of B, to 30 digits."""
    a, b, c, d = ra.events("A B C D")
    top = dft.Not(dft.Spare(a, dft.Spare(d, dft.And(b, c))))
    test = ra.ProofTest(b, interval=0.5, first=0, detection=0.5)
    numeric = ra.Model(top, ra.Fixed(0.1, repair=3), maintenance=[test]).numeric()
    assert numeric.residual_life(2) == pytest.approx(0.0932912337839876, rel=1e-12)
