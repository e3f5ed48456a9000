"""A Markov chain, and what can be seen of it from outside."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra.engine.markov.timetable import Occasion
from relalgebra.engine.modular.parts import Part


@dataclass
class Outcomes:
    """What can be seen of a circuit from outside: for each outcome, which outputs are down.

    Of the `exchangeable` outputs only the number that are down is meant, any choice being as
    likely as any other. A single output has the outcomes 0, up, and 1, down.
    """

    patterns: list[list[bool]]
    exchangeable: list[int]


class OutcomeCurves(NamedTuple):
    """The probability of each outcome, a row each, and the flow from one outcome to another."""

    probabilities: Array
    flows: dict[tuple[int, int], Array]


class Start(NamedTuple):
    """So many atoms of each kind have `failed` at 0, in a number of `ways` that lead to `state`.

    Where there are no atoms, `ways` may be the probability of the state, as a formula.
    """

    state: int
    failed: tuple[int, ...]
    ways: Any


@dataclass(eq=False)
class Lumped:
    """The states and moves of a chain. It knows only which rates are equal, so chains share one.

    A table of moves has four rows: source, target, the number of a rate, and multiplicity. It is
    sorted by source. In a chain without cycles every move leads to a lower state.
    """

    outcome: list[int]  # of each state
    outcomes: Outcomes
    arrays: Array  # the moves that have a rate
    starts: list[Start]
    is_acyclic: bool
    totals: Mapping[int, int] = field(default_factory=dict)  # events of each kind
    jumps: dict[Occasion, Array] = field(default_factory=dict)  # with probabilities for rates

    @property
    def size(self) -> int:
        return len(self.outcome)

    @cached_property
    def transitions(self) -> list[list[tuple[int, int, int]]]:
        """For each state, its moves as (target, rate, multiplicity)."""
        rows: list[list[tuple[int, int, int]]] = [[] for _ in self.outcome]
        for source, target, rate, ways in self.arrays.T.tolist():
            rows[source].append((target, rate, ways))
        return rows

    @cached_property
    def depth(self) -> int:
        """The length of the longest path, in a chain without cycles."""
        depths = [0] * self.size
        for source, target in zip(*self.arrays[:2].tolist(), strict=True):
            if depths[source] <= depths[target]:
                depths[source] = depths[target] + 1
        return max(depths)


@dataclass(eq=False)
class Chain:
    """A lumped chain with its `rates`, each of which is a rate and a factor on it.

    `atoms` has the part of each kind of event that is settled at time 0. `state_names` says in
    words what is down in each state, if the search has kept that.
    """

    lumped: Lumped
    rates: list[tuple[sp.Expr, sp.Expr]]
    atoms: dict[int, Part] = field(default_factory=dict)
    state_names: Callable[[], list[str]] | None = None

    @property
    def outcomes(self) -> Outcomes:
        return self.lumped.outcomes

    @property
    def inputs(self) -> tuple[Part, ...]:
        return tuple(self.atoms.values())

    def initial(
        self,
        probabilities: Callable[[Part], Sequence[Any]],
        number: Callable[[sp.Expr], Any] = sp.S,
    ) -> dict[int, Any]:
        """The probability of each state at time 0, given (failed, working) for each atom."""
        result: dict[int, Any] = {}
        for state, failed, ways in self.lumped.starts:
            weight = ways if isinstance(ways, int) else number(ways)
            for kind, part in self.atoms.items():
                yes, no = probabilities(part)[:2]
                spared = self.lumped.totals[kind] - failed[kind]
                weight = weight * yes ** failed[kind] * no**spared
            result[state] = result.get(state, 0) + weight
        return result
