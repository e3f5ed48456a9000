"""Two-terminal reliability of grids and other meshes, beside RePyability and Graphillion.

    python benchmarks/grids.py [SIZE ...] [--others] [--graphillion] [--bounds SECONDS]

Each element fails with probability 0.1, and the terminals lie far apart. A run has a process of its
own, and is timed in CPU seconds from graph to answer, without imports; a short one is the best of
three. The peers get failing links only. `--bounds` encloses a 16 × 16 grid instead.
"""

import argparse
import math
import resource
import statistics
import time
from collections.abc import Callable, Hashable
from functools import partial

import networkx as nx
from isolation import NoAnswer, isolated

import relalgebra as ra

SHORT = 0.3  # seconds
OTHERS: dict[str, Callable[[], nx.Graph]] = {
    "dodecahedron": nx.dodecahedral_graph,
    "karate club": nx.karate_club_graph,
    "complete, 9": partial(nx.complete_graph, 9),
    "hypercube, 16": partial(nx.hypercube_graph, 4),
    "torus, 5 × 5": partial(nx.grid_2d_graph, 5, 5, periodic=True),
    "strip, 4 × 30": partial(nx.grid_2d_graph, 4, 30),
    "triangles, 36": partial(nx.triangular_lattice_graph, 5, 10),
    "hexagons, 70": partial(nx.hexagonal_lattice_graph, 5, 5),
    "cubic, 30": partial(nx.random_regular_graph, 3, 30, seed=1),
    "cubic, 40": partial(nx.random_regular_graph, 3, 40, seed=1),
    "small world, 30": partial(nx.connected_watts_strogatz_graph, 30, 4, 0.1, seed=1),
    "geometric, 60": partial(nx.random_geometric_graph, 60, 0.19, seed=2),
}

Tool = Callable[[nx.Graph], float]


def terminals(graph: nx.Graph) -> tuple[Hashable, Hashable]:
    distances = nx.single_source_shortest_path_length(graph, min(graph))
    return min(graph), max(distances, key=distances.__getitem__)


def model(graph: nx.Graph, failing: str) -> ra.Model:
    return ra.Model(ra.drbd.from_graph(graph, *terminals(graph), failing=failing), ra.Fixed(0.1))


def ours(failing: str, graph: nx.Graph) -> float:
    return float(model(graph, failing).numeric().reliability(1))


def repyability(graph: nx.Graph) -> float:
    from repyability import Network

    links = {number: (*ends, 0.1) for number, ends in enumerate(graph.edges)}
    return float(Network(links, *terminals(graph)).sf())


def graphillion(graph: nx.Graph) -> float:
    from graphillion import GraphSet

    GraphSet.set_universe(sorted(graph.edges), traversal="as-is")  # a grid goes row by row
    return GraphSet.reliability(dict.fromkeys(graph.edges, 0.9), list(terminals(graph)))


def measured(tool: Tool, graph: nx.Graph) -> tuple[float, float, int]:
    """The answer, the seconds, and the peak of memory in MiB."""
    seconds = math.inf
    for _ in range(3):
        start = time.process_time()
        value = tool(graph)
        seconds = min(seconds, time.process_time() - start)
        if seconds > SHORT:
            break
    return value, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def compare(graphs: dict[str, nx.Graph], tools: dict[str, Tool], limit: float) -> None:
    ratios = []
    for title, graph in graphs.items():
        values, times = {}, {}
        for name, tool in tools.items():
            try:
                values[name], times[name], memory = isolated(limit, measured, tool, graph)
                result = f"{values[name]:.13f} {times[name]:7.3f} s {memory:5} MiB"
            except NoAnswer as cause:
                result = str(cause)[:70]
            print(f"{title:16} {name:12} {result}", flush=True)
        values.pop("nodes", None)
        if values and not math.isclose(min(values.values()), max(values.values()), rel_tol=1e-9):
            print("the values differ")
        if times.keys() >= {"links", "RePyability"}:
            ratios.append(times["RePyability"] / times["links"])
    if ratios:
        print(
            f"RePyability's time over ours, {len(ratios)} graphs: geometric mean "
            f"{statistics.geometric_mean(ratios):.2f}, {min(ratios):.2f} to {max(ratios):.2f}"
        )


def enclose(seconds: float) -> None:
    for failing in ("links", "nodes"):
        low, high = model(nx.grid_2d_graph(16, 16), failing).numeric().bounds(1, seconds)
        print(f"16 × 16, {failing}: the unreliability lies between {low:.7g} and {high:.7g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", type=int, nargs="*", default=[4, 6, 8, 10])
    parser.add_argument("--others", action="store_true", help="also meshes that are no grids")
    parser.add_argument("--graphillion", action="store_true", help="also this peer")
    parser.add_argument("--bounds", type=float, metavar="SECONDS")
    parser.add_argument("--limit", type=float, default=60, help="seconds for an answer")
    args = parser.parse_args()
    if args.bounds:
        enclose(args.bounds)
        return
    tools: dict[str, Tool] = {kind: partial(ours, kind) for kind in ("nodes", "links")}
    tools["RePyability"] = repyability
    if args.graphillion:
        tools["Graphillion"] = graphillion
    for tool in tools.values():
        tool(nx.grid_2d_graph(3, 3))  # imports
    graphs = {f"grid, {size} × {size}": nx.grid_2d_graph(size, size) for size in args.sizes}
    if args.others:
        graphs |= {title: make() for title, make in OTHERS.items()}
    compare(graphs, tools, args.limit)


if __name__ == "__main__":
    main()
