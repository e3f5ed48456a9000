"""Replacing a model's parameters and events."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from relalgebra.algebra.groups import members
from relalgebra.algebra.semantics.copying import copied_names, original_names
from relalgebra.algebra.structure import Structure
from relalgebra.algebra.symbols import Event, Mode, name_of
from relalgebra.algebra.terms import Term, as_term, replace_all, substitution_pairs, walk
from relalgebra.distributions.assignment import event_finder, events_among
from relalgebra.engine.modular.mode_laws import without_mode
from relalgebra.engine.plan.system import System
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.laws import Law, parameter_rule

Rule = dict[sp.Expr, sp.Expr]


def substituted(fields: dict[str, Any], system: System, args: tuple[Any, ...]) -> dict[str, Any]:
    """The fields of a model after `subs(*args)`."""
    old: Structure = fields["structure"]
    events = events_among(walk(*old.roots, *members(fields["groups"])))
    rule, values = _events_and_values(args, events, {s.name for s in system.parameters})
    rule = _with_copies_and_modes(rule, old, [*events.values(), *fields["laws"]])
    laws = _inherited(fields["laws"], rule)
    changed = {law: law.subs(values) for law in set(laws.values())}
    rule |= parameter_rule(values, set(system.parameters))
    structure = old.replaced(rule)
    groups = tuple(group._replaced(rule) for group in fields["groups"])
    gates = replace_all(list(fields["names"].values()), rule)
    return {
        "structure": structure,
        "laws": _still_used({e: changed[law] for e, law in laws.items()}, structure, groups),
        "names": dict(zip(fields["names"], gates, strict=True)),
        "groups": groups,
        "maintenance": tuple(item._replaced(rule) for item in fields["maintenance"]),
        "details": _with_deviates_renamed(fields["details"], rule),
        "labels": _with_labels_renamed(fields["labels"], rule),
    }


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
    args: tuple[Any, ...], events: Mapping[str, sp.Symbol], parameters: set[str]
) -> tuple[Rule, list[tuple[Any, Any]]]:
    rule, values = {}, []
    for old, new in substitution_pairs(args):
        name: Any = None if isinstance(old, Term) else getattr(old, "name", old)
        if name in parameters and events.get(name) != old:
            values.append((old, new))
        elif isinstance(old, Term) or name_of(old) in events:
            rule[old if isinstance(old, Term) else events[name_of(old)]] = as_term(new)
        else:
            hint = did_you_mean(name_of(old), [*parameters, *events])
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
    kept = {event: law for event, law in laws.items() if event not in rule}
    has_law = {without_mode(name_of(event))[0] for event in kept}
    for old, new in rule.items():
        is_event = isinstance(new, sp.Symbol)
        if old in laws and is_event and without_mode(name_of(new))[0] not in has_law:
            kept.setdefault(new, laws[old])
    return kept


def _still_used(
    laws: Mapping[sp.Symbol, Law], structure: Structure, groups: tuple[Any, ...]
) -> dict[sp.Symbol, Law]:
    find = event_finder(walk(*structure.roots, *members(groups)))
    return {event: law for event, law in laws.items() if find(name_of(event)) is not None}
