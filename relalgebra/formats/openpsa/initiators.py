"""Initiating events: they happen at their frequency, and are over at once."""

from __future__ import annotations

import sympy as sp

from relalgebra.algebra.symbols import Named
from relalgebra.errors import ModelError
from relalgebra.formats.common.tree import Element, Key
from relalgebra.formats.openpsa.built_ins import Behaviour
from relalgebra.formats.openpsa.event_trees import EventTrees
from relalgebra.formats.openpsa.expressions import Context, Expressions
from relalgebra.formats.openpsa.names import Definition, Scope, content, sole, unsupported
from relalgebra.laws import Exponential

EVENT_REFERENCES = ("basic-event", "event")


class Initiator:
    """An initiating event, or an event tree that has none."""

    def __init__(self, trees: EventTrees, name: str) -> None:
        self.trees, self.name = trees, name
        own = trees.all("initiating-event").get(name)
        self.node = trees.all("event-tree")[name] if own is None else own
        self.has_frequency = own is not None and bool(content(own))

    def source(self) -> Definition | None:
        """The basic event that holds the frequency, if one does."""
        given = sole(self.trees.tree, self.node, "frequency") if self.has_frequency else None
        if given is None or given.tag not in EVENT_REFERENCES:
            return None
        return self.trees.formulas.events.find(given, Scope(), "basic-event")

    def event(self, key: Key) -> Element:
        def behaviours(values: Expressions) -> dict[str, Behaviour]:
            law = Exponential(self._frequency(values), mttr=0)
            return {str(key): Behaviour(law, lambda: sp.S.Zero)}

        values = self.trees.values.under(Context(frozenset([self.name])))
        try:
            return values.events(self.node, behaviours)[str(key)]
        except ModelError as error:
            cause = f"the frequency of {self.name!r}: {error}"
            raise self.trees.tree.error(self.node, cause) from None

    def _frequency(self, values: Expressions) -> sp.Expr:
        if not self.has_frequency:
            return Named(f"f_{self.name}", nonnegative=True)
        if (source := self.source()) is not None:
            return values.frequency(*values.body(source.node, source.scope))
        given = sole(values.tree, self.node, "frequency")
        if given.tag in ("gate", "consequence", "consequence-group"):
            remedy = f"give {self.name!r} its frequency as a number or a parameter"
            raise unsupported(values.tree, given, remedy)
        return values.frequency(given, Scope())
