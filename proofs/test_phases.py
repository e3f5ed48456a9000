"""Missions in phases, and constant times."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import relalgebra as ra
from proofs import phases_oracle
from proofs.oracles import Weibull, close
from proofs.sampling import random_cases
from relalgebra import dft

EVENTS = A, B, C = ra.events("A B C")


def random_law(rng):
    """A law, and its distribution function."""
    rate, weibull = rng.randint(1, 8) / 10, Weibull(rng)
    return rng.choice(
        [
            (ra.Exponential(rate), lambda x: -math.expm1(-rate * x)),
            (weibull.law(), weibull.F),
            (ra.Erlang(2, rate), stats.gamma(2, scale=1 / rate).cdf),
            (ra.LogNormal(0, 1), stats.lognorm(1).cdf),
        ]
    )


def random_phase(rng):
    events = rng.sample(EVENTS, rng.randint(1, 3))
    k, laws = rng.randint(1, len(events)), {event.name: random_law(rng) for event in events}
    model = ra.Model(dft.Vote(k, *events), {name: law for name, (law, _) in laws.items()})
    duration, functions = rng.randint(1, 6) / 4, {name: cdf for name, (_, cdf) in laws.items()}
    phase = phases_oracle.Phase(duration, functions, lambda down: len(laws.keys() & down) >= k)
    return (duration, model), phase


@random_cases(8)
def test_a_mission_in_static_phases(rng):
    """A mission has failed once the top of a phase is down within it, under any laws."""
    ours, phases = zip(*(random_phase(rng) for _ in range(rng.randint(2, 3))), strict=True)
    mission, ends = ra.phased(*ours), np.cumsum([phase.duration for phase in phases]).tolist()
    formula = mission.unreliability()
    for time in (ends[0] / 2, *ends, ends[-1] - 0.125, ends[-1] + 1):
        expected = phases_oracle.enumerated(phases, time)
        assert mission.numeric().unreliability(time) == close(expected)
        assert float(formula.subs(ra.t, sp.Rational(time))) == close(expected)
    estimate = mission.simulate(ends[-1], 3_000, seed=1)
    assert estimate.value == pytest.approx(expected, abs=0.04)


def random_dynamic_phase(rng):
    """A vote, a Pand or a spare gate, over events that may be repaired."""
    rates = {name: rng.randint(1, 8) / 4 for name in "ABC"}
    repairs = {name: rng.choice([None, None, 1, 3]) for name in "ABC"}
    dormancy, k = rng.choice([0, 0.5, 1]), rng.randint(2, 3)
    laws = {x: ra.Exponential(rates[x], dormancy=dormancy, repair=repairs[x]) for x in "ABC"}
    top, is_down = rng.choice(
        [
            (dft.Vote(k, A, B, C), lambda down: len(down) >= k),
            (dft.Pand(A, C), lambda down: [x for x in down if x != "B"] == ["A", "C"]),
            (dft.Spare(A, B), lambda down: {"A", "B"} <= set(down)),
        ]
    )
    names = {event.name for event in top.free_symbols}
    own = {name: rates[name] for name in names}
    if isinstance(top, dft.Spare):
        own["B"] = lambda down: rates["B"] * (1 if "A" in down else dormancy)
    duration, model = rng.randint(1, 6) / 4, ra.Model(top, {name: laws[name] for name in names})
    phase = phases_oracle.Phase(duration, own, is_down, {name: repairs[name] for name in names})
    return (duration, model), phase


@random_cases(12)
def test_a_mission_with_dynamic_gates_and_repair(rng):
    """With constant rates, a mission is a chain whose rates and down states change by phase."""
    ours, phases = zip(*(random_dynamic_phase(rng) for _ in range(rng.randint(2, 3))), strict=True)
    mission, ends = ra.phased(*ours), np.cumsum([phase.duration for phase in phases]).tolist()
    for time in (ends[0] / 2, *ends, ends[-1] - 0.125, ends[-1] + 1):
        expected = phases_oracle.by_chain(phases, time)
        assert mission.numeric().unreliability(time) == close(expected)
    estimate = mission.simulate(ends[-1], 1_000, seed=1)
    assert estimate.value == pytest.approx(expected, abs=0.07)


GATES = [dft.And, dft.Or]
COMPARISONS = [dft.Before, dft.InclusiveBefore, dft.Pand, dft.ExclusivePand, dft.Por]


def random_term(rng, depth):
    if not depth:
        return rng.choice([A, B, A, B, 1, 2])
    if rng.random() < 0.5:
        return rng.choice(GATES)(random_term(rng, depth - 1), random_term(rng, depth - 1))
    sides = [random_term(rng, depth - 1), rng.choice([1, 2])]
    return rng.choice(COMPARISONS)(*rng.sample(sides, 2))


@pytest.mark.filterwarnings("ignore:a tie")
@random_cases(15)
def test_constant_times(rng):
    """With constant times, a model's probability is that of `evaluate` over the spans between."""
    top, laws = dft.Or(random_term(rng, 3), dft.And(A, B, 9)), {A: Weibull(rng), B: Weibull(rng)}
    model = ra.Model(top, {event: law.law() for event, law in laws.items()})
    for time in (0.5, 1, 1.5, 2, 3):
        edges = sorted({0, 1, 2, time})
        spans = list(zip(edges, [*edges[1:], math.inf], strict=True))
        expected = sum(
            (laws[A].F(a_end) - laws[A].F(a)) * (laws[B].F(b_end) - laws[B].F(b))
            for a, a_end in spans
            for b, b_end in spans
            if ra.evaluate(top, {A: a + 0.25, B: b + 0.25}) <= time
        )
        assert model.numeric().unreliability(time) == pytest.approx(expected, abs=1e-12)
        assert float(model.unreliability(time)) == pytest.approx(expected, abs=1e-12)
