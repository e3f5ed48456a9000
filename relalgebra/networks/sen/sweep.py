"""An order of the inner switches in which a decision diagram has little to remember.

Broadcast uses a tree of switches, which is walked depth first.

In the whole network, the stages before the middle one fall into two unconnected parts, by the
last bit of the source, and those after it into two, by the first bit of the target. Each quarter of
the middle stage joins one early part to one late part, so the parts form a ring. The sweep goes
round the ring both ways at once, and takes one block of switches after another within a part.
For SEN+ with 64 inputs this gives under 100,000 nodes.
"""

from dataclasses import dataclass
from itertools import product

from relalgebra.networks.sen.wiring import Wiring


@dataclass(frozen=True)
class Sweep:
    wiring: Wiring
    measure: str

    def pairs(self) -> list[tuple[int, int]]:
        """The first and last rows to connect; those that meet in the middle stage are adjacent."""
        pairs = list(product(*self.wiring.ends(self.measure)))
        if self.measure != "network":
            return pairs
        return sorted(pairs, key=lambda pair: (*self._parts(*pair), self._middle(*pair)))

    def place(self, stage: int, first: int, last: int) -> tuple[int, ...]:
        """A sort key for the switches of a stage that lie between two rows."""
        if self.measure != "network":
            return last, stage
        middle = self.wiring.stages // 2
        early, late = self._parts(first, last)
        if stage < middle:
            block = self._middle(first, last)[0]
            return 4 * early, block, first % (self.wiring.rows >> middle - 1), stage
        if stage > middle:
            return 4 * late + 2, last >> middle - 1, -stage
        return (2 * (early + late) + 1,)

    def _parts(self, first: int, last: int) -> tuple[int, int]:
        return first % 2, 2 * last // self.wiring.rows

    def _middle(self, first: int, last: int) -> tuple[int, int]:
        """What the middle stage still knows of the source, and already knows of the target."""
        middle = self.wiring.stages // 2
        return first % max(1, self.wiring.rows >> middle), last >> self.wiring.stages - 1 - middle
