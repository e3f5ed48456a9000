"""The result of a simulation."""

from dataclasses import dataclass

from relalgebra.algebra.printing.console import for_console
from relalgebra.stored import storable


@storable
@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate with its 95 % interval, `low` to `high`.

    `float` of it gives the `value`.

    Attributes
    ----------
    value, low, high : float
    samples : int
        The number of runs.

    Examples
    --------
    >>> Estimate(0.5, 0.49, 0.51, samples=10_000)
    ≈ 0.5 (95 % interval 0.49 to 0.51; simulated, 10,000 samples)
    """

    value: float
    low: float
    high: float
    samples: int

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return for_console(f"≈ {self.value:.6g} {self._origin()}")

    def _repr_html_(self) -> str:
        return f"≈ <b>{self.value:.6g}</b> <small>{self._origin()}</small>"

    def _origin(self) -> str:
        interval = f"95 % interval {self.low:.6g} to {self.high:.6g}"
        return f"({interval}; simulated, {self.samples:,} samples)"
