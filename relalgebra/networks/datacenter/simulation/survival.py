"""Survivability: how much of a network still serves after many failures."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relalgebra._utils.arrays import Times
from relalgebra._utils.sampling import run_batches, whole_number
from relalgebra.estimate import Estimate
from relalgebra.networks.datacenter.graphs.capacities import capacities_of
from relalgebra.networks.datacenter.graphs.network import GraphOrFile, Network
from relalgebra.networks.datacenter.simulation.census import Census
from relalgebra.networks.datacenter.simulation.damage import (
    ByKind,
    Damage,
    Named,
    by_ratio,
    by_time,
)
from relalgebra.networks.datacenter.simulation.intervals import mean_of, sample_count, share_of
from relalgebra.networks.datacenter.simulation.results import PathLength, Tabular
from relalgebra.stored import storable

MEASURES = ("asr", "sc", "rcr", "path_length")
ALL_PAIRS_UP_TO = 256  # servers
_SOURCES_IN_ALL = 200


@dataclass(frozen=True, repr=False)
class Survivability(Tabular):
    """The measures at one `setting` of the failed ratios, or of the time."""

    setting: dict[str, float]
    asr: Estimate  # accessible server ratio
    sc: Estimate  # server connectivity
    rcr: Estimate  # remaining capacity ratio
    path_length: PathLength

    def _rows(self) -> list[dict[str, Any]]:
        return [self.setting | {name: getattr(self, name) for name in MEASURES}]

    def _note(self) -> str:
        return (
            f"simulated, {self.asr.samples:,} samples, with 95 % intervals; "
            f"path length {self.path_length.scope}"
        )


@storable
class Estimates(NamedTuple):
    """One measure at each point of a curve, with its 95 % intervals."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


def _along_the_curve(name: str) -> property:
    def estimates(curve: Sequence[Survivability]) -> Estimates:
        found = [getattr(point, name) for point in curve]
        return Estimates(*(np.array([getattr(e, x) for e in found]) for x in Estimates._fields))

    return property(estimates)


class Curve(Tabular, Sequence[Survivability]):
    """A `Survivability` for each point."""

    asr, sc, rcr, path_length = map(_along_the_curve, MEASURES)

    def __init__(self, points: Sequence[Survivability]) -> None:
        self._points = tuple(points)

    def __getitem__(self, index: Any) -> Any:
        return Curve(self._points[index]) if isinstance(index, slice) else self._points[index]

    def __len__(self) -> int:
        return len(self._points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self._points == other._points

    def _rows(self) -> list[dict[str, Any]]:
        return [row for point in self._points for row in point._rows()]

    def _note(self) -> str:
        return self._points[0]._note() if self._points else "no points"


def survivability(
    graph: GraphOrFile,
    failing: ByKind | None = None,
    samples: int = 200,
    seed: int | None = None,
    *,
    failed: Named = (),
    path_sources: int | None = None,
    executor: Executor | None = None,
) -> Survivability | Curve:
    """Simulate how much still serves once a ratio of each kind of element has failed.

    Parameters
    ----------
    graph : networkx.Graph or path of a GraphML file
    failing : mapping, optional
        A ratio for "link", "switch", "server" or "rack", such as ``{"link": 0.1}``; or by layer,
        ``{"switch": {"edge": 0.1, "core": 0.5}}``. A ratio may be an array.
    samples : int, default 200
    seed : int, optional
        One seed gives one result, on any executor.
    failed : list, optional
        Elements that are down in every sample: nodes, links as pairs of nodes, and racks as
        "rack:NAME". They are among those from which the random failures are drawn.
    path_sources : int, optional
        The servers from which paths start in each sample: by default all of up to 256, and a
        few of more.
    executor : concurrent.futures.Executor, optional

    Returns
    -------
    Survivability
        With the estimates `.asr`, `.sc`, `.rcr` and `.path_length`. For arrays of ratios, what
        `survivability_curve` returns.

    Raises
    ------
    RelalgebraError
        If a ratio is not in [0, 1], or the graph lacks a layer or an element.

    References
    ----------
    Couto, Secci, Campista and Costa, "Reliability and Survivability Analysis of Data Center
    Network Topologies", 2015.

    Examples
    --------
    >>> from relalgebra.networks.datacenter import fat_tree
    >>> survivability(fat_tree(4), {"switch": {"edge": 0.25}}, seed=1).asr.value
    0.75
    """
    network = Network(graph)
    curve = measure(
        network, by_ratio(network, failing, failed), samples, seed, path_sources, executor
    )
    return curve if len(curve) > 1 else curve[0]


def survivability_curve(
    graph: GraphOrFile,
    failing: ByKind,
    samples: int = 200,
    seed: int | None = None,
    *,
    times: Times | None = None,
    failed: Named = (),
    path_sources: int | None = None,
    executor: Executor | None = None,
) -> Curve:
    """Simulate `survivability` against the failed ratio, or against elapsed time.

    Parameters
    ----------
    graph : networkx.Graph or path of a GraphML file
    failing : mapping
        By kind or layer, lists of ratios; a single ratio stays fixed. With `times`, mean lives.
    samples : int, default 200
    seed : int, optional
        One seed gives one result, on any executor.
    times : list of floats, optional
        In the unit of the mean lives. Each element then fails after an exponential life.
    failed : list, optional
        Elements that are down in every sample: nodes, links as pairs of nodes, and racks as
        "rack:NAME". They are among those from which the random failures are drawn.
    path_sources : int, optional
        The servers from which paths start in each sample: by default all of up to 256, and a
        few of more.
    executor : concurrent.futures.Executor, optional

    Returns
    -------
    Curve
        A sequence with a `Survivability` for each point. Its `.asr`, `.sc`, `.rcr` and
        `.path_length` hold the arrays `.value`, `.low` and `.high`.

    Raises
    ------
    RelalgebraError
        If a value is out of range, or the lists differ in length.

    References
    ----------
    Couto, Secci, Campista and Costa, "Reliability and Survivability Analysis of Data Center
    Network Topologies", 2015.

    Examples
    --------
    >>> from relalgebra.networks.datacenter import fat_tree
    >>> curve = survivability_curve(fat_tree(4), {"server": [0, 0.5, 1]}, seed=1)
    >>> [point.asr.value for point in curve]
    [1.0, 0.5, 0.0]
    """
    network = Network(graph)
    if times is None:
        damage = by_ratio(network, failing, failed)
    else:
        damage = by_time(network, failing, times, failed)
    return measure(network, damage, samples, seed, path_sources, executor)


def measure(
    network: Network,
    damage: Damage,
    samples: int,
    seed: int | None,
    path_sources: int | None,
    executor: Executor | None,
) -> Curve:
    samples, servers = sample_count(samples, len(damage.settings)), len(network.servers)
    if path_sources is None:
        path_sources = servers if servers <= ALL_PAIRS_UP_TO else -(-_SOURCES_IN_ALL // samples)
    sources = min(whole_number(path_sources, "path_sources", 0), servers)
    census = Census(network, damage, capacities_of(network), sources)
    batches = run_batches(census.sample, samples, census.batch_size, seed=seed, executor=executor)
    points = []
    for point, (*shares, lengths) in enumerate(np.concatenate(batches, axis=2)):
        certain, sampled = damage.is_certain(point), census.samples_paths
        asr, sc, rcr = (share_of(values, certain=certain) for values in shares)
        mean = mean_of(lengths[~np.isnan(lengths)], certain=certain and not sampled)
        length = PathLength(mean.value, mean.low, mean.high, mean.samples, sampled, sources)
        points.append(Survivability(damage.settings[point], asr, sc, rcr, length))
    return Curve(points)
