"""The reference solvers for coverage and phases, against closed forms and one another."""

import math

import pytest

from proofs import coverage_oracle, phases_oracle
from proofs.phases_oracle import Phase


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


def at_least(count):
    return lambda order: len(order) >= count


def exponential(rate):
    return lambda age: -math.expm1(-rate * age)


@pytest.mark.parametrize("n", [1, 2, 4])
def test_coverage_in_parallel(n):
    names, c, q = "ABCD"[:n], 0.9, -math.expm1(-0.7)
    expected = 1 - (1 - q + c * q) ** n + (c * q) ** n
    coverage = dict.fromkeys(names, c)
    assert coverage_oracle.enumerated(at_least(n), dict.fromkeys(names, q), coverage) == close(
        expected
    )
    chain = coverage_oracle.Chain(at_least(n), dict.fromkeys(names, 0.7), coverage)
    assert chain.unreliability(1) == close(expected)


def test_coverage_with_repair():
    rate, repair, c = 0.3, 2.0, 0.8
    rates, coverage, repairs = (dict.fromkeys("AB", value) for value in (rate, c, repair))
    chain = coverage_oracle.Chain(at_least(2), rates, coverage, repairs)
    assert chain.mttf() == close(
        ((1 + 2 * c) * rate + repair) / (2 * rate * (rate + (1 - c) * repair))
    )
    q = rate / (rate + repair)
    assert chain.unavailability(math.inf) == close(q**2 + 2 * q * (1 - q) * (1 - c))
    assert chain.failure_frequency(math.inf) == close(
        2 * rate * (1 - q) * ((1 - q) * (1 - c) + c * q)
    )


def test_coverage_of_a_cold_spare_is_the_imperfect_switch():
    rates = {"P": 2.0, "S": lambda order: 2.0 * ("P" in order)}
    chain = coverage_oracle.Chain(at_least(2), rates, {"P": 0.9})
    assert 1 - chain.unreliability(1) == close(math.exp(-2) * (1 + 0.9 * 2))


def mission(law):
    def third(order):
        return "C" in order or {"A", "B"} <= set(order)

    rows = [
        (0.5, (1e-2, 1e-2, 2e-2), at_least(2)),
        (4000, (1e-5, 2e-5, 1e-5), at_least(3)),
        (2, (1e-3, 1e-3, 5e-3), third),
    ]
    return [Phase(d, dict(zip("ABC", map(law, r), strict=True)), top) for d, r, top in rows]


def test_a_mission_in_three_phases():
    assert phases_oracle.enumerated(mission(exponential), 4002.5) == close(0.06183825386195)
    assert phases_oracle.by_chain(mission(float), 4002.5) == close(0.06183825386195)
    for t in (0.2, 0.5, 4000.49, 4000.5, 4001, 5000):
        expected = phases_oracle.by_chain(mission(float), t)
        assert phases_oracle.enumerated(mission(exponential), t) == close(expected)


def test_an_event_keeps_its_probability_from_phase_to_phase():
    def weibull(scale):
        return lambda age: -math.expm1(-((age / scale) ** 2))

    phases = [
        Phase(1, {"A": weibull(4)}, at_least(2)),
        Phase(7, {}, at_least(2)),
        Phase(1, {"A": weibull(2)}, at_least(1)),
    ]
    assert phases_oracle.enumerated(phases, 7.9) == 0
    assert phases_oracle.enumerated(phases, 8) == close(-math.expm1(-1 / 16))
    assert phases_oracle.enumerated(phases, 9) == close(-math.expm1(-((1 / 4 + 1 / 2) ** 2)))


def test_repair_and_order_across_phases():
    phases = [
        Phase(1, {"A": 1.0}, at_least(2), {"A": 3.0}),
        Phase(2, {"B": 0.5}, ("A", "B").__eq__),
    ]
    expected = -math.expm1(-4) / 4 * -math.expm1(-1)
    assert phases_oracle.by_chain(phases, 3) == close(expected)
