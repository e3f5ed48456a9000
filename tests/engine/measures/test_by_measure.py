"""Importance and cut sets for the mean unavailability and the failure frequency."""

import itertools
import json
import math
import pickle
import random

import numpy as np
import pytest

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main

A, B, C, D = ra.events("A B C D")
MEAN, FREQUENCY = "mean_unavailability", "failure_frequency"


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def under_tests(top, schedules, **more):
    """`schedules` has each event's rate and test interval."""
    laws = {event: ra.Exponential(rate) for event, (rate, _) in schedules.items()}
    tests = [ra.ProofTest(event, interval=tau) for event, (_, tau) in schedules.items()]
    return ra.Model(top, laws, maintenance=tests, **more).numeric()


def test_the_mean_can_name_another_device_than_an_instant():
    numeric = under_tests(dft.Or(A, B), {A: (1e-6, 8760), B: (6e-7, 26280)})
    table = numeric.importance(87600, measure=MEAN)
    assert list(numeric.importance(87600)) == ["A", "B"] and list(table) == ["B", "A"]
    assert [table[x].fussell_vesely for x in (A, B)] == close([0.371728062, 0.625202681], 2e-9)
    assert table[A].probability == close(1 + math.expm1(-8760e-6) / 8760e-6)
    assert table[A].risk_achievement_worth == close(1 / table.unreliability)


def test_a_cut_set_has_the_mean_of_its_product():
    numeric = under_tests(dft.Or(dft.And(A, B), C), {A: (1e-9, 1), B: (1e-9, 1), C: (6e-19, 1)})
    ranked = numeric.cut_sets(math.inf, measure=MEAN)
    assert [row.events for row in ranked] == [{A, B}, {C}]
    assert [row.probability for row in ranked] == close([1e-18 / 3, 3e-19], 1e-8)
    assert ranked.fussell_vesely["C"] == close(9 / 19, 1e-8)
    assert "min-cut" not in repr(ranked) and "mean unavailability" in repr(ranked)


def test_a_tiny_share_keeps_its_digits():
    rates = {A: 1e-3, B: 1e-15, C: 2e-15}
    laws = {event: ra.Exponential(rate, repair=1) for event, rate in rates.items()}
    numeric = ra.Model(dft.Or(A, dft.And(B, C)), laws, names={"Pair": dft.And(B, C)}).numeric()
    mean, frequency = (numeric.importance(math.inf, measure=x) for x in (MEAN, FREQUENCY))
    for name in ("B", "Pair"):
        assert mean[name].fussell_vesely == close(2e-30 / 1e-3)
        assert frequency[name].fussell_vesely == close((4e-30 - 1e-3 * 2e-30) / 1e-3)
    assert frequency[A].risk_reduction_worth == close(1e-3 / 1.001 / 4e-30)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("measure, t", [(MEAN, 5.0), (FREQUENCY, 2.5), (FREQUENCY, math.inf)])
def test_the_order_and_the_sums_of_all_cut_sets(seed, measure, t):
    rng = random.Random(seed)
    events = ra.events("E:8")
    schedules = {event: (10 ** rng.uniform(-2, -0.5), rng.choice([1, 2, 3])) for event in events}
    votes = [dft.Vote(rng.randint(2, 3), *rng.sample(events, 4)) for _ in range(3)]
    top = dft.Or(*votes)
    schedules = {event: schedules[event] for event in top.free_symbols}
    points, weights = np.polynomial.legendre.leggauss(12)
    spans = {5.0: 5, math.inf: 6}.get(t)
    times = np.add.outer(range(spans), (points + 1) / 2).ravel() if spans else np.array([t])
    weights = np.tile(weights, spans) / (2 * spans) if spans else np.ones(1)
    down = {x: -np.expm1(-rate * (times % tau)) for x, (rate, tau) in schedules.items()}

    def value(members):
        product = math.prod(down[x] for x in members)
        rates = sum(schedules[x][0] * (1 - down[x]) / down[x] for x in members)
        return weights @ (product if measure == MEAN else product * rates)

    expected = {members: value(members) for members in ra.Model(top).cut_sets()}
    total, numeric = sum(expected.values()), under_tests(top, schedules)
    ranked = numeric.cut_sets(t, measure=measure)
    assert {row.events: row.probability for row in ranked} == close(expected)
    assert ranked.rare_event == close(total)
    best = sorted(expected.values(), reverse=True)
    assert [x.probability for x in numeric.cut_sets(t, 3, measure=measure)] == close(best[:3])
    assert len(numeric.cut_sets(t, cutoff=best[2] * 0.999999, measure=measure)) == 3
    for name, share in ranked.fussell_vesely.items():
        holding = (x for members, x in expected.items() if ra.events(name) in members)
        assert share == close(sum(holding) / total)


def test_billions_of_equal_cut_sets():
    numeric = ra.Model(dft.Vote(10, ra.copies(A, 60)), ra.Exponential(1, repair=9)).numeric()
    ranked = numeric.cut_sets(math.inf, 3, measure=FREQUENCY)
    assert [row.probability for row in ranked] == close([10 * 0.9 * 0.1**9] * 3)
    assert ranked.rare_event == close(math.comb(60, 10) * 10 * 0.9 * 0.1**9)


def test_cut_sets_of_events_that_share_a_crew():
    laws = {A: ra.Exponential(1, repair=4), B: ra.Exponential(1, repair=4), C: ra.Fixed(0.5)}
    numeric = ra.Model(dft.And(A, B, C), laws, maintenance=[ra.Crew(A, B)]).numeric()
    both = 2 / (16 + 8 + 2)
    for measure, value in ((MEAN, both / 2), (FREQUENCY, 4 * both / 2)):
        (row,) = pickle.loads(pickle.dumps(numeric.cut_sets(math.inf, measure=measure)))
        assert row.events == {A, B, C} and row.probability == close(value)


def test_the_first_outage_under_repair():
    numeric = ra.Model(
        dft.Or(A, B), {A: ra.Exponential(1, repair=5), B: ra.Exponential(2)}
    ).numeric()
    row = numeric.importance(0.5, measure="unreliability")[A]
    assert row.fussell_vesely == close(1 - math.expm1(-1) / math.expm1(-1.5))
    assert row.birnbaum == close(math.exp(-1))


def test_a_gate_that_shares_an_event():
    left, right = dft.Or(A, B), dft.Or(A, C)
    q = {A: 0.1, B: 0.2, C: 0.3, D: 0.4}
    laws = {event: ra.Fixed(value) for event, value in q.items()}
    model = ra.Model(dft.Or(dft.And(left, right), D), laws, names={"Left": left, "Right": right})

    def top(held=None):
        total = 0
        for a, b, c, d in itertools.product((0, 1), repeat=4):
            weight = math.prod(
                x if y else 1 - x for x, y in zip(q.values(), (a, b, c, d), strict=True)
            )
            total += weight * ((((a or b) if held is None else held) and (a or c)) or d)
        return total

    table = model.numeric().importance(0)
    assert len(table) == 4 and list(table.gates) == ["Left", "Right"]
    for row in (table["Left"], table[left], pickle.loads(pickle.dumps(table))["Left"]):
        assert row.probability == close(0.28)
        assert row.fussell_vesely == close(1 - top(0) / top())
        assert row.risk_achievement_worth == close(top(1) / top())
    with pytest.raises(KeyError, match="did you mean 'Left'"):
        table["Lefd"]


def test_a_dynamic_gate():
    spare = dft.Spare(A, B)
    laws = {x: ra.Exponential(1, repair=4, dormancy=int(x == C)) for x in (A, B, C)}
    numeric = ra.Model(dft.Or(spare, C), laws, names={"Pumps": spare}).numeric()
    pumps, own = 1 / (2 * 16 + 8 + 1), 1 / 5
    row = numeric.importance(math.inf, measure=MEAN)["Pumps"]
    assert row.fussell_vesely == close(1 - own / (pumps + own - pumps * own))
    assert row.birnbaum == close(1 - own)


def test_on_the_command_line(capsys, tmp_path):
    path = tmp_path / "two.dft"
    path.write_text(
        "toplevel T; T or G C; G and A B; A lambda=1 repair=3; B lambda=1 repair=3;"
        "C lambda=1 repair=9;"
    )
    flags = [str(path), "--time", "inf", "--measure", FREQUENCY, "--json"]
    total = 2 * 0.75 * 0.25 * 0.9 + 0.9 * (1 - 1 / 16)
    assert main(["importance", *flags, "--gates"]) == 0
    gates = json.loads(capsys.readouterr().out)
    shares = dict(zip(gates["gate"], gates["fussell_vesely"], strict=True))
    assert shares == close({"T": 1, "G": 1 - 0.9 / total})
    assert main(["cutsets", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["members"] == [["C"], ["A", "B"]] and found[FREQUENCY] == close([0.9, 0.375])
    assert found["exact"] == close(total)


def test_other_measures_are_refused():
    numeric = ra.Model(A, ra.Exponential(1, repair=1)).numeric()
    for ask in (numeric.importance, numeric.cut_sets):
        with pytest.raises(ra.RelalgebraError, match="did you mean 'failure_frequency'"):
            ask(1, measure="failure_frequncy")


@pytest.mark.parametrize("t", [0, 5, math.inf])
def test_a_consequence_of_two_initiators(t):
    loop, transient = ra.events("Loop Transient")
    power, water = dft.And(A, B), dft.And(C, D)
    after_loop = dft.And(loop, dft.Or(power, dft.And(dft.Not(power), water)))
    laws = {x: ra.Fixed(q) for x, q in {A: 0.02, B: 0.02, C: 0.002, D: 0.01}.items()}
    laws |= {loop: ra.Exponential(0.03, mttr=0), transient: ra.Exponential(1.5, mttr=0)}
    top = dft.Or(after_loop, dft.And(transient, water))
    numeric = ra.Model(top, laws, names={"Water": water, "AfterLoop": after_loop}).numeric()

    def frequency(no_power=4e-4, no_water=2e-5, loops=0.03):
        return loops * (no_power + (1 - no_power) * no_water) + 1.5 * no_water

    table, total = numeric.importance(t, measure=FREQUENCY), frequency()
    assert table.unreliability == close(4.259976e-5)
    assert table[A].fussell_vesely == close(1 - frequency(no_power=0) / total)
    assert table[C].risk_achievement_worth == close(frequency(no_water=0.01) / total)
    assert table[C].diagnosis == close(0.002 * frequency(no_water=0.01) / total)
    assert table["Water"].birnbaum == close(frequency(no_water=1) - frequency(no_water=0))
    for part in (loop, "AfterLoop"):
        assert table[part].fussell_vesely == close(1 - frequency(loops=0) / total)
        assert math.isnan(table[part].risk_achievement_worth)
    assert table[transient].birnbaum == close(2e-5)
    ranked = numeric.cut_sets(t, measure=FREQUENCY)
    assert [row.events for row in ranked] == [{transient, C, D}, {loop, A, B}, {loop, C, D}]
    assert [row.probability for row in ranked] == close([3e-5, 1.2e-5, 6e-7])


def test_an_initiator_meets_events_that_share_a_crew():
    laws = {A: ra.Exponential(1, repair=4), B: ra.Exponential(1, repair=4)}
    laws[C] = ra.Exponential(3, mttr=0)
    numeric = ra.Model(dft.And(A, B, C), laws, maintenance=[ra.Crew(A, B)]).numeric()
    both, table = 2 / (16 + 8 + 2), numeric.importance(math.inf, measure=FREQUENCY)
    assert table[A].risk_achievement_worth == close(0.2 / both)
    assert (table[C].fussell_vesely, table[C].birnbaum) == close((1, both))
    assert numeric.cut_sets(math.inf, measure=FREQUENCY)[0].probability == close(3 * both)


def test_chains_as_laws_and_as_drivers():
    rates = {("new", "worn"): 1, ("worn", "failed"): 2, ("failed", "new"): 4}
    laws = {A: ra.Markov(rates, down=["failed"]), B: ra.Exponential(1, repair=3)}
    numeric = ra.Model(dft.Or(A, B), laws).numeric()
    row = numeric.importance(math.inf, measure=MEAN)[A]
    assert (row.probability, row.fussell_vesely) == close((1 / 7, 1 - 0.25 / (1 - 0.75 * 6 / 7)))
    assert numeric.cut_sets(math.inf, measure=FREQUENCY)[1].probability == close(4 / 7)

    driver = ra.Markov(rates, down={A: ["worn", "failed"], C: ["failed"]})
    numeric = ra.Model(dft.Or(dft.And(A, B), C), {B: laws[B]}, dependencies=[driver]).numeric()
    total, table = 1 / 7 + 2 / 7 / 4, numeric.importance(math.inf, measure=MEAN)
    assert table[C].fussell_vesely == close(1 - 3 / 7 / 4 / total)
    assert table[A].risk_achievement_worth == close((1 - 0.75 * 6 / 7) / total)
    ranked = numeric.cut_sets(math.inf, measure=MEAN)
    assert [row.probability for row in ranked] == close([1 / 7, 3 / 7 / 4])


def test_an_event_of_a_phased_mission_is_held_in_every_phase():
    laws = {A: ra.Exponential(1), B: ra.Exponential(2)}
    mission = ra.phased((1, ra.Model(dft.And(A, B), laws)), (1, ra.Model(dft.And(A, B), laws)))
    for measure in ("unavailability", MEAN):
        assert mission.numeric().importance(2, measure)[A].fussell_vesely == close(1)
    assert mission.numeric().importance(2)[A].birnbaum == close(-math.expm1(-4))
