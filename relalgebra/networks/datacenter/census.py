"""Counting what is left of a damaged network."""

import numpy as np

from relalgebra.networks.datacenter.damage import Damage
from relalgebra.networks.datacenter.exposure import components
from relalgebra.networks.datacenter.network import Network
from relalgebra.networks.datacenter.paths import LANES, PathSearch

_ELEMENTS_PER_BATCH = 4_000_000
_ELEMENTS_AT_ONCE = 60_000  # over all samples of one step, so that its arrays stay in the cache


class Census:
    """Measures samples of `damage`. Paths start from `sources` servers, drawn unless that is all.

    It holds only arrays, so that it travels to a worker whatever the graph's nodes are.
    """

    def __init__(
        self, network: Network, damage: Damage, capacities: np.ndarray, sources: int
    ) -> None:
        self.damage, self.capacities, self.sources = damage, capacities, sources
        self.size, self.nodes, self.ends = network.size, len(network.nodes), network.ends
        self.servers, self.gateways = network.servers, network.gateways
        self.samples_paths = 0 < sources < len(self.servers)
        self.batch_size = min(LANES, max(1, _ELEMENTS_PER_BATCH // self.size))

    def sample(self, rng: np.random.Generator, samples: int) -> np.ndarray:
        """ASR, SC, RCR and path length, by point, measure and sample."""
        for_damage, for_sources = rng.spawn(2)
        picks = for_sources.random((samples, self.sources))
        search = PathSearch(self.nodes, self.ends, self.servers)
        states = self.damage.draw(for_damage, samples, self.size)
        return np.array([self._measures(works, search, picks) for works in states])

    def _measures(self, works: np.ndarray, search: PathSearch, picks: np.ndarray) -> np.ndarray:
        usable = works[:, self.nodes :].copy()
        if not works[:, : self.nodes].all():
            for end in self.ends:
                usable &= works.take(end, axis=1)
        step = max(1, _ELEMENTS_AT_ONCE // self.size)
        steps = (slice(start, start + step) for start in range(0, len(works), step))
        company = np.vstack([self._company(works[rows], usable[rows]) for rows in steps])
        accessible = company > 0
        count, partners = accessible.sum(axis=1), company - accessible
        connectivity = partners.sum(axis=1) / np.maximum(count * (count - 1), 1)
        capacity = (accessible * self.capacities).sum(axis=1) / self.capacities.sum()
        length = self._path_length(search, usable, partners, picks)
        return np.array([count / len(self.servers), connectivity, np.minimum(capacity, 1), length])

    def _company(self, works: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """For each server, the servers in its component; 0 if that has no working gateway."""
        offsets = np.arange(len(works), dtype=np.int32)[:, None] * self.nodes
        kept = np.flatnonzero(usable)
        heads, tails = ((end + offsets).take(kept) for end in self.ends)
        count, labels = components(len(works) * self.nodes, heads, tails)
        labels = labels.reshape(len(works), self.nodes)
        served = np.zeros(count, bool)
        served[labels[:, self.gateways][works[:, self.gateways]]] = True
        of_server = labels.take(self.servers, axis=1)
        return (np.bincount(of_server.ravel(), minlength=count) * served).take(of_server)

    def _path_length(
        self, search: PathSearch, usable: np.ndarray, partners: np.ndarray, picks: np.ndarray
    ) -> np.ndarray:
        """The mean over connected pairs of accessible servers; NaN where there is none."""
        pairs = partners.sum(axis=1)
        if not self.sources or not pairs.any():
            return np.full(len(pairs), np.nan)
        if self.samples_paths:
            # A source is drawn as often as it starts a pair, which leaves the mean unbiased.
            rows = zip(partners.cumsum(axis=1), picks * pairs[:, None], strict=True)
            chosen = np.array([running[:-1].searchsorted(at, "right") for running, at in rows])
            reached = np.maximum(np.take_along_axis(partners, chosen, axis=1), 1)
            mean = (search.total_hops(usable, self.servers[chosen]) / reached).mean(axis=1)
        else:
            hops = search.total_hops(usable, np.broadcast_to(self.servers, partners.shape))
            mean = (hops * (partners > 0)).sum(axis=1) / np.maximum(pairs, 1)
        return np.where(pairs > 0, mean, np.nan)
