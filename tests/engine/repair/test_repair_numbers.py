"""Numbers under repair: known values, arrays, importance, and routes that have to refuse."""

import pickle
from math import exp, factorial, inf

import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import dft
from relalgebra.engine.markov import elimination
from relalgebra.engine.statespace.clusters import search

A, B, C, D = ra.events("A B C D")
lam, mu = sp.symbols("lambda mu", positive=True)
LAW = ra.Exponential(0.5, repair=2)  # down a fifth of the time
PAIR = dft.And(A, B)


def close(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("gate, expected", [(dft.Spare, 446 / 53361), (dft.Pand, 223 / 53361)])
def test_random_inspections_as_in_the_tests_of_dftcalc(gate, expected):
    test = ra.ProofTest(A, B, interval=1, phases=2)
    model = ra.Model(gate(A, B), ra.Exponential(0.1), maintenance=[test])
    assert model.numeric().unavailability(inf) == close(expected)


def test_the_first_outage_under_two_intervals_as_in_the_tests_of_dftcalc():
    tests = [ra.ProofTest(A, interval=3), ra.ProofTest(B, interval=2)]
    model = ra.Model(PAIR, ra.Exponential(0.1), maintenance=tests)
    assert model.numeric().unreliability(5) == close(0.08394885430549349)


@pytest.mark.parametrize(
    "gate, share", [(dft.And, lambda f: f * f), (dft.Pand, lambda f: f * f / 2)]
)
def test_at_a_test_the_value_is_that_from_just_before(gate, share):
    model = ra.Model(gate(A, B), ra.Exponential(1), maintenance=[ra.ProofTest(A, B, interval=0.1)])
    times = np.array([0.1, 0.3, 3 * 0.1, 0.7, 12.1, 876.3])
    assert model.numeric().unavailability(times) == close(share(1 - exp(-0.1)))
    assert model.numeric().unavailability(0) == 0


def test_a_weibull_event_keeps_its_age_through_a_test_that_it_passes():
    model = ra.Model(A, ra.Weibull(2, 1), maintenance=[ra.ProofTest(A, interval=1)])
    expected = exp(-1) - exp(-2.25) + (1 - exp(-1)) * (1 - exp(-0.25))
    assert model.numeric().unavailability(1.5) == close(expected)


@pytest.mark.parametrize("size", [1, 2])
def test_many_like_machines_and_a_crew(size):
    """The birth-death chain of the machine-repair problem."""
    weights = np.cumprod([1, *((60 - i) * 0.01 / min(i + 1, size) for i in range(60))])
    top, law = dft.Vote(5, ra.copies(A, 60)), ra.Exponential(0.01, repair=1)
    numeric = ra.Model(top, law, maintenance=[ra.Crew(A, size=size)]).numeric()
    assert numeric.unavailability(inf) == close(weights[5:].sum() / weights.sum())
    assert numeric.failure_frequency(inf) == close(weights[4] * 0.56 / weights.sum())


def test_many_cold_spares():
    top, law = dft.Spare(A, ra.copies(B, 19)), ra.Exponential(1, repair=2, dormancy=0)
    shared = ra.Model(top, law, maintenance=[ra.Crew(A, B)]).numeric()
    assert shared.unavailability(inf) == close(0.5**20 / sum(0.5**i for i in range(21)))
    loss = [0.5**i / factorial(i) for i in range(21)]
    assert ra.Model(top, law).numeric().unavailability(inf) == close(loss[-1] / sum(loss))


def test_a_crew_across_a_large_tree_ties_only_its_own_events():
    others = [dft.Or(*ra.events(f"{side}:40")) for side in "XY"]
    top = dft.And(dft.Or(A, others[0]), dft.Or(B, others[1]))
    laws = {e: ra.Exponential(1, repair=99) for e in top.free_symbols} | {A: LAW, B: LAW}
    numeric = ra.Model(top, laws, maintenance=[ra.Crew(A, B)]).numeric()
    side, (none, one, both) = 1 - 0.99**40, np.array([4, 2, 0.5]) / 6.5
    assert numeric.unavailability(inf) == close(none * side**2 + one * side + both)


def test_a_module_without_repair_keeps_any_law():
    cold = ra.Weibull(2, 3, dormancy=0)
    model = ra.Model(dft.Or(dft.Spare(C, D), PAIR), {A: LAW, B: LAW, C: cold, D: cold})
    standby = ra.Model(dft.Spare(C, D), cold).numeric().reliability(4)
    pair = ra.Model(PAIR, LAW).numeric()
    assert model.numeric().availability(4) == close(standby * pair.availability(4))
    assert model.numeric().reliability(4) == close(standby * pair.reliability(4))


def test_a_repair_rate_of_zero_gives_the_values_without_repair():
    top = dft.Or(dft.Pand(dft.Spare(A, C), dft.Spare(B, C)), dft.Por(D, A))
    plain = ra.Model(top, ra.Exponential(1, dormancy=0.3)).numeric()
    idle = ra.Model(top, ra.Exponential(1, dormancy=0.3, repair=mu)).numeric({mu: 0})
    for measure in (idle.unavailability, idle.unreliability):
        assert measure([0.7, inf]) == close(plain.unreliability([0.7, inf]))
    assert idle.failure_frequency(0.7) == close(plain.density(0.7))


def test_arrays_of_parameters():
    model = ra.Model(PAIR, ra.Exponential(lam, repair=mu), maintenance=[ra.Crew(A, B)])
    rates = np.geomspace(1e-6, 2, 50)
    numeric = model.numeric({lam: rates, mu: 1})
    assert numeric.mttf() == close((3 * rates + 1) / (2 * rates**2))
    assert numeric.unavailability(inf) == close(2 * rates**2 / (1 + 2 * rates + 2 * rates**2))
    single = model.numeric({lam: rates[7], mu: 1})
    for measure in ("unreliability", "mean_unavailability", "failure_frequency"):
        assert getattr(numeric, measure)([[3], [1e5]])[:, 7] == close(
            getattr(single, measure)([3, 1e5])
        )
    assert model.lambdify("mttf", lam, mu)([0, 1], [1, 0]).tolist() == [inf, 1.5]
    assert pickle.loads(pickle.dumps(single)).mttf() == single.mttf()


def test_slow_repairs_do_not_stall_a_large_chain(monkeypatch):
    events = ra.events("X:7")
    laws = {e: ra.Exponential(0.1 * (i + 1), repair=1 + i) for i, e in enumerate(events)}
    laws[events[0]], laws[events[1]] = (ra.Exponential(r, repair=3 * r) for r in (1e-7, 1e-9))
    monkeypatch.setattr(elimination, "_DENSE_UP_TO", 0)
    load = dft.LoadSharing(*events, factors=[1] * 6)  # makes them one chain, and changes nothing
    model = ra.Model(dft.And(*events), laws, dependencies=[load])
    assert model.numeric().unavailability(inf) == close(0.25**2 / 11**5)


@pytest.mark.parametrize(
    "top, maintenance, birnbaum",
    [
        (dft.Or(C, PAIR), [], 0.8 * 0.2),
        (dft.Or(C, dft.Pand(A, B)), [], 0.8 * 0.1),
        (dft.Or(C, PAIR), [ra.Crew(A, B)], 0.8 / 3),
    ],
)
def test_importance_is_for_the_unavailability(top, maintenance, birnbaum):
    numeric = ra.Model(top, LAW, maintenance=maintenance).numeric()
    table = numeric.importance(inf)
    assert table[A].birnbaum == close(birnbaum)
    assert table[C].probability == close(0.2)
    assert table[C].risk_achievement_worth == close(1 / numeric.unavailability(inf))


def test_cut_sets_are_ranked_by_unavailability():
    ranked = ra.Model(dft.Or(C, PAIR), LAW).numeric().cut_sets(inf)
    assert [row.probability for row in ranked] == close([0.2, 0.04])


TESTED = ra.Model(PAIR, ra.Exponential(1), maintenance=[ra.ProofTest(A, B, interval=1)])
WORN = ra.Model(PAIR, ra.Weibull(2, 1, repair=1))
HARMED = ra.Model(A, LAW, maintenance=[ra.ProofTest(A, interval=1, test_failure=0.1)])


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda: WORN.numeric().unavailability(1), "long run.*simulate"),
        (lambda: WORN.numeric().mttf(), "Weibull.*simulate"),
        (lambda: HARMED.numeric().failure_frequency(0.5), "instant of a test"),
        (lambda: TESTED.numeric().importance(inf), "no limit"),
        (lambda: TESTED.variance(), "periodic tests"),
        (lambda: TESTED.numeric().mean_unavailability(1e9), "long run"),
        (lambda: ra.Model(PAIR, LAW, restrictions=[dft.Mutex(A, C)]).cut_sets(), "restriction"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        ask()


def test_past_the_limit_of_states_only_the_first_outage_is_refused(monkeypatch):
    monkeypatch.setattr(search, "MAX_STATES", 100)
    laws = {e: ra.Exponential(i + 1, repair=i + 1) for i, e in enumerate(ra.events("X:9"))}
    numeric = ra.Model(dft.And(*laws), laws).numeric()
    assert numeric.unavailability(inf) == close(0.5**9)
    with pytest.raises(ra.RelalgebraError, match=r"too large.*simulate"):
        numeric.mttf()


def test_the_public_repairable_trees(corpus):
    for path in sorted((corpus / "repair").glob("*.dft")):
        with pytest.warns() if path.stem == "fdep" else np.errstate():
            model = ra.load(path)
        exact = model.numeric().unavailability(4)
        estimate = model.simulate(4, 4_000, seed=1, measure="unavailability")
        assert exact == pytest.approx(estimate.value, abs=estimate.high - estimate.low), path


def test_the_example_has_the_value_of_its_formula():
    sensor, half, whole = (1 - exp(-x) for x in (2e-6 * 4380, 4e-6 * 4380, 4e-6 * 8760))
    up = (1 - 3 * sensor**2 + 2 * sensor**3) * (0.125 / 0.125001) * (1 - half * whole)
    assert ra.load("example:safety").numeric().availability(8760) == close(up)


def test_arrays_of_crew_sizes_and_counts():
    size, n = sp.symbols("size n")
    top, crew = dft.And(ra.copies(A, n)), ra.Crew(A, size=size)
    model = ra.Model(top, ra.Exponential(1, repair=1), maintenance=[crew])
    numeric = model.numeric({size: [1, 3, 1], n: [3, 3, 2]})
    assert numeric.unavailability(inf) == close([6 / 16, 1 / 8, 2 / 5])
    assert numeric.mttf()[2] == close((3 + 1) / 2)
