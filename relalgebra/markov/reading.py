"""From what a user passes to `Markov` to a state diagram, or to an error that says why not."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import sympy as sp

from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import NON_NEGATIVE, PROBABILITY, checked

State = Hashable
Rates = dict[tuple[State, State], sp.Expr]

_ROUNDING = 1e-12  # by which weights that were computed as floats may miss a sum of 1
_EDGE_KEYS = ("rate", "weight")


def read_rates(given: Any) -> tuple[tuple[State, ...], Rates]:
    """The states in the order in which they are first named, and the rate of each move."""
    if hasattr(given, "is_directed"):
        states, pairs = dict.fromkeys(given.nodes), list(_edges(given))
    elif isinstance(given, Mapping):
        states, pairs = {}, list(given.items())
    else:
        raise ModelError(
            "the rates of Markov map (from, to) to a rate, as in {('up', 'down'): 0.1}, or are a "
            f"NetworkX DiGraph; not {given!r:.60}"
        )
    rates: Rates = {}
    exact: dict[Any, sp.Expr] = {}  # a large chain has few different rates
    for move, value in pairs:
        if not isinstance(move, tuple) or len(move) != 2:
            raise ModelError(f"a rate of Markov belongs to a pair of states, not to {move!r}")
        old, new = move
        if old == new:
            raise ModelError(f"the state {old!r} has a rate to itself; leave out the diagonal")
        key = (type(value), value) if isinstance(value, Hashable) else None
        if key not in exact:
            exact[key] = checked(value, f"the rate from {old!r} to {new!r}", NON_NEGATIVE)
        states.update({old: None, new: None})
        rates[move] = rates[move] + exact[key] if move in rates else exact[key]
    if not states:
        raise ModelError("a Markov chain needs at least one state")
    return tuple(states), rates


def _edges(graph: Any) -> Iterable[tuple[tuple[State, State], Any]]:
    if not graph.is_directed():
        raise ModelError("the graph of a Markov chain has directed edges; use networkx.DiGraph")
    for old, new, data in graph.edges(data=True):
        key = next((key for key in _EDGE_KEYS if key in data), None)
        if key is None:
            raise ModelError(f"the edge from {old!r} to {new!r} has neither a rate nor a weight")
        yield (old, new), data[key]


def read_down(given: Any, states: Mapping[State, int]) -> tuple[State, ...]:
    """One state, or a list of them, in the order of the chain."""
    is_one = isinstance(given, Hashable) and given in states
    if is_one or isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    return tuple(sorted({_known(state, states) for state in given}, key=states.__getitem__))


def read_initial(given: Any, states: Mapping[State, int]) -> dict[State, sp.Expr]:
    """The probability of each state that the chain can start in."""
    if given is None:
        return {next(iter(states)): sp.S.One}
    if not isinstance(given, Mapping):
        return {_known(given, states): sp.S.One}
    weights = {
        _known(state, states): checked(value, f"the initial weight of {state!r}", PROBABILITY)
        for state, value in given.items()
    }
    total = sp.expand(sp.Add(*weights.values()))
    if total.is_number and abs(total - 1) < _ROUNDING:
        weights = {state: weight / total for state, weight in weights.items()}
    elif total.is_number or sp.cancel(total) != 1:
        shown = f"{float(total):.12g}" if total.is_number else total
        raise ModelError(f"the initial weights of a Markov chain must sum to 1, not to {shown}")
    return {state: weight for state, weight in weights.items() if weight != 0}


def _known(state: Any, states: Mapping[State, int]) -> State:
    if not isinstance(state, Hashable) or state not in states:
        hint = did_you_mean(str(state), map(str, states)) if len(states) < 1_000 else ""
        raise ModelError(f"the Markov chain has no state {state!r}{hint}")
    return state
