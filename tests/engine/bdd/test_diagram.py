"""Every way to a diagram, against truth tables."""

import random
from itertools import product

import numpy as np
import pytest

from relalgebra.algebra.semantics import graph as g
from relalgebra.engine.bdd import sweep
from relalgebra.engine.bdd.ordering import Orders
from relalgebra.engine.bdd.rewriting import rewritten

INPUTS = range(2, 10)
STATES = np.array(list(product([False, True], repeat=len(INPUTS)))).T


def random_circuit(seed, ops):
    rng, graph = random.Random(seed), g.Graph()
    pool = [graph.event(number) for number in INPUTS]
    for _ in range(rng.randint(3, 30)):
        inputs = [rng.choice(pool[-4:]), *rng.sample(pool, rng.randint(1, 3))]
        pool.append(graph.add(rng.choice(ops), inputs, 2))
    return graph, pool[-1]


def truth_table(graph, top):
    value = {g.ALWAYS: np.ones(256, bool), g.NEVER: np.zeros(256, bool)}
    value |= dict(zip(INPUTS, STATES, strict=True))
    for node in g.inputs_first(graph.inputs, [top]):
        if node not in value:
            failed = np.sum([value[child] for child in graph.inputs[node]], axis=0)
            negated = graph.ops[node] == g.NOT
            value[node] = failed == 0 if negated else failed >= g.threshold(graph, node)
    return value[top].tolist()


def test_rewriting_keeps_the_function():
    for seed in range(400):
        graph, top = random_circuit(seed, [g.MIN, g.MAX] * 4 + [g.NOT, g.VOTE])
        assert truth_table(*rewritten(graph, top, INPUTS)) == truth_table(graph, top), seed


def test_rewriting_pulls_out_a_factor_and_drops_what_cannot_matter():
    graph = g.Graph()
    a, b, c, d = map(graph.event, "abcd")
    top = graph.min([graph.max([a, b]), graph.max([a, graph.min([c, d])]), d])
    new, root = rewritten(graph, top, {a, b, c, d})
    assert root == new.min([d, new.max([a, new.min([b, c])])])


@pytest.mark.parametrize("seed", range(40))
def test_a_sweep_gives_the_function_with_no_node_twice(seed, monkeypatch):
    if seed % 2:  # what only wide sweeps do
        monkeypatch.setattr(sweep, "_MANY_STATES", 0)
        monkeypatch.setattr(sweep, "_STATES_PER_GATE", 0)
    graph, top = random_circuit(seed, [g.MIN, g.MAX])
    orders = Orders(graph.inputs, top)
    order = orders.influential_first()
    assert sorted(order) == sorted(orders.tallest_first()) == sorted(orders.deepest_first())
    assert sorted(order) == sorted(orders.neighbours_together())
    levels, root = sweep.swept(graph, orders.gates, order, 10**6, lambda text: None)
    value = {0: np.zeros(256, bool), 1: np.ones(256, bool)}
    for variable, (nodes, children) in levels.items():
        for node, (low, high) in zip(nodes, children, strict=True):
            value[node] = np.where(STATES[variable - 2], value[high], value[low])
    assert value[root].tolist() == truth_table(graph, top)
    assert len({table.tobytes() for table in value.values()}) == len(value)
