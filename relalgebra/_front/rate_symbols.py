"""A model with symbols in the place of its rates."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import CommonCause
from relalgebra.algebra.printing.decimals import without_noise
from relalgebra.algebra.symbols import Mode
from relalgebra.distributions.in_phase import InPhase
from relalgebra.errors import ModelError
from relalgebra.laws import (
    Erlang,
    Exponential,
    Fixed,
    InitiallyFailed,
    Law,
    LogNormal,
    ShiftedWeibull,
    Weibull,
)
from relalgebra.maintenance import Maintenance, ProofTest
from relalgebra.markov import Markov

Model = Any  # which lies above this module

# The letter for each law's rate, or for what it has in the place of one.
_LETTERS: dict[type, dict[str, str]] = {
    Exponential: {"rate": "lambda"},
    Erlang: {"rate": "lambda"},
    InitiallyFailed: {"rate": "lambda"},
    Weibull: {"scale": "eta"},
    ShiftedWeibull: {"scale": "eta"},
    LogNormal: {"mu": "mu"},
    Fixed: {"q": "q"},
}
_KEPT_WHOLE: dict[type, dict[str, str]] = {
    Weibull: {"shape": "beta", "scale": "eta"},
    ShiftedWeibull: {"shape": "beta", "scale": "eta"},
    LogNormal: {"mu": "mu", "sigma": "sigma"},
}
_VALUES = "values of symbols"
_CERTAIN = (("rate", 0), ("q", 0), ("q", 1))


def with_symbols(model: Model, by: str) -> Model:
    """The model with `lambda_A` for the rate of A, or by rate with `lambda_1`, `lambda_2`, ...

    A parameter that holds a symbol already is kept, and so is an event that never or always fails.
    """
    if not isinstance(by, str) or by not in ("rate", "event"):
        raise ModelError(f"by must be 'rate' or 'event', not {by!r:.80}")
    symbols = _Symbols({symbol.name for symbol in model.parameters})
    common = (group for group in model.dependencies if isinstance(group, CommonCause))
    leader = {event: group.inputs[0] for group in common for event in group.inputs}  # of one law
    # The age at which an event enters a phase was found from the numbers of the phases before.
    has_ages = any(isinstance(law, InPhase) and law.age is not None for law in model.laws.values())
    laws = {}
    for event, law in model.laws.items():
        owner = leader.get(event, event)
        name = owner.name.replace(".", "_") if isinstance(owner, Mode) else owner.name
        letters = {**_LETTERS.get(type(law), {}), "repair": "mu"}
        name = "" if by == "rate" else name
        if isinstance(law, InPhase) and not has_ages:
            laws[event] = symbols.in_phase(law, name.replace(" in phase ", "_"))
        else:
            laws[event] = symbols.law(symbols.chain(law, name), name, letters)
    groups = tuple(symbols.chain(group, "") for group in model._groups)
    maintenance = tuple(map(symbols.item, model.maintenance))
    details = model._details | {_VALUES: replaced_values(model) | symbols.values}
    return model._replace(laws=laws, groups=groups, maintenance=maintenance, details=details)


def with_law_symbols(model: Model) -> Model:
    """The model with symbols for the numbers that SymPy would multiply out, as in (t/4)**2."""
    symbols = _Symbols({symbol.name for symbol in model.parameters})
    laws = {
        event: symbols.law(law, "", _KEPT_WHOLE.get(type(law), {}))
        for event, law in model.laws.items()
    }
    if not symbols.values:
        return model
    details = model._details | {_VALUES: replaced_values(model) | symbols.values}
    return model._replace(laws=laws, details=details)


def replaced_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The numbers that `with_symbols` took out, for the symbols that the model still has."""
    values = model._details.get(_VALUES, {})
    parameters = set(model.parameters) if values else set()
    return {symbol: value for symbol, value in values.items() if symbol in parameters}


@dataclass
class _Symbols:
    taken: set[str]
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    known: dict[tuple[str, str, str, sp.Expr], sp.Symbol] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)

    def law(self, law: Law, owner: str, letters: dict[str, str]) -> Law:
        changes = {
            key: self._symbol(key, letter, owner, value)
            for key, letter in letters.items()
            if isinstance(value := getattr(law, key), sp.Expr)
            and value.is_number
            and value.is_finite
            and (key, value) not in _CERTAIN
        }
        return law._replace(**changes) if changes else law

    def in_phase(self, phase: InPhase, owner: str) -> Law:
        """Its times stay numbers."""
        law = self.law(phase.law, owner, _LETTERS.get(type(phase.law), {}))
        return InPhase(law, phase.start, phase.duration, dormancy=phase.dormancy)

    def chain(self, chain: Any, owner: str) -> Any:
        """A Markov chain has no rate of its own, so each distinct one gets a number."""
        if not isinstance(chain, Markov):
            return chain
        rates = dict(chain.rates)
        values = list(dict.fromkeys(x for x in rates.values() if x.is_number and x != 0))
        names = {x: owner and f"{owner}_{at}" for at, x in enumerate(values, 1)}
        symbols = {x: self._symbol("rate", "lambda", names[x], x) for x in values}
        rates = {move: symbols.get(rate, rate) for move, rate in rates.items()}
        states, _, down, initial = chain._arguments()
        return Markov._from_parts(states, rates, down, initial, chain.dormancy, chain.repair)

    def item(self, item: Maintenance) -> Maintenance:
        """Tests keep their order in time: the intervals are multiples of one symbol."""
        if not isinstance(item, ProofTest) or not (item.interval * item.first).is_number:
            return item
        unit = next((x for key, *_, x in self.known if key == "interval"), item.interval)
        tau = self._symbol("interval", "tau", "", unit) / unit
        times = {"interval": item.interval * tau, "first": item.first * tau}
        return ProofTest(*item.events, **item._settings() | times)

    def _symbol(self, key: str, letter: str, owner: str, value: sp.Expr) -> sp.Symbol:
        identity = key, letter, owner, without_noise(value)
        if identity not in self.known:
            self.counts[letter] += 1
            name = letter if key == "interval" else f"{letter}_{owner or self.counts[letter]}"
            while name in self.taken:
                name += "_"
            self.taken.add(name)
            symbol = sp.Symbol(name, **{"real" if key == "mu" else "positive": True})
            self.known[identity], self.values[symbol] = symbol, value
        return self.known[identity]
