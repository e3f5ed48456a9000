"""Models given as laws: each event that has one becomes an independent instance of that model.

An instance is written out when the outer model is made. The event `Pump` becomes a gate of that
name, over the part's events as `Pump.Motor` and so on, and the part's dependencies and maintenance
join the model's. So every later stage sees an ordinary model, and like instances are equal modules,
which are solved once.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from relalgebra._front.definitions import is_uncertain
from relalgebra._front.labels import labels_by_name
from relalgebra._front.substitution import substituted
from relalgebra.algebra.groups import Coverage, DrivenEvents, members
from relalgebra.algebra.operators import Kind
from relalgebra.algebra.semantics.copying import copied_names, written_out
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.subjects import is_model
from relalgebra.algebra.symbols import Event, Mode, name_of, original_names, spare_name
from relalgebra.algebra.terms import Term, replace_all, walk
from relalgebra.distributions.assignment import event_finder, events_among
from relalgebra.engine.circuit import coverage
from relalgebra.errors import LimitError, ModelError, did_you_mean, warn

MAX_NODES = 2_000_000  # of all instances together

Fields = dict[str, Any]  # the arguments of `Model._set`


def has_parts(laws: Any) -> bool:
    if hasattr(laws, "items"):
        return any(hasattr(law, "_structure") for _, law in laws.items())
    return is_model(laws)


def with_parts_written_out(fields: Fields) -> Fields:
    """The fields of a model that has no model among its laws."""
    fields = fields | {"laws": _keyed_by_symbol(fields)}
    _refuse_items_on_parts(fields)
    if _needs_single_copies(fields):
        fields = _without_copies(fields)
    nodes = walk(*fields["structure"].roots)
    events = events_among(nodes)
    given = {name_of(key): law for key, law in fields["laws"].items()}
    parts = {name: _plain(given[name], fields) for name in events if is_model(given.get(name))}
    _check(parts, nodes)
    instances = {name: _instance(name, part) for name, part in parts.items()}
    return _joined(fields, instances, {events[name]: name for name in parts})


def _keyed_by_symbol(fields: Fields) -> dict[Any, Any]:
    """The laws, without the parts of events that the model lacks."""
    nodes, laws = walk(*fields["structure"].roots, *members(fields["groups"])), fields["laws"]
    if is_model(laws):
        events = events_among(nodes)
        inner = {name for name in events if "." in name and name.partition(".")[0] in events}
        return {event: laws for name, event in events.items() if name not in inner}
    find, keyed = event_finder(nodes), {}
    for key, law in laws.items():
        event = find(name_of(key))
        if event is None and is_model(law) and isinstance(key, str):
            hint = did_you_mean(key, events_among(nodes))
            raise ModelError(f"the model has no event {key!r}{hint}")
        if isinstance(event, Mode) and is_model(law):
            raise ModelError(f"{event} cannot be a part; give {event.event} the model as its law")
        if event is not None or not is_model(law):
            keyed[key if event is None else event] = law
    return keyed


def _part_names(fields: Fields) -> set[str]:
    return {name_of(key) for key, law in fields["laws"].items() if is_model(law)}


def _refuse_items_on_parts(fields: Fields) -> None:
    laws = {name_of(key): law for key, law in fields["laws"].items()}
    for item in (*fields["groups"], *fields["maintenance"]):
        for name in map(name_of, getattr(item, "events", ())):
            originals = (original for original, _ in original_names(name))
            law = next((laws[each] for each in (name, *originals) if each in laws), None)
            if is_model(law):
                inner = min(events_among(walk(law._structure.top)), default="X")
                raise ModelError(
                    f"{item!r} takes basic events, and {name} is a whole model; give that model "
                    f"its own, or list its events, such as ra.events('{name}.{inner}')"
                )


def _mentioned(fields: Fields) -> set[str]:
    """The names that have a law or are maintained, or stand in a gate or a group."""
    symbols = [*fields["laws"], *walk(*fields["structure"].roots, *members(fields["groups"]))]
    symbols += [event for item in fields["maintenance"] for event in item.events]
    return {spare_name(name_of(x)) for x in symbols if isinstance(x, str | sp.Symbol)}


def _single_copies(fields: Fields) -> dict[str, str]:
    """The single copies that the model mentions, each with its original."""
    copied = copied_names(fields["structure"])
    return {
        name: original
        for name in (_mentioned(fields) if copied else ())
        for original, _ in original_names(name.partition(".")[0])
        if original in copied
    }


def _needs_single_copies(fields: Fields) -> bool:
    """`copies` repeats a term, its laws and its tests at set times, and nothing else."""
    parts = _part_names(fields)
    if any({name, original} & parts for name, original in _single_copies(fields).items()):
        return True
    copied = parts & copied_names(fields["structure"])
    models = {id(law): law for key, law in fields["laws"].items() if name_of(key) in copied}
    return any(
        part.dependencies
        or part.restrictions
        or any(item._couples or getattr(item, "phases", None) for item in part.maintenance)
        or _single_copies(part._fields())
        for part in models.values()
    )


def _without_copies(fields: Fields) -> Fields:
    """With an event for each copy, which has the law and the maintenance of its original."""
    try:
        structure = written_out(fields["structure"])
    except ModelError as error:
        cause = str(error).partition(";")[0]
        raise ModelError(
            f"{cause}, since a part has dependencies or a crew of its own, or one copy differs; "
            "give their number when you build the model"
        ) from None
    nodes, copied = walk(*structure.roots), copied_names(fields["structure"])
    heirs: dict[str, list[str]] = {}
    for name in events_among(nodes):
        originals = [original for original, _ in original_names(name)]
        for original in [name, *originals] if copied.intersection(originals) else [name]:
            heirs.setdefault(original, []).append(name)
    laws = {}
    # The shortest name comes first, so that the nearest original counts.
    for key in sorted(fields["laws"], key=lambda key: len(spare_name(name_of(key)))):
        event = spare_name(name_of(key))
        mode = name_of(key).removeprefix(event)
        for name in heirs.get(event, [event]):
            heir = key if name == event else (Mode if mode else Event)(name + mode)
            laws[heir] = fields["laws"][key]
    present = set(nodes)
    return fields | {
        "structure": structure,
        "laws": laws,
        "maintenance": tuple(item._for_heirs(heirs) for item in fields["maintenance"]),
        "names": {name: gate for name, gate in fields["names"].items() if gate in present},
    }


def _plain(part: Any, outer: Fields) -> Any:
    """The part with its coverage as gates, since an uncovered failure brings down only the part."""
    covers = [group for group in part._groups if isinstance(group, Coverage)]
    if not covers:
        return part
    part._system.require_counts()
    fields = part._fields()
    structure = coverage.with_chances(fields["structure"], covers)
    laws = dict(fields["laws"])
    if not (part._system.repairable or _restores(outer)):
        structure, flags = coverage.with_flags(structure, {}, covers)
        laws |= {Event(name): law for name, law in flags.items()}
    groups = tuple(group for group in part._groups if group not in covers)
    return part._replace(**fields | {"structure": structure, "laws": laws, "groups": groups})


def _restores(outer: Fields) -> bool:
    """Whether the outer model could give an event of a part a second outage."""
    laws = outer["laws"].values()
    has_repair = any(
        law._system.repairable if is_model(law) else getattr(law, "_is_restored", False)
        for law in laws
    )
    has_chain = any(isinstance(group, DrivenEvents) for group in outer["groups"])
    return has_repair or has_chain or bool(outer["maintenance"])


def _check(parts: Mapping[str, Any], nodes: list[sp.Expr]) -> None:
    if (size := sum(len(part._system.terms) for part in parts.values())) > MAX_NODES:
        raise LimitError(
            f"the parts have {size:,} gates and events in all, and the limit is {MAX_NODES:,}; "
            "use ra.copies for like parts"
        )
    for mode in (node for node in nodes if isinstance(node, Mode) and node.event.name in parts):
        raise ModelError(f"{mode.event} is a whole model, and so has no {mode}; use a Spare gate")
    for name, part in parts.items():
        if is_uncertain(part) or "uncertain" in part._details:
            warn(f"the part {name} has the means of its file's uncertain values, and no spread")
            break
    gates = (node for node in nodes if isinstance(node, Term) and node.kind is Kind.SPARE)
    spares = events_among(walk(*(spare for gate in gates for spare in gate.inputs[1:])))
    for name in (name for name in parts if name in spares):
        part, below = parts[name], set(walk(parts[name].top))
        triggers = walk(*part._structure.observed)
        awake = [x for x in triggers if x not in below and x in part.laws]
        if any(part.laws[event].dormancy != 1 for event in awake):
            warn(
                f"{name} is a spare, but {name}.{awake[0]} lies outside its top, and so is in "
                "service from the start whatever its dormancy"
            )
            break


def _instance(name: str, part: Any) -> Fields:
    """The part's fields, with `name` and a dot before each of its names."""
    fields = part._fields()
    nodes = walk(*part._structure.roots, *members(part._groups), *part.names.values())
    events = events_among(nodes)
    for inner in events.keys() & {"active", "dormant"}:
        raise ModelError(f"{name}.{inner} would be a mode of {name}; rename the event {inner}")
    new = {event: Event(f"{name}.{inner}") for inner, event in events.items()}
    used = events_among(walk(*part._structure.roots, *members(part._groups)))
    renamed = substituted(fields, part._system, ({event: new[event] for event in used.values()},))
    gates = replace_all(list(part.names.values()), new)
    parameters = {symbol.name for symbol in part.parameters}
    return renamed | {
        "names": {f"{name}.{inner}": gate for inner, gate in zip(part.names, gates, strict=True)},
        "labels": {
            inner if inner in parameters else f"{name}.{inner}": text
            for inner, text in part.labels.items()
        },
    }


def _joined(fields: Fields, instances: Mapping[str, Fields], names: Mapping[Any, str]) -> Fields:
    """What the outer model says of an event of a part goes before what the part says."""
    rule = {event: instances[name]["structure"].top for event, name in names.items()}
    outer: Structure = fields["structure"].replaced(rule)
    gates = dict(zip(fields["names"], replace_all([*fields["names"].values()], rule), strict=True))
    dependencies, restrictions = [*outer.dependencies], [*outer.restrictions]
    groups, maintenance = [*fields["groups"]], [*fields["maintenance"]]
    laws: dict[sp.Symbol, Any] = {}
    labels: dict[str, str] = {}
    for name, instance in instances.items():
        dependencies += instance["structure"].dependencies
        restrictions += instance["structure"].restrictions
        groups += instance["groups"]
        maintenance += instance["maintenance"]
        laws |= instance["laws"]
        labels |= instance["labels"]
        gates.setdefault(name, instance["structure"].top)
        gates |= instance["names"]
    own = {key: law for key, law in fields["laws"].items() if not is_model(law)}
    given = set(map(name_of, own))
    return fields | {
        "structure": Structure(outer.top, tuple(dependencies), tuple(restrictions)),
        "laws": {event: law for event, law in laws.items() if event.name not in given} | own,
        "names": gates,
        "groups": tuple(groups),
        "maintenance": tuple(maintenance),
        "labels": labels | labels_by_name(fields["labels"] or {}),
    }
