"""The gates that have changed between two models.

A gate is compared down to the next named gates, so a change shows once, where it was made.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from relalgebra.algebra.printing.notation import term_summary
from relalgebra.algebra.symbols import Event
from relalgebra.algebra.terms import Term, inputs_of, replace, replace_all, walk
from relalgebra.model import Model

Edit = tuple[str, str, str | None, str | None]  # the fields of a `Change`


class NamedGates:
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


def gate_text(term: Any) -> str:
    return " ".join(term_summary(term).split())


def gate_edits(ours: NamedGates, theirs: NamedGates) -> Iterator[Edit]:
    added = {name: gate for name, gate in theirs.named.items() if name not in ours.named}
    renamed = {}
    for name, gate in ours.named.items():
        new_name = next((x for x in theirs.names_of.get(gate, ()) if x in added), None)
        if name not in theirs.named and new_name is not None:
            renamed[name] = new_name
            del added[new_name]
    new_events = {Event(name): Event(new_name) for name, new_name in renamed.items()}

    def compared(kind: str, name: str, old: sp.Expr | None, new: sp.Expr | None) -> list[Edit]:
        if old == new:
            return []
        common = set(ours.names_below(old)).intersection(theirs.names_below(new))
        before = None if old is None else ours.definition(old, common)
        after = None if new is None else theirs.definition(new, common)
        if before is not None and replace(before, new_events) == after:
            return []
        was, now = (None if gate is None else gate_text(gate) for gate in (before, after))
        return [(kind, name, was, now)]

    old_top, new_top = ours.structure.top, theirs.structure.top
    old_names, new_names = ours.names_of.get(old_top, []), theirs.names_of.get(new_top, [])
    if old_top != new_top and set(old_names).isdisjoint(new_names):
        if old_names and new_names:
            yield "top", "", old_names[0], new_names[0]
        else:
            yield from compared("top", "", old_top, new_top)
    for name, gate in ours.named.items():
        if name in renamed:
            yield "name", name, name, renamed[name]
        else:
            yield from compared("gate", name, gate, theirs.named.get(name))
    for name, gate in added.items():
        yield from compared("gate", name, None, gate)
