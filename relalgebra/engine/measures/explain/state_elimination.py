"""A Markov chain solved in named steps, where its solution is too long to write out.

States are eliminated one at a time: what enters state k is led on to where k goes next, so the rate
from i to j grows by r_ik r_kj / d_k, with d_k the sum of the rates out of k. Nothing is subtracted.
A rate is named only when one of its two states is eliminated, and so only once. A chain of n states
thus takes at most about n² steps, and few if the state with the fewest ways through it goes first.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import sympy as sp

Rates = Mapping[tuple[int, int], sp.Expr]
# From a letter, its indices, the state that is being eliminated (if any) and a formula, to a name.
Naming = Callable[[str, tuple[int, ...], int | None, sp.Expr], sp.Expr]


class _Eliminated(NamedTuple):
    state: int
    entering: dict[int, sp.Expr]  # the rate from each state that was left at the time
    onward: dict[int, sp.Expr]  # and to each
    leaving: sp.Expr


class _Network:
    """The rates among the states that are left, each as a list of terms."""

    def __init__(self, rates: Rates, name: Naming) -> None:
        self.terms = {pair: [rate] for pair, rate in rates.items()}
        self.name = name

    def cheapest(self, states: Collection[int]) -> int:
        def ways_through(state: int) -> tuple[int, int]:
            entering = sum(target == state for _, target in self.terms)
            leaving = sum(source == state for source, _ in self.terms)
            return entering * leaving, -state

        return min(states, key=ways_through)

    def take(self, pair: tuple[int, int], state: int) -> sp.Expr:
        return self.name("r", pair, state, sp.Add(*self.terms.pop(pair)))

    def eliminate(self, state: int) -> _Eliminated:
        pairs = sorted(self.terms)
        entering = {i: self.take((i, j), state) for i, j in pairs if j == state}
        onward = {j: self.take((i, j), state) for i, j in pairs if i == state}
        leaving = self.name("d", (state,), state, sp.Add(*onward.values()))
        for source, rate in entering.items():
            for target in onward.keys() - {source}:  # a way back is no move
                through = rate * onward[target] / leaving
                self.terms.setdefault((source, target), []).append(through)
        return _Eliminated(state, entering, onward, leaving)


def mean_time_to(end: int, rates: Rates, initial: Mapping[int, sp.Expr], name: Naming) -> sp.Expr:
    """The mean time until the state `end`, which every state can reach and none follows."""
    network = _Network(rates, name)
    states = {source for source, _ in rates}
    sojourns = {state: [sp.S.One] for state in states}  # over the rate out, the time to move on
    starts = {state: weight for state, weight in initial.items() if state != end}
    # The equations of the first states are kept, to give their times from the last one back.
    kept = []
    while states:
        state = network.cheapest(states - starts.keys() or states)
        states.remove(state)
        sojourn = name("b", (state,), state, sp.Add(*sojourns[state]))
        _, entering, onward, leaving = network.eliminate(state)
        for source, rate in entering.items():
            sojourns[source].append(rate * sojourn / leaving)
        if state in starts:
            kept.append((state, sojourn, onward, leaving))
    times = {end: sp.S.Zero}
    for state, sojourn, onward, leaving in reversed(kept):
        later = sp.Add(*(rate * times[target] for target, rate in onward.items()))
        times[state] = (sojourn + later) / leaving
        if len(kept) > 1:
            times[state] = name("T", (state,), None, times[state])
    return sp.Add(*(weight * times[state] for state, weight in starts.items()))


def long_run_weights(rates: Rates, name: Naming) -> dict[int, sp.Expr]:
    """The long-run probabilities, relative to that of the lowest state, if all states connect."""
    network = _Network(rates, name)
    home, *others = sorted({source for source, _ in rates})
    states, eliminated = set(others), []
    while states:
        eliminated.append(network.eliminate(network.cheapest(states)))
        states.remove(eliminated[-1].state)
    weights = {home: sp.S.One}
    for state, entering, _, leaving in reversed(eliminated):
        inflow = sp.Add(*(weights[source] * rate for source, rate in entering.items()))
        weights[state] = name("x", (state,), None, inflow / leaving)
    return weights
