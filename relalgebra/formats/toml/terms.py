"""Gates and their inputs, in a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import count
from typing import Any

import sympy as sp

from relalgebra import dft, drbd
from relalgebra.algebra.symbols import NEVER, Event, Mode, name_of
from relalgebra.algebra.terms import Copies, Term, Threshold, as_term, copies, inputs_of, walk
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.toml.entries import Entry
from relalgebra.formats.toml.parameters import Parameters, Values, in_order

OPERATORS: dict[str, type[Term]] = {
    "and": dft.And,
    "or": dft.Or,
    "vote": dft.Vote,
    "pand": dft.Pand,
    "exclusive_pand": dft.ExclusivePand,
    "por": dft.Por,
    "exclusive_por": dft.ExclusivePor,
    "spare": dft.Spare,
    "wsp": dft.Wsp,
    "fdep": dft.Fdep,
    "before": dft.Before,
    "inclusive_before": dft.InclusiveBefore,
    "simultaneous": dft.Simultaneous,
    "not": dft.Not,
    "xor": dft.Xor,
    "series": drbd.And,
    "parallel": drbd.Or,
    "k_of_n": drbd.KofN,
    "after": drbd.After,
    "inclusive_after": drbd.InclusiveAfter,
    "block_simultaneous": drbd.Simultaneous,
    "block_spare": drbd.Spare,
    "block_wsp": drbd.Wsp,
}
_KEYS = {operator: key for key, operator in OPERATORS.items()}
MODES = ("active", "dormant")
_KINDS = (*OPERATORS, "copies", "time", "gate", "event", *MODES)
_UNNAMED = re.compile(r"_[0-9]+")  # a gate that is written once and used often, or lies deep
_DEEPEST_INLINE = 1


class Terms:
    """Reads terms. If there are no `events`, any name that is no gate is an event."""

    def __init__(
        self,
        gates: Mapping[str, Entry],
        events: Mapping[str, sp.Symbol] | None,
        parameters: Parameters,
    ) -> None:
        self._entries, self._events, self._parameters = gates, events, parameters
        self.gates: dict[str, sp.Expr] = {}
        self.mentioned: set[str] = set()  # events
        uses = {name: list(self._gates_in(entry.value)) for name, entry in gates.items()}
        for name in in_order(gates, uses, "gates"):
            self.gates[name] = self.term(gates[name], ("label",))

    @property
    def names(self) -> dict[str, sp.Expr]:
        return {name: self.gates[name] for name in self._entries if not _UNNAMED.fullmatch(name)}

    def _gates_in(self, value: Any) -> Iterator[str]:
        pending = [value]
        while pending:
            value = pending.pop()
            if isinstance(value, str):
                yield value
            elif isinstance(value, list):
                pending += value
            elif isinstance(value, dict):
                pending += [value[key] for key in value if key in _KEYS_OF_GATES]

    def term(self, entry: Entry, others: Sequence[str] = ()) -> sp.Expr:
        """One failure time. The entry may also have the keys `others`."""
        term = self.input(entry, others)
        with entry.blamed():
            return as_term(term)

    def inputs(self, entry: Entry) -> list[sp.Expr]:
        return list(map(self.input, entry.elements()))

    def input(self, entry: Entry, others: Sequence[str] = ()) -> Any:
        """A term, or copies of one."""
        if isinstance(entry.value, str):
            return self._named(entry)
        if not isinstance(entry.value, dict):
            raise entry.error(
                f"expected a name in quotation marks, or a gate such as {{ or = [...] }}, "
                f"not {entry.described}"
            )
        kind = entry.kind(_KINDS, ("k", "n", *others))
        is_threshold = issubclass(OPERATORS.get(kind, Term), Threshold)
        entry.allow((kind, *["k"] * is_threshold, *["n"] * (kind == "copies"), *others))
        given = entry[kind]
        with entry.blamed():
            if kind in OPERATORS:
                counts = [self._parameters.value(entry["k"])] if is_threshold else []
                return OPERATORS[kind](*counts, *self._inputs_of_gate(given))
            if kind == "copies":
                inner, n = self.input(given), self._parameters.value(entry["n"])
                return Copies(inner, n) if isinstance(inner, Copies) else copies(inner, n)
        if kind == "time":
            return NEVER if given.value == Decimal("inf") else self._parameters.value(given)
        if kind == "gate":
            return self._gate(given)
        event = self.event(given)
        return event if kind == "event" else Mode(f"{event.name}.{kind}")

    def _inputs_of_gate(self, entry: Entry) -> list[sp.Expr]:
        if not (inputs := self.inputs(entry)):
            raise entry.error("a gate needs inputs")
        return inputs

    def _named(self, entry: Entry) -> sp.Expr:
        name = entry.value
        if name not in self._entries:
            return self.event(entry)
        if self._events and name in self._events:
            raise entry.error(
                f"{name!r} is both a gate and an event; rename one, or write {{ gate = ... }} or "
                "{ event = ... }"
            )
        return self.gates[name]

    def _gate(self, entry: Entry) -> sp.Expr:
        if (name := entry.expect(str)) not in self.gates:
            raise entry.error(f"there is no gate {name!r}{did_you_mean(name, self._entries)}")
        return self.gates[name]

    def event(self, entry: Entry) -> sp.Symbol:
        self.mentioned.add(name := entry.expect(str))
        if self._events is None:
            return Event(name)
        if name not in self._events:
            hint = did_you_mean(name, [*self._events, *self._entries])
            raise entry.error(f"{name!r} is not defined{hint or '; add it to [gates] or [events]'}")
        return self._events[name]


_KEYS_OF_GATES = {*OPERATORS, "copies", "gate"}


class Gates:
    """Writes terms. A gate gets a line of its own if it has a name, is shared, or lies deep."""

    def __init__(
        self, roots: Sequence[sp.Expr], names: Mapping[str, sp.Expr], values: Values
    ) -> None:
        for name in filter(_UNNAMED.fullmatch, names):
            raise ModelError(f"a name such as {name!r} marks a gate without a name; rename it")
        self._values, self._names = values, names
        self._nodes = walk(*roots, *names.values())
        self.events: dict[str, sp.Symbol] = {}
        symbols = [node for node in self._nodes if isinstance(node, sp.Symbol)]
        for symbol in sorted(symbols, key=lambda symbol: isinstance(symbol, Mode)):
            self.declare(symbol)
        self._name_of = {term: name for name, term in reversed([*names.items()]) if term.args}
        self._name_shared_gates(roots)

    def declare(self, symbol: sp.Symbol) -> str:
        """Make it one of the file's events, and return the name of that."""
        if isinstance(symbol, Mode):
            return self.events.setdefault(symbol.event.name, symbol.event).name
        if self.events.setdefault(name_of(symbol), symbol) != symbol:
            raise ModelError(
                f"two different symbols stand for the event {symbol}; make both with ra.events"
            )
        return symbol.name

    def _name_shared_gates(self, roots: Sequence[sp.Expr]) -> None:
        uses = Counter(roots) + Counter(arg for node in self._nodes for arg in inputs_of(node))
        names = (name for name in map("_{}".format, count(1)) if name not in self.events)
        depth: dict[sp.Expr, int] = {}  # of the braces within which it is written
        for node in (node for node in self._nodes if isinstance(node, Term)):
            inner = max((depth.get(arg, 0) for arg in node.inputs), default=0)
            if isinstance(node, Copies):
                depth[node] = inner
            elif node in self._name_of:
                continue
            elif uses[node] > 1 or inner >= _DEEPEST_INLINE + 1:
                self._name_of[node] = next(names)
            else:
                depth[node] = inner + 1

    def input(self, term: sp.Expr) -> Any:
        """How a term is referred to."""
        if isinstance(term, Mode):
            return {term.state: self.declare(term)}
        if isinstance(term, sp.Symbol):
            name = self.declare(term)
            return {"event": name} if name in self._names else name
        if term not in self._name_of:
            return self.table(term)
        name = self._name_of[term]
        return {"gate": name} if name in self.events else name

    def table(self, term: sp.Expr) -> dict[str, Any]:
        """How a term is defined."""
        if isinstance(term, sp.Symbol):
            reference = self.input(term)
            return {"event": reference} if isinstance(reference, str) else reference
        if not isinstance(term, Term):
            return {"time": Decimal("inf") if term is NEVER else self._values(term)}
        if isinstance(term, Copies):
            return {"copies": self.input(term.body), "n": self._values(term.count)}
        if type(term) not in _KEYS:
            raise ModelError(f"the gate {type(term).__name__} is a class of your own")
        table = {_KEYS[type(term)]: list(map(self.input, term.inputs))}
        return table | ({"k": self._values(term.k)} if isinstance(term, Threshold) else {})

    def section(self) -> dict[str, dict[str, Any]]:
        """The named gates in the model's order, and then the others from the top down."""
        tables = {}
        for name, term in self._names.items():
            first = self._name_of.get(term, name)
            tables[name] = self.table(term) if first == name else {"gate": first}
        for term, name in reversed(self._name_of.items()):
            if name not in tables:
                tables[name] = self.table(term)
        return tables
