"""A lifetime's curves from time 0 on, as piecewise Chebyshev series of log value in log time.

Idea: on these scales a lifetime is nearly a straight line early and smooth late, so panels can
double in width away from its bulk. A panel is halved until its series converge. For quick look-up
it is then cut into cells, each with a polynomial of low degree.

Invariant: values above `TRUSTED` keep their relative accuracy. Below it the tolerance widens by
degrees, so that a table that is made from another never chases that one's noise.

Cost: about 15 panels of 19 points for a smooth law, and some 40 more for each end of a support.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from relalgebra._utils.arrays import Array
from relalgebra.engine.limits import SIMULATE
from relalgebra.errors import LimitError

TRUSTED = 1e-150
_POINTS = chebyshev.chebpts1(19)
_EARLIEST, _LATEST = -460.0, 460.0  # in log time
_NARROWEST = 1e-8
_MAX_PANELS = 2_000
_CELLS, _DEGREE = 64, 5  # of a panel; of a cell's polynomial


@cache
def _to_coefficients() -> Array:
    return np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))


@cache
def _to_cells() -> Array:
    """From a panel's series to the coefficients of each power on each cell, taken as [-1, 1]."""
    points = chebyshev.chebpts1(_DEGREE + 1)
    places = (2 * np.arange(_CELLS)[:, None] + 1 + points) / _CELLS - 1
    values = chebyshev.chebvander(places, len(_POINTS) - 1)
    return np.einsum("pq,cqs->psc", np.linalg.inv(np.vander(points)), values)


class LifetimeTable:
    """`function(times)` gives three rows: failed, working, and the density times the time.

    Its bulk lies near `middle`, its `kinks` become edges, and below `floor` it is not trusted.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        middle: float,
        kinks: Iterable[float],
        floor: float,
        tolerance: float,
        until: float,
    ) -> None:
        self.floor = max(floor, 1e-300)
        steps = np.array([0, 1, 3, 7, 20, 60, 200, 1000])
        edges = np.append(math.log(middle) + np.append(steps, -steps), np.log([*kinks]))
        self.end = min(_LATEST, max(_EARLIEST + 1, math.log(until)))
        edges = np.unique(np.clip(edges, _EARLIEST, self.end))
        starts, widths = edges[:-1], np.diff(edges)
        done, samples = [], []
        while len(starts):
            times = np.exp(starts[:, None] + widths[:, None] * (_POINTS + 1) / 2)
            values = function(times.ravel()).reshape(3, *times.shape)
            samples.append([times.ravel(), values[0].ravel()])
            logs = np.log(values + self.floor)
            series = logs @ _to_coefficients().T
            # Where the curve is steep, rounding of the time itself shows in the value.
            noise = 4e-15 * np.ptp(logs, axis=2) * (1 + np.abs(starts)) / widths
            allowed = tolerance * (1 + (TRUSTED / np.exp(logs.max(axis=2))) ** 0.1) + noise
            rough = ~(np.abs(series[..., -2:]).max(axis=2) <= allowed)
            split = rough.any(axis=0) & (widths > _NARROWEST)
            # A series through a jump would overshoot, so a panel that cannot be split is flat.
            series[rough, 1:] = 0
            done.append((starts[~split], widths[~split], series[:, ~split]))
            starts = np.append(starts[split], starts[split] + widths[split] / 2)
            widths = np.tile(widths[split] / 2, 2)
            if len(starts) + sum(len(part[0]) for part in done) > _MAX_PANELS:
                raise too_irregular()
        starts, widths = (np.concatenate([part[i] for part in done]) for i in (0, 1))
        order = np.argsort(starts)
        self.starts, self.widths = starts[order], widths[order]
        self.series = np.concatenate([part[2] for part in done], axis=1)[:, order]
        self.cells = [(row @ _to_cells()).reshape(_DEGREE + 1, -1) for row in self.series]
        times, failed = np.hstack(samples)
        self.median = float(times[np.abs(failed - (failed.max() + failed.min()) / 2).argmin()])

    def row(self, row: int, logs: Array) -> Array:
        """One of the three functions at these log times; beyond the table, a power of the time."""
        inside = np.clip(logs, _EARLIEST, self.end)
        panel = np.searchsorted(self.starts, inside, side="right") - 1
        place = (inside - self.starts.take(panel)) * (_CELLS / self.widths).take(panel)
        within = np.minimum(place.astype(int), _CELLS - 1)
        cell, local = panel * _CELLS + within, 2 * (place - within) - 1
        result = self.cells[row][0].take(cell)
        for coefficients in self.cells[row][1:]:
            result *= local
            result += coefficients.take(cell)
        for end, side in ((0, -1), (-1, 1)) if (inside != logs).any() else ():
            slope = 2 * chebyshev.chebval(side, chebyshev.chebder(self.series[row, end]))
            result += min(0.0, side * slope / self.widths[end]) * np.clip(
                side * (logs - inside), 0, 1e4
            )
        return np.maximum(np.exp(result) - self.floor, 0.0)


def too_irregular() -> LimitError:
    return LimitError(
        "the lifetimes of these spares cannot be added up to 1e-7, because a law is infinite or "
        f"has corners inside its support; {SIMULATE}"
    )
