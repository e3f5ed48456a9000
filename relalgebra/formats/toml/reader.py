"""From the sections of a TOML file to a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from relalgebra import phased
from relalgebra._front.definitions import settable, with_values
from relalgebra.algebra.groups import EventGroup, members
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.subjects import like
from relalgebra.algebra.symbols import Event, Mode
from relalgebra.algebra.terms import SeveralDependencies, walk
from relalgebra.distributions.assignment import event_finder
from relalgebra.errors import did_you_mean
from relalgebra.formats.common.source import Source
from relalgebra.formats.toml import safety
from relalgebra.formats.toml.entries import Entry, choices, parsed
from relalgebra.formats.toml.items import FIELDS, read_item
from relalgebra.formats.toml.laws import LawReader
from relalgebra.formats.toml.parameters import Parameters, free_symbol
from relalgebra.formats.toml.terms import MODES, Terms
from relalgebra.laws import Law
from relalgebra.model import Model

VERSION = 1
_OF_ANY_FILE = ("version", "sequence", "parameters", "labels")
_OF_A_TREE = ("top", "gates", "events", *FIELDS)
_OF_A_SEQUENCE = ("probability", "frequency")
_OF_AN_EVENT = ("label", "sympy")


class Document:
    """A file whose syntax and version have been checked."""

    def __init__(self, source: Source, settings: Mapping[str, sp.Expr] | None = None) -> None:
        """The `settings` take the place of the values that the file gives its parameters."""
        self._entry, self._settings = parsed(source), settings or {}
        _check_version(self._entry)
        self._entry.allow((*_OF_ANY_FILE, *_OF_A_TREE, "laws", "parts", "phases", "safety"))
        self.parameters = set(self._entry.table("parameters"))

    def model(self, top: str | None = None) -> Model:
        model = _model(self._entry, top)
        names = self._settings.keys() & settable(model) if self._settings else ()
        return model.subs({name: self._settings[name] for name in names}) if names else model


def _check_version(document: Entry) -> None:
    if "version" not in document:
        for key in (key for key in document.value if did_you_mean(key, ["version"])):
            raise document[key].error("there is no such key here; did you mean 'version'?")
        raise document.error(f"a model in TOML begins with the line: version = {VERSION}")
    if (version := document["version"].expect(int)) != VERSION:
        remedy = "upgrade relalgebra" if version > VERSION else f"write version = {VERSION}"
        raise document["version"].error(f"this release cannot read that version; {remedy}")


def _model(document: Entry, top: str | None) -> Model:
    declared = document.table("parameters")
    parameters = Parameters(declared)
    if "safety" in document:
        for key in (key for key in (*_OF_A_TREE, "laws", "parts", "phases") if key in document):
            raise document[key].error("a file has either [safety] or a tree, not both")
        model = safety.read(document["safety"], parameters).model
        model = model if top is None else _below(model, _gate(document, model.names, top))
        defined = [*model.labels, *model.names]
    else:
        laws = _named_laws(document, parameters)
        if "phases" in document:
            model, defined = _mission(document, parameters, laws)
            model = model if top is None else _below(model, _gate(document, model.names, top))
        else:
            tree = _Tree(document, parameters, laws)
            model, defined = tree.model(top), tree.defined
    labels = {**model.labels, **_inline_labels(declared), **_labels(document, model, defined)}
    if "sequence" in document:
        if (value := document["sequence"].expect(str)) not in _OF_A_SEQUENCE:
            raise document["sequence"].error(
                f"a sequence has no {value!r}{choices(value, _OF_A_SEQUENCE)}"
            )
        model = model._replace(details=model._details | {"sequence": value})
    with document.blamed():
        template = model._replace(labels=labels) if labels != model.labels else model
        return with_values(template, parameters.definitions, labels)


def _named_laws(document: Entry, parameters: Parameters) -> LawReader:
    laws = LawReader(parameters)

    def part(body: Entry) -> Model:
        body.allow((*_OF_A_TREE, "labels"))
        tree = _Tree(body, parameters, laws)
        model = tree.model()
        labels = {**model.labels, **_labels(body, model, tree.defined)}
        return model._replace(labels=labels)

    for section, build in (("laws", laws.read), ("parts", part)):
        for name, entry in document.table(section).items():
            laws.define(name, entry, build)
    for name in (*document.table("laws"), *document.table("parts")):
        laws.named(name)  # a mistake in one that nothing uses is a mistake too
    return laws


def _mission(document: Entry, parameters: Parameters, laws: LawReader) -> tuple[Model, list[str]]:
    """The model of all phases, and the names that they define."""
    if "top" in document:
        raise document["top"].error("in a mission, each of the [[phases]] has its own top")
    phases, defined = [], []
    for body in document.array("phases"):
        body.allow(("duration", *_OF_A_TREE))
        tree = _Tree(body, parameters, laws, shared=document)
        phases.append((parameters.value(body["duration"]), tree.phase()))
        defined += tree.defined
    with document["phases"].blamed():
        mission = phased(*phases)
    return mission, defined


def _gate(document: Entry, gates: Mapping[str, sp.Expr], name: str) -> sp.Expr:
    if name not in gates:
        raise document.error(f"there is no gate {name!r}{did_you_mean(str(name), gates)}")
    return gates[name]


def _below(model: Model, gate: sp.Expr) -> Model:
    within = set(walk(gate))
    structure = Structure(gate, model._structure.dependencies, model.restrictions)
    return like(model, structure, lambda named: named if named in within else None)


def _inline_labels(entries: Mapping[str, Entry]) -> dict[str, str]:
    tables = {name: entry for name, entry in entries.items() if isinstance(entry.value, dict)}
    return {name: entry["label"].expect(str) for name, entry in tables.items() if "label" in entry}


def _labels(document: Entry, model: Model, defined: list[str]) -> dict[str, str]:
    """Those under [labels], which may also be of a single copy."""
    entries = document.table("labels")
    known = {*defined, *document.table("parameters"), *settable(model)} if entries else set()
    for name in entries.keys() - known:
        if not model._replace(labels={name: "any"}).labels:
            raise entries[name].error(f"nothing has this name{did_you_mean(name, known)}")
    return {name: entry.expect(str) for name, entry in entries.items()}


class _Tree:
    """The gates, events and items of one model."""

    def __init__(
        self, body: Entry, parameters: Parameters, laws: LawReader, shared: Entry | None = None
    ) -> None:
        """A phase has what is `shared` too, unless it defines the same name itself."""
        self._body, self._parameters = body, parameters
        bodies = [body] if shared is None else [shared, body]
        self._gates = {name: x for each in bodies for name, x in each.table("gates").items()}
        self._events = {name: x for each in bodies for name, x in each.table("events").items()}
        self.defined = [*self._gates, *self._events]
        symbols = {name: _symbol(name, entry) for name, entry in self._events.items()}
        self._laws: dict[sp.Symbol, Law] = {}
        for name, entry in self._events.items():
            self._laws |= _laws_of_event(symbols[name], entry, laws)
        has_events = any("events" in each for each in bodies)
        self._terms = Terms(self._gates, symbols if has_events else None, parameters)
        self._items = {
            field: [item for each in bodies for item in self._named_items(each, field)]
            for field in FIELDS
        }

    def _named_items(self, body: Entry, field: str) -> list[tuple[str, Any]]:
        items = []
        for entry in body.array(field):
            item = read_item(entry, field, self._terms, self._parameters)
            name = entry["name"].expect(str) if "name" in entry else ""
            several = item if isinstance(item, SeveralDependencies) else [item]
            items += [(name, each) for each in several]
        return items

    def model(self, other_top: str | None = None) -> Model:
        if other_top is not None:
            top = _gate(self._body, self._terms.gates, other_top)
            return self._model(top, *self._within(top))
        top = self._terms.term(self._body["top"])
        model = self._model(top, self._terms.names, self._items["maintenance"])
        self._warn_of_unused_events(model)
        return model

    def phase(self) -> Model:
        top = self._terms.term(self._body["top"])
        return self._model(top, *self._within(top))

    def _model(
        self, top: sp.Expr, names: dict[str, sp.Expr], maintenance: list[tuple[str, Any]]
    ) -> Model:
        items = self._items | {"maintenance": maintenance}
        fields: dict[str, Any] = {field: [item for _, item in items[field]] for field in FIELDS}
        with self._body.blamed():
            model = Model(top, self._laws, names=names, **fields)
        details = {}
        for field in FIELDS:
            named = tuple(name for name, item in items[field] if not isinstance(item, EventGroup))
            if any(named):
                details[f"names of {field}"] = named
        own = _inline_labels(self._gates) | _inline_labels(self._events)
        labels = {**model.labels, **own}  # parts bring theirs
        return model._replace(details=details, labels=labels) if details or own else model

    def _within(self, top: sp.Expr) -> tuple[dict[str, sp.Expr], list[tuple[str, Any]]]:
        """The names and the maintenance that bear on another top than the file's."""
        dependencies = [item for _, item in self._items["dependencies"]]
        groups = [item for item in dependencies if isinstance(item, EventGroup)]
        others = tuple(item for item in dependencies if not isinstance(item, EventGroup))
        restrictions = tuple(item for _, item in self._items["restrictions"])
        with self._body.blamed():
            nodes = walk(*Structure(top, others, restrictions).roots, *members(groups))
        find, present = event_finder(nodes), set(nodes)
        names = {name: gate for name, gate in self._terms.names.items() if gate in present}
        maintenance = [
            (name, item._among(lambda event: find(event) is not None))
            for name, item in self._items["maintenance"]
        ]
        return names, [(name, item) for name, item in maintenance if item is not None]

    def _warn_of_unused_events(self, model: Model) -> None:
        unused = [name for name in self._events if name not in self._terms.mentioned]
        with_law = {event.name for event in model.laws}  # single copies, among others
        with_law |= {name.partition(".")[0] for name in with_law}
        unused = [name for name in unused if name not in with_law]
        if unused:
            more = f", nor {len(unused) - 1:,} more" * (len(unused) > 1)
            self._events[unused[0]].warn(f"nothing uses this event{more}")


def _symbol(name: str, entry: Entry) -> sp.Symbol:
    return free_symbol(name, entry) if "sympy" in entry else Event(name)


def _laws_of_event(event: sp.Symbol, entry: Entry, laws: LawReader) -> dict[sp.Symbol, Law]:
    if any(mode in entry for mode in MODES):
        entry.allow((*MODES, *_OF_AN_EVENT))
        return {Mode(f"{event.name}.{mode}"): laws.read(entry[mode]) for mode in MODES}
    if entry.value.keys() <= set(_OF_AN_EVENT):
        return {}
    return {event: laws.read(entry, _OF_AN_EVENT)}
