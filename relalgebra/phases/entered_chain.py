"""One phase of a mission whose state is that of a Markov chain.

All phases share the states. Each has its own rates, and its own down states, which end the mission.
The chain enters a phase with the probabilities that the earlier ones leave, if it has lasted.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.locking import exclusive
from relalgebra._utils.quantiles import quantiles
from relalgebra._utils.tabulation import Table
from relalgebra._utils.types import Key, Parameter, Replacements
from relalgebra.algebra.symbols import t
from relalgebra.algebra.terms import substitution_pairs
from relalgebra.engine.limits import Unsolved
from relalgebra.engine.markov.chain import Outcomes
from relalgebra.engine.markov.transient import transient
from relalgebra.engine.statespace.clusters.diagrams import chain_of_diagram
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import Bind, Curves, Law, StateDiagram, parameter_rule
from relalgebra.markov.solving import Solution

MAX_STATES = 2_048
_MOST_STATES_IN_FORMULAS = 32

Weights = tuple[tuple[int, sp.Expr], ...]  # the probability of each state that has one


class Stage(NamedTuple):
    """A phase as a chain. No move leaves a down state."""

    duration: sp.Expr
    moves: tuple[tuple[int, int, sp.Expr], ...]
    down: tuple[int, ...]


class EnteredChain(Law):
    """The time from the start of the last of the `stages` until the chain is down."""

    _static_only = True
    size: int
    initial: Weights
    stages: tuple[Stage, ...]

    def __init__(
        self,
        size: int,
        initial: Weights,
        stages: tuple[tuple[sp.Expr, tuple[tuple[int, int, sp.Expr], ...], tuple[int, ...]], ...],
        *,
        dormancy: Parameter = 1,
        repair: None = None,
    ) -> None:
        self.__dict__.update(size=size, initial=initial, stages=tuple(Stage(*x) for x in stages))
        self._set(dormancy=dormancy, repair=None)
        values = [weight for _, weight in initial]
        for stage in self.stages:
            values += [stage.duration, *(rate for _, _, rate in stage.moves)]
        for value in (value for value in set(values) if value.is_negative):
            raise ModelError(f"the rates and durations of a mission must be 0 or more, not {value}")
        self.__dict__["parameters"] = tuple(dict.fromkeys(values))

    def _identity(self) -> object:
        return EnteredChain, self._arguments()

    def _arguments(self) -> tuple[int, Weights, tuple[tuple[object, ...], ...]]:
        return self.size, self.initial, tuple(map(tuple, self.stages))

    def __repr__(self) -> str:
        return f"a chain of {self.size:,} states"

    def subs(self, *args: Key | Parameter | Replacements) -> Law:
        rule = parameter_rule(substitution_pairs(args), self.free_symbols)
        initial = tuple((state, weight.xreplace(rule)) for state, weight in self.initial)
        stages = tuple(
            (duration.xreplace(rule), tuple((a, b, x.xreplace(rule)) for a, b, x in moves), down)
            for duration, moves, down in self.stages
        )
        return EnteredChain(self.size, initial, stages) if rule else self

    def survival(self, age: sp.Expr) -> sp.Expr:
        if self.size > _MOST_STATES_IN_FORMULAS:
            raise LimitError(
                f"a mission over {self.size:,} states has too long a formula; use model.numeric()"
            )
        weights = dict(self.initial)
        for stage in self.stages[:-1]:
            weights = _exactly_after(self.size, stage, weights, stage.duration)
        entering = sp.Add(*weights.values())
        lasting = sp.Add(*_exactly_after(self.size, self.stages[-1], weights, age).values())
        return lasting / entering if entering != 0 else sp.S.One

    def _curves(self, age: Array, bind: Bind) -> Curves:
        bound = list(map(bind, self.parameters))
        if min(map(np.min, bound)) < 0:
            raise ModelError("the rates and durations of a mission must be 0 or more")
        if not any(map(np.ndim, bound)) and np.size(age):
            with exclusive(), np.errstate(all="ignore"):
                curves = _numbers(self, tuple(bound))(np.ravel(age).astype(float))
            failed, working, density = curves.reshape(3, *np.shape(age))
            return failed, working, density
        rows = np.broadcast_arrays(age, *bound)
        table = np.reshape(rows[1:], (len(rows) - 1, -1))
        sets, which = np.unique(table, axis=1, return_inverse=True)
        ages, result = rows[0].ravel().astype(float), np.empty((3, rows[0].size))
        with exclusive(), np.errstate(all="ignore"):
            for index, values in enumerate(sets.T.tolist()):
                alike = which.ravel() == index
                result[:, alike] = _numbers(self, tuple(values))(ages[alike])
        failed, working, density = result.reshape(3, *rows[0].shape)
        return failed, working, density

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        end = bind(self.stages[-1].duration)
        shares, times = rng.random(size), np.full(size, np.inf)
        fails = shares < self._curves(np.array([end]), bind)[0]
        if fails.any():
            times[fails] = quantiles(
                lambda x: self._curves(np.minimum(x, end), bind), shares[fails]
            )
        return np.where(fails, np.minimum(times, end), np.inf)


def _exactly_after(
    size: int, stage: Stage, weights: dict[int, sp.Expr], time: sp.Expr
) -> dict[int, sp.Expr]:
    """The probability of each up state, having been in no down state."""
    after: dict[int, sp.Expr] = {}
    for start in (state for state in weights if state not in stage.down):
        for state, formula in enumerate(_from_state(size, stage._replace(duration=None), start)):
            if formula != 0 and state not in stage.down:
                after[state] = after.get(state, 0) + weights[start] * formula.xreplace({t: time})
    return after


@lru_cache(maxsize=1024)
def _from_state(size: int, stage: Stage, start: int) -> list[sp.Expr]:
    certain = ((start, sp.S.One),)
    moves = tuple(move for move in stage.moves if move[2] != 0)
    return Solution(StateDiagram(size, moves, stage.down, certain, certain)).probabilities(False)


@lru_cache(maxsize=256)
def _numbers(law: EnteredChain, values: tuple[float, ...]) -> Table:
    """The curves of the law, for those values of its parameters."""
    value = dict(zip(law.parameters, values, strict=True))
    weights = np.zeros(law.size)
    for state, weight in law.initial:
        weights[state] = value[weight]
    *earlier, last = law.stages
    for stage in earlier:
        weights = _states_at(stage, value, weights, np.array([value[stage.duration]]))[:, 0]
        weights[list(stage.down)] = 0
    is_down, exits = np.isin(np.arange(law.size), last.down), np.zeros(law.size)
    for old, new, rate in last.moves:
        exits[old] += value[rate] * is_down[new]

    def curves(ages: Array) -> Array:
        if not weights.any():  # the mission is certain to be lost already
            return np.array([0 * ages, 0 * ages + 1, 0 * ages])
        states = _states_at(last, value, weights / weights.sum(), ages)
        return np.array([states[is_down].sum(axis=0), states[~is_down].sum(axis=0), exits @ states])

    return Table(curves, rates=2)


def _states_at(stage: Stage, value: dict[sp.Expr, float], weights: Array, times: Array) -> Array:
    """The probability of each state, a row each."""
    moves, size = tuple(move for move in stage.moves if value[move[2]]), len(weights)
    if not moves or not weights.any():
        return np.repeat(weights[:, None], len(times), axis=1)
    chain = chain_of_diagram(StateDiagram(size, moves, stage.down, (), ()))
    # Each state is an outcome of its own, so that the solver tells them all.
    outcomes = Outcomes([[state in stage.down] for state in range(size)], [])
    lumped = replace(chain.lumped, outcome=list(range(size)), outcomes=outcomes)
    rates = np.array([[value[rate]] for rate, _ in chain.rates])
    try:
        states, _ = transient(lumped, rates, (weights / weights.sum())[:, None], times, False)
    except Unsolved:
        raise LimitError(
            f"a mission of {size:,} states is too large for rates so far apart"
        ) from None
    return weights.sum() * states
