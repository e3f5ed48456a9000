"""From the elements of a file to a model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

import sympy as sp

from relalgebra import dft
from relalgebra._front.labels import Labels
from relalgebra.algebra.structure import Pdep
from relalgebra.algebra.symbols import ALWAYS, NEVER, Event
from relalgebra.errors import ModelError, did_you_mean
from relalgebra.formats.common import details, doubts
from relalgebra.formats.common.spare_modules import SpareModules
from relalgebra.formats.common.storm_dialect import FORCED
from relalgebra.formats.common.tree import (
    CONSTRAINTS,
    DEPENDENCIES,
    RESTRICTIONS,
    SPARES,
    Element,
    Key,
    Tree,
    listed,
    unused_name,
)
from relalgebra.laws import Exponential, Law
from relalgebra.model import Model

_OPERATORS: dict[str, Callable[..., Any]] = {
    "and": dft.And,
    "or": dft.Or,
    "pand": dft.Pand,
    "pand-excl": dft.ExclusivePand,
    "por": dft.Por,
    "por-excl": dft.ExclusivePor,
    "not": dft.Not,
    "xor": dft.Xor,
    "seq": dft.Seq,
    "mutex": dft.Mutex,
} | dict.fromkeys(SPARES, dft.Spare)


def assemble(tree: Tree, top: str | None = None, initiators: bool = False) -> Model:
    """The model of `top`, by default the file's own, with all that acts on it. Linear time."""
    if top is None and len(tree.sequences) == 1:
        top = tree.sequences[0]
    if top is not None and str(top) in tree.derived_tops:
        tree, top = tree.derived_tops[str(top)](initiators), None
    elif initiators and (top is not None or not tree.sequences):
        choices = [*tree.consequences, *tree.sequences]
        hint = did_you_mean(str(top), choices) or f"; choose among {listed(choices, 10)}"
        cause = "initiating events go with a sequence or a consequence of an Open-PSA event tree"
        raise tree.error(None, cause + (hint if choices else ", and this file has none"))
    return _Assembly(tree, top).model()


class _Assembly:
    def __init__(self, tree: Tree, top: str | None) -> None:
        self.tree = tree
        self.elements = tree.elements
        self.order = tree.in_order()
        if tree.true_names:
            self._check_true_names()
        self.constraints = {k: e for k, e in self.elements.items() if e.kind in CONSTRAINTS}
        if self.constraints:
            self._unlist_constraints()
        self.top = self._top(top)
        self.modules = SpareModules(tree, self.top)
        self.terms: dict[Key, sp.Expr] = {}
        self.handles: dict[Key, Event] = {}

    def _check_true_names(self) -> None:
        keys: dict[str, Key] = {}
        for key in (key for key in self.elements if isinstance(key, str)):
            first = keys.setdefault(self.tree.name(key), key)
            if first != key:
                cause = f"{first!r} and {key!r} both stand for {self.tree.name(key)!r}"
                raise self.tree.error(self.elements[key].place, cause)

    def _unlist_constraints(self) -> None:
        """Drop dependencies and restrictions from the inputs of gates."""
        tree, constraints = self.tree, self.constraints
        listed_seqs = []
        for key, element in self.elements.items():
            if element.kind in DEPENDENCIES and len(element.inputs) < 2:
                raise tree.error(element.place, f"{key!r} needs a trigger and a dependent")
            if constraints.keys().isdisjoint(element.inputs):
                continue
            dropped = [name for name in element.inputs if name in constraints]
            kept = [name for name in element.inputs if name not in constraints]
            if key in constraints:
                raise tree.error(
                    element.place,
                    f"{key!r} needs inputs that can fail, and {dropped[0]!r} is "
                    f"a {constraints[dropped[0]].kind}, which cannot",
                )
            listed_seqs += [name for name in dropped if constraints[name].kind == "seq"]
            kind = element.kind if kept else "or"  # with nothing left, no gate ever fails
            self.elements[key] = element._replace(kind=kind, inputs=kept)
        if listed_seqs:
            tree.warn(
                constraints[listed_seqs[0]].place,
                f"a seq only restricts the order of failures, so {listed(listed_seqs)} counts for "
                "nothing as an input of a gate; add an and gate if it should fail",
            )

    def _top(self, chosen: str | None) -> Key:
        tree = self.tree
        top, place = tree.top, tree.top_place
        if chosen is not None:
            spellings = {name: key for key, name in tree.true_names.items()}
            top, place = spellings.get(str(chosen), str(chosen)), None
        if top is None:
            roots = tree.sequences or tree.top_candidates or tree.roots()
            cause = "no top event (toplevel) is given" if roots else "there is no gate to analyse"
            if tree.sequences or tree.top_candidates:
                cause = f"there are several {'sequences' if tree.sequences else 'top gates'}"
            choice = f"; choose among {listed(roots, 10)} with --top, or top= in Python"
            raise tree.error(place, cause + choice if roots else cause)
        if top not in self.elements:
            raise tree.undefined(place, top, "the top event")
        if top in self.constraints:
            kind = self.constraints[top].kind
            hint = "; sand is the gate that fails once all its inputs have" * (kind == "seq")
            raise tree.error(place, f"the top event {top!r} is a {kind}, which cannot fail{hint}")
        return top

    def model(self) -> Model:
        used, rivals = self._used()
        order = [k for k in self.order if k in used or self.elements[k].kind == "constant"]
        self._build(order)
        if self._add_handles():
            self._build(order)
        early = self.modules.woken_early()
        laws = self._laws(order, early)
        doubts.warn_of_dormancy(self.modules, laws, early)
        doubts.warn_of_idle_spares(self.modules, laws, used, self.top == self.tree.top)
        if self.top == self.tree.top:
            doubts.warn_of_joined_modules(self.modules, laws)
        doubts.warn_of_repaired_dependents(self.tree, laws)
        dependencies = [
            (self.tree.name(key), item)
            for key, element in self.constraints.items()
            for item in self._dependencies(element)
        ]
        outside = [self.terms[key] for key in rivals]
        outside += [self._in_service(key) for key in early if key in used and self._is_spare(key)]
        dependencies += [("", gate) for gate in outside]
        restrictions = [
            (
                self.tree.name(key),
                _OPERATORS[element.kind](*(self.terms[k] for k in element.inputs)),
            )
            for key, element in self.constraints.items()
            if element.kind in RESTRICTIONS
        ]
        top = dft.And(*(self.terms[key] for key in (self.top, *self.tree.conditions)))
        gates = [k for k in order if isinstance(k, str) and self.elements[k].kind != "event"]
        try:
            maintenance = details.proof_tests(self.tree, laws)
            model = Model(
                top,
                {self.terms[key]: law for key, law in laws.items()}
                | {handle: Exponential(0) for handle in self.handles.values()},
                dependencies=[item for _, item in dependencies],
                restrictions=[item for _, item in restrictions],
                maintenance=[item for _, item in maintenance],
                # The top comes first, so that it keeps its name where several gates are one term.
                names={
                    self.tree.name(k): self.terms[k] for k in sorted(gates, key=self.top.__ne__)
                },
                labels=Labels({self.tree.name(k): text for k, text in self.tree.labels.items()}),
            )
        except ModelError as error:
            raise self.tree.error(self.elements[self.top].place, str(error)) from None
        named = {"dependencies": dependencies, "restrictions": restrictions}
        for field, items in (named | {"maintenance": maintenance}).items():
            if items:
                model._details[f"names of {field}"] = tuple(name for name, _ in items)
        if self.tree.sequence_value:
            model._details["sequence"] = self.tree.sequence_value
        if self.tree.deviates and (uncertain := details.uncertainty(self.tree, laws))[0]:
            model._details["uncertain"] = uncertain
        if reason := details.why_it_may_never_fail(self.tree, top, order, laws):
            model._details["infinite mttf"] = reason
        return model

    def _used(self) -> tuple[set[Key], list[Key]]:
        """The elements that matter, and the spare gates among them that are no one's input."""
        used: set[Key] = set()
        pending = [self.top, *self.tree.conditions]
        pending += [key for element in self.constraints.values() for key in element.inputs]
        candidates: list[Key] = []
        unseen = dict(self.modules.gates_over)
        rivals = []
        while pending or candidates:
            if not pending:
                gate = candidates.pop()
                if gate in used:
                    continue
                pending.append(gate)
                if len(self._spare_inputs(gate)) > 1:
                    rivals.append(gate)
            key = pending.pop()
            if key not in used:
                used.add(key)
                pending.extend(self.elements[key].inputs)
                for head in self.modules.heads_that_affect(key) if unseen else ():
                    candidates.extend(unseen.pop(head, ()))
        return used, rivals

    def _is_spare(self, key: Key) -> bool:
        return self.elements[key].kind in SPARES and len(self.elements[key].inputs) > 1

    def _spare_inputs(self, gate: Key) -> list[Key]:
        """A gate with only a primary still keeps it from others, so it must not collapse."""
        inputs = list(self.elements[gate].inputs)
        alone = len(inputs) == 1 and len(self.modules.gates_over[inputs[0]]) > 1
        return inputs * 2 if alone else inputs

    def _build(self, order: list[Key]) -> None:
        terms = self.terms
        for key in order:
            element = self.elements[key]
            if element.kind == "event":
                terms[key] = Event(self.tree.name(key))
                continue
            inputs = self._spare_inputs(key) if element.kind in SPARES else element.inputs
            term = self._gate(key, element, [terms[name] for name in inputs])
            terms[key] = dft.Or(term, self.handles[key]) if key in self.handles else term

    def _gate(self, key: Key, element: Element, inputs: list[sp.Expr]) -> sp.Expr:
        kind = element.kind
        if kind == "constant":
            return element.value
        if kind == "vote":
            if not 1 <= element.value <= len(inputs):
                raise self.tree.error(
                    element.place,
                    f"{key!r} fails when {element.value} inputs have, but that must be from 1 to "
                    f"{len(inputs)}, the number of its inputs that can fail",
                )
            return dft.Vote(element.value, *inputs)
        if kind in ("not", "xor") and all(term.is_Number for term in inputs):
            return ALWAYS if (inputs.count(ALWAYS) + (kind == "not")) % 2 else NEVER
        return _OPERATORS[kind](*inputs)

    def _add_handles(self) -> bool:
        """Give an event of its own to each gate that must not be mistaken for another.

        Gates written alike are one term, and a gate with one input is that input. Such a gate
        becomes an Or with an event that fails only as a dependent, in the gate's place.
        """
        dependents = [
            key
            for element in self.constraints.values()
            if element.kind in DEPENDENCIES
            for key in element.inputs[1:]
            if self.elements[key].kind != "event"
        ]
        spellings = Counter(self.terms.values() if dependents else ())
        unclear = [key for key in dependents if spellings[self.terms[key]] > 1]
        heads = [key for key in self.modules.overlaps if key in self.terms]
        alike = Counter(self.terms[key] for key in heads)
        unclear += [k for k in heads if alike[self.terms[k]] > 1 and self.elements[k].inputs]
        unclear += [
            key
            for key in (*dependents, *self.modules.gates_over)
            if key in self.terms and self.terms[key].is_Number
        ]
        taken = {*self.elements, *self.tree.true_names.values()} if unclear else set()
        for key in dict.fromkeys(unclear):
            name = unused_name(f"{self.tree.name(key)}{FORCED}", taken)
            taken.add(name)
            self.handles[key] = Event(name)
        return bool(self.handles)

    def _dependencies(self, element: Element) -> list[sp.Expr | Pdep]:
        if element.kind not in DEPENDENCIES:
            return []
        trigger = self.terms[element.inputs[0]]
        dependents = [self.handles.get(key, self.terms[key]) for key in element.inputs[1:]]
        if element.kind == "fdep":
            return [dft.Fdep(trigger, dependent) for dependent in dependents]
        try:
            return [dft.Pdep(element.value, trigger, *dependents)]
        except ModelError as error:
            raise self.tree.error(element.place, str(error)) from None

    def _in_service(self, gate: Key) -> sp.Expr:
        """A spare gate without spares, whose only effect is that `gate` is never dormant."""
        primary = dft.Or(self.terms[gate], NEVER)
        return dft.Spare(primary, primary)

    def _laws(self, order: list[Key], early: list[Key]) -> dict[Key, Law]:
        changed = self.modules.changed_laws(early)
        events = (key for key in order if self.elements[key].kind == "event")
        return {key: law for key in events if (law := changed.get(key, self.elements[key].value))}
