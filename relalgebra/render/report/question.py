"""The measure and the time that a report is about."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from math import inf

import sympy as sp

from relalgebra._utils.progress import OutOfTime, time_limit
from relalgebra.distributions.in_phase import InPhase
from relalgebra.errors import ModelError, RelalgebraError
from relalgebra.laws import Exponential, Fixed, Law
from relalgebra.model import Model
from relalgebra.numeric import Numeric
from relalgebra.safety import Function
from relalgebra.safety.function import function_of

SECONDS = 60  # for each part of the page
_SHARE_FAILED = 0.1  # at the B10 life
WORDS = {
    "unreliability": "probability of failure",
    "unavailability": "unavailability",
    "mean_unavailability": "mean unavailability",
    "failure_frequency": "failure frequency",
}


class Question:
    """Cut sets and importance are for its `measure` at its `time`."""

    def __init__(self, model: Model, time: float | None) -> None:
        self.model, self.given_time = model, time
        self.function = function_of(model)
        if self.function and time is not None:
            if not 0 < time < inf:
                raise ModelError(f"a safety function's mission is finite and above 0, not {time:g}")
            self.function = Function(*self.function.groups, mission=time)
        self.is_repaired = bool(self.function) or model._system.repairable
        laws = model._system.laws.values()  # with those of the events that a chain drives
        self.is_constant = not self.is_repaired and all(isinstance(law, Fixed) for law in laws)
        self.measure = "mean_unavailability" if self.is_repaired else "unreliability"
        if any(law.repair is sp.oo for law in laws):
            self.measure = "failure_frequency"
            self.is_constant = not model.maintenance and all(map(_is_constant, laws))

    @cached_property
    def numeric(self) -> Numeric:
        return self.model.numeric()

    @cached_property
    def time(self) -> float:
        if self.function:
            if not self.function.mission.is_number:
                raise ModelError(f"the mission {self.function.mission} has no value; give a time")
            return float(self.function.mission)
        if self.given_time is not None:
            return self.given_time
        if self.is_repaired:
            return inf
        if self.is_constant:
            return 0.0
        return self.end_of_phases or self._typical_time

    @property
    def end_of_phases(self) -> float | None:
        phases = (law for law in self.model.laws.values() if isinstance(law, InPhase))
        ends = [law.start + law.duration for law in phases if law.duration is not None]
        return float(max(ends)) if ends and all(end.is_number for end in ends) else None

    @cached_property
    def _typical_time(self) -> float:
        """The B10 life; where there is none, the time of a tenth of all that will ever fail."""
        numeric, time = self.numeric, inf
        with suppress(RelalgebraError, OutOfTime), time_limit(SECONDS):
            first, last = (float(numeric.unreliability(end)) for end in (0, inf))
            time = float(numeric.quantile(first + _SHARE_FAILED * (last - first)))
        if not 0 < time < inf:
            raise ModelError("this model needs a mission time; give t, or --time T")
        return float(f"{time:.3g}")

    @property
    def when(self) -> str:
        """The time in words, to follow the name of the measure."""
        if self.is_constant:
            return ""
        if self.time == inf:
            return " in the long run"
        if self.measure == "mean_unavailability":
            return f" from 0 to t = {self.time:.12g}"
        return f" at t = {self.time:.12g}"

    @property
    def words(self) -> str:
        if self.function:
            return "PFDavg"
        if self.is_constant:
            return "frequency" if self.is_repaired else "probability"
        return f"{WORDS[self.measure]}{self.when}"


def _is_constant(law: Law) -> bool:
    """A fixed probability, or an initiating event of a fixed frequency."""
    if isinstance(law, Exponential):
        return law.repair is sp.oo
    return isinstance(law, Fixed) and not law.repair
