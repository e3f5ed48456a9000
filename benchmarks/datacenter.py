"""Speed of the data-centre analyses, on one core.

python benchmarks/datacenter.py [mttf] [curve] [cuts] [exact]
"""

import argparse
import random
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
from isolation import isolated

import relalgebra as ra
from relalgebra.cli.common import print_table
from relalgebra.networks import datacenter as dc

KINDS = ("link", "switch")
LARGEST = [(dc.three_layer, 8064), (dc.fat_tree, 32), (dc.bcube, 6, 4), (dc.dcell, 9, 2)]
RATIOS = np.linspace(0, 0.4, 9)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def print_rows(headings: list[str], rows: list[Any]) -> None:
    print_table(dict(zip(headings, zip(*rows, strict=True), strict=True)))


def one_by_one(graph: nx.Graph, rng: random.Random) -> int:
    """The links that fail until a server is lost, with one NetworkX search after each."""
    rest, links = graph.copy(), rng.sample(list(graph.edges), len(graph.edges))
    servers = {node for node, kind in graph.nodes(data="kind") if kind == "server"}
    rest.add_edges_from(("outside", node) for node, way in graph.nodes(data="gateway") if way)
    failed = 0
    while servers <= nx.node_connected_component(rest, "outside"):
        rest.remove_edge(*links[failed])
        failed += 1
    return failed


def mttf() -> None:
    graph, rng, samples, peer_samples = dc.bcube(15, 2), random.Random(1), 5000, 8
    estimate, ours = timed(lambda: dc.simulate_mttf(graph, "link", samples, seed=1))
    counts, peer = timed(lambda: [one_by_one(graph, rng) for _ in range(peer_samples)])
    ours, peer = ours / samples, peer / peer_samples
    ratios = estimate.critical_ratio.value, np.mean(counts) / len(graph.edges)
    print_rows(
        ["links of bcube(15, 2)", "samples", "critical ratio", "seconds a sample"],
        [
            ("relalgebra", samples, f"{ratios[0]:.4f}", f"{ours:.6f}"),
            ("NetworkX, link by link", peer_samples, f"{ratios[1]:.4f}", f"{peer:.3f}"),
        ],
    )
    print(f"{peer / ours:,.0f} times faster")


def curve_cost(topology: Callable[..., nx.Graph], size: list[int], kind: str) -> tuple[Any, ...]:
    graph = topology(*size)
    _, seconds = timed(lambda: dc.survivability_curve(graph, {kind: RATIOS}, 200, seed=1))
    _, singly = timed(lambda: [dc.survivability(graph, {kind: x}, 200, seed=1) for x in RATIOS])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak >> (20 if sys.platform == "darwin" else 10)
    return graph.name, kind, f"{seconds:.2f}", f"{singly:.2f}", megabytes


def curve() -> None:
    rows = [
        isolated(300, curve_cost, topology, size, kind)
        for (topology, *size), kind in product(LARGEST, KINDS)
    ]
    print_rows(["9 ratios × 200 samples", "failing", "seconds", "as 9 calls", "peak MiB"], rows)


def cuts() -> None:
    rows = []
    for graph, kind in product([topology(*size) for topology, *size in LARGEST], KINDS):
        (r, c), seconds = timed(partial(dc.min_cuts, graph, kind))
        rows.append((graph.name, kind, r, c, f"{seconds:.2f}"))
    print_rows(["min_cuts", "failing", "r", "c", "seconds"], rows)


def exact_mttf(graph: nx.Graph, kinds: list[str]) -> Any:
    try:
        return float(ra.Model(dc.accessible(graph, kinds), ra.Exponential(1)).mttf())
    except ra.RelalgebraError:
        return "refused"


def exact() -> None:
    graphs = [dc.fat_tree(4), dc.bcube(4, 1), dc.dcell(4, 1), dc.fat_tree(6), dc.bcube(15, 2)]
    rows = []
    for graph, kinds in product(graphs, [["link"], ["switch"], ["link", "switch"]]):
        value, seconds = timed(partial(exact_mttf, graph, kinds))
        rows.append((graph.name, ", ".join(kinds), value, f"{seconds:.2f}"))
    print_rows(["exact", "failing", "MTTF/τ", "seconds"], rows)


def main() -> None:
    parts = {"curve": curve, "mttf": mttf, "cuts": cuts, "exact": exact}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    names = parser.parse_args().parts or list(parts)
    if not parts.keys() >= set(names):
        parser.error(f"the parts are {', '.join(parts)}")
    for name in names:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
