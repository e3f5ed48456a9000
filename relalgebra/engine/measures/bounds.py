"""An interval that surely holds the unreliability or the unavailability, and narrows with time.

Each module gets a short try at its exact value. Those that are too large then take turns at
narrowing their own bounds: static ones by truncated decision diagrams, dynamic ones by a truncated
state space. The gates above are monotone or have diagrams, so they pass bounds on as bounds.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import inf
from numbers import Real
from time import monotonic
from typing import TypeGuard

import numpy as np

from relalgebra._utils.progress import OutOfTime, time_limit
from relalgebra._utils.traversal import depth_first
from relalgebra.engine.bdd.managers import MAX_VARIABLES
from relalgebra.engine.bdd.truncation import Enclosure, Probabilities
from relalgebra.engine.measures.bounds_with_repair import expected_outages, without_repair
from relalgebra.engine.measures.outage_numbers import require_limit
from relalgebra.engine.measures.table import Measure
from relalgebra.engine.modular.parts import GeneralModule, Part, RestoredCluster, schedules_below
from relalgebra.engine.numeric.curves import Evaluator
from relalgebra.engine.numeric.truncation import truncated_bounds
from relalgebra.engine.plan.binding import Binding
from relalgebra.engine.plan.solving import Piece, can_truncate
from relalgebra.engine.plan.system import System
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Curves

_ROUNDING, _QUADRATURE = 1e-9, 1e-7  # the relative accuracy of an exact value
_EXACT_SHARE = 0.2  # of the time that is left, for one module's exact value

Interval = tuple[Probabilities, Probabilities]


def bounds(
    system: System, bind: Binding, measure: Measure, time: float, seconds: float
) -> tuple[float, float]:
    """The closest bounds on the probability of being down that are found within `seconds`."""
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise ModelError(f"seconds must be a number above 0, not {seconds!r}")
    deadline = monotonic() + float(seconds)
    if not (measure.to_first_outage and system.repairable):
        if time == inf:
            require_limit(system.modules.root)
        return _narrowed(_Search(system, system.modules.root, bind, time, deadline))
    with suppress(LimitError, OutOfTime):
        halfway = (monotonic() + deadline) / 2
        return _narrowed(_Search(system, system.first_outage.root, bind, time, halfway))
    return _around_first_outage(system, bind, time, deadline)


def _around_first_outage(
    system: System, bind: Binding, time: float, deadline: float
) -> tuple[float, float]:
    """See bounds_with_repair.py. Each of the three ways gets an equal share of the time."""
    low, high, share = 0.0, 1.0, max(deadline - monotonic(), 0.3) / 3
    if time < inf or not schedules_below(system.modules.root):
        low = _narrowed(_Search(system, system.modules.root, bind, time, monotonic() + share))[0]
    if plain := without_repair(system):
        high = _narrowed(_Search(plain, plain.modules.root, bind, time, monotonic() + share))[1]
    with time_limit(share):
        return low, min(high, expected_outages(system, bind, time))


def _narrowed(search: _Search) -> tuple[float, float]:
    low, high = search.interval()
    with suppress(OutOfTime), time_limit(search.deadline - monotonic()):
        while high - low > _ROUNDING * high and (modules := search.unfinished()):
            for module in modules:
                if monotonic() > search.deadline:
                    raise OutOfTime
                search.narrow(module, f"between {low:.5g} and {high:.5g}")
                newest = search.interval()
                low, high = max(low, newest[0]), min(high, newest[1])
    low, high = sorted([low, high])  # rounding can cross them
    return low * (1 - search.accuracy), min(1.0, high * (1 + search.accuracy))


def _is_dynamic(part: Part) -> TypeGuard[GeneralModule]:
    return isinstance(part, GeneralModule) and not part.circuit.is_static


class _Search:
    """`sides` has each part's lower and upper curves, and `inexact` the parts where they differ."""

    def __init__(
        self, system: System, root: Part, bind: Binding, time: float, deadline: float
    ) -> None:
        self.root, self.deadline, self.times = root, deadline, np.array([time])
        self.evaluator, self.accuracy = Evaluator(system.solver, bind), _ROUNDING
        self.sides: tuple[dict[Piece, Curves], ...] = ({}, {})
        self.inexact: dict[Part, None] = {}
        self.static: dict[Part, Enclosure] = {}
        self.dynamic: dict[Part, Iterator[tuple[float, float]]] = {}
        for part in depth_first([self.root], lambda p: () if _is_dynamic(p) else p.inputs):
            if self._solved(part):
                continue
            self.inexact[part] = None
            if _is_dynamic(part):
                self.dynamic[part] = truncated_bounds(part, self.evaluator, time, deadline)
                self._set(part, ((0.0, 1.0), (1.0, 0.0)))
                self.narrow(part, "")
            elif isinstance(part, GeneralModule):
                if len(part.circuit.events) > MAX_VARIABLES:
                    raise LimitError(
                        f"more than {MAX_VARIABLES:,} interlinked events are too many even for "
                        "bounds; estimate the result with model.simulate or `relalgebra simulate`"
                    )
                self.static[part] = Enclosure(part.circuit)

    def _solved(self, part: Part) -> bool:
        """Try for the exact value. Where there is no other way, it may take all the time."""
        evaluator, (lower, upper) = self.evaluator, self.sides
        if not _is_dynamic(part) and not self.inexact.keys().isdisjoint(part.inputs):
            return False
        only_way = isinstance(part, RestoredCluster) or (
            _is_dynamic(part) and not can_truncate(part)
        )
        try:
            with time_limit((self.deadline - monotonic()) * (1 if only_way else _EXACT_SHARE)):
                if _is_dynamic(part):
                    lower[part] = evaluator.curves(part, self.times, False)
                    self.accuracy = max(self.accuracy, _QUADRATURE * evaluator.integrates(part))
                else:
                    piece: Piece = part
                    if isinstance(part, GeneralModule):
                        piece = evaluator.solver.numeric_solution(part)
                    lower[part] = evaluator.value(piece, lower, self.times, False)
        except (LimitError, OutOfTime) as error:
            if isinstance(part, RestoredCluster) and isinstance(error, OutOfTime):
                raise LimitError(
                    f"{part.cluster} takes longer than that; allow more seconds"
                ) from None
            if not isinstance(part, GeneralModule):
                raise
            return False
        upper[part] = lower[part]
        return True

    def _set(self, part: Part, interval: Interval) -> None:
        for side, (failed, working) in zip(self.sides, interval, strict=True):
            side[part] = np.array([failed]), np.array([working]), None  # type: ignore[assignment]

    def _inputs(self, module: GeneralModule) -> dict[int, list[Probabilities]]:
        kinds = [[(side[p][0][0], side[p][1][0]) for side in self.sides] for p in module.inputs]
        return {node: kinds[module.circuit.labels[node]] for node in module.circuit.events}

    def unfinished(self) -> list[GeneralModule]:
        waiting = {*self.dynamic, *(part for part, own in self.static.items() if not own.finished)}
        return [p for p in self.inexact if isinstance(p, GeneralModule) and p in waiting]

    def narrow(self, module: GeneralModule, label: str) -> None:
        if module in self.static:
            seconds = 0.8 * (self.deadline - monotonic()) / len(self.unfinished())
            self.static[module].narrow(self._inputs(module), seconds, label)
        elif found := next(self.dynamic[module], None):
            self._set(module, ((found[0], 1 - found[0]), (found[1], 1 - found[1])))
        else:
            del self.dynamic[module]

    def interval(self) -> tuple[float, float]:
        """The top's bounds, from the modules' as they stand."""
        for part in self.inexact:
            if not isinstance(part, GeneralModule):
                for side in self.sides:
                    side[part] = self.evaluator.value(part, side, self.times, False)
            elif part in self.static:
                self._set(part, self.static[part].bounds(self._inputs(part)))
        low, high = (float(side[self.root][0][0]) for side in self.sides)
        return min(low, 1.0), min(high, 1.0)
