"""`Markov`: a state diagram as the law of one event, or as the driver of several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import sympy as sp

from relalgebra._utils.arrays import Array
from relalgebra._utils.types import Key, Parameter, Replacements, Time
from relalgebra.algebra import symbols
from relalgebra.algebra.groups import DrivenEvents
from relalgebra.algebra.terms import substitution_pairs
from relalgebra.engine.measures.times import checked_time
from relalgebra.engine.simulation.walk import Walk
from relalgebra.errors import LimitError, ModelError
from relalgebra.laws import (
    NON_NEGATIVE,
    PROBABILITY,
    Bind,
    Curves,
    Law,
    Range,
    Repair,
    StateDiagram,
    parameter_rule,
)
from relalgebra.markov.reading import Rates, State, read_down, read_initial, read_rates
from relalgebra.stored import call

if TYPE_CHECKING:
    from relalgebra.markov.solving import Solution

MAX_DENSE_STATES = 2_000
_MOST_SHOWN = 12  # moves


class Markov(Law):
    """A component with any number of states, and constant rates between them.

    As a law, its event is down while the chain is in a `down` state. Each event with that law has a
    chain of its own. Where `down` maps events to states, the chain goes into a model's
    `dependencies` and drives them all: these are the failure modes or levels of one part.

    Parameters
    ----------
    rates : mapping from (state, state) to number or expression, or networkx.DiGraph
        A state is a name, a number or a tuple. An edge has the attribute `rate`, or `weight`.
    down : list of states, or mapping from event to list of states
    initial : state, or mapping from state to probability, optional
        By default the first state named.
    dormancy : number or expression, default 1
        The factor on the rates out of up states while it waits as a spare.
    repair, mttr : optional
        As for `Exponential`, if no down state can be left. A repair leads back to the start.

    Raises
    ------
    RelalgebraError
        If a rate is negative, a state unknown, or the initial weights do not sum to 1.

    Examples
    --------
    >>> import relalgebra as ra
    >>> a, b, mu = sp.symbols("a b mu", positive=True)
    >>> moves = {("new", "worn"): a, ("worn", "new"): mu, ("worn", "failed"): b}
    >>> ra.Model(ra.events("Pump"), ra.Markov(moves, down=["failed"])).mttf()
    (a + b + mu)/(a*b)
    """

    _states: tuple[State, ...]
    _rates: Rates
    _down: Any
    _initial: dict[State, sp.Expr]

    def __new__(cls, rates: Any = None, down: Any = None, *_: Any, **__: Any) -> Self:
        return object.__new__(DrivingMarkov if isinstance(down, Mapping) else cls)  # type: ignore[return-value]

    def __init__(
        self,
        rates: Any,
        down: Any,
        initial: Any = None,
        *,
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        states, moves = read_rates(rates)
        numbers = {state: number for number, state in enumerate(states)}
        if isinstance(down, Mapping):
            down = {event: read_down(own, numbers) for event, own in down.items()}
        else:
            down = read_down(down, numbers)
        self._fill(states, moves, down, read_initial(initial, numbers), dormancy, repair, mttr)

    @staticmethod
    def _from_parts(states: Any, rates: Any, down: Any, *others: Any) -> Markov:
        """From arguments that have been read already; see `_fill`."""
        chain = Markov.__new__(Markov, rates, down)
        chain._fill(states, rates, down, *others)
        return chain

    def _fill(
        self,
        states: tuple[State, ...],
        rates: Rates,
        down: Any,
        initial: dict[State, sp.Expr],
        dormancy: Parameter = 1,
        repair: Repair = None,
        mttr: Parameter | None = None,
    ) -> None:
        self.__dict__.update(_states=states, _rates=rates, _down=down, _initial=initial)
        self._set(dormancy=dormancy, repair=repair, mttr=mttr)
        self.__dict__["parameters"] = tuple(dict.fromkeys([*rates.values(), *initial.values()]))
        if self.repair is not None and (isinstance(down, Mapping) or self._comes_up):
            raise ModelError(
                "a Markov chain that leaves a down state, or drives several events, has its "
                "repairs among its rates; leave out repair= and mttr="
            )

    @property
    def states(self) -> tuple[State, ...]:
        """The states, in the order in which they were first named."""
        return self._states

    @property
    def rates(self) -> Mapping[tuple[State, State], sp.Expr]:
        """The rate of each move, by its two states."""
        return MappingProxyType(self._rates)

    @property
    def down(self) -> Any:
        """The down states; of a chain that drives events, a mapping with those of each."""
        return MappingProxyType(self._down) if isinstance(self._down, dict) else self._down

    @property
    def initial(self) -> Mapping[State, sp.Expr]:
        """The probability of each state that the chain can start in."""
        return MappingProxyType(self._initial)

    @property
    def generator(self) -> sp.ImmutableMatrix:
        """The matrix of rates, from the state of a row to that of a column. Rows sum to 0."""
        size = len(self._states)
        if size > MAX_DENSE_STATES:
            raise LimitError(f"a chain of {size:,} states has too large a matrix; use .rates")
        matrix = sp.zeros(size)
        for old, new, rate in self._diagram.moves:
            matrix[old, new] = rate
            matrix[old, old] -= rate
        return sp.ImmutableMatrix(matrix)

    def probabilities(self, t: Time = symbols.t) -> dict[State, sp.Expr]:
        """Return the exact probability of each state.

        Parameters
        ----------
        t : symbol, number or expression, default `ra.t`
            `sympy.oo` gives the long run.

        Returns
        -------
        dict from state to sympy.Expr

        Raises
        ------
        RelalgebraError
            If there is no readable closed form. The long run has one more often.

        Examples
        --------
        >>> Markov({("up", "down"): 1, ("down", "up"): 9}, ["down"]).probabilities(sp.oo)
        {'up': 9/10, 'down': 1/10}
        """
        from relalgebra.markov.solving import Solution

        time = checked_time(t)
        formulas = Solution(self._diagram).probabilities(time is sp.oo)
        at_time = (formula.xreplace({symbols.t: time}) for formula in formulas)
        return dict(zip(self._states, at_time, strict=True))

    def survival(self, age: sp.Expr) -> sp.Expr:
        return self._until_down.up.xreplace({symbols.t: sp.sympify(age, strict=True)})

    def subs(self, *args: Key | Parameter | Replacements) -> Law:
        pairs = substitution_pairs(args)
        rule = parameter_rule(pairs, self.free_symbols)
        if not rule:
            return self
        rates = {move: rate.xreplace(rule) for move, rate in self._rates.items()}
        weights = {state: weight.xreplace(rule) for state, weight in self._initial.items()}
        initial = read_initial(weights, self._numbers)
        dormancy, repair = self.dormancy.xreplace(rule), self._repair_with(rule)
        rates = read_rates(rates)[1] if rates else rates
        return self._from_parts(self._states, rates, self._down, initial, dormancy, repair)

    def _identity(self) -> object:
        down = frozenset(self._down.items() if isinstance(self._down, dict) else self._down)
        return Markov, frozenset(self._rates.items()), down, frozenset(self._initial.items())

    def _key(self) -> tuple[object, ...]:
        if "_kept_key" not in self.__dict__:  # a large chain takes long to compare
            self.__dict__["_kept_key"] = super()._key()
        return self.__dict__["_kept_key"]

    def _arguments(self) -> tuple[Any, ...]:
        return self._states, self._rates, self._down, self._initial

    def __reduce__(self) -> tuple[Any, ...]:
        return call, ("markov", *self._arguments(), self.dormancy, self.repair)

    def __repr__(self) -> str:
        if len(self._rates) > _MOST_SHOWN:
            size = f"<{len(self._states):,} states and {len(self._rates):,} moves>"
            return self._shown("Markov", [size])
        down = self._down
        down = {e: list(own) for e, own in down.items()} if isinstance(down, dict) else list(down)
        arguments = [repr(self._rates), f"down={down!r}"]
        if self._initial != {self._states[0]: 1}:
            arguments.append(f"initial={self._initial!r}")
        return self._shown("Markov", arguments)

    def _replace(self, **changes: Any) -> Law:
        dormancy = changes.pop("dormancy", self.dormancy)
        repair = changes.pop("repair", self.repair)
        if changes:
            raise ModelError(f"{self!r} has no {' and no '.join(changes)}")
        if (dormancy, repair) == (self.dormancy, self.repair):
            return self
        return self._from_parts(*self._arguments(), dormancy, repair)

    def _own_ranges(self) -> Iterator[Range]:
        for rate in set(self._rates.values()):
            yield rate, "a rate of a Markov chain", NON_NEGATIVE
        for weight in self._initial.values():
            yield weight, "an initial weight of a Markov chain", PROBABILITY

    @cached_property
    def _numbers(self) -> dict[State, int]:
        return {state: number for number, state in enumerate(self._states)}

    @cached_property
    def _diagram(self) -> StateDiagram:
        number = self._numbers
        moves = tuple((number[a], number[b], r) for (a, b), r in self._rates.items() if r != 0)
        down = () if isinstance(self._down, dict) else tuple(map(number.__getitem__, self._down))
        initial = tuple((number[state], weight) for state, weight in self._initial.items())
        up = [(state, weight) for state, weight in initial if state not in down]
        total = sp.Add(*(weight for _, weight in up))
        renewed = tuple((state, weight / total) for state, weight in up)
        first_up = min(set(number.values()).difference(down), default=0)
        return StateDiagram(len(number), moves, down, initial, renewed or ((first_up, sp.S.One),))

    @cached_property
    def _comes_up(self) -> bool:  # type: ignore[override]
        down = set(self._diagram.down)
        return any(old in down and new not in down for old, new, _ in self._diagram.moves)

    @property
    def _static_only(self) -> bool:  # type: ignore[override]
        return self._diagram.may_start_down and not self._is_restored

    def _first_failure(self) -> Markov:
        down = set(self._down)
        rates = {move: rate for move, rate in self._rates.items() if move[0] not in down}
        if self.repair is None and len(rates) == len(self._rates):
            return self
        return self._from_parts(self._states, rates, self._down, self._initial, self.dormancy)

    @cached_property
    def _until_down(self) -> Solution:
        from relalgebra.markov.solving import Solution

        return Solution(self._first_failure()._diagram)

    def _curves(self, age: Array, bind: Bind) -> Curves:
        return self._until_down.curves(age, bind)

    def _moment(self, order: int) -> sp.Expr | None:
        return self._until_down.moment(order)

    def _sample(self, rng: np.random.Generator, size: int, bind: Bind) -> Array:
        return Walk(self._diagram, bind).times_to_down(rng, size)

    def _rarer(self, factor: sp.Expr) -> Law:
        raise ModelError(
            "a Markov law does not say which of its rates are rare; ask for the exact formula, "
            "and expand it in the rates that you mean"
        )


class DrivingMarkov(Markov, DrivenEvents):  # type: ignore[misc]
    """What `Markov` gives where `down` maps events to states."""

    def _fill(self, states: Any, rates: Any, down: Any, *others: Any) -> None:  # type: ignore[override]
        down = {symbols.Event(e) if isinstance(e, str) else e: own for e, own in down.items()}
        if not down or not all(isinstance(e, sp.Symbol) and e != symbols.t for e in down):
            raise ModelError("the keys of down are basic events, each with the states that fail it")
        super()._fill(states, rates, down, *others)
        if self.dormancy != 1:
            raise ModelError("a chain that drives events never waits; leave out its dormancy")
        self.__dict__.update(inputs=tuple(down), factors=())

    def law_of(self, event: sp.Symbol) -> Markov:
        return self._from_parts(self._states, self._rates, self._down[event], self._initial)

    def survival(self, age: sp.Expr) -> sp.Expr:
        raise ModelError("a chain that drives several events has no one lifetime; ask a Model")

    def _replaced(self, rule: Mapping[sp.Expr, sp.Expr]) -> Any:
        down = {event.xreplace(rule): own for event, own in self._down.items()}
        if len(down) < len(self._down):
            raise ModelError(f"two events of {self!r} cannot become one; build the chain anew")
        values = {symbol: rule[symbol] for symbol in self.free_symbols if symbol in rule}
        return self._from_parts(self._states, self._rates, down, self._initial).subs(values)

    def _keyword(self, factors: Any) -> dict[str, object]:
        return {"states": len(self._states)}
