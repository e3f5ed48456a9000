"""The mean unavailability, or the failure frequency, of all of a cut set's events being down."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from relalgebra._utils.arrays import Array
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.cutsets.families import Families
from relalgebra.engine.cutsets.ranking import Factor, WeightedFamily
from relalgebra.engine.cutsets.timed_ranking import TimedFamily, product
from relalgebra.engine.cutsets.weighing import Weighing
from relalgebra.engine.measures.contributions.samples import Samples
from relalgebra.engine.modular.parts import Part


class TimedWeighing(Weighing):
    """In the place of a probability, a factor has the pair of curves that `TimedFamily` takes."""

    def __init__(self, samples: Samples, time: float) -> None:
        super().__init__(samples.system, samples.bind, time)
        self.samples = samples

    def alone(self, name: str) -> Array:  # type: ignore[override]
        return self.samples.curves(without_mode(name)[0])[::2]

    def family(
        self, families: Families, root: int, value_of: Callable[[Factor], Any]
    ) -> WeightedFamily:
        weights = np.zeros((2, len(self.samples.weights)))
        weights[int(self.samples.is_frequency)] = self.samples.weights
        return TimedFamily(families, root, value_of, weights)

    def _together(self, events: list[str]) -> Array:  # type: ignore[override]
        return reduce(product, map(self.alone, events))

    def _of_part(self, part: Part) -> Array:  # type: ignore[override]
        return self.samples.of_part(part)
