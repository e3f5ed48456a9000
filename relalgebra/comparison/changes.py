"""The gates, laws, dependencies and maintenance in which two models differ.

Things are matched by name, and compared by equality, so a new kind of law or dependency needs no
entry here. A gate is compared down to the next named gates: a change shows once, where it was made.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.groups import EventGroup
from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.printing.notation import term_summary
from relalgebra.algebra.prover.caveats import pdep_probabilities
from relalgebra.algebra.structure import Mutex, Pdep, Restriction
from relalgebra.algebra.subjects import family_namer, law_finder
from relalgebra.algebra.symbols import Event, name_of, spare_name
from relalgebra.algebra.terms import Term, inputs_of, replace, replace_all, walk
from relalgebra.model import Model
from relalgebra.stored import storable

_LISTED_FIELDS = {"structure", "laws", "names", "groups", "maintenance", "details", "labels"}


@storable
class Change(NamedTuple):
    """One thing in which two models differ.

    Attributes
    ----------
    kind : str
        "top", "gate", "name", "law", "uncertainty", "dependency", "restriction", "group",
        "maintenance" or "label".
    name : str
        The gate, or the events, that it concerns.
    before, after : str or None
        How it reads in each model; None where it is absent.
    """

    kind: str
    name: str
    before: str | None
    after: str | None


class _Item(NamedTuple):
    """A dependency, restriction, group, crew or test."""

    value: Hashable  # equal for items that mean the same
    role: Hashable  # equal for an item and its edited form
    name: str
    text: str


def changes(a: Model, b: Model) -> list[Change]:
    """All changes, those of the structure first."""
    gates = _Gates(a), _Gates(b)
    return [
        *_gate_changes(*gates),
        *_item_changes("dependency", *(side.items(side.structure.dependencies) for side in gates)),
        *_item_changes("restriction", *(side.items(side.structure.restrictions) for side in gates)),
        *_changed_data(a, b),
        *_by_name("label", a.labels, b.labels, lambda text: f'"{printable(text)}"'),
    ]


def data_changes(a: Model, b: Model) -> list[Change]:
    """The changes that can alter a result although the structures are equivalent."""
    family = family_namer(a, b)
    ours, theirs = ({*map(family, _event_names(model))} for model in (a, b))
    on_one_side = ours ^ theirs
    found = [change for change in _changed_data(a, b) if family(change.name) not in on_one_side]
    pdeps = (
        _Gates(model).items(item for item in model.dependencies if isinstance(item, Pdep))
        for model in (a, b)
    )
    if pdep_probabilities(a._structure) != pdep_probabilities(b._structure):
        found += _item_changes("dependency", *pdeps)
    return found


def _event_names(model: Model) -> set[str]:
    members = (member for group in model._groups for member in group.inputs)
    symbols = [node for node in walk(*model._structure.roots, *members) if node.is_Symbol]
    return {spare_name(name_of(symbol)) for symbol in (*symbols, *model.laws)}


def _changed_data(a: Model, b: Model) -> Iterator[Change]:
    names = _event_names(a) | _event_names(b)
    laws = ({name: law_of(name) for name in names} for law_of in (law_finder(a), law_finder(b)))
    yield from _by_name("law", *laws, _law_text)
    yield from _by_name("uncertainty", _uncertainties(a), _uncertainties(b), str)
    yield from _item_changes("group", *(map(_group_item, model._groups) for model in (a, b)))
    yield from _item_changes("maintenance", _maintenance_items(a), _maintenance_items(b))
    ours, theirs = a._fields(), b._fields()
    for field in sorted(ours.keys() - _LISTED_FIELDS):
        yield from _by_name(
            field, {"": ours[field] or None}, {"": theirs[field] or None}, _one_line
        )


def _by_name(
    kind: str, ours: Mapping[str, Any], theirs: Mapping[str, Any], text: Callable[[Any], str]
) -> Iterator[Change]:
    for name in sorted({*ours, *theirs}, key=natural_key):
        values = ours.get(name), theirs.get(name)
        if values[0] != values[1]:
            before, after = (None if value is None else text(value) for value in values)
            if before == after:  # they differ beyond what their short forms show
                before, after = map(_one_line, values)
            yield Change(kind, name, before, after)


def _one_line(value: object) -> str:
    return " ".join(str(value).split())


def _law_text(law: Any) -> str:
    if isinstance(law, tuple):
        return f"{_law_text(law[0])} in service and {_law_text(law[1])} while waiting"
    return _one_line(upward.summaries.law_text(law))


def _uncertainties(model: Model) -> dict[str, str]:
    """For each event whose file gives it an uncertain law, that law with its deviates."""
    laws, deviates = model._details.get("uncertain", ({}, {}))
    drawn: dict[sp.Symbol, sp.Expr] = {}
    for symbol, (family, arguments) in deviates.items():
        drawn[symbol] = sp.Function(family)(*(argument.xreplace(drawn) for argument in arguments))
    texts = {}
    for name, (_, law) in laws.items():
        parts = [*law.parameters, *([] if law.repair is None else [law.repair])]
        texts[name] = ", ".join(str(sp.N(x.xreplace(drawn), 15)) for x in parts if x.has(*drawn))
    return texts


# Gates


class _Gates:
    """The named gates of a model, each over the names of those below it."""

    def __init__(self, model: Model) -> None:
        self.structure, self.named = model._structure, dict(model.names)
        self.names_of: dict[sp.Expr, list[str]] = {}
        for name, gate in self.named.items():
            self.names_of.setdefault(gate, []).append(name)

    def is_named(self, term: sp.Expr) -> bool:
        return isinstance(term, Term) and term in self.names_of

    def nearest(self, terms: Iterable[sp.Expr]) -> list[sp.Expr]:
        """The named gates at or below the terms, with no other between."""
        nodes = walk(*terms, below=lambda node: () if self.is_named(node) else inputs_of(node))
        return list(filter(self.is_named, nodes))

    def in_names(self, terms: Iterable[sp.Expr], preferred: Iterable[str] = ()) -> list[sp.Expr]:
        """The terms with an event for each named gate; of several names, a `preferred` one."""
        terms, wanted = list(terms), set(preferred)
        stand_ins = {
            gate: Event(min(self.names_of[gate], key=lambda name: name not in wanted))
            for gate in self.nearest(terms)
        }
        return replace_all(terms, stand_ins)

    def names_below(self, gate: sp.Expr | None) -> list[str]:
        below = self.nearest(inputs_of(gate)) if gate is not None else []
        return [name for term in below for name in self.names_of[term]]

    def definition(self, gate: sp.Expr, preferred: Iterable[str] = ()) -> sp.Expr:
        if not isinstance(gate, Term):
            return gate
        return gate.with_inputs(self.in_names(gate.inputs, preferred))

    def items(self, items: Iterable[Any]) -> Iterator[_Item]:
        for item in items:
            inputs = self.in_names(item.inputs)
            shown = item.with_inputs(inputs)
            value: Hashable = shown
            if isinstance(item, Mutex):
                value = Mutex, frozenset(inputs)
            elif isinstance(item, Pdep):
                value = Pdep, item.probability, inputs[0], frozenset(inputs[1:])
            concerned = inputs if isinstance(item, Restriction) else inputs[1:]
            name = ", ".join(map(_gate_text, concerned))
            yield _Item(value, (type(item), frozenset(concerned)), name, _gate_text(shown))


def _gate_text(term: Any) -> str:
    return _one_line(term_summary(term))


def _gate_changes(ours: _Gates, theirs: _Gates) -> Iterator[Change]:
    added = {name: gate for name, gate in theirs.named.items() if name not in ours.named}
    renamed = {}
    for name, gate in ours.named.items():
        new_name = next((x for x in theirs.names_of.get(gate, ()) if x in added), None)
        if name not in theirs.named and new_name is not None:
            renamed[name] = new_name
            del added[new_name]
    new_events = {Event(name): Event(new_name) for name, new_name in renamed.items()}

    def compared(kind: str, name: str, old: sp.Expr | None, new: sp.Expr | None) -> list[Change]:
        if old == new:
            return []
        common = set(ours.names_below(old)).intersection(theirs.names_below(new))
        before = None if old is None else ours.definition(old, common)
        after = None if new is None else theirs.definition(new, common)
        if before is not None and replace(before, new_events) == after:
            return []
        return [Change(kind, name, *(x if x is None else _gate_text(x) for x in (before, after)))]

    old_top, new_top = ours.structure.top, theirs.structure.top
    old_names, new_names = ours.names_of.get(old_top, []), theirs.names_of.get(new_top, [])
    if old_top != new_top and set(old_names).isdisjoint(new_names):
        if old_names and new_names:
            yield Change("top", "", old_names[0], new_names[0])
        else:
            yield from compared("top", "", old_top, new_top)
    for name, gate in ours.named.items():
        if name in renamed:
            yield Change("name", name, name, renamed[name])
        else:
            yield from compared("gate", name, gate, theirs.named.get(name))
    for name, gate in added.items():
        yield from compared("gate", name, None, gate)


# Groups and maintenance


def _settings(item: Any, members: str) -> Hashable:
    """What an item says besides its members."""
    if not is_dataclass(item):
        return item
    return tuple(getattr(item, field.name) for field in fields(item) if field.name != members)


def _group_item(group: EventGroup) -> _Item:
    role = type(group), frozenset(group.inputs)
    name = ", ".join(map(_gate_text, group.inputs))
    return _Item((role, _settings(group, "inputs")), role, name, upward.summaries.item_text(group))


def _maintenance_items(model: Model) -> Iterator[_Item]:
    """A test at set times counts for each of its events alone, however they are listed."""
    for item in model.maintenance:
        names = list(map(name_of, item.events))
        alone = [item._among(name.__eq__) for name in names]
        joint = item._couples or getattr(item, "phases", None) is not None
        if joint:
            role = type(item), frozenset(names)
            yield _Item(frozenset(alone), role, ", ".join(names), _settings_text(item))
        else:
            for name, own in zip(names, alone, strict=True):
                yield _Item(own, (type(item), name), name, _settings_text(own))


def _settings_text(item: Any) -> str:
    return upward.summaries.item_text(item, members=False)


def _item_changes(kind: str, ours: Iterable[_Item], theirs: Iterable[_Item]) -> Iterator[Change]:
    old, new = list(ours), list(theirs)
    removed, added = _without(old, new), _without(new, old)
    successors: dict[Hashable, list[_Item]] = {}
    for item in added:
        successors.setdefault(item.role, []).append(item)
    for item in removed:
        edited = successors.get(item.role)
        yield Change(kind, item.name, item.text, edited.pop(0).text if edited else None)
    for item in (item for items in successors.values() for item in items):
        yield Change(kind, item.name, None, item.text)


def _without(items: list[_Item], others: list[_Item]) -> list[_Item]:
    """The items that are left when each of the others has cancelled one that is equal to it."""
    unused = Counter(item.value for item in others)
    left = []
    for item in items:
        unused[item.value] -= 1
        if unused[item.value] < 0:
            left.append(item)
    return left
