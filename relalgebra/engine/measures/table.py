"""The one table of measures, which everything else reads. It loads without NumPy and SymPy."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from relalgebra.errors import ModelError, did_you_mean


class Curve(Enum):
    """What a solved module gives at each time."""

    DOWN = auto()
    UP = auto()
    FLOW = auto()  # from up to down


class Operation(Enum):
    """What is done to the curve."""

    VALUE = auto()
    OVER_UP = auto()  # divided by the probability of being up
    AVERAGE = auto()  # from 0 to the time
    AREA = auto()  # over all time
    VARIANCE = auto()
    AREA_LEFT = auto()  # from the time on, for a system that is still up


class Measure(NamedTuple):
    """A row. `Model` and `Numeric` have a method of its `name`."""

    name: str
    letter: str
    curve: Curve
    operation: Operation
    to_first_outage: bool  # else the curve is that of the system as it goes down and comes up
    is_simulated: bool = False

    @property
    def noun(self) -> str:
        return self.letter if self.letter.lower() == self.name else self.name.replace("_", " ")

    @property
    def takes_time(self) -> bool:
        return self.operation not in (Operation.AREA, Operation.VARIANCE)

    @property
    def is_probability(self) -> bool:
        """Whether it is the probability of being down, or up, at a time."""
        return self.operation is Operation.VALUE and self.curve is not Curve.FLOW

    @property
    def base(self) -> Measure:
        """The probability that it is derived from."""
        is_up = self.curve is Curve.UP or self.operation is Operation.OVER_UP
        return value_of(Curve.UP if is_up else Curve.DOWN, self.to_first_outage)


_ROWS = [
    Measure("unreliability", "F", Curve.DOWN, Operation.VALUE, True, is_simulated=True),
    Measure("reliability", "R", Curve.UP, Operation.VALUE, True, is_simulated=True),
    Measure("density", "f", Curve.FLOW, Operation.VALUE, True),
    Measure("hazard", "h", Curve.FLOW, Operation.OVER_UP, True),
    Measure("mttf", "MTTF", Curve.UP, Operation.AREA, True, is_simulated=True),
    Measure("variance", "Var", Curve.UP, Operation.VARIANCE, True),
    Measure("residual_life", "m", Curve.UP, Operation.AREA_LEFT, True),
    Measure("unavailability", "U", Curve.DOWN, Operation.VALUE, False, is_simulated=True),
    Measure("availability", "A", Curve.UP, Operation.VALUE, False, is_simulated=True),
    Measure("mean_unavailability", "Uavg", Curve.DOWN, Operation.AVERAGE, False, is_simulated=True),
    Measure("failure_frequency", "w", Curve.FLOW, Operation.VALUE, False),
]
MEASURES = {row.name: row for row in _ROWS}
TIMELESS = tuple(row.name for row in _ROWS if not row.takes_time)
CURVES = tuple(row.name for row in _ROWS if row.takes_time)
SHARED_OUT = ("unavailability", "mean_unavailability", "failure_frequency", "unreliability")
SIMULATED = (*(row.name for row in _ROWS if row.is_simulated), "outages")  # the last is a count


def value_of(curve: Curve, to_first_outage: bool) -> Measure:
    """The measure that is this curve itself."""
    wanted = curve, Operation.VALUE, to_first_outage
    return next(row for row in _ROWS if (row.curve, row.operation, row.to_first_outage) == wanted)


def measure_named(
    name: object, among: Iterable[str] = MEASURES, what: str = "the measure"
) -> Measure:
    """The row of a name that a user has given."""
    names = list(among)
    if not isinstance(name, str) or name not in names:
        hint = did_you_mean(str(name), names)
        raise ModelError(f"{what} must be one of {', '.join(names)}, not {name!r}{hint}")
    return MEASURES[name]
