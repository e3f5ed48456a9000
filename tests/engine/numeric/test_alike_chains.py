"""Many small chains that differ only in their rates, against SciPy's matrix exponential."""

from math import inf

import numpy as np
import pytest
from scipy.linalg import expm

import relalgebra as ra


@pytest.mark.parametrize("time", [0, 0.7, 40, inf])
def test_each_keeps_its_own_rates_and_start(time):
    laws, ups, flows = {}, [], []
    for at, event in enumerate(ra.events("E:9")):
        wear, fail, mend, start = 0.1 + at, 0.2 + at / 3, 50.5 - at, at % 2
        laws[event] = ra.Markov({(0, 1): wear, (1, 2): fail, (2, 0): mend}, [2], start)
        generator = np.array([[-wear, wear, 0], [0, -fail, fail], [mend, 0, -mend]])
        states = expm(generator * min(time, 500))[start]
        ups.append(states[:2].sum())
        flows.append(states[1] * fail)
    numeric = ra.Model(ra.dft.Or(*laws), laws).numeric()
    assert numeric.availability(time) == pytest.approx(np.prod(ups), rel=1e-9)
    expected = np.prod(ups) * np.sum(np.divide(flows, ups))
    assert numeric.failure_frequency(time) == pytest.approx(expected, rel=1e-9)
