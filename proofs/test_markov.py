"""Markov laws and repair times, against a product of state diagrams."""

import math
import random
import warnings

import pytest
import sympy as sp

import relalgebra as ra
from proofs.markov_oracle import Part, Product
from proofs.net.generator import random_system
from proofs.net.measures import Measures
from proofs.net.routes import built
from proofs.sampling import seeds
from relalgebra import dft

A, B, C, D = ra.events("A B C D")
a, b, lam, mu, m = sp.symbols("a b lambda mu m", positive=True)
TIME = 1.3
TOPS = [  # each with its meaning, in the order of the events that are down
    (dft.Vote(2, A, B, C, D), lambda down: len(down) >= 2),
    (dft.Or(dft.And(A, C), dft.And(B, C, D)), lambda x: {*"AC"} <= {*x} or {*"BCD"} <= {*x}),
    (dft.And(dft.Pand(A, B), dft.Or(C, D)), lambda x: _in_order(x) and bool({*"CD"} & {*x})),
    (dft.Or(dft.Spare(A, B), dft.And(C, D)), lambda x: {*"AB"} <= {*x} or {*"CD"} <= {*x}),
]


def _in_order(down):
    return [name for name in down if name in "AB"] == ["A", "B"]


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def random_rates(rng, comes_up):
    """Over the states 0, 1 and 2, of which the last is down."""
    moves = [(0, 1), (1, 2), *(move for move in [(1, 0), (0, 2)] if rng.random() < 0.5)]
    moves += [(2, rng.choice([0, 0, 1])), (1, 0)] if comes_up else []
    return {move: rng.choice([0.5, 1, 2]) for move in moves}


def random_case(seed):
    """A and B have chains of their own. One chain drives C and D, or each has a repair time."""
    rng, (top, is_down) = random.Random(seed), TOPS[seed % len(TOPS)]
    comes_up = rng.random() < 0.7
    laws, parts, dependencies, maintenance = {}, [], [], []
    for name in "AB":
        rates, initial = random_rates(rng, comes_up), rng.choice([{0: 1}, {0: 0.75, 1: 0.25}])
        laws[name] = ra.Markov(rates, [2], initial, dormancy=0.5)
        parts.append(Part(rates, {name: [2]}, initial))
    if top.has(dft.Spare):
        parts[1].pace = lambda down: 1 if "A" in down else 0.5
    if not comes_up or rng.random() < 0.5:
        rates, down = random_rates(rng, comes_up), {"C": [1, 2], "D": rng.choice([[1], [2]])}
        dependencies.append(ra.Markov(rates, down))
        parts.append(Part(rates, down, {0: 1}))
    else:
        has_crew = rng.random() < 0.5
        for name in "CD":
            laws[name] = ra.Exponential(0.5, repair=ra.Erlang(2, 3))
            parts.append(Part({(0, 1): 0.5, (1, 2): 3, (2, 0): 3}, {name: [1, 2]}, {0: 1}))
            if has_crew:
                parts[-1].may_recover = lambda x, own=name: next(e for e in x if e in "CD") == own
        maintenance = [ra.Crew(C, D)] * has_crew
    model = ra.Model(top, laws, dependencies=dependencies, maintenance=maintenance)
    return model, Product(parts, is_down), comes_up


@pytest.mark.parametrize("seed", range(24))
def test_diagrams_under_any_gates(seed):
    """Numbers, importance, the simulator and a model's own chain agree with the product."""
    model, product, comes_up = random_case(seed)
    for numeric in (model.numeric(), ra.Model(A, model.markov()).numeric()):
        for measure in ("unreliability", "unavailability", "failure_frequency"):
            assert getattr(numeric, measure)(TIME) == close(getattr(product, measure)(TIME))
        if comes_up:
            assert numeric.mttf() == close(product.mttf())
            assert numeric.unavailability(math.inf) == close(product.long_run())
    if comes_up:
        birnbaum = product.given("C", True, TIME) - product.given("C", False, TIME)
        assert model.numeric().importance(TIME)[C].birnbaum == close(birnbaum)
    for measure in ("unreliability", "unavailability"):
        estimate = model.simulate(TIME, 3000, seed=seed, measure=measure)
        assert abs(estimate.value - getattr(product, measure)(TIME)) < estimate.high - estimate.low


@pytest.mark.parametrize("top, is_down", TOPS)
@pytest.mark.parametrize("instant", "BC")
def test_an_event_that_is_restored_at_once(top, is_down, instant):
    """With mttr=0 an event is never down for a time, but begins an outage if the others allow."""
    laws = {name: ra.Exponential(1, repair=2) for name in "ABCD"}
    parts = {name: Part({(0, 1): 1, (1, 0): 2}, {name: [1]}, {0: 1}) for name in "ABCD"}
    laws[instant], parts[instant].instant = ra.Exponential(1, mttr=0), {1: 0}
    model, product = ra.Model(top, laws), Product(list(parts.values()), is_down)
    numeric = model.numeric()
    assert numeric.unreliability(TIME) == close(product.unreliability(TIME))
    assert numeric.unavailability(TIME) == close(product.unavailability(TIME))
    if instant == "C" or not top.has(dft.Pand):
        assert numeric.failure_frequency(TIME) == close(product.failure_frequency(TIME))
    estimate = model.simulate(TIME, 3000, seed=1)
    assert abs(estimate.value - product.unreliability(TIME)) < estimate.high - estimate.low


def as_diagram(law):
    """An Erlang law state by state, and its repair as two branches of the same rate."""
    if not isinstance(law, ra.Erlang | ra.Exponential):
        return law
    phases = int(getattr(law, "phases", 1))
    branches = {("left", "done"): law.repair, ("right", "done"): law.repair}
    repair = law.repair and ra.Markov(branches, "done", {"left": 0.25, "right": 0.75})
    rates = {(stage, stage + 1): law.rate for stage in range(phases)}
    return ra.Markov(rates, [phases], dormancy=law.dormancy, repair=repair)


def test_a_diagram_in_the_place_of_any_law():
    """With every other construct, an Erlang law and its state diagram have the same measures."""
    compared = 0
    for seed in seeds("diagrams", 40):
        system = random_system(seed, 60)
        if any(getattr(item, "threshold", None) for item in system.maintenance):
            continue  # which counts phases, and a diagram has none
        model, right = built(system)["model"], Measures(system)
        laws = {event: as_diagram(law) for event, law in model.laws.items()}
        others = {x: getattr(model, x) for x in ("dependencies", "restrictions", "maintenance")}
        try:
            with warnings.catch_warnings(action="ignore", category=ra.RelalgebraWarning):
                changed = ra.Model(model.top, laws, **others)
                found = changed.numeric().unavailability(TIME)
                estimate = changed.simulate(TIME, 1000, seed=seed, measure="unavailability")
        except ra.RelalgebraError:
            continue
        assert found == pytest.approx(right.unavailability(TIME), rel=1e-6, abs=1e-12), seed
        assert abs(estimate.value - found) <= estimate.high - estimate.low, seed
        compared += 1
    assert compared >= 10


def diode(is_open, is_short):
    return ra.Markov({("ok", "open"): a, ("ok", "short"): b}, {is_open: "open", is_short: "short"})


def test_the_textbook_formulas():
    """Wear with restoration, two diodes, any repair time, an Erlang one, and an initiator."""
    worn = ra.Markov({("new", "worn"): a, ("worn", "new"): mu, ("worn", "failed"): b}, "failed")
    diodes = ra.Model(dft.Or(A, C, dft.And(B, D)), dependencies=[diode(A, B), diode(C, D)])
    either = (1 - sp.exp(-(a + b) * ra.t)) / (a + b)
    any_time = ra.Model(A, ra.Exponential(lam, repair=ra.Weibull(2, m / sp.gamma(sp.S(3) / 2))))
    staged = ra.Model(dft.And(A, B), ra.Exponential(lam, repair=ra.Erlang(2, 2 * mu)))
    g = (2 * mu / (2 * mu + lam)) ** 2
    laws = {A: ra.Exponential(lam, mttr=0), B: ra.Exponential(a, repair=mu)}
    for found, expected in [
        (ra.Model(A, worn).mttf(), (a + b + mu) / (a * b)),
        (diodes.reliability(), (1 - a * either) ** 2 - (b * either) ** 2),
        (any_time.availability(sp.oo), 1 / (1 + lam * m)),
        (staged.mttf(), (3 - 2 * g) / (2 * lam * (1 - g))),
        (ra.Model(dft.And(A, B), laws).failure_frequency(sp.oo), lam * a / (a + mu)),
    ]:
        assert sp.simplify(found - expected) == 0
        assert sp.count_ops(found) <= 1.5 * sp.count_ops(expected)
