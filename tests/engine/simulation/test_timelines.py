"""A simulation in independent subsystems, against closed forms and against stepping the whole."""

import math
import random

import pytest

import relalgebra as ra
from relalgebra import dft
from relalgebra.engine.simulation import estimates, stepping
from relalgebra.errors import LimitError

A, B, C = ra.events("A B C")
MEASURES = ["unreliability", "unavailability", "mean_unavailability", "outages", "mttf"]


@pytest.fixture
def apart(monkeypatch):
    monkeypatch.setattr(estimates, "_FEW_EVENTS", 0)


def holds(estimate, value):
    """Within about four standard errors."""
    return abs(estimate.value - value) <= estimate.high - estimate.low + 1e-12


def random_model(rng):
    events = list(ra.events("E:9"))
    laws = {e: ra.Exponential(rng.uniform(0.2, 1), repair=2, dormancy=0.3) for e in events}
    laws[events[0]] = ra.Weibull(2, 1.5, repair=1)
    laws[events[1]] = ra.Fixed(0.3, repair=1)
    pool = [*events[:7], rng.choice([dft.Spare, dft.Pand, dft.Xor])(*events[7:])]
    for _ in range(4):
        pool.append(dft.Vote(rng.randint(1, 2), *rng.sample(pool, 3)))
    top = dft.Vote(4, *pool[2:], dft.And(events[0], dft.Not(events[1])))

    def two():
        return rng.sample(events[2:], 2)

    maintenance = [
        ra.Crew(*two()),
        ra.ProofTest(*events[2:4], interval=0.5, first=0, duration=0.1, available=False),
        ra.ProofTest(*events[4:6], interval=0.7, phases=1),
    ]
    dependencies = [
        dft.Pdep(0.5, *two()),
        dft.Fdep(events[6], pool[8]),
        dft.LoadSharing(*events[5:7], factors=[3]),
    ]
    return ra.Model(
        top,
        laws,
        maintenance=rng.sample(maintenance, 2),
        dependencies=rng.sample(dependencies, 1),
        restrictions=[dft.Mutex(events[0], events[6])] * (rng.random() < 0.3),
    )


@pytest.mark.parametrize("seed", range(10))
def test_apart_as_together(seed, monkeypatch):
    model, measure = random_model(random.Random(seed)), MEASURES[seed % 5]
    time = math.inf if measure == "mttf" else 2.2
    whole = model.simulate(time, 4000, seed=1, measure=measure)
    monkeypatch.setattr(estimates, "_FEW_EVENTS", 0)
    found = model.simulate(time, 4000, seed=2, measure=measure)
    assert abs(found.value - whole.value) <= 1.5 * (whole.high - whole.low)


def test_many_events_against_the_closed_form():
    pairs = [dft.And(*ra.events(f"P{at}_:2")) for at in range(30)]
    model = ra.Model(dft.Or(*pairs), ra.Exponential(0.1, repair=0.9))
    expected = 1 - (1 - (0.1 * -math.expm1(-3)) ** 2) ** 30
    assert holds(model.simulate(3, 4000, seed=1, measure="unavailability"), expected)


def test_a_time_to_the_first_outage_that_may_never_come(apart):
    model = ra.Model(dft.And(A, B), {A: ra.Fixed(0.5, repair=1), B: ra.Exponential(1)})
    assert model.simulate(math.inf, 200, seed=1, measure="mttf").value == math.inf
    assert holds(model.simulate(50, 4000, seed=1), 0.25)


def test_a_test_that_ends_as_another_begins_is_no_outage(apart):
    tests = [
        ra.ProofTest(event, interval=0.7, first=first, duration=0.2, available=False)
        for event, first in [(A, 0.1), (B, 0.3)]
    ]
    model = ra.Model(dft.And(A, B), ra.Exponential(0), maintenance=tests)
    assert model.simulate(10, 5, seed=1, measure="outages").value == 0
    either = ra.Model(dft.Or(A, B), ra.Exponential(0), maintenance=tests)
    assert either.simulate(7, 5, seed=1, measure="outages").value == 10
    assert either.simulate(7, 5, measure="mean_unavailability").value == pytest.approx(4 / 7)


@pytest.mark.parametrize("few", [0, 12])
@pytest.mark.parametrize("measure, time", [("unavailability", 1e7), ("mttf", math.inf)])
def test_runs_that_are_too_long_are_refused_after_few_steps(few, measure, time, monkeypatch):
    monkeypatch.setattr(estimates, "_FEW_EVENTS", few)
    monkeypatch.setattr(stepping, "MAX_STEPS", 2000)
    monkeypatch.setattr(stepping, "too_long", AssertionError)
    model = ra.Model(
        dft.And(A, B), {A: ra.Exponential(1, repair=1), B: ra.Exponential(1e-9, repair=1)}
    )
    with pytest.raises(LimitError, match="100,000 failures"):
        model.simulate(time, 1000, seed=1, measure=measure)


def test_wear_that_ends_the_runs_later_is_waited_for():
    laws = {A: ra.Exponential(1, repair=1), B: ra.Weibull(50, 700)}
    estimate = ra.Model(dft.And(A, B), laws).simulate(math.inf, 1000, seed=1, measure="mttf")
    assert holds(estimate, 700 * math.gamma(1.02) + 0.5)


def test_a_chain_ties_the_events_that_it_drives(apart):
    rates = {("calm", "storm"): 1, ("storm", "calm"): 3}
    weather = ra.Markov(rates, {A: ["storm"], B: ["storm"]})
    model = ra.Model(
        dft.Or(dft.And(A, B), C), {C: ra.Markov(rates, ["storm"])}, dependencies=[weather]
    )
    assert holds(model.simulate(5, 4000, seed=1, measure="unavailability"), 1 - 0.75**2)


def test_an_outage_that_takes_no_time_is_counted(apart):
    model = ra.Model(dft.Or(A, B), ra.Exponential(1, mttr=0))
    assert holds(model.simulate(2, 4000, seed=1, measure="outages"), 4)
