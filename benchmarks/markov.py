"""A user's own Markov chains: one large chain, and a static tree of many small ones.

    python benchmarks/markov.py [STATES ...]

Each chain is a set of independent birth-death counters written out as one, so its long run has a
product form to check against. It has a process of its own, and is timed in CPU seconds from the
dictionary of rates to the answer. The tree is set beside the same tree with plain repair.
"""

import math
import random
import resource
import sys
import time
from collections.abc import Callable
from itertools import product

from isolation import NoAnswer, isolated
from repair import static_tree

import relalgebra as ra
from relalgebra.laws import Law

LIMIT = 120.0  # seconds for one chain

State = tuple[int, ...]


def counters(dimensions: int, levels: int) -> tuple[dict[tuple[State, State], float], float]:
    """The rates, and the long-run probability that the first two counters are past level 2."""
    ups = [0.5 + 0.1 * axis for axis in range(dimensions)]
    downs = [1 + 0.25 * axis for axis in range(dimensions)]
    rates = {}
    for state in product(range(levels), repeat=dimensions):
        for axis in (axis for axis in range(dimensions) if state[axis] + 1 < levels):
            higher = (*state[:axis], state[axis] + 1, *state[axis + 1 :])
            rates[state, higher], rates[higher, state] = ups[axis], downs[axis]
    ratios = [up / down for up, down in zip(ups[:2], downs, strict=False)]
    return rates, math.prod((r**3 - r**levels) / (1 - r**levels) for r in ratios)


def long_run(dimensions: int, states: int) -> str:
    rates, expected = counters(dimensions, round(states ** (1 / dimensions)))
    known = {state for state, _ in rates}
    down = [state for state in known if min(state[:2]) > 2]
    start = time.process_time()
    model = ra.Model(ra.events("X"), ra.Markov(rates, down))
    error = abs(model.numeric().unavailability(math.inf) / expected - 1)
    seconds = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return f"{len(known):8,} {seconds:8.1f} {memory:6} {error:7.0e}"


def plain(rate: float) -> Law:
    return ra.Exponential(rate, repair=0.1)


def three_states(rate: float) -> Law:
    rates = {("good", "worn"): 2 * rate, ("worn", "failed"): 2 * rate, ("failed", "good"): 0.1}
    return ra.Markov(rates, ["failed"])


def tree_seconds(law_of: Callable[[float], Law], at: float) -> float:
    """From the rates to the number, at best of three. No two of 1,000 events have one rate."""
    top, rng = static_tree(1_000), random.Random(1)
    rates = {event: rng.uniform(1e-4, 1e-3) for event in sorted(top.free_symbols, key=str)}

    def once() -> float:
        start = time.process_time()
        laws = {event: law_of(rate) for event, rate in rates.items()}
        ra.Model(top, laws).numeric().unavailability(at)
        return time.process_time() - start

    return min(once() for _ in range(3))


def main() -> None:
    print("1,000 events at  plain repair, s  three states, s  ratio")
    for at in (100, math.inf):
        base, own = tree_seconds(plain, at), tree_seconds(three_states, at)
        print(f"{at:15} {base:16.3f} {own:16.3f} {own / base:6.1f}", flush=True)
    print("\ncounters   states  seconds    MiB   error")
    for states, dimensions in product(map(int, sys.argv[1:] or ["100000"]), (2, 5)):
        try:
            row = isolated(LIMIT, long_run, dimensions, states)
        except NoAnswer as cause:
            row = str(cause)
        print(f"{dimensions:8} {row}", flush=True)


if __name__ == "__main__":
    main()
