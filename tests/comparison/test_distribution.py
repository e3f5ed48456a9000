import math
import warnings

import mpmath
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import Erlang, Model, Weibull
from relalgebra import Exponential as E
from relalgebra.comparison import identities
from relalgebra.dft import And, ExclusivePand, Fdep, Or, Pand, Seq, Spare, Vote, Wsp
from relalgebra.errors import LimitError, ModelError

A, B, C, D, S, T = ra.events("A B C D S T")
a, b, alpha, shape = sp.symbols("a b alpha shape", positive=True)
n = sp.Symbol("n", integer=True, positive=True)
TINY = sp.Rational(1, 10**30)
COLD = Model(Spare(A, S), E(a, dormancy=0))


def compared(left, right, **options):
    return ra.equivalent(left, right, by="distribution", **options)


UNLIKE = {A: E(a, dormancy=0), S: E(b, dormancy=0)}
EQUAL = {
    "a hot spare": (Model(Spare(A, S), E(a)), Model(And(C, D), E(a))),
    "a hot spare of any law": (
        Model(Spare(A, S), Weibull(shape, 1)),
        Model(And(A, S), Weibull(shape, 1)),
    ),
    "a hot spare with repair": (
        Model(Spare(A, S), E(a, repair=b)),
        Model(And(A, S), E(a, repair=b)),
    ),
    "a cold spare and Seq": (COLD, Model(And(A, S), E(a), restrictions=Seq(A, S))),
    "a cold spare and Erlang": (COLD, Model(C, Erlang(2, a))),
    "cold spares in either order": (Model(Spare(A, S), UNLIKE), Model(Spare(S, A), UNLIKE)),
    "a cold spare that wears": (
        Model(Spare(A, S), Weibull(shape, 1, dormancy=0)),
        Model(And(C, D), Weibull(shape, 1), restrictions=Seq(C, D)),
    ),
    "any number of cold spares": (
        Model(Spare(A, ra.copies(S, n)), E(a, dormancy=0)),
        Model(C, Erlang(n + 1, a)),
    ),
    "Weibulls in series": (
        Model(Or(A, B), Weibull(shape, b)),
        Model(C, Weibull(shape, b / 2 ** (1 / shape))),
    ),
    "no laws": (And(A, B), Or(Pand(A, B), Pand(B, A))),
    "a parameter by its name": (Model(A, E(a)), Model(B, E(sp.Symbol("a")))),
    "fixed probabilities": (Model(And(A, B), ra.Fixed(0.5)), Model(A, ra.Fixed(0.25))),
}


@pytest.mark.parametrize("name", EQUAL)
def test_what_is_equal(name):
    verdict = compared(*EQUAL[name])
    assert verdict and verdict.error_bound == 0 and str(verdict) == "equivalent in distribution"
    assert compared(*reversed(EQUAL[name]))


def test_a_no_has_values_a_time_and_both_numbers():
    verdict = compared(Model(Spare(A, S), E(a, dormancy=alpha)), Model(And(A, S), E(a)))
    x, dormancy = float(verdict.values[a] * verdict.time), float(verdict.values[alpha])
    warm = math.exp(-x) * (1 + (1 - math.exp(-dormancy * x)) / dormancy)
    assert not verdict and verdict.measure == "unreliability"
    assert (verdict.left, verdict.right) == pytest.approx((1 - warm, (1 - math.exp(-x)) ** 2))
    assert verdict.counterexample == verdict.values | {ra.t: verdict.time}
    assert str(verdict).startswith("with a = ")


def test_a_difference_in_the_thirtieth_digit():
    verdict = compared(Model(And(A, B), {A: E(1), B: E(1 + TINY)}), Model(Spare(C, D), E(1)))
    t = mpmath.mpf(float(verdict.time))
    slope = (1 - mpmath.exp(-t)) * t * mpmath.exp(-t)  # of the unreliability, in B's rate
    assert float(verdict.left - verdict.right) == pytest.approx(float(slope) * 1e-30)
    assert "e-3" in str(verdict) and "less on the right" in str(verdict)


def test_with_repair_the_unavailability_counts_too():
    verdict = compared(Model(Or(A, B), E(1, repair=2)), Model(C, E(2, repair=2)))
    assert not verdict and verdict.measure == "unavailability"
    assert not compared(Model(A, E(1, repair=2)), Model(A, E(1)))
    assert not compared(Model(A, E(1, repair=2)), Model(A, E(1, repair=2 + TINY)))


def test_a_longer_test_interval():
    left, right = (Model(A, E(1), maintenance=ra.ProofTest(A, interval=x)) for x in (2, 2 + TINY))
    assert not compared(left, right)


def test_an_event_without_a_law_is_given_one():
    verdict = compared(Spare(A, S), And(A, S))
    assert Model(And(A, S), verdict.values).numeric().unreliability(float(verdict.time)) == (
        pytest.approx(verdict.right)
    )
    assert not compared(A, B) and not compared(Model(A, E(1)), A)
    assert compared(And(ra.copies(A, 2)), And(*ra.events("A_1 A_2")))


def test_one_structure_is_not_enough_where_a_spare_ages_differently():
    laws = {A: E(1), C: E(3), S: E(1, dormancy=0)}
    left, right = (Model(ExclusivePand(And(A, C), Spare(x, S)), laws) for x in (A, C))
    assert ra.equivalent(left, right) and not compared(left, right)
    left, right = (Model(ExclusivePand(And(A, C), S), laws, restrictions=Seq(x, S)) for x in (A, C))
    assert not compared(left, right)


def test_names_matter_where_they_settle_a_tie():
    """T fails both primaries at once, and the one whose name sorts first gets the spare."""
    with warnings.catch_warnings(action="ignore"):
        left, right = (
            Model(Spare(x, S), E(1, dormancy=0), dependencies=[Spare(y, S), Fdep(T, x, y)])
            for x, y in [(A, B), (B, A)]
        )
    assert not compared(left, right)


def test_copies_with_other_data():
    copied, named = And(ra.copies(A, 2)), And(*ra.events("A_1 A_2"))
    assert not compared(Model(copied, E(1)), Model(named, {"A_1": E(1), "A_2": E(2)}))
    tested = Model(copied, E(1), maintenance=ra.ProofTest(A, interval=1))
    assert not compared(tested, Model(named, E(1)))


def test_what_cannot_be_told_is_undecided():
    laws = {A: Weibull(2, 1, dormancy=0), S: Weibull(3, 1, dormancy=0)}
    with pytest.raises(LimitError, match="undecided"):
        compared(Model(Spare(A, S), laws), Model(Spare(S, A), laws))
    with pytest.raises(LimitError, match="undecided"):  # laws would make two events of the spare
        compared(Wsp(A, B, C), Or(Pand(A, B), Pand(C, A)))
    with pytest.raises(LimitError, match="undecided after"):
        compared(COLD, Model(C, Erlang(2, a)), timeout=1e-9)


@pytest.mark.parametrize(
    "options", [{"by": "law"}, {"by": None}, {"by": "distribution", "distinct": True}]
)
def test_bad_arguments(options):
    with pytest.raises(ModelError):
        ra.equivalent(A, A, **options)


def test_a_large_identity_is_randomised_and_says_so():
    x = [sp.exp(-rate * ra.t) for rate in sp.symbols("r1:25")]
    left = sp.Mul(*(1 - u**2 for u in x))
    right = sp.Mul(*(1 - u for u in x)) * sp.Mul(*(1 + u for u in x))
    assert identities.error_of_identity(left, right) == identities.ERROR_BOUND
    assert identities.error_of_identity(left, right + TINY * x[0] / a) is None


def test_a_randomised_verdict_gives_its_error_bound(monkeypatch):
    monkeypatch.setattr(identities, "_MAX_PRODUCTS", 0)
    verdict = compared(*EQUAL["Weibulls in series"])
    assert verdict and "the chance of an error is below 1e-60" in str(verdict)


def test_hot_spares_in_a_large_plant_with_repair():
    pairs = [ra.events(f"Main{unit} Standby{unit}") for unit in range(40)]
    left, right = (
        Model(Vote(2, *(gate(*pair) for pair in pairs)), E(a, repair=b)) for gate in (Spare, And)
    )
    assert compared(left, right)


def test_a_large_model_under_other_names_needs_no_states():
    def plant(prefix):
        units = [ra.events(f"{prefix}{unit}_:5") for unit in range(60)]
        laws = {x: Weibull(2, 1 + at % 7, dormancy=0.5) for at, xs in enumerate(units) for x in xs}
        gates = [
            Or(Pand(p, q), And(Spare(r, spare), Spare(s, spare))) for p, q, r, s, spare in units
        ]
        return Model(Vote(3, *(gates if prefix == "X" else gates[::-1])), laws)

    assert compared(plant("X"), ra.dual(plant("Y"))).method == "structure"


def wearing(last):
    return ra.Markov({("new", "worn"): a, ("worn", "new"): b, ("worn", "failed"): last}, ["failed"])


def test_markov_laws_and_a_model_s_own_chain():
    assert not compared(Model(A, wearing(1)), Model(A, wearing(1 + TINY)))
    crewed = Model(And(A, B), E(a, repair=b), maintenance=ra.Crew(A, B))
    by_hand = ra.Markov({(0, 1): 2 * a, (1, 0): b, (1, 2): a, (2, 1): b}, [2])
    assert compared(crewed, Model(C, by_hand)).method == "chains"
    assert compared(crewed, Model(C, by_hand))


def test_a_chain_that_drives_events_is_data_too():
    def diode(short):
        return Model(Or(A, B), dependencies=ra.Markov({(0, 1): 1, (0, 2): short}, {A: [1], B: [2]}))

    assert compared(diode(2), Model(C, E(3)))
    assert not compared(diode(2), diode(2 + TINY))
    assert [change.kind for change in ra.diff(diode(2), diode(3))] == ["group"]


def test_without_any_coverage_a_pair_is_a_series():
    uncovered = Model(And(A, B), E(a), dependencies=ra.Coverage(A, B, probability=0))
    assert compared(uncovered, Model(Or(A, B), E(a)))
    assert not compared(uncovered, Model(And(A, B), E(a)))


@pytest.mark.parametrize("inputs", [(A, B), (B, A)])
def test_a_crew_starts_with_the_first_by_name_however_the_tree_is_written(inputs):
    laws = {A: ra.Fixed(1, repair=1), B: ra.Fixed(1, repair=5)}
    model = Model(And(*inputs), laws, maintenance=ra.Crew(*inputs))
    assert model.numeric().unavailability(0.5) == pytest.approx(math.exp(-0.5))
    estimate = model.simulate(0.5, 2_000, seed=1, measure="unavailability")
    assert estimate.value == pytest.approx(math.exp(-0.5), abs=0.05)
    assert not compared(
        model, Model(And(A, B), {A: laws[B], B: laws[A]}, maintenance=ra.Crew(A, B))
    )
