"""The [parameters] of a file, and the values that may use them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from relalgebra._front.definitions import Definition, Definitions
from relalgebra.algebra.symbols import Named, t
from relalgebra.distributions.deviates import SPELLINGS, Deviate
from relalgebra.errors import ModelError
from relalgebra.formats.common.values import parse_number
from relalgebra.formats.toml import expressions
from relalgebra.formats.toml.entries import Entry, choices

_SYMBOL_KEYS = ("assume", "sympy")
_FACTS = sorted(sp.Symbol("x", zero=True).assumptions0)  # of 0, every one is known
_USUAL = {"nonnegative": True}


class Parameters:
    """Reads values. A parameter stays a symbol in them, even if the file gives it a value."""

    def __init__(self, entries: Mapping[str, Entry]) -> None:
        self.symbols: dict[str, sp.Expr] = {}
        self.definitions: Definitions = {}
        self._nominal: dict[str, sp.Expr] = {}
        uses = {name: list(_names_in(entry.value)) for name, entry in entries.items()}
        for name in in_order(entries, uses, "parameters"):
            self._declare(name, entries[name])

    def _declare(self, name: str, entry: Entry) -> None:
        if name == t.name:
            raise entry.error("t is the mission time; give the parameter another name")
        definition = self._definition(entry)
        if definition is None:
            self.symbols[name] = self._nominal[name] = free_symbol(name, entry)
            return
        self.symbols[name] = symbol = Named(name, real=True)
        self.definitions[symbol] = definition
        with entry.blamed():
            numbers = {s: self._nominal[s.name] for s in definition.free_symbols - {t}}
            nominal = definition.replaced(numbers)
            if t in definition.free_symbols:
                raise ModelError("a parameter is constant, and cannot depend on the time t")
            if nominal.deviate:
                nominal.deviate.check()
            self._nominal[name] = expressions.bounded_formula(nominal.nominal)

    def _definition(self, entry: Entry) -> Definition | None:
        if not isinstance(entry.value, dict):
            return Definition(self.value(entry))
        entry.allow(("value", *SPELLINGS, *_SYMBOL_KEYS, "label"))
        value = self.value(entry["value"]) if "value" in entry else None
        is_uncertain = any(family in entry for family in SPELLINGS)
        if value is None and not is_uncertain:
            return None
        for key in (key for key in _SYMBOL_KEYS if key in entry):
            raise entry[key].error("this is for a parameter that has no value")
        return Definition(value, self._deviate(entry) if is_uncertain else None)

    def _deviate(self, parameter: Entry) -> Deviate:
        family = parameter.kind(SPELLINGS)
        entry = parameter[family]
        entry.allow(list(dict.fromkeys(key for keys in SPELLINGS[family] for key in keys)))
        if not any(entry.value.keys() == set(keys) for keys in SPELLINGS[family]):
            ways = ", or ".join(" and ".join(keys) for keys in SPELLINGS[family])
            raise entry.error(f"it takes {ways}")
        arguments = {
            key: sp.Tuple(*map(self.value, each.elements()))
            if family == "histogram"
            else self.value(each)
            for key, each in entry.entries().items()
        }
        deviate = Deviate(family, arguments)
        if family == "histogram" and len(arguments["bounds"]) != len(arguments["weights"]) + 1:
            raise entry.error("it takes one more bound than weights")
        return deviate

    def value(self, entry: Entry) -> sp.Expr:
        """A number, or a formula in quotation marks."""
        given = entry.value
        if type(given) not in (int, Decimal, str):
            raise entry.error(f"expected a number or a formula, not {entry.described}")
        with entry.blamed():
            if not isinstance(given, str):
                return parse_number(str(Decimal(given)))
            if self.definitions:
                expressions.parse(given, self._nominal)  # checks the limits of its numbers
            return expressions.parse(given, self.symbols)

    def function(self, entry: Entry) -> Callable[[sp.Expr], sp.Expr]:
        """A formula in a variable of its own, as in `{ index = "i", formula = "n/(n - i)" }`."""
        entry.allow(("index", "formula"))
        name, index = entry["index"].expect(str), sp.Dummy(integer=True, positive=True)
        with entry["formula"].blamed():
            formula = expressions.parse(str(entry["formula"].value), self.symbols | {name: index})
        return lambda value: formula.xreplace({index: value})

    def values_of(self, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """Those that the file gives; to find a value that is out of range where it is used."""
        return {s: self._nominal[s.name] for s in symbols if s in self.definitions}

    def number(self, entry: Entry) -> sp.Expr:
        """A value in a place that cannot hold a symbol."""
        value = self.value(entry)
        if not value.is_number:
            raise entry.error("this must be a number; it cannot use a parameter")
        return value


def in_order(entries: Mapping[str, Entry], uses: Mapping[str, list[str]], what: str) -> list[str]:
    """The names of the entries, each after those that it uses."""
    graph = {name: [other for other in uses[name] if other in entries] for name in entries}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        route = " -> ".join(map(repr, cycle))
        raise entries[cycle[0]].error(f"{what} form a cycle: {route}") from None


def _names_in(value: Any) -> Iterator[str]:
    pending = [value]
    while pending:
        value = pending.pop()
        if isinstance(value, str):
            yield from expressions.names_in(value)
        elif isinstance(value, list):
            pending += value
        elif isinstance(value, dict):
            pending += [value[key] for key in value if key not in ("label", *_SYMBOL_KEYS)]


def free_symbol(name: str, entry: Entry) -> sp.Symbol:
    """`sympy` makes it a plain SymPy symbol, so that it equals the one in a user's program."""
    if not any(key in entry for key in _SYMBOL_KEYS):
        return Named(name, **_USUAL)
    key, facts = entry.kind(_SYMBOL_KEYS), {}
    for each in entry[key].elements():
        fact = each.expect(str).removeprefix("not ")
        if fact not in _FACTS:
            raise each.error(f"there is no such assumption{choices(fact, _FACTS)}")
        facts[fact] = fact == each.value
    try:
        return (sp.Symbol if key == "sympy" else Named)(name, **facts)
    except ValueError:
        raise entry[key].error("these assumptions contradict one another") from None


def symbol_table(symbol: sp.Symbol) -> dict[str, Any]:
    """What `free_symbol` reads."""
    if type(symbol) not in (sp.Symbol, Named):
        raise ModelError(f"{symbol} is a {type(symbol).__name__}; use a sympy.Symbol")
    _, facts = symbol.__getnewargs_ex__()
    facts = {fact: holds for fact, holds in facts.items() if (fact, holds) != ("commutative", True)}
    if type(symbol) is Named and facts == _USUAL:
        return {}
    listed = [fact if holds else f"not {fact}" for fact, holds in sorted(facts.items())]
    return {"assume" if type(symbol) is Named else "sympy": listed}


class Values:
    """Writes values, and then the parameters that they have used."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._symbols: dict[str, sp.Symbol] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, list | tuple | sp.Tuple):
            return list(map(self, value))
        if isinstance(value, dict):
            return {key: self(each) for key, each in value.items()}
        if not isinstance(value, sp.Expr):
            return value
        self._note(value.free_symbols - {t})
        if isinstance(value, sp.Lambda):
            return {
                "index": value.variables[0].name,
                "formula": str(expressions.written(value.expr)),
            }
        return expressions.written(value)

    def _note(self, symbols: Iterable[sp.Symbol]) -> None:
        for symbol in symbols:
            if self._symbols.setdefault(symbol.name, symbol) != symbol:
                raise ModelError(f"two different symbols are called {symbol}; rename one")

    def parameters(self) -> dict[str, dict[str, Any]]:
        defined = {}
        for symbol, (value, deviate) in reversed(self._definitions.items()):
            if self._symbols.get(symbol.name) == symbol:
                table = defined[symbol.name] = {} if value is None else {"value": self(value)}
                if deviate:
                    arguments = deviate.arguments.items()
                    table[deviate.family] = {key: self(each) for key, each in arguments}
        return {
            name: defined[name] if name in defined else symbol_table(self._symbols[name])
            for name in sorted(self._symbols)
        }
