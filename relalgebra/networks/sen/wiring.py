"""The switches of a shuffle-exchange network and the routes through them.

Stages and the switches in a stage are counted from 0. A perfect shuffle rotates the bits of a
line's number to the left, and switch i holds the lines 2i and 2i + 1. So a message that leaves
switch i by port p enters switch 2i + p, modulo N/2, of the next stage.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple


class Switch(NamedTuple):
    stage: int
    row: int


@dataclass(frozen=True)
class Wiring:
    """A network of 2**`order` inputs, with `extra_stages` more stages than one route needs."""

    order: int
    extra_stages: int

    @property
    def rows(self) -> int:
        return 2 ** (self.order - 1)

    @property
    def stages(self) -> int:
        return self.order + self.extra_stages

    def ends(self, measure: str) -> tuple[range, range]:
        """The rows of the first and of the last stage that a measure has to connect."""
        return (
            range(self.rows if measure == "network" else 1),
            range(1 if measure == "terminal" else self.rows),
        )

    def successors(self, row: int) -> tuple[int, int]:
        """The rows of the next stage that a switch's two ports lead to."""
        return 2 * row % self.rows, (2 * row + 1) % self.rows

    def rows_in_use(self, measure: str, first_ports: tuple[int, ...] = (0, 1)) -> list[list[int]]:
        """For each stage, the rows on the measure's routes that start with one of `first_ports`."""
        firsts, lasts = self.ends(measure)
        stages = [set(firsts)]
        for stage in range(1, self.stages):
            ports = first_ports if stage == 1 else (0, 1)
            stages.append({self.successors(row)[port] for row in stages[-1] for port in ports})
        stages[-1] &= set(lasts)
        for following, rows in pairwise(reversed(stages)):
            rows -= {row for row in rows if following.isdisjoint(self.successors(row))}
        return [sorted(rows) for rows in stages]

    def routes(self, first: int, last: int) -> list[list[Switch]]:
        """Every way from a row of the first stage to a row of the last.

        The ports taken in the extra stages are free; the later ones spell `last`.

        >>> [[switch.row for switch in route] for route in Wiring(3, 1).routes(0, 3)]
        [[0, 0, 1, 3], [0, 1, 3, 3]]
        """
        choices = 2**self.extra_stages
        tags = [(first * choices + choice) * self.rows + last for choice in range(choices)]
        return [
            [
                Switch(stage, (tag >> (self.stages - 1 - stage)) % self.rows)
                for stage in range(self.stages)
            ]
            for tag in tags
        ]
