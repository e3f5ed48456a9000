"""One of the two halves into which the inner stages of SEN+ fall.

The port taken at the first stage picks the half, and a pair's route through one half is the
mirror image of its route through the other. A pair is cut off when both routes hold a failed
switch. So the failures in one half make some switches of the other *vital*: the twins of all
switches that share a route with a failed one. The inner stages work iff the vital switches do.
"""

import numpy as np

from relalgebra.networks.sen.wiring import Wiring


class Half:
    """The switches of a half that a measure uses, numbered stage by stage."""

    def __init__(self, wiring: Wiring, measure: str) -> None:
        inner = wiring.rows_in_use(measure, first_ports=(0,))[1:-1]
        self.widths = np.array([len(rows) for rows in inner], dtype=int)
        self.starts = np.cumsum(self.widths) - self.widths
        self.size = int(self.widths.sum())
        self._links = []  # from each stage to the next, as two arrays of switch numbers
        for stage in range(len(inner) - 1):
            following = {row: i for i, row in enumerate(inner[stage + 1], self.starts[stage + 1])}
            links = [
                (i, following[after])
                for i, row in enumerate(inner[stage], self.starts[stage])
                for after in wiring.successors(row)
                if after in following
            ]
            self._links.append(np.array(links).T)

    def vital(self, failed: np.ndarray) -> np.ndarray:
        """Which twins are vital, given which switches failed: a row a switch, a column a sample."""
        downstream = np.packbits(failed, axis=1)
        upstream = downstream.copy()
        for tails, heads in self._links:
            np.bitwise_or.at(downstream, heads, downstream[tails])
        for tails, heads in reversed(self._links):
            np.bitwise_or.at(upstream, tails, upstream[heads])
        return np.unpackbits(downstream | upstream, axis=1, count=failed.shape[1])

    def reach(self) -> np.ndarray:
        """At [i, j], how many switches of stage j one failure in stage i makes vital.

        By symmetry it does not matter which switch of stage i fails.
        """
        failed = np.arange(self.size)[:, None] == self.starts
        return np.add.reduceat(self.vital(failed), self.starts, dtype=int).T
