"""Work that should grow no faster than its size, each beside a smaller or plainer case.

    python benchmarks/growth.py [NAME ...]

The names are ranking, simulation, uncertainty, tests, pickle, refusal and interrupt; or all.
Each case has a process of its own and is timed in CPU seconds, without imports. Only the wait after
Ctrl-C is timed by the clock.
"""

import gc
import pickle
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import scipy.stats
import sympy as sp
from isolation import NoAnswer, isolated
from repair import static_tree

import relalgebra as ra
from relalgebra import dft

LIMIT = 60.0  # seconds for one case
YEAR = 8760

Job = Callable[[], object]


def laws_of(top: sp.Expr, least: float, repair: float | None) -> dict[sp.Symbol, ra.Exponential]:
    """No two events have one rate."""
    rng = random.Random(1)
    events = sorted(top.free_symbols, key=str)
    return {e: ra.Exponential(least * rng.uniform(1, 10), repair=repair) for e in events}


def ranking(rows: int) -> Job:
    top = dft.Vote(4, *ra.events("E:100"))
    numeric = ra.Model(top, laws_of(top, 1e-4, None)).numeric()
    return lambda: len(numeric.cut_sets(100, limit=rows))


def simulation(events: int) -> Job:
    top = static_tree(events)
    model = ra.Model(top, laws_of(top, 1e-3, 0.1))
    return lambda: model.simulate(100, samples=200, seed=1, measure="mean_unavailability")


def uncertainty(repair: float | None) -> Job:
    """Of the PFDavg of three sensors, a logic solver and two valves, all tested yearly."""
    sensors, valves, logic = ra.events("S:3"), ra.events("V:2"), ra.events("L")
    laws, spreads = {}, {}
    for events, name in [(sensors, "sensor"), (valves, "valve"), ([logic], "logic")]:
        rate = sp.Symbol(name, positive=True)
        laws |= dict.fromkeys(events, ra.Exponential(rate, repair=repair))
        spreads[rate] = scipy.stats.lognorm(0.7, scale=1e-6)
    top = dft.Or(dft.Vote(2, *sensors), logic, dft.And(*valves))
    model = ra.Model(top, laws, maintenance=[ra.ProofTest(*laws, interval=YEAR)])
    return lambda: model.uncertainty("mean_unavailability", YEAR * 3, spreads, samples=1000, seed=1)


def tests(repair: float | None) -> Job:
    """The mean unavailability of 100 events over ten years, tested monthly to yearly."""
    top = static_tree(100)
    laws = laws_of(top, 1e-6, repair)
    intervals = [YEAR // 12, YEAR // 4, YEAR // 2, YEAR]
    maintenance = [ra.ProofTest(*list(laws)[at::4], interval=x) for at, x in enumerate(intervals)]
    model = ra.Model(top, laws, maintenance=maintenance)
    return lambda: model.numeric().mean_unavailability(10 * YEAR)


def deep_pickle(depth: int) -> Job:
    top, names = ra.events("E"), {}
    for level, event in enumerate(ra.events(f"E:{depth}")):
        top = names[f"G{level}"] = (dft.And if level % 2 else dft.Or)(top, event)
    model = ra.Model(top, ra.Exponential(1), names=names)
    return lambda: pickle.loads(pickle.dumps(model))


def refusal(horizon: float) -> Job:
    """A pair that fails and is repaired four times in each unit of time."""
    model = ra.Model(dft.And(*ra.events("A B")), ra.Exponential(2, repair=2))

    def job() -> None:
        try:
            model.simulate(horizon, seed=1, measure="mean_unavailability")
        except ra.RelalgebraError:
            assert horizon > 1e5
        else:
            assert horizon < 1e5

    return job


# What is measured, how to make it, the baseline and the case.
CASES: dict[str, tuple[str, Callable[[Any], Job], Any, Any]] = {
    "ranking": ("300,000 ranked cut sets, beside 10,000", ranking, 10_000, 300_000),
    "simulation": ("simulating 1,000 repairable events, beside 100", simulation, 100, 1_000),
    "uncertainty": ("uncertainty of PFDavg with repair, beside without", uncertainty, None, 0.125),
    "tests": ("mean of 100 tested events with repair, beside without", tests, None, 0.125),
    "pickle": ("pickling a named tree 2,000 deep, beside 200", deep_pickle, 200, 2_000),
    "refusal": ("refusing a run of 4,000,000 steps, beside running 40", refusal, 10, 1e6),
}


def seconds_for(make: Callable[[Any], Job], warm_up: Any, size: Any) -> float:
    make(warm_up)()
    job = make(size)
    gc.collect()  # or a sweep through SymPy falls on one case by chance
    start = time.process_time()
    job()
    return time.process_time() - start


def wait_after_interrupt(seconds: float) -> float:
    """How long the command lives on if Ctrl-C comes after so long in a hopeless diagram."""
    events = ra.events("E:300")
    pairs = nx.random_regular_graph(6, len(events), seed=1).edges
    model = ra.Model(dft.Or(*(dft.And(events[a], events[b]) for a, b in pairs)), ra.Fixed(0.01))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hopeless.dft")
        ra.save(model, path)
        command = [sys.executable, "-m", "relalgebra", "analyze", str(path), "--time", "1"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            time.sleep(seconds)
            process.send_signal(signal.SIGINT)
            start = time.perf_counter()
            assert "interrupted" in process.communicate()[1]
            return time.perf_counter() - start


def main() -> None:
    names = sys.argv[1:] or [*CASES, "interrupt"]
    print(f"{'':55} {'seconds':>8} {'beside':>8} {'ratio':>6}")
    for title, make, baseline, case in (CASES[name] for name in names if name != "interrupt"):
        try:
            beside, own = (
                isolated(LIMIT, seconds_for, make, baseline, x) for x in (baseline, case)
            )
            print(f"{title:55} {own:8.3f} {beside:8.3f} {own / beside:6.1f}", flush=True)
        except NoAnswer as cause:
            print(f"{title:55} {cause}", flush=True)
    if "interrupt" in names:
        early, late = wait_after_interrupt(1), wait_after_interrupt(10)
        title = "the wait for Ctrl-C after 10 s, beside after 1 s"
        print(f"{title:55} {late:8.3f} {early:8.3f} {late / early:6.1f}")


if __name__ == "__main__":
    main()
