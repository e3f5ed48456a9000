"""The gates, laws, dependencies and maintenance in which two models differ.

Things are matched by name, and compared by equality, so a new kind of law or dependency needs no
entry here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import sympy as sp

from relalgebra._utils import upward
from relalgebra._utils.natural_sort import natural_key
from relalgebra.algebra.groups import DrivenEvents, EventGroup
from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.prover.caveats import pdep_probabilities
from relalgebra.algebra.structure import Mutex, Pdep, Restriction
from relalgebra.algebra.subjects import family_namer, law_finder
from relalgebra.algebra.symbols import name_of, spare_name
from relalgebra.algebra.terms import walk
from relalgebra.comparison.named_gates import NamedGates, gate_edits, gate_text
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

    value: object  # equal for items that mean the same
    role: object  # equal for an item and its edited form
    name: str
    text: str


def changes(a: Model, b: Model) -> list[Change]:
    """All changes, those of the structure first."""
    gates = NamedGates(a), NamedGates(b)
    return [
        *map(Change._make, gate_edits(*gates)),
        *_item_changes("dependency", *(_acting_items(x, x.structure.dependencies) for x in gates)),
        *_item_changes("restriction", *(_acting_items(x, x.structure.restrictions) for x in gates)),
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
        _acting_items(NamedGates(model), (x for x in model.dependencies if isinstance(x, Pdep)))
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
    old, new = ({name: law_of(name) for name in names} for law_of in map(law_finder, (a, b)))
    yield from _by_name("law", old, new, _law_text)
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


def _acting_items(gates: NamedGates, items: Iterable[Any]) -> Iterator[_Item]:
    """Dependencies or restrictions, over the names of gates."""
    for item in items:
        inputs = gates.in_names(item.inputs)
        shown = item.with_inputs(inputs)
        value: object = shown
        if isinstance(item, Mutex):
            value = Mutex, frozenset(inputs)
        elif isinstance(item, Pdep):
            value = Pdep, item.probability, inputs[0], frozenset(inputs[1:])
        concerned = inputs if isinstance(item, Restriction) else inputs[1:]
        name = ", ".join(map(gate_text, concerned))
        yield _Item(value, (type(item), frozenset(concerned)), name, gate_text(shown))


def _settings(item: Any, members: str) -> object:
    """What an item says besides its members."""
    if not is_dataclass(item):
        return item
    return tuple(getattr(item, field.name) for field in fields(item) if field.name != members)


def _group_item(group: EventGroup) -> _Item:
    role = type(group), frozenset(group.inputs)
    name = ", ".join(map(gate_text, group.inputs))
    value = group if isinstance(group, DrivenEvents) else (role, _settings(group, "inputs"))
    return _Item(value, role, name, upward.summaries.item_text(group))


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
    successors: dict[object, list[_Item]] = {}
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
