"""Repair, and every route against an explicit Markov chain."""

from collections import Counter
from dataclasses import replace
from math import exp

import pytest

from proofs.net.generator import random_system
from proofs.net.laws import Exponential
from proofs.net.routes import CHEAP, DEAR, ask, built, states_for
from proofs.net.system import NEGATIONS, Crew, gate
from proofs.sampling import random_cases, seeds, unless_refused

TIME = 1.3
UNDER_A_RESTRICTION = "cannot hold back under repair"


def near(expected, slack=1e-14):
    return pytest.approx(expected, rel=1e-8, abs=slack)


def numeric(system):
    return built(system)["model"].numeric()


def with_repair(system, rate):
    """No tests, one repair rate for all, and the crews if there is a rate."""
    laws = {name: replace(law, repair=rate) for name, law in system.laws.items()}
    crews = () if rate is None else tuple(system.groups(Crew))
    return replace(system, laws=laws, maintenance=crews)


def verdicts(route, count, seconds=None):
    found = Counter()
    # The thorough profile only draws other seeds; `python -m proofs.net` runs any number.
    for seed in seeds(route, count)[:count]:
        for outcome in ask(random_system(seed, states_for(route)), route, seconds=seconds):
            assert not outcome.failed, f"seed {seed}\n{outcome.program()}"
            found[outcome.verdict] += 1
    return found


@pytest.mark.parametrize("route", [route.__name__ for route in CHEAP])
def test_numbers_are_those_of_the_explicit_chain(route):
    """Each number, bound and estimate agrees with a chain that is written out state by state."""
    found = verdicts(route, 120 if route == "numeric" else 30)
    assert found["right"] > 4 * found["refused"]


@pytest.mark.parametrize("route", [route.__name__ for route in DEAR])
def test_formulas_are_those_of_the_explicit_chain(route):
    """So does each formula and worked solution, and each rare-event formula in the limit."""
    found = verdicts(route, 8, seconds=2)
    assert found["right"] > found["refused"] / 2


@pytest.mark.parametrize("kind", ["And", "Or"])
@random_cases(25)
def test_an_independent_repaired_event_changes_nothing(kind, rng):
    """An independent repaired event beside a module changes nothing about that module."""
    system = random_system(rng.getrandbits(32))
    if rng.random() < 0.5:
        system = with_repair(system, None)
    laws = system.laws | {"Z": Exponential(1, repair=2)}
    z_is_down = (1 - exp(-3 * TIME)) / 3
    with unless_refused(UNDER_A_RESTRICTION):
        alone = numeric(system)
        is_down = alone.unavailability(TIME)
        both = is_down * z_is_down
        beside = numeric(replace(system, top=gate(kind, system.top, "Z"), laws=laws))
        expected = both if kind == "And" else is_down + z_is_down - both
        assert beside.unavailability(TIME) == near(expected), system.source()
        rows = beside.importance(TIME)
        for name, row in alone.importance(TIME).items():
            assert rows[name].probability == near(row.probability), system.source()
        if kind == "Or" and not system.gates(*NEGATIONS):
            expected = alone.reliability(TIME) * exp(-TIME)
            assert beside.reliability(TIME) == near(expected), system.source()


@pytest.mark.parametrize("rate", [0, 1e-12])
@random_cases(25)
def test_repair_that_goes_to_0_is_no_repair(rate, rng):
    """With repair rates that are 0, or go to 0, each measure at a time is that without repair."""
    system = random_system(rng.getrandbits(32))
    measures = ["unavailability", "mean_unavailability"]
    if not system.gates(*NEGATIONS):  # which has no first outage without repair
        measures += ["unreliability", "density", "failure_frequency"]
    final = numeric(with_repair(system, None))
    with unless_refused(*[UNDER_A_RESTRICTION] * (rate > 0)):
        barely = numeric(with_repair(system, rate))
        for measure in measures:
            expected = getattr(final, measure)(TIME)
            assert getattr(barely, measure)(TIME) == near(expected, 1e-10), system.source()
