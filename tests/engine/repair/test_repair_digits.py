"""Stiff chains against mpmath, from generators that are written out here."""

from functools import cache
from itertools import permutations
from math import inf

import mpmath as mp
import numpy as np
import pytest

import relalgebra as ra
from relalgebra import dft
from relalgebra.engine.markov import elimination, transient, uniformization

RATES = [("1e-6", "1"), ("3e-6", "2"), ("2e-7", "0.25")]
EVENTS = ra.events("A B C")
LAWS = {e: ra.Exponential(float(a), repair=float(b)) for e, (a, b) in zip(EVENTS, RATES)}  # noqa: B905
QUEUES = [queue for size in range(4) for queue in permutations(range(3), size)]


def close(value):
    return pytest.approx(float(value), rel=1e-10, abs=0)


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(50):
        yield


def one_crew(absorbing):
    """A state lists the events that are down, the one under repair first."""
    rates = mp.zeros(len(QUEUES))
    for at, queue in enumerate(QUEUES):
        moves = [((*queue, i), RATES[i][0]) for i in range(3) if i not in queue]
        if queue and not (absorbing and len(queue) == 3):
            moves.append((queue[1:], RATES[queue[0]][1]))
        for target, rate in moves:
            rates[at, QUEUES.index(target)] += mp.mpf(rate)
            rates[at, at] -= mp.mpf(rate)
    return rates


@cache
def all_down(absorbing, time):
    row = mp.expm(one_crew(absorbing) * time)[0, :]
    return sum(row[at] for at, queue in enumerate(QUEUES) if len(queue) == 3)


@pytest.fixture(params=["as it comes", "as if large"])
def numeric(request, monkeypatch):
    if request.param == "as if large":
        monkeypatch.setattr(elimination, "_DENSE_UP_TO", 0)
        monkeypatch.setattr(uniformization, "DENSE_UP_TO", 0)
        monkeypatch.setattr(transient, "SQUARED_UP_TO", 0)
    return ra.Model(dft.And(*EVENTS), LAWS, maintenance=[ra.Crew(*EVENTS)]).numeric()


def test_the_long_run_and_the_mttf(numeric):
    assert numeric.unavailability(inf) == close(all_down(False, 1e4))
    means = mp.lu_solve(-one_crew(True)[:10, :10], mp.ones(10, 1))
    assert means[0] > 1e16 and numeric.mttf() == close(means[0])


@pytest.mark.parametrize("time", [1e-2, 3e18])
def test_in_time(numeric, time):
    assert numeric.unavailability(time) == close(all_down(False, min(time, 1e4)))
    failed = all_down(True, time)
    assert numeric.unreliability(time) == close(failed)
    assert numeric.reliability(time) == close(1 - failed)


@pytest.mark.parametrize("size", [7, 9])
def test_a_chain_without_symmetry_has_its_product_form(size):
    """One chain of 2^n states, in which the events are independent all the same."""
    events, rates = ra.events(f"X:{size}"), np.geomspace(1e-3, 3e-2, size)
    laws = {e: ra.Exponential(r, repair=1 + i) for i, (e, r) in enumerate(zip(events, rates))}  # noqa: B905
    load = dft.LoadSharing(*events, factors=[1] * (size - 1))
    numeric = ra.Model(dft.And(*events), laws, dependencies=[load]).numeric()
    totals = rates + 1 + np.arange(size)
    assert numeric.unavailability(inf) == close(np.prod(rates / totals))
    assert numeric.unavailability(0.5) == close(np.prod(rates / totals * -np.expm1(-totals / 2)))


def test_a_mean_over_a_brief_transient_and_a_long_time():
    rate, repair, time = mp.mpf("1e-7"), mp.mpf("0.1"), mp.mpf("1e8")
    total = rate + repair
    exact = (rate / total) ** 3 * (1 - mp.mpf(11) / 6 / (total * time))  # the rest is below e^-1e7
    numeric = ra.Model(dft.And(*EVENTS), ra.Exponential(1e-7, repair=0.1)).numeric()
    assert numeric.mean_unavailability(1e8) == close(exact)


def test_tiny_probabilities_under_tests():
    test = ra.ProofTest(*EVENTS, interval=100)
    numeric = ra.Model(dft.And(*EVENTS), ra.Exponential(1e-9), maintenance=[test]).numeric()
    down = lambda age: (-mp.expm1(-mp.mpf("1e-9") * age)) ** 3  # noqa: E731
    mean = mp.quad(down, [0, 100]) / 100
    assert numeric.mean_unavailability(inf) == close(mean)
    assert numeric.mean_unavailability(8700) == close(mean)
    assert numeric.mttf() == close(100 * (1 - mean) / down(100))
    assert numeric.unreliability(1e9 + 40) == close(1 - (1 - down(100)) ** 10**7 * (1 - down(40)))


def test_a_hidden_failure_that_is_repaired_fast():
    rate, repair, interval = mp.mpf("1e-8"), mp.mpf(10), 1000

    def up(age, repairing):
        both = repair / (repair - rate) * (mp.exp(-rate * age) - mp.exp(-repair * age))
        return (1 - repairing) * mp.exp(-rate * age) + repairing * both

    repairing = mp.findroot(lambda share: 1 - up(interval, share) - share, 0)
    exact = mp.quad(lambda age: (1 - up(age, repairing)) ** 2, [0, 1, 10, interval]) / interval
    test = ra.ProofTest(*EVENTS[:2], interval=interval)
    model = ra.Model(dft.And(*EVENTS[:2]), ra.Exponential(1e-8, repair=10), maintenance=[test])
    assert model.numeric().unavailability(inf) == close(exact)
