"""A costly function of time, interpolated where it is asked for at many times.

Probabilities run over hundreds of orders of magnitude, but their logarithm is smooth in the
logarithm of time. So that is interpolated, and an error in it is a relative error of the value.
Only a series that has converged is ever used. A panel costs 21 values of the function, once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from relalgebra._utils.arrays import Array

FLOOR = 1e-45  # values above it keep their relative accuracy; those far below read as 0
_POINTS = chebyshev.chebpts2(21)
_WIDEST = 12.0
_NARROWEST = 1e-9

Panel = tuple[float, float]  # start and width, in the logarithm of time


@cache
def _to_coefficients() -> Array:
    return np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1)).T


@cache
def clenshaw_curtis() -> tuple[Array, Array, Array]:
    """Clenshaw-Curtis points on [0, 1], their weights, and the map to the last coefficients."""
    points = chebyshev.chebpts2(25)
    to_series = np.linalg.inv(chebyshev.chebvander(points, 24)).T
    moments = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(25)])
    return (points + 1) / 2, to_series @ moments, to_series[:, -3:]


class Table:
    """Piecewise Chebyshev series of log value against log time, made on demand and kept.

    `function(times)` gives rows of non-negative values; from row `rates` on they are per unit of
    time. A panel is halved until its series converges. Where few times are asked for, as around
    a kink in the end, the function is called directly.
    """

    def __init__(self, function: Callable[[Array], Array], rates: int) -> None:
        self.function, self.rates = function, rates
        self.series: dict[Panel, Array | None] = {}  # None where it has not converged

    def __call__(self, times: Array) -> Array:
        distinct, position = np.unique(times, return_inverse=True)
        first, last = np.searchsorted(distinct, [1e-290, 1e290])
        logs = np.log(distinct[first:last])
        covered = self._cover(logs)
        direct = np.ones(len(distinct), bool)
        blocks: list[tuple[slice | Array, Array]] = []
        for (start, width), series, within in covered:
            at = slice(first + within.start, first + within.stop)
            local = 2 * (logs[within] - start) / width - 1
            values = np.exp(chebyshev.chebval(local, series)) - FLOOR
            values[values < 1e-4 * FLOOR] = 0
            values[self.rates :] /= distinct[at]
            blocks.append((at, values))
            direct[at] = False
        if len(distinct) and distinct[0] == 0:
            blocks.append((slice(0, 1), self._at_zero))
            direct[0] = False
        if direct.any():
            blocks.append((direct, self.function(distinct[direct])))
        result = np.empty((len(blocks[0][1]), len(distinct)))
        for columns, values in blocks:
            result[:, columns] = values
        return result[:, position]

    @cached_property
    def _at_zero(self) -> Array:
        return self.function(np.zeros(1))

    def _cover(self, logs: Array) -> list[tuple[Panel, Array, slice]]:
        """The converged panels worth having for these sorted times, with the times in each."""
        panels = [(_WIDEST * index, _WIDEST) for index in np.unique(logs // _WIDEST).tolist()]
        covered = []
        while panels:
            ranges = {p: slice(*np.searchsorted(logs, [p[0], p[0] + p[1]])) for p in panels}
            # A caller that asks for many times will ask again, and nested calls multiply.
            least = 0 if len(logs) > 4 * len(_POINTS) and panels[0][1] > 0.05 else 2 * len(_POINTS)
            crowded = [p for p, r in ranges.items() if r.stop - r.start > least]
            self._fit([p for p in crowded if p not in self.series and p[1] > _NARROWEST])
            known = [p for p, r in ranges.items() if p in self.series and r.stop > r.start]
            covered += [(p, fit, ranges[p]) for p in known if (fit := self.series[p]) is not None]
            rough = [p for p in known if self.series[p] is None]
            panels = [(at + half * width / 2, width / 2) for at, width in rough for half in (0, 1)]
        return covered

    def _fit(self, panels: list[Panel]) -> None:
        if not panels:
            return
        times = np.exp([start + width * (_POINTS + 1) / 2 for start, width in panels])
        values = self.function(times.ravel()).reshape(-1, *times.shape)
        values[self.rates :] *= times
        coefficients = np.log(values + FLOOR) @ _to_coefficients()
        errors = np.abs(coefficients[..., -3:]).max(axis=(0, 2))
        for index, panel in enumerate(panels):
            # Narrow panels only fail for the function's own noise.
            converged = errors[index] < (2e-10 if panel[1] > 0.5 else 3e-9)
            self.series[panel] = coefficients[:, index].T if converged else None
