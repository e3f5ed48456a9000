"""The mean time until a chain with one output first goes down.

Without cycles one pass from the last states to the first gives it. With cycles it is the sum of the
mean times in the states that are up, which elimination.py gives.
"""

from __future__ import annotations

from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.markov.chain import Lumped
from relalgebra.engine.markov.transient import STACKED_UP_TO, Transient
from relalgebra.engine.markov.uniformization import CELLS


def mean_time(lumped: Lumped, rates: Array, initial: Array) -> Array:
    """For each column of `rates` and `initial`; inf where that time may never come."""
    if lumped.is_acyclic:
        return _backwards(lumped, rates, initial)
    sets = rates.shape[1]
    means = np.full(sets, np.nan)
    if lumped.size <= STACKED_UP_TO:
        width = CELLS // lumped.size**2
        for part in (slice(at, at + width) for at in range(0, sets, width)):
            means[part] = _stacked(lumped, rates[:, part], initial[:, part])
    for column in np.flatnonzero(~np.isfinite(means)):
        means[column] = _eliminated(lumped, rates[:, [column]], initial[:, column])
    return means


def _backwards(lumped: Lumped, rates: Array, initial: Array) -> Array:
    source, target, rate, ways = lumped.arrays
    weights = rates[rate] * ways[:, None]
    ends = np.cumsum(np.bincount(source, minlength=lumped.size)).tolist()
    means = np.zeros((lumped.size, rates.shape[1]))
    for state, (at, end) in enumerate(zip([0, *ends], ends, strict=False)):
        if lumped.outcome[state] == 0:
            out = weights[at:end]
            later = np.where(out > 0, out * means[target[at:end]], 0.0)
            means[state] = (1 + later.sum(axis=0)) / out.sum(axis=0)
    return np.where(initial > 0, initial * means, 0.0).sum(axis=0)


def _stacked(lumped: Lumped, rates: Array, initial: Array) -> Array:
    """Not finite where some state is never left for good, which may or may not be reached."""
    from relalgebra.engine.markov.elimination import times_within

    source, target, rate, ways = lumped.arrays
    matrices = np.zeros((lumped.size, lumped.size, rates.shape[1]))
    np.add.at(matrices, (source, target), rates[rate] * ways[:, None])
    is_up = np.array(lumped.outcome) == 0
    rows = np.moveaxis(matrices, -1, 0)[:, is_up]
    within = times_within(rows[..., is_up], rows[..., ~is_up].sum(axis=-1))
    return (initial.T[:, is_up] * within.sum(axis=-1)).sum(axis=-1)


def _eliminated(lumped: Lumped, rates: Array, initial: Array) -> float:
    from relalgebra.engine.markov.elimination import occupancy

    matrix = Transient(lumped, rates, flows=False).rate_matrix
    times = occupancy(matrix, initial, np.array(lumped.outcome) == 0)
    return inf if times is None else float(times.sum())
