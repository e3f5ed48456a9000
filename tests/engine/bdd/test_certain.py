"""Importance where many events have the probability 0 or 1."""

import random
from itertools import product
from math import prod

import pytest

import relalgebra as ra
from relalgebra.dft import And, Not, Or, Vote
from relalgebra.engine.bdd import diagram


def random_tree(rng, events):
    """A term, and the same logic as a test on the states of the events."""
    pool = [(event, lambda states, at=at: states[at]) for at, event in enumerate(events)]
    for _ in range(10):
        terms, tests = zip(pool[-1], *rng.sample(pool[:-1], rng.randint(1, 3)), strict=True)
        k = rng.randint(1, len(terms))
        pool.append((Vote(k, *terms), lambda s, k=k, tests=tests: sum(t(s) for t in tests) >= k))
        if rng.random() < 0.2:
            pool.append((Not(pool[-1][0]), lambda states, test=pool[-1][1]: not test(states)))
    return pool[-1]


def probability(test, chances):
    cases = product(*[{bool(q)} if q in (0, 1) else (False, True) for q in chances])
    return sum(
        prod(q if failed else 1 - q for q, failed in zip(chances, states, strict=True))
        for states in filter(test, cases)
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_event_keeps_its_effect(seed, monkeypatch):
    tried = diagram._tried

    def only_in_the_heats(graph, orders, order, sources, budget, report):
        in_a_heat = budget in diagram._HEATS
        return tried(graph, orders, order, sources, 1 << 12, report) if in_a_heat else 0

    monkeypatch.setattr(diagram, "_tried", only_in_the_heats)
    rng, events = random.Random(seed), ra.events("E:9")
    top, test = random_tree(rng, events)
    chances = [rng.choice([0, 0, 1, 0.25, 0.375]) for _ in events]
    laws = {e: ra.Fixed(q) for e, q in zip(events, chances, strict=True) if e in top.free_symbols}
    table = ra.Model(top, laws).numeric().importance(1)
    assert table.unreliability == pytest.approx(probability(test, chances), rel=1e-12, abs=0)
    for event in laws:
        at = events.index(event)
        works, fails = (probability(test, [*chances[:at], q, *chances[at + 1 :]]) for q in (0, 1))
        assert table[event].birnbaum == pytest.approx(fails - works, rel=1e-12, abs=0)


def test_flags_that_no_whole_diagram_could_hold():
    flags, (pump, valve) = ra.events("F:24"), ra.events("P V")
    cells = [ra.events(f"X{train}_:24") for train in range(24)]
    top = Or(pump, And(valve, *(Or(*map(And, flags, row)) for row in cells)))
    laws = {event: ra.Fixed(0.5) for row in [*cells, [pump, valve]] for event in row}
    table = ra.Model(top, laws | dict.fromkeys(flags, ra.Fixed(0))).numeric().importance(1)
    assert len(table) == 24 * 24 + 24 + 2
    assert table[flags[7]].birnbaum == pytest.approx(0.5**26, rel=1e-12, abs=0)
    assert (table[pump].birnbaum, table[valve].birnbaum) == (1, 0)
