"""Breadth-first search in up to 64 damaged copies of a network at once, one copy to a bit."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

LANES = 64
_WORDS_AT_ONCE = 200_000


class PathSearch:
    """A word holds one node's or link's state in every copy.

    In the methods, `working[copy, link]` tells which links can be used.
    """

    def __init__(self, size: int, ends: np.ndarray, targets: np.ndarray) -> None:
        # A loop at every node spares `reduceat` the nodes without links.
        loops = np.arange(size)
        heads, tails = np.hstack([ends, ends[::-1], [loops, loops]])
        links = np.arange(ends.shape[1])
        order = np.argsort(heads, kind="stable")
        self.neighbours = tails[order]
        self.links = np.concatenate([links, links, np.full(size, len(links))])[order]
        self.starts = np.searchsorted(heads[order], loops)
        self.targets = targets

    def reaches_all(self, working: np.ndarray, source: int, most_hops: int) -> np.ndarray:
        """For each copy, whether every target is within `most_hops` of another node, `source`."""
        fronts = self._fronts(self._packed(working), np.full((len(working), 1), source))
        reached = np.zeros((1, len(self.targets)), np.uint64)
        for front in islice(fronts, most_hops):
            reached |= front
        everywhere = np.bitwise_and.reduce(reached, axis=1, keepdims=True)
        return _count_by_copy(everywhere)[: len(working), 0] > 0

    def total_hops(self, working: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """The sum of the distances from `sources[copy, i]` to the targets that it reaches."""
        usable = self._packed(working)
        step = max(1, _WORDS_AT_ONCE // len(usable))
        chunks = (sources[:, i : i + step] for i in range(0, sources.shape[1], step))
        return np.hstack([self._hops(usable, chunk)[: len(working)] for chunk in chunks])

    def _packed(self, working: np.ndarray) -> np.ndarray:
        """A word for each entry of `neighbours`."""
        octets = np.zeros((LANES // 8, working.shape[1] + 1), np.uint8)
        for copy, row in enumerate(working.view(np.uint8)):
            octets[copy // 8, :-1] |= row * np.uint8(1 << copy % 8)
        return np.ascontiguousarray(octets.T).view("<u8").ravel()[self.links]

    def _fronts(self, usable: np.ndarray, sources: np.ndarray) -> Iterator[np.ndarray]:
        """The targets that are 1, 2, ... hops away, with a row for each column of `sources`."""
        width = sources.shape[1]
        front = np.zeros((width, len(self.starts)), np.uint64)
        lanes = np.uint64(1) << np.arange(len(sources), dtype=np.uint64)
        np.bitwise_or.at(front, (np.arange(width), sources), lanes[:, None])
        unseen = ~front
        while front.any():
            offered = front.take(self.neighbours, axis=1)
            offered &= usable
            front = np.bitwise_or.reduceat(offered, self.starts, axis=1) & unseen
            unseen ^= front
            yield front.take(self.targets, axis=1)

    def _hops(self, usable: np.ndarray, sources: np.ndarray) -> np.ndarray:
        digits: list[np.ndarray] = []  # each target's distance, in binary
        for hops, front in enumerate(self._fronts(usable, sources), 1):
            if hops.bit_length() > len(digits):
                digits.append(np.zeros_like(front))
            for place, digit in enumerate(digits):
                if hops >> place & 1:
                    digit |= front
        return np.sum([_count_by_copy(digit) << place for place, digit in enumerate(digits)], 0)


def _count_by_copy(words: np.ndarray) -> np.ndarray:
    octets = words.astype("<u8", copy=False).view(np.uint8)
    bits = np.unpackbits(octets, axis=1, bitorder="little").reshape(*words.shape, LANES)
    return bits.sum(axis=1, dtype=np.uint32).T.astype(np.int64)
