import random
from itertools import count, product

import networkx as nx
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
    term = check(nx.grid_2d_graph(14, 14), (0, 0), (13, 13), random.Random(3), trials=2)
    assert len(walk(term)) < 10_000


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
