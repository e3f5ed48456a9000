"""The mean of a lifetime, as the area under its survival function.

The integral runs over the logarithm of time, so it needs no idea of the time scale. Since survival
never rises, two sweeps bracket the area of every panel, and only the vague ones get a
Clenshaw-Curtis rule, halved until it converges: some hundreds of times in all. A tail that still
matters where it ceases to be known is continued only if it is a steady power of the time.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra._utils.tabulation import clenshaw_curtis
from relalgebra.errors import LimitError

_LOG_RANGE = 690.0
_MAX_ROUNDS = 60
_ACCURACY = 1e-7  # of a mean with a continued tail
_TRUSTED = 1e-12  # a survival that is still right when a law takes it as 1 - cdf


def mean(survival: Callable[[Array], Array], tolerance: float) -> float:
    """The integral of a survival function that tends to 0."""
    seen = []

    def watched(times: Array) -> Array:
        values = survival(times)
        if np.isnan(values).any():
            raise LimitError(
                f"the reliability has no value at time {times[np.isnan(values)][0]:g}, so the "
                "MTTF is unknown; check the laws' parameters"
            )
        seen.append([times, values])
        return values

    total = _integral(watched, tolerance)
    points = np.hstack(seen)
    times, values = points[:, np.argsort(points[0])]
    if not values.any():
        return 0.0
    last = np.flatnonzero(values)[-1]
    ends_abruptly = values[last] > _TRUSTED and last < len(times) - 1
    # A tiny survival may read as 0, so the tail must have ceased to matter before it does.
    if total is not None and (ends_abruptly or times[last] * values[last] <= tolerance * total):
        return total
    if not ends_abruptly:
        level = min(1e-10, 1e10 * values[last]) if last < len(times) - 1 else 0.0
        if (total := _with_power_tail(survival, times[values >= level].max(initial=0))) is not None:
            return total
    raise LimitError(
        "the MTTF cannot be summed to 7 digits: the tail of the lifetime is too heavy or too "
        "rough; ask for quantiles instead"
    )


def _with_power_tail(survival: Callable[[Array], Array], end: float) -> float | None:
    """The mean, if the survival falls as a steady power of the time by `end`."""
    values = survival(end * np.array([1 / 16, 1 / 4, 1]))
    before, power = -np.diff(np.log(values)) / np.log(4)
    if power <= 1 + 1e-12 or (power < 1 + 1e-6 and abs(power - before) > abs(power - 1) / 10):
        return inf if power < before * (1 + 1e-3) else None
    body = _integral(lambda times: np.where(times < end, survival(times), 0.0), _ACCURACY / 100)
    rest = end * values[-1] / (power - 1)
    if body is None or not rest * abs(power - before) / (power - 1) < _ACCURACY * (body + rest):
        return None
    return body + rest


def _integral(survival: Callable[[Array], Array], tolerance: float) -> float | None:
    """None if it does not converge."""
    total, starts, width = _bracket(survival, tolerance)
    points, weights, to_tail = clenshaw_curtis()
    for _ in range(_MAX_ROUNDS):
        if not len(starts):
            return total
        times = np.exp(starts[:, None] + width * points)
        values = times * survival(times.ravel()).reshape(times.shape)
        areas = width * values @ weights
        done = width * np.abs(values @ to_tail).max(axis=1) <= tolerance * (total + areas.sum())
        total += areas[done].sum()
        width /= 2
        starts = np.concatenate([starts[~done], starts[~done] + width])
        if len(starts) > 2_000:
            break
    return None


def _bracket(survival: Callable[[Array], Array], tolerance: float) -> tuple[float, Array, float]:
    """The area where survival is as good as constant, and the panels where it is not."""
    starts, width = np.array([-_LOG_RANGE]), 2 * _LOG_RANGE
    total = 0.0
    for pieces in (40, 16):
        width /= pieces
        times = np.exp(starts[:, None] + width * np.arange(pieces + 1))
        values = survival(times.ravel()).reshape(times.shape)
        least, most = np.diff(times) * values[:, 1:], np.diff(times) * values[:, :-1]
        scale = total + least.sum()
        vague = most - least > tolerance * scale / 10
        total += (least + most)[~vague].sum() / 2
        starts = (starts[:, None] + width * np.arange(pieces))[vague]
        if not len(starts):
            break
    return total, starts, width
