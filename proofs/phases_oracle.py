"""Phased missions from their definition, with nothing from the package.

A mission fails at the first time at which the top of the current phase is down, which may be the
start of a phase: the value at a boundary includes that jump. After the last phase nothing happens.
"""

from collections.abc import Callable
from itertools import permutations, product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq


class Phase(NamedTuple):
    """`is_down(order)` takes the names that are down, the one that failed first in front."""

    duration: float
    laws: dict
    is_down: Callable
    repairs: dict | None = None


def _begun(phases, t):
    """The phases that have begun by t, each cut to the time spent in it."""
    start = 0
    for phase in phases:
        if start <= t:
            yield phase._replace(duration=min(phase.duration, t - start))
        start += phase.duration


def _aged(probability, cdf, duration):
    """An event enters at the age at which the law gives its present probability."""
    age, high = 0, 1.0
    if probability > cdf(0):
        while cdf(high) < probability:
            high *= 2
        age = brentq(lambda x: cdf(x) - probability, 0, high, xtol=1e-300, rtol=1e-15)
    return cdf(age + duration)


def enumerated(phases, t):
    """The unreliability, over the phase in which each event fails.

    `laws` gives each event's distribution function. The tops are static and coherent, so one that
    is down within its phase is down at the end of it.
    """
    phases = list(_begun(phases, t))
    names = sorted({name for phase in phases for name in phase.laws})
    shares = []
    for name in names:
        failed = [0]
        for duration, laws, _, _ in phases:
            failed.append(_aged(failed[-1], laws[name], duration) if name in laws else failed[-1])
        shares.append(list(enumerate(np.diff([*failed, 1]))))
    total = 0
    for outcome in product(*shares):
        when = dict(zip(names, (number for number, _ in outcome), strict=True))
        down = [tuple(x for x in names if when[x] <= number) for number in range(len(phases))]
        if any(phase.is_down(order) for phase, order in zip(phases, down, strict=True)):
            total += prod(share for _, share in outcome)
    return total


def by_chain(phases, t):
    """The unreliability, from a chain over the orders of the events that are down.

    `laws` gives each event's rate, or a function of the order that gives it, as for a spare. An
    event is repaired only in the phases whose `repairs` have it.
    """
    names = sorted({name for phase in phases for name in phase.laws})
    orders = [order for size in range(len(names) + 1) for order in permutations(names, size)]
    index = {order: number for number, order in enumerate(orders)}
    alive, lost = np.eye(len(orders))[0], 0
    for phase in _begun(phases, t):
        down = np.array([bool(phase.is_down(order)) for order in orders])
        generator = np.zeros((len(orders), len(orders)))
        for order, name in product((o for o in orders if not down[index[o]]), names):
            if name in order:
                target, rate = tuple(x for x in order if x != name), (phase.repairs or {}).get(name)
            else:
                target, rate = (*order, name), phase.laws.get(name)
            rate = (rate(order) if callable(rate) else rate) or 0
            generator[index[order], index[target]] += rate
            generator[index[order], index[order]] -= rate
        after = alive @ expm(generator * phase.duration)
        alive, lost = after * ~down, lost + after[down].sum()
    return lost
