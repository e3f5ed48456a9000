"""Replacing a model's parameters and events."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import (
    CommonCause,
    Coverage,
    EventGroup,
    LoadSharing,
    members,
    replaced_groups,
)
from relalgebra.algebra.semantics.copying import copied_names, original_names
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import ALWAYS, NEVER, Event, Mode, name_of
from relalgebra.algebra.terms import (
    Copies,
    Term,
    as_term,
    inputs_of,
    replace_all,
    substitution_pairs,
    walk,
)
from relalgebra.distributions.assignment import event_finder, events_among
from relalgebra.engine.circuit.mode_laws import without_mode
from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import Exponential, Fixed, Law, parameter_rule
from relalgebra.maintenance import Maintenance

Rule = dict[sp.Expr, sp.Expr]


def substituted(fields: dict[str, Any], system: System, args: tuple[Any, ...]) -> dict[str, Any]:
    """The fields of a model after `subs(*args)`."""
    old: Structure = fields["structure"]
    events = events_among(walk(*old.roots, *members(fields["groups"])))
    parameters = {symbol.name for symbol in system.parameters}
    rule, values = _events_and_values(args, events, fields["names"], parameters)
    maintained = [event for item in fields["maintenance"] for event in item.events]
    rule = _with_copies_and_modes(rule, old, [*events.values(), *fields["laws"], *maintained])
    heirs = _heirs(rule)
    coupled = _without_idle_coverage(fields["groups"], rule)
    in_groups, forced = _members_after(coupled, rule)
    laws = _inherited(fields["laws"], heirs | in_groups) | forced
    changed = {law: law.subs(values) for law in set(laws.values())}
    numbers = parameter_rule(values, set(system.parameters))
    structure = old.replaced(rule | numbers)
    groups = replaced_groups(coupled, in_groups | numbers)
    gates = replace_all(list(fields["names"].values()), rule | numbers)
    find = event_finder(walk(*structure.roots, *members(groups)))
    maintenance = (
        _maintenance_after(item, rule, heirs | in_groups | numbers, forced, find)
        for item in fields["maintenance"]
    )
    return {
        "structure": structure,
        "laws": {e: changed[law] for e, law in laws.items() if find(name_of(e)) is not None},
        "names": dict(zip(fields["names"], gates, strict=True)),
        "groups": groups,
        "maintenance": tuple(item for item in maintenance if item is not None),
        "details": _with_deviates_renamed(fields["details"], heirs | in_groups),
        "labels": _with_labels_renamed(fields["labels"], heirs | numbers),
    }


def _heirs(rule: Rule) -> Rule:
    """The rule, with the event that takes over from each replaced one, where there is such.

    That is the event itself if it is still in what replaces it, or else the only event there.
    """
    heirs = dict(rule)
    for old, new in rule.items():
        if isinstance(old, sp.Symbol) and isinstance(new, Term):
            events = events_among(walk(new))
            event = without_mode(name_of(old))[0]
            if event in events:
                heirs[old] = old
            elif len(events) == 1 and not isinstance(old, Mode):
                (heirs[old],) = events.values()
    return heirs


def _without_idle_coverage(groups: Iterable[EventGroup], rule: Rule) -> list[EventGroup]:
    """An event that is out of service, or perfect, has no failures to cover."""
    idle = {old for old, new in rule.items() if new in (ALWAYS, NEVER)}
    kept = []
    for group in groups:
        if not isinstance(group, Coverage) or idle.isdisjoint(group.events):
            kept.append(group)
        elif others := [event for event in group.events if event not in idle]:
            kept.append(Coverage(*others, probability=group.probability))
    return kept


def _members_after(groups: Sequence[EventGroup], rule: Rule) -> tuple[Rule, dict[sp.Symbol, Law]]:
    """What takes the place of each replaced member of a group; and the laws that this forces.

    One that is put out of service, or made perfect, leaves the tree but stays in its group. So the
    others keep their common causes, and carry its load from the start or never.
    """
    places: Rule = {}
    forced: dict[sp.Symbol, Law] = {}
    for group in groups:
        for member in (member for member in group.events if member in rule):
            new = rule[member]
            if isinstance(new, sp.Symbol):
                places[member] = new
                continue
            itself = walk(new, below=lambda x: () if isinstance(x, Copies) else inputs_of(x))
            if new not in (ALWAYS, NEVER) and member not in itself:
                raise ModelError(
                    f"{member} is in {group!r}, where {new} cannot take its place; build the "
                    "model anew, with the group that you mean"
                )
            places[member] = member
            if isinstance(group, LoadSharing) and new in (ALWAYS, NEVER):
                forced[member] = Fixed(1) if new == ALWAYS else Exponential(0)
    for cause in (group for group in groups if isinstance(group, CommonCause)):
        for member in (member for member in cause.events if member in forced):
            raise ModelError(
                f"{member} both shares a load and is in {cause!r}, so it is unclear what the "
                f"others keep without it; build the model anew without {member}"
            )
    return places, forced


def _maintenance_after(
    item: Maintenance,
    rule: Rule,
    heirs: Rule,
    forced: Iterable[sp.Symbol],
    find: Callable[[str], object],
) -> Maintenance | None:
    """An event that is out of service, or no longer in the model, is not tested or repaired."""
    heir_of = {name_of(old): new for old, new in heirs.items() if isinstance(old, sp.Symbol)}
    # One that stays in a common cause goes on being tested with it, but takes no crew's time.
    constant = (old for old in rule if isinstance(old, sp.Symbol) and rule[old].is_Number)
    idle = set(map(name_of, constant if item._couples else forced))

    def is_kept(name: str) -> bool:
        heir = heir_of.get(name, Event(name))
        if isinstance(heir, Term):
            raise ModelError(
                f"{name} is in {item!r}, where {heir} cannot take its place; build the model "
                "anew, with the maintenance that you mean"
            )
        return heir.is_Symbol and name not in idle and find(name_of(heir)) is not None

    kept = item._among(is_kept)
    return None if kept is None else kept._replaced(heirs)


def _with_labels_renamed(labels: Mapping[str, str], rule: Rule) -> dict[str, str]:
    """A symbol that replaces another takes over its label, unless it has one."""
    renamed = {
        name_of(old): name_of(new)
        for old, new in rule.items()
        if isinstance(old, sp.Symbol) and isinstance(new, sp.Symbol)
    }
    moved = {new: labels[old] for old, new in renamed.items() if old in labels}
    return moved | {name: text for name, text in labels.items() if name not in renamed}


def _with_deviates_renamed(details: dict[str, Any], rule: Rule) -> dict[str, Any]:
    """An event's uncertainty goes with its law."""
    if "uncertain" not in details:
        return details
    laws, deviates = details["uncertain"]
    renamed = _inherited({Event(name): pair for name, pair in laws.items()}, rule)
    return details | {"uncertain": ({name_of(e): pair for e, pair in renamed.items()}, deviates)}


def _events_and_values(
    args: tuple[Any, ...],
    events: Mapping[str, sp.Symbol],
    gates: Mapping[str, sp.Expr],
    parameters: set[str],
) -> tuple[Rule, list[tuple[Any, Any]]]:
    rule, values = {}, []
    for old, new in substitution_pairs(args):
        name: Any = None if isinstance(old, Term) else getattr(old, "name", old)
        if name in parameters and events.get(name) != old:
            values.append((old, new))
        elif isinstance(old, Term) or name_of(old) in events:
            rule[old if isinstance(old, Term) else events[name_of(old)]] = as_term(new)
        elif name in gates:  # a part is one too
            rule[gates[name]] = as_term(new)
        else:
            hint = did_you_mean(name_of(old), [*parameters, *events, *gates])
            raise ModelError(f"the model has no parameter or event {name!r}{hint}")
    return rule, values


def _with_copies_and_modes(rule: Rule, structure: Structure, known: list[sp.Symbol]) -> Rule:
    """Where X becomes A, X_1 becomes A_1 and X.active becomes A.active."""
    new_of = {name_of(old): new for old, new in rule.items() if isinstance(old, sp.Symbol)}
    copied = copied_names(structure)
    followers = {}
    for symbol in (symbol for symbol in known if symbol not in rule):
        event, mode = without_mode(symbol.name) if isinstance(symbol, Mode) else (symbol.name, "")
        originals = [event, *(name for name, _ in original_names(event) if name in copied)]
        original = next((name for name in originals if name in new_of), None)
        if original is None:
            continue
        new = new_of[original]
        if isinstance(new, sp.Symbol):
            name = name_of(new) + event.removeprefix(original) + mode
            followers[symbol] = Mode(name) if mode else Event(name)
        elif original != event and new.free_symbols:
            raise ModelError(
                f"{event} is a single copy of {original}, and has no counterpart in {new}; "
                f"build the model anew without {event}"
            )
        elif not mode:
            followers[symbol] = new
    return followers | rule


def _inherited(laws: Mapping[sp.Symbol, Law], rule: Rule) -> dict[sp.Symbol, Law]:
    """An event that replaces another takes over its law, unless it has one."""
    kept = {event: law for event, law in laws.items() if rule.get(event, event) == event}
    has_law = {without_mode(name_of(event))[0] for event in kept}
    for old, new in rule.items():
        is_event = isinstance(new, sp.Symbol)
        if old in laws and is_event and without_mode(name_of(new))[0] not in has_law:
            kept.setdefault(new, laws[old])
    return kept
