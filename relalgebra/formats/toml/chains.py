"""A Markov chain in a file: as a law, or as a dependency that drives several events."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import sympy as sp

from relalgebra.errors import ModelError
from relalgebra.formats.toml.entries import Entry
from relalgebra.formats.toml.parameters import Parameters
from relalgebra.markov import Markov
from relalgebra.phases.entered_chain import MAX_STATES, EnteredChain, Stage

KEYS = ("states", "rates", "down", "initial", "weights")


def read(entry: Entry, parameters: Parameters, down: Any = None) -> Markov:
    """`down` is given for a chain that drives events."""
    rates: Any = _rates(entry["rates"], parameters)
    if "states" in entry:
        rates = _graph(entry["states"], rates)
    down = read_states(entry["down"]) if down is None else down
    return Markov(rates, down, _initial(entry, parameters))


def _rates(entry: Entry, parameters: Parameters) -> dict[tuple[Hashable, Hashable], sp.Expr]:
    rates = {}
    for row in entry.elements():
        if not isinstance(row.value, list) or len(row.value) != 3:
            raise row.error('a move is two states and a rate, as in ["new", "worn", 0.1]')
        source, target, rate = row.elements()
        if (pair := (_state(source), _state(target))) in rates:
            raise row.error("this move is listed twice; add the two rates")
        rates[pair] = parameters.value(rate)
    return rates


def _graph(states: Entry, rates: Mapping[tuple[Hashable, Hashable], sp.Expr]) -> Any:
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(read_states(states))
    for state in (state for pair in rates for state in pair if state not in graph):
        raise states.error(f"the rates have the state {state!r}, which is not listed here")
    graph.add_edges_from((*pair, {"rate": rate}) for pair, rate in rates.items())
    return graph


def read_states(entry: Entry) -> list[Hashable]:
    return list(map(_state, entry.elements()))


def _initial(chain: Entry, parameters: Parameters) -> Any:
    """One state as `initial`, or several with their `weights`."""
    if "weights" not in chain:
        return _state(chain["initial"]) if "initial" in chain else None
    states, weights = read_states(chain["initial"]), chain["weights"].elements()
    if len(set(states)) != len(states) or len(states) != len(weights):
        raise chain["weights"].error("give one weight for each of the different initial states")
    return dict(zip(states, map(parameters.value, weights), strict=True))


def _state(entry: Entry) -> Hashable:
    if isinstance(entry.value, list):
        return tuple(map(_state, entry.elements()))
    if type(entry.value) not in (str, int):
        raise entry.error(f"a state is text, a whole number or a list, not {entry.described}")
    return entry.value


def _state_value(state: Hashable) -> Any:
    if isinstance(state, tuple):
        return list(map(_state_value, state))
    if isinstance(state, str):
        return str(state)
    if not isinstance(state, Integral):
        raise ModelError(f"a state in a file is text, a whole number or a tuple, not {state!r}")
    return int(state)


def table(chain: Markov) -> dict[str, Any]:
    """With SymPy's values, and without what all laws have."""
    found: dict[str, Any] = {}
    if tuple(dict.fromkeys(state for pair in chain.rates for state in pair)) != chain.states:
        found["states"] = _state_value(chain.states)
    place = {state: at for at, state in enumerate(chain.states)}
    pairs = sorted(chain.rates, key=lambda pair: place[pair[0]]) if found else chain.rates
    found["rates"] = [[*_state_value(pair), chain.rates[pair]] for pair in pairs]
    if isinstance(chain.down, Mapping):
        found["down"] = {event.name: _state_value(own) for event, own in chain.down.items()}
    else:
        found["down"] = _state_value(chain.down)
    first, *others = states = _state_value(tuple(chain.initial))
    if others:
        return found | {"initial": states, "weights": list(chain.initial.values())}
    return found | ({} if chain.states[0] in chain.initial else {"initial": first})


def read_entered(entry: Entry, parameters: Parameters) -> EnteredChain:
    """The chain of a saved mission whose phases have dynamic gates or repair."""
    size = entry["size"].expect(int)
    if not 0 < size <= MAX_STATES:
        raise entry["size"].error(f"a mission has from 1 to {MAX_STATES:,} states")

    def state(number: Entry) -> int:
        if not 0 <= number.expect(int) < size:
            raise number.error(f"a state is a number from 0 to {size - 1}")
        return number.value

    def rows(table: Entry, width: int) -> tuple[Any, ...]:
        """Each has states, and then a value."""
        cells = [row.elements() for row in table.elements()]
        if any(len(row) != width for row in cells):
            raise table.error(f"each of these lists has {width} elements")
        return tuple((*map(state, row[:-1]), parameters.value(row[-1])) for row in cells)

    stages = []
    for stage in entry["stages"].elements():
        stage.allow(Stage._fields)
        down = tuple(map(state, stage["down"].elements()))
        stages.append(Stage(parameters.value(stage["duration"]), rows(stage["moves"], 3), down))
    if not stages:
        raise entry["stages"].error("it needs at least one stage")
    return EnteredChain(size, rows(entry["initial"], 2), tuple(stages))


def entered_table(chain: EnteredChain) -> dict[str, Any]:
    stages = [stage._asdict() for stage in chain.stages]
    return {"size": chain.size, "initial": chain.initial, "stages": stages}
