"""An event with constant rates of failure and of repair, whose failures ideal tests find.

Just after a test it works or is under repair, so from test to test it is a chain of two states,
whose k-th power has a closed form. Between tests, a repair may end and a new failure stay hidden.

The cost does not depend on the number of tests, and every parameter may be an array.
"""

from __future__ import annotations

import numpy as np

from relalgebra._utils.arrays import Array, Floats
from relalgebra.engine.markov.timetable import just_before
from relalgebra.laws import Curves


def tested_and_repaired(
    rate: Floats, repair: Floats, interval: Floats, first: Floats, times: Array, steady: bool
) -> Curves:
    """Down, up, and the frequency of failure. If `steady`, as if the tests had always gone on."""
    periods = np.ceil((just_before(times) - first) / interval) - 1  # since the first test
    age = times - (first + periods * interval)
    repairing, working = _after_a_test(rate, repair, interval, first, None if steady else periods)
    if not steady:
        is_tested = just_before(times) > first
        age = np.where(is_tested, age, times)
        repairing, working = np.where(is_tested, repairing, 0.0), np.where(is_tested, working, 1.0)
    fails, between = -np.expm1(-rate * age), _between(rate, repair, age)
    # This difference only cancels while the repair is likely to be still going on.
    fails_again = np.maximum(fails - rate * between, 0.0)
    down = working * fails + repairing * (np.exp(-repair * age) + fails_again)
    up = working * np.exp(-rate * age) + repairing * repair * between
    return down, up, rate * up


def _between(rate: Floats, repair: Floats, age: Floats) -> Array:
    """That a repair has ended by this age and no failure followed, divided by the repair rate."""
    gap = np.abs(repair - rate) * age
    share = np.where(gap > 0, -np.expm1(-gap) / gap, 1.0)
    return age * share * np.exp(-np.minimum(rate, repair) * age)


def _after_a_test(
    rate: Floats, repair: Floats, interval: Floats, first: Floats, periods: Array | None
) -> tuple[Array, Array]:
    """Under repair and working, so many periods after the first test, or else in the long run."""
    between = _between(rate, repair, interval)
    going_down, coming_up = -np.expm1(-rate * interval), repair * between
    change = going_down + coming_up
    repairing = np.where(going_down > 0, going_down / change, 0.0)
    working = np.where(going_down > 0, coming_up / change, 1.0)
    if periods is None:
        return repairing, working
    periods = np.maximum(periods, 0)
    memory = np.exp(-repair * interval) - rate * between  # 1 - change, and it may be negative
    exponent = periods * np.log1p(-change)
    remembered = np.where(change < 0.5, np.exp(exponent), memory**periods)
    forgotten = np.where(change < 0.5, -np.expm1(exponent), 1 - remembered)
    repairing = repairing * forgotten - np.expm1(-rate * first) * remembered
    working = working * forgotten + np.exp(-rate * first) * remembered
    return np.maximum(repairing, 0.0), np.maximum(working, 0.0)
