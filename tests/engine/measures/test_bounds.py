import json
import random
import time
from fractions import Fraction
from itertools import product
from math import prod

import networkx as nx
import numpy as np
import pytest

import relalgebra as ra
from relalgebra import dft
from relalgebra.cli import main
from relalgebra.engine.bdd import truncation
from relalgebra.engine.measures import bounds
from relalgebra.engine.plan import solving
from relalgebra.engine.plan.binding import Binding
from relalgebra.errors import LimitError, ModelError

A, B, C = ra.events("A B C")


@pytest.fixture
def no_exact_diagrams(monkeypatch):
    def refuse(*arguments):
        raise solving.TooManyNodes

    monkeypatch.setattr(solving, "build", refuse)


def random_tree(rng, leaves, negation):
    """A term and its truth table, over pairs of the same."""
    pool = list(leaves)
    for _ in range(14):
        terms, tables = zip(pool[-1], *rng.sample(pool[:-1], rng.randint(1, 4)), strict=True)
        k = rng.choice([1, 2, 2, len(terms)])
        pool.append((dft.Vote(k, *terms), sum(tables) >= k))
        if negation and rng.random() < 0.2:
            pool[-1] = dft.Not(pool[-1][0]), ~pool[-1][1]
    return pool[-1]


def test_every_step_holds_the_value_of_the_truth_table(no_exact_diagrams, monkeypatch):
    monkeypatch.setattr(truncation, "_FIRST_WIDTH", 1)
    events, strictly_inside = ra.events("E:13"), 0
    states = np.array(list(product([False, True], repeat=len(events)))).T
    leaves = list(zip(events, states, strict=True))
    for seed in range(24):
        rng = random.Random(seed)
        inner = random_tree(rng, leaves[:6], seed % 2)  # a module, so an input that is an interval
        top, table = random_tree(rng, [*leaves[6:], inner], seed % 2)
        q = [rng.choice([0.001, 0.1, 0.5, 0.9]) for _ in events]
        exact = prod(np.where(s, p, 1 - p) for s, p in zip(states, q, strict=True))[table].sum()
        system = ra.Model(top, dict(zip(events, map(ra.Fixed, q), strict=True)))._system
        with np.errstate(all="ignore"):
            search = bounds._Search(
                system, system.modules.root, Binding({}), 1, time.monotonic() + 1000
            )
            while modules := search.unfinished():
                for module in modules[::-1]:
                    search.interval()
                    search.narrow(module, "")
                    low, high = search.interval()
                    assert low * (1 - 1e-12) <= exact <= high * (1 + 1e-12), seed
                    strictly_inside += 0 < low < 0.99 * high < 0.99
            assert search.interval() == pytest.approx((exact, exact), rel=1e-12, abs=0)
    assert strictly_inside > 10


def test_a_solvable_model_gives_its_value_to_the_rounding():
    model = ra.Model(dft.Or(dft.Pand(A, B), dft.Vote(2, ra.copies(C, 3))), ra.Weibull(2, 1))
    q = -np.expm1(-1)
    exact = 1 - (1 - q**2 / 2) * (1 - 3 * q**2 + 2 * q**3)
    low, high = model.numeric().bounds(1)
    assert low <= exact <= high < low * (1 + 1e-6)


def test_a_dynamic_module_under_a_negation(monkeypatch):
    monkeypatch.setattr(solving, "MAX_STATES", 1)
    model = ra.Model(dft.And(dft.Not(dft.Pand(A, B)), C), ra.Exponential(1))
    with pytest.raises(LimitError, match="bounds"):
        model.numeric().unreliability(1)
    q = -np.expm1(-1)
    low, high = model.numeric().bounds(1)
    assert low <= (1 - q**2 / 2) * q <= high < low * 1.001


def test_no_time_still_gives_bounds(no_exact_diagrams):
    top = dft.Or(dft.And(A, B), dft.And(B, C), dft.And(A, C), ra.events("D"))
    low, high = ra.Model(top, ra.Fixed(Fraction(1, 2))).numeric().bounds(1, seconds=1e-9)
    assert 0.499 < low <= 0.75 <= high <= 1


def test_refusals():
    with pytest.raises(ModelError, match="seconds"):
        ra.Model(A, ra.Exponential(1)).numeric().bounds(1, seconds=0)
    with pytest.raises(ModelError, match="unavailability"):
        ra.Model(A, ra.Exponential(1, repair=2)).numeric().bounds(1, measure="hazard")


def test_the_flag(tmp_path, capsys):
    path = tmp_path / "tree.dft"
    path.write_text("toplevel T; T and A B; A prob=0.5; B prob=0.25;")
    assert main(["analyze", str(path), "--bounds", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert 0.1249 < result["low"][0] <= 0.125 <= result["high"][0] < 0.1251
    assert main(["analyze", str(path), "--bounds", "5", "--mttf"]) == 2


@pytest.mark.parametrize("slack", [0, 0.01])
def test_every_sweep_of_a_mesh_holds_its_value(slack, monkeypatch):
    monkeypatch.setattr(truncation, "_FIRST_STATES", 10)
    term = ra.drbd.from_graph(nx.grid_2d_graph(6, 6), (0, 0), (5, 5), failing="links")
    module = ra.Model(term, ra.Fixed(0.1))._system.modules.root
    chances = [0.1 if part.event_count == 1 and not part.inputs else 0.19 for part in module.inputs]
    inputs = {}
    for node in module.circuit.events:  # two links in series at a corner are one input
        q = chances[module.circuit.labels[node]]
        inputs[node] = [(q - slack, 1 - q + slack), (q + slack, 1 - q - slack)]
    exact, enclosure = 1 - 0.9756449952851639, truncation.Enclosure(module.circuit)  # RePyability
    gaps = []
    for _ in range(4):
        enclosure.narrow(inputs, 1e9, "")
        (low, _), (high, _) = enclosure.bounds(inputs)
        assert low - 1e-14 <= exact <= high + 1e-14
        gaps.append(high - low)
    assert gaps[0] > 0.1 and gaps[-1] < slack + 1e-14 + slack / 2
    assert enclosure.finished == (not slack)
