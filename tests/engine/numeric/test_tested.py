"""An event with tests and repair, against its three states in 60 digits."""

import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import relalgebra as ra

A = ra.events("A")


def down_and_up(rate, repair, interval, first, time):
    with mp.workdps(60):
        rates = mp.matrix([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
        test = mp.matrix([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
        state, now = mp.matrix([[1, 0, 0]]), 0
        if time > first:
            periods = int(mp.ceil((mp.mpf(time) - first) / interval)) - 1
            state *= mp.expm(rates * first) * test * (mp.expm(rates * interval) * test) ** periods
            now = first + periods * interval
        state *= mp.expm(rates * (time - now))
        return float(state[1] + state[2]), float(state[0])


@pytest.mark.parametrize("seed", range(30))
def test_at_any_time(seed):
    rng = random.Random(seed)
    rate = rng.choice([1e-12, 1e-4, 0.03, 0.5])
    repair = rng.choice([rate, rate * (1 + 1e-9), 1e-7, 0.02, 3.0, 1e4])
    first = rng.choice([0, 3, 8, 20])
    test = ra.ProofTest(A, interval=8, first=first)
    numeric = ra.Model(A, ra.Exponential(rate, repair=repair), maintenance=[test]).numeric()
    for time in (0.5, first + 8, first + 8.0009765625, 45.25, 80_003.5):
        expected = down_and_up(rate, repair, 8, first, time)
        found = numeric.unavailability(time), numeric.availability(time)
        assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_sweep_of_the_interval_and_the_long_run():
    tau = sp.Symbol("tau", positive=True)
    test = ra.ProofTest(A, interval=tau)
    model = ra.Model(A, ra.Exponential(0.25, repair=0.5), maintenance=[test])
    expected = [down_and_up(0.25, 0.5, x, x, 9)[0] for x in (1, 2, 16)]
    assert model.numeric({tau: np.array([1, 2, 16])}).unavailability(9) == pytest.approx(expected)
    points, weights = np.polynomial.legendre.leggauss(8)
    mean = weights @ [down_and_up(0.25, 0.5, 2, 2, 201 + x)[0] for x in points.tolist()] / 2
    assert model.numeric({tau: 2}).mean_unavailability(np.inf) == pytest.approx(mean, rel=1e-10)
