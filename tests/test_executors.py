"""Every simulation gives the same result for a seed, wherever its batches run."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import pytest
import scipy.stats

import relalgebra as ra
from relalgebra import dft
from relalgebra.networks import datacenter as dc
from relalgebra.networks import sen


def fault_tree(**options):
    A, B, P, S = ra.events("A B P S")
    laws = {
        A: ra.Weibull(2, 3),
        B: scipy.stats.gamma(2),
        P: ra.LogNormal(0, 1),
        S: ra.Exponential(1, dormancy=0.5),
    }
    model = ra.Model(dft.Or(dft.Pand(A, B), dft.Spare(P, S)), laws)
    return model.simulate(1.0, samples=100_000, **options)


def unpicklable(graph):
    """A graph that cannot be sent to a worker, which needs only its numbers."""
    return nx.relabel_nodes(graph, {"server_0": lambda: None})


SIMULATIONS = {
    "model": fault_tree,
    "sen": lambda **options: sen.monte_carlo("network", 16, 0.99, 5000, 50, **options),
    "mttf": lambda **options: dc.simulate_mttf(unpicklable(dc.bcube(6, 2)), "link", 600, **options),
    "survivability": lambda **options: dc.survivability(
        unpicklable(dc.dcell(4, 2)), {"link": 0.3, "switch": 0.1}, 150, **options
    ),
    "curve": lambda **options: dc.survivability_curve(
        dc.fat_tree(4), {"link": 1}, 150, times=[0.1, 0.2], **options
    ),
    "compare": lambda **options: dc.compare([dc.bcube(3, 1)], "link", 150, **options),
}


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        distributed = pytest.importorskip("distributed")
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            ) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            yield client.get_executor()


class Counting:
    def __init__(self, executor):
        self.executor, self.batches = executor, 0

    def submit(self, *arguments):
        self.batches += 1
        return self.executor.submit(*arguments)


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_seed_gives_one_result(name, executor):
    counting = Counting(executor)
    assert SIMULATIONS[name](seed=7, executor=counting) == SIMULATIONS[name](seed=7)
    assert counting.batches > 1


def test_runs_without_a_seed_differ(executor):
    """Dask gives equal tasks one result, so these must not look equal to it."""
    assert SIMULATIONS["mttf"](executor=executor) != SIMULATIONS["mttf"](executor=executor)


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_number_is_not_an_executor(name):
    with pytest.raises(ra.RelalgebraError, match=r"concurrent\.futures\.Executor"):
        SIMULATIONS[name](executor=4)
