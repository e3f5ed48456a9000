"""What the algebra needs to know of a model, and giving a result back in the user's own objects."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, Self, TypeAlias, TypeGuard, TypeVar

import sympy as sp

from relalgebra._utils.types import TermLike
from relalgebra.algebra.groups import CommonCause, DrivenEvents, EventGroup
from relalgebra.algebra.structure import Structure, structure_of
from relalgebra.algebra.symbols import Event, Mode, name_of, original_names, spare_name
from relalgebra.algebra.terms import Copies, walk


class ModelLike(Protocol):
    """An `ra.Model`. It, its laws and its maintenance are defined in later stages."""

    _structure: Structure
    _groups: tuple[EventGroup, ...]
    _system: Any

    @property
    def laws(self) -> Mapping[sp.Symbol, Any]: ...
    @property
    def names(self) -> Mapping[str, sp.Expr]: ...
    @property
    def maintenance(self) -> tuple[Any, ...]: ...
    def _replace(self, **fields: Any) -> Self: ...


Subject: TypeAlias = TermLike | ModelLike | Structure
SameSubject = TypeVar("SameSubject", bound=Subject)  # a term gives a term, and a model a model


def is_model(subject: object) -> TypeGuard[ModelLike]:
    return isinstance(getattr(subject, "_structure", None), Structure)


def laws_by_name(subject: Subject) -> dict[str, Any]:
    return {name_of(e): law for e, law in subject.laws.items()} if is_model(subject) else {}


def law_finder(subject: Subject, *others: Subject) -> Callable[[str], Any]:
    """A function from an event's name to its law, to the laws of its two modes, or to None.

    A copy without a law has its original's, if this subject or one of the `others` has copies.
    """
    laws = laws_by_name(subject)
    roots = (root for one in (subject, *others) for root in structure_of(one).roots)
    copied = any(isinstance(node, Copies) for node in walk(*roots))

    def law_of(name: str) -> Any:
        for event in [name, *(original for original, _ in original_names(name) if copied)]:
            if event in laws:
                return laws[event]
            if f"{event}.active" in laws:
                return laws[f"{event}.active"], laws[f"{event}.dormant"]
        return None

    return law_of


def has_distribution(law: object) -> bool:
    """A file may give an event a dormancy and no more, which leaves it law-free."""
    return law is not None and type(law).__name__ != "Unknown"


def family_namer(*subjects: Subject) -> Callable[[str], str]:
    """A function that gives one name to an event and its copies, if the subjects have any."""
    roots = (root for subject in subjects for root in structure_of(subject).roots)
    copies = [node for node in walk(*roots) if isinstance(node, Copies)]
    copied = {spare_name(name_of(node)) for node in walk(*copies) if node.is_Symbol}

    def family(name: str) -> str:
        return [name, *(original for original, _ in original_names(name) if original in copied)][-1]

    return family


def is_repairable(subject: Subject) -> bool:
    """Whether something that has failed can come back, so that lifetimes do not tell all."""
    return is_model(subject) and subject._system.repairable


def coupled_events(subject: Subject) -> set[str]:
    """The events under a shared load, a crew or a coverage, which matter whatever the tree says."""
    if not is_model(subject):
        return set()
    loads = [group.events for group in subject._groups if not isinstance(group, CommonCause)]
    crews = [item.events for item in subject.maintenance if item._couples]
    return {name_of(event) for members in (*loads, *crews) for event in members}


def tying_events(subject: Subject) -> set[str]:
    """The events whose laws let them fail at the same instant as another."""
    if not is_model(subject):
        return set()
    causes = [x.events for x in subject._groups if isinstance(x, CommonCause | DrivenEvents)]
    sudden = {law for law in set(subject.laws.values()) if _may_start_down(law)}
    at_start = [event for event, law in subject.laws.items() if law in sudden]
    return {name_of(event) for members in (*causes, at_start) for event in members}


def _may_start_down(law: Any) -> bool:
    return law._diagram is not None and law._diagram.may_start_down


def like(subject: Subject, structure: Structure, renamed: Callable[[sp.Expr], Any]) -> Any:
    """The structure's top; for a model, the model with that structure.

    `renamed` gives the new form of a named gate, or None if it is gone.
    """
    if not is_model(subject):
        return structure.top
    names = {name: renamed(gate) for name, gate in subject.names.items()}
    members = [event for group in subject._groups for event in group.events]
    before, after = (
        symbols_by_name([s, *map(Structure, members)]) for s in (subject._structure, structure)
    )
    gone = before.keys() - after.keys()

    def kept(name: str) -> bool:
        return gone.isdisjoint([name, *(original for original, _ in original_names(name))])

    maintenance = (item._among(lambda n: n in after or kept(n)) for item in subject.maintenance)
    return subject._replace(
        structure=structure,
        names={name: gate for name, gate in names.items() if gate is not None},
        maintenance=tuple(item for item in maintenance if item is not None),
    )


def symbols_by_name(sides: Iterable[Structure]) -> dict[str, sp.Symbol]:
    """The events, and the modes that they have as spares, by name."""
    found = [node for side in sides for node in walk(*side.roots) if isinstance(node, sp.Symbol)]
    whole = [s.event if isinstance(s, Mode) else Event(name_of(s)) for s in found]
    modes = [mode for event in whole for mode in (event.active, event.dormant)]
    return {name_of(symbol): symbol for symbol in (*whole, *modes, *found)}
