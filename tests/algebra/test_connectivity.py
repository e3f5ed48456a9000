import random
from itertools import count, product

import networkx as nx
import numpy as np
import pytest
import sympy as sp

import relalgebra as ra
from relalgebra import drbd
from relalgebra.algebra import connectivity
from relalgebra.algebra.terms import Term, walk
from relalgebra.errors import LimitError


def last_path(graph, source, sink, times):
    """When the last path fails, by removing the blocks one after another."""
    rest = graph.copy()
    if not nx.has_path(rest, source, sink):
        return 0
    for node in sorted(times, key=times.get):
        rest.remove_node(node)
        if not nx.has_path(rest, source, sink):
            return times[node]
    return float("inf")


def check(graph, source, sink, rng, trials=6):
    term = drbd.from_graph(graph, source, sink)
    blocks = [node for node in graph if node not in (source, sink)]
    for _ in range(trials):
        times = dict(zip(blocks, rng.sample(range(1, 10**6), len(blocks)), strict=True))
        value = ra.evaluate(term, {str(node): time for node, time in times.items()})
        assert value == last_path(graph, source, sink, times)
    return term


@pytest.mark.parametrize("directed", [False, True])
def test_random_graphs_fail_with_their_last_path(directed):
    rng = random.Random(1)
    for _ in range(150):
        size = rng.randint(3, 13)
        graph = nx.gnp_random_graph(size, rng.uniform(1.5, 4) / size, rng, directed)
        graph.remove_edges_from([(0, 1)])
        graph.add_edge(2, 2)
        for node in rng.choices(range(2, size), k=2):  # twins
            twin = len(graph)
            graph.add_edges_from([(twin, head) for head in graph[node]])
            graph.add_edges_from([(tail, twin) for tail, head in graph.edges if head == node])
        check(graph, 0, 1, rng)


def series_parallel(rng, depth, graph, names):
    """The first and the last blocks of a random diagram, drawn without junctions."""
    if not depth or rng.random() < 0.15:
        return ([next(names)],) * 2
    (first, middle), (after, last) = (series_parallel(rng, depth - 1, graph, names) for _ in "ab")
    if rng.random() < 0.5:
        return first + after, middle + last
    graph.add_edges_from(product(middle, after))
    return first, last


def test_a_directed_series_parallel_diagram_names_each_block_once():
    rng = random.Random(2)
    for _ in range(60):
        graph = nx.DiGraph()
        first, last = series_parallel(rng, 5, graph, count())
        graph.add_edges_from([*product(["in"], first), *product(last, ["out"])])
        term = check(graph, "in", "out", rng, trials=2)
        mentions = [x for gate in walk(term) if isinstance(gate, Term) for x in gate.inputs]
        assert len(mentions) == len(set(mentions))


def test_the_bridge_has_its_textbook_reliability():
    graph = nx.Graph(["sA", "sB", "AC", "BD", "Ce", "De", "AE", "BE", "EC", "ED"])
    r = sp.Symbol("r", positive=True)
    reliability = ra.Model(drbd.from_graph(graph, "s", "e"), ra.Fixed(1 - r)).reliability()
    assert sp.expand(reliability) == 2 * r**2 + 2 * r**3 - 5 * r**4 + 2 * r**5


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_stages_of_parallel_blocks_come_out_as_written(kind):
    stages = [["in"], *([f"{row}{i}" for row in "abc"] for i in range(40)), ["out"]]
    graph = kind([edge for i in range(41) for edge in product(stages[i], stages[i + 1])])
    expected = drbd.And(*(drbd.Or(*ra.events(stage)) for stage in stages[1:-1]))
    assert drbd.from_graph(graph, "in", "out") == expected


def test_a_long_chain_is_one_gate_in_order():
    term = drbd.from_graph(nx.path_graph(10_002), 0, 10_001)
    assert [event.name for event in term.inputs] == [str(i) for i in range(1, 10_001)]


def test_a_grid_with_astronomically_many_paths_has_a_small_term():
    term = check(nx.grid_2d_graph(16, 16), (0, 0), (15, 15), random.Random(3), trials=2)
    assert len(walk(term)) < 40_000


def test_nodes_may_be_events_terms_or_anything_hashable():
    A, P, S = ra.events("A P S")
    graph = nx.path_graph([frozenset(), A, drbd.Spare(P, S), "t", "pump 1", (1, 2), 0.5])
    term = drbd.from_graph(graph, frozenset(), 0.5)
    assert term.inputs[:2] == (A, drbd.Spare(P, S))
    assert [event.name for event in term.inputs[2:]] == ["t", "pump 1", "(1, 2)"]


def test_a_direct_edge_never_fails_and_no_path_has_always_failed():
    assert drbd.from_graph(nx.DiGraph(["se", "sA", "Ae"]), "s", "e") == ra.NEVER
    assert drbd.from_graph(nx.DiGraph(["sA", "eA"]), "s", "e") == ra.ALWAYS


@pytest.mark.parametrize(
    ("graph", "source", "sink", "message"),
    [
        ([("s", "e")], "s", "e", "takes a NetworkX graph"),
        (nx.path_graph(["source", "sink"]), "sorce", "sink", "did you mean 'source'"),
        (nx.path_graph(3), 0, [2], "not a node"),
        (nx.path_graph(3), 0, 0, "must differ"),
        (nx.path_graph(["s", 1, "1", "e"]), "s", "e", "both be the event '1'"),
    ],
)
def test_bad_arguments(graph, source, sink, message):
    with pytest.raises(ra.RelalgebraError, match=message):
        drbd.from_graph(graph, source, sink)


def test_too_many_gates_are_refused():
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(6))
    arcs = [(one, other, ra.NEVER) for one, other in cube.edges]
    with pytest.raises(LimitError, match="more than 100 gates"):
        connectivity.two_terminal(ra.events("X:64"), arcs, 0, 63, most_gates=100)


def check_links(graph, terminals, failing, rng):
    """Against removing nodes and links one by one, until a terminal is cut off."""
    term = drbd.from_graph(graph, *terminals, failing=failing)
    join = "->".join if graph.is_directed() else lambda ends: "--".join(sorted(ends, key=int))
    elements = {join([str(u), str(v)]): (u, v) for u, v in graph.edges if failing != "nodes"}
    elements |= {str(n): n for n in graph if failing != "links" and n not in terminals}
    for _ in range(4):
        names, rest, time = rng.sample(sorted(elements), len(elements)), graph.copy(), 0
        while set(terminals[1:]) <= nx.descendants(rest, terminals[0]):
            if time == len(names):
                time = float("inf")
                break
            gone, time = elements[names[time]], time + 1
            (rest.remove_edges_from if isinstance(gone, tuple) else rest.remove_nodes_from)([gone])
        assert ra.evaluate(term, {name: at for at, name in enumerate(names, 1)}) == time


@pytest.mark.parametrize("failing", ["nodes", "links", "both"])
def test_links_and_several_terminals(failing):
    rng = random.Random(4)
    for trial in range(60):
        size = rng.randint(3, 10)
        graph = nx.gnp_random_graph(size, rng.uniform(2, 5) / size, rng, directed=trial % 2)
        check_links(graph, rng.sample(range(size), rng.randint(2, size)), failing, rng)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 7))
    for graph, size in product([grid, grid.to_directed()], [2, 4, 42]):
        check_links(graph, rng.sample(range(42), size), failing, rng)


@pytest.mark.parametrize("failing", ["nodes", "links", "both"])
def test_random_meshes(failing):
    rng = random.Random(5)
    for trial in range(16):
        size = rng.randint(12, 22)
        graph = nx.gnm_random_graph(size, (3 + 2 * (trial % 2)) * size, rng, directed=trial % 2)
        check_links(graph, rng.sample(range(size), rng.choice([2, 2, 3, size])), failing, rng)


def test_a_grid_of_failing_links_has_its_known_reliability():
    term = drbd.from_graph(nx.grid_2d_graph(8, 8), (0, 0), (7, 7), failing="links")
    reliability = ra.Model(term, ra.Fixed(0.1)).numeric().reliability(1)
    assert reliability == pytest.approx(0.9756612644820736, rel=1e-12, abs=0)  # RePyability 0.15


def test_a_grid_has_its_known_reliability():
    term = drbd.from_graph(nx.grid_2d_graph(10, 10), (0, 0), (9, 9))
    reliability = ra.Model(term, ra.Fixed(0.1)).numeric().reliability(1)
    assert reliability == pytest.approx(0.9723176857027, rel=1e-12, abs=0)


def test_unreliable_links_that_connect_all_nodes_form_a_spanning_tree():
    grid, p = nx.grid_2d_graph(7, 7), 1e-5
    term = drbd.from_graph(grid, *grid, failing="links")
    trees = np.linalg.det(nx.laplacian_matrix(grid).toarray()[1:, 1:])  # Kirchhoff's theorem
    reliability = ra.Model(term, ra.Fixed(1 - sp.Rational(1, 10**5))).numeric().reliability(1)
    assert reliability == pytest.approx(trees * p**48, rel=1e-3, abs=0)


def test_links_are_named_by_their_ends_or_their_block():
    A, P, S = ra.events("A P S")
    graph = nx.MultiGraph([("t", "s"), ("s", "t"), ("t", "u", {"block": drbd.Spare(P, S)})])
    graph.add_edges_from([("u", "v", {"block": "A"}), ("v", "w", {"block": ra.NEVER})])
    term = drbd.from_graph(graph, "s", "w", failing="links")
    assert term == drbd.And(drbd.Or(*ra.events(["s--t", "s--t#2"])), drbd.Spare(P, S), A)
    network = connectivity.network_of(ra.Model(term).top)
    assert (network.terminals, len(network.links), network.nodes["u"]) == (("s", "w"), 5, ra.NEVER)
    with pytest.raises(ra.RelalgebraError, match="has a block, but cannot fail"):
        drbd.from_graph(graph, "s", "w")
    with pytest.raises(ra.RelalgebraError, match="failing must be"):
        drbd.from_graph(graph, "s", "w", failing="edges")
